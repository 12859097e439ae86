//! An encoding column by column, in the user's units: what scorecards and reports are made from.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use indexmap::IndexMap;

use super::Encoding;
use super::block::{FeatureBlock, Standardisation};
use super::rule::Rule;
use super::totals::RowCounts;
use crate::data::value::Unit;

/// What stands for the name of the features that hashed columns share.
const HASHED_NAME: &str = "(hashed)";

/// A column and its features. The buckets that hashed columns share count as one more column.
#[derive(Clone, Debug, PartialEq)]
pub struct EncodedColumn<'a> {
    /// Its name in training, or `(hashed)`.
    pub name: &'a str,
    /// Whether its values are dates. Each is then the number of days since 1970 began in UTC, with
    /// the time of day as a fraction, and so are its edges, bounds, codes and fill.
    pub is_date: bool,
    /// In the encoding's order. There is at least one.
    pub features: Vec<EncodedFeature<'a>>,
    /// The user's own words for a gap in this column, beside those that are gaps in every file.
    pub gap_words: Vec<&'a str>,
    /// Whether any text that is no number or date is a gap too.
    pub text_is_missing: bool,
    /// What its values are divided by in its `Number` feature. That is their standard deviation in
    /// training, unless they are kept as they are.
    pub scale: Option<f64>,
}

/// One feature of a column.
#[derive(Clone, Debug, PartialEq)]
pub struct EncodedFeature<'a> {
    /// Its place among all features, as in [`Encoding::feature_names`].
    pub index: usize,
    /// What it is in a row.
    pub kind: FeatureKind<'a>,
    /// The training rows that had it. For a standardised number those are the rows with neither a
    /// gap nor a special code, and otherwise those in which it is not zero. A stream's encoding has
    /// no counts, nor has one from before version 3.
    pub counts: Option<RowCounts>,
    /// Its mean over the training rows, as [`Encoding::apply`] gives it. It is known if `counts` is.
    pub encoded_mean: Option<f64>,
}

/// What a feature is in a row. All but `Number` and `Hashed` are 1 where they apply, and else 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FeatureKind<'a> {
    /// The column's value.
    Number {
        /// The value that is taken for a gap or a special code.
        fill: f64,
        /// A value below this counts as this.
        low: Option<f64>,
        /// A value above this counts as this.
        high: Option<f64>,
    },
    /// The values between two edges.
    Bin {
        /// The value is greater than this. The first bin has no such edge.
        above: Option<f64>,
        /// The value is at most this. The last bin has no such edge.
        up_to: Option<f64>,
    },
    /// One category, or a group of them.
    Category(&'a [String]),
    /// A special code, which is in no bin.
    Special(f64),
    /// A gap.
    Gap,
    /// The bucket with this number: the sum of what is hashed into it.
    Hashed(u32),
}

/// The columns that share the `(hashed)` features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HashedColumns<'a> {
    /// The number of those features.
    pub buckets: u32,
    /// Each category of these adds 1 to a bucket.
    pub columns: &'a [String],
    /// Whether every sparse column without features of its own adds its value to a bucket.
    pub others: bool,
    /// The columns that are left out of that.
    pub ignored: &'a BTreeSet<String>,
    /// The user's own words for a gap, for each column that has some.
    pub column_gaps: &'a BTreeMap<String, Vec<String>>,
}

impl<'a> EncodedColumn<'a> {
    /// Whether it is cut into bins or categories. Each of its features is then a level, those for
    /// gaps and special codes too, and a row has at most one of them.
    pub fn has_levels(&self) -> bool {
        let is_level = |kind| matches!(kind, FeatureKind::Bin { .. } | FeatureKind::Category(_));
        self.features.iter().any(|feature| is_level(feature.kind))
    }

    /// The level to compare the others with: the commonest in training. Among equals, and without
    /// counts, it is the first.
    pub fn reference(&self) -> Option<&EncodedFeature<'a>> {
        let rarity = |feature: &&EncodedFeature| Reverse(feature.counts.map(|counts| counts.rows));
        let commonest = self.features.iter().min_by_key(rarity);
        commonest.filter(|_| self.has_levels())
    }

    /// One of its values as a file would have it: `1200.5`, or `2024-01-31`.
    pub fn show(&self, value: f64) -> String {
        let unit = if self.is_date {
            Unit::Date
        } else {
            Unit::Number
        };
        unit.show(value)
    }

    /// One of its features in a few words, without the column's name: `(30, 45]`, `cook`, `missing`.
    pub fn label(&self, kind: FeatureKind<'_>) -> String {
        match kind {
            FeatureKind::Number { .. } if self.is_date => "per day".to_owned(),
            FeatureKind::Number { .. } => "per unit".to_owned(),
            FeatureKind::Bin { above, up_to } => {
                let shown = |edge: Option<f64>| edge.map(|edge| self.show(edge));
                match (shown(above), shown(up_to)) {
                    (Some(above), Some(up_to)) => format!("({above}, {up_to}]"),
                    (Some(above), None) => format!("> {above}"),
                    (None, Some(up_to)) => format!("<= {up_to}"),
                    (None, None) => "any value".to_owned(),
                }
            }
            FeatureKind::Category(values) => values.join(" | "),
            FeatureKind::Special(code) => format!("special {}", self.show(code)),
            FeatureKind::Gap => "missing".to_owned(),
            FeatureKind::Hashed(bucket) => format!("bucket {bucket}"),
        }
    }
}

