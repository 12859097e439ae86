//! Chooses each column's features from its tally.

use super::block::{FeatureBlock, Standardisation};
use super::plan::{ColumnKind, ColumnPlan, plan};
use super::stats::{ColumnStats, NumberStats, ValueStats, tally};
use super::{Encoding, TrainedShape};
use crate::data::error::DataError;
use crate::data::options::EncodeOptions;
use crate::data::table::{Table, TableShape};
use crate::diagnostic::Diagnostic;

const DEFAULT_BUCKETS: u32 = 1 << 16;

/// A column is mostly zeros if at most one row in this many is not.
const MOSTLY_ZEROS: usize = 8;

/// A table with more 0/1 columns of mostly zeros than this is one-hot data written out in full.
const WIDE: usize = 64;

impl Encoding {
    /// Fits on the given rows only. Each column's kind is still decided on the whole table.
    pub fn fit(table: &Table, rows: &[u32], options: &EncodeOptions) -> Result<Self, DataError> {
        Ok(Analysis::new(table, rows, options)?.encoding)
    }

    /// Finds whatever would stop [`fit`](Self::fit) or [`apply`](Self::apply) on any rows, and returns warnings.
    pub fn check(table: &Table, options: &EncodeOptions) -> Result<Vec<Diagnostic>, DataError> {
        Ok(Analysis::whole(table, options)?.warnings())
    }
}

/// An encoding, with what was learnt of each column on the way.
pub(in crate::data) struct Analysis<'a> {
    pub(super) table: &'a Table,
    pub(in crate::data) plans: Vec<ColumnPlan>,
    pub(in crate::data) stats: Vec<ColumnStats<'a>>,
    /// The number of features that are each column's own.
    pub(in crate::data) widths: Vec<usize>,
    pub(in crate::data) encoding: Encoding,
}

impl<'a> Analysis<'a> {
    pub(in crate::data) fn whole(
        table: &'a Table,
        options: &EncodeOptions,
    ) -> Result<Self, DataError> {
        Self::new(
            table,
            &(0..table.rows() as u32).collect::<Vec<_>>(),
            options,
        )
    }

    fn new(table: &'a Table, rows: &[u32], options: &EncodeOptions) -> Result<Self, DataError> {
        let plans = plan(table, options)?;
        let mut stats = tally(table, rows, &plans, options.bins.is_some())?;
        let is_flag = |tally: &&ColumnStats<'_>| {
            tally.is_binary() && tally.nonzero * MOSTLY_ZEROS <= rows.len()
        };
        let wide = stats.iter().filter(is_flag).count() > WIDE;
        let source = match table.origin.shape {
            TableShape::Sparse => TrainedShape::Sparse,
            TableShape::Named => TrainedShape::Named {
                dormant: Default::default(),
            },
            TableShape::Unnamed => TrainedShape::Unnamed {
                fields: table.origin.fields.len(),
                columns: table.columns.clone(),
            },
        };
        let sparse = source == TrainedShape::Sparse;
        let hash_others = sparse && options.hashing.is_some() && options.hashed.is_empty();
        let fitter = Fitter {
            rows: rows.len(),
            sparse,
            wide,
            hash_others,
            options,
        };

        let ignored = if table.origin.partial {
            options.ignore.iter().cloned().collect()
        } else {
            Default::default()
        };
        let mut encoding = Encoding::new(source, ignored, table.origin.gaps.clone());
        let mut widths = vec![0; plans.len()];
        let mut hashed = Vec::new();
        for index in table.column_order() {
            let name = &table.columns[index];
            let plan = plans[index];
            let tally = &mut stats[index];
            let blocks = fitter.blocks(name, plan, tally);
            // A sparse column that was rare or always 1 may yet join a stream's model as it is.
            let may_join = hash_others || tally.nonzero < rows.len() || tally.is_binary();
            match (&mut encoding.source, plan.kind) {
                (_, ColumnKind::Hashed) => hashed.push(name.clone()),
                (_, ColumnKind::Ignored) => drop(encoding.ignored.insert(name.clone())),
                _ if !blocks.is_empty() || (sparse && may_join) => {}
                (TrainedShape::Named { dormant }, _) if tally.nonzero == 0 => {
                    dormant.insert(name.clone());
                }
                _ => drop(encoding.ignored.insert(name.clone())),
            }
            for block in blocks {
                widths[index] += block.width();
                encoding
                    .push(block)
                    .map_err(|problem| problem.in_column(name).in_source(&table.origin.source))?;
            }
        }
        if hash_others || !hashed.is_empty() {
            let buckets = options.hashing.unwrap_or(DEFAULT_BUCKETS);
            encoding
                .push(FeatureBlock::Hashed {
                    buckets,
                    columns: hashed,
                    others: hash_others,
                })
                .map_err(|p| table.error(p))?;
        }
        Ok(Self {
            table,
            plans,
            stats,
            widths,
            encoding,
        })
    }
}

