//! Encodes the records of a stream, adding features for what has not been seen before.

use super::bind::Binding;
use super::block::{FeatureBlock, Standardisation};
use super::bounds::Bounds;
use super::rule::{Entries, Rule, Unseen, sort_and_merge};
use super::{Encoding, TrainedShape};
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_COLUMNS;
use crate::data::problem::DataProblem;
use crate::data::read::Record;
use crate::data::table::TableShape;
use crate::data::value::{Cell, Notation, Reading, date};

/// A record under the encoding as it stands.
#[derive(Default)]
struct EncodedRecord {
    entries: Entries,
    new_features: Vec<NewFeature>,
}

/// A feature that a record calls for, and its value in that record.
struct NewFeature {
    /// A block of width 1.
    block: FeatureBlock,
    value: f32,
}

impl NewFeature {
    fn for_gap(column: &str) -> Self {
        let block = FeatureBlock::Missing {
            column: column.into(),
        };
        Self { block, value: 1.0 }
    }

    fn for_category(column: &str, cell: Cell<'_>) -> Self {
        let category = cell.category().map(String::from);
        let block = FeatureBlock::Categories {
            column: column.into(),
            values: Vec::from_iter(category),
        };
        Self { block, value: 1.0 }
    }

    fn for_number(column: &str, value: f64, shape: TableShape) -> Self {
        if shape == TableShape::Sparse {
            let block = FeatureBlock::Plain {
                columns: vec![column.into()],
            };
            return Self {
                block,
                value: value as f32,
            };
        }
        // The first value is all that there is to scale by.
        let scale = value.abs().max(1.0);
        let block = FeatureBlock::Scaled {
            column: column.into(),
            scaling: Standardisation {
                mean: 0.0,
                centre: 0.0,
                scale,
                clip: Bounds::default(),
            },
            reading: Reading::default(),
        };
        Self {
            block,
            value: (value / scale) as f32,
        }
    }
}

impl Encoding {
    /// Encodes one record as `(feature, value)` pairs, sorted by feature.
    ///
    /// A new sparse column, a new category, a column's first gap and the first value of a column
    /// that was empty or zero each get the next free feature; no feature is ever renumbered. Once
    /// there are [`MAX_COLUMNS`] features, what is new is dropped. An error changes nothing.
    pub fn grow(&mut self, record: &Record) -> Result<Vec<(u32, f32)>, DataError> {
        let encoded = self
            .encode_record(record)
            .map_err(|error| error.at(Location::Line(record.line)))?;
        let mut entries = encoded.entries;
        let room = MAX_COLUMNS - self.width;
        for feature in encoded.new_features.into_iter().take(room) {
            entries.push((self.width as u32, feature.value));
            self.push(feature.block)?;
        }
        sort_and_merge(&mut entries);
        Ok(entries)
    }

    /// Finds whatever would stop [`grow`](Self::grow) on a record from `source`.
    pub fn accepts_record(&self, source: &str, record: &Record) -> Result<(), DataError> {
        match self.encode_record(record) {
            Ok(_) => Ok(()),
            Err(error) => Err(error.at(Location::Line(record.line)).in_source(source)),
        }
    }

