//! Native modules: functions of full arity on integers, lists and tagged tuples.
//!
//! `lower` reads types once, and marks where Church values are made and used. `specialise` evaluates
//! that `code` as far as it can, leaving `residual` code, which `optimise` improves and `emit` writes
//! as IR. `boundary` tests and converts what passes to and from Erlang. Nothing checks their work, so all are trusted.
//! docs/compiler.md follows a function through these stages.

mod appending;
mod bits;
mod boundary;
mod builder;
mod code;
mod compiler;
mod definition;
mod eliminator;
mod emit;
mod encoding;
mod entry;
mod export;
mod form;
mod inductive;
mod layout;
mod library;
mod linking;
mod lower;
mod mode;
mod naming;
mod optimise;
mod recursion;
mod residual;
mod runner;
mod specialise;
mod standard;
mod tabulation;
mod trusted;
mod undecided;
mod writer;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::bits::Unit;
use self::boundary::{Reading, Specifier, Verdict};
use self::compiler::Compiler;
use self::entry::Entry;
use self::export::Exported;
use self::form::Signature;
pub use self::form::{Data, Form};
pub use self::layout::Tag;
use self::library::Library;
pub use self::library::Settings;
pub use self::linking::Homes;
use self::naming::Namer;
pub use self::runner::{Run, Runner};
use super::Export;
use super::shape::Class;
use super::snake::snake;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::watch::poll;
use crate::ir::{self, FunctionId, Module, Name, Node};
use crate::kernel::Role;
use crate::store::{Item, Store};

/// Reads each definition of a store at most once, however many modules need it.
pub struct Native<'a> {
    library: Library<'a>,
}

/// A module, which may have no function, and what became of each export in turn.
pub struct Compiled {
    pub module: Module,
    pub outcomes: Vec<Outcome>,
    /// Those that it declares, if they are tagged as Erlang's records are.
    pub records: Vec<ir::Record>,
}

