//! The tests of lsp.
