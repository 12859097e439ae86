//! Montgomery multiplication of four numbers side by side, with AVX2 and fused multiply-add.
//!
//! AVX2 multiplies integers 32 bits at a time but doubles 53 bits at a time, and a fused
//! multiply-add rounds only once. For limbs `a` and `b`, and `high` a multiple of 2^49 whose last
//! place is worth 2^49,
//!
//! ```text
//! next = fma(a, b, high)           adds a·b rounded to a multiple of 2^49
//! low  = fma(a, b, high - next)    is exactly what that rounding dropped
//! ```
//!
//! so nothing is ever lost, and the result equals the portable kernel's bit for bit. A column sums
//! at most seven products of at most 2^97 (one factor is doubled when squaring). That is below
//! 2^100, so `high` stays in the binade of [`HIGH`]; and seven `low` parts are below 2^51, so their
//! sum stays in the binade of [`LOW`]. Within one binade, subtracting bit patterns gives the
//! integer. Every value is an integer, so no subnormal slows anything: like the loads and branches,
//! timing does not depend on the operands.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::kernel::Modulus;
use super::limbs::{BLOCK, LIMB_BITS, LIMB_MASK, Limb};
use crate::unroll::unroll;

type Doubles = __m256d;
type Integers = __m256i;
type VectorBlock = [Doubles; BLOCK];

pub(super) const LANES: usize = 4;
/// The middle of the binade from 2^101 to 2^102, in which the last place of a double is worth 2^49.
const HIGH: f64 = (3u128 << 100) as f64;
/// The middle of the binade from 2^52 to 2^53, in which the last place of a double is worth 1.
const LOW: f64 = (3u64 << 51) as f64;
/// Carries travel with this added, because AVX2 has no signed 64-bit shift. A column sums the high
/// and low parts of at most 2·126 products, each at most 2^48 in magnitude, so it stays below 2^58
/// and its carry below 2^9.
const CARRY_BIAS: i64 = 1 << 12;

/// Working memory for one modulus. Its existence proves that the processor has the instructions.
pub(super) struct Avx2 {
    modulus: Vec<VectorBlock>,
    negated_inverse: VectorBlock,
    a: Vec<VectorBlock>,
    b: Vec<VectorBlock>,
    /// The double-length product, one unreduced 64-bit sum for each limb.
    columns: Vec<[Integers; BLOCK]>,
}

