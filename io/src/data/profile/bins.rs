//! The bins of a column, for people to check and tune before they train.

use std::fmt;

use serde::Serialize;

use crate::data::encoding::{EncodedColumn, FeatureKind, RowCounts};
use crate::data::evidence::Evidence;
use crate::data::limits::{MAX_BINS, MAX_SPECIAL_CODES};
use crate::data::quote::printable;

/// A column that has bins, special codes or groups, were all rows trained on.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BinnedProfile {
    /// Its name.
    pub column: String,
    /// Its information value, if there are labels and it is cut into bins or categories.
    pub iv: Option<f64>,
    /// Its first 1,101 bins or categories, special codes and gaps.
    pub bins: Vec<BinProfile>,
}

/// One bin, category, special code or gap.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BinProfile {
    /// What it holds, in a few words.
    pub bin: String,
    /// The rows in it.
    pub rows: u64,
    /// The share of them that are positive, if there are labels.
    pub positive_rate: Option<f64>,
    /// Its weight of evidence, if there are labels.
    pub woe: Option<f64>,
}

/// Room for all that a column of numbers can have. One of categories may have more.
const LISTED_BINS: usize = MAX_BINS as usize + MAX_SPECIAL_CODES + 1;

impl BinnedProfile {
    pub(super) fn of(column: &EncodedColumn<'_>, all: RowCounts) -> Self {
        let mut bins = Vec::new();
        for feature in column.features.iter().take(LISTED_BINS) {
            let evidence = feature.counts.and_then(|counts| Evidence::of(counts, all));
            bins.push(BinProfile {
                bin: match feature.kind {
                    FeatureKind::Number { .. } => "any other value".to_owned(),
                    kind => printable(&column.label(kind)),
                },
                rows: feature.counts.map_or(0, |counts| counts.rows),
                positive_rate: evidence.map(|evidence| evidence.positive_rate),
                woe: evidence.map(|evidence| evidence.weight),
            });
        }
        Self {
            column: column.name.to_owned(),
            iv: column.information_value(all),
            bins,
        }
    }
}

impl fmt::Display for BinnedProfile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = printable(&self.column);
        let indented = self.bins.iter().map(|bin| 2 + bin.bin.chars().count());
        let width = indented.fold(name.chars().count(), usize::max);
        write!(f, "{name:width$}  {:>8}", "rows")?;
        if self.bins.iter().any(|bin| bin.woe.is_some()) {
            write!(f, "  {:>8}  {:>6}", "positive", "WoE")?;
        }
        if let Some(iv) = self.iv {
            write!(f, "  IV {iv:.3}")?;
        }
        for bin in &self.bins {
            write!(f, "\n{:width$}  {:>8}", format!("  {}", bin.bin), bin.rows)?;
            if let Some((rate, woe)) = bin.positive_rate.zip(bin.woe) {
                write!(f, "  {:>7.1}%  {woe:>6.2}", 100.0 * rate)?;
            }
        }
        Ok(())
    }
}
