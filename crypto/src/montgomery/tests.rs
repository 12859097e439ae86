//! Every kernel that a unit test can run, against `num-bigint`.

use num_bigint::{BigRng010, BigUint};
use rand::{Rng, RngExt};

use super::limbs::LIMB_BITS;
use super::*;
use crate::testing::{kernels, rng};

/// Every modulus length in use, in bits.
const LENGTHS: [u64; 9] = [224, 682, 683, 1024, 1366, 2048, 3072, 4096, 6144];
/// Those at which the reference's powers and inverses are quick.
const SHORT_LENGTHS: [u64; 6] = [224, 682, 683, 1024, 1366, 2048];

/// A modulus of each length, on every kernel.
fn rings<const N: usize>(lengths: [u64; N]) -> impl Iterator<Item = (BigUint, Ring)> {
    lengths.into_iter().flat_map(|bits| {
        let n = rng(bits).random_biguint(bits)
            | BigUint::from(1u8)
            | (BigUint::from(1u8) << (bits - 1));
        kernels()
            .into_iter()
            .map(move |kernel| (n.clone(), Ring::new(&n, kernel)))
    })
}

fn import(ring: &Ring, values: &[BigUint]) -> Residues {
    let mut residues = Residues::with_capacity(ring.width(), values.len());
    for value in values {
        residues.push(&ring.import_vartime(value)[0]);
    }
    residues
}

fn export(ring: &Ring, values: &Residues) -> Vec<BigUint> {
    ring.export(values)
        .chunks(ring.size())
        .map(BigUint::from_bytes_le)
        .collect()
}

fn samples(n: &BigUint, count: usize) -> Vec<BigUint> {
    let mut rng = rng(n.bits() + 1);
    let edges = [BigUint::ZERO, 1u8.into(), n - 1u8, n >> 1, (n >> 1) + 1u8];
    edges
        .into_iter()
        .chain(std::iter::repeat_with(|| rng.random_biguint_below(n)))
        .take(count)
        .collect()
}

#[test]
fn products_and_squares_match_the_reference() {
    for (n, ring) in rings(LENGTHS) {
        let values = samples(&n, 11);
        let residues = import(&ring, &values);
        assert_eq!(export(&ring, &residues), values);
        for turn in 0..values.len() {
            let pairs = (0..values.len()).map(|at| (at, (at + turn) % values.len()));
            let products = ring.products(pairs.clone().map(|(a, b)| (&residues[a], &residues[b])));
            assert_eq!(
                export(&ring, &products),
                pairs
                    .map(|(a, b)| &values[a] * &values[b] % &n)
                    .collect::<Vec<_>>()
            );
        }
    }
}

#[test]
fn repeated_squares_match_the_reference_in_any_number_of_lanes() {
    for (n, ring) in rings(SHORT_LENGTHS) {
        let values = &samples(&n, 11)[3..];
        let residues = import(&ring, values);
        let mut multiplier = ring.multiplier();
        for (lanes, times) in [(1, 1), (8, 2), (3, 7), (5, 20)] {
            let factors: Vec<_> = residues.iter().take(lanes).collect();
            let mut squares = Residues::with_capacity(ring.width(), lanes);
            squares.push(multiplier.square_repeatedly(&factors, times));
            let power = |value: &BigUint| value.modpow(&(1u32 << times).into(), &n);
            let expected: Vec<_> = values[..lanes].iter().map(power).collect();
            assert_eq!(export(&ring, &squares), expected);
        }
    }
}

#[test]
fn kernels_agree_limb_for_limb_on_extreme_limbs() {
    let extremes = [-1 << (LIMB_BITS - 1), (1 << (LIMB_BITS - 1)) - 1];
    for bits in [683u64, 2048, 6144] {
        // The second modulus has every limb at its extreme too.
        let all_ones = (BigUint::from(1u8) << bits) - 1u8;
        let halves = (1..bits / 49).fold(BigUint::from(1u8) << (bits - 1), |n, at| {
            n + (BigUint::from(1u8) << (49 * at - 1))
        });
        for n in [all_ones, halves - 1u8] {
            let portable = Ring::new(&n, Kernel::Portable);
            let mut rng = rng(bits);
            let mut values = Residues::zeros(portable.width(), 8);
            for (at, value) in values.iter_mut().enumerate() {
                value[..bits as usize / 49]
                    .fill_with(|| extremes[if at < 2 { at } else { rng.random_range(0..2) }]);
            }
            let squares = || values.iter().map(|value| (value, value));
            let pairs = || {
                squares().chain(
                    values
                        .iter()
                        .flat_map(|a| values.iter().map(move |b| (a, b))),
                )
            };
            let expected = portable.products(pairs());
            assert_eq!(expected.len(), 8 + 8 * 8);
            for kernel in kernels()
                .into_iter()
                .filter(|&kernel| kernel != Kernel::Portable)
            {
                assert!(
                    Ring::new(&n, kernel).products(pairs()).limbs == expected.limbs,
                    "{kernel:?}"
                );
            }
        }
    }
}

