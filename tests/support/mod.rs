//! What the integration tests share: a scratch folder in which to run `henk` and `erl` as a user would.

pub mod claims;
pub mod dependent;
pub mod generate;

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use tempfile::TempDir;

pub const HENK: &str = env!("CARGO_BIN_EXE_henk");

/// The kernel as users have it, then with each of its shortcuts off, and forced on from the first step.
/// Those that are never forced alone are taken from the first step already.
pub const SHORTCUTS: [&str; 14] = [
    "",
    "all=off",
    "all=forced",
    "identity=off",
    "memo=off",
    "memo=forced",
    "congruence=off",
    "literals=off",
    "domains=off",
    "type_reuse=off",
    "arithmetic=off",
    "arithmetic=forced",
    "fast_conversion=off",
    "fast_conversion=forced",
];

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in the folder of outside test suites beside the repository. Without that folder the
/// caller is skipped, except under CI.
pub fn shared(path: &str) -> Option<PathBuf> {
    let path = repository("../shared").join(path);
    if path.exists() {
        return Some(path);
    }
    assert!(std::env::var_os("CI").is_none(), "{} is missing", path.display());
    // Written directly, since the test harness hides what a passing test prints.
    std::io::stderr().write_all(format!("skipped: {} is missing\n", path.display()).as_bytes()).unwrap();
    None
}

/// The first of these programs that is on the `PATH`. With none the caller is skipped, except under CI.
pub fn program(names: &[&str]) -> Option<PathBuf> {
    let found = names.iter().find_map(|name| which::which(name).ok());
    if found.is_none() {
        assert!(std::env::var_os("CI").is_none(), "{} is not on the PATH", names[0]);
        std::io::stderr()
            .write_all(format!("skipped: {} is not on the PATH\n", names[0]).as_bytes())
            .unwrap();
    }
    found
}

/// A working directory and a disk cache of one test's own.
pub struct Scratch {
    folder: TempDir,
    shortcuts: &'static str,
}

