//! Protocol 2 of the paper: turning encrypted sums into additive shares, several to a ciphertext.
//!
//! The holder packs the sums, adds an offset that makes the plaintext positive and a mask 40 bits wider than its public
//! bound, and re-randomises. The key's owner decrypts. Each reads its shares at the same bit positions: one from the
//! plaintext, the other from the mask.

use std::ops::Range;

use num_bigint::{BigRng010, BigUint};
use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use crate::bits::wide_field;
use crate::error::expect_length;
use crate::he::Blinded;
use crate::{Invalid, KeyKind, Masked, PublicKey, RingShares, STATISTICAL_BITS, SecretKey, Terms};

/// The offset doubles the range, and adding the mask can carry once.
const HEADROOM: u32 = 1 + STATISTICAL_BITS + 1;

/// A layout of sums in a plaintext. It exists only if the fullest plaintext stays below the key's primes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Packing {
    /// Sums in a ciphertext.
    slots: usize,
    /// Bits from one sum to the next.
    stride: u32,
    /// How many neighbouring sums one mask covers.
    slots_per_mask: usize,
    /// What one mask covers is below `2^covered_bits` in magnitude.
    covered_bits: u32,
    /// The lowest bit of a sum that is shared.
    from_bit: u32,
    share_bits: u32,
    ciphertext_size: usize,
}

impl Packing {
    /// Exact shares modulo 2^128 of sums below `2^bound_bits` in magnitude. Each has a slot and a mask to itself.
    pub fn exact(kind: KeyKind, bound_bits: u32) -> Option<Self> {
        let covered_bits = bound_bits.max(128);
        let stride = covered_bits + HEADROOM;
        let slots = (kind.capacity() / stride) as usize;
        let ciphertext_size = kind.ciphertext_size();
        (slots > 0).then_some(Self {
            slots,
            stride,
            slots_per_mask: 1,
            covered_bits,
            from_bit: 0,
            share_bits: 128,
            ciphertext_size,
        })
    }

    /// Shares of only the bits `window` of each sum, right to within one unit and unbiased.
    ///
    /// Slots are only `window.end` bits apart, however large the public bound `2^bound_bits` is, and one mask covers
    /// the whole plaintext. A sum that overflows its slot spills into the next sum's lowest bits, which are dropped:
    /// that does no harm while it is well below `2^(window.end + window.start)`, and never harms privacy.
    pub fn windowed(kind: KeyKind, bound_bits: u32, window: Range<u32>) -> Option<Self> {
        // The sums below the top one add less than one bit to the bound.
        let top_bits = bound_bits.max(window.end) + 1;
        let lower_slots = kind.capacity().checked_sub(top_bits + HEADROOM)? / window.end;
        let slots = lower_slots as usize + 1;
        (1..=128).contains(&window.len()).then_some(Self {
            slots,
            stride: window.end,
            slots_per_mask: slots,
            covered_bits: lower_slots * window.end + top_bits,
            from_bit: window.start,
            share_bits: window.end - window.start,
            ciphertext_size: kind.ciphertext_size(),
        })
    }

    /// Bytes in the message for `count` sums.
    pub fn message_size(&self, count: usize) -> usize {
        count.div_ceil(self.slots) * self.ciphertext_size
    }

    /// The holder's side. Sum `i` is the total of the terms with target `i` in all `parts`; one with no terms is zero,
    /// and looks like any other. Returns the message and the holder's shares.
    pub fn mask(
        &self,
        key: &PublicKey,
        parts: &[Terms],
        count: usize,
        rng: &mut impl CryptoRng,
    ) -> (Masked, RingShares) {
        let mut chains = Blinded::default();
        let mut shares = Vec::with_capacity(count);
        for first in (0..count).step_by(self.slots) {
            let targets = first..count.min(first + self.slots);
            for terms in parts {
                for at in terms.span(&targets) {
                    let place = terms.places[at];
                    chains.push(
                        &terms.values.0[at],
                        (place.target - first as u32) * self.stride + place.shift,
                    );
                }
            }
            let mask = self.draw_mask(rng);
            key.blind(&mask, &mut chains, rng);
            shares.extend(
                self.read(&mask.to_bytes_le())
                    .take(targets.len())
                    .map(u128::wrapping_neg),
            );
        }
        (
            key.finish(&chains),
            RingShares::new(shares, self.share_bits),
        )
    }

