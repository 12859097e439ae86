//! Opens shared numbers to one party, rounded to a multiple of a power of two.
//!
//! Neither party knows the numbers, so neither can round them. Nor can each drop the low bits of its
//! own share: that rounds at a point which the reader's share decides, so a reader who asks for one
//! number many times would find its low bits again. What is missing is the carry out of those bits.
//! The writer tabulates it, and the reader looks it up by [oblivious transfer](crate::ot):
//!
//! 1. A table indexed by the top of the reader's low bits gives the carry, under a random bit.
//! 2. A table indexed by that masked carry gives the writer's high bits plus the carry.
//!
//! The reader adds its own high bits. So it sees a uniform bit, and a number that follows from the
//! result and its own share. The writer sees only the reader's requests.
//!
//! The carry is taken from eight bits and not from all. A number within a 512th of a step of
//! halfway between two multiples can therefore go either way, and the reader can tell by asking
//! again that it is such a number. That is one number in 256.

use rand::CryptoRng;

use crate::bits::{low_bits, pack_onto, random_bits, signed};
use crate::ot::{
    Lookup, Nonce, OtMessage, OtReceiver, OtTableSize, Purpose, TransferSlice, Transfers,
};
use crate::scale::Scale;
use crate::{Incoming, Invalid, MessageKind, Outgoing, RingShares};

/// Indexed by the top of the reader's low bits.
const CARRIES: OtTableSize = OtTableSize::new(8, 1);
/// Indexed by the masked carry.
const RESULTS: OtTableSize = OtTableSize::new(1, 64);
const INDEX_BITS: u32 = CARRIES.index_bits as u32;

const CARRY_LOOKUP: Lookup = Lookup {
    shape: CARRIES,
    purpose: Purpose::RoundingCarries,
    request_kind: MessageKind::RoundingIndices,
    answer_kind: MessageKind::RoundingTables,
};
const RESULT_LOOKUP: Lookup = Lookup {
    shape: RESULTS,
    purpose: Purpose::RoundingResults,
    request_kind: MessageKind::RoundingIndices,
    answer_kind: MessageKind::RoundingTables,
};

/// One party's shares, each cut where the step lies.
struct CutShares {
    /// The bits just below the step.
    low: Vec<u128>,
    /// Whole steps, modulo `2^high_bits`.
    high: Vec<u128>,
    high_bits: u32,
}

impl CutShares {
    /// Cuts each share plus `offset` at a step of `2^step_bits`.
    fn new<S: Scale>(shares: &RingShares<S>, offset: u128, step_bits: u32) -> Self {
        assert!(
            INDEX_BITS < step_bits && step_bits < shares.ring_bits(),
            "the step lies within the ring"
        );
        let high_bits = (shares.ring_bits() - step_bits).min(RESULTS.entry_bits);
        let mut low = Vec::with_capacity(shares.len());
        let mut high = Vec::with_capacity(shares.len());
        for share in shares.values() {
            let share = share.wrapping_add(offset);
            low.push(low_bits(share >> (step_bits - INDEX_BITS), INDEX_BITS));
            high.push(low_bits(share >> step_bits, high_bits));
        }
        Self {
            low,
            high,
            high_bits,
        }
    }
}

/// The reader, once it has asked for the carries.
pub struct AwaitingCarries {
    nonce: Nonce,
    shares: CutShares,
    chosen: TransferSlice<OtReceiver>,
}

/// The reader's first move, for a step of `2^step_bits`. It panics unless that is over 2^8 and
/// less than the ring.
pub fn start<S: Scale>(
    transfers: &Transfers,
    nonce: Nonce,
    shares: &RingShares<S>,
    step_bits: u32,
) -> (AwaitingCarries, Outgoing<OtMessage>) {
    let shares = CutShares::new(shares, 0, step_bits);
    let (chosen, message) = CARRY_LOOKUP.request(transfers, nonce, shares.low.iter().copied());
    let state = AwaitingCarries {
        nonce,
        shares,
        chosen,
    };
    (state, message)
}

