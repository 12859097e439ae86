//! The sigmoid on shares against the sigmoid in floating point.

use rand::{CryptoRng, RngExt};

use super::*;
use crate::ot::{Nonce, OtMessage, Transfers};
use crate::scale::Probability;
use crate::testing::{rng, transfers};
use crate::{
    Incoming, IntegerShares, Invalid, MessageKind, Outgoing, Party, RingShares, from_fixed,
    to_fixed,
};

const PRECISIONS: [Precision; 2] = [Precision::Accurate, Precision::Dithered];

/// Delivers each party's message to the other. A comes first.
fn round<R: SigmoidRound>(
    [a_transfers, b_transfers]: &[Transfers; 2],
    [(a, from_a), (b, from_b)]: [(R, Outgoing<OtMessage>); 2],
    rng: &mut dyn CryptoRng,
) -> [R::Next; 2] {
    let a = a.receive(a_transfers, &from_b.delivered(), rng).unwrap();
    let b = b.receive(b_transfers, &from_a.delivered(), rng).unwrap();
    [a, b]
}

/// Both parties' shares of the sigmoid of fixed-point `logits`.
fn shares(precision: Precision, logits: &[i32], seed: u64) -> [IntegerShares<Probability>; 2] {
    let transfers = &transfers();
    let [a_transfers, b_transfers] = transfers;
    let rng = &mut rng(seed);
    let nonce = Nonce::new(seed, 0);
    let a = RingShares::new(logits.iter().map(|_| rng.random()));
    let pairs = logits.iter().zip(a.values());
    let b = RingShares::new(pairs.map(|(&z, a)| (z as u128).wrapping_sub(*a)));
    let a = start(Party::A, precision, a_transfers, nonce, &a, rng);
    let b = start(Party::B, precision, b_transfers, nonce, &b, rng);
    let tables = round(transfers, [a, b], rng);
    let products = round(transfers, tables, rng);
    let selections = round(transfers, products, rng);
    let wraps = round(transfers, selections, rng);
    let shares = round(transfers, wraps, rng);
    assert_eq!(shares[0].values().len(), logits.len());
    assert_eq!(shares[1].values().len(), logits.len());
    shares
}

fn probabilities(precision: Precision, logits: &[i32], seed: u64) -> Vec<f64> {
    let [a, b] = shares(precision, logits, seed);
    a.values()
        .iter()
        .zip(b.values())
        .map(|(a, b)| from_fixed(a + b, Probability::FRACTION_BITS))
        .collect()
}

#[test]
fn is_close_to_the_sigmoid_and_unbiased() {
    let near = (-25 << 10..25 << 10).cycle().take(103_000);
    let logits: Vec<i32> = near
        .chain((-1000 << 10..=1000 << 10).step_by(128))
        .collect();
    let mut worst = 0f64;
    let mut total = 0.0;
    for (&z, probability) in logits
        .iter()
        .zip(probabilities(Precision::Accurate, &logits, 1))
    {
        let error = probability - plain(from_fixed(z.into(), 10));
        worst = worst.max(error.abs());
        total += error;
    }
    // The rest of the 0.002 is for the two units by which the shared logit may be off.
    assert!(worst < 0.0013, "largest error {worst}");
    assert!((total / logits.len() as f64).abs() < 1e-5);
}

#[test]
fn dithered_results_are_noisy_around_the_sigmoid() {
    const DRAWS: usize = 20_000;
    let logits = [
        -999.0, -30.0, -7.9, -4.0, -1.3, 0.0, 0.4, 2.5, 7.9, 30.0, 999.0,
    ];
    for (seed, z) in (10..).zip(logits) {
        let fixed = to_fixed(z, 10) as i32;
        let results = probabilities(Precision::Dithered, &[fixed; DRAWS], seed);
        let p = 1.0 / (1.0 + f64::exp(-z));
        let mean = results.iter().sum::<f64>() / DRAWS as f64;
        let standard_error = (p * (1.0 - p) / 30.0 / DRAWS as f64).sqrt();
        assert!(
            (mean - p).abs() <= 4.0 * standard_error + 1e-9,
            "{mean} at {z}"
        );
        assert!(results.iter().all(|result| (result - p).abs() < 0.15));
    }
}

#[test]
fn is_bounded_where_the_logit_wraps() {
    let logits: Vec<i32> = (1000 << 10..1048 << 10).step_by(31).collect();
    for precision in PRECISIONS {
        let probabilities = probabilities(precision, &logits, 2);
        assert!(probabilities.iter().all(|p| (0.0..=1.0).contains(p)));
    }
}

#[test]
fn takes_any_number_of_rows() {
    for (precision, tolerance) in PRECISIONS.into_iter().zip([0.002, 0.15]) {
        for rows in [0, 1, 2, 3, 19] {
            let probabilities = probabilities(precision, &vec![0; rows], 3);
            assert_eq!(probabilities.len(), rows);
            assert!(probabilities.iter().all(|p| (p - 0.5).abs() < tolerance));
        }
    }
}

#[test]
fn shares_are_forty_bits_wider_than_a_probability_and_within_their_bound() {
    for shares in PRECISIONS
        .map(|precision| shares(precision, &[0; 200], 4))
        .concat()
    {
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

/// Read as integers, shares that fill `n` bits above the result's ring fail once in 2^n rows.
#[test]
fn shares_keep_the_margin_over_a_billion_rows_and_leave_room_to_grow() {
    for shares in PRECISIONS
        .map(|precision| shares(precision, &[0; 200], 6))
        .concat()
    {
        for half in shares.values().chunks(100) {
            let largest = half.iter().map(|share| share.unsigned_abs()).max().unwrap();
            assert!(largest >> 18 >= 1_000_000_000 << 40);
        }
        // A rate adds up to 24 bits to a residual, and `lowered` takes at most 125.
        assert!(shares.negated().bound_bits() + 24 <= 125);
    }
}

#[test]
fn a_message_of_the_wrong_length_is_refused() {
    let ot = &transfers()[0];
    let logits = RingShares::new([1, 2]);
    let (state, _) = start(
        Party::A,
        Precision::Accurate,
        ot,
        Nonce::new(5, 0),
        &logits,
        &mut rng(1),
    );
    assert_eq!(
        state
            .receive(ot, &Incoming::from_bytes(vec![0; 3]), &mut rng(1))
            .err(),
        Some(Invalid::Length(MessageKind::SigmoidIndices))
    );
}
