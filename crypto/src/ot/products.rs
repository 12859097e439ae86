//! Sharing the product of a bit and a number, with one transfer (correlated oblivious transfer).
//!
//! The sender knows the number. The bit is the receiver's choice XOR a bit of the sender's, so it
//! may be a secret from both. The sender works out the product for either choice, and picks its own
//! share so that the pad of choice 0 is the receiver's share of the first. It then sends a
//! correction that turns the pad of choice 1 into the receiver's share of the second. Whichever pad
//! the receiver lacks hides the number in that correction.

use super::{OtReceiver, OtSender, TransferSlice};
use crate::bits::{field, pack, packed_size};

/// What the sender puts into one product, which is `(choice XOR bit)·value`.
#[derive(Clone, Copy)]
pub(crate) struct ProductInput {
    pub(crate) bit: bool,
    pub(crate) value: u128,
}

impl TransferSlice<OtSender> {
    /// Shares one product modulo `2^ring_bits` for each transfer. Returns the sender's shares, not
    /// yet reduced, and the corrections for the receiver, of `ring_bits` bits each.
    pub(crate) fn multiply(self, inputs: &[ProductInput], ring_bits: u32) -> (Vec<u128>, Vec<u8>) {
        assert_eq!(inputs.len(), self.len(), "each product takes one transfer");
        let pads = self.pads(1);
        let mut shares = Vec::with_capacity(inputs.len());
        let mut corrections = Vec::with_capacity(inputs.len());
        for (at, input) in inputs.iter().enumerate() {
            let if_zero = u128::from(input.bit).wrapping_mul(input.value);
            let if_one = u128::from(!input.bit).wrapping_mul(input.value);
            let share = if_zero.wrapping_sub(pads.zero[at]);
            corrections.push(if_one.wrapping_sub(share).wrapping_sub(pads.one[at]));
            shares.push(share);
        }
        (shares, pack(corrections, ring_bits))
    }
}

impl TransferSlice<OtReceiver> {
    /// The receiver's shares of the products, not yet reduced.
    pub(crate) fn multiply(self, corrections: &[u8], ring_bits: u32) -> Vec<u128> {
        assert_eq!(corrections.len(), packed_size(self.len(), ring_bits));
        let mut shares = self.pads(1);
        for (at, &choice) in self.choices().iter().enumerate() {
            let correction = field(corrections, at * ring_bits as usize, ring_bits);
            shares[at] = shares[at].wrapping_add(u128::from(choice) * correction);
        }
        shares
    }
}
