//! Recursion through a container, as in `Node children -> sum (map size children)`.
//!
//! `hypotheses` leaves such calls, and they are replaced afterwards. What a field is
//! given to is unfolded until it is an elimination of that field, and the field's hypothesis then does
//! the same elimination with a result at hand for each member of the family.

use std::sync::Arc;

use super::hypotheses::Callee;
use crate::base::stack::deep;
use crate::kernel::{Eliminator, Family};
use crate::surface::context::{Context, Result};
use crate::surface::matching::tuple;
use crate::surface::term::{Binder, Builtin, Local, Node, Term, terms};

/// The functions whose calls are to be replaced.
pub(super) trait Hypotheses {
    fn callee(&self, function: &Local) -> Option<&Callee>;

    /// A call, from the hypothesis for the part that it is on. None, if that does not give it.
    fn apply(
        &self,
        context: &mut Context<'_>,
        function: &Local,
        hypothesis: &Term,
        arguments: &[Term],
    ) -> Result<Option<Term>>;
}

impl Hypotheses for Callee {
    fn callee(&self, function: &Local) -> Option<&Callee> {
        (self.function == *function).then_some(self)
    }

    fn apply(
        &self,
        context: &mut Context<'_>,
        _: &Local,
        hypothesis: &Term,
        arguments: &[Term],
    ) -> Result<Option<Term>> {
        self.saturate(context, hypothesis.clone(), arguments).map(Some)
    }
}

pub(super) struct Descent<'e, 'a> {
    context: &'e mut Context<'a>,
    functions: &'e dyn Hypotheses,
    family: Arc<Family>,
    sort: u32,
    /// The fields in scope that hold the family, with their hypotheses.
    parts: Vec<(Local, Term)>,
    /// Whether the result still computes exactly as the body reads, even on variables.
    is_faithful: bool,
}

/// An elimination of a part that is a container.
struct Fold<'f> {
    eliminator: &'f Eliminator,
    /// The part's hypothesis, and its type.
    hypothesis: Term,
    ty: Term,
    motive: Term,
    methods: &'f [Term],
}

/// To look further into a container than one constructor, a fold gives for each tail a pair: the tail's
/// own hypothesis, put together again, and the result, which waits for a unit since few are needed.
struct Pairs {
    motive: Term,
    /// The motive and the methods that a hypothesis takes.
    algebra: Vec<Local>,
    unit: Term,
}

impl<'e, 'a> Descent<'e, 'a> {
    /// An elimination of the subject, with hypotheses for the calls that are left in it, and whether that
    /// is faithful. None, if some call is on no smaller value.
    pub fn replace_calls(
        context: &'e mut Context<'a>,
        functions: &'e Callee,
        term: &Term,
    ) -> Result<Option<(Term, bool)>> {
        let Some(eliminator) = term.eliminator() else { return Ok(None) };
        let (family, sort, mut arguments) = (eliminator.family.clone(), eliminator.sort, term.arguments());
        let mut descent = Self { context, functions, family, sort, parts: Vec::new(), is_faithful: true };
        let methods =
            arguments.iter_mut().skip(eliminator.family.parameters + 1).take(eliminator.rules.len());
        for (constructor, method) in methods.enumerate() {
            let Some(replaced) = descent.method(constructor, method)? else { return Ok(None) };
            *method = replaced;
        }
        Ok(Some((term.head().apply(arguments), descent.is_faithful)))
    }

    /// A term without calls, in which `parts` have their hypotheses from an elimination of the family into this sort.
    pub fn replace_in(
        context: &'e mut Context<'a>,
        functions: &'e dyn Hypotheses,
        (family, sort): (&Arc<Family>, u32),
        parts: Vec<(Local, Term)>,
        term: &Term,
    ) -> Result<Option<Term>> {
        Self { context, functions, family: family.clone(), sort, parts, is_faithful: true }.term(term)
    }

