//! Encodes the rows of a table.

use std::sync::Arc;

use sprs::CsMatI;

use super::bind::Binding;
use super::centred::CentredColumns;
use super::respelling::earlier_spellings;
use super::rule::{Entries, Rule, Transform, Unseen, sort_and_merge};
use super::{Encoding, TrainedShape};
use crate::data::error::DataError;
use crate::data::problem::DataProblem;
use crate::data::quote::{counted, listed, quoted};
use crate::data::table::{Table, TableShape};
use crate::data::value::{Cell, ColumnGaps, CompactCell, Notation, Spelling};
use crate::diagnostic::Diagnostic;

/// The most warnings of gaps and categories that training did not see.
const MAX_UNSEEN_WARNINGS: usize = 16;

/// The first rows may be unlike the rest, so room is made on their word for at most this many
/// entries.
const MAX_FORESEEN_ENTRIES: usize = 1 << 20;

impl Encoding {
    /// The features of the given rows, in that order, as a CSR matrix. Unknown columns and
    /// categories are dropped.
    pub fn apply(&self, table: &Table, rows: &[u32]) -> Result<CsMatI<f32, u32, usize>, DataError> {
        let mut encoder = RowEncoder::new(self, table)?;
        let mut starts = Vec::with_capacity(rows.len() + 1);
        starts.push(0);
        let mut features = Vec::new();
        let mut values = Vec::new();
        for &row in rows {
            let entries = encoder.encode_row(table.checked_row(row)?)?;
            let needed = features.len() + entries.len();
            if needed > features.capacity() {
                let room = capacity_for(needed, starts.len(), rows.len()) - features.len();
                features.reserve_exact(room);
                values.reserve_exact(room);
            }
            features.extend(entries.iter().map(|&(feature, _)| feature));
            values.extend(entries.iter().map(|&(_, value)| value));
            starts.push(features.len());
        }
        let shape = (rows.len(), self.width);
        Ok(CsMatI::new(shape, starts, features, values))
    }

    /// Finds whatever would stop [`apply`](Self::apply) on any rows, and returns warnings.
    pub fn accepts(&self, table: &Table) -> Result<Vec<Diagnostic>, DataError> {
        let mut encoder = RowEncoder::new(self, table)?;
        for row in 0..table.rows() {
            encoder.encode_row(row)?;
        }
        let mut warnings = Vec::new();
        warnings.extend(encoder.warning_of_new_columns());
        warnings.extend(encoder.warnings_of_unseen_values());
        Ok(warnings)
    }

    /// Whether training saw a column, and gave it no rule.
    fn left_out(&self, name: &str) -> bool {
        let is_dormant =
            matches!(&self.shape, TrainedShape::Named { dormant } if dormant.contains(name));
        is_dormant || self.ignored.contains(name)
    }
}

/// The room for the entries of all `rows`, when the first few that are `done` have `needed` so
/// many. Doubling would copy a dense matrix several times, and leave up to half of its room unused.
fn capacity_for(needed: usize, done: usize, rows: usize) -> usize {
    let foreseen = (needed as f64 * rows as f64 / done as f64) as usize;
    let trusted = foreseen.min(MAX_FORESEEN_ENTRIES.max(2 * needed));
    // The margin makes growth geometric, even if every forecast falls short.
    trusted.max(needed) + trusted / 16
}

/// How many rows held something in one column that has no feature.
#[derive(Clone, Copy, Default)]
struct UnseenCounts {
    gaps: usize,
    categories: usize,
}

/// A table stores no zeros, but some rules make a feature of one. So after a row's stored cells,
/// each such rule that has had no cell is given one.
pub(super) struct RowEncoder<'a> {
    encoding: &'a Encoding,
    table: &'a Table,
    bindings: Arc<[Binding]>,
    gaps: ColumnGaps,
    /// The rules that make something of a cell that is not stored, except those of `centred`. Each
    /// has that cell: zero, or a gap if the user declared 0 to be one.
    unstored: Vec<(usize, Cell<'a>)>,
    /// How many rows have been begun. A row may be encoded twice, so its index would not do.
    rows_begun: usize,
    /// For each rule, what `rows_begun` was when it last had a cell.
    last_used: Vec<usize>,
    /// For each rule.
    unseen: Vec<UnseenCounts>,
    centred: CentredColumns,
    /// What the rules have made of the row in hand.
    entries: Entries,
    /// Those and the entries of `centred`.
    all_entries: Entries,
}

