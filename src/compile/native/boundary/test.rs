//! Code that tells whether an Erlang term has a form. Of a fun it can see only the arity; what the fun
//! returns is tested at each call.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::stack::deep;
use crate::compile::native::bits::{Bits, Unit};
use crate::compile::native::builder::Builder;
use crate::compile::native::form::Form;
use crate::compile::native::layout::{Layout, Tag};
use crate::compile::native::residual::{Arm, Atom, Operator, Pattern, atoms};
use crate::compile::native::writer::Writer;
use crate::ir::{FunctionId, Primitive};

/// A test of this size stands in the loop that runs it, which then needs no call and no stack frame.
const MOST_INLINE: usize = 12;

/// The functions that a module has for tests too large to write out, such as `is_nat_list`.
#[derive(Default)]
pub struct Predicates(FxHashMap<Test, FunctionId>);

/// A form without the names that make no difference to its test.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Test {
    Any,
    Natural,
    Integer,
    Binary(Unit),
    Fun(usize),
    Data(Arc<Layout>, Vec<Vec<Test>>),
    Enclosing(usize),
}

impl Test {
    pub fn of(form: &Form) -> Self {
        deep(|| match form {
            Form::Variable(_) => Self::Any,
            Form::Enclosing(between) => Self::Enclosing(*between),
            Form::Function(signature) if signature.is_fun => Self::Fun(signature.arity()),
            Form::Function(signature) => Self::of(&signature.result),
            Form::Data(data) if data.layout.is_natural() => Self::Natural,
            Form::Data(data) if data.layout.is_signed() => Self::Integer,
            Form::Data(data) if let Some(unit) = data.layout.unit() => Self::Binary(unit),
            Form::Data(data) => {
                let is_tested = data.opaque.as_ref().is_none_or(|opaque| opaque.is_tested);
                let field = |form| if is_tested { Self::of(form) } else { Self::Any };
                let variants = data.variants.iter().map(|it| it.stored().map(field).collect());
                Self::Data(data.layout.clone(), variants.collect())
            }
        })
    }
}

/// Writes the test, and gives the boolean.
pub fn test(
    writer: &mut Writer,
    predicates: &mut Predicates,
    builder: &mut Builder,
    form: &Form,
    subject: Atom,
) -> Atom {
    Tester { writer, predicates, builder, enclosing: &[] }.test(&Test::of(form), form, subject)
}

/// The same for an element of the lists that `predicate` tests, as it is written there.
pub fn of_element(
    writer: &mut Writer,
    predicates: &mut Predicates,
    builder: &mut Builder,
    predicate: FunctionId,
    form: &Form,
    subject: Atom,
) -> Atom {
    Tester { writer, predicates, builder, enclosing: &[predicate] }.test(&Test::of(form), form, subject)
}

impl Predicates {
    pub fn of(&self, form: &Form) -> Option<FunctionId> {
        self.0.get(&Test::of(form)).copied()
    }
}

struct Tester<'a> {
    writer: &'a mut Writer,
    predicates: &'a mut Predicates,
    builder: &'a mut Builder,
    /// The predicates that are being written, the innermost last.
    enclosing: &'a [FunctionId],
}

