//! What holds for every well-typed term, tried on generated ones.

use crate::support::generate::{Generator, normal_value};
use crate::support::{Scratch, run};

const PROGRAMS: u64 = 120;

/// A store of the programs `Made/p0`, `Made/p1`…, and the normaliser's value for each, a line each.
fn programs() -> (Scratch, String) {
    let scratch = Scratch::store(&[]);
    let values = (0..PROGRAMS).map(|seed| {
        scratch.write(&format!("Made/p{seed}"), Generator::new(seed).program());
        normal_value(&scratch, &format!("#Made/p{seed}")) + "\n"
    });
    let values = values.collect();
    (scratch, values)
}

fn curried_values(scratch: &Scratch) -> String {
    let run = scratch.erl(&format!(
        "Cons = fun(N) -> fun(Rest) -> [(N(fun(X) -> X + 1 end))(0) | Rest] end end,
         [io:format(\"~w~n\", [(('Made':(list_to_atom(\"p\" ++ integer_to_list(Seed)))())(Cons))([])])
          || Seed <- lists:seq(0, {PROGRAMS} - 1)]"
    ));
    format!("{}\n", run.output())
}

#[test]
fn every_way_of_running_a_program_gives_one_value() {
    let (scratch, expected) = programs();
    let distinct: std::collections::HashSet<_> = expected.lines().collect();
    assert!(distinct.len() as u64 > PROGRAMS / 2, "the programs are too much alike to show anything");

    scratch.extract(&[]);
    assert_eq!(curried_values(&scratch), expected, "the direct .beam");

    std::fs::remove_file(scratch.path("ebin/Made.beam")).unwrap();
    scratch.henk(&["extract", "--emit", "erl", "-o", "_build"]).output();
    let erlc = ["+warnings_as_errors", "-o", "ebin", "_build/Made.erl"];
    assert_eq!(run(scratch.capped("erlc").args(erlc), "").output(), "");
    assert_eq!(curried_values(&scratch), expected, "--emit erl through erlc");

    // The interpreter, on the curried module as it reads back from its text.
    scratch.henk(&["extract", "--emit", "core", "-o", "_build"]).output();
    let shown = r#"\list list (\n \rest strConcat "," (strConcat (show (n (+ 1) 0)) rest)) "]""#;
    let calls: Vec<_> = (0..PROGRAMS).map(|seed| format!(r#"write (shown p{seed}) >> write "\n""#)).collect();
    let program =
        format!("{}\ndef shown := {shown};\n{}", scratch.read("_build/Made.jvc"), calls.join(" >> "));
    scratch.write("_build/main.jvc", program);
    let interpreted = scratch.henk(&["eval", "--file", "_build/main.jvc"]);
    let lines: String = interpreted.output().lines().map(|line| line.replacen(',', "[", 1) + "\n").collect();
    assert_eq!(lines, expected, "--emit core, interpreted");
}

#[test]
fn normal_forms_read_back_and_keep_their_types() {
    let scratch = Scratch::store(&[]);
    let henk = |arguments: &[&str], term: &str| {
        scratch.henk_with_input(&[arguments, &["-"]].concat(), term).output().to_owned()
    };
    for seed in 0..60 {
        let term = Generator::new(seed).any_term();
        let (normal, ty) = (henk(&["norm"], &term), henk(&["type"], &term));
        assert_eq!(henk(&["norm"], &normal), normal, "seed {seed}");
        assert_eq!(henk(&["norm"], &henk(&["norm", "--ascii"], &term)), normal, "seed {seed}");
        assert_eq!(henk(&["norm"], &ty), henk(&["type", "--expand"], &term), "seed {seed}");
        henk(&["type"], &format!("(λ(same : {ty}) → same) ({normal})"));
    }
}

/// A long way round makes conversion stop guessing, so these are decided by its fastest evaluator.
#[test]
fn conversion_agrees_with_the_normaliser_after_long_computations() {
    let (scratch, values) = programs();
    for (seed, value) in values.lines().enumerate() {
        let mut numbers: Vec<u32> =
            value.trim_matches(['[', ']']).split(',').map(|number| number.parse().unwrap()).collect();
        for folder in ["True", "False"] {
            let text: String = numbers.iter().map(|number| format!("\\u{{{number:x}}}")).collect();
            let slow = format!("#Nat/even (#Nat/mul 100 200) #String #Made/p{seed} \"\"");
            let claim =
                format!("(λ(p : #Equ #String ({slow}) \"{text}\") → *) (#Equ/Refl #String \"{text}\")");
            scratch.write(&format!("{folder}/p{seed}"), claim);
            *numbers.last_mut().unwrap() += 1;
        }
    }
    assert_eq!(scratch.henk(&["check", "True"]).output(), format!("{PROGRAMS} terms checked, 0 failed"));
    let refuted = scratch.henk(&["check", "False"]);
    assert_eq!(refuted.fails(1, &[]).stderr.matches("type mismatch").count() as u64, PROGRAMS);
}
