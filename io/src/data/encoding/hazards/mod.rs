//! Warnings of columns that would be read as written, and ruin a model.

mod leak;
mod outliers;
mod report;
mod tail;

use super::fit::Analysis;
use super::plan::ColumnKind;
use super::sample::{self, ColumnSample, View};
use crate::data::value::ColumnGaps;
use crate::diagnostic::Diagnostic;

/// A column that is non-zero in fewer rows than this shows too little to judge.
const MIN_VALUES: usize = 8;
/// The most warnings of each kind. One more counts the rest.
const MAX_PER_KIND: usize = 16;

impl Analysis<'_> {
    /// The hazards first, and then the lesser [`warnings`](Self::warnings). It is for an analysis of
    /// the whole table.
    pub(in crate::data) fn all_warnings(&self) -> Vec<Diagnostic> {
        let columns = self.columns_to_examine();
        let mut warnings = first_few(outliers::warnings(self, &columns));
        warnings.extend(first_few(leak::warnings(self, &columns)));
        warnings.extend(first_few(self.warnings_of_unused_choices()));
        warnings.extend(self.warnings());
        warnings
    }

    /// The columns that give features, and that a sample would show enough of.
    fn columns_to_examine(&self) -> Vec<(usize, View)> {
        let rows = self.table.rows();
        let sampled = sample::size_for(self.table).min(rows);
        let mut columns = Vec::new();
        for column in self.table.column_order() {
            let plan = &self.plans[column];
            let stats = &self.stats[column];
            let view = match plan.kind {
                ColumnKind::Number | ColumnKind::Date => View::Numbers(plan.reading),
                ColumnKind::Category | ColumnKind::Hashed => View::Categories,
                ColumnKind::Ignored => continue,
            };
            // A copy of a rare label is itself rare, so a table with labels has all its columns seen.
            let is_common = (stats.nonzero + stats.missing) * sampled >= MIN_VALUES * rows;
            if stats.nonzero >= MIN_VALUES && (is_common || self.table.labels().is_some()) {
                columns.push((column, view));
            }
        }
        columns
    }

    fn observe(&self, rows: &[u32], columns: &[(usize, View)]) -> Vec<ColumnSample> {
        sample::observe(self.table, rows, columns, &ColumnGaps::new(&[]))
    }
}

fn first_few(mut warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
    if warnings.len() > MAX_PER_KIND {
        let more = warnings.split_off(MAX_PER_KIND).len();
        warnings.push(Diagnostic::new(format!("and {more} more of that kind")));
    }
    warnings
}
