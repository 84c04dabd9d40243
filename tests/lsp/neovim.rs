use super::client::assert_has;
use crate::support::{Scratch, program, repository, run};

#[test]
fn neovim_takes_a_theorem_from_a_hole_to_a_proof() {
    let Some(neovim) = program(&["nvim"]) else { return };
    let theorem = "import Std/List\nimport Std/Nat\n\n\
                   def twice (xs : List Nat) : List Nat :=\n  case xs\n  | [] -> []\n  | x :: rest -> x :: x :: twice rest\n\n\
                   def doubles (xs : List Nat) : length (twice xs) == 2 * length xs := ?proof\n";
    let scratch = Scratch::store(&[("Theorem.hk", theorem)]);
    let mut command = scratch.command(neovim);
    command.args(["--headless", "-n", "-i", "NONE", "-u"]).arg(repository("editors/neovim/henk.lua"));
    command.arg("Theorem.hk").arg("-S").arg(repository("tests/lsp/prove.lua"));
    for folder in ["XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"] {
        command.env(folder, scratch.cache());
    }
    let session = run(&mut command, "");
    assert_eq!(session.code, Some(0), "{session:?}");
    assert_has(&scratch.read("Theorem.hk"), &["case xs", "Nil -> refl", "def doublesLemma", "by auto"]);
    scratch.henk(&["check"]).output();
    scratch.henk(&["fmt", "--check"]).output();
}
