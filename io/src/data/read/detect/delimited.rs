//! Finds the separator of a delimited file, by splitting its first lines under each candidate.

use super::header::TableStart;
use super::{Layout, NumberedLine, Syntax, commonest, is_comment};
use crate::data::error::{DataError, Location};
use crate::data::options::ReadOptions;
use crate::data::problem::TextProblem;
use crate::data::quote::{counted, quoted};
use crate::data::read::fields::Fields;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// In rising order of precedence: a tab or a semicolon is seldom in a value, and a comma or a blank
/// often is.
const SEPARATORS: [char; 5] = [' ', ',', '|', ';', '\t'];

/// The first records of a file under one separator.
pub(super) struct DelimitedSample {
    separator: char,
    /// The commonest number of fields.
    pub(super) width: usize,
    pub(super) records: Vec<SampleRecord>,
    /// Why splitting stopped before the last line.
    error: Option<DataError>,
}

/// One line, or several that a quoted field joins.
pub(super) struct SampleRecord {
    first_line: u64,
    last_line: u64,
    pub(super) is_comment: bool,
    pub(super) fields: Fields,
}

/// How well a separator suits a file. Each field outweighs all those after it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SeparatorRank {
    finds_requested_columns: bool,
    /// A blank separates fields only where nothing else does.
    splits_and_is_no_blank: bool,
    /// It gives three records in four the same number of fields, and more than one.
    splits_evenly: bool,
    /// A single column counts as comma-separated.
    is_comma_in_single_column: bool,
    /// The records in a thousand that have the commonest number of fields.
    evenness: usize,
}

/// `None` if there are only comments.
pub(super) fn layout(
    lines: &[NumberedLine],
    stated: Option<char>,
    options: &ReadOptions,
) -> Result<Option<Layout>, DataError> {
    let sample = match stated {
        Some(separator) => DelimitedSample::split(lines, separator),
        None => SEPARATORS
            .into_iter()
            .map(|separator| DelimitedSample::split(lines, separator))
            .max_by_key(|sample| sample.rank(options))
            .expect("there are separators to try"),
    };
    let Some(start) = sample.table_start(options) else {
        return match sample.error {
            Some(error) => Err(error),
            None => Ok(None),
        };
    };

    let record = &sample.records[start.record];
    let mut layout = Layout {
        syntax: Syntax::Delimited(sample.separator),
        header: None,
        width: sample.width,
        preamble: record.first_line - 1,
        warnings: Vec::from_iter(sample.warning_of_titles(start)),
    };
    if start.is_header {
        let names = sample.header_names(start.record);
        layout.width = names.len();
        layout.header = Some(names);
        layout.preamble = record.last_line;
        if options.header.is_none() && sample.is_doubtful_header(start.record, options) {
            let problem = format!("line {} was taken for the header", record.first_line);
            let remedy = phrase!("if it is a row, use {}", Parameter::Header.set_to("no"));
            layout
                .warnings
                .push(Diagnostic::new(problem).with_remedy(remedy));
        }
    }
    Ok(Some(layout))
}

impl DelimitedSample {
    /// The lines as records, up to the first that cannot be split.
    fn split(lines: &[NumberedLine], separator: char) -> Self {
        let mut fields = Fields::new(separator);
        let mut records = Vec::new();
        let mut first_line = 0;
        let mut starts_as_comment = false;
        let mut problem = None;
        for line in lines {
            if !fields.is_open() {
                first_line = line.number;
                starts_as_comment = is_comment(&line.text);
            }
            if let Err(found) = fields.feed(&line.text) {
                problem = Some(found);
                break;
            }
            if !fields.is_open() && !fields.are_all_empty() {
                records.push(SampleRecord {
                    first_line,
                    last_line: line.number,
                    is_comment: starts_as_comment,
                    fields: fields.clone(),
                });
            }
        }
        if fields.is_open() {
            problem = Some(TextProblem::OpenQuote);
        }

        // Comments count only where there is nothing else.
        let has_only_comments = records.iter().all(|record| record.is_comment);
        let counted = records
            .iter()
            .filter(|record| has_only_comments || !record.is_comment);
        let width = commonest(counted.map(|record| record.fields.len())).unwrap_or(0);
        Self {
            separator,
            width,
            records,
            error: problem.map(|problem| problem.at(Location::Line(first_line))),
        }
    }

    fn rank(&self, options: &ReadOptions) -> SeparatorRank {
        let splits = self.width > 1;
        let regular = self
            .records
            .iter()
            .filter(|record| record.fields.len() == self.width);
        let evenness = 1000 * regular.count() / self.records.len().max(1);
        SeparatorRank {
            finds_requested_columns: self.requested_header(options).is_some(),
            splits_and_is_no_blank: splits && self.separator != ' ',
            splits_evenly: splits && evenness >= 750,
            is_comma_in_single_column: !splits && self.separator == ',',
            evenness,
        }
    }

    /// Warns of what is skipped above the table, unless that is all comments.
    fn warning_of_titles(&self, start: TableStart) -> Option<Diagnostic> {
        let mut titles = self.records[..start.record]
            .iter()
            .filter(|record| !record.is_comment);
        let first_text = titles.next()?.fields.iter().find(|field| !field.is_empty());
        let text = quoted(first_text.unwrap_or_default());
        let count = counted(1 + titles.count(), "line");
        let problem = format!("skipped {count} above the table, starting with {text}");
        let remedy = phrase!("{} overrides this", Parameter::SkipRows);
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }
}