#[derive(Clone)]
pub enum Outcome {
    /// One function, or two where the type can be read both as data and as a function's.
    Exported {
        functions: Vec<FunctionId>,
        replacements: Vec<&'static str>,
        /// The conditions of its type that are left to the caller.
        untested: Vec<String>,
    },
    Absent(&'static str),
}

/// A module whose one function gives the value of a term.
pub struct Closed {
    pub module: Module,
    pub function: FunctionId,
    pub form: Form,
    /// Whether a text literal went into it.
    pub has_text: bool,
}

/// A program and the ways to read its type.
type Plan = (Arc<Entry>, Vec<Signature>);

impl<'a> Native<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self::with(store, Settings::default())
    }

    pub fn with(store: &'a Store, settings: Settings) -> Self {
        Self { library: Library::new(store, settings, definition::entry) }
    }

    pub fn module(&self, name: String, exports: &[Export]) -> Result<Compiled> {
        let (mut module, mut outcomes) = (Module { name, ..Module::default() }, Vec::<Outcome>::new());
        let (mut namer, mut records) = (Namer::default(), Vec::new());
        let Some(first) = exports.first() else { return Ok(Compiled { module, outcomes, records }) };
        let is_opaque_type =
            |it: &&Export| it.item.is_opaque && matches!(it.item.definition.role(), Some(Role::Family(_)));
        let mut specifier = Specifier::new(
            &module.name,
            exports.iter().filter(is_opaque_type).map(|it| &*it.item.definition),
        );
        let mut compiler = Compiler::new(&self.library, first.item.origin());
        compiler.home = Some(module.name.as_str().into());
        if exports.iter().any(|export| snake(&export.name) == boundary::FORMATTER) {
            compiler.writer.formatter = Some("format error".into());
        }
        let plans = exports.iter().map(|export| self.plan(&export.item));
        let plans: Vec<_> = plans.collect::<Result<_>>()?;
        plans.iter().flatten().for_each(|(_, signatures)| compiler.writer.adopt(&signatures[0]));

        let mut written: FxHashMap<*const Entry, Vec<Exported>> = FxHashMap::default();
        for (source @ Export { name, item }, plan) in exports.iter().zip(plans) {
            let (entry, signatures) = match plan {
                Ok(plan) => plan,
                Err(why) => {
                    outcomes.push(Outcome::Absent(why));
                    continue;
                }
            };
            self.begin(item);
            compiler.writer.origin = item.origin();
            let (mut functions, originals) = (Vec::new(), written.entry(Arc::as_ptr(&entry)).or_default());
            functions.extend(
                originals.iter().map(|original| alias(&mut compiler.writer.functions, name, original.id)),
            );
            if originals.is_empty() {
                for signature in &signatures {
                    let exported = export(&mut compiler, name, item, &entry, signature)?;
                    let function = &mut compiler.writer.functions[exported.id.0];
                    let types = specifier.signature(signature, &exported.omitted);
                    records.extend(naming::record(&self.library, item, signature, &types.parameters)?);
                    function.signature = Some(types);
                    function.documentation = item.documentation.as_deref().map(String::from);
                    functions.push(exported.id);
                    originals.push(exported);
                }
            }
            for (id, signature) in functions.iter().zip(&signatures).filter(|_| self.library.store.is_snake())
            {
                let function = &mut compiler.writer.functions[id.0];
                function.name = namer.name(source, signature, function.parameters.len())?;
            }
            let replacements = originals.iter().fold(0, |all, it| all | it.replacements);
            outcomes.push(Outcome::Exported {
                functions,
                replacements: trusted::names(replacements),
                untested: originals.iter().flat_map(|it| &it.untested).cloned().collect(),
            });
        }
        self.export_workers(&mut compiler, exports)?;
        if compiler.writer.has_causes && !self.library.settings.omits_formatter {
            compiler.writer.origin = first.item.origin();
            compiler.refusals.write_formatter(&mut compiler.writer, &mut compiler.predicates);
        }
        (module.functions, module.types) = (compiler.writer.functions, specifier.declarations);
        Ok(Compiled { module, outcomes, records })
    }

    fn export_workers(&self, compiler: &mut Compiler<'_>, exports: &[Export]) -> Result<()> {
        let (library, mut exported) = (&self.library, FxHashSet::default());
        for Export { item, .. } in exports {
            let stopped = |stop| item.stopped("compiling", stop);
            let Some(entry) = library.entry(&item.definition).map_err(stopped)? else { continue };
            let Some(link) = library.settings.homes.link(library.store, &entry) else { continue };
            if compiler.home.as_ref() == Some(&link.module) && exported.insert(link.function.clone()) {
                compiler.writer.origin = item.origin();
                if !compiler.export_worker(&entry, link) {
                    return Err(refused(
                        item,
                        "arguments that other modules do not pass, which is a bug in henk",
                    ));
                }
            }
        }
        Ok(())
    }

    /// None if the term has no native form, or takes arguments.
    pub fn closed(&self, module: &str, function: &str, item: &Item) -> Result<Option<Closed>> {
        let mut compiler = Compiler::new(&self.library, item.origin());
        let Ok((entry, signatures)) = self.plan(item)? else { return Ok(None) };
        let Some(signature) = signatures.into_iter().next().filter(|signature| !signature.is_fun) else {
            return Ok(None);
        };
        compiler.writer.adopt(&signature);
        let function = export(&mut compiler, &function.into(), item, &entry, &signature)?.id;
        let module =
            Module { name: module.into(), functions: compiler.writer.functions, ..Module::default() };
        Ok(Some(Closed { module, function, form: signature.result, has_text: entry.traits.has_text }))
    }

    /// None if the term has no native form, or takes arguments.
    pub fn form(&self, item: &Item) -> Result<Option<Form>> {
        let signature = self.plan(item)?.ok().and_then(|(_, signatures)| signatures.into_iter().next());
        Ok(signature.filter(|signature| !signature.is_fun).map(|signature| signature.result))
    }

    fn begin(&self, item: &Item) {
        self.library.store.options().monitor.begin("compiling", item.definition.name().clone());
        poll();
    }

    fn plan(&self, item: &Item) -> Result<Verdict<Plan>> {
        self.begin(item);
        let plan = || {
            match self.library.class(&item.definition)? {
                Class::Program if matches!(item.definition.role(), Some(Role::Postulate)) => {
                    return Ok(Err("it is a postulate"));
                }
                Class::Program if item.is_opaque && item.definition.body().is_none() => {
                    return Ok(Err("it is a constructor of an opaque type"));
                }
                Class::Program => {}
                Class::Proof => return Ok(Err("it is a proof")),
                Class::Type(_) => return Ok(Err("it is a type")),
            }
            let read = |reading| boundary::signature(&self.library, &item.definition, reading);
            let (data, is_ambiguous) = read(Reading::Data)?;
            let function = if is_ambiguous { read(Reading::Function)?.0.ok() } else { None };
            let function = function.filter(|it| {
                it.opening.is_some() && !data.as_ref().is_ok_and(|data| data.arity() == it.arity())
            });
            let signatures = match (data, function) {
                (Err(why), None) => return Ok(Err(why)),
                (data, function) => data.into_iter().chain(function).collect(),
            };
            Ok(self.library.entry(&item.definition)?.map(|entry| (entry, signatures)).ok_or("it is a type"))
        };
        plan().map_err(|stop| item.stopped("compiling", stop))
    }
}

fn export(
    compiler: &mut Compiler<'_>,
    name: &Name,
    item: &Item,
    entry: &Arc<Entry>,
    signature: &Signature,
) -> Result<Exported> {
    let exported = compiler.export(name, entry, signature).map_err(|stop| item.stopped("compiling", stop))?;
    exported.map_err(|needed| refused(item, &needed))
}

/// Exports a function under one more name.
fn alias(functions: &mut Vec<ir::Function>, name: &Name, original: FunctionId) -> FunctionId {
    let ir::Function { parameters, origin, signature, documentation, .. } = &functions[original.0];
    let body =
        Node::Call(original, parameters.iter().map(|it| Node::Variable(it.clone()).into()).collect()).into();
    let (parameters, origin, signature, documentation) =
        (parameters.clone(), origin.clone(), signature.clone(), documentation.clone());
    functions.push(ir::Function {
        name: name.clone(),
        exported: true,
        parameters,
        body,
        origin,
        signature,
        documentation,
    });
    FunctionId(functions.len() - 1)
}

fn refused(item: &Item, needed: &str) -> Diagnostic {
    Diagnostic::rejected(format!(
        "{} cannot be extracted: at run time it would need {needed}",
        item.definition.name()
    ))
    .at(item.source.at(item.span))
    .note("it may stand in types and proofs, where nothing computes with it")
}
