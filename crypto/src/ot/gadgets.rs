//! What a batch of transfers is spent on: products and table look-ups. Each transfer serves one of them, once.

use std::ops::Range;

use super::{Choices, Offers};
use crate::bits::{field, pack};

impl Offers {
    /// For each transfer, both keys stretched to `words` words.
    fn pads(&self, transfers: Range<usize>, words: usize) -> [Vec<u128>; 2] {
        [0, *self.delta].map(|delta| {
            self.hash.stretch(
                transfers.clone().map(|at| (at, self.keys[at] ^ delta)),
                words,
            )
        })
    }

    /// Shares `(choice ⊕ bit)·value` modulo `2^width` for each `(bit, value)`, using the transfers from `first` on.
    /// Appends `width` bits for each to `message`, and returns this side's shares.
    pub(crate) fn products(
        &self,
        first: usize,
        factors: &[(bool, u128)],
        width: u32,
        message: &mut Vec<u8>,
    ) -> Vec<u128> {
        let [zero, one] = self.pads(first..first + factors.len(), 1);
        let mut shares = Vec::with_capacity(factors.len());
        let mut corrections = Vec::with_capacity(factors.len());
        for ((&(bit, value), zero), one) in factors.iter().zip(zero).zip(one) {
            let [if_zero, if_one] =
                [bit, !bit].map(|product| u128::from(product).wrapping_mul(value));
            let share = if_zero.wrapping_sub(zero);
            corrections.push(if_one.wrapping_sub(share).wrapping_sub(one));
            shares.push(share);
        }
        pack(corrections, width, message);
        shares
    }

    /// Encrypts `tables` in place, so that the chooser can read one entry of each (Naor and Pinkas): every entry is
    /// padded with one key from each of the table's transfers, picked by the bits of its index.
    pub(crate) fn seal_tables(&self, first: usize, shape: Shape, tables: &mut [u8]) {
        let words = shape.words();
        let selectors = shape.selectors();
        let [zero, one] = self.pads(
            first..first + tables.len() / shape.size() * shape.index_bits,
            words,
        );
        let pads = zero
            .chunks_exact(selectors.len())
            .zip(one.chunks_exact(selectors.len()));
        for (table, (zero, one)) in tables.chunks_exact_mut(shape.size()).zip(pads) {
            for (word, bytes) in table.chunks_mut(16).enumerate() {
                let pick = |at: usize| zero[at] & !selectors[at] | one[at] & selectors[at];
                let pad = (word..selectors.len())
                    .step_by(words)
                    .fold(0, |pad, at| pad ^ pick(at));
                bytes
                    .iter_mut()
                    .zip(pad.to_le_bytes())
                    .for_each(|(byte, pad)| *byte ^= pad);
            }
        }
    }
}

impl Choices {
    fn pads(&self, transfers: Range<usize>, words: usize) -> Vec<u128> {
        self.hash
            .stretch(transfers.map(|at| (at, self.keys[at])), words)
    }

    /// The choice made in one transfer.
    pub(crate) fn bit(&self, transfer: usize) -> bool {
        self.bits[transfer]
    }

    /// This side's shares of [`Offers::products`].
    pub(crate) fn products(
        &self,
        transfers: Range<usize>,
        width: u32,
        message: &[u8],
    ) -> Vec<u128> {
        let share = |(at, (pad, &bit)): (usize, (u128, &bool))| {
            pad.wrapping_add(u128::from(bit) * field(message, at * width as usize, width))
        };
        self.pads(transfers.clone(), 1)
            .into_iter()
            .zip(&self.bits[transfers])
            .enumerate()
            .map(share)
            .collect()
    }

    /// The chosen entry of each table from [`Offers::seal_tables`].
    pub(crate) fn read_tables(&self, first: usize, shape: Shape, tables: &[u8]) -> Vec<u128> {
        let words = shape.words();
        let transfers = first..first + tables.len() / shape.size() * shape.index_bits;
        let pads = self.pads(transfers.clone(), words);
        let choices = pads
            .chunks_exact(words * shape.index_bits)
            .zip(self.bits[transfers].chunks_exact(shape.index_bits));
        let read = |(table, (pads, bits)): (&[u8], (&[u128], &[bool]))| {
            let start = bits
                .iter()
                .rev()
                .fold(0, |index, &bit| index << 1 | usize::from(bit))
                * shape.entry_bits as usize;
            let pad = pads[start / 128..]
                .iter()
                .step_by(words)
                .fold(0, |sum, pad| sum ^ pad);
            field(table, start, shape.entry_bits)
                ^ field(&pad.to_le_bytes(), start % 128, shape.entry_bits)
        };
        tables
            .chunks_exact(shape.size())
            .zip(choices)
            .map(read)
            .collect()
    }
}

/// A table of `2^index_bits` entries. No entry may straddle a 128-bit word.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) index_bits: usize,
    pub(crate) entry_bits: u32,
}

impl Shape {
    /// Bytes in a table.
    pub(crate) const fn size(self) -> usize {
        crate::bits::packed_size(1 << self.index_bits, self.entry_bits)
    }

    fn words(self) -> usize {
        self.size().div_ceil(16)
    }

    /// For each bit of the index, a table whose entries are all ones where that bit is set.
    fn selectors(self) -> Vec<u128> {
        let mut selectors = vec![0; self.index_bits * self.words()];
        for (bit, selector) in selectors.chunks_mut(self.words()).enumerate() {
            for start in (0..1 << self.index_bits)
                .filter(|index| index >> bit & 1 == 1)
                .map(|index| index * self.entry_bits as usize)
            {
                selector[start / 128] |= ((1 << self.entry_bits) - 1) << (start % 128);
            }
        }
        selectors
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ot::Nonce;
    use crate::testing::transfers;

    #[test]
    fn the_chosen_entry_opens_and_no_other() {
        let [a, b] = transfers();
        let shape = Shape {
            index_bits: 3,
            entry_bits: 64,
        };
        let mut message = Vec::new();
        let mut choices = a.choose(Nonce::new(9, 0), vec![true, false, true], &mut message);
        let mut table: Vec<u8> = (100..108u64).flat_map(u64::to_le_bytes).collect();
        b.offer(Nonce::new(9, 0), &message)
            .seal_tables(0, shape, &mut table);
        for index in 0..8 {
            choices.bits = (0..3).map(|bit| index >> bit & 1 == 1).collect();
            assert_eq!(
                choices.read_tables(0, shape, &table) == [100 + index],
                index == 5
            );
        }
    }
}
