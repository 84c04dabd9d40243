//! Recursion on parts deeper than a constructor's fields, as in `fib`.
//!
//! The elaborator gives such a function `f` a table of its results on all smaller values: `f.below`
//! makes it, and `f.step` looks into it. Its type, `f.Below`, is a nest of pairs that is computed from
//! the value, which no encoding can do. So both are rewritten to use one type for all tables: a
//! function from the way through those pairs to the result that is found there.

use std::sync::Arc;

use super::terms::{Bind, lifted, spine, strengthen, value_of};
use super::{Cause, Lowered};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Source;
use crate::base::stack::deep;
use crate::core;
use crate::kernel::{Binder, Definition, Name, Named, Node, Role, Term};
use crate::store::Store;

const PREFIX: &str = "#Builtin/Table/";

/// Each may use those before it, as `#name`.
const LIBRARY: [(&str, &str); 12] = [
    ("Path", "∀(Path : *) → ∀(Left : Path → Path) → ∀(Right : Path → Path) → ∀(Here : Path) → Path"),
    ("Here", "λ(P : *) → λ(Left : P → P) → λ(Right : P → P) → λ(Here : P) → Here"),
    ("Left", "λ(rest : #Path) → λ(P : *) → λ(Left : P → P) → λ(Right : P → P) → λ(Here : P) → Left (rest P Left Right Here)"),
    ("Right", "λ(rest : #Path) → λ(P : *) → λ(Left : P → P) → λ(Right : P → P) → λ(Here : P) → Right (rest P Left Right Here)"),
    ("Turn", "∀(R : *) → (#Path → R) → (#Path → R) → R → R"),
    ("Table", "λ(R : *) → #Path → R"),
    ("leaf", "λ(R : *) → λ(result : R) → λ(path : #Path) → result"),
    (
        "both",
        "λ(R : *) → λ(left : #Table R) → λ(right : #Table R) → λ(path : #Path) → path #Turn
           (λ(rest : #Turn) → λ(R : *) → λ(l : #Table R) → λ(r : #Table R) → λ(here : R) → l (rest #Path #Left #Right #Here))
           (λ(rest : #Turn) → λ(R : *) → λ(l : #Table R) → λ(r : #Table R) → λ(here : R) → r (rest #Path #Left #Right #Here))
           (λ(R : *) → λ(l : #Table R) → λ(r : #Table R) → λ(here : R) → here)
           R left right (left #Here)",
    ),
    ("last", "λ(R : *) → λ(left : #Table R) → #both R left left"),
    ("left", "λ(R : *) → λ(table : #Table R) → λ(path : #Path) → table (#Left path)"),
    ("right", "λ(R : *) → λ(table : #Table R) → λ(path : #Path) → table (#Right path)"),
    ("result", "λ(R : *) → λ(table : #Table R) → table #Here"),
];

/// The functions on tables, as far as they have been defined.
#[derive(Default)]
pub struct Library(Vec<Arc<Definition>>);

impl Library {
    fn get(&self, name: &str) -> Option<Term> {
        self.0
            .iter()
            .find(|definition| definition.name().strip_prefix(PREFIX) == Some(name))
            .map(Term::reference)
    }

    fn complete(&mut self, store: &Store) -> Option<()> {
        for (name, text) in &LIBRARY[self.0.len()..] {
            let source = Source::new(*name, *text);
            let mut resolve = |path: &Name| self.get(&path[1..]).ok_or_else(|| Diagnostic::rejected(&**path));
            let body = core::lower(&source, &core::parse(&source).ok()?.expression, &mut resolve).ok()?;
            let name = format!("{PREFIX}{name}").into();
            self.0.push(store.with_machine(|machine| machine.define(name, machine.hold(body)).ok())?);
        }
        Some(())
    }
}

struct Rewriting<'a> {
    store: &'a Store,
    library: &'a Library,
    table_type: &'a Arc<Definition>,
    step: &'a Arc<Definition>,
    /// How many parameters come before the value. `result` is the type of the results under those.
    fixed: u32,
    result: Term,
}

/// The body and the type of a definition without `f.Below`, if it is an `f.step` or an `f.below`.
pub fn rewrite(
    store: &Store,
    library: &mut Library,
    definition: &Arc<Definition>,
) -> Option<Lowered<[Term; 2]>> {
    let (function, part) =
        definition.name().rsplit_once('.').filter(|_| store.item_of(definition).is_none())?;
    let helper = |within: &'_ Term, part: &str| {
        within.references().into_iter().find(|other| **other.name() == format!("{function}.{part}")).cloned()
    };
    let (body, table_type) = (definition.body()?, helper(definition.ty(), "Below")?);
    let step = if part == "step" { definition.clone() } else { helper(body, "step")? };
    library.complete(store)?;

    let arity = binders(table_type.ty()).count();
    let rewritten = || {
        let value = binders(table_type.ty()).last()?;
        let has_indices = |term: &Term| match term.node() {
            Node::Reference(family) => {
                matches!(family.role(), Some(Role::Family(family)) if family.indices > 0)
            }
            _ => false,
        };
        if has_indices(spine(&value.domain).0) {
            return None;
        }
        let result = strengthen(&strengthen(&binders(step.ty()).nth(arity)?.body)?)?;
        let rewriting = Rewriting {
            store,
            library,
            table_type: &table_type,
            step: &step,
            fixed: arity as u32 - 1,
            result,
        };
        let body = if part == "step" { rewriting.term(body, 0) } else { rewriting.maker(body, 0) };
        Some([body?, rewriting.term(definition.ty(), 0)?])
    };
    Some(rewritten().ok_or(Cause::Table.into()))
}

fn binders(ty: &Term) -> impl Iterator<Item = &Binder> {
    fn first(ty: &Term) -> Option<&Binder> {
        if let Node::Pi(binder) = ty.node() { Some(binder) } else { None }
    }
    std::iter::successors(first(ty), |binder| first(&binder.body))
}

/// For a built-in such as `#Builtin/fst1_1`, its name without the sorts.
fn builtin(term: &Term) -> Option<&str> {
    let Node::Reference(definition) = term.node() else { return None };
    Some(
        definition
            .name()
            .strip_prefix("#Builtin/")?
            .trim_end_matches(|last: char| last.is_ascii_digit() || last == '_'),
    )
}

impl Rewriting<'_> {
    /// Whether this is the type of a table or of a part of one, or a function to such a type.
    fn is_table(&self, ty: &Term) -> bool {
        let (head, arguments) = spine(ty);
        match (head.node(), builtin(head), &arguments[..]) {
            (Node::Lambda(binder), _, []) => deep(|| self.is_table(&binder.body)),
            (_, Some("Sigma"), [_, second]) => deep(|| self.is_table(second)),
            (_, Some("Unit"), []) => true,
            (Node::Reference(definition), ..) => Arc::ptr_eq(definition, self.table_type),
            _ => false,
        }
    }

    fn call<const N: usize>(&self, name: &str, depth: u32, arguments: [Term; N]) -> Option<Term> {
        Some(
            self.library
                .get(name)?
                .apply([lifted(&self.result, depth.checked_sub(self.fixed)?)])
                .apply(arguments),
        )
    }

    fn binder(&self, binder: &Binder, bind: Bind, depth: u32, body: Term) -> Option<Term> {
        Some(bind(binder.name.clone(), self.term(&binder.domain, depth)?, body))
    }

    fn term(&self, term: &Term, depth: u32) -> Option<Term> {
        let (head, arguments) = spine(term);
        let part = |term: &Term| deep(|| self.term(term, depth));
        let under = |binder: &Binder, bind| {
            deep(|| self.binder(binder, bind, depth, self.term(&binder.body, depth + 1)?))
        };
        let (function, rest) = match (head.node(), builtin(head), &arguments[..]) {
            (Node::Lambda(binder), _, rest) => (under(binder, Term::lambda)?, rest),
            (Node::Let(binder, value), _, rest) => {
                let body = deep(|| self.term(&binder.body, depth + 1))?;
                (Term::binding(binder.name.clone(), part(&binder.domain)?, part(value)?, body), rest)
            }
            (Node::Pi(binder), _, rest) => (under(binder, Term::pi)?, rest),
            _ if self.is_table(term) => return self.call("Table", depth, []),
            (_, Some("Pair"), [first_type, second_type, first, second]) if self.is_table(second_type) => {
                let first = part(first)?;
                let first =
                    if self.is_table(first_type) { first } else { self.call("leaf", depth, [first])? };
                if builtin(second) == Some("unit") {
                    return self.call("last", depth, [first]);
                }
                return self.call("both", depth, [first, part(second)?]);
            }
            (_, Some("fst"), [first_type, second_type, pair, rest @ ..]) if self.is_table(second_type) => {
                let left = self.call("left", depth, [part(pair)?])?;
                (if self.is_table(first_type) { left } else { self.call("result", depth, [left])? }, rest)
            }
            (_, Some("snd"), [_, second_type, pair, rest @ ..]) if self.is_table(second_type) => {
                (self.call("right", depth, [part(pair)?])?, rest)
            }
            (.., rest) => (head.clone(), rest),
        };
        rest.iter().try_fold(function, |function, argument| Some(function.apply([part(argument)?])))
    }

    /// The body of `f.below`, which is an eliminator under its parameters.
    fn maker(&self, term: &Term, depth: u32) -> Option<Term> {
        if let Node::Lambda(binder) = term.node() {
            return self.binder(binder, Term::lambda, depth, deep(|| self.maker(&binder.body, depth + 1))?);
        }
        let (head, arguments) = spine(term);
        let Node::Reference(definition) = head.node() else { return None };
        let Role::Eliminator(eliminator) = definition.role()? else { return None };
        let (family, mut rewritten) = (&eliminator.family, head.clone());
        for (position, argument) in arguments.iter().enumerate() {
            let constructor =
                position.checked_sub(family.parameters + 1).and_then(|index| family.constructors.get(index));
            rewritten = rewritten.apply([match constructor {
                Some(constructor) if constructor.fields.iter().any(|field| field.recursive > Some(0)) => {
                    return None;
                }
                Some(constructor) if constructor.fields.iter().all(|field| field.recursive.is_none()) => {
                    let parameters = arguments[..family.parameters].iter().copied().cloned();
                    self.bottom(
                        argument,
                        depth,
                        &Term::reference(&constructor.definition()).apply(parameters),
                    )?
                }
                _ => self.term(argument, depth)?,
            }]);
        }
        Some(rewritten)
    }

    /// The method for a value with no smaller parts. Its table is never looked into, but has to hold
    /// some result, so it gets that for the value itself, which takes no table to compute.
    fn bottom(&self, method: &Term, depth: u32, value: &Term) -> Option<Term> {
        if let Node::Lambda(field) = method.node() {
            let value = lifted(value, 1).apply([Term::variable(0)]);
            return self.binder(
                field,
                Term::lambda,
                depth,
                deep(|| self.bottom(&field.body, depth + 1, &value))?,
            );
        }
        let fixed = (0..self.fixed).map(|level| Term::variable(depth - 1 - level));
        let call = Term::reference(self.step).apply(fixed).apply([value.clone(), method.clone()]);
        let is_own = |head: &Named| matches!(head, Named::Reference(other, _) if Arc::ptr_eq(other, self.step) || Arc::ptr_eq(other, self.table_type));
        let result = self.store.with_machine(|machine| {
            let value = value_of(machine, depth, call);
            machine.quote(depth, value, &|head| !is_own(head)).ok()
        });
        self.call("leaf", depth, [result?])
    }
}
