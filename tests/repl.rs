//! `henk repl`, from a pipe and on a terminal.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::Duration;

use crate::support::{HENK, Run, Scratch, run};

fn session(entries: &str) -> Run {
    Scratch::store(&[("Own/seven", "7")]).henk_with_input(&["repl"], entries)
}

#[test]
fn commands_show_types_normal_forms_and_erased_forms() {
    let run = session(
        ":type #Nat/Succ\n\n-- A comment.\n:n (λ(a : □) → a) *\r\n:erase λ(a : *) → λ(x : a) → x\n:q\n*",
    );
    assert_eq!(run.output().lines().skip(1).collect::<Vec<_>>(), ["*", "λ x → x"]);
    assert!(run.stdout.lines().next().unwrap().ends_with("#Nat/@"));
}

#[test]
fn names_keep_the_meaning_that_they_had_when_they_were_used() {
    let run = session(":let T = *0\n:let U = T → T\n:let T = *\n:norm U\n:norm λ(T : □) → T → T@1");
    assert_eq!(run.output(), "T : □\nU : □\nT : □\n*0 → *0\nλ(T : □) → T → *");
}

#[test]
fn an_entry_goes_on_while_it_is_unfinished() {
    let run =
        session(":let id =\n  λ(a : *)\n→ (λ(x : a) →\nx)\n:{\n:norm id\n  #Own/T\n:}\n:type (id\n\n:type *");
    run.fails(1, &["cannot find `#Own/T`", "to close this bracket"]);
    assert_eq!(run.stdout, "id : ∀(a : *) → ∀(x : a) → a\n□\n");
}

#[test]
fn a_mistake_ends_only_its_entry_and_shows_in_the_exit_code() {
    let run = session(":tpye *\n:let = 1\n:type\n:reload now\n#Nat/add *\n:type *");
    run.fails(2, &["did you mean `:type`?", ":let NAME = TERM", "`:type TERM`", "`:reload`", "<repl>:1:10"]);
    assert_eq!(run.stdout, "□\n");
}

#[test]
fn search_finds_a_type_however_it_is_spelt_or_specialised() {
    let names = |ty: &str| -> Vec<String> {
        let found = session(&format!(":let same = λ(t : *) → λ(x : t) → x\n:search {ty}"));
        found.output().lines().skip(1).map(|line| line.split(' ').next().unwrap().into()).collect()
    };
    let has = |ty, name: &str| names(ty).contains(&name.to_owned());
    assert!(has("∀(N : *) → (N → N) → N → N", "#Own/seven"));
    assert!(has("(y → x) → #List/@ y → #List/@ x", "#List/map"));
    assert!(has("#List/@ #Bool/@ → #Nat/@", "#List/length") && !has("#List/@ #Bool/@ → #Nat/@", "#Nat/sum"));
    assert_eq!(names("#List/@ #Nat/@ → #Nat/@").last().unwrap(), "#List/length");
    assert_eq!(names("a → a")[0], "same");
    assert!(names("a → b").is_empty());
    session(":search 1").fails(1, &["this is not a type"]);
}

#[test]
fn a_program_reads_only_the_lines_that_it_asks_for() {
    let echo = "#IO/bind #String/@ #Unit/@ #IO/getLine #IO/putLine";
    let scratch = Scratch::store(&[]);
    let run = run(scratch.capped(HENK).arg("repl"), format!(":let echo = {echo}\n:run echo\nhéllo\n:type *"));
    assert!(run.output().ends_with("\nhéllo\n□"), "{run:?}");
}

#[test]
fn reload_sees_edits_and_defines_the_names_again() {
    let scratch = Scratch::store(&[("T", "*0"), ("gone", "*")]);
    let mut command = scratch.command(HENK);
    let mut repl = command
        .arg("repl")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, mut output) =
        (repl.stdin.take().unwrap(), BufReader::new(repl.stdout.take().unwrap()).lines());
    input.write_all(b":let U = #T -> #T\n:let V = #gone\n:norm U\n").unwrap();
    assert_eq!(output.nth(2).unwrap().unwrap(), "*0 → *0");
    scratch.write("T", "*");
    std::fs::remove_file(scratch.path("gone")).unwrap();
    input.write_all(b":reload\n:norm U\n:quit\n").unwrap();
    assert_eq!(output.next().unwrap().unwrap(), "* → *");
    assert!(
        String::from_utf8_lossy(&repl.wait_with_output().unwrap().stderr)
            .contains("`V` is no longer defined")
    );
}

/// A tmux server of the test's own, with one window.
struct Terminal<'a>(&'a Scratch);

impl Terminal<'_> {
    fn tmux(&self, arguments: &[&str]) -> Run {
        let mut command = self.0.capped("tmux");
        run(command.args(["-u", "-f", "/dev/null", "-S", "../tmux"]).args(arguments), "")
    }

    /// Sends keys, and waits until the screen ends in `ending`.
    #[track_caller]
    fn press(&self, keys: &[&str], ending: &str) {
        self.tmux(&[&["send-keys"], keys].concat()).output();
        let screen = || self.tmux(&["capture-pane", "-p"]).output().trim_end().to_owned();
        let has_appeared = (0..600).any(|_| {
            std::thread::sleep(Duration::from_millis(50));
            screen().ends_with(ending)
        });
        assert!(has_appeared, "{ending:?} does not end:\n{}", screen());
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.tmux(&["kill-server"]);
    }
}

#[test]
fn a_terminal_has_completion_history_and_ctrl_c() {
    if crate::support::program(&["tmux"]).is_none() {
        return;
    }
    let slow = "λ(p : #Bool/@ → *) → λ(x : p #Bool/True) → (λ(y : p (1000000000000 #Bool/@ #Bool/not #Bool/True)) → y) x";
    let scratch = Scratch::store(&[("Own/seventy", "70"), ("slow", slow)]);
    let terminal = Terminal(&scratch);
    terminal
        .tmux(&["new-session", "-d", "-x", "200", "henk repl --fuel 99999999999; echo ended $?; henk repl"])
        .output();
    terminal.press(&[""], "henk>");
    terminal.press(&[":ty", "Tab", " #Ow", "Tab", "sev", "Tab"], "henk> :type #Own/seventy");
    terminal.press(&["C-c"], "seventy\nhenk>");
    terminal.press(&[":type (* ->", "Enter"], "...");
    terminal.press(&["*)", "Enter"], "□\nhenk>");

    // The progress line shows that the work is under way. The second time, the first is not held against the file.
    for _ in 0..2 {
        terminal.press(&[":type #slow", "Enter"], " s");
        terminal.press(&["C-c"], "interrupted\nhenk>");
    }
    terminal.press(&[":run #Morte/corecursive", "Enter"], "corecursive");
    terminal.press(&["again", "Enter"], "again\nagain");
    terminal.press(&["C-c"], "interrupted\nhenk>");
    terminal.press(
        &["C-d"],
        "ended 0\nhenk 0.1.0. Enter a term, or :help.\nhenk>"
            .replace("0.1.0", env!("CARGO_PKG_VERSION"))
            .as_str(),
    );
    terminal.press(&["Up", "Up"], "henk> :type #slow");
}
