//! The `lattice` protocol: Algorithm 1 of the CAESAR paper, with its products on ring-LWE and the
//! sigmoid by oblivious transfer.
//!
//! Weights are in shares, as in `paper`, and a step takes time for every cell, zero or not. But a
//! cell costs nanoseconds, so on an ordinary table a pass is cheap enough to repeat until the model
//! has reached its optimum. This protocol therefore has an optimiser of its own, in place of the
//! gradient descent that the others share.
//!
//! | File | What it holds |
//! |---|---|
//! | `solver.rs` | The coordinator's side of a run, which puts the rest together |
//! | `state.rs` | What a checkpoint stores of it |
//! | `rows.rs` | This party's training rows, whitened |
//! | `schedule.rs` | The optimiser's public side: batches, rates, momentum, and when to test |
//! | `momentum.rs` | The optimiser's secret side: its state, in shares |
//! | `inputs.rs` | The first weights, and the blur on the last |
//! | `layout.rs` | How columns and batches are cut over the workers |
//! | `step.rs` | One step's orders to the workers, and their answers |
//! | `graph.rs` | The timely dataflow of one step |
//! | `forward.rs` | The part of it that gives the logits |
//! | `bounds.rs` | The public limits, and the fixed point that follows from them |
//! | `stopping.rs` | The tests of whether the weights have settled, or diverged |
//! | `sealing.rs` | From shares of whitened weights to a sealed model |
//! | `covariance` | The variances of the finished weights |
//!
//! The trap is that [no product may be opened](caesar_crypto::lattice#the-trap), and the weights
//! are sums of products. They leave their shares once, after both parties have blurred them, and no
//! row is scored before that.

mod bounds;
mod covariance;
mod forward;
mod graph;
mod inputs;
mod layout;
mod momentum;
mod rows;
mod schedule;
mod sealing;
mod solver;
mod state;
mod step;
mod stopping;

use caesar_operators::RowWeighting;
use serde::{Deserialize, Serialize};

pub(super) use bounds::is_cheaper;
pub(crate) use covariance::check_widths as check_widths_for_errors;
pub(crate) use rows::RowSource;
pub(crate) use solver::{Problem, Solver};
pub(crate) use state::{SolverState, Standing};

use super::{AnyProtocol, Protocol, ProtocolSetup, TrainingProtocol};
use crate::runtime::workers::AnyGraph;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    /// Whether the user has set the epochs. The run's length then says nothing of the data.
    pub(super) has_fixed_length: bool,
}

impl TrainingProtocol for Lattice {
    fn kind(&self) -> Protocol {
        Protocol::Lattice
    }

    fn can_seal(&self) -> bool {
        true
    }

    fn stops_by_itself(&self) -> bool {
        !self.has_fixed_length
    }

    fn default_learning_rate(&self, weighting: RowWeighting) -> f64 {
        schedule::default_learning_rate(weighting)
    }

    fn default_batch_size(&self, rows: usize, weighting: RowWeighting) -> u32 {
        schedule::default_batch_size(rows, weighting)
    }

    fn default_epochs(&self, steps_per_epoch: usize, weighting: RowWeighting) -> u32 {
        schedule::most_epochs(steps_per_epoch, weighting)
    }

    fn intercept_for(&self, mean_label: f64) -> f64 {
        super::common::log_odds(mean_label)
    }

    /// Once they are sealed, its weights are scored by the protocol of sealed models.
    fn graphs(&self, setup: ProtocolSetup) -> Vec<Box<dyn AnyGraph>> {
        let mut graphs = AnyProtocol::OF_SEALED_MODELS.graphs(setup);
        graphs.push(Box::new(graph::LatticeGraph {
            weighting: setup.weighting,
        }));
        graphs.push(Box::new(covariance::FactorGraph {
            is_weighed: setup.weighting != RowWeighting::Uniform,
        }));
        graphs.push(Box::new(covariance::ProductGraph));
        graphs.push(Box::new(covariance::LiftGraph));
        graphs
    }
}
