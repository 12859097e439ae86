//! Rotating and inverting a symmetric matrix, in floating point. Matrices are square, and are listed
//! row by row.

use nalgebra::DMatrix;

/// Turns a matrix of independent standard normal `draws` into an orthogonal one, of which each is as
/// likely as any other.
///
/// That is the `Q` of the draws' QR decomposition, provided that `R` has a positive diagonal
/// (Mezzadri, *How to generate random matrices from the classical compact groups*).
pub fn uniform_rotation(size: usize, draws: &[f64]) -> Vec<f64> {
    let (mut q, r) = DMatrix::from_column_slice(size, size, draws).qr().unpack();
    for (mut column, diagonal) in q.column_iter_mut().zip(r.diagonal().iter()) {
        column *= diagonal.signum();
    }
    q.transpose().as_slice().to_vec()
}

/// A symmetric matrix, inverted in those directions in which its eigenvalue reaches some floor.
pub struct PartialInverse {
    /// The inverse times the floor, so that no eigenvalue is over 1. It is zero in the other
    /// directions.
    pub inverse: Vec<f64>,
    /// The projection on those other directions, if there are any.
    pub flat: Option<Vec<f64>>,
}

impl PartialInverse {
    /// Inverts a symmetric `matrix` of this `size`, down to a positive `floor`.
    pub fn of(size: usize, matrix: &[f64], floor: f64) -> Self {
        let eigen = DMatrix::from_column_slice(size, size, matrix).symmetric_eigen();
        let with_eigenvalues = |new: &dyn Fn(f64) -> f64| {
            let mut changed = eigen.clone();
            changed.eigenvalues.apply(|value| *value = new(*value));
            changed.recompose().as_slice().to_vec()
        };
        let is_flat = |value: f64| value < floor;
        let has_flat = eigen.eigenvalues.iter().copied().any(is_flat);
        Self {
            inverse: with_eigenvalues(&|value| if is_flat(value) { 0.0 } else { floor / value }),
            flat: has_flat.then(|| with_eigenvalues(&|value| f64::from(is_flat(value)))),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn assert_near(found: &[f64], expected: &[f64]) {
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!((found - expected).abs() < 1e-12, "{found} for {expected}");
        }
    }

    #[test]
    fn a_matrix_is_inverted_where_it_is_not_flat() {
        let regular = PartialInverse::of(2, &[2.0, 1.0, 1.0, 1.0], 0.1);
        assert_near(&regular.inverse, &[0.1, -0.1, -0.1, 0.2]);
        assert!(regular.flat.is_none());

        // The eigenvalues are 2 along (1, 1), and 0 across it.
        let singular = PartialInverse::of(2, &[1.0; 4], 0.1);
        assert_near(&singular.inverse, &[0.025; 4]);
        assert_near(&singular.flat.unwrap(), &[0.5, -0.5, -0.5, 0.5]);
    }

    /// Householder's `Q` without the change of signs has a first entry that is never positive.
    #[test]
    fn rotations_are_orthogonal_and_favour_no_sign() {
        let mut rng = StdRng::seed_from_u64(1);
        let mut positives = [0; 9];
        for _ in 0..400 {
            let draws: Vec<f64> = (0..9).map(|_| rng.random_range(-1.0..1.0)).collect();
            let rotation = uniform_rotation(3, &draws);
            let dot = |at: usize| -> f64 {
                let term = |k| rotation[at / 3 * 3 + k] * rotation[at % 3 * 3 + k];
                (0..3).map(term).sum()
            };
            let products: Vec<f64> = (0..9).map(dot).collect();
            assert_near(&products, &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
            for (count, entry) in positives.iter_mut().zip(rotation) {
                *count += usize::from(entry > 0.0);
            }
        }
        assert!(positives.iter().all(|count| (160..240).contains(count)));
    }
}
