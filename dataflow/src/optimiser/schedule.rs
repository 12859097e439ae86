//! Which rows each step takes, at what rate, and when weights decay. Both parties derive it alike, in integers.

use std::ops::Range;

use caesar_crypto::weighing::{self, RowWeight};
use caesar_operators::RATE_FRACTION_BITS;

use crate::settings::Settings;

/// How many times in a run L2 is applied.
const DECAYS: u64 = 4;

pub(crate) struct Schedule {
    settings: Settings,
    rows: usize,
    /// The latest epoch that was asked for, and its order of rows.
    order: Option<(u64, Vec<u32>)>,
}

impl Schedule {
    pub(crate) fn new(settings: Settings, rows: usize) -> Self {
        Self { settings, rows, order: None }
    }

    pub(crate) fn steps_per_epoch(&self) -> u64 {
        self.rows.div_ceil(self.settings.batch_size as usize) as u64
    }

    pub(crate) fn steps(&self) -> u64 {
        self.steps_per_epoch() * u64::from(self.settings.epochs)
    }

    /// The rows of a step. An epoch's last batch may be short.
    pub(crate) fn batch(&mut self, step: u64) -> &[u32] {
        let (epoch, size) = (step / self.steps_per_epoch(), self.settings.batch_size as usize);
        let start = (step % self.steps_per_epoch()) as usize * size;
        self.order.take_if(|(ordered, _)| *ordered != epoch);
        let (_, order) = self.order.get_or_insert_with(|| (epoch, shuffled(self.rows, self.settings.seed, epoch)));
        &order[start..self.rows.min(start + size)]
    }

    /// `(1 - step/steps)²`, as a fixed-point fraction of the first rate.
    pub(crate) fn rate(&self, step: u64) -> u32 {
        let (left, all) = (u128::from(self.steps() - step), u128::from(self.steps()));
        ((left * left) << RATE_FRACTION_BITS).div_ceil(all * all) as u32
    }

    /// If weights decay once `done` steps are done, how strongly: `l2 × the rates since the last time / rows`.
    pub(crate) fn decay(&self, done: u64) -> Option<f64> {
        let boundary = |index: u64| self.steps() * index / DECAYS;
        let since: Range<u64> =
            (0..DECAYS).map(|index| boundary(index)..boundary(index + 1)).find(|span| span.end == done)?;
        let rates = since.map(|step| f64::from(self.rate(step))).sum::<f64>() / f64::from(1 << RATE_FRACTION_BITS);
        (self.settings.l2 > 0.0).then(|| self.settings.l2 * self.settings.learning_rate * rates / self.rows as f64)
    }
}

/// A permutation that depends on its arguments alone, in every release: `rand` promises that of none of its shuffles.
pub(crate) fn shuffled(count: usize, seed: u64, epoch: u64) -> Vec<u32> {
    let mut hasher = blake3::Hasher::new_derive_key("caesar 1 order of rows");
    let mut draws = vec![0; 8 * count];
    hasher.update(&seed.to_le_bytes()).update(&epoch.to_le_bytes()).finalize_xof().fill(&mut draws);
    let mut order: Vec<u32> = (0..count as u32).collect();
    for (at, draw) in draws.as_chunks().0.iter().enumerate() {
        order.swap(at, (u64::from_le_bytes(*draw) % (at as u64 + 1)) as usize);
    }
    order
}

/// The weights of a negative and a positive row under which both classes count the same, as scikit-learn's `balanced`.
/// If the rarer class's weight would not fit, both shrink in proportion.
pub(crate) fn class_weights(labels: &[bool]) -> [RowWeight; 2] {
    let positives = labels.iter().filter(|&&label| label).count();
    let one = f64::from(1 << weighing::FRACTION_BITS);
    let weights =
        [labels.len() - positives, positives].map(|count| one * labels.len() as f64 / (2 * count.max(1)) as f64);
    let shrink = (f64::from(RowWeight::MAX) / weights[0].max(weights[1])).min(1.0);
    weights.map(|weight| (weight * shrink).round().max(1.0) as RowWeight)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Choices;

    #[test]
    fn every_epoch_takes_every_row_once_with_a_short_last_batch() {
        let mut schedule = Schedule::new(Choices { epochs: Some(3), ..Choices::default() }.resolve(70), 70);
        for epoch in 0..3 {
            let batches: Vec<Vec<u32>> = (3 * epoch..3 * epoch + 3).map(|step| schedule.batch(step).to_vec()).collect();
            assert_eq!(batches.iter().map(Vec::len).collect::<Vec<_>>(), [32, 32, 6]);
            let mut rows = batches.concat();
            rows.sort_unstable();
            assert_eq!(rows, (0..70).collect::<Vec<_>>());
        }
        assert_eq!((schedule.steps(), schedule.rate(0), schedule.rate(8)), (9, 65_536, 810));
        assert_eq!((1..=9).filter(|&done| schedule.decay(done).is_some()).collect::<Vec<_>>(), [2, 4, 6, 9]);
    }

    #[test]
    fn balanced_classes_weigh_the_same() {
        assert_eq!(class_weights(&[true, false, false, false]), [171, 512]);
    }
}
