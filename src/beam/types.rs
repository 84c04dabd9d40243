//! Spells signatures and type declarations so that Erlang takes them without a warning.

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::Names;
use super::spelling;
use crate::ir::{Function, Module, Name, Signature, Type, TypeDeclaration};

/// What lies deeper is `term()`: nobody reads it, and Dialyzer gives up much sooner.
const MOST_DEPTH: usize = 24;
const ANY: Type = Type::Builtin("term");

const BUILT_IN: &str = "any arity atom binary bitstring bool boolean byte char dynamic float \
    function identifier integer iodata iolist list map maybe_improper_list mfa module neg_integer \
    nil no_return node non_neg_integer none nonempty_binary nonempty_bitstring \
    nonempty_improper_list nonempty_list nonempty_maybe_improper_list nonempty_string number pid \
    port pos_integer record reference string term timeout tuple";

pub fn is_built_in_type(name: &str) -> bool {
    BUILT_IN.split(' ').any(|other| other == name)
}

/// A module's types. In all that this hands out, names are final.
#[derive(Default)]
pub struct Types {
    names: FxHashMap<(Name, usize), Name>,
    /// The declared types that have no value.
    empty: FxHashSet<(Name, usize)>,
    pub declarations: Vec<TypeDeclaration>,
}

impl Types {
    pub fn new(module: &Module) -> Self {
        let mut taken = Names::default();
        let mut types = Self::default();
        let mut distinct = Vec::new();
        for declaration in &module.types {
            let arity = declaration.parameters.len();
            let key = (declaration.name.clone(), arity);
            if arity <= super::prepare::MAXIMUM_ARITY && !types.names.contains_key(&key) {
                let name = taken.near(&declaration.name, arity, is_built_in_type);
                types.names.insert(key, name.clone());
                distinct.push((name, declaration));
            }
        }
        for (name, TypeDeclaration { name: written, parameters, definition, opaque }) in distinct {
            if types.is_empty(definition, 0) {
                types.empty.insert((written.clone(), parameters.len()));
            }
            let counts = occurrences(definition, &types, 0);
            let mut variables = Variables::default();
            let mut spell = |parameter: &Name| {
                let is_used = counts.contains_key(parameter) && !variables.names.contains_key(parameter);
                let spelled = variables.add(parameter);
                if is_used { spelled } else { format!("_{spelled}").into() }
            };
            let parameters = parameters.iter().map(&mut spell).collect();
            let definition = types.spell(definition, &variables, 0);
            types.declarations.push(TypeDeclaration { name, parameters, definition, opaque: *opaque });
        }
        types
    }

    /// A variable that occurs once says nothing, and Erlang refuses it, so it becomes `term()`.
    pub fn signature(&self, function: &Function) -> Option<Signature> {
        let signature = function.signature.as_ref()?;
        if signature.parameters.len() != function.parameters.len() {
            return None;
        }
        let mut signature = signature.clone();
        // Dialyzer refuses a spec that no argument fits. Such a function refuses whatever it is given.
        for parameter in signature.parameters.iter_mut().filter(|parameter| self.is_empty(parameter, 0)) {
            (*parameter, signature.result) = (ANY, Type::Builtin("no_return"));
        }
        let whole = Type::Function(Box::new(signature));
        let counts = occurrences(&whole, self, 0);
        let mut repeated: Vec<_> = counts.into_iter().filter(|(_, count)| *count > 1).collect();
        repeated.sort();
        let mut variables = Variables::default();
        for (name, _) in repeated {
            variables.add(&name);
        }
        match self.spell(&whole, &variables, 0) {
            Type::Function(signature) => Some(*signature),
            _ => None,
        }
    }

    /// A type of this module as another file must write it, with no variables.
    pub fn seen_from_outside(&self, module: &str, type_: &Type) -> Type {
        fn qualify(module: &str, type_: &mut Type) {
            if let Type::Declared(name, arguments) = type_ {
                *type_ = Type::Remote(module.into(), name.clone(), std::mem::take(arguments));
            }
            let parts: Vec<&mut Type> = match type_ {
                Type::List(element) => vec![element],
                Type::Tuple(parts) | Type::Union(parts) | Type::Remote(_, _, parts) => {
                    parts.iter_mut().collect()
                }
                Type::Function(signature) => {
                    signature.parameters.iter_mut().chain([&mut signature.result]).collect()
                }
                _ => Vec::new(),
            };
            parts.into_iter().for_each(|part| qualify(module, part));
        }
        let mut spelled = self.spell(type_, &Variables::default(), 0);
        qualify(module, &mut spelled);
        spelled
    }

