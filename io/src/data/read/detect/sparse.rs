//! Recognises sparse files, and finds the fields that come before their pairs.

use super::{Layout, NumberedLine, Syntax, commonest, is_double_spaced, is_word};
use crate::data::names;
use crate::data::options::ReadOptions;
use crate::data::read::pairs::{self, WordBreaks};
use crate::data::read::requested;
use crate::data::value::number::has_digit;

/// More fields than this before the first pair make a table with a colon in some column.
const MAX_LEADING: usize = 8;
/// A table has no more columns than this of times or ratios.
const MAX_PAIRS_IN_TABLE: usize = 2;

/// A line without its comment.
struct SparseLine<'a> {
    number: u64,
    text: &'a str,
}

/// What a line would hold if it were of a sparse file.
struct TokenCounts {
    tokens: usize,
    /// The tokens before the first pair.
    leading: usize,
    pairs: usize,
    has_only_words: bool,
    /// Before the first pair there are commas or semicolons, and text with a blank in it.
    is_prose: bool,
    /// Commas, semicolons or tabs part the fields, and the one or two pairs could be times of day.
    has_only_times: bool,
}

impl TokenCounts {
    fn of(line: &str, breaks: WordBreaks) -> Self {
        let tokens = breaks.split(line);
        let pairs: Vec<_> = tokens
            .clone()
            .filter(|token| pairs::is_pair(token))
            .collect();
        let leading = breaks.leading_count(line);
        let first_pair = pairs.first().and_then(|pair| line.find(pair));
        let before_pairs = &line[..first_pair.unwrap_or(0)];
        let separators = before_pairs.matches([',', ';']).count();
        // FATE parts the id from the rest with a comma, and the rest with blanks: `17,1 3:0.5`.
        let mut after_id = breaks.split(before_pairs).skip(1);
        let has_only_numbers = separators == 1 && after_id.all(|word| word.parse::<f64>().is_ok());
        let is_delimited = before_pairs.contains([',', ';', '\t']);
        Self {
            tokens: tokens.clone().count(),
            leading,
            pairs: pairs.len(),
            has_only_words: tokens.clone().all(is_word),
            is_prose: separators > 0 && separators != leading && !has_only_numbers,
            has_only_times: is_delimited
                && pairs.len() <= MAX_PAIRS_IN_TABLE
                && pairs.into_iter().all(is_time_of_day),
        }
    }

    /// Whether the line is so many leading fields, and after them nothing but pairs.
    fn is_row_with(&self, leading: usize) -> bool {
        self.leading == leading && leading + self.pairs == self.tokens && !self.is_prose
    }
}

fn is_time_of_day(pair: &str) -> bool {
    let (hour, minute) = pair.split_once(':').unwrap_or_default();
    let is_below = |limit, digits: &str| digits.parse().is_ok_and(|value: u8| value < limit);
    minute.len() == 2 && is_below(60, minute) && is_below(24, hour)
}

/// The difficulty is a table whose last column holds `12:30`, `16:9` or `odds 3:1`.
pub(super) fn looks_sparse(lines: &[NumberedLine], stated_separator: Option<char>) -> bool {
    let lines = without_comments(lines, pairs::before_comment);
    let breaks = breaks_between_pairs(&lines);
    let rows: Vec<_> = lines
        .iter()
        .map(|line| TokenCounts::of(line.text, breaks))
        .collect();
    let with_pairs: Vec<_> = rows.iter().filter(|row| row.pairs > 0).collect();
    let Some(leading) = commonest(with_pairs.iter().map(|row| row.leading)) else {
        return false;
    };
    let regular = rows.iter().filter(|row| row.is_row_with(leading)).count();
    let is_mostly_regular = 2 * regular >= rows.len();

    // A header makes it a table if every row is as wide, or if few rows have a pair.
    let first = &rows[0];
    let has_header = first.pairs == 0 && first.has_only_words && first.tokens > 1;
    let are_all_as_wide = rows.iter().all(|row| row.tokens == first.tokens);
    let are_pairs_rare = 2 * with_pairs.len() + 1 < rows.len();
    let is_table = has_header && (are_all_as_wide || are_pairs_rare);

    // A user who names a separator has a table in mind, unless it is plainly none.
    let has_few_pairs = with_pairs.iter().all(|row| row.pairs <= MAX_PAIRS_IN_TABLE);
    if let Some(separator) = stated_separator
        && has_few_pairs
        && splits_evenly(&lines, separator)
    {
        return false;
    }

    let are_pairs_times = with_pairs.iter().all(|row| row.has_only_times);
    leading <= MAX_LEADING && is_mostly_regular && !is_table && !are_pairs_times
}