    /// Encodes one row of named cells, and drops whatever has no feature. A model that was trained on
    /// a table needs all its columns.
    pub(in crate::data) fn encode_named(
        &self,
        names: &[&str],
        cells: &[Cell<'_>],
    ) -> Result<Vec<(u32, f32)>, DataError> {
        let shape = match self.shape {
            TrainedShape::Sparse => TableShape::Sparse,
            TrainedShape::Named { .. } | TrainedShape::Unnamed { .. } => TableShape::Named,
        };
        let encoded = self.encode_cells(names, cells, shape, Notation::default())?;
        let mut entries = encoded.entries;
        sort_and_merge(&mut entries);
        Ok(entries)
    }

    fn encode_record(&self, record: &Record) -> Result<EncodedRecord, DataError> {
        let (names, cells): (Vec<_>, Vec<_>) = record.cells.iter().unzip();
        let notation = record.cells.stated.or(record.cells.usual);
        self.encode_cells(&names, &cells, record.cells.shape, notation)
    }

    fn encode_cells(
        &self,
        names: &[&str],
        cells: &[Cell<'_>],
        shape: TableShape,
        notation: Notation,
    ) -> Result<EncodedRecord, DataError> {
        let bindings = self.bind(names, shape, names.len())?;
        let gaps = self.gaps_of(names, &bindings);

        let mut encoded = EncodedRecord::default();
        for (column, &name) in names.iter().enumerate() {
            let cell = cells[column].or_gap(gaps.of(column));
            let locate = |problem: DataProblem| problem.in_column(name);
            match bindings[column] {
                Binding::Rule(rule) => self
                    .apply_rule(rule, cell, notation, &mut encoded)
                    .map_err(locate)?,
                Binding::Bucket(feature) => {
                    Rule::plain(feature)
                        .encode(name, cell, notation, &mut encoded.entries)
                        .map_err(locate)?;
                }
                Binding::Unknown => {
                    let feature = self
                        .first_feature(name, cell, shape, notation)
                        .map_err(locate)?;
                    encoded.new_features.extend(feature);
                }
            }
        }
        if shape == TableShape::Sparse {
            self.add_absent_zeros(&bindings, notation, &mut encoded)?;
        }
        Ok(encoded)
    }

    /// A sparse record leaves out its zeros, but some rules make a feature of one.
    fn add_absent_zeros(
        &self,
        bindings: &[Binding],
        notation: Notation,
        encoded: &mut EncodedRecord,
    ) -> Result<(), DataError> {
        let mut present = Vec::new();
        for binding in bindings {
            if let Binding::Rule(rule) = *binding {
                present.push(rule);
            }
        }
        present.sort_unstable();
        for &rule in &self.rules_for_zero {
            if present.binary_search(&rule).is_err() {
                let (name, _) = self.rule(rule);
                self.apply_rule(rule, Cell::ZERO, notation, encoded)
                    .map_err(|problem| problem.in_column(name))?;
            }
        }
        Ok(())
    }

    fn apply_rule(
        &self,
        rule_index: usize,
        cell: Cell<'_>,
        notation: Notation,
        encoded: &mut EncodedRecord,
    ) -> Result<(), DataProblem> {
        let (column, rule) = self.rule(rule_index);
        let feature = match rule.encode(column, cell, notation, &mut encoded.entries)? {
            None => return Ok(()),
            Some(Unseen::Gap) => NewFeature::for_gap(column),
            Some(Unseen::Category) => NewFeature::for_category(column, cell),
        };
        encoded.new_features.push(feature);
        Ok(())
    }

    /// The first feature of a column that has none, if the column may have one and the cell calls
    /// for it.
    fn first_feature(
        &self,
        name: &str,
        cell: Cell<'_>,
        shape: TableShape,
        notation: Notation,
    ) -> Result<Option<NewFeature>, DataProblem> {
        if !self.may_join(name, shape) {
            return Ok(None);
        }
        match Reading::default().preferring(notation).value(cell) {
            Ok(None | Some(0.0)) => Ok(None),
            Ok(Some(value)) => Ok(Some(NewFeature::for_number(name, value, shape))),
            Err(DataProblem::Unparsable { .. }) => {
                // One date gives nothing to scale by, and every later one would be a new category.
                let is_date = date::candidates(&cell.text()).any().is_some();
                Ok(if is_date {
                    None
                } else {
                    Some(NewFeature::for_category(name, cell))
                })
            }
            Err(problem) => Err(problem),
        }
    }

    fn may_join(&self, name: &str, shape: TableShape) -> bool {
        let is_sparse = shape == TableShape::Sparse;
        match &self.shape {
            TrainedShape::Sparse => is_sparse && !self.ignored.contains(name),
            TrainedShape::Named { dormant } => !is_sparse && dormant.contains(name),
            TrainedShape::Unnamed { .. } => false,
        }
    }
}
