//! Random well-typed `.hk` files, in which proofs, casts and computed types meet the recursions that the
//! optimiser rewrites. Some branches hold a false equation, and are never taken.

mod binaries;
mod data;
mod numbers;
mod recursion;

use std::fmt;

use data::Declaration;
use fastrand::Rng;

/// The file `Kit.hk`, which the generated ones import.
pub const KIT: &str = include_str!("Kit.hk");

#[derive(Clone, PartialEq)]
enum Type {
    Nat,
    Int,
    Bool,
    List,
    Bytes,
    Text,
    /// An opaque record of a number and a text.
    Sealed,
    ChurchNat,
    ChurchBool,
    Pair(Box<Type>, Box<Type>),
    Function(Box<Type>, Box<Type>),
    /// By its position among the file's declarations.
    Own(usize),
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nat => write!(out, "Nat"),
            Self::Int => write!(out, "Z"),
            Self::Bool => write!(out, "Bool"),
            Self::List => write!(out, "(List Nat)"),
            Self::Bytes => write!(out, "Octets"),
            Self::Text => write!(out, "Letters"),
            Self::Sealed => write!(out, "Sealed"),
            Self::ChurchNat => write!(out, "#Nat/@"),
            Self::ChurchBool => write!(out, "#Bool/@"),
            Self::Pair(first, second) => write!(out, "({first} * {second})"),
            Self::Function(from, to) => write!(out, "({from} -> {to})"),
            Self::Own(position) => write!(out, "D{position}"),
        }
    }
}

fn function(from: &Type, to: &Type) -> Type {
    Type::Function(Box::new(from.clone()), Box::new(to.clone()))
}

pub struct Generator {
    random: Rng,
    declarations: Vec<Declaration>,
    /// The expressions that may be used, the latest last.
    scope: Vec<(String, Type)>,
    /// The proofs in scope that two types are equal.
    equations: Vec<(String, Type, Type)>,
    names: usize,
}

