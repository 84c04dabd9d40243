//! The names in a `.hk` text: those that it declares, and those that no binder accounts for.

use rustc_hash::FxHashSet;

use crate::kernel::Name;
use crate::stack::deep;
use crate::surface::tree::{Declaration, Expression, Form, Group, Kind, Word};
use crate::syntax::Scope;

pub struct Mention {
    pub word: Word,
    /// Whether a binder here has the name `rival`, which would capture this one if it were renamed so.
    pub is_rival_bound: bool,
}

pub struct Names {
    /// Those that no binder in the declaration accounts for.
    pub free: Vec<Mention>,
    pub pattern_variables: Vec<Word>,
}

impl Names {
    /// In a pattern, a name that is not one of `constructors` is a binder.
    pub fn of(declaration: &Declaration, constructors: &FxHashSet<Name>, rival: &str) -> Self {
        let (scope, depth, found, variables) = Default::default();
        let mut search = Search { scope, depth, found, variables, constructors, rival };
        search.bind_groups(&declaration.parameters);
        declaration.ty.iter().for_each(|ty| search.term(ty));
        match &declaration.form {
            Form::Data(members) | Form::Record(members) => {
                members.iter().filter_map(|member| member.ty.as_ref()).for_each(|ty| search.term(ty));
            }
            Form::Definition(body) => search.term(body),
            Form::Import | Form::Postulate | Form::Foreign(_) => {}
        }
        Self { free: search.found, pattern_variables: search.variables }
    }
}

/// The names that a declaration writes for what it defines.
pub fn declared(declaration: &Declaration) -> Vec<&Word> {
    match &declaration.form {
        Form::Import => Vec::new(),
        Form::Data(members) | Form::Record(members) => {
            [&declaration.name].into_iter().chain(members.iter().flat_map(|member| &member.names)).collect()
        }
        _ => vec![&declaration.name],
    }
}

struct Search<'a> {
    scope: Scope,
    depth: usize,
    found: Vec<Mention>,
    variables: Vec<Word>,
    constructors: &'a FxHashSet<Name>,
    rival: &'a str,
}

impl Search<'_> {
    fn term(&mut self, term: &Expression) {
        self.scoped(|search| match &*term.kind {
            Kind::Name(name) if search.scope.count(name) == 0 => search.mention(name, term),
            Kind::Function(groups, body) | Kind::Pi(groups, body) | Kind::Sigma(groups, body) => {
                search.bind_groups(groups);
                search.term(body);
            }
            Kind::Pair(first, second) | Kind::Assertion(first, second) => {
                [first, second].into_iter().for_each(|part| search.term(part));
            }
            Kind::Apply(function, arguments) => {
                search.term(function);
                arguments.iter().for_each(|argument| search.term(&argument.value));
            }
            Kind::Let(bindings, body) => {
                for binding in bindings {
                    search.scoped(|search| {
                        search.bind_groups(&binding.parameters);
                        binding.ty.iter().chain([&binding.value]).for_each(|part| search.term(part));
                    });
                    search.bind(&binding.name.text);
                }
                search.term(body);
            }
            Kind::If(condition, consequence, otherwise) => {
                [condition, consequence, otherwise].into_iter().for_each(|part| search.term(part));
            }
            Kind::Case(subject, branches) => {
                search.term(subject);
                for branch in branches {
                    search.scoped(|search| {
                        search.pattern(&branch.pattern);
                        search.term(&branch.body);
                    });
                }
            }
            Kind::Eliminator(family) => search.term(family),
            _ => {}
        });
    }

    fn pattern(&mut self, pattern: &Expression) {
        deep(|| match &*pattern.kind {
            Kind::Name(name) if self.constructors.contains(name) => self.mention(name, pattern),
            Kind::Name(name) => {
                self.variables.push(Word { text: name.clone(), span: pattern.span });
                self.bind(name);
            }
            Kind::Pair(first, second) => [first, second].into_iter().for_each(|part| self.pattern(part)),
            Kind::Apply(constructor, arguments) => {
                self.term(constructor);
                arguments.iter().for_each(|argument| self.pattern(&argument.value));
            }
            _ => {}
        });
    }

    fn mention(&mut self, name: &Name, at: &Expression) {
        let word = Word { text: name.clone(), span: at.span };
        self.found.push(Mention { word, is_rival_bound: self.scope.count(self.rival) > 0 });
    }

    fn bind_groups(&mut self, groups: &[Group]) {
        for group in groups {
            group.ty.iter().for_each(|ty| self.term(ty));
            group.names.iter().for_each(|name| self.bind(&name.text));
        }
    }

    fn bind(&mut self, name: &Name) {
        self.scope.push(name);
        self.depth += 1;
    }

    /// What `inside` binds is bound only until it returns.
    fn scoped(&mut self, inside: impl FnOnce(&mut Self)) {
        let outer = self.depth;
        deep(|| inside(self));
        (outer..self.depth).for_each(|_| self.scope.pop());
        self.depth = outer;
    }
}
