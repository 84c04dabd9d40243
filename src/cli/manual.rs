//! The manual page and shell completions, both made from the definitions of the commands.

use std::io;

use clap::{CommandFactory, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::{Arguments, Outcome, Session};
use crate::base::diagnostic::Diagnostic;

#[derive(Subcommand)]
pub enum Command {
    /// Print the script that completes henk's commands in a shell
    #[command(after_help = COMPLETION_EXAMPLES)]
    Completions { shell: Shell },
    /// Print the manual page
    #[command(after_help = "Examples:\n  henk man | man -l -\n  henk man > ~/.local/share/man/man1/henk.1")]
    Man,
}

const COMPLETION_EXAMPLES: &str = "\
Examples:
  source <(henk completions bash)
  henk completions fish > ~/.config/fish/completions/henk.fish";

const ENVIRONMENT: [(&str, &str); 2] = [
    ("HENK_CACHE_DIR", "Where verdicts are kept between runs, instead of the user's cache folder."),
    ("NO_COLOR", "When it is set and not empty, messages have no colours."),
];

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        let text = match self {
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "henk", &mut script);
                String::from_utf8_lossy(&script).into_owned()
            }
            Self::Man => page().map_err(|error| Diagnostic::environment(error.to_string()))?,
        };
        session.console.write(&text)
    }
}

type Section = fn(&Man, &mut dyn io::Write) -> io::Result<()>;

/// One page for all of the commands, so that installing it takes one file.
fn page() -> io::Result<String> {
    let root = Arguments::command().disable_help_subcommand(true);
    let opening: [Section; 4] = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ];
    let mut page = render(&root, &opening)? + &examples(&root, "SH");
    for command in root.get_subcommands().filter(|command| !command.is_hide_set()) {
        page += &describe("henk", command)?;
    }
    let mut roff = Roff::new();
    roff.control("SH", ["ENVIRONMENT"]);
    for (variable, meaning) in ENVIRONMENT {
        roff.control("TP", []).text([bold(variable)]).text([roman(meaning)]);
    }
    // Without this line, some formatters read λ as two Latin-1 characters.
    Ok(format!(".\\\" -*- coding: UTF-8 -*-\n{page}{}", roff.to_roff()))
}

fn describe(parent: &str, command: &clap::Command) -> io::Result<String> {
    let name = format!("{parent} {}", command.get_name());
    let command = command.clone().bin_name(&name).disable_help_flag(true).disable_help_subcommand(true);
    let about = command.get_about().map(ToString::to_string).unwrap_or_default();
    let mut text = Roff::new().control("SH", [&*name.to_uppercase()]).text([roman(about)]).to_roff();
    let sections = render(&command, &[Man::render_synopsis_section, Man::render_options_section])?;
    text += &(sections.replace("\n.SH ", "\n.SS ") + &examples(&command, "SS"));
    command.get_subcommands().try_fold(text, |text, inner| Ok(text + &describe(&name, inner)?))
}

fn render(command: &clap::Command, sections: &[Section]) -> io::Result<String> {
    let (man, mut bytes) = (Man::new(command.clone()), Vec::new());
    sections.iter().try_for_each(|section| section(&man, &mut bytes))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// What follows a command's help, with its lines kept as they are.
fn examples(command: &clap::Command, heading: &str) -> String {
    let Some(help) = command.get_after_help() else {
        return String::new();
    };
    let mut roff = Roff::new();
    roff.control(heading, ["EXAMPLES"]).control("nf", []);
    for line in help.to_string().lines().filter(|line| *line != "Examples:") {
        roff.text([roman(line)]);
    }
    roff.control("fi", []).to_roff()
}
