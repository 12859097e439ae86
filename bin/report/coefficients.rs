//! A party's weights as odds ratios, in order of influence.

use caesar_dataflow::Coefficient;
use caesar_io::data::csv_field;

/// The most influential first. Equals keep the order of the data's columns.
pub(super) fn by_influence(coefficients: &[Coefficient]) -> Vec<&Coefficient> {
    let mut ranked: Vec<_> = coefficients.iter().collect();
    ranked.sort_by(|a, b| b.influence.total_cmp(&a.influence));
    ranked
}

/// What one standard deviation more of the feature multiplies the odds by.
pub(super) fn odds_ratio_per_deviation(coefficient: &Coefficient) -> f64 {
    coefficient.influence.copysign(coefficient.weight).exp()
}

/// Every coefficient, with all the digits needed to read it back exactly.
pub(super) fn to_csv(ranked: &[&Coefficient], intercept: Option<f64>) -> String {
    let mut table = String::from("feature,weight,odds_ratio,odds_ratio_per_sd,influence\n");
    table.extend(
        intercept.map(|intercept| format!("(intercept),{intercept:?},{:?},,\n", intercept.exp())),
    );
    table.extend(ranked.iter().map(
        |coefficient @ Coefficient {
             name,
             weight,
             influence,
             ..
         }| {
            let per_unit = weight.exp();
            let per_deviation = odds_ratio_per_deviation(coefficient);
            format!(
                "{},{weight:?},{per_unit:?},{per_deviation:?},{influence:?}\n",
                csv_field(name)
            )
        },
    ));
    table
}
