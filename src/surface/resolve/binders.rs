//! Which names in a declaration its own binders account for.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::source::Span;
use crate::base::stack::deep;
use crate::kernel::Name;
use crate::surface::syntax::tree::{
    Binding, Branch, Declaration, Expression, Form, Group, Kind, Variant, Word,
};

pub struct Occurrence {
    pub word: Word,
    /// Whether a binder here has the name `rival`, which would capture this one if it were renamed so.
    pub is_rival_bound: bool,
}

#[derive(Default)]
pub struct Resolution {
    /// The names that no binder in the declaration accounts for.
    pub free: Vec<Occurrence>,
    /// The names in patterns that are not known to be constructors.
    pub pattern_variables: Vec<Word>,
    /// Every binder, and each use of one with where that binder starts.
    pub variables: Vec<Word>,
    pub uses: Vec<(Span, usize)>,
    /// Where the binders start whose variables are used.
    used: FxHashSet<usize>,
    /// Where automation may be called.
    automated: Vec<Span>,
}

impl Resolution {
    pub fn of(declaration: &Declaration, is_constructor: &dyn Fn(&str) -> bool, rival: &str) -> Self {
        let mut resolver = Resolver::new(is_constructor, rival);
        resolver.bind_groups(&declaration.parameters);
        resolver.resolution.automated.extend(declaration.measure.as_ref().map(|_| declaration.span));
        declaration.ty.iter().chain(&declaration.measure).for_each(|part| resolver.term(part));
        match &declaration.form {
            Form::Data(members) | Form::Record(members) => {
                members.iter().filter_map(|member| member.ty.as_ref()).for_each(|ty| resolver.term(ty));
            }
            Form::Variants(variants) => {
                for Variant { fields, ty, .. } in variants {
                    resolver.scoped(|this| {
                        this.bind_groups(fields);
                        ty.iter().for_each(|ty| this.term(ty));
                    });
                }
            }
            Form::Definition(body) | Form::Operator(_, body) => resolver.term(body),
            Form::Import | Form::Postulate | Form::Foreign(_) => {}
        }
        resolver.resolution
    }

    /// Of the declarations of a `mutual` block together.
    pub fn of_all(declarations: &[Declaration], is_constructor: &dyn Fn(&str) -> bool) -> Self {
        declarations.iter().fold(Self::default(), |mut all, declaration| {
            let Self { free, pattern_variables, variables, uses, used, automated } =
                Self::of(declaration, is_constructor, "");
            all.variables.extend(variables);
            all.uses.extend(uses);
            all.free.extend(free);
            all.pattern_variables.extend(pattern_variables);
            all.used.extend(used);
            all.automated.extend(automated);
            all
        })
    }

    pub fn of_term(term: &Expression, is_constructor: &dyn Fn(&str) -> bool) -> Self {
        let mut resolver = Resolver::new(is_constructor, "");
        resolver.term(term);
        resolver.resolution
    }

    pub fn is_free(&self, name: &str) -> bool {
        self.free.iter().any(|occurrence| *occurrence.word.text == *name)
    }

    /// Whether automation may read the facts that hold in this part of the text.
    pub fn wants_facts(&self, part: Span) -> bool {
        self.automated.iter().any(|place| place.start < part.end && part.start < place.end)
    }

    pub fn is_used(&self, binder: &Word) -> bool {
        self.used.contains(&binder.span.start)
    }
}

struct Resolver<'a> {
    /// The binders in scope, in order, and where those of each name start.
    binders: Vec<Name>,
    places: FxHashMap<Name, Vec<usize>>,
    resolution: Resolution,
    is_constructor: &'a dyn Fn(&str) -> bool,
    rival: &'a str,
}

impl<'a> Resolver<'a> {
    fn new(is_constructor: &'a dyn Fn(&str) -> bool, rival: &'a str) -> Self {
        let (binders, places, resolution) = Default::default();
        Self { binders, places, resolution, is_constructor, rival }
    }

