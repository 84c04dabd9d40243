//! The prelude against its interface, its laws and its house rules.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use crate::support::{Scratch, repository};
use serde::Deserialize;

#[derive(Deserialize)]
struct Interface {
    encodings: BTreeMap<String, String>,
    terms: BTreeMap<String, Entry>,
}

#[derive(Deserialize)]
struct Entry {
    r#type: String,
    #[serde(default)]
    operators: Vec<String>,
}

fn interface() -> Interface {
    toml::from_str(include_str!("prelude/interface.toml")).unwrap()
}

/// The text of every file of the prelude, by its path.
fn files() -> BTreeMap<String, String> {
    let (mut files, mut pending) = (BTreeMap::new(), vec![String::new()]);
    while let Some(folder) = pending.pop() {
        for entry in fs::read_dir(repository("prelude").join(&folder)).unwrap().map(Result::unwrap) {
            let path = folder.clone() + entry.file_name().to_str().unwrap();
            if entry.path().is_dir() {
                pending.push(path + "/");
            } else {
                files.insert(path, fs::read_to_string(entry.path()).unwrap());
            }
        }
    }
    files
}

/// The core terms: the laws, and the rest.
fn laws_and_terms() -> (BTreeMap<String, String>, BTreeMap<String, String>) {
    let core = files().into_iter().filter(|(path, _)| path != "henk.toml" && !path.starts_with("Std/"));
    core.partition(|(path, _)| path.split('/').any(|part| part == "Laws"))
}

/// A store of one's own with the prelude's files, to be used with `--no-prelude`.
fn copy() -> Scratch {
    let scratch = Scratch::new();
    files().iter().for_each(|(path, text)| scratch.write(path, text));
    scratch
}

#[test]
fn the_encodings_are_those_of_the_interface_down_to_their_binders() {
    let scratch = Scratch::new();
    for (name, encoding) in interface().encodings {
        let own = scratch.henk(&["norm", &format!("#{name}")]);
        assert_eq!(own.output(), scratch.henk(&["norm", &encoding]).output(), "{name}");
    }
}

