//! Montgomery multiplication of eight numbers side by side, with AVX-512's 52-bit integer
//! multiply-add.
//!
//! The instructions are unsigned, so an operand `a` enters in two's complement, as `A = a + sign·R`
//! with limbs from 0 to 2^49, and so does the multiple `m` of the modulus that clears the low half.
//! Modulo `R`, which holds the result,
//!
//! ```text
//! (a·b + m·n) / R  =  (A·B + M·n) / R  -  sign(a)·B  -  sign(b)·A  -  sign(m)·n
//! ```
//!
//! This equals the portable kernel's result bit for bit. A column sums at most 252 products (two
//! for each of the 126 limbs of the widest modulus), whose parts are below 2^52, so nothing
//! overflows. Signs are masks and never branches: timing does not depend on the operands.

#![allow(unsafe_code)]
#![cfg_attr(
    test,
    allow(unused_unsafe, reason = "the emulated intrinsics need no features")
)]

use super::kernel::{LANES, Modulus};
use super::limbs::{BLOCK, LIMB_BITS, LIMB_MASK, Limb};
use crate::avx512::intrinsics::*;
use crate::unroll::unroll;

type Integers = __m512i;
type VectorBlock = [Integers; BLOCK];

const HALF_LIMB: i64 = 1 << (LIMB_BITS - 1);
/// The longest table that is scanned: that of a secret key, whose windows have six bits.
const MOST_ENTRIES: usize = 64;
const BLOCK_LANES: __mmask8 = (1 << BLOCK) - 1;

/// Working memory for one modulus. Its existence proves that the processor has the instructions.
pub(super) struct Ifma {
    modulus: Vec<VectorBlock>,
    negated_inverse: Integers,
    a: Vec<VectorBlock>,
    b: Vec<VectorBlock>,
    multiple: Vec<VectorBlock>,
}

/// Seven columns of a product. The instructions split each product at bit 52, which is 3 bits into
/// the next column.
struct ColumnSums {
    low: VectorBlock,
    high: VectorBlock,
}

impl Ifma {
    pub(super) fn new(modulus: &Modulus) -> Option<Self> {
        if !crate::avx512::is_usable() {
            return None;
        }
        // SAFETY: the intrinsics have just been seen to be usable.
        Some(unsafe { Self::prepare(modulus) })
    }

    /// Writes the eight products `a·b / R`, or the squares where `b` is `None`, one after the
    /// other.
    pub(super) fn multiply(
        &mut self,
        a: [&[Limb]; LANES],
        b: Option<[&[Limb]; LANES]>,
        products: &mut [Limb],
    ) {
        // SAFETY: `new` checked the processor's features.
        unsafe {
            match b {
                Some(b) => self.multiply_lanes::<false>(a, b, products),
                None => self.multiply_lanes::<true>(a, a, products),
            }
        }
    }

