//! Random well-typed programs, as text, with shadowing, polymorphism and proofs.

use fastrand::Rng;

use super::Scratch;

#[derive(Clone, PartialEq)]
pub enum Type {
    Nat,
    Bool,
    List(Box<Type>),
    Function(Box<Type>, Box<Type>),
    /// By its position in the scope.
    Variable(usize),
}

/// So few that most binders shadow another, and some are special in Erlang.
const NAMES: [&str; 6] = ["x", "y", "end", "X", "_", "(+)"];

pub struct Generator {
    random: Rng,
    /// Each binder's name, and its type if it binds a value.
    scope: Vec<(&'static str, Option<Type>)>,
}

fn function(from: &Type, to: &Type) -> Type {
    Type::Function(Box::new(from.clone()), Box::new(to.clone()))
}

fn list(element: &Type) -> Type {
    Type::List(Box::new(element.clone()))
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { random: Rng::with_seed(seed), scope: Vec::new() }
    }

    /// A closed term whose value is a short list of small numbers.
    pub fn program(&mut self) -> String {
        let items: Vec<_> = (0..2).map(|_| self.term(&Type::Nat, 4)).collect();
        let rest = self.term(&list(&Type::Nat), 4);
        items.iter().fold(rest, |rest, item| format!("(#List/Cons #Nat/@ {item} {rest})"))
    }

    /// A closed term of any type.
    pub fn any_term(&mut self) -> String {
        let ty = self.some_type(2);
        self.term(&ty, 3)
    }

    fn some_type(&mut self, depth: u32) -> Type {
        let mut variables =
            self.scope.iter().filter_map(|(_, ty)| ty.clone().filter(|ty| matches!(ty, Type::Variable(_))));
        match (self.random.u32(0..if depth == 0 { 4 } else { 6 }), variables.next_back()) {
            (0, _) => Type::Bool,
            (1, Some(variable)) => variable,
            (4, _) => list(&self.some_type(depth - 1)),
            (5, _) => function(&self.some_type(depth - 1), &self.some_type(depth - 1)),
            _ => Type::Nat,
        }
    }

    fn variable(&self, position: usize) -> String {
        let name = self.scope[position].0;
        match self.scope[position + 1..].iter().filter(|(other, _)| *other == name).count() {
            0 => name.into(),
            skip => format!("{name}@{skip}"),
        }
    }

    fn show(&mut self, ty: &Type) -> String {
        match ty {
            Type::Nat => "#Nat/@".into(),
            Type::Bool => "#Bool/@".into(),
            Type::List(element) => format!("(#List/@ {})", self.show(element)),
            Type::Variable(position) => self.variable(*position),
            Type::Function(from, to) => {
                let from = self.show(from);
                self.scope.push(("_", None));
                let to = self.show(to);
                self.scope.pop();
                format!("({from} -> {to})")
            }
        }
    }

    /// A λ over `domain`, whose body is told the position of its variable.
    fn lambda(
        &mut self,
        domain: &str,
        ty: Option<&Type>,
        body: impl FnOnce(&mut Self, usize) -> String,
    ) -> String {
        let name = NAMES[self.random.usize(..NAMES.len())];
        self.scope.push((name, ty.cloned()));
        let body = body(self, self.scope.len() - 1);
        self.scope.pop();
        format!("(\\({name} : {domain}) -> {body})")
    }

    fn over(&mut self, ty: &Type, body: impl FnOnce(&mut Self, usize) -> String) -> String {
        let domain = self.show(ty);
        self.lambda(&domain, Some(ty), body)
    }

    /// `head` applied to types and then to new terms.
    fn call(&mut self, head: &str, types: &[&Type], arguments: &[&Type], depth: u32) -> String {
        let mut words = vec![head.to_owned()];
        words.extend(types.iter().map(|ty| self.show(ty)));
        words.extend(arguments.iter().map(|ty| self.term(ty, depth)));
        format!("({})", words.join(" "))
    }

