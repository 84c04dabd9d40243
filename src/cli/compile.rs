//! The commands that erase terms: `erase`, `eval`, `extract` and `run`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, Subcommand, ValueEnum};

use super::arguments::{TargetArguments, TermArgument};
use super::console::count;
use super::session::accepted;
use super::{Outcome, Session, juvix, program, sail};
use crate::base::diagnostic::Diagnostic;
use crate::compile::erased_normal_form;
use crate::compile::extract::{self, Built, Destination, Extraction, Format, Names, Output};
use crate::kernel::Universes;
use crate::store::{File, Store, check_prefix};
use crate::{compile::evaluate, host};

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
  henk extract -o ebin --clean             and remove those whose source is gone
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
    /// Put this in front of each module's name [default: the prefix in henk.toml]
    #[arg(long, value_name = "P", value_parser = check_prefix)]
    prefix: Option<String>,
    /// Remove the modules that an earlier run wrote there, and whose source is gone or no longer gives them
    #[arg(long)]
    clean: bool,
    /// List each term's Erlang signature, or why it has none, and the trusted replacements it uses
    #[arg(long)]
    explain: bool,
    /// Test opaque values in full at each call, and not only their outermost tag; for test builds
    #[arg(long)]
    test_opaque: bool,
    /// Add the OTP application henk, which holds the harness for IO and IOI programs
    #[arg(long)]
    runtime: bool,
    /// Take the one TARGET as a TERM, an IO or IOI program, and make a runnable file of it
    #[arg(long, conflicts_with_all = ["emit", "prefix", "runtime", "explain", "clean", "test_opaque"])]
    escript: bool,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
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
    /// The constraints of a .sail file, in SMT-LIB
    Smt,
}

impl From<Emit> for Format {
    fn from(emit: Emit) -> Self {
        match emit {
            Emit::Beam | Emit::Smt => Self::Beam,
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
            Self::Eval(term) => match (juvix::file(&term.file), sail::file(&term.file)) {
                (Some(path), _) => juvix::evaluate(session, path),
                (_, Some(path)) => sail::evaluate(session, path),
                _ => {
                    let (store, item) = session.erasable(|store| term.check(session, store))?;
                    session.console.line(&evaluate::show(store, &item, session.style)?)
                }
            },
            Self::Extract(extract) => extract.run(session),
            Self::Run(term) => match (juvix::file(&term.file), sail::file(&term.file)) {
                (Some(path), _) => juvix::run(session, path),
                (_, Some(path)) => sail::run(session, path),
                _ => program::run(session, &term),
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

    fn destination<'a>(&'a self, store: &'a Store) -> Destination<'a> {
        Destination { store, folder: &self.output, prefix: self.prefix.as_deref(), format: self.emit.into() }
    }

    /// The files to extract, and a remark on each way in which they differ from the targets.
    fn files(&self, store: &Store) -> Outcome<(Vec<Arc<File>>, Vec<String>)> {
        let (mut files, mut remarks) = (self.targets.files(store)?, Vec::new());
        if self.targets.file.is_some() {
            return Ok((files, remarks));
        }
        let targets = &self.targets.targets;
        let laws = extract::drop_laws(&mut files, targets);
        if laws > 0 {
            remarks.push(format!(
                "{} left out; name a Laws folder as a target to extract it",
                count(laws, "law")
            ));
        }
        if self.emit == Emit::Core && extract::drop_binaries(&mut files, targets) {
            remarks.push("Std/Bytes, Std/Text and Std/IO left out, since JuvixCore has no binaries".into());
        }
        let companions =
            if targets.is_empty() { Vec::new() } else { self.destination(store).companions(&files)? };
        if !companions.is_empty() {
            let (others, folder) = (count(companions.len(), "more file"), self.output.display());
            remarks
                .push(format!("{others} taken in, so that the modules in {folder} keep their other terms"));
            files = store.targets(&[&targets[..], &companions].concat())?;
            extract::drop_laws(&mut files, targets);
        }
        Ok((files, remarks))
    }

    /// The names of the modules, with those of the runtime taken.
    fn names(&self, store: &Store, runtime: &[Output]) -> Outcome<Names> {
        let mut names = Names::new(self.prefix.as_deref().unwrap_or(store.prefix()));
        for module in runtime.iter().filter_map(|(name, _)| name.strip_suffix(".beam")) {
            names.claim(module, "the runtime".into())?;
        }
        Ok(names)
    }

    fn modules(&self, session: &Session, runtime: &[Output]) -> Outcome<(&'static Store, Vec<Built>)> {
        let (store, (files, remarks)) = session.erasable(|store| {
            let (files, remarks) = self.files(store)?;
            // Under the default hierarchy, checking is left to extraction, which overlaps it with its own work.
            let is_default = session.options.universes == Universes::Stratified;
            Ok((if is_default { files } else { accepted(store, files)? }, remarks))
        })?;
        let (names, format, earlier) = (self.names(store, runtime)?, self.emit.into(), Some(&*self.output));
        let (explains, tests_opaque) = (self.explain, self.test_opaque);
        let modules = Extraction { store, names, format, explains, tests_opaque, earlier }.modules(&files)?;
        session.console.warnings(&store.warnings(&files));
        remarks.iter().for_each(|remark| session.console.remark(remark));
        Ok((store, modules))
    }

    fn run(&self, session: &Session) -> Outcome {
        if self.escript {
            return program::write_escript(session, &self.program()?, &self.output);
        }
        session.recover_output(&self.output)?;
        let mut others = if self.runtime { host::runtime_files() } else { Vec::new() };
        let (store, modules) = match (juvix::file(&self.targets.file), sail::file(&self.targets.file)) {
            (_, Some(path)) => {
                let (store, format) = (session.store()?, (self.emit != Emit::Smt).then(|| self.emit.into()));
                others.push(sail::extract(session, path, self.names(store, &others)?, format)?);
                (store, Vec::new())
            }
            _ if self.emit == Emit::Smt => return Err(sail::only_for_sail().into()),
            (Some(path), _) => {
                let store = session.store()?;
                others.extend(juvix::extract(path, self.names(store, &others)?, self.emit.into())?);
                (store, Vec::new())
            }
            _ => self.modules(session, &others)?,
        };
        self.write(session, store, modules, others)
    }

    fn write(&self, session: &Session, store: &Store, modules: Vec<Built>, others: Vec<Output>) -> Outcome {
        let console = &session.console;
        let outputs = || modules.iter().flat_map(|module| &module.outputs).chain(&others);
        console.warnings(&Vec::from_iter(
            outputs().filter_map(extract::module_of).filter_map(extract::hides_otp),
        ));
        console.stop_if_denied()?;
        let explanation: String = modules.iter().map(|module| &*module.explanation).collect();
        let (all, compiled) = (outputs().count(), modules.iter().filter(|module| !module.is_reused).count());
        let work = (compiled < modules.len())
            .then(|| format!("; {compiled} of {} compiled", count(modules.len(), "module")));

        let update = self.destination(store).update(modules, others, self.clean)?;
        console.warnings(&update.warnings);
        console.stop_if_denied()?;
        let written = update.apply()?;
        for name in &update.removed {
            console.remark(&format!("removed {}", self.output.join(name).display()));
        }
        drop(update);
        console.write(&explanation)?;
        let (files, folder, work) = (count(all, "file"), self.output.display(), work.unwrap_or_default());
        console.remark(&format!("{files} in {folder}: {written} written, {} unchanged{work}", all - written));
        Ok(())
    }
}
