"""Types into a 2,000-line module of a store of 500, and times what an editor waits for.

Usage: run.py HENK [EDITS]
"""
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

MODULES = 500
GROUPS = 100
IMPORTS = "import Std/Bool\nimport Std/List\nimport Std/Nat\n"
Json = dict[str, Any]


def module(number: int) -> str:
    """The modules form a tree, so the one that is edited depends on them all."""
    children = [child for child in (2 * number, 2 * number + 1) if child < MODULES]
    text = "".join(f"import Lib/M{child}\n" for child in children) + IMPORTS
    text += f"\ndef base{number} (n : Nat) : Nat := n{''.join(f' + base{child} n' for child in children)}\n"
    return text + "".join(f"\ndef scale{number}x{k} (xs : List Nat) : List Nat := map (fun x -> x * {k}) xs\n"
                          for k in range(8))


def group(number: int) -> str:
    """Twenty lines. Every group uses the first of its ten, and that one the first of all."""
    used = number - number % 10 if number % 10 else 0
    earlier = f"weight{used} Leaf{used}" if number else "base1 0"
    return f"""
data Tree{number} := Leaf{number} | Node{number} (left : Tree{number}) (label : Nat) (right : Tree{number})

-- The sum of the labels.
def weight{number} (tree : Tree{number}) : Nat :=
  case tree
  | Leaf{number} -> {earlier}
  | Node{number} left label right -> weight{number} left + label + weight{number} right

def labels{number} (tree : Tree{number}) : List Nat :=
  case tree
  | Leaf{number} -> []
  | Node{number} left label right -> labels{number} left ++ (label + 0) :: labels{number} right

def clamp{number} (limit n : Nat) : Nat := if n <= limit then n else limit + 0

def shifts{number} (a b : Nat) (small : a <= b) : a + {number} <= b + {number} + 0 := by arith

def empty{number} : length (labels{number} Leaf{number}) == 0 := refl

"""


class Editor:
    def __init__(self, henk: str, folder: Path, text: str) -> None:
        self.server = subprocess.Popen([henk, "lsp", "--no-cache"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.text, self.count, self.uri = text, 0, (folder / "Main.hk").as_uri()
        self.request("initialize", {"capabilities": {}, "rootUri": folder.as_uri()})
        document = {"uri": self.uri, "languageId": "henk", "version": self.count, "text": text}
        self.send({"method": "textDocument/didOpen", "params": {"textDocument": document}})

    def send(self, message: Json) -> None:
        assert self.server.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def receive(self, is_wanted: Callable[[Json], bool]) -> Json:
        assert self.server.stdout
        while True:
            length = int(self.server.stdout.readline().split(b":")[1])
            message: Json = json.loads(self.server.stdout.read(length + 2))
            if is_wanted(message):
                return message

    def request(self, method: str, params: Json) -> Any:
        self.count += 1
        self.send({"id": self.count, "method": method, "params": params})
        return self.receive(lambda message: message.get("id") == self.count)["result"]

    def position(self, offset: int) -> Json:
        return {"line": self.text.count("\n", 0, offset), "character": offset - self.text.rfind("\n", 0, offset) - 1}

    def ask(self, method: str, offset: int) -> Any:
        return self.request(f"textDocument/{method}", {"textDocument": {"uri": self.uri}, "position": self.position(offset)})

    def diagnostics(self) -> Any:
        return self.receive(lambda message: message.get("params", {}).get("version") == self.count)["params"]["diagnostics"]

    def edit(self, start: int, end: int, new: str) -> Any:
        self.count += 1
        change = {"range": {"start": self.position(start), "end": self.position(end)}, "text": new}
        self.text = self.text[:start] + new + self.text[end:]
        params = {"textDocument": {"uri": self.uri, "version": self.count}, "contentChanges": [change]}
        self.send({"method": "textDocument/didChange", "params": params})
        return self.diagnostics()

    def megabytes(self) -> float:
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.server.pid)])) / 1024


def keys(editor: Editor) -> Iterator[tuple[int, int, str]]:
    """Goes to some place in a body, types a term there key by key, and deletes it again."""
    chance = random.Random(19)
    while True:
        anchor = chance.choice(["-> weight", "left ++ (label + 0", "else limit + 0", "+ 0 := by"])
        start = editor.text.index(anchor, editor.text.index(f"data Tree{chance.randrange(GROUPS)} "))
        start += {"-> weight": 2, "+ 0 := by": 3}.get(anchor, len(anchor))
        term = f"min 2 (pred {chance.randrange(1000)})"
        term = f" {term} +" if anchor == "-> weight" else f" + {term}"
        yield from ((start + at, start + at, key) for at, key in enumerate(term))
        yield start, start + len(term), ""


def timed(times: list[float], work: Callable[..., Any], *arguments: Any) -> Any:
    start = time.perf_counter()
    result = work(*arguments)
    times.append(1000 * (time.perf_counter() - start))
    return result


def main(henk: str, edits: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, text = Path(name).resolve(), "import Lib/M1\n" + IMPORTS + "".join(map(group, range(GROUPS)))
        (folder / "Lib").mkdir()
        for path, contents in [("henk.toml", ""), ("Main.hk", text), *((f"Lib/M{n}.hk", module(n)) for n in range(1, MODULES))]:
            (folder / path).write_text(contents)
        times: dict[str, list[float]] = {"first check": [], "edit to diagnostics": [], "hover": [], "completion": []}
        editor, memory = Editor(henk, folder, text), []
        assert timed(times["first check"], editor.diagnostics) == []
        for count, (start, end, new) in zip(range(edits), keys(editor)):
            problems = timed(times["edit to diagnostics"], editor.edit, start, end, new)
            assert new or not problems, problems
            if count % 5 == 0:
                timed(times["completion"], editor.ask, "completion", start + len(new))
                answer = timed(times["hover"], editor.ask, "hover", editor.text.rindex("def ", 0, start) + 5)
                assert answer or any(problem["code"] == "syntax" for problem in problems), problems
            if (count + 1) % (edits // 5) == 0:
                memory.append(editor.megabytes())
        editor.server.kill()
    print(f"A module of {text.count(chr(10))} lines that depends on {MODULES - 1} others, and {edits} edits:")
    for what, goal in [("first check", None), ("edit to diagnostics", 50), ("hover", 20), ("completion", 20)]:
        ordered = sorted(times[what])
        median, high = ordered[len(ordered) // 2], ordered[len(ordered) * 95 // 100]
        verdict = f"  95th percentile {high:6.1f} ms, {'under' if high < goal else 'NOT under'} {goal}" if goal else ""
        print(f"  {what:20} median {median:7.1f} ms{verdict}")
    print("  megabytes after each fifth of the edits: " + ", ".join(f"{size:.0f}" for size in memory))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 5000)
