//! What the reader and the writer see of a row is uniform, whatever their shares of its logit.
//!
//! Each view is rebuilt from the messages and that party's seeds, as the party itself could.

use rand::CryptoRng;

use super::messages::*;
use super::precision::WHOLE_BITS;
use super::regions::REGIONS;
use super::widening::WRAP_BITS;
use super::{Precision, SigmoidRound, start};
use crate::ot::{Nonce, OtMessage, Purpose, Transfers};
use crate::scale::Probability;
use crate::testing::{View, rng, transfers};
use crate::{Incoming, Outgoing, Party, RingShares};

/// More than a view has bits.
const ROWS: usize = 2048;

/// The reader's and the writer's shares of a logit: 0, 1.5, one that is high and one that is low.
const SHARES: [[u128; 2]; 4] = [
    [0, 0],
    [1_074_432, 1_024_256],
    [5, 300 << 10],
    [1900 << 10, 77],
];

/// The half of a run in which A reads and B writes. All its rows have the same shares.
struct Run {
    precision: Precision,
    /// One for each round.
    messages: Vec<Incoming<OtMessage>>,
    readers_results: Vec<i128>,
    writers_results: Vec<i128>,
}

impl Run {
    fn new(precision: Precision, shares: [u128; 2]) -> Self {
        let transfers = &transfers();
        let rng = &mut rng(1);
        let [a, b] = shares.map(|share| RingShares::new(vec![share; 2 * ROWS]));
        let a = start(Party::A, precision, &transfers[0], nonce(), &a, rng);
        let b = start(Party::B, precision, &transfers[1], nonce(), &b, rng);
        let mut messages = Vec::new();
        let tables = round(transfers, [a, b], &mut messages, rng);
        let products = round(transfers, tables, &mut messages, rng);
        let selections = round(transfers, products, &mut messages, rng);
        let wraps = round(transfers, selections, &mut messages, rng);
        let [a, b] = round(transfers, wraps, &mut messages, rng);
        Self {
            precision,
            messages,
            readers_results: a.values()[..ROWS].to_vec(),
            writers_results: b.values()[..ROWS].to_vec(),
        }
    }

    fn indices(&self) -> IndicesMessage<'_> {
        IndicesMessage::decode(&self.messages[0], ROWS).unwrap()
    }

    fn tables(&self) -> TablesMessage<'_> {
        TablesMessage::decode(&self.messages[1], ROWS, self.precision).unwrap()
    }

    fn readers_view(&self) -> View {
        let precision = self.precision;
        let tables = self.tables();
        let selection = SelectionMessage::decode(&self.messages[3], ROWS, precision).unwrap();
        let [reader, _] = transfers();
        let nonce = nonce().with(Purpose::SigmoidReader);
        let count = ROWS * READER_TRANSFERS_PER_ROW;
        let batch = reader.chosen_again(nonce, count, &self.indices().extension);
        let chosen = ReaderTransfers::cut(batch, ROWS);

        let mut view = View::new(ROWS);
        view.extension(&tables.extension);
        view.bytes("region table", &tables.regions);
        view.bytes("piece table", &tables.pieces);
        let regions = chosen.region_index.read_tables(REGIONS, &tables.regions);
        view.numbers("region entry", REGIONS.entry_bits, regions);
        let pieces = chosen
            .piece_index
            .read_tables(precision.pieces(), &tables.pieces);
        view.numbers("piece entry", precision.pieces().entry_bits, pieces);
        view.bits("choice of middle", chosen.middle.choices());
        view.products(
            "middle",
            chosen.middle,
            &selection.middle,
            precision.value_bits(),
        );
        view.bytes("top bit's flip", &selection.top_bit_flips);
        view.numbers(
            "result",
            precision.value_bits(),
            self.in_ring(&self.readers_results),
        );
        view.numbers("wrap", WRAP_BITS, self.wraps(&self.readers_results));
        view
    }

    fn writers_view(&self) -> View {
        let precision = self.precision;
        let value_bits = precision.value_bits();
        let products = ProductsMessage::decode(&self.messages[2], ROWS, precision).unwrap();
        let wraps = WrapsMessage::decode(&self.messages[4], ROWS).unwrap();
        let [_, writer] = transfers();
        let nonce = nonce().with(Purpose::SigmoidWriter);
        let count = ROWS * writer_transfers_per_row(precision);
        let batch = writer.chosen_again(nonce, count, &self.tables().extension);
        let chosen = WriterTransfers::cut(batch, ROWS, precision);

        let mut view = View::new(ROWS);
        view.extension(&self.indices().extension);
        view.bits("choices of coefficients", chosen.coefficients.choices());
        view.bits("choice of middle", chosen.middle.choices());
        view.bits("choice of high", chosen.high.choices());
        view.bits("choice of wrap", chosen.wrap.choices());
        view.products(
            "coefficients",
            chosen.coefficients,
            &products.coefficients,
            value_bits,
        );
        view.products("middle", chosen.middle, &products.middle, value_bits);
        view.products("high", chosen.high, &products.high, WHOLE_BITS);
        view.bytes("middle's flip", &products.middle_flips);
        view.products("wrap", chosen.wrap, &wraps.wraps, WRAP_BITS);
        view.numbers("result", value_bits, self.in_ring(&self.writers_results));
        view
    }

    /// The writer's share of the wrap is a function of its view, and so cannot be listed with it.
    fn writers_output(&self) -> View {
        let mut view = View::new(ROWS);
        let value_bits = self.precision.value_bits();
        view.numbers("result", value_bits, self.in_ring(&self.writers_results));
        view.numbers("wrap", WRAP_BITS, self.wraps(&self.writers_results));
        view
    }

    /// Integer shares, without the zeros that give them the scale of a probability.
    fn in_ring(&self, results: &[i128]) -> impl Iterator<Item = u128> {
        let zeros = Probability::FRACTION_BITS - self.precision.fraction_bits();
        results.iter().map(move |&share| share as u128 >> zeros)
    }

    /// What integer shares have above the ring.
    fn wraps(&self, results: &[i128]) -> impl Iterator<Item = u128> {
        self.in_ring(results)
            .map(|share| share >> self.precision.value_bits())
    }
}

fn nonce() -> Nonce {
    Nonce::new(0, 0)
}

/// Delivers both messages, and keeps A's in an even round and B's in an odd one.
fn round<R: SigmoidRound>(
    [a_transfers, b_transfers]: &[Transfers; 2],
    [(a, from_a), (b, from_b)]: [(R, Outgoing<OtMessage>); 2],
    kept: &mut Vec<Incoming<OtMessage>>,
    rng: &mut dyn CryptoRng,
) -> [R::Next; 2] {
    let messages = [from_a, from_b].map(Outgoing::delivered);
    kept.push(messages[usize::from(R::NUMBER % 2)].clone());
    let a = a.receive(a_transfers, &messages[1], rng).unwrap();
    let b = b.receive(b_transfers, &messages[0], rng).unwrap();
    [a, b]
}

fn assert_views_are_uniform(precision: Precision) {
    for shares in SHARES {
        let run = Run::new(precision, shares);
        run.readers_view().assert_uniform();
        run.writers_view().assert_uniform();
        run.writers_output().assert_uniform();
    }
}

#[test]
fn both_views_of_the_accurate_sigmoid_are_uniform() {
    assert_views_are_uniform(Precision::Accurate);
}

#[test]
fn both_views_of_the_dithered_sigmoid_are_uniform() {
    assert_views_are_uniform(Precision::Dithered);
}