impl AwaitingCarries {
    /// The reader's second move: it reads the masked carries, and asks for the results.
    pub fn receive(
        self,
        transfers: &Transfers,
        message: &Incoming<OtMessage>,
    ) -> Result<(AwaitingResults, Outgoing<OtMessage>), Invalid> {
        let carries = CARRY_LOOKUP.read(self.chosen, message)?;
        let (chosen, message) = RESULT_LOOKUP.request(transfers, self.nonce, carries);
        let shares = self.shares;
        Ok((AwaitingResults { shares, chosen }, message))
    }
}

/// The reader, once it has asked for the results.
pub struct AwaitingResults {
    shares: CutShares,
    chosen: TransferSlice<OtReceiver>,
}

impl AwaitingResults {
    /// Each number as the nearest count of steps.
    pub fn receive(self, message: &Incoming<OtMessage>) -> Result<Vec<i128>, Invalid> {
        let CutShares {
            high, high_bits, ..
        } = self.shares;
        let entries = RESULT_LOOKUP.read(self.chosen, message)?;
        let steps = |(own, entry): (u128, u128)| signed(own + entry, high_bits);
        Ok(high.into_iter().zip(entries).map(steps).collect())
    }
}

/// The writer, once it has sent the carries.
pub struct AwaitingChoices {
    nonce: Nonce,
    shares: CutShares,
    /// The bit that masks each carry.
    masks: Vec<bool>,
}

/// The writer's first move: it answers the reader's `request`. It panics as [`start`] does.
pub fn write_carries<S: Scale>(
    transfers: &Transfers,
    nonce: Nonce,
    shares: &RingShares<S>,
    step_bits: u32,
    request: &Incoming<OtMessage>,
    rng: &mut impl CryptoRng,
) -> Result<(AwaitingChoices, Outgoing<OtMessage>), Invalid> {
    // Half a step turns rounding down into rounding to the nearest. Half a unit of the index makes
    // up for the bits that the reader leaves out.
    let half_step = 1 << (step_bits - 1);
    let shares = CutShares::new(shares, half_step + (half_step >> INDEX_BITS), step_bits);
    let masks = random_bits(shares.low.len(), rng);

    let mut tables = Vec::with_capacity(masks.len() * CARRIES.size());
    for (own, &mask) in shares.low.iter().zip(&masks) {
        let entry = |readers: u128| ((own + readers) >> INDEX_BITS) ^ u128::from(mask);
        let entries = (0..1 << INDEX_BITS).map(entry);
        pack_onto(entries, CARRIES.entry_bits, &mut tables);
    }
    let message = CARRY_LOOKUP.answer(transfers, nonce, tables, request)?;
    let state = AwaitingChoices {
        nonce,
        shares,
        masks,
    };
    Ok((state, message))
}

