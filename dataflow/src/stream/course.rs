//! Which rows are held out, at what rate the others are trained on, and when weights decay.
//!
//! All of it follows from the number of rows so far, so both parties derive it alike and no clock is involved.

use caesar_operators::RATE_FRACTION_BITS;
use serde::{Deserialize, Serialize};

use crate::settings::Settings;

/// The first rate, as a multiple of the lasting one. Long first steps make up for seeing each row only once.
pub(super) const BOOST: u64 = 16;
/// The rate has halved after this many batches, and falls on as their inverse until it is the lasting one.
const HALVING_BATCHES: u64 = 24;
/// L2 pulls as it would on a batch run with this many rows.
const L2_ROWS: f64 = 131_072.0;
/// A decay touches every column and rounds its factors, so it waits until it is this strong,
const LEAST_DECAY: f64 = 1.0 / 64.0;
/// and until this many steps have passed.
const LEAST_STEPS_TO_DECAY: u64 = 32;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Course {
    pub(super) trained: u64,
    pub(super) held_out: u64,
    pub(super) steps: u64,
    is_warm: bool,
    /// The step of the latest decay, and the sum of every row's rate since.
    decayed: (u64, u64),
}

impl Course {
    pub(super) fn new(is_warm: bool) -> Self {
        Self { is_warm, ..Self::default() }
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
        let rows = (self.trained + self.held_out..).take(queued).map_while(is_held).collect();
        (rows, missing == 0)
    }

    /// Counts a step on `rows` rows. Returns its rate, as a fixed-point fraction of the first, and any decay after it.
    pub(super) fn step(&mut self, settings: &Settings, rows: usize) -> (u32, Option<f64>) {
        let (one, halving) = (1 << RATE_FRACTION_BITS, HALVING_BATCHES * u64::from(settings.batch_size));
        let falling = if self.is_warm { 0 } else { one * halving / (halving + self.trained) };
        let rate = falling.max(one / BOOST);
        self.trained += rows as u64;
        self.steps += 1;

        self.decayed.1 = self.decayed.1.saturating_add(rate * rows as u64);
        let rates = (self.decayed.1 as f64 / one as f64) * BOOST as f64 * settings.learning_rate;
        let strength = settings.l2 * rates / f64::from(settings.batch_size) / L2_ROWS;
        let is_due = strength >= LEAST_DECAY && self.steps - self.decayed.0 >= LEAST_STEPS_TO_DECAY;
        if is_due || settings.l2 == 0.0 {
            self.decayed = (self.steps, 0);
        }
        (rate as u32, is_due.then_some(strength))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Choices;

    fn settings(holdout: f64) -> Settings {
        let choices =
            Choices { batch_size: Some(8), learning_rate: Some(1.0), holdout: Some(holdout), ..Choices::default() };
        choices.resolve(0)
    }

    #[test]
    fn held_out_rows_are_spread_evenly_and_do_not_shorten_batches() {
        let (rows, is_full) = Course::default().next_rows(&settings(0.25), 100);
        assert_eq!((rows.len(), rows.iter().filter(|&&held| held).count(), is_full), (10, 2, true));
        assert_eq!(Course::default().next_rows(&settings(0.0), 7), (vec![false; 7], false));
    }

    #[test]
    fn the_rate_falls_to_a_floor_and_decays_never_stop() {
        let mut course = Course::default();
        let steps: Vec<_> = (0..10_000).map(|_| course.step(&settings(0.0), 8)).collect();
        assert_eq!([0, 24, 360, 9999].map(|step| steps[step].0), [65_536, 32_768, 4096, 4096]);
        assert_eq!(steps.iter().filter(|(_, decay)| decay.is_some()).count(), 5);
        assert_eq!(Course::new(true).step(&settings(0.0), 8), (4096, None));
    }
}
