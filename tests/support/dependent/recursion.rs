//! Recursions whose steps rest on a proof, and eliminations whose types depend on their subjects.

use super::{Generator, Type, function};

/// A number or a list, and the proof of an equation that has to hold only if it is not empty.
struct Guarded {
    subject: String,
    equation: String,
    proof: String,
    /// The type that the equation says is the result's.
    view: Type,
}

impl Generator {
    fn count(&mut self, depth: u32) -> String {
        format!("(min 3 {})", self.term(&Type::Nat, depth))
    }

    /// If the equation is false, the subject is empty in a way that the compiler cannot see.
    fn guarded(&mut self, is_list: bool, ty: &Type, wanted: Type, depth: u32) -> Guarded {
        let view = if self.random.bool() { ty.clone() } else { wanted };
        let (equation, count) = (format!("(Id Type {ty} {view})"), self.count(depth));
        let (subject, proof) = match (is_list, view == *ty) {
            (false, false) => (format!("(sub {count} {count})"), format!("(noSucc {count} {equation})")),
            (true, false) => {
                (format!("(upTo (sub {count} {count}))"), format!("(noCons {count} {equation})"))
            }
            (false, true) => (count.clone(), format!("(ifSucc {count} {equation} refl)")),
            (true, true) => {
                let list = format!("(few 3 {})", self.term(&Type::List, depth));
                (list.clone(), format!("(ifCons {list} {equation} refl)"))
            }
        };
        Guarded { subject, equation, proof, view }
    }

    /// The next result from the last, most often in a form that the optimiser has a rule for.
    fn step(&mut self, ty: &Type, head: &str, last: &str, depth: u32) -> String {
        match (ty, self.random.u32(0..8)) {
            (_, 0) => last.into(),
            (Type::Nat, 1) => format!("(Succ {last})"),
            (Type::Nat, 2 | 3) => format!("(add {} {last})", self.term(ty, 0)),
            (Type::Nat, 4) => format!("(mul {last} {})", self.count(0)),
            (Type::Int, 1..=3) => format!("(#Std/Int/add {} {last})", self.term(ty, 0)),
            (Type::Int, 4) => format!("(#Std/Int/sub {last} {})", self.term(ty, 0)),
            (Type::Int, 5) => format!("(#Std/Int/mul {last} {})", self.leaf(ty)),
            (Type::List, 1..=4) => format!("(List.Cons {{Nat}} {head} {last})"),
            (Type::Pair(first, second), 1..=5) => {
                let parts = [(first, "fst"), (second, "snd")];
                let [first, second] =
                    parts.map(|(ty, part)| self.step(ty, head, &format!("({part} {last})"), depth));
                format!("(({first}, {second}) : {ty})")
            }
            (Type::Function(from, to), 1..=5) => self.lambda(from, |this, given| {
                let next = this.step(from, head, given, depth);
                this.step(to, head, &format!("({last} {next})"), depth)
            }),
            _ => format!("({} {last})", self.lambda(ty, |this, _| this.term(ty, depth))),
        }
    }

    pub(super) fn recursion(&mut self, ty: &Type, depth: u32) -> String {
        let (is_list, other) = (self.random.bool(), self.some_type(1));
        let wanted = self.pick(&[if is_list { Type::List } else { Type::Nat }, Type::Nat, Type::Int, other]);
        let Guarded { subject, equation, proof, view } = self.guarded(is_list, ty, wanted, depth);
        let (family, guard, weaken) =
            if is_list { ("List Nat", "IfCons", "ifCons") } else { ("Nat", "IfSucc", "ifSucc") };
        let end = self.term(ty, depth);
        let link = self.scoped(|this| {
            let (head, again, holds) = (this.bind(&Type::Nat), this.fresh(), this.fresh());
            let rest = if is_list { this.bind(&Type::List) } else { head.clone() };
            this.equations.push((holds.clone(), ty.clone(), view.clone()));
            let last = format!("(cast {ty} {view} {holds} ({again} ({weaken} {rest} {equation} {holds})))");
            let (fields, next) = (
                if is_list { format!("{head} {rest}") } else { rest },
                this.step(&view, &head, &last, depth),
            );
            format!("(fun {fields} {again} {holds} -> uncast {ty} {view} {holds} {next})")
        });
        let motive = format!("(fun it -> {guard} it {equation} -> {ty})");
        self.bounded(ty, format!("(elim {family} {motive} (fun _ -> {end}) {link} {subject} {proof})"))
    }

