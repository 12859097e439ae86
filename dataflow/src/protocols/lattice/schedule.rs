//! The optimiser's public side: which rows each step takes, its rate and its momentum, and when the
//! weights are tested.
//!
//! Both parties derive it alike: it uses only integers, and the operations on floats that IEEE 754
//! rounds exactly. Its constants are from simulation on some thirty public and generated tables.

use std::ops::RangeInclusive;

use caesar_operators::RowWeighting;

use crate::optimiser::{Descent, RowOrder};

/// A run that has not converged ends after this many steps, or after [`LEAST_EPOCH_LIMIT`].
const STEP_LIMIT: usize = 1000;
const LEAST_EPOCH_LIMIT: usize = 8;

/// Momentum rises as `step / (step + MOMENTUM_LAG)`. With a shorter lag, the weights overshoot.
const MOMENTUM_LAG: f64 = 7.0;
/// Momentum also builds up the noise of batches, which grows with the columns to a batch's row. So
/// what a step forgets of the velocity is at least this many times that ratio.
const FRICTION_FOR_NOISE: f64 = 1.3;
/// The noise of an epoch's batches adds up to nothing. With fewer batches than this it cancels
/// before momentum has built it up, and the friction is less in proportion.
const BATCHES_FOR_FULL_FRICTION: f64 = 8.0;
const FRICTIONS: RangeInclusive<f64> = 0.02..=0.5;

/// Tests are at least this many steps apart, and a twelfth of the steps so far.
const LEAST_STEPS_TO_A_TEST: u64 = 8;
const TESTS_TO_A_DOUBLING: u64 = 12;
/// A run has converged if its last quarter has moved the logits by less than this, as a root mean
/// square. What is then left of their way is usually a tenth to a half as much.
const TOLERANCE: f64 = 0.025;
/// A longer look back raises the tolerance in proportion, but by no more than this.
const MOST_QUARTERS: f64 = 1.25;
/// A slow direction hardly moves in the first steps, so the tolerance is less until this one.
const STEPS_TO_FULL_TOLERANCE: f64 = 100.0;

/// The first steps turn sharply in any run, so swings are looked for only from this one on.
const STEPS_TO_FIRST_SWING: u64 = 24;
/// A step then swings if its move of the logits differs from the step before's by more than this.
const SWING: f64 = 0.1;
/// No weight is over 256, so no curvature needs the rate halved more often than this.
const MOST_HALVINGS: u8 = 8;

/// Each party's whitened columns have a covariance of at most 1, so together they have at most 2,
/// and the loss curves by at most a half. Nesterov's method is stable up to 4/3 over the curvature.
/// Weights can raise the curvature, by an amount that nobody knows. Those of single rows can raise
/// it a hundredfold, so their run [looks out for swings](Schedule::largest_swing).
pub(super) fn default_learning_rate(weighting: RowWeighting) -> f64 {
    match weighting {
        RowWeighting::Uniform => 2.6,
        RowWeighting::ByClass => 1.5,
        RowWeighting::ByRow => 2.0,
    }
}

/// Smaller batches need fewer passes, until their noise outgrows the steps. With weights a
/// few rows may carry half of a batch, so it must be larger.
pub(super) fn default_batch_size(rows: usize, weighting: RowWeighting) -> u32 {
    let (batches, least) = match weighting {
        RowWeighting::Uniform => (16, 2048),
        RowWeighting::ByClass | RowWeighting::ByRow => (6, 4096),
    };
    rows.div_ceil(batches).clamp(least, 32_768) as u32
}

/// A run with row weights may have to slow down, and so gets twice as long.
pub(super) fn most_epochs(steps_per_epoch: usize, weighting: RowWeighting) -> u32 {
    let steps = match weighting {
        RowWeighting::Uniform | RowWeighting::ByClass => STEP_LIMIT,
        RowWeighting::ByRow => 2 * STEP_LIMIT,
    };
    steps.div_ceil(steps_per_epoch).max(LEAST_EPOCH_LIMIT) as u32
}

/// A comparison of the weights with those of an earlier step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Test {
    /// How many steps were done then.
    pub(super) since: u64,
    /// The most that the logits may have moved.
    pub(super) tolerance: f64,
}

pub(super) struct Schedule {
    descent: Descent,
    rows: usize,
    batches: usize,
    most_momentum: f64,
    /// The numbers of steps after which the weights may be tested, from 0 on.
    test_points: Vec<u64>,
    order: RowOrder,
}

impl Schedule {
    /// `columns` are both parties' together.
    pub(super) fn new(descent: Descent, rows: usize, columns: usize) -> Self {
        let batches = rows.div_ceil(descent.batch_size as usize);
        // A batch that is the whole table has no noise.
        let noise = (columns * (batches - 1)) as f64 / rows as f64;
        let lasting_noise = noise * (batches as f64 / BATCHES_FOR_FULL_FRICTION).min(1.0);
        let friction =
            (FRICTION_FOR_NOISE * lasting_noise).clamp(*FRICTIONS.start(), *FRICTIONS.end());
        let mut schedule = Self {
            descent,
            rows,
            batches,
            most_momentum: 1.0 - friction,
            test_points: vec![0],
            order: RowOrder::new(rows, descent.seed),
        };
        let mut latest = 0;
        for done in (0..=schedule.steps()).step_by(batches).skip(1) {
            let is_due = done - latest >= LEAST_STEPS_TO_A_TEST.max(done / TESTS_TO_A_DOUBLING);
            if is_due || done == schedule.steps() {
                schedule.test_points.push(done);
                latest = done;
            }
        }
        schedule
    }

