//! Tells a delimited table's rows from what stands among and after them.
//!
//! A record is taken for something else only on positive evidence: its [`Wording`], and besides
//! that some sign that it is no row. So a row that is merely short or damaged stays a row, and gets
//! its error. Whatever is skipped and could have been a row draws a warning.

use super::detect::{Layout, is_comment};
use super::fields::Fields;
use super::wording::{self, Wording};

/// With this many words, a text by itself is a sentence rather than the start of a row.
const SENTENCE_WORDS: usize = 4;

/// What a record is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// Not yet known, as it goes on in the next line.
    Open,
    Row,
    /// A row, though it reads like a total or a note.
    DoubtfulRow,
    /// A blank line, a comment, a rule, or the header again.
    Nothing,
    /// No row, wherever it stands.
    Summary,
    /// No row if it is among the lines that close the text. Otherwise a row.
    Closing,
    /// Nothing but gaps, where rows match by position: padding among the lines that close the text,
    /// and otherwise a row.
    Gaps,
}

/// What comes before a record.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Above {
    Header,
    Row,
    /// A blank line or a rule.
    Break,
    /// A line that closes the text, if this one does too.
    Closing,
}

#[derive(Debug)]
pub(super) struct Sieve {
    has_id: bool,
    /// The index of the label's field.
    label: Option<usize>,
    /// Once a row has started with "Total", that is a value like any other.
    has_total_as_row: bool,
}

impl Sieve {
    pub(super) fn new(has_id: bool, label: Option<usize>) -> Self {
        Self {
            has_id,
            label,
            has_total_as_row: false,
        }
    }

    /// Judges the record in `fields`, which ends with `line`.
    pub(super) fn judge(
        &self,
        line: &str,
        fields: &Fields,
        layout: &Layout,
        above: Above,
    ) -> Verdict {
        if fields.are_all_empty() {
            let has_fields = fields.len() > 1 || line.contains('"');
            return match has_fields {
                true if self.has_id => Verdict::Nothing,
                true if fields.fit(layout.width) => Verdict::Gaps,
                true => Verdict::Summary,
                false => self.judge_empty_line(layout),
            };
        }
        let is_lone_comment = is_comment(line) && fields.len() == 1 && layout.width > 1;
        if is_lone_comment || is_header(fields, layout) || is_rule(line, fields, layout, above) {
            return Verdict::Nothing;
        }
        match Wording::of(line, fields) {
            Some(wording) => self.weigh(wording, line, fields, layout, above),
            None => Verdict::Row,
        }
    }

    pub(super) fn judge_empty_line(&self, layout: &Layout) -> Verdict {
        if layout.has_empty_lines_as_rows && !self.has_id {
            Verdict::Gaps
        } else {
            Verdict::Nothing
        }
    }

    /// Takes note that a record which might have closed the text has a row after it, and says what
    /// kind of row that makes it.
    pub(super) fn accept(&mut self, line: &str, fields: &Fields, layout: &Layout) -> Verdict {
        let wording = Wording::of(line, fields);
        self.has_total_as_row |= wording == Some(Wording::Total);
        let stands_out = layout.rows_start_with_codes || fields.iter().any(str::is_empty);
        match wording {
            Some(Wording::Subtotal | Wording::Note | Wording::Prose) => Verdict::DoubtfulRow,
            Some(Wording::Total | Wording::NamedTotal) if stands_out => Verdict::DoubtfulRow,
            _ => Verdict::Row,
        }
    }

    fn weigh(
        &self,
        wording: Wording,
        line: &str,
        fields: &Fields,
        layout: &Layout,
        above: Above,
    ) -> Verdict {
        let fits = fields.fit(layout.width);
        let filled = || fields.iter().filter(|field| !field.is_empty()).count();
        // A spreadsheet pads a note to the table's width.
        let is_shapeless = || !fits || (layout.width > 1 && filled() == 1);
        let has_gaps = || filled() < layout.width;
        let lacks_label = fits && self.label.is_some_and(|label| fields.get(label).is_empty());
        let is_foreign = layout.rows_start_with_codes;
        let is_apart = matches!(above, Above::Break | Above::Closing);
        let follows_closing = above == Above::Closing;

        let may_close = match wording {
            Wording::RowCount => return Verdict::Summary,
            Wording::Subtotal if is_foreign || !fits || has_gaps() => return Verdict::Summary,
            Wording::Total | Wording::NamedTotal
                if lacks_label || (is_foreign && (!fits || has_gaps())) =>
            {
                return Verdict::Summary;
            }
            Wording::Subtotal => true,
            Wording::Total => !self.has_total_as_row,
            Wording::NamedTotal => {
                let is_labelled_sum = !fits && line.contains(':');
                let stands_out = is_apart && (!fits || has_gaps());
                is_foreign || follows_closing || is_labelled_sum || stands_out
            }
            Wording::Trailer | Wording::Note => is_foreign || is_shapeless(),
            Wording::Statistic => is_foreign || follows_closing,
            Wording::Ending => (is_foreign || follows_closing) && is_shapeless(),
            Wording::Prose => {
                let is_sentence = || line.split_whitespace().nth(SENTENCE_WORDS - 1).is_some();
                let signs = || {
                    [is_apart, is_foreign, is_sentence()]
                        .into_iter()
                        .filter(|&sign| sign)
                };
                is_shapeless() && signs().count() >= 2
            }
        };
        match wording {
            _ if may_close => Verdict::Closing,
            Wording::Total | Wording::NamedTotal if has_gaps() => Verdict::DoubtfulRow,
            Wording::Prose if is_foreign && is_shapeless() => Verdict::DoubtfulRow,
            _ => Verdict::Row,
        }
    }
}

/// Files that were joined repeat their header.
fn is_header(fields: &Fields, layout: &Layout) -> bool {
    let Some(names) = &layout.header else {
        return false;
    };
    let written = &names[usize::from(layout.has_row_names)..];
    (0..written.len()).all(|index| fields.get(index) == written[index])
}

fn is_rule(line: &str, fields: &Fields, layout: &Layout, above: Above) -> bool {
    if !wording::is_rule(line, fields.separator()) {
        return false;
    }
    let names = layout.header.as_deref().unwrap_or_default();
    let is_expected = layout.has_rules || above == Above::Header;
    match fields.fit(layout.width) {
        true => is_expected && !wording::could_be_gaps(fields, names),
        false => line.contains("---") || line.contains("===") || line.contains('+'),
    }
}