    /// Counts two numbers down together. The second may be one only by the proof.
    pub(super) fn race(&mut self, ty: &Type, depth: u32) -> String {
        let other = self.some_type(0);
        let Guarded { subject, equation, proof, view } = self.guarded(false, &other, Type::Nat, depth);
        if view != Type::Nat {
            return self.race(ty, depth);
        }
        let [again, holds, second] = [(); 3].map(|()| self.fresh());
        let (start, end) = (self.term(&other, depth), self.lambda(&other, |this, _| this.term(ty, depth)));
        let link = self.lambda(&Type::Nat, |this, first| {
            let next = format!("{again} (ifSucc {first} {equation} {holds}) (uncast {other} Nat {holds} less)");
            let (stop, second_number) = (this.term(ty, depth), format!("(cast {other} Nat {holds} {second})"));
            format!("fun {again} {holds} {second} -> elim Nat (fun _ -> {ty}) {stop} (fun less _ -> {next}) {second_number}")
        });
        format!(
            "(elim Nat (fun it -> IfSucc it {equation} -> {other} -> {ty}) (fun _ -> {end}) {link} {subject} {proof} {start})"
        )
    }

    /// Well-founded recursion, on a proof that is erased.
    pub(super) fn accessible(&mut self, ty: &Type, depth: u32) -> String {
        let (family, count, again) = (self.pick(&["Acc", "Far"]), self.count(depth), self.fresh());
        let method = self.lambda(&Type::Nat, |this, number| {
            let (end, is_less) = (this.term(ty, depth), this.fresh());
            let link = this.lambda(&Type::Nat, |this, less| {
                format!("fun _ {is_less} -> {}", this.step(ty, less, &format!("({again} {less} {is_less})"), depth))
            });
            format!("fun _ {again} -> elim Nat (fun it -> Id Nat it {number} -> {ty}) (fun _ -> {end}) {link} {number} refl")
        });
        self.bounded(
            ty,
            format!("(elim {family} (fun _ _ -> {ty}) {method} {count} (every{family} {count}))"),
        )
    }

    /// Makes and uses a value whose type a boolean chooses.
    pub(super) fn either_type(&mut self, ty: &Type, first: &Type, depth: u32) -> String {
        let (second, test) = (self.some_type(1), self.term(&Type::Bool, depth));
        let body = self.lambda(&Type::Bool, |this, test| {
            let [made, used] = [None, Some(ty)].map(|result| {
                let types = [first, &second].map(|it| result.map_or(it.clone(), |result| function(it, result)));
                types.map(|ty| this.term(&ty, depth)).join(" ")
            });
            let chosen = format!("If it {first} {second}");
            format!("elim Bool (fun it -> {chosen} -> {ty}) {used} {test} (elim Bool (fun it -> {chosen}) {made} {test})")
        });
        format!("({body} {test})")
    }

    /// Makes and uses a function of as many arguments, or a tuple of as many parts, as a number says.
    pub(super) fn counted_type(&mut self, ty: &Type, depth: u32) -> String {
        let (count, end, next) = (
            self.count(depth),
            self.term(ty, depth),
            self.term(&function(&Type::Nat, &function(ty, ty)), depth),
        );
        let (made, used) = if self.random.bool() {
            (
                format!(
                    "(elim Nat (fun it -> {ty} -> Curried it {ty}) (fun a -> a) (fun _ r a x -> r ({next} x a)) {count} {end})"
                ),
                format!("elim Nat (fun it -> Curried it {ty} -> {ty}) (fun a -> a) (fun k r f -> r (f k))"),
            )
        } else {
            (
                format!(
                    "(elim Nat (fun it -> Tower it {ty}) {end} (fun k r -> ((k, r) : Nat * Tower k {ty})) {count})"
                ),
                format!(
                    "elim Nat (fun it -> Tower it {ty} -> {ty}) (fun a -> a) (fun k r (p : Nat * Tower k {ty}) -> {next} (fst p) (r (snd p)))"
                ),
            )
        };
        self.bounded(ty, format!("({used} {count} {made})"))
    }

