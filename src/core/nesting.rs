//! How deep a text is nested, told from its tokens alone. A recursive parser would spend gigabytes of stack
//! on finding out that a text is too deep; this spends a few bytes a level.
//!
//! Each way of nesting is counted apart. In a text that does not parse, the counts may be too low.

use crate::base::diagnostic::Diagnostic;
use crate::base::watch;

/// The most brackets, binders or arguments that may stand one inside another: a million and some.
pub const MAXIMUM_DEPTH: u32 = 1 << 20;

pub fn too_deep(limit: u32) -> Diagnostic {
    Diagnostic::limit(format!("this term is nested more than {limit} deep"))
}

/// What a token does to the depth.
#[derive(Clone, Copy)]
pub enum Step {
    Open(Enclosure),
    /// Ends the innermost bracket or keyword, and any branches in it.
    Close,
    /// Puts the rest of the term one level down, as an arrow does.
    Bind,
    Operand,
    Operator,
    /// Ends a term, and starts one that nests under it, as the comma in `(a, b, c)` does.
    Item,
    /// Ends a term, and starts one beside it, as `then` does.
    Sibling,
    /// Ends any branches that are open.
    EndBranches,
    /// Ends the branches inside the outermost that are open.
    Outdent,
    /// Starts a declaration, which is inside nothing.
    Restart,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Enclosure {
    Bracket,
    /// From `let` to `in`, say.
    Keyword,
    /// They have no token of their own to end them.
    Branches,
}

pub struct Nesting {
    limit: u32,
    /// The levels around the current one, each with the enclosure that was opened in it.
    outer: Vec<(Level, Enclosure)>,
    level: Level,
    /// How many are open of each kind of enclosure.
    open: [u32; 3],
}

#[derive(Clone, Copy, Default)]
struct Level {
    /// With those of the levels around it.
    binders: u32,
    operands: u32,
    operators: u32,
    items: u32,
}

impl Nesting {
    pub fn new(limit: u32) -> Self {
        Self { limit, outer: Vec::new(), level: Level::default(), open: [0; 3] }
    }

    /// Takes the steps of one token, and says whether the text is too deep there.
    pub fn exceeds(&mut self, steps: &[Step]) -> bool {
        watch::checkpoint();
        steps.iter().for_each(|step| self.take(*step));
        let Level { binders, operands, operators, items } = self.level;
        let arguments = operands.saturating_sub(1);
        [binders, arguments, operators, items].iter().chain(&self.open).any(|count| *count > self.limit)
    }

    fn take(&mut self, step: Step) {
        let Level { binders, operands, operators, items } = self.level;
        match step {
            Step::Open(enclosure) => {
                watch::push(&mut self.outer, (self.level, enclosure));
                self.open[enclosure as usize] += 1;
                self.level = Level { binders, ..Level::default() };
            }
            Step::Close => {
                self.take(Step::EndBranches);
                self.leave();
            }
            Step::Bind => self.level = Level { binders: binders + 1, items, ..Level::default() },
            Step::Operand => self.level.operands = operands + 1,
            Step::Operator => self.level = Level { binders, operands: 0, operators: operators + 1, items },
            Step::Item => {
                self.take(Step::Sibling);
                self.level.items += 1;
            }
            Step::Sibling => {
                let binders = self.outer.last().map_or(0, |(level, _)| level.binders);
                self.level = Level { binders, items, ..Level::default() };
            }
            Step::EndBranches => {
                while matches!(self.outer[..], [.., (_, Enclosure::Branches)]) {
                    self.leave();
                }
            }
            Step::Outdent => {
                while matches!(self.outer[..], [.., (_, Enclosure::Branches), (_, Enclosure::Branches)]) {
                    self.leave();
                }
            }
            Step::Restart => *self = Self::new(self.limit),
        }
    }

    fn leave(&mut self) {
        if let Some((level, enclosure)) = self.outer.pop() {
            self.open[enclosure as usize] -= 1;
            self.level = level;
        }
    }
}
