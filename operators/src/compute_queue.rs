//! Decides when a worker does its cryptography.
//!
//! A worker's operators are of two kinds. Most only move, pair or send records, which takes
//! microseconds. The [`compute`](crate::Compute::compute) operators take milliseconds for a record,
//! and nothing interrupts them. Timely runs whichever operators are active and knows no difference.
//! Left to itself it would start on the next long computation while the last one's result was still
//! a few operators short of the link, and the link and the peer would wait.
//!
//! So a `compute` operator only queues its records, and asks for a slot for each. The worker gives
//! one slot whenever timely has nothing else to run. By then every earlier result has gone as far
//! as it can on this worker, however many operators that took. An operator whose records turn out
//! to be quick, as they are in small batches, skips the queue.
//!
//! Which record gets the slot matters too. Older steps go first. Within a step, the sigmoid's
//! rounds do, because each is short and starts a wait for the peer, which other work can then fill.
//! After those comes whichever record is furthest down the graph, so that the first chunks'
//! residuals, which are most of the traffic, are on the link while later chunks are still being
//! computed.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use timely::scheduling::Activator;
use timely::worker::Worker;

use crate::{Stage, Step};

/// Names a `compute` operator. Those that are further down the graph have higher numbers, because
/// an operator is built after those that feed it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct OperatorId(usize);

/// A record that waits for a slot. The greatest goes first, so the fields are in the order of their
/// importance.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    step: Reverse<Step>,
    is_sigmoid: bool,
    operator: OperatorId,
}

/// One worker's queue of long computations.
#[derive(Default)]
pub(crate) struct ComputeQueue {
    activators: RefCell<Vec<Activator>>,
    requests: RefCell<BinaryHeap<Waiting>>,
    /// The operator that has been given a slot and has not yet taken it.
    granted: Cell<Option<OperatorId>>,
}

impl ComputeQueue {
    /// Adds an operator, which `activator` wakes when it has a slot.
    pub(crate) fn register(&self, activator: Activator) -> OperatorId {
        let mut activators = self.activators.borrow_mut();
        activators.push(activator);
        OperatorId(activators.len() - 1)
    }

    /// Asks for a slot for one record of `step`, whose work belongs to `stage`.
    pub(crate) fn request(&self, operator: OperatorId, step: Step, stage: Stage) {
        self.requests.borrow_mut().push(Waiting {
            step: Reverse(step),
            is_sigmoid: stage == Stage::Sigmoid,
            operator,
        });
    }

    /// Whether `operator` may now work on one record. This uses its slot up.
    pub(crate) fn take(&self, operator: OperatorId) -> bool {
        let has_slot = self.granted.get() == Some(operator);
        if has_slot {
            self.granted.set(None);
        }
        has_slot
    }

    /// Steps the worker once, and gives a slot if that found nothing to run. It parks only if no
    /// record is waiting.
    pub(crate) fn step_or_park(&self, worker: &mut Worker, timeout: Option<Duration>) -> bool {
        if self.requests.borrow().is_empty() {
            return worker.step_or_park(timeout);
        }
        let has_dataflows = worker.step();
        // Timely lists an operator as active until the step after the one that ran it. So the list
        // is empty only if this step ran nothing, even after looking for new messages.
        let is_idle = worker.activations().borrow().empty_for() != Some(Duration::ZERO);
        if is_idle && let Some(request) = self.requests.borrow_mut().pop() {
            self.granted.set(Some(request.operator));
            self.activators.borrow()[request.operator.0].activate();
        }
        has_dataflows
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::rc::Rc;

    use crate::{Compute, Flow, Stage, testing};

    #[test]
    fn the_sigmoid_goes_first_and_then_what_is_furthest_down_the_graph() {
        let [order, _] = testing::run(|worker| {
            let stages = [Stage::Share, Stage::Sigmoid, Stage::Encrypt];
            let names = stages.map(|stage| {
                let record = worker.flow(());
                record.compute(&worker.cx, stage, move |_, _, ()| Ok(stage.name()))
            });
            Flow::concatenate(worker.scope, names)
        });
        assert_eq!(order, ["sigmoid", "encrypt", "share"]);
    }

    /// Each exchange costs a record one more of timely's steps.
    #[test]
    fn a_result_goes_all_the_way_before_the_next_computation_starts() {
        for depth in [0, 30] {
            let [a, _] = testing::run(move |worker| {
                let arrived = Rc::new(RefCell::new(0));
                let seen = arrived.clone();
                let records = worker.flow(0..4).flat_map(|numbers| numbers);
                let mut results =
                    records.compute(&worker.cx, Stage::Share, move |_, _, _| Ok(*seen.borrow()));
                for _ in 0..depth {
                    results = results.exchange(|_| 0);
                }
                results.map(move |arrived_before: u32| {
                    *arrived.borrow_mut() += 1;
                    arrived_before
                })
            });
            assert_eq!(a, [0, 1, 2, 3]);
        }
    }
}
