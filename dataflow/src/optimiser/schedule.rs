//! Which rows each step takes, at what rate, and when weights decay. Both parties derive it alike:
//! it uses only integers, and the operations on floats that IEEE 754 rounds exactly.

use std::collections::BTreeMap;

use caesar_operators::RATE_FRACTION_BITS;

use super::preconditioner::largest_gain;
use super::{DecayCarry, RowOrder, Scaling, StepRule, Tuning};

/// The limit on a column's `gain × strength` over a whole run. The penalty alone then takes a
/// weight to within `e^-6` of its optimum, so longer steps would gain nothing.
const TOTAL_DECAY: f64 = 6.0;

/// So many decays fit the scale of encrypted weights without a refresh, which costs for each column
/// about what a step does for a row.
const FEW_DECAYS: u32 = 4;
/// An adaptive run makes do with [`FEW_DECAYS`] if no column's `gain × strength` can exceed this.
/// In simulation, twice as many gave about the same AUC, and logits up to a fifth nearer the
/// optimum.
const MILD_DECAY: f64 = 4.0;

/// How many decays a run has, if a column's `gain × strength` over all of it may be `largest`.
fn decay_count(tuning: Tuning, largest: f64) -> u32 {
    // The last span's `gain × strength` is kept to what it is in the strongest runs.
    let share_of_limit = (largest / TOTAL_DECAY).min(1.0);
    let out_of = |most: f64| (most * share_of_limit.sqrt()).ceil() as u32;
    match tuning {
        Tuning::Cautious => out_of(16.0),
        Tuning::Adaptive if largest <= MILD_DECAY => out_of(12.0).min(FEW_DECAYS),
        Tuning::Adaptive => out_of(12.0),
    }
}

/// The public settings of gradient descent.
#[derive(Clone, Copy)]
pub(crate) struct Descent {
    pub(crate) tuning: Tuning,
    pub(crate) epochs: u32,
    pub(crate) batch_size: u32,
    pub(crate) learning_rate: f64,
    pub(crate) l2: f64,
    pub(crate) seed: u64,
    /// Whether the weights of any epoch may be the ones that are kept.
    pub(crate) may_stop_early: bool,
}

/// A batch run's steps, from the first to the last.
pub(crate) struct Schedule {
    descent: Descent,
    rows: usize,
    order: RowOrder,
    /// The strength of each decay, by the number of steps before it.
    decays: BTreeMap<u64, f64>,
}

impl Schedule {
    pub(crate) fn new(descent: Descent, rows: usize) -> Self {
        let mut schedule = Self {
            descent,
            rows,
            order: RowOrder::new(rows, descent.seed),
            decays: BTreeMap::new(),
        };
        schedule.decays = schedule.plan_decays();
        schedule
    }

    pub(crate) fn step_rule(&self) -> StepRule {
        StepRule {
            tuning: self.descent.tuning,
            batch_size: self.descent.batch_size,
            rate: self.descent.learning_rate,
            largest_gain: TOTAL_DECAY / self.strength_left(0),
        }
    }

    pub(crate) fn steps_per_epoch(&self) -> u64 {
        self.rows.div_ceil(self.descent.batch_size as usize) as u64
    }

    pub(crate) fn steps(&self) -> u64 {
        self.steps_per_epoch() * u64::from(self.descent.epochs)
    }

    /// The rows of a step. An epoch's last batch may be short.
    pub(crate) fn batch(&mut self, step: u64) -> &[u32] {
        let epoch = step / self.steps_per_epoch();
        let size = self.descent.batch_size as usize;
        let start = (step % self.steps_per_epoch()) as usize * size;
        &self.order.of_epoch(epoch)[start..self.rows.min(start + size)]
    }

    /// `1 - step/steps`, or if the tuning is cautious its square, as a fixed-point fraction of the first rate.
    pub(crate) fn rate_factor(&self, step: u64) -> u32 {
        let left = u128::from(self.steps() - step);
        let all = u128::from(self.steps());
        let power = match self.descent.tuning {
            Tuning::Cautious => 2,
            Tuning::Adaptive => 1,
        };
        (left.pow(power) << RATE_FRACTION_BITS).div_ceil(all.pow(power)) as u32
    }

