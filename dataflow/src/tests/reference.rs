//! The optimum of scikit-learn's objective, by a solver that shares no code with the product.

/// A stand-in for the sigmoid: its value and its slope at a logit.
pub(super) type Link = fn(f64) -> (f64, f64);

pub(super) fn logistic(logit: f64) -> (f64, f64) {
    let value = 1.0 / (1.0 + (-logit).exp());
    (value, value * (1.0 - value))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// What each row counts for, if a negative and a positive one have these `weights`.
pub(super) fn by_class(labels: &[bool], weights: [f64; 2]) -> Vec<f64> {
    let weight = |&label: &bool| weights[usize::from(label)];
    labels.iter().map(weight).collect()
}

/// A problem in the clear. The first column of the `matrix` is the intercept's.
pub(super) struct Regression<'a> {
    pub(super) matrix: &'a [Vec<f64>],
    pub(super) labels: &'a [bool],
    pub(super) l2: f64,
    pub(super) row_weights: &'a [f64],
    pub(super) link: Link,
}

impl Regression<'_> {
    /// The rows' logits at the optimum.
    pub(super) fn optimal_logits(&self) -> Vec<f64> {
        let weights = self.optimal_weights();
        self.matrix.iter().map(|row| dot(row, &weights)).collect()
    }

    /// By Newton's method on the whole Hessian.
    fn optimal_weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.matrix[0].len()];
        for _ in 0..30 {
            let mut gradient: Vec<f64> = weights.iter().map(|weight| self.l2 * weight).collect();
            gradient[0] = 0.0;
            for (row, residual) in self.matrix.iter().zip(self.residuals(&weights)) {
                for (sum, x) in gradient.iter_mut().zip(row) {
                    *sum += x * residual;
                }
            }
            let step = solve(self.hessian(&weights), &gradient);
            for (weight, step) in weights.iter_mut().zip(step) {
                *weight -= step;
            }
        }
        weights
    }

    /// Each row's prediction less its label, times its weight.
    fn residuals(&self, weights: &[f64]) -> Vec<f64> {
        let residual = |(at, row): (usize, &Vec<f64>)| {
            let (value, _) = (self.link)(dot(row, weights));
            self.row_weights[at] * (value - f64::from(self.labels[at]))
        };
        self.matrix.iter().enumerate().map(residual).collect()
    }

    fn hessian(&self, weights: &[f64]) -> Vec<Vec<f64>> {
        let mut hessian = vec![vec![0.0; weights.len()]; weights.len()];
        for (at, line) in hessian.iter_mut().enumerate().skip(1) {
            line[at] = self.l2;
        }
        for (row, row_weight) in self.matrix.iter().zip(self.row_weights) {
            let (_, slope) = (self.link)(dot(row, weights));
            for (line, x) in hessian.iter_mut().zip(row) {
                for (entry, other) in line.iter_mut().zip(row) {
                    *entry += row_weight * slope * x * other;
                }
            }
        }
        hessian
    }

    /// The standard errors of some `sums` of the optimal weights, each given by its factors. They
    /// are from the inverse of the Hessian, or from Huber and White's sandwich.
    pub(super) fn standard_errors(&self, sums: &[Vec<f64>], is_sandwich: bool) -> Vec<f64> {
        let weights = self.optimal_weights();
        let hessian = self.hessian(&weights);
        let residuals = self.residuals(&weights);
        let variance = |factors: &Vec<f64>| {
            let solution = solve(hessian.clone(), factors);
            if !is_sandwich {
                return dot(factors, &solution);
            }
            let influence = |(row, residual): (&Vec<f64>, &f64)| dot(row, &solution) * residual;
            let influences = self.matrix.iter().zip(&residuals).map(influence);
            influences.map(|influence| influence * influence).sum()
        };
        sums.iter().map(variance).map(f64::sqrt).collect()
    }
}

/// Gauss-Jordan elimination, which needs no pivoting on a positive definite system.
fn solve(mut equations: Vec<Vec<f64>>, right: &[f64]) -> Vec<f64> {
    for (equation, &value) in equations.iter_mut().zip(right) {
        equation.push(value);
    }
    for pivot in 0..equations.len() {
        let scaled: Vec<f64> = equations[pivot]
            .iter()
            .map(|entry| entry / equations[pivot][pivot])
            .collect();
        for equation in &mut equations {
            let factor = equation[pivot];
            equation
                .iter_mut()
                .zip(&scaled)
                .for_each(|(entry, other)| *entry -= factor * other);
        }
        equations[pivot] = scaled;
    }
    equations
        .iter()
        .map(|equation| equation[equations.len()])
        .collect()
}
