//! The options and arguments that several commands share.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::kernel::Universes;
use crate::store::DEFAULT_FUEL;

#[derive(Args, Default)]
#[command(next_help_heading = "Options for every command")]
pub struct Common {
    /// A root to look terms up in; may be repeated [default: the folder of the nearest henk.toml, or else .]
    #[arg(long = "store", value_name = "DIR", global = true)]
    pub stores: Vec<PathBuf>,
    /// Leave out the built-in prelude, which is otherwise the last root
    #[arg(long, global = true)]
    pub no_prelude: bool,
    /// The hierarchy of sorts
    #[arg(long, value_name = "HIERARCHY", value_enum, default_value_t, global = true)]
    pub universes: Hierarchy,
    /// The steps allowed for the work on one term; more steps also allow more memory
    #[arg(long, value_name = "STEPS", default_value_t = DEFAULT_FUEL, global = true)]
    pub fuel: u64,
    /// Neither read nor write the disk cache of verdicts
    #[arg(long, global = true)]
    pub no_cache: bool,
    /// Write terms with \, forall and -> instead of λ, ∀ and →
    #[arg(long, global = true)]
    pub ascii: bool,
    /// Fail on any warning, with exit code 1
    #[arg(long, global = true)]
    pub deny_warnings: bool,
    /// How errors and warnings are written to standard error
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t, global = true)]
    pub message_format: MessageFormat,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Hierarchy {
    #[default]
    Stratified,
    Impredicative,
    Predicative,
}

impl From<Hierarchy> for Universes {
    fn from(hierarchy: Hierarchy) -> Self {
        match hierarchy {
            Hierarchy::Stratified => Self::Stratified,
            Hierarchy::Impredicative => Self::Impredicative,
            Hierarchy::Predicative => Self::Predicative,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    #[default]
    Human,
    Json,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct TermArgument {
    /// The term as text, or - to read it from standard input
    #[arg(value_name = "TERM")]
    pub text: Option<String>,
    /// Read the term from this file
    #[arg(long, value_name = "F")]
    pub file: Option<PathBuf>,
}

#[derive(Args)]
pub struct TargetArguments {
    /// Modules or terms, such as List or List/map [default: all of the roots]
    #[arg(value_name = "TARGET")]
    pub targets: Vec<String>,
    /// This file instead, which need not be in a store
    #[arg(long, value_name = "F", conflicts_with = "targets")]
    pub file: Option<PathBuf>,
}
