//! Generates declarations of families that are nearly always well typed, so that the verdict turns on
//! positivity, universes and parameters.

use fastrand::Rng;

/// In the form that `Library::declaration` reads.
pub fn text(random: &mut Rng) -> String {
    let mut writer =
        Writer { sort: random.u32(..4), random, arity: Vec::new(), parameters: 0, scope: Vec::new() };
    writer.parameters = writer.random.usize(..3);
    for _ in 0..writer.parameters + writer.random.usize(..2) {
        writer.arity.push(
            writer
                .random
                .choice([
                    Kind::Number,
                    Kind::Type(0),
                    Kind::Type(1),
                    Kind::Type(1),
                    Kind::Type(2),
                    Kind::Operator,
                ])
                .unwrap(),
        );
    }
    let domains: String = writer.arity.iter().map(|kind| format!("{} → ", kind.text())).collect();
    let sort = format!("{}{}", if writer.random.u8(..8) == 0 { "#Sort" } else { "*" }, writer.sort);
    let constructors: String = (0..writer.random.choice([0, 1, 1, 1, 2, 3]).unwrap())
        .map(|at| format!(" | C{at} : {}", writer.constructor()))
        .collect();
    let parameters = writer.parameters + usize::from(writer.random.u8(..30) == 0);
    format!("T {parameters} : {domains}{sort}{constructors}")
}

/// What a variable stands for.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Type(u32),
    Operator,
    /// A value that nothing mentions.
    Other,
}

impl Kind {
    fn text(self) -> String {
        match self {
            Self::Type(sort) => format!("*{sort}"),
            Self::Operator => "(*1 → *1)".into(),
            Self::Number | Self::Other => "#N ".into(),
        }
    }
}

struct Writer<'a> {
    random: &'a mut Rng,
    sort: u32,
    /// The parameters, then the indices.
    arity: Vec<Kind>,
    parameters: usize,
    /// The variable at level 0 is called `x0`.
    scope: Vec<Kind>,
}

impl Writer<'_> {
    fn bind(&mut self, kind: Kind, ty: &str) -> String {
        self.scope.push(kind);
        format!("∀(x{} : {ty}) → ", self.scope.len() - 1)
    }

    fn constructor(&mut self) -> String {
        self.scope.clear();
        let mut text: String =
            self.arity.clone()[..self.parameters].iter().map(|kind| self.bind(*kind, &kind.text())).collect();
        for _ in 0..self.random.u8(..4) {
            text += &match self.random.u8(..10) {
                0 => self.bind(Kind::Number, "#N "),
                1 => {
                    let kind = Kind::Type(self.random.u32(..3));
                    self.bind(kind, &kind.text())
                }
                choice => {
                    let sort = if choice == 2 { self.random.u32(..4) } else { self.sort };
                    let ty = self.ty(sort, 2);
                    self.bind(Kind::Other, &ty)
                }
            };
        }
        match self.random.u8(..30) {
            0 => text + &self.ty(self.sort, 1),
            _ => text + &self.itself(30, 1),
        }
    }

    /// The family, of whose parameters about one in `rarity` is changed.
    fn itself(&mut self, rarity: u8, depth: u32) -> String {
        let arguments = self.arity.clone().into_iter().enumerate().map(|(level, kind)| {
            if level < self.parameters && self.random.u8(..rarity) > 0 {
                return format!(" x{level}");
            }
            match kind {
                Kind::Type(sort) if depth > 0 && self.random.u8(..3) == 0 => {
                    format!(" {}", self.ty(sort, depth - 1))
                }
                kind => format!(" {}", self.leaf(kind)),
            }
        });
        format!("(T{})", arguments.collect::<String>())
    }

    fn leaf(&mut self, kind: Kind) -> String {
        let variables =
            (0..self.scope.len()).filter(|level| self.scope[*level] == kind).map(|level| format!("x{level}"));
        let constant = match kind {
            Kind::Type(sort) => format!("#Base{sort} "),
            Kind::Operator => "#List1 ".into(),
            Kind::Number | Kind::Other => "#Z ".into(),
        };
        self.random.choice(variables.chain([constant]).collect::<Vec<_>>()).unwrap()
    }

    fn ty(&mut self, sort: u32, depth: u32) -> String {
        if depth == 0 || self.random.u8(..3) == 0 {
            return match self.random.u8(..4) {
                0 | 1 if sort == self.sort => self.itself(6, depth),
                2 if sort >= 2 => format!("*{}", sort - 1),
                _ => self.leaf(Kind::Type(sort)),
            };
        }
        let other = if self.random.bool() { self.sort } else { self.random.u32(..4) };
        let (first, second, foreign) =
            (self.ty(sort, depth - 1), self.ty(sort, depth - 1), self.ty(other, depth - 1));
        let text = match self.random.u8(..18) {
            0..3 if sort <= 1 || other <= sort => format!("{foreign} → {first}"),
            3 => format!("#N → {first}"),
            4 => format!("#Rose{sort} {first}"),
            5 => format!("#Sigma{sort} {first} (λ(_ : {first}) → {second})"),
            6 => format!("#Reader{sort} {first} {second}"),
            7 => format!("#Phantom{sort} {first}"),
            8 => format!("#Nest{sort} {first}"),
            9 => format!("#K{sort} {first} {second}"),
            10 => format!("#Arrow{sort} {first} {second}"),
            11 if sort < 3 => format!("#Shared{sort} {first} {second}"),
            12 | 13 if sort <= 1 => format!("#{}{other} {foreign}", ["Squash", "Pack"][sort as usize]),
            14 | 15 if sort == 0 && other < 3 => {
                format!("#Id{} *{other} {foreign} {}", other.max(1) + 1, self.ty(other, 0))
            }
            14 if sort == 1 => format!("{} {first}", self.leaf(Kind::Operator)),
            15 if sort == 1 => format!("#Vector {first} {}", self.leaf(Kind::Number)),
            16 if self.scope.contains(&Kind::Number) => {
                let motive = format!("(λ(_ : #N ) → *{sort})");
                format!(
                    "#N.case{} {motive} {first} (λ(_ : #N ) → {second}) {}",
                    sort.max(1) + 1,
                    self.leaf(Kind::Number)
                )
            }
            17 if self.random.bool() => {
                format!("(λ(local : *{sort}) → #K{sort} {second} local → local) {first}")
            }
            _ => format!("#List{sort} {first}"),
        };
        format!("({text})")
    }
}
