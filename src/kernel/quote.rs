//! Reading a value back as a term that is β-normal and η-short.
//!
//! Whether a λ is an η-redex is known only after its body has been read, and removing it changes the
//! indices inside. So the value is first written out in postfix order with levels, where removing a
//! λ is two pops, and the indices are worked out afterwards.
//!
//! `quote_folded` keeps the variables of `let`s too. One that is not in the context gets a new `let`,
//! just inside the innermost binder that it mentions, so that its value is written only once.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::budget::push;
use super::evaluate::Mode;
use super::value::Local;
use super::{Binder, Context, Head, List, Machine, Name, Named, Node, Stop, Term, Thunk, Value};
use crate::base::stack::deep;

enum Item<'t> {
    Leaf(Term),
    Variable(u32),
    /// Follows its function and its argument.
    Apply,
    /// Follows its body and its domain, and binds this level.
    Lambda(&'t Name, u32),
    Pi(&'t Name, u32),
    /// The variable of a new `let`, by its position in `Reading::bindings`.
    Local(usize),
    /// Follows its body, and binds that variable.
    Let(usize),
}

/// A new `let`.
struct Binding<'t> {
    local: Rc<Local<'t>>,
    /// Its value, then its type.
    items: Vec<Item<'t>>,
    /// How many of the binders that were open when it was read must stand around it.
    inside: usize,
    /// The depth at which it stands in the result.
    depth: u32,
}

#[derive(Default)]
struct Reading<'a, 't> {
    /// Which heads stay folded; with `None`, not even the question is asked.
    keep: Option<&'a dyn Fn(&Named<'t>) -> bool>,
    /// The number of variables that were in scope at the start.
    outer: u32,
    items: Vec<Item<'t>>,
    /// How often each of the variables bound since has been written.
    uses: Vec<u32>,
    /// The values of the context, if the variables of `let`s stay folded.
    context: Option<&'a List<'t>>,
    bindings: Vec<Binding<'t>>,
    positions: FxHashMap<*const Local<'t>, usize>,
    /// The bindings that are yet to be written, by their `inside`.
    unwritten: FxHashMap<usize, Vec<usize>>,
}

impl<'t> Machine<'t> {
    /// The normal form under `depth` binders, with every reference and literal unfolded.
    pub fn normalize(&mut self, depth: u32, thunk: Thunk<'t>) -> Result<Term, Stop> {
        self.read_back(Reading { outer: depth, ..Reading::default() }, thunk)
    }

