//! Operators that join and split streams of chunks. None moves data between workers.

use std::collections::{BTreeMap, HashMap};

use timely::dataflow::operators::Capability;

use crate::steps::HeldRecords;
use crate::{Chunk, Chunks, Flow, Step};

/// Joins and splits streams of chunks.
pub trait Chunked<'scope, T> {
    /// Maps each chunk's value.
    ///
    /// ```
    /// use caesar_operators::{Chunked, testing};
    ///
    /// let [a, _] = testing::run(|worker| worker.chunks(3, |_| "rows").map_values(str::len));
    /// assert_eq!(a[0].1, 4);
    /// ```
    fn map_values<U: 'static>(self, logic: impl Fn(T) -> U + 'static) -> Chunks<'scope, U>;

    /// Pairs the values of the same step and chunk, as soon as both are there.
    ///
    /// ```
    /// use caesar_operators::{Chunked, testing};
    ///
    /// // 400 rows make two chunks.
    /// let [a, _] = testing::run(|worker| {
    ///     let starts = worker.chunks(400, |chunk| chunk.range().start);
    ///     starts.pair(worker.chunks(400, |chunk| chunk.range().end))
    /// });
    /// assert_eq!([a[0].1, a[1].1], [(0, 200), (200, 400)]);
    /// ```
    fn pair<U: 'static>(self, other: Chunks<'scope, U>) -> Chunks<'scope, (T, U)>;

    /// Splits each value in two.
    ///
    /// ```
    /// use caesar_operators::{Chunked, testing};
    ///
    /// let [a, _] = testing::run(|worker| {
    ///     let (tens, units) = worker.chunks(1, |_| 42).unzip(|_, n| (n / 10, n % 10));
    ///     units.pair(tens)
    /// });
    /// assert_eq!(a[0].1, (2, 4));
    /// ```
    fn unzip<U: 'static, V: 'static>(
        self,
        split: impl Fn(Chunk, T) -> (U, V) + 'static,
    ) -> (Chunks<'scope, U>, Chunks<'scope, V>);

    /// Collects a chunk's values, one from each worker, as soon as all are there. They must already
    /// have been moved to the chunk's worker.
    ///
    /// ```
    /// use caesar_operators::{Chunk, Chunked, testing};
    ///
    /// // Each of A's three workers has a value for the same chunk.
    /// let [a, _] = testing::run_on(Default::default(), [3, 1], |worker| {
    ///     let chunk = Chunk::split(1, 1, 1)[0];
    ///     let parts = worker.flow((chunk, 1 << worker.scope.index()));
    ///     parts.exchange(|(chunk, _)| chunk.worker.into()).of_all_workers()
    /// });
    /// assert_eq!(a[0].1.iter().sum::<u32>(), 0b111);
    /// ```
    fn of_all_workers(self) -> Chunks<'scope, Vec<T>>;

    /// Waits for the end of each step. Then it gives the one record that `heads` has in that step
    /// all of the step's values on this worker, in the order of their chunks.
    ///
    /// ```
    /// use caesar_operators::{Chunked, testing};
    ///
    /// let [a, _] = testing::run(|worker| {
    ///     let starts = worker.chunks(400, |chunk| chunk.start);
    ///     starts.gather_to(worker.flow("starts"))
    /// });
    /// assert_eq!(a, [("starts", vec![0, 200])]);
    /// ```
    fn gather_to<H: 'static>(self, heads: Flow<'scope, H>) -> Flow<'scope, (H, Vec<T>)>;

    /// Holds each step's chunks back until `other` has finished all earlier steps, on every worker.
    ///
    /// ```
    /// use caesar_operators::{Chunked, testing};
    ///
    /// // Step 0 has no earlier one to wait for.
    /// let [a, _] = testing::run(|worker| {
    ///     worker.chunks(1, |_| "held").after_earlier_steps_of(worker.steps(3))
    /// });
    /// assert_eq!(a[0].1, "held");
    /// ```
    fn after_earlier_steps_of<D: 'static>(self, other: Flow<'scope, D>) -> Self;
}

/// Names one chunk of a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ChunkId {
    step: Step,
    index: u32,
}

impl ChunkId {
    fn new(step: &Capability<Step>, chunk: Chunk) -> Self {
        Self {
            step: *step.time(),
            index: chunk.index,
        }
    }
}

