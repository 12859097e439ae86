//! What the operators of one worker share.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use caesar_io::net::Link;
use timely::dataflow::operators::Capability;
use timely::worker::Worker;

use crate::compute_queue::ComputeQueue;
use crate::meter::thread_time;
use crate::{Fault, FaultLatch, Keys, Stage, Step, WorkerCost};

/// One worker's view of its party. Clones are cheap.
#[derive(Clone)]
pub struct Context {
    /// The party's keys.
    pub keys: Arc<Keys>,
    link: Option<Link>,
    /// How many workers, counted from 0, have the link.
    pub(crate) gateways: usize,
    pub(crate) faults: FaultLatch,
    pub(crate) cost: Rc<RefCell<WorkerCost>>,
    pub(crate) compute_queue: Rc<ComputeQueue>,
    /// The steps in which a record was lost to a fault.
    failed_steps: Rc<RefCell<Vec<Capability<Step>>>>,
}

impl Context {
    /// The first `gateways` workers, those of the lead process, are given the `link` to the peer.
    /// Each worker needs a context of its own, and only one.
    pub fn new(keys: Arc<Keys>, link: Option<Link>, gateways: usize, faults: FaultLatch) -> Self {
        Self {
            keys,
            link,
            gateways,
            faults,
            cost: Rc::default(),
            compute_queue: Rc::default(),
            failed_steps: Rc::default(),
        }
    }

    /// Steps the worker as [`Worker::step_or_park`] does, and must be called in its place.
    ///
    /// A [`compute`](crate::Compute::compute) operator works only when this gives it a slot, which
    /// it does whenever no other operator has anything to do. Returns whether dataflows remain.
    pub fn step_or_park(&self, worker: &mut Worker, timeout: Option<Duration>) -> bool {
        self.compute_queue.step_or_park(worker, timeout)
    }

    /// What this worker has spent so far.
    pub fn cost(&self) -> WorkerCost {
        self.cost.borrow().clone()
    }

    pub(crate) fn link(&self) -> &Link {
        self.link
            .as_ref()
            .expect("messages are routed to workers that have the link")
    }

    /// Does some work, and charges its processor time to `stage`.
    pub(crate) fn timed<R>(&self, stage: Stage, work: impl FnOnce() -> R) -> R {
        let start = thread_time();
        let result = work();
        let spent = thread_time().saturating_sub(start);
        self.cost.borrow_mut().time[stage as usize] += spent;
        result
    }

    /// Raises a fault that has lost a record, and keeps its step open as long as the dataflow
    /// lasts.
    ///
    /// Timely's progress messages can reach another process before word of the fault does. If the
    /// step were let go, that process would take what it has of the step for all of it, and compute
    /// with records missing.
    pub(crate) fn fail(&self, fault: Fault, step: Capability<Step>) {
        self.faults.raise(fault);
        self.failed_steps.borrow_mut().push(step);
    }
}
