//! What a checkpoint stores of a `lattice` run.

use caesar_crypto::lattice::PrimeShares;
use caesar_crypto::scale::ProductResidual;
use serde::{Deserialize, Serialize};

use super::momentum::{Momentum, Weights};
use super::rows::FeatureFit;

/// Where a run stands. Both parties know it.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Standing {
    Running,
    /// The weights have settled, and are blurred.
    Converged,
    /// The steps ran out before that. The weights are blurred all the same.
    Unconverged,
    /// The weights are nonsense, and must never leave their shares.
    Diverged,
    /// It is running, at a rate that has been halved so many times because the weights swung.
    Slowed(u8),
}

impl Standing {
    pub(crate) fn is_running(self) -> bool {
        matches!(self, Self::Running | Self::Slowed(_))
    }

    pub(super) fn halvings(self) -> u8 {
        match self {
            Self::Slowed(halvings) => halvings,
            _ => 0,
        }
    }
}

/// All that a run needs to go on from where it is, on any number of workers.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SolverState {
    pub(super) steps: u64,
    pub(super) standing: Standing,
    pub(super) fit: FeatureFit,
    pub(super) momentum: Momentum,
    /// Each row's latest residual.
    pub(super) residuals: PrimeShares<ProductResidual>,
    /// The weights that a later test may look back to, each after its number of steps.
    pub(super) earlier_weights: Vec<(u64, Weights)>,
}

impl SolverState {
    pub(crate) fn steps_done(&self) -> u64 {
        self.steps
    }
}
