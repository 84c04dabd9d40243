//! The ways in which one definition can be compiled.

/// How Church-encoded data is held at run time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Strategy {
    Native,
    /// As functions. It is slow, but right even where one type is a function's to the code that makes a
    /// value and data to the code that uses it, as `∀(a : *) → a → m a` is when `m` is the identity.
    Church,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mode {
    pub strategy: Strategy,
    /// Without it the table, the optimiser and the specialiser's shortcuts are left out.
    pub optimises: bool,
}

impl Mode {
    pub const FASTEST: Self = Self { strategy: Strategy::Native, optimises: true };

    pub fn uses_table(self) -> bool {
        self == Self::FASTEST
    }
}
