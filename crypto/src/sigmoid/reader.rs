//! The part of the party that reads the tables. It sends in rounds 0, 2 and 4.

use rand::{CryptoRng, RngExt};

use super::messages::{
    IndicesMessage, ProductsMessage, READER_TRANSFERS_PER_ROW, ReaderTransfers, SelectionMessage,
    TablesMessage, WRITER_TRANSFERS_PER_ROW, WrapsMessage, WriterTransfers,
};
use super::tables::{
    self, COEFFICIENT_BITS, PIECES, PieceEntry, REGION_BITS, REGIONS, RegionEntry, VALUE_BITS,
};
use super::widening::{LIFT, WRAP_MASK_BITS, WRAPS, add_products, top_bit};
use crate::bits::{field, low_bits, pack, pack_onto, to_bits};
use crate::ot::{Nonce, OtReceiver, OtSender, ProductInput, Purpose, TransferSlice, Transfers};
use crate::scale::Probability;

/// The reader once it has sent its indices.
#[derive(Clone)]
pub(super) struct IndexingReader {
    /// Its share of each logit.
    logits: Vec<u32>,
    chosen: ReaderTransfers<OtReceiver>,
}

impl IndexingReader {
    /// Round 0: chooses by the indices that its shares give.
    pub(super) fn start(
        transfers: &Transfers,
        nonce: Nonce,
        logits: Vec<u32>,
        rng: &mut dyn CryptoRng,
    ) -> (Self, IndicesMessage<'static>) {
        let rows = logits.len();
        let mut choices = Vec::with_capacity(rows * READER_TRANSFERS_PER_ROW);
        for &share in &logits {
            choices.extend(to_bits(
                tables::region_index(share) as u128,
                REGIONS.index_bits,
            ));
        }
        for &share in &logits {
            choices.extend(to_bits(
                tables::piece_index(share) as u128,
                PIECES.index_bits,
            ));
        }
        choices.extend((0..rows).map(|_| rng.random::<bool>()));

        let (batch, extension) = transfers.choose(nonce.with(Purpose::SigmoidReader), choices);
        let chosen = ReaderTransfers::cut(batch, rows);
        let message = IndicesMessage {
            extension: extension.into(),
        };
        (Self { logits, chosen }, message)
    }

    pub(super) fn rows(&self) -> usize {
        self.logits.len()
    }

    /// Round 2: reads both tables, and sends its side of every product in which it knows the
    /// number.
    pub(super) fn evaluate(
        self,
        transfers: &Transfers,
        nonce: Nonce,
        message: &TablesMessage,
    ) -> (SelectingReader, ProductsMessage<'static>) {
        let rows = self.rows();
        let chosen = self.chosen;
        let regions = chosen.region_index.read_tables(REGIONS, &message.regions);
        let regions: Vec<_> = regions.into_iter().map(RegionEntry::from_bits).collect();
        let pieces = chosen.piece_index.read_tables(PIECES, &message.pieces);
        let nonce = nonce.with(Purpose::SigmoidWriter);
        let batch = transfers.offer(nonce, rows * WRITER_TRANSFERS_PER_ROW, &message.extension);
        let offered = WriterTransfers::cut(batch, rows);

        // The piece is its constant, plus each bit of its coefficients times that bit's weight.
        let mut piece_shares = Vec::with_capacity(rows);
        let mut inputs = Vec::with_capacity(rows * COEFFICIENT_BITS);
        for (&share, entry) in self.logits.iter().zip(pieces) {
            let entry = PieceEntry::from_bits(entry as u32);
            piece_shares.push(entry.constant.into());
            let bits = to_bits(entry.coefficients.into(), COEFFICIENT_BITS);
            for (bit, value) in bits.zip(tables::bit_weights(share)) {
                inputs.push(ProductInput { bit, value });
            }
        }
        let (products, coefficients) = offered.coefficients.multiply(&inputs, VALUE_BITS);
        add_products(&mut piece_shares, &products, COEFFICIENT_BITS);

        // These products are all of `high + middle·piece` but for the writer's share of the piece.
        inputs.clear();
        for (region, piece_share) in regions.iter().zip(piece_shares) {
            inputs.push(ProductInput {
                bit: region.middle,
                value: piece_share,
            });
            inputs.push(ProductInput {
                bit: region.high,
                value: 1 << Probability::FRACTION_BITS,
            });
        }
        let (products, region) = offered.region.multiply(&inputs, VALUE_BITS);
        let mut results = vec![LIFT; rows];
        add_products(&mut results, &products, REGION_BITS);

        let pairs = regions.iter().zip(chosen.middle.choices());
        let flips = pairs.map(|(region, choice)| u128::from(region.middle ^ choice));
        let message = ProductsMessage {
            coefficients: coefficients.into(),
            region: region.into(),
            middle_flips: pack(flips, 1).into(),
        };
        let next = SelectingReader {
            results,
            middle: chosen.middle,
            wrap: offered.wrap,
        };
        (next, message)
    }
}

/// The reader once it has sent its products.
#[derive(Clone)]
pub(super) struct SelectingReader {
    /// Its share of each lifted result, but for the product that is still to come.
    results: Vec<u128>,
    middle: TransferSlice<OtReceiver>,
    wrap: TransferSlice<OtSender>,
}

impl SelectingReader {
    pub(super) fn rows(&self) -> usize {
        self.results.len()
    }

    /// Round 4: takes the last product, and [widens](super::widening) its shares.
    pub(super) fn finish(
        mut self,
        message: &SelectionMessage,
        rng: &mut dyn CryptoRng,
    ) -> (Vec<i128>, WrapsMessage<'static>) {
        let rows = self.rows();
        let products = self.middle.multiply(&message.middle, VALUE_BITS);
        add_products(&mut self.results, &products, 1);

        let mut integers = Vec::with_capacity(rows);
        let mut tables = Vec::with_capacity(rows * WRAPS.size());
        for (row, &share) in self.results.iter().enumerate() {
            let mask = low_bits(rng.random(), WRAP_MASK_BITS);
            let flip = field(&message.top_bit_flips, row, 1) == 1;
            let entry = |choice: bool| {
                let writers_top_bit = choice ^ flip;
                u128::from(top_bit(share) | writers_top_bit) + mask
            };
            pack_onto([entry(false), entry(true)], WRAPS.entry_bits, &mut tables);
            integers.push((share + (mask << VALUE_BITS)) as i128 - LIFT as i128);
        }
        let message = WrapsMessage {
            tables: self.wrap.encrypt_tables(WRAPS, tables).into(),
        };
        (integers, message)
    }
}
