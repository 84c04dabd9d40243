//! What shells and editors rely on: completions, the manual page, colours and JSON messages.

use crate::support::{HENK, Scratch, messages, run};
use serde_json::json;

#[test]
fn bash_completes_commands_and_their_options() {
    let script = r#"source <(henk completions bash)
        COMP_WORDS=(henk ch); COMP_CWORD=1; _henk henk ch henk; echo "${COMPREPLY[@]}"
        COMP_WORDS=(henk type --ex); COMP_CWORD=2; _henk henk --ex type; echo "${COMPREPLY[@]}""#;
    let scratch = Scratch::new();
    assert_eq!(run(scratch.command("bash").args(["-c", script]), "").output(), "check\n--expand");
    for shell in ["zsh", "fish", "powershell", "elvish"] {
        assert!(scratch.henk(&["completions", shell]).output().contains("universes"), "{shell}");
    }
}

#[test]
fn the_manual_page_has_every_command() {
    let scratch = Scratch::new();
    let (help, page) = (scratch.henk(&["help"]), scratch.henk(&["man"]));
    let listed = help.output().lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"check"));
    for command in commands.into_iter().filter(|command| *command != "help") {
        assert!(page.output().contains(&format!(".SH \"HENK {}\"", command.to_uppercase())), "{command}");
    }
    assert!(page.output().contains(r"\-\-expand") && page.output().contains("NO_COLOR"));
}

#[test]
fn no_color_wins_over_a_wish_for_colours() {
    let scratch = Scratch::new();
    for arguments in [["type", "x"], ["type", "--unknown"]] {
        let is_coloured = |variables: &[(&str, &str)]| {
            let mut command = scratch.command(HENK);
            run(command.args(arguments).env_remove("NO_COLOR").envs(variables.to_vec()), "")
                .stderr
                .contains('\x1B')
        };
        assert!(!is_coloured(&[]));
        assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
        assert!(!is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
    }
}

#[test]
fn an_error_in_json_has_its_place_in_characters() {
    let scratch =
        Scratch::store(&[("A/wrong", "-- größe\nλ(größe : *) → grösse"), ("A/user", "\n #A/wrong")]);
    let run = scratch.henk(&["check", "--message-format", "json"]);
    let [fault, consequence] = messages(run.fails(1, &[])).try_into().unwrap();
    let expected = json!({
        "level": "error", "code": 1, "message": "unbound variable `grösse`", "notes": ["did you mean `größe`?"],
        "file": "A/wrong", "line": 2, "column": 16, "end_line": 2, "end_column": 22,
    });
    assert_eq!(fault, expected);
    assert_eq!(consequence["level"], "error");
    assert_eq!(run.stdout, "2 terms checked, 2 failed\n");
}

#[test]
fn every_line_of_standard_error_is_json() {
    let scratch = Scratch::store(&[("A/id", "λ(a : *) → λ(x : a) → x")]);
    for (arguments, level, code) in [
        ("chekc", "error", 2),
        ("type", "error", 2),
        ("check --fuel many", "error", 2),
        ("check —ascii", "error", 2),
        ("check --store missing", "error", 2),
        ("norm --fuel 1000 1000000", "error", 3),
        ("check --universes impredicative", "warning", 0),
        ("extract A -o ebin", "note", 0),
        ("debug true a *", "note", 0),
        ("morte", "note", 0),
    ] {
        let arguments: Vec<_> = ["--message-format=json"].into_iter().chain(arguments.split(' ')).collect();
        let run = scratch.henk_with_input(&arguments, "*");
        let first = &messages(run.fails(code, &[]))[0];
        assert_eq!(
            (&first["level"], first["code"].as_i64().unwrap_or(0)),
            (&json!(level), code.into()),
            "{run:?}"
        );
    }
}
