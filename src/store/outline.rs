//! What a `.hk` file declares, as far as its text tells without a check.

use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::comments::of_declaration;
use super::files::{Kind, Stamp, join};
use super::{EXTENSION, File, Store, implied, is_skipped_path};
use crate::base::parallel::lock;
use crate::base::source::{Source, Span};
use crate::kernel::Name;
use crate::surface;
use crate::surface::resolve::prefix_name;
use crate::surface::tree::{self, Declaration, Expression, Form, Group, Link, Parsed, Side, Word};

/// By the name of the source. One is made again only when its file has changed.
pub(super) type Outlines = Mutex<FxHashMap<String, (Option<Stamp>, Arc<Outline>)>>;

pub struct Outline {
    pub source: Arc<Source>,
    /// In the order of the text, each data type or record before its members.
    pub symbols: Vec<Symbol>,
    pub imports: Vec<Name>,
    public: FxHashSet<Name>,
}

#[derive(Clone)]
pub struct Symbol {
    /// An operator that stands before its operand has its `prefix_name`.
    pub name: Word,
    pub kind: SymbolKind,
    pub span: Span,
    /// What stands before its body, if that states its type.
    pub heading: Option<Span>,
    /// The data type or the record that it belongs to.
    pub parent: Option<Name>,
    pub is_private: bool,
    pub documentation: Option<Name>,
    /// The names of its explicit parameters, and the name or the first operator in what it gives.
    pub parameters: Vec<Name>,
    pub result: Option<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SymbolKind {
    Function,
    Data,
    Record,
    Constructor,
    Field,
    Operator,
}

impl Outline {
    pub fn new(source: &Arc<Source>, parsed: &Parsed) -> Self {
        let (mut symbols, mut imports) = (Vec::new(), Vec::new());
        for declaration in &parsed.declarations {
            let Declaration { span, name, parameters, ty, form, is_private, .. } = declaration;
            let symbol = |name: &Word, kind, span, groups: &[Group], ty: Option<&Expression>| {
                let (parameters, result) = shape(groups, ty);
                let (documentation, is_private) =
                    (of_declaration(source, &parsed.comments, span), *is_private);
                let (name, heading, parent) = (name.clone(), None, None);
                Symbol { name, kind, span, heading, parent, is_private, documentation, parameters, result }
            };
            let (kind, heading) = match form {
                Form::Import => {
                    imports.push(name.text.clone());
                    continue;
                }
                Form::Operator(..) => (SymbolKind::Operator, Some(*span)),
                Form::Data(_) | Form::Variants(_) => (SymbolKind::Data, Some(*span)),
                Form::Record(_) => (SymbolKind::Record, Some(*span)),
                Form::Definition(body) => {
                    let sign = |ty: &Expression| {
                        Some(ty.span.end + source.text.get(ty.span.end..body.span.end)?.find(":=")?)
                    };
                    (SymbolKind::Function, ty.as_ref().and_then(sign).map(|end| Span::new(span.start, end)))
                }
                _ => (SymbolKind::Function, Some(*span)),
            };
            let mut own = Symbol { heading, ..symbol(name, kind, *span, parameters, ty.as_ref()) };
            let mut members = Vec::new();
            match form {
                Form::Operator(fixity, _) if fixity.side == Side::Prefix => {
                    own.name.text = prefix_name(&name.text)
                }
                Form::Variants(variants) => members.extend(variants.iter().map(|each| Symbol {
                    result: Some(name.text.clone()),
                    ..symbol(&each.name, SymbolKind::Constructor, each.span, &each.fields, None)
                })),
                Form::Data(groups) | Form::Record(groups) => {
                    let member =
                        if kind == SymbolKind::Data { SymbolKind::Constructor } else { SymbolKind::Field };
                    for (group, word) in
                        groups.iter().flat_map(|it| it.names.iter().map(move |word| (it, word)))
                    {
                        members.push(symbol(word, member, group.span, &[], group.ty.as_ref()));
                    }
                    members
                        .iter_mut()
                        .filter(|_| kind == SymbolKind::Record)
                        .for_each(|field| field.parameters.insert(0, "record".into()));
                    members.extend((kind == SymbolKind::Record).then(|| Symbol {
                        result: Some(name.text.clone()),
                        ..symbol(
                            &declaration.record_constructor(),
                            SymbolKind::Constructor,
                            *span,
                            groups,
                            None,
                        )
                    }));
                }
                _ => {}
            }
            if matches!(kind, SymbolKind::Data | SymbolKind::Record) {
                own.result.get_or_insert("Type".into());
            }
            symbols.push(own);
            symbols.extend(
                members.into_iter().map(|member| Symbol { parent: Some(name.text.clone()), ..member }),
            );
        }
        symbols.retain(|symbol| &*symbol.name.text != "_");
        let public =
            symbols.iter().filter(|symbol| !symbol.is_private).map(|symbol| symbol.name.text.clone());
        Self { source: source.clone(), public: public.collect(), symbols, imports }
    }

