//! Operators that join and split streams of chunks. None moves data between workers.

use std::collections::{BTreeMap, HashMap};

use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{InputCapability, OkErr, Operator};

use crate::steps::{HeldRecords, step_of};
use crate::{Chunk, Chunks, Flow, Step};

/// Joins and splits streams of chunks.
pub trait Chunked<'scope, T> {
    /// Maps each chunk's value.
    //EX map_values
    fn map_values<U: 'static>(self, logic: impl Fn(T) -> U + 'static) -> Chunks<'scope, U>;

    /// Pairs the values of the same step and chunk, as soon as both are there.
    //EX pair
    fn pair<U: 'static>(self, other: Chunks<'scope, U>) -> Chunks<'scope, (T, U)>;

    /// Splits each value in two.
    //EX unzip
    fn unzip<U: 'static, V: 'static>(
        self,
        split: impl Fn(Chunk, T) -> (U, V) + 'static,
    ) -> (Chunks<'scope, U>, Chunks<'scope, V>);

    /// Collects a chunk's values, one from each worker, as soon as all are there. They must already
    /// have been moved to the chunk's worker.
    //EX of_all_workers
    fn of_all_workers(self) -> Chunks<'scope, Vec<T>>;

    /// Waits for the end of each step. Then it gives the one record that `heads` has in that step
    /// all of the step's values on this worker, in the order of their chunks.
    //EX gather_to
    fn gather_to<H: 'static>(self, heads: Flow<'scope, H>) -> Flow<'scope, (H, Vec<T>)>;
}

/// Names one chunk of a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ChunkId {
    step: Step,
    index: u32,
}

impl ChunkId {
    fn new(time: &InputCapability<Step>, chunk: Chunk) -> Self {
        Self {
            step: step_of(time),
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
        self.binary(other, Pipeline, Pipeline, "pair", |_, _| {
            move |left_input, right_input, output| {
                left_input.for_each(|time, records| {
                    for (chunk, left) in records.drain(..) {
                        let id = ChunkId::new(&time, chunk);
                        if let Some(right) = rights.remove(&id) {
                            output.session(&time).give((chunk, (left, right)));
                        } else {
                            lefts.insert(id, left);
                        }
                    }
                });
                right_input.for_each(|time, records| {
                    for (chunk, right) in records.drain(..) {
                        let id = ChunkId::new(&time, chunk);
                        if let Some(left) = lefts.remove(&id) {
                            output.session(&time).give((chunk, (left, right)));
                        } else {
                            rights.insert(id, right);
                        }
                    }
                });
            }
        })
    }

    fn unzip<U: 'static, V: 'static>(
        self,
        split: impl Fn(Chunk, T) -> (U, V) + 'static,
    ) -> (Chunks<'scope, U>, Chunks<'scope, V>) {
        // Timely's operator with two outputs of different types is `ok_err`. Neither half is an error.
        let halves = self.flat_map(move |(chunk, value)| {
            let (first, second) = split(chunk, value);
            [Ok((chunk, first)), Err((chunk, second))]
        });
        halves.ok_err(|half| half)
    }

    fn of_all_workers(self) -> Chunks<'scope, Vec<T>> {
        let workers = self.scope().peers();
        let mut incomplete = HashMap::<ChunkId, Vec<T>>::new();
        self.unary(Pipeline, "of all workers", |_, _| {
            move |input, output| {
                input.for_each(|time, records| {
                    for (chunk, value) in records.drain(..) {
                        let id = ChunkId::new(&time, chunk);
                        let mut values = incomplete.remove(&id).unwrap_or_default();
                        values.push(value);
                        if values.len() == workers {
                            output.session(&time).give((chunk, values));
                        } else {
                            incomplete.insert(id, values);
                        }
                    }
                });
            }
        })
    }

    fn gather_to<H: 'static>(self, heads: Flow<'scope, H>) -> Flow<'scope, (H, Vec<T>)> {
        let mut waiting = HeldRecords::new();
        let mut values_by_step = HashMap::<Step, BTreeMap<u32, T>>::new();
        heads.binary_frontier(self, Pipeline, Pipeline, "gather", |_, _| {
            move |(heads, _), (chunks, frontier), output| {
                heads.for_each(|time, records| {
                    for head in records.drain(..) {
                        waiting.insert(&time, head);
                    }
                });
                chunks.for_each(|time, records| {
                    let values = values_by_step.entry(step_of(&time)).or_default();
                    for (chunk, value) in records.drain(..) {
                        values.insert(chunk.index, value);
                    }
                });
                while let Some((capability, head)) = waiting.pop_ready(frontier) {
                    let values = values_by_step.remove(capability.time()).unwrap_or_default();
                    let values = values.into_values().collect();
                    output.session(&capability).give((head, values));
                }
            }
        })
    }
}