impl Generator {
    /// A file with the programs `p0`, `p1`…, each of type `Nat -> Nat -> List Nat -> Nat`.
    pub fn file(seed: u64, programs: usize) -> String {
        let (declarations, scope, equations) = Default::default();
        let mut this = Self { random: Rng::with_seed(seed), declarations, scope, equations, names: 0 };
        let mut text =
            "import Kit\nimport Std/Bool\nimport Std/List\nimport Std/Logic\nimport Std/Nat\n".to_owned();
        text.extend((0..4).map(|_| this.declare()));
        for position in 0..3 {
            let ty = function(&this.some_type(1), &this.some_type(1));
            text += &format!("def d{position} : {ty} := {}\n", this.operation(&ty, 3));
            this.scope.push((format!("d{position}"), ty));
        }
        this.scope.extend(
            [("m", Type::Nat), ("n", Type::Nat), ("xs", Type::List)].map(|(name, ty)| (name.into(), ty)),
        );
        for position in 0..programs {
            let (ty, depth) = (this.some_type(1), this.random.u32(1..4));
            let value = this.compound(&ty, depth);
            text += &format!(
                "def p{position} (m n : Nat) (xs : List Nat) : Nat := {}\n",
                this.observe(&ty, &value)
            );
        }
        text
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn fresh(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn some_type(&mut self, depth: u32) -> Type {
        match self.random.u32(0..if depth == 0 { 15 } else { 19 }) {
            0..=2 => Type::Nat,
            3 => Type::Bool,
            4 => Type::List,
            5 => Type::ChurchNat,
            6 => Type::ChurchBool,
            7 | 8 => Type::Own(self.random.usize(..self.declarations.len())),
            9 | 10 => Type::Int,
            11 | 12 => Type::Bytes,
            13 => Type::Text,
            14 => Type::Sealed,
            15 => Type::Pair(Box::new(self.some_type(depth - 1)), Box::new(self.some_type(depth - 1))),
            _ => function(&self.some_type(depth - 1), &self.some_type(depth - 1)),
        }
    }

    /// Forgets afterwards what `body` adds to the scope.
    fn scoped(&mut self, body: impl FnOnce(&mut Self) -> String) -> String {
        let (scope, equations) = (self.scope.len(), self.equations.len());
        let text = body(self);
        self.scope.truncate(scope);
        self.equations.truncate(equations);
        text
    }

    fn bind(&mut self, ty: &Type) -> String {
        let name = self.fresh();
        self.scope.push((name.clone(), ty.clone()));
        name
    }

    fn lambda(&mut self, ty: &Type, body: impl FnOnce(&mut Self, &str) -> String) -> String {
        self.scoped(|this| {
            let name = this.bind(ty);
            format!("(fun ({name} : {ty}) -> {})", body(this, &name))
        })
    }

    /// A variable, most often a recent one, as it is, applied or cast.
    fn variable(&mut self, ty: &Type) -> Option<String> {
        for (name, found) in self.scope.clone().into_iter().rev() {
            let equation = self.equations.iter().find(|(_, from, to)| (from, to) == (&found, ty)).cloned();
            match (found, equation) {
                _ if self.random.u32(0..3) == 0 => {}
                (found, Some((proof, ..))) => return Some(format!("(cast {found} {ty} {proof} {name})")),
                (found, _) if found == *ty => return Some(name),
                (Type::Function(from, to), _) if *to == *ty && from != to => {
                    return Some(format!("({name} {})", self.literal(&from)));
                }
                (Type::Function(_, to), _) if *to == *ty => {
                    return Some(format!("({name} {})", self.term(ty, 0)));
                }
                (Type::Pair(first, _), _) if *first == *ty => return Some(format!("(fst {name})")),
                (Type::Pair(_, second), _) if *second == *ty => return Some(format!("(snd {name})")),
                _ => {}
            }
        }
        None
    }

    fn literal(&mut self, ty: &Type) -> String {
        let scope = std::mem::take(&mut self.scope);
        let text = self.leaf(ty);
        self.scope = scope;
        text
    }

    fn leaf(&mut self, ty: &Type) -> String {
        match ty {
            Type::Nat | Type::ChurchNat => format!("({} : {ty})", self.random.u32(0..4)),
            Type::Int => format!("({} : Z)", self.random.i32(-3..4)),
            Type::Bool => self.pick(&["True", "False"]).into(),
            Type::ChurchBool => self.pick(&["#Bool/True", "#Bool/False"]).into(),
            Type::List => self.pick(&["(Nil : List Nat)", "(Cons 2 Nil : List Nat)", "(upTo 3)"]).into(),
            Type::Own(position) => self.construct(*position, None),
            Type::Bytes | Type::Text => self.binary_leaf(ty),
            Type::Sealed | Type::Pair(..) | Type::Function(..) => self.operation(ty, 0),
        }
    }

    fn term(&mut self, ty: &Type, depth: u32) -> String {
        if self.random.u32(0..depth + 3) < 3
            && self.random.u32(0..8) > 0
            && let Some(variable) = self.variable(ty)
        {
            return variable;
        }
        match depth.checked_sub(1) {
            None => self.leaf(ty),
            Some(depth) if self.random.bool() => self.operation(ty, depth),
            Some(depth) => self.compound(ty, depth),
        }
    }

    fn compound(&mut self, ty: &Type, depth: u32) -> String {
        let other = self.some_type(1);
        if let Some((proof, _, to)) = self.equations.iter().rfind(|(_, from, _)| from == ty).cloned()
            && self.random.bool()
        {
            return format!("(uncast {ty} {to} {proof} {})", self.operation(&to, depth));
        }
        match self.random.u32(0..35) {
            0 => format!(
                "({} {})",
                self.lambda(&other, |this, _| this.term(ty, depth)),
                self.term(&other, depth)
            ),
            1 => format!("({} {})", self.term(&function(&other, ty), depth), self.term(&other, depth)),
            2 => format!("(cast {ty} {ty} refl {})", self.term(ty, depth)),
            3 => {
                let [then, otherwise, test] = [ty, ty, &Type::Bool].map(|ty| self.term(ty, depth));
                format!("(elim Bool (fun _ -> {ty}) {then} {otherwise} {test})")
            }
            4 => {
                let [test, then, otherwise] = [&Type::ChurchBool, ty, ty].map(|ty| self.term(ty, depth));
                format!("({test} {ty} {then} {otherwise})")
            }
            5 => {
                let [count, step, start] =
                    [&Type::ChurchNat, &function(ty, ty), ty].map(|ty| self.term(ty, depth));
                self.bounded(ty, format!("(#Nat/min 3 {count} {ty} {step} {start})"))
            }
            6..=8 => self.take_apart(ty, depth),
            9 => self.either_type(ty, &other, depth),
            10 => self.counted_type(ty, depth),
            11 => self.typed(ty, depth),
            12 | 13 => self.accessible(ty, depth),
            14 | 15 => self.race(ty, depth),
            16 | 17 => self.container(ty, depth),
            18 | 19 => self.dead_branch(ty, &other, depth),
            20 | 21 => self.by_sign(ty, depth),
            22 | 23 => self.by_literals(ty, depth),
            24..=26 => self.by_segments(ty, depth),
            27..=29 => self.by_units(ty, depth),
            30 => {
                let method = self.term(&function(&Type::Nat, &function(&Type::Text, ty)), depth);
                format!("(elim Sealed (fun _ -> {ty}) {method} {})", self.term(&Type::Sealed, depth))
            }
            _ => self.recursion(ty, depth),
        }
    }

    fn operation(&mut self, ty: &Type, depth: u32) -> String {
        let (nat, list, church) = (&Type::Nat, &Type::List, &Type::ChurchNat);
        let (head, arguments): (_, &[&Type]) = match (ty, self.random.u32(0..8)) {
            (Type::Int, _) | (Type::Nat | Type::Bool, 6 | 7) => return self.arithmetic(ty, depth),
            (Type::Bytes | Type::Text, _) => return self.binary_operation(ty, depth),
            (Type::Sealed, _) => ("Sealed.Make", &[nat, &Type::Text]),
            (Type::Nat, 3) if self.random.bool() => ("#Std/Bytes/size", &[&Type::Bytes]),
            (Type::Bool, 2) => ("#Std/Bytes/eq", &[&Type::Bytes, &Type::Bytes]),
            (Type::Nat, 0) => ("Succ", &[nat]),
            (Type::Nat, 1) => ("pred", &[nat]),
            (Type::Nat, 2) => (self.pick(&["length {Nat}", "sum"]), &[list]),
            (Type::Nat, 3) => ("mul 2", &[nat]),
            (Type::Nat, _) => (self.pick(&["add", "add", "sub", "max"]), &[nat, nat]),
            (Type::Bool, 0) => ("not", &[ty]),
            (Type::Bool, 1) => ("and", &[ty, ty]),
            (Type::Bool, _) => (self.pick(&["leq", "less", "eq"]), &[nat, nat]),
            (Type::List, 0) => ("append {Nat}", &[list, list]),
            (Type::List, 1) => ("map {Nat} {Nat}", &[&function(nat, nat), list]),
            (Type::List, 2) => ("reverse {Nat}", &[list]),
            (Type::List, _) => ("List.Cons {Nat}", &[nat, list]),
            (Type::ChurchNat, 0..=2) => (self.pick(&["#Nat/Succ", "#Nat/pred"]), &[church]),
            (Type::ChurchNat, _) => (self.pick(&["#Nat/add", "#Nat/sub"]), &[church, church]),
            (Type::ChurchBool, 0) => ("late obvious", &[ty]),
            (Type::ChurchBool, 1 | 2) => ("#Nat/even", &[church]),
            (Type::ChurchBool, _) => ("#Nat/leq", &[church, church]),
            (Type::Pair(first, second), _) => {
                return format!("(({}, {}) : {ty})", self.term(first, depth), self.term(second, depth));
            }
            (Type::Function(from, to), _) => return self.lambda(from, |this, _| this.term(to, depth)),
            (Type::Own(position), _) => return self.construct(*position, Some(depth)),
        };
        let arguments: Vec<_> = arguments.iter().map(|ty| self.term(ty, depth)).collect();
        format!("({head} {})", arguments.join(" "))
    }

    /// Cuts down the result of a loop, since the kernel counts in unary.
    fn bounded(&self, ty: &Type, value: String) -> String {
        match ty {
            Type::Nat => format!("(min {value} 30)"),
            Type::Int => format!("(clamp {value})"),
            Type::List => format!("(few 4 {value})"),
            Type::Bytes => format!("(#Std/Bytes/take 4 {value})"),
            Type::Text => format!("(shorten {value})"),
            _ => value,
        }
    }

    /// A number that shows much of a value.
    fn observe(&mut self, ty: &Type, value: &str) -> String {
        let body = match ty {
            Type::Nat => "it".into(),
            Type::Int => "zigzag it".into(),
            Type::Bool => "if it then 1 else 2".into(),
            Type::List => "digest it".into(),
            Type::Bytes => "digest (#Std/Bytes/toList it)".into(),
            Type::Text => "digest (#Std/Text/toCodePoints it)".into(),
            Type::Sealed => "add it.count (digest (#Std/Text/toCodePoints it.label))".into(),
            Type::ChurchNat => "it Nat Succ Zero".into(),
            Type::ChurchBool => "it Nat 1 2".into(),
            Type::Own(position) => format!("weigh{position} it"),
            Type::Pair(first, second) => {
                format!(
                    "add {} (mul 3 {})",
                    self.observe(first, "(fst it)"),
                    self.observe(second, "(snd it)")
                )
            }
            Type::Function(from, to) => {
                let results = [0, 1].map(|_| format!("(it {})", self.term(from, 0)));
                format!("add {} {}", self.observe(to, &results[0]), self.observe(to, &results[1]))
            }
        };
        format!("((fun (it : {ty}) -> ({body} : Nat)) {value})")
    }
}