    /// The normal form under `depth` binders, except that the heads that `keep` picks stay folded.
    pub fn quote(
        &mut self,
        depth: u32,
        thunk: Thunk<'t>,
        keep: &dyn Fn(&Named<'t>) -> bool,
    ) -> Result<Term, Stop> {
        self.read_back(Reading { outer: depth, keep: Some(keep), ..Reading::default() }, thunk)
    }

    /// A value as a term of this context, with no reference, literal or `let` unfolded.
    pub fn quote_folded(&mut self, context: &Context<'t>, thunk: Thunk<'t>) -> Result<Term, Stop> {
        let (outer, context) = (context.depth(), Some(&context.values));
        self.read_back(Reading { outer, keep: Some(&|_| true), context, ..Reading::default() }, thunk)
    }

    fn read_back(&mut self, mut reading: Reading<'_, 't>, thunk: Thunk<'t>) -> Result<Term, Stop> {
        let outer = reading.outer;
        self.read(&mut reading, thunk)?;
        reading.write_lets()?;
        self.assemble(&mut reading, outer)
    }

    /// Loops on the last argument, so a numeral or a list takes no stack.
    fn read(&mut self, reading: &mut Reading<'_, 't>, thunk: Thunk<'t>) -> Result<(), Stop> {
        let (mut next, mut applications) = (thunk, 0);
        while let Some((last, has_function)) = self.read_all_but_last(reading, next)? {
            (next, applications) = (last, applications + usize::from(has_function));
        }
        (0..applications).try_for_each(|_| reading.write(Item::Apply))
    }

    /// Gives the last argument unread, if there is one, and tells whether it has a function.
    fn read_all_but_last(
        &mut self,
        reading: &mut Reading<'_, 't>,
        thunk: Thunk<'t>,
    ) -> Result<Option<(Thunk<'t>, bool)>, Stop> {
        self.meter.spend(4)?;
        let mode = if reading.keep.is_some() { Mode::Keep } else { Mode::Unfold };
        let mut value = self.force_in(mode, thunk)?;
        let (head, arguments) = loop {
            value = match value {
                Value::Lambda(binder, scope) => {
                    return self.read_binder(reading, binder, scope, Item::Lambda).map(|()| None);
                }
                Value::Pi(binder, scope) => {
                    return self.read_binder(reading, binder, scope, Item::Pi).map(|()| None);
                }
                Value::Sort(level) => break (Some(Item::Leaf(Term::sort(level))), List::default()),
                Value::Rigid(Head::Variable(level), arguments) => {
                    break (Some(reading.mention(level)), arguments);
                }
                Value::Rigid(Head::Constant(constant), arguments) => {
                    break (Some(Item::Leaf(Term::reference(constant))), arguments);
                }
                Value::Rigid(Head::Misapplied, arguments) => break (None, arguments),
                Value::Folded(_) if reading.keep.is_none() => self.unfold(value)?,
                Value::Folded(folded) => match self.read_name(reading, &folded.head)? {
                    Some(name) => break (Some(name), folded.arguments.clone()),
                    None => self.step(&folded)?,
                },
            };
        };
        let mut has_function = head.is_some();
        head.map_or(Ok(()), |head| reading.write(head))?;
        let Some((earlier, last)) = arguments.pop() else { return Ok(None) };
        let thunks = earlier.to_vec();
        drop(earlier);
        for argument in thunks {
            deep(|| self.read(reading, argument))?;
            if std::mem::replace(&mut has_function, true) {
                reading.write(Item::Apply)?;
            }
        }
        Ok(Some((last, has_function)))
    }

    /// None, if the name is to be unfolded.
    fn read_name(
        &mut self,
        reading: &mut Reading<'_, 't>,
        name: &Named<'t>,
    ) -> Result<Option<Item<'t>>, Stop> {
        let (Named::Local(local), Some(context)) = (name, reading.context) else {
            return Ok(reading.keep.filter(|keep| keep(name)).and_then(|_| name.term()).map(Item::Leaf));
        };
        let level = local.scope.len();
        let in_context = reading.outer.checked_sub(level + 1).and_then(|index| context.get(index));
        if in_context.is_some_and(|variable| variable.is_local(local)) {
            return Ok(Some(Item::Variable(level)));
        }
        let position = match reading.positions.get(&Rc::as_ptr(local)) {
            Some(position) => *position,
            None => deep(|| self.read_let(reading, local))?,
        };
        Ok(Some(Item::Local(position)))
    }

    /// Makes a new `let` for a variable, and gives its position.
    fn read_let(&mut self, reading: &mut Reading<'_, 't>, local: &Rc<Local<'t>>) -> Result<usize, Stop> {
        let (start, ty) = (reading.items.len(), self.delay(&local.binder.domain, &local.scope));
        self.read(reading, local.value.clone())?;
        self.read(reading, ty)?;
        let items = reading.items.split_off(start);
        let (inside, position) = (reading.binders_needed(&items), reading.bindings.len());
        reading.bindings.push(Binding { local: local.clone(), items, inside, depth: 0 });
        reading.positions.insert(Rc::as_ptr(local), position);
        reading.unwritten.entry(inside).or_default().push(position);
        Ok(position)
    }

