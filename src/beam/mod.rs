//! The back end: IR to `.beam` bytes, Erlang source or an assembly listing.
