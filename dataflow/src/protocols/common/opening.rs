//! The only two places where shares are put together: scores for B, and weights for their owner.
//!
//! Shares go on the wire as 16 bytes each. As integers, their size would depend on their value.

use caesar_crypto::scale::{FixedRing, Scale};
use caesar_crypto::{RingShares, from_fixed};
use caesar_operators::{Chunk, Lane};

use crate::diagnostics::{Error, Violation, ensure};
use crate::optimiser::IntegerRows;
use crate::runtime::Peer;

/// Puts the workers' answers, which come in any order, into the order of their rows or columns.
pub(crate) fn in_chunk_order<T>(mut answers: Vec<(Chunk, T)>) -> Vec<T> {
    answers.sort_unstable_by_key(|(chunk, _)| chunk.index);
    answers.into_iter().map(|(_, answer)| answer).collect()
}

/// This party's shares of the logits of all the rows in `batches`. `score_batch` has the workers
/// compute those of one batch, and `rows_done` hears after each how many rows there have been.
pub(crate) fn gather_scores<S: FixedRing>(
    batches: &mut dyn Iterator<Item = IntegerRows>,
    rows_done: &dyn Fn(usize),
    score_batch: impl Fn(&IntegerRows) -> Result<Vec<(Chunk, RingShares<S>)>, Error>,
) -> Result<RingShares<S>, Error> {
    let mut shares = RingShares::default();
    for rows in batches {
        for chunk in in_chunk_order(score_batch(&rows)?) {
            shares.append(&chunk)?;
        }
        rows_done(shares.len());
    }
    Ok(shares)
}

/// A sends its shares of some logits, which have so many fractional bits. B gets the logits.
pub(crate) fn open_scores<S: Scale>(
    peer: &Peer,
    shares: &RingShares<S>,
    fraction_bits: u32,
) -> Result<Option<Vec<f64>>, Error> {
    let Some(shares_of_a) = peer.reveal_to_b(&shares.to_le_bytes())? else {
        return Ok(None);
    };
    let logits = shares.reconstruct(&shares_of_a)?.into_iter();
    Ok(Some(
        logits
            .map(|logit| from_fixed(logit, fraction_bits))
            .collect(),
    ))
}

/// Each party sends its shares of the other's weights, and gets its own weights.
pub(crate) fn open_weights<S: Scale>(
    peer: &Peer,
    of_own_weights: &RingShares<S>,
    of_peer_weights: &RingShares<S>,
) -> Result<Vec<i128>, Error> {
    let from_peer = peer.swap_on(Lane::WeightShares, &of_peer_weights.to_le_bytes())?;
    ensure(
        from_peer.len() == of_own_weights.len(),
        Violation::WrongReleasedShareCount,
    )?;
    Ok(of_own_weights.reconstruct(&from_peer)?)
}