    /// The key owner's side: its shares of the `count` sums.
    pub fn open(
        &self,
        key: &SecretKey,
        masked: &Masked,
        count: usize,
    ) -> Result<RingShares, Invalid> {
        expect_length(&masked.0, self.message_size(count))?;
        let plaintexts = key.decrypt(masked)?;
        let plaintexts = plaintexts.chunks(key.plaintext_size());
        if plaintexts
            .clone()
            .any(|plaintext| BigUint::from_bytes_le(plaintext).bits() > self.plaintext_bits())
        {
            return Err(Invalid::Ciphertext);
        }
        Ok(RingShares::new(
            plaintexts
                .flat_map(|plaintext| self.read(plaintext))
                .take(count),
            self.share_bits,
        ))
    }

    /// The lowest bit of each mask.
    fn mask_positions(&self) -> impl Iterator<Item = u32> {
        (0..self.slots as u32)
            .step_by(self.slots_per_mask)
            .map(|slot| slot * self.stride)
    }

    fn plaintext_bits(&self) -> u64 {
        u64::from(self.mask_positions().last().unwrap_or(0) + self.covered_bits + HEADROOM)
    }

    /// The offsets and masks of one plaintext.
    fn draw_mask(&self, rng: &mut impl CryptoRng) -> BigUint {
        let offset = BigUint::from(1u8) << self.covered_bits;
        let width = self.covered_bits + 1 + STATISTICAL_BITS;
        self.mask_positions()
            .map(|position| (rng.random_biguint(width.into()) + &offset) << position)
            .sum()
    }