    /// Evaluates a value of a family that is indexed by its result's type.
    pub(super) fn typed(&mut self, ty: &Type, depth: u32) -> String {
        let next = self.lambda(&Type::Nat, |this, last| this.step(&Type::Nat, last, last, depth));
        let others = "(fun A B _ f _ a -> f a) (fun A _ test _ a _ b -> if test then a else b)";
        format!(
            "(elim Typed (fun A _ -> A) (fun A a -> a) (fun _ -> {next}) {others} {ty} {})",
            self.typed_value(ty, depth + 1)
        )
    }

    fn typed_value(&mut self, ty: &Type, depth: u32) -> String {
        let (other, less) = (self.some_type(0), depth.saturating_sub(1));
        match self.random.u32(0..if depth == 0 { 1 } else { 5 }) {
            1 => {
                let parts = [&function(&other, ty), &other].map(|ty| self.typed_value(ty, less));
                format!("(Call {other} {ty} {})", parts.join(" "))
            }
            2 => format!(
                "(Branch {ty} {})",
                [&Type::Bool, ty, ty].map(|ty| self.typed_value(ty, less)).join(" ")
            ),
            3 | 4 if *ty == Type::Nat => {
                format!(
                    "(elim Nat (fun _ -> Typed Nat) {} (fun _ r -> Next r) {})",
                    self.typed_value(ty, less),
                    self.count(less)
                )
            }
            _ => format!("(Value {ty} {})", self.term(ty, less)),
        }
    }

    /// Folds a list that is indexed by its length, or a tree that is nested in lists.
    pub(super) fn container(&mut self, ty: &Type, depth: u32) -> String {
        let (nat, list) = (&Type::Nat, format!("(few 2 {})", self.term(&Type::List, depth)));
        if self.random.bool() {
            let start = self.term(&function(nat, ty), depth);
            let join =
                self.lambda(ty, |this, _| this.lambda(ty, |this, last| this.step(ty, "1", last, depth)));
            return self.bounded(ty, format!("(foldRose {ty} {start} {join} (rose {list}))"));
        }
        let end = self.term(ty, depth);
        let link = self.scoped(|this| {
            let [length, head, last] = [nat, nat, ty].map(|ty| this.bind(ty));
            format!("(fun {length} {head} _ _ {last} -> {})", this.step(ty, &length, &last, depth))
        });
        self.bounded(ty, format!("(elim Row (fun _ _ -> {ty}) {end} {link} (length {list}) (row {list}))"))
    }

    /// A branch that is never taken, in which some variable has another type too.
    pub(super) fn dead_branch(&mut self, ty: &Type, other: &Type, depth: u32) -> String {
        let (count, holds, live) = (self.count(0), self.fresh(), self.term(ty, depth));
        let (name, own) = self.scope.last().cloned().unwrap_or(("True".into(), Type::Bool));
        let dead = self.scoped(|this| {
            this.equations.push((holds.clone(), own.clone(), other.clone()));
            let user = this.lambda(other, |this, it| {
                let observed = this.observe(other, it);
                format!("{} {observed}", this.lambda(&Type::Nat, |this, _| this.operation(ty, depth)))
            });
            format!("{user} (cast {own} {other} {holds} {name})")
        });
        let equation = format!("(Id Type {own} {other})");
        format!(
            "(elim Nat (fun it -> IfSucc it {equation} -> {ty}) (fun _ -> {live}) (fun _ _ {holds} -> {dead}) (sub {count} {count}) (noSucc {count} {equation}))"
        )
    }
}
