//! An encoding's features, in order, a run at a time.

use serde::{Deserialize, Serialize};

use crate::data::problem::DataProblem;
use crate::data::value::{Reading, Unit};

/// Consecutive features of one kind.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(super) enum FeatureBlock<Names = Vec<String>> {
    /// A feature for each column, with the column's own values.
    Plain { columns: Names },
    /// One feature.
    Scaled {
        column: String,
        #[serde(flatten)]
        scaling: Standardisation,
        reading: Reading,
    },
    /// A feature for the values up to each edge, and one for those above the last.
    Bins {
        column: String,
        edges: Vec<f64>,
        reading: Reading,
    },
    /// A feature for each value.
    Categories { column: String, values: Vec<String> },
    /// One feature, which is 1 where the column has a gap.
    Missing { column: String },
    /// Features shared by the categories of `columns` and, if `others`, by all columns that have no block.
    Hashed {
        buckets: u32,
        columns: Vec<String>,
        others: bool,
    },
}

/// The feature is `(value - centre) / scale`, and a missing value is the `mean`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Standardisation {
    pub(super) mean: f64,
    pub(super) centre: f64,
    pub(super) scale: f64,
}

impl<Names> FeatureBlock<Names> {
    /// The same block with its plain columns' names in another form.
    pub(super) fn map_names<T, E>(
        self,
        convert: impl FnOnce(Names) -> Result<T, E>,
    ) -> Result<FeatureBlock<T>, E> {
        Ok(match self {
            Self::Plain { columns } => FeatureBlock::Plain {
                columns: convert(columns)?,
            },
            Self::Scaled {
                column,
                scaling,
                reading,
            } => FeatureBlock::Scaled {
                column,
                scaling,
                reading,
            },
            Self::Bins {
                column,
                edges,
                reading,
            } => FeatureBlock::Bins {
                column,
                edges,
                reading,
            },
            Self::Categories { column, values } => FeatureBlock::Categories { column, values },
            Self::Missing { column } => FeatureBlock::Missing { column },
            Self::Hashed {
                buckets,
                columns,
                others,
            } => FeatureBlock::Hashed {
                buckets,
                columns,
                others,
            },
        })
    }
}

impl FeatureBlock {
    pub(super) fn width(&self) -> usize {
        match self {
            Self::Plain { columns } => columns.len(),
            Self::Scaled { .. } | Self::Missing { .. } => 1,
            Self::Bins { edges, .. } => edges.len() + 1,
            Self::Categories { values, .. } => values.len(),
            Self::Hashed { buckets, .. } => *buckets as usize,
        }
    }

    pub(super) fn validate(&self) -> Result<(), DataProblem> {
        let fault = match self {
            Self::Scaled {
                scaling:
                    Standardisation {
                        mean,
                        centre,
                        scale,
                    },
                ..
            } if !(mean.is_finite() && centre.is_finite() && scale.is_normal() && *scale > 0.0) => {
                "a scale is not positive"
            }
            Self::Bins { edges, .. }
                if edges.is_empty() || !edges.is_sorted_by(|low, high| low < high) =>
            {
                "the edges of some bins do not rise"
            }
            Self::Hashed { buckets: 0, .. } => "there are no hash buckets",
            _ => return Ok(()),
        };
        Err(DataProblem::DamagedEncoding(fault))
    }

    /// Continues this block with `next` if they are of a kind, and otherwise hands `next` back.
    pub(super) fn absorb(&mut self, next: Self) -> Option<Self> {
        match (self, next) {
            (Self::Plain { columns }, Self::Plain { columns: more }) => columns.extend(more),
            (
                Self::Categories { column, values },
                Self::Categories {
                    column: same,
                    values: more,
                },
            ) if *column == same => {
                values.extend(more);
            }
            (_, next) => return Some(next),
        }
        None
    }

    pub(super) fn feature_names(&self) -> Vec<String> {
        match self {
            Self::Plain { columns } => columns.clone(),
            Self::Scaled {
                column,
                reading: Reading {
                    unit: Unit::Date, ..
                },
                ..
            } => vec![format!("{column} (days)")],
            Self::Scaled { column, .. } => vec![column.clone()],
            Self::Missing { column } => vec![format!("{column} is missing")],
            Self::Categories { column, values } => values
                .iter()
                .map(|value| format!("{column}={value}"))
                .collect(),
            Self::Hashed { buckets, .. } => (0..*buckets)
                .map(|bucket| format!("hash bucket {bucket}"))
                .collect(),
            Self::Bins {
                column,
                edges,
                reading,
            } => {
                let edges: Vec<_> = edges.iter().map(|&edge| reading.unit.show(edge)).collect();
                let lowest = edges.first().map(|high| format!("{column} <= {high}"));
                let middle = edges
                    .windows(2)
                    .map(|pair| format!("{column} in ({}, {}]", pair[0], pair[1]));
                let highest = edges.last().map(|low| format!("{column} > {low}"));
                lowest.into_iter().chain(middle).chain(highest).collect()
            }
        }
    }
}