impl<'scope, T: 'static> Chunked<'scope, T> for Chunks<'scope, T> {
    fn map_values<U: 'static>(self, logic: impl Fn(T) -> U + 'static) -> Chunks<'scope, U> {
        self.map(move |(chunk, value)| (chunk, logic(value)))
    }

    fn pair<U: 'static>(self, other: Chunks<'scope, U>) -> Chunks<'scope, (T, U)> {
        // A value waits with no capability, because its partner brings one for the same step.
        let mut lefts = HashMap::new();
        let mut rights = HashMap::new();
        self.binary(other, "pair", move |new_lefts, new_rights, mut output| {
            for (step, (chunk, left)) in new_lefts {
                let id = ChunkId::new(&step, chunk);
                if let Some(right) = rights.remove(&id) {
                    output.give(&step, (chunk, (left, right)));
                } else {
                    lefts.insert(id, left);
                }
            }
            for (step, (chunk, right)) in new_rights {
                let id = ChunkId::new(&step, chunk);
                if let Some(left) = lefts.remove(&id) {
                    output.give(&step, (chunk, (left, right)));
                } else {
                    rights.insert(id, right);
                }
            }
        })
    }

    fn unzip<U: 'static, V: 'static>(
        self,
        split: impl Fn(Chunk, T) -> (U, V) + 'static,
    ) -> (Chunks<'scope, U>, Chunks<'scope, V>) {
        let halves = self.flat_map(move |(chunk, value)| {
            let (first, second) = split(chunk, value);
            [Ok((chunk, first)), Err((chunk, second))]
        });
        halves.ok_err(|half| half)
    }

    fn of_all_workers(self) -> Chunks<'scope, Vec<T>> {
        let workers = self.scope().peers();
        let mut incomplete = HashMap::<ChunkId, Vec<T>>::new();
        self.unary("of all workers", move |_| {
            move |input, mut output| {
                for (step, (chunk, value)) in input {
                    let id = ChunkId::new(&step, chunk);
                    let mut values = incomplete.remove(&id).unwrap_or_default();
                    values.push(value);
                    if values.len() == workers {
                        output.give(&step, (chunk, values));
                    } else {
                        incomplete.insert(id, values);
                    }
                }
            }
        })
    }

    fn gather_to<H: 'static>(self, heads: Flow<'scope, H>) -> Flow<'scope, (H, Vec<T>)> {
        let mut waiting = HeldRecords::new();
        let mut values_by_step = HashMap::<Step, BTreeMap<u32, T>>::new();
        heads.binary_frontier(
            self,
            "gather",
            move |heads, chunks, frontier, mut output| {
                for (step, head) in heads {
                    waiting.insert(step, head);
                }
                for (step, (chunk, value)) in chunks {
                    let values = values_by_step.entry(*step.time()).or_default();
                    values.insert(chunk.index, value);
                }
                while let Some((step, head)) = waiting.pop_ready(frontier) {
                    let values = values_by_step.remove(step.time()).unwrap_or_default();
                    output.give(&step, (head, values.into_values().collect()));
                }
            },
        )
    }

    fn after_earlier_steps_of<D: 'static>(self, other: Flow<'scope, D>) -> Self {
        let mut held: Vec<(Capability<Step>, (Chunk, T))> = Vec::new();
        let name = "after earlier steps";
        self.binary_frontier(other, name, move |chunks, _, frontier, mut output| {
            held.extend(chunks);
            for (step, chunk) in held.extract_if(.., |(step, _)| !frontier.less_than(step.time())) {
                output.give(&step, chunk);
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::rc::Rc;

    use super::*;
    use crate::{Compute, Stage, testing};

    #[test]
    fn held_chunks_wait_for_earlier_steps_and_not_for_their_own() {
        let [seen, _] = testing::run(|worker| {
            let finished = Rc::new(Cell::new(0));
            let counter = finished.clone();
            // Computations take turns, and what each lets go goes all the way before the next.
            let slow = worker
                .steps(4)
                .compute(&worker.cx, Stage::Share, move |_, _, _| {
                    counter.set(counter.get() + 1);
                    Ok(())
                });
            let chunks = worker.steps(4).map(|step| (Chunk::split(1, 1, 1)[0], step));
            let released = chunks.after_earlier_steps_of(slow);
            released.map(move |(_, step)| (step, finished.get()))
        });
        assert_eq!(seen, [(0, 0), (1, 1), (2, 2), (3, 3)]);
    }
}
