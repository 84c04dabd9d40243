//! `henk fmt`: the layout, and all that it must leave as it is.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::{Scratch, repository};

fn formatted(text: &str) -> String {
    Scratch::new().henk_with_input(&["fmt", "-"], text).output().to_owned() + "\n"
}

#[test]
fn short_terms_take_one_line_with_one_spelling() {
    assert_eq!(formatted("\\ (a:*)->\n((\\(x : (a))  ->x@0))"), "λ(a : *) → λ(x : a) → x\n");
    assert_eq!(formatted("forall (_ : (* -> *)) -> |~|(a : BOX) -> *0"), "(* → *) → ∀(a : □) → *0\n");
    assert_eq!(formatted("(f \"\\u{e9}\") ( * ) (*) (#Nat/(+))"), "f \"\\u{e9}\" * (*) #Nat/(+)\n");
    let ascii = Scratch::new().henk_with_input(&["fmt", "--ascii", "-"], "λ(a : □) → ∀(b : a) → a → b");
    assert_eq!(ascii.output(), "\\(a : BOX) -> forall (b : a) -> a -> b");
}

#[test]
fn long_terms_get_the_house_layout() {
    let layouts = [
        "  λ(x : #Nat/@)
→ λ(sorted : #List/@ #Nat/@)
→ sorted (#Nat/@ → #List/@ #Nat/@)
    (λ(head : #Nat/@) → λ(rest : #Nat/@ → #List/@ #Nat/@) → λ(y : #Nat/@) →
       #Nat/leq y head (#List/@ #Nat/@)
         (#List/Cons #Nat/@ y (rest head))
         (#List/Cons #Nat/@ head (rest y)))
    (#List/pure #Nat/@)
    x
",
        "#List/Cons #String/@ \"the first\"
  (#List/Cons #String/@ \"the second\"
  (#List/Cons #String/@ \"the third\"
  (#List/Nil #String/@)))
",
        "#IO/bind #String/@ #Unit/@ #IO/getLine (λ(x : #String/@) →
#IO/bind #String/@ #Unit/@ #IO/getLine (λ(y : #String/@) →
#IO/bind #Unit/@ #Unit/@ (#IO/putLine x) (λ(_ : #Unit/@) →
#IO/putLine y)))
",
    ];
    for layout in layouts {
        assert_eq!(formatted(&layout.replace('\n', " ")), layout);
    }
}

#[test]
fn comments_keep_their_places() {
    let text =
        "-- One.\n\n\n-- Two.  \n\\(a : *) -> -- the type\n-- the value\n\\(x : a) -> x -- it\n\n-- The end.";
    let layout =
        "-- One.\n\n-- Two.\n  λ(a : *) -- the type\n-- the value\n→ λ(x : a)\n→ x -- it\n\n-- The end.\n";
    assert_eq!(formatted(text), layout);
}

fn random_tokens(random: &mut fastrand::Rng, depth: u32, tokens: &mut Vec<&'static str>) {
    let leaves =
        ["x", "#Nat/add", "#Some/Rather/long.name", "*", "BOX", "42", "\"a -- b\"", "(&&)", "x@1", "./up"];
    let mut bracketed = |random: &mut fastrand::Rng, before: &[&'static str], after: &[&'static str]| {
        tokens.extend(before);
        random_tokens(random, depth - 1, tokens);
        tokens.extend(after);
    };
    match if depth == 0 { 0 } else { random.u8(..7) } {
        0 => tokens.push(leaves[random.usize(..leaves.len())]),
        kind @ 1..=2 => {
            let binder =
                [if kind == 1 { "\\" } else { "forall" }, "(", if random.bool() { "x" } else { "_" }, ":"];
            bracketed(random, &binder, &[")", "->"]);
            bracketed(random, &[], &[]);
        }
        3 => {
            bracketed(random, &["("], &[")", "->"]);
            bracketed(random, &[], &[]);
        }
        4 => bracketed(
            random,
            &["#List/Cons", "x", "(", "#List/Cons", "x", "(", "#List/Cons", "x", "("],
            &[")"; 3],
        ),
        5 => {
            bracketed(random, &["f", "(", "\\", "(", "y", ":", "*", ")", "->", "f", "(", "f", "("], &[")"; 3])
        }
        _ => (0..random.u8(2..5)).for_each(|_| bracketed(random, &["("], &[")"])),
    }
}

#[test]
fn comments_at_any_token_boundary_are_kept_and_a_second_run_changes_nothing() {
    let (scratch, mut random, mut comments) = (Scratch::store(&[]), fastrand::Rng::with_seed(3), Vec::new());
    for case in 0..300 {
        let mut tokens = vec![""];
        random_tokens(&mut random, 1 + case % 6, &mut tokens);
        let (mut text, mut notes, rarity) =
            (String::new(), Vec::new(), [1, 4, 30, u32::MAX][case as usize / 75]);
        for token in tokens {
            text += &format!("{token} ");
            for _ in 0..if random.u32(..rarity) == 0 { random.u8(1..3) } else { 0 } {
                notes.push(format!("-- note {} (λ", notes.len()));
                let [before, after] = [(); 2].map(|()| "\n".repeat(random.usize(..3)));
                text += &format!("{before}{}\n{after}", notes[notes.len() - 1]);
            }
        }
        scratch.write(&format!("t{case}"), text);
        comments.push(notes);
    }
    scratch.henk(&["fmt"]).output();
    for (case, notes) in comments.iter().enumerate() {
        let text = scratch.read(&format!("t{case}"));
        let kept: Vec<_> = text.lines().filter_map(|line| Some(&line[line.find("-- note")?..])).collect();
        assert_eq!(&kept, notes, "{text}");
        let code = |line: &str| line.split(" -- note").next().unwrap().chars().count();
        assert!(text.lines().all(|line| code(line) <= 100 && !line.ends_with(' ')), "{text}");
    }
    assert_eq!(scratch.henk(&["fmt", "--check"]).output(), "");
    scratch.henk(&["fmt", "--ascii"]).output();
    assert_eq!(scratch.henk(&["fmt", "--ascii", "--check"]).output(), "");
}

#[test]
fn the_prelude_means_the_same_in_either_spelling() {
    let scratch = Scratch::new();
    let prelude = repository("prelude");
    crate::support::run(scratch.command("cp").arg("-R").arg(&prelude).arg("copy"), "").output();
    scratch.henk(&["fmt", "--ascii", "--store", "copy"]).output();
    assert!(scratch.read("copy/List/map").contains("->"));
    let changes = scratch.henk(&["diff", prelude.to_str().unwrap(), "copy"]);
    let totals = changes.output().lines().last().unwrap();
    assert!(
        totals.split(", ").all(|total| total.ends_with(" text only") || total.ends_with(" unchanged")),
        "{totals}"
    );
}

#[test]
fn check_shows_a_difference_and_writes_nothing() {
    let scratch = Scratch::store(&[("id", "\\(a:*)->a\n"), ("good", "*\n")]);
    let run = scratch.henk(&["fmt", "--check"]);
    run.fails(1, &["1 file to format, 1 unchanged"]);
    assert_eq!(run.stdout, "--- id\n+++ id\n@@ -1 +1 @@\n-\\(a:*)->a\n+λ(a : *) → a\n");
    assert_eq!(scratch.read("id"), "\\(a:*)->a\n");
}

#[test]
fn a_file_that_does_not_parse_is_left_and_the_rest_are_done() {
    let scratch = Scratch::store(&[("bad", "\\(a  : *"), ("ill", "#Missing   *")]);
    scratch.henk(&["fmt"]).fails(1, &["bad:1:2", "1 file formatted, 0 unchanged, 1 failed"]);
    assert_eq!([scratch.read("bad"), scratch.read("ill")], ["\\(a  : *", "#Missing *\n"]);
}

#[test]
fn files_keep_their_encoding_and_line_ends() {
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let cases = [
        (b"-- caf\xE9 \xA0\n(  * )".to_vec(), b"-- caf\xE9 \xA0\n*\n".to_vec()),
        (b"\xEF\xBB\xBF-- a\r\n( * )".to_vec(), b"\xEF\xBB\xBF-- a\r\n*\r\n".to_vec()),
        (wide("\u{FEFF}-- é😀\r\n* -> *"), wide("\u{FEFF}-- é😀\r\n* → *\r\n")),
    ];
    for (before, after) in cases {
        let scratch = Scratch::store(&[]);
        scratch.write("term", before);
        scratch.henk(&["fmt"]).output();
        assert_eq!(fs::read(scratch.path("term")).unwrap(), after);
        scratch.henk(&["fmt", "--check"]).output();
    }
}

#[test]
fn permissions_and_links_survive() {
    let scratch = Scratch::store(&[("real", "( * )"), ("first", "( *0 )")]);
    fs::set_permissions(scratch.path("real"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real", scratch.path("link")).unwrap();
    fs::hard_link(scratch.path("first"), scratch.path("second")).unwrap();
    scratch.henk(&["fmt", "link", "first"]).output();
    assert!(scratch.path("link").is_symlink());
    assert_eq!([scratch.read("real"), scratch.read("second")], ["*\n", "*0\n"]);
    assert_eq!(scratch.path("real").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    fs::write(scratch.path("real"), "( * )").unwrap();
    scratch.henk(&["fmt"]).output();
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 5);
}

#[test]
fn deep_terms_give_output_in_proportion() {
    const DEPTH: usize = 5_000;
    let nested = |open: &str, close: &str| open.repeat(DEPTH) + "x" + &close.repeat(DEPTH);
    let shapes = [
        ("f (", ")"),
        ("f (g (", ") y)"),
        ("\\(x : ", ") -> x"),
        ("(", " -> x)"),
        ("\\(x : *) -> ", ""),
        ("", " x"),
    ];
    for (open, close) in shapes {
        let text = nested(open, close);
        let layout = formatted(&text);
        assert!(layout.len() < 4 * text.len(), "{open}: {} bytes from {}", layout.len(), text.len());
        assert!(layout.lines().all(|line| line.chars().count() <= 100), "{open}");
    }
}

const HIGHER: &str = r#"-- Vectors.

import Std/Nat -- numbers
import ./Local

data Vec (A : Type) : Nat -> Type :=
  -- The empty one.
  (Nil : Vec A Zero)
  (Cons : {n : Nat} -> A -> Vec A n -> Vec A (Succ n))

record Account : Type := (owner : Nat) (balance : Nat)
data Empty : Prop
postulate Key : Type
foreign hash : Nat -> Nat := "erlang" "phash2"

def zipWith {A B C : Type} {n : Nat} (combine : A -> B -> C) (xs : Vec A n) (ys : Vec B n)
    : Vec C n :=
  case xs
  | Nil -> Nil
  -- Both have a head.
  | Cons x rest ->
    case ys
    | Cons y others -> Cons {C} (combine x y) (zipWith combine rest others)
  | _ -> ?unreachable

def withdraw (amount : Nat) (account : Account) : (after : Account) * Id Nat (owner after) 0 :=
  let left : Nat = #Std/Nat/sub (balance account) amount, unchanged = (account, refl) in
  let step n = elim Nat (fun _ -> Nat) Zero (fun (k : Nat) r -> Succ r) n in
  if isZero amount then unchanged
  else if less (balance account) amount then (unchanged : A * B -> C)
  else (Account.Make (owner account) left, refl, "done")
"#;

#[test]
fn the_higher_language_has_its_layout() {
    let crooked =
        HIGHER.replace(" :=\n  case", ":= case").replace(" in\n ", "\nin").replace("\n  else", "   else");
    let crooked =
        crooked.replace("(balance account)", "((balance  account))").replace("Nat -> Nat", "Nat→(Nat)");
    assert_eq!(formatted(&crooked), HIGHER);
    assert_eq!(formatted(HIGHER), HIGHER);
    let scratch =
        Scratch::store(&[("A.hk", "def  a := 1\ndef b :=\n"), ("Empty.hk", ""), ("Notes.hk", "-- Soon.\n")]);
    scratch.henk(&["fmt"]).fails(1, &["A.hk:", "0 files formatted, 2 unchanged, 1 failed"]);
}

/// Each `#` is a term in brackets, so that any of these can stand in any other.
const FORMS: [&str; 16] = [
    "x",
    "Some.Rather.long.name",
    "f # { # } #",
    "# #",
    "fun x { y } ( z w : # ) -> #",
    "# -> #",
    "( x : # ) { y : # } -> #",
    "# * #",
    "( x : # ) * #",
    "( # , # , # )",
    "( x : # )",
    "let x : # = # , g y = # in #",
    "if # then # else #",
    "case # | A x -> # | ( y , _ ) -> #",
    "case #",
    "elim #",
];

fn random_term(random: &mut fastrand::Rng, form: &str, depth: usize) -> String {
    let mut part = |token: &str| match token {
        "#" => {
            let form = FORMS[random.usize(..if depth == 0 { 2 } else { FORMS.len() })];
            format!("( {} )", random_term(random, form, depth.saturating_sub(1)))
        }
        _ => token.into(),
    };
    form.split(' ').map(&mut part).collect::<Vec<_>>().join(" ")
}

#[test]
fn any_higher_term_keeps_its_meaning_and_its_comments() {
    let file = "def f { a } ( b : # ) : # := # data D : # := ( C : # ) ( E : D ) record R := ( g : # ) postulate p : #";
    let (scratch, mut random, mut counts) = (Scratch::store(&[]), fastrand::Rng::with_seed(7), Vec::new());
    for case in 0..120 {
        let (mut text, rarity) = (String::new(), [1, 5, 40, u32::MAX][case / 30]);
        for token in random_term(&mut random, file, case % 4).split(' ') {
            let note = ["-- note\n", "\n-- note\n", "\n\n-- note\n\n"][random.usize(..3)];
            text.extend([token, " ", if random.u32(..rarity) == 0 { note } else { "" }]);
        }
        counts.push(text.matches("-- note").count());
        scratch.write(&format!("M{case}.hk"), text);
    }
    scratch
        .write("Deep.hk", format!("def f := {}x{}", "case x | A -> (".repeat(500), ") | B -> y".repeat(500)));
    scratch.henk(&["fmt"]).output();
    for (case, count) in counts.into_iter().enumerate() {
        assert_eq!(scratch.read(&format!("M{case}.hk")).matches("-- note").count(), count);
    }
    assert_eq!(scratch.henk(&["fmt", "--check"]).output(), "");
}

#[test]
fn a_comment_stays_inside_its_declaration() {
    for (text, layout) in [
        ("def a := f (2\n    -- margin\n  )\ndef b := 5\n", "def a := f 2\n  -- margin\ndef b := 5\n"),
        (
            "def a := (2\n-- one\n) -- two\n-- B.\ndef b := 5\n",
            "def a := 2\n  -- one\n  -- two\n-- B.\ndef b := 5\n",
        ),
        ("def a := 1\n    -- | Later -> 1\n\ndef b := 5\n", "def a := 1\n  -- | Later -> 1\n\ndef b := 5\n"),
        ("def a := 1\n\n -- B.\ndef b := 5\n   -- last\n", "def a := 1\n\n-- B.\ndef b := 5\n  -- last\n"),
        (
            "record R := (x : A\n-- of x\n)\n-- Y.\n(y : A\n-- of y\n)\ndef b := 5\n",
            "record R :=\n  (x : A)\n    -- of x\n  -- Y.\n  (y : A)\n  -- of y\ndef b := 5\n",
        ),
    ] {
        assert_eq!([formatted(text), formatted(layout)], [layout; 2]);
    }
    let scratch = Scratch::store(&[("M.hk", "def a := Type\n  -- Of a.\n-- Of b.\ndef b := Type\n")]);
    scratch.henk(&["doc", "-o", "site"]).output();
    assert!(scratch.read("site/names.js").contains("#term.b\",\"Of b.\""));
}
