//! Letting the receiver read one entry of a table, by the method of Naor and Pinkas.
//!
//! A table of `2^k` entries takes `k` transfers, in which the receiver chooses by the bits of its
//! index, the lowest first. Each key is stretched to a pad as long as the table. The sender
//! encrypts each entry with the same part of one pad from every transfer: the pad that the entry's
//! own index would choose. The receiver has all the pads of one entry, and lacks at least one of
//! every other.

use super::{KEY_BITS, KEY_SIZE, OtReceiver, OtSender, TransferSlice};
use crate::bits::{field, from_bits, packed_size};

/// The size of a table.
#[derive(Clone, Copy)]
pub(crate) struct OtTableSize {
    /// The table has `2^index_bits` entries, and takes this many transfers.
    pub(crate) index_bits: usize,
    pub(crate) entry_bits: u32,
}

impl OtTableSize {
    /// Pads are applied a word of 128 bits at a time, so no entry may straddle two words.
    pub(crate) const fn new(index_bits: usize, entry_bits: u32) -> Self {
        let is_one_word = (entry_bits as usize) << index_bits <= KEY_BITS;
        assert!(is_one_word || KEY_BITS.is_multiple_of(entry_bits as usize));
        Self {
            index_bits,
            entry_bits,
        }
    }

    /// Bytes in a table.
    pub(crate) const fn size(self) -> usize {
        packed_size(1 << self.index_bits, self.entry_bits)
    }

    fn words(self) -> usize {
        self.size().div_ceil(KEY_SIZE)
    }

    /// How many tables there are in `bytes`, which must be as many as the transfers are for.
    fn count(self, bytes: &[u8], transfers: usize) -> usize {
        let count = transfers / self.index_bits;
        assert_eq!(transfers, count * self.index_bits);
        assert_eq!(bytes.len(), count * self.size());
        count
    }

    /// For each bit of the index, a table whose entries are all ones where that bit is set.
    fn selectors(self) -> Vec<u128> {
        let all_ones = (1 << self.entry_bits) - 1;
        let mut selectors = vec![0; self.index_bits * self.words()];
        for (bit, selector) in selectors.chunks_mut(self.words()).enumerate() {
            for index in 0..1usize << self.index_bits {
                if (index >> bit) & 1 == 1 {
                    let start = index * self.entry_bits as usize;
                    selector[start / KEY_BITS] |= all_ones << (start % KEY_BITS);
                }
            }
        }
        selectors
    }
}

impl TransferSlice<OtSender> {
    /// Encrypts `tables`, which stand end to end, so that the receiver can read one entry of each.
    pub(crate) fn encrypt_tables(self, shape: OtTableSize, mut tables: Vec<u8>) -> Vec<u8> {
        let count = shape.count(&tables, self.len());
        let words = shape.words();
        let pads = self.pads(words);
        let selectors = shape.selectors();
        for row in 0..count {
            // One table's pads are laid out as the selectors are: by bit of the index, then by
            // word.
            let zero = &pads.zero[row * selectors.len()..][..selectors.len()];
            let one = &pads.one[row * selectors.len()..][..selectors.len()];
            let table = &mut tables[row * shape.size()..][..shape.size()];
            for (word, bytes) in table.chunks_mut(KEY_SIZE).enumerate() {
                let mut pad = 0;
                for at in (word..selectors.len()).step_by(words) {
                    pad ^= (zero[at] & !selectors[at]) | (one[at] & selectors[at]);
                }
                // The table's last word may be short.
                for (byte, pad) in bytes.iter_mut().zip(pad.to_le_bytes()) {
                    *byte ^= pad;
                }
            }
        }
        tables
    }
}

impl TransferSlice<OtReceiver> {
    /// The chosen entry of each of the encrypted `tables`.
    pub(crate) fn read_tables(self, shape: OtTableSize, tables: &[u8]) -> Vec<u128> {
        let count = shape.count(tables, self.len());
        let words = shape.words();
        let pads = self.pads(words);
        let mut entries = Vec::with_capacity(count);
        for row in 0..count {
            let transfers = row * shape.index_bits..(row + 1) * shape.index_bits;
            let index = from_bits(&self.choices()[transfers.clone()]) as usize;
            let start = index * shape.entry_bits as usize;
            let mut pad = 0;
            for transfer in transfers {
                pad ^= pads[transfer * words + start / KEY_BITS];
            }
            let table = &tables[row * shape.size()..][..shape.size()];
            let encrypted = field(table, start, shape.entry_bits);
            entries.push(encrypted ^ field(&pad.to_le_bytes(), start % KEY_BITS, shape.entry_bits));
        }
        entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::to_bits;
    use crate::ot::Nonce;
    use crate::testing::transfers;

    #[test]
    fn the_chosen_entry_opens_and_no_other() {
        let [a, b] = transfers();
        let nonce = Nonce::new(9, 0);
        let shape = OtTableSize::new(3, 64);
        let (received, extension) = a.choose(nonce, vec![true, false, true]);
        let table = (100..108u64).flat_map(u64::to_le_bytes).collect();
        let table = b.offer(nonce, 3, &extension).encrypt_tables(shape, table);
        for index in 0..8 {
            let claimed = received.clone().with_choices(to_bits(index, 3).collect());
            let opens = claimed.read_tables(shape, &table) == [100 + index];
            assert_eq!(opens, index == 5);
        }
    }
}
