//! The five messages of the sigmoid, between the party that reads tables and the party that writes them.
//!
//! | | from | carries | so that |
//! |---|---|---|---|
//! | 1 | reader | its choices: the high bits of its share | |
//! | 2 | writer | its choices (random bits), and both tables masked by them | region and piece are shared |
//! | 3 | reader | products for the coefficients, for `high`, and for `middle` times its share | the piece is evaluated |
//! | 4 | writer | the product for `middle` times its share; its top bit, masked | `high + middle·piece` is shared |
//! | 5 | reader | a table of whether the shares wrapped | the shares are integers |
//!
//! A shared bit is the writer's random choice XOR what the reader read. Where a choice is known only later, a random
//! one is made in time, and the chooser then says whether to flip it.

use rand::{CryptoRng, RngExt};

use super::tables::{self, COEFFICIENT_BITS, PIECES, REGION_SHIFT, REGIONS, VALUE_BITS};
use super::{INPUT_FRACTION_BITS, OUTPUT_FRACTION_BITS};
use crate::STATISTICAL_BITS;
use crate::bits::{field, low_bits, pack, packed_size};
use crate::ot::{Choices, Nonce, Offers, Shape, Transfers, extension_size};

/// The reader's transfers for a row: both tables' indices, and one for `middle`.
const READER_CHOICES: usize = REGIONS.index_bits + PIECES.index_bits + 1;
/// The writer's transfers for a row: the coefficients' bits, `middle`, `high`, and one for the wrap.
const WRITER_CHOICES: usize = COEFFICIENT_BITS + 3;
/// Whether the shares wrapped, for either value of the writer's top bit, plus a statistical mask.
const WRAPS: Shape = Shape {
    index_bits: 1,
    entry_bits: WRAP_MASK_BITS + 1,
};
const WRAP_MASK_BITS: u32 = 3 + STATISTICAL_BITS;
/// Lifts a result that rounding left just below 0. It then lies in the lower half of its ring, where shares have
/// wrapped exactly when either has its top bit set.
const LIFT: u128 = 1 << (OUTPUT_FRACTION_BITS - 1);
/// No final share is larger than `2^SHARE_BITS`.
pub(super) const SHARE_BITS: u32 = VALUE_BITS + WRAPS.entry_bits;

/// The length of each message, for `rows` rows.
pub(super) fn sizes(rows: usize) -> [usize; 5] {
    [
        extension_size(rows * READER_CHOICES),
        extension_size(rows * WRITER_CHOICES) + rows * (REGIONS.size() + PIECES.size()),
        packed_size(rows * COEFFICIENT_BITS, VALUE_BITS)
            + packed_size(2 * rows, VALUE_BITS)
            + packed_size(rows, 1),
        packed_size(rows, VALUE_BITS) + packed_size(rows, 1),
        rows * WRAPS.size(),
    ]
}

/// The party that reads the tables. Each method answers the previous message with the next.
#[derive(Clone)]
pub(super) struct Reader {
    logits: Vec<u32>,
    choices: Choices,
}

/// The reader after message 3.
#[derive(Clone)]
pub(super) struct SelectingReader {
    choices: Choices,
    offers: Offers,
    shares: Vec<u128>,
}

impl Reader {
    pub(super) fn start(
        ot: &Transfers,
        nonce: Nonce,
        logits: Vec<u32>,
        rng: &mut impl CryptoRng,
        out: &mut Vec<u8>,
    ) -> Self {
        let index = |shift: u32, shape: Shape| {
            logits.iter().flat_map(move |share| {
                (0..shape.index_bits as u32).map(move |bit| share >> (shift + bit) & 1 == 1)
            })
        };
        let mut bits: Vec<bool> = index(REGION_SHIFT, REGIONS)
            .chain(index(INPUT_FRACTION_BITS, PIECES))
            .collect();
        bits.extend(logits.iter().map(|_| rng.random::<bool>()));
        Self {
            choices: ot.choose(nonce, bits, out),
            logits,
        }
    }

    pub(super) fn evaluate(
        self,
        ot: &Transfers,
        nonce: Nonce,
        message: &[u8],
        out: &mut Vec<u8>,
    ) -> SelectingReader {
        let Self { logits, choices } = self;
        let rows = logits.len();
        let (extension, tables) = message.split_at(extension_size(rows * WRITER_CHOICES));
        let (regions, pieces) = tables.split_at(rows * REGIONS.size());
        let regions = choices.read_tables(0, REGIONS, regions);
        let pieces = choices.read_tables(rows * REGIONS.index_bits, PIECES, pieces);
        let offers = ot.offer(nonce.batch(1), extension);

        let coefficient_bits = |(&share, &piece): (&u32, &u128)| {
            tables::bit_weights(share)
                .into_iter()
                .zip(VALUE_BITS..)
                .map(move |(weight, bit)| (piece >> bit & 1 == 1, weight))
        };
        let factors: Vec<_> = logits
            .iter()
            .zip(&pieces)
            .flat_map(coefficient_bits)
            .collect();
        let values = add_groups(pieces, &offers.products(0, &factors, VALUE_BITS, out));

        let region_bits = |(region, value): (&u128, u128)| {
            [
                (region & 1 == 1, value),
                (region & 2 == 2, 1 << OUTPUT_FRACTION_BITS),
            ]
        };
        let factors: Vec<_> = regions.iter().zip(values).flat_map(region_bits).collect();
        let shares = add_groups(
            vec![LIFT; rows],
            &offers.products(rows * COEFFICIENT_BITS, &factors, VALUE_BITS, out),
        );
        let flips = regions
            .iter()
            .zip(rows * (READER_CHOICES - 1)..)
            .map(|(region, at)| region ^ u128::from(choices.bit(at)));
        pack(flips, 1, out);
        SelectingReader {
            choices,
            offers,
            shares,
        }
    }
}

