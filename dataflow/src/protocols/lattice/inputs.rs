//! What one party puts into the shared weights from outside: the first weights, and at the end its
//! blur. Neither takes a message, since a number and zero are shares of that number.

use caesar_crypto::scale::WhitenedWeight;
use caesar_crypto::{Party, to_fixed};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::layout::Layout;
use super::momentum::Weights;
use super::rows::Fitted;
use crate::protocols::common::DIVERGED_LOGITS;

/// Before the weights leave their shares, each party adds noise with this deviation, over the root
/// of a batch's rows. That is 20 to 30 times what the keys usually leave in a whitened weight
/// through the lattice's noise. With 16 batches it is 1/64 of the least standard error that one can
/// have.
const BLUR: f64 = 1.0 / 128.0;

/// This party's shares of the first weights: its own weights whole, and zero for the peer's. Each
/// party adds the constant of its part of the logits to the one intercept.
pub(super) fn first_shares(
    party: Party,
    layout: &Layout,
    fitted: &Fitted,
    l2: f64,
    first_weights: &[f64],
) -> Weights {
    let Fitted {
        fit,
        covariance,
        damping,
        ..
    } = fitted;
    let mut weights = first_weights.to_vec();
    weights.resize(1 + fit.whitening.width(), 0.0);
    let (whitened, constant) = fit
        .whitening
        .whiten_weights(covariance, damping, &weights[1..]);
    let penalties = fit.penalties(party, l2, covariance.rows(), layout.columns.own.len());

    let mut shares = vec![0.0; layout.width()];
    shares[layout.intercept] = (weights[0] + constant).clamp(-DIVERGED_LOGITS, DIVERGED_LOGITS);
    for (column, weight) in (1..).zip(whitened) {
        // The data's gradient is at most 1, so at the optimum the penalty's is too. Starting within
        // that keeps the first gradients within their bound.
        let limit = (1.0 / penalties[column]).min(DIVERGED_LOGITS);
        shares[layout.columns.own.start + column] = weight.clamp(-limit, limit);
    }
    to_shares(shares)
}

/// This party's secret noise for so many `columns`, in a run with so many rows to a batch.
pub(super) fn blur(columns: usize, batch_rows: f64) -> Weights {
    let deviation = BLUR / batch_rows.sqrt();
    let draws = rand::rng().sample_iter::<f64, _>(StandardNormal);
    to_shares(draws.take(columns).map(|draw| draw * deviation))
}

fn to_shares(weights: impl IntoIterator<Item = f64>) -> Weights {
    let to_ring = |weight| to_fixed(weight, WhitenedWeight::FRACTION_BITS) as u128;
    Weights::new(weights.into_iter().map(to_ring))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A blur that could be foreseen could be taken off again.
    #[test]
    fn each_blur_is_drawn_afresh() {
        assert_ne!(blur(8, 1024.0).values(), blur(8, 1024.0).values());
    }
}
