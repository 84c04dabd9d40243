//! Random well-typed programs, as text, with shadowing, polymorphism and proofs.

use fastrand::Rng;

use super::Scratch;

#[derive(Clone, PartialEq)]
pub enum Type {
    Nat,
    Bool,
    List(Box<Type>),
    Function(Box<Type>, Box<Type>),
    /// A type that the prelude does not know, with its one parameter.
    Own(Own, Box<Type>),
    /// By its position in the scope.
    Variable(usize),
}

/// The constructors of a type: their names, and whether each field is recursive or holds the parameter.
type Own = &'static [(&'static str, &'static [bool])];

/// Some have the shape of another, or of one of the prelude's types, under other names.
const OWN_TYPES: [Own; 7] = [
    &[("Node", &[true, true]), ("Leaf", &[false])],
    &[("Fork", &[true, true]), ("Tip", &[false])],
    &[("Red", &[]), ("Green", &[])],
    &[("Stop", &[]), ("Go", &[true])],
    &[("None", &[]), ("Some", &[false])],
    &[("Both", &[false, false])],
    &[("Snoc", &[true, false]), ("One", &[false]), ("Empty", &[])],
];

/// So few that most binders shadow another, and some are special in Erlang.
const NAMES: [&str; 6] = ["x", "y", "end", "X", "_", "(+)"];

