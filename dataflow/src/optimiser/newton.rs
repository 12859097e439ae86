//! Logistic regression in plaintext, solved to the optimum by a truncated Newton method.
//!
//! The Hessian of a wide table is too large to form, so each Newton step is found by conjugate
//! gradients, which only multiply by it (Nocedal and Wright, *Numerical Optimization*, section
//! 7.1). Every list of weights here starts with the intercept.

use caesar_crypto::sigmoid;

use super::Features;

/// The search ends with a step that promised to lower the mean loss by less than this. Logits are
/// then within about `1e-5` of the optimum's.
const TOLERANCE: f64 = 1e-12;
/// Conjugate gradients stop once the residual has shrunk by this factor. Newton's method mends the
/// rest.
const FORCING: f64 = 0.05;
/// A step must lower the loss by this share of what its slope promises (Armijo's condition).
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MOST_HALVINGS: i32 = 40;
/// Without L2, classes that can be separated have no optimum. These limits end the search for one.
const MOST_STEPS: usize = 60;
const MOST_PRODUCTS_A_STEP: usize = 200;

/// The sum of the rows' weighted log losses, plus `l2/2` times the squares of the weights other
/// than the intercept.
pub(crate) struct Objective<'a> {
    pub(crate) features: &'a Features,
    pub(crate) labels: &'a [bool],
    pub(crate) row_weights: &'a [f64],
    pub(crate) l2: f64,
}

/// The objective's first and second derivatives at some weights.
struct Derivatives {
    gradient: Vec<f64>,
    /// The second derivative of each row's loss by its logit, which with the features gives the
    /// Hessian.
    curvatures: Vec<f64>,
    /// The Hessian's diagonal.
    diagonal: Vec<f64>,
}

