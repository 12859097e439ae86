//! Tells both parties whether 32 shared numbers are small, and nothing else about them.
//!
//! The numbers are *small* if their root mean square is at most [`LIMIT`]. One party, the writer,
//! tabulates an answer for every share that the other might have, and the other reads the entry for
//! its real share by [oblivious transfer](crate::ot). That happens twice:
//!
//! 1. For each number, a table indexed by the whole part of the reader's share gives the number's
//!    *cost*, which is its square, scaled and capped. Each table has its own uniform mask, so the
//!    parties get shares of the costs, and add them up.
//! 2. A table indexed by the reader's share of that total says whether it is within the limit.
//!
//! The reader learns that one bit, and tells the writer.
//!
//! Whole parts are taken modulo 256, so a large number can pass for a small one. The caller must
//! therefore test random projections, and not values that might all be near a multiple of 256. If
//! the projections are far too large and independent, all of them pass together with a probability
//! below 2^-80. If they are multiples of one huge number, it is about 2^-15.

use rand::{CryptoRng, RngExt};

use crate::bits::{pack, pack_onto};
use crate::ot::{
    Lookup, Nonce, OtMessage, OtReceiver, OtTableSize, Purpose, TransferSlice, Transfers,
};
use crate::scale::Logit;
use crate::{Incoming, Invalid, MessageKind, Outgoing, RingShares};

/// How many numbers a test takes. If they are independent and normal, their root mean square is
/// within about an eighth of their deviation.
pub const COUNT: usize = 32;
/// The largest root mean square that passes.
pub const LIMIT: u32 = 8;

/// Indexed by the whole part of the reader's share of a number.
const COSTS: OtTableSize = OtTableSize::new(8, u16::BITS);
/// Indexed by the reader's share of the total cost.
const VERDICT: OtTableSize = OtTableSize::new(13, 1);

/// A number at the limit costs 4, so that smaller ones are not all rounded to nothing.
const SQUARES_TO_A_COST: u32 = 16;
const MOST_TOTAL_COST: u32 = COUNT as u32 * LIMIT * LIMIT / SQUARES_TO_A_COST;
/// A single number at this cap fails the test, and all of them together cannot wrap the total.
const COST_CAP: u32 = 255;

const _: () = assert!(COST_CAP > MOST_TOTAL_COST);
const _: () = assert!(COUNT as u32 * COST_CAP < 1 << VERDICT.index_bits);

const COST_LOOKUP: Lookup = Lookup {
    shape: COSTS,
    purpose: Purpose::SizeCosts,
    request_kind: MessageKind::SizeTestIndices,
    answer_kind: MessageKind::SizeTestTables,
};
const VERDICT_LOOKUP: Lookup = Lookup {
    shape: VERDICT,
    purpose: Purpose::SizeVerdict,
    request_kind: MessageKind::SizeTestIndices,
    answer_kind: MessageKind::SizeTestTables,
};

/// The reader, once it has asked for the costs.
pub struct AwaitingCosts {
    nonce: Nonce,
    chosen: TransferSlice<OtReceiver>,
}

/// The reader's first move. It panics unless there are [`COUNT`] shares.
pub fn start(
    transfers: &Transfers,
    nonce: Nonce,
    shares: &RingShares<Logit>,
) -> (AwaitingCosts, Outgoing<OtMessage>) {
    let indices = whole_parts(shares, 0).into_iter().map(u128::from);
    let (chosen, message) = COST_LOOKUP.request(transfers, nonce, indices);
    (AwaitingCosts { nonce, chosen }, message)
}

impl AwaitingCosts {
    /// The reader's second move: it reads its shares of the costs, and asks for the verdict.
    pub fn receive(
        self,
        transfers: &Transfers,
        message: &Incoming<OtMessage>,
    ) -> Result<(AwaitingVerdict, Outgoing<OtMessage>), Invalid> {
        let total = COST_LOOKUP.read(self.chosen, message)?.into_iter().sum();
        let (chosen, message) = VERDICT_LOOKUP.request(transfers, self.nonce, [total]);
        Ok((AwaitingVerdict { chosen }, message))
    }
}

/// The reader, once it has asked for the verdict.
pub struct AwaitingVerdict {
    chosen: TransferSlice<OtReceiver>,
}

impl AwaitingVerdict {
    /// Whether the numbers are small.
    pub fn receive(self, message: &Incoming<OtMessage>) -> Result<bool, Invalid> {
        Ok(VERDICT_LOOKUP.read(self.chosen, message)? == [1])
    }
}

/// The writer, once it has sent the costs.
pub struct AwaitingTotal {
    nonce: Nonce,
    /// The sum of the tables' masks, by which the reader's total is too large.
    masks: u32,
}

/// The writer's first move: it answers the reader's `request`. It panics unless there are
/// [`COUNT`] shares.
pub fn write_costs(
    transfers: &Transfers,
    nonce: Nonce,
    shares: &RingShares<Logit>,
    request: &Incoming<OtMessage>,
    rng: &mut impl CryptoRng,
) -> Result<(AwaitingTotal, Outgoing<OtMessage>), Invalid> {
    let mut tables = Vec::with_capacity(COUNT * COSTS.size());
    let mut masks = 0;
    // The reader rounds its shares down, so this side rounds up, and the sums have no bias.
    for own in whole_parts(shares, (1 << Logit::FRACTION_BITS) - 1) {
        let mask = u32::from(rng.random::<u16>());
        let entry = |readers: u8| u128::from(cost(own.wrapping_add(readers) as i8) + mask);
        pack_onto((0..=u8::MAX).map(entry), COSTS.entry_bits, &mut tables);
        masks += mask;
    }
    let message = COST_LOOKUP.answer(transfers, nonce, tables, request)?;
    Ok((AwaitingTotal { nonce, masks }, message))
}