impl AwaitingChoices {
    /// The writer's second move: it answers the reader's `request` for the results.
    pub fn write_results(
        self,
        transfers: &Transfers,
        request: &Incoming<OtMessage>,
    ) -> Result<Outgoing<OtMessage>, Invalid> {
        let mut tables = Vec::with_capacity(self.masks.len() * RESULTS.size());
        for (own, &mask) in self.shares.high.iter().zip(&self.masks) {
            // A sum that was not reduced could show the carry in its top bit.
            let entry = |masked_carry: bool| {
                low_bits(own + u128::from(masked_carry ^ mask), self.shares.high_bits)
            };
            pack_onto([false, true].map(entry), RESULTS.entry_bits, &mut tables);
        }
        RESULT_LOOKUP.answer(transfers, self.nonce, tables, request)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::scale::Score;
    use crate::testing::{rng, transfers};

    const STEP_BITS: u32 = 30;
    const STEP: i128 = 1 << STEP_BITS;

    /// All that the reader gets.
    struct View {
        masked_carries: Vec<bool>,
        entries: Vec<u128>,
        steps: Vec<i128>,
    }

    /// Shares `numbers` so that the reader has `of_reader`, and opens them.
    fn open(numbers: &[i128], of_reader: &[u128], ring_bits: u32) -> View {
        let rest = |(&number, &share): (&i128, &u128)| (number as u128).wrapping_sub(share);
        let of_writer = numbers.iter().zip(of_reader).map(rest);
        let of_writer = RingShares::<Score>::in_ring(of_writer, ring_bits);
        let of_reader = RingShares::<Score>::in_ring(of_reader.iter().copied(), ring_bits);
        let [writer, reader] = &transfers();
        let nonce = Nonce::new(3, 0);

        let (reading, request) = start(reader, nonce, &of_reader, STEP_BITS);
        let request = request.delivered();
        let (writing, carries) =
            write_carries(writer, nonce, &of_writer, STEP_BITS, &request, &mut rng(9)).unwrap();
        let (reading, request) = reading.receive(reader, &carries.delivered()).unwrap();
        let results = writing.write_results(writer, &request.delivered());
        let results = results.unwrap().into_bytes();
        View {
            masked_carries: reading.chosen.choices().to_vec(),
            entries: reading.chosen.clone().read_tables(RESULTS, &results),
            steps: reading.receive(&Incoming::from_bytes(results)).unwrap(),
        }
    }

    fn random_shares(count: usize) -> Vec<u128> {
        rng(1).random_iter().take(count).collect()
    }

    #[test]
    fn the_reader_gets_the_nearest_multiple_unless_the_number_is_all_but_halfway() {
        let rng = &mut rng(2);
        let numbers: Vec<i128> = (0..3000)
            .map(|_| rng.random_range(-1000 * STEP..1000 * STEP))
            .collect();
        for ring_bits in [64, 128] {
            let view = open(&numbers, &random_shares(numbers.len()), ring_bits);
            assert_eq!(view.steps.len(), numbers.len());
            for (number, steps) in numbers.iter().zip(view.steps) {
                assert!((steps * STEP - number).abs() <= STEP / 2 + STEP / 512);
            }
        }
        assert_eq!(open(&[], &[], 64).steps, []);
    }

    /// Dropping each share's low bits would give either neighbour, in proportion to the fraction.
    #[test]
    fn asking_again_under_other_shares_gives_the_same_answer() {
        let edge = STEP / 2 - STEP / 512 - 1;
        for offset in [-edge, 0, STEP / 3, edge] {
            let view = open(&[offset - 5 * STEP; 2000], &random_shares(2000), 64);
            assert!(view.steps.iter().all(|&steps| steps == -5), "{offset}");
        }
    }

    /// With this share of the reader's, one number carries and the other does not. The writer's
    /// high bits are all ones in the first case, so that its sum wraps.
    #[test]
    fn two_numbers_that_round_alike_give_the_reader_the_same_view() {
        let of_reader = [STEP as u128 / 2; 4000];
        for number in [-STEP / 4, STEP / 4] {
            let view = open(&[number; 4000], &of_reader, 64);
            assert!(view.entries.iter().all(|&entry| entry == 0));
            let ones = view.masked_carries.iter().filter(|&&bit| bit).count();
            // Five standard deviations of 4,000 fair coins.
            assert!(ones.abs_diff(2000) < 160, "{ones}");
        }
    }

    #[test]
    fn a_message_of_another_length_is_refused() {
        let [writer, reader] = &transfers();
        let nonce = Nonce::new(3, 0);
        let shares = RingShares::<Score>::zeros(5);
        let short = Incoming::from_bytes(vec![0; 7]);
        let (reading, _) = start(reader, nonce, &shares, STEP_BITS);
        assert!(reading.receive(reader, &short).is_err());
        let written = write_carries(writer, nonce, &shares, STEP_BITS, &short, &mut rng(1));
        assert!(written.is_err());
    }
}