impl Encoding {
    /// Each column that has features, in the order of its first. Every feature is in one of them.
    pub fn columns(&self) -> Vec<EncodedColumn<'_>> {
        // The hashed features' key is `None`, since a file's column may have any name.
        let mut columns: IndexMap<Option<&str>, EncodedColumn> = IndexMap::new();
        let features = self.blocks.iter().flat_map(features_of);
        for (index, (name, kind)) in features.enumerate() {
            let column = columns.entry(name).or_insert_with(|| self.column(name));
            column.features.push(self.feature(index, kind));
        }
        for (name, column) in &mut columns {
            let rule = name.and_then(|name| self.rules.get(name));
            if let Some(scaling) = rule.and_then(|rule| rule.transform.scaling()) {
                self.count_standardised(column, scaling);
            }
        }
        columns.into_values().collect()
    }

    /// Whether any column has bins, special codes or groups.
    pub fn is_binned(&self) -> bool {
        self.blocks
            .iter()
            .any(|block| binned_column(block).is_some())
    }

    /// The [`columns`](Self::columns) that have any.
    pub(in crate::data) fn binned_columns(&self) -> Vec<EncodedColumn<'_>> {
        let names: HashSet<_> = self.blocks.iter().filter_map(binned_column).collect();
        if names.is_empty() {
            return Vec::new();
        }
        let mut columns = self.columns();
        columns.retain(|column| names.contains(column.name));
        columns
    }

    /// What is hashed, if anything is.
    pub fn hashed_columns(&self) -> Option<HashedColumns<'_>> {
        self.blocks.iter().find_map(|block| match *block {
            FeatureBlock::Hashed {
                buckets,
                ref columns,
                others,
            } => Some(HashedColumns {
                buckets,
                columns,
                others,
                ignored: &self.ignored,
                column_gaps: &self.column_gaps,
            }),
            _ => None,
        })
    }

    /// A column, still without its features.
    fn column<'a>(&'a self, name: Option<&'a str>) -> EncodedColumn<'a> {
        let rule = name.and_then(|name| self.rules.get(name));
        let own_words = name.and_then(|name| self.column_gaps.get(name));
        let words = self.gaps.iter().chain(own_words.into_iter().flatten());
        let reading = rule.map(Rule::reading).unwrap_or_default();
        let scaling = rule.and_then(|rule| rule.transform.scaling());
        EncodedColumn {
            name: name.unwrap_or(HASHED_NAME),
            is_date: reading.unit == Unit::Date,
            text_is_missing: reading.text_is_missing,
            scale: scaling.map(|scaling| scaling.scale),
            features: Vec::with_capacity(1),
            gap_words: words.map(String::as_str).collect(),
        }
    }

    fn feature<'a>(&self, index: usize, kind: FeatureKind<'a>) -> EncodedFeature<'a> {
        let totals = self.totals.as_ref();
        EncodedFeature {
            index,
            kind,
            counts: totals.map(|totals| totals.features[index].nonzero),
            encoded_mean: totals.map(|totals| totals.features[index].sum / totals.all.rows as f64),
        }
    }

    /// Every row has a standardised value, except those that have another of the column's features.
    fn count_standardised(&self, column: &mut EncodedColumn<'_>, scaling: &Standardisation) {
        let Some(all) = self.training_rows() else {
            return;
        };
        let with_value = column.other_rows(all);
        for feature in &mut column.features {
            if matches!(feature.kind, FeatureKind::Number { .. }) {
                feature.counts = Some(with_value);
                feature.encoded_mean = Some((scaling.mean - scaling.centre) / scaling.scale);
            }
        }
    }
}

fn binned_column(block: &FeatureBlock) -> Option<&str> {
    match block {
        FeatureBlock::Bins { column, .. }
        | FeatureBlock::Groups { column, .. }
        | FeatureBlock::Special { column, .. } => Some(column),
        _ => None,
    }
}

/// Each of a block's features, after the name of its column.
fn features_of(block: &FeatureBlock) -> Vec<(Option<&str>, FeatureKind<'_>)> {
    let (column, kinds) = match block {
        FeatureBlock::Plain { columns } => {
            let as_it_is = FeatureKind::Number {
                fill: 0.0,
                low: None,
                high: None,
            };
            let names = columns.iter().map(String::as_str);
            return names.map(|name| (Some(name), as_it_is)).collect();
        }
        FeatureBlock::Hashed { buckets, .. } => {
            let kinds = (0..*buckets).map(FeatureKind::Hashed);
            return kinds.map(|kind| (None, kind)).collect();
        }
        FeatureBlock::Scaled {
            column, scaling, ..
        } => {
            let (low, high) = scaling.clip.finite();
            let fill = scaling.mean;
            (column, vec![FeatureKind::Number { fill, low, high }])
        }
        FeatureBlock::Bins { column, edges, .. } => {
            let bin = |bin: usize| FeatureKind::Bin {
                above: bin.checked_sub(1).map(|before| edges[before]),
                up_to: edges.get(bin).copied(),
            };
            (column, (0..=edges.len()).map(bin).collect())
        }
        FeatureBlock::Categories { column, values } => {
            let alone = values.chunks(1);
            (column, alone.map(FeatureKind::Category).collect())
        }
        FeatureBlock::Groups { column, groups } => {
            let groups = groups.iter().map(Vec::as_slice);
            (column, groups.map(FeatureKind::Category).collect())
        }
        FeatureBlock::Special { column, codes, .. } => {
            let codes = codes.iter().copied();
            (column, codes.map(FeatureKind::Special).collect())
        }
        FeatureBlock::Missing { column } => (column, vec![FeatureKind::Gap]),
    };
    let named = kinds.into_iter().map(|kind| (Some(column.as_str()), kind));
    named.collect()
}
