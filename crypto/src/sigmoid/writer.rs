//! The part of the party that writes the tables. It sends in rounds 1 and 3.

use rand::{CryptoRng, RngExt};

use super::Precision;
use super::messages::{
    IndicesMessage, ProductsMessage, READER_TRANSFERS_PER_ROW, ReaderTransfers, SelectionMessage,
    TablesMessage, WrapsMessage, WriterTransfers, writer_transfers_per_row,
};
use super::pieces::{PieceEntry, push_piece_table};
use super::precision::WHOLE_BITS;
use super::regions::{Middle, REGIONS, RegionEntry, push_region_table};
use super::widening::{ValueRing, WRAP_BITS};
use crate::bits::{field, from_bits, pack, random_bits};
use crate::ot::{Nonce, OtReceiver, OtSender, ProductInput, Purpose, TransferSlice, Transfers};

/// The writer once it has sent its tables.
#[derive(Clone)]
pub(super) struct SelectingWriter {
    /// Its share of each piece's constant, which is the mask of the constants in that table.
    constants: Vec<u128>,
    chosen: WriterTransfers<OtReceiver>,
    middle: TransferSlice<OtSender>,
}

impl SelectingWriter {
    /// Round 1: chooses at random, and sends its tables with those choices as their masks.
    pub(super) fn start(
        transfers: &Transfers,
        nonce: Nonce,
        precision: Precision,
        logits: &[u32],
        message: &IndicesMessage,
        rng: &mut dyn CryptoRng,
    ) -> (Self, TablesMessage<'static>) {
        let rows = logits.len();
        let choices = random_bits(rows * writer_transfers_per_row(precision), rng);
        let (batch, extension) = transfers.choose(nonce.with(Purpose::SigmoidWriter), choices);
        let chosen = WriterTransfers::cut(batch, rows, precision);

        let mut region_tables = Vec::with_capacity(rows * REGIONS.size());
        for (row, &share) in logits.iter().enumerate() {
            let mask = RegionEntry {
                middle: chosen.middle.choices()[row],
                high: chosen.high.choices()[row],
            };
            push_region_table(Middle::of(share), mask, &mut region_tables);
        }

        let mut constants = Vec::with_capacity(rows);
        let mut piece_tables = Vec::with_capacity(rows * precision.pieces().size());
        let bits = precision.coefficient_bits();
        for (row, &share) in logits.iter().enumerate() {
            let choices = &chosen.coefficients.choices()[row * bits..][..bits];
            let mask = PieceEntry {
                constant: rng.random(),
                coefficients: from_bits(choices) as u32,
            };
            push_piece_table(precision, Middle::of(share), mask, &mut piece_tables, rng);
            constants.push(mask.constant.into());
        }

        let nonce = nonce.with(Purpose::SigmoidReader);
        let batch = transfers.offer(nonce, rows * READER_TRANSFERS_PER_ROW, &message.extension);
        let offered = ReaderTransfers::cut(batch, rows);
        let message = TablesMessage {
            extension: extension.into(),
            regions: offered
                .region_index
                .encrypt_tables(REGIONS, region_tables)
                .into(),
            pieces: offered
                .piece_index
                .encrypt_tables(precision.pieces(), piece_tables)
                .into(),
        };
        let next = Self {
            constants,
            chosen,
            middle: offered.middle,
        };
        (next, message)
    }

    pub(super) fn rows(&self) -> usize {
        self.constants.len()
    }

    /// Round 3: takes the reader's products, and multiplies `middle` by its own share of the piece.
    pub(super) fn select(
        self,
        precision: Precision,
        message: &ProductsMessage,
    ) -> (WideningWriter, SelectionMessage<'static>) {
        let rows = self.rows();
        let ring = ValueRing(precision);
        let chosen = self.chosen;
        let mut piece_shares = self.constants;
        let products = chosen
            .coefficients
            .multiply(&message.coefficients, ring.bits());
        ring.add_products(&mut piece_shares, &products, precision.coefficient_bits());

        // The reader's share of `middle` is its choice XOR the flip, so the flip joins this side's.
        let mut inputs = Vec::with_capacity(rows);
        for (row, value) in piece_shares.into_iter().enumerate() {
            let flip = field(&message.middle_flips, row, 1) == 1;
            let bit = chosen.middle.choices()[row] ^ flip;
            inputs.push(ProductInput { bit, value });
        }
        let (mut results, middle) = self.middle.multiply(&inputs, ring.bits());
        let products = chosen.middle.multiply(&message.middle, ring.bits());
        ring.add_products(&mut results, &products, 1);
        let products = chosen.high.multiply(&message.high, WHOLE_BITS);
        ring.add_products(&mut results, &ring.with_fraction(products), 1);

        let pairs = results.iter().zip(chosen.wrap.choices());
        let flips = pairs.map(|(&share, choice)| u128::from(ring.top_bit(share) ^ choice));
        let message = SelectionMessage {
            middle: middle.into(),
            top_bit_flips: pack(flips, 1).into(),
        };
        let next = WideningWriter {
            results,
            wrap: chosen.wrap,
        };
        (next, message)
    }
}

/// The writer once it has sent its product.
#[derive(Clone)]
pub(super) struct WideningWriter {
    /// Its share of each lifted result.
    results: Vec<u128>,
    wrap: TransferSlice<OtReceiver>,
}

impl WideningWriter {
    pub(super) fn rows(&self) -> usize {
        self.results.len()
    }

    /// [Widens](super::widening) its shares.
    pub(super) fn finish(self, precision: Precision, message: &WrapsMessage) -> Vec<i128> {
        let ring = ValueRing(precision);
        let products = self.wrap.multiply(&message.wraps, WRAP_BITS);
        let pairs = self.results.into_iter().zip(products);
        let integers = pairs.map(|(share, product)| ring.writers_integer(share, product));
        integers.collect()
    }
}