impl AwaitingTotal {
    /// The writer's second move: it answers the reader's `request` for the verdict.
    pub fn write_verdict(
        self,
        transfers: &Transfers,
        request: &Incoming<OtMessage>,
    ) -> Result<Outgoing<OtMessage>, Invalid> {
        let ring = 1 << VERDICT.index_bits;
        let entry = |readers: u32| {
            let total = readers.wrapping_sub(self.masks) % ring;
            u128::from(total <= MOST_TOTAL_COST)
        };
        let table = pack((0..ring).map(entry), VERDICT.entry_bits);
        VERDICT_LOOKUP.answer(transfers, self.nonce, table, request)
    }
}

fn cost(number: i8) -> u32 {
    let square = u32::from(number.unsigned_abs()).pow(2);
    ((square + SQUARES_TO_A_COST / 2) / SQUARES_TO_A_COST).min(COST_CAP)
}

/// The whole part of each share plus `rounding`, modulo 256.
fn whole_parts(shares: &RingShares<Logit>, rounding: u128) -> Vec<u8> {
    assert_eq!(shares.len(), COUNT, "a test takes a fixed count of numbers");
    let whole_part = |&share: &u128| ((share + rounding) >> Logit::FRACTION_BITS) as u8;
    shares.values().iter().map(whole_part).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::{View, cases, rng, transfers};
    use crate::to_fixed;

    /// The verdict on `numbers`, and the index with which the reader has asked for it.
    fn run(numbers: [f64; COUNT], seed: u64) -> (bool, Vec<bool>) {
        let [writer, reader] = &transfers();
        let rng = &mut rng(seed);
        let nonce = Nonce::new(seed, 0);
        let masks: [u128; COUNT] = rng.random();
        let fixed = numbers.map(|number| to_fixed(number, Logit::FRACTION_BITS) as u128);
        let masked = fixed.iter().zip(masks).map(|(a, b)| a.wrapping_sub(b));
        let writers_shares = RingShares::new(masked);

        let (reading, request) = start(reader, nonce, &RingShares::new(masks));
        let (writing, costs) =
            write_costs(writer, nonce, &writers_shares, &request.delivered(), rng).unwrap();
        let (reading, request) = reading.receive(reader, &costs.delivered()).unwrap();
        let index = reading.chosen.choices().to_vec();
        let verdict = writing.write_verdict(writer, &request.delivered()).unwrap();
        (reading.receive(&verdict.delivered()).unwrap(), index)
    }

    proptest! {
        #![proptest_config(cases(48))]

        #[test]
        fn the_verdict_is_that_of_the_root_mean_square(
            shape: [i8; COUNT],
            size in prop_oneof![0.0..6.5, 9.5..20.0],
            seed: u64,
        ) {
            let squares: f64 = shape.iter().map(|&x| f64::from(x).powi(2)).sum();
            let numbers = shape.map(|x| f64::from(x) * size / (squares / COUNT as f64).sqrt());
            prop_assert_eq!(run(numbers, seed).0, size < f64::from(LIMIT));
        }
    }

    #[test]
    fn one_large_number_fails_and_so_do_many_that_wrap() {
        let mut numbers = [0.0; COUNT];
        numbers[7] = -100.0;
        assert!(!run(numbers, 1).0);
        for seed in 0..20 {
            let numbers = rng(seed).random::<[f64; COUNT]>().map(|x| 1e6 * x);
            assert!(!run(numbers, seed).0);
        }
    }

    #[test]
    fn the_readers_share_of_the_total_is_masked() {
        let indices: HashSet<_> = (0..20).map(|seed| run([0.0; COUNT], seed).1).collect();
        assert!(indices.len() >= 19);
    }

    /// Only the verdict is left out, which the reader is meant to learn.
    #[test]
    fn both_views_are_uniform_whatever_the_numbers() {
        // More than the reader's entries have bits.
        const RUNS: usize = 576;
        for number in [0, 100 << Logit::FRACTION_BITS] {
            let [writer, reader] = &transfers();
            let rng = &mut rng(1);
            let shares = RingShares::new([number; COUNT]);
            let mut requests = Vec::new();
            let mut tables = Vec::new();
            let mut entries = Vec::new();
            for step in 0..RUNS as u64 {
                let nonce = Nonce::new(step, 0);
                let (reading, first) = start(reader, nonce, &shares);
                let first = first.delivered();
                let (writing, costs) = write_costs(writer, nonce, &shares, &first, rng).unwrap();
                let costs = costs.delivered();
                let chosen = reading.chosen.clone();
                let (_, second) = reading.receive(reader, &costs).unwrap();
                let second = second.delivered();
                let verdict = writing.write_verdict(writer, &second).unwrap();

                let costs = costs.into_bytes();
                entries.extend(chosen.read_tables(COSTS, &costs));
                // The whole messages would need far more runs, so each gives one word in turn.
                let word = |message: &[u8]| {
                    let words = message.chunks(16);
                    words.cycle().nth(7 * step as usize).unwrap().to_vec()
                };
                tables.extend([costs, verdict.into_bytes()].map(|bytes| word(&bytes)));
                requests.extend([first, second].map(|request| word(&request.into_bytes())));
            }
            let entries = pack(entries, COSTS.entry_bits);
            let parts = [
                ("requests", requests.concat()),
                ("tables", tables.concat()),
                ("entries", entries),
            ];
            for (name, bytes) in parts {
                let mut view = View::new(RUNS);
                view.bytes(name, &bytes);
                view.assert_uniform();
            }
        }
    }
}
