//! `henk new`: the files of a store or a project that is ready to run and to test.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::ValueEnum;
use include_dir::{Dir, include_dir};

use super::format::format;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::core::Style;
use crate::store::MANIFEST;

static TEMPLATES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/templates");
static RUNTIME: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/erlang-runtime/henk/src");
static MIX_TASKS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/erlang-runtime/henk/lib");
static REBAR3_PLUGIN: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/rebar3_henk/src");
const MIX_PACKAGE: &str = include_str!("../../erlang-runtime/henk/mix.exs");

/// A project of one of these names would stand in the place of something that it needs.
const TAKEN: [&str; 12] = [
    "henk",
    "rebar3_henk",
    "rebar",
    "kernel",
    "stdlib",
    "erlang",
    "eunit",
    "elixir",
    "mix",
    "ex_unit",
    "lists",
    "maps",
];

#[derive(Clone, Copy, ValueEnum)]
pub enum Template {
    /// An Erlang application, with the plugin and the runtime in _checkouts
    Rebar3,
    /// An Elixir application, with the compiler and the runtime in vendor
    Mix,
    /// A store alone
    Proved,
}

/// Each file's path in the project, and its text.
type Files = Vec<(PathBuf, String)>;

const SETTINGS: &str = "\
# This file marks the root of a store: #Main/main is the file Main/main beside it.

# Files and folders here that are not terms, as in .gitignore.
ignore = []
";

const TERMS: [(&str, &str); 3] = [
    (
        "Main/greeting",
        r#"-- The greeting for a name.
λ(name : #String/@) → #List/append #Nat/@ "Hello, " (#List/append #Nat/@ name "!")"#,
    ),
    (
        "Main/main",
        r#"-- Greets the world.
#IO/putLine (#Main/greeting "world")"#,
    ),
    (
        "Main/Laws/greeting",
        r#"-- A greeting is eight characters longer than the name in it.
λ(name : #String/@) →
#Nat/eq (#List/length #Nat/@ (#Main/greeting name)) (#Nat/add 8 (#List/length #Nat/@ name))"#,
    ),
];

/// The commands to try first.
pub fn first_steps(template: Option<Template>) -> &'static str {
    match template {
        None => "`henk run '#Main/main'` and `henk test`",
        Some(Template::Proved) => "`henk check` and `henk test`",
        Some(Template::Rebar3) => "`rebar3 eunit`",
        Some(Template::Mix) => "`mix test`",
    }
}

fn core_store(style: Style) -> Result<Files> {
    let terms =
        TERMS.iter().map(|(path, text)| Ok((path.into(), format(&Source::new(*path, *text), style)?)));
    [Ok((MANIFEST.into(), SETTINGS.into()))].into_iter().chain(terms).collect()
}

/// The packages are copied in, so that the project builds offline, with the runtime of this very henk.
fn project(template: Template, name: &str) -> Files {
    let capital =
        |word: &str| word.get(..1).unwrap_or_default().to_uppercase() + word.get(1..).unwrap_or_default();
    let module: String = name.split('_').map(capital).collect();
    let named = |text: &str| text.replace("my_app", name).replace("MyApp", &module);
    let own = |part: &str, to: &str| -> Files {
        let files = TEMPLATES.get_dir(part).into_iter().flat_map(|folder| copy(folder, to));
        files.map(|(path, text)| (named(&path.to_string_lossy()).into(), named(&text))).collect()
    };
    match template {
        Template::Proved => own("terms", ""),
        Template::Rebar3 => {
            let plugin = copy(&REBAR3_PLUGIN, "_checkouts/rebar3_henk/src");
            [own("rebar3", ""), own("terms", "terms"), copy(&RUNTIME, "_checkouts/henk/src"), plugin].concat()
        }
        Template::Mix => {
            let manifest = vec![("vendor/henk/mix.exs".into(), MIX_PACKAGE.into())];
            let package = [manifest, copy(&MIX_TASKS, "vendor/henk/lib"), copy(&RUNTIME, "vendor/henk/src")];
            [own("mix", ""), own("terms", "terms"), package.concat()].concat()
        }
    }
}

fn copy(folder: &Dir<'_>, to: impl AsRef<Path>) -> Files {
    let inside = |path: &Path| to.as_ref().join(path.file_name().unwrap_or_default());
    let files =
        folder.files().map(|file| (inside(file.path()), file.contents_utf8().unwrap_or_default().into()));
    files.chain(folder.dirs().flat_map(|inner| copy(inner, inside(inner.path())))).collect()
}

/// `My-Shop` is `my_shop`.
fn project_name(folder: &Path) -> Result<String> {
    let whole = folder.canonicalize().unwrap_or_else(|_| folder.into());
    let written = whole.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = written.replace([' ', '-', '.'], "_");
    let is_plain = name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if is_plain && !TAKEN.contains(&&*name) && !crate::beam::is_keyword(&name) {
        return Ok(name);
    }
    Err(Diagnostic::usage(format!("`{written}` cannot be the name of an Erlang application"))
        .note("the project is named after its folder: use letters from a to z, digits and `_`, and a name of your own"))
}

/// Writes all of the files or none, over nothing, and gives their paths.
pub fn create(folder: &Path, template: Option<Template>, style: Style) -> Result<Vec<PathBuf>> {
    let files = match template {
        Some(template) => project(template, &project_name(folder)?),
        None => core_store(style)?,
    };
    let files: Files = files.into_iter().map(|(path, text)| (folder.join(path), text)).collect();
    for (path, _) in &files {
        let is_in_the_way =
            |place: &&Path| fs::symlink_metadata(place).is_ok() && (place == path || !place.is_dir());
        if let Some(place) = path.ancestors().find(is_in_the_way) {
            return Err(Diagnostic::rejected(format!("{} already exists", place.display()))
                .note("`henk new` overwrites nothing; name another folder"));
        }
    }
    let mut made = Vec::new();
    for (path, text) in &files {
        if let Err(error) = write(path, text, &mut made) {
            for path in made.iter().rev() {
                _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
            }
            return Err(Diagnostic::environment(format!("cannot write {}: {error}", path.display())));
        }
    }
    Ok(files.into_iter().map(|(path, _)| path).collect())
}

/// Adds to `made` each folder and file that was not there before.
fn write(path: &Path, text: &str, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let folders: Vec<_> = path.ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty()).collect();
    for folder in folders.into_iter().rev().filter(|folder| !folder.is_dir()) {
        fs::create_dir(folder)?;
        made.push(folder.into());
    }
    let mut file = fs::File::create_new(path)?;
    made.push(path.into());
    file.write_all(text.as_bytes())
}