/// Whether every line has the same number of fields, and more than one.
fn splits_evenly(lines: &[SparseLine<'_>], separator: char) -> bool {
    let count = |line: &SparseLine<'_>| match separator {
        ' ' => line.text.split_whitespace().count(),
        _ => line.text.split(separator).count(),
    };
    let first = lines.first().map_or(0, count);
    first > 1 && lines.iter().all(|line| count(line) == first)
}

/// The lines that have words before their comments.
fn without_comments(
    lines: &[NumberedLine],
    before_comment: fn(&str) -> &str,
) -> Vec<SparseLine<'_>> {
    let lines = lines.iter().map(|line| SparseLine {
        number: line.number,
        text: before_comment(&line.text),
    });
    lines
        .filter(|line| WordBreaks::USUAL.split(line.text).next().is_some())
        .collect()
}

/// Blanks part words, except in a file such as `17,cook:1;new york:2`.
fn breaks_between_pairs(lines: &[SparseLine<'_>]) -> WordBreaks {
    let mut has_name_with_blank = false;
    for line in lines {
        let mut follows_pair = false;
        for (index, word) in WordBreaks::PUNCTUATION.split(line.text).enumerate() {
            let is_pair = pairs::is_pair(word);
            let has_blank = word.contains(' ');
            // These can only be a leading field and a pair, or several pairs.
            if has_blank && ((is_pair && index == 0) || word.matches(':').count() > 1) {
                return WordBreaks::USUAL;
            }
            has_name_with_blank |= has_blank && is_pair && follows_pair;
            follows_pair |= is_pair;
        }
    }
    if has_name_with_blank {
        WordBreaks::PUNCTUATION
    } else {
        WordBreaks::USUAL
    }
}

/// Blanks part the tags of `17,red large`, but not those of `17,dark red;large`.
fn breaks_between_tags(lines: &[SparseLine<'_>], leading: usize) -> WordBreaks {
    let words = |line: &SparseLine<'_>| WordBreaks::PUNCTUATION.split(line.text).count();
    let has_punctuated_tags = lines.iter().any(|line| words(line) > leading + 1);
    let has_blank_after_id = |line: &SparseLine<'_>| {
        let mut words = WordBreaks::PUNCTUATION.split(line.text);
        words.next().is_some_and(|first| first.contains(' '))
    };
    let with_blank_after_id = lines.iter().filter(|line| has_blank_after_id(line)).count();
    if has_punctuated_tags && (leading == 0 || 2 * with_blank_after_id <= lines.len()) {
        WordBreaks::PUNCTUATION
    } else {
        WordBreaks::USUAL
    }
}

/// `None` if there are only comments.
pub(super) fn pairs_layout(head: &[NumberedLine], options: &ReadOptions) -> Option<Layout> {
    let lines = without_comments(head, pairs::before_comment);
    let mut breaks = breaks_between_pairs(&lines);
    // A colon is part of every pair.
    if let Some(separator) = options.separator.filter(|&separator| separator != b':') {
        breaks = breaks.with(separator);
    }
    let (first, others) = lines.split_first()?;
    let names = possible_names(first, breaks);
    let is_header = has_requested_name(&names, options) || cannot_be_row(&names, others, breaks);
    let header = options.header.unwrap_or(is_header).then_some(names);
    let rows = if header.is_some() { others } else { &lines };

    let needed = needed_width(header.as_deref().unwrap_or_default(), options);
    let width = match commonest(rows.iter().map(|row| breaks.leading_count(row.text))) {
        // A deletion may be short of its label, so it says nothing of the other rows.
        Some(seen) if options.operation.is_some() => seen.max(needed),
        Some(seen) => seen,
        None => needed,
    };
    let mut layout = layout(Syntax::Pairs(breaks), width, header, first.number);
    // Where a row may be one word or none, an empty line may be a row with that word missing.
    let has_pairs = rows
        .iter()
        .any(|row| breaks.split(row.text).any(pairs::is_pair));
    let may_be_empty = width == 0 || (width == 1 && !has_pairs);
    layout.has_empty_lines_as_rows = may_be_empty && !is_double_spaced(head);
    Some(layout)
}

/// `None` if there are only comments.
pub(super) fn tags_layout(head: &[NumberedLine], options: &ReadOptions) -> Option<Layout> {
    let lines = without_comments(head, pairs::before_comment_on_tags);
    let (first, others) = lines.split_first()?;
    let stated = options
        .separator
        .map(|separator| WordBreaks::PUNCTUATION.with(separator));
    let names = possible_names(first, stated.unwrap_or(WordBreaks::USUAL));
    let is_header = has_requested_name(&names, options) || names_the_ids(&names, others, options);
    let header = options.header.unwrap_or(is_header).then_some(names);
    let rows = if header.is_some() { others } else { &lines };

    // Nothing tells a tag from a leading field.
    let width = needed_width(header.as_deref().unwrap_or_default(), options);
    let breaks = stated.unwrap_or_else(|| breaks_between_tags(rows, width));
    let mut layout = layout(Syntax::Tags(breaks), width, header, first.number);
    layout.has_empty_lines_as_rows = width == 0 && !is_double_spaced(head);
    Some(layout)
}

/// `first_line` is that of the header, if there is one.
fn layout(syntax: Syntax, width: usize, header: Option<Vec<String>>, first_line: u64) -> Layout {
    let mut layout = Layout::new(syntax, width.min(MAX_LEADING), first_line - 1);
    if let Some(mut names) = header {
        names.resize(layout.width, String::new());
        layout.header = Some(names);
        layout.preamble = first_line;
    }
    layout
}

/// What a line would call the leading fields, were it a header.
fn possible_names(line: &SparseLine<'_>, breaks: WordBreaks) -> Vec<String> {
    let words = breaks.split(line.text).take(MAX_LEADING + 1);
    words.map(String::from).collect()
}

fn has_requested_name(header: &[String], options: &ReadOptions) -> bool {
    requested::requested_names(options).any(|name| names::by_name(name, header).is_some())
}

/// Whether a line has only words, and more of them than the next line has before its pairs.
fn cannot_be_row(tokens: &[String], below: &[SparseLine<'_>], breaks: WordBreaks) -> bool {
    let Some(next) = below.first() else {
        return false;
    };
    let has_only_words = tokens
        .iter()
        .all(|token| is_word(token) && !pairs::is_pair(token));
    has_only_words && tokens.len() > breaks.leading_count(next.text)
}

/// Whether a line of tags has no digit, while the first field of every line below it has one.
fn names_the_ids(tokens: &[String], below: &[SparseLine<'_>], options: &ReadOptions) -> bool {
    let starts_with_code = |line: &SparseLine<'_>| {
        WordBreaks::USUAL
            .split(line.text)
            .next()
            .is_some_and(has_digit)
    };
    let has_leading_field = requested::requested_width(options) > 0;
    let has_only_words = !tokens.iter().any(|token| has_digit(token));
    has_leading_field && has_only_words && below.len() > 1 && below.iter().all(starts_with_code)
}

/// The number of leading fields that the user's roles need.
fn needed_width(header: &[String], options: &ReadOptions) -> usize {
    let mut needed = requested::requested_width(options);
    for name in requested::requested_names(options) {
        if let Some(index) = names::by_name(name, header) {
            needed = needed.max(index + 1);
        }
    }
    needed
}
