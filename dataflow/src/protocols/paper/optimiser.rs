//! What the `paper` protocol asks of gradient descent.
//!
//! A cubic resembles the sigmoid only near zero. Further out it turns round, so that a large logit
//! gives a huge residual of the wrong sign, and training never recovers. All that is here keeps
//! logits away from there.

use caesar_io::diagnostic::Parameter;
use caesar_io::phrase;

use super::Polynomial;
use crate::optimiser::{Features, preconditioned_square_lengths};
use crate::protocols::{Divergence, Protocol};

const LINEAR_RATE: f64 = 2.0;
const MINIMAX_RATE: f64 = 1.5;
/// The minimax cubic has -0.00098. One with no more than this bends about as late, or later.
const MINIMAX_LIKE_CUBIC_TERM: f64 = -0.001;
/// For a cubic that turns round sooner than the minimax one.
const GENTLE_RATE: f64 = 0.01;
/// No training row is left longer than this many times the root mean square of their lengths.
const LONGEST_ROW: f64 = 1.25;

/// The sooner a polynomial turns round, the gentler training must be.
pub(super) fn default_learning_rate(polynomial: Polynomial) -> f64 {
    let [_, slope, cubic_term] = polynomial.0;
    let [_, minimax_slope, _] = Polynomial::MINIMAX.0;
    if polynomial == Polynomial::LINEAR {
        LINEAR_RATE
    } else if cubic_term >= MINIMAX_LIKE_CUBIC_TERM {
        // The minimax cubic's rate, in inverse proportion to the slope, to two decimals.
        let hundredths = (100.0 * MINIMAX_RATE * minimax_slope / slope).round();
        hundredths.max(1.0) / 100.0
    } else {
        GENTLE_RATE
    }
}

/// Inverts only the linear part. The log odds of a rare class lie where a cubic has turned round.
pub(super) fn intercept_for(polynomial: Polynomial, mean_label: f64) -> f64 {
    let [constant, slope, _] = polynomial.0;
    (mean_label - constant) / slope
}

/// Scales down each row that is much longer than most, since one such row can be enough.
pub(super) fn shorten_long_rows(features: &mut Features) {
    let squares = preconditioned_square_lengths(features);
    let mean_square = squares.iter().sum::<f64>() / squares.len() as f64;
    for (mut row, square) in features.outer_iterator_mut().zip(squares) {
        let factor = (LONGEST_ROW * (mean_square / square).sqrt()).min(1.0) as f32;
        for (_, value) in row.iter_mut() {
            *value *= factor;
        }
    }
}

/// The minimax cubic has turned round by a logit of 7, and is below -4 at 20. A root mean square of
/// 30 is well past any recovery.
pub(super) fn divergence() -> Divergence {
    let remedy = phrase!(
        "the polynomial left its interval: use {}, {} or a lower {}",
        Protocol::Resident.as_term(),
        Parameter::Sigmoid.set_to(Polynomial::LINEAR.name()),
        Parameter::LearningRate
    );
    Divergence {
        largest_logits: 30.0,
        remedy,
    }
}
