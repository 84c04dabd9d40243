use serde_json::{Value, json};

use super::client::{Editor, assert_has};
use crate::support::Scratch;

const START: &str = "import Std/Bool
import Std/Nat

record Point := (x : Nat) (shown : Bool)

def isSmall (limit n : Nat) : Bool := n < limit

";

fn complete(editor: &mut Editor, end: &str) -> Vec<Value> {
    editor.set("Main.hk", &format!("{START}{}", end.replace('^', "")));
    editor.ask("completion", "Main.hk", &format!("limit\n\n{end}"))["items"].as_array().unwrap().clone()
}

fn labels(items: &[Value]) -> Vec<&str> {
    items.iter().map(|item| item["label"].as_str().unwrap()).collect()
}

fn item<'a>(items: &'a [Value], label: &str) -> &'a Value {
    items
        .iter()
        .find(|item| item["label"] == label)
        .unwrap_or_else(|| panic!("no {label} in {:?}", labels(items)))
}

#[test]
fn only_what_can_have_the_expected_type_is_offered() {
    let mut editor = Editor::new(&[]);
    let items = complete(&mut editor, "def f (b : Bool) (n : Nat) (p : Point) : Bool := not ^");
    assert_eq!(labels(&items)[0], "b");
    assert_eq!(item(&items, "isSmall")["textEdit"]["newText"], "(isSmall ?limit ?n)");
    ["True", "p.shown", "if", "&&"].into_iter().for_each(|label| _ = item(&items, label));
    for label in ["n", "p", "p.x", "Zero", "add", "Type", "Nat", "fun", "addZero", "refl", "by auto"] {
        assert!(!labels(&items).contains(&label), "{label}");
    }
    for (end, label, text) in [
        ("def f : Nat -> Bool := ^", "fun", "fun n -> ?body"),
        ("def f : Nat -> Bool := isS^", "isSmall", "isSmall ?limit"),
        ("def f : Bool := isS^ 1 2", "isSmall", "isSmall"),
        ("def f : Point := ?po^int", "{…}", "{x := ?x, shown := ?shown}"),
        ("def f (n : Nat) : n + 0 == n := ^", "addZero", "addZero ?m"),
        ("def f (n : Poi^", "Point", "Point"),
        ("def f (n : Nat) : Bool := if not (isSmall ^\ndef g := 1", "n", "n"),
        ("def f (p : Point) : Nat := p.^", "x", "x"),
        ("def f (p : Point) : Point := {p with sh^}", "shown", "shown := ?shown"),
        ("def f (n : Nat) : Nat :=\n  case n\n  | Zero -> 1\n  | ^", "Succ n1", "Succ n1 -> ?branch"),
        ("def f : 1 == 1 := by a^", "auto", "auto"),
        ("rec^", "record", "record"),
    ] {
        let items = complete(&mut editor, end);
        assert_eq!(item(&items[..items.len().min(5)], label)["textEdit"]["newText"], text, "{end}");
    }
    editor.set("Main.hk", "-- Zer");
    assert_eq!(editor.ask("completion", "Main.hk", "Zer^"), Value::Null);
}

#[test]
fn paths_and_names_that_are_not_imported() {
    let files = [
        (
            "Lib/Colours.hk",
            "import Std/Nat\ndata Hue := Red\ndef brightest : Hue := Red\ndef brightness (hue : Hue) : Nat := 1\nprivate def bright : Nat := 0",
        ),
        ("Above.hk", "import Main\nimport Std/Nat\ndef brighter : Nat := 2"),
    ];
    let snippets =
        json!({ "textDocument": { "completion": { "completionItem": { "snippetSupport": true } } } });
    let mut editor = Editor::with(Scratch::store(&files), &[], snippets);
    let items = complete(&mut editor, "def f : Nat := brigh^");
    assert_eq!(labels(&items), ["brightness"]);
    let edits = json!([items[0]["textEdit"], items[0]["additionalTextEdits"][0]]);
    assert_has(
        &editor.edited("Main.hk", &edits),
        &["import Lib/Colours\nimport Std/Bool", ":= brightness ${1:?hue}"],
    );
    for (end, label) in [
        ("import Std/Ma^", "Std/Maybe"),
        ("import Li^", "Lib/Colours"),
        ("def f := #Lib/^", "#Lib/Colours/"),
        ("def f := (#Lib/Colours/bri^", "#Lib/Colours/brightest"),
        ("def f := #List/ma^", "#List/map"),
    ] {
        item(&complete(&mut editor, end), label);
    }
    editor.set("term", "λ(first : #Nat) → λ(second : #Bool) → #Nat/add (fi");
    assert_eq!(labels(editor.ask("completion", "term", "add (fi^")["items"].as_array().unwrap()), ["first"]);
}
