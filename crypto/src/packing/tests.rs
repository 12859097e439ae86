//! Packings against the integers that they are meant to hold, up to their bounds.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use proptest::collection::vec;
use proptest::prelude::*;

use super::layout::HEADROOM;
use super::*;
use crate::scale::{Logit, Weight};
use crate::testing::{KINDS, OU, PAILLIER, View, cases, keys, rng};
use crate::{CiphertextDefect, Invalid, MessageKind, Summand};

fn exact(kind: KeyKind, bound_bits: u32) -> Option<SlotLayout> {
    Some(Packing::<Weight>::exact(kind, bound_bits)?.layout)
}

/// Shares bits 40 to 60 of each sum.
fn windowed(kind: KeyKind, bound_bits: u32) -> Option<SlotLayout> {
    Some(Packing::<Logit>::windowed(kind, bound_bits, 40)?.layout)
}

/// The message and the holder's shares, for sums that are each one value times `2^shift`.
fn mask(
    kind: KeyKind,
    packing: SlotLayout,
    values: &[i128],
    shift: u32,
    seed: u64,
) -> (Vec<u8>, Vec<u128>) {
    let summands = (0..values.len() as u32).map(|target| Summand { target, shift });
    let sums = EncryptedSums::new(summands.collect(), keys(kind).encrypt(values)).unwrap();
    let (own, message) = packing
        .mask(&keys(kind).public, &[sums], values.len(), &mut rng(seed))
        .unwrap();
    let message = message.into_bytes();
    assert_eq!(message.len(), packing.expected(values.len()).size);
    (message, own)
}

/// The message for `count` sums that have no summands.
fn mask_nothing(packing: SlotLayout, count: usize) -> Vec<u8> {
    let (_, message) = packing
        .mask(&keys(OU).public, &[], count, &mut rng(5))
        .unwrap();
    message.into_bytes()
}

fn reconstruct(
    kind: KeyKind,
    packing: SlotLayout,
    values: &[i128],
    shift: u32,
    seed: u64,
) -> Vec<i128> {
    let (message, own) = mask(kind, packing, values, shift, seed);
    let message = Incoming::from_bytes(message);
    let opened = packing
        .open(&keys(kind).secret, &message, values.len())
        .unwrap();
    let in_ring = |shares| RingShares::<ReleasedWeight>::in_ring(shares, packing.ring_bits);
    let sums = in_ring(own).add(&in_ring(opened)).unwrap().signed();
    assert_eq!(sums.len(), values.len());
    sums
}

/// What the key's owner sees.
fn decrypt(kind: KeyKind, masked: &[u8]) -> Vec<BigUint> {
    let secret = &keys(kind).secret;
    let plaintexts = secret.decrypt(masked).unwrap();
    plaintexts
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
        values in vec(
            prop_oneof![any::<i128>(), Just(i128::MAX), Just(-i128::MAX), Just(0)],
            0..14,
        ),
        shift in 0..100u32,
        seed: u64,
    ) {
        let expected: Vec<i128> = values.iter().map(|value| value << shift).collect();
        prop_assert_eq!(
            reconstruct(kind, exact(kind, 127 + shift).unwrap(), &values, shift, seed),
            expected
        );
    }

    #[test]
    fn windowed_shares_are_within_one_unit(
        kind in schemes(),
        values in vec(-1i128 << 70..1 << 70, 0..25),
        seed: u64,
    ) {
        let shares = reconstruct(kind, windowed(kind, 112).unwrap(), &values, 0, seed);
        for (share, value) in shares.iter().zip(values) {
            // Both are taken modulo 2^61, as these values overflow their slots.
            let error = crate::bits::signed(((share << 40) - value) as u128, 61);
            prop_assert!(error.abs() <= (1 << 40) + (1 << 10));
        }
    }
}

#[test]
fn shares_are_in_the_ring_that_was_asked_for() {
    let release = Packing::release(OU, 100, 77).unwrap().layout;
    assert_eq!(release.ring_bits, 77);
    assert_eq!(windowed(OU, 100).unwrap().ring_bits, 21);
}

#[test]
fn no_plaintext_reaches_a_prime() {
    for kind in KINDS {
        for bound in 1..kind.capacity() + 9 {
            let layouts = [exact(kind, bound), windowed(kind, bound)];
            assert!(
                layouts
                    .iter()
                    .flatten()
                    .all(|packing| packing.plaintext_bits() <= kind.capacity().into())
            );
            // A layout exists exactly if one sum fits. The windowed one has a bit more for the sums
            // below the top.
            let fits = [
                bound + HEADROOM <= kind.capacity(),
                bound + 1 + HEADROOM <= kind.capacity(),
            ];
            assert_eq!(layouts.map(|layout| layout.is_some()), fits, "{bound} bits");
        }
    }
}

