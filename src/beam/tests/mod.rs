//! The back end's tests. They run what it writes under the real `erl`, many modules to a VM.

mod bits;
mod build;
mod generated;
mod limits;
mod names;
mod quality;
mod tools;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{assembly, bytecode, erlang};
use crate::ir::Module;

/// Modules with their scripts, laid out as `henk_backend.erl` describes.
struct Batch {
    folder: PathBuf,
    _scratch: tempfile::TempDir,
}

impl Batch {
    fn new(name: &str) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path().join(name);
        for kind in ["beam", "erl", "asm", "forms", "script"] {
            fs::create_dir_all(folder.join(kind)).unwrap();
        }
        Self { folder, _scratch: scratch }
    }

    fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.folder.join(path), contents).unwrap();
    }

    /// For a module that `erlc` cannot take, or would take too long over.
    fn add_bytecode(&self, module: &Module, script: &str) {
        self.write(&format!("beam/{}.beam", module.name), bytecode(module).unwrap());
        self.write(&format!("script/{}", module.name), script);
    }

    fn add(&self, module: &Module, script: &str) {
        self.add_bytecode(module, script);
        self.write(&format!("erl/{}.erl", module.name), erlang(module).unwrap());
        self.write(&format!("asm/{}.S", module.name), assembly(module).unwrap());
    }

    /// Also runs what the compiler makes of the module's abstract code.
    fn add_forms(&self, module: &Module) {
        self.write(&format!("forms/{}.beam", module.name), bytecode(module).unwrap());
    }

    fn run(&self) {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let output =
            Command::new("sh").arg(root.join("src/beam/tests/run.sh")).arg(&self.folder).output().unwrap();
        let (stdout, stderr) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success(), "{}: {stdout}{stderr}", self.folder.display());
    }
}
