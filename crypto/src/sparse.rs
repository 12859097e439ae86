//! A plain sparse matrix times an encrypted vector, touching only non-zeros.
//!
//! Each column is split by sign, and the magnitudes are cut into digits of a width chosen for that column and batch.
//! A 0/1 feature costs one multiplication; a dense one costs about two, plus a table or buckets that its rows share.

use sprs::CsMatI;

use crate::montgomery::{Chains, Powers};
use crate::{Ciphertexts, Invalid, Place, PublicKey, Terms};

/// Integer features, in compressed sparse column form.
pub type Matrix = CsMatI<i32, u32>;

const WIDEST_DIGIT: u32 = 11;

/// The entries of one column that have one sign.
struct Strand<'a> {
    column: usize,
    negative: bool,
    rows: &'a [u32],
    values: &'a [i32],
}

impl Strand<'_> {
    fn entries(&self) -> impl Iterator<Item = (u32, u32)> {
        let entries = self
            .rows
            .iter()
            .zip(self.values)
            .filter(|&(_, &value)| value != 0 && (value < 0) == self.negative);
        entries.map(|(&row, value)| (row, value.unsigned_abs()))
    }

    /// The cheapest digit width, if every possible digit costs `digit_cost(width)` multiplications.
    fn width(&self, digit_cost: impl Fn(u32) -> f32) -> u32 {
        let mut lengths = [0u32; 33];
        let mut largest = 0;
        for (_, magnitude) in self.entries() {
            lengths[magnitude.ilog2() as usize + 1] += 1;
            largest = largest.max(magnitude);
        }
        let longest = largest.ilog2() + 1;
        let cost = |width: u32| {
            let digits: u32 = (1..=longest)
                .map(|length| lengths[length as usize] * length.div_ceil(width))
                .sum();
            let base = (1u32 << width) as f32;
            digits as f32 * (1.0 - 1.0 / base)
                + (base - 2.0).min(largest as f32) * digit_cost(width)
        };
        (1..=longest.min(WIDEST_DIGIT))
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(1)
    }

    /// Each non-zero digit, as its row, its shift and its value.
    fn digits(&self, width: u32) -> impl Iterator<Item = (u32, u32, u32)> {
        self.entries().flat_map(move |(row, magnitude)| {
            let digit = move |shift: u32| (row, shift, magnitude >> shift & ((1 << width) - 1));
            (0..=magnitude.ilog2())
                .step_by(width as usize)
                .map(digit)
                .filter(|&(_, _, digit)| digit != 0)
        })
    }
}

/// The non-empty strands, the positive ones first, and how many those are.
fn strands(matrix: &Matrix) -> (Vec<Strand<'_>>, usize) {
    assert!(matrix.is_csc(), "features are stored by column");
    let with_sign = |negative| {
        let strand = move |(column, span): (usize, std::ops::Range<usize>)| Strand {
            column,
            negative,
            rows: &matrix.indices()[span.clone()],
            values: &matrix.data()[span],
        };
        let spans = (0..matrix.cols()).map(|column| matrix.indptr().outer_inds_sz(column));
        spans
            .enumerate()
            .map(strand)
            .filter(|strand| strand.entries().next().is_some())
    };
    let mut strands: Vec<_> = with_sign(false).collect();
    let positive = strands.len();
    strands.extend(with_sign(true));
    (strands, positive)
}