    /// Copies the entries of `table` at `indices` to `chosen`, reading every entry.
    pub(super) fn select<const N: usize>(
        &self,
        table: &[Limb],
        indices: [u8; N],
        chosen: &mut [Limb],
    ) {
        // SAFETY: `new` checked the processor's features.
        unsafe { select(table, indices, chosen) }
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f"))]
    fn prepare(modulus: &Modulus) -> Self {
        let mut blocks = vec![[_mm512_setzero_si512(); BLOCK]; modulus.limbs.len() / BLOCK];
        interleave([&modulus.limbs; LANES], &mut blocks);
        Self {
            negated_inverse: _mm512_set1_epi64(modulus.negated_inverse[0] & LIMB_MASK),
            a: blocks.clone(),
            b: blocks.clone(),
            multiple: blocks.clone(),
            modulus: blocks,
        }
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn multiply_lanes<const SQUARE: bool>(
        &mut self,
        a: [&[Limb]; LANES],
        b: [&[Limb]; LANES],
        products: &mut [Limb],
    ) {
        let a_sign = interleave(a, &mut self.a);
        let b_sign = if SQUARE {
            a_sign
        } else {
            interleave(b, &mut self.b)
        };
        let a = &self.a[..];
        let b = if SQUARE { &self.a[..] } else { &self.b[..] };
        let n = &self.modulus[..];
        let zero = _mm512_setzero_si512();
        let half = _mm512_set1_epi64(HALF_LIMB);
        let mask = _mm512_set1_epi64(LIMB_MASK);

        // `excess` is the carry that giving the multiple signed limbs would leave, and in the end
        // its sign.
        let mut carry = zero;
        let mut excess = zero;
        for at in 0..n.len() {
            let mut sums = ColumnSums::of_product::<SQUARE>(a, b, at);
            sums.add_product::<false>(&self.multiple[..at], n, at);
            unroll!(row in 0..7 => {
                let column = _mm512_add_epi64(sums.low[row], carry);
                let digit = _mm512_madd52lo_epu64(zero, column, self.negated_inverse);
                let digit = _mm512_and_si512(digit, mask);
                unroll!(column in 0..7 => {
                    if column >= row {
                        sums.add(column, digit, n[0][column - row]);
                    }
                });
                carry = sums.carry(row, _mm512_add_epi64(sums.low[row], carry));
                excess = shift_out(_mm512_add_epi64(_mm512_add_epi64(digit, half), excess));
                self.multiple[at][row] = digit;
            });
        }

        let multiple_sign = _mm512_test_epi64_mask(excess, excess);
        let width = n.len() * BLOCK;
        for at in 0..n.len() {
            let mut sums = ColumnSums::of_product::<SQUARE>(a, b, n.len() + at);
            sums.add_product::<false>(&self.multiple, n, n.len() + at);
            let mut limbs = [zero; LANES];
            unroll!(row in 0..7 => {
                let mut sum = _mm512_add_epi64(sums.low[row], half);
                sum = _mm512_mask_sub_epi64(sum, a_sign, sum, b[at][row]);
                sum = _mm512_mask_sub_epi64(sum, b_sign, sum, a[at][row]);
                sum = _mm512_mask_sub_epi64(sum, multiple_sign, sum, n[at][row]);
                sum = _mm512_add_epi64(sum, carry);
                carry = sums.carry(row, sum);
                limbs[row] = _mm512_sub_epi64(_mm512_and_si512(sum, mask), half);
            });
            for (lane, block) in transpose(limbs).into_iter().enumerate() {
                store(block, &mut products[lane * width + at * BLOCK..]);
            }
        }
    }
}

impl ColumnSums {
    /// VectorBlock `at` of the columns of `a × b`.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn of_product<const SQUARE: bool>(a: &[VectorBlock], b: &[VectorBlock], at: usize) -> Self {
        let mut sums = Self {
            low: [_mm512_setzero_si512(); BLOCK],
            high: [_mm512_setzero_si512(); BLOCK],
        };
        sums.add_product::<SQUARE>(a, b, at);
        if SQUARE {
            unroll!(column in 0..7 => {
                sums.low[column] = _mm512_slli_epi64::<1>(sums.low[column]);
                sums.high[column] = _mm512_slli_epi64::<1>(sums.high[column]);
            });
            let middle = &a[at / 2];
            if at.is_multiple_of(2) {
                sums.add_tile::<false, true>(middle, middle, middle)
            } else {
                sums.add_tile::<true, false>(middle, middle, middle)
            }
        }
        sums
    }

    /// Adds block `at` of the columns of `a × b`. With `UPPER`, a block of `a` meets only the
    /// blocks of `b` above it.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn add_product<const UPPER: bool>(&mut self, a: &[VectorBlock], b: &[VectorBlock], at: usize) {
        let end = if UPPER { at.div_ceil(2) } else { at + 1 };
        let lowest_level = |index: usize| if UPPER { index + 1 } else { 0 };
        for (index, block) in a
            .iter()
            .enumerate()
            .take(end)
            .skip(at.saturating_sub(b.len()))
        {
            let level = at - index;
            if level == b.len() {
                if !UPPER || index + 1 < level {
                    self.add_tile::<true, false>(block, &b[level - 1], block);
                }
            } else if level == lowest_level(index) {
                self.add_tile::<false, true>(block, block, &b[level]);
            } else {
                self.add_tile::<true, true>(block, &b[level - 1], &b[level]);
            }
        }
    }

    /// Adds the products of `a` that fall in these columns: with the block `below` them and with
    /// the block `level` with them, as far as each exists.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn add_tile<const BELOW: bool, const LEVEL: bool>(
        &mut self,
        a: &VectorBlock,
        below: &VectorBlock,
        level: &VectorBlock,
    ) {
        unroll!(row in 0..7 => {
            unroll!(column in 0..7 => {
                let exists = if column < row { BELOW } else { LEVEL };
                if exists {
                    let block = if column < row { below } else { level };
                    self.add(column, a[row], block[(BLOCK + column - row) % BLOCK]);
                }
            });
        });
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn add(&mut self, column: usize, a: Integers, b: Integers) {
        self.low[column] = _mm512_madd52lo_epu64(self.low[column], a, b);
        self.high[column] = _mm512_madd52hi_epu64(self.high[column], a, b);
    }

    /// What a column whose low parts have come to `sum` hands on to the next.
    #[cfg_attr(not(test), target_feature(enable = "avx512f"))]
    #[inline]
    fn carry(&self, column: usize, sum: Integers) -> Integers {
        _mm512_add_epi64(
            shift_out(sum),
            _mm512_slli_epi64::<{ 52 - LIMB_BITS }>(self.high[column]),
        )
    }
}

