//! What the words of a chain pass to each other, and what each does with it.

use std::cell::OnceCell;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding::{self, displayable};
use crate::base::source::Source;
use crate::compile::erased_normal_form;
use crate::core::{self, Open, Style, print, token};
use crate::kernel::{Reason, Term, Universes};
use crate::store::{Item, Options, Store};

/// The paper writes terms with `\` and `->`.
const STYLE: Style = Style::Ascii;

#[derive(Clone)]
pub struct Text {
    source: Arc<Source>,
    /// The file that it came from, where its `./` references start.
    file: Option<PathBuf>,
}

pub enum Value {
    Text(Text),
    Tokens(Text),
    /// A term that parses, and has not been checked.
    Written(Text),
    /// A term that was computed from this item.
    Computed(Item, Term),
    Erased(String),
    Pair(Box<[Value; 2]>),
    Lines(Vec<String>),
}

impl Value {
    pub fn of_argument(text: &str) -> Result<Self> {
        let source = match text {
            "-" => encoding::read(io::stdin().lock(), "<stdin>")?,
            _ => encoding::read(text.as_bytes(), "<term>")?,
        };
        Ok(Self::Text(Text { source, file: None }))
    }

    pub fn show(&self) -> Result<String> {
        Ok(match self {
            Self::Text(text) => displayable(&text.source.text),
            Self::Tokens(text) => tokens(&text.source)?.join("\n"),
            Self::Written(Text { source, .. }) => {
                Open::unresolved(source, core::parse(source)?.expression, "")?.print(STYLE)
            }
            Self::Computed(_, term) => print(term, STYLE),
            Self::Erased(text) => text.clone(),
            Self::Pair(parts) => format!("{{{}, {}}}", parts[0].show()?, parts[1].show()?),
            Self::Lines(lines) => lines.join("\n"),
        })
    }

    fn kind(&self) -> &'static str {
        match self {
            Self::Text(_) => "text",
            Self::Tokens(_) => "tokens",
            Self::Written(_) | Self::Computed(..) => "a term",
            Self::Erased(_) => "an untyped term",
            Self::Pair(_) => "a pair",
            Self::Lines(_) => "a list",
        }
    }

    fn unfit(&self, word: &str, wanted: &str) -> Diagnostic {
        Diagnostic::usage(format!("`{word}` takes {wanted}, but is given {}", self.kind()))
            .note("words apply from right to left; `henk help me` tells what each takes and gives")
    }
}

pub struct Chain {
    options: Options,
    /// Opened by the first word that needs it.
    store: OnceCell<Result<Store>>,
}

impl Chain {
    pub fn new(options: Options) -> Self {
        Self { options, store: OnceCell::new() }
    }

    pub fn apply(&self, word: &str, value: Value) -> Result<Value> {
        Ok(match (word, value) {
            ("print", value) => value,
            ("file", Value::Text(name)) => {
                let file = PathBuf::from(&name.source.text);
                Value::Text(Text { source: encoding::read_file(&file, &name.source.text)?, file: Some(file) })
            }
            ("str", Value::Text(text)) => {
                tokens(&text.source)?;
                Value::Tokens(text)
            }
            ("a", Value::Text(text)) | ("parse", Value::Tokens(text)) => {
                core::parse(&text.source)?;
                Value::Written(text)
            }
            ("fst" | "snd", Value::Pair(parts)) => {
                let [first, second] = *parts;
                if word == "fst" { first } else { second }
            }
            ("type", value) => self.type_of(self.check(word, value)?)?,
            ("norm", value) => {
                let item = self.check(word, value)?;
                let normal_form = self.store()?.normalize(&item, &item.term())?;
                Value::Computed(item, normal_form)
            }
            ("erase", _) if self.options.universes != Universes::Stratified => {
                return Err(Diagnostic::usage("a chain erases only under `--universes stratified`"));
            }
            ("erase", value) => {
                let item = self.check(word, value)?;
                let erased = Value::Erased(erased_normal_form(self.store()?, &item)?.print(STYLE));
                Value::Pair(Box::new([erased, self.type_of(item)?]))
            }
            ("fst" | "snd", value) => return Err(value.unfit(word, "a pair")),
            ("parse", value) => return Err(value.unfit(word, "tokens")),
            ("modes", value) => return Err(value.unfit(word, "nothing")),
            (_, value) => return Err(value.unfit(word, "text")),
        })
    }

    fn store(&self) -> Result<&Store> {
        self.store.get_or_init(|| Store::open(self.options.clone())).as_ref().map_err(Clone::clone)
    }

    fn type_of(&self, item: Item) -> Result<Value> {
        let ty = self.store()?.folded_type(&item)?;
        Ok(Value::Computed(item, ty))
    }

    /// Text will do for a term, as it does for the commands of the same names.
    fn check(&self, word: &str, value: Value) -> Result<Item> {
        let store = self.store()?;
        match value {
            Value::Text(text) | Value::Written(text) => match text.file.filter(|file| file.is_file()) {
                Some(file) => store.item(&store.file_at(&file)?),
                None => store.term(text.source),
            },
            Value::Computed(item, term) => store.with_machine(|machine| {
                match machine.define(item.definition.name().clone(), machine.hold(term)) {
                    Ok(definition) => Ok(Item { definition, ..item }),
                    Err(rejection) => Err(match *rejection.reason {
                        Reason::Stopped(stop) => item.stopped("checking", stop),
                        reason => core::explain(machine, &[], reason),
                    }),
                }
            }),
            value => Err(value.unfit(word, "a term")),
        }
    }
}

fn tokens(source: &Arc<Source>) -> Result<Vec<&str>> {
    let (mut found, mut rest) = (Vec::new(), source.text.trim_start_matches(token::is_space));
    while !rest.is_empty() {
        let (after, text) = token::any(rest).map_err(|error| token::report(source, error))?;
        found.extend(Some(text).filter(|text| !text.starts_with("--")));
        rest = after.trim_start_matches(token::is_space);
    }
    Ok(found)
}