/// For each row `i`, the sum over columns `j` of `matrix[i, j]·2^shifts[j]·vector[j]`.
pub fn multiply(
    key: &PublicKey,
    matrix: &Matrix,
    shifts: &[u8],
    vector: &Ciphertexts,
) -> Result<Terms, Invalid> {
    let (strands, positive) = strands(matrix);
    let negated =
        key.negate(&vector.pick(strands[positive..].iter().map(|strand| strand.column)))?;
    let bases = strands[..positive]
        .iter()
        .map(|strand| &vector.0[strand.column])
        .chain(negated.0.iter());

    // Only bases with a digit above 1 need a table.
    let mut tabled = Vec::new();
    let mut factors = Vec::with_capacity(matrix.nnz());
    for (strand, base) in strands.iter().zip(bases) {
        let mut highest = 1;
        for (target, shift, digit) in strand.digits(strand.width(|_| 1.0)) {
            factors.push((
                Place {
                    target,
                    shift: shift + u32::from(shifts[strand.column]),
                },
                base,
                tabled.len(),
                digit,
            ));
            highest = highest.max(digit as usize);
        }
        tabled.extend((highest > 1).then_some((base, highest)));
    }
    let powers = Powers::new(&key.ring, &tabled);

    factors.sort_unstable_by_key(|&(place, ..)| place);
    let mut chains = Chains::default();
    let mut places = Vec::new();
    for term in factors.chunk_by(|a, b| a.0 == b.0) {
        for &(_, base, table, digit) in term {
            chains.push(
                if digit == 1 {
                    base
                } else {
                    powers.get_vartime(table, digit as usize)
                },
                0,
            );
        }
        chains.close();
        places.push(term[0].0);
    }
    Ok(Terms {
        places,
        values: Ciphertexts(chains.evaluate_vartime(&key.ring)),
    })
}

/// For each column `j`, the sum over rows `i` of `matrix[i, j]·vector[i]`.
pub fn multiply_transposed(
    key: &PublicKey,
    matrix: &Matrix,
    vector: &Ciphertexts,
) -> Result<Ciphertexts, Invalid> {
    let (strands, positive) = strands(matrix);

    // Rows with the same digit in the same place are added up first, and multiplied by it once.
    let mut buckets = Chains::default();
    let mut weights = Vec::new();
    let mut ends = vec![0];
    let mut digits = Vec::new();
    for strand in &strands {
        digits.clear();
        digits.extend(
            strand
                .digits(strand.width(|width| width as f32 - 1.0))
                .map(|(row, shift, digit)| (digit << shift, row)),
        );
        digits.sort_unstable();
        for bucket in digits.chunk_by(|a, b| a.0 == b.0) {
            bucket
                .iter()
                .for_each(|&(_, row)| buckets.push(&vector.0[row as usize], 0));
            buckets.close();
            weights.push(bucket[0].0);
        }
        ends.push(weights.len());
    }
    let buckets = buckets.evaluate_vartime(&key.ring);
    let mut sums = Chains::default();
    for span in ends.windows(2) {
        (span[0]..span[1]).for_each(|bucket| sums.push_multiple(&buckets[bucket], weights[bucket]));
        sums.close();
    }
    let sums = Ciphertexts(sums.evaluate_vartime(&key.ring));

    let columns = |strands: &[Strand]| {
        strands
            .iter()
            .map(|strand| strand.column)
            .collect::<Vec<_>>()
    };
    let mut totals = key.zeros(matrix.cols());
    let negative = columns(&strands[positive..]);
    totals.place(columns(&strands[..positive]), &sums);
    let differences = key.add(
        &totals.pick(negative.iter().copied()),
        &key.negate(&sums.pick(positive..strands.len()))?,
    );
    totals.place(negative, &differences);
    Ok(totals)
}

/// Each plaintext times its own factor.
pub fn scale(
    key: &PublicKey,
    vector: &Ciphertexts,
    factors: impl IntoIterator<Item = u32>,
) -> Ciphertexts {
    let mut chains = Chains::default();
    for (ciphertext, factor) in vector.0.iter().zip(factors) {
        chains.push_multiple(ciphertext, factor);
        chains.close();
    }
    Ciphertexts(chains.evaluate_vartime(&key.ring))
}

/// The plain twin of [`multiply`], modulo 2^128.
pub fn multiply_plain(matrix: &Matrix, shifts: &[u8], vector: &[u128]) -> Vec<u128> {
    let mut sums = vec![0u128; matrix.rows()];
    for (&value, (row, column)) in matrix.iter() {
        let term = (vector[column as usize] << shifts[column as usize]).wrapping_mul(value as u128);
        sums[row as usize] = sums[row as usize].wrapping_add(term);
    }
    sums
}

