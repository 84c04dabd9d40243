//! The state of one native module while it is written.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::boundary::contract::{self, Guarded};
use super::boundary::{Converter, Form, Signature, Test};
use super::code::Code;
use super::encoding::Encoding;
use super::layout::Shape;
use super::library::{Entry, Library, Traits};
use super::optimise::Typing;
use super::residual::{Atom, Body, Operation, Operator};
use super::trusted::Replacements;
use super::{emit, optimise, specialise, undecided};
use crate::erase::watch::{STEPS_FOR_DEFINITION, Watch};
use crate::ir::{self, Function, FunctionId, Name, Origin};
use crate::kernel::{Definition, Stop};
use crate::stack::deep;

/// A worker is written inside the first that calls it, which takes some 30 KB of stack for each. Past this
/// depth the callees are written first.
const MOST_OPEN_WORKERS: usize = 256;

/// How Church-encoded data is held at run time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Strategy {
    Native,
    /// As functions. It is slow, but right even where one type is a function's to the code that makes a
    /// value and data to the code that uses it, as `∀(a : *) → a → m a` is when `m` is the identity.
    Church,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mode {
    pub strategy: Strategy,
    /// Without it the table, the optimiser and the specialiser's shortcuts are left out.
    pub optimises: bool,
}

impl Mode {
    pub const FASTEST: Self = Self { strategy: Strategy::Native, optimises: true };

    pub fn uses_table(self) -> bool {
        self == Self::FASTEST
    }
}

/// The function that a definition has of its own, for one number of arguments.
pub struct Worker {
    pub id: FunctionId,
    /// The arguments that it takes; nothing computes with the others.
    pub needs: Vec<bool>,
    /// Its result, if it computes nothing: a constant, or else the one argument that it needs.
    pub immediate: Option<Atom>,
    pub is_undecided: bool,
}

pub struct Compiler<'a> {
    library: &'a Library<'a>,
    /// A `Stop` makes the specialiser and the optimiser give up. It waits here until `export` returns it.
    pub watch: Watch,
    pub functions: Vec<Function>,
    /// Where the export that is being written stands.
    pub origin: Origin,
    pub predicates: FxHashMap<Test, FunctionId>,
    encodings: FxHashMap<Arc<Shape>, Rc<Encoding>>,
    workers: FxHashMap<(*const Entry, usize, Mode), Rc<Worker>>,
    open_workers: usize,
    /// The definitions that `prepare` has reached.
    prepared: FxHashSet<(*const Definition, Mode)>,
    /// For the functions that need something that has no code, what that is.
    refusals: FxHashMap<FunctionId, Name>,
}

/// An exported function, and the positions of the indices that it does not ask for.
pub struct Exported {
    pub id: FunctionId,
    pub omitted: Vec<usize>,
    /// The conditions of its type that are left to the caller.
    pub untested: Vec<String>,
    /// Those that it and its tests rest on.
    pub replacements: Replacements,
}

impl<'a> Compiler<'a> {
    pub fn new(library: &'a Library<'a>, origin: Origin) -> Self {
        let (functions, predicates, encodings, workers, refusals) = Default::default();
        let (open_workers, prepared) = Default::default();
        let mut compiler = Self {
            library,
            watch: Watch::new(library.store),
            functions,
            origin,
            predicates,
            encodings,
            workers,
            open_workers,
            prepared,
            refusals,
        };
        // Comparisons give these tags, so no other type of this shape may choose them.
        compiler.encoding(&Shape::boolean());
        compiler
    }

    /// The first form of each shape decides its tags inside the module, and so is never converted.
    pub fn adopt(&mut self, signature: &Signature) {
        let mut pending: Vec<&Form> =
            signature.parameters.iter().flat_map(|it| &it.form).chain([&signature.result]).rev().collect();
        while let Some(form) = pending.pop() {
            match form {
                Form::Function(signature) => deep(|| self.adopt(signature)),
                Form::Data(data) => {
                    pending.extend(data.variants.iter().flat_map(|variant| variant.stored()));
                    let Some(shape) = &data.shape else { continue };
                    let usual = shape.layout();
                    let fits =
                        usual.0.iter().zip(&data.layout.0).all(|(usual, own)| usual.arity() == own.arity());
                    let layout = if fits { data.layout.clone() } else { usual };
                    self.encodings
                        .entry(shape.clone())
                        .or_insert_with(|| Rc::new(Encoding::new(shape, layout)));
                }
                Form::Variable(_) | Form::Enclosing(_) => {}
            }
        }
    }

    pub fn encoding(&mut self, shape: &Arc<Shape>) -> Rc<Encoding> {
        self.encodings
            .entry(shape.clone())
            .or_insert_with(|| Rc::new(Encoding::new(shape, shape.layout())))
            .clone()
    }

