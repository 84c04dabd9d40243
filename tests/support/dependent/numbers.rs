//! Arithmetic on both kinds of number, and the ways to take an integer apart. The values stay small, since with the
//! optimiser off they are counted in unary.

use super::{Generator, Type};

impl Generator {
    /// A natural number, an integer or a boolean.
    pub(super) fn arithmetic(&mut self, ty: &Type, depth: u32) -> String {
        let number = if *ty == Type::Bool { Type::Int } else { ty.clone() };
        let module = if number == Type::Int { "#Std/Int" } else { "#Std/Nat" };
        let left = self.term(&number, depth);
        // A literal operand is what the compiler has most rules for.
        let right = if self.random.bool() { self.leaf(&number) } else { self.term(&number, depth) };
        let (left, right) = (self.bounded(&number, left), self.bounded(&number, right));
        let name = match (ty, self.random.u32(0..10)) {
            (Type::Bool, _) => self.pick(&["leq", "less", "eq", "geq", "differs"]),
            (Type::Nat, 0..=2) => {
                return format!(
                    "(#Std/Int/{} {})",
                    self.pick(&["toNat", "magnitude"]),
                    self.term(&Type::Int, depth)
                );
            }
            (Type::Int, 0) => return format!("(#Std/Int/{} {left})", self.pick(&["neg", "abs", "bitNot"])),
            (Type::Int, 1) => {
                return format!(
                    "(#Std/Int/{} {})",
                    self.pick(&["OfNat", "NegSucc"]),
                    self.term(&Type::Nat, depth)
                );
            }
            (Type::Int, 2 | 4 | 5) => {
                return format!(
                    "(#Std/Int/{} {} {})",
                    self.pick(&["add", "sub"]),
                    self.term(ty, depth),
                    self.leaf(ty)
                );
            }
            (_, 3) => {
                let (name, small) =
                    (self.pick(&["pow", "shiftLeft", "shiftRight"]), self.term(&Type::Nat, 0));
                return self.bounded(ty, format!("({module}/{name} {left} (min 2 {small}))"));
            }
            (Type::Int, 6) => self.pick(&["add", "sub", "mul", "quot", "rem"]),
            _ => self.pick(&["div", "div", "mod", "mod", "gcd", "bitAnd", "bitOr", "bitXor"]),
        };
        self.bounded(ty, format!("({module}/{name} {left} {right})"))
    }

    /// Takes an integer apart, and then its field: `x + 1` may well be 0 here.
    pub(super) fn by_sign(&mut self, ty: &Type, depth: u32) -> String {
        let subject = format!("(#Std/Int/add {} {})", self.term(&Type::Int, depth), self.leaf(&Type::Int));
        let [natural, negative] = [(); 2].map(|()| {
            self.lambda(&Type::Nat, |this, field| {
                let (zero, more) =
                    (this.term(ty, depth), this.lambda(&Type::Nat, |this, _| this.term(ty, 0)));
                format!("elim Nat (fun _ -> {ty}) {zero} (fun less _ -> {more} less) {field}")
            })
        });
        format!("(elim #Std/Int/Int (fun _ -> {ty}) {natural} {negative} {subject})")
    }

    /// A chain of tests of one number against literals, some of them with an offset and some repeated.
    pub(super) fn by_literals(&mut self, ty: &Type, depth: u32) -> String {
        let (number, module) = self.pick(&[(Type::Nat, "#Std/Nat"), (Type::Int, "#Std/Int")]);
        let subject = self.term(&number, depth);
        let chain = self.lambda(&number, |this, name| {
            (0..this.random.u32(2..5)).fold(this.term(ty, depth), |rest, _| {
                let tested = match this.random.u32(0..4) {
                    0 => format!("({module}/{} {name} {})", this.pick(&["add", "sub"]), this.leaf(&number)),
                    _ => name.into(),
                };
                let (literal, then) = (this.leaf(&number), this.term(ty, 0));
                format!("(elim Bool (fun _ -> {ty}) {then} {rest} ({module}/eq {tested} {literal}))")
            })
        });
        format!("({chain} {subject})")
    }
}