#[test]
fn wide_and_signed_integers_are_reduced() {
    for (n, ring) in rings(LENGTHS) {
        for wide in [
            rng(2).random_biguint(3 * n.bits() - 8),
            (BigUint::from(1u8) << (2 * n.bits())) - 1u8,
        ] {
            assert_eq!(export(&ring, &ring.import_vartime(&wide)), [wide % &n]);
        }
        let expected = [
            &n - (1u128 << 127),
            &n - 1u8,
            BigUint::ZERO,
            (u128::MAX >> 1).into(),
        ];
        assert_eq!(
            export(&ring, &ring.import_signed(&[i128::MIN, -1, 0, i128::MAX])),
            expected
        );
    }
}

#[test]
fn chains_of_any_length_match_the_reference() {
    for (n, ring) in rings([683]) {
        let mut rng = rng(3);
        let values = samples(&n, 21).split_off(1);
        let residues = import(&ring, &values);
        let mut chains = Chains::default();
        let mut expected = Vec::new();
        for (length, shifts) in [
            (0, 1),
            (1, 1),
            (1, 40),
            (2, 3),
            (129, 1),
            (0, 1),
            (500, 30),
            (7, 90),
            (3, 1),
            (9, 9),
        ] {
            let mut product = BigUint::from(1u8);
            for _ in 0..length {
                let at = rng.random_range(0..values.len());
                let shift = rng.random_range(0..shifts);
                chains.push(&residues[at], shift);
                product = product * values[at].modpow(&(BigUint::from(1u8) << shift), &n) % &n;
            }
            chains.close();
            expected.push(product);
        }
        assert_eq!(export(&ring, &chains.evaluate_vartime(&ring)), expected);
    }
}

#[test]
fn every_exponentiation_matches_the_reference() {
    for (n, ring) in rings(SHORT_LENGTHS) {
        let values = samples(&n, 7);
        let residues = import(&ring, &values);
        let base = &values[6];
        let table = FixedBase::new(&ring, &residues[6], 80, 5);
        let mut exponents = vec![0; 70];
        rng(4).fill_bytes(&mut exponents[10..]);
        let powers: Vec<_> = exponents
            .chunks(10)
            .map(|bytes| base.modpow(&BigUint::from_bytes_le(bytes), &n))
            .collect();

        let mut chains = Chains::default();
        for exponent in exponents.chunks(10) {
            table.push_power_vartime(exponent, &mut chains);
            chains.close();
        }
        assert_eq!(export(&ring, &chains.evaluate_vartime(&ring)), powers);

        let mut scaled = residues.clone();
        table.multiply_by_powers(&ring, &mut scaled, &exponents, 10);
        assert_eq!(
            export(&ring, &scaled),
            values
                .iter()
                .zip(&powers)
                .map(|(a, b)| a * b % &n)
                .collect::<Vec<_>>()
        );

        let exponent = &exponents[5..25];
        let expected: Vec<_> = values
            .iter()
            .map(|value| value.modpow(&BigUint::from_bytes_le(exponent), &n))
            .collect();
        assert_eq!(export(&ring, &ring.power(&residues, exponent)), expected);
    }
}

#[test]
fn inverses_match_the_reference() {
    for (n, ring) in rings(SHORT_LENGTHS) {
        let mut units = Vec::new();
        let mut inverses = Vec::new();
        for value in samples(&n, 12) {
            if let Some(inverse) = value.modinv(&n) {
                units.push(value);
                inverses.push(inverse);
            }
        }
        assert!(units.len() >= 3, "too few units to be inverted in pairs");
        assert_eq!(
            export(&ring, &ring.invert_vartime(&import(&ring, &units)).unwrap()),
            inverses
        );
        assert!(
            ring.invert_vartime(&import(&ring, &samples(&n, 3)))
                .is_none(),
            "zero has no inverse"
        );
    }
}
