//! Turns a table's columns into features, the same way at training and at scoring.
//!
//! [`plan`] decides each column's kind on the whole file, [`stats`] counts its values in the training rows, and
//! [`fit`] makes [`FeatureBlock`]s of features from the counts. The blocks are what is stored; the [`Rule`]s that
//! [`apply`] and [`grow`] look up by column are derived from them.

mod advice;
mod apply;
mod block;
mod fit;
mod grow;
mod plan;
mod rule;
mod stats;
mod stored;

use std::collections::BTreeSet;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use block::{FeatureBlock, Standardisation};
pub(super) use fit::Analysis;
pub use plan::ColumnKind;
use rule::{Action, Buckets, Rule};
pub(super) use stats::ValueStats;

use super::limits::MAX_COLUMNS;
use super::names::make_unique;
use super::problem::DataProblem;

/// The features of a model, and how to compute them from a table's columns.
///
/// It serialises to self-describing formats such as JSON, and is validated when it is loaded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "stored::StoredEncoding", try_from = "stored::StoredEncoding")]
pub struct Encoding {
    source: TrainedShape,
    /// Columns that were left out on purpose, and must not join a stream's model later.
    ignored: BTreeSet<String>,
    /// The user's own words for a gap, which later files need not declare again.
    gaps: Vec<String>,
    blocks: Vec<FeatureBlock>,
    width: usize,
    rules: IndexMap<String, Rule>,
    /// The rules that make something of a zero.
    eager: Vec<usize>,
    /// Where columns without a rule are hashed to.
    overflow: Option<Buckets>,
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
    fn new(source: TrainedShape, ignored: BTreeSet<String>, gaps: Vec<String>) -> Self {
        Self {
            source,
            ignored,
            gaps,
            blocks: Vec::new(),
            width: 0,
            rules: IndexMap::new(),
            eager: Vec::new(),
            overflow: None,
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

    /// Turns weights on the features into weights on the columns' own values, and a constant to add to the intercept.
    ///
    /// Both give every row the same logit, where a missing value counts as its column's mean.
    pub fn to_user_units(&self, weights: &[f64]) -> (Vec<f64>, f64) {
        self.convert(weights, |weight, scaling| {
            (
                weight / scaling.scale,
                -weight / scaling.scale * scaling.centre,
            )
        })
    }

    /// The inverse of [`to_user_units`](Self::to_user_units). Its constant is also to be added to the intercept.
    pub fn from_user_units(&self, weights: &[f64]) -> (Vec<f64>, f64) {
        self.convert(weights, |weight, scaling| {
            (weight * scaling.scale, weight * scaling.centre)
        })
    }

    fn convert(
        &self,
        weights: &[f64],
        scaled: impl Fn(f64, &Standardisation) -> (f64, f64),
    ) -> (Vec<f64>, f64) {
        let mut weights = weights.to_vec();
        let mut constant = 0.0;
        for rule in self.rules.values() {
            if let Action::Scaled(feature, scaling, _) = &rule.action
                && let Some(weight) = weights.get_mut(*feature as usize)
            {
                let (converted, shift) = scaled(*weight, scaling);
                *weight = converted;
                constant += shift;
            }
        }
        (weights, constant)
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
        let first = self.width as u32;
        match &block {
            FeatureBlock::Plain { columns } => {
                (first..).zip(columns).try_for_each(|(feature, column)| {
                    self.assign(column, Action::Plain(feature))
                })?;
            }
            FeatureBlock::Scaled {
                column,
                scaling,
                reading,
            } => {
                self.assign(column, Action::Scaled(first, Box::new(*scaling), *reading))?;
            }
            FeatureBlock::Bins {
                column,
                edges,
                reading,
            } => {
                self.assign(
                    column,
                    Action::Bins(first, edges.as_slice().into(), *reading),
                )?;
            }
            FeatureBlock::Categories { column, values } => {
                self.add_categories(column, values, first)?
            }
            FeatureBlock::Missing { column } => {
                require(
                    self.rules
                        .entry(column.clone())
                        .or_default()
                        .missing
                        .replace(first)
                        .is_none(),
                )?;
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
                columns
                    .iter()
                    .try_for_each(|column| self.assign(column, Action::Hashed(buckets)))?;
                self.overflow = others.then_some(buckets).or(self.overflow);
            }
        }
        self.width += block.width();
        let unabsorbed = match self.blocks.last_mut() {
            Some(last) => last.absorb(block),
            None => Some(block),
        };
        self.blocks.extend(unabsorbed);
        Ok(())
    }

    fn assign(&mut self, column: &str, action: Action) -> Result<(), DataProblem> {
        let entry = self.rules.entry(column.into());
        let index = entry.index();
        let rule = entry.or_default();
        require(std::mem::replace(&mut rule.action, action) == Action::Nothing)?;
        if !rule.ignores_zero() {
            self.eager.push(index);
        }
        Ok(())
    }

    fn add_categories(
        &mut self,
        column: &str,
        values: &[String],
        first: u32,
    ) -> Result<(), DataProblem> {
        if let Some(Rule {
            action: Action::Categories(features),
            ..
        }) = self.rules.get_mut(column)
        {
            return require(
                (first..)
                    .zip(values)
                    .all(|(feature, value)| features.insert(value.clone(), feature).is_none()),
            );
        }
        self.assign(column, Action::Categories(Box::default()))?;
        self.add_categories(column, values, first)
    }
}

fn require(unique: bool) -> Result<(), DataProblem> {
    if unique {
        Ok(())
    } else {
        Err(DataProblem::DamagedEncoding("a feature is there twice"))
    }
}
