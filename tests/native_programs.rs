//! Generated programs have the same value in the normaliser, the curried module and the native one.

use crate::support::generate::{Generator, normal_value};
use crate::support::{Scratch, seeds};

const PROGRAMS: usize = 40;
const DEFINITIONS: usize = 6;

/// The same arguments as terms and in Erlang.
const TERMS: &str = r#"5 "\u{2}\u{0}\u{7}" (\(n : #Nat/@) -> #Nat/mod (#Nat/add n 3) 7)"#;
const CALLS: &str = r#"
    Church = fun(N) -> fun(S) -> fun(Z) -> lists:foldl(fun(_, X) -> S(X) end, Z, lists:seq(1, N)) end end end,
    Number = fun(N) -> (N(fun(X) -> X + 1 end))(0) end,
    List = fun(C) -> fun(Nil) -> lists:foldr(fun(X, R) -> (C(Church(X)))(R) end, Nil, [2, 0, 7]) end end,
    Change = fun(N) -> (N + 3) rem 7 end,
    Curried = fun(Name) ->
        Result = (((apply('Made', Name, []))(Church(5)))(List))(fun(N) -> Church(Change(Number(N))) end),
        (Result(fun(X) -> fun(Rest) -> [Number(X) | Rest] end end))([])
    end,
    Native = fun(Name) -> apply(made_api, Name, [5, [2, 0, 7], Change]) end"#;

#[test]
fn generated_programs_agree() {
    for seed in seeds() {
        let (scratch, mut generator) = (Scratch::store(&[]), Generator::new(seed));
        for _ in 0..DEFINITIONS {
            let (name, text) = generator.definition();
            scratch.write(&name, text);
        }
        for index in 0..PROGRAMS {
            scratch.write(&format!("Made/p{index}"), generator.open_program());
        }
        scratch.extract(&[]);
        let run = scratch.erl(&format!(
            r#"{CALLS}, [begin Name = list_to_atom("p" ++ integer_to_list(I)), io:format("~w ~w~n", [Curried(Name), Native(Name)]) end
                         || I <- lists:seq(0, {PROGRAMS} - 1)]"#
        ));
        assert_eq!(run.output().lines().count(), PROGRAMS);
        for (index, line) in run.output().lines().enumerate() {
            let (term, source) =
                (format!("(#Made/p{index} {TERMS})"), scratch.read(&format!("Made/p{index}")));
            let expected = normal_value(&scratch, &term);
            assert_eq!(line, format!("{expected} {expected}"), "seed {seed}: {source}");
            let shown = format!("#List/map #Nat/@ (#Maybe/@ #Nat/@) (#Maybe/Just #Nat/@) {term}");
            let evaluated = scratch.henk(&["eval", &shown]).output().replace("Just ", "").replace(' ', "");
            assert_eq!(evaluated, expected, "seed {seed}: {source}");
        }
    }
}
