//! Shows that the differential tests bite: each fault of `faults.toml` is put into a copy of the
//! kernel, and the audit must then disagree with it.

use std::fs;
use std::process::Command;

use serde::Deserialize;

use crate::support::{repository, run};

#[derive(Deserialize)]
struct Faults {
    fault: Vec<Fault>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fault {
    name: String,
    file: String,
    right: String,
    /// `FAULT` in it is true when this fault is the chosen one, so that one build serves for all.
    wrong: String,
}

fn faults() -> Vec<Fault> {
    toml::from_str::<Faults>(include_str!("faults.toml")).unwrap().fault
}

#[test]
fn each_fault_has_one_place_in_the_kernel() {
    for Fault { name, file, right, .. } in faults() {
        let text = fs::read_to_string(repository("src/kernel").join(file)).unwrap();
        assert_eq!(text.matches(&right).count(), 1, "{name}");
    }
}

#[test]
#[ignore = "builds the crate again: `make test-faults`"]
fn each_fault_is_caught() {
    let copy = repository("target/faults");
    _ = fs::remove_dir_all(copy.join("src"));
    fs::create_dir_all(&copy).unwrap();
    let parts =
        "Cargo.toml Cargo.lock build.rs src tests prelude templates erlang-runtime rebar3_henk".split(' ');
    run(Command::new("cp").arg("-R").args(parts.map(repository)).arg(&copy), "").output();
    for (number, Fault { file, right, wrong, .. }) in faults().into_iter().enumerate() {
        let path = copy.join("src/kernel").join(file);
        let wrong = wrong.replace("FAULT", &format!("(*crate::FAULT == Some({number}))"));
        fs::write(&path, fs::read_to_string(&path).unwrap().replace(&right, &wrong)).unwrap();
    }
    let chosen = "static FAULT: std::sync::LazyLock<Option<usize>> = \
                  std::sync::LazyLock::new(|| std::env::var(\"FAULT\").ok()?.parse().ok());";
    fs::write(copy.join("src/lib.rs"), fs::read_to_string(repository("src/lib.rs")).unwrap() + chosen)
        .unwrap();

    let test = |fault: &str| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(&copy).env("CARGO_TARGET_DIR", repository("target")).env("FAULT", fault);
        run(cargo.args(["test", "--locked", "--lib", "audit::differential"]), "")
    };
    test("none").output();
    let mut missed = Vec::new();
    for (number, Fault { name, .. }) in faults().into_iter().enumerate() {
        let is_caught = test(&number.to_string()).stdout.contains("they disagree on");
        println!("{}: {name}", if is_caught { "caught" } else { "MISSED" });
        missed.extend((!is_caught).then_some(name));
    }
    assert!(missed.is_empty(), "{missed:?}");
}
