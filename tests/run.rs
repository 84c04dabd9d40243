//! `henk run`, escripts, and the harness in a plain `erl`, on the input and the endings that users give them.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{fs, thread};

use crate::support::{HENK, Scratch, run};

const ECHO: [&str; 2] = ["run", "#Morte/corecursive"];
const YES: &str = r#"#IOI/MkIO #Unit/@ #Nat/@ 0 (#IOI/putLine #Unit/@ #Nat/@ "y")"#;
const AWKWARD: &str = "größe 😀\n\ncrlf\r\n \tcr\rinside\0\nlast";
const AWKWARD_ECHOED: &str = "größe 😀\n\ncrlf\n \tcr\rinside\0\nlast\n";

fn start(command: &mut Command) -> (Child, BufReader<ChildStdout>) {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let output = BufReader::new(child.stdout.take().unwrap());
    (child, output)
}

fn line(output: &mut impl BufRead) -> String {
    let mut line = String::new();
    output.read_line(&mut line).unwrap();
    line
}

/// The VM shares the standard error of `henk`, so this returns only when both have gone.
fn remaining_errors(child: &mut Child) -> String {
    let mut errors = String::new();
    child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
    errors
}

#[test]
fn a_recursive_program_echoes_five_lines() {
    let scratch = Scratch::new();
    let echo = |input| scratch.henk_with_input(&["run", "#Morte/recursive"], input);
    assert_eq!(echo(&b"1\n2\n3\n4\n5\n6\n\xFF\n"[..]).output(), "1\n2\n3\n4\n5");
    assert_eq!(echo(b"1\n2\n").output(), "1\n2");
    assert_eq!(echo(b"").output(), "");
}

#[test]
fn lines_are_utf8_in_any_locale() {
    let scratch = Scratch::new();
    for locale in ["C", "C.UTF-8"] {
        let mut henk = scratch.capped(HENK);
        let echoed = run(henk.args(ECHO).env("LC_ALL", locale), format!("\u{FEFF}{AWKWARD}"));
        assert_eq!((echoed.code, &*echoed.stdout, &*echoed.stderr), (Some(0), AWKWARD_ECHOED, ""));
    }
}

#[test]
fn a_very_long_line_stays_one_line() {
    let input = format!("{}\nshort\n", "é€".repeat(200_000));
    assert!(Scratch::new().henk_with_input(&ECHO, &input).stdout == input);
}

#[test]
fn a_line_that_is_not_utf8_fails_in_its_turn() {
    let echoed = Scratch::new().henk_with_input(&ECHO, b"one\ntw\xF6\nthree\n");
    assert_eq!(echoed.fails(1, &["line 2 of standard input is not UTF-8", "byte 3 is 0xF6"]).stdout, "one\n");
}

#[test]
fn a_number_that_is_no_character_fails_after_what_came_before() {
    let program = r#"#IO/then (#IO/putLine "first") (#IO/putLine (#List/pure #Nat/@ 55296))"#;
    assert_eq!(
        Scratch::new().henk(&["run", program]).fails(1, &["55296", "not a Unicode"]).stdout,
        "first\n"
    );
}

#[test]
fn other_types_are_sent_to_eval() {
    Scratch::new().henk(&["run", "#Nat/add 1 2"]).fails(1, &["henk eval"]);
}

#[test]
fn a_missing_or_broken_erl_is_the_fault_of_the_environment() {
    let scratch = Scratch::new();
    let attempt = || run(scratch.command(HENK).args(ECHO).env("PATH", scratch.path("")), "");
    attempt().fails(4, &["cannot find `erl`"]);
    std::os::unix::fs::symlink(which::which("false").unwrap(), scratch.path("erl")).unwrap();
    attempt().fails(4, &["the Erlang VM stopped"]);
}

#[test]
fn the_users_erlang_settings_do_not_interfere() {
    let scratch = Scratch::new();
    scratch.write(".erlang", "io:format(\"hello\"), halt(7).\n");
    let mut henk = scratch.capped(HENK);
    henk.args(ECHO).env("HOME", scratch.path("")).env("ERL_AFLAGS", "-eval halt(7)");
    assert_eq!(run(&mut henk, "a\n").output(), "a");
}

#[test]
fn each_answer_comes_before_the_next_line_and_a_signal_leaves_nothing_behind() {
    for (name, number) in [("-INT", 2), ("-TERM", 15), ("-KILL", 9)] {
        let scratch = Scratch::new();
        let (mut henk, mut output) = start(scratch.capped(HENK).args(ECHO).env("TMPDIR", scratch.path("")));
        let mut input = henk.stdin.take().unwrap();
        for text in ["one\n", "two\n"] {
            input.write_all(text.as_bytes()).unwrap();
            assert_eq!(line(&mut output), text);
        }
        // Under a shell's `&` an interrupt is ignored, and the end of the input then ends the run.
        let signal = |name| Command::new("sh").args(["-c", &format!("kill {name} {}", henk.id())]).status();
        assert!(signal(name).unwrap().success());
        drop(input);
        let status = henk.wait().unwrap();
        assert!(status.signal() == Some(number) || name == "-INT" && status.success(), "{status}");
        assert_eq!(remaining_errors(&mut henk), "");
        assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 0);
    }
}

#[test]
fn a_busy_vm_does_not_outlive_a_killed_henk() {
    let scratch = Scratch::new();
    let (mut henk, mut output) = start(scratch.capped(HENK).args(["run", YES]));
    assert_eq!(line(&mut output), "y\n");
    henk.kill().unwrap();
    henk.wait().unwrap();
    assert_eq!(remaining_errors(&mut henk), "");
}

