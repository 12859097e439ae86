//! The two ways in which this crate's functions fail.
//!
//! An [`Invalid`] value came from outside: from the peer, or from storage. A [`Mismatch`] is a bug
//! in this party's own program, and must not be blamed on the peer.

use crate::MessageKind;

/// A value that no honest peer sends. It names the check that failed, and holds none of the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Invalid {
    /// This message does not have the length that the public parameters fix.
    #[error("a message of the wrong length")]
    Length(MessageKind),
    /// A key failed this check.
    #[error("an invalid encryption key")]
    Key(KeyDefect),
    /// A ciphertext failed this check.
    #[error("an invalid ciphertext")]
    Ciphertext(CiphertextDefect),
    /// An element of the Ristretto group failed this check.
    #[error("an invalid curve point")]
    Point(PointDefect),
}

/// What is wrong with a key. The letters are those of [`SecretParts`](crate::SecretParts).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyDefect {
    /// Its scheme or size is not the one that the parties agreed on.
    OtherKind,
    /// `n`, `g` or `h` does not have the number of bytes that the key's kind fixes.
    FieldLength,
    /// `n` is even.
    EvenModulus,
    /// `n` has fewer bits than the key's kind says.
    ShortModulus,
    /// `g` or `h` is 0, 1 or -1, or is not below the ciphertexts' modulus.
    BaseOutOfRange,
    /// `g` or `h` has a factor in common with `n`.
    BaseNotInvertible,
    /// A secret prime does not have the number of bits that the key's kind fixes.
    PrimeLength,
    /// The secret primes do not multiply to the public modulus.
    WrongFactors,
    /// The two secret primes have a common factor.
    FactorsNotCoprime,
    /// A secret order is even, has the wrong length, or has a factor in common with `p`.
    RandomiserOrder,
}

/// What is wrong with a ciphertext.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CiphertextDefect {
    /// It is zero, or not below the modulus.
    OutOfRange,
    /// It has a factor in common with the modulus.
    NotInvertible,
    /// It is not of the form `g^m·h^r`.
    NotAnEncryption,
    /// It decrypts to more than the public bound allows.
    PlaintextTooLarge,
}

/// What is wrong with an element of the Ristretto group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PointDefect {
    /// A blinded id encodes no point, or the identity.
    BlindedId,
    /// A point in the set-up of oblivious transfer encodes no point, or the identity.
    BaseTransfer,
}

/// Values that do not belong together. The peer cannot cause one, because every message's length is
/// checked before it is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Mismatch {
    /// Two lists that are combined item by item have different lengths.
    #[error("a list of {left} items was combined with one of {right}")]
    Lengths {
        /// The length of the first.
        left: usize,
        /// The length of the second.
        right: usize,
    },
    /// Two lists of shares are in different rings.
    #[error("shares modulo 2^{left} were combined with shares modulo 2^{right}")]
    Rings {
        /// The bits of the first ring.
        left: u32,
        /// The bits of the second ring.
        right: u32,
    },
    /// A position lies past the end of a list.
    #[error("position {position} is outside a list of {length} items")]
    Position {
        /// The position, counted from 0.
        position: usize,
        /// The length of the list.
        length: usize,
    },
    /// A [`Packing`](crate::Packing) was used with a key of another scheme or size.
    #[error("a packing was used with another kind of key")]
    KeyKind,
}

impl Mismatch {
    /// Checks that two lists have the same length.
    pub fn check_lengths(left: usize, right: usize) -> Result<(), Self> {
        if left != right {
            return Err(Self::Lengths { left, right });
        }
        Ok(())
    }

    /// Checks that a list of `length` items has one at `position`.
    pub(crate) fn check_position(position: usize, length: usize) -> Result<(), Self> {
        if position >= length {
            return Err(Self::Position { position, length });
        }
        Ok(())
    }
}

/// The error of a function that can fail in both ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CryptoError {
    /// The peer's fault.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// This party's bug.
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
}
