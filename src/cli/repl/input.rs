//! Where the REPL's lines come from: a line editor on a terminal, or else plain standard input.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;
use std::sync::Arc;

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use super::COMMANDS;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;
use crate::store::{Store, cache_folder, split};
use crate::tools::references_to;
use crate::tools::workspace::Workspace;

pub enum Input {
    Terminal { editor: Box<Editor<Names, FileHistory>>, history: Option<PathBuf> },
    Pipe,
}

pub enum Line {
    Text(String),
    /// Ctrl-C was pressed.
    Cancelled,
    End,
}

impl Input {
    pub fn open() -> Result<Self> {
        if !io::stdin().is_terminal() {
            return Ok(Self::Pipe);
        }
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000);
        let mut editor = config.and_then(|config| Editor::with_config(config.build())).map_err(unreadable)?;
        // A session works as well without a history, so there is no reason to complain of one.
        let folder = cache_folder().filter(|folder| std::fs::create_dir_all(folder).is_ok());
        let history = folder.map(|folder| folder.join("history"));
        _ = history.as_ref().map(|history| editor.load_history(history));
        Ok(Self::Terminal { editor: Box::new(editor), history })
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Terminal { .. })
    }

    pub fn line(&mut self, prompt: &str) -> Result<Line> {
        let Self::Terminal { editor, .. } = self else {
            let mut bytes = Vec::new();
            io::stdin()
                .lock()
                .take(encoding::MAXIMUM_BYTES)
                .read_until(b'\n', &mut bytes)
                .map_err(unreadable)?;
            let text = encoding::decode(&bytes);
            return Ok(if bytes.is_empty() {
                Line::End
            } else {
                Line::Text(text.trim_end_matches('\n').into())
            });
        };
        match editor.readline(prompt) {
            Ok(text) => Ok(Line::Text(text)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(error) => Err(unreadable(error)),
        }
    }

    pub fn remember(&mut self, entry: &str) {
        if let Self::Terminal { editor, history } = self {
            _ = editor.add_history_entry(entry);
            _ = history.as_ref().map(|history| editor.append_history(history));
        }
    }

    /// Sets what Tab completes.
    pub fn offer(&mut self, workspace: &Workspace) {
        if let Self::Terminal { editor, .. } = self {
            let locals = workspace.locals().map(|local| split(&local.path).1.to_owned());
            let words = locals.chain(COMMANDS.iter().map(|(name, ..)| name.to_string())).collect();
            editor.set_helper(Some(Names {
                store: workspace.store.clone(),
                words,
                references: OnceCell::new(),
            }));
        }
    }
}

fn unreadable(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::environment(format!("cannot read standard input: {error}"))
}

/// The input of a program that runs in the REPL. It gets a line only when it asks, so the rest stay the REPL's.
pub struct ProgramInput<'a> {
    input: &'a mut Input,
    unread: io::Cursor<Vec<u8>>,
    pub is_cancelled: bool,
}

impl<'a> ProgramInput<'a> {
    pub fn new(input: &'a mut Input) -> Self {
        Self { input, unread: io::Cursor::default(), is_cancelled: false }
    }
}

impl Read for ProgramInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.input.is_terminal() {
            let mut pipe = io::stdin().lock();
            let line = pipe.fill_buf()?.split_inclusive(|byte| *byte == b'\n').next();
            let length = line.unwrap_or_default().read(buffer)?;
            pipe.consume(length);
            return Ok(length);
        }
        if self.unread.fill_buf()?.is_empty() {
            match self.input.line("").map_err(|problem| io::Error::other(problem.message))? {
                Line::Text(text) => self.unread = io::Cursor::new((text + "\n").into_bytes()),
                Line::Cancelled => self.is_cancelled = true,
                Line::End => {}
            }
        }
        self.unread.read(buffer)
    }
}

pub struct Names {
    store: Arc<Store>,
    /// The commands, and the session's own names.
    words: BTreeSet<String>,
    /// Found at the first Tab, since that takes a walk of the store.
    references: OnceCell<BTreeSet<String>>,
}

impl Completer for Names {
    type Candidate = String;

    /// A reference is completed a folder at a time.
    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let word = line[..cursor].rsplit([' ', '\t', '\n', '(']).next().unwrap_or_default();
        let names = if word.starts_with('#') {
            self.references.get_or_init(|| references(&self.store))
        } else {
            &self.words
        };
        let matches = names.iter().filter_map(|name| {
            let rest = name.strip_prefix(word).filter(|_| !word.is_empty())?;
            Some(rest.find('/').map_or(name.as_str(), |slash| &name[..=word.len() + slash]))
        });
        Ok((cursor - word.len(), matches.collect::<BTreeSet<_>>().into_iter().map(String::from).collect()))
    }
}

fn references(store: &Store) -> BTreeSet<String> {
    let aliases =
        store.roots().iter().flat_map(|root| root.aliases()).filter(|(alias, _)| alias.ends_with(']'));
    let terms = Workspace::files(store).into_iter().flat_map(|file| references_to(&file));
    terms.chain(aliases.map(|(alias, _)| format!("#{alias}"))).collect()
}

impl rustyline::Helper for Names {}
impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::hint::Hinter for Names {
    type Hint = String;
}
