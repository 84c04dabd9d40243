//! `henk repl`: reading entries, and what each command does.

mod input;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use signal_hook::consts::SIGINT;

use super::{Failure, Outcome, Session, program};
use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::source::Source;
use crate::compile::erased_normal_form;
use crate::core::{self, nearest, print, token};
use crate::kernel::{Name, Stop, Universes};
use crate::store::Item;
use crate::surface::starts_with_declaration;
use crate::tools::workspace::Workspace;
use crate::{base::watch, compile::evaluate, surface};
use input::{Input, Line, ProgramInput};

type Action = fn(&mut Repl, &str) -> Outcome;

/// Each command's name, argument, purpose and action. The first that starts with what is typed is meant.
const COMMANDS: [(&str, &str, &str, Action); 9] = [
    (":type", "TERM", "show its type", |repl, text| repl.show_type(text)),
    (":norm", "TERM", "show its normal form", |repl, text| repl.show_normal_form(text)),
    (":erase", "TERM", "show its normal form without types and proofs", |repl, text| repl.show_erased(text)),
    (":let", "NAME = TERM", "give it a name for this session", |repl, text| repl.define(text)),
    (":search", "TYPE", "list the terms of this type; an unbound name is any type", |repl, text| {
        repl.search(text)
    }),
    (":reload", "", "take in the changes to the store's files", |repl, _| repl.reload()),
    (":run", "TERM", "run an IO or IOI program under erl", |repl, text| repl.run(text)),
    (":help", "", "show this", |repl, _| repl.help()),
    (":quit", "", "leave, as Ctrl-D does", |repl, _| {
        repl.has_quit = true;
        Ok(())
    }),
];

struct Repl<'a> {
    session: &'a Session,
    workspace: Workspace,
    input: Input,
    /// The line that ended a declaration by starting the next entry.
    unread: Option<String>,
    has_quit: bool,
}

/// Each entry is watched on its own, so that a limit or Ctrl-C ends the entry and not the session.
pub fn run(session: &Session) -> Outcome {
    watch::under(None, || converse(session))
}

fn converse(session: &Session) -> Outcome {
    let interrupted = &session.options.monitor.interrupted;
    signal_hook::flag::register(SIGINT, interrupted.clone())
        .map_err(|error| Diagnostic::environment(format!("cannot catch Ctrl-C: {error}")))?;
    let workspace = Workspace::open(session.options.clone())?;
    let mut repl = Repl { session, workspace, input: Input::open()?, unread: None, has_quit: false };
    if repl.input.is_terminal() {
        session.console.remark(&format!("henk {}. Enter a term, or :help.", env!("CARGO_PKG_VERSION")));
    }
    let mut gravest = None;
    while !repl.has_quit {
        let entry = repl.read()?;
        interrupted.store(false, Ordering::Relaxed);
        let outcome = session.options.watched(|| repl.enter(&entry));
        session.console.warnings(&repl.workspace.take_warnings());
        if interrupted.swap(false, Ordering::Relaxed) && outcome.is_err() {
            session.console.remark("interrupted");
            repl.recover();
            continue;
        }
        match outcome {
            Ok(()) => session.console.clear_progress(),
            Err(Failure::Problems(problems)) => gravest = gravest.max(session.console.report(&problems)),
            Err(failure) => return Err(failure),
        }
    }
    // A person has seen the errors, but a script has only the exit code.
    gravest.filter(|_| !repl.input.is_terminal()).map_or(Ok(()), |fault| Err(Failure::Reported(fault)))
}

