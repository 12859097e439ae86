//! Works out a text file's layout from its first lines.

use std::collections::BTreeMap;

use super::fields::Fields;
use super::header::{self, DelimitedSample};
use super::{pairs, roles};
use crate::data::error::{DataError, Location};
use crate::data::names::{self, counted, quoted};
use crate::data::options::{Format, ReadOptions};
use crate::data::problem::DataProblem;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// In rising order of precedence: a tab or a semicolon is seldom in a value, and a comma or a blank often is.
const SEPARATORS: [char; 5] = [' ', ',', '|', ';', '\t'];

/// More fields than this before the first pair make a table with a colon in some column.
const MAX_LEADING: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Syntax {
    Delimited(char),
    Pairs,
    Tags,
}

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) syntax: Syntax,
    pub(super) header: Option<Vec<String>>,
    /// The fields of a row, not counting pairs or tags.
    pub(super) width: usize,
    /// The number of the last line that is not a row.
    pub(super) preamble: u64,
    pub(super) warnings: Vec<Diagnostic>,
}

type Line<'a> = (u64, &'a str);

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with('#') || line.starts_with("```")
}

/// `None` if `head` has no row and no header.
pub(super) fn detect(
    head: &[(u64, String)],
    options: &ReadOptions,
) -> Result<Option<Layout>, DataError> {
    let mut separator = match options.separator {
        Some(b'"' | b'\r' | b'\n' | 0x80..) => return Err(DataProblem::BadSeparator.into()),
        stated => stated.map(char::from),
    };
    let unskipped = head
        .iter()
        .filter(|(number, _)| *number > options.skip_rows.unwrap_or(0) as u64);
    let mut lines: Vec<Line<'_>> = unskipped
        .map(|(number, line)| (*number, line.as_str()))
        .collect();
    // Excel's own way to name the separator.
    if let Some(&[hint @ ..0x80]) = lines
        .first()
        .and_then(|(_, line)| Some(line.strip_prefix("sep=")?.as_bytes()))
    {
        separator = separator.or(Some(hint.into()));
        lines.remove(0);
    }
    if lines.iter().all(|(_, line)| line.trim().is_empty()) {
        return Ok(None);
    }
    match options.format {
        Some(Format::Sparse) => Ok(sparse(&lines, Syntax::Pairs, options)),
        Some(Format::Tags) => Ok(sparse(&lines, Syntax::Tags, options)),
        None if looks_sparse(&lines) => Ok(sparse(&lines, Syntax::Pairs, options)),
        None => Ok(match delimited(&lines, separator, options)? {
            Some(layout) if has_only_empty_rows(&layout, options) => {
                sparse(&lines, Syntax::Pairs, options)
            }
            layout => layout,
        }),
        Some(Format::Delimited | Format::Parquet) => delimited(&lines, separator, options),
    }
}

/// Lines such as `17 1` are the rows of a sparse file that have no pairs, and later ones may have some.
fn has_only_empty_rows(layout: &Layout, options: &ReadOptions) -> bool {
    let blanks = layout.syntax == Syntax::Delimited(' ') || layout.width == 1;
    blanks && layout.header.is_none() && layout.width <= roles::requested_width(options)
}