    fn term(&mut self, term: &Expression) {
        self.scoped(|this| match &*term.kind {
            Kind::Name(name) => {
                // In `p.x`, `p` may be the variable.
                let starts = name.rmatch_indices('.').map(|(dot, _)| &name[..dot]);
                match [&**name].into_iter().chain(starts).find_map(|name| this.binder_of(name)) {
                    Some(place) => {
                        this.resolution.used.insert(place);
                        this.resolution.uses.push((term.span, place));
                    }
                    None => this.free(name, term),
                }
            }
            Kind::Function(groups, body) | Kind::Pi(groups, body) | Kind::Sigma(groups, body) => {
                this.bind_groups(groups);
                this.term(body);
            }
            Kind::Let(bindings, body) => {
                bindings.iter().for_each(|binding| this.binding(binding));
                this.term(body);
            }
            Kind::Have(binding, body) => {
                this.binding(binding);
                this.term(body);
            }
            Kind::Case(subject, branches, equation) => {
                this.term(subject);
                equation.iter().for_each(|name| this.bind(name));
                for Branch { pattern, guard, body } in branches {
                    this.scoped(|this| {
                        this.pattern(pattern);
                        guard.iter().chain([body]).for_each(|part| this.term(part));
                    });
                }
            }
            Kind::By(_, hints) => {
                this.resolution.automated.push(term.span);
                hints.iter().for_each(|hint| this.term(hint));
            }
            _ => term.parts().into_iter().for_each(|part| this.term(part)),
        });
    }

    fn binding(&mut self, binding: &Binding) {
        self.scoped(|this| {
            this.bind_groups(&binding.parameters);
            binding.ty.iter().chain([&binding.value]).for_each(|part| this.term(part));
        });
        self.bind(&binding.name);
        binding.pattern.iter().for_each(|pattern| self.pattern(pattern));
    }

    fn pattern(&mut self, pattern: &Expression) {
        deep(|| match &*pattern.kind {
            Kind::Name(name) if (self.is_constructor)(name) => self.free(name, pattern),
            Kind::Name(name) => {
                let word = Word { text: name.clone(), span: pattern.span };
                self.bind(&word);
                self.resolution.pattern_variables.push(word);
            }
            Kind::Apply(constructor, arguments) => {
                self.term(constructor);
                arguments.iter().for_each(|argument| self.pattern(&argument.value));
            }
            Kind::Binary(segments) => segments.iter().for_each(|segment| {
                segment.size.iter().for_each(|size| self.term(size));
                self.pattern(&segment.value);
            }),
            Kind::Assertion(inner, ty) => {
                self.term(ty);
                self.pattern(inner);
            }
            _ => pattern.parts().into_iter().for_each(|part| self.pattern(part)),
        });
    }

    fn binder_of(&self, name: &str) -> Option<usize> {
        self.places.get(name)?.last().copied()
    }

    fn free(&mut self, name: &Name, at: &Expression) {
        let (word, is_rival_bound) =
            (Word { text: name.clone(), span: at.span }, self.binder_of(self.rival).is_some());
        self.resolution.free.push(Occurrence { word, is_rival_bound });
    }

    fn bind_groups(&mut self, groups: &[Group]) {
        for group in groups {
            group.ty.iter().for_each(|ty| self.term(ty));
            group.names.iter().for_each(|name| self.bind(name));
            group.pattern.iter().for_each(|pattern| self.pattern(pattern));
        }
    }

    fn bind(&mut self, name: &Word) {
        self.places.entry(name.text.clone()).or_default().push(name.span.start);
        self.binders.push(name.text.clone());
        self.resolution.variables.push(name.clone());
    }

    /// What `inside` binds is bound only until it returns.
    fn scoped(&mut self, inside: impl FnOnce(&mut Self)) {
        let outer = self.binders.len();
        deep(|| inside(self));
        for name in self.binders.drain(outer..) {
            self.places.get_mut(&name).and_then(Vec::pop);
        }
    }
}
