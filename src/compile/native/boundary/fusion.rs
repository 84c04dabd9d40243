//! Moves the test of a list into the loop that walks it, since a second walk would double the time of a fold.
//!
//! The loop tests each element before it computes with it, and the rest of the list before it ends early. Where a test
//! fails it gives the atom `refused`. A right result may be that atom too, so the export then runs the whole test.

use super::test::{self, Predicates};
use crate::base::stack::deep;
use crate::compile::native::builder::Builder;
use crate::compile::native::form::Form;
use crate::compile::native::residual::{
    Arm, Atom, Block, Body, Names, Operation, Operator, Pattern, Variable,
};
use crate::compile::native::writer::Writer;
use crate::ir::{Constructor, FunctionId};

/// Each may get a test, and a loop with more does enough beside which one more walk is slight.
const MOST_LEAVES: usize = 32;

/// `body` is that of an export, and `list` a parameter of this form. Gives whether anything changed.
pub fn fuse(
    writer: &mut Writer,
    predicates: &mut Predicates,
    body: &mut Body,
    list: Variable,
    form: &Form,
) -> bool {
    let mut attempt = || {
        let element = form.element().filter(|_| form.data().is_some_and(|data| data.opaque.is_none()))?;
        let predicate = predicates.of(form)?;
        let uses = body.uses();
        // The test is one use and the loop the other. A refused call must not have called a fun.
        if uses[list] != 2 || !writer.is_self_contained(body) {
            return None;
        }
        let Site { verdict, refusal, result, function, position } = Site::find(&body.block, list, predicate)?;
        let mut found = None;
        body.block.visit(&mut |variable, operation| match operation {
            Operation::Function(parameters, block) if variable == function => {
                found = Some((parameters[position], block.clone()));
            }
            _ => {}
        });
        let (parameter, mut block) = found?;
        let leaves = block.leaves(MOST_LEAVES)?;
        let tail_calls = leaves.iter().filter_map(|leaf| leaf.last()?.jump_to(function)).count();
        if uses[verdict] != 1 || uses[function] != tail_calls + 1 {
            return None;
        }
        let names = &mut body.names;
        Weaver { writer, predicates, names, element, predicate, function, position }
            .block(&mut block, &[parameter])?;

        let (given, mut again) = (names.like(result), Block::new(Vec::new(), Atom::ERASED));
        again.finish(names, Operation::Simple(Operator::Call(predicate), vec![Atom::Variable(list)]));
        let kept = || Block::new(Vec::new(), Atom::Variable(given));
        let again = choose(names, again, kept(), refusal);
        let arms = vec![
            Arm { pattern: Pattern::Constructor(refused(), Vec::new()), block: again },
            Arm { pattern: Pattern::Any, block: kept() },
        ];
        let (mut woven, mut check) = (Some(block), Some(Operation::Case(Atom::Variable(given), arms)));
        each_block(&mut body.block, &mut |block| {
            for (variable, mut operation) in std::mem::take(&mut block.steps) {
                match &mut operation {
                    Operation::Function(_, block) if variable == function => {
                        *block = woven.take().unwrap_or(block.take())
                    }
                    _ if variable == verdict => operation = Operation::copy(Atom::boolean(true)),
                    _ if variable == result
                        && let Some(check) = check.take() =>
                    {
                        block.steps.push((given, std::mem::replace(&mut operation, check)));
                    }
                    _ => {}
                }
                block.steps.push((variable, operation));
            }
        });
        Some(())
    };
    attempt().is_some()
}

fn refused() -> Constructor {
    Constructor::Named("refused".into())
}

fn each_block(block: &mut Block, change: &mut impl FnMut(&mut Block)) {
    for (_, operation) in &mut block.steps {
        operation.blocks_mut().for_each(|inner| deep(|| each_block(inner, change)));
    }
    change(block);
}

/// Goes on from a block that gives a boolean.
fn choose(names: &mut Names, mut test: Block, then: Block, otherwise: Block) -> Block {
    let arms = [(true, then), (false, otherwise)]
        .map(|(value, block)| Arm { pattern: Pattern::boolean(value), block });
    test.finish(names, Operation::Case(test.result.clone(), arms.into()));
    test
}

/// Where an export tests a list and gives it to a loop, both on the one path that refuses nothing.
struct Site {
    verdict: Variable,
    refusal: Block,
    result: Variable,
    function: Variable,
    /// Of the list among the loop's parameters.
    position: usize,
}

