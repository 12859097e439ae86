//! The region table: whether a logit is low, high or in the middle.
//!
//! The reader's possible shares fall into 128 *blocks* of width 16. Added to the writer's share,
//! each block gives an interval of logits. Two neighbouring intervals between them hold all logits
//! within ±8, and those two are the middle region. So where the middle begins depends on the
//! writer's share: it is somewhere in `[-24, -8)`. Outside it the sigmoid is within 0.0004 of 0
//! or 1.

use std::sync::LazyLock;

use crate::bits::pack_onto;
use crate::ot::OtTableSize;
use crate::scale::{FixedRing, Logit};

/// 1 at the logits' scale, and so the number of different fractions that a share can have.
pub(super) const ONE: u32 = 1 << Logit::FRACTION_BITS;

const BLOCK_BITS: u32 = 4;
const BLOCK_WIDTH: usize = 1 << BLOCK_BITS;
pub(super) const MIDDLE_BITS: u32 = BLOCK_BITS + 1;
pub(super) const MIDDLE_WIDTH: usize = 1 << MIDDLE_BITS;
/// Whatever the shares, the middle region lies within plus or minus this.
pub(super) const REACH: usize = MIDDLE_WIDTH - BLOCK_WIDTH / 2;

/// Indexed by the block of the reader's share.
pub(super) const REGIONS: OtTableSize = OtTableSize::new(7, 2);
const BLOCKS: usize = 1 << REGIONS.index_bits;

const _: () = assert!((BLOCKS * BLOCK_WIDTH) << Logit::FRACTION_BITS == 1 << Logit::RING_BITS);

/// Which entry of a region table a reader with this share reads.
pub(super) fn region_index(share: u32) -> usize {
    (share / ONE) as usize / BLOCK_WIDTH
}

/// Where the middle region lies for one share of the writer's.
#[derive(Clone, Copy)]
pub(super) struct Middle {
    /// The reader's block with which it begins.
    first_block: usize,
    /// It begins at the logit `-REACH + whole + fraction / ONE`.
    pub(super) whole: usize,
    pub(super) fraction: u32,
}

impl Middle {
    pub(super) fn of(writers_share: u32) -> Self {
        // Counted from `-REACH`, the reader's block 0 begins at this logit.
        let whole = (writers_share / ONE) as usize + REACH;
        Self {
            first_block: (whole / BLOCK_WIDTH).wrapping_neg() % BLOCKS,
            whole: whole % BLOCK_WIDTH,
            fraction: writers_share % ONE,
        }
    }

    /// The whole part of the reader's share with which it begins, modulo its width.
    pub(super) fn first_piece_index(self) -> usize {
        self.first_block * BLOCK_WIDTH % MIDDLE_WIDTH
    }
}

/// An entry of a region table, or one party's share of one. A low logit has neither bit set.
#[derive(Clone, Copy)]
pub(super) struct RegionEntry {
    pub(super) middle: bool,
    pub(super) high: bool,
}

impl RegionEntry {
    pub(super) fn from_bits(bits: u128) -> Self {
        Self {
            middle: bits & 0b01 != 0,
            high: bits & 0b10 != 0,
        }
    }

    fn to_bits(self) -> u8 {
        u8::from(self.middle) | (u8::from(self.high) << 1)
    }

    /// The region of the block that comes so many after the middle's first, counting round the
    /// ring. Half of the other blocks are high and half are low, which is right within ±1,016.
    fn of(blocks_after_first: usize) -> Self {
        Self {
            middle: blocks_after_first < 2,
            high: (2..=BLOCKS / 2).contains(&blocks_after_first),
        }
    }
}

/// Appends the region table for this `middle`, with each entry flipped by `mask`.
pub(super) fn push_region_table(middle: Middle, mask: RegionEntry, tables: &mut Vec<u8>) {
    /// The table for each block with which the middle may begin.
    static UNMASKED: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let mut tables = Vec::new();
        for first in 0..BLOCKS {
            let entry = |block: usize| RegionEntry::of(block.wrapping_sub(first) % BLOCKS);
            let entries = (0..BLOCKS).map(|block| entry(block).to_bits().into());
            pack_onto(entries, REGIONS.entry_bits, &mut tables);
        }
        tables
    });
    let table = &UNMASKED[middle.first_block * REGIONS.size()..][..REGIONS.size()];
    let four_masks = mask.to_bits() * 0b0101_0101;
    tables.extend(table.iter().map(|four_entries| four_entries ^ four_masks));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::field;

    #[test]
    fn every_pair_of_whole_shares_finds_the_region_of_its_sum() {
        let no_mask = RegionEntry::from_bits(0);
        for writers in 0..2048 {
            let middle = Middle::of(writers * ONE);
            let begins = middle.whole as i32 - REACH as i32;
            assert!((-24..-8).contains(&begins));
            let mut table = Vec::new();
            push_region_table(middle, no_mask, &mut table);
            for logit in -1016..1016i32 {
                let readers = (logit - writers as i32).rem_euclid(2048) as u32;
                let bits = field(&table, 2 * region_index(readers * ONE), 2);
                let region = RegionEntry::from_bits(bits);
                assert_eq!(region.middle, (begins..begins + 32).contains(&logit));
                assert_eq!(region.high, logit >= begins + 32);
            }
        }
    }
}