struct Fitter<'a> {
    rows: usize,
    sparse: bool,
    wide: bool,
    hash_others: bool,
    options: &'a EncodeOptions,
}

impl Fitter<'_> {
    fn blocks(
        &self,
        name: &str,
        plan: ColumnPlan,
        tally: &mut ColumnStats<'_>,
    ) -> Vec<FeatureBlock> {
        let column = || name.to_owned();
        let values = match &mut tally.values {
            ValueStats::Ignored => return Vec::new(),
            ValueStats::Numbers(numbers) => {
                let block = self.numbers(name, plan, tally.nonzero, tally.missing, numbers);
                if self.hash_others && matches!(block, None | Some(FeatureBlock::Plain { .. })) {
                    return Vec::new();
                }
                block
            }
            ValueStats::Categories { .. } if plan.kind == ColumnKind::Hashed => None,
            // Even with no values the block stays, so that a stream can add some.
            ValueStats::Categories { counts, .. } => {
                let useful = counts
                    .iter()
                    .filter(|&(_, &count)| self.is_common(count) && count < self.rows);
                let mut values: Vec<_> = useful.map(|(value, _)| value.to_string()).collect();
                values.sort_unstable();
                Some(FeatureBlock::Categories {
                    column: column(),
                    values,
                })
            }
        };
        let missing = (0 < tally.missing && tally.missing < self.rows)
            .then(|| FeatureBlock::Missing { column: column() });
        values.into_iter().chain(missing).collect()
    }

    fn is_common(&self, count: usize) -> bool {
        count >= self.options.min_count as usize
    }

    fn numbers(
        &self,
        name: &str,
        plan: ColumnPlan,
        nonzero: usize,
        missing: usize,
        numbers: &mut NumberStats,
    ) -> Option<FeatureBlock> {
        // Gaps take the mean, so they add rows but no spread.
        let deviation = (numbers.squares / self.rows as f64).sqrt();
        if numbers.min >= numbers.max || !deviation.is_normal() {
            return None;
        }
        let column = name.to_owned();
        let reading = plan.reading;
        let mean = numbers.mean;
        let is_plain = match self.sparse {
            true => numbers.binary || 2 * nonzero <= self.rows,
            false => numbers.binary && self.wide,
        };
        if is_plain {
            return self.is_common(nonzero).then(|| match missing {
                0 => FeatureBlock::Plain {
                    columns: vec![column],
                },
                _ => FeatureBlock::Scaled {
                    column,
                    scaling: Standardisation {
                        mean,
                        centre: 0.0,
                        scale: 1.0,
                    },
                    reading,
                },
            });
        }
        if let Some(bins) = self.options.bins.filter(|_| !numbers.binary) {
            let edges = quantile_edges(
                numbers.kept.take().unwrap_or_default(),
                self.rows - missing,
                bins as usize,
            );
            return Some(FeatureBlock::Bins {
                column,
                edges,
                reading,
            });
        }
        // The intercept absorbs centring, so leaving it out changes no score and keeps the zeros.
        let centre = if (nonzero + missing) * MOSTLY_ZEROS <= self.rows {
            0.0
        } else {
            mean
        };
        Some(FeatureBlock::Scaled {
            column,
            scaling: Standardisation {
                mean,
                centre,
                scale: deviation,
            },
            reading,
        })
    }
}

/// The upper edges of all bins but the last, for `count` values of which all but `nonzero` are zero. They must vary.
fn quantile_edges(mut nonzero: Vec<f64>, count: usize, bins: usize) -> Vec<f64> {
    nonzero.sort_unstable_by(f64::total_cmp);
    let negatives = nonzero.partition_point(|&value| value < 0.0);
    let zeros = count - nonzero.len();
    let ranked = |rank: usize| match rank {
        _ if rank < negatives => nonzero[rank],
        _ if rank < negatives + zeros => 0.0,
        _ => nonzero[rank - zeros],
    };
    // An edge at the largest value would leave the last bin empty, so that value gets a bin of its own instead.
    let below_largest = (0..count)
        .rev()
        .map(ranked)
        .find(|&value| value < ranked(count - 1))
        .unwrap_or_default();
    let mut edges: Vec<_> = (1..bins)
        .map(|bin| ranked((bin * count).div_ceil(bins) - 1).min(below_largest))
        .collect();
    edges.dedup();
    edges
}
