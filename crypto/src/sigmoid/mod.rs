//! A saturating sigmoid on shares, by oblivious transfer.
//!
//! It is within 0.002 of the true sigmoid for `|z| < 1000`, and within 0.002 of `[0, 1]` for any `z` at all. One party
//! writes tables from its share, and the other reads them with its own. Each party takes each part for half of the
//! rows, so that every round loads both directions of the link alike.

mod rounds;
mod tables;

use rand::CryptoRng;

use self::rounds::{Reader, SelectingReader, WideningWriter, Writer};
use crate::error::expect_length;
use crate::ot::{Flight, Nonce, Transfers};
use crate::{IntegerShares, Invalid, Party, RingShares};

/// Fractional bits of the logit.
pub const INPUT_FRACTION_BITS: u32 = 10;
/// Bits of the ring in which the logit is shared.
pub const INPUT_BITS: u32 = INPUT_FRACTION_BITS + 11;
/// Fractional bits of the probability.
pub const OUTPUT_FRACTION_BITS: u32 = 16;
/// How many times the parties swap messages.
pub const ROUNDS: usize = 5;

/// The plain twin.
pub fn plain(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

/// One party's state between rounds.
#[derive(Clone)]
pub struct Sigmoid {
    party: Party,
    nonce: Nonce,
    rows_read: usize,
    rows_written: usize,
    stage: Stage,
}

/// Both parts' states, by the number of the message that is in flight.
#[derive(Clone)]
enum Stage {
    First(Reader, Vec<u32>),
    Second(Reader, Writer),
    Third(SelectingReader, Writer),
    Fourth(SelectingReader, WideningWriter),
    Fifth(Vec<i128>, WideningWriter),
}

impl Sigmoid {
    /// Starts on shares of the logits. Then [`advance`](Self::advance) four times, and [`finish`](Self::finish).
    pub fn start(
        party: Party,
        ot: &Transfers,
        nonce: Nonce,
        logits: &RingShares,
        rng: &mut impl CryptoRng,
    ) -> (Self, Flight) {
        assert_eq!(logits.bits, INPUT_BITS, "the logits are in another ring");
        let mut first: Vec<u32> = logits.values.iter().map(|&share| share as u32).collect();
        let second = first.split_off(first.len() / 2);
        let (read, written) = if party == Party::A {
            (first, second)
        } else {
            (second, first)
        };
        let rows_read = read.len();
        let rows_written = written.len();
        let mut out = Vec::new();
        let stage = Stage::First(Reader::start(ot, nonce, read, rng, &mut out), written);
        (
            Self {
                party,
                nonce,
                rows_read,
                rows_written,
                stage,
            },
            Flight(out),
        )
    }

    /// The length of the peer's next message.
    pub fn expected_size(&self) -> usize {
        let read = rounds::sizes(self.rows_read);
        let written = rounds::sizes(self.rows_written);
        match self.stage {
            Stage::First(..) => written[0],
            Stage::Second(..) => read[1],
            Stage::Third(..) => written[2],
            Stage::Fourth(..) => read[3],
            Stage::Fifth(..) => written[4],
        }
    }

    /// Answers the peer's message.
    pub fn advance(
        self,
        ot: &Transfers,
        flight: &Flight,
        rng: &mut impl CryptoRng,
    ) -> Result<(Self, Flight), Invalid> {
        expect_length(&flight.0, self.expected_size())?;
        let message = &flight.0[..];
        let nonce = self.nonce;
        let mut out = Vec::new();
        let stage = match self.stage {
            Stage::First(reader, logits) => Stage::Second(
                reader,
                Writer::start(ot, nonce, &logits, message, rng, &mut out),
            ),
            Stage::Second(reader, writer) => {
                Stage::Third(reader.evaluate(ot, nonce, message, &mut out), writer)
            }
            Stage::Third(reader, writer) => Stage::Fourth(reader, writer.select(message, &mut out)),
            Stage::Fourth(reader, writer) => {
                Stage::Fifth(reader.finish(message, rng, &mut out), writer)
            }
            Stage::Fifth(..) => unreachable!("the last message goes to `finish`"),
        };
        Ok((Self { stage, ..self }, Flight(out)))
    }

    /// Takes the last message, and returns shares of the probabilities.
    pub fn finish(self, flight: &Flight) -> Result<IntegerShares, Invalid> {
        expect_length(&flight.0, self.expected_size())?;
        let Stage::Fifth(read, writer) = self.stage else {
            unreachable!("earlier messages go to `advance`")
        };
        let written = writer.finish(&flight.0);
        let halves = if self.party == Party::A {
            [read, written]
        } else {
            [written, read]
        };
        Ok(IntegerShares {
            values: halves.concat(),
            bits: rounds::SHARE_BITS,
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::from_fixed;
    use crate::testing::{rng, transfers};

    /// Both parties' shares of the sigmoid of fixed-point `logits`.
    fn shares(logits: &[i32], seed: u64) -> [IntegerShares; 2] {
        let [a_ot, b_ot] = transfers();
        let mut rng = rng(seed);
        let nonce = Nonce::new(seed, 0);
        let a = RingShares::new(logits.iter().map(|_| rng.random()), INPUT_BITS);
        let b = RingShares::new(
            logits
                .iter()
                .zip(a.values())
                .map(|(&z, a)| (z as u128).wrapping_sub(*a)),
            INPUT_BITS,
        );
        let mut a = Sigmoid::start(Party::A, a_ot, nonce, &a, &mut rng);
        let mut b = Sigmoid::start(Party::B, b_ot, nonce, &b, &mut rng);
        for _ in 1..ROUNDS {
            (a, b) = (
                a.0.advance(a_ot, &b.1, &mut rng).unwrap(),
                b.0.advance(b_ot, &a.1, &mut rng).unwrap(),
            );
        }
        let shares = [a.0.finish(&b.1).unwrap(), b.0.finish(&a.1).unwrap()];
        assert_eq!(
            shares.each_ref().map(|shares| shares.values.len()),
            [logits.len(); 2]
        );
        shares
    }

    fn probabilities(logits: &[i32], seed: u64) -> Vec<f64> {
        let [a, b] = shares(logits, seed);
        a.values
            .iter()
            .zip(&b.values)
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
            for half in shares.values.chunks(100) {
                let widest = half
                    .iter()
                    .map(|share| share.unsigned_abs().ilog2() + 1)
                    .max()
                    .unwrap();
                assert!((17 + 40..=shares.bits).contains(&widest));
            }
        }
    }

    #[test]
    fn a_message_of_the_wrong_length_is_refused() {
        let ot = &transfers()[0];
        let logits = RingShares::new([1, 2], INPUT_BITS);
        let (state, _) = Sigmoid::start(Party::A, ot, Nonce::new(5, 0), &logits, &mut rng(1));
        assert_eq!(
            state.advance(ot, &Flight(vec![0; 3]), &mut rng(1)).err(),
            Some(Invalid::Length)
        );
    }
}
