//! Each row of the trusted table for `Bytes` and `Text`, with the kernel as the judge of every value.

use super::{IMPORTS, compile_source};
use crate::support::Scratch;

/// Results become numbers through the constructors alone, so that no row vouches for another.
const DIGESTS: &str = "
def mix (x sum : Nat) : Nat := (x + 1 + 1000003 * sum) % 2305843009213693951
def digest (xs : List Nat) : Nat := foldr mix 0 xs
def each {A : Type} (xs : List A) (f : A -> Nat) : Nat := digest (map f xs)
def truth (b : Bool) : Nat := if b then 1 else 0
def int (i : Int) : Nat := case i | OfNat n -> 2 * n | NegSucc n -> 2 * n + 1
def raw (b : Bytes) : Nat := case b | NoBytes -> 0 | ConsByte x rest -> mix (byteValue x) (raw rest)
def str (t : Text) : Nat := case t | NoText -> 0 | ConsChar c rest -> mix (codePoint c) (str rest)
def opt {A : Type} (f : A -> Nat) (m : Maybe A) : Nat := case m | Just x -> Succ (f x) | Nothing -> 0
def seg {A : Type} (f : A -> Nat) (s : Segment A) : Nat :=
  case s | Matched x rest -> mix (f x) (raw rest) | Unmatched -> 0
def both (pair : Text * Text) : Nat := mix (str (fst pair)) (str (snd pair))
def same (n : Nat) : Nat := n
";

/// `B/` and `T/` stand for the modules. An operation is run on every choice of the unknowns that it mentions, and
/// with each of their literals in turn, for which the compiler writes other code.
const OPERATIONS: &str = "byteValue (byte n); B/size b; raw (B/append a b); raw (B/take n b); raw (B/drop n b);
    truth (B/eq a b); truth (B/size b == 0); raw (fromList [n, w, 7]); raw (fromList (B/toList b));
    digest (B/toList b); opt raw (B/afterPrefix a b); raw (writeUnsigned o w n); raw (writeSigned o w i);
    seg same (readUnsigned o w b); seg int (readSigned o w b); seg same (readUnsigned BigEndian n b);
    seg raw (readBytes n b); raw (ConsByte (byte n) b); codePoint (char n); str (T/append s t); truth (T/eq s t);
    str (fromCodePoints [97, n]); digest (toCodePoints t); opt str (T/afterPrefix s t); raw (toBytes t);
    seg same (readUtf8 b); opt str (fromBytes b); opt both (splitOnce s t); str (showNat n); str (showInt i); raw (B/replicate w n);
    each (split s t) str; truth (B/less a b); truth (T/less s t); truth (T/eq t NoText);
    str (ConsChar (char n) t)";

/// Among them are overlong forms, a surrogate, a code above U+10FFFF and a character that is cut short.
const BYTES: &[&[u8]] = &[
    b"",
    b"\0",
    b"\x7f",
    b"\x80",
    b"\xff\xff",
    b"\x80\0",
    b"\0\x80\x01",
    b"abc",
    b"ab",
    b"\xc3\xa9!",
    b"\xc0\x80",
    b"\xe0\x9f\xbf",
    b"\xed\x9f\xbf",
    b"\xed\xa0\x80",
    b"\xef\xbf\xbd",
    b"\xef\xbf\xbf",
    b"a\xe2\x82",
    b"\xf0\x8f\xbf\xbf",
    b"\xf4\x8f\xbf\xbf",
    b"\xf4\x90\x80\x80",
    b"\xff\xfe\xfd\xfc\xfb\xfa\xf9\xf8\xf7\xf6",
    b"\0\0\0\0\0\0\0\x80\x80",
];
const TEXTS: &[&str] =
    &["", ",", "a", "aa", "a,b,,c", "aaab", "ab", "é", "\u{a9}", "größe,€", "\0\u{ffff}\u{10ffff}"];
const NUMBERS: &str = "0, 1, 2, 3, 10, 127, 128, 255, 256, 2047, 2048, 55295, 55296, 57343, 57344, 65535, 65536, \
    1114111, 1114112, 576460752303423488, 2305843009213693952, 18446744073709551615, 18446744073709551616";
const INTEGERS: &str = "0, 1, -1, 127, 128, -128, -129, -256, 32768, -32769, -576460752303423489, \
    -9223372036854775808, -18446744073709551616, -18446744073709551617, 1208925819614629174706175";
const WIDTHS: &str = "0, 1, 2, 3, 4, 7, 8, 9, 10";

