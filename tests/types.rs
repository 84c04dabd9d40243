//! The types of `.hk` definitions, wherever they are shown.

use crate::support::Scratch;

const TEXT: &str = "import Std/Nat
def same {A : Type} (x : A) : Id A x x := refl
postulate two : Id Nat (pred 3) 2
";

const TYPES: [&str; 9] = [
    "Type -> Prop",
    "{A : Type} -> (x : A) -> Id A x x",
    "(n : #Std/Nat/Nat) -> Id #Std/Nat/Nat (#Std/Nat/add n 12) n",
    "(n : #Std/Nat/Nat) * #Std/Vec/Vec #Std/Nat/Nat n",
    "(#Std/Nat/Nat * #Std/Nat/Nat) * #Std/Nat/Nat -> (#Nat/@ -> #Nat/@) -> #Nat/@",
    "(p : #Nat/@ * #Nat/@) -> Id (#Nat/@ * #Nat/@) p (snd p, fst p)",
    "(b : #Std/Bool/Bool) -> case b | True -> #Nat/@ | False -> #Bool/@",
    "let T : Type = #Std/Nat/Nat in T -> T",
    "Id (#Std/List/List #Nat/@) (#Std/List/Cons 1 #Std/List/Nil) #Std/List/Nil",
];

#[test]
fn a_type_is_shown_as_it_was_written_and_reads_back() {
    let long = "#Std/Nat/Nat -> ".repeat(3000) + "Prop";
    for ty in TYPES.into_iter().chain([&*long]) {
        let scratch = Scratch::store(&[("M.hk", &format!("import Std/Bool\npostulate p : {ty}"))]);
        assert_eq!(scratch.henk(&["type", "#M/p"]).output(), ty);
        scratch.henk(&["type", ty]).output();
    }
}

#[test]
fn a_file_or_a_session_gives_short_names() {
    let laws = "import Std/Nat\ndef notLaw : Id Nat 1 1 := refl";
    let scratch =
        Scratch::store(&[("old/M.hk", "import Std/Nat"), ("new/M.hk", TEXT), ("new/Laws/L.hk", laws)]);
    let diff = scratch.henk(&["diff", "old", "new"]);
    assert!(diff.output().contains("+pred 3 == 2"), "{diff:?}");
    scratch.henk(&["test", "--store", "new"]).fails(1, &["its type is 1 == 1"]);
    let repl =
        scratch.henk_with_input(&["repl", "--store", "new"], ":type #M/two\nimport Std/Nat\n:type #M/two");
    assert_eq!(repl.output(), "Id #Std/Nat/Nat (#Std/Nat/pred 3) 2\npred 3 == 2");
    let audit = scratch.henk(&["audit", "M", "--store", "new"]);
    assert!(audit.output().contains("#M/two : Id #Std/Nat/Nat (#Std/Nat/pred 3) 2"), "{audit:?}");

    scratch.henk(&["doc", "M", "--store", "new", "-o", "site"]).output();
    let pages = std::fs::read_dir(scratch.path("site")).unwrap();
    let site: String = pages.map(|page| std::fs::read_to_string(page.unwrap().path()).unwrap()).collect();
    assert!(site.contains("class=\"type\">{A : Type} -&gt; (x : A) -&gt; x == x<"));
    assert!(site.contains("class=\"type\"><a href=") && site.contains(">pred</a> 3 == 2<"));
}
