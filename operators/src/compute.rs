//! Operators that map records with a function that can fail.

use std::cell::Cell;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

use caesar_crypto::ot::Nonce;
use timely::dataflow::operators::Capability;

use crate::nonce::WorkerNonces;
use crate::{Chunk, Chunks, Context, Fault, Flow, Keys, Stage, Step};

/// Work that is shorter than this does not wait for a slot: it holds the link up for less time than
/// the wait would cost, which is a pass of timely's progress tracking for each operator downstream.
const QUICK_WORK: Duration = Duration::from_millis(1);

/// Runs the cryptography of a stage.
///
/// ```
/// use caesar_operators::{Compute, Stage, testing};
///
/// let [a, _] = testing::run(|worker| {
///     let numbers = worker.flow(7).try_map(&worker.cx, |number| Ok(number + 1));
///     numbers.compute(&worker.cx, Stage::Gradient, |_keys, _step, number| Ok(number * number))
/// });
/// assert_eq!(a, [64]);
/// ```
pub trait Compute<'scope, D> {
    /// Maps records one at a time, and charges the time to `stage`. Long work waits until the worker
    /// has nothing quicker to do: see [`Context::step_or_park`]. A failure raises a fault.
    fn compute<R: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        logic: impl FnMut(&Keys, Step, D) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R>;

    /// Maps records at once, for work that is too quick to queue or to time. A failure raises a
    /// fault.
    fn try_map<R: 'static>(
        self,
        cx: &Context,
        logic: impl FnMut(D) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R>;
}

impl<'scope, D: 'static> Compute<'scope, D> for Flow<'scope, D> {
    fn compute<R: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        mut logic: impl FnMut(&Keys, Step, D) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R> {
        let cx = cx.clone();
        self.unary(stage.name(), move |activator| {
            let operator = cx.compute_queue.register(activator);
            // In the order of their steps, and within a step in the order of their arrival.
            let mut queue = VecDeque::<(Capability<Step>, D)>::new();
            // An operator's records are alike, so the last one's time foretells the next one's.
            let was_quick = Cell::new(false);
            move |input, mut output| {
                let mut run = |capability: Capability<Step>, record| {
                    let start = Instant::now();
                    let result = cx.timed(stage, || logic(&cx.keys, *capability.time(), record));
                    was_quick.set(start.elapsed() < QUICK_WORK);
                    match result {
                        Ok(result) => output.give(&capability, result),
                        Err(fault) => cx.fail(fault, capability),
                    }
                };
                for (capability, record) in input {
                    if was_quick.get() && queue.is_empty() {
                        run(capability, record);
                        continue;
                    }
                    let step = *capability.time();
                    let position = queue.partition_point(|(other, _)| *other.time() <= step);
                    queue.insert(position, (capability, record));
                    cx.compute_queue.request(operator, step, stage);
                }
                if cx.compute_queue.take(operator) {
                    let (capability, record) = queue.pop_front().expect("each slot has its record");
                    run(capability, record);
                }
            }
        })
    }

    fn try_map<R: 'static>(
        self,
        cx: &Context,
        mut logic: impl FnMut(D) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R> {
        let cx = cx.clone();
        self.unary("try map", |_| {
            move |input, mut output| {
                for (capability, record) in input {
                    match logic(record) {
                        Ok(result) => output.give(&capability, result),
                        Err(fault) => cx.fail(fault, capability),
                    }
                }
            }
        })
    }
}

impl<'scope, T: 'static> Chunks<'scope, T> {
    /// As [`Compute::compute`], and each result stays with its chunk.
    pub(crate) fn compute_chunks<U: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        logic: impl Fn(&Keys, Step, Chunk, T) -> Result<U, Fault> + 'static,
    ) -> Chunks<'scope, U> {
        self.compute(cx, stage, move |keys, step, (chunk, value)| {
            Ok((chunk, logic(keys, step, chunk, value)?))
        })
    }

    /// As [`compute_chunks`](Self::compute_chunks), for work that makes oblivious transfers.
    pub(crate) fn compute_with_nonce<U: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        logic: impl Fn(&Keys, Nonce, T) -> Result<U, Fault> + 'static,
    ) -> Chunks<'scope, U> {
        let nonces = WorkerNonces::new(self.scope());
        self.compute_chunks(cx, stage, move |keys, step, chunk, value| {
            logic(keys, nonces.of(step, chunk), value)
        })
    }
}
