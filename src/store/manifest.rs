//! `henk.toml`, which marks a root and holds its settings.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::base::encoding::stray_byte;
use crate::base::source::{Location, Source, Span};
use crate::core::token;

pub const MANIFEST: &str = "henk.toml";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    #[serde(default)]
    ignore: Vec<Spanned<String>>,
    /// From a term's path to its operators.
    #[serde(default)]
    operators: BTreeMap<String, Vec<Spanned<String>>>,
    #[serde(default)]
    erlang: Erlang,
    #[serde(default)]
    dependencies: BTreeMap<String, Spanned<WrittenDependency>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { path = \"../lib\" }")]
struct WrittenDependency {
    path: Option<String>,
    git: Option<String>,
    #[serde(alias = "rev")]
    commit: Option<String>,
}

#[derive(Clone)]
pub struct Dependency {
    pub name: String,
    pub origin: Origin,
    /// The store's folder, from the manifest's or from the top of the repository.
    pub path: String,
    pub location: Location,
}

#[derive(Clone)]
pub enum Origin {
    Path,
    /// The commit is a whole hash in lower case, and so is safe as an argument and as a file's name.
    Git {
        url: String,
        commit: String,
    },
}

impl WrittenDependency {
    fn origin(&self) -> Result<Origin, String> {
        let is_hash =
            |text: &str| matches!(text.len(), 40 | 64) && text.bytes().all(|it| it.is_ascii_hexdigit());
        let is_url =
            |text: &str| !text.is_empty() && !text.starts_with('-') && !text.contains(char::is_control);
        match (&self.git, &self.commit) {
            (None, None) if self.path.is_some() => Ok(Origin::Path),
            (None, _) => Err("a dependency needs a `path`, or `git` and `commit`".into()),
            (Some(_), None) => Err("a dependency with `git` needs a `commit`".into()),
            (Some(url), _) if !is_url(url) => Err(format!("{url:?} is not a URL")),
            (Some(url), Some(commit)) if is_hash(commit) => {
                Ok(Origin::Git { url: url.clone(), commit: commit.to_lowercase() })
            }
            _ => Err("a `commit` is a whole hash, as `git rev-parse HEAD` prints it".into()),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
struct Erlang {
    prefix: Option<Spanned<String>>,
    style: Option<Spanned<String>>,
}

#[derive(Default)]
pub struct Manifest {
    pub ignore: GlobSet,
    /// From `Nat/[+]` and `Nat/(+)` to `Nat/add`.
    pub aliases: BTreeMap<String, Alias>,
    pub prefix: String,
    /// Whether functions and tags are in snake_case.
    pub is_snake: bool,
    pub dependencies: Vec<Dependency>,
}

pub struct Alias {
    pub target: String,
    pub location: Location,
}

impl Manifest {
    pub fn parse(source: &Arc<Source>) -> Result<Self> {
        let place = |range: std::ops::Range<usize>| source.at(Span::new(range.start, range.end));
        let written: Written = read(source)?;

        let mut ignore = GlobSetBuilder::new();
        for pattern in &written.ignore {
            // As in .gitignore, a pattern with no `/` inside it matches at any depth.
            let trimmed = pattern.get_ref().trim_end_matches('/');
            let anchored = trimmed.strip_prefix("./").or(trimmed.strip_prefix('/'));
            let whole = anchored.map_or_else(
                || {
                    if trimmed.contains('/') { trimmed.into() } else { format!("**/{trimmed}") }
                },
                String::from,
            );
            let glob = GlobBuilder::new(&token::composed(&whole)).literal_separator(true).build();
            ignore.add(glob.map_err(|error| {
                Diagnostic::rejected(error.kind().to_string()).coded(Code::Manifest).at(place(pattern.span()))
            })?);
        }
        let ignore = ignore
            .build()
            .map_err(|error| Diagnostic::rejected(error.to_string()).coded(Code::Manifest).at(place(0..0)))?;

        let mut aliases = BTreeMap::new();
        for (target, operators) in &written.operators {
            let target = token::composed(target).to_string();
            let folder = &target[..target.rfind('/').map_or(0, |slash| slash + 1)];
            for operator in operators {
                let (symbols, location) = (token::composed(operator.get_ref()), place(operator.span()));
                if !matches!(token::operator(&format!("[{symbols}]")), Ok(("", _))) {
                    let problem =
                        Diagnostic::rejected(format!("`{symbols}` is not an operator")).coded(Code::Manifest);
                    return Err(problem
                        .at(location)
                        .note("write its symbols without brackets, as in \"Nat/add\" = [\"+\"]"));
                }
                for path in [format!("{folder}[{symbols}]"), format!("{folder}({symbols})")] {
                    let alias = Alias { target: target.clone(), location: location.clone() };
                    if let Some(other) = aliases.insert(path.clone(), alias) {
                        let problem =
                            Diagnostic::rejected(format!("#{path} already means #{}", other.target))
                                .coded(Code::Manifest);
                        return Err(problem.at(location));
                    }
                }
            }
        }
        let prefix = written.erlang.prefix.map(|prefix| {
            let refused =
                |reason| Diagnostic::rejected(reason).coded(Code::Manifest).at(place(prefix.span()));
            check_prefix(prefix.get_ref()).map_err(refused)
        });
        if let Some(style) = written.erlang.style.as_ref().filter(|style| style.get_ref() != "snake") {
            let problem = Diagnostic::rejected(format!("there is no style {:?}", style.get_ref()));
            let note = "write `style = \"snake\"`, or leave it out to keep names as they are written";
            return Err(problem.coded(Code::Manifest).at(place(style.span())).note(note));
        }
        let is_snake = written.erlang.style.is_some();
        let dependencies = written.dependencies.into_iter().map(|(name, entry)| {
            let location = place(entry.span());
            let refused = |reason| Diagnostic::rejected(reason).coded(Code::Manifest).at(location.clone());
            let origin = entry.get_ref().origin().map_err(refused)?;
            Ok(Dependency { name, origin, path: entry.into_inner().path.unwrap_or_default(), location })
        });
        let (prefix, dependencies) = (prefix.transpose()?, dependencies.collect::<Result<_>>()?);
        Ok(Self { ignore, aliases, prefix: prefix.unwrap_or_default(), is_snake, dependencies })
    }
}

/// A prefix must leave each name a plain file name.
pub fn check_prefix(prefix: &str) -> Result<String, String> {
    let is_fit = |character: char| !character.is_control() && !matches!(character, '/' | '\\');
    if prefix.chars().all(is_fit) && !prefix.starts_with('.') {
        return Ok(prefix.into());
    }
    Err("a prefix cannot hold a slash or a control character, or start with a dot".into())
}

/// TOML, with the same allowances for how a file was saved or typed as a term has.
pub fn read<T: DeserializeOwned>(source: &Arc<Source>) -> Result<T> {
    let (mut text, mut closer, mut escaped, mut slip) = (String::new(), None, false, None);
    for (offset, character) in source.text.char_indices() {
        let here = || source.at(Span::new(offset, offset + character.len_utf8()));
        if let Some(byte) = stray_byte(character).filter(|_| closer != Some('\n')) {
            return Err(token::not_unicode(byte).at(here()));
        }
        match (closer, character) {
            (None, '"' | '\'') => closer = Some(character),
            (None, '#') => closer = Some('\n'),
            (Some(end), _) if end == character && !escaped => closer = None,
            _ => {}
        }
        escaped = closer == Some('"') && character == '\\' && !escaped;
        if closer != Some('\n') && matches!(character, '“' | '”' | '„' | '‘' | '’') {
            slip.get_or_insert("there is a curly quote in this file: TOML needs straight ones");
        }
        if closer.is_none() && token::is_space(character) && !character.is_ascii() {
            // As many bytes as before, so that places stay right.
            text.extend(std::iter::repeat_n(' ', character.len_utf8()));
        } else {
            text.push(character);
        }
    }
    toml::from_str(&text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let problem = Diagnostic::rejected(error.message().trim())
            .coded(Code::Manifest)
            .at(source.at(Span::new(span.start, span.end)));
        slip.into_iter().fold(problem, Diagnostic::note)
    })
}

/// The way from the working directory up to the nearest folder that has a manifest.
pub(super) fn nearest() -> Result<Option<PathBuf>> {
    let here = std::env::current_dir()
        .map_err(|error| Diagnostic::environment(format!("cannot find the working directory: {error}")))?;
    let height = here.ancestors().position(|folder| folder.join(MANIFEST).is_file());
    Ok(height.map(|height| std::iter::repeat_n("..", height).collect()))
}
