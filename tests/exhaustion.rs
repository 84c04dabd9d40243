//! In every phase, running short of memory is a message and exit code 3, and an interruption is obeyed.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::support::{HENK, Run, Scratch, nest, run};

const DEPTH: usize = 60_000;

/// The elaborator makes a tree with millions of leaves of this, which takes gigabytes.
fn large_case() -> String {
    let [subjects, patterns] = ["add x 1", "0 | 1"].map(|part| [part; 24].join(", "));
    format!("import Std/Nat\ndef f (x : Nat) : Nat := case ({subjects}) | ({patterns}) -> 1 | _ -> 0\n")
}

fn deep_term() -> String {
    format!("λ(N : *) → λ(s : N → N) → λ(z : N) → {}", nest("s (", "z", ")", DEPTH))
}

#[track_caller]
fn ran_out(outcome: &Run) {
    outcome.fails(3, &["memory"]);
    assert!(!outcome.stderr.contains("panicked"), "{}", outcome.stderr);
}

/// Each cap ends the command in a later phase than the one before, until there is enough.
#[test]
fn every_phase_stops_under_a_cap() {
    let term = deep_term();
    let higher = format!("import Std/Nat\ndef f (x : Nat) : Nat := {}", nest("Succ (", "x", ")", DEPTH));
    let program = format!("def f := \\x {}; f 1", nest("x + (", "x", ")", DEPTH));
    let scratch = Scratch::store(&[("M/deep", &term), ("Deep.hk", &higher), ("deep.jvc", &program)]);
    let commands: [(&str, &[&str]); 6] = [
        ("-d", &["extract", "M", "-o", "ebin"]),
        ("-v", &["check", "Deep"]),
        ("-d", &["eval", "--file", "deep.jvc"]),
        ("-v", &["extract", "--file", "deep.jvc", "-o", "ebin"]),
        ("-d", &["fmt", "-"]),
        ("-v", &["morte"]),
    ];
    for (option, command) in commands {
        let caps = std::iter::successors(Some(60_000), |cap| (*cap < 4_000_000).then(|| cap / 2 * 3));
        let mut outcomes = caps.map(|cap| run(scratch.limited(option, cap, HENK).args(command), &term));
        ran_out(&outcomes.next().unwrap());
        let ends = outcomes.any(|outcome| {
            if outcome.code != Some(0) {
                ran_out(&outcome);
            }
            outcome.code == Some(0)
        });
        assert!(ends, "no cap is enough for {command:?}");
    }
}

#[test]
fn a_file_that_runs_out_fails_alone() {
    let scratch = Scratch::store(&[("Large.hk", &large_case()), ("small", "7")]);
    let outcome = run(scratch.capped_at(400_000, HENK).arg("check"), "");
    ran_out(outcome.fails(3, &["ran out of memory", "Large.hk:2:5", "ulimit"]));
    assert_eq!(outcome.stdout, "2 terms checked, 1 failed\n");
}

#[test]
fn a_file_that_does_not_fit_is_refused() {
    let check = |start: &[u8], mebibytes: u64| {
        let scratch = Scratch::store(&[]);
        scratch.write("large", start);
        let file = std::fs::File::options().write(true).open(scratch.path("large")).unwrap();
        file.set_len(mebibytes << 20).unwrap();
        run(scratch.capped_at(200_000, HENK).arg("check"), "")
    };
    for mebibytes in [250, 120] {
        check(b"", mebibytes).fails(3, &["cannot read large: out of memory"]);
    }
    // These bytes fit. The decoder of UTF-16 then asks for more at one stroke, and the process cannot go on.
    check(b"\xFF\xFE", 60).fails(3, &["memory allocation of"]);
}

#[test]
fn the_repl_outlives_an_entry_that_runs_out() {
    let deep = nest("Succ (", "Zero", ")", 500_000);
    let input = format!("{}#Nat/add 2 3\ndef deep := {deep}\n#Nat/add 3 4\n", large_case());
    let outcome = run(Scratch::new().capped_at(400_000, HENK).arg("repl"), input);
    ran_out(&outcome);
    assert_eq!(outcome.stderr.matches("ran out of memory").count(), 2, "{}", outcome.stderr);
    assert_eq!(outcome.stdout, "5\n7\n");
}

#[test]
fn ctrl_c_stops_elaboration() {
    let scratch = Scratch::new();
    let mut command = scratch.capped(HENK);
    let piped = command.arg("repl").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut repl = piped.spawn().unwrap();
    let (mut input, mut output) =
        (repl.stdin.take().unwrap(), BufReader::new(repl.stdout.take().unwrap()).lines());
    let mut errors = BufReader::new(repl.stderr.take().unwrap()).lines();
    write!(input, "import Std/Nat\n1\n").unwrap();
    output.next().unwrap().unwrap();
    writeln!(input, "{}", large_case().lines().last().unwrap()).unwrap();

    // A signal that comes before the entry has been read is ignored, so it is sent until there is an answer.
    let (sender, answers) = channel();
    std::thread::spawn(move || sender.send(errors.next().unwrap().unwrap()));
    let answer = loop {
        match answers.recv_timeout(Duration::from_millis(500)) {
            Err(RecvTimeoutError::Timeout) => {
                run(scratch.command("sh").args(["-c", &format!("kill -INT {}", repl.id())]), "").output();
            }
            answer => break answer.unwrap(),
        }
    };
    assert_eq!(answer, "interrupted");
    writeln!(input, "#Nat/add 2 3").unwrap();
    drop(input);
    assert_eq!(output.next().unwrap().unwrap(), "5");
    assert!(repl.wait().unwrap().success());
}
