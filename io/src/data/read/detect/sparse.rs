//! Recognises sparse files, and finds the fields that come before their pairs.

use super::{Layout, NumberedLine, Syntax, commonest, is_word};
use crate::data::names;
use crate::data::options::ReadOptions;
use crate::data::read::{pairs, roles};

/// More fields than this before the first pair make a table with a colon in some column.
const MAX_LEADING: usize = 8;

/// What a line would hold if it were of a sparse file.
struct TokenCounts {
    tokens: usize,
    /// The tokens before the first pair.
    leading: usize,
    pairs: usize,
    has_only_words: bool,
    /// Before the first pair there are commas or semicolons, and a field with a blank in it.
    is_prose: bool,
    /// Commas, semicolons or tabs part the fields, and the one or two pairs could be times of day.
    has_only_times: bool,
}

impl TokenCounts {
    fn of(line: &str) -> Self {
        let pairs: Vec<_> = pairs::tokens(line)
            .filter(|token| pairs::is_pair(token))
            .collect();
        let leading = pairs::leading_count(line);
        let first_pair = pairs.first().and_then(|pair| line.find(pair));
        let before_pairs = &line[..first_pair.unwrap_or(0)];
        let separators = before_pairs.matches([',', ';']).count();
        let is_delimited = before_pairs.contains([',', ';', '\t']);
        Self {
            tokens: pairs::tokens(line).count(),
            leading,
            pairs: pairs.len(),
            has_only_words: pairs::tokens(line).all(is_word),
            is_prose: separators > 0 && separators != leading,
            has_only_times: is_delimited
                && pairs.len() <= 2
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
pub(super) fn looks_sparse(lines: &[NumberedLine]) -> bool {
    let rows: Vec<_> = lines
        .iter()
        .map(|line| TokenCounts::of(&line.text))
        .filter(|row| row.tokens > 0)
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

    let are_pairs_times = with_pairs.iter().all(|row| row.has_only_times);
    leading <= MAX_LEADING && is_mostly_regular && !is_table && !are_pairs_times
}

/// `None` if there are only comments.
pub(super) fn layout(
    lines: &[NumberedLine],
    syntax: Syntax,
    options: &ReadOptions,
) -> Option<Layout> {
    let lines: Vec<_> = lines
        .iter()
        .filter(|line| pairs::tokens(&line.text).next().is_some())
        .collect();
    let (first, others) = lines.split_first()?;
    let tokens = pairs::tokens(&first.text).take(MAX_LEADING + 1);
    let mut names: Vec<_> = tokens.map(String::from).collect();

    let has_requested_name =
        roles::requested_names(options).any(|name| names::by_name(name, &names).is_some());
    let is_header =
        has_requested_name || (syntax == Syntax::Pairs && cannot_be_row(&names, others));
    if !options.header.unwrap_or(is_header) {
        return Some(Layout {
            syntax,
            header: None,
            width: leading_width(&lines, &[], syntax, options),
            preamble: first.number - 1,
            warnings: Vec::new(),
        });
    }
    let width = leading_width(others, &names, syntax, options);
    names.resize(width, String::new());
    Some(Layout {
        syntax,
        header: Some(names),
        width,
        preamble: first.number,
        warnings: Vec::new(),
    })
}

/// Whether a line has only words, and more of them than the next line has before its pairs.
fn cannot_be_row(tokens: &[String], below: &[&NumberedLine]) -> bool {
    let Some(next) = below.first() else {
        return false;
    };
    let has_only_words = tokens
        .iter()
        .all(|token| is_word(token) && !pairs::is_pair(token));
    has_only_words && tokens.len() > pairs::leading_count(&next.text)
}

/// The number of fields before the pairs or tags of a row.
fn leading_width(
    rows: &[&NumberedLine],
    header: &[String],
    syntax: Syntax,
    options: &ReadOptions,
) -> usize {
    let mut needed = roles::requested_width(options);
    for name in roles::requested_names(options) {
        if let Some(index) = names::by_name(name, header) {
            needed = needed.max(index + 1);
        }
    }
    let seen = commonest(rows.iter().map(|row| pairs::leading_count(&row.text)));
    let width = match (syntax, seen) {
        // A deletion may be short of its label, so it says nothing of the other rows.
        (Syntax::Pairs, Some(seen)) if options.operation.is_some() => seen.max(needed),
        (Syntax::Pairs, Some(seen)) => seen,
        // Nothing tells a tag from a leading field.
        _ => needed,
    };
    width.min(MAX_LEADING)
}
