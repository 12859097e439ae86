//! What a batch run stores to resume from.

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::optimiser::{Scaling, Tuning};
use crate::protocols::Snapshot;
use crate::protocols::lattice::SolverState;
use crate::storage::{Checkpoint, Versioned};

#[derive(Serialize, Deserialize)]
pub(super) struct TrainingCheckpoint {
    pub(super) plan: Plan,
    pub(super) state: OptimiserState,
    /// The scaling was fitted for this, so the run keeps it. `lattice` has no use for it.
    pub(super) tuning: Tuning,
}

/// It is of the kind that the plan's protocol has.
#[derive(Serialize, Deserialize)]
pub(super) enum OptimiserState {
    Descent(Box<DescentState>),
    Lattice(Box<SolverState>),
}

impl OptimiserState {
    pub(super) fn steps_done(&self) -> u64 {
        match self {
            Self::Descent(state) => state.progress.steps,
            Self::Lattice(state) => state.steps_done(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct DescentState {
    pub(super) scaling: Scaling,
    pub(super) progress: Progress,
    pub(super) weights: Snapshot,
}

/// How far gradient descent has come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    pub(super) steps: u64,
    /// Whether no more steps are to be taken.
    pub(super) is_finished: bool,
    /// For B in a run that may stop early, the step and the held-out loss at the end of each epoch.
    pub(super) history: Vec<(u64, f64)>,
    pub(super) best: Option<BestEpoch>,
}

/// The epoch with the least held-out loss so far.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct BestEpoch {
    pub(super) weights: Snapshot,
    pub(super) epochs_ago: u32,
}

impl Versioned for TrainingCheckpoint {
    const TAG: &'static str = "training checkpoint 5";

    /// Version 1 knew only gradient descent, and neither it nor version 2 had another tuning.
    /// Versions 3 and 4 have this layout. They lacked only row weights, and 3 the sealing of A's
    /// weights alone.
    fn migrate(tag: &str, body: &[u8]) -> Option<Self> {
        let (plan, state) = match tag {
            "training checkpoint 1" => {
                let (plan, state) = postcard::from_bytes(body).ok()?;
                (plan, OptimiserState::Descent(state))
            }
            "training checkpoint 2" => postcard::from_bytes(body).ok()?,
            "training checkpoint 3" | "training checkpoint 4" => {
                return postcard::from_bytes(body).ok();
            }
            _ => return None,
        };
        Some(Self {
            plan,
            state,
            tuning: Tuning::Cautious,
        })
    }
}

impl Checkpoint for TrainingCheckpoint {
    fn run(&self) -> &str {
        &self.plan.run
    }
}
