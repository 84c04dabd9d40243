//! `diff`, `mv`, `doc` and the REPL on `.hk` files.

use crate::support::Scratch;

const COUNT: &str = "-- Counting.

-- Unary numbers.
data Count : Type := (None : Count) (More : Count -> Count)

record Box : Type := (size : Count)

-- Adds <two>.
def plus (m n : Count) : Count :=
  case m
  | None -> n
  | More k -> More (plus k n)
";

const USE: &str = "import Lib/Count

def twice (n : Count) : Count := plus n n
def shadowed (plus : Count) : Count := #Lib/Count/plus plus (size (Box.Make None))
def less (n : Count) : Count := case n | None -> None | More rest -> rest
def zero := Count.None
";

fn store() -> Scratch {
    Scratch::store(&[("Lib/Count.hk", COUNT), ("Use.hk", USE), ("core", "#Lib/Count/plus ./Lib/Count/None")])
}

fn changes(from: &str, to: &str) -> (Option<i32>, Vec<String>) {
    let scratch = Scratch::new();
    for (folder, count) in [("old", COUNT.into()), ("new", COUNT.replace(from, to))] {
        scratch.write(&format!("{folder}/Lib/Count.hk"), count);
        scratch.write(&format!("{folder}/Use.hk"), USE);
    }
    let run = scratch.henk(&["diff", "old", "new"]);
    (
        run.code,
        run.stdout
            .lines()
            .filter(|line| !line.starts_with(' ') && line.contains(": #"))
            .map(String::from)
            .collect(),
    )
}

#[test]
fn diff_goes_declaration_by_declaration() {
    assert_eq!(changes("-- Counting.", "-- Sums.\n\n"), (Some(0), vec![]));
    assert_eq!(changes("k", "rest"), (Some(0), vec!["text only: #Lib/Count/plus".into()]));
    let (code, changed) = changes("More (plus k n)", "plus k n");
    assert_eq!(code, Some(0));
    assert_eq!(
        changed,
        ["Lib/Count/plus", "Use/shadowed", "Use/twice"].map(|path| format!("normal form changed: #{path}"))
    );
    assert_eq!(
        changes("-> n", "-> Type"),
        (Some(1), vec!["fails to check: #Lib/Count.hk".into(), "fails to check: #Use.hk".into()])
    );
}

#[test]
fn diff_sees_a_change_of_constructors_or_of_a_foreign_function() {
    let scratch = Scratch::new();
    for (folder, constructors, function) in
        [("old", "(A : T) (B : T)", "abs"), ("new", "(B : T) (A : T)", "hd")]
    {
        let text = format!("data T : Type := {constructors}\ndata U : Type := (C : U)\npostulate p : U\n");
        scratch.write(
            &format!("{folder}/M.hk"),
            format!("{text}foreign f : U -> U := \"erlang\" \"{function}\""),
        );
    }
    let run = scratch.henk(&["diff", "old", "new"]);
    assert_eq!(run.code, Some(1));
    for heading in
        ["type changed: #M/A", "normal form changed: #M/T", "normal form changed: #M/f", ", 3 unchanged"]
    {
        assert!(run.stdout.contains(heading), "{}", run.stdout);
    }
}

#[test]
fn a_module_moves_with_its_imports_and_its_folder() {
    let scratch = store();
    scratch.write("Lib/Count/Extra/none", "../../Count/None");
    scratch.henk(&["mv", "Lib/Count", "Tally"]).output();
    assert_eq!(scratch.read("Tally.hk"), COUNT);
    assert_eq!(scratch.read("Use.hk"), USE.replace("Lib/Count", "Tally"));
    assert_eq!(
        [scratch.read("core"), scratch.read("Tally/Extra/none")],
        ["#Tally/plus ./Tally/None", "../None"]
    );
    scratch.henk(&["mv", "Tally.hk", "Lib/Count.hk"]).output();
    scratch.henk(&["mv", "Lib", "Library"]).output();
    assert_eq!(scratch.read("Use.hk"), USE.replace("Lib/", "Library/"));
    scratch.henk(&["check"]).output();
}

