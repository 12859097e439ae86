//! Finds the dialect of a delimited file, by splitting its first lines under each candidate.

use super::header::TableStart;
use super::sample::DelimitedSample;
use super::{Layout, NumberedLine, Syntax, habits, is_double_spaced};
use crate::data::error::DataError;
use crate::data::options::ReadOptions;
use crate::data::quote::{counted, quoted};
use crate::data::read::escapes;
use crate::data::read::fields::Dialect;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// In rising order of precedence: Hive's Ctrl-A is never in a value, a tab or a semicolon seldom,
/// and a comma or a blank often.
const SEPARATORS: [char; 6] = [' ', ',', '|', ';', '\t', '\x01'];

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
        Some(separator) => best_sample(lines, separator, options),
        None => SEPARATORS
            .into_iter()
            .map(|separator| best_sample(lines, separator, options))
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
    let syntax = Syntax::Delimited(sample.dialect);
    let mut layout = Layout::new(syntax, sample.width, record.first_line - 1);
    layout.warnings.extend(sample.warning_of_titles(start));
    if start.is_header {
        sample.take_header(start.record, &mut layout, options);
    } else if options.skip_rows.is_some() {
        layout.preamble = lines[0].number - 1;
    } else if options.id.is_empty() {
        layout
            .warnings
            .extend(sample.warning_of_gaps_above(record.first_line));
    }

    let rows = &sample.records[start.record + usize::from(start.is_header)..];
    layout.has_rules = sample
        .first_rule
        .is_some_and(|line| line <= record.last_line + 1);
    layout.is_double_spaced = is_double_spaced(lines);
    layout.has_empty_lines_as_rows =
        layout.width == 1 && !layout.is_double_spaced && !layout.has_rules;
    layout.rows_start_with_codes = habits::start_with_codes(rows);
    layout.is_ragged = sample.is_ragged(rows);
    if options.format.is_none() && sample.could_be_tags(start) {
        let problem = "this was read as a table, but its lines look like lists of tags";
        let remedy = phrase!(
            "if they are, use {}, and otherwise {}",
            Parameter::Format.set_to("tags"),
            Parameter::Format.set_to("csv")
        );
        layout
            .warnings
            .push(Diagnostic::new(problem).with_remedy(remedy));
    }
    Ok(Some(layout))
}

/// The sample under this separator, with the narrowest escapes that leave the fewest faults.
fn best_sample(lines: &[NumberedLine], separator: char, options: &ReadOptions) -> DelimitedSample {
    let allowed = escapes::allowed(options);
    let has_backslash = lines.iter().any(|line| line.text.contains('\\'));
    let candidates = if has_backslash {
        allowed
    } else {
        &allowed[..1]
    };
    let samples = candidates.iter().map(|&escapes| Dialect {
        escapes,
        ..Dialect::plain(separator)
    });
    let sample = samples
        .map(|dialect| DelimitedSample::split(lines, dialect))
        .min_by_key(DelimitedSample::faults)
        .expect("some escapes are always allowed");
    if !sample.has_borders() {
        return sample;
    }
    let bordered = Dialect {
        has_borders: true,
        ..sample.dialect
    };
    DelimitedSample::split(lines, bordered)
}

impl DelimitedSample {
    /// Whether the table is drawn with rules, and with a bar at each end of its regular lines.
    fn has_borders(&self) -> bool {
        let mut regular = self
            .records
            .iter()
            .filter(|record| record.fields.len() == self.width);
        let is_drawn = self.dialect.separator == '|' && self.first_rule.is_some() && self.width > 2;
        is_drawn && regular.all(|record| record.fields.get(0).is_empty())
    }

    fn take_header(&self, header: usize, layout: &mut Layout, options: &ReadOptions) {
        let record = &self.records[header];
        layout.has_row_names = self.lacks_name_for_row_names(header, options);
        let mut names = self.header_names(header);
        if layout.has_row_names {
            names.insert(0, String::new());
        }
        layout.width = names.len();
        layout.header = Some(names);
        layout.preamble = record.last_line;
        if options.header.is_none() && self.is_doubtful_header(header, options) {
            let problem = format!("line {} was taken for the header", record.first_line);
            let remedy = phrase!("if it is a row, use {}", Parameter::Header.set_to("no"));
            layout
                .warnings
                .push(Diagnostic::new(problem).with_remedy(remedy));
        }
    }

    /// With neither a header nor an id, a line of gaps above the first row may be a row too.
    fn warning_of_gaps_above(&self, first_row: u64) -> Option<Diagnostic> {
        let line = self
            .lines_of_gaps
            .first()
            .filter(|&&line| line < first_row)?;
        let problem = format!("skipped line {line}, with nothing but gaps, above the first row");
        let remedy = phrase!(
            "rows match by position, so if it is one, use {}",
            Parameter::SkipRows.set_to((line - 1).to_string())
        );
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }

    fn rank(&self, options: &ReadOptions) -> SeparatorRank {
        let splits = self.width > 1;
        let separator = self.dialect.separator;
        let evenness = 1000 * self.regular_records() / self.records.len().max(1);
        SeparatorRank {
            finds_requested_columns: self.requested_header(options).is_some(),
            splits_and_is_no_blank: splits && separator != ' ',
            splits_evenly: splits && evenness >= 750,
            is_comma_in_single_column: !splits && separator == ',',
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
        let remedy = phrase!(
            "if that is wrong, give {} the number of lines to skip",
            Parameter::SkipRows
        );
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }
}
