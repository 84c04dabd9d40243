//! From what the partial evaluator wrote to what a programmer would have.

mod loops;
mod prune;
mod recurrences;
mod simplify;
mod sink;
mod switch;
mod thread;

use super::residual::{Body, Operation};
pub use prune::body as prune;
pub use recurrences::Typing;
use sink::Recursion;

/// Each round may uncover work for the next, as a closed form does for the loop around it.
const MOST_ROUNDS: usize = 4;

/// Afterwards nothing is dead, and no two binders are the same variable.
pub fn function(body: Body, typing: Typing) -> Body {
    function_with(body, typing, |_| false)
}

/// `rewrite` gets a body with loops once they have their last form, and tells whether it has changed it. What it
/// writes stays in its order.
pub fn function_with(mut body: Body, typing: Typing, rewrite: impl FnOnce(&mut Body) -> bool) -> Body {
    prune(&mut body);
    if body.block.steps.iter().all(|(_, operation)| operation.is_simple()) {
        return body;
    }
    body = simplify_fully(body, Recursion::Stays);
    let mut has_loops = false;
    body.block.visit(&mut |_, operation| has_loops |= matches!(operation, Operation::Function(..)));
    if has_loops {
        body = repeat(body, Recursion::Stays, |body| recurrences::solve(body, typing));
        body = repeat(body, Recursion::Stays, recurrences::iterate);
        body = simplify_fully(body, Recursion::Sinks);
        for pass in [loops::unbox, loops::narrow, loops::accumulate] {
            body = repeat(body, Recursion::Sinks, pass);
        }
        if rewrite(&mut body) {
            thread::body(&mut body);
            body = simplify::body(&body).0;
            prune(&mut body);
        }
    }
    if switch::body(&mut body) {
        prune(&mut body);
    }
    body
}

fn repeat(mut body: Body, recursion: Recursion, pass: impl Fn(&mut Body) -> bool) -> Body {
    for _ in 0..MOST_ROUNDS {
        if !pass(&mut body) {
            break;
        }
        body = simplify_fully(simplify::body(&body).0, recursion);
    }
    body
}

fn simplify_fully(mut body: Body, recursion: Recursion) -> Body {
    for _ in 0..MOST_ROUNDS {
        prune(&mut body);
        sink::body(&mut body, recursion);
        let has_threaded = thread::body(&mut body);
        let has_simplified;
        (body, has_simplified) = simplify::body(&body);
        if !has_threaded && !has_simplified {
            break;
        }
    }
    prune(&mut body);
    body
}
