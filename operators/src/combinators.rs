//! The few shapes of operator that the stages are made of. None moves data between workers.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Capability, InputCapability, OkErr, Operator};

use crate::meter::thread_time;
use crate::{Chunk, Chunks, Context, Fault, Flow, Kit, Stage, Step};

/// Timely moves a record one operator along each time it steps, and runs every active operator in between. So after
/// work this long an operator sits out a few steps, and its result reaches the link before it starts on the next.
const LONG_WORK: Duration = Duration::from_millis(1);
const STEPS_TO_SIT_OUT: u32 = 6;

/// The right to emit at a record's step.
pub(crate) fn hold(capability: &InputCapability<Step>) -> Capability<Step> {
    capability.retain_least(0).expect("every record has a step")
}

/// Runs the cryptography of a stage.
pub trait Compute<'scope, D> {
    /// Maps records one at a time, charging the time to `stage`. A failure raises the alarm.
    fn compute<R: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        logic: impl FnMut(&Kit, Step, D) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R>;
}

impl<'scope, D: 'static> Compute<'scope, D> for Flow<'scope, D> {
    fn compute<R: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        mut logic: impl FnMut(&Kit, Step, D) -> Result<R, Fault> + 'static,
    ) -> Flow<'scope, R> {
        let cx = cx.clone();
        let scope = self.scope();
        self.unary(Pipeline, stage.name(), |_, info| {
            let activator = scope.activator_for(info.address);
            let mut queue = VecDeque::new();
            let mut resting = 0;
            move |input, output| {
                input.for_each(|time, records| {
                    queue.extend(records.drain(..).map(|record| (hold(&time), record)))
                });
                if resting > 0 {
                    resting -= 1;
                } else if let Some((time, record)) = queue.pop_front() {
                    let (result, spent) =
                        cx.timed(stage, &time, || logic(&cx.kit, *time.time(), record));
                    output.session(&time).give_iterator(result.into_iter());
                    resting = if spent > LONG_WORK && !queue.is_empty() {
                        STEPS_TO_SIT_OUT
                    } else {
                        0
                    };
                }
                if !queue.is_empty() {
                    activator.activate();
                }
            }
        })
    }
}

impl Context {
    /// Does some of a stage's work in a `step`, which [fails](Self::fail) if the work does.
    pub(crate) fn timed<R>(
        &self,
        stage: Stage,
        step: &Capability<Step>,
        work: impl FnOnce() -> Result<R, Fault>,
    ) -> (Option<R>, Duration) {
        let start = thread_time();
        let result = work().map_err(|fault| self.fail(fault, step)).ok();
        let spent = thread_time().saturating_sub(start);
        self.work.borrow_mut().time[stage as usize] += spent;
        (result, spent)
    }
}

/// Joins and splits streams of chunks.
pub trait Chunked<'scope, T> {
    /// Pairs the values of the same step and chunk, as soon as both are there.
    fn pair<U: 'static>(self, other: Chunks<'scope, U>) -> Chunks<'scope, (T, U)>;

    /// Splits each value in two.
    fn unzip<U: 'static, V: 'static>(
        self,
        split: impl Fn(Chunk, T) -> (U, V) + 'static,
    ) -> (Chunks<'scope, U>, Chunks<'scope, V>);

    /// Collects a chunk's values, one from each worker, as soon as all are there.
    fn of_all_workers(self) -> Chunks<'scope, Vec<T>>;

    /// Gives the one record that `heads` has in a step all of the step's values here, in the order of their chunks.
    fn gather_to<H: 'static>(self, heads: Flow<'scope, H>) -> Flow<'scope, (H, Vec<T>)>;
}

impl<'scope, T: 'static> Chunked<'scope, T> for Chunks<'scope, T> {
    fn pair<U: 'static>(self, other: Chunks<'scope, U>) -> Chunks<'scope, (T, U)> {
        let mut lefts = HashMap::new();
        let mut rights = HashMap::new();
        self.binary(other, Pipeline, Pipeline, "pair", |_, _| {
            // A value waits with no capability: its partner brings one for the same step.
            move |left, right, output| {
                left.for_each(|time, records| {
                    for (chunk, left) in records.drain(..) {
                        let key = (time.least().copied(), chunk.index);
                        match rights.remove(&key) {
                            Some(right) => output.session(&time).give((chunk, (left, right))),
                            None => drop(lefts.insert(key, left)),
                        }
                    }
                });
                right.for_each(|time, records| {
                    for (chunk, right) in records.drain(..) {
                        let key = (time.least().copied(), chunk.index);
                        match lefts.remove(&key) {
                            Some(left) => output.session(&time).give((chunk, (left, right))),
                            None => drop(rights.insert(key, right)),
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
        let halves = self.flat_map(move |(chunk, value)| {
            let (first, second) = split(chunk, value);
            [Ok((chunk, first)), Err((chunk, second))]
        });
        halves.ok_err(|half| half)
    }

    fn of_all_workers(self) -> Chunks<'scope, Vec<T>> {
        let workers = self.scope().peers();
        let mut partial = HashMap::<_, Vec<T>>::new();
        self.unary(Pipeline, "of all workers", |_, _| {
            move |input, output| {
                input.for_each(|time, records| {
                    for (chunk, value) in records.drain(..) {
                        let key = (time.least().copied(), chunk.index);
                        partial.entry(key).or_default().push(value);
                        if partial[&key].len() == workers {
                            output.session(&time).give_iterator(
                                partial
                                    .remove(&key)
                                    .into_iter()
                                    .map(|values| (chunk, values)),
                            );
                        }
                    }
                });
            }
        })
    }

    fn gather_to<H: 'static>(self, heads: Flow<'scope, H>) -> Flow<'scope, (H, Vec<T>)> {
        let mut waiting = BTreeMap::new();
        let mut values = HashMap::<_, BTreeMap<u32, T>>::new();
        heads.binary_frontier(self, Pipeline, Pipeline, "gather", |_, _| {
            move |(heads, _), (chunks, frontier), output| {
                heads.for_each(|time, records| {
                    waiting.extend(
                        records
                            .drain(..)
                            .map(|head| (*hold(&time).time(), (hold(&time), head))),
                    );
                });
                chunks.for_each(|time, records| {
                    let step = values.entry(time.least().copied()).or_default();
                    step.extend(records.drain(..).map(|(chunk, value)| (chunk.index, value)));
                });
                while let Some(entry) = waiting
                    .first_entry()
                    .filter(|entry| !frontier.less_equal(entry.key()))
                {
                    let (step, (time, head)) = entry.remove_entry();
                    output.session(&time).give((
                        head,
                        values
                            .remove(&Some(step))
                            .unwrap_or_default()
                            .into_values()
                            .collect(),
                    ));
                }
            }
        })
    }
}