impl Tester<'_> {
    fn test(&mut self, test: &Test, form: &Form, subject: Atom) -> Atom {
        match test {
            Test::Any => Atom::boolean(true),
            Test::Enclosing(between) => match self.enclosing.iter().nth_back(*between) {
                Some(predicate) => self.builder.simple(Operator::Call(*predicate), vec![subject]),
                None => Atom::boolean(false),
            },
            Test::Fun(arity) => {
                self.builder.primitive(Primitive::IsFunction, subject, Atom::Integer((*arity).into()))
            }
            Test::Integer => self.builder.simple(Operator::Primitive(Primitive::IsInteger), vec![subject]),
            Test::Binary(Unit::Byte) => self.builder.simple(Primitive::IsBinary.into(), vec![subject]),
            Test::Binary(Unit::Character) => {
                let is_binary = self.test(&Test::Binary(Unit::Byte), form, subject.clone());
                self.and(is_binary, |this| this.builder.bits(Bits::IsUtf8, vec![subject]))
            }
            Test::Natural => {
                let is_integer = self.test(&Test::Integer, form, subject.clone());
                self.and(is_integer, |this| {
                    this.builder.primitive(Primitive::LessOrEqual, Atom::number(0), subject)
                })
            }
            Test::Data(layout, fields) if self.is_slight(fields) => {
                self.variants(layout, fields, form, subject)
            }
            Test::Data(layout, fields) => {
                let predicate = self.predicates.0.get(test).copied().unwrap_or_else(|| {
                    let id = self.writer.declare(format!("is_{}", name(form)).into());
                    // One that calls an enclosing predicate means something else inside another.
                    if form.enclosing().is_empty() {
                        self.predicates.0.insert(test.clone(), id);
                    }
                    let enclosing = &[self.enclosing, &[id]].concat();
                    let mut builder = Builder::default();
                    let parameters = builder.variables(1);
                    builder.names.suggest(&Atom::Variable(parameters[0]), &"Term".into());
                    let mut tester = Tester {
                        writer: self.writer,
                        predicates: self.predicates,
                        builder: &mut builder,
                        enclosing,
                    };
                    let result =
                        deep(|| tester.variants(layout, fields, form, Atom::Variable(parameters[0])));
                    self.writer.define(id, builder.finish(parameters, result));
                    id
                });
                self.builder.simple(Operator::Call(predicate), vec![subject])
            }
        }
    }

    /// Whether a test is better written out than called. That of each part of a list or a tree is run often.
    fn is_slight(&self, variants: &[Vec<Test>]) -> bool {
        let (most, nests) = if !self.enclosing.is_empty() { (MOST_INLINE, true) } else { (2, false) };
        let is_only_tags = variants.len() <= 2 && variants.iter().flatten().all(|test| *test == Test::Any);
        is_only_tags || size(variants, nests).is_some_and(|size| size <= most)
    }

    fn variants(&mut self, layout: &Layout, tests: &[Vec<Test>], form: &Form, subject: Atom) -> Atom {
        let variants = bare(form).data().map_or(&[][..], |data| &data.variants);
        let mut arms = Vec::new();
        for ((tag, tests), variant) in layout.0.iter().zip(tests).zip(variants) {
            let mut fields = tests.iter().zip(variant.stored());
            if *tag == Tag::Transparent {
                return self.all(&mut fields.zip([subject]));
            }
            let pattern = self.builder.pattern_of(tag);
            for (field, variable) in variant.stored().zip(atoms(pattern.variables())) {
                if let Some(noun) = &field.noun() {
                    self.builder.names.suggest(&variable, noun);
                }
            }
            let entry = self.builder.enter_arm(&subject, &pattern);
            let result = self.all(&mut fields.by_ref().zip(atoms(pattern.variables())));
            arms.push(Arm { pattern, block: self.builder.leave(entry, result) });
        }
        arms.push(self.refusal(Pattern::Any));
        self.builder.case(subject, arms)
    }

    fn all<'t>(&mut self, fields: &mut dyn Iterator<Item = ((&'t Test, &'t Form), Atom)>) -> Atom {
        let Some(((test, form), field)) = fields.next() else { return Atom::boolean(true) };
        let first = self.test(test, form, field);
        deep(|| self.and(first, |this| this.all(fields)))
    }

    fn and(&mut self, first: Atom, second: impl FnOnce(&mut Self) -> Atom) -> Atom {
        if first == Atom::boolean(true) {
            return second(self);
        }
        let (pattern, entry) = (Pattern::boolean(true), self.builder.enter());
        let result = second(self);
        let arms = vec![
            Arm { pattern, block: self.builder.leave(entry, result) },
            self.refusal(Pattern::boolean(false)),
        ];
        self.builder.case(first, arms)
    }

    fn refusal(&mut self, pattern: Pattern) -> Arm {
        let entry = self.builder.enter();
        Arm { pattern, block: self.builder.leave(entry, Atom::boolean(false)) }
    }
}

/// The number of constructors and fields, unless the data recurs, or holds data and may not.
fn size(variants: &[Vec<Test>], nests: bool) -> Option<usize> {
    let fields = variants.iter().flatten().map(|field| match field {
        Test::Any | Test::Natural | Test::Integer | Test::Binary(_) | Test::Fun(_) => Some(1),
        Test::Data(_, inner) if nests => deep(|| size(inner, nests)),
        Test::Data(..) | Test::Enclosing(_) => None,
    });
    Some(variants.len() + fields.sum::<Option<usize>>()?)
}

/// Without the type variables that it starts by binding.
fn bare(form: &Form) -> &Form {
    match form {
        Form::Function(signature) if !signature.is_fun => &signature.result,
        _ => form,
    }
}

/// For the name of a predicate.
pub fn name(form: &Form) -> String {
    let name = |form: &Form| bare(form).data().map(|data| super::specification::snake_case(&data.name));
    match bare(form).element() {
        Some(element) => name(element).map_or_else(|| "proper_list".into(), |name| name + "_list"),
        None => name(form).unwrap_or_default(),
    }
}