impl Site {
    fn find(mut block: &Block, list: Variable, predicate: FunctionId) -> Option<Self> {
        let (list, mut test) = (Atom::Variable(list), None);
        loop {
            for (result, operation) in &block.steps {
                if let Operation::Simple(Operator::Jump(function), arguments) = operation
                    && let Some(position) = arguments.iter().position(|argument| *argument == list)
                {
                    let (verdict, refusal) = test?;
                    return Some(Self { verdict, refusal, result: *result, function: *function, position });
                }
            }
            let Some(Operation::Case(subject, arms)) = block.last() else { return None };
            let fails =
                |arm: &&Arm| matches!(&arm.block.steps[..], [(_, Operation::Simple(Operator::Fail(_), _))]);
            let (failing, going_on): (Vec<_>, Vec<_>) = arms.iter().partition(fails);
            let ([refusal, ..], [next]) = (&failing[..], &going_on[..]) else { return None };
            if let Some(Operation::Simple(Operator::Call(callee), arguments)) = block.definition(subject)
                && (*callee, &arguments[..]) == (predicate, std::slice::from_ref(&list))
            {
                test = Some((subject.variable()?, refusal.block.clone()));
            }
            block = &next.block;
        }
    }
}

struct Weaver<'a> {
    writer: &'a mut Writer,
    predicates: &'a mut Predicates,
    names: &'a mut Names,
    element: &'a Form,
    predicate: FunctionId,
    function: Variable,
    position: usize,
}

impl Weaver<'_> {
    /// `tails` are the loop's list and those of its tails that have been reached. The elements before the last of
    /// them have been tested. None if the block reads a tail in any other way than to match it or to go round again.
    fn block(&mut self, block: &mut Block, tails: &[Variable]) -> Option<()> {
        let untested = Atom::Variable(*tails.last()?);
        if block.jumps_to(self.function) == 0 {
            if block.result != Atom::Constant(refused()) {
                let mut test = Block::new(Vec::new(), Atom::ERASED);
                test.finish(self.names, Operation::Simple(Operator::Call(self.predicate), vec![untested]));
                *block = choose(self.names, test, block.take(), refusal());
            }
            return Some(());
        }
        let is_tail = |atom: &Atom| atom.variable().is_some_and(|variable| tails.contains(&variable));
        let ((_, last), earlier) = block.steps.split_last_mut()?;
        if earlier.iter().any(|(_, operation)| reads(operation, tails)) {
            return None;
        }
        match last {
            Operation::Case(subject, arms) if *subject == untested => {
                for Arm { pattern, block } in arms.iter_mut() {
                    match pattern {
                        // Were it to go round again, that would be with a list of its own, of any type.
                        Pattern::Constructor(Constructor::Nil, _) if block.jumps_to(self.function) == 0 => {}
                        Pattern::Constructor(Constructor::Cons, fields) => {
                            deep(|| self.block(block, &[tails, &[fields[1]]].concat()))?;
                            let test = self.test(fields[0]);
                            *block = choose(self.names, test, block.take(), refusal());
                        }
                        _ => return None,
                    }
                }
                arms.push(Arm { pattern: Pattern::Any, block: refusal() });
                Some(())
            }
            Operation::Case(subject, arms) if !is_tail(subject) => {
                arms.iter_mut().try_for_each(|arm| deep(|| self.block(&mut arm.block, tails)))
            }
            _ => {
                let mut arguments = last.jump_to(self.function)?.iter().enumerate();
                arguments.all(|(position, it)| is_tail(it) == (position == self.position)).then_some(())
            }
        }
    }

    fn test(&mut self, head: Variable) -> Block {
        let mut builder = Builder::default();
        builder.names = std::mem::take(self.names);
        let (element, head) = (self.element, Atom::Variable(head));
        let verdict =
            test::of_element(self.writer, self.predicates, &mut builder, self.predicate, element, head);
        let Body { block, names, .. } = builder.finish(Vec::new(), verdict);
        *self.names = names;
        block
    }
}

fn refusal() -> Block {
    Block::new(Vec::new(), Atom::Constant(refused()))
}

fn reads(operation: &Operation, variables: &[Variable]) -> bool {
    let in_block = |block: &Block| {
        block.result.variable().is_some_and(|result| variables.contains(&result))
            || block.steps.iter().any(|(_, inner)| deep(|| reads(inner, variables)))
    };
    operation.operands().any(|operand| variables.contains(&operand)) || operation.blocks().any(in_block)
}
