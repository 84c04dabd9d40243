//! The pieces of layout that expressions, types and attributes share.

use pretty::{Arena, DocAllocator, DocBuilder};

use crate::base::diagnostic::Result;
use crate::beam::bug;

pub type Document<'a> = DocBuilder<'a, Arena<'a>>;

pub const INDENT: isize = 4;
const WIDTH: usize = 100;
/// Deeper code is indented no further, or a deep term would come out as little but spaces.
const MOST_INDENTATION: usize = 72;

/// Items between brackets: on one line, or one to a line.
pub fn bracketed<'a>(
    arena: &'a Arena<'a>,
    open: &'static str,
    items: impl IntoIterator<Item = Document<'a>>,
    close: &'static str,
) -> Document<'a> {
    let mut items = items.into_iter().peekable();
    if items.peek().is_none() {
        return arena.text(open) + close;
    }
    enclosed(arena, open, arena.intersperse(items, arena.text(",") + arena.line()), close)
}

pub fn enclosed<'a>(
    arena: &'a Arena<'a>,
    open: &'static str,
    inside: Document<'a>,
    close: &'static str,
) -> Document<'a> {
    (arena.text(open) + (arena.line_() + inside).nest(INDENT) + arena.line_() + close).group()
}

/// Whole lines.
pub fn render(document: Document<'_>) -> Result<String> {
    let mut rendered = String::new();
    crate::base::stack::deep(|| document.render_fmt(WIDTH, &mut rendered)).map_err(bug)?;
    let mut text = String::new();
    for line in rendered.lines() {
        let indentation = line.bytes().take_while(|&byte| byte == b' ').count();
        text.push_str(&line[indentation.saturating_sub(MOST_INDENTATION)..]);
        text.push('\n');
    }
    Ok(text)
}
