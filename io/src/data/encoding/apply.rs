//! Encodes the rows of a table, whose columns may be in any order.

use std::collections::HashMap;

use sprs::CsMatI;

use super::rule::{Entries, Rule, Unseen, tidy};
use super::{Encoding, TrainedShape};
use crate::data::error::DataError;
use crate::data::names::{counted, folded, listed, quoted};
use crate::data::problem::DataProblem;
use crate::data::table::{Table, TableShape};
use crate::data::value::{Cell, Notation};
use crate::diagnostic::Diagnostic;

/// What a table's column is to an encoding.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binding {
    Rule(usize),
    /// Hashed into this feature.
    Bucket(u32),
    Unknown,
}

impl Encoding {
    /// The features of the given rows, in that order, as a CSR matrix. Unknown columns and categories are dropped.
    pub fn apply(&self, table: &Table, rows: &[u32]) -> Result<CsMatI<f32, u32, usize>, DataError> {
        let mut encoder = RowEncoder::new(self, table)?;
        let mut starts = vec![0];
        let mut features = Vec::new();
        let mut values = Vec::new();
        for &row in rows {
            for &(feature, value) in encoder.row(table.checked_row(row)?)? {
                features.push(feature);
                values.push(value);
            }
            starts.push(features.len());
        }
        Ok(CsMatI::new(
            (rows.len(), self.width),
            starts,
            features,
            values,
        ))
    }

    /// Finds whatever would stop [`apply`](Self::apply) on any rows, and returns warnings.
    pub fn accepts(&self, table: &Table) -> Result<Vec<Diagnostic>, DataError> {
        let mut encoder = RowEncoder::new(self, table)?;
        (0..table.rows()).try_for_each(|row| encoder.row(row).map(drop))?;

        let mut warnings = Vec::new();
        let unknown = table
            .columns
            .iter()
            .zip(&encoder.targets)
            .filter(|(_, target)| **target == Binding::Unknown);
        let was_seen = |name: &String| {
            self.ignored.contains(name)
                || matches!(&self.source, TrainedShape::Named { dormant } if dormant.contains(name))
        };
        let unknown: Vec<_> = unknown
            .map(|(name, _)| name)
            .filter(|&name| !was_seen(name))
            .collect();
        if !unknown.is_empty() {
            warnings.push(format!(
                "the model does not use {}: {}",
                counted(unknown.len(), "column"),
                listed(unknown)
            ));
        }
        let novel = self
            .rules
            .iter()
            .zip(&encoder.novelties)
            .filter(|((_, rule), _)| rule.has_features());
        let described = novel.flat_map(|((name, _), &[gaps, categories])| {
            let describe = |rows, what| {
                (rows > 0)
                    .then(|| format!("{}: {} with {what}", quoted(name), counted(rows, "row")))
            };
            [
                describe(gaps, "a gap, where training saw none"),
                describe(categories, "a category that the model lacks"),
            ]
        });
        warnings.extend(described.flatten().take(16));
        Ok(warnings.into_iter().map(Diagnostic::new).collect())
    }

    /// Matches columns to rules. `fields` counts the id and the label too.
    pub(super) fn bind(
        &self,
        columns: &[&str],
        shape: TableShape,
        fields: usize,
    ) -> Result<Vec<Binding>, DataProblem> {
        let columns = match &self.source {
            // Without a header, columns move when the label is left out.
            TrainedShape::Unnamed {
                fields: trained,
                columns: names,
                ..
            } if shape == TableShape::Unnamed => {
                match (names.len() == columns.len(), *trained == fields) {
                    (true, _) => names.iter().map(String::as_str).collect(),
                    (false, true) => columns.to_vec(),
                    _ => {
                        return Err(DataProblem::UnnamedCount {
                            found: columns.len(),
                            expected: names.len(),
                        });
                    }
                }
            }
            _ => columns.to_vec(),
        };
        let target = |name: &&str| match (self.rules.get_index_of(*name), self.overflow) {
            (Some(rule), _) => Binding::Rule(rule),
            (None, Some(buckets)) if !self.ignored.contains(*name) => {
                Binding::Bucket(buckets.feature(name, ""))
            }
            (None, _) => Binding::Unknown,
        };
        let mut targets: Vec<_> = columns.iter().map(target).collect();
        if shape != TableShape::Sparse && self.source != TrainedShape::Sparse {
            self.bind_the_rest(&columns, &mut targets)?;
        }
        Ok(targets)
    }

