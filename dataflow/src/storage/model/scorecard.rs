//! `scorecard.csv`: one party's plain weights as points.
//!
//! Points are linear in the logit, so each weight turns into points by itself. A row's points are
//! the sum of the lines that it matches in both parties' cards. The scale's own constant goes into
//! the base of B's card, and nothing is rounded, so that the sum is the scale's points of the score.

use std::borrow::Cow;
use std::fmt::{Display, Write};

use caesar_io::data::{
    EncodedColumn, EncodedFeature, Evidence, FeatureKind, HashedColumns, RowCounts, csv_field,
};
use caesar_io::model::PlainWeights;
use caesar_io::points::PointScale;

const HEADER: &str = "column,bin,points,kind,low,high,value,unit,rows";
/// What the label party's card has after that.
const LABEL_HEADER: &str = ",positives,positive_rate,woe,iv,column_iv";

/// One line of a card. Its `kind`, `low`, `high` and `value` say which rows it is for.
#[derive(Clone, Default)]
struct Line<'a> {
    /// The same in words.
    bin: String,
    points: f64,
    kind: &'static str,
    low: Option<f64>,
    high: Option<f64>,
    value: Cow<'a, str>,
    /// Where several lines share a feature, only the first has its rows.
    counts: Option<RowCounts>,
}

impl<'a> Line<'a> {
    /// A line for another value that has this one's points.
    fn also_for(&self, value: &'a str) -> Self {
        Self {
            value: value.into(),
            counts: None,
            ..self.clone()
        }
    }
}

struct Card {
    scale: PointScale,
    /// On each feature, in the user's units.
    weights: Vec<f64>,
    all_rows: Option<RowCounts>,
    has_labels: bool,
    csv: String,
}

/// The card of the party that has these `plain` weights.
pub(super) fn to_csv(plain: &PlainWeights, scale: PointScale, is_label_party: bool) -> String {
    let encoding = &plain.encoding;
    let label_header = if is_label_party { LABEL_HEADER } else { "" };
    let mut card = Card {
        scale,
        weights: plain.weights.values().copied().collect(),
        all_rows: encoding.training_rows(),
        has_labels: is_label_party,
        csv: format!("{HEADER}{label_header}\n"),
    };
    let base = Line {
        bin: "every row".to_owned(),
        points: if is_label_party {
            scale.points(plain.intercept)
        } else {
            scale.change(plain.intercept)
        },
        kind: "base",
        counts: card.all_rows,
        ..Line::default()
    };
    card.write("(base)", None, [base]);
    for column in encoding.columns() {
        let lines = card.lines_of(&column);
        card.write(column.name, Some(&column), lines);
    }
    if let Some(hashed) = encoding.hashed_columns() {
        card.name_hashed(hashed);
    }
    card.csv
}

impl Card {
    fn points_of(&self, feature: &EncodedFeature) -> f64 {
        self.scale.change(self.weights[feature.index])
    }