impl SelectingReader {
    pub(super) fn finish(
        self,
        message: &[u8],
        rng: &mut impl CryptoRng,
        out: &mut Vec<u8>,
    ) -> Vec<i128> {
        let rows = self.shares.len();
        let start = out.len();
        let (products, flips) = message.split_at(packed_size(rows, VALUE_BITS));
        let products = self.choices.products(
            rows * (READER_CHOICES - 1)..rows * READER_CHOICES,
            VALUE_BITS,
            products,
        );
        let mut integers = Vec::with_capacity(rows);
        for (row, share) in add_groups(self.shares, &products).into_iter().enumerate() {
            let mask = low_bits(rng.random(), WRAP_MASK_BITS);
            let flip = field(flips, row, 1);
            pack(
                [0, 1].map(|choice| (top_bit(share) | choice ^ flip) + mask),
                WRAPS.entry_bits,
                out,
            );
            integers.push((share + (mask << VALUE_BITS)) as i128 - LIFT as i128);
        }
        self.offers
            .seal_tables(rows * (WRITER_CHOICES - 1), WRAPS, &mut out[start..]);
        integers
    }
}

/// The party that writes the tables.
#[derive(Clone)]
pub(super) struct Writer {
    choices: Choices,
    offers: Offers,
    /// The masks of the pieces' values.
    values: Vec<u128>,
}

/// The writer after message 4.
#[derive(Clone)]
pub(super) struct WideningWriter {
    choices: Choices,
    shares: Vec<u128>,
}

impl Writer {
    pub(super) fn start(
        ot: &Transfers,
        nonce: Nonce,
        logits: &[u32],
        message: &[u8],
        rng: &mut impl CryptoRng,
        out: &mut Vec<u8>,
    ) -> Self {
        let rows = logits.len();
        let choices = ot.choose(
            nonce.batch(1),
            (0..rows * WRITER_CHOICES).map(|_| rng.random()).collect(),
            out,
        );
        let mask = |first: usize, count: usize| {
            (0..count).fold(0, |mask, bit| {
                mask | u32::from(choices.bit(first + bit)) << bit
            })
        };
        let offers = ot.offer(nonce, message);
        let start = out.len();
        for (row, &share) in logits.iter().enumerate() {
            tables::push_regions(share, mask(rows * COEFFICIENT_BITS + 2 * row, 2) as u8, out);
        }
        let values: Vec<u32> = logits.iter().map(|_| rng.random()).collect();
        for (row, &share) in logits.iter().enumerate() {
            tables::push_pieces(
                share,
                values[row],
                mask(row * COEFFICIENT_BITS, COEFFICIENT_BITS),
                out,
            );
        }
        let (regions, pieces) = out[start..].split_at_mut(rows * REGIONS.size());
        offers.seal_tables(0, REGIONS, regions);
        offers.seal_tables(rows * REGIONS.index_bits, PIECES, pieces);
        Self {
            choices,
            offers,
            values: values.into_iter().map(u128::from).collect(),
        }
    }

    pub(super) fn select(self, message: &[u8], out: &mut Vec<u8>) -> WideningWriter {
        let Self {
            choices,
            offers,
            values,
        } = self;
        let rows = values.len();
        let first_region = values.len() * COEFFICIENT_BITS;
        let (coefficients, rest) = message.split_at(packed_size(first_region, VALUE_BITS));
        let (regions, flips) = rest.split_at(packed_size(2 * rows, VALUE_BITS));
        let values = add_groups(
            values,
            &choices.products(0..first_region, VALUE_BITS, coefficients),
        );

        let middle = |row: usize| choices.bit(first_region + 2 * row) ^ (field(flips, row, 1) == 1);
        let factors: Vec<_> = values
            .into_iter()
            .enumerate()
            .map(|(row, value)| (middle(row), value))
            .collect();
        let shares = offers.products(rows * (READER_CHOICES - 1), &factors, VALUE_BITS, out);
        let shares = add_groups(
            shares,
            &choices.products(first_region..first_region + 2 * rows, VALUE_BITS, regions),
        );
        let flips = shares
            .iter()
            .zip(rows * (WRITER_CHOICES - 1)..)
            .map(|(&share, at)| top_bit(share) ^ u128::from(choices.bit(at)));
        pack(flips, 1, out);
        WideningWriter { choices, shares }
    }
}

impl WideningWriter {
    pub(super) fn finish(self, message: &[u8]) -> Vec<i128> {
        let wraps =
            self.choices
                .read_tables(self.shares.len() * (WRITER_CHOICES - 1), WRAPS, message);
        self.shares
            .iter()
            .zip(wraps)
            .map(|(&share, wrap)| share as i128 - (wrap << VALUE_BITS) as i128)
            .collect()
    }
}

/// Adds to each share its equal part of `addends`, in the value's ring.
fn add_groups(mut shares: Vec<u128>, addends: &[u128]) -> Vec<u128> {
    let group = addends.len() / shares.len().max(1);
    for (row, share) in shares.iter_mut().enumerate() {
        *share = low_bits(
            addends[row * group..][..group]
                .iter()
                .fold(*share, |sum, addend| sum.wrapping_add(*addend)),
            VALUE_BITS,
        );
    }
    shares
}

fn top_bit(share: u128) -> u128 {
    share >> (VALUE_BITS - 1)
}