#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self { folder: TempDir::new().unwrap(), shortcuts: "" };
        fs::create_dir(scratch.path("")).unwrap();
        scratch
    }

    /// A store with a manifest and these files.
    pub fn store(files: &[(&str, &str)]) -> Self {
        let scratch = Self::new();
        scratch.write("henk.toml", "");
        for (path, text) in files {
            scratch.write(path, text);
        }
        scratch
    }

    /// With the kernel's switches set like this for every command.
    pub fn with_shortcuts(self, shortcuts: &'static str) -> Self {
        Self { shortcuts, ..self }
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.folder.path().join("work").join(path)
    }

    pub fn cache(&self) -> PathBuf {
        self.folder.path().join("cache")
    }

    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    /// Any program, to be run here with `henk` on its `PATH`.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let folders = [Path::new(HENK).parent().unwrap().to_owned()]
            .into_iter()
            .chain(std::env::split_paths(&inherited));
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env("PATH", std::env::join_paths(folders).unwrap());
        command
            .env("HENK_CACHE_DIR", self.cache())
            .env("HENK_SHORTCUTS", self.shortcuts)
            .env("LC_ALL", "C.UTF-8")
            // An idle scheduler would spin, on a core that another test needs.
            .env("ERL_FLAGS", "+sbwt none +sbwtdcpu none +sbwtdio none")
            .env("ERL_CRASH_DUMP_SECONDS", "0");
        command.env_remove("CLICOLOR_FORCE");
        command
    }

    /// A program that is or starts a VM, under a memory cap: a bad module can make the loader allocate without end.
    pub fn capped(&self, program: &str) -> Command {
        self.capped_at(4_000_000, program)
    }

    pub fn capped_at(&self, kibibytes: u32, program: &str) -> Command {
        self.limited("-d", kibibytes, program)
    }

    /// A program under a `ulimit` on data, `-d`, or on address space, `-v`.
    pub fn limited(&self, option: &str, kibibytes: u32, program: &str) -> Command {
        let mut command = self.command("sh");
        command.args(["-c", &format!(r#"ulimit {option} {kibibytes}; exec "$@""#), "sh", program]);
        command
    }

    pub fn henk(&self, arguments: &[&str]) -> Run {
        self.henk_with_input(arguments, "")
    }

    pub fn henk_with_input(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Run {
        let mut command = if arguments.contains(&"run") { self.capped(HENK) } else { self.command(HENK) };
        run(command.args(arguments), input)
    }

    /// Evaluates Erlang expressions, given without the last full stop, with `ebin` on the code path.
    pub fn erl(&self, expressions: &str) -> Run {
        let script = format!(
            "io:setopts([{{encoding, unicode}}]), try {expressions} of _ -> halt(0) catch Class__:Reason__:Stack__ -> \
             io:format(standard_error, \"~tP~n\", [{{Class__, Reason__, Stack__}}, 60]), halt(1) end."
        );
        run(self.capped("erl").args(["-noshell", "-pa", "ebin", "-eval", &script]), "")
    }

    /// Runs `henk extract` with these arguments into `ebin`, and holds each module to `beam_validator`.
    pub fn extract(&self, arguments: &[&str]) -> Run {
        let extraction = self.henk(&[&["extract", "-o", "ebin"], arguments].concat());
        extraction.output();
        self.validate();
        extraction
    }

    /// Holds each module in `ebin` to `beam_validator`.
    pub fn validate(&self) {
        static VALIDATOR: OnceLock<Vec<u8>> = OnceLock::new();
        let compiled = VALIDATOR.get_or_init(|| {
            let scratch = Self::new();
            run(scratch.capped("erlc").arg(repository("tests/support/henk_validate.erl")), "").output();
            fs::read(scratch.path("henk_validate.beam")).unwrap()
        });
        self.write("../henk_validate.beam", compiled);
        self.erl(r#"code:load_abs("../henk_validate"), ok = henk_validate:directory("ebin")"#).output();
    }
}

pub fn run(command: &mut Command, input: impl AsRef<[u8]>) -> Run {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
    let output = std::thread::scope(|scope| {
        // A program may end without reading all of its input.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Run { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

impl Run {
    /// The standard output of a run that must have succeeded, without its last line end.
    #[track_caller]
    pub fn output(&self) -> &str {
        assert_eq!(self.code, Some(0), "{:.3000}\n{:.3000}", self.stderr, self.stdout);
        self.stdout.strip_suffix('\n').unwrap_or(&self.stdout)
    }

    /// Asserts the exit code, and that standard error holds each of the phrases.
    #[track_caller]
    pub fn fails(&self, code: i32, phrases: &[&str]) -> &Self {
        assert_eq!(self.code, Some(code), "{:.3000}\n{:.3000}", self.stderr, self.stdout);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "{phrase:?} is not in:\n{:.3000}", self.stderr);
        }
        self
    }
}

/// `nest("f (", "x", ")", 2)` is `f (f (x))`.
pub fn nest(before: &str, middle: &str, after: &str, depth: usize) -> String {
    format!("{}{middle}{}", before.repeat(depth), after.repeat(depth))
}

/// One seed for each round of a random test: `HENK_FUZZ_ROUNDS` of them, from `HENK_FUZZ_SEED` on.
pub fn seeds() -> std::ops::Range<u64> {
    let setting = |name| std::env::var(name).map_or(1, |value| value.parse::<u64>().unwrap());
    setting("HENK_FUZZ_SEED")..setting("HENK_FUZZ_SEED") + setting("HENK_FUZZ_ROUNDS")
}

/// Each line of standard error, which must be a JSON object.
pub fn messages(run: &Run) -> Vec<serde_json::Value> {
    let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("this is not JSON: {line}"));
    run.stderr.lines().map(parse).collect()
}

/// The files that `henk check --message-format json` blames, or passes over for what they import.
pub fn failed_files(run: &Run) -> std::collections::BTreeSet<String> {
    let errors = messages(run).into_iter().filter(|message| message["level"] == "error");
    let file = |error: serde_json::Value| {
        let place = error["file"].as_str().or(error["message"].as_str()).unwrap();
        place.split(':').next().unwrap().to_owned()
    };
    errors.map(file).collect()
}
