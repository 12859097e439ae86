//! A plain sparse matrix times a vector of ciphertexts or of shares, touching only non-zeros.
//!
//! Multiplying a plaintext by `x` raises its ciphertext to the power `x`, so the aim is to need few
//! modular multiplications for each power. A column's entries are split by sign, because negating
//! costs an inversion and is done once for the column. Their magnitudes are cut into digits, of a
//! width chosen for that column and batch. A 0/1 feature then costs one multiplication. A dense one
//! costs about two, plus a table or some buckets that all of its rows share.

mod columns;
mod shares;
#[cfg(test)]
mod tests;

use sprs::CsMatI;

use self::columns::{SignedColumn, SignedColumns};
pub use self::shares::{multiply_shares, multiply_transposed_shares, scale_shares};
use crate::montgomery::{Chains, Limb, Powers};
use crate::{Ciphertexts, CryptoError, EncryptedSums, Mismatch, PeerKey, PublicKey, Summand};

/// Integer features, in compressed sparse column form.
pub type Matrix = CsMatI<i32, u32>;

/// One digit of one entry, times the ciphertext of its column.
struct DigitProduct<'a> {
    summand: Summand,
    base: &'a [Limb],
    /// Which table has the powers of `base`. It means nothing if the digit is 1.
    table: usize,
    digit: u32,
}

/// For each row `i`, the sum over columns `j` of `matrix[i, j]·2^shifts[j]·vector[j]`.
///
/// Each column's ciphertext gets a table of its small multiples, in which rows look their digits
/// up.
pub fn multiply(
    key: &PublicKey,
    matrix: &Matrix,
    shifts: &[u8],
    vector: &Ciphertexts<PeerKey>,
) -> Result<EncryptedSums<PeerKey>, CryptoError> {
    Mismatch::check_lengths(matrix.cols(), shifts.len())?;
    Mismatch::check_lengths(matrix.cols(), vector.len())?;
    let SignedColumns { positive, negative } = SignedColumns::of(matrix);
    let negated = key.negate(&vector.pick(negative.iter().map(|column| column.index)))?;
    let positive_bases = positive
        .iter()
        .map(|column| (column, &vector.residues[column.index]));
    let negative_bases = negative.iter().zip(negated.residues.iter());

    let mut tables = Vec::new();
    let mut products = Vec::with_capacity(matrix.nnz());
    for (column, base) in positive_bases.chain(negative_bases) {
        // Each entry of a table costs one multiplication.
        let width = column.cheapest_width(|_| 1.0);
        let mut highest_digit = 1;
        for digit in column.digits(width) {
            let summand = Summand {
                target: digit.row,
                shift: digit.shift + u32::from(shifts[column.index]),
            };
            products.push(DigitProduct {
                summand,
                base,
                table: tables.len(),
                digit: digit.value,
            });
            highest_digit = highest_digit.max(digit.value as usize);
        }
        if highest_digit > 1 {
            tables.push((base, highest_digit));
        }
    }
    let powers = Powers::new(&key.ring, &tables);

    // Products for the same row with the same shift are added up now. The shifts are left undone.
    products.sort_unstable_by_key(|product| product.summand);
    let mut chains = Chains::default();
    let mut summands = Vec::new();
    for group in products.chunk_by(|a, b| a.summand == b.summand) {
        for product in group {
            let multiple = match product.digit {
                1 => product.base,
                digit => powers.get_vartime(product.table, digit as usize),
            };
            chains.push(multiple, 0);
        }
        chains.close();
        summands.push(group[0].summand);
    }
    let ciphertexts = Ciphertexts::new(chains.evaluate_vartime(&key.ring));
    Ok(EncryptedSums::new(summands, ciphertexts)?)
}

/// For each column `j`, the sum over rows `i` of `matrix[i, j]·vector[i]`.
pub fn multiply_transposed(
    key: &PublicKey,
    matrix: &Matrix,
    vector: &Ciphertexts<PeerKey>,
) -> Result<Ciphertexts<PeerKey>, CryptoError> {
    Mismatch::check_lengths(matrix.rows(), vector.len())?;
    let SignedColumns { positive, negative } = SignedColumns::of(matrix);
    let sums = sum_magnitudes(key, positive.iter().chain(&negative), vector);

    let mut totals = key.zeros(matrix.cols());
    for (at, column) in positive.iter().enumerate() {
        totals.residues[column.index].copy_from_slice(&sums.residues[at]);
    }
    let negative_indices = negative.iter().map(|column| column.index);
    let negated = key.negate(&sums.pick(positive.len()..sums.len()))?;
    let differences = key.add(&totals.pick(negative_indices.clone()), &negated)?;
    totals.place(negative_indices, &differences)?;
    Ok(totals)
}

/// One digit of one entry. Rows whose digits have the same `factor` share a bucket.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BucketEntry {
    /// The digit, shifted into its place.
    factor: u32,
    row: u32,
}

/// For each of `columns`, the sum of its entries' magnitudes times their rows' plaintexts.
///
/// The rows in a bucket are added up first, and then multiplied by the bucket's factor once.
fn sum_magnitudes<'a>(
    key: &PublicKey,
    columns: impl Iterator<Item = &'a SignedColumn<'a>>,
    vector: &Ciphertexts<PeerKey>,
) -> Ciphertexts<PeerKey> {
    let mut buckets = Chains::default();
    let mut factors = Vec::new();
    let mut buckets_of_columns = Vec::new();
    let mut entries = Vec::new();
    for column in columns {
        // Multiplying a bucket by its digit costs about one multiplication for each further bit.
        let width = column.cheapest_width(|width| width as f32 - 1.0);
        entries.clear();
        entries.extend(column.digits(width).map(|digit| BucketEntry {
            factor: digit.value << digit.shift,
            row: digit.row,
        }));
        entries.sort_unstable();
        let first_bucket = factors.len();
        for bucket in entries.chunk_by(|a, b| a.factor == b.factor) {
            for entry in bucket {
                buckets.push(&vector.residues[entry.row as usize], 0);
            }
            buckets.close();
            factors.push(bucket[0].factor);
        }
        buckets_of_columns.push(first_bucket..factors.len());
    }
    let buckets = buckets.evaluate_vartime(&key.ring);

    let mut sums = Chains::default();
    for buckets_of_column in buckets_of_columns {
        for bucket in buckets_of_column {
            sums.push_multiple(&buckets[bucket], factors[bucket]);
        }
        sums.close();
    }
    Ciphertexts::new(sums.evaluate_vartime(&key.ring))
}

/// Each plaintext times its own factor.
pub fn scale(
    key: &PublicKey,
    vector: &Ciphertexts<PeerKey>,
    factors: &[u32],
) -> Result<Ciphertexts<PeerKey>, Mismatch> {
    Mismatch::check_lengths(vector.len(), factors.len())?;
    let mut chains = Chains::default();
    for (ciphertext, &factor) in vector.residues.iter().zip(factors) {
        chains.push_multiple(ciphertext, factor);
        chains.close();
    }
    Ok(Ciphertexts::new(chains.evaluate_vartime(&key.ring)))
}
