//! Compiles the definitions that a module calls, each once, to local functions: their workers.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::boundary::{Converter, Predicates, Refusals};
use super::builder::Builder;
use super::code::{Code, Entered, Node, Scope};
use super::entry::{Entry, Traits};
use super::library::{Library, look_up, record};
use super::linking::{Convention, Link};
use super::mode::{Mode, Strategy};
use super::optimise::Typing;
use super::recursion::Circles;
use super::residual::{Body, Operator, atoms};
use super::writer::Writer;
use super::{appending, optimise, specialise};
use crate::base::stack::deep;
use crate::ir::{FunctionId, Name, Origin};
use crate::kernel::Definition;

/// A worker is written inside the first that calls it, which takes some 30 KB of stack for each. Past this
/// depth the callees are written first.
const MOST_OPEN_WORKERS: usize = 256;

/// Beyond this many in a module, a function that is an argument is passed at run time.
const MOST_INSTANCES: usize = 256;

/// The function that a definition has of its own, for one number of arguments.
pub struct Worker {
    pub id: FunctionId,
    pub convention: Convention,
}

pub struct Compiler<'a> {
    pub library: &'a Library<'a>,
    /// The name of the module, if others may call it.
    pub home: Option<Name>,
    pub never_inlined: Option<Arc<Definition>>,
    pub writer: Writer,
    pub predicates: Predicates,
    pub refusals: Refusals,
    pub circles: Circles,
    workers: FxHashMap<(*const Entry, usize, Mode), Rc<Worker>>,
    /// The workers for calls in which some arguments are named functions, by the callee and then those.
    instances: FxHashMap<Vec<Option<*const Entry>>, Rc<Worker>>,
    open_workers: usize,
    /// The definitions that `prepare` has reached.
    prepared: FxHashSet<(*const Definition, Mode)>,
}

impl<'a> Compiler<'a> {
    pub fn new(library: &'a Library<'a>, origin: Origin) -> Self {
        let (predicates, refusals, circles, workers, instances, open_workers, prepared) = Default::default();
        let writer = Writer::new(origin);
        Self {
            library,
            home: None,
            never_inlined: None,
            writer,
            predicates,
            refusals,
            circles,
            workers,
            instances,
            open_workers,
            prepared,
        }
    }

