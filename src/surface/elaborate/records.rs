//! Fields: `p.x`, `{x := a}` and `{p with x := a}`.

use std::sync::Arc;

use super::Elaborator;
use super::application::Arguments;
use super::expression::Typed;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::source::Span;
use crate::core::nearest;
use crate::kernel::{Definition, Family, Name, Role};
use crate::surface::context::{Note, Result, Stage};
use crate::surface::syntax::tree::{Argument, Expression, Word};
use crate::surface::term::{Builtin, Node, Term, Variable};

impl Elaborator<'_> {
    fn fields_of(&mut self, family: &Family) -> Vec<(Name, Arc<Definition>)> {
        self.global(&family.definition()).projections.get().cloned().unwrap_or_default()
    }

    pub(super) fn projection(&mut self, family: &Family, field: &str) -> Option<Arc<Definition>> {
        self.fields_of(family)
            .into_iter()
            .find(|(name, _)| **name == *field)
            .map(|(_, projection)| projection)
    }

    /// The field of a value, if its type has that. A pair has `fst` and `snd`.
    pub(super) fn field_of(&mut self, (value, ty): &Typed, field: &str) -> Result<Option<Term>> {
        let ty = self.known_type(ty)?;
        let projection = match (ty.pair_sorts(), ["fst", "snd"].iter().position(|name| *name == field)) {
            (Some((first, second)), Some(which)) => {
                Some(self.builtin(Builtin::Projection(which, first, second))?)
            }
            _ => ty.family().and_then(|family| self.projection(family, field)).as_ref().map(Term::constant),
        };
        Ok(projection.map(|projection| projection.apply(ty.arguments()).apply([value.clone()])))
    }

    /// `value.field`. If the value is the name of a record, that is its projection.
    pub(super) fn field(&mut self, value: &Typed, field: &Word) -> Result<Term> {
        self.note(|_| Note::Field(field.span, value.0.clone()));
        let found = match value.0.family().filter(|_| value.0.head().is(&value.0)) {
            Some(family) => self.projection(family, &field.text).as_ref().map(Term::constant),
            None => self.field_of(value, &field.text)?,
        };
        let Some(found) = found else {
            return Err(self.no_field(if value.0.family().is_some() { &value.0 } else { &value.1 }, field));
        };
        found.definition().into_iter().for_each(|projection| _ = self.occurrence(field.span, projection));
        Ok(found)
    }

    fn no_field(&mut self, ty: &Term, field: &Word) -> Box<Diagnostic> {
        let message = format!("`{}` has no field `{}`", self.show(ty), field.text);
        let problem = self.error(Code::UnknownName, field.span, message);
        let family = self.whnf(ty).ok().and_then(|ty| ty.family().cloned());
        let fields = family.map(|family| self.fields_of(&family)).unwrap_or_default();
        let near = nearest(&field.text, fields.iter().map(|(name, _)| &**name))
            .map(|near| format!("did you mean `{near}`?"));
        self.blamed(near.into_iter().fold(problem, Diagnostic::note), ty)
    }

    /// The constructor, applied to the fields that are given and to those of `base` that are not.
    pub(super) fn record_value(
        &mut self,
        span: Span,
        base: Option<&Expression>,
        fields: &[Argument],
        expected: Option<&Term>,
    ) -> Result<Typed> {
        self.scoped(|this| {
            let (mut base, mut locals) = (base.map(|base| this.infer(base)).transpose()?, Vec::new());
            if let Some((value, ty)) =
                base.as_mut().filter(|(value, _)| !matches!(value.node(), Node::Local(_) | Node::Constant(_)))
            {
                locals.push(
                    this.scope.bind(Variable {
                        value: Some(value.clone()),
                        ..Variable::hidden("record", ty.clone())
                    }),
                );
                *value = locals[0].term();
            }
            let ty = base
                .as_ref()
                .map(|(_, ty)| this.known_type(ty))
                .or_else(|| Some(this.whnf(expected?)))
                .transpose()?;
            let constructor = this.record_constructor(span, ty.filter(|ty| !ty.is_flexible()), fields)?;
            let head = (Term::constant(&constructor), this.global(&constructor).ty.clone());
            let (term, ty) = this.apply(span, (span, head), Arguments { written: fields, base }, expected)?;
            Ok((this.lets(&locals, term), this.outside_lets(&locals, &ty)))
        })
    }

    /// Where no type is known, the record is the one in scope that has all these fields.
    fn record_constructor(
        &mut self,
        span: Span,
        ty: Option<Term>,
        fields: &[Argument],
    ) -> Result<Arc<Definition>> {
        let names: Vec<_> = fields.iter().filter_map(|field| field.name.as_ref()).collect();
        let mut types = Vec::from_iter(ty.clone());
        for found in names
            .iter()
            .take(usize::from(ty.is_none()))
            .flat_map(|name| self.names.candidates(&name.text))
            .collect::<Vec<_>>()
        {
            types.extend(
                self.global(&found)
                    .ty
                    .binders()
                    .0
                    .iter()
                    .find(|binder| !binder.implicit)
                    .map(|binder| binder.domain.clone()),
            );
        }
        let mut records = types
            .iter()
            .filter_map(Term::family)
            .filter(|family| family.constructors.len() == 1)
            .collect::<Vec<_>>();
        records.retain(|family| {
            ty.is_some() || names.iter().all(|name| self.projection(family, &name.text).is_some())
        });
        match (&records[..], &ty) {
            ([record], _) => Ok(record.constructors[0].definition()),
            (_, Some(ty)) => {
                let problem = self.error(Code::NotData, span, "only a record has fields");
                Err(self.about_type(problem, ty, |ty| format!("the type here is `{ty}`")))
            }
            _ => Err(self
                .error(Code::CannotInfer, span, "cannot tell which record this is")
                .note("give its type, as in `({x := 1} : Point)`")
                .into()),
        }
    }

    /// An argument's name mentions a field, if the function is the constructor of a record.
    pub(super) fn mention_field(&mut self, function: &Term, name: &Word) {
        self.note(|_| Note::Label(name.span, function.clone()));
        if let Some(Role::Constructor(family, _)) = function.definition().and_then(|found| found.role())
            && let Some(projection) = self.projection(family, &name.text)
        {
            self.occurrence(name.span, &projection);
        }
    }
}