impl Avx2 {
    pub(super) fn is_supported() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    }

    pub(super) fn new(modulus: &Modulus) -> Option<Self> {
        if !Self::is_supported() {
            return None;
        }
        // SAFETY: the processor has just been seen to have both features.
        Some(unsafe { Self::prepare(modulus) })
    }

    /// Writes the four products `a·b / R`, or the squares where `b` is `None`, one after the other.
    pub(super) fn multiply(
        &mut self,
        a: [&[Limb]; LANES],
        b: Option<[&[Limb]; LANES]>,
        products: &mut [Limb],
    ) {
        // SAFETY: `new` checked the processor's features.
        unsafe { self.multiply_lanes(a, b, products) }
    }

    /// Squares each of the four `values` so many `times`, in place. Between two squarings they stay
    /// in their vectors.
    pub(super) fn square_repeatedly(&mut self, values: &mut [Limb], times: u32) {
        // SAFETY: `new` checked the processor's features.
        unsafe { self.square_lanes(values, times) }
    }

    /// Copies entry `index` of `table` to `chosen`, reading every entry.
    pub(super) fn select(&self, table: &[Limb], index: u8, chosen: &mut [Limb]) {
        // SAFETY: `new` checked the processor's features.
        unsafe { select(table, index, chosen) }
    }

    #[target_feature(enable = "avx2,fma")]
    fn prepare(modulus: &Modulus) -> Self {
        let broadcast = |limbs: &[Limb; BLOCK]| limbs.map(|limb| _mm256_set1_pd(limb as f64));
        let blocks: Vec<VectorBlock> = modulus.limbs.as_chunks().0.iter().map(broadcast).collect();
        Self {
            negated_inverse: broadcast(&modulus.negated_inverse),
            a: blocks.clone(),
            b: blocks.clone(),
            columns: vec![[_mm256_setzero_si256(); BLOCK]; 2 * blocks.len()],
            modulus: blocks,
        }
    }

    #[target_feature(enable = "avx2,fma")]
    fn multiply_lanes(
        &mut self,
        a: [&[Limb]; LANES],
        b: Option<[&[Limb]; LANES]>,
        products: &mut [Limb],
    ) {
        interleave(a, &mut self.a);
        if let Some(b) = b {
            interleave(b, &mut self.b);
            self.form_product();
        } else {
            self.form_square();
        }
        self.reduce_into(products);
    }

    #[target_feature(enable = "avx2,fma")]
    fn square_lanes(&mut self, values: &mut [Limb], times: u32) {
        let blocks = self.modulus.len();
        let width = blocks * BLOCK;
        let lanes = std::array::from_fn(|lane| &values[lane * width..][..width]);
        interleave(lanes, &mut self.a);
        for _ in 1..times {
            self.form_square();
            let mut carry = self.clear_low_half();
            for (factor, block) in self.a.iter_mut().zip(&self.columns[blocks..]) {
                *factor = to_doubles(&normalise(block, &mut carry));
            }
        }
        self.form_square();
        self.reduce_into(values);
    }

    /// Sets the columns to `a·b`.
    #[target_feature(enable = "avx2,fma")]
    #[inline]
    fn form_product(&mut self) {
        self.columns.fill([_mm256_setzero_si256(); BLOCK]);
        for (at, block) in self.a.iter().enumerate() {
            add_product(&mut self.columns[at..], block, &self.b);
        }
    }

    /// Sets the columns to `a²`.
    #[target_feature(enable = "avx2,fma")]
    #[inline]
    fn form_square(&mut self) {
        let Self { a, columns, .. } = self;
        columns.fill([_mm256_setzero_si256(); BLOCK]);
        for (at, block) in a.iter().enumerate() {
            add_product(&mut columns[2 * at..], block, std::slice::from_ref(block));
            let mut doubled = *block;
            for limb in &mut doubled {
                *limb = _mm256_add_pd(*limb, *limb);
            }
            add_product(&mut columns[2 * at + 1..], &doubled, &a[at + 1..]);
        }
    }

    /// Clears one low block of the columns at a time, by adding a multiple of the modulus. Returns
    /// the carry into the high half.
    #[target_feature(enable = "avx2,fma")]
    #[inline]
    fn clear_low_half(&mut self) -> Integers {
        let Self {
            modulus,
            negated_inverse,
            columns,
            ..
        } = self;
        let mut carry = _mm256_set1_epi64x(CARRY_BIAS);
        for at in 0..modulus.len() {
            // The carry moves on only below, once the multiple has been added.
            let mut trial_carry = carry;
            let low = to_doubles(&normalise(&columns[at], &mut trial_carry));
            let mut factor = [_mm256_setzero_si256(); BLOCK];
            add_tile::<false, true>(
                &mut factor,
                &low,
                negated_inverse,
                negated_inverse,
                &mut high_zero(),
            );
            let factor = to_doubles(&normalise(&factor, &mut _mm256_set1_epi64x(CARRY_BIAS)));
            add_product(&mut columns[at..], &factor, modulus);
            normalise(&columns[at], &mut carry);
        }
        carry
    }

    /// Divides the columns by `R`, and writes the four results one after the other.
    #[target_feature(enable = "avx2,fma")]
    #[inline]
    fn reduce_into(&mut self, products: &mut [Limb]) {
        let mut carry = self.clear_low_half();
        let blocks = self.modulus.len();
        for (at, block) in self.columns[blocks..].iter().enumerate() {
            let [v0, v1, v2, v3, v4, v5, v6] = normalise(block, &mut carry);
            let halves = [transpose([v0, v1, v2, v3]), transpose([v3, v4, v5, v6])];
            let products = products.chunks_exact_mut(blocks * BLOCK).take(LANES);
            for (lane, product) in products.enumerate() {
                store(halves[0][lane], &mut product[at * BLOCK..]);
                store(halves[1][lane], &mut product[at * BLOCK + 3..]);
            }
        }
    }
}

