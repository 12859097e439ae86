//! A party's weights as odds ratios, in order of influence.

use caesar_io::data::csv_field;

use super::summary::Coefficient;

/// A party's half of a model, as a report lists it.
#[derive(Clone)]
pub(super) struct RankedCoefficients<'a> {
    /// The most influential come first. Equals keep the order of the data's columns.
    pub(super) ranked: Vec<&'a Coefficient>,
    pub(super) intercept: Option<f64>,
}

impl<'a> RankedCoefficients<'a> {
    pub(super) fn new(coefficients: &'a [Coefficient], intercept: Option<f64>) -> Self {
        let mut ranked: Vec<_> = coefficients.iter().collect();
        ranked.sort_by(|a, b| b.influence.total_cmp(&a.influence));
        Self { ranked, intercept }
    }

    /// Every coefficient, with all the digits needed to read it back exactly.
    pub(super) fn to_csv(&self) -> String {
        let mut table = String::from("feature,weight,odds_ratio,odds_ratio_per_sd,influence\n");
        if let Some(intercept) = self.intercept {
            table += &format!("(intercept),{intercept:?},{:?},,\n", intercept.exp());
        }
        for coefficient in &self.ranked {
            table += &format!(
                "{},{:?},{:?},{:?},{:?}\n",
                csv_field(&coefficient.name),
                coefficient.weight,
                coefficient.weight.exp(),
                odds_ratio_per_deviation(coefficient),
                coefficient.influence,
            );
        }
        table
    }
}

/// What one standard deviation more of the feature multiplies the odds by.
pub(super) fn odds_ratio_per_deviation(coefficient: &Coefficient) -> f64 {
    coefficient.influence.copysign(coefficient.weight).exp()
}
