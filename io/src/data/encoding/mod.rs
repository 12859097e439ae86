//! Turns a table's columns into features, the same way at training and at scoring.
//!
//! Fitting has three stages. [`plan`] decides each column's kind on the whole file, [`stats`]
//! counts its values in the training rows, and [`fit`] makes [`FeatureBlock`]s from the counts and
//! any [`quantiles`] and [`bins`]. The blocks list the features in order, and are what is stored.
//!
//! Encoding a row goes the other way, from a column to its features, so a [`Rule`] for each column
//! is derived from the blocks. [`bind`] matches a file's columns to the rules. [`apply`] then
//! encodes a table, and [`grow`] a stream's record, which may add features.
//!
//! Beside that, a [`sample`] of the rows shows the [`hazards`] that would ruin a model, and later
//! the [`drift`] of rows that are unlike those of training. To explain a model, [`describe`] lists
//! the features by column, with the [`totals`] of the training rows.

mod advice;
mod apply;
mod bind;
mod bins;
mod block;
mod bounds;
mod centred;
mod describe;
pub mod drift;
mod fit;
mod gaps;
mod grow;
mod hazards;
mod memo;
mod plan;
mod quantiles;
mod respelling;
mod rule;
mod sample;
mod stats;
mod stored;
mod totals;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use block::{FeatureBlock, Standardisation};
pub use describe::{EncodedColumn, EncodedFeature, FeatureKind, HashedColumns};
use drift::Distribution;
pub(super) use fit::Analysis;
use memo::BindingMemo;
pub use plan::ColumnKind;
use rule::{Buckets, Rule, SpecialCodes, Transform};
pub(super) use stats::ValueStats;
pub use totals::RowCounts;
use totals::Totals;

use super::limits::MAX_COLUMNS;
use super::names::make_unique;
use super::problem::DataProblem;

const REPEATED_FEATURE: DataProblem = DataProblem::DamagedEncoding("a feature is there twice");

/// The features of a model, and how to compute them from a table's columns.
///
/// It serialises to self-describing formats such as JSON, and is validated when it is loaded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "stored::StoredEncoding", try_from = "stored::StoredEncoding")]
pub struct Encoding {
    shape: TrainedShape,
    /// Columns that were left out on purpose, and must not join a stream's model later.
    ignored: BTreeSet<String>,
    /// The user's own words for a gap, which later files need not declare again.
    gaps: Vec<String>,
    /// More such words, for each column that has some of its own.
    column_gaps: BTreeMap<String, Vec<String>>,
    /// What some of the columns held in training. A stream's model has none, nor has one of
    /// version 1.
    distributions: IndexMap<String, Distribution>,
    /// How many training rows had each feature. A stream's model has none, nor has one from before
    /// version 3.
    totals: Option<Totals>,
    blocks: Vec<FeatureBlock>,
    width: usize,
    /// By the column's name.
    rules: IndexMap<String, Rule>,
    /// The indices of the rules that make something of a zero.
    rules_for_zero: Vec<usize>,
    /// Where columns without a rule are hashed to.
    other_columns: Option<Buckets>,
    memo: BindingMemo,
}

/// The kind of table that an encoding was fitted on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum TrainedShape {
    Sparse,
    /// The `dormant` columns held only zeros and gaps, and may yet get features in a stream.
    Named {
        dormant: BTreeSet<String>,
    },
    /// Without a header: the number of `fields` in a row, and the feature `columns` among them.
    Unnamed {
        fields: usize,
        columns: Vec<String>,
    },
}

impl Encoding {
    fn new(shape: TrainedShape, ignored: BTreeSet<String>, gaps: Vec<String>) -> Self {
        Self {
            shape,
            ignored,
            gaps,
            column_gaps: BTreeMap::new(),
            distributions: IndexMap::new(),
            totals: None,
            blocks: Vec::new(),
            width: 0,
            rules: IndexMap::new(),
            rules_for_zero: Vec::new(),
            other_columns: None,
            memo: BindingMemo::default(),
        }
    }

    /// The number of features.
    pub fn width(&self) -> usize {
        self.width
    }

    /// A different name for each feature, such as `age`, `job=admin` or `income is missing`.
    pub fn feature_names(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .blocks
            .iter()
            .flat_map(FeatureBlock::feature_names)
            .collect();
        make_unique(&mut names);
        names
    }

    /// Turns weights on the features into weights on the columns' own values, and a constant to add
    /// to the intercept.
    ///
    /// Both give every row the same logit, where a missing value counts as its column's mean.
    pub fn to_user_units(&self, weights: &[f64]) -> (Vec<f64>, f64) {
        let mut weights = weights.to_vec();
        let mut constant = 0.0;
        for (feature, scaling) in self.scaled_features() {
            if let Some(weight) = weights.get_mut(feature) {
                *weight /= scaling.scale;
                constant -= *weight * scaling.centre;
            }
        }
        (weights, constant)
    }

    /// The inverse of [`to_user_units`](Self::to_user_units). Its constant is also to be added to
    /// the intercept.
    pub fn from_user_units(&self, weights: &[f64]) -> (Vec<f64>, f64) {
        let mut weights = weights.to_vec();
        let mut constant = 0.0;
        for (feature, scaling) in self.scaled_features() {
            if let Some(weight) = weights.get_mut(feature) {
                constant += *weight * scaling.centre;
                *weight *= scaling.scale;
            }
        }
        (weights, constant)
    }

