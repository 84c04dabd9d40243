use serde_json::{Value, json};

use super::client::{Editor, assert_has};
use crate::support::{Scratch, messages};

const LIBRARY: &str = "data N := Z | S N\n\ndef two : N := S (S Z)\n";
const USER: &str = "import Library\n\ndef three : N := S two\n";

#[test]
fn unsaved_and_broken_text_is_checked_and_so_are_the_open_files_that_import_it() {
    let mut editor = Editor::new(&[("Library.hk", LIBRARY), ("User.hk", USER)]);
    for path in ["Library.hk", "User.hk"] {
        editor.open(path);
        assert!(editor.problems(path).is_empty());
    }
    editor.replace("Library.hk", "def two", "def pair");
    assert_eq!(editor.problems("User.hk"), ["unknown-name: two"]);
    editor.set("Library.hk", &format!("{LIBRARY}def a : N := (Z ->)\ndef b : N := S\ndef c : N := ?c"));
    assert_eq!(editor.problems("Library.hk"), ["syntax: )", "type-mismatch: S", "hole: ?c"]);
    assert_eq!(editor.problems("User.hk"), ["failed-import: Library"]);
    assert_has(&editor.hover("User.hk", "^two"), &["def two : N"]);
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("Library.hk") } }));
    assert!(editor.problems("User.hk").is_empty());
}

#[test]
fn a_counterexample_shows_at_its_claim() {
    let mut editor = Editor::new(&[]);
    let text = "import Std/Nat\n\ndef wrong (a b : Nat) : a - b + b == a := by arith\n";
    editor.set("Claims.hk", text);
    let [problem] = &editor.diagnostics("Claims.hk")[..] else { panic!() };
    assert_eq!(editor.slice(text, &problem["range"]), "a - b + b == a := by arith");
    assert_has(problem["message"].as_str().unwrap(), &["counterexample", "a = 0"]);
    editor.scratch.write("Laws/small", "λ(n : #Nat) → #Nat/eq n n");
    editor.set("Laws/small", "λ(n : #Nat) → #Nat/eq n 0");
    assert_has(editor.diagnostics("Laws/small")[0]["message"].as_str().unwrap(), &["does not hold", "n = 1"]);
}

