//! Recursions that need not be run as they are written. Each rule holds by induction on the subject.
//!
//! With dependent types a loop's step may be well typed only because the subject is not empty, as in
//! `f 0 = True; f (n + 1) = cast (1 + cast (f n))`. So no rule may do the step's work at the end.

use rustc_hash::FxHashMap;

use super::loops::delegate;
use super::sink::find_free_variables;
use crate::base::stack::deep;
use crate::compile::native::residual::{
    Arm, Atom, Block, Body, Names, Operation, Operator, Pattern, Variable, atoms,
};
use crate::ir::{Constructor, Primitive};

/// Whether a use of a variable in one branch tells its type in the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Typing {
    /// It does: what is added to anywhere is a number everywhere.
    Simple,
    /// A branch may know more of a type than the code around it, from an index or from a proof.
    Dependent,
}

/// A function that is one `case` on a parameter, with an end and a link. The link calls the function
/// once, on the rest of that parameter and with the others as they are.
struct Recurrence<'a> {
    subject: Variable,
    end: &'a mut Arm,
    link: &'a mut Arm,
    /// The position of the call among the link's steps, its result, and its argument.
    call: usize,
    result: Variable,
    rest: Variable,
}

fn is_one_less(block: &Block, atom: &Atom, than: Variable) -> bool {
    matches!(block.definition(atom), Some(Operation::Simple(Operator::Primitive(Primitive::Subtract), operands))
        if operands[..] == [Atom::Variable(than), Atom::number(1)])
}

/// The subject and the two arms of a block that is one `case` on a number or a list. The end does not
/// read the subject, so it means the same wherever it is moved.
fn split(block: &mut Block) -> Option<(Variable, &mut Arm, &mut Arm)> {
    block.last()?;
    let [(_, Operation::Case(Atom::Variable(subject), arms))] = &mut block.steps[..] else { return None };
    let [end, link] = &mut arms[..] else { return None };
    let is_chain = matches!(end.pattern, Pattern::Zero | Pattern::Constructor(Constructor::Nil, _));
    (is_chain && reads(&end.block, *subject) == 0).then_some((*subject, end, link))
}

fn recurrence<'a>(
    function: Variable,
    parameters: &[Variable],
    block: &'a mut Block,
) -> Option<Recurrence<'a>> {
    let (subject, end, link) = split(block)?;
    let position = parameters.iter().position(|parameter| *parameter == subject)?;
    let call = link.block.steps.iter().position(|(_, operation)| operation.jump_to(function).is_some())?;
    let (result, arguments) = (link.block.steps[call].0, link.block.steps[call].1.jump_to(function)?);
    let rest = arguments[position].variable()?;
    let descends = is_one_less(&link.block, &arguments[position], subject)
        || link.pattern.variables().get(1) == Some(&rest);
    let keeps_others = parameters
        .iter()
        .zip(arguments)
        .all(|(own, given)| *own == subject || given.variable() == Some(*own));
    let is_linear = || link.block.jumps_to(function) == 1 && end.block.jumps_to(function) == 0;
    (descends && keeps_others && is_linear()).then_some(Recurrence { subject, end, link, call, result, rest })
}

/// How often the steps of a block read a variable.
fn reads(block: &Block, wanted: Variable) -> usize {
    let mut count = usize::from(block.result.variable() == Some(wanted));
    block.visit(&mut |_, operation| {
        let results = operation.blocks().filter_map(|block| block.result.variable());
        count += operation.operands().chain(results).filter(|variable| *variable == wanted).count();
    });
    count
}

/// Replaces loops by arithmetic, by `++`, or by nothing.
pub fn solve(body: &mut Body, typing: Typing) -> bool {
    let (mut has_changed, names) = (share_rebuilt(&mut body.block), &mut body.names);
    body.block.visit_loops(&mut |function, parameters, block| {
        let solved = recurrence(function, parameters, block).and_then(|it| closed_form(names, typing, it));
        if let Some(solved) =
            solved.or_else(|| count_down_together(names, typing, function, parameters, block))
        {
            (*block, has_changed) = (solved, true);
        }
    });
    has_changed
}

