//! Runs the examples of the README and of each page under docs/, in a scratch folder for each page.
//!
//! A block marked `console` holds commands after `$ ` and what they print, where `...` stands for
//! anything. A block marked `file=PATH` is written to that file first.

use std::fs;
use std::path::Path;

use crate::support::{Scratch, repository, run};

#[test]
fn every_example_prints_what_its_page_says() {
    let pages = fs::read_dir(repository("docs")).unwrap().map(|page| page.unwrap().path());
    let failures: Vec<_> = pages
        .chain([repository("README.md")])
        .filter_map(|page| Some(format!("{}:\n{}", page.display(), follow(&page).err()?)))
        .collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn follow(page: &Path) -> Result<(), String> {
    let (text, scratch) = (fs::read_to_string(page).unwrap(), Scratch::new());
    run(scratch.command("cp").arg("-R").arg(repository("examples")).arg("."), "").output();
    let mut folder = scratch.path("");
    for block in text.split("\n```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap_or((block, ""));
        if let Some((_, path)) = info.split_once("file=") {
            scratch.write(&folder.join(path).to_string_lossy(), format!("{body}\n"));
        } else if info == "console" {
            for step in format!("\n{body}").split("\n$ ").skip(1) {
                let (command, expected) = split_command(step);
                // Standard error ends up telling where a `cd` has led.
                let script = format!("{{ {command}\n}} 2>&1; pwd >&2");
                let ran = run(scratch.capped("bash").current_dir(&folder).args(["-c", &script]), "");
                if !matches(&tidy(expected).replace("\n...", "..."), &tidy(&ran.stdout)) {
                    return Err(format!(
                        "$ {command}\nshould print:\n{expected}\nbut prints:\n{}{}",
                        ran.stdout, ran.stderr
                    ));
                }
                folder = ran.stderr.trim_end().into();
            }
        }
    }
    Ok(())
}

/// A command goes on over lines that end in a backslash.
fn split_command(step: &str) -> (&str, &str) {
    let end = step.match_indices('\n').map(|(end, _)| end).find(|end| !step[..*end].ends_with('\\'));
    end.map_or((step, ""), |end| (&step[..end], &step[end + 1..]))
}

fn tidy(text: &str) -> String {
    text.trim_end().lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
}

fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("...") else { return pattern == text };
    let Some(text) = text.strip_prefix(start) else { return false };
    (0..=text.len()).any(|skipped| text.get(skipped..).is_some_and(|text| matches(rest, text)))
}
