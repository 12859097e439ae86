//! One party's way through the five rounds. It reads for half of the rows and writes for the other
//! half, so each state holds both parts, and each round moves one of them on.

use rand::CryptoRng;

use super::Precision;
use super::messages::{
    IndicesMessage, ProductsMessage, SelectionMessage, TablesMessage, WrapsMessage,
};
use super::reader::{IndexingReader, SelectingReader};
use super::widening::SHARE_BITS;
use super::writer::{SelectingWriter, WideningWriter};
use crate::ot::{Nonce, OtMessage, Transfers};
use crate::scale::{Logit, Probability};
use crate::{Expected, Incoming, IntegerShares, Invalid, Outgoing, Party, RingShares};

/// A party that has sent its message of one round, and waits for the peer's message of that round.
///
/// Each round consumes its state and gives the next, so none can be skipped or taken out of turn.
pub trait SigmoidRound: Clone + 'static {
    /// The round's number, from 0 to 4.
    const NUMBER: u8;

    /// The next state with its message, or after the last round the shares of the predictions.
    type Next: 'static;

    /// The peer's message of this round.
    fn expected(&self) -> Expected;

    /// Takes the peer's message.
    fn receive(
        self,
        transfers: &Transfers,
        message: &Incoming<OtMessage>,
        rng: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid>;
}

/// Starts on shares of the logits. A reads for the first half of the rows, and B for the second.
pub fn start(
    party: Party,
    precision: Precision,
    transfers: &Transfers,
    nonce: Nonce,
    logits: &RingShares<Logit>,
    rng: &mut dyn CryptoRng,
) -> (AwaitingIndices, Outgoing<OtMessage>) {
    let mut first_half: Vec<u32> = logits.values().iter().map(|&share| share as u32).collect();
    let second_half = first_half.split_off(logits.len() / 2);
    let (read_logits, written_logits) = match party {
        Party::A => (first_half, second_half),
        Party::B => (second_half, first_half),
    };
    let (reader, indices) = IndexingReader::start(transfers, nonce, read_logits, rng);
    let next = AwaitingIndices {
        party,
        precision,
        nonce,
        reader,
        written_logits,
    };
    (next, indices.encode())
}

/// Round 0: waits for the peer's indices into the tables that this party is to write.
#[derive(Clone)]
pub struct AwaitingIndices {
    party: Party,
    precision: Precision,
    nonce: Nonce,
    reader: IndexingReader,
    written_logits: Vec<u32>,
}

impl SigmoidRound for AwaitingIndices {
    const NUMBER: u8 = 0;
    type Next = (AwaitingTables, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        IndicesMessage::expected(self.written_logits.len())
    }

    fn receive(
        self,
        transfers: &Transfers,
        message: &Incoming<OtMessage>,
        rng: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let indices = IndicesMessage::decode(message, self.written_logits.len())?;
        let (writer, tables) = SelectingWriter::start(
            transfers,
            self.nonce,
            self.precision,
            &self.written_logits,
            &indices,
            rng,
        );
        let next = AwaitingTables {
            party: self.party,
            precision: self.precision,
            nonce: self.nonce,
            reader: self.reader,
            writer,
        };
        Ok((next, tables.encode()))
    }
}

/// Round 1: waits for the tables that this party is to read.
#[derive(Clone)]
pub struct AwaitingTables {
    party: Party,
    precision: Precision,
    nonce: Nonce,
    reader: IndexingReader,
    writer: SelectingWriter,
}

impl SigmoidRound for AwaitingTables {
    const NUMBER: u8 = 1;
    type Next = (AwaitingProducts, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        TablesMessage::expected(self.reader.rows(), self.precision)
    }

    fn receive(
        self,
        transfers: &Transfers,
        message: &Incoming<OtMessage>,
        _: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let tables = TablesMessage::decode(message, self.reader.rows(), self.precision)?;
        let (reader, products) =
            self.reader
                .evaluate(transfers, self.nonce, self.precision, &tables);
        let next = AwaitingProducts {
            party: self.party,
            precision: self.precision,
            reader,
            writer: self.writer,
        };
        Ok((next, products.encode()))
    }
}

/// Round 2: waits for the products that the peer has made as a reader.
#[derive(Clone)]
pub struct AwaitingProducts {
    party: Party,
    precision: Precision,
    reader: SelectingReader,
    writer: SelectingWriter,
}

impl SigmoidRound for AwaitingProducts {
    const NUMBER: u8 = 2;
    type Next = (AwaitingSelection, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        ProductsMessage::expected(self.writer.rows(), self.precision)
    }

    fn receive(
        self,
        _: &Transfers,
        message: &Incoming<OtMessage>,
        _: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let products = ProductsMessage::decode(message, self.writer.rows(), self.precision)?;
        let (writer, selection) = self.writer.select(self.precision, &products);
        let next = AwaitingSelection {
            party: self.party,
            precision: self.precision,
            reader: self.reader,
            writer,
        };
        Ok((next, selection.encode()))
    }
}

/// Round 3: waits for the product that the peer has made as a writer.
#[derive(Clone)]
pub struct AwaitingSelection {
    party: Party,
    precision: Precision,
    reader: SelectingReader,
    writer: WideningWriter,
}

impl SigmoidRound for AwaitingSelection {
    const NUMBER: u8 = 3;
    type Next = (AwaitingWraps, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        SelectionMessage::expected(self.reader.rows(), self.precision)
    }

    fn receive(
        self,
        _: &Transfers,
        message: &Incoming<OtMessage>,
        _: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let selection = SelectionMessage::decode(message, self.reader.rows(), self.precision)?;
        let (read_shares, wraps) = self.reader.finish(self.precision, &selection);
        let next = AwaitingWraps {
            party: self.party,
            precision: self.precision,
            read_shares,
            writer: self.writer,
        };
        Ok((next, wraps.encode()))
    }
}

/// Round 4: has finished the rows that it read, and waits for the wraps of those that it wrote.
#[derive(Clone)]
pub struct AwaitingWraps {
    party: Party,
    precision: Precision,
    read_shares: Vec<i128>,
    writer: WideningWriter,
}

impl SigmoidRound for AwaitingWraps {
    const NUMBER: u8 = 4;
    type Next = IntegerShares<Probability>;

    fn expected(&self) -> Expected {
        WrapsMessage::expected(self.writer.rows())
    }

    fn receive(
        self,
        _: &Transfers,
        message: &Incoming<OtMessage>,
        _: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let wraps = WrapsMessage::decode(message, self.writer.rows())?;
        let written_shares = self.writer.finish(self.precision, &wraps);
        let halves = match self.party {
            Party::A => [self.read_shares, written_shares],
            Party::B => [written_shares, self.read_shares],
        };
        Ok(IntegerShares::new(halves.concat(), SHARE_BITS))
    }
}