fn closed_form(
    names: &mut Names,
    typing: Typing,
    Recurrence { subject, end, link, call, result, rest }: Recurrence<'_>,
) -> Option<Block> {
    let (whole, recursive) = (Atom::Variable(subject), Atom::Variable(result));
    let is_number = matches!(end.pattern, Pattern::Zero);
    if reads(&link.block, result) != 1
        || reads(&link.block, rest) != 1
        || reads(&link.block, subject) != usize::from(is_number)
    {
        return None;
    }
    match link.block.last()? {
        Operation::Simple(Operator::Jump(_), _) if link.block.result == recursive => Some(end.block.take()),
        Operation::Simple(Operator::Construct(Constructor::Cons), fields)
            if !is_number
                && fields[..] == [Atom::Variable(link.pattern.variables()[0]), recursive.clone()] =>
        {
            let mut block = end.block.take();
            block.finish(names, Operation::primitive(Primitive::Append, whole, block.result.clone()));
            Some(block)
        }
        Operation::Simple(addition, operands) if is_number && addition.is_addition() => {
            let addition = addition.clone();
            let step = operands[1 - operands.iter().position(|operand| *operand == recursive)?].clone();
            let (mut block, mut taken) = (end.block.take(), link.block.take());
            let start = block.result.clone();
            taken.steps.pop();
            taken.steps.remove(call);
            taken.steps.retain(|(variable, _)| *variable != rest);
            let are_numbers =
                typing == Typing::Simple || matches!((&start, &step), (Atom::Integer(_), Atom::Integer(_)));
            let holds_at_zero = are_numbers && taken.steps.is_empty();
            taken.finish(names, Operation::primitive(Primitive::Multiply, whole.clone(), step));
            taken.finish(names, Operation::primitive(addition, taken.result.clone(), start.clone()));
            if holds_at_zero {
                block.steps.append(&mut taken.steps);
                block.result = taken.result.clone();
            } else {
                block.finish(names, is_zero(whole, Block::new(Vec::new(), start), taken));
            }
            Some(block)
        }
        _ => None,
    }
}

/// A loop that counts two numbers down together, until one is 0, is a comparison and a subtraction.
fn count_down_together(
    names: &mut Names,
    typing: Typing,
    function: Variable,
    parameters: &mut [Variable],
    block: &mut Block,
) -> Option<Block> {
    let calls = block.jumps_to(function);
    let (first, first_ends, link) = split(block)?;
    let (second, second_ends, link) = split(&mut link.block)?;
    let arguments = link.block.last()?.jump_to(function)?;
    let fits = parameters.iter().zip(arguments).all(|(own, given)| {
        if [first, second].contains(own) {
            is_one_less(&link.block, given, *own)
        } else {
            given.variable() == Some(*own)
        }
    });
    let [Some(one), Some(other)] =
        [first, second].map(|it| parameters.iter().position(|parameter| *parameter == it))
    else {
        return None;
    };
    let are_numbers = matches!((&first_ends.pattern, &second_ends.pattern), (Pattern::Zero, Pattern::Zero));
    if calls != 1 || !fits || one == other || !are_numbers {
        return None;
    }
    (parameters[one], parameters[other]) = (names.like(first), names.like(second));
    let [left, right] = [one, other].map(|position| Atom::Variable(parameters[position]));
    let [mut first_ends, mut second_ends] = [first_ends, second_ends].map(|arm| arm.block.take());
    let difference =
        |more: &Atom, less: &Atom| Operation::primitive(Primitive::Subtract, more.clone(), less.clone());
    second_ends.steps.insert(0, (first, difference(&left, &right)));
    if typing == Typing::Simple {
        first_ends.steps.insert(0, (second, difference(&right, &left)));
        return Some(compare(names, [left, right], [first_ends, second_ends]));
    }
    // The second is known to be a number only where the first is not 0, so that test stays.
    let (mut again, mut arguments) = (Block::new(Vec::new(), Atom::ERASED), atoms(parameters));
    again.finish(names, difference(&right, &left));
    (arguments[one], arguments[other]) = (Atom::number(0), again.result.clone());
    again.finish(names, Operation::Simple(Operator::Jump(function), arguments));
    first_ends.steps.insert(0, (second, Operation::copy(right.clone())));
    let positive = compare(names, [left.clone(), right], [again, second_ends]);
    let mut solved = Block::new(Vec::new(), Atom::ERASED);
    solved.finish(names, is_zero(left, first_ends, positive));
    Some(solved)
}

