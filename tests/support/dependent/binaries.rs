//! `Bytes` and `Text`: their operations, their segments, and recursion on them.

use super::{Generator, Type};

impl Generator {
    pub(super) fn binary_leaf(&mut self, ty: &Type) -> String {
        let (function, numbers) = match ty {
            Type::Bytes => ("#Std/Bytes/fromList", self.pick(&["", "1", "2, 0, 3", "1, 2, 0, 130"])),
            _ => ("#Std/Text/fromCodePoints", self.pick(&["", "1", "2, 1, 3", "1, 130, 2"])),
        };
        format!("({function} [{numbers}])")
    }

    pub(super) fn binary_operation(&mut self, ty: &Type, depth: u32) -> String {
        let (nat, bytes, text) = (&Type::Nat, &Type::Bytes, &Type::Text);
        let order = self.pick(&["#Std/Bytes/BigEndian", "#Std/Bytes/LittleEndian"]);
        let (head, arguments): (String, &[&Type]) = match (ty, self.random.u32(0..8)) {
            (Type::Bytes, 0 | 1) => ("#Std/Bytes/append".into(), &[bytes, bytes]),
            (Type::Bytes, 2) => (self.pick(&["#Std/Bytes/take", "#Std/Bytes/drop"]).into(), &[nat, bytes]),
            (Type::Bytes, 3) => {
                (format!("#Std/Bytes/writeUnsigned {order} {}", self.random.u32(0..2)), &[nat])
            }
            (Type::Bytes, 4) => (format!("#Std/Bytes/writeSigned {order} 1"), &[&Type::Int]),
            (Type::Bytes, 5) => ("#Std/Text/toBytes".into(), &[text]),
            (Type::Bytes, 6) => ("#Std/Bytes/fromList".into(), &[&Type::List]),
            (Type::Bytes, _) => ("pushByte".into(), &[nat, bytes]),
            (_, 0..=3) => ("#Std/Text/append".into(), &[text, text]),
            (_, 4) => ("#Std/Text/fromCodePoints".into(), &[&Type::List]),
            _ => ("pushChar".into(), &[nat, text]),
        };
        let arguments: Vec<_> = arguments.iter().map(|ty| self.term(ty, depth)).collect();
        format!("({head} {})", arguments.join(" "))
    }

    /// Reads segments one after another, as a pattern does. Each failure may give the same term.
    pub(super) fn by_segments(&mut self, ty: &Type, depth: u32) -> String {
        let (input, otherwise) = (self.term(&Type::Bytes, depth), self.term(ty, 0));
        let count = self.random.u32(1..4);
        let reads =
            self.lambda(&Type::Bytes, |this, input| this.segments(ty, depth, input, count, &otherwise));
        format!("({reads} {input})")
    }

    fn segments(&mut self, ty: &Type, depth: u32, input: &str, count: u32, otherwise: &str) -> String {
        let Some(count) = count.checked_sub(1) else { return self.term(ty, depth) };
        let (read, value) = match self.random.u32(0..5) {
            0 => (format!("#Std/Bytes/readBytes {}", self.term(&Type::Nat, 0)), Type::Bytes),
            1 => ("#Std/Bytes/readSigned #Std/Bytes/BigEndian 1".into(), Type::Int),
            2 => (format!("afterStart {}", self.term(&Type::Bytes, 0)), Type::Bool),
            _ => (
                format!("#Std/Bytes/readUnsigned #Std/Bytes/LittleEndian {}", self.random.u32(0..2)),
                Type::Nat,
            ),
        };
        let failed = if self.random.u32(0..4) == 0 { self.term(ty, 0) } else { otherwise.into() };
        let matched = self.lambda(&value, |this, _| {
            this.lambda(&Type::Bytes, |this, rest| this.segments(ty, depth, rest, count, otherwise))
        });
        format!("(elim #Std/Bytes/Segment {value} (fun _ -> {ty}) {matched} {failed} ({read} {input}))")
    }

    /// A fold. Where it gives a binary, the recursive result often stands at the end of that.
    pub(super) fn by_units(&mut self, ty: &Type, depth: u32) -> String {
        let (binary, family) =
            self.pick(&[(Type::Bytes, "#Std/Bytes/Bytes"), (Type::Text, "#Std/Text/Text")]);
        let (subject, empty) = (self.term(&binary, depth), self.term(ty, depth));
        let step = self.lambda(&Type::Nat, |this, _| {
            this.lambda(&binary, |this, _| {
                this.lambda(ty, |this, result| match (ty, this.term(ty, depth)) {
                    (Type::Bytes, front) if this.random.bool() => {
                        format!("(#Std/Bytes/append {front} {result})")
                    }
                    (Type::Text, front) if this.random.bool() => {
                        format!("(#Std/Text/append {front} {result})")
                    }
                    (_, term) => term,
                })
            })
        });
        let subject = self.bounded(&binary, subject);
        let fold = format!(
            "(elim {family} (fun _ -> {ty}) {empty} (fun unit -> {step} (min (fst unit) 5)) {subject})"
        );
        self.bounded(ty, fold)
    }
}
