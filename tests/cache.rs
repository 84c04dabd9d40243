//! The disk cache: what it saves, and that nothing which happens to it changes a verdict.

use std::fs;
use std::path::PathBuf;

use crate::support::{HENK, Scratch, run};

fn store() -> Scratch {
    Scratch::store(&[
        ("A/base", "1"),
        ("A/above", "#Nat/Succ #A/base"),
        ("B/top", "#Nat/Succ #A/above"),
        ("C/apart", "7"),
    ])
}

/// How many of the four terms an accepting run takes from the cache.
fn recalled(scratch: &Scratch, options: &[&str]) -> usize {
    let run = scratch.henk(&[&["check"], options].concat());
    assert_eq!(run.output(), "4 terms checked, 0 failed");
    run.stderr.lines().find_map(|line| line.split_once(" from the cache")?.0.parse().ok()).unwrap_or(0)
}

fn files(scratch: &Scratch) -> Vec<PathBuf> {
    fs::read_dir(scratch.cache()).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn an_edit_costs_only_its_dependants() {
    let scratch = store();
    assert_eq!([recalled(&scratch, &[]), recalled(&scratch, &[])], [0, 4]);
    scratch.write("A/above", "#Nat/pred #A/base");
    assert_eq!(recalled(&scratch, &[]), 2);
}

#[test]
fn a_verdict_goes_by_the_term_and_not_by_its_text() {
    let text = |body| format!("data T : Type := (A : T) (B : T)\ndef t : T := {body}\n");
    let scratch = Scratch::store(&[("M.hk", &text("A"))]);
    recalled(&scratch, &[]);
    scratch.write("M.hk", text("-- The same term.\n  (A : T)"));
    assert_eq!(recalled(&scratch, &[]), 4);
    scratch.write("M.hk", text("B"));
    assert_eq!(recalled(&scratch, &[]), 0);
}

#[test]
fn two_types_that_are_declared_alike_do_not_share_verdicts() {
    let scratch =
        Scratch::store(&[("a/T.hk", "data T : Type := (A : T)"), ("b/T.hk", "data T : Type := (A : T)")]);
    scratch.write("a/id", "λ(x : ./T/T) → x");
    let check = |folder| {
        scratch.write("a/use", format!("./id ../{folder}/T/A"));
        scratch.henk(&["check", "--store", "a", "--store", "b"])
    };
    check("a").output();
    check("b").fails(1, &["mismatch"]);
}

#[test]
fn a_verdict_goes_by_content_and_not_by_time() {
    let scratch = store();
    recalled(&scratch, &[]);
    let modified = fs::metadata(scratch.path("A/base")).unwrap().modified().unwrap();
    scratch.write("A/base", "*");
    fs::File::options().write(true).open(scratch.path("A/base")).unwrap().set_modified(modified).unwrap();
    for _ in 0..2 {
        scratch.henk(&["check"]).fails(1, &["A/above:1:11", "mismatch"]);
    }
}

#[test]
fn a_verdict_holds_for_one_hierarchy_and_one_meaning_of_its_references() {
    let scratch = Scratch::store(&[("x", "(λ(a : *) → a) *0"), ("y", "#Nat/Succ 1")]);
    scratch.henk(&["check", "--universes", "impredicative"]).output();
    scratch.henk(&["check", "x"]).fails(1, &["mismatch"]);
    scratch.henk(&["check", "y"]).output();
    scratch.write("Nat/Succ", "*");
    scratch.henk(&["check", "y"]).fails(1, &["not a function"]);
}

#[test]
fn it_can_be_left_out_and_cleared() {
    let scratch = store();
    assert_eq!(recalled(&scratch, &["--no-cache"]), 0);
    assert!(!scratch.cache().exists());
    recalled(&scratch, &[]);
    assert_eq!(recalled(&scratch, &["--no-cache"]), 0);
    fs::write(scratch.cache().join("not ours"), "").unwrap();
    scratch.henk(&["cache", "clear"]).output();
    assert_eq!(files(&scratch), [scratch.cache().join("not ours")]);
    assert_eq!(recalled(&scratch, &[]), 0);
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 4, "nothing is written in the store");
}