    /// A method of the family's own eliminator, without calls. None, if some call is on no smaller value.
    fn method(&mut self, constructor: usize, method: &Term) -> Result<Option<Term>> {
        self.scoped(|this| {
            let (family, mut binders, mut body) = (this.family.clone(), Vec::new(), method.clone());
            for field in &family.constructors[constructor].fields {
                for _ in 0..1 + usize::from(field.has_hypothesis()) {
                    let Node::Lambda(binder) = body.node() else { return Ok(None) };
                    let (local, inner) = this.context.open(binder);
                    binders.push(local);
                    body = inner;
                }
                if let ([.., part, hypothesis], true) = (&binders[..], field.has_hypothesis()) {
                    this.parts.push((part.clone(), hypothesis.term()));
                }
            }
            Ok(this.term(&body)?.map(|body| this.context.lambda(&binders, &body)))
        })
    }

    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, parts) = (self.context.mark(), self.parts.len());
        let result = deep(|| work(self));
        self.context.restore(mark);
        self.parts.truncate(parts);
        result
    }

    fn term(&mut self, term: &Term) -> Result<Option<Term>> {
        if !term.has_calls() {
            return Ok(Some(term.clone()));
        }
        self.context.step()?;
        self.scoped(|this| match term.node() {
            Node::Lambda(binder) | Node::Pi(binder) => {
                let Some(domain) = this.term(&binder.domain)? else { return Ok(None) };
                let (local, body) = this.context.open(&Binder { domain, ..binder.clone() });
                let bind = if matches!(term.node(), Node::Pi(_)) { Context::pi } else { Context::lambda };
                Ok(this.term(&body)?.map(|body| bind(this.context, &[local], &body)))
            }
            Node::Let(binder, value) => this.binding(binder, value),
            _ if let Some(callee) = term.head().variable().and_then(|head| this.functions.callee(head)) => {
                this.call(callee, term)
            }
            // The function of an induction further out.
            Node::Local(_) => Ok(Some(term.clone())),
            Node::Apply(..) => match (this.term(term.head())?, this.all(&term.arguments())?) {
                (Some(head), Some(arguments)) => Ok(Some(head.apply(arguments))),
                _ => this.unfolded(term),
            },
            _ => Ok(None),
        })
    }

    /// Calls may come to be on parts only once the value is in place of its name.
    fn binding(&mut self, binder: &Binder, value: &Term) -> Result<Option<Term>> {
        if let (Some(domain), Some(own)) = (self.term(&binder.domain)?, self.term(value)?) {
            let (local, body) = self.context.scope.open(&Binder { domain, ..binder.clone() }, Some(own));
            if let Some(body) = self.term(&body)? {
                return Ok(Some(self.context.lambda(&[local], &body)));
            }
            if !value.mentions(self.parts.iter().map(|(part, _)| part)) {
                return Ok(None);
            }
        }
        self.term(&binder.body.instantiate(std::slice::from_ref(value)))
    }

    fn all(&mut self, terms: &[Term]) -> Result<Option<Vec<Term>>> {
        terms.iter().map(|term| self.term(term).transpose()).collect::<Option<_>>().transpose()
    }

    /// The hypothesis for a value, if it is a part or what a part gives.
    fn hypothesis(&mut self, value: &Term) -> Result<Option<Term>> {
        let value = self.context.whnf(value)?;
        let found = self.parts.iter().find(|(part, _)| value.head().variable() == Some(part));
        let Some((_, hypothesis)) = found.cloned() else { return Ok(None) };
        Ok(self.all(&value.arguments())?.map(|given| hypothesis.apply(given)))
    }

    fn call(&mut self, callee: &Callee, call: &Term) -> Result<Option<Term>> {
        let Some(ty) = self.context.type_of(call)? else { return Ok(None) };
        let (missing, ty) =
            self.context.open_many(&ty, callee.arity.saturating_sub(call.arguments().len()))?;
        let call = call.apply(terms(&missing));
        let Some(smaller) = call.arguments().get(callee.subject).cloned() else { return Ok(None) };
        let result = match self.hypothesis(&smaller)? {
            Some(hypothesis) => match self.all(&call.arguments())? {
                Some(arguments) => {
                    self.functions.apply(self.context, &callee.function, &hypothesis, &arguments)?
                }
                None => None,
            },
            None => self.projection(&call, &smaller, &ty)?,
        };
        Ok(result.map(|result| self.context.lambda(&missing, &result)))
    }

    /// A call on a field of a pair or a record that is a part. That part is taken apart first.
    fn projection(&mut self, call: &Term, smaller: &Term, ty: &Term) -> Result<Option<Term>> {
        let context = &mut *self.context;
        let reduced = context.whnf(smaller)?;
        let Some(whole) = context.stuck_on(&reduced)?.variable().cloned() else { return Ok(None) };
        let subject = context.subject(context.place(), &whole.term(), &whole.ty)?.filter(|subject| {
            subject.family.constructors.len() == 1
                && subject.indices.is_empty()
                && !Arc::ptr_eq(&subject.family, &self.family)
        });
        let Some(subject) = subject else { return Ok(None) };
        let (abstracts, (fields, value)) =
            (context.bind_member(&subject)?, context.bind_fields(&subject, 0, &[])?);
        let motive = ty.replace(&[(whole.clone(), abstracts[0].term())]);
        let method = context.lambda(&fields, &call.replace(&[(whole.clone(), value[0].clone())]));
        let case = context.eliminator_for(&subject, &abstracts, &motive, false)?;
        self.is_faithful = false;
        self.unfolded(&case.apply([method, whole.term()]))
    }

    /// An application whose calls are not on parts as it stands.
    fn unfolded(&mut self, term: &Term) -> Result<Option<Term>> {
        let arguments = term.arguments();
        if let Some(eliminator) = term.eliminator() {
            return self.elimination(eliminator, term);
        }
        // A `case` may have found a part to be empty, and put that in its place.
        let is_part = |argument: &Term| {
            argument.mentions(self.parts.iter().map(|(part, _)| part))
                || argument
                    .construction()
                    .is_some_and(|(family, _, fields)| family.parameters > 0 && fields.is_empty())
        };
        let meaning = match term.head().node() {
            Node::Lambda(_) => Some(term.head().clone()),
            Node::Let(binder, value) => Some(binder.body.instantiate(std::slice::from_ref(value))),
            Node::Local(local) => local.value.clone(),
            Node::Constant(definition) => self.context.global(definition).body.clone(),
            _ => None,
        };
        // Calls can come to be on parts only if both are passed, or a λ is given either.
        let may_help = match term.head().node() {
            Node::Lambda(_) => arguments
                .iter()
                .any(|given| is_part(given) && given.variable().is_some() || given.has_calls()),
            _ => arguments.iter().any(|given| is_part(given) && !given.has_calls()),
        };
        match meaning.filter(|_| may_help) {
            Some(meaning) => self.term(&meaning.call(&arguments)),
            None => Ok(None),
        }
    }

    fn elimination(&mut self, eliminator: &Eliminator, term: &Term) -> Result<Option<Term>> {
        let (container, arguments) = (&eliminator.family, term.arguments());
        let Some((own, passed)) = arguments.split_at_checked(eliminator.arity()) else { return Ok(None) };
        let subject = &own[own.len() - 1];
        if self.context.whnf(subject)?.construction().is_some() {
            let reduced = self.context.whnf_core(term)?;
            return self.term(&reduced);
        }
        let Some(hypothesis) = self.hypothesis(subject)? else { return Ok(None) };
        if Arc::ptr_eq(container, &self.family) || eliminator.sort != self.sort.min(container.reach) {
            return Ok(None);
        }
        self.is_faithful &= eliminator.recursive == container.is_recursive();
        let (Some(motive), Some(passed), Some(ty)) =
            (self.term(&own[container.parameters])?, self.all(passed)?, self.context.type_of(&hypothesis)?)
        else {
            return Ok(None);
        };
        let (methods, targets) = own[container.parameters + 1..].split_at(container.constructors.len());
        let fold = Fold { eliminator, hypothesis, ty, motive, methods };
        if let Some(result) = self.fold(&fold, None)? {
            return Ok(Some(result.apply(passed)));
        }
        let mut fields = container.constructors.iter().flat_map(|constructor| &constructor.fields);
        let has_plain_tails = fields.all(|field| field.recursive == Some(0) || !field.has_hypothesis());
        if !container.is_recursive() || !has_plain_tails || eliminator.sort > 1 {
            return Ok(None);
        }
        self.is_faithful = false;
        let pairs = self.pairs(&fold)?;
        let Some(pair) = self.fold(&fold, Some(&pairs))? else { return Ok(None) };
        Ok(Some(self.halves(&pairs, targets, &pair)?[1].apply(passed)))
    }

    /// An elimination by the hypothesis. With `pairs`, the tails of the container have hypotheses too.
    fn fold(&mut self, fold: &Fold<'_>, pairs: Option<&Pairs>) -> Result<Option<Term>> {
        // With the motive left abstract, the type of each method ends where its arguments do.
        let (wanted, _) = self.context.open_many(&fold.ty, 1 + fold.methods.len())?;
        let motive = pairs.map_or(&fold.motive, |pairs| &pairs.motive);
        let mut result = fold.hypothesis.apply([motive.clone()]);
        for (index, method) in wanted[1..].iter().enumerate() {
            let Some(extended) = self.scoped(|this| this.extended(fold, pairs, index, &method.ty))? else {
                return Ok(None);
            };
            result = result.apply([extended.replace(&[(wanted[0].clone(), motive.clone())])]);
        }
        Ok(Some(result))
    }

    /// A method for a container, at the type `ty` that has hypotheses for the family too.
    fn extended(
        &mut self,
        fold: &Fold<'_>,
        pairs: Option<&Pairs>,
        index: usize,
        ty: &Term,
    ) -> Result<Option<Term>> {
        let (binders, conclusion) = self.context.open_many(ty, usize::MAX)?;
        let targets = conclusion.arguments();
        let Some((_, _, fields)) = targets.last().and_then(Term::construction) else { return Ok(None) };
        let is_field = |local: &&Local| fields.iter().any(|field| field.variable() == Some(local));
        // What the method as it was written takes, and what one of the container's induction does.
        let (mut arguments, mut extended, mut rest) = (Vec::new(), Vec::new(), binders.iter().peekable());
        for shape in &fold.eliminator.family.constructors[index].fields {
            let Some(field) = rest.next() else { return Ok(None) };
            arguments.push(field.term());
            extended.push(field.term());
            match (rest.next_if(|next| !is_field(next)), pairs) {
                (Some(own), Some(pairs)) if shape.has_hypothesis() => {
                    let [hypothesis, result] = self.halves(pairs, &own.ty.arguments(), &own.term())?;
                    arguments.extend(fold.eliminator.recursive.then_some(result));
                    extended.push(hypothesis.apply(terms(&pairs.algebra)));
                    self.parts.push((field.clone(), hypothesis));
                }
                (Some(own), None) if shape.has_hypothesis() => {
                    arguments.extend(fold.eliminator.recursive.then(|| own.term()))
                }
                (Some(hypothesis), _) => {
                    extended.push(hypothesis.term());
                    self.parts.push((field.clone(), hypothesis.term()));
                }
                (None, _) => {}
            }
        }
        let Some(mut body) = self.term(&fold.methods[index].call(&arguments))? else { return Ok(None) };
        if let Some(Pairs { motive, algebra, unit }) = pairs {
            let hypothesis = self.context.lambda(algebra, &algebra[1 + index].term().apply(extended));
            body = tuple(
                &motive.call(&targets),
                &[hypothesis, Term::binder(Node::Lambda, "_", unit.clone(), body)],
            );
        }
        Ok(Some(self.context.lambda(&binders, &body)))
    }

    fn pairs(&mut self, fold: &Fold<'_>) -> Result<Pairs> {
        let context = &mut *self.context;
        let (algebra, _) = context.open_many(&fold.ty, 1 + fold.methods.len())?;
        let (targets, _) = context.open_many(&algebra[0].ty, usize::MAX)?;
        let unit = context.builtin(Builtin::Unit(0))?;
        let hypothesis = context.pi(&algebra, &algebra[0].term().apply(terms(&targets)));
        let halves = [hypothesis, Term::arrow(unit.clone(), fold.motive.call(&terms(&targets)))];
        let halves = halves.map(|ty| context.bind_hidden("_", ty));
        let pair = context.tuple_type(&halves)?;
        Ok(Pairs { motive: context.lambda(&targets, &pair), algebra, unit })
    }

    /// The hypothesis and the result, of the pair for these indices and this value.
    fn halves(&mut self, pairs: &Pairs, targets: &[Term], pair: &Term) -> Result<[Term; 2]> {
        let ty = pairs.motive.call(targets);
        let [hypothesis, result] = [0, 1].map(|half| self.context.project(&ty, half, pair));
        Ok([hypothesis?, result?.apply([pairs.unit.sole_constructor()])])
    }
}