    fn read_binder(
        &mut self,
        reading: &mut Reading<'_, 't>,
        binder: &'t Binder,
        scope: List<'t>,
        item: fn(&'t Name, u32) -> Item<'t>,
    ) -> Result<(), Stop> {
        let level = reading.outer + reading.uses.len() as u32;
        let item = item(&binder.name, level);
        let domain = self.delay(&binder.domain, &scope);
        let body = self.delay(&binder.body, &scope.push(Thunk::variable(level)));
        reading.uses.push(0);
        deep(|| self.read(reading, body))?;
        reading.write_lets()?;
        let used_once = reading.uses.pop() == Some(1);
        let passed_last =
            matches!(reading.items[..], [.., Item::Variable(last), Item::Apply] if last == level);
        if used_once && passed_last && matches!(item, Item::Lambda(..)) {
            reading.items.truncate(reading.items.len() - 2);
        } else {
            deep(|| self.read(reading, domain))?;
            reading.write(item)?;
        }
        Ok(())
    }

    /// Builds the term that ends `reading.items`. From here on `reading.uses` holds, for each
    /// level, the depth at which its binder stands in the result.
    fn assemble(&mut self, reading: &mut Reading<'_, 't>, depth: u32) -> Result<Term, Stop> {
        self.meter.spend(1)?;
        deep(|| {
            let (name, level, node): (_, _, fn(Binder) -> Node) = match reading.items.pop() {
                None => return Ok(Term::variable(u32::MAX)),
                Some(Item::Leaf(term)) => return Ok(term),
                Some(Item::Variable(level)) => {
                    let bound_at = reading.inner(level).map_or(level, |bound_at| *bound_at);
                    return Ok(Term::variable(depth.checked_sub(bound_at + 1).unwrap_or(u32::MAX)));
                }
                Some(Item::Local(position)) => {
                    return Ok(Term::variable(depth - 1 - reading.bindings[position].depth));
                }
                Some(Item::Let(position)) => return self.assemble_let(reading, depth, position),
                Some(Item::Apply) => {
                    let mut functions = 1;
                    while reading.items.pop_if(|item| matches!(item, Item::Apply)).is_some() {
                        self.meter.spend(1)?;
                        functions += 1;
                    }
                    return (0..functions).try_fold(self.assemble(reading, depth)?, |argument, _: usize| {
                        Ok(self.assemble(reading, depth)?.apply([argument]))
                    });
                }
                Some(Item::Lambda(name, level)) => (name, level, Node::Lambda),
                Some(Item::Pi(name, level)) => (name, level, Node::Pi),
            };
            let domain = self.assemble(reading, depth)?;
            reading.uses.resize((level - reading.outer) as usize, 0);
            reading.uses.push(depth);
            let body = self.assemble(reading, depth + 1)?;
            Ok(node(Binder { name: name.clone(), domain, body }).into())
        })
    }

    fn assemble_let(
        &mut self,
        reading: &mut Reading<'_, 't>,
        depth: u32,
        position: usize,
    ) -> Result<Term, Stop> {
        let binding = &mut reading.bindings[position];
        binding.depth = depth;
        reading.items.append(&mut binding.items);
        let name = binding.local.binder.name.clone();
        let (ty, value) = (self.assemble(reading, depth)?, self.assemble(reading, depth)?);
        Ok(Term::binding(name, ty, value, self.assemble(reading, depth + 1)?))
    }
}

impl<'t> Reading<'_, 't> {
    fn write(&mut self, item: Item<'t>) -> Result<(), Stop> {
        push(&mut self.items, item)
    }

    /// Ends the body of the innermost open binder with the `let`s that belong there, the earliest outermost.
    fn write_lets(&mut self) -> Result<(), Stop> {
        if self.unwritten.is_empty() {
            return Ok(());
        }
        let positions = self.unwritten.remove(&self.uses.len()).unwrap_or_default();
        positions.into_iter().rev().try_for_each(|position| self.write(Item::Let(position)))
    }

    /// How many of the open binders must stand around these items.
    fn binders_needed(&self, items: &[Item<'t>]) -> usize {
        let (mut most, mut pending) = (0, vec![items]);
        while let Some(items) = pending.pop() {
            for item in items {
                let needed = match *item {
                    Item::Variable(level) => (level + 1).saturating_sub(self.outer) as usize,
                    Item::Local(position) => self.bindings[position].inside,
                    Item::Let(position) => {
                        pending.push(&self.bindings[position].items);
                        continue;
                    }
                    _ => continue,
                };
                // Any deeper binder is among the items.
                if needed <= self.uses.len() {
                    most = most.max(needed);
                }
            }
        }
        most
    }

    fn inner(&mut self, level: u32) -> Option<&mut u32> {
        self.uses.get_mut(level.checked_sub(self.outer)? as usize)
    }

    fn mention(&mut self, level: u32) -> Item<'t> {
        if let Some(uses) = self.inner(level) {
            *uses = uses.saturating_add(1);
        }
        Item::Variable(level)
    }
}

impl Named<'_> {
    /// None for the variable of a `let`, which means nothing without a context.
    pub fn term(&self) -> Option<Term> {
        Some(match self {
            Self::Local(_) => return None,
            Self::Reference(definition, _) => Term::reference(definition),
            Self::Number(number) => Node::Number((**number).clone()).into(),
            Self::Text(text) => Node::Text((*text).into()).into(),
        })
    }
}
