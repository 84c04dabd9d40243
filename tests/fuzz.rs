//! Mutated prelude files, through the parser, the checker and on to bytecode: no panic, no hang, and
//! only the documented exit codes. `HENK_FUZZ_ROUNDS` makes it run longer, and `HENK_FUZZ_SEED` elsewhere.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::support::{HENK, Run, Scratch, failed_files, repository};
use fastrand::Rng;

const MUTANTS: usize = 1200;
/// How many mutants go through the commands that take one term.
const SAMPLE: usize = 20;
const FUEL: &str = "2000000";
/// Far beyond what the fuel allows, even on a slow and busy machine.
const HANG: Duration = Duration::from_secs(300);

const ODD_TOKENS: [&str; 30] = [
    "(",
    ")",
    "λ",
    "∀",
    "→",
    ":",
    "*",
    "*0",
    "□",
    "*4294967295",
    "@",
    "@1",
    "_",
    "0",
    "65536",
    "1000000000000",
    "\"\"",
    "\"größe\\n\"",
    "\"",
    "\\",
    "#",
    "#../..",
    "./@",
    "(&&)",
    "[>>=]",
    "--",
    "—",
    "\0",
    "\u{301}",
    "\r",
];
const ODD_NAMES: [&str; 10] =
    ["_", "x", "end", "maybe", "it's", "größe", "(&&)", "Succ", "module_info", "Ω.Ω"];

#[test]
fn mutated_prelude_files_break_nothing() {
    let mut originals = Vec::new();
    collect(&repository("prelude"), &mut originals);
    crate::support::seeds().for_each(|seed| round(&originals, seed));
}

/// The tokens of each term file, without its comments.
fn collect(path: &Path, originals: &mut Vec<Vec<String>>) {
    if path.is_dir() {
        let mut children: Vec<_> = path.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        children.sort();
        children.iter().for_each(|child| collect(child, originals));
    } else if path
        .extension()
        .is_none_or(|extension| !["toml", "md", "hk"].iter().any(|other| extension == *other))
    {
        let text = fs::read_to_string(path).unwrap().replace('(', " ( ").replace(')', " ) ");
        let code = text.lines().filter(|line| !line.trim_start().starts_with("--"));
        originals.push(code.flat_map(str::split_whitespace).map(String::from).collect());
    }
}

fn mutant(originals: &[Vec<String>], random: &mut Rng) -> Vec<u8> {
    let mut tokens = random.choice(originals).unwrap().clone();
    for _ in 0..random.choice([1, 1, 1, 2, 4]).unwrap() {
        let donor = random.choice(originals).unwrap();
        mutate(&mut tokens, donor, random);
    }
    let mut bytes = tokens.join(" ").into_bytes();
    let place = random.usize(..bytes.len());
    match random.u8(..24) {
        0 => bytes.truncate(place),
        1 => bytes[place] = random.u8(..),
        2 => bytes.retain(|byte| *byte != b' '),
        _ => {}
    }
    bytes
}

/// Half of these tend to leave a term well typed, so that the later passes get their share.
fn mutate(tokens: &mut Vec<String>, donor: &[String], random: &mut Rng) {
    let place = random.usize(..tokens.len());
    let mut like = |tokens: &[String], test: fn(&str) -> bool| {
        let places: Vec<_> = (0..tokens.len()).filter(|place| test(&tokens[*place])).collect();
        random.choice(places).unwrap_or(0)
    };
    let is_name = |token: &str| token.starts_with(|first: char| first.is_ascii_alphabetic());
    let is_reference = |token: &str| token.starts_with('#');
    let (name, other_name) = (like(tokens, is_name), like(tokens, is_name));
    let (reference, other_reference) = (like(tokens, is_reference), like(donor, is_reference));
    let sort = like(tokens, |token| token.starts_with('*'));
    match random.u8(..12) {
        0 if tokens.len() > 1 => _ = tokens.remove(place),
        1 => tokens.insert(place, random.choice(ODD_TOKENS).unwrap().into()),
        2 => tokens[place] = random.choice(ODD_TOKENS).unwrap().into(),
        3 => _ = tokens.splice(place..=place, donor[random.usize(..donor.len())..].to_vec()),
        4 | 5 => tokens[name] = tokens[other_name].clone(),
        6 => tokens[reference] = donor[other_reference].clone(),
        7 => tokens[sort] = random.choice(["*0", "*", "□"]).unwrap().into(),
        8 | 9 => {
            let (old, new) = (tokens[name].clone(), random.choice(ODD_NAMES).unwrap());
            tokens.iter_mut().filter(|token| **token == old).for_each(|token| *token = new.into());
        }
        _ => {
            let arguments = ["#Nat/@", "#Bool/@", "#Bool/True", "#Nat/Succ", "0", "3", "100000", "\"größe\""];
            tokens.insert(0, "(".into());
            tokens.push(")".into());
            tokens.extend((0..random.u8(1..3)).map(|_| random.choice(arguments).unwrap().into()));
        }
    }
}