/// Lists that fill two ciphertexts and start a third, with values as near to ±2^127 as there are.
fn lists_at_the_bound(packing: SlotLayout) -> [Vec<i128>; 3] {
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
fn packed(packing: SlotLayout, values: &[i128]) -> BigInt {
    values.iter().rev().fold(BigInt::ZERO, |higher, &value| {
        (higher << packing.stride) + value
    })
}

#[test]
fn sums_at_the_bound_decrypt_without_wrapping() {
    let shift = 23;
    for kind in [OU, PAILLIER] {
        for packing in [exact(kind, 127 + shift), windowed(kind, 127 + shift)] {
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
                    // The mask is wide enough only if what it hides is within the range that it was
                    // drawn for.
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

/// The offset and the room for a carry matter only for masks that are drawn about once in 2^40
/// times.
#[test]
fn the_least_and_the_greatest_mask_keep_sums_at_the_bound_in_range() {
    let shift = 23;
    for packing in [exact(OU, 127 + shift), windowed(OU, 127 + shift)] {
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
    let packing = exact(OU, 127).unwrap();
    for values in lists_at_the_bound(packing) {
        assert_eq!(reconstruct(OU, packing, &values, 0, 1), values);
    }
}

/// Such sums spill over the next two slots, so each window holds its part of the packed integer.
#[test]
fn windowed_shares_of_sums_at_the_bound_reconstruct_with_their_spill() {
    let packing = windowed(OU, 127).unwrap();
    let ring = BigInt::from(1 << 21);
    for mut values in lists_at_the_bound(packing) {
        // The windows of ±(2^127 - 1) are within one unit of zero, so mark some of them to tell
        // slots apart.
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
fn plaintexts(packing: SlotLayout, count: usize) -> Vec<BigUint> {
    decrypt(OU, &mask_nothing(packing, count * packing.slots))
}

#[test]
fn masks_are_forty_bits_wider_than_the_range_of_what_they_hide() {
    let varies = |seen: &[BigUint], bit: u32| {
        [false, true]
            .iter()
            .all(|&set| seen.iter().any(|u| u.bit(bit.into()) == set))
    };
    let exact = exact(OU, 150).unwrap();
    let seen = plaintexts(exact, 40);
    assert!(
        (0..exact.slots as u32)
            .all(|slot| (0..151 + 40).all(|bit| varies(&seen, slot * exact.stride + bit)))
    );

    let windowed = windowed(OU, 112).unwrap();
    let seen = plaintexts(windowed, 40);
    let top_slot = 61 * (windowed.slots as u32 - 1);
    assert!((0..top_slot + 113 + 40).all(|bit| varies(&seen, bit)));
}

/// The owner's shares are bits of what it decrypts, so this covers those too.
#[test]
fn the_owners_view_is_uniform_for_sums_of_zero_and_at_the_bound() {
    // More than a plaintext has bits.
    const CIPHERTEXTS: usize = 768;
    let key = keys(OU);
    for value in [0, -i128::MAX] {
        let ciphertexts = key.encrypt(&[value]);
        // Each mask's lowest bit, and the bits of the range that it hides.
        let exact = (exact(OU, 128), vec![0u32, 170, 340, 510], 129);
        let windowed = (windowed(OU, 127), vec![0], 8 * 61 + 128 + 1);
        for (packing, masks, range_bits) in [exact, windowed] {
            let packing = packing.unwrap();
            let count = CIPHERTEXTS * packing.slots;
            let sums = EncryptedSums::whole(ciphertexts.pick(vec![0; count]));
            let (_, message) = packing
                .mask(&key.public, &[sums], count, &mut rng(3))
                .unwrap();
            let plaintexts = decrypt(OU, &message.into_bytes());

            let mut view = View::new(CIPHERTEXTS);
            for lowest_bit in masks {
                let size = OU.ciphertext_size();
                let from_mask = |plaintext: &BigUint| {
                    let mut bytes = (plaintext >> lowest_bit).to_bytes_le();
                    bytes.resize(size, 0);
                    bytes
                };
                let bytes: Vec<u8> = plaintexts.iter().flat_map(from_mask).collect();
                view.fields("plaintext", range_bits + 40, 8 * size, &bytes);
            }
            view.assert_uniform();
        }
    }
}

#[test]
fn what_returns_to_the_owner_is_rerandomised() {
    let public = &keys(OU).public;
    let packing = exact(OU, 600).unwrap();
    let masked = mask_nothing(packing, 1);
    // Without a randomiser, an empty row would be the generator to the power of its mask.
    let digits: Vec<i128> = plaintexts(packing, 1)[0]
        .iter_u64_digits()
        .map(i128::from)
        .collect();
    let digits = public.embed(&digits);
    let mut chain = crate::montgomery::Chains::default();
    for (digit, at) in digits.residues.iter().zip(0..) {
        chain.push(digit, 64 * at);
    }
    chain.close();
    let bare = public.ring.export(&chain.evaluate_vartime(&public.ring));
    assert_eq!(decrypt(OU, &bare), decrypt(OU, &masked));
    assert_ne!(bare, masked);
}

#[test]
fn a_plaintext_over_the_bound_is_refused() {
    let narrow = exact(OU, 400).unwrap();
    let wide = exact(OU, 600).unwrap();
    let message = Incoming::from_bytes(mask_nothing(wide, 1));
    let open = |count| narrow.open(&keys(OU).secret, &message, count).err();
    let too_large = Invalid::Ciphertext(CiphertextDefect::PlaintextTooLarge);
    assert_eq!(open(1), Some(too_large.into()));
    assert_eq!(open(2), Some(Invalid::Length(MessageKind::Masked).into()));
}

#[test]
fn a_sum_past_the_count_is_refused_and_not_dropped() {
    let key = &keys(OU).public;
    let sums = EncryptedSums::whole(key.zeros(3));
    let outcome = exact(OU, 128).unwrap().mask(key, &[sums], 2, &mut rng(1));
    let outside = Mismatch::Position {
        position: 2,
        length: 2,
    };
    assert_eq!(outcome.err(), Some(outside));
}

#[test]
fn a_key_of_another_kind_is_not_blamed_on_the_peer() {
    let packing = exact(OU, 128).unwrap();
    let other = keys(PAILLIER);
    let masked = packing.mask(&other.public, &[], 1, &mut rng(1));
    assert_eq!(masked.err(), Some(Mismatch::KeyKind));
    let message = Incoming::from_bytes(mask_nothing(packing, 1));
    let opened = packing.open(&other.secret, &message, 1);
    assert_eq!(opened.err(), Some(Mismatch::KeyKind.into()));
}
