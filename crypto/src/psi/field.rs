//! Eight elements of the field of `p = 2^255 - 19` side by side, with AVX-512 IFMA, in constant
//! time.
//!
//! A number is five limbs of 51 bits. Only functions that require the instructions can make one, so
//! holding one proves that the processor has them. Unit tests emulate the instructions: see
//! [`crate::avx512`].

#![allow(unsafe_code)]
#![cfg_attr(
    test,
    allow(unused_unsafe, reason = "the emulated intrinsics need no features")
)]

use std::ops::{Add, Mul, Neg, Sub};

use subtle::Choice;
use zeroize::Zeroize;

use crate::avx512::intrinsics::*;
use crate::bits::{field, pack_onto};
use crate::unroll::unroll;

pub(super) const LANES: usize = 8;
const LIMB_MASK: i64 = (1 << 51) - 1;

/// One bit for each lane.
pub(super) type LaneBits = __mmask8;
/// A little-endian number for each lane.
pub(super) type Bytes = [[u8; 32]; LANES];
type Limbs = [__m512i; 5];

/// All 64 bits set, or none. The optimiser cannot tell that there are only these two values.
#[derive(Clone, Copy, Zeroize)]
pub(super) struct SelectMask(i64);

impl From<Choice> for SelectMask {
    fn from(choice: Choice) -> Self {
        Self(-i64::from(choice.unwrap_u8()))
    }
}

/// The limbs of one number, which [`Element::constant`] puts in every lane.
#[derive(Clone, Copy)]
pub(super) struct Constant([i64; 5]);

pub(super) const ZERO: Constant = Constant::decimal("0");
pub(super) const ONE: Constant = Constant::decimal("1");

impl Constant {
    /// Reads a number below 2^255 while compiling, so that a constant can be written as its
    /// specification gives it.
    pub(super) const fn decimal(digits: &str) -> Self {
        let mut limbs = [0; 5];
        let mut digits = digits.as_bytes();
        while let [digit, rest @ ..] = digits {
            assert!(digit.is_ascii_digit());
            let mut carry = (*digit - b'0') as i64;
            let mut at = 0;
            while at < limbs.len() {
                let sum = 10 * limbs[at] + carry;
                limbs[at] = sum & LIMB_MASK;
                carry = sum >> 51;
                at += 1;
            }
            assert!(carry == 0, "the number has more than 255 bits");
            digits = rest;
        }
        Self(limbs)
    }
}

/// Limbs below `2^51 + 2^18`, which the 52-bit multiplier can take. Carrying leaves 51 bits of a
/// limb, and adds the top 13 bits of its neighbour, at worst times 19, which is below 2^18.
#[derive(Clone, Copy)]
pub(super) struct Element(Limbs);

/// Limbs that have yet to be carried.
///
/// A product of two limbs has a low half below 2^52, and a high half that is about 2^51 once it is
/// doubled. The fullest limb of a product is the lowest. It has one low half, and 19 times column
/// 5, which has four low halves and five high ones. That is `249·2^51`, so a product's limbs are
/// below 2^59. A subtraction adds 2^61. Whatever is subtracted must be below that, and the result
/// below 2^64.
#[derive(Clone, Copy)]
pub(super) struct Loose(Limbs);

macro_rules! operators {
    ($($operator:ident::$method:ident for $type:ty: |$a:ident, $b:ident| $body:expr;)*) => {$(
        impl $operator for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                // SAFETY: the operands exist, so the processor has the instructions.
                unsafe { $body }
            }
        }
    )*};
}

operators! {
    Add::add for Loose: |a, b| a.plus(b);
    Sub::sub for Loose: |a, b| a.minus(b);
    Add::add for Element: |a, b| (a.loose() + b.loose()).carry();
    Sub::sub for Element: |a, b| (a.loose() - b.loose()).carry();
    Mul::mul for Element: |a, b| a.loose_product(b).carry();
}

impl Neg for Element {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        // SAFETY: as for the other operators.
        unsafe { Self::constant(ZERO) - self }
    }
}

impl Loose {
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn plus(self, other: Self) -> Self {
        Self(unroll!(at in 0..5 => _mm512_add_epi64(self.0[at], other.0[at])))
    }

