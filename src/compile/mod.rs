//! From checked terms to the untyped IR. All of it relies on the stratified hierarchy, in which a
//! term's sort tells whether it matters at run time.

mod curried;
pub mod evaluate;
pub mod extract;
pub mod native;
mod normalize;
mod program;
pub mod shape;
mod snake;
mod sorts;
pub mod untyped;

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

/// After the first round the term has been erased and lowered already, so no kernel runs for long.
#[test]
fn an_interruption_stops_both_compilers() {
    use std::sync::atomic::Ordering;

    let empty = tempfile::tempdir().unwrap();
    let options = crate::store::Options { roots: vec![empty.path().into()], ..Default::default() };
    let store = crate::store::Store::open(options).unwrap();
    let text = format!("λ(f : #Nat → #Nat) → λ(n : #Nat) → {}n{}", "f (".repeat(9000), ")".repeat(9000));
    let item = store.term(crate::base::encoding::read(text.as_bytes(), "<term>").unwrap()).unwrap();
    let (exports, curried, native) =
        ([Export { name: "f".into(), item }], Curried::new(&store), native::Native::new(&store));
    let compilers: [&dyn Fn() -> _; 2] = [&|| curried.module("m".into(), &exports).map(drop), &|| {
        native.module("m".into(), &exports).map(drop)
    }];
    for compile in compilers {
        let interrupted = &store.options().monitor.interrupted;
        let outcome = store.options().watched(|| {
            compile().unwrap();
            interrupted.store(true, Ordering::Relaxed);
            (0..1000).try_for_each(|_| compile())
        });
        assert!(outcome.unwrap_err().message.starts_with("interrupted"));
        interrupted.store(false, Ordering::Relaxed);
    }
}
