//! Telling programs that can be run, by their types' meaning and not by their names.

use super::native::Native;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::core;
use crate::kernel::{List, Machine, Step, Stop, Term, Thunk, Value};
use crate::store::{Item, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effects {
    /// `IO a`, on lists or on `Text`
    Finite,
    /// `IOI r` or `Loop r`
    Endless,
}

const STRING: &str = "(∀(L : *) → ((∀(N : *) → (N → N) → N → N) → L → L) → L → L)";

impl Effects {
    /// The type as a function of the result's.
    fn family(self) -> Result<Term> {
        let text = match self {
            Self::Finite => {
                "λ(a : *) → ∀(IO : *) → ((String → IO) → IO) → (String → IO → IO) → (a → IO) → IO"
            }
            Self::Endless => {
                "λ(a : *) → ∀(x : *) → (∀(s : *) → s → \
                 (s → ∀(F : *) → (String → s → F) → ((String → s) → F) → (a → F) → F) → x) → x"
            }
        };
        core::read(&text.replace("String", STRING), |_| None)
    }

    /// Where the result's type stands in that of the program.
    fn result(self) -> &'static [Step] {
        use Step::{Body, Domain};
        match self {
            Self::Finite => &[Body, Body, Body, Domain, Domain],
            Self::Endless => &[Body, Domain, Body, Body, Domain, Body, Body, Body, Body, Domain, Domain],
        }
    }
}

/// Which kind of program an item is. It may first take types, as one that never returns does.
pub fn effects(store: &Store, item: &Item) -> Result<Effects> {
    let families =
        [(Effects::Finite, Effects::Finite.family()?), (Effects::Endless, Effects::Endless.family()?)];
    let found = store.with_machine(|machine| {
        let mut ty = machine.delay(machine.hold(item.definition.ty().clone()), &List::default());
        for depth in 0.. {
            for (effects, family) in &families {
                if is_instance(machine, depth, &ty, *effects, family)? {
                    return Ok(Some(*effects));
                }
            }
            let Value::Pi(binder, scope) = machine.whnf(ty)? else { break };
            let domain = machine.delay(&binder.domain, &scope);
            let Value::Sort(_) = machine.whnf(domain)? else { break };
            ty = machine.delay(&binder.body, &scope.push(Thunk::variable(depth)));
        }
        Ok(None)
    });
    if let Some(effects) = found.map_err(|stop| item.stopped("reading the type of", stop))? {
        return Ok(effects);
    }
    match Native::new(store).form(item)? {
        Some(form) if form.is_io_on_text() => return Ok(Effects::Finite),
        Some(form) if form.is_loop_on_text() => return Ok(Effects::Endless),
        _ => {}
    }
    let ty = store.show_type(item, None, core::Style::Unicode)?;
    let shown: String = ty.chars().take(300).chain(ty.chars().nth(300).map(|_| '…')).collect();
    Err(Diagnostic::rejected("only a program of type `#IO/@ a` or `#IOI/@ r` can be run")
        .at(item.source.at(item.span))
        .note(format!("its type is {shown}"))
        .note("a `.hk` program may also be an `IO a` or a `Loop a` of `Std/IO`")
        .note("to see its value, use `henk eval`"))
}

fn is_instance<'t>(
    machine: &mut Machine<'t>,
    depth: u32,
    ty: &Thunk<'t>,
    effects: Effects,
    family: &Term,
) -> Result<bool, Stop> {
    // The binders passed on the way get a variable of their own, so a result that mentions one matches nothing.
    let mut result = ty.clone();
    for step in effects.result() {
        let Value::Pi(binder, scope) = machine.whnf(result)? else { return Ok(false) };
        result = match step {
            Step::Domain => machine.delay(&binder.domain, &scope),
            _ => machine.delay(&binder.body, &scope.push(Thunk::variable(depth))),
        };
    }
    let family = machine.delay(machine.hold(family.clone()), &List::default());
    let family = machine.force(family)?;
    let instance = machine.apply(family, result)?;
    machine.convertible(depth + 1, ty.clone(), instance.into())
}
