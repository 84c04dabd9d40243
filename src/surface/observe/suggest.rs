//! What may stand at a hole: each name in scope is applied to metavariables, and unified with the goal.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Observed;
use crate::base::source::Span;
use crate::kernel::{Definition, Name, Role};
use crate::surface::context::{Context, Goal, Note, Result, Source};
use crate::surface::resolve::{NIL, is_operator};
use crate::surface::syntax::is_name;
use crate::surface::syntax::tree::Side;
use crate::surface::term::{Builtin, Node, Purpose, Term, plain_name};

/// The steps for trying one name. One that takes more is not known not to fit.
pub(super) const STEPS: u64 = 1_500;

pub struct Suggestion {
    pub label: Name,
    /// With a hole for each argument.
    pub text: String,
    pub origin: Origin,
    pub fit: Fit,
    ty: Option<Term>,
}

#[derive(Clone)]
pub enum Origin {
    /// With how many were bound after it.
    Variable(usize),
    /// The function that is being defined.
    Itself,
    Definition(Arc<Definition>),
    Field,
    Form,
}

#[derive(Clone, Copy, Default)]
pub struct Fit {
    /// Whether it is known to fit, and has not just left an equation undecided.
    pub is_certain: bool,
    /// The size of its result's type. One that gives whatever type is wanted has none.
    pub specificity: u32,
    /// How many of its arguments neither the goal determines nor a variable could be.
    pub lacking: usize,
    pub is_proof: bool,
}

/// A name in scope, in one of its meanings.
pub(super) struct Candidate {
    pub name: Name,
    pub term: Term,
    pub ty: Term,
    pub origin: Origin,
}

/// A metavariable for an argument.
pub(super) struct Argument {
    pub name: Name,
    pub implicit: bool,
    pub value: Term,
    pub ty: Term,
}

impl Observed<'_, '_> {
    /// All that can have the type of the hole at an offset, among the names that are `wanted`.
    pub fn suggestions(&mut self, offset: usize, wanted: &dyn Fn(&str) -> bool) -> Option<Vec<Suggestion>> {
        let goal = self.enter(offset)?;
        let (is_type, mut found) = (self.is_type(&goal), Vec::new());
        let is_proof = self.is_proposition(&goal.ty);
        let at_hand: Vec<_> =
            self.variables(&goal).into_iter().filter_map(|each| self.reduced(&each.ty)).collect();
        for candidate in self.candidates(&goal, wanted) {
            let before = self.context.snapshot();
            let tried = self.context.within(STEPS, |context| {
                let Some((arguments, mut fit)) = apply(context, &goal, is_type, &candidate)? else {
                    return Ok(None);
                };
                for Argument { value, ty, .. } in arguments.iter().filter(|argument| !argument.implicit) {
                    let (is_open, ty) = (context.instantiate(value).is_flexible(), context.whnf(ty)?);
                    let is_at_hand = ty.is_flexible() || at_hand.iter().any(|other| other.has_same_head(&ty));
                    fit.lacking += usize::from(is_open && !is_at_hand);
                }
                Ok(Some((arguments.into_iter().filter(|it| !it.implicit).map(|it| it.name).collect(), fit)))
            });
            self.context.go_back(before);
            let undecided = || {
                let explicit = candidate.ty.binders().0.into_iter().filter(|binder| !binder.implicit);
                Some((explicit.map(|binder| binder.name.clone()).collect::<Vec<_>>(), Fit::default()))
            };
            let Some((mut holes, fit)) = tried.unwrap_or_else(undecided) else { continue };
            if goal.given.is_some() {
                holes.clear();
            }
            let holes: Vec<_> = holes.iter().map(|name| hole(name)).collect();
            let Candidate { name, ty, origin, .. } = candidate;
            let (text, fit) = (call(&name, &holes), Fit { is_proof, ..fit });
            found.push(Suggestion {
                label: name.trim_end_matches('_').into(),
                text,
                origin,
                fit,
                ty: Some(ty),
            });
        }
        let forms = self.forms(&goal, is_type, is_proof).into_iter().filter(|form| wanted(&form.label));
        Some(found.into_iter().chain(forms).collect())
    }

    /// Every definition in scope, for a place where no type is known to be expected.
    pub fn names(&mut self, wanted: &dyn Fn(&str) -> bool) -> Vec<Suggestion> {
        let named = self.globals(wanted).into_iter().filter(|candidate| !is_operator(&candidate.name));
        named.map(|Candidate { name, ty, origin, .. }| plain(&name, origin, Some(ty))).collect()
    }