    /// Steps in an epoch.
    pub(super) fn batches(&self) -> usize {
        self.batches
    }

    /// The most steps that the run takes.
    pub(super) fn steps(&self) -> u64 {
        self.batches as u64 * u64::from(self.descent.epochs)
    }

    /// The mean number of rows in a batch. No batch differs from it by a whole row.
    pub(super) fn batch_rows(&self) -> f64 {
        self.rows as f64 / self.batches as f64
    }

    /// The rows in the longest batch.
    pub(super) fn longest_batch(&self) -> usize {
        self.rows.div_ceil(self.batches)
    }

    /// The rows of a step. Every epoch deals them afresh: with fixed batches, the control variate's
    /// errors would not average out, and momentum would build them up.
    pub(super) fn batch(&mut self, step: u64) -> &[u32] {
        let epoch = step / self.batches as u64;
        let batch = (step % self.batches as u64) as usize;
        let start_of = |batch: usize| self.rows * batch / self.batches;
        &self.order.of_epoch(epoch)[start_of(batch)..start_of(batch + 1)]
    }

    pub(super) fn momentum(&self, step: u64) -> f64 {
        (step as f64 / (step as f64 + MOMENTUM_LAG)).min(self.most_momentum)
    }

    pub(super) fn rate(&self, step: u64) -> f64 {
        self.descent.learning_rate * self.rate_factor(step)
    }

    /// The rate falls to nothing over the second half of the longest run. Most runs have ended by
    /// then, and one that a few wild rows keep swinging comes to rest.
    fn rate_factor(&self, step: u64) -> f64 {
        (2.0 * (self.steps() - step) as f64 / self.steps() as f64).min(1.0)
    }

    /// The most that two steps in a row may differ in how they move the logits, once `done` steps
    /// are done and the rate has had so many `halvings`. It is `None` if the rate is to stay anyway.
    ///
    /// A rate that is too high for the curvature makes the weights jump to and fro for ever. In a
    /// stable run that difference dies away faster than this limit falls.
    pub(super) fn largest_swing(done: u64, halvings: u8) -> Option<f64> {
        if done < STEPS_TO_FIRST_SWING || halvings == MOST_HALVINGS {
            return None;
        }
        let youth = STEPS_TO_FIRST_SWING as f64 / done as f64;
        Some(SWING * (youth * halved(halvings)).sqrt())
    }

    /// The test that is due once `done` steps are done, if any is.
    pub(super) fn test(&self, done: u64) -> Option<Test> {
        self.test_points[1..].binary_search(&done).ok()?;
        let is_early_enough = |point: &&u64| 4 * **point <= 3 * done;
        let since = *self.test_points.iter().rfind(is_early_enough)?;
        // The tolerance is for a quarter of the run at the full rate. The last test point may lie
        // further back than that, and shorter steps move the weights less.
        let full_steps: f64 = (since..done).map(|step| self.rate_factor(step)).sum();
        let quarters = (4.0 * full_steps / done as f64).min(MOST_QUARTERS);
        let maturity = (done as f64 / STEPS_TO_FULL_TOLERANCE).min(1.0);
        Some(Test {
            since,
            tolerance: TOLERANCE * maturity * quarters,
        })
    }
}

/// What is left of 1 after so many `halvings`.
pub(super) fn halved(halvings: u8) -> f64 {
    1.0 / f64::from(1u32 << halvings)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schedule(rows: usize, batch_size: u32, epochs: u32) -> Schedule {
        let descent = Descent {
            tuning: crate::optimiser::Tuning::Cautious,
            epochs,
            batch_size,
            learning_rate: 2.0,
            l2: 1.0,
            seed: 0,
            may_stop_early: false,
        };
        Schedule::new(descent, rows, 32)
    }

    #[test]
    fn every_epoch_takes_every_row_once_in_even_batches_and_a_new_order() {
        let mut schedule = schedule(70, 32, 2);
        let batches: Vec<Vec<u32>> = (0..6).map(|step| schedule.batch(step).to_vec()).collect();
        assert!(batches.iter().all(|batch| matches!(batch.len(), 23 | 24)));
        assert_ne!(batches[0], batches[3]);
        for epoch in batches.chunks(3) {
            let mut rows = epoch.concat();
            rows.sort_unstable();
            assert_eq!(rows, Vec::from_iter(0..70));
        }
    }

    #[test]
    fn tests_come_at_the_ends_of_epochs_and_look_back_a_quarter_of_the_run() {
        let schedule = schedule(300, 100, 50);
        let tests = (0..=150).filter_map(|done| Some((done, schedule.test(done)?.since)));
        let tests: Vec<_> = tests.collect();
        assert_eq!(tests[..5], [(9, 0), (18, 9), (27, 18), (36, 27), (45, 27)]);
        assert_eq!(tests.last(), Some(&(150, 108)));
        assert!(tests.iter().all(|(done, _)| done % 3 == 0));
    }

    #[test]
    fn the_shortest_run_ends_with_a_test() {
        assert_eq!(schedule(5, 8, 1).test(1).map(|test| test.since), Some(0));
    }
}