/// The difficulty is a table whose last column holds `12:30`, `16:9` or `odds 3:1`.
fn looks_sparse(lines: &[Line<'_>]) -> bool {
    let rows: Vec<_> = lines
        .iter()
        .map(|&(_, line)| Outline::of(line))
        .filter(|row| row.words > 0)
        .collect();
    let with_pairs = || rows.iter().filter(|row| row.pairs > 0);
    let Some(leading) = commonest(with_pairs().map(|row| row.leading)) else {
        return false;
    };
    let regular = rows
        .iter()
        .filter(|row| row.leading == leading && leading + row.pairs == row.words && !row.prose);
    let has_header = rows[0].pairs == 0 && rows[0].only_text;
    let fits_header = rows.iter().all(|row| row.words == rows[0].words)
        || 2 * with_pairs().count() + 1 < rows.len();
    leading <= MAX_LEADING
        && 2 * regular.count() >= rows.len()
        && !(has_header && rows[0].words > 1 && fits_header)
        && !with_pairs().all(|row| row.clocks)
}

/// A line, were it of a sparse file.
struct Outline {
    words: usize,
    leading: usize,
    pairs: usize,
    only_text: bool,
    /// Before the first pair there are commas or semicolons, and a field with a blank in it.
    prose: bool,
    /// Commas, semicolons or tabs part the fields, and the one or two pairs could be times of day.
    clocks: bool,
}

impl Outline {
    fn of(line: &str) -> Self {
        let found = || pairs::tokens(line).filter(|token| pairs::is_pair(token));
        let leading = pairs::leading_count(line);
        let count = found().count();
        let before = found()
            .next()
            .and_then(|pair| line.split_once(pair))
            .map_or("", |(before, _)| before);
        let is_clock = |pair: &str| {
            let (hour, minute) = pair.split_once(':').unwrap_or_default();
            minute.len() == 2
                && minute.parse().is_ok_and(|m: u8| m < 60)
                && hour.parse().is_ok_and(|h: u8| h < 24)
        };
        Self {
            words: pairs::tokens(line).count(),
            leading,
            pairs: count,
            only_text: pairs::tokens(line).all(header::is_word),
            prose: before.contains([',', ';']) && before.matches([',', ';']).count() != leading,
            clocks: count <= 2 && before.contains([',', ';', '\t']) && found().all(is_clock),
        }
    }
}

fn sparse(lines: &[Line<'_>], syntax: Syntax, options: &ReadOptions) -> Option<Layout> {
    let mut rows: Vec<_> = lines
        .iter()
        .copied()
        .filter(|(_, line)| pairs::tokens(line).next().is_some())
        .collect();
    let &(first_number, first) = rows.first()?;
    let words: Vec<String> = pairs::tokens(first)
        .take(MAX_LEADING + 1)
        .map(String::from)
        .collect();
    let named = roles::requested_names(options).any(|name| names::by_name(name, &words).is_some());
    let too_wordy = rows
        .get(1)
        .is_some_and(|(_, second)| words.len() > pairs::leading_count(second))
        && words
            .iter()
            .all(|word| header::is_word(word) && !pairs::is_pair(word));
    let mut header = options
        .header
        .unwrap_or(named || (syntax == Syntax::Pairs && too_wordy))
        .then_some(words);
    rows.drain(..usize::from(header.is_some()));

    let in_header = |name| names::by_name(name, header.as_ref()?).map(|index| index + 1);
    let needed = roles::requested_names(options)
        .filter_map(in_header)
        .fold(roles::requested_width(options), usize::max);
    let width = match commonest(rows.iter().map(|(_, line)| pairs::leading_count(line))) {
        // A deletion may be short of its label, so it says nothing of the other rows.
        Some(leading) if syntax == Syntax::Pairs && options.operation.is_some() => {
            leading.max(needed)
        }
        Some(leading) if syntax == Syntax::Pairs => leading,
        _ => needed,
    }
    .min(MAX_LEADING);
    if let Some(names) = &mut header {
        names.resize(width, String::new());
    }
    let preamble = if header.is_some() {
        first_number
    } else {
        first_number - 1
    };
    Some(Layout {
        syntax,
        header,
        width,
        preamble,
        warnings: Vec::new(),
    })
}

fn delimited(
    lines: &[Line<'_>],
    stated: Option<char>,
    options: &ReadOptions,
) -> Result<Option<Layout>, DataError> {
    let candidates = stated
        .as_ref()
        .map_or(&SEPARATORS[..], std::slice::from_ref);
    let rank = |sample: &DelimitedSample| {
        let splits = sample.width > 1;
        let regular = sample
            .records
            .iter()
            .filter(|record| record.fields.len() == sample.width)
            .count();
        let share = 1000 * regular / sample.records.len().max(1);
        // A blank separates fields only where nothing else does, and a single column counts as comma-separated.
        let plausible = (
            splits && sample.separator != ' ',
            splits && share >= 750,
            sample.separator == ',' && !splits,
        );
        (
            sample.named_header(options).is_some(),
            plausible.0,
            plausible.1,
            plausible.2,
            share,
        )
    };
    let samples = candidates.iter().map(|&separator| sample(lines, separator));
    let Some(sample) = samples.max_by_key(rank) else {
        return Ok(None);
    };
    let Some((first, is_header)) = sample.first_record(options) else {
        return sample.fault.map_or(Ok(None), |(line, problem)| {
            Err(problem.at(Location::Line(line)))
        });
    };

    let record = &sample.records[first];
    let mut warnings = Vec::new();
    let titles: Vec<_> = sample.records[..first]
        .iter()
        .filter(|title| !title.is_comment)
        .collect();
    if let Some(title) = titles.first() {
        let text = quoted(
            title
                .fields
                .iter()
                .find(|field| !field.is_empty())
                .unwrap_or_default(),
        );
        let count = counted(titles.len(), "line");
        let problem = format!("skipped {count} above the table, starting with {text}");
        let remedy = phrase!("{} overrides this", Parameter::SkipRows);
        warnings.push(Diagnostic::new(problem).with_remedy(remedy));
    }
    if is_header && options.header.is_none() && sample.is_doubtful_header(first, options) {
        let problem = format!("line {} was taken for the header", record.first_line);
        let remedy = phrase!("if it is a row, use {}", Parameter::Header.set_to("no"));
        warnings.push(Diagnostic::new(problem).with_remedy(remedy));
    }
    let header = is_header.then(|| sample.names(first));
    Ok(Some(Layout {
        syntax: Syntax::Delimited(sample.separator),
        width: header.as_ref().map_or(sample.width, Vec::len),
        preamble: if is_header {
            record.last_line
        } else {
            record.first_line - 1
        },
        header,
        warnings,
    }))
}

/// The lines as records under one separator, up to the first that it cannot split.
fn sample(lines: &[Line<'_>], separator: char) -> DelimitedSample {
    let mut fields = Fields::new(separator);
    let mut records = Vec::new();
    let mut first_line = 0;
    let mut commented = false;
    let mut fault = None;
    for &(number, line) in lines {
        if !fields.is_open() {
            first_line = number;
            commented = is_comment(line);
        }
        if let Err(problem) = fields.feed(line) {
            fault = Some((first_line, problem));
            break;
        }
        if !fields.is_open() && fields.iter().any(|field| !field.is_empty()) {
            records.push(header::Record {
                first_line,
                last_line: number,
                is_comment: commented,
                fields: fields.clone(),
            });
        }
    }
    if fields.is_open() {
        fault = Some((first_line, DataProblem::OpenQuote));
    }
    let width = |comments| {
        commonest(
            records
                .iter()
                .filter(|r| r.is_comment == comments)
                .map(|r| r.fields.len()),
        )
    };
    DelimitedSample {
        separator,
        width: width(false).or_else(|| width(true)).unwrap_or(0),
        records,
        fault,
    }
}

/// The largest of the most frequent counts.
fn commonest(counts: impl Iterator<Item = usize>) -> Option<usize> {
    let mut frequencies = BTreeMap::<usize, usize>::new();
    counts.for_each(|count| *frequencies.entry(count).or_default() += 1);
    frequencies
        .into_iter()
        .max_by_key(|&(_, frequency)| frequency)
        .map(|(count, _)| count)
}
