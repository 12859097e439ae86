//! Which rows are held out, at what rate the others are trained on, and when weights decay.
//!
//! All of it follows from the number of rows so far, so both parties derive it alike and no clock
//! is involved. The user's learning rate is the *lasting* rate: the first steps are longer.

use caesar_operators::RATE_FRACTION_BITS;
use serde::{Deserialize, Serialize};

use crate::optimiser::{MAX_LEARNING_RATE, StepRule, Tuning};
use crate::settings::Settings;

/// The first rate, as a multiple of the lasting one. Long first steps make up for seeing each row
/// only once.
const BOOST: u64 = 16;
/// The highest lasting rate. The first rate is then 800, which the public bounds allow.
pub(super) const MAX_LASTING_RATE: f64 = 50.0;
const _: () = assert!(BOOST as f64 * MAX_LASTING_RATE <= MAX_LEARNING_RATE);

/// Rates are fixed-point fractions of the first.
const FIRST_RATE: u64 = 1 << RATE_FRACTION_BITS;
const LASTING_RATE: u64 = FIRST_RATE / BOOST;
/// The rate has halved after this many batches, and falls on as their inverse until it is the
/// lasting one.
const HALVING_BATCHES: u64 = 24;

/// L2 pulls as it would on a batch run with this many rows.
const L2_ROWS: f64 = 131_072.0;
/// A decay touches every column, so on a wide table it waits until it is this strong.
const LEAST_DECAY: f64 = 1.0 / 128.0;
/// It also waits until it stands for as much as this many full batches at the lasting rate.
const LEAST_BATCHES_TO_DECAY: f64 = 32.0;
/// A table with fewer columns than those batches have rows waits less, in proportion, down to this
/// share.
const SHORTEST_WAIT: f64 = 1.0 / 8.0;
/// The limit on a column's `gain × strength` for that many batches. A model may be published just
/// before a decay or just after one, and is then off by at most half of the decay.
const LARGEST_DECAY: f64 = 1.0 / 8.0;

/// How far a stream's training has come. Checkpoints store it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct StreamSchedule {
    pub(super) trained: u64,
    pub(super) held_out: u64,
    pub(super) steps: u64,
    /// Whether the stream began from a model, and so at the lasting rate.
    pub(super) is_warm: bool,
    /// The sum of every row's rate since the latest decay.
    pub(super) undecayed: u64,
}

/// The rows that go out next: as many as fill a batch, or else all that are queued.
#[derive(Debug, PartialEq)]
pub(super) struct NextBatch {
    /// For each of them, whether it is scored and not trained on.
    pub(super) is_held_out: Vec<bool>,
    pub(super) is_full: bool,
}

#[derive(Debug, PartialEq)]
pub(super) struct ScheduledStep {
    /// A fixed-point fraction of the first rate.
    pub(super) rate_factor: u32,
    /// The strength of the decay that follows the step, if one does.
    pub(super) decay: Option<f64>,
}

/// The strength of L2 for one full batch at the lasting rate.
fn lasting_strength(settings: &Settings) -> f64 {
    settings.l2 * settings.learning_rate / L2_ROWS
}

pub(super) fn step_rule(settings: &Settings) -> StepRule {
    StepRule {
        tuning: Tuning::Cautious,
        batch_size: settings.batch_size,
        rate: BOOST as f64 * settings.learning_rate,
        largest_gain: LARGEST_DECAY / (LEAST_BATCHES_TO_DECAY * lasting_strength(settings)),
    }
}

impl StreamSchedule {
    /// The rows that have gone out in batches.
    pub(super) fn rows_taken(&self) -> u64 {
        self.trained + self.held_out
    }

    /// A row is held out whenever that brings the number of such rows up to their share.
    pub(super) fn next_batch(&self, settings: &Settings, queued: usize) -> NextBatch {
        let held_out_among = |rows: u64| (rows as f64 * settings.holdout) as u64;
        let mut is_held_out = Vec::new();
        let mut missing = settings.batch_size;
        while missing > 0 && is_held_out.len() < queued {
            let row = self.rows_taken() + is_held_out.len() as u64;
            let holds_out = held_out_among(row + 1) > held_out_among(row);
            is_held_out.push(holds_out);
            if !holds_out {
                missing -= 1;
            }
        }
        NextBatch {
            is_held_out,
            is_full: missing == 0,
        }
    }

    /// Counts a step on so many `rows`. `columns` is the number that both parties together have
    /// announced.
    pub(super) fn step(
        &mut self,
        settings: &Settings,
        rows: usize,
        columns: usize,
    ) -> ScheduledStep {
        let rate = self.rate(settings);
        self.trained += rows as u64;
        self.steps += 1;
        self.undecayed = self.undecayed.saturating_add(rate * rows as u64);

        let decay = self.due_decay(settings, columns);
        if decay.is_some() || settings.l2 == 0.0 {
            self.undecayed = 0;
        }
        ScheduledStep {
            rate_factor: rate as u32,
            decay,
        }
    }

    fn rate(&self, settings: &Settings) -> u64 {
        if self.is_warm {
            return LASTING_RATE;
        }
        let halving_rows = HALVING_BATCHES * u64::from(settings.batch_size);
        let falling = FIRST_RATE * halving_rows / (halving_rows + self.trained);
        falling.max(LASTING_RATE)
    }

    fn due_decay(&self, settings: &Settings, columns: usize) -> Option<f64> {
        let batch_size = f64::from(settings.batch_size);
        let batches = self.undecayed as f64 / LASTING_RATE as f64 / batch_size;
        let strength = batches * lasting_strength(settings);
        let wait = (columns as f64 / batch_size / LEAST_BATCHES_TO_DECAY).clamp(SHORTEST_WAIT, 1.0);
        let is_due = strength >= wait * LEAST_DECAY && batches >= wait * LEAST_BATCHES_TO_DECAY;
        is_due.then_some(strength)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Choices;

    fn settings(holdout: f64) -> Settings {
        let choices = Choices {
            batch_size: Some(8),
            learning_rate: Some(1.0),
            holdout: Some(holdout),
            ..Choices::default()
        };
        choices.resolve(0)
    }

    fn steps(columns: usize) -> Vec<ScheduledStep> {
        let mut schedule = StreamSchedule::default();
        (0..10_000)
            .map(|_| schedule.step(&settings(0.0), 8, columns))
            .collect()
    }

    #[test]
    fn held_out_rows_are_spread_evenly_and_do_not_shorten_batches() {
        let full = StreamSchedule::default().next_batch(&settings(0.25), 100);
        assert!(full.is_full);
        assert_eq!(full.is_held_out.len(), 10);
        assert_eq!(full.is_held_out.iter().filter(|&&held| held).count(), 2);

        let short = StreamSchedule::default().next_batch(&settings(0.0), 7);
        assert_eq!(
            short,
            NextBatch {
                is_held_out: vec![false; 7],
                is_full: false
            }
        );
    }

    #[test]
    fn the_rate_falls_to_a_floor_and_decays_never_stop() {
        let wide = steps(1000);
        assert_eq!(
            [0, 24, 360, 9999].map(|step| wide[step].rate_factor),
            [65_536, 32_768, 4096, 4096]
        );
        assert_eq!(wide.iter().filter_map(|step| step.decay).count(), 10);
        assert_eq!(steps(32).iter().filter_map(|step| step.decay).count(), 83);

        let mut warm = StreamSchedule {
            is_warm: true,
            ..StreamSchedule::default()
        };
        assert_eq!(
            warm.step(&settings(0.0), 8, 1000),
            ScheduledStep {
                rate_factor: 4096,
                decay: None
            }
        );
    }
}
