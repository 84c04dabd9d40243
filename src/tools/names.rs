//! The names in a `.hk` text: those that it declares, and those that no binder accounts for.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::is_higher;
use crate::kernel::Name;
use crate::source::Span;
use crate::stack::deep;
use crate::store::{Item, split};
use crate::surface;
use crate::surface::tree::{Declaration, Expression, Form, Group, Kind, Parsed, Word};
use crate::syntax::Scope;

pub struct Mention {
    pub word: Word,
    /// Whether a binder here has the name `rival`, which would capture this one if it were renamed so.
    pub is_rival_bound: bool,
}

/// In a pattern, a name is a constructor if `is_constructor` says so, and else a binder.
pub fn mentions(
    declaration: &Declaration,
    is_constructor: &dyn Fn(&str) -> bool,
    rival: &str,
) -> Vec<Mention> {
    search(declaration, is_constructor, rival).found
}

/// These would become constructors, if a constructor had their name.
pub fn binders_in_patterns(declaration: &Declaration, is_constructor: &dyn Fn(&str) -> bool) -> Vec<Word> {
    search(declaration, is_constructor, "").variables
}

fn search<'a>(
    declaration: &Declaration,
    is_constructor: &'a dyn Fn(&str) -> bool,
    rival: &'a str,
) -> Search<'a> {
    let (scope, depth, found, variables) = Default::default();
    let mut search = Search { scope, depth, found, variables, is_constructor, rival };
    search.bind_groups(&declaration.parameters);
    declaration.ty.iter().for_each(|ty| search.term(ty));
    match &declaration.form {
        Form::Data(members) | Form::Record(members) => {
            members.iter().filter_map(|member| member.ty.as_ref()).for_each(|ty| search.term(ty));
        }
        Form::Definition(body) => search.term(body),
        Form::Import | Form::Postulate | Form::Foreign(_) => {}
    }
    search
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

pub fn constructors(declaration: &Declaration) -> Vec<&Word> {
    if matches!(declaration.form, Form::Data(_)) { declared(declaration).split_off(1) } else { Vec::new() }
}

/// The `.hk` texts of some items, each parsed once.
pub struct Trees(FxHashMap<usize, Parsed>);

impl Trees {
    pub fn new<'a>(items: impl IntoIterator<Item = &'a Item>) -> Self {
        let mut trees = FxHashMap::default();
        for Item { source, .. } in items.into_iter().filter(|item| is_higher(&item.source)) {
            trees.entry(Arc::as_ptr(source).addr()).or_insert_with(|| surface::parse(source));
        }
        Self(trees)
    }

    pub fn tree(&self, item: &Item) -> Option<&Parsed> {
        self.0.get(&Arc::as_ptr(&item.source).addr())
    }

    /// The declaration that an item comes from, and the part that is its own, if it is a constructor or a field.
    pub fn written(&self, item: &Item) -> Option<(&Declaration, Span)> {
        let declarations = &self.tree(item)?.declarations;
        let declaration =
            declarations.get(declarations.partition_point(|found| found.span.end <= item.span.start))?;
        let members = if let Form::Data(members) | Form::Record(members) = &declaration.form {
            &members[..]
        } else {
            &[]
        };
        let member =
            members.iter().find(|member| member.names.iter().any(|name| *name.text == *split(&item.path).1));
        Some((declaration, member.map_or(declaration.span, |member| member.span)))
    }
}

struct Search<'a> {
    scope: Scope,
    depth: usize,
    found: Vec<Mention>,
    variables: Vec<Word>,
    is_constructor: &'a dyn Fn(&str) -> bool,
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
            Kind::Name(name) if (self.is_constructor)(name) => self.mention(name, pattern),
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