    /// What may follow the dot before this place, or be the name of a field or an argument there.
    pub fn members(&mut self, offset: usize) -> Option<Vec<Suggestion>> {
        let is_here = |span: &Span| (span.start..=span.end).contains(&offset);
        let note = self
            .notes
            .iter()
            .find(|note| matches!(note, Note::Field(at, _) | Note::Label(at, _) if is_here(at)));
        match note?.clone() {
            Note::Label(_, function) => {
                let ty = self.context.briefly(|this| this.type_of(&function))??;
                let (binders, _) = ty.binders();
                let named = binders.iter().filter(|binder| is_name(&binder.name) && !binder.implicit);
                Some(named.map(|binder| plain(&binder.name, Origin::Field, None)).collect())
            }
            Note::Field(_, value) => {
                let constructors = value.family().into_iter().flat_map(|family| &family.constructors);
                let constructors = constructors.map(|constructor| constructor.definition());
                let mut found: Vec<_> = constructors
                    .map(|made| {
                        plain(
                            plain_name(&made).rsplit('.').next().unwrap_or_default(),
                            Origin::Definition(made.clone()),
                            None,
                        )
                    })
                    .collect();
                let ty = self.context.briefly(|this| this.type_of(&value))??;
                let fields = self.fields(&value, &ty).into_iter();
                found.extend(fields.map(|field| plain(&field.name, Origin::Field, Some(field.ty))));
                Some(found)
            }
            _ => None,
        }
    }

    pub fn detail(&mut self, suggestion: &Suggestion) -> Option<String> {
        Some(self.context.printer().print(&self.context.instantiate(suggestion.ty.as_ref()?)))
    }

    /// The name of the data type that a hole expects, or `Type` for a type. None, if it may be anything.
    pub fn expected_head(&mut self, offset: usize) -> Option<Name> {
        let goal = self.enter(offset)?;
        let ty = self.reduced(&goal.ty)?;
        match ty.node() {
            _ if self.is_type(&goal) => Some("Type".into()),
            Node::Sort(_) => Some("Type".into()),
            _ => Some(plain_name(&ty.family()?.definition()).into()),
        }
    }

    /// Whether a name in scope is that of a data type.
    pub fn is_data_type(&self, name: &str) -> bool {
        self.context.names.candidates(name).iter().any(|found| matches!(found.role(), Some(Role::Family(_))))
    }

    pub fn expects_proof(&mut self, offset: usize) -> bool {
        self.enter(offset).is_some_and(|goal| self.is_proposition(&goal.ty))
    }

    pub(super) fn reduced(&mut self, ty: &Term) -> Option<Term> {
        self.context.briefly(|this| this.whnf(ty))
    }

    pub(super) fn is_proposition(&mut self, ty: &Term) -> bool {
        !ty.is_error() && self.context.briefly(|this| this.level_of(ty)) == Some(Some(0))
    }

    pub(super) fn variables(&mut self, goal: &Goal) -> Vec<Candidate> {
        let typed = goal.variables.iter().enumerate().filter_map(|(age, (name, term))| {
            let ty = self.context.briefly(|this| this.type_of(term))??;
            Some(Candidate { name: name.clone(), term: term.clone(), ty, origin: Origin::Variable(age) })
        });
        typed.collect()
    }

    /// The variables and their fields come first.
    pub(super) fn candidates(&mut self, goal: &Goal, wanted: &dyn Fn(&str) -> bool) -> Vec<Candidate> {
        let mut found = self.variables(goal);
        for (name, term, ty) in
            Vec::from_iter(found.iter().map(|it| (it.name.clone(), it.term.clone(), it.ty.clone())))
        {
            let fields = self.fields(&term, &ty).into_iter();
            found.extend(
                fields.map(|field| Candidate { name: format!("{name}.{}", field.name).into(), ..field }),
            );
        }
        let own = goal.scope.locals().filter(|local| local.purpose == Purpose::Itself);
        found.extend(own.filter(|local| is_name(&local.name)).map(|local| Candidate {
            name: local.name.clone(),
            term: local.term(),
            ty: local.ty.clone(),
            origin: Origin::Itself,
        }));
        found.retain(|candidate| wanted(&candidate.name));
        let hiding: FxHashSet<_> = found.iter().map(|candidate| candidate.name.clone()).collect();
        found.extend(self.globals(&|name| wanted(name) && !hiding.contains(name)));
        // The sorts in the goal say which `refl` is meant.
        let equality = self.reduced(&goal.ty).and_then(|ty| Builtin::of(ty.definition()?));
        let equality = equality.filter(|found| matches!(found, Builtin::Id(_))).unwrap_or(Builtin::Id(1));
        let built_in = [
            ("refl", self.context.builtin(equality).map(|id| id.sole_constructor())),
            ("Id", self.context.builtin(Builtin::Id(1))),
            ("fst", self.context.builtin(Builtin::Projection(0, 1, 1))),
            ("snd", self.context.builtin(Builtin::Projection(1, 1, 1))),
        ];
        for (name, term) in built_in {
            let is_offered = wanted(name) && self.context.names.is_built_in(name) && !hiding.contains(name);
            let definition = term.ok().filter(|_| is_offered).and_then(|term| term.definition().cloned());
            found.extend(definition.map(|definition| self.global(name, &definition)));
        }
        found
    }