/// Starts fetching every cache line of a residue.
pub(super) fn prefetch(limbs: &[Limb]) {
    for limb in limbs.iter().step_by(8).chain(limbs.last()) {
        // SAFETY: a prefetch changes nothing, and every x86-64 processor has it.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(limb).cast()) }
    }
}

/// Scans two blocks of every entry at a time, as four vectors that overlap a little.
#[target_feature(enable = "avx2")]
fn select(table: &[Limb], index: u8, chosen: &mut [Limb]) {
    const SPAN: usize = 2 * BLOCK;
    const STARTS: [usize; 4] = [0, 4, 8, SPAN - 4];
    let width = chosen.len();
    let wanted = _mm256_set1_epi64x(index.into());
    for start in (0..width)
        .step_by(SPAN)
        .map(|start| start.min(width - SPAN))
    {
        let mut found = [_mm256_setzero_si256(); 4];
        let mut position = _mm256_setzero_si256();
        for entry in table.chunks_exact(width) {
            let limbs = &entry[start..start + SPAN];
            let mask = _mm256_cmpeq_epi64(position, wanted);
            for (found, at) in found.iter_mut().zip(STARTS) {
                *found = _mm256_or_si256(*found, _mm256_and_si256(load(&limbs[at..]), mask));
            }
            position = _mm256_add_epi64(position, _mm256_set1_epi64x(1));
        }
        for (found, at) in found.into_iter().zip(STARTS) {
            store(found, &mut chosen[start + at..]);
        }
    }
}

#[target_feature(enable = "avx2")]
#[inline]
fn load(limbs: &[Limb]) -> Integers {
    // SAFETY: the slice has just been checked to hold a vector, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(limbs[..4].as_ptr().cast()) }
}

#[target_feature(enable = "avx2")]
#[inline]
fn store(vector: Integers, limbs: &mut [Limb]) {
    // SAFETY: as for `load`.
    unsafe { _mm256_storeu_si256(limbs[..4].as_mut_ptr().cast(), vector) }
}

/// Adds `a × b` to `columns`, which must be at least one block longer than `b`.
#[target_feature(enable = "avx2,fma")]
fn add_product(columns: &mut [[Integers; BLOCK]], a: &VectorBlock, b: &[VectorBlock]) {
    let (Some(first), Some(last)) = (b.first(), b.last()) else {
        return;
    };
    let mut high = high_zero();
    add_tile::<false, true>(&mut columns[0], a, first, first, &mut high);
    for (block, pair) in columns[1..].iter_mut().zip(b.windows(2)) {
        add_tile::<true, true>(block, a, &pair[0], &pair[1], &mut high);
    }
    add_tile::<true, false>(&mut columns[b.len()], a, last, last, &mut high);
}

/// Adds to seven columns the products of `a` that fall in them: with the block `below` them and
/// with the block `level` with them, as far as each exists. `spill` carries the high part of the
/// last column into the next tile.
#[target_feature(enable = "avx2,fma")]
#[inline]
fn add_tile<const BELOW: bool, const LEVEL: bool>(
    columns: &mut [Integers; BLOCK],
    a: &VectorBlock,
    below: &VectorBlock,
    level: &VectorBlock,
    spill: &mut Doubles,
) {
    let origins = _mm256_set1_epi64x(HIGH.to_bits().wrapping_add(LOW.to_bits()) as i64);
    // Seven columns at once would not fit in the registers; one at a time would wait for each
    // multiplication.
    macro_rules! add_columns {
        ($columns:tt) => {
            let mut high = [high_zero(); BLOCK];
            let mut low = [_mm256_set1_pd(LOW); BLOCK];
            unroll!(row in 0..7 => unroll!(column in $columns => {
                let exists = if column < row { BELOW } else { LEVEL };
                if exists {
                    let block = if column < row { below } else { level };
                    let b = block[(BLOCK + column - row) % BLOCK];
                    let next = _mm256_fmadd_pd(a[row], b, high[column]);
                    let dropped = _mm256_fmadd_pd(a[row], b, _mm256_sub_pd(high[column], next));
                    high[column] = next;
                    low[column] = _mm256_add_pd(low[column], dropped);
                }
            }));
            unroll!(column in $columns => {
                let low = _mm256_castpd_si256(low[column]);
                let sum = _mm256_add_epi64(low, _mm256_castpd_si256(*spill));
                columns[column] = _mm256_add_epi64(columns[column], _mm256_sub_epi64(sum, origins));
                *spill = high[column];
            });
        };
    }
    add_columns!([0, 1, 2, 3]);
    add_columns!([4, 5, 6]);
}

