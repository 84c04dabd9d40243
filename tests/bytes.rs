//! `Bytes`, `Text` and bit syntax, as far as the kernel: what they mean, what is proved of them, and the tools.

use std::fs;

use fastrand::Rng;

use crate::support::{Scratch, repository, seeds};

const IMPORTS: &str = "import Std/Bool\nimport Std/Bytes\nimport Std/Int\nimport Std/List\nimport Std/Maybe\n\
    import Std/Nat\nimport Std/Text\n";

fn module(path: &str, declarations: &str) -> Scratch {
    Scratch::store(&[(path, &format!("{IMPORTS}{declarations}\n"))])
}

fn copy_of(path: &str) -> Scratch {
    Scratch::store(&[("M.hk", &fs::read_to_string(repository(path)).unwrap())])
}

#[test]
fn every_form_checks_and_is_formatted() {
    for path in ["tests/bytes/Segments.hk", "tests/bytes/Protocols.hk"] {
        let scratch = copy_of(path);
        scratch.henk(&["check"]).output();
        scratch.henk(&["fmt", "--check"]).output();
    }
}

/// A size and a type, which both languages spell alike, and whether they are for a signed number.
fn number_segment(random: &mut Rng) -> (String, bool) {
    let ty = ["", "/little", "/signed", "/signed-little", "/big-unsigned"][random.usize(..5)];
    (format!(":{}{ty}", 8 * [0, 1, 1, 2, 3, 4, 8, 9][random.usize(..8)]), ty.starts_with("/signed"))
}

/// Bytes that are often at the edges of UTF-8.
fn some_bytes(random: &mut Rng, most: usize) -> String {
    let edges = [0, 1, 2, 0x7F, 0x80, 0x8F, 0x90, 0x9F, 0xA0, 0xBF, 0xC1, 0xC2, 0xE0, 0xED, 0xF0, 0xF4, 0xFF];
    let bytes: Vec<_> =
        (0..random.usize(..=most)).map(|_| edges[random.usize(..edges.len())].to_string()).collect();
    format!("<<{}>>", bytes.join(", "))
}

/// A list of integers in henk, and in Erlang.
fn built(random: &mut Rng) -> [String; 2] {
    let segments = (0..random.usize(1..4)).map(|_| match random.u8(..4) {
        0 => {
            format!("{}/utf8", [65, 0x80, 0x7FF, 0x800, 0xD7FF, 0xFFFF, 0x10000, 0x10FFFF][random.usize(..8)])
        }
        _ => format!("({}){}", random.i128(..) >> random.u32(50..128), number_segment(random).0),
    });
    let binary = format!("<<{}>>", segments.collect::<Vec<_>>().join(", "));
    [format!("numbers {binary}"), format!("binary_to_list({binary})")]
}

/// The same, for what a pattern finds.
fn matched(random: &mut Rng) -> [String; 2] {
    let (mut segments, mut ours, mut theirs) = (Vec::new(), String::new(), String::new());
    for position in 0..random.usize(1..3) {
        let name = format!("V{position}");
        let (segment, own) = match random.u8(..4) {
            0 => (format!("{name}/utf8"), format!("[OfNat {name}]")),
            1 => (format!("N{name}, {name}:N{name}/bytes"), format!("numbers {name}")),
            _ => match number_segment(random) {
                (size, true) => (format!("{name}{size}"), format!("[{name}]")),
                (size, false) => (format!("{name}{size}"), format!("[OfNat {name}]")),
            },
        };
        let is_list = own.starts_with('[');
        theirs += &if is_list { format!("[{name}] ++ ") } else { format!("binary_to_list({name}) ++ ") };
        ours += &format!("{own} ++ ");
        segments.push(segment);
    }
    let (input, pattern) = (some_bytes(random, 12), format!("<<{}, Rest/bytes>>", segments.join(", ")));
    [
        format!("(case {input} | {pattern} -> {ours}numbers Rest | _ -> [-1])"),
        format!("(fun({pattern}) -> {theirs}binary_to_list(Rest); (_) -> [-1] end)({input})"),
    ]
}

/// The same, for the code points of some bytes.
fn decoded(random: &mut Rng) -> [String; 2] {
    let input = some_bytes(random, 4);
    [
        format!("(case fromBytes {input} | Just text -> map OfNat (toCodePoints text) | Nothing -> [-1])"),
        format!("(fun(L) when is_list(L) -> L; (_) -> [-1] end)(unicode:characters_to_list({input}))"),
    ]
}

#[test]
fn the_kernel_computes_segments_as_erlang_does() {
    let mut random = Rng::with_seed(seeds().start);
    let cases: Vec<_> = (0..150).map(|count| [built, matched, decoded][count % 3](&mut random)).collect();
    let theirs: Vec<_> = cases.iter().map(|[_, theirs]| &**theirs).collect();
    let answers = Scratch::new().erl(&format!("[io:format(\"~w~n\", [L]) || L <- [{}]]", theirs.join(", ")));
    assert_eq!(answers.output().lines().count(), cases.len());
    let mut claims = "def numbers (bytes : Bytes) : List Int := map OfNat (toList bytes)\n".to_owned();
    for (position, ([ours, _], answer)) in cases.iter().zip(answers.output().lines()).enumerate() {
        claims += &format!("def claim{position} : ({ours} : List Int) == {answer} := refl\n");
    }
    module("M.hk", &claims).henk(&["check"]).output();
}

