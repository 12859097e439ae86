//! Fixed-point vectors and row-major matrices in the integers modulo 2^64.

use std::num::Wrapping;

pub(crate) type Word = Wrapping<u64>;

/// Fractional bits of data, weights and errors.
pub(crate) const PRECISION: usize = 16;

pub(crate) fn encode(value: f64, precision: usize) -> Word {
    let scaled = value * (1u64 << precision) as f64;
    Wrapping((scaled.round() as i64).cast_unsigned())
}

pub(crate) fn decode(word: Word) -> f64 {
    word.0.cast_signed() as f64 / (1u64 << PRECISION) as f64
}

pub(crate) fn add(a: &[Word], b: &[Word]) -> Vec<Word> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

pub(crate) fn subtract(a: &[Word], b: &[Word]) -> Vec<Word> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// A map that is linear in each of its two arguments, which is all that a multiplication triple
/// needs.
pub(crate) type Product = fn(&[Word], &[Word]) -> Vec<Word>;

pub(crate) fn elementwise(a: &[Word], b: &[Word]) -> Vec<Word> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

pub(crate) fn matrix_times(matrix: &[Word], vector: &[Word]) -> Vec<Word> {
    matrix
        .chunks(vector.len())
        .map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum())
        .collect()
}

pub(crate) fn transpose_times(matrix: &[Word], vector: &[Word]) -> Vec<Word> {
    let mut sums = vec![Wrapping(0); matrix.len() / vector.len()];
    for (row, factor) in matrix.chunks(sums.len()).zip(vector) {
        for (sum, cell) in sums.iter_mut().zip(row) {
            *sum += cell * factor;
        }
    }
    sums
}
