//! What the `resident` protocol asks of gradient descent: little, since its sigmoid saturates.

use caesar_io::diagnostic::Parameter;
use caesar_io::phrase;

use crate::optimiser::Tuning;
use crate::protocols::common::DIVERGED_LOGITS;
use crate::protocols::{AnnouncedWidths, Divergence};

/// A residual is never much above 1, so a long step cannot make the next one longer.
pub(super) const DEFAULT_LEARNING_RATE: f64 = 20.0;

/// A party with more columns than this is taken to have many rare ones. It is also the most for
/// which a run would take `lattice` unasked.
const WIDEST_NARROW_TABLE: usize = 1024;

pub(super) fn tuning(widths: AnnouncedWidths) -> Tuning {
    if widths.own.max(widths.peer) > WIDEST_NARROW_TABLE {
        Tuning::Adaptive
    } else {
        Tuning::Cautious
    }
}

pub(super) fn divergence() -> Divergence {
    Divergence {
        largest_logits: DIVERGED_LOGITS,
        remedy: phrase!("lower {}", Parameter::LearningRate),
    }
}
