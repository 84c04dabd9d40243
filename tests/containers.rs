//! Std's containers against OTP's, their laws in use, and the examples in examples/services.

use std::fs;

use crate::support::{Scratch, program, repository, run, seeds};

/// A store that holds a copy of this folder.
fn copy_of(folder: &str) -> Scratch {
    let scratch = Scratch::store(&[]);
    run(scratch.command("cp").arg("-R").arg(repository(folder).join(".")).arg("."), "").output();
    scratch
}

/// The files of a folder with this extension, in order.
fn files(scratch: &Scratch, folder: &str, extension: &str) -> Vec<String> {
    let names = fs::read_dir(scratch.path(folder)).unwrap().map(|file| file.unwrap().file_name());
    let mut paths: Vec<_> = names.map(|name| format!("{folder}/{}", name.display())).collect();
    paths.retain(|path| path.ends_with(extension));
    paths.sort();
    paths
}

fn compile(scratch: &Scratch, sources: &[String]) {
    run(scratch.capped("erlc").args(["-Werror", "-I", "ebin", "-o", "ebin"]).args(sources), "").output();
}

#[test]
fn the_containers_obey_their_laws_and_agree_with_those_of_otp() {
    let scratch = copy_of("tests/containers");
    scratch.henk(&["check", "Claims"]).output();
    scratch.extract(&["Keyed", "Std/Map", "Std/Set", "Std/Queue"]);
    compile(&scratch, &files(&scratch, ".", ".erl"));
    scratch.erl(&format!("[containers_model:run(Seed) || Seed <- {:?}]", Vec::from_iter(seeds()))).output();
}

#[test]
fn the_services_are_proved_and_called_from_eunit_and_elixir() {
    let scratch = copy_of("examples/services");
    scratch.henk(&["fmt", "--check"]).output();
    scratch.extract(&[]);
    let nothing = scratch.henk(&["assumptions", "#Nat/add"]).output().to_owned();
    for theorem in ["#Accounts/settleKeepsTheTotal", "#Limiter/neverExceedsItsRate"] {
        assert_eq!(scratch.henk(&["assumptions", theorem]).output(), nothing);
    }

    let tests = files(&scratch, "test", ".erl");
    compile(&scratch, &[files(&scratch, "src", ".erl"), tests.clone()].concat());
    let modules = tests.iter().map(|path| &path["test/".len()..path.len() - ".erl".len()]);
    let eunit = scratch.erl(&format!("ok = eunit:test([{}])", Vec::from_iter(modules).join(", ")));
    assert!(eunit.output().contains("tests passed"));

    if program(&["elixir"]).is_some() {
        let mut elixir = scratch.capped("elixir");
        elixir.args(["-pa", "ebin", "-e", "ExUnit.start()", "-r", "test/{accounts,limiter}_test.exs"]);
        let exunit = run(&mut elixir, "");
        assert!(exunit.output().contains(" tests, 0 failures") && !exunit.stdout.contains("\n0 tests"));
    }
}

#[test]
fn a_service_that_breaks_its_promise_is_refused() {
    for (module, right, wrong) in [
        ("Accounts", "when funds < amount", "when funds + 1 < amount"),
        ("Limiter", "if after <= poured limit now", "if after <= poured limit now + 1"),
    ] {
        let (scratch, path) = (copy_of("examples/services"), format!("{module}.hk"));
        let text = scratch.read(&path);
        assert!(text.contains(right), "{right}");
        scratch.write(&path, text.replacen(right, wrong, 1));
        scratch.henk(&["check", module]).fails(1, &["by simp", &path]);
    }
}
