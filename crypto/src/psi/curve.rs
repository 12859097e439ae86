//! Multiplies lists of points by one secret scalar, on the kernel that the processor has.

#![allow(unsafe_code)]
#![cfg_attr(
    test,
    allow(unused_unsafe, reason = "the emulated intrinsics need no features")
)]

use curve25519_dalek::{RistrettoPoint, Scalar};

use super::{Blinded, decompress};
use crate::{Invalid, Kernel, PointDefect};

const INVALID_POINT: Invalid = Invalid::Point(PointDefect::BlindedId);

/// Points in one of their two forms.
#[derive(Clone, Copy)]
pub(super) enum PointList<'a> {
    /// Uniform bytes, which are mapped to the group.
    Hashes(&'a [[u8; 64]]),
    /// Encodings, which are checked.
    Encodings(&'a [Blinded]),
}

/// The encoding of each point times twice the `secret`.
///
/// The factor of two is part of the wire format. It lets `curve25519-dalek` encode a list with one
/// inversion, where it would otherwise take a square root for each point.
pub(super) fn multiply(
    points: PointList,
    secret: &Scalar,
    kernel: Kernel,
) -> Result<Vec<Blinded>, Invalid> {
    #[cfg(any(test, target_arch = "x86_64"))]
    if kernel == Kernel::Ifma && crate::avx512::is_usable() {
        // SAFETY: the intrinsics have just been seen to be usable.
        return unsafe { in_lanes(points, &zeroize::Zeroizing::new(secret + secret)) };
    }
    let mut points: Vec<_> = match points {
        PointList::Hashes(hashes) => hashes
            .iter()
            .map(RistrettoPoint::from_uniform_bytes)
            .collect(),
        PointList::Encodings(encodings) => encodings
            .iter()
            .map(|bytes| decompress(bytes).ok_or(INVALID_POINT))
            .collect::<Result<_, _>>()?,
    };
    for point in &mut points {
        *point *= secret;
    }
    let encodings = RistrettoPoint::double_and_compress_batch(&points);
    Ok(encodings.iter().map(|point| point.to_bytes()).collect())
}

#[cfg(any(test, target_arch = "x86_64"))]
#[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
fn in_lanes(points: PointList, scalar: &Scalar) -> Result<Vec<Blinded>, Invalid> {
    use std::array::from_fn;

    use super::digits::Digits;
    use super::field::LANES;
    use super::ristretto;

    let count = match points {
        PointList::Hashes(hashes) => hashes.len(),
        PointList::Encodings(encodings) => encodings.len(),
    };
    let digits = Digits::new(scalar);
    let mut products = Vec::with_capacity(count.next_multiple_of(LANES));
    for first in (0..count).step_by(LANES) {
        // Spare lanes repeat the last point.
        let at = |lane: usize| (first + lane).min(count - 1);
        let eight = match points {
            PointList::Hashes(hashes) => ristretto::from_uniform(&from_fn(|lane| hashes[at(lane)])),
            PointList::Encodings(encodings) => {
                ristretto::decode(&from_fn(|lane| encodings[at(lane)])).ok_or(INVALID_POINT)?
            }
        };
        products.extend(ristretto::encode(eight.multiply(&digits)));
    }
    products.truncate(count);
    Ok(products)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, RngExt};

    use super::*;
    use crate::testing::rng;

    /// The products from the eight-lane code, which must be those of `curve25519-dalek`.
    #[track_caller]
    fn on_both_kernels(points: PointList, secret: &Scalar) -> Result<Vec<Blinded>, Invalid> {
        // Called directly, because `multiply` falls back on `curve25519-dalek` without saying so.
        let products = in_lanes(points, &(secret + secret));
        assert_eq!(products, multiply(points, secret, Kernel::Portable));
        assert_eq!(products, multiply(points, secret, Kernel::Ifma));
        products
    }

    #[test]
    fn kernels_agree_on_products() {
        let mut rng = rng(1);
        let edges = [
            Scalar::ONE,
            -Scalar::ONE,
            Scalar::from(u128::MAX / 15 * 8),
            Scalar::from(u128::MAX),
        ];
        let secrets = edges
            .into_iter()
            .chain([(); 16].map(|()| Scalar::random(&mut rng)));
        for (secret, count) in secrets.zip((0..=57).rev().step_by(3)) {
            let mut hashes = vec![[0xff; 64]; count];
            rng.fill_bytes(hashes.as_flattened_mut().get_mut(100..).unwrap_or_default());
            let encodings = on_both_kernels(PointList::Hashes(&hashes), &secret).unwrap();
            assert_eq!(
                on_both_kernels(PointList::Encodings(&encodings), &secret)
                    .unwrap()
                    .len(),
                count
            );
        }
    }

    #[test]
    fn kernels_agree_on_runs_of_each_digit() {
        let hashes: [[u8; 64]; 8] = std::array::from_fn(|lane| [lane as u8 + 1; 64]);
        for window in 0..16 {
            // `Digits` cuts this number into windows, if the lanes multiply by `2w - (2^256 - 1)`.
            let mut w = [0x11 * window; 32];
            w[31] = window;
            let secret = Scalar::from_bytes_mod_order(w)
                - Scalar::from_bytes_mod_order([0xff; 32]).div_by_2();
            assert_eq!(
                on_both_kernels(PointList::Hashes(&hashes), &secret)
                    .unwrap()
                    .len(),
                hashes.len()
            );
        }
    }

    #[test]
    fn the_identity_leaves_the_other_products_alone() {
        // Zeros map to the identity.
        let products = on_both_kernels(
            PointList::Hashes(&[[1; 64], [0; 64], [2; 64]]),
            &Scalar::ONE,
        )
        .unwrap();
        let is_identity: Vec<bool> = products.iter().map(|&product| product == [0; 32]).collect();
        assert_eq!(is_identity, [false, true, false]);
    }

    #[test]
    fn kernels_agree_on_which_encodings_are_valid() {
        let mut rng = rng(2);
        let near = |rest: u8, top: u8| {
            (0..=255).map(move |low| {
                std::array::from_fn(|at| [low, rest, top][usize::from(at > 0) + at / 31])
            })
        };
        // Around 0, the field's prime and 2^255, and then anywhere.
        let encodings = near(0, 0)
            .chain(near(0xff, 0x7f))
            .chain(near(0, 0x80))
            .chain((0..1000).map(|_| rng.random()));
        let valid = encodings
            .filter(|&bytes| on_both_kernels(PointList::Encodings(&[bytes]), &Scalar::ONE).is_ok());
        assert!((60..300).contains(&valid.count()));
    }
}
