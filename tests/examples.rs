//! The programs in examples/, and the store that `henk new` makes, run as a user would run them.

use crate::support::{Run, Scratch, repository};

fn henk(arguments: &[&str], input: &str) -> Run {
    let examples = repository("examples");
    Scratch::new().henk_with_input(&[arguments, &["--store", examples.to_str().unwrap()]].concat(), input)
}

#[test]
fn the_examples_check_are_formatted_and_obey_their_laws() {
    assert!(henk(&["check"], "").output().ends_with(" 0 failed"));
    henk(&["fmt", "--check"], "").output();
    let tested = henk(&["test", "--cases", "10", "FizzBuzz", "Greeting", "Total"], "");
    assert_eq!(tested.output(), "3 laws tested, 0 failed");
}

#[test]
fn the_greeting_asks_for_a_name() {
    assert_eq!(henk(&["run", "#Greeting/main"], "Zoë\n").stdout, "What is your name?\nHello, Zoë!\n");
}

#[test]
fn the_echo_ends_with_its_input() {
    assert_eq!(henk(&["run", "#Echo/main"], "one\n\nthree").output(), "one\n\nthree");
}

#[test]
fn fizzbuzz_counts_to_a_hundred() {
    let say = |number: u32| match (number % 3, number % 5) {
        (0, 0) => "FizzBuzz".into(),
        (0, _) => "Fizz".into(),
        (_, 0) => "Buzz".into(),
        _ => number.to_string(),
    };
    assert_eq!(
        henk(&["run", "#FizzBuzz/main"], "").output(),
        (1..=100).map(say).collect::<Vec<_>>().join("\n")
    );
}

#[test]
fn lines_are_numbered() {
    let numbered: String = (1..=120).map(|number| format!("{number}\tline\n")).collect();
    assert_eq!(henk(&["run", "#Lines/main"], &"line\n".repeat(120)).stdout, numbered);
}

#[test]
fn the_total_runs_on_past_a_bad_line() {
    assert_eq!(henk(&["run", "#Total/main"], "3\nfour\n120\n").output(), "3\nnot a number: four\n123");
}

#[test]
fn a_proof_checks_only_while_its_statement_is_true() {
    let proof = std::fs::read_to_string(repository("examples/Proofs/lengthAppend")).unwrap();
    henk(&["type", "-"], &proof).output();
    henk(&["type", "-"], &proof.replace("#Nat/add", "#Nat/mul")).fails(1, &["#Nat/mul"]);
}

#[test]
fn a_new_store_runs_passes_its_law_and_is_formatted() {
    for style in [&[][..], &["--ascii"]] {
        let scratch = Scratch::new();
        let made = scratch.henk(&[&["new", "my apps/hello"], style].concat());
        assert_eq!(made.output().lines().count(), 4);
        let inside =
            |arguments: &[&str]| scratch.henk(&[arguments, &["--store", "my apps/hello"], style].concat());
        assert_eq!(inside(&["run", "#Main/main"]).output(), "Hello, world!");
        assert_eq!(inside(&["test"]).output(), "1 law tested, 0 failed");
        inside(&["fmt", "--check"]).output();
    }
}

#[test]
fn new_fills_a_folder_that_exists_but_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.write("README.md", "mine");
    scratch.write("other/Main/main", "mine");
    scratch.write("file", "mine");
    scratch.henk(&["new", "other"]).fails(1, &["other/Main/main already exists"]);
    assert!(!scratch.path("other/henk.toml").exists());
    scratch.henk(&["new", "file/inner"]).fails(1, &["file already exists"]);
    scratch.henk(&["new", "."]).output();
    scratch.henk(&["new", "."]).fails(1, &["henk.toml already exists"]);
    assert_eq!(["README.md", "other/Main/main", "file"].map(|path| scratch.read(path)), ["mine"; 3]);
}
