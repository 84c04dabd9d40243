//! Names the types that a term shares, before the kernel sees it. The kernel checks a term as a tree, and
//! where sixty `let`s that each double a type have been unfolded, that tree has 2^60 leaves.

use rustc_hash::FxHashMap;

use super::{Context, Result, Stage};
use crate::base::stack::deep;
use crate::surface::term::{Local, Node, Term, Variable};

/// In nodes of the tree. A term is left alone unless it is large, and far larger than its graph.
const LARGE: u32 = 1 << 16;
const SMALL: u32 = 1 << 6;

#[derive(Default)]
struct Named {
    /// The inner first.
    lets: Vec<Local>,
    /// What stands for a part, by its address. The part is held so that the address stays its own.
    done: FxHashMap<usize, [Term; 2]>,
}

impl Context<'_> {
    /// An equal term, with a `let` for each large type that it shares.
    pub(super) fn with_shared_types(&mut self, term: &Term) -> Result<Term> {
        if term.size() < LARGE {
            return Ok(term.clone());
        }
        let mut graph = 0u32;
        term.visit(&mut |part| {
            graph = graph.saturating_add(1);
            part.size() > SMALL
        });
        if graph > term.size() / 1024 { Ok(term.clone()) } else { self.share(&term.unmarked()) }
    }

    fn share(&mut self, term: &Term) -> Result<Term> {
        self.scoped(|this| {
            let mut named = Named::default();
            let body = this.name_parts(term, &mut named)?;
            Ok(this.lets(&named.lets, body))
        })
    }

    /// A part that mentions a binder inside the term waits until that binder is opened.
    fn name_parts(&mut self, whole: &Term, named: &mut Named) -> Result<Term> {
        self.step()?;
        let mut outcome = Ok(());
        let term = whole.rewrite(&mut |part, _| match part.size() {
            ..=SMALL => Some(part.clone()),
            _ if part.is(whole) || part.loose() > 0 => None,
            _ => Some(
                deep(|| self.name(part, named))
                    .map_err(|problem| outcome = Err(problem))
                    .unwrap_or(part.clone()),
            ),
        });
        outcome?;
        match term.node() {
            _ if term.size() < LARGE => Ok(term),
            Node::Apply(function, argument) => Ok(self.share(function)?.apply([self.share(argument)?])),
            Node::Lambda(binder) | Node::Pi(binder) | Node::Let(binder, _) => {
                self.scoped(|mut this| this.map_binder(&term, binder, |this, part| this.share(part)))
            }
            _ => Ok(term),
        }
    }

    /// Only a type is named, since a `let` of a value would be computed even where the value is not needed.
    fn name(&mut self, part: &Term, named: &mut Named) -> Result<Term> {
        if let Some([_, known]) = named.done.get(&part.address()) {
            return Ok(known.clone());
        }
        let mut term = self.name_parts(part, named)?;
        if let Some(level) = self.level_of(&term)? {
            named.lets.push(
                self.scope.bind(Variable { value: Some(term), ..Variable::hidden("T", Term::sort(level)) }),
            );
            term = named.lets[named.lets.len() - 1].term();
        }
        named.done.insert(part.address(), [part.clone(), term.clone()]);
        Ok(term)
    }
}
