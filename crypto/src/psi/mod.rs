//! Private set intersection by Diffie-Hellman over Ristretto.
//!
//! Each party hashes its ids to the group and multiplies by its own secret; the other multiplies
//! again by its own. Equal ids give equal [`Token`]s, and under the decisional Diffie-Hellman
//! assumption the rest look random.

mod curve;
#[cfg(any(test, target_arch = "x86_64"))]
mod digits;
#[cfg(any(test, target_arch = "x86_64"))]
mod edwards;
#[cfg(any(test, target_arch = "x86_64"))]
mod field;
pub mod oprf;
#[cfg(any(test, target_arch = "x86_64"))]
mod ristretto;

use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::traits::IsIdentity;
use curve25519_dalek::{RistrettoPoint, Scalar};
use rand::CryptoRng;
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, ZeroizeOnDrop};

use self::curve::PointList;
use crate::{Invalid, Kernel};

/// An id under one party's secret.
pub type Blinded = [u8; 32];

/// An id under both secrets, shortened. Among 2^40 ids, which make 2^79 pairs, two collide with
/// probability `2^79 / 2^128 = 2^-49`.
pub type Token = [u8; 16];

/// One party's secret for one session.
#[derive(Clone, Serialize, Deserialize, Zeroize, ZeroizeOnDrop)]
pub struct Blinder([u8; 32]);

impl Blinder {
    /// A fresh secret.
    pub fn new(rng: &mut impl CryptoRng) -> Self {
        Self(Scalar::random(rng).to_bytes())
    }

    /// Blinds this party's ids. What is hashed is `domain` and then the id, so that ids match only
    /// within one domain. No domain that a blinder is used with may be a prefix of another.
    pub fn blind(&self, domain: &str, ids: impl IntoIterator<Item: AsRef<[u8]>>) -> Vec<Blinded> {
        let mut hasher = blake3::Hasher::new_derive_key("caesar 1 id to Ristretto");
        hasher.update(domain.as_bytes());
        let hashes = ids.into_iter().map(|id| {
            let mut uniform = [0; 64];
            hasher
                .clone()
                .update(id.as_ref())
                .finalize_xof()
                .fill(&mut uniform);
            uniform
        });
        self.multiply(PointList::Hashes(&hashes.collect::<Vec<_>>()))
            .expect("every hash gives a point")
    }

    /// Blinds the peer's blinded ids a second time.
    pub fn reblind(&self, blinded: &[Blinded]) -> Result<Vec<Token>, Invalid> {
        let key = blake3::derive_key("caesar 1 token", &[]);
        let shorten = |point: &Blinded| {
            let hash = blake3::keyed_hash(&key, point);
            let (halves, _) = hash.as_bytes().as_chunks();
            halves[0]
        };
        let points = self.multiply(PointList::Encodings(blinded))?;
        Ok(points.iter().map(shorten).collect())
    }

    fn multiply(&self, points: PointList) -> Result<Vec<Blinded>, Invalid> {
        let secret = zeroize::Zeroizing::new(Scalar::from_bytes_mod_order(self.0));
        curve::multiply(points, &secret, Kernel::detect())
    }
}

/// The point that `bytes` encode, unless there is none or it is the identity.
pub(crate) fn decompress(bytes: &[u8]) -> Option<RistrettoPoint> {
    let point = CompressedRistretto::from_slice(bytes).ok()?.decompress()?;
    if point.is_identity() {
        return None;
    }
    Some(point)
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
        let a_tokens = b.reblind(&a.blind("", a_ids)).unwrap();
        let b_tokens = a.reblind(&b.blind("", b_ids)).unwrap();
        assert_eq!(a_tokens.len(), a_ids.len());
        assert_eq!(b_tokens.len(), b_ids.len());
        for (a_id, a_token) in a_ids.iter().zip(&a_tokens) {
            for (b_id, b_token) in b_ids.iter().zip(&b_tokens) {
                assert_eq!(a_id == b_id, a_token == b_token);
            }
        }
        assert_ne!(a.blind("", ["7"]), b.blind("", ["7"]));
    }

    #[test]
    fn a_domain_is_hashed_in_front_of_each_id() {
        let blinder = Blinder::new(&mut rng(1));
        assert_eq!(
            blinder.blind("12 ", ["7", ""]),
            blinder.blind("", ["12 7", "12 "])
        );
    }

    #[test]
    fn invalid_points_are_refused() {
        let blinder = Blinder::new(&mut rng(1));
        assert_eq!(
            blinder.reblind(&[[0xff; 32]]),
            Err(Invalid::Point(crate::PointDefect::BlindedId))
        );
        assert_eq!(
            blinder.reblind(&[[0; 32]]),
            Err(Invalid::Point(crate::PointDefect::BlindedId))
        );
    }
}