    /// Adds `2^10·p` first, so that no limb becomes negative.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn minus(self, other: Self) -> Self {
        // The limbs of `p` are all ones, but for the lowest, which is 18 less.
        let multiple = unroll!(at in 0..5 => {
            let limb_of_p = if at == 0 { LIMB_MASK - 18 } else { LIMB_MASK };
            _mm512_set1_epi64(limb_of_p << 10)
        });
        Self(unroll!(at in 0..5 => {
            _mm512_sub_epi64(_mm512_add_epi64(self.0[at], multiple[at]), other.0[at])
        }))
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    pub(super) fn carry(self) -> Element {
        let low = unroll!(at in 0..5 => _mm512_and_si512(self.0[at], _mm512_set1_epi64(LIMB_MASK)));
        let high = unroll!(at in 0..5 => _mm512_srli_epi64::<51>(self.0[at]));
        Element(unroll!(at in 0..5 => match at {
            0 => _mm512_madd52lo_epu64(low[0], high[4], _mm512_set1_epi64(19)),
            _ => _mm512_add_epi64(low[at], high[at - 1]),
        }))
    }

    /// Reduces the ten columns of a product, since `2^255 = 19`.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn fold(columns: [__m512i; 10]) -> Self {
        Self(unroll!(at in 0..5 => {
            let low = columns[at];
            let high = columns[at + 5];
            let twice = _mm512_add_epi64(high, high);
            let eighteen = _mm512_add_epi64(_mm512_slli_epi64::<4>(high), twice);
            _mm512_add_epi64(_mm512_add_epi64(low, high), eighteen)
        }))
    }
}

/// Adds one half of each product `a[i]·b[j]` that `$wanted` picks to column `i + j + $offset`.
macro_rules! accumulate {
    (
        $columns:ident, $half:ident, $offset:literal, $a:expr, $b:expr,
        |$i:ident, $j:ident| $wanted:expr
    ) => {
        unroll!($i in 0..5 => unroll!($j in 0..5 => if $wanted {
            $columns[$i + $j + $offset] = $half($columns[$i + $j + $offset], $a.0[$i], $b.0[$j]);
        }));
    };
}

#[cfg_attr(not(test), target_feature(enable = "avx512f"))]
#[inline]
fn doubled(columns: [__m512i; 10]) -> [__m512i; 10] {
    unroll!(at in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9] => _mm512_add_epi64(columns[at], columns[at]))
}

impl Element {
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    pub(super) fn constant(Constant(limbs): Constant) -> Self {
        Self(unroll!(at in 0..5 => _mm512_set1_epi64(limbs[at])))
    }

