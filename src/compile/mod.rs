//! From checked terms to the untyped IR. All of it relies on the stratified hierarchy, in which a
//! term's sort tells whether it matters at run time.

mod curried;
pub mod evaluate;
pub mod extract;
pub mod native;
mod normalize;
mod program;
pub mod shape;
mod sorts;
pub mod untyped;
mod watch;

use crate::ir::{Name, Origin};
use crate::store::Item;
pub use curried::Curried;
pub use program::{Effects, effects};
pub use sorts::{erase, erased_normal_form};

/// A term, under one of the names that a module gives it.
#[derive(Clone)]
pub struct Export {
    pub name: Name,
    pub item: Item,
}

impl Item {
    /// Where stack traces point.
    pub fn origin(&self) -> Origin {
        let (line, column) = self.source.line_and_column(self.span.start);
        Origin { file: self.file.clone(), line: line as u32, column: column as u32 }
    }
}