#[target_feature(enable = "avx2")]
#[inline]
fn high_zero() -> Doubles {
    _mm256_set1_pd(HIGH)
}

/// Turns columns into limbs, taking and leaving a biased carry.
#[target_feature(enable = "avx2")]
#[inline]
fn normalise(columns: &[Integers; BLOCK], carry: &mut Integers) -> [Integers; BLOCK] {
    let half = 1 << (LIMB_BITS - 1);
    let lift = _mm256_set1_epi64x(half + (CARRY_BIAS << LIMB_BITS) - CARRY_BIAS);
    let mut limbs = *columns;
    for limb in &mut limbs {
        let sum = _mm256_add_epi64(_mm256_add_epi64(*limb, lift), *carry);
        *carry = _mm256_srli_epi64::<{ LIMB_BITS as i32 }>(sum);
        *limb = _mm256_sub_epi64(
            _mm256_and_si256(sum, _mm256_set1_epi64x(LIMB_MASK)),
            _mm256_set1_epi64x(half),
        );
    }
    limbs
}

#[target_feature(enable = "avx2")]
#[inline]
fn to_doubles(limbs: &[Integers; BLOCK]) -> VectorBlock {
    let origin = _mm256_set1_pd(LOW);
    let mut doubles = [origin; BLOCK];
    for (double, limb) in doubles.iter_mut().zip(limbs) {
        *double = _mm256_sub_pd(
            _mm256_castsi256_pd(_mm256_add_epi64(*limb, _mm256_castpd_si256(origin))),
            origin,
        );
    }
    doubles
}

/// Puts limb `i` of each of four numbers in vector `i`.
#[target_feature(enable = "avx2")]
#[inline]
fn interleave(numbers: [&[Limb]; LANES], blocks: &mut [VectorBlock]) {
    for (at, block) in blocks.iter_mut().enumerate() {
        // A block of seven limbs is loaded as two vectors of four, which overlap in limb 3.
        let mut halves = [[_mm256_setzero_si256(); LANES]; 2];
        for (lane, number) in numbers.iter().enumerate() {
            halves[0][lane] = load(&number[at * BLOCK..]);
            halves[1][lane] = load(&number[at * BLOCK + 3..]);
        }
        let [v0, v1, v2, v3] = transpose(halves[0]);
        let [_, v4, v5, v6] = transpose(halves[1]);
        *block = to_doubles(&[v0, v1, v2, v3, v4, v5, v6]);
    }
}

#[target_feature(enable = "avx2")]
#[inline]
fn transpose([r0, r1, r2, r3]: [Integers; LANES]) -> [Integers; LANES] {
    let even_top = _mm256_unpacklo_epi64(r0, r1);
    let odd_top = _mm256_unpackhi_epi64(r0, r1);
    let even_bottom = _mm256_unpacklo_epi64(r2, r3);
    let odd_bottom = _mm256_unpackhi_epi64(r2, r3);
    [
        _mm256_permute2x128_si256::<0x20>(even_top, even_bottom),
        _mm256_permute2x128_si256::<0x20>(odd_top, odd_bottom),
        _mm256_permute2x128_si256::<0x31>(even_top, even_bottom),
        _mm256_permute2x128_si256::<0x31>(odd_top, odd_bottom),
    ]
}
