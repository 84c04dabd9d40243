//! The Böhm–Berarducci encoding of one family: its type, its constructors, and the two eliminators
//! that an encoded value does not offer by itself.

use super::terms::{Local, Locals, arrows, lambdas, pis, spine, terms};
use crate::kernel::{Name, Node, Term};

/// A family's declaration, with all that it mentions already encoded.
pub struct Scheme {
    name: Name,
    parameters: Vec<Local>,
    pub indices: Vec<Local>,
    pub constructors: Vec<Alternative>,
    /// A pair of a value and an erased proof, which is just the value.
    pub is_transparent: bool,
}

pub struct Alternative {
    name: Name,
    pub fields: Vec<Field>,
    indices: Vec<Term>,
}

pub struct Field {
    local: Local,
    /// If it holds the family: the arguments that it takes first, and the indices that it then has.
    pub recursive: Option<(Vec<Local>, Vec<Term>)>,
}

/// A type for each choice of indices.
type Carrier<'a> = &'a dyn Fn(&[Term]) -> Term;

fn carrier(head: Term) -> impl Fn(&[Term]) -> Term {
    move |indices| head.clone().apply(indices.to_vec())
}

impl Field {
    /// The field, holding `carrier` in place of the family.
    fn over(&self, carrier: Carrier) -> Local {
        match &self.recursive {
            Some((arguments, indices)) => self.local.at(arrows(arguments, carrier(indices))),
            None => self.local.clone(),
        }
    }

    /// The field, with `change` applied to each member of the family in it, given its indices.
    fn map(&self, change: impl FnOnce(Term, &[Term]) -> Term) -> Term {
        match &self.recursive {
            Some((arguments, indices)) => {
                lambdas(arguments, change(self.local.term().apply(terms(arguments)), indices))
            }
            None => self.local.term(),
        }
    }
}

impl Alternative {
    fn over(&self, carrier: Carrier) -> Vec<Local> {
        self.fields.iter().map(|field| field.over(carrier)).collect()
    }
}

impl Scheme {
    /// In the constructors' types, which start with the parameters, `itself` stands for the family.
    pub fn new(
        locals: &mut Locals,
        itself: &Local,
        parameters: usize,
        constructors: Vec<(Name, Term)>,
        is_pair: bool,
    ) -> Self {
        let (parameters, rest) = locals.open(&itself.ty, parameters, "parameter");
        let (indices, _) = locals.open(&rest, usize::MAX, "index");
        let indices_of = |member: &Term| {
            let (head, arguments) = spine(member);
            itself.is(head).then(|| arguments.into_iter().skip(parameters.len()).cloned().collect::<Vec<_>>())
        };
        let alternative = |(name, ty): (Name, Term)| {
            let ty = parameters.iter().fold(ty, |ty, parameter| match ty.node() {
                Node::Pi(binder) => parameter.enter(&binder.body),
                _ => ty,
            });
            let (mut fields, conclusion) = locals.open(&ty, usize::MAX, "_");
            for (position, field) in fields.iter_mut().enumerate().filter(|(_, field)| &*field.name == "_") {
                field.name = format!("x{}", position + 1).into();
            }
            let field = |local: Local| {
                let (arguments, member) = locals.open(&local.ty, usize::MAX, "argument");
                Field { recursive: indices_of(&member).map(|indices| (arguments, indices)), local }
            };
            let fields = fields.into_iter().map(field).collect();
            Alternative { name, fields, indices: indices_of(&conclusion).unwrap_or_default() }
        };
        let constructors: Vec<_> = constructors.into_iter().map(alternative).collect();
        let is_transparent = is_pair && matches!(&constructors[..], [only] if only.fields.len() == 1);
        Self { name: itself.name.clone(), parameters, indices, constructors, is_transparent }
    }

    pub fn is_recursive(&self) -> bool {
        self.constructors.iter().flat_map(|each| &each.fields).any(|field| field.recursive.is_some())
    }

    /// What an eliminator is given: a motive, then a method for each constructor, which takes `fields`.
    fn algebra(
        &self,
        locals: &mut Locals,
        name: &str,
        mut fields: impl FnMut(&Alternative, Carrier) -> Vec<Local>,
    ) -> Vec<Local> {
        let motive = locals.fresh(name, arrows(&self.indices, Term::sort(1)));
        let result = carrier(motive.term());
        let method = |each: &Alternative| {
            locals.fresh(&each.name, arrows(&fields(each, &result), result(&each.indices)))
        };
        [motive].into_iter().chain(self.constructors.iter().map(method)).collect()
    }

    fn applied(&self, definition: &Term) -> Term {
        definition.clone().apply(terms(&self.parameters))
    }

    /// `λ parameters indices → ∀(T : indices → *) → constructors → T indices`
    pub fn family(&self, locals: &mut Locals) -> Term {
        let ty = if self.is_transparent {
            self.constructors[0].fields[0].local.ty.clone()
        } else {
            let algebra = self.algebra(locals, &self.name, Alternative::over);
            pis(&algebra, algebra[0].term().apply(terms(&self.indices)))
        };
        lambdas(&self.parameters, lambdas(&self.indices, ty))
    }