/// The plain twin of [`multiply_transposed`], modulo 2^128.
pub fn multiply_transposed_plain(matrix: &Matrix, vector: &[u128]) -> Vec<u128> {
    let mut sums = vec![0u128; matrix.cols()];
    for (&value, (row, column)) in matrix.iter() {
        sums[column as usize] =
            sums[column as usize].wrapping_add(vector[row as usize].wrapping_mul(value as u128));
    }
    sums
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{OU, PAILLIER, cases, keys};

    /// Up to 90 rows and 4 columns, each empty, binary, dense or full of extremes.
    fn matrices() -> impl Strategy<Value = Vec<Vec<i32>>> {
        (0..90usize).prop_flat_map(|rows| {
            let extreme = prop_oneof![Just(0), Just(i32::MIN), Just(i32::MAX), any::<i32>()];
            vec(
                prop_oneof![
                    vec(Just(0), rows),
                    vec(0..2, rows),
                    vec(-3000..3000, rows),
                    vec(extreme, rows)
                ],
                1..5,
            )
        })
    }

    fn compress(columns: &[Vec<i32>]) -> Matrix {
        let mut triplets = sprs::TriMatI::<i32, u32>::new((columns[0].len(), columns.len()));
        for (column, values) in columns.iter().enumerate() {
            values
                .iter()
                .enumerate()
                .filter(|(_, value)| **value != 0)
                .for_each(|(row, &value)| triplets.add_triplet(row, column, value));
        }
        triplets.to_csc()
    }

    fn unsigned(values: &[i128]) -> Vec<u128> {
        values.iter().map(|&value| value as u128).collect()
    }

    proptest! {
        #![proptest_config(cases(20))]

        /// With `reconstruct`, which is Protocol 2, this is Protocol 1.
        #[test]
        fn shares_of_both_products_reconstruct(
            kind in prop_oneof![3 => Just(OU), 1 => Just(PAILLIER)],
            columns in matrices(),
            shifts in vec(0..32u8, 4),
            vector in vec(any::<i128>(), 90),
        ) {
            let keys = keys(kind);
            let matrix = compress(&columns);
            let rows = matrix.rows();
            let encrypted = keys.encrypt(&vector);
            let dot = |pairs: &mut dyn Iterator<Item = (i128, i128)>| {
                pairs.fold(0i128, |sum, (a, b)| sum.wrapping_add(a.wrapping_mul(b)))
            };

            let by_row = |row: usize| {
                dot(&mut (0..columns.len()).map(|j| (i128::from(columns[j][row]) << shifts[j], vector[j])))
            };
            let expected: Vec<i128> = (0..rows).map(by_row).collect();
            prop_assert_eq!(multiply_plain(&matrix, &shifts, &unsigned(&vector)), unsigned(&expected));
            prop_assert_eq!(
                keys.reconstruct(multiply(&keys.public, &matrix, &shifts, &encrypted).unwrap(), rows),
                expected
            );

            let by_column =
                |values: &Vec<i32>| dot(&mut values.iter().map(|&value| value.into()).zip(vector.iter().copied()));
            let expected: Vec<i128> = columns.iter().map(by_column).collect();
            prop_assert_eq!(multiply_transposed_plain(&matrix, &unsigned(&vector)), unsigned(&expected));
            let sums = multiply_transposed(&keys.public, &matrix, &encrypted).unwrap();
            prop_assert_eq!(keys.reconstruct(Terms::whole(sums), columns.len()), expected);
        }
    }

    #[test]
    fn known_numbers_are_embedded_and_scaled() {
        let public = &keys(OU).public;
        let scaled = scale(
            public,
            &public.embed(&[5, -7, 0, 9]).unwrap(),
            [3, 256, 11, 0],
        );
        assert_eq!(
            keys(OU).reconstruct(Terms::whole(scaled), 4),
            [15, -1792, 0, 0]
        );
    }
}