#[test]
fn damage_costs_only_time() {
    let damages: [fn(&mut Vec<u8>); 4] =
        [|bytes| bytes.truncate(45), Vec::clear, |bytes| bytes.fill(0xFF), |bytes| bytes.insert(0, 0)];
    for damage in damages {
        let scratch = store();
        recalled(&scratch, &[]);
        for file in files(&scratch) {
            let mut bytes = fs::read(&file).unwrap();
            damage(&mut bytes);
            fs::write(file, bytes).unwrap();
        }
        assert!(recalled(&scratch, &[]) < 4);
        assert_eq!(recalled(&scratch, &[]), 4);
    }
    // Permissions do not bind root, so a file stands where the folder should be.
    let scratch = store();
    fs::write(scratch.cache(), "").unwrap();
    assert_eq!([recalled(&scratch, &[]), recalled(&scratch, &[])], [0, 0]);
}

#[test]
fn it_stays_bounded_with_many_processes_at_once() {
    let scratch = store();
    fs::create_dir(scratch.cache()).unwrap();
    for number in 0..3 {
        fs::write(scratch.cache().join(format!("verdicts-{number}")), vec![number; 7 << 20]).unwrap();
    }
    std::thread::scope(|scope| {
        for process in 0..4 {
            let scratch = &scratch;
            scope.spawn(move || {
                for round in 0..10 {
                    let name = format!("Many/p{process}r{round}");
                    scratch.write(&name, format!("{process}{round}"));
                    run(scratch.command(HENK).args(["check", &name]), "").output();
                }
            });
        }
    });
    let sizes: Vec<_> = files(&scratch).iter().map(|file| fs::metadata(file).unwrap().len()).collect();
    assert!(sizes.len() <= 20 && sizes.iter().sum::<u64>() <= 16 << 20, "{sizes:?}");
}

#[test]
fn extract_rewrites_only_the_modules_that_change() {
    use std::os::unix::fs::MetadataExt;
    let scratch = store();
    let extract = || {
        scratch.henk(&["extract", "-o", "ebin"]).output();
        ["A", "B", "C"]
            .map(|module| fs::metadata(scratch.path(&format!("ebin/{module}.beam"))).unwrap().ino())
    };
    let before = extract();
    scratch.write("B/top", "#Nat/pred #A/above");
    let after = extract();
    assert_eq!([0, 1, 2].map(|module| before[module] == after[module]), [true, false, true]);
}

#[test]
fn a_found_proof_is_recalled_and_a_damaged_one_is_found_again() {
    let claim = "import Std/List\nimport Std/Nat
def twice (n : Nat) : Nat := case n | 0 -> 0 | Succ k -> Succ (Succ (twice k))
def doubles (n : Nat) : twice n == n + n := by auto
def halves (n : Nat) : n / 2 <= n := by arith";
    let scratch = Scratch::store(&[("M.hk", claim)]);
    let proofs = || {
        let files = std::fs::read_dir(scratch.cache().join("proofs")).unwrap().map(Result::unwrap);
        std::collections::BTreeMap::from_iter(
            files.map(|file| (file.path(), file.metadata().unwrap().modified().unwrap())),
        )
    };
    scratch.henk(&["check"]).output();
    let found = proofs();
    assert_eq!(found.len(), 2);

    // A search would write its proof again.
    scratch.write("M.hk", format!("-- Moved down.\n\n{claim}"));
    scratch.henk(&["check"]).output();
    assert_eq!(proofs(), found);

    let paths: Vec<_> = found.keys().collect();
    std::fs::copy(paths[0], paths[1]).unwrap();
    std::fs::write(paths[0], "damaged").unwrap();
    scratch.henk(&["check"]).output();
    assert!(std::fs::read(paths[0]).unwrap().len() > 100);

    scratch.write("M.hk", claim.replace("0 -> 0", "0 -> 1"));
    scratch.henk(&["check"]).fails(1, &["counterexample: n = 0"]);
    scratch.henk(&["cache", "clear"]).output();
    assert!(proofs().is_empty());
}
