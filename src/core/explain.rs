//! Turns the kernel's rejections into messages. Types keep their references and are cut to a size
//! that a person can read, however large they are.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::print::print_marked;
use super::{Style, token};
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::watch::{ALLOWED_MEMORY, Cancelled};
use crate::kernel::{
    Binder, Budget, Head, List, Machine, Name, Named, NoEliminator, Node, Reason, Step, Stop, Term, Thunk,
    Value,
};

/// The nodes of a type that are shown, and the steps spent on any one question about it.
const SIZE: usize = 120;
const FUEL: u64 = 200_000;
/// How many columns of a type are shown, and how far in its marked part may start.
const WIDTH: usize = 300;
const LEAD: usize = 70;

/// `names` are those in scope at the fault, the outermost first. The caller adds the place.
pub fn explain<'t>(machine: &mut Machine<'t>, names: &[Name], reason: Reason<'t>) -> Diagnostic {
    // What is cut prints as a variable, bound outside all the others.
    let depth = names.len() as u32;
    let names: Vec<Name> = [Name::from("…")].into_iter().chain(names.iter().cloned()).collect();
    let mut explainer = Explainer { machine, names, size: 0, marked: None };
    match reason {
        Reason::Mismatch { expected, found, .. } => explainer.mismatch(depth, expected, found),
        Reason::NotAFunction(ty) => {
            Diagnostic::rejected("this is not a function, yet it is given an argument")
                .coded(Code::Arity)
                .note(explainer.line("its type is ", depth, ty, None))
        }
        Reason::NotAType(ty) => Diagnostic::rejected("this is not a type")
            .coded(Code::NotAType)
            .note(explainer.line("its type should be a sort such as `*`, but is ", depth, ty, None)),
        Reason::UntypedSort(level) => {
            Diagnostic::rejected(format!("`{}` has no type", Style::Unicode.sort(level)))
                .coded(Code::Universe)
        }
        Reason::Unbound => Diagnostic::rejected("unbound variable"),
        Reason::OtherUniverses => {
            Diagnostic::rejected("this was checked under another hierarchy").coded(Code::Universe)
        }
        Reason::Stopped(stop) => stop.into(),
    }
}

impl From<NoEliminator> for Diagnostic {
    fn from(cause: NoEliminator) -> Self {
        match cause {
            NoEliminator::OutOfReach => {
                Self::rejected("this type cannot be eliminated into that sort").coded(Code::OutOfReach)
            }
            NoEliminator::IllTyped => Self::rejected("the kernel cannot write an eliminator for this type")
                .note("this is a fault in henk; please report it, with the type's declaration"),
            NoEliminator::Stopped(stop) => stop.into(),
        }
    }
}

impl From<Stop> for Diagnostic {
    fn from(stop: Stop) -> Self {
        let advice = "if the work is meant to be this large, raise the budget with `--fuel STEPS`";
        match stop {
            Stop::Fuel => Self::limit("ran out of steps").note(advice),
            Stop::Memory if ALLOWED_MEMORY.is_some() => Self::limit("ran out of memory")
                .note(advice)
                .note("a `ulimit` on data or address space is in force, and may have to be raised too"),
            Stop::Memory => Self::limit("ran out of memory").note(advice),
            Stop::Interrupted => Self::limit("interrupted"),
        }
    }
}

impl From<Cancelled> for Stop {
    fn from(cause: Cancelled) -> Self {
        match cause {
            Cancelled::Memory => Self::Memory,
            Cancelled::Interrupted => Self::Interrupted,
        }
    }
}

impl From<Cancelled> for Diagnostic {
    fn from(cause: Cancelled) -> Self {
        Stop::from(cause).into()
    }
}

struct Explainer<'a, 't> {
    machine: &'a mut Machine<'t>,
    names: Vec<Name>,
    size: usize,
    marked: Option<Term>,
}

type Pair<'t> = [Thunk<'t>; 2];