    /// Looks for the rules' remaining columns under other spellings, and fails if one is not there.
    fn bind_the_rest(&self, columns: &[&str], targets: &mut [Binding]) -> Result<(), DataProblem> {
        let mut bound = vec![false; self.rules.len()];
        let mut spare = HashMap::new();
        for (column, target) in targets.iter().enumerate() {
            match *target {
                Binding::Rule(rule) => bound[rule] = true,
                _ => drop(spare.entry(folded(columns[column])).or_insert(column)),
            }
        }
        let mut absent = Vec::new();
        for (index, (name, rule)) in self
            .rules
            .iter()
            .enumerate()
            .filter(|&(index, _)| !bound[index])
        {
            match spare.remove(&folded(name)) {
                Some(column) => targets[column] = Binding::Rule(index),
                None if rule.has_features() => absent.push(name),
                None => {}
            }
        }
        if absent.is_empty() {
            Ok(())
        } else {
            Err(DataProblem::AbsentColumns {
                missing: listed(absent),
                present: listed(columns),
            })
        }
    }
}

struct RowEncoder<'a> {
    encoding: &'a Encoding,
    table: &'a Table,
    targets: Vec<Binding>,
    /// What a cell that the table does not store stands for, and the rules that make something of it.
    unstored: (Cell<'a>, Vec<usize>),
    /// For each rule, the turn in which it last had a cell.
    turns: Vec<usize>,
    turn: usize,
    /// For each rule, the rows with a gap and the rows with a category that have no feature.
    novelties: Vec<[usize; 2]>,
    entries: Entries,
}

impl<'a> RowEncoder<'a> {
    fn new(encoding: &'a Encoding, table: &'a Table) -> Result<Self, DataError> {
        let columns = table.columns.iter().map(String::as_str).collect::<Vec<_>>();
        let shape = table.origin.shape;
        let targets = encoding
            .bind(&columns, shape, table.origin.fields.len())
            .map_err(|p| table.error(p))?;
        let trained_sparse = encoding.source == TrainedShape::Sparse;
        let shares_nothing =
            !encoding.rules.is_empty() && !targets.iter().any(|t| matches!(t, Binding::Rule(_)));
        if trained_sparse != (shape == TableShape::Sparse) && shares_nothing {
            return Err(table.error(DataProblem::OtherShape {
                trained: if trained_sparse { "sparse" } else { "tabular" },
            }));
        }
        let rules = encoding.rules.len();
        let unstored = match Cell::ZERO.unless_among(&encoding.gaps) {
            Cell::Missing if shape != TableShape::Sparse => (Cell::Missing, (0..rules).collect()),
            _ => (Cell::ZERO, encoding.eager.clone()),
        };
        Ok(Self {
            encoding,
            table,
            targets,
            unstored,
            turns: vec![0; rules],
            turn: 0,
            novelties: vec![[0; 2]; rules],
            entries: Vec::new(),
        })
    }

    fn row(&mut self, row: usize) -> Result<&[(u32, f32)], DataError> {
        let encoding = self.encoding;
        let table = self.table;
        self.entries.clear();
        self.turn += 1;
        for (column, cell) in table.cells.row(row) {
            let name = &table.columns[column];
            let notation = table.types[column].notation;
            let cell = cell.unless_among(&encoding.gaps);
            let encoded = match self.targets[column] {
                Binding::Rule(rule) => self.cell(rule, cell, notation),
                Binding::Bucket(feature) => Rule::plain(feature)
                    .encode(name, cell, notation, &mut self.entries)
                    .map(drop),
                Binding::Unknown => Ok(()),
            };
            encoded.map_err(|problem| table.error_at(row, name, problem))?;
        }
        for at in 0..self.unstored.1.len() {
            let rule = self.unstored.1[at];
            if self.turns[rule] != self.turn {
                let zero = self.cell(rule, self.unstored.0, Notation::default());
                zero.map_err(|problem| table.error_at(row, encoding.rule(rule).0, problem))?;
            }
        }
        tidy(&mut self.entries);
        Ok(&self.entries)
    }

    fn cell(
        &mut self,
        index: usize,
        cell: Cell<'_>,
        notation: Notation,
    ) -> Result<(), DataProblem> {
        let (name, rule) = self.encoding.rule(index);
        self.turns[index] = self.turn;
        match rule.encode(name, cell, notation, &mut self.entries)? {
            Unseen::None => {}
            Unseen::Gap => self.novelties[index][0] += 1,
            Unseen::Category => self.novelties[index][1] += 1,
        }
        Ok(())
    }
}
