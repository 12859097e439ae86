//! The products against sums of integers.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::RingShares;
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
        for (row, &value) in values.iter().enumerate() {
            if value != 0 {
                triplets.add_triplet(row, column, value);
            }
        }
    }
    triplets.to_csc()
}

/// Shares that hold the whole of each value.
fn whole<S: crate::scale::Ring128>(values: &[i128]) -> RingShares<S> {
    RingShares::new(values.iter().map(|&value| value as u128))
}

/// The sum of products, modulo 2^128.
fn dot(left: impl Iterator<Item = i128>, right: &[i128]) -> i128 {
    let products = left.zip(right).map(|(a, &b)| a.wrapping_mul(b));
    products.fold(0, i128::wrapping_add)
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
        let key = &keys.public;
        let matrix = compress(&columns);
        let shifts = &shifts[..matrix.cols()];

        let weights = &vector[..matrix.cols()];
        let by_row = |row: usize| {
            let features = (0..matrix.cols()).map(|j| i128::from(columns[j][row]) << shifts[j]);
            dot(features, weights)
        };
        let expected: Vec<i128> = (0..matrix.rows()).map(by_row).collect();
        let shares = multiply_shares(&matrix, shifts, &whole(weights)).unwrap();
        prop_assert_eq!(&shares.signed(), &expected);
        let sums = multiply(key, &matrix, shifts, &keys.encrypt(weights)).unwrap();
        prop_assert_eq!(keys.reconstruct(sums, matrix.rows()), expected);

        let residuals = &vector[..matrix.rows()];
        let by_column = |values: &Vec<i32>| dot(values.iter().map(|&x| x.into()), residuals);
        let expected: Vec<i128> = columns.iter().map(by_column).collect();
        let shares = multiply_transposed_shares(&matrix, &whole(residuals)).unwrap();
        prop_assert_eq!(&shares.signed(), &expected);
        let sums = multiply_transposed(key, &matrix, &keys.encrypt(residuals)).unwrap();
        prop_assert_eq!(keys.reconstruct(EncryptedSums::whole(sums), matrix.cols()), expected);
    }
}

#[test]
fn known_numbers_are_embedded_and_scaled() {
    let key = &keys(OU).public;
    let scaled = scale(key, &key.embed(&[5, -7, 0, 9]), &[3, 256, 11, 0]).unwrap();
    let products = keys(OU).reconstruct(EncryptedSums::whole(scaled), 4);
    assert_eq!(products, [15, -1792, 0, 0]);
}

#[test]
fn lists_of_another_length_than_the_matrix_are_refused() {
    let key = &keys(OU).public;
    let matrix = compress(&[vec![1, 0], vec![0, 1]]);
    let two = key.zeros(2);
    let three = key.zeros(3);
    let unequal = Mismatch::Lengths { left: 2, right: 3 };
    let errors = [
        multiply(key, &matrix, &[0; 2], &three).err(),
        multiply(key, &matrix, &[0; 3], &two).err(),
        multiply_transposed(key, &matrix, &three).err(),
    ];
    assert_eq!(errors, [Some(unequal.into()); 3]);
    let errors = [
        multiply_shares(&matrix, &[0; 2], &RingShares::zeros(3)).err(),
        multiply_transposed_shares(&matrix, &RingShares::zeros(3)).err(),
        scale_shares(&RingShares::zeros(2), &[1; 3]).err(),
        scale(key, &two, &[1; 3]).err(),
    ];
    assert_eq!(errors, [Some(unequal); 4]);
}
