//! The `henk` command.

/// Evaluation is mostly allocation, and this allocator halves its cost.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    henk::command_line()
}
