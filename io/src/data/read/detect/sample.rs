//! The first records of a file, as one dialect splits them.

use super::{NumberedLine, commonest, is_comment};
use crate::data::error::{DataError, Location};
use crate::data::problem::TextProblem;
use crate::data::read::fields::{Dialect, Fields};
use crate::data::read::wording::{self, Wording};

pub(super) struct DelimitedSample {
    pub(super) dialect: Dialect,
    /// The commonest number of fields.
    pub(super) width: usize,
    /// Without empty records, rules, and what may close the table.
    pub(super) records: Vec<SampleRecord>,
    /// The first lines of the records that have several fields and nothing in them.
    pub(super) lines_of_gaps: Vec<u64>,
    /// The line of the first rule.
    pub(super) first_rule: Option<u64>,
    /// Why splitting stopped before the last line.
    pub(super) error: Option<DataError>,
}

/// One line, or several that a quoted field joins.
pub(super) struct SampleRecord {
    pub(super) first_line: u64,
    pub(super) last_line: u64,
    pub(super) is_comment: bool,
    pub(super) starts_with_quote: bool,
    pub(super) wording: Option<Wording>,
    pub(super) fields: Fields,
}

impl DelimitedSample {
    /// The lines as records, up to the first that cannot be split.
    pub(super) fn split(lines: &[NumberedLine], dialect: Dialect) -> Self {
        let mut sample = Self {
            dialect,
            width: 0,
            records: Vec::new(),
            lines_of_gaps: Vec::new(),
            first_rule: None,
            error: None,
        };
        let mut fields = Fields::new(dialect);
        let mut first = None;
        let mut problem = None;
        for line in lines {
            let start = *first.get_or_insert(line);
            if let Err(found) = fields.feed(&line.text, dialect.escapes) {
                problem = Some(found);
                break;
            }
            if !fields.is_open() {
                sample.add(start, line, &fields);
                first = None;
            }
        }
        if let Some(start) = first {
            let problem = problem.unwrap_or(TextProblem::OpenQuote);
            sample.error = Some(problem.at(Location::Line(start.number)));
        }
        sample.drop_closing_records();

        // Comments count only where there is nothing else.
        let has_only_comments = sample.records.iter().all(|record| record.is_comment);
        let counted = sample
            .records
            .iter()
            .filter(|record| has_only_comments || !record.is_comment);
        sample.width = commonest(counted.map(|record| record.fields.len())).unwrap_or(0);
        sample
    }

    fn add(&mut self, first: &NumberedLine, last: &NumberedLine, fields: &Fields) {
        if fields.are_all_empty() {
            if fields.len() > 1 {
                self.lines_of_gaps.push(first.number);
            }
        } else if self.is_rule(&first.text, fields) {
            self.first_rule.get_or_insert(first.number);
        } else {
            self.records.push(SampleRecord {
                first_line: first.number,
                last_line: last.number,
                is_comment: is_comment(&first.text),
                starts_with_quote: first.text.starts_with('"'),
                wording: Wording::of(&last.text, fields),
                fields: fields.clone(),
            });
        }
    }

    fn is_rule(&self, line: &str, fields: &Fields) -> bool {
        if !wording::is_rule(line, self.dialect.separator) {
            return false;
        }
        let above = self.records.last().map(|record| record.fields.iter());
        let names: Vec<_> = above.into_iter().flatten().map(String::from).collect();
        !wording::could_be_gaps(fields, &names)
    }

    /// Totals and notes say nothing of the rows, and in a short file they could outnumber them.
    /// Whether they are skipped is not decided here. A header and a row stay, however they are
    /// worded.
    fn drop_closing_records(&mut self) {
        while let [_, second, .., last] = self.records.as_slice() {
            let could_be_row = last.fields.len() == second.fields.len()
                && (last.fields.len() == 1 || !last.fields.get(1).is_empty());
            match last.wording {
                None => break,
                // A name is prose too.
                Some(Wording::Prose) if could_be_row => break,
                Some(_) => self.records.pop(),
            };
        }
    }

    /// The records that have the commonest number of fields.
    pub(super) fn regular_records(&self) -> usize {
        let is_regular = |record: &&SampleRecord| record.fields.len() == self.width;
        self.records.iter().filter(is_regular).count()
    }

    /// How many things are amiss: stray quotes, irregular records, and an error.
    pub(super) fn faults(&self) -> usize {
        let with_stray_quote = self
            .records
            .iter()
            .filter(|record| record.fields.quotes().stray);
        let irregular = self.records.len() - self.regular_records();
        with_stray_quote.count() + irregular + usize::from(self.error.is_some())
    }
}
