//! Shares of the product of a number of A's and a number of B's, by Gilboa's method.
//!
//! The product `a·w` is the sum of `a·2^i` over the bits `i` that are set in `w`. So B makes one
//! oblivious transfer for each bit of its `w`, choosing by that bit, and A puts `a·2^i` into it. The
//! transfers give each party a share of every term. A learns nothing of `w`, and B nothing of `a`.
//!
//! For a `w` of 5, which is 101 in binary, the parties get shares of `a`, 0 and `4a`.

use crate::bits::{packed_size, to_bits};
use crate::ot::{
    Nonce, OtMessage, OtReceiver, ProductInput, TransferSlice, Transfers, extension_size,
    ot_message,
};
use crate::scale::{FixedRing, RawResidual, Scale, TruncatesTo};
use crate::{Expected, Incoming, Invalid, Outgoing, RingShares};

/// A residual times a weight or another residual, with the fractional bits of both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WideResidual {}

impl Scale for WideResidual {}

impl FixedRing for WideResidual {
    /// Reading shares as integers fails with a probability of the value over the ring. A residual is
    /// below 2 and has 16 fractional bits. So its square is below 2^34, and so is the mean of its
    /// products with weights, whose own mean is below 2. That gives 2^(34 - 100) = 2^-66.
    const RING_BITS: u32 = 100;
}

impl TruncatesTo<RawResidual> for WideResidual {}

pub(crate) const RING_BITS: u32 = WideResidual::RING_BITS;

ot_message! {
    /// From B.
    struct RequestMessage(rows, bits: usize) is WeighingRequest {
        /// Makes one transfer for each bit of each row's number, the lowest bit first.
        extension: extension_size(rows * bits),
    }
}

ot_message! {
    /// From A.
    struct AnswerMessage(rows, bits: usize) is WeighingAnswer {
        /// The corrections for each bit of B's number times A's shifted one.
        corrections: packed_size(rows * bits, RING_BITS),
    }
}

/// B's request for so many `rows` with so many `bits` in each of its numbers.
pub(crate) fn expected_request(rows: usize, bits: usize) -> Expected {
    RequestMessage::expected(rows, bits)
}

/// B, once it has sent its request.
#[derive(Clone)]
pub(crate) struct Chooser {
    pub(crate) chosen: TransferSlice<OtReceiver>,
    rows: usize,
    bits: usize,
}

/// B's first move: it chooses with the lowest `bits` of its `numbers`.
pub(crate) fn request(
    transfers: &Transfers,
    nonce: Nonce,
    numbers: impl ExactSizeIterator<Item = u128>,
    bits: usize,
) -> (Chooser, Outgoing<OtMessage>) {
    let rows = numbers.len();
    let choices = numbers.flat_map(|number| to_bits(number, bits)).collect();
    let (chosen, extension) = transfers.choose(nonce, choices);
    let request = RequestMessage {
        extension: extension.into(),
    };
    (Chooser { chosen, rows, bits }, request.encode())
}

/// A's only move: it gets its shares of the products of its `numbers` with B's, and its answer.
pub(crate) fn answer(
    transfers: &Transfers,
    nonce: Nonce,
    numbers: impl ExactSizeIterator<Item = u128>,
    bits: usize,
    request: &Incoming<OtMessage>,
) -> Result<(RingShares<WideResidual>, Outgoing<OtMessage>), Invalid> {
    let request = RequestMessage::decode(request, numbers.len(), bits)?;
    let mut inputs = Vec::with_capacity(numbers.len() * bits);
    for number in numbers {
        inputs.extend((0..bits).map(|shift| ProductInput {
            bit: false,
            value: number << shift,
        }));
    }
    let offered = transfers.offer(nonce, inputs.len(), &request.extension);
    let (terms, corrections) = offered.multiply(&inputs, RING_BITS);
    let answer = AnswerMessage {
        corrections: corrections.into(),
    };
    Ok((sum_rows(&terms, bits), answer.encode()))
}

impl Chooser {
    /// A's answer.
    pub(crate) fn expected(&self) -> Expected {
        AnswerMessage::expected(self.rows, self.bits)
    }

    /// B's second move: it gets its shares of the products.
    pub(crate) fn finish(
        self,
        answer: &Incoming<OtMessage>,
    ) -> Result<RingShares<WideResidual>, Invalid> {
        let answer = AnswerMessage::decode(answer, self.rows, self.bits)?;
        let terms = self.chosen.multiply(&answer.corrections, RING_BITS);
        Ok(sum_rows(&terms, self.bits))
    }
}

/// Adds up the shares that each row's transfers gave.
fn sum_rows(terms: &[u128], bits: usize) -> RingShares<WideResidual> {
    let sum = |row: &[u128]| row.iter().copied().fold(0, u128::wrapping_add);
    RingShares::new(terms.chunks(bits).map(sum))
}
