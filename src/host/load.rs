//! A term that nobody vouches for, checked against a type and made into a module that is safe to load.
//!
//! The module is named after its own code, so it can stand in the place of no other. None of the
//! term's names reaches it, since each would become an atom, and atoms are never freed.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::base::stack::deep;
use crate::compile::extract::{Format, Output};
use crate::compile::native::Native;
use crate::compile::{Curried, Export};
use crate::kernel::{Binder, Context, Machine, Name, Node, Reason, Rejection, Term, assumptions};
use crate::store::{Item, Store};
use crate::{base::encoding, core, ir};

const MAXIMUM_BYTES: usize = 1 << 20;

/// The names by which data types get their native forms.
const CONSTRUCTORS: &str =
    "_ Succ Zero Cons Nil True False Make Just Nothing Left Right GetLine PutLine Pure";

pub fn module(store: &Store, source: &[u8], ty: &[u8]) -> Result<Output> {
    if source.len() > MAXIMUM_BYTES {
        return Err(Diagnostic::limit(format!("the term is larger than {} MiB", MAXIMUM_BYTES >> 20)));
    }
    let ty = store.term(encoding::read(ty, "<type>")?)?;
    let source = encoding::read(source, "<source>")?;
    let item = store.term(source.clone()).map_err(|problem| discreet(store, &source, problem))?;
    refuse_assumptions(&item)?;
    let mut module = compile(store, ascribe(store, item, &ty)?)?;

    for function in module.functions.iter_mut().filter(|function| !function.exported) {
        function.name = "local".into();
    }
    let hash = blake3::hash(&Format::Beam.render(&module)?.1).to_hex();
    module.name = format!("henk_loaded_{}", &hash[..32]);
    Format::Beam.render(&module)
}

/// The reason may go back to the sender, who must not learn from it what the store's files hold.
fn discreet(store: &Store, source: &Arc<Source>, problem: Diagnostic) -> Diagnostic {
    if problem.location.as_ref().is_some_and(|location| Arc::ptr_eq(&location.source, source)) {
        return problem;
    }
    let Ok(parsed) = core::parse(source) else { return problem };
    let fails = |reference: &str| store.find(reference).is_ok_and(|file| !file.is_accepted());
    match parsed.expression.references().into_iter().find(|(_, reference)| fails(reference)) {
        Some((span, reference)) => {
            Diagnostic::new(problem.fault, format!("{reference} does not check")).at(source.at(span))
        }
        None => problem,
    }
}

/// A postulate can prove anything, and a foreign function can do anything.
fn refuse_assumptions(item: &Item) -> Result<()> {
    let assumed = assumptions(&item.definition);
    if assumed.is_empty() {
        return Ok(());
    }
    let names: Vec<_> = assumed.iter().map(|definition| &**definition.name()).collect();
    let problem =
        Diagnostic::rejected("a term that rests on a postulate or a foreign function cannot be loaded");
    Err(problem.at(item.source.at(item.span)).note(format!("it rests on {}", names.join(", "))))
}

/// The item at exactly this type, whose names decide the native form, and without names of its own.
fn ascribe(store: &Store, item: Item, ty: &Item) -> Result<Item> {
    let mut names = Renaming(CONSTRUCTORS.split(' ').map(|name| (name.into(), name.into())).collect());
    names.keep(&store.normalize(ty, &ty.term())?);
    let [written, wanted] =
        [&item, ty].map(|item| item.definition.body().cloned().unwrap_or_else(|| item.term()));
    let ascribed = Term::lambda("_", wanted.clone(), Term::variable(0)).apply([names.apply(&written)]);

    let definition = store.with_machine(|machine| {
        let (context, wanted) = (Context::default(), machine.hold(wanted));
        machine.sort_of(&context, wanted).map_err(|rejection| explain(machine, ty, rejection))?;
        // Once as it was written, for a message in the sender's own names.
        let expected = machine.delay(wanted, &Default::default());
        let found = machine.hold(item.term());
        machine.check(&context, found, expected).map_err(|rejection| explain(machine, &item, rejection))?;
        let verdict = machine.define(item.definition.name().clone(), machine.hold(ascribed));
        verdict.map_err(|rejection| explain(machine, &item, rejection))
    })?;
    Ok(Item { definition, documentation: None, ..item })
}

fn explain<'t>(machine: &mut Machine<'t>, item: &Item, rejection: Rejection<'t>) -> Diagnostic {
    match *rejection.reason {
        Reason::Stopped(stop) => item.stopped("checking", stop),
        reason => core::explain(machine, &[], reason).at(item.source.at(item.span)),
    }
}

/// One module with both forms: `main` is native, and `curried` is not.
fn compile(store: &Store, item: Item) -> Result<ir::Module> {
    let export = |name: &str| [Export { name: name.into(), item: item.clone() }];
    let mut module = Native::new(store).module(String::from("henk_loaded"), &export("main"))?.module;
    let offset = module.functions.len();
    let curried = Curried::new(store).module(module.name.clone(), &export("curried"))?;
    for mut function in curried.into_iter().flat_map(|curried| curried.functions) {
        renumber(&mut function.body, offset);
        module.functions.push(function);
    }
    if module.functions.is_empty() {
        let problem = Diagnostic::rejected("this term has no code to load, as a type has none");
        return Err(problem.at(item.source.at(item.span)));
    }
    Ok(module)
}

fn renumber(expression: &mut ir::Expression, offset: usize) {
    if let ir::Node::Call(function, _) = expression.node_mut() {
        function.0 += offset;
    }
    deep(|| expression.node_mut().children_mut().into_iter().for_each(|child| renumber(child, offset)));
}

/// Each name, and what stands for it. Names that differ still differ afterwards.
struct Renaming(FxHashMap<Name, Name>);

impl Renaming {
    fn keep(&mut self, term: &Term) {
        deep(|| match term.node() {
            Node::Lambda(binder) | Node::Pi(binder) => {
                self.0.insert(binder.name.clone(), binder.name.clone());
                self.keep(&binder.domain);
                self.keep(&binder.body);
            }
            Node::Apply(function, argument) => {
                self.keep(function);
                self.keep(argument);
            }
            _ => {}
        });
    }

    fn apply(&mut self, term: &Term) -> Term {
        deep(|| match term.node() {
            Node::Lambda(binder) => Node::Lambda(self.binder(binder)).into(),
            Node::Pi(binder) => Node::Pi(self.binder(binder)).into(),
            Node::Let(binder, value) => Node::Let(self.binder(binder), self.apply(value)).into(),
            Node::Apply(function, argument) => self.apply(function).apply([self.apply(argument)]),
            _ => term.clone(),
        })
    }

    fn binder(&mut self, binder: &Binder) -> Binder {
        // No name that was written starts with a digit.
        let next = self.0.len();
        let name = self.0.entry(binder.name.clone()).or_insert_with(|| next.to_string().into()).clone();
        Binder { name, domain: self.apply(&binder.domain), body: self.apply(&binder.body) }
    }
}
