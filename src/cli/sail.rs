//! `check`, `eval`, `run` and `extract` on a MiniSail file.