#[test]
fn changes_on_disk_are_seen_whether_or_not_the_editor_tells_of_them() {
    let watching = json!({ "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } } });
    for capabilities in [watching, json!({})] {
        let mut editor = Editor::with(Scratch::store(&[("User.hk", USER)]), &[], capabilities.clone());
        editor.open("User.hk");
        assert_eq!(editor.problems("User.hk"), ["not-found: Library"]);
        editor.scratch.write("Library.hk", LIBRARY);
        if capabilities != json!({}) {
            editor.receive(|message| message["method"] == "client/registerCapability");
            let changes = json!([{ "uri": editor.uri("Library.hk"), "type": 1 }]);
            editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
        }
        assert!(editor.problems("User.hk").is_empty());
        editor.set("henk.toml", "[nonsense");
        assert_has(editor.diagnostics("User.hk")[0]["message"].as_str().unwrap(), &["henk.toml"]);
    }
}

#[test]
fn a_file_may_be_outside_any_store_or_in_no_folder() {
    let scratch = Scratch::new();
    scratch.write("my notes/Library.hk", LIBRARY);
    let mut editor = Editor::with(scratch, &[], json!({}));
    editor.set("my notes/User.hk", USER);
    assert!(editor.problems("my notes/User.hk").is_empty());
    for path in ["untitled:Untitled-1", "gone/Lost.hk"] {
        editor.set(path, "import Std/Bool\ndef t : Bool := Tru");
        assert_eq!(editor.problems(path), ["unknown-name: Tru"]);
    }
    editor.set("term", "λ(n : #Nat) → n #Nat/Zero");
    assert_eq!(editor.problems("term"), ["type-mismatch: #Nat/Zero"]);
}

#[test]
fn a_sail_file_gets_its_diagnostics() {
    let mut editor = Editor::new(&[]);
    editor.set("byte.sail", "default Order dec\nfunction top(x : bits(8)) -> bit = x[8]\n");
    assert_eq!(editor.diagnostics("byte.sail")[0]["range"]["start"]["line"], 1);
    editor.replace("byte.sail", "x[8]", "x[7]");
    assert!(editor.diagnostics("byte.sail").is_empty());
}

#[test]
fn a_runaway_blocks_no_request_stops_at_an_edit_and_ends_as_a_diagnostic() {
    let text = "data N := Z | S N\n\
                def spin (n : N) (k : N -> N) (x : N) : N := case n | Z -> k x | S m -> spin m k (spin m k x)\n\
                def slow : Id N (spin 60 (fun x -> x) Z) Z := refl\n\
                def wrong : N := S\n";
    let mut editor = Editor::with(Scratch::store(&[]), &["--fuel", "1000000000000000"], json!({}));
    editor.set("Slow.hk", text);
    assert_has(&editor.hover("Slow.hk", "def ^wrong"), &["wrong : N"]);
    assert_eq!(editor.problems("Slow.hk"), ["type-mismatch: S", "limit: slow"]);
    editor.replace("Slow.hk", "60", "2");
    assert_eq!(editor.problems("Slow.hk"), ["type-mismatch: S"]);

    let mut editor = Editor::with(Scratch::store(&[]), &["--fuel", "200000"], json!({}));
    editor.set("Slow.hk", text);
    let problems = editor.diagnostics("Slow.hk");
    assert_eq!((&problems[0]["code"], &problems[0]["severity"]), (&json!("limit"), &json!(1)));
}

/// Each line has the forms that it may take. They change what later lines mean without changing their text.
const LINES: [&[&str]; 16] = [
    &["import Base", "import Other", "import Base\nimport Other", "import Base -- a comment"],
    &["", "def one : N := Z", "def one : B := T", "def by : N := Z", "def refl : N := Z"],
    &[
        "def add (a b : N) : N := case a | Z -> b | S k -> S (add k b)",
        "def add (a b : N) : N := b",
        "def add (a b : N) : N := ?body",
        "def add (a c : N) : N := ?body",
        "def add {a : N} (b : N) : N := ?body",
        "def add (a b : N) : N := (b",
    ],
    &["infixl 6 + := add", "infixr 6 + := add", "infix 6 + := add", ""],
    &["def two : N := one + one", "def two : N := add (b := one) one", "private def two := S one"],
    &["def sum : Id N (two + one + one) 4 := refl", "def sum : Id N two 2 := refl"],
    &["data C := R | G", "data C := R | G | Y", "data C := G | R", "record C := (R : N)"],
    &[
        "def pick (c : C) : N := case c | R -> one | G -> two",
        "def pick (c : C) : N := case c | R -> one | Y -> Z",
    ],
    &["record P := (x : N) (y : N)", "record P := (y : N) (x : B)", "record P := (x : N)"],
    &["", "record Q := (x : B)", "def x : N := Z"],
    &["def get (p : P) : N := p.x", "def get (p : P) : P := {p with y := two}"],
    &[
        "mutual\ndef even (n : N) : B := case n | Z -> T | S k -> odd k",
        "def even (n : N) : B := case n | Z -> T | S k -> odd k",
    ],
    &[
        "def odd (n : N) : B := case n | Z -> F | S k -> even k\nend",
        "def odd (n : N) : B := F\nend",
        "def odd (n : N) : B := F",
    ],
    &["def fact : Id B (even two) T := refl", "def fact : Id N #Base/one one := refl"],
    &["def red : N := pick R", "def two : N := Z", "\n\n"],
    &["def green : N := pick G", "def last : N := later\ndef later : N := Z"],
];
const BASES: [&str; 3] = [
    "data N := Z | S N\ndata B := T | F\ndef one : N := S Z\n",
    "data N := Z | S N\ndata B := T | F\ndef one : N := Z\n",
    "data N := Z | S N\ndata B := F | T\nprivate def one : N := S Z\n",
];

#[test]
fn reuse_gives_the_diagnostics_of_a_fresh_check() {
    let mut editor = Editor::new(&[("Base.hk", BASES[0]), ("Other.hk", "import Base\ndef one : B := F\n")]);
    let (mut random, mut choices, mut accepted) =
        (fastrand::Rng::with_seed(crate::support::seeds().start), [0; 16], 0);
    for step in 0..150 {
        let line = random.usize(..LINES.len());
        choices[line] = random.usize(..LINES[line].len());
        // It drifts back to the text that checks.
        (0..6).for_each(|_| choices[random.usize(..LINES.len())] = 0);
        if step % 10 == 9 {
            let base = BASES[random.usize(..6).saturating_sub(3)];
            editor.scratch.write("Base.hk", base);
            editor.set("Base.hk", base);
        }
        let text: String =
            LINES.iter().zip(choices).map(|(forms, choice)| format!("{}\n", forms[choice])).collect();
        editor.scratch.write("Main.hk", &text);
        editor.set("Main.hk", &text);
        let first_line =
            |problem: &Value| problem["message"].as_str().unwrap().lines().next().unwrap().to_owned();
        let line = |problem: &Value| problem["range"]["start"]["line"].as_u64().unwrap() + 1;
        let mut shown: Vec<_> =
            editor.diagnostics("Main.hk").iter().map(|it| (line(it), first_line(it))).collect();
        let fresh = editor.scratch.henk(&["check", "Main", "--no-cache", "--message-format", "json"]);
        let placed =
            messages(&fresh).into_iter().filter_map(|it| Some((it["line"].as_u64()?, first_line(&it))));
        let mut expected: Vec<_> = placed.collect();
        [&mut shown, &mut expected].into_iter().for_each(|all| all.sort());
        assert_eq!(shown, expected, "step {step}:\n{text}");
        accepted += usize::from(fresh.code == Some(0));
    }
    assert!((10..140).contains(&accepted), "{accepted}");
}

#[test]
fn a_proof_by_simp_is_checked_again_when_the_marked_lemmas_change() {
    let mut editor = Editor::new(&[]);
    let text = "import Std/Nat\npostulate f : Nat -> Nat\n@[simp] postulate same (n : Nat) : f n == n\n\
                def twice (n : Nat) : f (f n) == n := by simp\n";
    editor.set("Marked.hk", text);
    assert!(editor.problems("Marked.hk").is_empty());
    editor.replace("Marked.hk", "@[simp] ", "");
    assert_eq!(editor.problems("Marked.hk"), ["unproved: f (f n) == n := by simp"]);
}