    fn scaled_features(&self) -> impl Iterator<Item = (usize, &Standardisation)> {
        self.rules
            .values()
            .filter_map(|rule| match &rule.transform {
                Transform::Scaled {
                    feature, scaling, ..
                } => Some((*feature as usize, &**scaling)),
                _ => None,
            })
    }

    /// A rule, after the name of its column.
    fn rule(&self, index: usize) -> (&str, &Rule) {
        let (column, rule) = self
            .rules
            .get_index(index)
            .expect("rules are never removed");
        (column, rule)
    }

    /// Appends a block's features, and teaches the rules about them.
    fn push(&mut self, block: FeatureBlock) -> Result<(), DataProblem> {
        block.validate()?;
        if block.width() > MAX_COLUMNS - self.width {
            return Err(DataProblem::ManyFeatures);
        }
        // A column that was unknown may now have a rule.
        self.memo = BindingMemo::default();
        // No row has been counted for the new features.
        self.totals = None;
        self.add_rules(&block, self.width as u32)?;
        self.width += block.width();
        let unmerged = match self.blocks.last_mut() {
            Some(last) => last.merge(block),
            None => Some(block),
        };
        self.blocks.extend(unmerged);
        Ok(())
    }

    /// `first` is the number of the block's first feature.
    fn add_rules(&mut self, block: &FeatureBlock, first: u32) -> Result<(), DataProblem> {
        match block {
            FeatureBlock::Plain { columns } => {
                for (feature, column) in (first..).zip(columns) {
                    self.set_transform(column, Transform::Plain(feature))?;
                }
            }
            FeatureBlock::Scaled {
                column,
                scaling,
                reading,
            } => {
                let transform = Transform::Scaled {
                    feature: first,
                    scaling: Box::new(*scaling),
                    reading: *reading,
                };
                self.set_transform(column, transform)?;
            }
            FeatureBlock::Bins {
                column,
                edges,
                reading,
            } => {
                let transform = Transform::Bins {
                    first_feature: first,
                    edges: edges.as_slice().into(),
                    reading: *reading,
                };
                self.set_transform(column, transform)?;
            }
            FeatureBlock::Categories { column, values } => {
                self.add_categories(column, values.iter().zip(first..))?
            }
            FeatureBlock::Groups { column, groups } => {
                for (group, feature) in groups.iter().zip(first..) {
                    self.add_categories(column, group.iter().map(|value| (value, feature)))?;
                }
            }
            FeatureBlock::Special {
                column,
                codes,
                reading,
            } => {
                let special = Box::new(SpecialCodes {
                    first_feature: first,
                    codes: codes.clone(),
                    reading: *reading,
                });
                self.amend_rule(column, |rule| rule.special.replace(special).is_none())?;
            }
            FeatureBlock::Missing { column } => {
                self.amend_rule(column, |rule| rule.missing.replace(first).is_none())?;
            }
            FeatureBlock::Hashed {
                buckets,
                columns,
                others,
            } => {
                let buckets = Buckets {
                    first,
                    count: *buckets,
                };
                for column in columns {
                    self.set_transform(column, Transform::Hashed(buckets))?;
                }
                if *others {
                    self.other_columns = Some(buckets);
                }
            }
        }
        Ok(())
    }

    fn set_transform(&mut self, column: &str, transform: Transform) -> Result<(), DataProblem> {
        self.amend_rule(column, |rule| {
            std::mem::replace(&mut rule.transform, transform) == Transform::Nothing
        })
    }

    /// Changes a column's rule. `fill` sets a part of it, and says whether that was still empty.
    fn amend_rule(
        &mut self,
        column: &str,
        fill: impl FnOnce(&mut Rule) -> bool,
    ) -> Result<(), DataProblem> {
        let entry = self.rules.entry(column.into());
        let index = entry.index();
        let rule = entry.or_default();
        let ignored_zero = rule.ignores_zero();
        if !fill(rule) {
            return Err(REPEATED_FEATURE);
        }
        if ignored_zero && !rule.ignores_zero() {
            self.rules_for_zero.push(index);
        }
        Ok(())
    }

    /// A column's categories may be spread over several blocks, as a stream adds to them.
    fn add_categories<'a>(
        &mut self,
        column: &str,
        numbered: impl Iterator<Item = (&'a String, u32)>,
    ) -> Result<(), DataProblem> {
        let transform = self.rules.get_mut(column).map(|rule| &mut rule.transform);
        if let Some(Transform::Categories(features)) = transform {
            return number_categories(features, numbered);
        }
        let mut features = HashMap::new();
        number_categories(&mut features, numbered)?;
        self.set_transform(column, Transform::Categories(Box::new(features)))
    }
}

/// Gives each of the `numbered` categories its feature.
fn number_categories<'a>(
    features: &mut HashMap<String, u32>,
    numbered: impl Iterator<Item = (&'a String, u32)>,
) -> Result<(), DataProblem> {
    for (value, feature) in numbered {
        let earlier = features.insert(value.clone(), feature);
        if earlier.is_some() {
            return Err(REPEATED_FEATURE);
        }
    }
    Ok(())
}