    fn read(&self, bytes: &[u8]) -> impl Iterator<Item = u128> {
        (0..self.slots as u32).map(move |slot| {
            wide_field(
                bytes,
                (slot * self.stride + self.from_bit) as usize,
                self.share_bits,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use num_integer::Integer;
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::Place;
    use crate::testing::{KINDS, OU, PAILLIER, cases, keys, rng};

    /// The message and the holder's shares, for sums that are each one value times `2^shift`.
    fn mask(
        kind: KeyKind,
        packing: Packing,
        values: &[i128],
        shift: u32,
        seed: u64,
    ) -> (Masked, RingShares) {
        let places = (0..values.len() as u32)
            .map(|target| Place { target, shift })
            .collect();
        let terms = Terms {
            places,
            values: keys(kind).encrypt(values),
        };
        let (masked, own) =
            packing.mask(&keys(kind).public, &[terms], values.len(), &mut rng(seed));
        assert_eq!(masked.0.len(), packing.message_size(values.len()));
        (masked, own)
    }

    fn reconstruct(
        kind: KeyKind,
        packing: Packing,
        values: &[i128],
        shift: u32,
        seed: u64,
    ) -> Vec<i128> {
        let (masked, own) = mask(kind, packing, values, shift, seed);
        let sums = own
            .add(
                &packing
                    .open(&keys(kind).secret, &masked, values.len())
                    .unwrap(),
            )
            .signed();
        assert_eq!(sums.len(), values.len());
        sums
    }

    /// What the key's owner sees.
    fn decrypt(kind: KeyKind, masked: &Masked) -> Vec<BigUint> {
        let secret = &keys(kind).secret;
        secret
            .decrypt(masked)
            .unwrap()
            .chunks(secret.plaintext_size())
            .map(BigUint::from_bytes_le)
            .collect()
    }

    fn schemes() -> impl Strategy<Value = KeyKind> {
        prop_oneof![Just(OU), Just(PAILLIER)]
    }

    proptest! {
        #![proptest_config(cases(24))]

        #[test]
        fn exact_shares_reconstruct(
            kind in schemes(),
            values in vec(prop_oneof![any::<i128>(), Just(i128::MAX), Just(-i128::MAX), Just(0)], 0..14),
            shift in 0..100u32,
            seed: u64,
        ) {
            let expected: Vec<i128> = values.iter().map(|value| value << shift).collect();
            prop_assert_eq!(
                reconstruct(kind, Packing::exact(kind, 127 + shift).unwrap(), &values, shift, seed),
                expected
            );
        }

        #[test]
        fn windowed_shares_are_within_one_unit(
            kind in schemes(),
            values in vec(-1i128 << 70..1 << 70, 0..25),
            seed: u64,
        ) {
            let shares = reconstruct(kind, Packing::windowed(kind, 112, 40..61).unwrap(), &values, 0, seed);
            for (share, value) in shares.iter().zip(values) {
                // Both are taken modulo 2^61, as these values overflow their slots.
                let error = crate::bits::signed(((share << 40) - value) as u128, 61);
                prop_assert!(error.abs() <= (1 << 40) + (1 << 10));
            }
        }
    }

    #[test]
    fn no_plaintext_reaches_a_prime() {
        for kind in KINDS {
            for bound in 1..kind.capacity() + 9 {
                let layouts = [
                    Packing::exact(kind, bound),
                    Packing::windowed(kind, bound, 40..61),
                ];
                assert!(
                    layouts
                        .iter()
                        .flatten()
                        .all(|packing| packing.plaintext_bits() <= kind.capacity().into())
                );
                // A layout exists exactly if one sum fits. The windowed one has a bit more for the sums below the top.
                let fits = [
                    bound + HEADROOM <= kind.capacity(),
                    bound + 1 + HEADROOM <= kind.capacity(),
                ];
                assert_eq!(layouts.map(|layout| layout.is_some()), fits, "{bound} bits");
            }
        }
    }

    /// Lists that fill two ciphertexts and start a third, with values as near to ±2^127 as there are.
    fn lists_at_the_bound(packing: Packing) -> [Vec<i128>; 3] {
        let patterns = [[i128::MAX; 2], [-i128::MAX; 2], [i128::MAX, -i128::MAX]];
        patterns.map(|pattern| {
            pattern
                .into_iter()
                .cycle()
                .take(2 * packing.slots + 1)
                .collect()
        })
    }

    /// The integer that one ciphertext's values make in their slots, before it is masked.
    fn packed(packing: Packing, values: &[i128]) -> BigInt {
        values.iter().rev().fold(BigInt::ZERO, |higher, &value| {
            (higher << packing.stride) + value
        })
    }

    #[test]
    fn sums_at_the_bound_decrypt_without_wrapping() {
        let shift = 23;
        for kind in [OU, PAILLIER] {
            for packing in [
                Packing::exact(kind, 127 + shift),
                Packing::windowed(kind, 127 + shift, 40..61),
            ] {
                let packing = packing.unwrap();
                for values in lists_at_the_bound(packing) {
                    let plaintexts = decrypt(kind, &mask(kind, packing, &values, shift, 1).0);
                    // The same seed draws the same masks.
                    let masks = decrypt(
                        kind,
                        &mask(kind, packing, &vec![0; values.len()], shift, 1).0,
                    );
                    assert_eq!(plaintexts.len(), 3);
                    for (at, values) in values.chunks(packing.slots).enumerate() {
                        let unmasked =
                            BigInt::from(plaintexts[at].clone()) - BigInt::from(masks[at].clone());
                        assert_eq!(unmasked, packed(packing, values) << shift);
                        assert!(plaintexts[at].bits() <= packing.plaintext_bits());
                        // The mask is wide enough only if what it hides is within the range that it was drawn for.
                        let hidden =
                            packed(packing, &values[..values.len().min(packing.slots_per_mask)])
                                << shift;
                        assert!(hidden.bits() <= packing.covered_bits.into());
                    }
                }
            }
        }
    }

    /// Gives one byte for ever.
    struct Repeating(u8);

    impl rand::TryRng for Repeating {
        type Error = std::convert::Infallible;

        fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
            Ok(u32::from_le_bytes([self.0; 4]))
        }

        fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
            Ok(u64::from_le_bytes([self.0; 8]))
        }

        fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
            bytes.fill(self.0);
            Ok(())
        }
    }

    impl rand::TryCryptoRng for Repeating {}

    /// The offset and the room for a carry matter only for masks that are drawn about once in 2^40 times.
    #[test]
    fn the_least_and_the_greatest_mask_keep_sums_at_the_bound_in_range() {
        let shift = 23;
        for packing in [
            Packing::exact(OU, 127 + shift),
            Packing::windowed(OU, 127 + shift, 40..61),
        ] {
            let packing = packing.unwrap();
            let greatest_sums = packed(packing, &vec![i128::MAX; packing.slots]) << shift;
            let least = BigInt::from(packing.draw_mask(&mut Repeating(0))) - &greatest_sums;
            let greatest = BigInt::from(packing.draw_mask(&mut Repeating(0xff))) + &greatest_sums;
            assert!(least >= BigInt::ZERO);
            assert_eq!(greatest.bits(), packing.plaintext_bits());
        }
    }

    #[test]
    fn exact_shares_of_sums_at_the_bound_reconstruct() {
        let packing = Packing::exact(OU, 127).unwrap();
        for values in lists_at_the_bound(packing) {
            assert_eq!(reconstruct(OU, packing, &values, 0, 1), values);
        }
    }

    /// Such sums spill over the next two slots, so each window holds its part of the packed integer.
    #[test]
    fn windowed_shares_of_sums_at_the_bound_reconstruct_with_their_spill() {
        let packing = Packing::windowed(OU, 127, 40..61).unwrap();
        let ring = BigInt::from(1 << 21);
        for mut values in lists_at_the_bound(packing) {
            // The windows of ±(2^127 - 1) are within one unit of zero, so mark some of them to tell slots apart.
            for (at, value) in values.iter_mut().enumerate().step_by(3) {
                *value -= value.signum() * (at as i128) * (1000 << 40);
            }
            let shares = reconstruct(OU, packing, &values, 0, 1);
            for (shares, values) in shares
                .chunks(packing.slots)
                .zip(values.chunks(packing.slots))
            {
                for (slot, &share) in shares.iter().enumerate() {
                    let window = packed(packing, values) >> (61 * slot + 40);
                    // Adding the mask can carry one unit into the window.
                    let error = (BigInt::from(share) - window).mod_floor(&ring);
                    assert!(error <= BigInt::from(1), "slot {slot} is off by {error}");
                }
            }
        }
    }

    /// What the key's owner sees of `count` ciphertexts full of zeros.
    fn plaintexts(packing: Packing, count: usize) -> Vec<BigUint> {
        let (masked, _) = packing.mask(&keys(OU).public, &[], count * packing.slots, &mut rng(5));
        decrypt(OU, &masked)
    }

    #[test]
    fn masks_are_forty_bits_wider_than_the_range_of_what_they_hide() {
        let varies = |seen: &[BigUint], bit: u32| {
            [false, true]
                .iter()
                .all(|&set| seen.iter().any(|u| u.bit(bit.into()) == set))
        };
        let exact = Packing::exact(OU, 150).unwrap();
        let seen = plaintexts(exact, 40);
        assert!(
            (0..exact.slots as u32)
                .all(|slot| (0..151 + 40).all(|bit| varies(&seen, slot * exact.stride + bit)))
        );

        let windowed = Packing::windowed(OU, 112, 40..61).unwrap();
        let seen = plaintexts(windowed, 40);
        let top_slot = 61 * (windowed.slots as u32 - 1);
        assert!((0..top_slot + 113 + 40).all(|bit| varies(&seen, bit)));
    }

    #[test]
    fn what_returns_to_the_owner_is_rerandomised() {
        let public = &keys(OU).public;
        let packing = Packing::exact(OU, 600).unwrap();
        let (masked, _) = packing.mask(public, &[], 1, &mut rng(5));
        // Without a randomiser, an empty row would be the generator to the power of its mask.
        let digits: Vec<i128> = plaintexts(packing, 1)[0]
            .iter_u64_digits()
            .map(i128::from)
            .collect();
        let digits = public.embed(&digits).unwrap();
        let mut chain = crate::montgomery::Chains::default();
        digits
            .0
            .iter()
            .zip(0..)
            .for_each(|(digit, at)| chain.push(digit, 64 * at));
        chain.close();
        let bare = Masked(public.ring.export(&chain.evaluate_vartime(&public.ring)));
        assert_eq!(decrypt(OU, &bare), decrypt(OU, &masked));
        assert_ne!(bare, masked);
    }

    #[test]
    fn a_plaintext_over_the_bound_is_refused() {
        let narrow = Packing::exact(OU, 400).unwrap();
        let wide = Packing::exact(OU, 600).unwrap();
        let (masked, _) = wide.mask(&keys(OU).public, &[], 1, &mut rng(1));
        assert_eq!(
            narrow.open(&keys(OU).secret, &masked, 1).err(),
            Some(Invalid::Ciphertext)
        );
        assert_eq!(
            narrow.open(&keys(OU).secret, &masked, 2).err(),
            Some(Invalid::Length)
        );
    }
}