#[test]
fn a_closed_pipe_ends_a_program_quietly() {
    let scratch = Scratch::new();
    scratch.henk(&["extract", "--escript", YES, "-o", "yes"]).output();
    for command in [scratch.capped(HENK).args(["run", YES]), &mut scratch.capped("./yes")] {
        let (mut program, mut output) = start(command);
        assert_eq!(line(&mut output), "y\n");
        drop(output);
        assert_eq!(remaining_errors(&mut program), "");
        assert_eq!(program.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn a_reader_that_waits_holds_back_the_writer() {
    const LINES: usize = 200_000;
    const TEXT: &str = "twenty bytes a line\n";
    let scratch = Scratch::new();
    let (mut henk, mut output) = start(scratch.capped(HENK).args(ECHO));
    let (mut input, written) = (henk.stdin.take().unwrap(), &AtomicUsize::new(0));
    thread::scope(|scope| {
        scope.spawn(move || {
            while written.fetch_add(100, Ordering::Relaxed) < LINES {
                input.write_all(TEXT.repeat(100).as_bytes()).unwrap();
            }
        });
        assert_eq!(line(&mut output), TEXT);
        let mut seen = 0;
        while std::mem::replace(&mut seen, written.load(Ordering::Relaxed)) != seen {
            thread::sleep(Duration::from_millis(300));
        }
        let rest = output.lines().filter(|line| line.as_ref().unwrap() == TEXT.trim_end()).count();
        assert!(seen < LINES / 4, "{seen} lines were taken in");
        assert_eq!(rest, LINES - 1);
    });
    assert!(henk.wait().unwrap().success());
}

#[test]
fn an_escript_is_one_runnable_file_with_the_same_bytes_each_time() {
    let scratch = Scratch::new();
    for path in ["bin/my echo", "again"] {
        scratch.henk(&["extract", "--escript", "#Morte/corecursive", "-o", path]).output();
    }
    assert!(fs::read(scratch.path("bin/my echo")).unwrap() == fs::read(scratch.path("again")).unwrap());
    for locale in ["C", "C.UTF-8"] {
        assert_eq!(run(scratch.capped("bin/my echo").env("LC_ALL", locale), AWKWARD).stdout, AWKWARD_ECHOED);
    }
    assert_eq!(run(&mut scratch.capped("./again"), b"a\n\xFF\n").fails(1, &["not UTF-8"]).stdout, "a\n");

    scratch.henk(&["extract", "--escript", "-o", "none"]).fails(2, &["exactly one program"]);
    scratch.henk(&["extract", "--escript", "1", "-o", "none"]).fails(1, &["can be run"]);
    scratch.henk(&["extract", "--escript", "#Morte/recursive", "-o", "bin"]).fails(4, &["cannot write bin"]);
    assert!(!scratch.path("none").exists());
}

#[test]
fn the_papers_demonstrations_run_in_erl() {
    let scratch = Scratch::new();
    scratch.henk(&["extract", "Morte", "-o", "ebin", "--runtime"]).output();
    let demonstrate = |script: &str, input| {
        run(scratch.capped("erl").args(["-noshell", "-pa", "ebin", "-eval", script]), input)
    };
    let recursive = demonstrate("ok = henk:rec(), halt().", "1\n2\né\n4\n5\n6\n");
    assert_eq!(recursive.output(), "> : 1\n> : 2\n> : é\n> : 4\n> : 5");
    let corecursive =
        demonstrate("io:setopts([{encoding, unicode}]), ok = henk:corec(), halt().", "😀\n0\n2\n");
    assert_eq!(corecursive.output(), "> : 😀\n> : 0");
}

/// From OTP 26 on, the VM switches its device to latin1 at the bad byte, perhaps before the program starts.
#[test]
fn the_harness_blames_the_line_that_is_not_utf8_and_can_go_on_after_it() {
    let scratch = Scratch::new();
    scratch.henk(&["extract", "Morte", "-o", "ebin", "--runtime"]).output();
    let script = "Run = fun Run() -> try henk:run_ioi(morte_api:corecursive()) \
        catch error:{not_utf8, Line} -> io:format(\"~w~n\", [Line]), Run() end end, eof = Run(), halt().";
    let cases: [(&[u8], &str); 3] = [
        (b"caf\xC3\xA9\nplain\nb\xE9\n\xC3\xA9\n\xF0\x9F\x98\x80\n", "café\nplain\n<<98,233,10>>\né\n😀"),
        (b"\xE2\x82\xAC\n\xE2\x82\xAC\xFF\nlast\n", "€\n<<226,130,172,255,10>>\nlast"),
        (b"\xFF\n\xC3\xA9\n\xE9\n\xE9\n", "<<255,10>>\né\n<<233,10>>\n<<233,10>>"),
    ];
    for (locale, (input, echoed)) in ["C", "C.UTF-8"].into_iter().flat_map(|it| cases.map(|case| (it, case)))
    {
        let mut erl = scratch.capped("erl");
        erl.args(["-noshell", "-pa", "ebin", "-eval", script]).env("LC_ALL", locale);
        assert_eq!(run(&mut erl, input).output(), echoed, "{locale}");
    }
}

#[test]
fn a_module_cannot_take_the_name_of_the_runtime() {
    let scratch = Scratch::store(&[("Henk/one", "1")]);
    scratch.henk(&["extract", "-o", "ebin", "--runtime"]).fails(1, &["collide", "the runtime"]);
}

#[test]
fn serve_refuses_what_is_not_a_request() {
    let scratch = Scratch::new();
    assert_eq!(scratch.henk(&["serve"]).output(), "");
    for input in [&b"type #id\n"[..], b"\0\0\0\x03\x83a\x01"] {
        scratch.henk_with_input(&["serve"], input).fails(2, &["does not hold a request"]);
    }
}