#[test]
fn a_declaration_is_renamed_wherever_it_is_meant() {
    let scratch = store();
    for [old, new] in [["plus", "add"], ["None", "Zero"], ["Box", "Crate"], ["size", "width"]] {
        scratch.henk(&["mv", &format!("Lib/Count/{old}"), &format!("Lib/Count/{new}")]).output();
    }
    let renamed = |text: &str| text.replace("None", "Zero").replace("Box", "Crate").replace("size", "width");
    assert_eq!(scratch.read("Lib/Count.hk"), renamed(COUNT).replace("plus", "add"));
    assert_eq!(scratch.read("Use.hk"), renamed(USE).replace("plus n", "add n").replace("/plus", "/add"));
    assert_eq!(scratch.read("core"), "#Lib/Count/add ./Lib/Count/Zero");
    scratch.henk(&["check"]).output();
}

#[test]
fn types_decide_which_constructor_is_renamed() {
    let text = |ty: &str, none: &str| {
        format!(
            "import Lib/Count\ndata Other : Type := (None : Other)\ndef a : Other := None\ndef b : {ty} := {none}\ndef c := {ty}.{none}\n"
        )
    };
    let scratch = Scratch::store(&[("Lib/Count.hk", COUNT), ("Both.hk", &text("Count", "None"))]);
    scratch.henk(&["mv", "Lib/Count/None", "Lib/Count/Zero"]).output();
    scratch.henk(&["mv", "Lib/Count/Count", "Lib/Count/Tally"]).output();
    assert_eq!(scratch.read("Both.hk"), text("Tally", "Zero"));
}

#[test]
fn no_name_is_captured() {
    let scratch = store();
    for (old, new, code, phrase) in [
        ("plus", "Lib/Count/k", 1, "the variable `k` would capture this"),
        ("plus", "Lib/Count/twice", 1, "`twice` already means something else"),
        ("None", "Lib/Count/rest", 1, "`rest` already means something else"),
        ("plus", "Lib/Count/More", 1, "already exists"),
        ("plus", "Lib/Count/case", 2, "is not a name"),
        ("plus", "Use/plus", 1, "only within Lib/Count.hk"),
    ] {
        scratch.henk(&["mv", &format!("Lib/Count/{old}"), new]).fails(code, &[phrase]);
    }
    assert_eq!([scratch.read("Lib/Count.hk"), scratch.read("Use.hk")], [COUNT, USE]);
}

#[test]
fn the_site_has_each_declaration_with_its_names_as_links() {
    let scratch = store();
    scratch.henk(&["doc", "-o", "site"]).output();
    let mut names = std::fs::read_dir(scratch.path("site"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let name = names.find(|name| name.starts_with("Lib-Count-")).unwrap();
    let page = scratch.read(&format!("site/{name}"));
    let link = |term: &str| format!("<a href=\"{name}#term.{term}\">{term}</a>");
    for part in [
        "</h1>\n<p>Counting.</p>".into(),
        "<p>Adds &lt;two&gt;.</p>".into(),
        format!(
            "<pre class=\"source\">def plus (m n : {0}) : {0} :=\n  case m\n  | {1} -&gt; n",
            link("Count"),
            link("None")
        ),
        format!("<pre class=\"source\">(size : {})</pre>", link("Count")),
        ">#Use/twice</a>".into(),
    ] {
        assert!(page.contains(&part), "{part} is not in {page}");
    }
}

#[test]
fn the_repl_takes_references_declarations_and_terms() {
    let entries = ":type #Lib/Count/None
import Lib/Count
data Side : Type :=
  (Near : Side)
  (Far : Side)
def side (n : Count) : Side :=
  case n
  | None -> Near
  | More _ -> Far
:let one = More None
side one
def one := None
side (plus one one)
:reload
:search Count -> Side
side Near
";
    let run = store().henk_with_input(&["repl"], entries);
    run.fails(1, &["<repl>:1:6"]);
    let lines: Vec<_> = run.stdout.lines().collect();
    assert_eq!(lines[0], "#Lib/Count/Count");
    assert_eq!([lines[6], lines[8]], ["Far", "Near"]);
    assert!(lines[9].starts_with("side : ") && lines.len() == 10, "{lines:?}");
}
