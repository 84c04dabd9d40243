//! The commands that erase terms: `erase`, `eval`, `extract` and `run`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, Subcommand, ValueEnum};

use super::arguments::{TargetArguments, TermArgument};
use super::console::count;
use super::session::accepted;
use super::{Outcome, Session, juvix, program};
use crate::base::diagnostic::Diagnostic;
use crate::compile::erased_normal_form;
use crate::compile::extract::{self, Extracted, Format, Names};
use crate::kernel::Universes;
use crate::store::{File, Store};
use crate::{base::output, compile::evaluate, host};

#[derive(Subcommand)]
pub enum Command {
    /// Show the normal form of a term without its types and proofs
    #[command(after_help = "Examples:\n  henk erase '#List/Cons'\n  henk erase --ascii '#Nat/add 1 2'")]
    Erase(TermArgument),
    /// Compute a value, without Erlang
    #[command(
        after_help = "Examples:\n  henk eval '#Nat/pow 2 100'\n  henk eval '#List/range 5'\n  henk eval --file sum.jvc"
    )]
    Eval(TermArgument),
    /// Write modules or terms as Erlang modules
    #[command(after_help = EXTRACT_EXAMPLES)]
    Extract(Extract),
    /// Run an IO or IOI program under erl, on standard input and output
    #[command(
        after_help = "Examples:\n  henk run '#Morte/recursive'\n  henk run --file Main/greet < names.txt"
    )]
    Run(TermArgument),
}

const EXTRACT_EXAMPLES: &str = "\
Examples:
  henk extract -o ebin                     every module of the store
  henk extract Morte -o ebin --runtime     one module, and the harness that runs it
  henk extract List -o src --emit erl      Erlang source instead of bytecode
  henk extract --escript '#Morte/recursive' -o echo    one runnable file";

#[derive(Args)]
pub struct Extract {
    #[command(flatten)]
    targets: TargetArguments,
    /// The folder to write to; with --escript, the file
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// What to write for each module
    #[arg(long, value_name = "FORM", value_enum, default_value_t)]
    emit: Emit,
    /// Put this in front of each module's name
    #[arg(long, value_name = "P", default_value = "", hide_default_value = true, value_parser = extract::check_prefix)]
    prefix: String,
    /// List each term's Erlang signature, or why it has none, and the trusted replacements it uses
    #[arg(long)]
    explain: bool,
    /// Add the OTP application henk, which holds the harness for IO and IOI programs
    #[arg(long)]
    runtime: bool,
    /// Take the one TARGET as a TERM, an IO or IOI program, and make a runnable file of it
    #[arg(long, conflicts_with_all = ["emit", "prefix", "runtime", "explain"])]
    escript: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Emit {
    /// Bytecode, ready to load
    #[default]
    Beam,
    /// Erlang source
    Erl,
    /// The assembly listing
    Asm,
    /// JuvixCore, the text form of the intermediate language
    Core,
}

impl From<Emit> for Format {
    fn from(emit: Emit) -> Self {
        match emit {
            Emit::Beam => Self::Beam,
            Emit::Erl => Self::Erlang,
            Emit::Asm => Self::Assembly,
            Emit::Core => Self::Core,
        }
    }
}

impl Command {
    pub fn run(self, session: &Session) -> Outcome {
        match self {
            Self::Erase(term) => {
                let (store, item) = session.erasable(|store| term.check(session, store))?;
                session.console.line(&erased_normal_form(store, &item)?.print(session.style))
            }
            Self::Eval(term) => match juvix::file(&term.file) {
                Some(path) => juvix::evaluate(session, path),
                None => {
                    let (store, item) = session.erasable(|store| term.check(session, store))?;
                    session.console.line(&evaluate::show(store, &item, session.style)?)
                }
            },
            Self::Extract(extract) => extract.run(session),
            Self::Run(term) => match juvix::file(&term.file) {
                Some(path) => juvix::run(session, path),
                None => program::run(session, &term),
            },
        }
    }
}

impl Extract {
    fn program(&self) -> Result<TermArgument, Diagnostic> {
        let TargetArguments { targets, file } = &self.targets;
        if targets.len() != usize::from(file.is_none()) {
            return Err(Diagnostic::usage("--escript needs exactly one program")
                .note("for example: henk extract --escript '#Morte/recursive' -o echo"));
        }
        Ok(TermArgument { text: targets.first().cloned(), file: file.clone() })
    }

    /// The files to extract, and the number of laws that are left out.
    fn files(&self, store: &Store) -> Outcome<(Vec<Arc<File>>, usize)> {
        let mut files = self.targets.files(store)?;
        let laws = match self.targets.file {
            Some(_) => 0,
            None => extract::drop_laws(&mut files, &self.targets.targets),
        };
        Ok((files, laws))
    }

    fn modules(&self, session: &Session, names: Names) -> Outcome<Extracted> {
        let (store, (files, laws)) = session.erasable(|store| {
            let (files, laws) = self.files(store)?;
            // Under the default hierarchy, checking is left to extraction, which overlaps it with its own work.
            let is_default = session.options.universes == Universes::Stratified;
            Ok((if is_default { files } else { accepted(store, files)? }, laws))
        })?;
        let extracted = extract::modules(store, &files, names, self.emit.into(), self.explain)?;
        session.console.warnings(&store.warnings(&files));
        if laws > 0 {
            let laws = count(laws, "law");
            session.console.remark(&format!("{laws} left out; name a Laws folder as a target to extract it"));
        }
        Ok(extracted)
    }

    fn run(&self, session: &Session) -> Outcome {
        if self.escript {
            return program::write_escript(session, &self.program()?, &self.output);
        }
        let mut names = Names::new(&self.prefix);
        let runtime = if self.runtime { host::runtime_files() } else { Vec::new() };
        for module in runtime.iter().filter_map(|(name, _)| name.strip_suffix(".beam")) {
            names.claim(module, "the runtime".into())?;
        }
        let mut explanation = String::new();
        let mut outputs = if let Some(path) = juvix::file(&self.targets.file) {
            juvix::extract(path, names, self.emit.into())?
        } else {
            let extracted = self.modules(session, names)?;
            explanation = extracted.explanation;
            extracted.outputs
        };
        outputs.extend(runtime);
        session.console.stop_if_denied()?;
        let written = output::write_all(&self.output, &outputs)?;
        session.console.write(&explanation)?;
        let (all, folder) = (count(outputs.len(), "file"), self.output.display());
        session
            .console
            .remark(&format!("{all} in {folder}: {written} written, {} unchanged", outputs.len() - written));
        Ok(())
    }
}
