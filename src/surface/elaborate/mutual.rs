//! Data types that mention each other, which the kernel does not have.
//!
//! Where it can, one type takes the others as hidden parameters, and they are nested in it: `Forest {T}` is declared
//! first, and then `Tree`, with `Forest {Tree}` in its fields. Each is then a family of its own to `case`, to
//! messages and to Erlang. The kernel gives no hypothesis for a hidden parameter in a field that holds the inner type
//! too, as `List (Tree * Forest)` in `Forest` would. If every order has such a field, there is one family, indexed by a tag.

use std::sync::Arc;

use super::Elaborator;
use super::declaration::Member;
use super::family::Draft;
use crate::base::diagnostic::Code;
use crate::base::stack::deep;
use crate::ir::components;
use crate::kernel::Definition;
use crate::surface::context::{Result, Stage};
use crate::surface::syntax::tree::{Declaration, Form, Word};
use crate::surface::term::{Local, Substitution, Term, Variable, terms};

/// For each type and each of its fields, the types of the block that the field mentions.
type Mentions = Vec<Vec<Vec<usize>>>;

impl Elaborator<'_> {
    pub(super) fn families(&mut self, block: &[Declaration]) -> Result<Vec<Vec<Member>>> {
        let mut variables = Vec::new();
        for declaration in block {
            let (parameters, result) = self.scoped(|this| this.signature(declaration))?;
            variables.push(Variable::new(declaration.name.text.clone(), self.pi(&parameters, &result)));
        }
        self.complete()?;
        let variables: Vec<_> = variables.into_iter().map(|variable| self.declare(variable)).collect();
        let mut drafts = Vec::new();
        for (declaration, variable) in block.iter().zip(&variables) {
            drafts.push(self.scoped(|this| this.draft(declaration, Some(variable))));
        }
        let drafts: Vec<_> = drafts.into_iter().collect::<Result<_>>()?;
        let mentions: Mentions = drafts.iter().map(|draft| draft.mentions(&variables)).collect();
        let (mut made, mut done) = (vec![Vec::new(); block.len()], Substitution::new());
        for circle in circles(&mentions, &Vec::from_iter(0..block.len())) {
            let own = |position: &usize| drafts[*position].replace(&done);
            let (order, members) = match self.nesting(&mut mentions.clone(), &circle, &circle)? {
                Some(order) => (order.clone(), self.nested(order.iter().map(own).collect())?),
                None => (circle.clone(), self.tagged(&Vec::from_iter(circle.iter().map(own)))?),
            };
            for (position, members) in order.into_iter().zip(members) {
                let ty = members[0].2.as_ref().map_or(Term::error(), Term::constant);
                done.push((variables[position].clone(), self.with_presets(ty)));
                made[position] = members;
            }
        }
        Ok(made)
    }

    /// An order in which to declare a circle of types, the innermost first. A type that is declared counts, in the
    /// fields of the others, as the types of `whole` that it takes.
    fn nesting(
        &mut self,
        mentions: &mut Mentions,
        circle: &[usize],
        whole: &[usize],
    ) -> Result<Option<Vec<usize>>> {
        'roots: for root in circle {
            self.step()?;
            let (mut attempt, mut order) = (mentions.clone(), Vec::new());
            let rest: Vec<_> = circle.iter().copied().filter(|other| other != root).collect();
            for inner in circles(&attempt, &rest) {
                let Some(found) = deep(|| self.nesting(&mut attempt, &inner, whole))? else {
                    continue 'roots;
                };
                order.extend(found);
            }
            let is_taken = |other: &usize| other != root && whole.contains(other);
            if attempt[*root].iter().any(|field| field.contains(root) && field.iter().any(is_taken)) {
                continue;
            }
            let mut taken: Vec<_> = attempt[*root].iter().flatten().copied().filter(is_taken).collect();
            taken.sort_unstable();
            taken.dedup();
            for field in attempt.iter_mut().flatten().filter(|field| field.contains(root)) {
                field.retain(|other| other != root);
                field.extend(&taken);
            }
            *mentions = attempt;
            order.push(*root);
            return Ok(Some(order));
        }
        Ok(None)
    }

    /// Declares each type with those after it that it mentions as parameters.
    fn nested(&mut self, drafts: Vec<Draft<'_>>) -> Result<Vec<Vec<Member>>> {
        let (mut made, mut meanings) = (Vec::new(), Substitution::new());
        for (position, draft) in drafts.iter().enumerate() {
            let draft = draft.replace(&meanings);
            let later = drafts[position + 1..].iter().map(|other| other.itself.clone());
            let hidden: Vec<_> =
                later.filter(|it| draft.constructors.iter().any(|(.., ty)| ty.mentions([it]))).collect();
            let (family, members) = self.declare_family(&draft, &hidden)?;
            let meaning = [(draft.itself, Term::constant(&family.definition()).apply(terms(&hidden)))];
            meanings.iter_mut().for_each(|(_, earlier)| *earlier = earlier.replace(&meaning));
            meanings.extend(meaning);
            made.push(members);
        }
        for ((_, meaning), members) in meanings.iter().zip(&made) {
            for definition in members.iter().filter_map(|(.., made)| made.as_ref().ok()) {
                self.global(definition).presets.get_or_init(|| meaning.arguments());
            }
        }
        Ok(made)
    }

    /// A name of a mutual data type, or of one of its constructors, with its hidden parameters.
    pub(super) fn with_presets(&mut self, term: Term) -> Term {
        let global = term.definition().filter(|_| term.head().is(&term)).map(|it| self.global(it));
        term.apply(global.and_then(|global| global.presets.get().cloned()).unwrap_or_default())
    }

    /// One family for all, whose index says which type is meant and holds that type's own indices.
    fn tagged(&mut self, drafts: &[Draft<'_>]) -> Result<Vec<Vec<Member>>> {
        let first = &drafts[0];
        let (parameters, _) = self.open_many(&first.itself.ty, first.parameters)?;
        let (indices, sort) = self.arities(drafts, &parameters)?;
        let word =
            |part: &str| Word { text: format!("{}.{part}", first.name.text).into(), ..first.name.clone() };
        let given = terms(&parameters);

        let itself = Variable::new("Tag", self.pi(&parameters, &Term::sort(1)));
        let itself = self.scope.bind(itself);
        let tags = drafts.iter().zip(&indices).map(|(draft, indices)| {
            let ty = self.pi(&[&parameters[..], indices].concat(), &itself.term().apply(given.clone()));
            (word(&format!("Is{}", draft.name.text)), draft.name.span, ty)
        });
        let constructors = tags.collect();
        let (tag, tags) =
            self.hidden_family(Draft { name: word("Tag"), itself, constructors, ..first.clone() })?;

        let ty = self.pi(&parameters, &Term::arrow(Term::constant(&tag).apply(given.clone()), sort));
        let itself = self.scope.bind(Variable::new("Mutual", ty));
        let mut meanings = Substitution::new();
        for ((draft, indices), tag) in drafts.iter().zip(&indices).zip(&tags) {
            let all = [&parameters[..], indices].concat();
            let member = itself.term().apply(given.clone()).apply([Term::constant(tag).apply(terms(&all))]);
            meanings.push((draft.itself.clone(), self.lambda(&all, &member)));
        }
        let constructors = drafts.iter().flat_map(|draft| draft.replace(&meanings).constructors).collect();
        let whole = Draft { name: word("Mutual"), itself: itself.clone(), constructors, ..first.clone() };
        let family = self.kernel_family(&whole, &[])?.0;
        self.record(&family.definition(), &itself.ty, None, None);
        self.findings.helpers.push(family.definition());

        let (mut made, mut names) = (Vec::new(), Substitution::new());
        for (draft, (variable, meaning)) in drafts.iter().zip(meanings) {
            let meaning = meaning.replace(&[(itself.clone(), Term::constant(&family.definition()))]);
            let reference = self.reference_to(&draft.name.text);
            let definition = self.define(draft.name.span, reference, &variable.ty, &meaning, None)?;
            names.push((variable, Term::constant(&definition)));
            made.push(vec![(draft.name.clone(), draft.declaration.span, Ok(definition))]);
        }
        let mut constructors = family.constructors.iter();
        for (draft, members) in drafts.iter().zip(&mut made) {
            for ((name, span, ty), constructor) in
                draft.replace(&names).constructors.into_iter().zip(&mut constructors)
            {
                self.record(
                    &constructor.definition(),
                    &ty.with_implicit(&|it| it < draft.parameters),
                    None,
                    None,
                );
                members.push((name, span, Ok(constructor.definition())));
            }
        }
        Ok(made)
    }

    /// The indices of each type, and the sort that all must end in after the same parameters.
    fn arities(&mut self, drafts: &[Draft<'_>], parameters: &[Local]) -> Result<(Vec<Vec<Local>>, Term)> {
        let (mut indices, mut sorts) = (Vec::new(), Vec::new());
        for draft in drafts {
            let applied = draft.itself.term().apply(terms(parameters));
            let fits = draft.parameters == parameters.len() && self.is_well_typed(&applied)?;
            let ty = self.apply_type(&draft.itself.ty, &terms(parameters))?;
            let (own, sort) = self.open_many(&ty, usize::MAX)?;
            sorts.push(sort.clone());
            if !fits
                || !self.are_equal(&sort, &sorts[0])?
                || matches!(draft.declaration.form, Form::Record(_))
            {
                let message = format!(
                    "`{}` must be a `data` type with the parameters and the sort of `{}`",
                    draft.name.text, drafts[0].name.text
                );
                let note =
                    "these types mention each other in so many ways that they are declared as one family";
                return Err(self.error(Code::Declaration, draft.name.span, message).note(note).into());
            }
            indices.push(own);
        }
        Ok((indices, sorts.swap_remove(0)))
    }

    /// A family that the source does not name, and its constructors.
    fn hidden_family(&mut self, draft: Draft<'_>) -> Result<(Arc<Definition>, Vec<Arc<Definition>>)> {
        let (family, _) = self.declare_family(&draft, &[])?;
        let constructors: Vec<_> = family.constructors.iter().map(|it| it.definition()).collect();
        self.findings.helpers.extend([family.definition()].into_iter().chain(constructors.clone()));
        Ok((family.definition(), constructors))
    }
}

impl Draft<'_> {
    fn mentions(&self, variables: &[Local]) -> Vec<Vec<usize>> {
        let fields = self.constructors.iter().flat_map(|(.., ty)| ty.binders().0);
        let mentioned =
            |ty: &Term| (0..variables.len()).filter(|it| ty.mentions([&variables[*it]])).collect();
        fields.map(|field| mentioned(&field.domain)).collect()
    }
}

/// The types among these that mention each other, each group after those that it mentions.
fn circles(mentions: &Mentions, among: &[usize]) -> Vec<Vec<usize>> {
    let targets =
        |fields: &Vec<Vec<usize>>| fields.concat().into_iter().filter(|it| among.contains(it)).collect();
    let edges: Vec<_> = mentions.iter().map(targets).collect();
    components(&edges, among.iter().copied()).into_iter().map(|component| component.members).collect()
}
