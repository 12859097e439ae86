//! The step to which a logit is rounded before B learns it.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

const EXPONENTS: RangeInclusive<i8> = -8..=2;

/// A power of two, since shares can be cut only between their bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i8", into = "i8")]
pub(crate) struct ScoreStep {
    exponent: i8,
}

impl ScoreStep {
    pub(crate) const ALLOWED: &str = "a power of two from 1/256 to 4, such as 0.25";

    /// The step of this `size`, if that is [allowed](Self::ALLOWED).
    pub(crate) fn new(size: f64) -> Option<Self> {
        let mut steps = EXPONENTS.map(|exponent| Self { exponent });
        steps.find(|step| step.size() == size)
    }

    pub(crate) fn size(self) -> f64 {
        2f64.powi(self.exponent.into())
    }

    /// The nearest multiple of the step. Unlike `f64::round`, this never gives a negative zero,
    /// which would show on which side of zero the value lay.
    pub(crate) fn round(self, value: f64) -> f64 {
        (value / self.size() + 0.5).floor() * self.size()
    }

    /// The bit at which the step lies in a number with so many fractional bits.
    pub(super) fn bit(self, fraction_bits: u32) -> u32 {
        fraction_bits.strict_add_signed(self.exponent.into())
    }
}

impl TryFrom<i8> for ScoreStep {
    type Error = &'static str;

    fn try_from(exponent: i8) -> Result<Self, Self::Error> {
        if EXPONENTS.contains(&exponent) {
            Ok(Self { exponent })
        } else {
            Err(Self::ALLOWED)
        }
    }
}

impl From<ScoreStep> for i8 {
    fn from(step: ScoreStep) -> Self {
        step.exponent
    }
}

impl fmt::Display for ScoreStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.size().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::ScoreStep;

    #[test]
    fn values_on_both_sides_of_zero_become_the_very_same_bits() {
        let step = ScoreStep::new(0.5).unwrap();
        for value in [-0.24, -0.0, 0.0, 0.24] {
            assert_eq!(step.round(value).to_bits(), 0);
        }
        assert_eq!([-0.26, 1.3].map(|value| step.round(value)), [-0.5, 1.5]);
    }

    #[test]
    fn only_a_power_of_two_in_range_is_a_step_even_from_the_peer() {
        for size in [0.0, -0.5, 0.3, 8.0, 1.0 / 512.0, f64::NAN] {
            assert_eq!(ScoreStep::new(size), None);
        }
        assert_eq!(postcard::from_bytes(&[2]).ok(), ScoreStep::new(4.0));
        assert!(postcard::from_bytes::<ScoreStep>(&[3]).is_err());
    }
}
