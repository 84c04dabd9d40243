//! From the words of a command line to `Arguments`, with the freedoms that clap does not give: options
//! before the command, the name `morte`, and the paper's chains of words.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, FromArgMatches};

use super::arguments::MessageFormat;
use super::console::Console;
use super::{Arguments, words};
use crate::base::diagnostic::{Diagnostic, Fault};

/// Where there is nothing to run, what there is to say has been said, and the error is the exit code.
pub fn parse(mut line: Vec<OsString>) -> Result<Arguments, ExitCode> {
    if line.first().and_then(|program| Path::new(program).file_stem()).is_some_and(|name| name == "morte") {
        line.splice(..1, ["henk".into(), "morte".into()]);
    }
    let root = Arguments::command();
    let places = operands(&root, &line);
    let operands: Vec<_> = places.iter().map(|place| line[*place].to_string_lossy().into_owned()).collect();
    let format = message_format(&line);
    let refuse = |problem: Diagnostic| Console::new(format, &Arc::default()).finish(Err(problem.into()));
    if let Some(problem) = line.iter().skip(1).find_map(|word| mistyped_option(&root, word)) {
        return Err(refuse(problem));
    }
    let end_of_options = line.iter().position(|word| word == "--").unwrap_or(line.len());
    // After a space, clap too takes `-5 + 3` for a term.
    for place in places.iter().copied().take_while(|place| *place < end_of_options) {
        if is_negative(&line[place].to_string_lossy()) {
            line[place] = OsString::from_iter([" ".into(), line[place].clone()]);
        }
    }
    if words::is_chain(&operands) {
        line.insert(1, "words".into());
    } else if operands.first().is_some_and(|first| root.find_subcommand(first).is_some()) {
        line[1..=places[0]].rotate_right(1);
    }
    root.try_get_matches_from(line)
        .and_then(|mut matches| Arguments::from_arg_matches_mut(&mut matches))
        .map_err(|error| {
            if error.use_stderr() && format == MessageFormat::Json {
                return refuse(wrong_call(&error.to_string()));
            }
            _ = error.print();
            if error.use_stderr() { ExitCode::from(Fault::Usage as u8) } else { ExitCode::SUCCESS }
        })
}

fn options(root: &clap::Command) -> impl Iterator<Item = &clap::Arg> {
    root.get_subcommands().chain([root]).flat_map(clap::Command::get_arguments)
}

/// No option starts with a digit.
fn is_negative(word: &str) -> bool {
    matches!(word.as_bytes(), [b'-', b'0'..=b'9', ..])
}

/// The places of the words that are neither options nor their values.
fn operands(root: &clap::Command, line: &[OsString]) -> Vec<usize> {
    let takes_value = |word: &str| {
        options(root).filter(|option| option.get_action().takes_values()).any(|option| {
            option.get_long().is_some_and(|long| word == format!("--{long}"))
                || option.get_short().is_some_and(|short| word == format!("-{short}"))
        })
    };
    let (mut places, mut rest) = (Vec::new(), 1..line.len());
    while let Some(place) = rest.next() {
        match &*line[place].to_string_lossy() {
            "--" => places.extend(&mut rest),
            word if word.len() < 2 || !word.starts_with('-') || is_negative(word) => places.push(place),
            word if takes_value(word) => _ = rest.next(),
            _ => {}
        }
    }
    places
}

/// It must be known even when the rest of the line makes no sense.
fn message_format(line: &[OsString]) -> MessageFormat {
    let is_json = line.iter().any(|word| word == "--message-format=json")
        || line.windows(2).any(|pair| pair[0] == "--message-format" && pair[1] == "json");
    if is_json { MessageFormat::Json } else { MessageFormat::Human }
}

/// An option whose hyphens a word processor has turned into a dash.
fn mistyped_option(root: &clap::Command, word: &OsStr) -> Option<Diagnostic> {
    let word = word.to_str()?;
    let bare = word.trim_start_matches(['-', '—', '–', '−', '‐', '‑', '―']);
    if word[..word.len() - bare.len()].is_ascii() {
        return None;
    }
    let name = bare.split('=').next()?;
    let is_long =
        ["help", "version"].contains(&name) || options(root).any(|option| option.get_long() == Some(name));
    let is_short =
        options(root).any(|option| option.get_short().is_some_and(|short| name == short.to_string()));
    let hyphens = if is_long { "--" } else { is_short.then_some("-")? };
    let problem = Diagnostic::usage(format!("`{word}` starts with a typographic dash"));
    Some(problem.note(format!("write it with plain hyphens: `{hyphens}{bare}`")))
}

/// One of clap's messages: its first paragraph, and the others as notes.
fn wrong_call(message: &str) -> Diagnostic {
    let mut paragraphs = message.trim_start_matches("error: ").split("\n\n").map(str::trim);
    let problem = Diagnostic::usage(paragraphs.next().unwrap_or_default());
    paragraphs.fold(problem, Diagnostic::note)
}
