//! The definitions of a file, in order. A name is declared before it is used.

use std::rc::Rc;

use super::kinds::is_built_in;
use super::{Callable, Callee, Checker, Expect, Local, Mark, TypeName, TypeVariable, Typed};
use crate::base::diagnostic::{Code, Result};
use crate::base::stack::deep;
use crate::sail::core::{
    Block, Constant, Failure, Function, Layout, Origin, Primitive, Statement, Value, Variable, steps,
};
use crate::sail::logic::Formula;
use crate::sail::subtyping::{same_base, subtype};
use crate::sail::syntax::tree::{
    self, Annotation, Arm, Body, Definition, Expression, Kind, Literal, Name, Pattern, PatternForm, Placed,
    Quantifier, Signature, TypeForm, Word,
};
use crate::sail::types::{Argument, Scheme, Substitution, Type, Union};

/// The overloaded names of our library that Sail's prelude has too.
const OF_PRELUDE: &str = "== != < <= > >= + - * @ & | ~ negate length append vector_access vector_update \
    vector_subrange vector_update_subrange";

impl Checker<'_> {
    pub(super) fn definition(&mut self, Definition { name, body }: &Definition) -> Result<()> {
        match body {
            Body::Include => self.include(name),
            Body::Val(external, signature) => self.val(name, external.as_ref(), signature)?,
            Body::Function(annotation, clauses) => self.function(name, annotation, clauses)?,
            Body::Let(pattern, value) => self.constant(pattern, value)?,
            Body::Union(quantifier, constructors) => self.union(name, quantifier, constructors)?,
            Body::Synonym(quantifier, kind, syntax) => {
                self.claim(name, true)?;
                let (binders, body) = self.quantified(quantifier, |this| match kind {
                    Some(kind) => this.argument(syntax, *kind),
                    None => this.meaning(syntax, Kind::Type),
                })?;
                self.types.insert(name.form.clone(), TypeName::Synonym(binders, body));
            }
            Body::Overload(members) => self.overload(name, members)?,
        }
        Ok(())
    }

    /// A file's own members come first, but for those that it gets from Sail's prelude before them.
    fn overload(&mut self, name: &Word, members: &[Word]) -> Result<()> {
        if !matches!(self.callables.get(&name.form), Some(Callable::Overload(_))) {
            self.is_free(name)?;
        }
        let library = self
            .library
            .as_ref()
            .and_then(|(library, _)| library.get(&name.form))
            .map_or(&[][..], Callable::callees);
        let is_included = self.has_included && OF_PRELUDE.split(' ').any(|own| *own == *name.form);
        let is_generic = |callee: &Callee| matches!(callee, Callee::Function(it) if matches!(self.program.functions[*it].scheme.parameters[0], Type::Variable(_)));
        let mut callees = Vec::from_iter(library.iter().copied().filter(|it| is_included && !is_generic(it)));
        callees.extend(self.callees(name).unwrap_or_default().into_iter().filter(|it| !library.contains(it)));
        for member in members {
            callees.extend(self.callees(member)?);
        }
        callees.extend(library);
        let distinct = callees.iter().enumerate().filter(|(position, it)| !callees[..*position].contains(it));
        self.callables.insert(name.form.clone(), Callable::Overload(distinct.map(|(_, it)| *it).collect()));
        self.declared.extend(self.library.is_some().then(|| ((name.form.clone(), false), name.span)));
        Ok(())
    }

    /// After a failure, so that the later definitions can still be checked.
    pub(super) fn recover(&mut self, Definition { name, body }: &Definition, mark: Mark) {
        self.restore(mark);
        self.steps.clear();
        (self.result, self.has_left) = (None, false);
        self.failed.insert(name.form.clone());
        match body {
            Body::Union(_, constructors) => {
                self.failed.extend(constructors.iter().map(|(name, _)| name.form.clone()))
            }
            Body::Let(pattern, _) => {
                let text = &self.program.source.text[pattern.span.range()];
                self.failed.extend(text.split(|it: char| !it.is_alphanumeric() && it != '_').map(Name::from));
            }
            _ => {}
        }
    }

    /// All of the library is always in scope, and a file may hide it. It may not hide a type that it includes.
    fn include(&mut self, file: &Word) {
        self.has_included = true;
        if matches!(&*file.form, "prelude" | "vector" | "vector_dec") {
            self.declared.insert(("bits".into(), true), file.span);
        }
        let name = if &*file.form == "prelude" { "option" } else { &*file.form };
        let library = &self.program.unions[..self.library.as_ref().map_or(0, |(_, unions)| *unions)];
        for union in library.iter().filter(|union| *union.name == *name) {
            let names = union.constructors.iter().map(|(name, _)| (name.clone(), false));
            self.declared.extend(names.chain([(union.name.clone(), true)]).map(|key| (key, file.span)));
        }
    }

    fn is_free(&self, name: &Word) -> Result<()> {
        let earlier = self.declared.get(&(name.form.clone(), false));
        earlier.map_or(Ok(()), |earlier| Err(self.duplicate(name, "is declared twice", *earlier)))
    }

    /// Takes the name of a type, or else of a function or a constructor.
    fn claim(&mut self, name: &Word, is_type: bool) -> Result<()> {
        let is_special = matches!(&*name.form, "assert" | "exit");
        if if is_type { is_built_in(&name.form) } else { is_special || self.local(&name.form).is_some() } {
            return Err(self.error(Code::Duplicate, name.span, format!("`{}` is bound already", name.form)));
        }
        let earlier =
            self.library.as_ref().and_then(|_| self.declared.insert((name.form.clone(), is_type), name.span));
        earlier.map_or(Ok(()), |earlier| Err(self.duplicate(name, "is declared twice", earlier)))
    }

    fn union(
        &mut self,
        name: &Word,
        quantifier: &Quantifier,
        constructors: &[(Word, tree::Type)],
    ) -> Result<()> {
        self.claim(name, true)?;
        if let Some((_, payload)) = constructors.iter().find(|(_, payload)| names(payload, &name.form)) {
            let problem = self.error(
                Code::Declaration,
                name.span,
                format!("the union `{}` is recursive, which is not allowed", name.form),
            );
            return Err(problem.label(self.program.source.at(payload.span), "here"));
        }
        let (binders, constructors) = self.quantified(quantifier, |this| {
            let typed = constructors.iter().map(|(name, payload)| {
                this.claim(name, false).and_then(|()| Ok((name.form.clone(), this.ty(payload)?)))
            });
            typed.collect::<Result<Vec<_>>>()
        })?;
        let union = self.program.unions.len();
        for (position, (name, _)) in constructors.iter().enumerate() {
            self.callables.insert(name.clone(), Callable::One(Callee::Constructor(union, position)));
        }
        self.types.insert(name.form.clone(), TypeName::Union(union));
        self.program.unions.push(Union { name: name.form.clone(), binders, constructors });
        Ok(())
    }

    fn declare_function(&mut self, name: &Word, scheme: Scheme, origin: Origin) -> Result<usize> {
        self.claim(name, false)?;
        let function = self.program.functions.len();
        self.program.functions.push(Function {
            name: name.clone(),
            scheme: Rc::new(scheme),
            origin,
            definition: None,
        });
        self.callables.insert(name.form.clone(), Callable::One(Callee::Function(function)));
        Ok(function)
    }

    fn val(&mut self, name: &Word, external: Option<&Name>, signature: &Signature) -> Result<()> {
        let mut implicits = 0;
        let (binders, (parameters, result)) = self.quantified(&signature.quantifier, |this| {
            let mut parameters = Vec::new();
            for parameter in &signature.parameters {
                parameters.push(match &parameter.form {
                    TypeForm::Apply(name, inner)
                        if &*name.form == "implicit" && inner.len() == 1 && implicits == parameters.len() =>
                    {
                        implicits += 1;
                        Type::Int(this.number(&inner[0])?)
                    }
                    _ => this.ty(parameter)?,
                });
            }
            Ok((parameters, this.ty(&signature.result)?))
        })?;
        let origin = match (external, &self.library) {
            (_, None) => {
                external.and_then(|it| Primitive::named(it)).map_or(Origin::Library, Origin::Primitive)
            }
            (Some(_), _) => Origin::External,
            (None, _) => Origin::Own,
        };
        let function =
            self.declare_function(name, Scheme { binders, parameters, implicits, result }, origin)?;
        let meant = external.zip(self.library.as_ref()).and_then(|(name, (library, _))| library.get(name));
        let Some(callees) = meant.map(|meant| meant.callees().to_vec()) else { return Ok(()) };
        // Its type is not taken on trust. If the library's function does not have it, there is only the `val`.
        let recorded = self.obligations.len();
        let defined = self.define(function, |this, parameters, result| {
            let arguments = parameters.into_iter().map(|parameter| (name.span, parameter)).collect();
            let typed = this.resolve(name.span, name, &callees, &arguments, Expect::Hint(result))?;
            this.conform(name.span, &typed.ty, result).map(|()| typed)
        });
        if defined.is_err() {
            self.obligations.truncate(recorded);
        }
        Ok(())
    }

    /// Checks a body for new variables in place of those of its `forall`.
    fn define(
        &mut self,
        function: usize,
        body: impl FnOnce(&mut Self, Vec<Typed>, &Type) -> Result<Typed>,
    ) -> Result<()> {
        let (scheme, mut variables) =
            (self.program.functions[function].scheme.clone(), Vec::<Variable>::new());
        let checked = self.block(|this| {
            let mut renaming = Substitution::default();
            let binders = scheme.binders.renamed(&mut renaming, &this.program.symbols);
            for (symbol, kind) in binders.variables {
                let name = this.program.symbols.name(symbol).into();
                this.type_variables.push((name, TypeVariable::Defined(Argument::variable(symbol, kind))));
            }
            this.assume(&binders.constraint);
            let parameters = scheme.parameters.iter().map(|ty| {
                let variable = this.variable("argument", Layout::of(ty));
                variables.push(variable);
                this.open(Value::Variable(variable), &ty.substituted(&renaming, &this.program.symbols))
            });
            let (parameters, result) =
                (parameters.collect(), scheme.result.substituted(&renaming, &this.program.symbols));
            this.result = Some(result.clone());
            body(this, parameters, &result)
        });
        self.result = None;
        self.program.functions[function].definition = Some((variables, checked?.0));
        Ok(())
    }

    fn function(&mut self, name: &Word, annotation: &Annotation, clauses: &[Arm]) -> Result<()> {
        if matches!(&*name.form, "and_bool" | "or_bool" | "&" | "|" | "_prove" | "_not_prove") {
            return Err(self.error(
                Code::Duplicate,
                name.span,
                format!("`{}` belongs to the language", name.form),
            ));
        }
        let is_declared = self.library.is_none() || self.declared.contains_key(&(name.form.clone(), false));
        let (function, has_val) = match self.callables.get(&name.form) {
            Some(Callable::One(Callee::Function(function))) if is_declared => (*function, true),
            _ if self.failed.contains(&name.form) => {
                return Err(self.error(Code::Consequence, name.span, "its type has an error"));
            }
            _ => {
                let scheme = self.annotated(name, annotation, &clauses[0].pattern)?;
                (
                    self.declare_function(
                        name,
                        scheme,
                        if self.library.is_some() { Origin::Own } else { Origin::Library },
                    )?,
                    false,
                )
            }
        };
        if let Some(earlier) = self.settled.insert(function, name.span) {
            let problem = self.error(
                Code::Duplicate,
                name.span,
                format!("`{}` has been defined already, or used by a top-level `let`", name.form),
            );
            return Err(problem.label(self.program.source.at(earlier), "here"));
        }
        if self.program.functions[function].origin == Origin::External {
            self.program.functions[function].origin = Origin::Own;
        }
        let first = self.program.symbols.next();
        self.define(function, |this, parameters, result| {
            if let Some(Quantifier { variables, constraint }) =
                annotation.quantifier.as_ref().filter(|_| has_val)
            {
                // It can only repeat what the `val` says.
                for (variable, kind) in variables {
                    let syntax =
                        Placed { span: variable.span, form: TypeForm::Variable(variable.form.clone()) };
                    kind.map_or(Ok(()), |kind| this.argument(&syntax, kind).map(drop))?;
                    this.meaning(&syntax, Kind::Int)?;
                }
                if let Some(constraint) = constraint {
                    let goal = this.formula(constraint)?;
                    this.prove(constraint.span, goal, |_, _| {
                        "the `val` does not give this constraint".into()
                    })?;
                }
            }
            if let Some(syntax) = annotation.result.as_ref().filter(|_| has_val) {
                let (own, symbols) = (this.ty(syntax)?, &this.program.symbols);
                let goal = match same_base(&own, result, &|_| false) {
                    true => Formula::all([subtype(&own, result, symbols), subtype(result, &own, symbols)]),
                    false => Formula::Constant(false),
                };
                this.prove(syntax.span, goal, |this, _| {
                    format!("the `val` gives the result the type {}", this.show(result))
                })?;
            }
            let subject = <[Typed; 1]>::try_from(parameters).map_or_else(
                |parameters| {
                    let (values, types): (_, Vec<_>) =
                        parameters.into_iter().map(|it| (it.value, it.ty)).unzip();
                    Typed { value: Value::Tuple(values), ty: Type::Tuple(types.into()) }
                },
                |[only]| only,
            );
            this.arms(name.span, &subject, clauses, Expect::Check(result), first)
        })
    }

    /// The type of a function that has no `val`.
    fn annotated(&mut self, name: &Word, annotation: &Annotation, pattern: &Pattern) -> Result<Scheme> {
        let Some(result) = &annotation.result else {
            let problem = self.error(Code::CannotInfer, name.span, format!("`{}` has no type", name.form));
            return Err(problem.note("put a `val` before it, or write `function f(x : int) -> int = …`"));
        };
        let (binders, (whole, result)) = self
            .quantified(annotation.quantifier.as_ref().unwrap_or(&Quantifier::default()), |this| {
                Ok((this.pattern_type(pattern)?, this.ty(result)?))
            })?;
        let parameters = if let Type::Tuple(parts) = &whole { parts.to_vec() } else { vec![whole] };
        Ok(Scheme { binders, parameters, implicits: 0, result })
    }

    fn pattern_type(&mut self, pattern: &Pattern) -> Result<Type> {
        deep(|| match &pattern.form {
            PatternForm::Literal(Literal::Unit) => Ok(Type::Unit),
            PatternForm::Typed(_, syntax) => self.ty(syntax),
            PatternForm::As(inner, _) => self.pattern_type(inner),
            PatternForm::Tuple(parts) => {
                parts.iter().map(|part| self.pattern_type(part)).collect::<Result<_>>().map(Type::Tuple)
            }
            _ => Err(self.error(
                Code::CannotInfer,
                pattern.span,
                "this parameter needs a type, since the function has no `val`",
            )),
        })
    }

    /// What follows may assume its type, so it is computed before anything runs, from what is defined so far.
    fn constant(&mut self, pattern: &Pattern, value: &Expression) -> Result<()> {
        let (mark, mut variables, mut values) = (self.mark(), Vec::new(), Vec::new());
        self.binding(pattern, value)?;
        self.carriers.truncate(mark.carriers);
        for (name, local) in self.locals.split_off(mark.locals) {
            let Local::Immutable(Typed { value, ty }) = local else { continue };
            if self.local(&name).is_some() {
                return Err(self.error(
                    Code::Duplicate,
                    pattern.span,
                    format!("`{name}` is bound twice at the top level"),
                ));
            }
            let variable = self.variable(&name, Layout::of(&ty));
            let typed = Typed { value: Value::Variable(variable), ty };
            self.carry(&typed);
            self.locals.push((name, Local::Immutable(typed)));
            variables.push(variable);
            values.push(value);
        }
        let body = Block { steps: std::mem::take(&mut self.steps), result: Some(Value::Tuple(values)) };
        let reached = self.program.reached(&body);
        let bodies = reached
            .iter()
            .filter_map(|(it, _)| self.program.functions[*it].definition.as_ref())
            .map(|(_, body)| body);
        let has_effect = |statement: &Statement| {
            matches!(
                statement,
                Statement::Primitive(Primitive::Print, _)
                    | Statement::Abort(_)
                    | Statement::Test(_, _, Some(Failure::Assertion(_)))
            )
        };
        if bodies
            .chain([&body])
            .flat_map(|body| steps(std::slice::from_ref(body)))
            .any(|step| has_effect(&step.statement))
        {
            return Err(self.error(
                Code::Declaration,
                value.span,
                "a top-level `let` may not print, assert or exit",
            ));
        }
        for (function, _) in reached {
            self.settled.entry(function).or_insert(value.span);
        }
        self.program.constants.push(Constant { span: value.span, variables, body });
        Ok(())
    }
}

/// Whether a type mentions a name.
fn names(syntax: &tree::Type, name: &str) -> bool {
    deep(|| match &syntax.form {
        TypeForm::Apply(own, _) if *own.form == *name => true,
        TypeForm::Apply(_, parts) | TypeForm::Tuple(parts) => parts.iter().any(|part| names(part, name)),
        TypeForm::Exists(_, body) => names(body, name),
        _ => false,
    })
}
