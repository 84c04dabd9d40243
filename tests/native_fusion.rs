//! Loops that test a list as they walk it, against the same functions with the test before them.

use crate::support::{HENK, Scratch, run};

/// Every list of up to four of some good and bad elements, with each good and bad end.
const CALLS: &str = "
    Lists = fun Lists(0, _) -> [[], tail, 7]; Lists(N, Xs) -> Lists(0, Xs) ++ [[X | T] || X <- Xs, T <- Lists(N - 1, Xs)] end,
    Numbers = Lists(4, [0, 2, 5, -1, 2.0]), Short = Lists(2, [0, 2, -1, a]),
    Calls = [{total, [Xs]} || Xs <- Numbers]
        ++ [{F, [Xs, N]} || F <- [largest, has, skip, judge, nth, everyOther, backwards, twice, refilled], Xs <- Numbers, N <- [0, 2, x]]
        ++ [{F, [Xs, Ys, 1]} || F <- [dot, onto], Xs <- Short, Ys <- Short]
        ++ [{area, [Xs]} || Xs <- Lists(3, ['Dot', {'Box', 2, 3}, {'Box', 2, -3}, {'Box', 2}])]
        ++ [{rows, [Xs]} || Xs <- Lists(3, [[], [1, 2], [1 | 2], [-1]])],
    Try = fun(M, F, Arguments) ->
        try apply(M, F, Arguments) catch error:Why:Stack -> [{M, In, Given, _} | _] = Stack, {Why, In, Given} end
    end,
    Outcomes = [{Call, Try(walks_api, F, As), Try(plain_walks_api, F, As)} || {F, As} = Call <- Calls],
    {'EXIT', {badarg, _}} = (catch walks_api:applied(fun(X) -> put(called, X), X end, [1, a])),
    io:write({[Wrong || {_, Fused, Plain} = Wrong <- Outcomes, Fused =/= Plain], get(called),
              lists:usort([Fused || {{judge, _}, Fused, _} <- Outcomes, is_atom(Fused)])})";

#[test]
fn the_same_calls_are_refused_and_the_others_give_the_same() {
    let scratch = Scratch::store(&[("Walks.hk", include_str!("native_fusion/Walks.hk"))]);
    let plain = ["extract", "-o", "ebin", "--prefix", "plain_"];
    run(scratch.command(HENK).env("HENK_OPTIMISER", "off").args(plain), "").output();
    scratch.extract(&[]);
    assert_eq!(scratch.erl(CALLS).output(), "{[],undefined,[accepted,refused]}");

    scratch.henk(&["extract", "-o", "src", "--emit", "erl"]).output();
    let text = scratch.read("src/walks_api.erl");
    for name in ["total", "largest", "has", "skip", "nth", "dot", "area", "rows"] {
        let export = text.split_once(&format!("\n{name}(")).unwrap().1.split_once(".\n").unwrap().0;
        assert!(export.contains("refused ->"), "{name} tests its list beforehand: {export}");
    }
}