/// Each unknown, the parameter that lists its values, and its literals.
const UNKNOWNS: [(&str, &str, &[&str]); 8] = [
    ("a", "bs", &["NoBytes", "(fromList [97, 98])"]),
    ("b", "bs", &["NoBytes", "(fromList [195, 169, 128])"]),
    ("s", "ts", &["NoText", "(fromCodePoints [44])", "(fromCodePoints [97, 97])"]),
    ("t", "ts", &["(fromCodePoints [233, 44, 55296])"]),
    ("n", "ns", &["0", "2", "256", "55296", "18446744073709551616"]),
    ("i", "is", &["(-1)", "(-32769)"]),
    ("w", "ws", &["0", "1", "2", "8", "9"]),
    ("o", "[BigEndian, LittleEndian]", &["BigEndian", "LittleEndian"]),
];

fn commas(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The operation with no literal, and with each.
fn variants(operation: &str) -> Vec<String> {
    let spaced = ["(", ")", "[", "]", ","]
        .iter()
        .fold(operation.to_owned(), |text, mark| text.replace(mark, &format!(" {mark} ")));
    let spaced = format!(" {spaced} ").replace(" B/", " #Std/Bytes/").replace(" T/", " #Std/Text/");
    let mentions = |text: &str, unknown: &str| text.contains(&format!(" {unknown} "));
    let mut variants = vec![spaced.clone()];
    for (unknown, _, literals) in UNKNOWNS.iter().filter(|it| mentions(&spaced, it.0)) {
        variants
            .extend(literals.iter().map(|it| spaced.replace(&format!(" {unknown} "), &format!(" {it} "))));
    }
    let over_all = |body: String| {
        let open: Vec<_> = UNKNOWNS.iter().filter(|it| mentions(&body, it.0)).collect();
        open.iter()
            .fold(body, |body, (unknown, values, _)| format!("each {values} (fun {unknown} -> {body})"))
    };
    variants.into_iter().map(over_all).collect()
}

#[test]
fn each_row_agrees_with_its_definition() {
    let operations: Vec<_> = OPERATIONS.split(';').map(str::trim).collect();
    let mut source = format!("{IMPORTS}{DIGESTS}");
    for (index, operation) in operations.iter().enumerate() {
        source += &format!(
            "def row{index} (bs : List Bytes) (ts : List Text) (ns ws : List Nat) (is : List Int) : List Nat := [{}]\n",
            commas(variants(operation))
        );
    }
    let scratch = Scratch::store(&[("Mine.hk", &source)]);
    let explanation = scratch.extract(&["--explain"]).stdout;
    for row in ["Bytes/take", "Bytes/readSigned", "Text/splitOnce", "Text/fromBytes"] {
        assert!(explanation.contains(row), "{row}: {explanation}");
    }

    let binaries = |all: &[&[u8]]| commas(all.iter().map(|bytes| format!("<<{}>>", commas(*bytes))));
    let (bytes, texts) = (binaries(BYTES), binaries(&Vec::from_iter(TEXTS.iter().map(|it| it.as_bytes()))));
    let script = format!(
        r#"Run = fun() -> [mine_api:F([{bytes}], [{texts}], [{NUMBERS}], [{WIDTHS}], [{INTEGERS}]) || F <- [{}]] end,
           Results = Run(), {}, Results = Run(), [io:format("~w~n", [Result]) || Result <- Results]"#,
        commas((0..operations.len()).map(|index| format!("row{index}"))),
        compile_source(&scratch, "mine_api")
    );
    let results: Vec<_> = scratch.erl(&script).output().lines().map(|line| line.replace(',', ", ")).collect();
    assert_eq!(results.len(), operations.len());

    let bytes = commas(BYTES.iter().map(|bytes| format!("fromList [{}]", commas(*bytes))));
    let texts =
        commas(TEXTS.iter().map(|text| format!("fromCodePoints [{}]", commas(text.chars().map(u32::from)))));
    let mut claims = format!(
        "{IMPORTS}import Mine\ndef on (row : List Bytes -> List Text -> List Nat -> List Nat -> List Int -> List Nat)
           : List Nat := row [{bytes}] [{texts}] [{NUMBERS}] [{WIDTHS}] [{INTEGERS}]\n"
    );
    for (index, (operation, result)) in operations.iter().zip(&results).enumerate() {
        claims +=
            &format!("def claim{index} : Id (List Nat) (on row{index}) {result} := refl -- {operation}\n");
    }
    let all = commas((0..operations.len()).map(|index| format!("on row{index}")));
    scratch.write("Claims.hk", format!("{claims}def all : List (List Nat) := [{all}]"));
    assert_eq!(scratch.henk(&["eval", "#Claims/all"]).output(), format!("[{}]", commas(results)));
}
