//! Each operation on vectors, held as an integer and as a bitstring, against Erlang's own bit syntax.

use super::on;
use crate::support::Scratch;

/// Sail on the vectors `a` and `b` of `'n` bits and an index `i`, its type, and the same in Erlang. There `X` and `Y`
/// are the unsigned values, and `S` is the signed value of `a`.
const OPERATIONS: [(&str, &str, &str); 25] = [
    ("a + b", "bits('n)", "<<(X + Y):N>>"),
    ("a - b", "bits('n)", "<<(X - Y):N>>"),
    ("a + i - 70", "bits('n)", "<<(X + I - 70):N>>"),
    ("(a & b) | ~(a ^ b)", "bits('n)", "<<((X band Y) bor bnot (X bxor Y)):N>>"),
    ("a << (3 * i)", "bits('n)", "<<(X bsl (3 * I)):N>>"),
    ("a << (2 ^ 70)", "bits('n)", "<<0:N>>"),
    ("a >> (3 * i)", "bits('n)", "<<(X bsr (3 * I)):N>>"),
    ("sail_arith_shiftright(a, 3 * i)", "bits('n)", "<<(S bsr (3 * I)):N>>"),
    ("a @ 0b101 @ b", "bits(2 * 'n + 3)", "<<X:N, 5:3, Y:N>>"),
    ("(a == b, a != a)", "(bool, bool)", "{X =:= Y, false}"),
    ("(unsigned(a), signed(a), length(a))", "(int, int, int)", "{X, S, N}"),
    ("zero_extend(a)", "bits('n + 3)", "<<X:(N + 3)>>"),
    ("sign_extend(a)", "bits('n + 3)", "<<S:(N + 3)>>"),
    ("[a[i], bitone]", "bits(2)", "<<(X bsr I):1, 1:1>>"),
    ("a['n - 1 .. i]", "{'m. bits('m)}", "<<(X bsr I):(N - I)>>"),
    ("(truncate(a, i), truncateLSB(a, i))", "{'m. (bits('m), bits('m))}", "{<<X:I>>, <<(X bsr (N - I)):I>>}"),
    ("[a with i = b[0]]", "bits('n)", "<<(X bsr (I + 1)):(N - I - 1), Y:1, X:I>>"),
    ("{ var c = a; c[i .. 0] = b[i .. 0]; c }", "bits('n)", "<<(X bsr (I + 1)):(N - I - 1), Y:(I + 1)>>"),
    (
        "match a { 0b1 @ rest => rest, rest @ _ : bit => rest }",
        "bits('n - 1)",
        "<<(if S < 0 -> X; true -> X bsr 1 end):(N - 1)>>",
    ),
    ("get_slice_int('n, signed(a), i) ^ ones()", "bits('n)", "<<(bnot (S bsr I)):N>>"),
    ("replicate_bits(a, 2)", "bits(2 * 'n)", "<<X:N, X:N>>"),
    ("count_leading_zeros(a)", "int", "length([K || K <- lists:seq(0, N - 1), X bsr K =:= 0])"),
    (
        "(signed(a) / 8, signed(a) % 8, signed(a) % 7)",
        "(int, int, int)",
        "{S bsr 3, S band 7, (S rem 7 + 7) rem 7}",
    ),
    (
        "{ let d = 2 * i - 5; (signed(a) / d, signed(a) % d) }",
        "(int, int)",
        "(fun(D) -> R = (S rem D + abs(D)) rem abs(D), {(S - R) div D, R} end)(2 * I - 5)",
    ),
    ("(tdiv_int(signed(a), -3), tmod_int(signed(a), -3))", "(int, int)", "{S div -3, S rem -3}"),
];

const WIDTHS: [&str; 6] = ["1", "8", "33", "64", "65", "'n"];

#[test]
fn each_operation_agrees_with_erlang_at_each_width() {
    let (scratch, mut text, mut expected) = (Scratch::new(), String::new(), Vec::new());
    for (number, (sail, result, erlang)) in OPERATIONS.iter().enumerate() {
        for width in WIDTHS {
            let (name, is_any) = (format!("f{number}_{}", width.replace('\'', "")), width == "'n");
            let quantifier = if is_any { "forall 'n, 'n > 0." } else { "" };
            let function =
                format!("(a : bits('n), b : bits('n), i : range(0, 'n - 1)) -> {result} = {sail}\n");
            text += &format!("function {name} {quantifier} {}", function.replace("'n", width));
            let widths = if is_any { "1, 7, 64, 130" } else { width };
            expected.push(format!("{{{name}, [{widths}], fun(N, X, Y, S, I) -> {erlang} end}}"));
        }
    }
    on(&scratch, &["extract", "-o", "ebin"], &text).output();
    scratch.validate();
    let script = format!(
        "rand:seed(exsss, 1), Any = fun(N) -> lists:nth(rand:uniform(4), [0, -1, rand:uniform(1 bsl N), rand:uniform(1 bsl N)]) end,
        [begin
            [A, B] = [<<(Any(N)):N>>, <<(Any(N)):N>>], <<X:N>> = A, <<S:N/signed>> = A, <<Y:N>> = B, I = rand:uniform(N) - 1,
            Expected = {{Name, A, B, I, Reference(N, X, Y, S, I)}}, Expected = {{Name, A, B, I, case_api:Name(A, B, I)}}
         end || {{Name, Widths, Reference}} <- [{}], N <- Widths, _ <- lists:seq(1, 20)]",
        expected.join(",")
    );
    scratch.erl(&script).output();
}