#[test]
fn mistakes_are_named() {
    let cases = [
        (": Bytes := <<1:12>>", "a segment has whole bytes, and 12 bits are not"),
        ("(n : Nat) : Bytes := <<1:n>>", "this size in bits may not be whole bytes"),
        (": Bytes := <<1/float>>", "a segment cannot be `float`"),
        (": Bytes := <<1/big-little>>", "`little` cannot follow `big`"),
        ("(b : Bytes) : Bytes := <<size b:8>>", "of several words needs brackets"),
        ("(b : Bytes) : Bytes := <<b:2/bytes>>", "only a pattern gives `/bytes` a size"),
        (": Text := <<1>>", "a segment of a `Text` is a literal"),
        (
            "(b : Bytes) : Nat := case b | <<a/bytes, c>> -> 1 | _ -> 0",
            "only the last segment may have no size",
        ),
        ("(b : Bytes) : Nat := case b | <<256>> -> 1 | _ -> 0", "this segment is never 256"),
        (
            "(b : Bytes) : Nat := case b | <<>> -> 1 | <<n:16, _/bytes>> -> n",
            "no branch for `<<_, _/bytes>>`",
        ),
        ("(b : Bytes) : Nat := case b | <<n:16, _/bytes>> -> n | <<m:16>> -> m | _ -> 0", "is never taken"),
        ("(b : Nat) : Nat := case b | <<>> -> 1 | _ -> 0", "cannot match a value of the type `Nat`"),
        ("(a b : Bytes) : a ++ b == b ++ a := by simp", "counterexample: a = <<"),
        (
            "(n : Nat) (t : Text) (b : Bytes) : <<1, (n + 1):16/little, b/bytes>> == toBytes (\"é\" ++ t) := ?goal",
            "goal: <<1, (n + 1):16/little, b/bytes>> == toBytes (\"é\" ++ t)",
        ),
    ];
    let text: String =
        cases.iter().enumerate().map(|(count, (rest, _))| format!("def d{count} {rest}\n")).collect();
    module("M.hk", &text).henk(&["check"]).fails(1, &cases.map(|(_, message)| message));
}

#[test]
fn a_call_on_a_part_that_may_be_the_whole_is_refused() {
    let looping =
        "def f (n : Nat) (b : Bytes) : Nat := case b | <<_:n/bytes, rest/bytes>> -> f n rest | _ -> 0";
    module("M.hk", looping).henk(&["check"]).fails(1, &["is not on a smaller value"]);
}

#[test]
fn a_program_may_keep_the_brackets_as_operators() {
    let shifts = "import Std/Nat\ninfixl 5 << := shiftLeft\ninfixl 5 >> := shiftRight\ninfixl 5 <<>> := add\n\
        def own (a b : Nat) : Nat := a <<b>> 1 <<>> (<<) 1 1\n";
    let user = "import Shifts\nimport Std/Bytes\nimport Std/Nat\n\
        def spaced : (1 << 4 >> 2) == own 2 1 := refl\ndef tight : (1 <<4>> 2) == 4 := refl\n\
        def binary : size (<<(1 << 8):16>>) == 2 := refl\n";
    let prefix =
        "import Std/Nat\nprefix 9 << := Succ\ninfixl 5 >> := add\ndef two : (<<0>> 1) == 2 := refl\n";
    let far = "import User\nimport Std/Nat\ndef four : (1 <<4>> 2) == 4 := refl\n";
    let scratch =
        Scratch::store(&[("Shifts.hk", shifts), ("User.hk", user), ("Prefix.hk", prefix), ("Far.hk", far)]);
    scratch.henk(&["check"]).output();
    scratch.henk(&["fmt"]).output();
    scratch.henk(&["check"]).output();
    assert!(scratch.read("User.hk").contains("(1 << 4 >> 2)"));
}

#[test]
fn the_formatter_and_rename_know_segments() {
    let written = "def width : Nat := 2\ndef f (b : Bytes) : Bytes := case b | << n : 16 / signed - little ,\
        _ : width/bytes>> -> <<-1,(n):( 8*width )>> | _ -> << >>";
    let scratch = module("M.hk", written);
    scratch.henk(&["fmt"]).output();
    scratch.henk(&["mv", "M/width", "M/span"]).output();
    let expected = "| <<n:16/signed-little, _:span/bytes>> -> <<-1, n:(8 * span)>>\n  | _ -> <<>>\n";
    assert!(scratch.read("M.hk").ends_with(expected), "{}", scratch.read("M.hk"));
}

#[test]
fn laws_get_bytes_and_texts_and_shrink_them() {
    let holding = "def takes (a b : Bytes) : Bool := take (size a) (a ++ b) == a\n\
        def joins (s t : Text) : Bool := join s (split s t) == t";
    module("M/Laws.hk", holding).henk(&["test"]).output();
    let failing = "def small (a : Bytes) : Bool := case a | <<_, n, _/bytes>> -> n < 200 | _ -> True\n\
        def ascii (t : Text) : Bool := size (toBytes t) == length t";
    module("M/Laws.hk", failing).henk(&["test"]).fails(1, &["0, 200", "Laws/ascii does not hold"]);
}

#[test]
fn the_codec_is_proved_and_a_wrong_one_is_not() {
    let scratch = copy_of("examples/Proved/Codec.hk");
    let nothing = scratch.henk(&["assumptions", "#Nat/add"]).output().to_owned();
    for theorem in ["#M/partialAsksForMore", "#M/streamRoundTrip"] {
        assert_eq!(scratch.henk(&["assumptions", theorem]).output(), nothing);
    }
    scratch.write("M.hk", scratch.read("M.hk").replacen("if n < 128", "if n <= 128", 1));
    scratch.henk(&["check"]).fails(1, &["varintRoundTrip"]);
}
