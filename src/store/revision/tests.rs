use std::fs;

use tempfile::TempDir;

use super::*;

const FILES: [(&str, &str); 4] = [
    ("A.hk", "data T : Type := (One : T)\ndef same {X : Type} (x : X) : X := x"),
    ("B.hk", "import A\ndef b : T := same One"),
    ("C.hk", "import Std/Nat\ndef c : Id Nat 1 1 := refl"),
    ("d", "#B/b"),
];
const NAMES: [&str; 5] = ["#A/same", "#B/b", "#C/c", "#d", "#Std/Nat/add"];

fn open() -> (TempDir, Store) {
    let folder = TempDir::new().unwrap();
    FILES.iter().for_each(|(path, text)| fs::write(folder.path().join(path), text).unwrap());
    let cache = Some(folder.path().join(".cache"));
    let store =
        Store::open(Options { roots: vec![folder.path().into()], cache, ..Options::default() }).unwrap();
    assert!(NAMES.iter().all(|name| store.named(None, name).is_some()));
    (folder, store)
}

/// The names that have other definitions in the next revision, or none.
fn renewed(store: &Store, next: &Store) -> Vec<&'static str> {
    let address = |store: &Store, name| store.named(None, name).as_ref().map(Arc::as_ptr);
    NAMES.into_iter().filter(|name| address(store, name) != address(next, name)).collect()
}

#[test]
fn only_a_changed_file_and_its_dependants_are_checked_again() {
    let (folder, store) = open();
    assert!(renewed(&store, &store.revise(Buffers::default()).unwrap()).is_empty());
    fs::write(folder.path().join("B.hk"), "import A\ndef b : T := same (same One)").unwrap();
    let next = store.revise(Buffers::default()).unwrap();
    assert_eq!(renewed(&store, &next), ["#B/b", "#d"]);
    assert!(next.named(None, "#d").is_some(), "`same` has kept its implicit argument");
}

#[test]
fn a_new_file_that_hides_an_import_counts_as_a_change() {
    let (folder, store) = open();
    fs::create_dir(folder.path().join("Std")).unwrap();
    fs::write(folder.path().join("Std/Nat.hk"), "def add := Type").unwrap();
    assert_eq!(renewed(&store, &store.revise(Buffers::default()).unwrap()), ["#C/c", "#Std/Nat/add"]);
}

#[test]
fn a_buffer_stands_in_for_its_file_until_it_is_closed() {
    let (folder, store) = open();
    let mut buffers = Buffers::default();
    buffers.insert(&folder.path().join("A.hk"), "data T : Type := (Two : T)").unwrap();
    let edited = store.revise(buffers).unwrap();
    assert!(edited.named(None, "#A/Two").is_some() && edited.named(None, "#d").is_none());
    let closed = edited.revise(Buffers::default()).unwrap();
    assert!(closed.named(None, "#d").is_some());
    assert_eq!(renewed(&store, &closed), ["#A/same", "#B/b", "#d"]);
}

#[test]
fn a_result_that_is_not_taken_over_is_freed() {
    let (folder, store) = open();
    let old = Arc::downgrade(&store.named(None, "#B/b").unwrap());
    fs::remove_file(folder.path().join("B.hk")).unwrap();
    let next = store.revise(Buffers::default()).unwrap();
    drop(store);
    assert!(old.upgrade().is_none() && next.named(None, "#d").is_none());
}