pub struct Generator {
    random: Rng,
    /// Each binder's name, and its type if it binds a value.
    scope: Vec<(&'static str, Option<Type>)>,
    /// Whether terms may use types of their own, families of types and hidden types.
    is_rich: bool,
    /// The closed terms that others may refer to, as `#d0`, `#d1`…
    definitions: Vec<Type>,
}

fn function(from: &Type, to: &Type) -> Type {
    Type::Function(Box::new(from.clone()), Box::new(to.clone()))
}

fn list(element: &Type) -> Type {
    Type::List(Box::new(element.clone()))
}

/// `T` and the constructors of a type whose parameter is `a`, bound by λ or by ∀.
fn own_binders(own: Own, binder: &str) -> String {
    let constructors = own.iter().map(|(name, fields)| {
        let fields: String =
            fields.iter().map(|is_recursive| if *is_recursive { "T -> " } else { "a -> " }).collect();
        format!("{binder}({name} : {fields}T) -> ")
    });
    format!("{binder}(T : *) -> {}", constructors.collect::<String>())
}

fn own_family(own: Own) -> String {
    format!(r"(\(a : *) -> {}T)", own_binders(own, "forall "))
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { random: Rng::with_seed(seed), scope: Vec::new(), is_rich: false, definitions: Vec::new() }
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

    /// The name and the text of a closed function, to which later terms may refer.
    pub fn definition(&mut self) -> (String, String) {
        self.is_rich = true;
        let ty = function(&self.some_type(1), &self.some_type(1));
        let text = self.term(&ty, 3);
        self.definitions.push(ty);
        (format!("d{}", self.definitions.len() - 1), text)
    }

    /// A `program` that first takes a number, a list of numbers and a function on numbers.
    pub fn open_program(&mut self) -> String {
        self.is_rich = true;
        let (numbers, change) = (list(&Type::Nat), function(&Type::Nat, &Type::Nat));
        self.over(&Type::Nat, |this, _| {
            this.over(&numbers, |this, _| this.over(&change, |this, _| this.program()))
        })
    }

    fn some_type(&mut self, depth: u32) -> Type {
        if self.is_rich && depth > 0 && self.random.u32(0..3) == 0 {
            return Type::Own(
                OWN_TYPES[self.random.usize(..OWN_TYPES.len())],
                Box::new(self.some_type(depth - 1)),
            );
        }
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
            Type::Own(own, parameter) => format!("({} {})", own_family(own), self.show(parameter)),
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
        match self.random.u32(0..if self.is_rich { 20 } else { 14 }) {
            14..=16 => self.own_fold(ty, &other, depth),
            17 => self.generic(ty, depth),
            18 => self.hidden(ty, &other, depth),
            19 if !self.definitions.is_empty() => self.through_definition(ty, depth),
            0 | 1 => {
                let head = self.term(&function(&other, ty), depth);
                self.call(&head, &[], &[&other], depth)
            }
            2 => self.polymorphic(ty, &other, depth),
            3 if self.is_rich && self.random.bool() => self.proved_choice(ty, depth),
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
            Type::Own(own, parameter) => self.own_value(own, parameter, 0),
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
            (Type::Own(own, parameter), _) => self.own_value(own, parameter, depth),
        }
    }

    fn own_value(&mut self, own: Own, parameter: &Type, depth: u32) -> String {
        let allowed: Vec<_> = own.iter().filter(|(_, fields)| depth > 0 || !fields.contains(&true)).collect();
        let (name, fields) = allowed[self.random.usize(..allowed.len())];
        let whole = Type::Own(own, Box::new(parameter.clone()));
        let names: Vec<_> = own.iter().map(|(name, _)| *name).collect();
        let (mut binders, mut body) = (String::new(), name.to_string());
        for (position, is_recursive) in fields.iter().enumerate() {
            let ty = if *is_recursive { format!("{} a", own_family(own)) } else { "a".into() };
            binders += &format!(r"\(f{position} : {ty}) -> ");
            body += &if *is_recursive {
                format!(" (f{position} T {})", names.join(" "))
            } else {
                format!(" f{position}")
            };
        }
        let head = format!(r"(\(a : *) -> {binders}{}{body})", own_binders(own, r"\"));
        let types: Vec<_> =
            fields.iter().map(|is_recursive| if *is_recursive { &whole } else { parameter }).collect();
        self.call(&head, &[parameter], &types, depth.saturating_sub(1))
    }

    fn own_fold(&mut self, ty: &Type, parameter: &Type, depth: u32) -> String {
        let own = OWN_TYPES[self.random.usize(..OWN_TYPES.len())];
        let subject = self.term(&Type::Own(own, Box::new(parameter.clone())), depth);
        let method = |fields: &[bool]| {
            fields.iter().rfold(ty.clone(), |rest, is_recursive| {
                function(if *is_recursive { ty } else { parameter }, &rest)
            })
        };
        let methods: Vec<_> = own.iter().map(|(_, fields)| method(fields)).collect();
        self.call(&subject, &[ty], &methods.iter().collect::<Vec<_>>(), depth)
    }

    /// Code over a family of types. Its operation is chosen at run time, and for some families has the
    /// type of `Unit` or of `Bool`.
    fn generic(&mut self, ty: &Type, depth: u32) -> String {
        let instances = [
            (r"(\(a : *) -> a)", "#id", "#const a a"),
            (r"(\(a : *) -> a -> a)", "#Bool/False", "#id (a -> a)"),
            ("#Maybe/@", "#Maybe/Just", r"\(m : #Maybe/@ a) -> m a (#id a)"),
        ];
        let (family, put, get) = instances[self.random.usize(..instances.len())];
        let head = format!(
            r"((\(m : * -> *) -> \(put : forall (a : *) -> a -> m a) -> \(get : forall (a : *) -> m a -> a -> a) ->
               \(b : *) -> \(n : #Nat/@) -> \(x : b) -> \(y : b) ->
               get b (#Nat/even n (forall (a : *) -> a -> m a) put (\(a : *) -> \(v : a) -> put a v) b x) y)
              {family} {put} (\(a : *) -> {get}))"
        );
        self.call(&head, &[ty], &[&Type::Nat, ty, ty], depth)
    }

    /// The head of a stream, whose state has a type that it hides.
    fn hidden(&mut self, ty: &Type, state: &Type, depth: u32) -> String {
        let head = r"(\(a : *) -> \(s : *) -> \(n : #Nat/@) -> \(seed : s) -> \(out : s -> a) -> \(next : s -> s) ->
            (\(from : s -> #Stream/@ a) -> #List/reverse a (#Stream/take a 2 (#Nat/odd n (#Stream/@ a) (from seed) (from (next seed))))
               a (#const a a) (out seed))
            (\(start : s) -> #Stream/unfold a s start (\(now : s) -> #Prod/Make a s (out now) (next now))))";
        self.call(
            head,
            &[ty, state],
            &[&Type::Nat, state, &function(state, ty), &function(state, state)],
            depth,
        )
    }

    fn through_definition(&mut self, ty: &Type, depth: u32) -> String {
        let position = self.random.usize(..self.definitions.len());
        let Type::Function(from, to) = self.definitions[position].clone() else { unreachable!() };
        let user = self.term(&function(&to, ty), depth);
        format!("({user} {})", self.call(&format!("#d{position}"), &[], &[&from], depth))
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

    /// A choice, made at run time, between functions of proofs: as plain values, or as the methods of data.
    fn proved_choice(&mut self, ty: &Type, depth: u32) -> String {
        let truth = "(forall (p : *0) -> p -> p)";
        let (test, result) = (self.term(&Type::Bool, depth), self.show(ty));
        let mut proved = |ty: &Type| self.lambda(truth, None, |this, _| this.term(ty, depth));
        let [first, second, third] = [ty, ty, &function(&Type::Nat, ty)].map(&mut proved);
        if self.random.bool() {
            let choose = format!(r"(\(R : *) -> \(b : #Bool/@) -> b ({truth} -> R))");
            return format!("({choose} {result} {test} {first} {second} #Prop/id)");
        }
        let methods =
            format!(r"\(R : *) -> \(f : {truth} -> R) -> \(g : {truth} -> #Nat/@ -> R) -> \(other : R) ->");
        let data = format!("({} R)", methods.replace('\\', "forall "));
        let other = self.term(ty, depth);
        format!(
            "({test} {data} ({methods} f #Prop/id) ({methods} g #Prop/id 2) {result} {first} {third} {other})"
        )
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
