//! An oblivious pseudorandom function of ids: one party has the key, and the other an id.
//!
//! The value of an id is `hash(id, k·H(id))`, where `H` hashes to the group and `k` is the key. To
//! learn it, the asker sends `r·H(id)` for a fresh `r`. The key's holder multiplies that by `k`, and
//! the asker divides by `r` again. In a group of prime order `r·H(id)` is uniform whatever the id is,
//! so the holder learns nothing, however much it can compute. The asker learns one value for each
//! question, under the one-more Diffie-Hellman assumption with both hashes as random oracles.
//!
//! This is the construction of RFC 9497, with BLAKE3 for its hashes and without its proofs. `H` is not
//! the hash that matching uses, so neither protocol's messages are of any use in the other.

use curve25519_dalek::{RistrettoPoint, Scalar};
use rand::{CryptoRng, RngExt};
use zeroize::{Zeroize, ZeroizeOnDrop};

use super::curve::{self, PointList};
use super::{Blinded, decompress};
use crate::{Invalid, Kernel, PointDefect};

/// The key of the function.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct OprfKey(Scalar);

/// The function's value for one id. Whoever has it can find and open that id's
/// [entries](crate::lookup).
#[derive(Clone, Zeroize, ZeroizeOnDrop)]
pub struct IdSecret(pub(crate) [u8; 32]);

/// What the asker keeps while one question is out. Unblinding uses it up.
#[derive(Zeroize, ZeroizeOnDrop)]
pub struct Blind(Scalar);

impl OprfKey {
    /// A fresh key.
    pub fn new(rng: &mut impl CryptoRng) -> Self {
        Self(Scalar::random(rng))
    }

    /// The values of the key holder's own ids.
    pub fn secrets(&self, ids: &[&str]) -> Vec<IdSecret> {
        let hashes: Vec<_> = ids.iter().map(|id| uniform_bytes(id)).collect();
        let points = curve::multiply(PointList::Hashes(&hashes), &self.0, Kernel::detect())
            .expect("every hash gives a point");
        let secret = |(id, point): (&&str, &Blinded)| IdSecret::of(id, point);
        ids.iter().zip(&points).map(secret).collect()
    }

    /// The answer to each of the asker's `questions`.
    pub fn answer(&self, questions: &[Blinded]) -> Result<Vec<Blinded>, Invalid> {
        curve::multiply(PointList::Encodings(questions), &self.0, Kernel::detect())
    }
}

impl Blind {
    /// The question for an id, and what is needed to read its answer.
    pub fn new(id: &str, rng: &mut impl CryptoRng) -> (Self, Blinded) {
        let factor = Scalar::random(rng);
        let point = RistrettoPoint::from_uniform_bytes(&uniform_bytes(id));
        let question = (point * factor).compress().to_bytes();
        (Self(factor.invert()), question)
    }

    /// The value of the `id` that was asked for.
    pub fn unblind(self, id: &str, answer: &Blinded) -> Result<IdSecret, Invalid> {
        let point = decompress(answer).ok_or(Invalid::Point(PointDefect::BlindedId))?;
        Ok(IdSecret::of(id, &(point * self.0).compress().to_bytes()))
    }
}

impl IdSecret {
    fn of(id: &str, point: &Blinded) -> Self {
        let mut hasher = blake3::Hasher::new_derive_key("caesar 1 look-up secret");
        // The point has a fixed length, so no two pairs give the same input.
        hasher.update(point).update(id.as_bytes());
        Self(hasher.finalize().into())
    }

    /// The value of no id, for padding.
    pub fn random(rng: &mut impl CryptoRng) -> Self {
        Self(rng.random())
    }
}

/// What is mapped to an id's point.
fn uniform_bytes(id: &str) -> [u8; 64] {
    let mut bytes = [0; 64];
    blake3::Hasher::new_derive_key("caesar 1 look-up id to Ristretto")
        .update(id.as_bytes())
        .finalize_xof()
        .fill(&mut bytes);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::psi::Blinder;
    use crate::testing::{View, rng};

    fn ask(key: &OprfKey, id: &str, seed: u64) -> [u8; 32] {
        let (blind, question) = Blind::new(id, &mut rng(seed));
        let answers = key.answer(&[question]).unwrap();
        blind.unblind(id, &answers[0]).unwrap().0
    }

    #[test]
    fn asking_gives_the_holders_own_value_which_follows_the_id_and_the_key() {
        let key = OprfKey::new(&mut rng(1));
        let ids = ["7", "007", "", "é", "a", "b", "c", "d", "e"];
        let values: Vec<_> = key.secrets(&ids).iter().map(|secret| secret.0).collect();
        for (index, id) in ids.iter().enumerate() {
            let value = ask(&key, id, index as u64);
            assert_eq!(values.iter().position(|&own| own == value), Some(index));
            assert!(!values.contains(&ask(&OprfKey::new(&mut rng(2)), id, 3)));
        }
    }

    /// An encoding is even and under 2^255, and the bits between those two are as good as uniform.
    /// With two questions for one id in each run, a blind that served twice would show too.
    #[test]
    fn questions_are_uniform_whichever_id_is_asked_for_and_however_often() {
        const RUNS: usize = 576;
        for id in ["7", "another customer altogether"] {
            let mut rng = rng(4);
            let mut view = View::new(RUNS);
            for _ in 0..2 {
                let questions: Vec<_> = (0..RUNS).map(|_| Blind::new(id, &mut rng).1).collect();
                let half = |question: &Blinded, index: usize| {
                    u128::from_le_bytes(question.as_chunks().0[index])
                };
                view.numbers("low", 127, questions.iter().map(|q| half(q, 0) >> 1));
                view.numbers("high", 127, questions.iter().map(|q| half(q, 1)));
            }
            view.assert_uniform();
        }
    }

    #[test]
    fn a_key_that_also_matched_ids_would_give_other_points() {
        let blinder = Blinder::new(&mut rng(5));
        let key = OprfKey(Scalar::from_bytes_mod_order(blinder.0));
        let of_matching = IdSecret::of("7", &blinder.blind("", ["7"])[0]);
        assert_ne!(key.secrets(&["7"])[0].0, of_matching.0);
    }

    #[test]
    fn invalid_points_are_refused_both_ways() {
        let key = OprfKey::new(&mut rng(1));
        for point in [[0xff; 32], [0; 32]] {
            assert!(key.answer(&[point]).is_err());
            assert!(Blind::new("7", &mut rng(2)).0.unblind("7", &point).is_err());
        }
    }
}
