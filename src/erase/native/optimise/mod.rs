//! From what the partial evaluator wrote to what a programmer would have.

mod loops;
mod prune;
mod recurrences;
mod simplify;
mod sink;
mod thread;

use super::residual::{Body, Operation};
use sink::Recursion;

/// Each round may uncover work for the next, as a closed form does for the loop around it.
const MOST_ROUNDS: usize = 4;

/// Afterwards nothing is dead, and no two binders are the same variable.
pub fn function(mut body: Body) -> Body {
    prune::body(&mut body);
    if body.block.steps.iter().all(|(_, operation)| operation.is_simple()) {
        return body;
    }
    body = settle(body, Recursion::Stays);
    let mut has_loops = false;
    body.block.visit(&mut |_, operation| has_loops |= matches!(operation, Operation::Function(..)));
    if has_loops {
        body = repeat(body, Recursion::Stays, recurrences::solve);
        body = repeat(body, Recursion::Stays, recurrences::iterate);
        body = settle(body, Recursion::Sinks);
        body = repeat(body, Recursion::Sinks, loops::unbox);
        body = repeat(body, Recursion::Sinks, loops::narrow);
        body = repeat(body, Recursion::Sinks, loops::accumulate);
    }
    body
}

fn repeat(mut body: Body, recursion: Recursion, pass: fn(&mut Body) -> bool) -> Body {
    for _ in 0..MOST_ROUNDS {
        if !pass(&mut body) {
            break;
        }
        body = settle(simplify::body(&body).0, recursion);
    }
    body
}

fn settle(mut body: Body, recursion: Recursion) -> Body {
    for _ in 0..MOST_ROUNDS {
        prune::body(&mut body);
        sink::body(&mut body, recursion);
        let has_threaded = thread::body(&mut body);
        let has_simplified;
        (body, has_simplified) = simplify::body(&body);
        if !has_threaded && !has_simplified {
            break;
        }
    }
    prune::body(&mut body);
    body
}
