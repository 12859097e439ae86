//! Encodes the records of a stream, adding features for what has not been seen before.

use super::apply::Target;
use super::block::Block;
use super::rule::{Entries, Novelty, Rule, tidy};
use super::{Encoding, Source};
use crate::data::error::{DataError, Place, Problem};
use crate::data::limits::MAX_COLUMNS;
use crate::data::read::Record;
use crate::data::table::Shape;
use crate::data::value::{Cell, Reading};

impl Encoding {
    /// Encodes one record as `(feature, value)` pairs, sorted by feature.
    ///
    /// A new sparse column, a new category and a column's first gap each get the next free feature; no feature is ever
    /// renumbered. Once there are [`MAX_COLUMNS`] features, what is new is dropped. An error changes nothing.
    pub fn grow(&mut self, record: &Record) -> Result<Vec<(u32, f32)>, DataError> {
        let (mut entries, news) = self.encode_known(record).map_err(|error| error.at(Place::Line(record.line)))?;
        for (block, value) in news.into_iter().take(MAX_COLUMNS - self.width) {
            entries.push((self.width as u32, value));
            self.push(block)?;
        }
        tidy(&mut entries);
        Ok(entries)
    }

    /// The record's entries, and a block of one feature, with its value, for each thing in it that is new.
    fn encode_known(&self, record: &Record) -> Result<(Entries, Vec<(Block, f32)>), DataError> {
        let (names, cells): (Vec<_>, Vec<_>) = record.cells.iter().unzip();
        let (shape, notation) = (record.cells.shape, record.cells.stated.or(record.cells.usual));
        let targets = self.bind(&names, shape, names.len())?;
        let (mut entries, mut news) = (Vec::new(), Vec::new());

        let mut bound: Vec<_> =
            targets.iter().filter_map(|t| if let Target::Rule(rule) = t { Some(*rule) } else { None }).collect();
        bound.sort_unstable();
        let absent = self.eager.iter().filter(|&rule| shape == Shape::Sparse && bound.binary_search(rule).is_err());
        let zeros = absent.map(|&rule| (Target::Rule(rule), (self.rule(rule).0, Cell::ZERO)));

        for (target, (name, cell)) in targets.into_iter().zip(names.into_iter().zip(cells)).chain(zeros) {
            let located = |problem: Problem| problem.in_column(name);
            match target {
                Target::Rule(index) => {
                    let (column, rule) = self.rule(index);
                    let block = match rule.encode(column, cell, notation, &mut entries).map_err(located)? {
                        Novelty::None => continue,
                        Novelty::Gap => Block::Missing { column: column.into() },
                        Novelty::Category => Block::Categories {
                            column: column.into(),
                            values: Vec::from_iter(cell.category().map(String::from)),
                        },
                    };
                    news.push((block, 1.0));
                }
                Target::Bucket(feature) => {
                    Rule::plain(feature).encode(name, cell, notation, &mut entries).map_err(located)?;
                }
                Target::Unknown if self.admits(name, cell, shape) => {
                    let value = Reading::default().value(cell).map_err(located)?.filter(|&value| value != 0.0);
                    news.extend(value.map(|value| (Block::Plain { columns: vec![name.into()] }, value as f32)));
                }
                Target::Unknown => {}
            }
        }
        Ok((entries, news))
    }

    /// Whether a column that has no feature may get one. In an ordinary table nothing would say how to scale it.
    fn admits(&self, name: &str, cell: Cell<'_>, shape: Shape) -> bool {
        !self.ignored.contains(name)
            && match self.source {
                Source::Sparse => shape == Shape::Sparse,
                Source::Named { wide } => wide && cell == Cell::Number(1.0),
                Source::Unnamed { .. } => false,
            }
    }
}