#[test]
fn every_term_has_its_type_and_answers_to_its_operators() {
    let (scratch, mut count) = (Scratch::store(&[]), 0);
    for (name, Entry { r#type: ty, operators }) in interface().terms {
        let mut claims = vec![format!("(λ(term : {ty}) → term) #{name}")];
        let module = &name[..name.rfind('/').map_or(0, |slash| slash + 1)];
        for spelling in operators.iter().flat_map(|symbols| [format!("[{symbols}]"), format!("({symbols})")])
        {
            claims
                .push(format!("#id (#Equ/@ ({ty}) #{module}{spelling} #{name}) (#Equ/Refl ({ty}) #{name})"));
        }
        for claim in claims {
            scratch.write(&format!("Claims/{count}"), claim);
            count += 1;
        }
    }
    assert_eq!(scratch.henk(&["check"]).output(), format!("{count} terms checked, 0 failed"));
}

#[test]
fn the_interface_lists_every_name_since_each_stays_for_good() {
    let Interface { encodings, terms } = interface();
    let mut unlisted = laws_and_terms().1;
    unlisted.retain(|path, _| !encodings.contains_key(path) && !terms.contains_key(path));
    assert!(unlisted.is_empty(), "not in tests/prelude/interface.toml: {:?}", unlisted.keys());
}

#[test]
fn file_names_are_portable() {
    let mut spellings = BTreeMap::new();
    for path in files().keys() {
        assert!(path.chars().all(|c| c.is_ascii_alphanumeric() || "/@._".contains(c)), "{path}");
        for end in path.match_indices('/').map(|(slash, _)| slash).chain([path.len()]) {
            let known = spellings.entry(path[..end].to_lowercase()).or_insert_with(|| path[..end].to_owned());
            assert_eq!(known, &path[..end], "two names differ only in case");
        }
    }
}

#[test]
fn every_file_opens_with_its_doc_and_is_formatted() {
    let (laws, terms) = laws_and_terms();
    for (path, text) in laws.iter().chain(&terms) {
        assert!(text.starts_with("-- "), "{path} has no doc comment");
    }
    copy().henk(&["fmt", "--check"]).output();
}

#[test]
fn a_law_mentions_every_term() {
    let (laws, _) = laws_and_terms();
    let code =
        laws.values().flat_map(|text| text.lines()).filter(|line| !line.trim_start().starts_with("--"));
    let mentioned: BTreeSet<_> =
        code.flat_map(|line| line.split([' ', '(', ')'])).filter_map(|word| word.strip_prefix('#')).collect();
    let lawless: Vec<_> = interface().terms.into_keys().filter(|name| !mentioned.contains(&**name)).collect();
    assert!(lawless.is_empty(), "no law mentions {lawless:?}");
}

#[test]
fn the_laws_hold() {
    let run = copy().henk(&["test", "--no-prelude", "--cases", "100"]);
    let tested: usize = run.output().split(' ').next().unwrap().parse().unwrap();
    assert!(tested >= laws_and_terms().0.len(), "{}", run.stdout);
}

/// A term, and a well-typed slip in it. `@` stands for the term as it was.
const SLIPS: [(&str, &str); 20] = [
    ("Bool/either", "λ(x : #Bool/@) → λ(y : #Bool/@) → x #Bool/@ (#Bool/not y) y"),
    ("Nat/Seven", "#Nat/Six"),
    ("Nat/mul", "#Nat/add"),
    ("Nat/pow", "#flip #Nat/@ #Nat/@ #Nat/@ @"),
    ("Nat/less", "#Nat/leq"),
    ("Nat/div", "λ(m : #Nat/@) → λ(n : #Nat/@) → @ m (#Nat/max n 1)"),
    ("Nat/mod", "λ(m : #Nat/@) → λ(n : #Nat/@) → @ m (#Nat/max n 1)"),
    ("Nat/gcd", "#Nat/min"),
    ("Nat/show", "λ(n : #Nat/@) → #List/reverse #Nat/@ (@ n)"),
    ("Nat/read", r#"λ(text : #String/@) → @ (#List/append #Nat/@ "0" text)"#),
    ("Maybe/orElse", "λ(a : *) → #flip (#Maybe/@ a) (#Maybe/@ a) (#Maybe/@ a) (@ a)"),
    ("List/append", "λ(a : *) → #flip (#List/@ a) (#List/@ a) (#List/@ a) (@ a)"),
    ("List/reverse", "λ(a : *) → #id (#List/@ a)"),
    ("List/range", "λ(n : #Nat/@) → #List/map #Nat/@ #Nat/@ #Nat/Succ (@ n)"),
    ("List/take", "λ(a : *) → λ(n : #Nat/@) → @ a (#Nat/Succ n)"),
    ("List/Eq", "λ(a : *) → λ(_ : #Eq a) → @ a (λ(_ : a) → λ(_ : a) → #Bool/True)"),
    (
        "List/sort",
        "λ(a : *) → λ(leq : a → a → #Bool/@) → λ(list : #List/@ a) → @ a leq (#List/reverse a list)",
    ),
    ("String/words", "λ(text : #String/@) → #List/reverse #String/@ (@ text)"),
    ("IO/then", "#flip (#IO/@ #Unit/@) (#IO/@ #Unit/@) (#IO/@ #Unit/@) @"),
    ("Morte/recursive", "#IO/replicateM 4 (#IO/bind #String/@ #Unit/@ #IO/getLine #IO/putLine)"),
];

#[test]
fn the_laws_catch_broken_definitions() {
    let scratch = copy();
    for (name, slip) in SLIPS {
        let sound = scratch.read(name);
        scratch.write("sound", &sound);
        scratch.write(name, slip.replace(" @", " #sound").replace("(@", "(#sound"));
        let (module, term) = name.split_once('/').unwrap();
        // Every law of its module that mentions it would do, but one is quicker.
        let own = format!("{module}/Laws/{}", if term == "sort" { "sortStable" } else { term });
        let target = if scratch.path(&own).exists() && term != "read" { &own } else { name };
        scratch.henk(&["test", "--no-prelude", target]).fails(1, &["does not hold"]);
        scratch.write(name, sound);
    }
}

#[test]
fn nothing_is_exponential_under_strict_evaluation() {
    let scratch = copy();
    let modules = ["find", "Bool", "Nat", "Maybe", "Prod", "List", "String", "Stream", "Monad", "IO"];
    scratch.henk(&[&["extract", "-o", "ebin", "--no-prelude", "--runtime"], &modules[..]].concat()).output();
    let source = repository("tests/prelude/strict.erl");
    let run = scratch.erl(&format!(
        "{{ok, M, Bytes}} = compile:file({source:?}, [binary, report, warnings_as_errors]), \
         code:load_binary(M, \"\", Bytes), io:format(\"~p\", [M:failures()])"
    ));
    assert_eq!(run.output(), "[]");
}

#[test]
fn the_examples_of_the_paper_work() {
    let scratch = Scratch::new();
    let erased = |term| scratch.henk(&["erase", term]).output().to_owned();
    assert_eq!(erased("#List/Cons"), "λ Head → λ Tail → λ Cons → λ Nil → Cons Head (Tail Cons Nil)");
    assert_eq!(erased("#Sigma/test.fst"), "λ Succ → λ Zero → Zero");
    let proof = |number| {
        let term =
            format!("(λ(z : #Equ/@ #Nat/@ #Nat/One #Nat/One) → #Prop/True) (#Equ/Refl #Nat/@ {number})");
        scratch.henk(&["type", &term])
    };
    assert_eq!(proof("(#Nat/Succ #Nat/Zero)").output(), "∀(True : *0) → ∀(Intro : True) → True");
    proof("#Nat/Zero").fails(1, &["#Nat/Zero"]);
}
