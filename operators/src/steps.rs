//! Holding records back until their step may go on.

use std::collections::BTreeMap;

use timely::dataflow::operators::{Capability, InputCapability};
use timely::progress::frontier::MutableAntichain;

use crate::Step;

/// The step of the records that came with `time`.
pub(crate) fn step_of(time: &InputCapability<Step>) -> Step {
    *time.least().expect("every record has a step")
}

/// The right to emit at the step of the records that came with `time`. While it is held, that step
/// is not complete.
pub(crate) fn hold(time: &InputCapability<Step>) -> Capability<Step> {
    time.retain_least(0).expect("every record has a step")
}

/// At most one record for each step, each waiting until another input has finished that step.
pub(crate) struct HeldRecords<D>(BTreeMap<Step, (Capability<Step>, D)>);

impl<D> HeldRecords<D> {
    pub(crate) fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub(crate) fn insert(&mut self, step: Capability<Step>, record: D) {
        let earlier = self.0.insert(*step.time(), (step, record));
        assert!(earlier.is_none(), "a worker got two records in one step");
    }

    /// The oldest record, if nothing more can arrive at its step on the input with this `frontier`.
    pub(crate) fn pop_ready(
        &mut self,
        frontier: &MutableAntichain<Step>,
    ) -> Option<(Capability<Step>, D)> {
        let oldest = self.0.first_entry()?;
        if frontier.less_equal(oldest.key()) {
            return None;
        }
        Some(oldest.remove())
    }
}
