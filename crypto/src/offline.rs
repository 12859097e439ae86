//! Encrypting shares before they are known: a long *offline* message, and a short *online* one.
//!
//! Two parties will come to share a number `e`, and one of them, the holder, needs it under the
//! other's key. The key's owner could encrypt its share once it has one. But ciphertexts are most of
//! the traffic, and the link would idle until then. So the owner draws a mask `r` beforehand, and
//! sends `[[-r]]`. Later it sends its share plus `r`, modulo 2^96. The holder adds its own share to
//! that, which gives `e + r`, and adds the sum to the ciphertext.
//!
//! For example, modulo 1,000: the owner has sent `[[-640]]`, and the shares of 5 turn out to be
//! 7,412 and -7,407. The owner sends 52, since 7,412 + 640 is 8,052. The holder finds that
//! 52 - 7,407 is 645 modulo 1,000, and adds that to get `[[5]]`.
//!
//! The mask is uniform over its ring, so it hides `e` completely. What is left to chance is whether
//! the result is right: it is not if `e + r` leaves the ring. The trap is that a mask may serve only
//! once, so [`Masks`] are used up when they are applied.

use rand::{CryptoRng, RngExt};

use crate::bits::{field, low_bits, pack, packed_size};
use crate::scale::ScaledResidual;
use crate::{
    Ciphertexts, Content, CryptoError, Encrypted, Expected, Incoming, IntegerShares, MessageKind,
    Mismatch, Outgoing, OwnKey, PeerKey, PublicKey, STATISTICAL_BITS, SecretKey,
};

/// The shared numbers must be below `2^VALUE_BITS` in magnitude.
pub const VALUE_BITS: u32 = 26;
/// A number goes wrong with probability at most 2^-70, and one of a run's 10^9 with less than 2^-40.
const RING_BITS: u32 = 96;
/// The most bits by which the numbers can be shifted up, with their masks still in an `i128`.
pub const MOST_SHIFT: u32 = i128::BITS - 1 - RING_BITS;

const _: () = assert!(1_000_000_000u64 <= 1 << (RING_BITS - VALUE_BITS - STATISTICAL_BITS));

/// The content of the online message: shares, each plus its mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaskedShares {}

impl Content for MaskedShares {
    type AtPeer = Self;
}

/// The key owner's masks, between its two messages. They cannot be copied.
///
/// ```
/// # use caesar_crypto::{offline::Masks, scale::ScaledResidual, *};
/// fn once(masks: Masks, shares: &IntegerShares<ScaledResidual>) {
///     masks.apply(shares).unwrap();
/// }
/// ```
///
/// ```compile_fail,E0599
/// # use caesar_crypto::{offline::Masks, scale::ScaledResidual, *};
/// fn twice(masks: Masks, shares: &IntegerShares<ScaledResidual>) {
///     masks.clone().apply(shares).unwrap();
///     masks.apply(shares).unwrap();
/// }
/// ```
pub struct Masks(Vec<u128>);

impl Masks {
    /// Draws `count` masks, and gives the offline message. The holder is to end with the shared
    /// numbers times `2^shift`.
    pub fn draw(
        key: &SecretKey,
        count: usize,
        shift: u32,
        rng: &mut impl CryptoRng,
    ) -> (Self, Outgoing<Encrypted<OwnKey>>) {
        assert!(shift <= MOST_SHIFT, "shifted masks would outgrow an i128");
        let draw = |_| low_bits(rng.random(), RING_BITS);
        let masks: Vec<u128> = (0..count).map(draw).collect();
        let negated: Vec<i128> = masks.iter().map(|&mask| -(mask as i128) << shift).collect();
        (Self(masks), key.encrypt(&negated, rng))
    }

    /// The online message, for the key owner's `shares`.
    pub fn apply(
        self,
        shares: &IntegerShares<ScaledResidual>,
    ) -> Result<Outgoing<MaskedShares>, Mismatch> {
        Mismatch::check_lengths(self.0.len(), shares.values().len())?;
        let pairs = self.0.into_iter().zip(shares.values());
        let masked = pairs.map(|(mask, &share)| mask.wrapping_add_signed(share));
        Ok(Outgoing::new(pack(masked, RING_BITS)))
    }
}

/// The online message for `count` numbers.
pub fn expected(count: usize) -> Expected {
    Expected {
        kind: MessageKind::MaskedShares,
        size: packed_size(count, RING_BITS),
    }
}

