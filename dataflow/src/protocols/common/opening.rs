//! The only two places where shares are put together: scores for B, and weights for their owner.
//!
//! Shares go on the wire as 16 bytes each. As integers, their size would depend on their value.

use caesar_crypto::ot::Nonce;
use caesar_crypto::scale::{FixedRing, Scale};
use caesar_crypto::{Party, RingShares, ShareBytes, from_fixed, rounding};
use caesar_operators::{Chunk, Lane};

use super::ScoreStep;
use crate::diagnostics::{Error, Violation, ensure};
use crate::optimiser::IntegerRows;
use crate::runtime::{Peer, Runtime};

/// The most logits that are rounded in one exchange, whose largest message is then 2 MiB.
const ROUNDED_AT_ONCE: usize = 1 << 16;

/// Who gets its own weights in a release.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recipients {
    Both,
    LabelParty,
}

impl Recipients {
    pub(crate) fn include(self, party: Party) -> bool {
        self == Self::Both || party == Party::B
    }
}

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

/// B gets some shared logits, which have so many fractional bits. Without a `step` to round them to,
/// A simply sends its shares.
pub(crate) fn open_scores<S: Scale>(
    runtime: Runtime,
    shares: &RingShares<S>,
    fraction_bits: u32,
    step: Option<ScoreStep>,
) -> Result<Option<Vec<f64>>, Error> {
    if let Some(step) = step {
        return open_rounded_scores(runtime, shares, fraction_bits, step);
    }
    let Some(shares_of_a) = runtime.peer.reveal_to_b(&shares.to_le_bytes())? else {
        return Ok(None);
    };
    let logits = shares.reconstruct(&shares_of_a)?.into_iter();
    Ok(Some(
        logits
            .map(|logit| from_fixed(logit, fraction_bits))
            .collect(),
    ))
}

/// A writes the tables of the [`rounding`], and B reads them.
fn open_rounded_scores<S: Scale>(
    runtime: Runtime,
    shares: &RingShares<S>,
    fraction_bits: u32,
    step: ScoreStep,
) -> Result<Option<Vec<f64>>, Error> {
    const LANE: Lane = Lane::Rounding;
    let peer = runtime.peer;
    let transfers = &runtime.workers.keys().transfers;
    let step_bit = step.bit(fraction_bits);
    let mut logits = Vec::new();
    for first in (0..shares.len()).step_by(ROUNDED_AT_ONCE) {
        let shares = shares.pick(first..shares.len().min(first + ROUNDED_AT_ONCE));
        let nonce = Nonce::new(peer.take_turn(), 0);
        match peer.own_party() {
            Party::A => {
                let request = peer.receive(LANE)?;
                let rng = &mut rand::rng();
                let (state, carries) =
                    rounding::write_carries(transfers, nonce, &shares, step_bit, &request, rng)?;
                peer.send(LANE, carries)?;
                let request = peer.receive(LANE)?;
                peer.send(LANE, state.write_results(transfers, &request)?)?;
            }
            Party::B => {
                let (state, request) = rounding::start(transfers, nonce, &shares, step_bit);
                peer.send(LANE, request)?;
                let (state, request) = state.receive(transfers, &peer.receive(LANE)?)?;
                peer.send(LANE, request)?;
                let counts = state.receive(&peer.receive(LANE)?)?;
                logits.extend(counts.into_iter().map(|count| count as f64 * step.size()));
            }
        }
    }
    Ok((peer.own_party() == Party::B).then_some(logits))
}

/// Each of the `recipients` gets the other party's shares of its weights, and so those weights.
pub(crate) fn open_weights<S: Scale>(
    peer: &Peer,
    recipients: Recipients,
    of_own_weights: &RingShares<S>,
    of_peer_weights: &RingShares<S>,
) -> Result<Option<Vec<i128>>, Error> {
    let party = peer.own_party();
    let mut for_peer: Vec<ShareBytes> = Vec::new();
    if recipients.include(party.other()) {
        for_peer = of_peer_weights.to_le_bytes();
    }
    let from_peer = peer.swap_on(Lane::WeightShares, &for_peer)?;
    if !recipients.include(party) {
        ensure(from_peer.is_empty(), Violation::WrongReleasedShareCount)?;
        return Ok(None);
    }
    ensure(
        from_peer.len() == of_own_weights.len(),
        Violation::WrongReleasedShareCount,
    )?;
    Ok(Some(of_own_weights.reconstruct(&from_peer)?))
}