#[cfg_attr(not(test), target_feature(enable = "avx512f"))]
#[inline]
fn shift_out(sum: Integers) -> Integers {
    _mm512_srai_epi64::<LIMB_BITS>(sum)
}

/// Puts limb `i` of each number's two's complement in vector `i`. Returns which numbers are
/// negative.
#[cfg_attr(not(test), target_feature(enable = "avx512f"))]
#[inline]
fn interleave(numbers: [&[Limb]; LANES], blocks: &mut [VectorBlock]) -> __mmask8 {
    let mut borrow = _mm512_setzero_si512();
    for (at, block) in blocks.iter_mut().enumerate() {
        let mut rows = [borrow; LANES];
        for (row, number) in rows.iter_mut().zip(numbers) {
            *row = load(&number[at * BLOCK..]);
        }
        for (limb, signed) in block.iter_mut().zip(transpose(rows)) {
            let sum = _mm512_add_epi64(signed, borrow);
            *limb = _mm512_and_si512(sum, _mm512_set1_epi64(LIMB_MASK));
            borrow = shift_out(sum);
        }
    }
    _mm512_test_epi64_mask(borrow, borrow)
}

#[cfg_attr(not(test), target_feature(enable = "avx512f"))]
#[inline]
fn transpose(mut rows: [Integers; LANES]) -> [Integers; LANES] {
    // Each round puts the even parts of two neighbours in the first half, and their odd parts in
    // the second.
    macro_rules! round {
        ($even:expr, $odd:expr) => {
            let [r0, r1, r2, r3, r4, r5, r6, r7] = rows;
            rows = [
                $even(r0, r1),
                $even(r2, r3),
                $even(r4, r5),
                $even(r6, r7),
                $odd(r0, r1),
                $odd(r2, r3),
                $odd(r4, r5),
                $odd(r6, r7),
            ];
        };
    }
    round!(_mm512_unpacklo_epi64, _mm512_unpackhi_epi64);
    round!(_mm512_shuffle_i64x2::<0x88>, _mm512_shuffle_i64x2::<0xdd>);
    round!(_mm512_shuffle_i64x2::<0x88>, _mm512_shuffle_i64x2::<0xdd>);
    rows
}

/// Scans two blocks of every entry at a time. With an odd number of blocks, the last pair overlaps
/// the one before.
#[cfg_attr(not(test), target_feature(enable = "avx512f"))]
fn select<const N: usize>(table: &[Limb], indices: [u8; N], chosen: &mut [Limb]) {
    const SPAN: usize = 2 * BLOCK;
    let width = chosen.len() / N;
    // A mask is all ones where the index equals the position, for only then is their XOR less 1
    // negative.
    let mut masks = [[0; N]; MOST_ENTRIES];
    let masks = &mut masks[..table.len() / width];
    for (masks, position) in masks.iter_mut().zip(0..) {
        *masks = indices.map(|index| ((Limb::from(index) ^ position) - 1) >> 63);
    }
    // Out of the optimiser's sight, or it might make masked loads of them, which can skip the
    // memory.
    let masks = std::hint::black_box(masks);
    for start in (0..width)
        .step_by(SPAN)
        .map(|start| start.min(width - SPAN))
    {
        let mut found = [[_mm512_setzero_si512(); 2]; N];
        for (entry, masks) in table.chunks_exact(width).zip(&*masks) {
            let blocks = [load(&entry[start..]), load(&entry[start + BLOCK..])];
            for (found, &mask) in found.iter_mut().zip(masks) {
                for (found, block) in found.iter_mut().zip(blocks) {
                    *found =
                        _mm512_or_si512(*found, _mm512_and_si512(block, _mm512_set1_epi64(mask)));
                }
            }
        }
        for ([low, high], chosen) in found.into_iter().zip(chosen.chunks_exact_mut(width)) {
            store(low, &mut chosen[start..]);
            store(high, &mut chosen[start + BLOCK..]);
        }
    }
}

#[cfg_attr(not(test), target_feature(enable = "avx512f"))]
#[inline]
fn load(limbs: &[Limb]) -> Integers {
    // SAFETY: the slice has just been checked to hold a block. The mask keeps the load to it, and
    // needs no alignment.
    unsafe { _mm512_maskz_loadu_epi64(BLOCK_LANES, limbs[..BLOCK].as_ptr()) }
}

#[cfg_attr(not(test), target_feature(enable = "avx512f"))]
#[inline]
fn store(block: Integers, limbs: &mut [Limb]) {
    // SAFETY: as for `load`.
    unsafe { _mm512_mask_storeu_epi64(limbs[..BLOCK].as_mut_ptr(), BLOCK_LANES, block) }
}