    /// If weights decay once `done` steps are done, how strongly.
    pub(crate) fn decay(&self, done: u64) -> Option<f64> {
        self.decays.get(&done).copied()
    }

    /// What rounding has left of the decays once `done` steps are done. It follows from the
    /// schedule and the scaling, so no checkpoint of a batch run holds it.
    pub(crate) fn carry_after(&self, done: u64, scaling: &Scaling) -> DecayCarry {
        let mut decay = DecayCarry::default();
        for strength in self.decays_until(done) {
            decay.next_factors(scaling, strength);
        }
        decay
    }

    /// The strengths of the decays that a run has had once `done` steps are done.
    fn decays_until(&self, done: u64) -> impl Iterator<Item = f64> {
        self.decays.range(..=done).map(|(_, &strength)| strength)
    }

    /// Cuts the run's whole strength into spans, and puts each span's decay at its middle.
    ///
    /// Later steps make up for a decay that came early or late, so spans shrink toward the end: of
    /// `n`, the last `i` hold `(i/n)²` of the strength.
    fn plan_decays(&self) -> BTreeMap<u64, f64> {
        let total = self.strength_left(0);
        if total == 0.0 {
            return BTreeMap::new();
        }
        let tuning = self.descent.tuning;
        let gain = largest_gain(tuning, self.descent.batch_size);
        let spans = decay_count(tuning, total * gain);
        let mut edges: Vec<f64> = (0..=spans)
            .map(|i| total * f64::from(i * i) / f64::from(spans * spans))
            .collect();
        if self.descent.may_stop_early {
            let epoch_ends =
                (1..self.descent.epochs).map(|epoch| u64::from(epoch) * self.steps_per_epoch());
            edges.extend(epoch_ends.map(|done| self.strength_left(done)));
            edges.sort_by(f64::total_cmp);
        }

        let mut decays = BTreeMap::new();
        for &[after, before] in edges.array_windows() {
            let done = self.nearest_to(before.midpoint(after));
            *decays.entry(done).or_default() += before - after;
        }
        // Before the first step there is nothing to shrink.
        decays.remove(&0);
        decays
    }

    /// The number of steps after which the strength that is left is nearest to `strength`.
    fn nearest_to(&self, strength: f64) -> u64 {
        let mut earlier = 0;
        let mut later = self.steps();
        while later - earlier > 1 {
            let middle = earlier.midpoint(later);
            if self.strength_left(middle) > strength {
                earlier = middle
            } else {
                later = middle
            }
        }
        if strength
            > self
                .strength_left(earlier)
                .midpoint(self.strength_left(later))
        {
            earlier
        } else {
            later
        }
    }

