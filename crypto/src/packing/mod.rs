//! Protocol 2 of the paper: turning encrypted sums into additive shares, several to a ciphertext.
//!
//! One party, the holder, has sums under the other's key. It packs several side by side into one
//! plaintext, and adds an offset that makes the plaintext positive and a random mask that is 40
//! bits wider than the plaintext's public bound. It re-randomises the ciphertext and sends it to
//! the key's owner, who decrypts it. The owner reads its shares from the plaintext, and the holder
//! reads its own from the same bit positions of the mask and negates them.
//!
//! For example, take one sum of 5 and shares modulo 100. If the offset and the mask come to 7,398,
//! the owner decrypts 7,403 and takes 3. The holder takes -98, and 3 - 98 is 5 modulo 100.
//!
//! The trap is the bound. A plaintext that reached the secret prime would wrap round, and what the
//! owner then did with it could give the prime away. So bounds must follow from public parameters
//! alone, and a [`Packing`] exists only if its fullest plaintext stays below the key's primes.

mod layout;
#[cfg(test)]
mod tests;

use std::marker::PhantomData;

use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use self::layout::SlotLayout;
use crate::scale::{FixedRing, ReleasedWeight, Ring128, Scale};
use crate::{
    CryptoError, EncryptedSums, Expected, Incoming, KeyKind, Masked, Mismatch, Outgoing, OwnKey,
    PeerKey, PublicKey, RingShares, SecretKey,
};

/// A way to turn encrypted sums into shares of the quantity `S`.
///
/// Each constructor takes the public bound on the sums, which are below `2^bound_bits` in
/// magnitude, and gives `None` if a key of that kind has no room for even one.
///
/// A packing gives the shares that it was made for and no others:
///
/// ```
/// # use caesar_crypto::{scale::*, *};
/// fn logits(packing: Packing<Logit>, key: &PublicKey) -> RingShares<Logit> {
///     packing.mask(key, &[], 1, &mut rand::rng()).unwrap().0
/// }
/// ```
///
/// ```compile_fail,E0308
/// # use caesar_crypto::{scale::*, *};
/// fn logits(packing: Packing<Score>, key: &PublicKey) -> RingShares<Logit> {
///     packing.mask(key, &[], 1, &mut rand::rng()).unwrap().0
/// }
/// ```
///
/// And it cannot be made for a ring that is not that of its shares:
///
/// ```
/// # use caesar_crypto::{scale::*, *};
/// let modulo_2_to_the_128 = Packing::<FullLogit>::exact(KeyKind::default(), 100);
/// ```
///
/// ```compile_fail,E0599
/// # use caesar_crypto::{scale::*, *};
/// let modulo_2_to_the_128 = Packing::<Logit>::exact(KeyKind::default(), 100);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Packing<S> {
    layout: SlotLayout,
    scale: PhantomData<S>,
}

impl<S: Ring128> Packing<S> {
    /// Exact shares modulo 2^128. Each sum has a slot and a mask to itself.
    pub fn exact(kind: KeyKind, bound_bits: u32) -> Option<Self> {
        SlotLayout::exact(kind, bound_bits).map(Self::new)
    }
}

impl<S: FixedRing> Packing<S> {
    /// Shares of a window of each sum's bits, which starts at `lowest_bit` and is as wide as the
    /// ring of `S`. They are right to within one unit, and without bias.
    ///
    /// A slot ends where the window does, however large the public bound is, and one mask covers
    /// the whole plaintext. A sum that overflows its slot spills into the lowest bits of the next
    /// sum, which are dropped. That does no harm while the spill is well below `2^lowest_bit`, and
    /// it never harms privacy.
    pub fn windowed(kind: KeyKind, bound_bits: u32, lowest_bit: u32) -> Option<Self> {
        let window = lowest_bit..lowest_bit + S::RING_BITS;
        SlotLayout::windowed(kind, bound_bits, window).map(Self::new)
    }
}

impl Packing<ReleasedWeight> {
    /// Shares of each sum modulo `2^ring_bits`, for a ring of 1 to 128 bits. This is a
    /// [window](Self::windowed) that drops no bits, so a sum that overflows it disturbs the next.
    pub fn release(kind: KeyKind, bound_bits: u32, ring_bits: u32) -> Option<Self> {
        SlotLayout::windowed(kind, bound_bits, 0..ring_bits).map(Self::new)
    }
}

impl<S: Scale> Packing<S> {
    fn new(layout: SlotLayout) -> Self {
        Self {
            layout,
            scale: PhantomData,
        }
    }

    /// The message that brings `count` masked sums.
    pub fn expected(&self, count: usize) -> Expected {
        self.layout.expected(count)
    }

    /// The holder's side: its shares of `count` sums, and the message for the key's owner.
    ///
    /// Each sum is the total of its summands in all `parts`. One with no summands is zero, and
    /// looks like any other.
    pub fn mask(
        &self,
        key: &PublicKey,
        parts: &[EncryptedSums<PeerKey>],
        count: usize,
        rng: &mut impl CryptoRng,
    ) -> Result<(RingShares<S>, Outgoing<Masked<PeerKey>>), Mismatch> {
        let (shares, message) = self.layout.mask(key, parts, count, rng)?;
        Ok((RingShares::in_ring(shares, self.layout.ring_bits), message))
    }

    /// The key owner's side: its shares of the `count` sums.
    pub fn open(
        &self,
        key: &SecretKey,
        message: &Incoming<Masked<OwnKey>>,
        count: usize,
    ) -> Result<RingShares<S>, CryptoError> {
        let shares = self.layout.open(key, message, count)?;
        Ok(RingShares::in_ring(shares, self.layout.ring_bits))
    }
}