    pub fn converter(&self, strategy: Strategy) -> Converter<'_> {
        Converter { strategy, encodings: &self.writer.encodings }
    }

    /// The code as a function of `arity` arguments, and whether that is right only if no undecided type becomes data.
    pub fn compile(&mut self, mode: Mode, code: &Code, traits: Traits, arity: usize) -> (Body, bool) {
        self.compile_with(mode, code, traits, arity, |_, _| false)
    }

    /// `rewrite` is one more pass for the optimiser.
    pub fn compile_with(
        &mut self,
        mode: Mode,
        code: &Code,
        traits: Traits,
        arity: usize,
        rewrite: impl FnOnce(&mut Self, &mut Body) -> bool,
    ) -> (Body, bool) {
        let (mut body, is_undecided) = deep(|| specialise::function(self, mode, code, arity));
        if mode.optimises {
            let typing = if traits.is_dependent { Typing::Dependent } else { Typing::Simple };
            body = optimise::function_with(body, typing, |body| rewrite(self, body));
            appending::body(&mut body);
        } else {
            optimise::prune(&mut body);
        }
        (body, is_undecided)
    }

    pub fn worker(&mut self, entry: &Arc<Entry>, arity: usize, mode: Mode) -> Rc<Worker> {
        let key = (Arc::as_ptr(entry), arity, mode);
        if let Some(worker) = self.workers.get(&key) {
            return worker.clone();
        }
        let is_usual = mode == Mode::FASTEST && arity == usual_arity(entry);
        let link = self.library.settings.homes.link(self.library.store, entry).filter(|_| is_usual);
        let worker = match link.filter(|link| self.home.as_ref() != Some(&link.module)) {
            Some(link) => self.remote_worker(entry, link),
            None => self.local_worker(entry, arity, mode),
        };
        self.workers.entry(key).or_insert(Rc::new(worker)).clone()
    }

    /// A worker that has these functions built in, and so needs none of those arguments.
    pub fn instance(&mut self, entry: &Arc<Entry>, known: &[Option<Arc<Entry>>]) -> Option<Rc<Worker>> {
        let all = [Some(entry)].into_iter().chain(known.iter().map(Option::as_ref));
        let key: Vec<_> = all.map(|it| it.map(Arc::as_ptr)).collect();
        if !self.instances.contains_key(&key)
            && self.instances.len() + self.open_workers < MOST_INSTANCES
            && known.iter().any(Option::is_some)
        {
            let written = entry.code(Mode::FASTEST);
            let binders = written.lambda().map_or(&[][..], |lambda| &lambda.binders);
            let names = (0..known.len()).map(|position| binders.get(position).map_or("_", |it| &it.name));
            let code = Scope::default().lambda(Entered::Often, names, |scope, given| {
                let arguments = known.iter().zip(given).map(|(known, level)| match known {
                    Some(function) => Node::Reference(function.clone()).into(),
                    None => scope.mention(*level),
                });
                written.clone().apply(arguments.collect())
            });
            let mut traits = entry.traits;
            known.iter().flatten().for_each(|function| traits.include(function));
            let worker = self.write_worker(entry, (&code, traits), known.len(), Mode::FASTEST);
            self.instances.insert(key.clone(), Rc::new(worker));
        }
        self.instances.get(&key).cloned()
    }

    fn local_worker(&mut self, entry: &Entry, arity: usize, mode: Mode) -> Worker {
        self.write_worker(entry, (entry.code(mode), entry.traits), arity, mode)
    }

    fn write_worker(
        &mut self,
        entry: &Entry,
        (code, traits): (&Code, Traits),
        arity: usize,
        mode: Mode,
    ) -> Worker {
        self.open_workers += 1;
        if self.open_workers == MOST_OPEN_WORKERS {
            self.prepare(&entry.definition, mode);
        }
        let (mut body, is_undecided) = self.compile(mode, code, traits, arity);
        self.open_workers -= 1;
        let uses = body.uses();
        let needs = body.parameters.iter().map(|parameter| uses[*parameter] > 0).collect();
        body.parameters.retain(|parameter| uses[*parameter] > 0);
        let immediate = body.block.steps.is_empty().then(|| body.block.result.clone());

        Worker { id: self.install(entry, &body), convention: Convention { needs, immediate, is_undecided } }
    }

    /// A local function that is named after a definition.
    pub fn declare(&mut self, definition: &Arc<Definition>) -> FunctionId {
        let id = self.writer.declare(local_name(definition.name()));
        if let Some(item) = self.library.store.item_of(definition) {
            self.writer.functions[id.0].origin = item.origin();
        }
        id
    }

    fn install(&mut self, entry: &Entry, body: &Body) -> FunctionId {
        let id = self.declare(&entry.definition);
        self.writer.install(id, body);
        id
    }

    /// A function that passes its arguments on to the definition's own module.
    fn remote_worker(&mut self, entry: &Entry, link: Link) -> Worker {
        let convention = self.convention(entry);
        let body = forward(&convention, Operator::Foreign(link.module, link.function));
        Worker { id: self.install(entry, &body), convention }
    }

    /// The definition is compiled aside to learn this, so that no module waits for another.
    fn convention(&mut self, entry: &Entry) -> Convention {
        if let Some(known) = look_up(&self.library.conventions, &entry.definition) {
            return known;
        }
        let mut aside =
            Self { open_workers: self.open_workers, ..Self::new(self.library, self.writer.origin.clone()) };
        let convention = aside.local_worker(entry, usual_arity(entry), Mode::FASTEST).convention;
        record(&self.library.conventions, &entry.definition, convention)
    }

    /// Exports a definition's worker for other modules. False if it is not called as they expect, which is a bug.
    pub fn export_worker(&mut self, entry: &Arc<Entry>, link: Link) -> bool {
        let worker = self.worker(entry, usual_arity(entry), Mode::FASTEST);
        let id = self.writer.declare(link.function);
        self.writer.install(id, &forward(&worker.convention, Operator::Call(worker.id)));
        self.writer.functions[id.0].exported = true;
        self.convention(entry).needs == worker.convention.needs
    }

    /// Writes the workers of all that a definition mentions, the innermost first and without recursion.
    fn prepare(&mut self, definition: &Arc<Definition>, mode: Mode) {
        let mentioned = |definition: &Arc<Definition>| {
            let references = definition.body().into_iter().flat_map(|body| body.references());
            references.filter_map(|it| self.library.known_entry(it)).map(|it| (it, false)).collect::<Vec<_>>()
        };
        let (mut pending, mut order) = (mentioned(definition), Vec::new());
        while let Some((entry, is_ready)) = pending.pop() {
            if is_ready {
                order.push(entry);
            } else if !entry.is_primitive(mode)
                && self.prepared.insert((Arc::as_ptr(&entry.definition), mode))
            {
                pending.push((entry.clone(), true));
                pending.extend(mentioned(&entry.definition));
            }
        }
        for entry in order {
            self.worker(&entry, usual_arity(&entry), mode);
        }
    }
}

fn usual_arity(entry: &Entry) -> usize {
    entry.interface.arity.min(specialise::MOST_PARAMETERS)
}

/// A function that only calls another.
fn forward(convention: &Convention, callee: Operator) -> Body {
    let mut builder = Builder::default();
    let parameters = builder.variables(convention.needs.iter().filter(|is_needed| **is_needed).count());
    let result = builder.simple(callee, atoms(&parameters));
    builder.finish(parameters, result)
}

/// `#Nat/gcd` is `nat_gcd`, which is not the name of the export that tests its arguments.
fn local_name(reference: &str) -> Name {
    let mut parts: Vec<_> = reference
        .trim_start_matches(['#', '.'])
        .rsplit('/')
        .take(2)
        .map(super::boundary::snake_case)
        .collect();
    parts.reverse();
    parts.join("_").trim_start_matches('_').into()
}