/// The holder's side: the shared numbers times `2^shift`, under the peer's key. It takes the
/// ciphertexts of the `offline` message, the `online` message, and the holder's own `shares`.
pub fn combine(
    key: &PublicKey,
    offline: &Ciphertexts<PeerKey>,
    online: &Incoming<MaskedShares>,
    shares: &IntegerShares<ScaledResidual>,
    shift: u32,
) -> Result<Ciphertexts<PeerKey>, CryptoError> {
    let online = online.checked(expected(shares.values().len()))?;
    let masked_number = |(at, &share): (usize, &i128)| {
        let masked_share = field(online, at * RING_BITS as usize, RING_BITS);
        low_bits(masked_share.wrapping_add_signed(share), RING_BITS) << shift
    };
    let addends: Vec<u128> = shares
        .values()
        .iter()
        .enumerate()
        .map(masked_number)
        .collect();
    Ok(key.add_plain(offline, &addends)?)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{OU, View, cases, keys, rng};
    use crate::{EncryptedSums, Invalid};

    fn shares(values: impl IntoIterator<Item = i128>) -> IntegerShares<ScaledResidual> {
        IntegerShares::new(values.into_iter().collect(), 101)
    }

    proptest! {
        #![proptest_config(cases(16))]

        #[test]
        fn the_holder_ends_with_the_shared_numbers(
            rows in vec((-1i128 << VALUE_BITS..1 << VALUE_BITS, -1i128 << 100..1 << 100), 0..20),
            shift in 0..=MOST_SHIFT,
            seed: u64,
        ) {
            let keys = keys(OU);
            let (masks, offline) = Masks::draw(&keys.secret, rows.len(), shift, &mut rng(seed));
            let offline = keys.public.accept(&offline.delivered(), rows.len()).unwrap();
            let owners = shares(rows.iter().map(|&(_, share)| share));
            let holders = shares(rows.iter().map(|&(number, share)| number - share));
            let online = masks.apply(&owners).unwrap().delivered();
            let result = combine(&keys.public, &offline, &online, &holders, shift).unwrap();

            let expected: Vec<i128> = rows.iter().map(|&(number, _)| number << shift).collect();
            prop_assert_eq!(keys.reconstruct(EncryptedSums::whole(result), rows.len()), expected);
        }
    }

    /// A mask that was short, constant or repeated would leave some bit lopsided.
    #[test]
    fn every_bit_of_the_online_message_is_even_for_fixed_shares() {
        const COUNT: usize = 1600;
        let (masks, _) = Masks::draw(&keys(OU).secret, COUNT, 0, &mut rng(1));
        let online = masks.apply(&shares([7; COUNT])).unwrap().into_bytes();
        assert_eq!(online.len(), 12 * COUNT);
        for bit in 0..96 {
            let of_rows = online.chunks(12).map(|row| row[bit / 8] >> (bit % 8) & 1);
            let ones = of_rows.filter(|&bit| bit == 1).count();
            // The standard deviation is 20.
            assert!(
                ones.abs_diff(COUNT / 2) < 90,
                "bit {bit} is set {ones} times"
            );
        }
    }

    #[test]
    fn the_holders_view_is_uniform_whatever_the_share() {
        const COUNT: usize = 512;
        for share in [0, -1 << 100] {
            let (masks, offline) = Masks::draw(&keys(OU).secret, COUNT, 0, &mut rng(2));
            let online = masks.apply(&shares([share; COUNT])).unwrap();
            let mut view = View::new(COUNT);
            view.bytes("masked share", &online.into_bytes());
            let stride = 8 * OU.ciphertext_size();
            view.fields("ciphertext", 256, stride, &offline.into_bytes());
            view.assert_uniform();
        }
    }

    /// A mask of 96 bits and 32 more would reach the sign.
    #[test]
    #[should_panic(expected = "outgrow")]
    fn a_shift_that_would_overflow_a_mask_is_refused() {
        Masks::draw(&keys(OU).secret, 1, 32, &mut rng(1));
    }

    #[test]
    fn lists_and_messages_of_the_wrong_length_are_refused() {
        let keys = keys(OU);
        let (masks, _) = Masks::draw(&keys.secret, 2, 0, &mut rng(1));
        assert_eq!(
            masks.apply(&shares([1])),
            Err(Mismatch::Lengths { left: 2, right: 1 })
        );

        let short = Incoming::from_bytes(vec![0; 11]);
        let outcome = combine(&keys.public, &keys.encrypt(&[0]), &short, &shares([1]), 0);
        assert_eq!(
            outcome.err(),
            Some(Invalid::Length(MessageKind::MaskedShares).into())
        );
    }
}
