//! `henk lsp`, as an editor sees it.

mod actions;
mod client;
mod completion;
mod diagnostics;
mod navigation;
mod neovim;
mod protocol;
