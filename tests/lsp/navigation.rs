use serde_json::{Value, json};

use super::client::{Editor, assert_has};
use crate::support::Scratch;

const SHAPES: &str = "import Std/List
import Std/Nat

data Shape := Dot | Square (side : Nat)

record Box := (width : Nat) (content : Shape)

-- How much of the page it covers.
def area (shape : Shape) (scale : Nat) : Nat := case shape | Dot -> 0 | Square side -> side * side * scale

def count {A : Type} (xs : List A) : Nat := case xs | [] -> 0 | _ :: rest -> 1 + count rest
";
const USER: &str = "import Shapes
import Std/Nat

def fill (box : Box) : Nat := area box.content (scale := box.width)

def other (area : Nat) : Nat := area + #Shapes/area Dot 1
";
const FILES: [(&str, &str); 4] = [
    ("Shapes.hk", SHAPES),
    ("User.hk", USER),
    ("unit", "-- The least area.\n#Shapes/area #Shapes/Dot\n"),
    ("again", "λ(n : #Std/Nat/Nat) → #unit n\n"),
];

fn editor() -> Editor {
    let mut editor = Editor::new(&FILES);
    ["Shapes.hk", "User.hk"].into_iter().for_each(|path| editor.open(path));
    editor
}

/// Each as its file, its line and its text.
fn places(editor: &Editor, locations: &Value) -> Vec<String> {
    let all = locations.as_array().cloned().unwrap_or_else(|| vec![locations.clone()]);
    let place = |location: &Value| {
        let path = location["uri"].as_str().unwrap().strip_prefix("file://").unwrap();
        let (text, range) = (std::fs::read_to_string(path).unwrap(), &location["range"]);
        format!(
            "{}:{}:{}",
            path.rsplit('/').next().unwrap(),
            range["start"]["line"],
            editor.slice(&text, range)
        )
    };
    all.iter().map(place).collect()
}

#[test]
fn hover_gives_types_comments_signatures_and_goals() {
    let mut editor = editor();
    let area = [
        "def area (shape : Shape) (scale : Nat) : Nat",
        "How much of the page",
        "shapes_api:area(",
        "non_neg_integer()",
    ];
    assert_has(&editor.hover("User.hk", "^area box"), &area);
    assert_has(&editor.hover("Shapes.hk", "def ar^ea"), &area);
    assert_has(&editor.hover("User.hk", "(^area : Nat)"), &["area : Nat"]);
    assert_has(&editor.hover("User.hk", "box.^content"), &["content : Box -> Shape"]);
    assert_has(&editor.hover("User.hk", "^box.content"), &["box : Box"]);
    assert_has(&editor.hover("Shapes.hk", ":: ^rest"), &["rest : List A"]);
    assert_has(&editor.hover("Shapes.hk", "1 ^+ count"), &["def add"]);
    assert_has(&editor.hover("again", "#un^it"), &["The least area.", "(scale : #Std/Nat/Nat) -> "]);
    assert_has(&editor.hover("again", "#unit ^n"), &["n : #Std/Nat/Nat"]);
    editor.replace("Shapes.hk", "1 + count rest", "?more");
    assert_has(&editor.hover("Shapes.hk", "?mo^re"), &["goal: Nat", "rest : List A"]);
    assert_eq!(editor.hover("Shapes.hk", "-- How ^much"), "");
    editor.replace("Shapes.hk", "?more", "Succ (count rest");
    assert_has(&editor.hover("Shapes.hk", "(count ^rest"), &["rest : List A"]);
}

#[test]
fn definition_leads_to_variables_modules_and_the_prelude() {
    let mut editor = editor();
    for (path, around, place) in [
        ("User.hk", "^area box", "Shapes.hk:8:area"),
        ("User.hk", "^area +", "User.hk:5:area"),
        ("User.hk", "box.^width", "Shapes.hk:5:width"),
        ("User.hk", "^Dot", "Shapes.hk:3:Dot"),
        ("User.hk", "import ^Shapes", "Shapes.hk:0:"),
        ("Shapes.hk", "+ ^count", "Shapes.hk:10:count"),
        ("unit", "#Shapes/^area", "Shapes.hk:8:area"),
        ("again", "#^unit", "unit:0:"),
    ] {
        let found = editor.ask("definition", path, around);
        assert_eq!(places(&editor, &found), [place], "{around}");
    }
    let found = editor.ask("definition", "User.hk", "area ^+");
    let ([place], uri) = (&places(&editor, &found)[..], found["uri"].as_str().unwrap()) else { panic!() };
    assert!(place.starts_with("Nat.hk:") && place.ends_with(":add"), "{place}");
    editor.set(uri, &std::fs::read_to_string(uri.strip_prefix("file://").unwrap()).unwrap());
    assert!(editor.problems(uri).is_empty());
}

#[test]
fn references_tell_namesakes_apart() {
    let mut editor = editor();
    let found = editor.ask("references", "User.hk", "^area box");
    assert_eq!(
        places(&editor, &found),
        ["Shapes.hk:8:area", "User.hk:3:area", "User.hk:5:#Shapes/area", "unit:1:#Shapes/area"]
    );
    let found = editor.ask("references", "User.hk", "^area +");
    assert_eq!(places(&editor, &found), ["User.hk:5:area"; 2]);
    assert_eq!(editor.ask("documentHighlight", "Shapes.hk", "def ^count").as_array().unwrap().len(), 2);
}

fn rename(editor: &mut Editor, path: &str, around: &str, new: &str) -> Value {
    let mut params = editor.at(path, around);
    params["newName"] = new.into();
    editor.response("textDocument/rename", params)
}

