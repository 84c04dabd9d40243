//! Code that answers a question about a value, with what is known of its answer before it runs.

use std::sync::Arc;

use crate::compile::native::code::{Code, Entered, Node, Scope};
use crate::compile::native::layout::{Layout, Shape};
use crate::compile::shape::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// Whether the value has its type: a boolean.
    Holds,
    /// What the variable of this level must be for the value to have its type: `{just, X}` or `nothing`.
    Variable(u32),
    /// Likewise for this index of the value's family.
    Index(usize),
}

/// Whether the answer may be `true` or `{just, X}`, and whether it may be `false` or `nothing`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Outcomes {
    pub may_succeed: bool,
    pub may_fail: bool,
}

impl Outcomes {
    pub const ALWAYS: Self = Self { may_succeed: true, may_fail: false };
    pub const NEVER: Self = Self { may_succeed: false, may_fail: true };
    pub const EITHER: Self = Self { may_succeed: true, may_fail: true };
    const RAISES: Self = Self { may_succeed: false, may_fail: false };

    fn join(self, other: Self) -> Self {
        Self { may_succeed: self.may_succeed || other.may_succeed, may_fail: self.may_fail || other.may_fail }
    }
}

pub struct Answer {
    pub code: Code,
    pub outcomes: Outcomes,
}

fn maybe() -> Arc<Layout> {
    Shape(vec![vec![Kind::Plain], vec![]]).layout()
}

impl Question {
    /// The answer where there is nothing to look at.
    pub fn vacuous(self) -> Answer {
        match self {
            Self::Holds => Answer::boolean(true),
            _ => Answer { code: Node::Construct(maybe(), 1, Vec::new()).into(), outcomes: Outcomes::NEVER },
        }
    }

    /// The answer for a value that cannot have its type. Only arguments are searched, so that ends the call.
    pub fn refuted(self) -> Answer {
        if self == Self::Holds { Answer::boolean(false) } else { Answer::raise() }
    }

    /// The answer for a whole, from those for two of its parts.
    pub fn both(self, scope: &mut Scope, first: Answer, second: Answer) -> Answer {
        match self {
            Self::Holds => first.and(second),
            _ if !second.outcomes.may_succeed || !first.outcomes.may_fail => first,
            _ if !first.outcomes.may_succeed || !second.outcomes.may_fail => second,
            _ => {
                let found = scope
                    .unnamed(Entered::Once, 1, |scope, value| Answer::found(scope.mention(value[0])).code);
                Answer::test(Node::Match(maybe(), first.code, vec![found, second.code]).into())
            }
        }
    }
}

impl Answer {
    pub fn boolean(value: bool) -> Self {
        let code = Node::Construct(Shape::boolean().layout(), usize::from(!value), Vec::new()).into();
        Self { code, outcomes: if value { Outcomes::ALWAYS } else { Outcomes::NEVER } }
    }

    pub fn test(code: Code) -> Self {
        Self { code, outcomes: Outcomes::EITHER }
    }

    pub fn found(value: Code) -> Self {
        Self { code: Node::Construct(maybe(), 0, vec![value]).into(), outcomes: Outcomes::ALWAYS }
    }

    pub fn raise() -> Self {
        let code = Code::refusal(None, "an argument has a constructor that the indices of its type rule out");
        Self { code, outcomes: Outcomes::RAISES }
    }

    pub fn map(self, wrap: impl FnOnce(Code) -> Code) -> Self {
        Self { code: wrap(self.code), outcomes: self.outcomes }
    }

    pub fn matching(layout: &Arc<Layout>, subject: Code, branches: Vec<Self>) -> Self {
        let outcomes =
            branches.iter().fold(Outcomes::RAISES, |outcomes, branch| outcomes.join(branch.outcomes));
        let branches = branches.into_iter().map(|branch| branch.code).collect();
        Self { code: Node::Match(layout.clone(), subject, branches).into(), outcomes }
    }

    /// Goes on from a search: `with` is a λ of what was found, and `without` is for a search that may fail.
    pub fn then(self, with: Self, without: Option<Self>) -> Self {
        match without {
            Some(without) => Self::matching(&maybe(), self.code, vec![with, without]),
            None => Self::matching(&Arc::new(Layout(maybe().0[..1].to_vec())), self.code, vec![with]),
        }
    }

    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        match self.constant() {
            Some(true) => then,
            Some(false) => otherwise,
            None => {
                let taken =
                    |is_taken, branch: &Self| if is_taken { branch.outcomes } else { Outcomes::RAISES };
                let outcomes =
                    taken(self.outcomes.may_succeed, &then).join(taken(self.outcomes.may_fail, &otherwise));
                Self { code: self.code.choose(then.code, otherwise.code), outcomes }
            }
        }
    }

    pub fn and(self, other: Self) -> Self {
        if other.constant() == Some(true) { self } else { self.choose(other, Self::boolean(false)) }
    }

    pub fn or(self, other: Self) -> Self {
        if other.constant() == Some(false) { self } else { self.choose(Self::boolean(true), other) }
    }

    fn constant(&self) -> Option<bool> {
        if let Node::Construct(_, position, _) = self.code.node() { Some(*position == 0) } else { None }
    }
}
