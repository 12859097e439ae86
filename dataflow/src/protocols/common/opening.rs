//! The only two things for which shares are put together: scores for B, and weights for their owner.
//!
//! Shares go on the wire as 16 bytes each. As integers, their size would depend on their value.

use caesar_crypto::ot::Nonce;
use caesar_crypto::scale::{FixedRing, Scale, Score};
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
        let counts = count_steps(runtime, shares, step.bit(fraction_bits))?;
        let logit = |count: i128| count as f64 * step.size();
        return Ok(counts.map(|counts| counts.into_iter().map(logit).collect()));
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

/// Shares of the logits rounded to a `step`. Nobody learns anything.
///
/// A adds a uniform multiple of the step to each, which rounding leaves as it is. B is then shown the
/// rounded sum, which is uniform, and takes it for its share.
pub(crate) fn round_shares(
    runtime: Runtime,
    shares: &RingShares<Score>,
    step: ScoreStep,
) -> Result<RingShares<Score>, Error> {
    let step_bit = step.bit(Score::FRACTION_BITS);
    match runtime.peer.own_party() {
        Party::A => {
            let multiples = (0..shares.len()).map(|_| rand::random::<u128>() << step_bit);
            let masks = RingShares::new(multiples);
            count_steps(runtime, &shares.add(&masks)?, step_bit)?;
            Ok(RingShares::zeros(shares.len()).subtract(&masks)?)
        }
        Party::B => {
            let counts = count_steps(runtime, shares, step_bit)?.unwrap_or_default();
            let multiples = counts.into_iter().map(|count| (count as u128) << step_bit);
            Ok(RingShares::new(multiples))
        }
    }
}

/// The logit of which these are the two parties' shares.
pub(crate) fn logit_of_shares(one: u64, other: u64) -> f64 {
    const { assert!(Score::RING_BITS == u64::BITS) };
    let logit = one.wrapping_add(other).cast_signed();
    from_fixed(logit.into(), Score::FRACTION_BITS)
}

/// B gets each shared number as the nearest count of steps of `2^step_bit`. A writes the tables of
/// the [`rounding`], and B reads them.
fn count_steps<S: Scale>(
    runtime: Runtime,
    shares: &RingShares<S>,
    step_bit: u32,
) -> Result<Option<Vec<i128>>, Error> {
    const LANE: Lane = Lane::Rounding;
    let peer = runtime.peer;
    let transfers = &runtime.workers.keys().transfers;
    let mut counts = Vec::new();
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
                counts.extend(state.receive(&peer.receive(LANE)?)?);
            }
        }
    }
    Ok((peer.own_party() == Party::B).then_some(counts))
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
