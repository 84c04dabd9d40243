//! MiniSail: imperative code on bits, with refinement types.
