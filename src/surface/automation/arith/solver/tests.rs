//! The solver alone. Each model is evaluated, and each certificate is checked as `Std/Arith` would check it.

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Signed;

use super::{Certificate, Formula, Linear, Shape, Steps, Verdict, certificate, solve};

fn form(coefficients: &[i64], constant: i64) -> Linear {
    let terms = coefficients.iter().enumerate();
    terms.fold(Linear::constant(constant), |sum, (at, factor)| {
        sum.plus_times(&(*factor).into(), &Linear::variable(at))
    })
}

fn between(least: i64, coefficients: &[i64], most: i64) -> Formula {
    Formula::non_negative(form(coefficients, -least))
        .and(&Formula::non_negative(form(coefficients, -most - 1).complement()))
}

fn refutes(certificate: &Certificate, stack: &[Formula]) -> bool {
    let fact = |index: &usize| stack[stack.len() - 1 - index].shape();
    let (sides, cases) = match certificate {
        Certificate::Contradiction { multiples, constant } => {
            let sum =
                multiples.iter().fold(Linear::constant(constant.clone()), |sum, (factor, index)| match fact(
                    index,
                ) {
                    Shape::NonNegative(form) if factor.is_positive() => sum.plus_times(factor, form),
                    _ => sum,
                });
            return !constant.is_negative() && sum == Linear::constant(-1);
        }
        Certificate::Product(..) => return false,
        Certificate::Split(form, cases) => {
            ([form.clone(), form.complement()].map(Formula::non_negative), cases)
        }
        Certificate::Cases(index, cases) => match fact(index) {
            Shape::Or(first, second) => ([first.clone(), second.clone()], cases),
            _ => return false,
        },
    };
    sides.iter().zip(cases.iter()).all(|(side, case)| {
        let mut stack = stack.to_vec();
        side.push_onto(&mut stack);
        refutes(case, &stack)
    })
}

fn is_satisfiable(facts: &[Formula], variables: usize) -> bool {
    let Ok(verdict) = solve(facts, variables, &mut Steps(20_000_000)) else { panic!("out of steps") };
    match verdict {
        Verdict::Satisfied(values) => {
            assert!(facts.iter().all(|fact| fact.holds(&values)));
            true
        }
        Verdict::Unsatisfiable(refutation) => {
            let used: Vec<_> = facts.iter().filter(|fact| refutation.uses(fact)).cloned().collect();
            let mut stack = Vec::new();
            used.iter().rev().for_each(|fact| fact.push_onto(&mut stack));
            assert!(refutes(&certificate(&refutation, &used), &stack));
            false
        }
    }
}

#[test]
fn real_solutions_with_no_integer_among_them() {
    assert!(!is_satisfiable(&[between(27, &[11, 13], 45), between(-10, &[7, -9], 4)], 2));
    assert!(!is_satisfiable(&[between(1, &[6, 10, 0], 1)], 3));
    // Unbounded along (1, 1, 1), so branching on single variables would never end.
    let prism =
        [form(&[3, -3, 0], -1), form(&[-2, 3, -1], 0), form(&[-2, 1, 1], 1)].map(Formula::non_negative);
    assert!(!is_satisfiable(&prism, 3));
}

#[test]
fn equalities_without_a_unit_coefficient() {
    let sum = |total| between(total, &[1_000_003, 999_983], total);
    let naturals =
        Formula::non_negative(Linear::variable(0)).and(&Formula::non_negative(Linear::variable(1)));
    let frobenius = 1_000_003 * 999_983 - 1_000_003 - 999_983;
    assert!(!is_satisfiable(&[sum(frobenius), naturals.clone()], 2));
    assert!(is_satisfiable(&[sum(frobenius + 1), naturals], 2));
}

#[test]
fn the_steps_are_bounded() {
    assert!(solve(&[between(27, &[11, 13], 45), between(-10, &[7, -9], 4)], 2, &mut Steps(50)).is_err());
}

fn random(draw: &mut Rng, variables: usize, size: i64, depth: u32) -> Formula {
    let coefficients: Vec<_> =
        (0..variables).map(|_| if draw.u8(..4) == 0 { 0 } else { draw.i64(-size..=size) }).collect();
    let least = draw.i64(-3 * size..=3 * size);
    match draw.u8(..if depth == 0 { 3 } else { 4 }) {
        0 | 1 => Formula::non_negative(form(&coefficients, least)),
        2 => between(least, &coefficients, least + draw.i64(0..=size)),
        _ => random(draw, variables, size, depth - 1).or(&random(draw, variables, size, depth - 1)),
    }
}

#[test]
fn random_systems_get_a_model_or_a_certificate() {
    let (mut draw, mut satisfiable) = (Rng::with_seed(16), 0);
    for _ in 0..1500 {
        let (variables, size) = (draw.usize(1..=4), [2, 5, 12][draw.usize(..3)]);
        let facts: Vec<_> = (0..draw.usize(2..=6)).map(|_| random(&mut draw, variables, size, 2)).collect();
        satisfiable += usize::from(is_satisfiable(&facts, variables));
    }
    assert!((300..1200).contains(&satisfiable), "{satisfiable}");
}

#[test]
fn values_beyond_a_machine_word() {
    let huge = BigInt::from(10).pow(40);
    let scaled = Linear::variable(0).scaled(&huge).minus(&Linear::constant(1));
    let below = Linear::constant(&huge - 1).minus(&Linear::variable(0).scaled(&huge));
    assert!(!is_satisfiable(&[scaled, below].map(Formula::non_negative), 1));
}
