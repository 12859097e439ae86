//! Encodes the records of a stream, adding features for what has not been seen before.

use super::apply::Binding;
use super::block::{FeatureBlock, Standardisation};
use super::rule::{Entries, Rule, Unseen, tidy};
use super::{Encoding, TrainedShape};
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_COLUMNS;
use crate::data::problem::DataProblem;
use crate::data::read::Record;
use crate::data::table::TableShape;
use crate::data::value::{Cell, Notation, Reading, date};

impl Encoding {
    /// Encodes one record as `(feature, value)` pairs, sorted by feature.
    ///
    /// A new sparse column, a new category, a column's first gap and the first value of a column that was empty or zero
    /// each get the next free feature; no feature is ever renumbered. Once there are [`MAX_COLUMNS`] features, what is
    /// new is dropped. An error changes nothing.
    pub fn grow(&mut self, record: &Record) -> Result<Vec<(u32, f32)>, DataError> {
        let (mut entries, news) = self
            .encode_known(record)
            .map_err(|error| error.at(Location::Line(record.line)))?;
        for (block, value) in news.into_iter().take(MAX_COLUMNS - self.width) {
            entries.push((self.width as u32, value));
            self.push(block)?;
        }
        tidy(&mut entries);
        Ok(entries)
    }

    /// Finds whatever would stop [`grow`](Self::grow) on a record from `source`.
    pub fn accepts_record(&self, source: &str, record: &Record) -> Result<(), DataError> {
        self.encode_known(record)
            .map(drop)
            .map_err(|error| error.at(Location::Line(record.line)).in_source(source))
    }

    /// The record's entries, and a block of one feature, with its value, for each thing in it that is new.
    fn encode_known(
        &self,
        record: &Record,
    ) -> Result<(Entries, Vec<(FeatureBlock, f32)>), DataError> {
        let (names, cells): (Vec<_>, Vec<_>) = record
            .cells
            .iter()
            .map(|(name, cell)| (name, cell.unless_among(&self.gaps)))
            .unzip();
        let shape = record.cells.shape;
        let notation = record.cells.stated.or(record.cells.usual);
        let targets = self.bind(&names, shape, names.len())?;
        let mut entries = Vec::new();
        let mut news = Vec::new();

        let mut bound: Vec<_> = targets
            .iter()
            .filter_map(|t| {
                if let Binding::Rule(rule) = t {
                    Some(*rule)
                } else {
                    None
                }
            })
            .collect();
        bound.sort_unstable();
        let absent = self
            .eager
            .iter()
            .filter(|&rule| shape == TableShape::Sparse && bound.binary_search(rule).is_err());
        let zeros = absent.map(|&rule| (Binding::Rule(rule), (self.rule(rule).0, Cell::ZERO)));

        for (target, (name, cell)) in targets
            .into_iter()
            .zip(names.into_iter().zip(cells))
            .chain(zeros)
        {
            let located = |problem: DataProblem| problem.in_column(name);
            match target {
                Binding::Rule(index) => {
                    let (column, rule) = self.rule(index);
                    let block = match rule
                        .encode(column, cell, notation, &mut entries)
                        .map_err(located)?
                    {
                        Unseen::None => continue,
                        Unseen::Gap => FeatureBlock::Missing {
                            column: column.into(),
                        },
                        Unseen::Category => category(column, cell),
                    };
                    news.push((block, 1.0));
                }
                Binding::Bucket(feature) => {
                    Rule::plain(feature)
                        .encode(name, cell, notation, &mut entries)
                        .map_err(located)?;
                }
                Binding::Unknown => news.extend(
                    self.newcomer(name, cell, shape, notation)
                        .map_err(located)?,
                ),
            }
        }
        Ok((entries, news))
    }

    /// The first feature of a column that has none, if the column may have one and the cell calls for it.
    fn newcomer(
        &self,
        name: &str,
        cell: Cell<'_>,
        shape: TableShape,
        notation: Notation,
    ) -> Result<Option<(FeatureBlock, f32)>, DataProblem> {
        if !self.may_join(name)
            || (self.source == TrainedShape::Sparse) != (shape == TableShape::Sparse)
        {
            return Ok(None);
        }
        let column = name.to_owned();
        let reading = Reading::default();
        Ok(match reading.preferring(notation).value(cell) {
            Ok(None | Some(0.0)) => None,
            Ok(Some(value)) if shape == TableShape::Sparse => Some((
                FeatureBlock::Plain {
                    columns: vec![column],
                },
                value as f32,
            )),
            // The first value is all that there is to scale by.
            Ok(Some(value)) => {
                let scaling = Standardisation {
                    mean: 0.0,
                    centre: 0.0,
                    scale: value.abs().max(1.0),
                };
                Some((
                    FeatureBlock::Scaled {
                        column,
                        scaling,
                        reading,
                    },
                    (value / scaling.scale) as f32,
                ))
            }
            Err(DataProblem::Unparsable { .. }) if date::parse_both(&cell.text()) != [None; 2] => {
                None
            }
            Err(DataProblem::Unparsable { .. }) => Some((category(name, cell), 1.0)),
            Err(problem) => return Err(problem),
        })
    }

    fn may_join(&self, name: &str) -> bool {
        match &self.source {
            TrainedShape::Sparse => !self.ignored.contains(name),
            TrainedShape::Named { dormant } => dormant.contains(name),
            TrainedShape::Unnamed { .. } => false,
        }
    }
}

fn category(column: &str, cell: Cell<'_>) -> FeatureBlock {
    FeatureBlock::Categories {
        column: column.into(),
        values: cell.category().map(String::from).into_iter().collect(),
    }
}
