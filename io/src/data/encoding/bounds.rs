//! The bounds within which a column's values are clipped.

use serde::{Deserialize, Serialize};

use crate::data::options::Clip;
use crate::data::problem::DataProblem;
use crate::data::quote::quoted;
use crate::data::value::{Cell, Notation, Reading, Unit};

/// A side without a bound is infinite, so that clipping needs no branch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredBounds", into = "StoredBounds")]
pub(super) struct Bounds {
    pub(super) low: f64,
    pub(super) high: f64,
}

/// JSON has no infinity.
#[derive(Serialize, Deserialize)]
struct StoredBounds {
    low: Option<f64>,
    high: Option<f64>,
}

impl Default for Bounds {
    fn default() -> Self {
        Self {
            low: f64::NEG_INFINITY,
            high: f64::INFINITY,
        }
    }
}

impl Bounds {
    /// The bounds that the user states for a column of this `unit`.
    pub(super) fn stated(clip: &Clip, unit: Unit) -> Result<Self, DataProblem> {
        let reading = Reading {
            unit,
            notation: Notation::POINT,
            text_is_missing: false,
        };
        let read = |text: &str| match reading.value(Cell::Text(text.trim())) {
            Ok(Some(value)) => Ok(value),
            _ => Err(DataProblem::BadBound {
                value: quoted(text),
                unit: unit.noun(),
            }),
        };
        let stored = StoredBounds {
            low: clip.low.as_deref().map(read).transpose()?,
            high: clip.high.as_deref().map(read).transpose()?,
        };
        Ok(stored.into())
    }

    /// The low bound and the high one, where there are any.
    pub(super) fn finite(self) -> (Option<f64>, Option<f64>) {
        let if_finite = |bound: f64| bound.is_finite().then_some(bound);
        (if_finite(self.low), if_finite(self.high))
    }

    pub(super) fn is_unbounded(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn is_valid(self) -> bool {
        self.low <= self.high
    }

    /// The values that are within both.
    pub(super) fn intersection(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }

    /// No value is NaN, so this is quicker than `f64::clamp`.
    #[inline(always)]
    pub(super) fn clip(self, value: f64) -> f64 {
        let raised = if value < self.low { self.low } else { value };
        if raised > self.high {
            self.high
        } else {
            raised
        }
    }
}

impl From<StoredBounds> for Bounds {
    fn from(stored: StoredBounds) -> Self {
        Self {
            low: stored.low.unwrap_or(f64::NEG_INFINITY),
            high: stored.high.unwrap_or(f64::INFINITY),
        }
    }
}

impl From<Bounds> for StoredBounds {
    fn from(bounds: Bounds) -> Self {
        let (low, high) = bounds.finite();
        Self { low, high }
    }
}
