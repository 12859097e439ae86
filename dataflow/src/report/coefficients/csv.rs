//! `coefficients.csv`: every weight, with all that is needed to compute its feature from raw data.
//!
//! The first five fields, the row `(intercept)` and the order of the rows are released, so new
//! fields go at the end. Numbers have all the digits needed to read them back exactly.

use caesar_io::data::{FeatureKind, HashedColumns, csv_field};
use serde_json::{Value, json};

use super::{Column, Effect, Term, Weights};

const HEADER: &str = "feature,weight,odds_ratio,odds_ratio_per_sd,influence,\
    column,kind,unit,fill,clip_low,clip_high,above,up_to,value,categories,missing_values,hashing,\
    rows,positives,reference,difference,difference_odds_ratio";
const ERRORS_HEADER: &str = ",std_error,z,p_value,ci_low,ci_high,\
    difference_std_error,difference_z,difference_p_value,difference_ci_low,difference_ci_high";

/// One line, before it is written. What does not apply stays empty.
#[derive(Default)]
struct Line<'a> {
    feature: &'a str,
    weight: Option<Effect>,
    per_deviation: Option<f64>,
    influence: Option<f64>,
    column: Option<&'a str>,
    kind: &'static str,
    unit: &'static str,
    fill: Option<f64>,
    clip: [Option<f64>; 2],
    edges: [Option<f64>; 2],
    /// A special code, or the number of a bucket.
    value: Option<f64>,
    /// Lists are JSON, which holds any text exactly and never starts like a formula.
    categories: Option<Value>,
    missing_values: Option<Value>,
    hashing: Option<Value>,
    rows: Option<u64>,
    positives: Option<u64>,
    reference: Option<&'a str>,
    difference: Option<Effect>,
}

impl Weights<'_> {
    /// The whole file. It has the fields for standard errors only if the run has sought them.
    pub(in crate::report) fn to_csv(&self) -> String {
        let has_errors = self.has_std_errors;
        let mut table = HEADER.to_owned();
        if has_errors {
            table += ERRORS_HEADER;
        }
        table.push('\n');

        let all_rows = self.encoding.training_rows();
        let intercept = Line {
            feature: "(intercept)",
            weight: Some(self.intercept),
            kind: "intercept",
            rows: all_rows.map(|counts| counts.rows),
            positives: all_rows.and_then(|counts| counts.positives),
            ..Line::default()
        };
        table += &intercept.to_csv(has_errors);

        let mut terms = Vec::new();
        for column in &self.columns {
            terms.extend(column.terms.iter().map(|term| (column, term)));
        }
        terms.sort_by(|(_, one), (_, other)| one.by_influence(other));
        for (column, term) in terms {
            table += &self.line(column, term).to_csv(has_errors);
        }
        table
    }

    fn line<'a>(&'a self, column: &'a Column, term: &'a Term) -> Line<'a> {
        let encoded = &column.encoded;
        let counts = term.feature.counts;
        let mut line = Line {
            feature: term.name,
            weight: Some(term.weight),
            per_deviation: term.per_deviation(),
            influence: term.influence,
            column: Some(encoded.name),
            unit: if encoded.is_date { "days" } else { "" },
            missing_values: (!encoded.gap_words.is_empty()).then(|| json!(encoded.gap_words)),
            rows: counts.map(|counts| counts.rows),
            positives: counts.and_then(|counts| counts.positives),
            reference: column.reference().map(|reference| reference.name),
            difference: term.difference,
            ..Line::default()
        };
        match term.feature.kind {
            FeatureKind::Number { fill, low, high } => {
                line.kind = "number";
                line.fill = Some(fill);
                line.clip = [low, high];
            }
            FeatureKind::Bin { above, up_to } => {
                line.kind = "bin";
                line.edges = [above, up_to];
            }
            FeatureKind::Category(values) => {
                line.kind = "category";
                line.categories = Some(json!(values));
            }
            FeatureKind::Special(code) => {
                line.kind = "special";
                line.value = Some(code);
            }
            FeatureKind::Gap => line.kind = "missing",
            FeatureKind::Hashed(bucket) => {
                line.kind = "bucket";
                line.column = None;
                line.value = Some(f64::from(bucket));
                // There may be millions of buckets, so only the first says what goes into them.
                let hashed = self.encoding.hashed_columns().filter(|_| bucket == 0);
                line.hashing = hashed.map(hashing);
            }
        }
        line
    }
}

fn hashing(hashed: HashedColumns) -> Value {
    json!({
        "buckets": hashed.buckets,
        "columns": hashed.columns,
        "others": hashed.others,
        "ignored": hashed.ignored,
        "missing_in": hashed.column_gaps,
    })
}

impl Line<'_> {
    fn to_csv(&self, has_errors: bool) -> String {
        let count = |count: Option<u64>| count.map(|count| count.to_string()).unwrap_or_default();
        let text = |text: Option<&str>| text.map(csv_field).unwrap_or_default().into_owned();
        let json = |value: &Option<Value>| text(value.as_ref().map(Value::to_string).as_deref());
        let mut fields = vec![
            text(Some(self.feature)),
            number(self.weight.map(|weight| weight.value)),
            number(self.weight.map(Effect::odds_ratio)),
            number(self.per_deviation.map(f64::exp)),
            number(self.influence),
            text(self.column.map(guarded).as_deref()),
            self.kind.to_owned(),
            self.unit.to_owned(),
            number(self.fill),
            number(self.clip[0]),
            number(self.clip[1]),
            number(self.edges[0]),
            number(self.edges[1]),
            number(self.value),
            json(&self.categories),
            json(&self.missing_values),
            json(&self.hashing),
            count(self.rows),
            count(self.positives),
            text(self.reference),
            number(self.difference.map(|difference| difference.value)),
            number(self.difference.map(Effect::odds_ratio)),
        ];
        if has_errors {
            fields.extend(errors(self.weight).map(number));
            fields.extend(errors(self.difference).map(number));
        }
        fields.join(",") + "\n"
    }
}

/// A name that starts with an apostrophe gets another. Dropping a leading apostrophe then gives any
/// name back, whether or not it looked like a formula.
fn guarded(name: &str) -> String {
    let guard = if name.starts_with('\'') { "'" } else { "" };
    format!("{guard}{name}")
}

fn errors(effect: Option<Effect>) -> [Option<f64>; 5] {
    let Some(estimate) = effect.and_then(Effect::estimate) else {
        return [None; 5];
    };
    [
        Some(estimate.std_error),
        estimate.z(),
        estimate.p_value(),
        Some(estimate.low),
        Some(estimate.high),
    ]
}

fn number(value: Option<f64>) -> String {
    value.map(|value| format!("{value:?}")).unwrap_or_default()
}
