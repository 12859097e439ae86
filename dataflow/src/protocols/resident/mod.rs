//! The `resident` protocol: each party keeps its own weights, encrypted under the peer's key, for
//! the whole run.
//!
//! A party can multiply those ciphertexts by its plaintext features, and add to them, without being
//! able to read them. So a step touches only the columns that have a non-zero in its batch, and
//! nothing that is sent depends on how many columns there are. Only logits leave the ciphertexts,
//! as shares, for a sigmoid by oblivious transfer.
//!
//! The price is that a ciphertext cannot be truncated. Each decay lengthens the weights' scale, and
//! each step raises their public bound, until [`into_shares`] resets both.

mod bounds;
mod graph;
mod into_shares;
mod optimiser;
mod weights;

use caesar_operators::RowWeighting;
use serde::{Deserialize, Serialize};

use super::common::log_odds;
use super::{
    AnnouncedWidths, DescentProtocol, Divergence, Protocol, ProtocolSetup, SecretWeights,
    TrainingProtocol,
};
use crate::diagnostics::Error;
use crate::optimiser::{Scaling, Tuning};
use crate::runtime::Runtime;
use crate::runtime::workers::AnyGraph;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Resident;

impl TrainingProtocol for Resident {
    fn kind(&self) -> Protocol {
        Protocol::Resident
    }

    fn can_seal(&self) -> bool {
        true
    }

    fn can_add_columns(&self) -> bool {
        true
    }

    fn default_learning_rate(&self, _: RowWeighting) -> f64 {
        optimiser::DEFAULT_LEARNING_RATE
    }

    fn tuning(&self, widths: AnnouncedWidths) -> Tuning {
        optimiser::tuning(widths)
    }

    fn intercept_for(&self, mean_label: f64) -> f64 {
        log_odds(mean_label)
    }

    fn graphs(&self, setup: ProtocolSetup) -> Vec<Box<dyn AnyGraph>> {
        vec![Box::new(graph::ResidentGraph {
            weighting: setup.weighting,
        })]
    }

    fn as_descent(&self) -> Option<&dyn DescentProtocol> {
        Some(self)
    }
}

impl DescentProtocol for Resident {
    fn divergence(&self) -> Divergence {
        optimiser::divergence()
    }

    fn weights(
        &self,
        runtime: Runtime,
        setup: ProtocolSetup,
        scaling: &Scaling,
        _steps_per_epoch: u64,
    ) -> Result<Box<dyn SecretWeights>, Error> {
        Ok(Box::new(weights::EncryptedWeights::new(
            runtime, setup, scaling,
        )?))
    }
}
