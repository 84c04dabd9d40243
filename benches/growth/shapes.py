"""The files of a store for each shape of project, at a usual size times a scale."""

HEADER = "import Std/Bool\nimport Std/List\nimport Std/Nat\n"


def definitions(scale: int) -> dict[str, str]:
    return {"M.hk": HEADER + "".join(f"def f{i} (x : Nat) : Nat := add x {i}\n" for i in range(2000 * scale))}


def modules(scale: int) -> dict[str, str]:
    """Each calls the one before it."""
    return {"P/M0.hk": HEADER + "def f0 (x : Nat) : Nat := x\n"} | {
        f"P/M{i}.hk": f"import P/M{i - 1}\n{HEADER}def f{i} (x : Nat) : Nat := case x | Zero -> {i} | Succ k -> f{i - 1} k\n"
        for i in range(1, 100 * scale)}


def fields(scale: int) -> dict[str, str]:
    return {"M.hk": HEADER + "record R : Type :=" + "".join(f" (x{i} : Nat)" for i in range(60 * scale)) + "\n"}


def constructors(scale: int) -> dict[str, str]:
    names = [f"C{i}" for i in range(60 * scale)]
    data = "data T : Type :=" + "".join(f" ({name} : T)" for name in names)
    rows = "".join(f" | ({name}, {name}) -> True" for name in names)
    return {"M.hk": f"{HEADER}{data}\ndef same (a b : T) : Bool := case (a, b){rows} | _ -> False\n"}


def rules(scale: int) -> dict[str, str]:
    """Each branch tests two fields of its own."""
    count = 3 * scale
    rows = "".join(f"  | Flags {'_ _ ' * i}True True {'_ _ ' * (count - 1 - i)}-> {i + 1}\n" for i in range(count))
    return {"M.hk": HEADER + f"data F : Type := (Flags : {'Bool -> ' * 2 * count}F)\ndef rule (f : F) : Nat :=\n  case f\n{rows}  | _ -> 0\n"}


def text(scale: int) -> dict[str, str]:
    return {"M.hk": HEADER + f'def text : List Nat := "{"ten chars " * 1000 * scale}"\n'}


SHAPES = [definitions, modules, fields, constructors, rules, text]