    pub fn constructor(&self, locals: &mut Locals, family: &Term, position: usize) -> Term {
        let alternative = &self.constructors[position];
        let value = if self.is_transparent {
            alternative.fields[0].local.term()
        } else {
            let algebra = self.algebra(locals, &self.name, Alternative::over);
            let folded = |field: &Field| field.map(|member, _| member.apply(terms(&algebra)));
            lambdas(&algebra, algebra[position + 1].term().apply(alternative.fields.iter().map(folded)))
        };
        lambdas(&self.parameters, lambdas(&alternative.over(&carrier(self.applied(family))), value))
    }

    /// `λ parameters algebra indices value → body value`
    fn eliminator(
        &self,
        locals: &mut Locals,
        member: Carrier,
        algebra: &[Local],
        body: impl FnOnce(Term) -> Term,
    ) -> Term {
        let value = locals.fresh("value", member(&terms(&self.indices)));
        let body = body(value.term());
        lambdas(&[&self.parameters, algebra, &self.indices, &[value]].concat(), body)
    }

    /// Case analysis. The fold gives the outermost constructor and its fields, and only then is a
    /// branch chosen, so that no branch runs on the inner parts.
    pub fn case(&self, locals: &mut Locals, family: &Term, constructors: &[Term]) -> Term {
        let member = carrier(self.applied(family));
        let algebra = self.algebra(locals, "Result", |each, _| each.over(&member));
        let layer = |indices: &[Term]| pis(&algebra, algebra[0].term().apply(indices.to_vec()));
        let rebuild = |layer: Term, _: &[Term]| {
            layer.apply([family].into_iter().chain(constructors).map(|part| self.applied(part)))
        };
        let steps = self.constructors.iter().zip(&algebra[1..]).map(|(each, method)| {
            let fields = each.fields.iter().map(|field| field.map(rebuild));
            lambdas(&each.over(&layer), lambdas(&algebra, method.term().apply(fields)))
        });
        self.eliminator(locals, &member, &algebra, |value| {
            if self.is_transparent {
                return algebra[1].term().apply([value]);
            }
            let motive = lambdas(&self.indices, layer(&terms(&self.indices)));
            value.apply([motive]).apply(steps).apply(terms(&algebra))
        })
    }

    /// Primitive recursion. The fold gives a pair: the value built again, and the result for it.
    pub fn recursion(&self, locals: &mut Locals, family: &Term, constructors: &[Term]) -> Term {
        let member = carrier(self.applied(family));
        let [whole, result, answer, both] =
            ["part", "result", "Pair", "Make"].map(|name| locals.fresh(name, Term::sort(1)));
        let algebra = self.algebra(locals, "Result", |each, motive| {
            let hypothesis =
                |field: &Field| field.recursive.is_some().then(|| result.at(field.over(motive).ty));
            each.fields
                .iter()
                .flat_map(|field| [field.over(&member)].into_iter().chain(hypothesis(field)))
                .collect()
        });
        let motive = carrier(algebra[0].term());
        let halves = |indices: &[Term]| [whole.at(member(indices)), result.at(motive(indices))];
        let taker = |indices: &[Term]| [answer.clone(), both.at(arrows(&halves(indices), answer.term()))];
        let pair = |indices: &[Term]| pis(&taker(indices), answer.term());
        let half = |position: usize, pair: Term, indices: &[Term]| {
            let halves = halves(indices);
            pair.apply([halves[position].ty.clone(), lambdas(&halves, halves[position].term())])
        };

        let mut steps = Vec::new();
        for ((each, constructor), method) in self.constructors.iter().zip(constructors).zip(&algebra[1..]) {
            let (mut rebuilt, mut computed) = (self.applied(constructor), method.term());
            // A pair is opened once where it can be: strict evaluation would compute it for each half.
            let mut opened = Vec::new();
            for field in &each.fields {
                let (part, hypothesis) = match &field.recursive {
                    None => (field.local.term(), None),
                    Some((arguments, indices)) if arguments.is_empty() => {
                        let own = halves(indices).map(|half| locals.fresh(&half.name, half.ty));
                        let parts = (own[0].term(), Some(own[1].term()));
                        opened.push((field.local.term(), own));
                        parts
                    }
                    Some(_) => {
                        let side = |position| field.map(|pair, indices| half(position, pair, indices));
                        (side(0), Some(side(1)))
                    }
                };
                rebuilt = rebuilt.apply([part.clone()]);
                computed = computed.apply([part]).apply(hypothesis);
            }
            let made = lambdas(&taker(&each.indices), both.term().apply([rebuilt, computed]));
            let open = |body, (field, own): (Term, [Local; 2])| {
                field.apply([pair(&each.indices), lambdas(&own, body)])
            };
            steps.push(lambdas(&each.over(&pair), opened.into_iter().rev().fold(made, open)));
        }
        let indices = terms(&self.indices);
        self.eliminator(locals, &member, &algebra, |value| {
            half(1, value.apply([lambdas(&self.indices, pair(&indices))]).apply(steps), &indices)
        })
    }
}
