//! The part of the party that reads the tables. It sends in rounds 0, 2 and 4.

use rand::CryptoRng;

use super::Precision;
use super::messages::{
    IndicesMessage, PIECE_INDEX_BITS, ProductsMessage, READER_TRANSFERS_PER_ROW, ReaderTransfers,
    SelectionMessage, TablesMessage, WrapsMessage, WriterTransfers, writer_transfers_per_row,
};
use super::pieces::{PieceEntry, bit_weights, piece_index};
use super::precision::WHOLE_BITS;
use super::regions::{REGIONS, RegionEntry, region_index};
use super::widening::{ValueRing, WRAP_BITS};
use crate::bits::{field, pack, random_bits, to_bits};
use crate::ot::{Nonce, OtReceiver, OtSender, ProductInput, Purpose, TransferSlice, Transfers};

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
            choices.extend(to_bits(region_index(share) as u128, REGIONS.index_bits));
        }
        for &share in &logits {
            choices.extend(to_bits(piece_index(share) as u128, PIECE_INDEX_BITS));
        }
        choices.extend(random_bits(rows, rng));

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
        precision: Precision,
        message: &TablesMessage,
    ) -> (SelectingReader, ProductsMessage<'static>) {
        let rows = self.rows();
        let ring = ValueRing(precision);
        let coefficient_bits = precision.coefficient_bits();
        let chosen = self.chosen;
        let regions = chosen.region_index.read_tables(REGIONS, &message.regions);
        let regions: Vec<_> = regions.into_iter().map(RegionEntry::from_bits).collect();
        let pieces = chosen
            .piece_index
            .read_tables(precision.pieces(), &message.pieces);
        let nonce = nonce.with(Purpose::SigmoidWriter);
        let count = rows * writer_transfers_per_row(precision);
        let batch = transfers.offer(nonce, count, &message.extension);
        let offered = WriterTransfers::cut(batch, rows, precision);

        // The piece is its constant, plus each bit of its coefficients times that bit's weight.
        let mut piece_shares = Vec::with_capacity(rows);
        let mut inputs = Vec::with_capacity(rows * coefficient_bits);
        for (&share, entry) in self.logits.iter().zip(pieces) {
            let entry = PieceEntry::from_bits(entry as u32, precision);
            piece_shares.push(entry.constant.into());
            let bits = to_bits(entry.coefficients.into(), coefficient_bits);
            let weights = bit_weights(precision, share).iter();
            inputs.extend(bits.zip(weights).map(|(bit, &weight)| ProductInput {
                bit,
                value: weight as u128,
            }));
        }
        let (products, coefficients) = offered.coefficients.multiply(&inputs, ring.bits());
        ring.add_products(&mut piece_shares, &products, coefficient_bits);

        // These products are all of `high + middle·piece` but for the writer's share of the piece.
        let mut middle_inputs = Vec::with_capacity(rows);
        let mut high_inputs = Vec::with_capacity(rows);
        for (region, piece_share) in regions.iter().zip(piece_shares) {
            middle_inputs.push(ProductInput {
                bit: region.middle,
                value: piece_share,
            });
            high_inputs.push(ProductInput {
                bit: region.high,
                value: 1,
            });
        }
        let mut results = vec![ring.lift(); rows];
        let (products, middle) = offered.middle.multiply(&middle_inputs, ring.bits());
        ring.add_products(&mut results, &products, 1);
        let (products, high) = offered.high.multiply(&high_inputs, WHOLE_BITS);
        ring.add_products(&mut results, &ring.with_fraction(products), 1);

        let pairs = regions.iter().zip(chosen.middle.choices());
        let flips = pairs.map(|(region, choice)| u128::from(region.middle ^ choice));
        let message = ProductsMessage {
            coefficients: coefficients.into(),
            middle: middle.into(),
            high: high.into(),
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
        precision: Precision,
        message: &SelectionMessage,
    ) -> (Vec<i128>, WrapsMessage<'static>) {
        let rows = self.rows();
        let ring = ValueRing(precision);
        let products = self.middle.multiply(&message.middle, ring.bits());
        ring.add_products(&mut self.results, &products, 1);

        let mut inputs = Vec::with_capacity(rows);
        for (row, &share) in self.results.iter().enumerate() {
            let flip = field(&message.top_bit_flips, row, 1) == 1;
            inputs.push(ring.wrap_input(share, flip));
        }
        let (products, wraps) = self.wrap.multiply(&inputs, WRAP_BITS);
        let pairs = self.results.into_iter().zip(products);
        let integers = pairs.map(|(share, product)| ring.readers_integer(share, product));
        let message = WrapsMessage {
            wraps: wraps.into(),
        };
        (integers.collect(), message)
    }
}
