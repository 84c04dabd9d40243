//! The OTP application `henk`, as `make runtime` compiled it.

use include_dir::{Dir, include_dir};

static MODULES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/erlang-runtime/prebuilt");
const APPLICATION: &str = include_str!("../../erlang-runtime/henk/src/henk.app.src");

/// The names and contents of the application's files, for an `ebin` folder.
pub fn runtime_files() -> Vec<(String, Vec<u8>)> {
    let files = MODULES.files().map(|file| (file.path().display().to_string(), file.contents().to_vec()));
    let modules = files.filter(|(name, _)| name.ends_with(".beam"));
    modules.chain([("henk.app".into(), APPLICATION.into())]).collect()
}

/// The modules that step a program, and the one that starts it.
pub(super) fn harness(starter: &str) -> Vec<(String, Vec<u8>)> {
    let needed = [starter, "henk_church", "henk_device", "henk_io", "henk_program"];
    let mut files = runtime_files();
    files.retain(|(name, _)| name.strip_suffix(".beam").is_some_and(|module| needed.contains(&module)));
    files
}
