//! The stand-in for SecureML's offline phase: shares of the inputs, and of triples for every step.

use std::array;
use std::mem::take;
use std::num::Wrapping;
use std::ops::Range;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::problem::{Problem, cells};
use crate::ring::{self, PRECISION, Product, Word};

/// One party's shares of all that it needs.
pub(crate) struct DealtShares {
    /// Whether this is the party that adds public constants to its shares.
    pub(crate) leads: bool,
    pub(crate) columns: usize,
    pub(crate) features: Vec<Word>,
    /// The left factor of every matrix triple: one random matrix, the size of the data.
    pub(crate) feature_masks: Vec<Word>,
    pub(crate) labels: Vec<Word>,
    pub(crate) steps: Vec<StepTriples>,
}

/// The triples of one step.
pub(crate) struct StepTriples {
    pub(crate) batch: Range<usize>,
    pub(crate) forward: Triple,
    pub(crate) backward: Triple,
    /// The logits' mask, which is the left factor of both triples of the cubic.
    pub(crate) logit_masks: Vec<Word>,
    pub(crate) logit_masks_squared: Vec<Word>,
    pub(crate) cubic: Triple,
}

/// The rest of a triple whose left factor is held elsewhere.
#[derive(Default)]
pub(crate) struct Triple {
    pub(crate) right: Vec<Word>,
    pub(crate) product: Vec<Word>,
}

pub(crate) fn deal(problem: &Problem) -> [DealtShares; 2] {
    let mut dealer = Dealer(StdRng::seed_from_u64(2));
    let encode = |values: &[f64]| {
        values
            .iter()
            .map(|&value| ring::encode(value, PRECISION))
            .collect::<Vec<_>>()
    };
    let masks = dealer.random(problem.features.len());
    let mut steps = [Vec::new(), Vec::new()];
    for batch in &problem.batches {
        let both = dealer.step(
            batch,
            &masks[cells(batch, problem.columns)],
            problem.columns,
        );
        for (steps, step) in steps.iter_mut().zip(both) {
            steps.push(step);
        }
    }
    let mut features = dealer.share(&encode(&problem.features));
    let mut labels = dealer.share(&encode(&problem.labels));
    let mut feature_masks = dealer.share(&masks);
    array::from_fn(|party| DealtShares {
        leads: party == 0,
        columns: problem.columns,
        features: take(&mut features[party]),
        feature_masks: take(&mut feature_masks[party]),
        labels: take(&mut labels[party]),
        steps: take(&mut steps[party]),
    })
}

struct Dealer(StdRng);

impl Dealer {
    fn random(&mut self, length: usize) -> Vec<Word> {
        (0..length).map(|_| Wrapping(self.0.random())).collect()
    }

    fn share(&mut self, secret: &[Word]) -> [Vec<Word>; 2] {
        let first = self.random(secret.len());
        [ring::subtract(secret, &first), first]
    }

    fn triple(&mut self, product: Product, left: &[Word], right_length: usize) -> [Triple; 2] {
        let right = self.random(right_length);
        let mut product = self.share(&product(left, &right));
        let mut right = self.share(&right);
        array::from_fn(|party| Triple {
            right: take(&mut right[party]),
            product: take(&mut product[party]),
        })
    }

    fn step(
        &mut self,
        batch: &Range<usize>,
        feature_masks: &[Word],
        columns: usize,
    ) -> [StepTriples; 2] {
        let masks = self.random(batch.len());
        let mut forward = self.triple(ring::matrix_times, feature_masks, columns);
        let mut backward = self.triple(ring::transpose_times, feature_masks, batch.len());
        let mut cubic = self.triple(ring::elementwise, &masks, batch.len());
        let mut squared = self.share(&ring::elementwise(&masks, &masks));
        let mut masks = self.share(&masks);
        array::from_fn(|party| StepTriples {
            batch: batch.clone(),
            forward: take(&mut forward[party]),
            backward: take(&mut backward[party]),
            logit_masks: take(&mut masks[party]),
            logit_masks_squared: take(&mut squared[party]),
            cubic: take(&mut cubic[party]),
        })
    }
}