    fn globals(&mut self, wanted: &dyn Fn(&str) -> bool) -> Vec<Candidate> {
        let names = self.context.names;
        let symbols = names.interface.operators.iter().map(|operator| match operator.fixity.side {
            Side::Prefix => crate::surface::resolve::prefix_name(&operator.symbol),
            _ => operator.symbol.clone(),
        });
        let mut all: Vec<_> =
            names.all().chain([NIL]).map(Name::from).chain(symbols).filter(|name| wanted(name)).collect();
        all.sort_unstable();
        all.dedup();
        let meanings =
            all.iter().flat_map(|name| names.candidates(name).into_iter().map(move |found| (name, found)));
        meanings.map(|(name, definition)| self.global(name, &definition)).collect()
    }

    fn global(&mut self, name: &str, definition: &Arc<Definition>) -> Candidate {
        let mut ty = self.context.global(definition).ty.clone();
        // `a == b` leaves out the type.
        if is_operator(name) && matches!(Builtin::of(definition), Some(Builtin::Id(_))) {
            ty = ty.with_implicit(&|position| position == 0);
        }
        let (term, origin) = (Term::constant(definition), Origin::Definition(definition.clone()));
        Candidate { name: name.into(), term, ty, origin }
    }

    /// The projections of a record or a pair, applied to it.
    fn fields(&mut self, value: &Term, ty: &Term) -> Vec<Candidate> {
        let Some(ty) = self.reduced(ty) else { return Vec::new() };
        let projections = match (ty.pair_sorts(), ty.family()) {
            (Some((first, second)), _) => ["fst", "snd"]
                .into_iter()
                .enumerate()
                .filter_map(|(at, name)| {
                    Some((name.into(), Builtin::Projection(at, first, second).definition().ok()?))
                })
                .collect(),
            (_, Some(family)) => {
                self.context.global(&family.definition()).projections.get().cloned().unwrap_or_default()
            }
            _ => Vec::new(),
        };
        let typed = projections.into_iter().filter_map(|(name, projection)| {
            let term = Term::constant(&projection).apply(ty.arguments()).apply([value.clone()]);
            let ty = self.context.briefly(|this| this.type_of(&term))??;
            Some(Candidate { name, term, ty, origin: Origin::Field })
        });
        typed.collect()
    }

    /// Those that make a value of this very type are certain; `if` and the like can have any.
    fn forms(&mut self, goal: &Goal, is_type: bool, is_proof: bool) -> Vec<Suggestion> {
        let (Some(ty), None) = (self.reduced(&goal.ty), &goal.given) else { return Vec::new() };
        let mut own: Vec<(&str, String)> = Vec::new();
        let sort = if let Node::Sort(level) = ty.node() { Some(*level) } else { None };
        if is_type || sort.is_some() {
            let sorts =
                [("Prop", 1), ("Type", 2)].into_iter().filter(|(_, above)| is_type || sort == Some(*above));
            own.extend(sorts.map(|(name, _)| (name, name.into())));
            own.extend([("->", "?from -> ?to".into()), ("*", "?first * ?second".into())]);
        }
        let mut names: Vec<String> = Vec::new();
        for binder in ty.binders().0.iter().filter(|binder| !binder.implicit) {
            let taken =
                goal.variables.iter().map(|(name, _)| &**name).chain(names.iter().map(String::as_str));
            names.push(self.context.new_name(&binder.name, &binder.domain, &taken.collect::<Vec<_>>()));
        }
        own.extend((!names.is_empty()).then(|| ("fun", format!("fun {} -> ?body", names.join(" ")))));
        own.extend(ty.pair_sorts().map(|_| ("(,)", "(?first, ?second)".into())));
        if let Some(family) = ty.family() {
            let fields =
                self.context.global(&family.definition()).projections.get().cloned().unwrap_or_default();
            let fields: Vec<_> = fields.iter().map(|(name, _)| format!("{name} := {}", hole(name))).collect();
            own.extend((!fields.is_empty()).then(|| ("{…}", format!("{{{}}}", fields.join(", ")))));
            own.extend(self.context.chain_shape(family, 1).map(|_| ("0", "0".into())));
        }
        let methods = ["by arith", "by auto", "by simp"].into_iter().filter(|_| is_proof);
        own.extend(methods.map(|method| (method, method.into())));
        let any = [
            ("case", "case ?subject | _ -> ?branch"),
            ("if", "if ?test then ?yes else ?no"),
            ("let", "let x = ?value in ?body"),
            ("have", "have fact : ?claim := ?proof in ?body"),
            ("rewrite", "rewrite ?equation in ?body"),
        ];
        let any = any
            .into_iter()
            .take(if is_proof { 5 } else { 3 })
            .map(|(label, text)| (label, text.into(), false));
        let all = own.into_iter().map(|(label, text)| (label, text, true)).chain(any);
        all.map(|(label, text, is_certain)| Suggestion {
            text,
            fit: Fit { is_certain, is_proof, ..Fit::default() },
            ..plain(label, Origin::Form, None)
        })
        .collect()
    }
}

