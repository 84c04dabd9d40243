//! The hierarchies of sorts: the axioms and the rules of the pure type system.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Universes {
    /// `*0` and `*1` are impredicative and both live in `*2`; the rest is predicative. It is
    /// consistent, being a part of Coq with `-impredicative-set`.
    #[default]
    Stratified,
    /// Every sort is impredicative. Hurkens's paradox goes through.
    Impredicative,
    Predicative,
    /// The calculus of constructions, as Morte has it: `* : □`, and `□` has no type.
    Constructions,
}

impl Universes {
    /// The type of the sort `*level`, if it has one.
    pub fn axiom(self, level: u32) -> Option<u32> {
        match (self, level) {
            (Self::Stratified, 0) | (Self::Constructions, 1) => Some(2),
            (Self::Constructions, _) => None,
            _ => level.checked_add(1),
        }
    }

    /// The sort of `∀(x : A) → B`, where `A : *domain` and `B : *codomain`.
    pub fn rule(self, domain: u32, codomain: u32) -> u32 {
        match self {
            Self::Impredicative | Self::Constructions => codomain,
            Self::Stratified if codomain <= 1 => codomain,
            Self::Stratified | Self::Predicative => domain.max(codomain),
        }
    }
}