impl<'a> RowEncoder<'a> {
    pub(super) fn new(encoding: &'a Encoding, table: &'a Table) -> Result<Self, DataError> {
        let bindings = encoding.bind_table(table)?;
        let rules = encoding.rules.len();
        let is_sparse = table.origin.shape == TableShape::Sparse;
        let was_sparse = encoding.shape == TrainedShape::Sparse;
        let shares_a_column = bindings
            .iter()
            .any(|binding| matches!(binding, Binding::Rule(_)));
        if is_sparse != was_sparse && rules > 0 && !shares_a_column {
            let trained = if was_sparse { "sparse" } else { "tabular" };
            return Err(table.error(DataProblem::OtherShape { trained }));
        }

        let gaps = encoding.gaps_of(&table.columns, &bindings);
        let mut zero_is_gap = vec![false; rules];
        for (column, binding) in bindings.iter().enumerate() {
            if let Binding::Rule(rule) = *binding {
                zero_is_gap[rule] = !is_sparse && gaps.of(column).matches(Cell::ZERO);
            }
        }
        let mut rules_for_zero = encoding.rules_for_zero.clone();
        rules_for_zero.retain(|&rule| !zero_is_gap[rule]);
        let (centred, rules_for_zero) = if is_sparse {
            // It may have very many columns, and few of them are centred.
            (CentredColumns::default(), rules_for_zero)
        } else {
            CentredColumns::new(encoding, table, &bindings, &rules_for_zero)
        };
        let zeros = rules_for_zero.into_iter().map(|rule| (rule, Cell::ZERO));
        let rules_for_gap = (0..rules).filter(|&rule| zero_is_gap[rule]);
        let unstored = zeros
            .chain(rules_for_gap.map(|rule| (rule, Cell::Missing)))
            .collect();
        Ok(Self {
            encoding,
            table,
            bindings,
            gaps,
            unstored,
            rows_begun: 0,
            last_used: vec![0; rules],
            unseen: vec![UnseenCounts::default(); rules],
            centred,
            entries: Vec::new(),
            all_entries: Vec::new(),
        })
    }

    pub(super) fn encode_row(&mut self, row: usize) -> Result<&[(u32, f32)], DataError> {
        let encoding = self.encoding;
        let table = self.table;
        self.entries.clear();
        self.centred.begin_row();
        self.rows_begun += 1;
        let mut cells = table.cells.row(row);
        while let Some((column, cell)) = self.centred.take_until_other(&mut cells, &self.gaps) {
            self.encode_stored(column, cell)
                .map_err(|problem| table.error_at(row, &table.columns[column], problem))?;
        }
        for index in 0..self.unstored.len() {
            let (rule, cell) = self.unstored[index];
            if self.last_used[rule] != self.rows_begun {
                let cell = CompactCell::Other(cell);
                self.encode_cell(rule, cell, Notation::default())
                    .map_err(|problem| {
                        let (name, _) = encoding.rule(rule);
                        table.error_at(row, name, problem)
                    })?;
            }
        }
        sort_and_merge(&mut self.entries);
        self.centred.end_row(&self.entries, &mut self.all_entries);
        Ok(&self.all_entries)
    }

    #[inline(always)]
    fn encode_stored(&mut self, column: usize, cell: CompactCell<'_>) -> Result<(), DataProblem> {
        let notation = self.table.types[column].notation;
        match self.bindings[column] {
            Binding::Rule(rule) => self.encode_cell(rule, cell, notation)?,
            Binding::Bucket(feature) => {
                let name = &self.table.columns[column];
                let mut room = Spelling::default();
                let cell = cell.expand(&mut room);
                Rule::plain(feature).encode(name, cell, notation, &mut self.entries)?;
            }
            Binding::Unknown => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn encode_cell(
        &mut self,
        rule_index: usize,
        cell: CompactCell<'_>,
        notation: Notation,
    ) -> Result<(), DataProblem> {
        let (_, rule) = self.encoding.rule(rule_index);
        self.last_used[rule_index] = self.rows_begun;
        if let Some(entry) = rule.plain_entry(cell, notation) {
            self.entries.push(entry);
            return Ok(());
        }
        self.encode_expanded(rule_index, cell.expand(&mut Spelling::default()), notation)
    }

    fn encode_expanded(
        &mut self,
        rule_index: usize,
        cell: Cell<'_>,
        notation: Notation,
    ) -> Result<(), DataProblem> {
        let (name, rule) = self.encoding.rule(rule_index);
        match rule.encode(name, cell, notation, &mut self.entries)? {
            None => {}
            Some(Unseen::Gap) => self.unseen[rule_index].gaps += 1,
            Some(Unseen::Category) => match self.respelt_category(rule, cell) {
                Some(feature) => self.entries.push((feature, 1.0)),
                None => self.unseen[rule_index].categories += 1,
            },
        }
        Ok(())
    }

    /// The feature of a Parquet file's category under an earlier spelling.
    fn respelt_category(&self, rule: &Rule, cell: Cell<'_>) -> Option<u32> {
        let Transform::Categories(features) = &rule.transform else {
            return None;
        };
        if !self.table.origin.is_parquet {
            return None;
        }
        let spellings = earlier_spellings(&cell.text());
        spellings
            .iter()
            .find_map(|text| features.get(text).copied())
    }

    fn warning_of_new_columns(&self) -> Option<Diagnostic> {
        let mut new = Vec::new();
        for (name, &binding) in self.table.columns.iter().zip(&*self.bindings) {
            if binding == Binding::Unknown && !self.encoding.left_out(name) {
                new.push(name);
            }
        }
        if new.is_empty() {
            return None;
        }
        let count = counted(new.len(), "column");
        let problem = format!("the model does not use {count}: {}", listed(new));
        Some(Diagnostic::new(problem))
    }

    fn warnings_of_unseen_values(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for ((name, rule), unseen) in self.encoding.rules.iter().zip(&self.unseen) {
            let findings = [
                (unseen.gaps, "a gap, where training saw none"),
                (unseen.categories, "a category that the model lacks"),
            ];
            for (rows, what) in findings {
                if rows > 0 && rule.has_features() && warnings.len() < MAX_UNSEEN_WARNINGS {
                    let problem = format!("{}: {} with {what}", quoted(name), counted(rows, "row"));
                    warnings.push(Diagnostic::new(problem));
                }
            }
        }
        warnings
    }
}