impl<'t> Explainer<'_, 't> {
    fn mismatch(&mut self, depth: u32, expected: Thunk<'t>, found: Thunk<'t>) -> Diagnostic {
        let mut pair = [expected, found];
        let mut problem = Diagnostic::rejected("type mismatch").coded(Code::TypeMismatch);
        let (path, differing) = self.difference(depth, pair.clone());
        let shown = self.show_pair(depth, &pair, &path);
        problem = problem.note(shown.join("\n"));
        if shown[0].split_once(' ').map(|(_, ty)| ty.trim())
            == shown[1].trim_start().split_once(' ').map(|(_, ty)| ty.trim())
        {
            problem = problem.note("they print alike; two roots may each have a term of the same name");
        }
        // One unfolding says more than two names do, where both sides are no more than names.
        if path.is_empty() && self.unfold_to_differ(&mut pair, differing) {
            let (path, _) = self.difference(depth, pair.clone());
            problem =
                problem.note(format!("which unfold to\n{}", self.show_pair(depth, &pair, &path).join("\n")));
        }
        problem
    }

    fn show_pair(&mut self, depth: u32, pair: &Pair<'t>, path: &[Step]) -> [String; 2] {
        let path = (!path.is_empty()).then_some(path);
        [
            self.line("expected ", depth, pair[0].clone(), path),
            self.line("   found ", depth, pair[1].clone(), path),
        ]
    }

    /// Unfolds a side that is folded when the other is not, since the reader cannot compare them otherwise.
    fn unfold_to_differ(&mut self, pair: &mut Pair<'t>, values: Option<[Value<'t>; 2]>) -> bool {
        let (side, folded) = match values {
            Some([folded @ Value::Folded(_), Value::Pi(..)]) => (0, folded),
            Some([Value::Pi(..), folded @ Value::Folded(_)]) => (1, folded),
            _ => return false,
        };
        self.refuel().unfold(folded).map(|value| pair[side] = value.into()).is_ok()
    }

    /// The way to the first part in which two unequal values differ, and the values there.
    fn difference(&mut self, mut depth: u32, mut pair: Pair<'t>) -> (Vec<Step>, Option<[Value<'t>; 2]>) {
        let mut path = Vec::new();
        while path.len() < SIZE {
            let [Ok(left), Ok(right)] = pair.map(|thunk| self.refuel().force(thunk)) else {
                break;
            };
            pair = match (&left, &right) {
                (Value::Pi(left, left_scope), Value::Pi(right, right_scope))
                | (Value::Lambda(left, left_scope), Value::Lambda(right, right_scope)) => {
                    let [left, right] =
                        [self.open(depth, left, left_scope), self.open(depth, right, right_scope)];
                    let domains = [left.0, right.0];
                    if self.are_equal(depth, &domains) {
                        path.push(Step::Body);
                        depth += 1;
                        [left.1, right.1]
                    } else {
                        path.push(Step::Domain);
                        domains
                    }
                }
                _ => match self.differing_argument(depth, &left, &right) {
                    Some((from_end, arguments)) => {
                        path.extend(std::iter::repeat_n(Step::Function, from_end).chain([Step::Argument]));
                        arguments
                    }
                    None => return (path, Some([left, right])),
                },
            };
        }
        (path, None)
    }

    fn differing_argument(
        &mut self,
        depth: u32,
        left: &Value<'t>,
        right: &Value<'t>,
    ) -> Option<(usize, Pair<'t>)> {
        let (left, right) = match (left, right) {
            (Value::Rigid(left_head, left), Value::Rigid(right_head, right)) if left_head == right_head => {
                (left, right)
            }
            (Value::Folded(left), Value::Folded(right)) if left.head == right.head => {
                (&left.arguments, &right.arguments)
            }
            _ => return None,
        };
        if left.len() != right.len() || left.len() as usize > SIZE {
            return None;
        }
        let pairs = left.to_vec().into_iter().zip(right.to_vec()).map(Pair::from);
        (0..left.len() as usize).rev().zip(pairs).find(|(_, pair)| !self.are_equal(depth, pair))
    }

    fn are_equal(&mut self, depth: u32, [left, right]: &Pair<'t>) -> bool {
        self.refuel().convertible(depth, left.clone(), right.clone()) == Ok(true)
    }

    fn open(&mut self, depth: u32, binder: &'t Binder, scope: &List<'t>) -> (Thunk<'t>, Thunk<'t>) {
        let inner = scope.clone().push(Thunk::variable(depth));
        (self.machine.delay(&binder.domain, scope), self.machine.delay(&binder.body, &inner))
    }

    fn refuel(&mut self) -> &mut Machine<'t> {
        self.machine.refuel(Budget { fuel: FUEL, watch: &|| Ok(()) });
        self.machine
    }

    /// A value after a label, with carets on a second line under the part that `path` leads to.
    fn line(&mut self, label: &str, depth: u32, thunk: Thunk<'t>, path: Option<&[Step]>) -> String {
        (self.size, self.marked) = (0, None);
        let term = self.sketch(depth, thunk, path);
        let (text, mark) = print_marked(&self.names, &term, Style::Unicode, self.marked.as_ref());
        let (text, mark) = excerpt(&text, mark);
        let Some(mark) = mark else {
            return format!("{label}{text}");
        };
        let indent = " ".repeat(label.width() + text[..mark.start].width());
        format!("{label}{text}\n{indent}{}", "^".repeat(text[mark].width()))
    }

    /// As much of a value as there is room for, and all of the way along `path`.
    fn sketch(&mut self, depth: u32, thunk: Thunk<'t>, path: Option<&[Step]>) -> Term {
        let cut = Term::variable(depth);
        if path.is_some_and(<[Step]>::is_empty) {
            self.size = self.size.min(SIZE / 2);
        } else if self.size >= SIZE && path.is_none() {
            return cut;
        }
        self.size += 1;
        let term = match self.refuel().force(thunk) {
            Err(_) => cut,
            Ok(Value::Sort(level)) => Term::sort(level),
            Ok(Value::Lambda(binder, scope)) => {
                Node::Lambda(self.sketch_binder(depth, binder, &scope, path)).into()
            }
            Ok(Value::Pi(binder, scope)) => Node::Pi(self.sketch_binder(depth, binder, &scope, path)).into(),
            Ok(Value::Folded(folded)) => {
                self.sketch_call(depth, short(&folded.head, cut), &folded.arguments, path)
            }
            Ok(Value::Rigid(head, arguments)) => {
                let head = match head {
                    Head::Variable(level) if level < depth => Term::variable(depth - 1 - level),
                    Head::Constant(constant) => Term::reference(constant),
                    Head::Variable(_) | Head::Misapplied => cut,
                };
                self.sketch_call(depth, head, &arguments, path)
            }
        };
        if path.is_some_and(<[Step]>::is_empty) {
            self.marked = Some(term.clone());
        }
        term
    }

    fn sketch_binder(
        &mut self,
        depth: u32,
        binder: &'t Binder,
        scope: &List<'t>,
        path: Option<&[Step]>,
    ) -> Binder {
        let (domain, body) = self.open(depth, binder, scope);
        let domain = self.sketch(depth, domain, path.and_then(|path| path.strip_prefix(&[Step::Domain])));
        let body = self.sketch(depth + 1, body, path.and_then(|path| path.strip_prefix(&[Step::Body])));
        Binder { name: binder.name.clone(), domain, body }
    }

    fn sketch_call(&mut self, depth: u32, head: Term, arguments: &List<'t>, path: Option<&[Step]>) -> Term {
        let from_end = path.map(|path| path.iter().take_while(|step| **step == Step::Function).count());
        let arguments = (0..arguments.len() as usize).rev().zip(arguments.to_vec()).take(SIZE);
        head.apply(arguments.map(|(position, argument)| {
            let path = path.filter(|_| from_end == Some(position));
            self.sketch(
                depth,
                argument,
                path.and_then(|path| path[position..].strip_prefix(&[Step::Argument])),
            )
        }))
    }
}

/// A head, unless it is a literal too long to show.
fn short(head: &Named<'_>, cut: Term) -> Term {
    match head {
        Named::Number(number) if number.bits() > 4 * WIDTH as u64 => cut,
        Named::Text(text) if token::quoted(text, false).len() > 4 * WIDTH => cut,
        _ => head.term().unwrap_or(cut),
    }
}

/// The part of a long line that holds the mark.
fn excerpt(text: &str, mark: Option<Range<usize>>) -> (String, Option<Range<usize>>) {
    let before = &text[..mark.as_ref().map_or(0, |mark| mark.start)];
    let start = before
        .char_indices()
        .nth_back(LEAD + 10)
        .and(before.char_indices().nth_back(LEAD))
        .map_or(0, |(at, _)| at);
    let end = text[start..].char_indices().nth(WIDTH).map_or(text.len(), |(at, _)| start + at);
    let (lead, trail) = (if start > 0 { "…" } else { "" }, if end < text.len() { "…" } else { "" });
    let moved = |offset: usize| offset.min(end) - start + lead.len();
    (format!("{lead}{}{trail}", &text[start..end]), mark.map(|mark| moved(mark.start)..moved(mark.end)))
}