    /// Reads the low 255 bits of each little-endian number.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn read(numbers: &Bytes) -> Self {
        Self(unroll!(at in 0..5 => {
            let limb = |bytes: &[u8; 32]| field(bytes, 51 * at, 51) as i64;
            let [l0, l1, l2, l3, l4, l5, l6, l7] = numbers.each_ref().map(limb);
            _mm512_setr_epi64(l0, l1, l2, l3, l4, l5, l6, l7)
        }))
    }

    /// The least non-negative residues, little-endian.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn write(self) -> Bytes {
        // SAFETY: the two types have the same size, and any bits are valid in both.
        let limbs: [[u64; LANES]; 5] = unsafe { std::mem::transmute(self.canonical()) };
        let mut bytes = Vec::with_capacity(32 * LANES);
        for lane in 0..LANES {
            pack_onto(limbs.map(|limb| limb[lane].into()), 51, &mut bytes);
        }
        std::array::from_fn(|lane| bytes.as_chunks().0[lane])
    }

    #[inline]
    pub(super) fn loose(self) -> Loose {
        Loose(self.0)
    }

    /// A product's high half starts at bit 52, so it counts twice in the next column.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    pub(super) fn loose_product(self, other: Self) -> Loose {
        let mut columns = [_mm512_setzero_si512(); 10];
        accumulate!(columns, _mm512_madd52hi_epu64, 1, self, other, |i, j| true);
        columns = doubled(columns);
        accumulate!(columns, _mm512_madd52lo_epu64, 0, self, other, |i, j| true);
        Loose::fold(columns)
    }

    /// Products of different limbs count twice more.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    pub(super) fn loose_square(self) -> Loose {
        let mut columns = [_mm512_setzero_si512(); 10];
        accumulate!(columns, _mm512_madd52hi_epu64, 1, self, self, |i, j| i < j);
        columns = doubled(columns);
        accumulate!(columns, _mm512_madd52hi_epu64, 1, self, self, |i, j| i == j);
        accumulate!(columns, _mm512_madd52lo_epu64, 0, self, self, |i, j| i < j);
        columns = doubled(columns);
        accumulate!(columns, _mm512_madd52lo_epu64, 0, self, self, |i, j| i == j);
        Loose::fold(columns)
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    pub(super) fn square(self) -> Self {
        self.loose_square().carry()
    }

    /// The power `(p - 5)/8 = 2^252 - 3`. In binary that is 250 ones, a zero and a one.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn root_power(self) -> Self {
        // The exponent of `run` is `length` ones. Since 250 = 2·5·5·5, it starts as two and is made
        // five times as long, three times over.
        let mut run = self.square() * self;
        for length in [2, 10, 50] {
            let twice = run.append_exponent(run, length);
            let four_times = twice.append_exponent(twice, 2 * length);
            run = four_times.append_exponent(run, length);
        }
        run.append_exponent(self, 2)
    }

    /// Of two powers of one base, the power whose exponent is this one's bits followed by the
    /// `bits` bits of `lower`'s.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn append_exponent(mut self, lower: Self, bits: u32) -> Self {
        for _ in 0..bits {
            self = self.square();
        }
        self * lower
    }

    /// `other` in the given lanes, and this elsewhere.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    pub(super) fn or_in(self, lanes: LaneBits, other: Self) -> Self {
        Self(unroll!(at in 0..5 => _mm512_mask_blend_epi64(lanes, self.0[at], other.0[at])))
    }

    /// One step of scanning a table: starting from zero, this takes the one `entry` whose `mask` is
    /// set.
    ///
    /// [`or_in`](Self::or_in) would compile to a masked load here, which need not touch the memory
    /// that it leaves out.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    pub(super) fn take_if(&mut self, mask: SelectMask, entry: &Self) {
        let mask = _mm512_set1_epi64(mask.0);
        self.0 = unroll!(at in 0..5 => {
            _mm512_or_si512(self.0[at], _mm512_and_si512(entry.0[at], mask))
        });
    }

    /// The lanes whose least residue is odd.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn is_negative(self) -> LaneBits {
        _mm512_test_epi64_mask(self.canonical()[0], _mm512_set1_epi64(1))
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn is_zero(self) -> LaneBits {
        self.canonical()
            .into_iter()
            .fold(LaneBits::MAX, |lanes, limb| {
                lanes & _mm512_testn_epi64_mask(limb, limb)
            })
    }

    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    pub(super) fn abs(self) -> Self {
        self.or_in(self.is_negative(), -self)
    }

    /// The limbs of the least residue. The value is below `2p`, so that is either the value or the
    /// value less `p`.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    fn canonical(self) -> Limbs {
        let (unchanged, _) = self.add_exactly(0);
        // Subtracting `p` is adding 19 and dropping 2^255. The sum has a 2^255 to drop unless the
        // value is below `p`.
        let (less_p, reaches_p) = self.add_exactly(19);
        unroll!(at in 0..5 => _mm512_mask_blend_epi64(reaches_p, unchanged[at], less_p[at]))
    }

    /// The low 255 bits of the value plus a small `addend`, in limbs below 2^51, and the lanes in
    /// which there are more.
    #[cfg_attr(not(test), target_feature(enable = "avx512f,avx512ifma"))]
    #[inline]
    fn add_exactly(self, addend: i64) -> (Limbs, LaneBits) {
        let mut carry = _mm512_set1_epi64(addend);
        let limbs = unroll!(at in 0..5 => {
            let sum = _mm512_add_epi64(self.0[at], carry);
            carry = _mm512_srli_epi64::<51>(sum);
            _mm512_and_si512(sum, _mm512_set1_epi64(LIMB_MASK))
        });
        (limbs, _mm512_test_epi64_mask(carry, carry))
    }
}

#[cfg(test)]
mod tests;
