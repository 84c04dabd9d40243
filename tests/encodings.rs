//! Files as people save them give the same result as clean ones, or a message that names the cause.

use crate::support::Scratch;
use unicode_normalization::UnicodeNormalization;

const TERM: &str = "-- Größe\nλ(größe : *) →\n  λ((≠) : größe) → (≠)\n";
const NORMAL_FORM: &str = "λ(größe : *) → λ((≠) : größe) → (≠)";
const MANIFEST: &str = "# Größe\nignore = [\"größe\"]\n[operators]\n\"id\" = [\"≠\"]\n";

/// The ways to save a text whose first line is a comment that starts with `comment`.
fn savings(text: &str, comment: &str) -> Vec<(&'static str, Vec<u8>)> {
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let (marked, windows) = (format!("\u{FEFF}{text}"), format!("\u{FEFF}{text}").replace('\n', "\r\n"));
    let foreign = format!("{comment}{}\n{text}", "一覧".repeat(100));
    vec![
        ("clean", text.into()),
        ("a byte-order mark", marked.clone().into()),
        ("UTF-16LE with CRLF", little(&windows)),
        ("UTF-16BE", big(&marked)),
        ("UTF-16LE with no mark", little(text)),
        ("UTF-16BE with no mark", big(text)),
        ("UTF-16LE with no mark and little ASCII", little(&foreign)),
        ("UTF-16BE with no mark and little ASCII", big(&foreign)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no-break spaces", text.replace(' ', "\u{A0}").into()),
        ("narrow no-break spaces", text.replace(' ', "\u{202F}").into()),
        (
            "Windows-1252 in a comment",
            [comment.as_bytes(), b" Gr\xF6\xDFe \x85 \x93\n", text.as_bytes()].concat(),
        ),
        ("Windows-1251 in a last comment", [text.as_bytes(), comment.as_bytes(), b" \xF2\xE8\xEF"].concat()),
        ("a last comment with no line end", format!("{text}{comment} it's the end").into()),
        ("no last line end", text.trim_end().into()),
        ("decomposed accents", text.nfd().collect::<String>().into()),
    ]
}

#[test]
fn terms_mean_the_same_however_they_are_saved() {
    for (saving, bytes) in savings(TERM, "--") {
        let scratch = Scratch::new();
        scratch.write("term", &bytes);
        for run in [
            scratch.henk(&["norm", "#term"]),
            scratch.henk(&["norm", "--file", "term"]),
            scratch.henk_with_input(&["norm", "-"], &bytes),
            scratch.henk_with_input(&["morte"], &bytes),
            scratch.henk_with_input(&["morte"], "./term"),
        ] {
            assert_eq!(run.stdout.trim_end(), NORMAL_FORM, "{saving}: {}", run.stderr);
        }
    }
}

#[test]
fn manifests_mean_the_same_however_they_are_saved() {
    for (saving, bytes) in savings(MANIFEST, "#") {
        let scratch = Scratch::store(&[("id", TERM), ("user", "#[≠]"), ("größe", "not a term")]);
        scratch.write("henk.toml", bytes);
        let run = scratch.henk(&["check"]);
        assert_eq!(run.stdout, "2 terms checked, 0 failed\n", "{saving}: {}", run.stderr);
    }
}

#[test]
fn faults_keep_their_line_and_column() {
    for (saving, bytes) in savings("-- Größe\nλ(x : *) →\n  x y\n", "--") {
        let run = Scratch::new().henk_with_input(&["norm", "-"], &bytes);
        let has_extra_line = saving.contains("little ASCII") || saving.contains("1252");
        run.fails(1, &[if has_extra_line { "<stdin>:4:5" } else { "<stdin>:3:5" }]);
    }
}

#[test]
fn accents_in_file_names_match_either_way() {
    let spellings = ["Größe/café".to_owned(), "Größe/café".nfd().collect()];
    for on_disk in &spellings {
        let scratch = Scratch::store(&[(on_disk, "*")]);
        for written in &spellings {
            assert_eq!(scratch.henk(&["norm", &format!("#{written}")]).output(), "*");
            assert_eq!(scratch.henk(&["check", written]).output(), "1 term checked, 0 failed");
            assert_eq!(scratch.henk_with_input(&["morte"], format!("./{written}")).output(), "*");
        }
    }
}

#[test]
fn spaces_in_paths_and_leftovers_do_no_harm() {
    let scratch = Scratch::new();
    scratch.write("My Terms/Unit/@", "∀(a : *) → a → a");
    scratch.write("My Terms/Unit/the alias", "./@");
    for leftover in
        [".DS_Store", "._@", "@~", "@.bak", "@.orig", ".@.swp", "#@#", ".#@", "Thumbs.db", "desktop.ini"]
    {
        scratch.write(&format!("My Terms/Unit/{leftover}"), b"\0\0\0\x01Bud1\xFF");
    }
    assert_eq!(scratch.henk(&["check", "--store", "My Terms"]).output(), "2 terms checked, 0 failed");
    assert_eq!(scratch.henk(&["norm", "--file", "My Terms/Unit/the alias"]).output(), "∀(a : *) → a → a");
}

#[test]
fn what_cannot_be_read_has_its_cause_named() {
    let cases: [(&[u8], &str); 16] = [
        (b"", "is empty"),
        (b"\xEF\xBB\xBF \r\n", "is empty"),
        (b"\xFF\xFE", "is empty"),
        (b"-- nothing yet", "only comments"),
        ("“text”".as_bytes(), "curly quote"),
        ("\"text”".as_bytes(), "curly quote"),
        ("λ(it’s : *) → *".as_bytes(), "curly quote"),
        ("— a comment\n*".as_bytes(), "typographic dash"),
        ("* –> *".as_bytes(), "typographic dash"),
        ("#Nat/@ —> #Nat/@".as_bytes(), "typographic dash"),
        (b"\x1B[1m*\x1B[0m", "colour code"),
        (b"```\n*\n```", "Markdown"),
        (b"#nat/Add", "Upper and lower case differ"),
        (b"./Term", "Upper and lower case differ"),
        (b"\"Gr\xF6\xDFe\"", "0xF6 is not UTF-8"),
        (b"\xFF\xFE*\0 ", "damaged UTF-16"),
    ];
    for (bytes, cause) in cases {
        let scratch = Scratch::store(&[]);
        scratch.write("term", bytes);
        scratch.henk(&["check"]).fails(1, &["term:", cause]);
        scratch.henk_with_input(&["type", "-"], bytes).fails(1, &["<stdin>:", cause]);
    }
    for (bytes, cause) in
        [("ignore = [“notes”]".as_bytes(), "curly quote"), (b"ignore = ['\xF6']", "not UTF-8")]
    {
        let scratch = Scratch::new();
        scratch.write("henk.toml", bytes);
        scratch.henk(&["check"]).fails(1, &["henk.toml:1:", cause]);
    }
    Scratch::new().henk(&["norm", "—ascii", "*"]).fails(2, &["typographic dash", "`--ascii`"]);
    Scratch::new().henk(&["check", "list"]).fails(1, &["Upper and lower case differ"]);
}