    fn term(&mut self, ty: &Type, depth: u32) -> String {
        let in_scope = self.scope.iter().enumerate().filter(|(_, (_, bound))| bound.as_ref() == Some(ty));
        let in_scope: Vec<_> = in_scope.map(|(position, _)| position).collect();
        let is_forced = depth == 0 && matches!(ty, Type::Variable(_));
        if !in_scope.is_empty() && (is_forced || self.random.u32(0..depth + 3) < 2) {
            let position = in_scope[self.random.usize(..in_scope.len())];
            return self.variable(position);
        }
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(ty) };
        let other = self.some_type(1);
        match self.random.u32(0..14) {
            0 | 1 => {
                let head = self.term(&function(&other, ty), depth);
                self.call(&head, &[], &[&other], depth)
            }
            2 => self.polymorphic(ty, &other, depth),
            3 => self.with_proof(ty, depth),
            4 => {
                let condition = self.term(&Type::Bool, depth);
                self.call(&condition, &[ty], &[ty, ty], depth)
            }
            5 => {
                let count = format!("#Nat/min 3 {}", self.term(&Type::Nat, depth));
                self.call(&count, &[ty], &[&function(ty, ty), ty], depth)
            }
            6 => {
                let items = self.term(&list(&other), depth);
                self.call(&items, &[ty], &[&function(&other, &function(ty, ty)), ty], depth)
            }
            _ => self.operation(ty, &other, depth),
        }
    }

    fn leaf(&mut self, ty: &Type) -> String {
        match ty {
            Type::Nat => self.random.u32(0..20).to_string(),
            Type::Bool => if self.random.bool() { "#Bool/True" } else { "#Bool/False" }.into(),
            Type::List(element) if **element == Type::Nat => r#""\u{3}\u{0}\u{11}""#.into(),
            Type::List(element) if self.random.bool() => self.call("#List/pure", &[element], &[element], 0),
            Type::List(element) => self.call("#List/Nil", &[element], &[], 0),
            Type::Function(from, to) => self.over(from, |this, _| this.term(to, 0)),
            Type::Variable(_) => self.term(ty, 0),
        }
    }

    /// Results are cut down, since iterating an operation could otherwise make them huge.
    fn operation(&mut self, ty: &Type, other: &Type, depth: u32) -> String {
        let (nat, boolean) = (&Type::Nat, &Type::Bool);
        match (ty, self.random.usize(0..6)) {
            (Type::Nat, 0) => self.call("#List/length", &[other], &[&list(other)], depth),
            (Type::Nat, 1) => self.call("#Nat/pred", &[], &[nat], depth),
            (Type::Nat, choice) => {
                let head = ["#Nat/add", "#Nat/(*)", "#Nat/sub", "#Nat/div"][choice - 2];
                format!("(#Nat/mod {} 11)", self.call(head, &[], &[nat, nat], depth))
            }
            (Type::Bool, 0) => self.call("#Bool/[&&]", &[], &[boolean, boolean], depth),
            (Type::Bool, 1) => {
                self.call("#List/any", &[other], &[&function(other, boolean), &list(other)], depth)
            }
            (Type::Bool, 2) => self.call("#Nat/even", &[], &[nat], depth),
            (Type::Bool, choice) => {
                self.call(["#Nat/leq", "#Nat/eq", "#Nat/less"][choice - 3], &[], &[nat, nat], depth)
            }
            (Type::List(element), choice) => {
                let items = match choice {
                    0 => self.call(
                        "#List/map",
                        &[other, element],
                        &[&function(other, element), &list(other)],
                        depth,
                    ),
                    1 => self.call("#List/filter", &[element], &[&function(element, boolean), ty], depth),
                    2 => self.call("#List/append", &[element], &[ty, ty], depth),
                    3 => self.call("#List/reverse", &[element], &[ty], depth),
                    _ => self.call("#List/Cons", &[element], &[element, ty], depth),
                };
                format!("(#List/take {} 3 {items})", self.show(element))
            }
            (Type::Function(from, to), _) => self.over(from, |this, _| this.term(to, depth)),
            (Type::Variable(_), _) => self.term(ty, depth),
        }
    }

    /// A function over any type, a value of it and a way out of it, used at `other`.
    fn polymorphic(&mut self, ty: &Type, other: &Type, depth: u32) -> String {
        let head = self.lambda("*", None, |this, position| {
            let variable = Type::Variable(position);
            this.over(&variable, |this, _| {
                this.over(&function(&variable, ty), |this, exit| {
                    let exit = this.variable(exit);
                    this.call(&exit, &[], &[&variable], depth)
                })
            })
        });
        self.call(&head, &[other], &[other, &function(other, ty)], depth)
    }

    /// A term under binders that erasure removes, applied to what they need.
    fn with_proof(&mut self, ty: &Type, depth: u32) -> String {
        let number = self.term(&Type::Nat, depth.min(1));
        let (outer, arguments) = match self.random.u32(0..4) {
            0 => {
                (format!("#Leibnitz/@ #Nat/@ {number} {number}"), format!("(#Leibnitz/refl #Nat/@ {number})"))
            }
            1 => (
                "*0".into(),
                r"(forall (p : *0) -> p -> p) (#Prop/id (forall (p : *0) -> p -> p) #Prop/id)".into(),
            ),
            2 => ("BOX".into(), "(* -> *) #List/@".into()),
            _ => (r"#Nat/@ -> forall (p : *0) -> p -> p".into(), r"(\(n : #Nat/@) -> #Prop/id)".into()),
        };
        let head = self.lambda(&outer, None, |this, position| match &*outer {
            "*0" | "BOX" => this.lambda(&this.variable(position), None, |this, _| this.term(ty, depth)),
            _ => this.term(ty, depth),
        });
        format!("({head} {arguments})")
    }
}

/// The value that the normaliser finds for a list of numbers, written as Erlang writes it with `~w`.
pub fn normal_value(scratch: &Scratch, term: &str) -> String {
    let spelt_out = format!(
        r"\(R : *) -> \(item : R -> R) -> \(one : R -> R) -> \(end : R) -> \(last : R) ->
          {term} R (\(n : #Nat/@) -> \(rest : R) -> item (n R one rest)) end"
    );
    let run = scratch.henk(&["norm", &spelt_out]);
    let (_, body) = run.output().split_once("(last : R) → ").unwrap();
    let numbers: Vec<_> =
        body.split("item").skip(1).map(|ones| ones.matches("one").count().to_string()).collect();
    format!("[{}]", numbers.join(","))
}
