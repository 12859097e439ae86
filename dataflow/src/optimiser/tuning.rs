//! The two sets of rules by which descent sizes its steps, and how long a run is by default.
//!
//! The constants come from simulation in floating point on public and generated tables, against
//! each one's optimum. `docs/protocol.md` says what else was tried.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// How steps are sized. Training checkpoints store it, so a new one goes at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Tuning {
    /// Rare columns take short steps whatever the table, and a batch run's rate falls as the square
    /// of the steps that are left. It is for a cubic, which long steps would carry past its turning
    /// point, for a stream, which has not seen its columns yet, and for a narrow table, whose error
    /// is mostly the noise of the last steps.
    Cautious,
    /// Rare columns take steps as long as the noise of a batch allows, and the rate falls in a
    /// straight line. It is for wide tables.
    Adaptive,
}

/// How long a run is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RunLength {
    pub(crate) batch_size: u32,
    pub(crate) epochs: u32,
}

/// A rule for the length of a run.
pub(crate) struct LengthRule {
    /// An epoch has from this many steps to twice as many, as far as `batch_sizes` allow.
    steps_per_epoch: usize,
    batch_sizes: RangeInclusive<usize>,
    least_steps: usize,
}

/// No default run has fewer epochs. At a million rows of the paper's shape two give the optimum's
/// test loss, but its logits take longer.
const LEAST_EPOCHS: usize = 5;

impl LengthRule {
    /// For [`Tuning::Adaptive`]. Every step takes several round trips, so there are few. The
    /// smallest batch still gives two workers a chunk each.
    pub(crate) const SHORT: Self = Self {
        steps_per_epoch: 32,
        batch_sizes: 128..=4096,
        least_steps: 384,
    };

    /// For [`Tuning::Cautious`]. It also completes a command that gives either the batch size or
    /// the epochs, since that was chosen to go with this rule's value for the other.
    pub(crate) const LONG: Self = Self {
        steps_per_epoch: 64,
        batch_sizes: 32..=4096,
        least_steps: 1000,
    };

    pub(crate) fn batch_size(&self, rows: usize) -> u32 {
        let size = rows / self.steps_per_epoch;
        1 << size
            .clamp(*self.batch_sizes.start(), *self.batch_sizes.end())
            .ilog2()
    }

    pub(crate) fn epochs(&self, steps_per_epoch: usize) -> u32 {
        self.least_steps.div_ceil(steps_per_epoch).max(LEAST_EPOCHS) as u32
    }

    pub(crate) fn length(&self, rows: usize) -> RunLength {
        let batch_size = self.batch_size(rows);
        let steps_per_epoch = rows.div_ceil(batch_size as usize).max(1);
        RunLength {
            batch_size,
            epochs: self.epochs(steps_per_epoch),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn default_lengths_are_as_documented() {
        let lengths = |rule: LengthRule| {
            [80, 4459, 26_215, 989_345].map(|rows| {
                let RunLength { batch_size, epochs } = rule.length(rows);
                (batch_size, epochs)
            })
        };
        assert_eq!(
            lengths(LengthRule::SHORT),
            [(128, 384), (128, 11), (512, 8), (4096, 5)]
        );
        assert_eq!(
            lengths(LengthRule::LONG),
            [(32, 334), (64, 15), (256, 10), (4096, 5)]
        );
    }
}
