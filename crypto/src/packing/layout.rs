//! Where the sums and their masks lie in a plaintext.

use std::ops::Range;

use num_bigint::{BigRng010, BigUint};
use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use crate::bits::wide_field;
use crate::he::Masker;
use crate::{
    CiphertextDefect, CryptoError, EncryptedSums, Expected, Incoming, Invalid, KeyKind, Masked,
    MessageKind, Mismatch, Outgoing, OwnKey, PeerKey, PublicKey, STATISTICAL_BITS, SecretKey,
};

/// The bits that masking adds to a number below `2^c` in magnitude.
///
/// The offset `2^c` moves the number into `(0, 2^(c+1))`, which takes one bit. The mask is
/// [`STATISTICAL_BITS`] wider than that range. Adding the two can carry into one bit more.
pub(super) const HEADROOM: u32 = 1 + STATISTICAL_BITS + 1;

/// A [`Packing`](super::Packing) without its type. A fixture pins the order of the fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct SlotLayout {
    /// Sums in a ciphertext.
    pub(super) slots: usize,
    /// Bits from one sum to the next.
    pub(super) stride: u32,
    /// How many neighbouring sums one mask covers.
    pub(super) slots_per_mask: usize,
    /// What one mask covers is below `2^covered_bits` in magnitude.
    pub(super) covered_bits: u32,
    /// The lowest bit of a sum that is shared.
    lowest_bit: u32,
    /// How many bits of a sum are shared.
    pub(super) ring_bits: u32,
    ciphertext_size: usize,
}

impl SlotLayout {
    pub(super) fn exact(kind: KeyKind, bound_bits: u32) -> Option<Self> {
        // The offset must lie above the bits that are shared, and the mask must fill them.
        let covered_bits = bound_bits.max(u128::BITS);
        let stride = covered_bits + HEADROOM;
        let slots = (kind.capacity() / stride) as usize;
        if slots == 0 {
            return None;
        }
        let layout = Self {
            slots,
            stride,
            slots_per_mask: 1,
            covered_bits,
            lowest_bit: 0,
            ring_bits: u128::BITS,
            ciphertext_size: kind.ciphertext_size(),
        };
        debug_assert!(layout.plaintext_bits() <= kind.capacity().into());
        Some(layout)
    }

    pub(super) fn windowed(kind: KeyKind, bound_bits: u32, window: Range<u32>) -> Option<Self> {
        if !(1..=128).contains(&window.len()) {
            return None;
        }
        // Each sum counts for at most half as much as the one above it. So together those below the
        // top one add less than its bound again, which is one bit.
        let top_bits = bound_bits.max(window.end) + 1;
        let spare_bits = kind.capacity().checked_sub(top_bits + HEADROOM)?;
        let lower_slots = spare_bits / window.end;
        let slots = lower_slots as usize + 1;
        let layout = Self {
            slots,
            stride: window.end,
            slots_per_mask: slots,
            covered_bits: lower_slots * window.end + top_bits,
            lowest_bit: window.start,
            ring_bits: window.end - window.start,
            ciphertext_size: kind.ciphertext_size(),
        };
        debug_assert!(layout.plaintext_bits() <= kind.capacity().into());
        Some(layout)
    }

    pub(super) fn expected(&self, count: usize) -> Expected {
        Expected {
            kind: MessageKind::Masked,
            size: count.div_ceil(self.slots) * self.ciphertext_size,
        }
    }

    pub(super) fn mask(
        &self,
        key: &PublicKey,
        parts: &[EncryptedSums<PeerKey>],
        count: usize,
        mut rng: &mut dyn CryptoRng,
    ) -> Result<(Vec<u128>, Outgoing<Masked<PeerKey>>), Mismatch> {
        self.check_kind(key.kind())?;
        for part in parts {
            if let Some(last) = part.summands().last() {
                Mismatch::check_position(last.target as usize, count)?;
            }
        }

        let mut masker = Masker::new(key);
        let mut shares = Vec::with_capacity(count);
        for first in (0..count).step_by(self.slots) {
            let targets = first..count.min(first + self.slots);
            for part in parts {
                for at in part.span(&targets) {
                    let summand = part.summands()[at];
                    let slot = summand.target - first as u32;
                    let ciphertext = &part.ciphertexts().residues[at];
                    masker.push(ciphertext, slot * self.stride + summand.shift);
                }
            }
            let mask = self.draw_mask(&mut rng);
            masker.close(&mask, &mut rng);
            let mask = mask.to_bytes_le();
            let windows = self.read_slots(&mask).take(targets.len());
            shares.extend(windows.map(u128::wrapping_neg));
        }
        Ok((shares, masker.finish()))
    }

    pub(super) fn open(
        &self,
        key: &SecretKey,
        message: &Incoming<Masked<OwnKey>>,
        count: usize,
    ) -> Result<Vec<u128>, CryptoError> {
        self.check_kind(key.kind())?;
        let plaintexts = key.decrypt(message.checked(self.expected(count))?)?;
        let mut shares = Vec::with_capacity(count + self.slots);
        for plaintext in plaintexts.chunks(key.plaintext_size()) {
            if BigUint::from_bytes_le(plaintext).bits() > self.plaintext_bits() {
                return Err(Invalid::Ciphertext(CiphertextDefect::PlaintextTooLarge).into());
            }
            shares.extend(self.read_slots(plaintext));
        }
        // The last ciphertext may have empty slots.
        shares.truncate(count);
        Ok(shares)
    }

    /// No two kinds of key have ciphertexts of the same size.
    fn check_kind(&self, kind: KeyKind) -> Result<(), Mismatch> {
        if kind.ciphertext_size() != self.ciphertext_size {
            return Err(Mismatch::KeyKind);
        }
        Ok(())
    }

    /// The lowest bit of each mask.
    fn mask_positions(&self) -> impl Iterator<Item = u32> {
        (0..self.slots as u32)
            .step_by(self.slots_per_mask)
            .map(|slot| slot * self.stride)
    }

    /// No masked plaintext has more bits than this.
    pub(super) fn plaintext_bits(&self) -> u64 {
        let top_mask = self.mask_positions().last().unwrap_or(0);
        u64::from(top_mask + self.covered_bits + HEADROOM)
    }

    /// The offsets and masks of one plaintext.
    pub(super) fn draw_mask(&self, rng: &mut impl CryptoRng) -> BigUint {
        let offset = BigUint::from(1u8) << self.covered_bits;
        let mask_bits = self.covered_bits + 1 + STATISTICAL_BITS;
        self.mask_positions()
            .map(|position| (rng.random_biguint(mask_bits.into()) + &offset) << position)
            .sum()
    }

    /// The shared bits of each slot of a little-endian number.
    fn read_slots(&self, bytes: &[u8]) -> impl Iterator<Item = u128> {
        (0..self.slots as u32).map(move |slot| {
            let start = slot * self.stride + self.lowest_bit;
            wide_field(bytes, start as usize, self.ring_bits)
        })
    }
}
