//! The front page, the page of each module, and the names that the search box knows.

use serde_json::json;

use super::code::escape;
use super::{Entry, Module, Site, graph};
use crate::base::diagnostic::Result;
use crate::kernel::Stop;
use crate::store::{Item, split};

pub const GENERATOR: &str = r#"<meta name="generator" content="henk doc">"#;

impl Module {
    pub fn name(&self) -> &str {
        if self.path.is_empty() { "Root" } else { &self.path }
    }

    /// Laws are a store's tests, which would crowd out what they test.
    pub fn is_laws(&self) -> bool {
        self.path.split('/').any(|folder| folder == "Laws")
    }

    fn link(&self) -> String {
        format!("<a href=\"{}\">{}</a>", self.page, escape(self.name()))
    }

    /// The first sentence of its own comment, or else of that on its type.
    fn summary(&self) -> Option<&str> {
        let item = &self.terms.first()?.item;
        let on_type = item.documentation.as_deref().filter(|_| split(&item.path).1 == "@");
        self.comment.as_deref().or(on_type).map(first_sentence)
    }
}

fn first_sentence(comment: &str) -> &str {
    let ends = [". ", ".\n", "\n\n"].into_iter().filter_map(|end| comment.find(end));
    ends.min().map_or(comment, |end| comment[..=end].trim_end())
}

impl Site<'_> {
    pub(super) fn index_page(&self) -> String {
        let (laws, others): (Vec<_>, Vec<_>) = self.modules.iter().partition(|module| module.is_laws());
        let (borrowed, own): (Vec<_>, Vec<_>) = others.into_iter().partition(|module| module.is_borrowed);
        let body = match self.modules.is_empty() {
            true => "<p>This store has no terms.</p>".into(),
            false => [
                self.table("Modules", &own),
                list("Laws", laws.into_iter().map(Module::link)),
                self.table("Used from elsewhere", &borrowed),
                graph::picture(&self.modules),
            ]
            .concat(),
        };
        self.page(&self.title, &format!("<main>\n<h1>{}</h1>\n{body}</main>", escape(&self.title)))
    }

    fn table(&self, title: &str, modules: &[&Module]) -> String {
        let row = |module: &&Module| {
            let summary = self.sentence(module.summary().unwrap_or_default());
            format!("<tr><td>{}</td><td>{}</td><td>{summary}</td></tr>\n", module.link(), module.terms.len())
        };
        let head = "<thead><tr><th>Module</th><th>Terms</th><th>About</th></tr></thead>";
        let rows: String = modules.iter().map(row).collect();
        if rows.is_empty() {
            rows
        } else {
            format!("<h2>{title}</h2>\n<table>{head}<tbody>\n{rows}</tbody></table>\n")
        }
    }

    pub(super) fn module_page(&self, position: usize) -> Result<String> {
        let module = &self.modules[position];
        let contents: String = (module.terms.iter())
            .map(|entry| {
                format!("<li><a href=\"#{}\">{}</a></li>", entry.anchor, escape(split(&entry.item.path).1))
            })
            .collect();
        let uses = list("Uses", module.uses.keys().map(|used| self.modules[*used].link()));
        let users = self.modules.iter().filter(|user| user.uses.contains_key(&position));
        let users = list("Used by", users.map(Module::link));
        let note = match module.is_borrowed {
            true => format!(
                "<p class=\"links\">Only the terms that {} uses are shown.</p>\n",
                escape(&self.title)
            ),
            false => String::new(),
        };
        let comment = self.comment(module.comment.as_deref().unwrap_or_default());
        let section =
            |entry: &Entry| self.section(entry).map_err(|stop| entry.item.stopped("documenting", stop));
        let terms: String = module.terms.iter().map(section).collect::<Result<_>>()?;
        let body = format!(
            "<nav aria-label=\"Terms\"><ul>{contents}</ul></nav>\n<main>\n<h1>{}</h1>\n{comment}{note}{uses}{users}{terms}</main>",
            escape(module.name())
        );
        Ok(self.page(&format!("{} · {}", module.name(), self.title), &body))
    }

    fn section(&self, Entry { item, anchor, operators, uses, users }: &Entry) -> Result<String, Stop> {
        let operators: String =
            operators.iter().map(|path| format!(" <code>#{}</code>", escape(path))).collect();
        let names = |items: &[Item]| -> Vec<_> {
            items.iter().map(|item| self.linked(&format!("#{}", item.path), &item.definition)).collect()
        };
        let erased = self.erased(item)?.map(|erased| {
            format!("<details><summary>Erased form</summary><pre class=\"erased\">{erased}</pre></details>\n")
        });
        Ok(format!(
            "<section id=\"{anchor}\">\n<h2><a href=\"#{anchor}\">#{}</a>{operators}</h2>\n\
             <pre class=\"type\">{}</pre>\n{}\n\
             <details open><summary>Source</summary><pre class=\"source\">{}</pre></details>\n{}{}{}</section>\n",
            escape(&item.path),
            self.signature(item)?,
            self.comment(item.documentation.as_deref().unwrap_or_default()),
            self.source(item),
            erased.unwrap_or_default(),
            list("Uses", names(uses)),
            list("Used by", names(users)),
        ))
    }

    fn page(&self, title: &str, body: &str) -> String {
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
{GENERATOR}
<title>{}</title>
<link rel="stylesheet" href="style.css">
<script defer src="names.js"></script>
<script defer src="search.js"></script>
</head>
<body>
<header>
<a class="home" href="index.html">{}</a>
<form role="search">
<input id="search" name="q" type="search" placeholder="Search names (press /)" aria-label="Search names" autocomplete="off">
<ol id="results" hidden></ol>
</form>
</header>
<div class="columns">
{body}
</div>
</body>
</html>
"#,
            escape(title),
            escape(&self.title)
        )
    }

    /// A script, since a page that is opened from disk may not fetch data.
    pub(super) fn names(&self) -> String {
        let mut names = Vec::new();
        for module in &self.modules {
            names.push(json!([module.name(), module.page, module.summary().unwrap_or_default()]));
            for Entry { item, anchor, operators, .. } in &module.terms {
                let summary = first_sentence(item.documentation.as_deref().unwrap_or_default());
                let paths = [&*item.path].into_iter().chain(operators.iter().map(String::as_str));
                names.extend(
                    paths.map(|path| {
                        json!([format!("#{path}"), format!("{}#{anchor}", module.page), summary])
                    }),
                );
            }
        }
        format!("const NAMES = {};\n", json!(names).to_string().replace('<', "\\u003c"))
    }
}

fn list(title: &str, links: impl IntoIterator<Item = String>) -> String {
    const LONGEST_OPEN: usize = 12;
    let links: Vec<_> = links.into_iter().collect();
    let text = links.join(", ");
    match links.len() {
        0 => text,
        1..=LONGEST_OPEN => format!("<p class=\"links\"><b>{title}</b> {text}</p>\n"),
        count => {
            format!("<details class=\"links\"><summary><b>{title}</b> ({count})</summary>{text}</details>\n")
        }
    }
}