    /// The symbol of a definition, by its short name. That of a field may be `Record.field`, and `f.eq_def` has `f`'s.
    pub fn find(&self, name: &str) -> Option<&Symbol> {
        let named = |name: &str, parent: Option<&str>| {
            let mut all = self.symbols.iter();
            all.find(|it| *it.name.text == *name && parent.is_none_or(|_| it.parent.as_deref() == parent))
        };
        let dotted = || {
            name.rsplit_once('.').and_then(|(owner, last)| named(last, Some(owner)).or(named(owner, None)))
        };
        named(name, None).or_else(dotted)
    }
}

fn shape(groups: &[Group], mut ty: Option<&Expression>) -> (Vec<Name>, Option<Name>) {
    let (mut groups, mut result) = (Vec::from_iter(groups), None);
    while let Some(part) = ty.take() {
        match &*part.kind {
            tree::Kind::Pi(more, body) => {
                groups.extend(more);
                ty = Some(body);
            }
            tree::Kind::Apply(head, _) => ty = Some(head),
            tree::Kind::Name(name) => result = Some(name.clone()),
            tree::Kind::Sort(_) => result = Some("Type".into()),
            tree::Kind::Chain(links) => {
                result = links
                    .iter()
                    .find_map(|link| if let Link::Infix(it) = link { Some(it.text.clone()) } else { None });
            }
            _ => {}
        }
    }
    let names = groups.iter().filter(|group| !group.implicit).flat_map(|group| {
        group.names.iter().map(|name| name.text.clone()).chain(group.names.is_empty().then(|| "_".into()))
    });
    (names.collect(), result)
}

impl Store {
    /// None, for a core term or a file that cannot be read.
    pub fn outline(&self, file: &File) -> Option<Arc<Outline>> {
        let make = || {
            let root = file.root().filter(|_| file.is_higher())?;
            let name = root.show(file.path());
            let known = lock(&self.outlines).get(&name).cloned();
            let stamp = file.source.get().is_none().then(|| root.stamp(file.path())).flatten();
            if let Some((_, outline)) =
                known.as_ref().filter(|(old, _)| root.is_prelude() || stamp.is_some() && stamp == *old)
            {
                return Some(outline.clone());
            }
            let source = file.source().ok()?;
            let same = known.map(|(_, outline)| outline).filter(|outline| outline.source.text == source.text);
            let outline = same.unwrap_or_else(|| match &*lock(&file.declarations) {
                Some(parsed) => Outline::new(&source, parsed).into(),
                None => Outline::new(&source, &surface::parse(&source)).into(),
            });
            lock(&self.outlines).insert(name, (file.stamp.get().copied().flatten(), outline.clone()));
            Some(outline)
        };
        file.outline.get_or_init(make).clone()
    }

    /// The `.hk` files of every root that may be walked, but for those that only automation uses.
    pub fn modules(&self) -> &[Arc<File>] {
        self.modules.get_or_init(|| {
            let roots = self.roots.iter().filter(|root| self.deliberate || root.is_prelude());
            let files = roots.flat_map(|root| self.module(root, "").unwrap_or_default());
            files.filter(|file| file.is_higher() && !implied::is_for_automation(file.path())).collect()
        })
    }

    /// The other modules that declare a name, as an import would spell them.
    pub fn modules_with(&self, name: &str, asker: &File) -> impl Iterator<Item = Name> {
        let others = self.modules().iter().filter(move |file| file.path() != asker.path());
        let declarers =
            others.filter(move |file| self.outline(file).is_some_and(|it| it.public.contains(name)));
        declarers.filter_map(|file| Some(file.path().strip_suffix(EXTENSION)?.into()))
    }

    /// The names in a folder of any root, each with whether it is a folder itself.
    pub fn names_in(&self, folder: &str) -> Vec<(Name, bool)> {
        let mut names = Vec::new();
        for root in self.roots.iter().filter(|root| matches!(self.kind(root, folder), Ok(Some(Kind::Folder))))
        {
            let listing = root.listing(folder).unwrap_or_default();
            let children = listing.iter().map(|(name, child)| (name.clone(), child.kind == Kind::Folder));
            names.extend(
                children.filter(|(name, is_folder)| !is_skipped_path(root, &join(folder, name), *is_folder)),
            );
        }
        names.sort();
        names.dedup();
        names
    }
}
