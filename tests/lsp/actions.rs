use super::client::{Editor, assert_has};

/// Takes an action. What comes of it must be formatted, and check but for its holes.
fn act(editor: &mut Editor, text: &str, title: &str) -> String {
    editor.set("Main.hk", &text.replace('^', ""));
    let actions = editor.ask("codeAction", "Main.hk", text);
    let action = actions.as_array().unwrap().iter().find(|action| action["title"] == title);
    let action = action.unwrap_or_else(|| panic!("no `{title}` for\n{text}\namong {actions:#}"));
    let new = editor.edited("Main.hk", &action["edit"]["changes"][editor.uri("Main.hk")]);
    editor.set("Main.hk", &new);
    let problems = editor.problems("Main.hk");
    assert!(problems.iter().all(|problem| problem.starts_with("hole")), "{problems:?} in\n{new}");
    assert_eq!(editor.ask("formatting", "Main.hk", "^").to_string(), "[]", "{new}");
    new
}

#[test]
fn each_action_writes_formatted_text_that_checks() {
    let editor = &mut Editor::new(&[]);
    let start = "import Std/List\nimport Std/Nat\n\n";
    let row = "data Row : Nat -> Type := Empty : Row 0 | More {n : Nat} (rest : Row n) : Row (Succ n)\n\n";
    for (text, title, expected) in [
        (
            "def f (n : Nat) : Nat := Succ ^?x\n",
            "Split on `n`",
            "(case n\n     | Zero -> ?zero\n     | Succ n1 -> ?succ)",
        ),
        ("def f (a b : Nat) : Nat := case a | 0 -> ^?x | _ -> 1\n", "Split on `b`", "?succ"),
        ("def f (p : Nat * Nat) : Nat := ?^x\n", "Split on `p`", "case p\n  | (first, second)"),
        (
            &format!("{row}def f (n : Nat) (r : Row (Succ n)) : Nat := ^?x\n"),
            "Split on `r`",
            "case r\n  | More rest -> ?more\n",
        ),
        ("def f (xs : List Nat) : Nat := ^case xs | [_] -> 1\n", "Add the missing branches", "| Nil -> ?nil"),
        (
            "def f (a b : Nat) : Nat :=\n  ^case a\n  | 0 -> case b | 0 -> 1 | _ -> 2\n",
            "Add the missing branches",
            "\n  | Succ ",
        ),
        ("def f (n : Nat) : Nat := ^case n | 8080 -> 1\n", "Add the missing branches", "?goal"),
        ("def f : ^Maybe Nat := ?x\n", "Add `import Std/Maybe`", "List\nimport Std/Maybe\nimport"),
        ("def f (xs : List Nat) : Nat := ^lenght xs\n", "Change to `length`", "length xs"),
        (
            "def f (xs : List Nat) : Nat := #Std/List/^lenght xs\n",
            "Change to `#Std/List/length`",
            "length xs",
        ),
        ("record P := (width : Nat)\n\ndef f (p : P) : Nat := p.^widht\n", "Change to `width`", "p.width"),
        (
            "def f (a b : Nat) : a + b == b + a := ^?x\n",
            "Fill the hole with `addCommutes a b`",
            ":= addCommutes a b",
        ),
        ("def f {A B : Type} (g : A -> B) (a : A) : B := ^?x\n", "Fill the hole with `g a`", ":= g a"),
        ("def f (a b : Nat) : a + b + a == 2 * a + b := ^?x\n", "Fill the hole by `auto`", ":= by auto"),
        (
            "-- About f.\ndef f {A : Type} (xs : List A) (k n : Nat) (h : n == 0) : length xs + n == length xs := ^?x\n",
            "Make a lemma of this goal",
            "def fLemma {A : Type} (xs : List A) (n : Nat) (h : n == 0) : length xs + n == length xs := ?x\n\n-- About f.\n",
        ),
    ] {
        assert_has(&act(editor, &format!("{start}{text}"), title), &[expected]);
    }
    assert_has(&act(editor, "import Std/^Nta\n\ndef n : Nat := 1\n", "Change to `Std/Nat`"), &["Std/Nat\n"]);
    assert_has(
        &act(editor, "-- Two.\ndef n : ^Nat := 2\n", "Add `import Std/Nat`"),
        &["import Std/Nat\n\n-- Two."],
    );

    editor.set("Main.hk", &format!("{start}def f (a : Nat) : a + 1 == a := ?x\n"));
    let actions = editor.ask("codeAction", "Main.hk", "^?x").to_string();
    assert!(actions.contains("Split") && !actions.contains("Fill"), "{actions}");
}