    /// The sum of `l2 × rate / rows` over the steps after the first `done`, with a short batch
    /// counting for less.
    ///
    /// It is in closed form, since a run may have more steps than can be counted before it starts.
    fn strength_left(&self, done: u64) -> f64 {
        let sum_to = |n: f64| n * (n + 1.0) / 2.0;
        let squares_to = |n: f64| n * (n + 1.0) * (2.0 * n + 1.0) / 6.0;
        let batch_size = f64::from(self.descent.batch_size);
        let epoch = self.steps_per_epoch() as f64;
        let steps = self.steps() as f64;

        // The step that is `k`th from the end has the rate `k/steps`, or its square.
        let left = self.steps() - done;
        // The short batches are at `k = j·epoch + 1`, for `j` from 0 up to `last`.
        let last = left.div_ceil(self.steps_per_epoch()) as f64 - 1.0;
        let (of_all, of_short, of_first) = match self.descent.tuning {
            Tuning::Cautious => (
                squares_to(left as f64),
                epoch * epoch * squares_to(last) + 2.0 * epoch * sum_to(last) + last + 1.0,
                steps * steps,
            ),
            Tuning::Adaptive => (
                sum_to(left as f64),
                epoch * sum_to(last) + last + 1.0,
                steps,
            ),
        };
        let shortfall = epoch - self.rows as f64 / batch_size;

        let rates = self.descent.learning_rate * (of_all - shortfall * of_short) / of_first;
        self.descent.l2 * rates / self.rows as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Choices;

    #[test]
    fn every_epoch_takes_every_row_once_with_a_short_last_batch() {
        let mut schedule = Schedule::new(
            Choices {
                epochs: Some(3),
                ..Choices::default()
            }
            .resolve(70)
            .descent(Tuning::Adaptive),
            70,
        );
        for epoch in 0..3 {
            let batches: Vec<Vec<u32>> = (3 * epoch..3 * epoch + 3)
                .map(|step| schedule.batch(step).to_vec())
                .collect();
            assert_eq!(
                batches.iter().map(Vec::len).collect::<Vec<_>>(),
                [32, 32, 6]
            );
            let mut rows = batches.concat();
            rows.sort_unstable();
            assert_eq!(rows, (0..70).collect::<Vec<_>>());
        }
        assert_eq!(schedule.steps(), 9);
        assert_eq!(
            [0, 8].map(|step| schedule.rate_factor(step)),
            [65_536, 7282]
        );
        schedule.descent.tuning = Tuning::Cautious;
        assert_eq!([0, 8].map(|step| schedule.rate_factor(step)), [65_536, 810]);
    }

    fn schedule(rows: usize, choices: Choices) -> Schedule {
        tuned(Tuning::Adaptive, rows, choices)
    }

    fn tuned(tuning: Tuning, rows: usize, choices: Choices) -> Schedule {
        Schedule::new(choices.resolve(rows).descent(tuning), rows)
    }

    /// What decaying after every one of the first `steps` steps would come to.
    fn strength_of_steps(schedule: &mut Schedule, steps: u64) -> f64 {
        let Descent {
            l2,
            learning_rate,
            batch_size,
            ..
        } = schedule.descent;
        let row_rates: f64 = (0..steps)
            .map(|step| {
                f64::from(schedule.rate_factor(step)) / 65_536.0 * schedule.batch(step).len() as f64
            })
            .sum();
        l2 * learning_rate * row_rates / f64::from(batch_size) / schedule.rows as f64
    }

    #[test]
    fn decays_add_up_to_the_penalty_of_every_step_even_with_short_batches() {
        for (rows, batch_size) in [(400, 32), (70, 64), (400, 4096), (1024, 128)] {
            let choices = Choices {
                batch_size: Some(batch_size),
                l2: Some(3.0),
                ..Choices::default()
            };
            for (tuning, decays) in [(Tuning::Cautious, 16), (Tuning::Adaptive, 12)] {
                let mut schedule = tuned(tuning, rows, choices.clone());
                let steps = schedule.steps();
                let planned: f64 = schedule.decays_until(steps).sum();
                let expected = strength_of_steps(&mut schedule, steps);
                assert!(
                    (planned / expected - 1.0).abs() < 1e-3,
                    "{planned} against {expected}"
                );
                assert_eq!(schedule.decays.len(), decays);
            }
        }
    }

    #[test]
    fn weak_penalties_take_few_decays_and_none_takes_none() {
        let decays = |tuning| tuned(tuning, 989_345, Choices::default()).decays.len();
        assert_eq!([Tuning::Cautious, Tuning::Adaptive].map(decays), [4, 4]);
        assert_eq!(
            schedule(
                400,
                Choices {
                    l2: Some(0.0),
                    ..Choices::default()
                }
            )
            .decays
            .len(),
            0
        );
    }

    #[test]
    fn a_run_that_may_stop_early_owes_no_decay_after_any_epoch() {
        let mut schedule = schedule(
            6400,
            Choices {
                epochs: Some(30),
                patience: Some(2),
                ..Choices::default()
            },
        );
        for epoch in 1..=30 {
            let steps = epoch * schedule.steps_per_epoch();
            let planned: f64 = schedule.decays_until(steps).sum();
            let expected = strength_of_steps(&mut schedule, steps);
            assert!(
                (planned / expected - 1.0).abs() < 2e-3,
                "{planned} against {expected} after epoch {epoch}"
            );
        }
    }
}
