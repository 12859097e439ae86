//! A saturating sigmoid on shares, by oblivious transfer.
//!
//! It is within 0.002 of the true sigmoid for `|z| < 1000`, and within 0.002 of `[0, 1]` for any `z` at all. One party
//! writes tables from its share, and the other reads them with its own. Each party takes each part for half of the
//! rows, so that every round loads both directions of the link alike.

mod rounds;
mod tables;

use rand::CryptoRng;

use self::rounds::{Reader, SelectingReader, WideningWriter, Writer};
use crate::ot::{Nonce, OtMessage, Transfers};
use crate::scale::{Logit, Prediction};
use crate::{Expected, Incoming, IntegerShares, Invalid, MessageKind, Outgoing, Party, RingShares};

const INPUT_FRACTION_BITS: u32 = Logit::FRACTION_BITS;
const OUTPUT_FRACTION_BITS: u32 = Prediction::FRACTION_BITS;

/// The sigmoid in floating point.
pub fn plain(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

/// A party that has sent one of the five messages, and waits for the peer's message of that round.
///
/// Each round consumes its state, so none can be skipped or answered twice.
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

#[derive(Clone, Copy)]
struct Split {
    party: Party,
    nonce: Nonce,
    read: usize,
    written: usize,
}

/// Starts on shares of the logits.
pub fn start(
    party: Party,
    transfers: &Transfers,
    nonce: Nonce,
    logits: &RingShares<Logit>,
    mut rng: &mut dyn CryptoRng,
) -> (AwaitingIndices, Outgoing<OtMessage>) {
    let mut first: Vec<u32> = logits.values().iter().map(|&share| share as u32).collect();
    let second = first.split_off(first.len() / 2);
    let (read, written) = match party {
        Party::A => (first, second),
        Party::B => (second, first),
    };
    let split = Split {
        party,
        nonce,
        read: read.len(),
        written: written.len(),
    };
    let mut out = Vec::new();
    let reader = Reader::start(transfers, nonce, read, &mut rng, &mut out);
    (
        AwaitingIndices {
            split,
            reader,
            written,
        },
        Outgoing::new(out),
    )
}

/// A party in round 0.
#[derive(Clone)]
pub struct AwaitingIndices {
    split: Split,
    reader: Reader,
    written: Vec<u32>,
}

impl SigmoidRound for AwaitingIndices {
    const NUMBER: u8 = 0;
    type Next = (AwaitingTables, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        Expected {
            kind: MessageKind::SigmoidIndices,
            size: rounds::sizes(self.split.written)[0],
        }
    }

    fn receive(
        self,
        transfers: &Transfers,
        message: &Incoming<OtMessage>,
        mut rng: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let message = message.checked(self.expected())?;
        let split = self.split;
        let mut out = Vec::new();
        let writer = Writer::start(
            transfers,
            split.nonce,
            &self.written,
            message,
            &mut rng,
            &mut out,
        );
        Ok((
            AwaitingTables {
                split,
                reader: self.reader,
                writer,
            },
            Outgoing::new(out),
        ))
    }
}

/// A party in round 1.
#[derive(Clone)]
pub struct AwaitingTables {
    split: Split,
    reader: Reader,
    writer: Writer,
}

impl SigmoidRound for AwaitingTables {
    const NUMBER: u8 = 1;
    type Next = (AwaitingProducts, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        Expected {
            kind: MessageKind::SigmoidTables,
            size: rounds::sizes(self.split.read)[1],
        }
    }

    fn receive(
        self,
        transfers: &Transfers,
        message: &Incoming<OtMessage>,
        _: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let message = message.checked(self.expected())?;
        let split = self.split;
        let mut out = Vec::new();
        let reader = self
            .reader
            .evaluate(transfers, split.nonce, message, &mut out);
        Ok((
            AwaitingProducts {
                split,
                reader,
                writer: self.writer,
            },
            Outgoing::new(out),
        ))
    }
}

/// A party in round 2.
#[derive(Clone)]
pub struct AwaitingProducts {
    split: Split,
    reader: SelectingReader,
    writer: Writer,
}

impl SigmoidRound for AwaitingProducts {
    const NUMBER: u8 = 2;
    type Next = (AwaitingSelection, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        Expected {
            kind: MessageKind::SigmoidProducts,
            size: rounds::sizes(self.split.written)[2],
        }
    }

    fn receive(
        self,
        _: &Transfers,
        message: &Incoming<OtMessage>,
        _: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let message = message.checked(self.expected())?;
        let split = self.split;
        let mut out = Vec::new();
        let writer = self.writer.select(message, &mut out);
        Ok((
            AwaitingSelection {
                split,
                reader: self.reader,
                writer,
            },
            Outgoing::new(out),
        ))
    }
}

/// A party in round 3.
#[derive(Clone)]
pub struct AwaitingSelection {
    split: Split,
    reader: SelectingReader,
    writer: WideningWriter,
}

impl SigmoidRound for AwaitingSelection {
    const NUMBER: u8 = 3;
    type Next = (AwaitingWraps, Outgoing<OtMessage>);

    fn expected(&self) -> Expected {
        Expected {
            kind: MessageKind::SigmoidSelection,
            size: rounds::sizes(self.split.read)[3],
        }
    }

    fn receive(
        self,
        _: &Transfers,
        message: &Incoming<OtMessage>,
        mut rng: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let message = message.checked(self.expected())?;
        let split = self.split;
        let mut out = Vec::new();
        let read = self.reader.finish(message, &mut rng, &mut out);
        Ok((
            AwaitingWraps {
                split,
                read,
                writer: self.writer,
            },
            Outgoing::new(out),
        ))
    }
}

/// A party in round 4.
#[derive(Clone)]
pub struct AwaitingWraps {
    split: Split,
    read: Vec<i128>,
    writer: WideningWriter,
}

impl SigmoidRound for AwaitingWraps {
    const NUMBER: u8 = 4;
    type Next = IntegerShares<Prediction>;

    fn expected(&self) -> Expected {
        Expected {
            kind: MessageKind::SigmoidWraps,
            size: rounds::sizes(self.split.written)[4],
        }
    }

    fn receive(
        self,
        _: &Transfers,
        message: &Incoming<OtMessage>,
        _: &mut dyn CryptoRng,
    ) -> Result<Self::Next, Invalid> {
        let message = message.checked(self.expected())?;
        let split = self.split;
        let written = self.writer.finish(message);
        let halves = match split.party {
            Party::A => [self.read, written],
            Party::B => [written, self.read],
        };
        Ok(IntegerShares::new(halves.concat(), rounds::SHARE_BITS))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::from_fixed;
    use crate::testing::{rng, transfers};

    /// Delivers each party's message to the other. A comes first.
    fn round<R: SigmoidRound>(
        [(a, from_a), (b, from_b)]: [(R, Outgoing<OtMessage>); 2],
        rng: &mut dyn CryptoRng,
    ) -> [R::Next; 2] {
        let [a_transfers, b_transfers] = transfers();
        let a = a.receive(a_transfers, &from_b.delivered(), rng).unwrap();
        let b = b.receive(b_transfers, &from_a.delivered(), rng).unwrap();
        [a, b]
    }

    /// Both parties' shares of the sigmoid of fixed-point `logits`.
    fn shares(logits: &[i32], seed: u64) -> [IntegerShares<Prediction>; 2] {
        let [a_transfers, b_transfers] = transfers();
        let rng = &mut rng(seed);
        let nonce = Nonce::new(seed, 0);
        let a = RingShares::new(logits.iter().map(|_| rng.random()));
        let pairs = logits.iter().zip(a.values());
        let b = RingShares::new(pairs.map(|(&z, a)| (z as u128).wrapping_sub(*a)));
        let a = start(Party::A, a_transfers, nonce, &a, rng);
        let b = start(Party::B, b_transfers, nonce, &b, rng);
        let tables = round([a, b], rng);
        let products = round(tables, rng);
        let selections = round(products, rng);
        let wraps = round(selections, rng);
        let shares = round(wraps, rng);
        assert_eq!(shares[0].values().len(), logits.len());
        assert_eq!(shares[1].values().len(), logits.len());
        shares
    }

    fn probabilities(logits: &[i32], seed: u64) -> Vec<f64> {
        let [a, b] = shares(logits, seed);
        a.values()
            .iter()
            .zip(b.values())
            .map(|(a, b)| from_fixed(a + b, OUTPUT_FRACTION_BITS))
            .collect()
    }

    #[test]
    fn is_close_to_the_sigmoid_and_unbiased() {
        let near = (-17 << 10..17 << 10).cycle().take(70_000);
        let logits: Vec<i32> = near
            .chain((-1000 << 10..=1000 << 10).step_by(128))
            .collect();
        let errors = logits
            .iter()
            .zip(probabilities(&logits, 1))
            .map(|(&z, p)| p - plain(from_fixed(z.into(), 10)));
        let (worst, total) = errors.fold((0f64, 0.0), |(worst, total), error| {
            (worst.max(error.abs()), total + error)
        });
        // The rest of the 0.002 is for the two units by which the shared logit may be off.
        assert!(worst < 0.0013, "largest error {worst}");
        assert!((total / logits.len() as f64).abs() < 1e-5);
    }

    #[test]
    fn is_bounded_where_the_logit_wraps() {
        let logits: Vec<i32> = (1000 << 10..1048 << 10).step_by(31).collect();
        assert!(
            probabilities(&logits, 2)
                .iter()
                .all(|p| (0.0..=1.0).contains(p))
        );
    }

    #[test]
    fn takes_any_number_of_rows() {
        for rows in [0, 1, 2, 3, 19] {
            let probabilities = probabilities(&vec![0; rows], 3);
            assert!(
                probabilities.len() == rows
                    && probabilities.iter().all(|p| (p - 0.5).abs() < 0.002)
            );
        }
    }

    #[test]
    fn shares_are_forty_bits_wider_than_a_probability_and_within_their_bound() {
        for shares in shares(&[0; 200], 4) {
            for half in shares.values().chunks(100) {
                let widest = half
                    .iter()
                    .map(|share| share.unsigned_abs().ilog2() + 1)
                    .max()
                    .unwrap();
                assert!((17 + 40..=shares.bound_bits()).contains(&widest));
            }
        }
    }

    #[test]
    fn a_message_of_the_wrong_length_is_refused() {
        let ot = &transfers()[0];
        let logits = RingShares::new([1, 2]);
        let (state, _) = start(Party::A, ot, Nonce::new(5, 0), &logits, &mut rng(1));
        assert_eq!(
            state
                .receive(ot, &Incoming::from_bytes(vec![0; 3]), &mut rng(1))
                .err(),
            Some(Invalid::Length(MessageKind::SigmoidIndices))
        );
    }
}
