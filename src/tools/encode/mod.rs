//! Lowering programs to the core language by Böhm–Berarducci encoding.
//!
//! Each definition is rewritten on its own and given to the kernel, so whatever has no encoding is
//! found out, and only it and what rests on it are left out.

mod analysis;
mod folder;
mod lets;
mod lower;
mod scheme;
mod tables;
mod terms;

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stack::deep;
use crate::kernel::{Definition, Family, Name, Node, Reason, Role, Stop, Term};
use crate::store::{Item, Store, split};
use analysis::{Analysis, address};
pub use folder::write;
use lower::{Lowering, spellable};
use scheme::Scheme;
use terms::Locals;

/// Encoded numbers are unary, so a proof that took no time, such as one about `2 ^ 64`, may never end.
/// It gets this fraction of the budget.
const SHARE_OF_UNARY_PROOFS: u64 = 100;

pub struct Encoding {
    /// Definitions of the core language, each named by the reference that it will have.
    encoded: Vec<Arc<Definition>>,
    /// The comments of the originals, by the names of the encodings.
    documentation: FxHashMap<Name, Name>,
    pub left_out: Vec<(Item, Obstacle)>,
}

/// Why a definition has no encoding.
#[derive(Clone)]
pub struct Obstacle {
    cause: Cause,
    /// The definition that has the cause in it, if that is another.
    within: Option<Name>,
}

#[derive(Clone)]
enum Cause {
    Induction,
    LargeElimination,
    /// Recursion on deeper parts, in a form that `tables` does not cover.
    Table,
    Nested,
    Postulate,
    Foreign,
    /// A program does not do without one of its proofs.
    Proof,
    /// The kernel rejects the encoding.
    Conversion,
    Limit(String),
}

type Lowered<T> = Result<T, Obstacle>;

impl From<Cause> for Obstacle {
    fn from(cause: Cause) -> Self {
        Self { cause, within: None }
    }
}

impl From<Stop> for Obstacle {
    fn from(stop: Stop) -> Self {
        Cause::Limit(Diagnostic::from(stop).message).into()
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.within {
            write!(formatter, "rests on {name}, which ")?;
        }
        formatter.write_str(match &self.cause {
            Cause::Induction => "needs induction: the type of a case depends on the value that it looks at",
            Cause::LargeElimination => "needs large elimination: a case computes a type",
            Cause::Table => "needs large elimination: it recurs on deeper parts, and their types differ",
            Cause::Nested => "is a nested data type, which a Böhm–Berarducci encoding cannot take apart",
            Cause::Postulate => "is a postulate",
            Cause::Foreign => "is a foreign function",
            Cause::Proof => "needs a proof to run",
            Cause::Conversion => "needs induction: its types agree for the data, but not for its encoding",
            Cause::Limit(message) => return write!(formatter, "reaches a limit when encoded: {message}"),
        })
    }
}

/// What becomes of `Prop` and all that lives in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Proofs {
    /// For what has no propositions, or is in the core language already.
    Untouched,
    /// A program loses its proofs, so it does not matter what those need.
    Erased,
    /// `Prop` becomes `*`, since an encoded value is eliminated into one sort only.
    Kept,
}

/// A definition itself, or a function that its family's encoding needs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Itself,
    Case,
    Recursion,
}

/// Definitions are known by their addresses.
struct Encoder<'s> {
    store: &'s Store,
    analysis: Analysis,
    locals: Locals,
    tables: tables::Library,
    parts: FxHashMap<(usize, Part, Proofs), Lowered<Arc<Definition>>>,
    schemes: FxHashMap<(usize, Proofs), Lowered<Rc<Scheme>>>,
    /// The owner of each name. Targets have theirs from the start.
    names: FxHashMap<Name, usize>,
    documentation: FxHashMap<Name, Name>,
}

pub fn encode(store: &Store, targets: &[Item]) -> Result<Encoding> {
    let (analysis, locals, tables, parts, schemes, documentation) = Default::default();
    let names =
        targets.iter().rev().map(|item| (format!("#{}", item.path).into(), address(&item.definition)));
    let mut encoder =
        Encoder { store, analysis, locals, tables, parts, schemes, names: names.collect(), documentation };
    let (mut encoded, mut left_out) = (Vec::new(), Vec::new());
    for item in targets {
        store.options().monitor.begin("encoding", item.definition.name().clone());
        match encoder.target(&item.definition) {
            Ok(definition) => encoded.push(definition),
            Err(obstacle) => left_out.push((item.clone(), obstacle)),
        }
        store.watch()().map_err(|stop| item.stopped("encoding", stop))?;
    }
    Ok(Encoding { encoded, documentation: encoder.documentation, left_out })
}