impl Objective<'_> {
    pub(crate) fn minimise(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.features.cols() + 1];
        for _ in 0..MOST_STEPS {
            let logits = self.logits(&weights);
            let derivatives = self.derivatives(&weights, &logits);
            let step = self.newton_step(&derivatives);
            let slope = dot(&derivatives.gradient, &step);
            let Some(length) = self.step_length(&weights, &logits, &step, slope) else {
                break;
            };
            add_multiple(&mut weights, length, &step);
            if -slope < TOLERANCE * self.row_weights.iter().sum::<f64>() {
                break;
            }
        }
        weights
    }

    fn row(&self, row: usize) -> Row<'_> {
        let span = self.features.indptr().outer_inds_sz(row);
        Row {
            features: &self.features.indices()[span.clone()],
            values: &self.features.data()[span],
        }
    }

    fn logits(&self, weights: &[f64]) -> Vec<f64> {
        (0..self.labels.len())
            .map(|row| self.row(row).dot(weights))
            .collect()
    }

    fn loss(&self, weights: &[f64], logits: &[f64]) -> f64 {
        let row_loss = |(row, (&logit, &label)): (usize, (&f64, &bool))| {
            let margin = if label { logit } else { -logit };
            // `ln(1 + e^-margin)`, in a form that cannot overflow.
            let log_loss = (-margin).max(0.0) + (-margin.abs()).exp().ln_1p();
            self.row_weights[row] * log_loss
        };
        let rows = logits.iter().zip(self.labels).enumerate();
        rows.map(row_loss).sum::<f64>() + self.l2 / 2.0 * dot(&weights[1..], &weights[1..])
    }

    /// The penalty's gradient at `weights`. It is linear, so this is also its Hessian times them.
    fn penalty_gradient(&self, weights: &[f64]) -> Vec<f64> {
        let mut gradient: Vec<f64> = weights.iter().map(|weight| self.l2 * weight).collect();
        gradient[0] = 0.0;
        gradient
    }

    fn derivatives(&self, weights: &[f64], logits: &[f64]) -> Derivatives {
        let mut gradient = self.penalty_gradient(weights);
        let mut diagonal = self.penalty_gradient(&vec![1.0; weights.len()]);
        let mut curvatures = Vec::with_capacity(logits.len());
        for (row, (&logit, &label)) in logits.iter().zip(self.labels).enumerate() {
            let row_weight = self.row_weights[row];
            let score = sigmoid::plain(logit);
            let curvature = row_weight * score * sigmoid::plain(-logit);
            self.row(row)
                .add_to(&mut gradient, row_weight * (score - f64::from(label)));
            self.row(row).add_squares_to(&mut diagonal, curvature);
            curvatures.push(curvature);
        }
        Derivatives {
            gradient,
            curvatures,
            diagonal,
        }
    }

    fn hessian_times(&self, curvatures: &[f64], vector: &[f64]) -> Vec<f64> {
        let mut product = self.penalty_gradient(vector);
        for (row, curvature) in curvatures.iter().enumerate() {
            let row = self.row(row);
            row.add_to(&mut product, curvature * row.dot(vector));
        }
        product
    }

    /// Solves `Hessian × step = -gradient`. Dividing by the diagonal makes the columns' units no
    /// matter.
    fn newton_step(&self, derivatives: &Derivatives) -> Vec<f64> {
        let Derivatives {
            gradient,
            curvatures,
            diagonal,
        } = derivatives;
        let precondition = |residual: &[f64]| -> Vec<f64> {
            residual
                .iter()
                .zip(diagonal)
                .map(|(entry, &scale)| if scale > 0.0 { entry / scale } else { 0.0 })
                .collect()
        };
        let mut step = vec![0.0; gradient.len()];
        let mut residual: Vec<f64> = gradient.iter().map(|entry| -entry).collect();
        let mut direction = precondition(&residual);
        let mut squared_norm = dot(&residual, &direction);
        let small_enough = FORCING * FORCING * squared_norm;
        for _ in 0..MOST_PRODUCTS_A_STEP {
            let product = self.hessian_times(curvatures, &direction);
            let curvature = dot(&direction, &product);
            if squared_norm <= small_enough || curvature <= 0.0 {
                break;
            }
            let length = squared_norm / curvature;
            add_multiple(&mut step, length, &direction);
            add_multiple(&mut residual, -length, &product);

            let mut next_direction = precondition(&residual);
            let next_squared_norm = dot(&residual, &next_direction);
            add_multiple(
                &mut next_direction,
                next_squared_norm / squared_norm,
                &direction,
            );
            direction = next_direction;
            squared_norm = next_squared_norm;
        }
        step
    }

    /// The longest of 1, ½, ¼ and so on by which `step` lowers the loss enough. `None` if rounding
    /// hides any gain.
    fn step_length(
        &self,
        weights: &[f64],
        logits: &[f64],
        step: &[f64],
        slope: f64,
    ) -> Option<f64> {
        let loss = self.loss(weights, logits);
        let logit_changes = self.logits(step);
        (0..MOST_HALVINGS)
            .map(|halvings| 0.5f64.powi(halvings))
            .find(|&length| {
                let mut weights = weights.to_vec();
                let mut logits = logits.to_vec();
                add_multiple(&mut weights, length, step);
                add_multiple(&mut logits, length, &logit_changes);
                self.loss(&weights, &logits) <= loss + SUFFICIENT_DECREASE * length * slope
            })
    }
}

/// One row's non-zeros. It also has a 1 for the intercept.
#[derive(Clone, Copy)]
struct Row<'a> {
    features: &'a [u32],
    values: &'a [f32],
}

impl Row<'_> {
    fn dot(self, weights: &[f64]) -> f64 {
        let mut sum = weights[0];
        for (&feature, &value) in self.features.iter().zip(self.values) {
            sum += f64::from(value) * weights[feature as usize + 1];
        }
        sum
    }

    fn add_to(self, sums: &mut [f64], factor: f64) {
        sums[0] += factor;
        for (&feature, &value) in self.features.iter().zip(self.values) {
            sums[feature as usize + 1] += factor * f64::from(value);
        }
    }

    fn add_squares_to(self, sums: &mut [f64], factor: f64) {
        sums[0] += factor;
        for (&feature, &value) in self.features.iter().zip(self.values) {
            sums[feature as usize + 1] += factor * f64::from(value) * f64::from(value);
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}