/// The first block if `left ≤ right`, and otherwise the second.
fn compare(names: &mut Names, [left, right]: [Atom; 2], blocks: [Block; 2]) -> Block {
    let arms = [true, false].into_iter().zip(blocks);
    let arms = arms.map(|(outcome, block)| Arm { pattern: Pattern::boolean(outcome), block }).collect();
    let mut block = Block::new(Vec::new(), Atom::ERASED);
    block.finish(names, Operation::primitive(Primitive::LessOrEqual, left, right));
    block.finish(names, Operation::Case(block.result.clone(), arms));
    block
}

fn is_zero(number: Atom, zero: Block, positive: Block) -> Operation {
    let arms = [(Pattern::Zero, zero), (Pattern::Positive, positive)];
    Operation::Case(number, arms.map(|(pattern, block)| Arm { pattern, block }).into())
}

/// A recursion on a number that always needs its result runs from 0 upwards instead, in constant space.
pub fn iterate(body: &mut Body) -> bool {
    let (names, mut has_changed) = (&mut body.names, false);
    body.block.visit_loops(&mut |function, parameters, block| {
        let Some(Recurrence { subject, end, link, call, result, rest }) =
            recurrence(function, parameters, block)
        else {
            return;
        };
        if !matches!(end.pattern, Pattern::Zero) || link.block.result == Atom::Variable(result) {
            return;
        }
        let mut step = link.block.clone();
        step.steps.remove(call);
        find_free_variables(&mut step);
        if step.free.get(&result) != Some(&true) {
            return;
        }
        let (mut start, inner, counter, limit) =
            (end.block.take(), names.fresh(), names.like(subject), names.like(subject));
        let (count, counts_up) =
            (Atom::Variable(counter), reads(&step, subject) > 1 || reads(&step, rest) > 0);
        let primitive = if counts_up { Primitive::Add } else { Primitive::Subtract };
        step.steps.insert(0, (subject, Operation::primitive(primitive, count.clone(), Atom::number(1))));
        step.finish(
            names,
            Operation::Simple(Operator::Jump(inner), vec![Atom::Variable(subject), step.result.clone()]),
        );

        let mut body = Block::new(Vec::new(), count.clone());
        let (patterns, first) = if counts_up {
            body.finish(names, Operation::primitive(Primitive::Equal, count, Atom::Variable(limit)));
            ([true, false].map(Pattern::boolean), Atom::number(0))
        } else {
            ([Pattern::Zero, Pattern::Positive], Atom::Variable(limit))
        };
        let arms = patterns.into_iter().zip([Block::new(Vec::new(), Atom::Variable(result)), step]);
        body.finish(
            names,
            Operation::Case(
                body.result.clone(),
                arms.map(|(pattern, block)| Arm { pattern, block }).collect(),
            ),
        );
        let arguments = vec![first, start.result.clone()];
        delegate(names, &mut start, inner, (vec![counter, result], body), arguments);
        parameters
            .iter_mut()
            .filter(|parameter| **parameter == subject)
            .for_each(|parameter| *parameter = limit);
        (*block, has_changed) = (start, true);
    });
    has_changed
}

type Definitions<'a> = FxHashMap<Variable, (&'a Operator, &'a [Atom])>;

