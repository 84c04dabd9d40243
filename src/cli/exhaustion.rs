//! The last resort, when the system refuses an allocation before the watch has seen memory run short, or a write.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::SIGABRT;

use crate::base::diagnostic::Fault;

/// Rust then says how many bytes it could not get, and aborts. This turns the abort into the exit code of a
/// limit. An abort that follows a panic is a bug, and is left as it is.
pub fn exit_on_failed_allocation() {
    let is_sound = Arc::new(AtomicBool::new(true));
    _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, Fault::Limit as i32, is_sound.clone());
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        is_sound.store(false, Ordering::Relaxed);
        report(panic);
    }));
}

/// Under `ulimit -f` a write then fails as it does on a full disk, where the signal would end the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}
