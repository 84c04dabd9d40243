//! Reading a value back as a term that is β-normal and η-short.
//!
//! Whether a λ is an η-redex is known only after its body has been read, and removing it changes the
//! indices inside. So the value is first written out in postfix order with levels, where removing a
//! λ is two pops, and the indices are worked out afterwards.

use super::budget::push;
use super::evaluate::Mode;
use super::{Binder, Head, List, Machine, Name, Named, Node, Stop, Term, Thunk, Value};
use crate::stack::deep;

enum Item<'t> {
    Leaf(Term),
    Variable(u32),
    /// Follows its function and its argument.
    Apply,
    /// Follows its body and its domain, and binds this level.
    Lambda(&'t Name, u32),
    Pi(&'t Name, u32),
}

struct Reading<'a, 't> {
    /// Which heads stay folded; with `None`, not even the question is asked.
    keep: Option<&'a dyn Fn(&Named<'t>) -> bool>,
    /// The number of variables that were in scope at the start.
    outer: u32,
    items: Vec<Item<'t>>,
    /// How often each of the variables bound since has been written.
    uses: Vec<u32>,
}

impl<'t> Machine<'t> {
    /// The normal form under `depth` binders, with every reference and literal unfolded.
    pub fn normalize(&mut self, depth: u32, thunk: Thunk<'t>) -> Result<Term, Stop> {
        self.read_back(depth, thunk, None)
    }

    /// The normal form under `depth` binders, except that the heads that `keep` picks stay folded.
    pub fn quote(
        &mut self,
        depth: u32,
        thunk: Thunk<'t>,
        keep: &dyn Fn(&Named<'t>) -> bool,
    ) -> Result<Term, Stop> {
        self.read_back(depth, thunk, Some(keep))
    }

    fn read_back(
        &mut self,
        outer: u32,
        thunk: Thunk<'t>,
        keep: Option<&dyn Fn(&Named<'t>) -> bool>,
    ) -> Result<Term, Stop> {
        let mut reading = Reading { keep, outer, items: Vec::new(), uses: Vec::new() };
        self.read(&mut reading, thunk)?;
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
                Value::Folded(folded) => match reading.keep {
                    Some(keep) if keep(&folded.head) => {
                        break (Some(Item::Leaf(folded.head.term())), folded.arguments.clone());
                    }
                    Some(_) => self.step(&folded)?,
                    None => self.unfold(Value::Folded(folded))?,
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
}

impl<'t> Reading<'_, 't> {
    fn write(&mut self, item: Item<'t>) -> Result<(), Stop> {
        push(&mut self.items, item)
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
    pub fn term(&self) -> Term {
        match self {
            Self::Reference(definition, _) => Term::reference(definition),
            Self::Number(number) => Node::Number((**number).clone()).into(),
            Self::Text(text) => Node::Text((*text).into()).into(),
        }
    }
}
