//! The files of one commit of a git repository, fetched once into the cache folder.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use super::{Options, cache_folder};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::output::{Locked, unwritable};

/// No helper that could run a command, no hook, and no end to the wait but a minute's silence.
const SETTINGS: [&str; 5] = [
    "core.hooksPath=/dev/null",
    "core.autocrlf=false",
    "gc.auto=0",
    "http.lowSpeedLimit=1",
    "http.lowSpeedTime=60",
];
const PROTOCOLS: &str = "file:git:http:https:ssh";

/// Git sets these for a hook, from which henk may be run. They would point at the user's own repository.
const LOCAL_VARIABLES: [&str; 5] = [
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_SHALLOW_FILE",
];

/// The folder of a commit, which is a whole hash. A `url` that is a relative path starts from `here`.
pub(super) fn checkout(url: &str, commit: &str, here: &Path, options: &Options) -> Result<PathBuf> {
    let nowhere =
        || Diagnostic::environment("there is no cache folder for dependencies").note("set HENK_CACHE_DIR");
    let all = cache_folder().ok_or_else(nowhere)?.join("git");
    if !all.join(commit).is_dir() {
        if !options.fetches {
            let problem =
                Diagnostic::environment(format!("the commit {commit} of {url} has not been fetched"));
            return Err(
                problem.note("the Erlang application never fetches: run `henk check` in the store first")
            );
        }
        options.monitor.begin("fetching", url.into());
        let all =
            fs::create_dir_all(&all).and_then(|()| all.canonicalize()).map_err(|it| unwritable(&all, it))?;
        let _turn = Locked::new(&all);
        if !all.join(commit).is_dir() {
            let work = all.join(format!("{commit}.partial"));
            let fetched = Git { work: &work, here }.fetch(url, commit, &all.join(commit));
            _ = fs::remove_dir_all(&work);
            fetched?;
        }
    }
    all.join(commit).canonicalize().map_err(|error| unwritable(&all, error))
}

struct Git<'a> {
    work: &'a Path,
    here: &'a Path,
}

impl Git<'_> {
    /// The files get their name in one step, so a folder of that name is whole.
    fn fetch(&self, url: &str, commit: &str, target: &Path) -> Result<()> {
        _ = fs::remove_dir_all(self.work);
        fs::create_dir_all(self.work.join("files")).map_err(|error| unwritable(self.work, error))?;
        let format = if commit.len() == 64 { "--object-format=sha256" } else { "--object-format=sha1" };
        let failed = |said: String| Diagnostic::environment(format!("cannot fetch {url}")).note(said);
        self.run(&["init", "--template=", format])?.map_err(failed)?;
        // A server may refuse to give a commit by its hash.
        if self.run(&["fetch", "--depth=1", "--", url, commit])?.is_err() {
            self.run(&["fetch", "--", url, "+refs/*:refs/fetched/*"])?.map_err(failed)?;
        }
        if self.run(&["cat-file", "-t", commit])?.as_deref() != Ok("commit") {
            return Err(Diagnostic::rejected(format!("{url} has no commit {commit}")));
        }
        self.run(&["read-tree", "--reset", "-u", commit])?.map_err(failed)?;
        fs::rename(self.work.join("files"), target).map_err(|error| unwritable(target, error))
    }

    /// What git prints, or what it says on failing.
    fn run(&self, arguments: &[&str]) -> Result<Result<String, String>> {
        let mut git = Command::new("git");
        git.args(SETTINGS.iter().flat_map(|setting| ["-c", setting])).args(arguments);
        git.env("GIT_DIR", self.work.join("repository")).env("GIT_WORK_TREE", self.work.join("files"));
        git.env("GIT_ALLOW_PROTOCOL", PROTOCOLS).env("GIT_TERMINAL_PROMPT", "0");
        LOCAL_VARIABLES.iter().for_each(|variable| _ = git.env_remove(variable));
        let ran =
            git.current_dir(self.here).stdin(Stdio::null()).output().map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => {
                    Diagnostic::environment("cannot find `git` on the PATH, to fetch this")
                }
                _ => Diagnostic::environment(format!("cannot start `git`: {error}")),
            })?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
        Ok(if ran.status.success() { Ok(text(&ran.stdout)) } else { Err(text(&ran.stderr)) })
    }
}
