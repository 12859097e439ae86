//! Which rows are held out, at what rate the others are trained on, and when weights decay.
//!
//! All of it follows from the number of rows so far, so both parties derive it alike and no clock is involved.

use caesar_operators::RATE_FRACTION_BITS;
use serde::{Deserialize, Serialize};

use crate::optimiser::StepRule;
use crate::settings::Settings;

/// The first rate, as a multiple of the lasting one. Long first steps make up for seeing each row only once.
const BOOST: u64 = 16;
/// The rate has halved after this many batches, and falls on as their inverse until it is the lasting one.
const HALVING_BATCHES: u64 = 24;
/// L2 pulls as it would on a batch run with this many rows.
const L2_ROWS: f64 = 131_072.0;
/// A decay touches every column, so on a wide table it waits until it is this strong,
const LEAST_DECAY: f64 = 1.0 / 128.0;
/// and until it stands for as much as this many full batches at the lasting rate.
const LEAST_BATCHES_TO_DECAY: f64 = 32.0;
/// A table with fewer columns than those batches have rows waits less, in proportion, down to this share.
const SHORTEST_WAIT: f64 = 1.0 / 8.0;
/// The limit on a column's `gain × strength` for that many batches. A model may be published just before a decay or
/// just after one, and is then off by at most half of the decay.
const LARGEST_DECAY: f64 = 1.0 / 8.0;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Course {
    pub(super) trained: u64,
    pub(super) held_out: u64,
    pub(super) steps: u64,
    pub(super) is_warm: bool,
    /// The sum of every row's rate since the latest decay, as fixed-point fractions of the first rate.
    pub(super) undecayed: u64,
}

/// The strength of L2 for one full batch at the lasting rate.
fn lasting_strength(settings: &Settings) -> f64 {
    settings.l2 * settings.learning_rate / L2_ROWS
}

pub(super) fn step_rule(settings: &Settings) -> StepRule {
    StepRule {
        batch_size: settings.batch_size,
        rate: BOOST as f64 * settings.learning_rate,
        largest_gain: LARGEST_DECAY / (LEAST_BATCHES_TO_DECAY * lasting_strength(settings)),
    }
}

impl Course {
    pub(super) fn new(is_warm: bool) -> Self {
        Self {
            is_warm,
            ..Self::default()
        }
    }

    /// For each of the next rows, whether it is held out: as many rows as fill a batch, or else all that are `queued`.
    /// The flag says whether the batch is full.
    pub(super) fn next_rows(&self, settings: &Settings, queued: usize) -> (Vec<bool>, bool) {
        let quota = |rows: u64| (rows as f64 * settings.holdout) as u64;
        let mut missing = settings.batch_size;
        let is_held = |row: u64| {
            let is_held = (missing > 0).then(|| quota(row + 1) > quota(row))?;
            missing -= u32::from(!is_held);
            Some(is_held)
        };
        let rows = (self.trained + self.held_out..)
            .take(queued)
            .map_while(is_held)
            .collect();
        (rows, missing == 0)
    }

    /// Counts a step on `rows` rows. Returns its rate, as a fixed-point fraction of the first, and any decay after it.
    /// `columns` is the number that both parties together have announced.
    pub(super) fn step(
        &mut self,
        settings: &Settings,
        rows: usize,
        columns: usize,
    ) -> (u32, Option<f64>) {
        let one = 1 << RATE_FRACTION_BITS;
        let halving = HALVING_BATCHES * u64::from(settings.batch_size);
        let falling = if self.is_warm {
            0
        } else {
            one * halving / (halving + self.trained)
        };
        let rate = falling.max(one / BOOST);
        self.trained += rows as u64;
        self.steps += 1;

        self.undecayed = self.undecayed.saturating_add(rate * rows as u64);
        let batches = self.undecayed as f64 / (one / BOOST) as f64 / f64::from(settings.batch_size);
        let strength = batches * lasting_strength(settings);
        let wait = (columns as f64 / f64::from(settings.batch_size) / LEAST_BATCHES_TO_DECAY)
            .clamp(SHORTEST_WAIT, 1.0);
        let is_due = strength >= wait * LEAST_DECAY && batches >= wait * LEAST_BATCHES_TO_DECAY;
        if is_due || settings.l2 == 0.0 {
            self.undecayed = 0;
        }
        (rate as u32, is_due.then_some(strength))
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

    #[test]
    fn held_out_rows_are_spread_evenly_and_do_not_shorten_batches() {
        let (rows, is_full) = Course::default().next_rows(&settings(0.25), 100);
        assert_eq!(
            (
                rows.len(),
                rows.iter().filter(|&&held| held).count(),
                is_full
            ),
            (10, 2, true)
        );
        assert_eq!(
            Course::default().next_rows(&settings(0.0), 7),
            (vec![false; 7], false)
        );
    }

    #[test]
    fn the_rate_falls_to_a_floor_and_decays_never_stop() {
        let mut course = Course::default();
        let steps: Vec<_> = (0..10_000)
            .map(|_| course.step(&settings(0.0), 8, 1000))
            .collect();
        assert_eq!(
            [0, 24, 360, 9999].map(|step| steps[step].0),
            [65_536, 32_768, 4096, 4096]
        );
        assert_eq!(
            steps.iter().filter(|(_, decay)| decay.is_some()).count(),
            10
        );
        let mut narrow = Course::default();
        assert_eq!(
            (0..10_000)
                .filter_map(|_| narrow.step(&settings(0.0), 8, 32).1)
                .count(),
            83
        );
        assert_eq!(
            Course::new(true).step(&settings(0.0), 8, 1000),
            (4096, None)
        );
    }
}