#[test]
fn rename_reaches_the_whole_store_and_refuses_to_change_a_meaning() {
    let mut editor = editor();
    editor.replace("User.hk", "def fill", "-- Not saved.\ndef fill");
    assert_eq!(editor.ask("prepareRename", "User.hk", "#Shapes/^area")["placeholder"], "area");
    let changes = rename(&mut editor, "User.hk", "^area box", "size")["result"]["changes"].clone();
    let new = |editor: &Editor, changes: &Value, path| editor.edited(path, &changes[editor.uri(path)]);
    assert_has(&new(&editor, &changes, "User.hk"), &["Not saved", ":= size box", "area + #Shapes/size"]);
    assert_has(&new(&editor, &changes, "Shapes.hk"), &["def size"]);
    assert_has(&new(&editor, &changes, "unit"), &["#Shapes/size"]);
    let changes = rename(&mut editor, "Shapes.hk", "* ^scale", "zoom")["result"]["changes"].clone();
    assert_has(&new(&editor, &changes, "Shapes.hk"), &["(zoom : Nat)", "* zoom"]);
    assert_has(&new(&editor, &changes, "User.hk"), &["(zoom := box.width)"]);
    for (around, new, reason) in [
        ("Square ^side ->", "scale", "already means"),
        ("Square ^side ->", "if", "not a name"),
        ("def ^area", "count", "already exists"),
        (": ^Nat", "Natural", "not declared in this store"),
    ] {
        assert_has(&rename(&mut editor, "Shapes.hk", around, new)["error"]["message"].to_string(), &[reason]);
    }

    let moving = json!({ "workspace": { "workspaceEdit": { "resourceOperations": ["rename"] } } });
    let mut editor = Editor::with(Scratch::store(&FILES), &[], moving);
    let changes = rename(&mut editor, "again", "#^unit", "least")["result"]["documentChanges"].clone();
    assert_has(&editor.edited("again", &changes[0]["edits"]), &["#least n"]);
    assert_eq!(
        changes[1],
        json!({ "kind": "rename", "oldUri": editor.uri("unit"), "newUri": editor.uri("least") })
    );
}

#[test]
fn symbols_are_listed_by_document_and_found_in_the_workspace() {
    let mut editor = editor();
    let names = |symbols: &Value| {
        Vec::from_iter(symbols.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap().to_owned()))
    };
    let outline = editor.ask("documentSymbol", "Shapes.hk", "^");
    assert_eq!(names(&outline), ["Shape", "Box", "area", "count"]);
    assert_eq!(names(&outline[1]["children"]), ["width", "content"]);
    let found = editor.request("workspace/symbol", json!({ "query": "squa" }));
    assert_eq!(places(&editor, &found[0]["location"]), ["Shapes.hk:3:Square"]);
    assert_eq!(
        names(&editor.request("workspace/symbol", json!({ "query": "addCommutes" })))[0],
        "addCommutes"
    );
}

#[test]
fn signature_help_follows_the_cursor_through_unfinished_text() {
    let mut editor = editor();
    for (call, active) in [
        ("area ^", "(shape : Shape)"),
        ("Succ (area (Square 2) ^", "(scale : Nat)"),
        ("area (scale := 1) ^", "(shape : Shape)"),
    ] {
        editor.set("User.hk", &format!("{USER}def next : Nat := {}", call.replace('^', "")));
        let help = editor.ask("signatureHelp", "User.hk", &format!("next : Nat := {call}"));
        let (signature, position) =
            (&help["signatures"][0], help["activeParameter"].as_u64().unwrap() as usize);
        let [start, end] =
            [0, 1].map(|end| signature["parameters"][position]["label"][end].as_u64().unwrap() as usize);
        assert_eq!(signature["label"], "area (shape : Shape) (scale : Nat) : Nat");
        assert_eq!(&signature["label"].as_str().unwrap()[start..end], active);
        assert_eq!(signature["documentation"], "How much of the page it covers.");
    }
}

#[test]
fn tokens_hints_and_formatting() {
    let mut editor = editor();
    let text = "import Shapes\nimport Std/Nat\nimport Std/List\ndef f (by : Box) :=   count [Square by.width] -- é\n";
    editor.set("User.hk", text);
    let document = json!({ "textDocument": { "uri": editor.uri("User.hk") } });
    let data: Vec<usize> = serde_json::from_value(
        editor.request("textDocument/semanticTokens/full", document.clone())["data"].clone(),
    )
    .unwrap();
    let (legend, mut line, mut column) =
        (&editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"], 0, 0);
    let tokens = data.chunks(5).map(|token| {
        (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
        let word: String = text.lines().nth(line).unwrap().chars().skip(column).take(token[2]).collect();
        format!("{word}/{} ", legend[token[3]].as_str().unwrap())
    });
    let expected = "def/keyword f/function by/parameter :/operator Box/type :=/operator count/function \
                    Square/enumMember by/parameter width/property -- é/comment ";
    assert_has(&tokens.collect::<String>(), &["Shapes/namespace", expected]);

    let mut params = document.clone();
    params["range"] = json!({ "start": editor.position(text, 0), "end": editor.position(text, text.len()) });
    let hints = editor.request("textDocument/inlayHint", params);
    let after = editor.position(text, text.find(" [Square").unwrap());
    assert_eq!(
        (&hints[0]["label"], &hints[0]["position"], &hints[1]),
        (&json!("{Shape}"), &after, &Value::Null)
    );

    for (path, text) in [("User.hk", text), ("again", "\\(n:#Std/Nat/Nat)->#unit   n")] {
        editor.set(path, text);
        let edits = editor.ask("formatting", path, "^");
        editor.scratch.write(path, editor.edited(path, &edits));
        assert_ne!(editor.scratch.read(path), text);
        editor.scratch.henk(&["fmt", "--check", "--file", path]).output();
    }
}