/// A Church fold can see the rest of its subject only by building it again, as `pred` does with the pair
/// `(n, n - 1)`. Then `first (f y)` is just `y`, and with that replaced the call is often dead.
fn share_rebuilt(root: &mut Block) -> bool {
    let (mut definitions, mut functions) = (Definitions::default(), Vec::new());
    root.visit(&mut |variable, operation| match operation {
        Operation::Simple(operator, operands) => definitions.extend([(variable, (operator, &operands[..]))]),
        Operation::Function(parameters, block) => functions.push((variable, parameters, block)),
        _ => {}
    });
    let mut known: FxHashMap<(Variable, usize), bool> = FxHashMap::default();
    let functions: FxHashMap<_, _> =
        functions.into_iter().map(|(function, parameters, block)| (function, (parameters, block))).collect();
    let mut replacements = FxHashMap::default();
    for variable in definitions.keys() {
        let Some((function, part, argument)) = part_of_call(&definitions, &Atom::Variable(*variable)) else {
            continue;
        };
        let rebuilds = || {
            let Some((parameters, block)) = functions.get(&function) else { return false };
            matches!(block.last(), Some(Operation::Case(subject, arms)) if subject.variable() == Some(parameters[0])
                && arms.iter().all(|arm| rebuilds(&definitions, (function, part), subject, arm, &arm.block)))
        };
        if *known.entry((function, part)).or_insert_with(rebuilds) {
            replacements.insert(*variable, argument.clone());
        }
    }
    root.visit_mut(&mut |variable, operation| {
        if let Some(argument) = replacements.get(&variable) {
            *operation = Operation::copy(argument.clone());
        }
    });
    !replacements.is_empty()
}

/// The function, the part and the argument, if an atom is a part of what a function of one argument gave.
fn part_of_call<'a>(definitions: &Definitions<'a>, atom: &Atom) -> Option<(Variable, usize, &'a Atom)> {
    let (Operator::Field(_, _, part), [tuple]) = definitions.get(&atom.variable()?)? else { return None };
    let (Operator::Jump(function), [argument]) = definitions.get(&tuple.variable()?)? else { return None };
    Some((*function, *part, argument))
}

/// Whether a part of this block's result is the subject, supposing that it is so for smaller subjects.
fn rebuilds(
    definitions: &Definitions<'_>,
    (function, part): (Variable, usize),
    subject: &Atom,
    arm: &Arm,
    block: &Block,
) -> bool {
    if let Some(Operation::Case(_, arms)) = block.last() {
        return arms
            .iter()
            .all(|inner| deep(|| rebuilds(definitions, (function, part), subject, arm, &inner.block)));
    }
    let definition = |atom: &Atom| atom.variable().and_then(|variable| definitions.get(&variable)).copied();
    let Some(built) = definition(&block.result)
        .and_then(|(operator, parts)| matches!(operator, Operator::Construct(_)).then(|| parts.get(part))?)
    else {
        return false;
    };
    let recursed = |atom: &Atom| {
        part_of_call(definitions, atom)
            .filter(|found| (found.0, found.1) == (function, part))
            .map(|found| found.2)
    };
    match (&arm.pattern, definition(built)) {
        _ if built == subject || arm.pattern.constant().as_ref() == Some(built) => true,
        (Pattern::Constructor(wanted, variables), Some((Operator::Construct(constructor), fields))) => {
            let is_same = |(field, variable): (&Atom, &Variable)| {
                recursed(field).unwrap_or(field).variable() == Some(*variable)
            };
            wanted == constructor
                && fields.len() == variables.len()
                && fields.iter().zip(variables).all(is_same)
        }
        (Pattern::Positive, Some((Operator::Primitive(Primitive::Add), [below, one])))
            if *one == Atom::number(1) =>
        {
            let one_less =
                (&Operator::Primitive(Primitive::Subtract), &[subject.clone(), Atom::number(1)][..]);
            recursed(below).and_then(definition) == Some(one_less)
        }
        _ => false,
    }
}
