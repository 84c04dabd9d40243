//! Data types with proofs among their fields, as Church encodings and as inductive families.

use super::{Generator, Type, function};

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Number,
    Itself,
    /// A function from `Bool` to the type itself.
    Branching,
    Proof,
    /// A proof that `Bool` is `Nat`, so that its constructor is never used.
    Falsehood,
}

#[derive(Clone)]
pub struct Declaration {
    is_church: bool,
    is_opaque: bool,
    constructors: Vec<Vec<Field>>,
}

/// Most are laid out as something that Erlang has: a number, a list, a boolean or a tuple.
const SHAPES: [&[&[Field]]; 8] = {
    use Field::{Branching, Itself, Number};
    [
        &[&[], &[Itself]],
        &[&[], &[Itself]],
        &[&[], &[Number, Itself]],
        &[&[], &[]],
        &[&[Number, Number]],
        &[&[Number], &[]],
        &[&[Number], &[Itself, Itself]],
        &[&[], &[Branching], &[Itself, Number]],
    ]
};

impl Field {
    fn ty(self, itself: &str) -> String {
        match self {
            Self::Number => "Nat".into(),
            Self::Itself => itself.into(),
            Self::Branching => format!("(Bool -> {itself})"),
            Self::Proof => "Trivial".into(),
            Self::Falsehood => "Id Type Bool Nat".into(),
        }
    }

    fn is_recursive(self) -> bool {
        matches!(self, Self::Itself | Self::Branching)
    }
}

impl Declaration {
    /// `(C0 : Nat -> T) (C1 : …)`, with this prefix for `C` and this name for `T`.
    fn binders(&self, prefix: &str, itself: &str) -> String {
        let binder = |(position, fields): (usize, &Vec<Field>)| {
            let fields: String = fields.iter().map(|field| format!("{} -> ", field.ty(itself))).collect();
            format!("({prefix}{position} : {fields}{itself}) ")
        };
        self.constructors.iter().enumerate().map(binder).collect()
    }

    /// The type `D0` and its constructors `D0C0`, `D0C1`…
    fn text(&self, name: &Type) -> String {
        if !self.is_church {
            return format!(
                "{}data {name} : Type := {}\n",
                if self.is_opaque { "opaque " } else { "" },
                self.binders(&format!("{name}C"), &name.to_string())
            );
        }
        let binders = self.binders("c", "X");
        let methods: String = (0..self.constructors.len()).map(|position| format!(" c{position}")).collect();
        let mut text =
            format!("def {name} : Type := (X : Type) -> {}X\n", binders.replace(") (c", ") -> (c") + "-> ");
        for (position, fields) in self.constructors.iter().enumerate() {
            let (mut parameters, mut arguments) = (String::new(), String::new());
            for (index, field) in fields.iter().enumerate() {
                parameters += &format!("(f{index} : {}) ", field.ty(&name.to_string()));
                arguments += &match field {
                    Field::Itself => format!(" (f{index} X{methods})"),
                    Field::Branching => format!(" (fun b -> f{index} b X{methods})"),
                    _ => format!(" f{index}"),
                };
            }
            text += &format!(
                "def {name}C{position} {parameters}: {name} := fun X{methods} -> c{position}{arguments}\n"
            );
        }
        text
    }
}

impl Generator {
    /// A new type, and `weigh0`, which sums up a value of it.
    pub(super) fn declare(&mut self) -> String {
        let mut constructors: Vec<_> = self.pick(&SHAPES).iter().map(|fields| fields.to_vec()).collect();
        for (position, fields) in constructors.iter_mut().enumerate() {
            let proof =
                if position > 0 && self.random.u32(0..6) == 0 { Field::Falsehood } else { Field::Proof };
            if self.random.bool() {
                fields.insert(self.random.usize(..=fields.len()), proof);
            }
        }
        self.random.shuffle(&mut constructors);
        let (position, declaration) = (
            self.declarations.len(),
            Declaration { is_church: self.random.bool(), is_opaque: self.random.bool(), constructors },
        );
        let text = declaration.text(&Type::Own(position));
        self.declarations.push(declaration);
        let weight = self.fold(position, "it", &Type::Nat, |this, constructor, outer| {
            this.scope[outer..].iter().fold((constructor + 1).to_string(), |sum, (name, ty)| match ty {
                Type::Nat => format!("(add {name} {sum})"),
                Type::Function(_, to) if **to == Type::Nat => format!("(add ({name} True) {sum})"),
                _ => sum,
            })
        });
        format!("{text}def weigh{position} (it : D{position}) : Nat := {weight}\n")
    }

    /// With no depth, by a constructor that does not recur.
    pub(super) fn construct(&mut self, position: usize, depth: Option<u32>) -> String {
        let is_usable =
            |field: &Field| *field != Field::Falsehood && (depth.is_some() || !field.is_recursive());
        let constructors = self.declarations[position].constructors.iter().cloned().enumerate();
        let usable: Vec<_> = constructors.filter(|(_, fields)| fields.iter().all(is_usable)).collect();
        let ((constructor, fields), itself) = (self.pick(&usable), Type::Own(position));
        let arguments = fields.iter().map(|field| match field {
            Field::Number => self.term(&Type::Nat, depth.unwrap_or(0)),
            Field::Itself => self.term(&itself, depth.unwrap_or(0)),
            Field::Branching => self.term(&function(&Type::Bool, &itself), depth.unwrap_or(0)),
            Field::Proof | Field::Falsehood => "Obvious".into(),
        });
        format!("({itself}C{constructor} {})", arguments.collect::<Vec<_>>().join(" "))
    }

    pub(super) fn take_apart(&mut self, ty: &Type, depth: u32) -> String {
        let position = self.random.usize(..self.declarations.len());
        let subject = self.term(&Type::Own(position), depth + 1);
        let result = self.fold(position, &subject, ty, |this, _, _| this.term(ty, depth));
        self.bounded(ty, result)
    }

    /// `body` is told the constructor, and where in the scope its fields start.
    fn fold(
        &mut self,
        position: usize,
        subject: &str,
        ty: &Type,
        mut body: impl FnMut(&mut Self, usize, usize) -> String,
    ) -> String {
        let (Declaration { is_church, constructors, .. }, mut methods) =
            (self.declarations[position].clone(), String::new());
        for (constructor, fields) in constructors.iter().enumerate() {
            methods += &self.scoped(|this| {
                let outer = this.scope.len();
                let names = fields.iter().flat_map(|field| this.bind_field(*field, position, is_church, ty));
                let binders: String = names.map(|name| format!("fun {name} -> ")).collect();
                format!(" ({binders}{})", body(this, constructor, outer))
            });
        }
        if is_church {
            format!("({subject} {ty}{methods})")
        } else {
            format!("(elim D{position} (fun _ -> {ty}){methods} {subject})")
        }
    }

    /// What a method is given for a field: the field, the recursive result, or both.
    fn bind_field(&mut self, field: Field, position: usize, is_church: bool, result: &Type) -> Vec<String> {
        let carriers =
            if is_church { vec![result.clone()] } else { vec![Type::Own(position), result.clone()] };
        match field {
            Field::Number => vec![self.bind(&Type::Nat)],
            Field::Itself => carriers.iter().map(|ty| self.bind(ty)).collect(),
            Field::Branching => carriers.iter().map(|ty| self.bind(&function(&Type::Bool, ty))).collect(),
            Field::Proof => vec![self.fresh()],
            Field::Falsehood => {
                let proof = self.fresh();
                self.equations.push((proof.clone(), Type::Bool, Type::Nat));
                vec![proof]
            }
        }
    }
}
