//! Chooses each column's features from its statistics.

use std::collections::{BTreeSet, HashMap};

use super::bins::Cutting;
use super::block::{FeatureBlock, Standardisation};
use super::bounds::Bounds;
use super::plan::{ColumnKind, ColumnPlan, plan_columns};
use super::quantiles::CountedRows;
use super::stats::{ColumnStats, NumberStats, ValueStats, column_stats};
use super::{Encoding, TrainedShape};
use crate::data::error::DataError;
use crate::data::options::EncodeOptions;
use crate::data::table::{Table, TableShape};
use crate::diagnostic::Diagnostic;

const DEFAULT_BUCKETS: u32 = 1 << 16;

/// A column is mostly zeros if at most one row in this many is not.
const MOSTLY_ZEROS: usize = 8;

/// A table with more 0/1 columns of mostly zeros than this is one-hot data written out in full.
const MAX_INDICATORS: usize = 64;

impl Encoding {
    /// Fits on the given rows only. Each column's kind is still decided on the whole table.
    pub fn fit(table: &Table, rows: &[u32], options: &EncodeOptions) -> Result<Self, DataError> {
        Ok(Analysis::of_rows(table, rows, options)?.encoding)
    }

    /// Finds whatever would stop [`fit`](Self::fit) or [`apply`](Self::apply) on any rows, and
    /// returns warnings.
    pub fn check(table: &Table, options: &EncodeOptions) -> Result<Vec<Diagnostic>, DataError> {
        Ok(Analysis::of_table(table, options)?.all_warnings())
    }

    /// An encoding with no features yet, for tables like this one.
    fn empty_for(table: &Table, options: &EncodeOptions) -> Self {
        let origin = &table.origin;
        let shape = match origin.shape {
            TableShape::Sparse => TrainedShape::Sparse,
            TableShape::Named => TrainedShape::Named {
                dormant: BTreeSet::new(),
            },
            TableShape::Unnamed => TrainedShape::Unnamed {
                fields: origin.fields.len(),
                columns: table.columns.to_vec(),
            },
        };
        // A stream may show a column to ignore only later.
        let mut ignored = BTreeSet::new();
        if origin.partial {
            ignored.extend(options.ignore.iter().cloned());
        }
        Self {
            column_gaps: origin.column_gaps.clone(),
            ..Self::new(shape, ignored, origin.gaps.clone())
        }
    }

    /// Records whether a column that was too rare or constant to get a feature may get one later.
    fn set_aside(&mut self, name: &str, stats: &ColumnStats, fitter: &Fitter<'_>) {
        match &mut self.shape {
            // A sparse column that was rare or always 1 may yet join a stream's model as it is.
            TrainedShape::Sparse
                if fitter.hashes_other_columns
                    || stats.nonzero < fitter.rows
                    || stats.is_binary() => {}
            TrainedShape::Named { dormant } if stats.nonzero == 0 => {
                dormant.insert(name.to_owned());
            }
            _ => {
                self.ignored.insert(name.to_owned());
            }
        }
    }
}

/// An encoding, with what was learnt of each column on the way.
pub(in crate::data) struct Analysis<'a> {
    pub(super) table: &'a Table,
    pub(in crate::data) plans: Vec<ColumnPlan>,
    pub(in crate::data) stats: Vec<ColumnStats>,
    /// The number of features that are each column's own.
    pub(in crate::data) widths: Vec<usize>,
    pub(in crate::data) encoding: Encoding,
}

impl<'a> Analysis<'a> {
    pub(in crate::data) fn of_table(
        table: &'a Table,
        options: &EncodeOptions,
    ) -> Result<Self, DataError> {
        let rows: Vec<u32> = (0..table.rows() as u32).collect();
        let mut analysis = Self::of_rows(table, &rows, options)?;
        if analysis.encoding.is_binned() {
            analysis.encoding.record_counts(table, &rows)?;
        }
        Ok(analysis)
    }

