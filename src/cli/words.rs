//! The command line of the Henk paper: a chain of words, applied from right to left.

mod value;

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Outcome, Session};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::core::nearest;
use crate::store::{MANIFEST, Options};
use value::{Chain, Value};

/// Each word, what it takes, and what it gives.
const WORDS: [(&str, &str, &str); 14] = [
    ("a", "TEXT", "the term that the text spells"),
    ("type", "TERM", "its type"),
    ("erase", "TERM", "a pair: its untyped normal form, and its type"),
    ("norm", "TERM", "its normal form"),
    ("file", "NAME", "the text of that file"),
    ("str", "TEXT", "its tokens"),
    ("parse", "TOKENS", "the term that they spell"),
    ("fst", "PAIR", "its first part"),
    ("snd", "PAIR", "its second part"),
    ("print", "ANY", "the same, written out"),
    ("debug", "BOOL", "with true, shows what each word gives on standard error"),
    ("mode", "NAME", "takes the folder NAME or priv/NAME for the store"),
    ("modes", "", "the names for mode"),
    ("help", "me", "this list"),
];

/// The mode in which the roots are those of any other command.
const USUAL_MODE: &str = "normal";
/// Where the paper's program keeps a store for each mode.
const MODES_FOLDER: &str = "priv";

const EXAMPLES: &str = "\
The name `words` may be left out. `henk help me` lists the words.

Examples:
  henk print fst erase norm a '#List/Cons'
  henk type parse str file List/map";

/// Apply a chain of the Henk paper's words, from right to left
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Command {
    /// The words, and last the text that they start from
    #[arg(value_name = "WORD", required = true)]
    words: Vec<String>,
}

/// Whether a command line without its options is a chain. Four words are also commands, which they
/// stay for as long as what follows fits the command.
pub fn is_chain(operands: &[String]) -> bool {
    match operands {
        [first, rest @ ..] if matches!(&**first, "type" | "norm" | "erase") => {
            rest.iter().rev().skip(1).any(|word| is_word(word))
        }
        [first, rest @ ..] if first == "help" => {
            rest.first().is_some_and(|topic| topic == "me" || is_chain(std::slice::from_ref(topic)))
        }
        [first, ..] => is_word(first),
        [] => false,
    }
}

fn is_word(text: &str) -> bool {
    WORDS.iter().any(|(word, ..)| *word == text)
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        let (mut options, mut debug, mut words) = (session.options.clone(), false, Vec::new());
        let mut rest = self.words.iter().map(String::as_str).peekable();
        // The two settings hold for the whole chain, wherever they stand.
        while let Some(word) = rest.next() {
            match (word, rest.next_if(|_| matches!(word, "mode" | "debug"))) {
                ("mode", Some(name)) => select(&mut options, name)?,
                ("debug", Some(flag)) => debug = switch(flag)?,
                _ => words.push(word),
            }
        }
        let takes_text = |word: Option<&&str>| word.is_some_and(|word| matches!(*word, "a" | "str" | "file"));
        let mut value = match words.pop() {
            None => return session.console.line("ok"),
            Some(text) if takes_text(words.last()) => Value::of_argument(text)?,
            Some("modes") => Value::Lines(modes()),
            Some("help") => help(),
            Some(_) if words.last() == Some(&"help") => help(),
            Some(word) if is_word(word) => return Err(needs_more(word).into()),
            Some(text) => Value::of_argument(text)?,
        };
        if let Some(stranger) = words.iter().find(|word| !is_word(word)) {
            let near =
                nearest(stranger, WORDS.map(|(word, ..)| word)).map(|near| format!("did you mean `{near}`?"));
            let advice = "`henk help me` lists the words; a term with spaces needs quotes around it";
            let problem = Diagnostic::usage(format!("`{stranger}` is not a word of a chain"));
            return Err(problem.note(near.unwrap_or_else(|| advice.into())).into());
        }
        let chain = Chain::new(options);
        for word in words.into_iter().rev() {
            value = if word == "help" { help() } else { chain.apply(word, value)? };
            if debug {
                session.console.remark(&format!("{word}: {}", value.show()?));
            }
        }
        session.console.line(value.show()?.trim_end_matches('\n'))
    }
}

fn help() -> Value {
    let line = |(word, takes, gives)| format!("{:14}{gives}", format!("{word} {takes}"));
    Value::Lines(WORDS.map(line).into())
}

fn needs_more(word: &str) -> Diagnostic {
    let takes = WORDS.iter().find(|(name, ..)| *name == word).map_or("", |(_, takes, _)| takes);
    Diagnostic::usage(format!("`{word}` needs something on its right: `{word} {takes}`"))
}

fn switch(flag: &str) -> Result<bool> {
    match flag {
        "true" | "on" => Ok(true),
        "false" | "off" => Ok(false),
        _ => Err(Diagnostic::usage(format!("`debug` takes `true` or `false`, not `{flag}`"))),
    }
}

fn select(options: &mut Options, name: &str) -> Result<()> {
    let folders = [Path::new(MODES_FOLDER).join(name), PathBuf::from(name)];
    match folders.into_iter().find(|folder| folder.is_dir()) {
        Some(folder) => options.roots.insert(0, folder),
        None if name == USUAL_MODE => {}
        None => {
            let problem = Diagnostic::usage(format!("there is no mode `{name}`"));
            return Err(problem.note(format!("name a folder, or one of: {}", modes().join(", "))));
        }
    }
    Ok(())
}

/// The usual one, the folders in `priv`, and the stores in the working directory.
fn modes() -> Vec<String> {
    let children = |folder| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let stores = children(".").filter(|folder| folder.join(MANIFEST).is_file());
    let folders = children(MODES_FOLDER).filter(|folder| folder.is_dir()).chain(stores);
    let names = folders.filter_map(|folder| Some(folder.file_name()?.to_str()?.to_owned()));
    let mut names: Vec<_> = names.filter(|name| !name.starts_with('.')).chain([USUAL_MODE.into()]).collect();
    names.sort();
    names.dedup();
    names
}