    fn lines_of<'a>(&self, column: &EncodedColumn<'a>) -> Vec<Line<'a>> {
        // A gap or a special code also gets the points of the amount that is put in its place.
        let mut of_fill = 0.0;
        for feature in &column.features {
            if let FeatureKind::Number { fill, .. } = feature.kind {
                of_fill += fill * self.points_of(feature);
            }
        }
        // A column without a feature for gaps had none in training.
        let mut gap = Line {
            bin: column.label(FeatureKind::Gap),
            points: of_fill,
            kind: "missing",
            counts: self.all_rows.map(|all| all.without(all)),
            ..Line::default()
        };

        let mut lines = Vec::new();
        let mut has_categories = false;
        for feature in &column.features {
            let mut line = Line {
                bin: column.label(feature.kind),
                points: self.points_of(feature),
                counts: feature.counts,
                ..Line::default()
            };
            match feature.kind {
                FeatureKind::Number { low, high, .. } => {
                    line.kind = "number";
                    line.low = low;
                    line.high = high;
                }
                FeatureKind::Bin { above, up_to } => {
                    line.kind = "bin";
                    line.low = above;
                    line.high = up_to;
                }
                FeatureKind::Special(code) => {
                    line.kind = "special";
                    line.value = code.to_string().into();
                    line.points += of_fill;
                }
                FeatureKind::Hashed(bucket) => {
                    line.kind = "bucket";
                    line.value = bucket.to_string().into();
                }
                FeatureKind::Category(values) => {
                    has_categories = true;
                    line.kind = "category";
                    let first = lines.len();
                    lines.extend(values.iter().map(|value| line.also_for(value)));
                    lines[first].counts = feature.counts;
                    continue;
                }
                FeatureKind::Gap => {
                    gap.points += line.points;
                    gap.counts = feature.counts;
                    continue;
                }
            }
            lines.push(line);
        }

        if has_categories {
            lines.push(Line {
                bin: "any other".to_owned(),
                kind: "other",
                counts: self.all_rows.map(|all| column.other_rows(all)),
                ..Line::default()
            });
        }
        // What matches no line has no points, which spares a sparse column a second line.
        let is_about_gaps = column.has_levels() || gap.points != 0.0;
        let has_own_gaps = !column.gap_words.is_empty() || column.text_is_missing;
        if is_about_gaps || has_own_gaps {
            lines.push(gap.clone());
            lines.extend(column.gap_words.iter().map(|word| gap.also_for(word)));
        }
        if column.text_is_missing {
            lines.push(Line {
                kind: "other",
                ..gap.also_for("")
            });
        }
        lines
    }

    /// Says which columns have their points in the buckets.
    fn name_hashed(&mut self, hashed: HashedColumns<'_>) {
        let line = Line {
            bin: "see its bucket".to_owned(),
            kind: "hashed",
            ..Line::default()
        };
        let others = hashed.others.then_some("(any other)");
        for name in hashed.columns.iter().map(String::as_str).chain(others) {
            self.write(name, None, [line.clone()]);
        }
    }

    fn write<'a>(
        &mut self,
        name: &str,
        column: Option<&EncodedColumn>,
        lines: impl IntoIterator<Item = Line<'a>>,
    ) {
        let is_date = column.is_some_and(|column| column.is_date);
        let column_iv = column.and_then(|column| column.information_value(self.all_rows?));
        for line in lines {
            self.csv += &csv_field(name);
            self.add(Some(csv_field(&line.bin)));
            self.add(Some(line.points));
            self.add(Some(line.kind));
            self.add(line.low);
            self.add(line.high);
            self.add((!line.value.is_empty()).then(|| csv_field(&line.value)));
            self.add(is_date.then_some("days"));
            self.add(line.counts.map(|counts| counts.rows));
            if self.has_labels {
                let evidence = line
                    .counts
                    .and_then(|bin| Evidence::of(bin, self.all_rows?));
                // Only a line that is one of a column's bins has a weight of evidence.
                let of_bin =
                    evidence.filter(|_| !matches!(line.kind, "base" | "number" | "bucket"));
                self.add(line.counts.and_then(|counts| counts.positives));
                self.add(evidence.map(|evidence| evidence.positive_rate));
                self.add(of_bin.map(|evidence| evidence.weight));
                self.add(column_iv.and(of_bin).map(|evidence| evidence.information));
                self.add(column_iv);
            }
            self.csv.push('\n');
        }
    }

    /// Adds a field to the line in hand. A number gets all the digits needed to read it back.
    fn add(&mut self, field: Option<impl Display>) {
        self.csv.push(',');
        if let Some(field) = field {
            write!(self.csv, "{field}").expect("writing to a string cannot fail");
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::LN_2;

    use caesar_io::data::{EncodeOptions, Encoding, ReadOptions, Table};

    use super::*;

    #[test]
    fn dates_text_and_hashed_columns_have_their_lines_and_no_formula() {
        let file = "=pay,since,shop\n1,1970-01-02,x\n3,1970-01-04,y\nlots,1970-01-09,x\n";
        let table = Table::from_reader("f", file.as_bytes(), &ReadOptions::default()).unwrap();
        let mut options = EncodeOptions::default();
        options.numeric = vec!["=pay".into()];
        options.hashed = vec!["shop".into()];
        options.hashing = Some(1);
        let mut encoding = Encoding::fit(&table, &[0, 1, 2], &options).unwrap();
        encoding.record_counts(&table, &[0, 1, 2]).unwrap();
        let names = encoding.feature_names().into_iter();
        let plain = PlainWeights {
            intercept: 0.5,
            weights: names.zip([1.0, 8.0, -2.0, 4.0]).collect(),
            encoding,
        };
        // On this scale, points are log odds with the other sign.
        let mut scale = PointScale::default();
        scale.pdo = LN_2;
        let expected = "\
column,bin,points,kind,low,high,value,unit,rows
(base),every row,-0.5,base,,,,,3
'=pay,per unit,-1,number,,,,,2
'=pay,missing,-10,missing,,,,,1
'=pay,missing,-10,other,,,,,
since,per day,2,number,,,,days,3
since,missing,8,missing,,,,days,0
(hashed),bucket 0,-4,bucket,,,0,,3
shop,see its bucket,0,hashed,,,,,
";
        assert_eq!(to_csv(&plain, scale, false), expected);
    }
}
