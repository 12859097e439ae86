//! What the operators of one worker share.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use caesar_io::net::Link;
use timely::dataflow::operators::Capability;

use crate::{Alarm, Fault, Kit, Step, Work};

/// One worker's view of its party. Clones are cheap.
#[derive(Clone)]
pub struct Context {
    /// The party's keys.
    pub kit: Arc<Kit>,
    pub(crate) link: Option<Link>,
    /// How many workers, counted from 0, have the link.
    pub(crate) gateways: usize,
    pub(crate) alarm: Alarm,
    pub(crate) work: Rc<RefCell<Work>>,
    /// The steps in which a record was lost to a fault.
    failed_steps: Rc<RefCell<Vec<Capability<Step>>>>,
}

impl Context {
    /// The first `gateways` workers, those of the lead process, are given the `link` to the peer.
    pub fn new(kit: Arc<Kit>, link: Option<Link>, gateways: usize, alarm: Alarm) -> Self {
        Self {
            kit,
            link,
            gateways,
            alarm,
            work: Rc::default(),
            failed_steps: Rc::default(),
        }
    }

    /// Raises the alarm for a record that is lost, and keeps its step open for as long as the dataflow lasts.
    ///
    /// Timely's progress messages can reach another process before the alarm does. If the step were let go, that
    /// process would take what it has of the step for all of it, and compute with records missing.
    pub(crate) fn fail(&self, fault: Fault, step: &Capability<Step>) {
        self.alarm.raise(fault);
        self.failed_steps.borrow_mut().push(step.clone());
    }

    /// What this worker has done so far.
    pub fn work(&self) -> Work {
        self.work.borrow().clone()
    }
}