fn plain(name: &str, origin: Origin, ty: Option<Term>) -> Suggestion {
    Suggestion { label: name.into(), text: name.into(), origin, fit: Fit::default(), ty }
}

/// A hole that is called after a parameter.
pub fn hole(name: &str) -> String {
    let name: String = name.chars().filter(|next| next.is_alphanumeric()).collect();
    format!("?{}", if name.is_empty() { "x" } else { &name })
}

/// A name or an operator with its arguments, each of which has the brackets that it needs.
pub(super) fn call(name: &str, arguments: &[String]) -> String {
    match (is_operator(name) && name != NIL, name.strip_suffix('_'), arguments) {
        (true, Some(symbol), [operand]) => format!("{symbol} {operand}"),
        (true, None, [left, right]) => format!("{left} {name} {right}"),
        (true, ..) => format!("({name})") + &spaced(arguments),
        (false, ..) => name.to_owned() + &spaced(arguments),
    }
}

fn spaced(arguments: &[String]) -> String {
    arguments.iter().map(|argument| format!(" {argument}")).collect()
}

/// Gives a candidate the fewest arguments with which it has the type of the goal, or as many as the text has.
/// What that solves stays solved.
pub(super) fn apply(
    context: &mut Context<'_>,
    goal: &Goal,
    is_type: bool,
    candidate: &Candidate,
) -> Result<Option<(Vec<Argument>, Fit)>> {
    let (span, before, postponed) = (goal.span, context.snapshot(), context.postponed_count());
    let wanted = context.whnf(&goal.ty)?;
    let is_unknown = is_type || wanted.is_flexible() || wanted.is_error();
    let (mut ty, mut arguments, mut given) = (candidate.ty.clone(), Vec::new(), goal.given.iter().flatten());
    let fit = loop {
        let reduced = context.whnf(&ty)?;
        let binder = if let Node::Pi(binder) = reduced.node() { Some(binder) } else { None };
        let is_implicit = binder.is_some_and(|binder| binder.implicit);
        let next = if is_implicit { None } else { given.next() };
        let is_general = context.is_blocked(&reduced)?;
        // Where nothing is expected, a function is given the arguments that its type writes out.
        let may_end = goal.given.is_some() || !is_unknown || !matches!(ty.node(), Node::Pi(_));
        if !is_implicit && next.is_none() && may_end {
            let size = context.instantiate(&ty).size();
            let fits = match reduced.node() {
                _ if is_type => matches!(reduced.node(), Node::Sort(_)),
                _ if reduced.family().is_some()
                    && wanted.family().is_some()
                    && !reduced.has_same_head(&wanted) =>
                {
                    false
                }
                _ => context.attempt(span, &goal.ty, &ty)?,
            };
            if fits {
                let specificity = if is_general { 0 } else { size + 1 };
                break Fit { specificity, ..Fit::default() };
            } else if goal.given.is_some() {
                return Ok(None);
            }
        }
        let Some(binder) = binder else { return Ok(None) };
        if let Some(Some(found)) = next
            && !context.attempt(span, &binder.domain, found)?
        {
            return Ok(None);
        }
        let value = context.metavariable(Some(binder.domain.clone()), Source::Internal, span);
        ty = binder.body.instantiate(std::slice::from_ref(&value));
        arguments.push(Argument {
            name: binder.name.clone(),
            implicit: binder.implicit,
            value,
            ty: binder.domain.clone(),
        });
    };
    context.solve_constraints()?;
    let is_certain = context.postponed_count() <= postponed;
    Ok((!context.has_failed_since(&before)).then_some((arguments, Fit { is_certain, ..fit })))
}
