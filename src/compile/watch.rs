//! Lets the memory limit and cancellation stop the parts of a compilation that run no kernel.

use crate::kernel::Stop;
use crate::store::Store;

/// Asking costs a system call, and a step is about the work of one node.
const STEPS_BETWEEN_QUESTIONS: usize = 1 << 14;

/// What a definition costs beside its nodes. Its own kernel is too short-lived to ask.
pub const STEPS_FOR_DEFINITION: usize = 1 << 8;

pub struct Watch {
    ask: Box<dyn Fn() -> Result<(), Stop>>,
    steps: usize,
    verdict: Result<(), Stop>,
}

impl Watch {
    pub fn new(store: &Store) -> Self {
        Self { ask: Box::new(store.watch()), steps: 0, verdict: Ok(()) }
    }

    /// Takes over the failure of another watch.
    pub fn stop(&mut self, stop: Stop) {
        self.verdict = Err(stop);
    }

    /// Once it has failed it always does, so work that cannot return a `Stop` may leave it here.
    pub fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps >= STEPS_BETWEEN_QUESTIONS && self.verdict.is_ok() {
            (self.steps, self.verdict) = (0, (self.ask)());
        }
        self.verdict
    }
}

/// The second time round the term has been erased and lowered already, so no kernel runs for long.
#[test]
fn cancellation_stops_both_compilers() {
    use super::{Curried, Export, native::Native};

    let empty = tempfile::tempdir().unwrap();
    let options = crate::store::Options { roots: vec![empty.path().into()], ..Default::default() };
    let store = Store::open(options).unwrap();
    let text = format!("λ(f : #Nat → #Nat) → λ(n : #Nat) → {}n{}", "f (".repeat(9000), ")".repeat(9000));
    let item = store.term(crate::base::encoding::read(text.as_bytes(), "<term>").unwrap()).unwrap();
    let (exports, curried, native) =
        ([Export { name: "f".into(), item }], Curried::new(&store), Native::new(&store));
    let failures = || {
        [curried.module("m".into(), &exports).err(), native.module("m".into(), &exports).err()]
            .map(|failure| failure.map(|it| it.message.starts_with("interrupted")))
    };
    assert_eq!(failures(), [None, None]);
    store.options().monitor.interrupted.store(true, std::sync::atomic::Ordering::Relaxed);
    assert_eq!(failures(), [Some(true), Some(true)]);
}