impl Repl<'_> {
    /// Lines up to one that completes a term or is empty, or all between `:{` and `:}`. A declaration
    /// that takes more than a line may always have another branch, so it goes on while lines are indented.
    fn read(&mut self) -> Result<String> {
        self.input.offer(&self.workspace);
        let (mut entry, mut is_block, mut is_declaration) = (String::new(), false, false);
        loop {
            let prompt = if entry.is_empty() && !is_block { "henk> " } else { "  ... " };
            match self.unread.take().map_or_else(|| self.input.line(prompt), |line| Ok(Line::Text(line)))? {
                Line::Cancelled => return Ok(String::new()),
                Line::End => break self.has_quit = entry.is_empty() || !self.input.is_terminal(),
                Line::Text(line) if entry.is_empty() && line.trim() == ":{" => is_block = true,
                Line::Text(line) if line.trim() == if is_block { ":}" } else { "" } => break,
                Line::Text(line)
                    if is_declaration && !line.starts_with([' ', '\t', '|']) && !is_unfinished(&entry) =>
                {
                    break self.unread = Some(line);
                }
                Line::Text(line) => entry.extend([&line, "\n"]),
            }
            if !is_block && !is_declaration {
                if !is_unfinished(&entry) {
                    break;
                }
                is_declaration = starts_with_declaration(&entry);
            }
        }
        self.input.remember(entry.trim_end());
        Ok(entry)
    }

    fn enter(&mut self, entry: &str) -> Outcome {
        let (word, argument) = split(entry);
        if word.is_empty() {
            return match argument {
                _ if is_blank(argument) => Ok(()),
                _ if starts_with_declaration(argument) => self
                    .workspace
                    .declare(source(argument))?
                    .iter()
                    .try_for_each(|item| self.show_signature(item)),
                _ if self.session.options.universes == Universes::Stratified => self.show_value(argument),
                _ => self.show_normal_form(argument),
            };
        }
        let Some((name, wanted, _, action)) =
            COMMANDS.iter().find(|(name, ..)| word != ":" && name.starts_with(word))
        else {
            let advice = nearest(word, COMMANDS.map(|(name, ..)| name))
                .map_or("`:help` lists the commands".into(), |near| format!("did you mean `{near}`?"));
            return Err(Diagnostic::usage(format!("there is no command `{word}`")).note(advice).into());
        };
        if wanted.is_empty() != is_blank(argument) {
            return Err(
                Diagnostic::usage(format!("write `{}`", format!("{name} {wanted}").trim_end())).into()
            );
        }
        action(self, argument)
    }

    /// A store keeps its verdict on a file, even that its check was interrupted.
    fn recover(&mut self) {
        let store = self.workspace.store.clone();
        if !store.failures(&store.files()).is_empty() {
            let reloaded = self.session.options.watched(|| self.workspace.reload());
            self.session.console.report(&reloaded.unwrap_or_else(|problem| vec![problem]));
        }
    }

    fn term(&self, text: &str) -> Result<Item> {
        self.workspace.term(source(text))
    }

    fn erasable(&self, text: &str) -> Result<Item> {
        if self.session.options.universes != Universes::Stratified {
            return Err(Diagnostic::usage("the REPL erases terms only under `--universes stratified`"));
        }
        self.term(text)
    }

    fn show_value(&self, text: &str) -> Outcome {
        self.session.console.line(&evaluate::show(
            &self.workspace.store,
            &self.term(text)?,
            self.session.style,
        )?)
    }

    fn show_type(&self, text: &str) -> Outcome {
        self.session.console.line(&self.workspace.show_type(source(text), self.session.style)?)
    }

    fn show_normal_form(&self, text: &str) -> Outcome {
        let item = self.term(text)?;
        self.session
            .console
            .line(&print(&self.workspace.store.normalize(&item, &item.term())?, self.session.style))
    }

    fn show_erased(&self, text: &str) -> Outcome {
        let erased = erased_normal_form(&self.workspace.store, &self.erasable(text)?)?;
        self.session.console.line(&erased.print(self.session.style))
    }

    fn show_signature(&self, item: &Item) -> Outcome {
        self.session.console.line(&self.workspace.signature(item, self.session.style)?)
    }

    fn define(&mut self, text: &str) -> Outcome {
        let (name, term) = definition(text).ok_or_else(|| Diagnostic::usage("write `:let NAME = TERM`"))?;
        let item = self.workspace.define(name, source(term))?;
        self.show_signature(&item)
    }

    fn search(&self, text: &str) -> Outcome {
        let found = self.workspace.search(source(text))?;
        if found.is_empty() {
            self.session.console.remark("no term has this type");
        }
        found.iter().try_for_each(|item| self.show_signature(item))
    }

    fn reload(&mut self) -> Outcome {
        let problems = self.workspace.reload()?;
        if problems.is_empty() { Ok(()) } else { Err(problems.into()) }
    }

    fn run(&mut self, text: &str) -> Outcome {
        let item = self.erasable(text)?;
        let mut input = ProgramInput::new(&mut self.input);
        program::run_item(self.session, &self.workspace.store, item, &mut input)?;
        if input.is_cancelled {
            self.session.options.monitor.interrupted.store(true, Ordering::Relaxed);
            return Err(Diagnostic::from(Stop::Interrupted).into());
        }
        Ok(())
    }

    fn help(&self) -> Outcome {
        let commands = COMMANDS.map(|(name, argument, purpose, _)| (format!("{name} {argument}"), purpose));
        let others = [
            ("TERM".into(), "show its value"),
            ("DECLARATION".into(), "add an import, data, record or def of the .hk language"),
            (":{ LINES :}".into(), "take all these lines as one entry"),
        ];
        others
            .into_iter()
            .chain(commands)
            .try_for_each(|(form, purpose)| self.session.console.line(&format!("{form:18}{purpose}")))
    }
}

fn source(text: &str) -> Arc<Source> {
    Source::new("<repl>", text)
}

/// The command that an entry starts with, if any, and the rest.
fn split(entry: &str) -> (&str, &str) {
    let entry = entry.trim_matches(token::is_space);
    let length = if entry.starts_with(':') { entry.find(token::is_space).unwrap_or(entry.len()) } else { 0 };
    (&entry[..length], entry[length..].trim_start_matches(token::is_space))
}

fn definition(text: &str) -> Option<(Name, &str)> {
    let (rest, name) = token::name(text).ok()?;
    let rest = rest.trim_start();
    Some((name, rest.strip_prefix(":=").or(rest.strip_prefix('='))?.trim_start()))
}

fn is_blank(text: &str) -> bool {
    text.lines().map(str::trim).all(|line| line.is_empty() || line.starts_with("--"))
}

/// Whether more text could mend the entry: its term stops short, and has no fault before that.
fn is_unfinished(entry: &str) -> bool {
    let (word, argument) = split(entry);
    let term = definition(argument).filter(|_| word.starts_with(":l")).map_or(argument, |(_, term)| term);
    if is_blank(term) {
        return term != argument;
    }
    // An entry that is too large to parse is finished, so that it can be refused.
    watch::catch(|| stops_short(term)).unwrap_or(false)
}

fn stops_short(term: &str) -> bool {
    let source = source(term);
    let is_at_end = |problem: Diagnostic| problem.code == Some(Code::Unfinished);
    if starts_with_declaration(term) {
        return term.ends_with(":=")
            || surface::parse(&source).mistakes.into_iter().any(|(_, problem)| is_at_end(problem));
    }
    core::parse(&source).is_err_and(|core| {
        surface::parse_term(&source).is_err_and(|higher| is_at_end(core) || is_at_end(higher))
    })
}