    pub fn converter(&self, strategy: Strategy) -> Converter<'_> {
        Converter { strategy, encodings: &self.encodings }
    }

    pub fn declare(&mut self, name: Name) -> FunctionId {
        let (exported, parameters, signature, documentation) = Default::default();
        let (body, origin) = (ir::Node::Integer(0.into()).into(), self.origin.clone());
        self.functions.push(Function { name, exported, parameters, body, origin, signature, documentation });
        FunctionId(self.functions.len() - 1)
    }

    pub fn define(&mut self, id: FunctionId, body: Body) {
        let body = self.optimise(body, Typing::Dependent);
        self.install(id, &body);
    }

    fn optimise(&mut self, body: Body, typing: Typing) -> Body {
        let parameters = body.parameters.len();
        optimise::function(body, typing, &mut self.watch).unwrap_or_else(|_| Body::abandoned(parameters))
    }

    fn install(&mut self, id: FunctionId, body: &Body) {
        let refusal = self.refusal(body);
        self.refusals.extend(refusal.map(|refusal| (id, refusal)));
        (self.functions[id.0].parameters, self.functions[id.0].body) = emit::function(body);
    }

    fn refusal(&self, body: &Body) -> Option<Name> {
        let mut refusal = None;
        body.block.visit(&mut |_, operation| match operation {
            Operation::Simple(Operator::Refuse(why), _) => refusal = refusal.or(Some(why)),
            Operation::Simple(Operator::Call(callee), _) => refusal = refusal.or(self.refusals.get(callee)),
            _ => {}
        });
        refusal.cloned()
    }

    fn compile(&mut self, mode: Mode, code: &Code, traits: Traits, arity: usize) -> (Body, bool) {
        let (mut body, is_undecided) = deep(|| specialise::function(self, mode, code, arity));
        if mode.optimises {
            body = self.optimise(body, if traits.is_dependent { Typing::Dependent } else { Typing::Simple });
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
        self.open_workers += 1;
        if self.open_workers == MOST_OPEN_WORKERS {
            self.prepare(&entry.definition, mode);
        }
        let (mut body, is_undecided) = self.compile(mode, entry.code(mode), entry.traits, arity);
        self.open_workers -= 1;
        let uses = body.uses();
        let needs = body.parameters.iter().map(|parameter| uses[*parameter] > 0).collect();
        body.parameters.retain(|parameter| uses[*parameter] > 0);
        let immediate = body.block.steps.is_empty().then(|| body.block.result.clone());

        let id = self.declare(local_name(entry.definition.name()));
        if let Some(item) = self.library.store.item_of(&entry.definition) {
            self.functions[id.0].origin = item.origin();
        }
        self.install(id, &body);
        self.workers.entry(key).or_insert(Rc::new(Worker { id, needs, immediate, is_undecided })).clone()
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
            if self.watch.spend(STEPS_FOR_DEFINITION).is_ok() {
                self.worker(&entry, entry.interface.arity.min(specialise::MOST_PARAMETERS), mode);
            }
        }
    }

    /// Writes an exported function, or says what it would need at run time.
    pub fn export(
        &mut self,
        name: &Name,
        entry: &Arc<Entry>,
        signature: &Signature,
    ) -> Result<Result<Exported, Name>, Stop> {
        let mut mode = Mode { strategy: Strategy::Native, optimises: self.library.store.options().optimises };
        let mut omitted = self.idle_indices(mode.strategy, entry, signature);
        let (mut body, guarded) = loop {
            let (body, is_undecided, guarded) = self.whole(mode, entry, signature, &omitted)?;
            if is_undecided
                && mode.strategy == Strategy::Native
                && (guarded.traits.reshapes
                    || undecided::is_beyond_families(&entry.definition, &mut self.watch)?)
            {
                mode.strategy = Strategy::Church;
                omitted = self.idle_indices(mode.strategy, entry, signature);
                continue;
            }
            match self.refusal(&body) {
                None => break (body, guarded),
                // It may take the optimiser to see that an index or a postulate is not needed.
                Some(_) if !mode.optimises => mode.optimises = true,
                Some(_) if !omitted.is_empty() => omitted.clear(),
                Some(refusal) => return Ok(Err(refusal)),
            }
        };
        let given =
            signature.parameters.iter().enumerate().filter(|(position, _)| !omitted.contains(position));
        for (form, parameter) in given.filter_map(|(_, it)| it.form.as_ref()).zip(&body.parameters) {
            if let Some(noun) = &form.noun() {
                body.names.suggest(&Atom::Variable(*parameter), noun);
            }
        }
        let id = self.declare(name.clone());
        self.install(id, &body);
        self.functions[id.0].exported = true;
        Ok(Ok(Exported {
            id,
            omitted,
            untested: guarded.untested,
            replacements: guarded.traits.replacements,
        }))
    }

    /// A copy of the definition itself inside its tests and conversions, which then cost no call.
    fn whole(
        &mut self,
        mode: Mode,
        entry: &Entry,
        signature: &Signature,
        omitted: &[usize],
    ) -> Result<(Body, bool, Guarded), Stop> {
        let code = entry.code(mode).clone();
        let (mut guarded, signature) = if signature.has_conditions {
            let guarded =
                contract::export(self.library, mode.strategy, &entry.definition, signature, code, omitted)?;
            (guarded, &Signature { opening: None, ..signature.clone() })
        } else {
            (Guarded { code, traits: Traits::default(), untested: Vec::new() }, signature)
        };
        guarded.traits.include(entry);
        let whole = self.converter(mode.strategy).export(signature, guarded.code.clone(), omitted);
        let (body, is_undecided) =
            self.compile(mode, &whole, guarded.traits, signature.arity() - omitted.len());
        self.watch.spend(STEPS_FOR_DEFINITION)?;
        Ok((body, is_undecided, guarded))
    }

    /// They decide the function's arity, so they are always found with the optimiser.
    fn idle_indices(&mut self, strategy: Strategy, entry: &Entry, signature: &Signature) -> Vec<usize> {
        if !signature.parameters.iter().any(|parameter| parameter.is_index) {
            return Vec::new();
        }
        let mode = Mode { strategy, optimises: true };
        let probe = self.converter(strategy).probe(signature, entry.code(mode).clone());
        let (body, _) = self.compile(mode, &probe, entry.traits, signature.arity());
        let (uses, given) =
            (body.uses(), signature.parameters.iter().enumerate().filter(|(_, it)| it.form.is_some()));
        let idle = given
            .zip(&body.parameters)
            .filter(|((_, parameter), variable)| parameter.is_index && uses[**variable] == 0);
        idle.map(|((position, _), _)| position).collect()
    }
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
