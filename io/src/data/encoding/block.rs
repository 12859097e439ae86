//! An encoding's features, in order, a run at a time.

use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use crate::data::problem::DataProblem;
use crate::data::value::{Reading, Unit};

/// Consecutive features of one kind. The names of its variants and fields are stored in models.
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
    /// A feature for each group of values.
    Groups {
        column: String,
        groups: Vec<Vec<String>>,
    },
    /// A feature for each code. To the column's other features, a code is no value.
    Special {
        column: String,
        codes: Vec<f64>,
        reading: Reading,
    },
    /// One feature, which is 1 where the column has a gap.
    Missing { column: String },
    /// Features shared by the categories of `columns` and, if `others`, by all columns that have no
    /// block.
    Hashed {
        buckets: u32,
        columns: Vec<String>,
        others: bool,
    },
}

/// The feature is `(value - centre) / scale`, of the value after it is clipped. A missing value is
/// the `mean`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Standardisation {
    pub(super) mean: f64,
    pub(super) centre: f64,
    pub(super) scale: f64,
    #[serde(default, skip_serializing_if = "Bounds::is_unbounded")]
    pub(super) clip: Bounds,
}

impl Standardisation {
    fn is_valid(&self) -> bool {
        self.mean.is_finite()
            && self.centre.is_finite()
            && self.scale.is_normal()
            && self.scale > 0.0
    }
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
            Self::Groups { column, groups } => FeatureBlock::Groups { column, groups },
            Self::Special {
                column,
                codes,
                reading,
            } => FeatureBlock::Special {
                column,
                codes,
                reading,
            },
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
            Self::Groups { groups, .. } => groups.len(),
            Self::Special { codes, .. } => codes.len(),
            Self::Hashed { buckets, .. } => *buckets as usize,
        }
    }

    pub(super) fn validate(&self) -> Result<(), DataProblem> {
        let fault = match self {
            Self::Scaled { scaling, .. } if !scaling.clip.is_valid() => "two bounds are crossed",
            Self::Scaled { scaling, .. } if !scaling.is_valid() => "a scale is not positive",
            Self::Bins { edges, .. } if !are_rising(edges) => "the edges of some bins do not rise",
            Self::Special { codes, .. } if !are_rising(codes) => "some special codes do not rise",
            Self::Groups { groups, .. } if groups.iter().any(Vec::is_empty) => "a group is empty",
            Self::Hashed { buckets: 0, .. } => "there are no hash buckets",
            _ => return Ok(()),
        };
        Err(DataProblem::DamagedEncoding(fault))
    }

    /// Continues this block with `next` if they are of a kind, and otherwise hands `next` back.
    pub(super) fn merge(&mut self, next: Self) -> Option<Self> {
        match (self, next) {
            (Self::Plain { columns }, Self::Plain { columns: more }) => columns.extend(more),
            (
                Self::Categories { column, values },
                Self::Categories {
                    column: next_column,
                    values: more,
                },
            ) if *column == next_column => values.extend(more),
            (_, next) => return Some(next),
        }
        None
    }

    pub(super) fn feature_names(&self) -> Vec<String> {
        match self {
            Self::Plain { columns } => columns.clone(),
            Self::Scaled {
                column, reading, ..
            } => match reading.unit {
                Unit::Number => vec![column.clone()],
                Unit::Date => vec![format!("{column} (days)")],
            },
            Self::Missing { column } => vec![format!("{column} is missing")],
            Self::Categories { column, values } => values
                .iter()
                .map(|value| format!("{column}={value}"))
                .collect(),
            Self::Groups { column, groups } => groups
                .iter()
                .map(|group| format!("{column}={}", group.join(" | ")))
                .collect(),
            Self::Special {
                column,
                codes,
                reading,
            } => codes
                .iter()
                .map(|&code| format!("{column} is {}", reading.unit.show(code)))
                .collect(),
            Self::Hashed { buckets, .. } => (0..*buckets)
                .map(|bucket| format!("hash bucket {bucket}"))
                .collect(),
            Self::Bins {
                column,
                edges,
                reading,
            } => bin_names(column, edges, reading.unit),
        }
    }
}

fn are_rising(edges: &[f64]) -> bool {
    !edges.is_empty() && edges.is_sorted_by(|low, high| low < high)
}

fn bin_names(column: &str, edges: &[f64], unit: Unit) -> Vec<String> {
    let edges: Vec<_> = edges.iter().map(|&edge| unit.show(edge)).collect();
    let mut names = Vec::new();
    if let Some(lowest) = edges.first() {
        names.push(format!("{column} <= {lowest}"));
    }
    for (low, high) in edges.iter().zip(edges.iter().skip(1)) {
        names.push(format!("{column} in ({low}, {high}]"));
    }
    if let Some(highest) = edges.last() {
        names.push(format!("{column} > {highest}"));
    }
    names
}