    fn is_empty(&self, type_: &Type, depth: usize) -> bool {
        let is_empty = |part| self.is_empty(part, depth + 1);
        self.keeps(type_, depth)
            && match type_ {
                Type::Builtin(name) => *name == "none",
                Type::Tuple(elements) => elements.iter().any(is_empty),
                Type::Union(choices) => choices.iter().all(is_empty),
                Type::Declared(name, arguments) => self.empty.contains(&(name.clone(), arguments.len())),
                _ => false,
            }
    }

    /// Whether Erlang can be told this type at this depth.
    fn keeps(&self, type_: &Type, depth: usize) -> bool {
        let is_atom = |name: &str| name.len() <= 255 && !name.contains(spelling::is_unreadable);
        depth <= MOST_DEPTH
            && match type_ {
                Type::Atom(name) => is_atom(name),
                Type::Remote(module, name, _) => is_atom(module) && is_atom(name),
                Type::Declared(name, arguments) => self.names.contains_key(&(name.clone(), arguments.len())),
                _ => true,
            }
    }

    fn spell(&self, type_: &Type, variables: &Variables, depth: usize) -> Type {
        if !self.keeps(type_, depth) {
            return ANY;
        }
        let one = |part: &Type| self.spell(part, variables, depth + 1);
        let all = |parts: &[Type]| parts.iter().map(one).collect::<Vec<_>>();
        match type_ {
            Type::Builtin(_) | Type::Atom(_) | Type::Bits(_) | Type::Range(..) => type_.clone(),
            Type::Variable(name) => variables.names.get(name).cloned().map_or(ANY, Type::Variable),
            Type::List(element) => Type::List(Box::new(one(element))),
            Type::Tuple(elements) => Type::Tuple(all(elements)),
            Type::Union(choices) => match &choices[..] {
                [] => Type::Builtin("none"),
                [only] => one(only),
                _ => Type::Union(all(choices)),
            },
            Type::Function(signature) => Type::Function(Box::new(Signature {
                parameters: all(&signature.parameters),
                result: one(&signature.result),
            })),
            Type::Remote(module, name, arguments) => {
                let name = Names::default().near(name, arguments.len(), is_built_in_type);
                Type::Remote(module.clone(), name, all(arguments))
            }
            Type::Declared(name, arguments) => {
                Type::Declared(self.names[&(name.clone(), arguments.len())].clone(), all(arguments))
            }
        }
    }
}

/// How often each variable occurs. Since OTP 26, the choices of a union do not add up.
fn occurrences(type_: &Type, types: &Types, depth: usize) -> FxHashMap<Name, usize> {
    let mut counts = FxHashMap::default();
    match type_ {
        _ if !types.keeps(type_, depth) => return counts,
        Type::Variable(name) => return [(name.clone(), 1)].into_iter().collect(),
        _ => {}
    }
    for (name, count) in type_.parts().flat_map(|part| occurrences(part, types, depth + 1)) {
        let total = counts.entry(name).or_default();
        *total = if let Type::Union(_) = type_ { count.max(*total) } else { count + *total };
    }
    counts
}

/// Distinct Erlang variables for any names.
#[derive(Default)]
pub struct Variables {
    names: FxHashMap<Name, Name>,
    taken: FxHashSet<Name>,
}

impl Variables {
    pub fn add(&mut self, name: &Name) -> Name {
        let stem = spelling::variable(name);
        let mut spelled = Name::from(stem.as_str());
        let mut number = 0;
        while !self.taken.insert(spelled.clone()) {
            number += 1;
            spelled = format!("{stem}{number}").into();
        }
        self.names.entry(name.clone()).or_insert(spelled.clone());
        spelled
    }
}