    fn of_rows(table: &'a Table, rows: &[u32], options: &EncodeOptions) -> Result<Self, DataError> {
        let cutting = Cutting::of(table, options)?;
        let mut plans = plan_columns(table, options)?;
        let stats = clipped_stats(table, rows, &mut plans)?;
        let fitter = Fitter::new(table, rows.len(), &stats, options);
        let counted = CountedRows {
            table,
            rows,
            plans: &plans,
            stats: &stats,
        };
        let mut edges = fitter.bin_edges(&counted, cutting)?;

        let mut encoding = Encoding::empty_for(table, options);
        let mut widths = vec![0; plans.len()];
        let mut hashed = Vec::new();
        for column in table.column_order() {
            let name = &table.columns[column];
            let blocks = fitter.blocks(name, &plans[column], &stats[column], edges.remove(&column));
            match plans[column].kind {
                ColumnKind::Hashed => hashed.push(name.clone()),
                ColumnKind::Ignored => {
                    encoding.ignored.insert(name.clone());
                }
                _ if blocks.is_empty() => encoding.set_aside(name, &stats[column], &fitter),
                _ => {}
            }
            for block in blocks {
                widths[column] += block.width();
                encoding
                    .push(block)
                    .map_err(|problem| table.error_in_column(name, problem))?;
            }
        }
        if fitter.hashes_other_columns || !hashed.is_empty() {
            let block = FeatureBlock::Hashed {
                buckets: options.hashing.unwrap_or(DEFAULT_BUCKETS),
                columns: hashed,
                others: fitter.hashes_other_columns,
            };
            encoding
                .push(block)
                .map_err(|problem| table.error(problem))?;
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

/// Counts the columns' values as clipped. That takes a second count if some bounds are percentiles,
/// which it sets in the `plans`.
fn clipped_stats(
    table: &Table,
    rows: &[u32],
    plans: &mut [ColumnPlan],
) -> Result<Vec<ColumnStats>, DataError> {
    let stats = column_stats(table, rows, plans)?;
    let is_wanted = |&column: &usize| {
        plans[column].wants_percentiles && plans[column].kind != ColumnKind::Ignored
    };
    let columns: Vec<_> = (0..plans.len()).filter(is_wanted).collect();
    if columns.is_empty() {
        return Ok(stats);
    }
    let counted = CountedRows {
        table,
        rows,
        plans,
        stats: &stats,
    };
    for (column, percentiles) in counted.percentiles(&columns) {
        // Bounds that the user has stated as well come first.
        let stated = plans[column].clip;
        plans[column].clip = Bounds {
            low: stated.clip(percentiles.low),
            high: stated.clip(percentiles.high),
        };
    }
    column_stats(table, rows, plans)
}

/// What is known of the whole table when one column's features are chosen.
struct Fitter<'a> {
    rows: usize,
    is_sparse: bool,
    is_one_hot: bool,
    /// Whether every sparse column without a block of its own is hashed, even one first seen later.
    hashes_other_columns: bool,
    options: &'a EncodeOptions,
}

impl<'a> Fitter<'a> {
    fn new(table: &Table, rows: usize, stats: &[ColumnStats], options: &'a EncodeOptions) -> Self {
        let is_sparse = table.origin.shape == TableShape::Sparse;
        let indicators = stats
            .iter()
            .filter(|stats| stats.is_binary() && stats.nonzero * MOSTLY_ZEROS <= rows);
        Self {
            rows,
            is_sparse,
            is_one_hot: indicators.count() > MAX_INDICATORS,
            hashes_other_columns: is_sparse && options.hashes_everything(),
            options,
        }
    }

    /// The edges of each column that is to be cut into bins.
    fn bin_edges(
        &self,
        counted: &CountedRows<'_>,
        cutting: Option<Cutting>,
    ) -> Result<HashMap<usize, Vec<f64>>, DataError> {
        let mut edges = HashMap::new();
        let mut columns = Vec::new();
        for (column, stats) in counted.stats.iter().enumerate() {
            if let Some(chosen) = &counted.plans[column].chosen
                && !chosen.edges.is_empty()
            {
                edges.insert(column, chosen.edges.clone());
            } else if let ValueStats::Numbers(numbers) = &stats.values
                && !numbers.binary
                && self.deviation(numbers).is_some()
                && !self.keeps_its_values(stats.nonzero, numbers)
            {
                columns.push(column);
            }
        }
        if let Some(cutting) = cutting {
            edges.extend(cutting.edges(counted, &columns)?);
        }
        Ok(edges)
    }

    /// Blocks for the column's values, special codes and gaps, where each is of use. It has `edges`
    /// if it is to be cut into bins.
    fn blocks(
        &self,
        name: &str,
        plan: &ColumnPlan,
        stats: &ColumnStats,
        edges: Option<Vec<f64>>,
    ) -> Vec<FeatureBlock> {
        let mut blocks = Vec::new();
        match &stats.values {
            ValueStats::Ignored => return blocks,
            ValueStats::Numbers(numbers) => {
                let block = match edges {
                    Some(edges) => Some(FeatureBlock::Bins {
                        column: name.to_owned(),
                        edges,
                        reading: plan.reading,
                    }),
                    None => self.number_block(name, plan, stats, numbers),
                };
                if self.hashes_other_columns
                    && plan.codes().is_empty()
                    && matches!(block, None | Some(FeatureBlock::Plain { .. }))
                {
                    return blocks;
                }
                blocks.extend(block);
                if !plan.codes().is_empty() {
                    blocks.push(FeatureBlock::Special {
                        column: name.to_owned(),
                        codes: plan.codes().to_vec(),
                        reading: plan.reading,
                    });
                }
            }
            ValueStats::Categories { .. } if plan.kind == ColumnKind::Hashed => {}
            ValueStats::Categories { counts, .. } => {
                let mut values = Vec::new();
                for (value, &count) in counts.iter() {
                    if self.is_common(count) && count < self.rows {
                        values.push(value.to_string());
                    }
                }
                values.sort_unstable();
                if let Some(chosen) = &plan.chosen
                    && !chosen.groups.is_empty()
                {
                    values.retain(|value| !chosen.grouped.contains(value));
                    blocks.push(FeatureBlock::Groups {
                        column: name.to_owned(),
                        groups: chosen.groups.clone(),
                    });
                }
                // Even with no values the block stays, so that a stream can add some.
                blocks.push(FeatureBlock::Categories {
                    column: name.to_owned(),
                    values,
                });
            }
        }
        if 0 < stats.missing && stats.missing < self.rows {
            blocks.push(FeatureBlock::Missing {
                column: name.to_owned(),
            });
        }
        blocks
    }

    fn is_common(&self, count: usize) -> bool {
        count >= self.options.min_count as usize
    }

    /// `None` for a column that is constant.
    fn deviation(&self, numbers: &NumberStats) -> Option<f64> {
        // Gaps take the mean, so they add rows but no spread.
        let deviation = (numbers.squares / self.rows as f64).sqrt();
        let varies = numbers.min < numbers.max && deviation.is_normal();
        varies.then_some(deviation)
    }

    fn keeps_its_values(&self, nonzero: usize, numbers: &NumberStats) -> bool {
        if self.is_sparse {
            numbers.binary || 2 * nonzero <= self.rows
        } else {
            numbers.binary && self.is_one_hot
        }
    }

    /// `None` for a column that is constant or too rare.
    fn number_block(
        &self,
        name: &str,
        plan: &ColumnPlan,
        stats: &ColumnStats,
        numbers: &NumberStats,
    ) -> Option<FeatureBlock> {
        let deviation = self.deviation(numbers)?;
        let nonzero = stats.nonzero;
        let filled_in = stats.without_amount();
        let column = name.to_owned();
        let reading = plan.reading;
        let clip = plan.clip;
        let mean = numbers.mean;

        if self.keeps_its_values(nonzero, numbers) {
            if !self.is_common(nonzero) {
                return None;
            }
            if filled_in == 0 && clip.is_unbounded() {
                return Some(FeatureBlock::Plain {
                    columns: vec![column],
                });
            }
            // This scales no value, but fills the gaps and clips.
            let scaling = Standardisation {
                mean,
                centre: 0.0,
                scale: 1.0,
                clip,
            };
            return Some(FeatureBlock::Scaled {
                column,
                scaling,
                reading,
            });
        }

        // The intercept absorbs centring, so leaving it out changes no score and keeps the zeros.
        let is_mostly_zeros = (nonzero + filled_in) * MOSTLY_ZEROS <= self.rows;
        let centre = if is_mostly_zeros { 0.0 } else { mean };
        let scaling = Standardisation {
            mean,
            centre,
            scale: deviation,
            clip,
        };
        Some(FeatureBlock::Scaled {
            column,
            scaling,
            reading,
        })
    }
}