fn round(originals: &[Vec<String>], seed: u64) {
    let (scratch, mut random) = (Scratch::store(&[]), Rng::with_seed(seed));
    let names: Vec<_> = (0..MUTANTS).map(|number| format!("Mutants{}/term{number}", number % 16)).collect();
    names.iter().for_each(|name| scratch.write(name, mutant(originals, &mut random)));
    let henk = |arguments: &[&str], input: &str| survive(&scratch, seed, arguments, input);

    henk(&["check"], "henk.toml");
    henk(&["fmt", "--check"], "henk.toml");
    let failed = failed_files(&henk(&["check", "--message-format", "json"], "henk.toml"));
    let (rejected, accepted): (Vec<_>, Vec<_>) = names.iter().partition(|name| failed.contains(*name));
    assert!(
        accepted.len() * 10 > MUTANTS && rejected.len() * 10 > MUTANTS,
        "{} are accepted",
        accepted.len()
    );

    for name in random.choose_multiple(&rejected, SAMPLE) {
        for command in [&["morte"][..], &["morte", "normalize"], &["str", "-"], &["print", "a", "-"]] {
            henk(command, name);
        }
    }
    for name in random.choose_multiple(&accepted, SAMPLE) {
        for command in ["type", "norm", "erase", "eval"] {
            let run = henk(&[command, "-"], name);
            // The last two may refuse a term that is well typed, such as a type.
            assert!(
                ["erase", "eval"].contains(&command) || run.code != Some(1),
                "seed {seed}: {command} {name}: {}",
                run.stderr
            );
        }
    }

    rejected.iter().for_each(|name| fs::remove_file(scratch.path(name)).unwrap());
    for form in ["erl", "asm", "core", "beam"] {
        henk(&["extract", "-o", "ebin", "--emit", form], "henk.toml").output();
    }
    scratch.extract(&["--fuel", FUEL]);
}

/// Runs `henk` with a file of the store for its input, and fails unless it ends in good order.
fn survive(scratch: &Scratch, seed: u64, arguments: &[&str], input: &str) -> Run {
    let mut command = scratch.capped(HENK);
    command.args(arguments).args(["--fuel", FUEL]).stdin(File::open(scratch.path(input)).unwrap());
    let [stdout, stderr] = [".stdout", ".stderr"].map(|name| File::create(scratch.path(name)).unwrap());
    let (mut child, start) = (command.stdout(stdout).stderr(stderr).spawn().unwrap(), Instant::now());
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > HANG {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let read = |name| String::from_utf8_lossy(&fs::read(scratch.path(name)).unwrap()).into_owned();
    let run = Run { code: child.wait().unwrap().code(), stdout: read(".stdout"), stderr: read(".stderr") };
    let last_words: Vec<_> = run.stderr.lines().rev().take(12).collect();
    assert!(
        matches!(run.code, Some(0 | 1 | 3)) && !run.stderr.contains("panicked at"),
        "seed {seed}: henk {arguments:?} ended with {:?} on {:?}: {last_words:#?}",
        run.code,
        read(input),
    );
    run
}
