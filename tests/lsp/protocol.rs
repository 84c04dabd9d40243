use serde_json::{Value, json};

use super::client::{Editor, assert_has};
use crate::support::Scratch;

#[test]
fn positions_are_right_in_each_encoding_with_emoji_and_crlf() {
    for encoding in ["utf-16", "utf-8"] {
        let capabilities = json!({ "general": { "positionEncodings": ["utf-7", encoding] } });
        let mut editor = Editor::with(Scratch::store(&[]), &[], capabilities);
        assert_eq!(editor.capabilities["positionEncoding"], encoding);
        let text = "import Std/List\r\nimport Std/Nat\r\n-- 🦀\r\ndef 𝔸 (é : List Nat) : List Nat := \"🦀👩‍🔬\" ++ oops ++  é\r\n";
        editor.set("Wide.hk", text);
        assert_eq!(editor.problems("Wide.hk"), ["unknown-name: oops"]);
        editor.replace("Wide.hk", "oops", "\"😀\"\r\n  ++ é");
        assert!(editor.problems("Wide.hk").is_empty());
        let (text, found) = (editor.text("Wide.hk"), editor.ask("references", "Wide.hk", "(^é"));
        assert_eq!(
            Vec::from_iter(found.as_array().unwrap().iter().map(|it| editor.slice(&text, &it["range"]))),
            ["é"; 3]
        );
        let edits = editor.ask("formatting", "Wide.hk", "^import");
        assert!(editor.edited("Wide.hk", &edits).ends_with("\"🦀👩‍🔬\" ++ \"😀\" ++ é ++ é\r\n"));
    }
}

#[test]
fn malformed_messages_are_answered_and_survived() {
    let mut editor = Editor::uninitialized(Scratch::store(&[]), &["--stdio"]);
    assert_eq!(editor.response("textDocument/hover", json!({}))["error"]["code"], -32002);
    editor.request("initialize", json!({ "capabilities": null, "rootUri": 7 }));
    for (body, code) in
        [("{not json", -32700), ("[1, 2]", -32600), ("{\"id\": 1.5, \"method\": \"x\"}", -32600)]
    {
        editor.frame(body);
        editor.receive(|message| message["error"]["code"] == code);
    }
    editor.write("Content-Length: many\r\n\r\n{}Content-Length: 99999999999999\r\n\r\nnonsense\n");
    editor.notify("textDocument/didOpen", json!({ "textDocument": 3 }));
    editor.receive(|message| message["method"] == "window/logMessage");
    editor.notify("no/such", Value::Null);
    assert_eq!(editor.response("no/such", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.response("textDocument/hover", json!({ "position": [] }))["error"]["code"], -32602);

    editor.set("A.hk", "data N := Z");
    let far = json!({ "line": 90, "character": 90 });
    for (uri, method) in [("A.hk", "hover"), ("Closed.hk", "definition")] {
        let params = json!({ "textDocument": { "uri": editor.uri(uri) }, "position": far });
        editor.request(&format!("textDocument/{method}"), params);
    }
    assert_has(&editor.hover("A.hk", ":= ^Z"), &["Z : N"]);
    assert_eq!(editor.request("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.response("workspace/symbol", json!({ "query": "" }))["error"]["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));
    assert_eq!(Scratch::new().henk(&["lsp"]).code, Some(1));
}

#[test]
fn every_request_is_answered_at_every_place_of_a_broken_text() {
    let text = "import Nowhere\n-- é😀\nrecord P := (x : Prop)\ndata N := Z | S N\n\
                def f (p : P) (n : N) : N := case n | Z -> f {p with x := ?} #A/ | S (k\nmutual def g := [\"a\", p.";
    let mut editor = Editor::new(&[]);
    for (path, text) in [("A.hk", text), ("core", "λ(é : *) → é@1 (#Nat/ \"😀"), ("Empty.hk", "")] {
        editor.set(path, text);
        for offset in (0..=text.len()).filter(|offset| text.is_char_boundary(*offset)) {
            let params = editor.at(path, &format!("{}^", &text[..offset]));
            let methods = [
                "hover",
                "completion",
                "signatureHelp",
                "definition",
                "codeAction",
                "inlayHint",
                "semanticTokens/range",
            ];
            methods
                .iter()
                .for_each(|method| _ = editor.request(&format!("textDocument/{method}"), params.clone()));
        }
    }
}

#[test]
fn a_request_can_be_cancelled() {
    let slow = "data N := Z | S N\n\
                def spin (n : N) (k : N -> N) (x : N) : N := case n | Z -> k x | S m -> spin m k (spin m k x)\n\
                def slow : Id N (spin 60 (fun x -> x) Z) Z := refl\n";
    let mut editor =
        Editor::with(Scratch::store(&[("Slow.hk", slow)]), &["--fuel", "1000000000000000"], json!({}));
    // The rename has to check the file first.
    let mut params = editor.at("Slow.hk", "def ^spin");
    params["newName"] = "turn".into();
    let id = editor.send("textDocument/rename", params);
    editor.notify("$/cancelRequest", json!({ "id": id }));
    assert_eq!(editor.receive(|message| message["id"] == id)["error"]["code"], -32800);
}
