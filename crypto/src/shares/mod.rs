//! Additive shares of fixed-point numbers.
//!
//! A number is shared when each party holds an integer and the two add up to it. With
//! [`RingShares`] they add up modulo a power of two, and each alone is uniform. With
//! [`IntegerShares`] they add up exactly, and each alone hides the number because it is far larger.
//! The two have different types, because only integer shares can be divided without error.

mod integer;
mod ring;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::integer::{IntegerShares, RATE_FRACTION_BITS};
pub use self::ring::{RingShares, ShareBytes};

/// One of the two parties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Party {
    /// Holds features.
    A,
    /// Holds features and the labels.
    B,
}

impl Party {
    /// This party's peer.
    pub fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }
}

/// `value·2^fraction_bits`, rounded.
pub fn to_fixed(value: f64, fraction_bits: u32) -> i128 {
    (value * 2f64.powi(fraction_bits as i32)).round() as i128
}

/// The inverse of [`to_fixed`].
pub fn from_fixed(value: i128, fraction_bits: u32) -> f64 {
    value as f64 / 2f64.powi(fraction_bits as i32)
}
