//! Private set intersection by Diffie-Hellman over Ristretto.
//!
//! Each party hashes its ids to the group and multiplies by its own secret; the other multiplies again by its own.
//! Equal ids give equal [`Token`]s, and under the decisional Diffie-Hellman assumption the rest look random.

mod curve;
#[cfg(any(test, target_arch = "x86_64"))]
mod digits;
#[cfg(any(test, target_arch = "x86_64"))]
mod edwards;
#[cfg(any(test, target_arch = "x86_64"))]
mod field;
#[cfg(any(test, target_arch = "x86_64"))]
mod ristretto;

use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::traits::IsIdentity;
use curve25519_dalek::{RistrettoPoint, Scalar};
use rand::CryptoRng;
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, ZeroizeOnDrop};

use self::curve::Points;
use crate::{Invalid, Kernel};

/// An id under one party's secret.
pub type Blinded = [u8; 32];

/// An id under both secrets, shortened. Among 2^40 ids, two collide with probability 2^-49.
pub type Token = [u8; 16];

/// One party's secret for one session.
#[derive(Clone, Serialize, Deserialize, Zeroize, ZeroizeOnDrop)]
pub struct Blinder([u8; 32]);

impl Blinder {
    /// A fresh secret.
    pub fn new(rng: &mut impl CryptoRng) -> Self {
        Self(Scalar::random(rng).to_bytes())
    }

    /// Blinds this party's ids.
    pub fn blind(&self, ids: impl IntoIterator<Item: AsRef<[u8]>>) -> Vec<Blinded> {
        let hasher = blake3::Hasher::new_derive_key("caesar 1 id to Ristretto");
        let hashes = ids.into_iter().map(|id| {
            let mut uniform = [0; 64];
            hasher
                .clone()
                .update(id.as_ref())
                .finalize_xof()
                .fill(&mut uniform);
            uniform
        });
        self.multiply(Points::Hashes(&hashes.collect::<Vec<_>>()))
            .expect("every hash gives a point")
    }

    /// Blinds the peer's blinded ids a second time.
    pub fn reblind(&self, blinded: &[Blinded]) -> Result<Vec<Token>, Invalid> {
        let key = blake3::derive_key("caesar 1 token", &[]);
        let shorten = |point: Blinded| {
            std::array::from_fn({
                let hash = blake3::keyed_hash(&key, &point);
                move |at| hash.as_bytes()[at]
            })
        };
        Ok(self
            .multiply(Points::Encodings(blinded))?
            .into_iter()
            .map(shorten)
            .collect())
    }

    fn multiply(&self, points: Points) -> Result<Vec<Blinded>, Invalid> {
        curve::multiply(
            points,
            &zeroize::Zeroizing::new(Scalar::from_bytes_mod_order(self.0)),
            Kernel::detect(),
        )
    }
}

pub(crate) fn decompress(bytes: &[u8]) -> Result<RistrettoPoint, Invalid> {
    let point = CompressedRistretto::from_slice(bytes)
        .ok()
        .and_then(|point| point.decompress());
    point
        .filter(|point| !point.is_identity())
        .ok_or(Invalid::Point)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn tokens_are_equal_exactly_when_ids_are() {
        let a = Blinder::new(&mut rng(1));
        let b = Blinder::new(&mut rng(2));
        let a_ids = ["7", "007", "", "x"];
        let b_ids = ["x", "7", "7 ", ""];
        let a_tokens = b.reblind(&a.blind(a_ids)).unwrap();
        let b_tokens = a.reblind(&b.blind(b_ids)).unwrap();
        assert_eq!(a_tokens.len(), a_ids.len());
        assert_eq!(b_tokens.len(), b_ids.len());
        for (a_id, a_token) in a_ids.iter().zip(&a_tokens) {
            b_ids
                .iter()
                .zip(&b_tokens)
                .for_each(|(b_id, b_token)| assert_eq!(a_id == b_id, a_token == b_token));
        }
        assert_ne!(a.blind(["7"]), b.blind(["7"]));
    }

    #[test]
    fn invalid_points_are_refused() {
        let blinder = Blinder::new(&mut rng(1));
        assert_eq!(blinder.reblind(&[[0xff; 32]]), Err(Invalid::Point));
        assert_eq!(blinder.reblind(&[[0; 32]]), Err(Invalid::Point));
    }
}
