//! What the `resident` protocol asks of gradient descent: little, since its sigmoid saturates.

use caesar_io::diagnostic::Parameter;
use caesar_io::phrase;

use crate::protocols::Divergence;
use crate::protocols::common::DIVERGED_LOGITS;

/// A residual is never much above 1, so a long step cannot make the next one longer.
pub(super) const DEFAULT_LEARNING_RATE: f64 = 20.0;

pub(super) fn divergence() -> Divergence {
    Divergence {
        largest_logits: DIVERGED_LOGITS,
        remedy: phrase!("lower {}", Parameter::LearningRate),
    }
}