impl Encoder<'_> {
    fn preferred(&mut self, definition: &Arc<Definition>) -> Proofs {
        let reach = self.analysis.reach(definition);
        if !(reach.propositions && reach.constants) {
            Proofs::Untouched
        } else if self.analysis.is_logical_definition(definition) {
            Proofs::Kept
        } else {
            Proofs::Erased
        }
    }

    fn target(&mut self, definition: &Arc<Definition>) -> Lowered<Arc<Definition>> {
        let proofs = self.preferred(definition);
        match self.part(definition, Part::Itself, proofs) {
            Err(Obstacle { cause: Cause::Proof | Cause::Conversion, .. }) if proofs == Proofs::Erased => {
                self.part(definition, Part::Itself, Proofs::Kept)
            }
            outcome => outcome,
        }
    }

    fn blame(&self, mut obstacle: Obstacle, definition: &Arc<Definition>) -> Obstacle {
        if obstacle.within.is_none() && self.store.item_of(definition).is_some() {
            obstacle.within = Some(definition.name().clone());
        }
        obstacle
    }

    fn reference(&mut self, definition: &Arc<Definition>, proofs: Proofs) -> Lowered<Term> {
        let encoded = self.part(definition, Part::Itself, proofs);
        encoded.map(|encoded| Term::reference(&encoded)).map_err(|obstacle| self.blame(obstacle, definition))
    }

    /// All treatments of proofs come to the same where there are none.
    fn effective(&mut self, definition: &Arc<Definition>, proofs: Proofs) -> Proofs {
        if self.analysis.reach(definition).propositions { proofs } else { Proofs::Untouched }
    }

    fn part(&mut self, definition: &Arc<Definition>, part: Part, proofs: Proofs) -> Lowered<Arc<Definition>> {
        let proofs = self.effective(definition, proofs);
        let key = (address(definition), part, proofs);
        if let Some(known) = self.parts.get(&key) {
            return known.clone();
        }
        let outcome = deep(|| self.define(definition, part, proofs));
        self.parts.insert(key, outcome.clone());
        outcome
    }

    fn define(
        &mut self,
        definition: &Arc<Definition>,
        part: Part,
        proofs: Proofs,
    ) -> Lowered<Arc<Definition>> {
        let (body, ty) = match (definition.role(), definition.body()) {
            (Some(Role::Family(family)), _) => (self.of_family(family, part, proofs)?, None),
            (Some(Role::Constructor(family, position)), _) => {
                let (scheme, ty) =
                    (self.scheme(family, proofs)?, self.reference(&family.definition(), proofs)?);
                (scheme.constructor(&mut self.locals, &ty, *position), None)
            }
            (Some(Role::Foreign { .. }), _) => return Err(Cause::Foreign.into()),
            (_, None) => return Err(Cause::Postulate.into()),
            (_, Some(body)) => {
                let is_core = !self.analysis.reach(definition).constants;
                let rewritten = tables::rewrite(self.store, &mut self.tables, definition).transpose()?;
                let [body, ty] = rewritten.unwrap_or_else(|| [body.clone(), definition.ty().clone()]);
                let mut lowering = Lowering::new(self, proofs, None);
                (lowering.term(&body)?, if is_core { None } else { Some(lowering.term(&ty)?) })
            }
        };
        let name = self.name(definition, part, proofs);
        let terms: Vec<_> = [body].into_iter().chain(ty).collect();
        let may_be_large =
            self.analysis.reach(definition).arithmetic && self.analysis.is_logical_definition(definition);
        let fuel = self.store.options().fuel / if may_be_large { SHARE_OF_UNARY_PROOFS } else { 1 };
        lets::remove(&terms, |terms| self.check(name.clone(), &terms[0], terms.get(1), fuel))
    }

    fn check(&self, name: Name, body: &Term, ty: Option<&Term>, fuel: u64) -> Lowered<Arc<Definition>> {
        self.store.with_fuel(fuel, |machine| {
            let body = machine.hold(body.clone());
            let verdict = match ty {
                Some(ty) => machine.define_as(name, machine.hold(ty.clone()), body),
                None => machine.define(name, body),
            };
            verdict.map_err(|rejection| match *rejection.reason {
                Reason::Stopped(stop) => Obstacle::from(stop),
                _ => Cause::Conversion.into(),
            })
        })
    }

    fn of_family(&mut self, family: &Arc<Family>, part: Part, proofs: Proofs) -> Lowered<Term> {
        let scheme = self.scheme(family, proofs)?;
        let eliminator = match part {
            Part::Itself => return Ok(scheme.family(&mut self.locals)),
            Part::Case => Scheme::case,
            Part::Recursion => Scheme::recursion,
        };
        let ty = self.reference(&family.definition(), proofs)?;
        let constructors = family.constructors.iter().map(|each| self.reference(&each.definition(), proofs));
        let constructors = constructors.collect::<Lowered<Vec<_>>>()?;
        Ok(eliminator(&scheme, &mut self.locals, &ty, &constructors))
    }

    fn scheme(&mut self, family: &Arc<Family>, proofs: Proofs) -> Lowered<Rc<Scheme>> {
        let key = (address(&family.definition()), self.effective(&family.definition(), proofs));
        if let Some(known) = self.schemes.get(&key) {
            return known.clone();
        }
        let outcome = self.declaration(family, key.1).map(Rc::new);
        self.schemes.insert(key, outcome.clone());
        outcome
    }

    fn declaration(&mut self, family: &Arc<Family>, proofs: Proofs) -> Lowered<Scheme> {
        if family.is_nested() {
            return Err(Cause::Nested.into());
        }
        // Pairs take the names of the prelude's, by which they are printed and passed to Erlang.
        let is_pair = family.name().starts_with("#Builtin/Sigma");
        let binder = |definition: &Definition, of_pair| {
            spellable(if is_pair { of_pair } else { split(definition.name()).1.trim_start_matches('#') })
        };
        let (mut rest, mut erased) = (family.ty(), Vec::new());
        while let (Node::Pi(parameter), true) = (rest.node(), erased.len() < family.parameters) {
            let is_erased =
                proofs == Proofs::Erased && self.analysis.is_logical(&mut erased, &parameter.domain);
            erased.push(is_erased);
            rest = &parameter.body;
        }
        let arity = Lowering::new(self, proofs, None).term(family.ty())?;
        let itself = self.locals.fresh(&binder(&family.definition(), "Prod"), arity);
        let mut lowering = Lowering::new(self, proofs, Some((family.definition(), itself.term())));
        let mut constructors = Vec::new();
        for constructor in &family.constructors {
            constructors.push((binder(&constructor.definition(), "Make"), lowering.term(&constructor.ty())?));
        }
        let parameters = erased.iter().filter(|is_erased| !**is_erased).count();
        Ok(Scheme::new(&mut self.locals, &itself, parameters, constructors, is_pair))
    }

    /// A definition keeps its path, unless a better encoding of it or another definition has that.
    fn name(&mut self, definition: &Arc<Definition>, part: Part, proofs: Proofs) -> Name {
        let item = self.store.item_of(definition);
        let path =
            item.as_ref().map_or(definition.name().trim_start_matches(['#', '.', '/']), |item| &item.path);
        let preferred = self.preferred(definition);
        let version = match proofs {
            _ if proofs == preferred || self.part(definition, Part::Itself, preferred).is_err() => "",
            Proofs::Erased => ".erased",
            Proofs::Kept | Proofs::Untouched => ".proved",
        };
        let (suffix, documentation) = match part {
            Part::Itself => ("", item.as_ref().and_then(|item| item.documentation.clone())),
            Part::Case => (".case", Some("Case analysis: each branch gets its constructor's fields.".into())),
            Part::Recursion => {
                (".recurse", Some("Recursion: each recursive field is followed by its result.".into()))
            }
        };
        let wanted = format!("#{path}{version}{suffix}");
        let mut name: Name = wanted.as_str().into();
        for copy in 2.. {
            if self.names.get(&name).is_none_or(|owner| *owner == address(definition)) {
                break;
            }
            name = format!("{wanted}.{copy}").into();
        }
        self.names.insert(name.clone(), address(definition));
        self.documentation.extend(documentation.map(|text| (name.clone(), text)));
        name
    }
}
