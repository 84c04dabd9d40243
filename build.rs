//! Ties the binary to the folders that it embeds, and the disk cache to the code that its verdicts rest on.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

const TRUSTED: [&str; 3] = ["src/kernel", "src/store/fingerprint.rs", "src/store/verdicts.rs"];
const EMBEDDED: [&str; 6] = [
    "prelude",
    "templates",
    "erlang-runtime/prebuilt",
    "erlang-runtime/henk/src",
    "erlang-runtime/henk/lib",
    "rebar3_henk/src",
];

fn main() -> Result<(), String> {
    let mut hasher = DefaultHasher::new();
    // Passing over one that has moved would keep old verdicts valid after a change to it.
    for path in TRUSTED {
        println!("cargo::rerun-if-changed={path}");
        hash(Path::new(path), &mut hasher).map_err(|error| format!("cannot read {path}: {error}"))?;
    }
    for folder in EMBEDDED {
        println!("cargo::rerun-if-changed={folder}");
    }
    println!("cargo::rustc-env=HENK_KERNEL={:016x}", hasher.finish());
    Ok(())
}

fn hash(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_file() {
        fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut children = fs::read_dir(path)?.map(|child| Ok(child?.path())).collect::<io::Result<Vec<_>>>()?;
    children.sort();
    children.iter().try_for_each(|child| hash(child, hasher))
}
