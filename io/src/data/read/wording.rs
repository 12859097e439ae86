//! Knows the lines that programs and people put around a table's rows, by their words alone.
//!
//! Words are not proof, as a customer may be called Total. The [`sieve`](super::sieve) weighs them
//! with the rest of what is known.

use super::fields::Fields;
use crate::data::value::is_among;
use crate::data::value::number::has_digit;

const TOTALS: [&str; 13] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "totale",
    "totaal",
    "Итого",
    "合计",
    "总计",
    "合計",
];
const SUBTOTALS: [&str; 8] = [
    "subtotal",
    "subtotals",
    "sub-total",
    "sub total",
    "sous-total",
    "zwischensumme",
    "小计",
    "小計",
];
const STATISTICS: [&str; 11] = [
    "average", "avg", "mean", "median", "min", "max", "minimum", "maximum", "count", "std", "all",
];
/// In capitals, as these are ordinary words otherwise. The last is the end-of-file mark of DOS.
const TRAILERS: [&str; 8] = [
    "TRAILER", "TRL", "TRLR", "TLR", "FOOTER", "EOF", "END", "\x1a",
];
/// What a note starts with, before a colon.
const NOTES: [&str; 18] = [
    "source",
    "sources",
    "note",
    "notes",
    "quelle",
    "fuente",
    "elapsed",
    "time",
    "completion",
    "generated",
    "exported",
    "printed",
    "rows",
    "row",
    "records",
    "record",
    "注",
    "数据来源",
];
const ROW_NOUNS: [&str; 6] = ["row", "rows", "row(s)", "record", "records", "record(s)"];
const ROW_VERBS: [&str; 7] = [
    "affected", "selected", "in", "returned", "fetched", "exported", "x",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wording {
    /// `(4 rows)`, `4 rows selected.`
    RowCount,
    /// `Subtotal`
    Subtotal,
    /// `Total`
    Total,
    /// `Total of group 1`, `North Total`
    NamedTotal,
    /// `TRAILER,4`
    Trailer,
    /// `End of report`, or a trailer's word that is not in capitals.
    Ending,
    /// `Source: a survey`
    Note,
    /// `Average`, or the `T` of a trailer: a word that a row could well start with.
    Keyword,
    /// Several words, with no digit in the first.
    Prose,
}

impl Wording {
    /// That of a record, which ends with `line`.
    pub(super) fn of(line: &str, fields: &Fields) -> Option<Self> {
        if is_row_count(line, fields.separator()) {
            return Some(Self::RowCount);
        }
        let first = fields.iter().find(|field| !field.is_empty())?;
        // Most rows start with a number or a code, and are spared the search.
        let ends_in_digit = first.ends_with(|c: char| c.is_ascii_digit());
        if ends_in_digit && !first.contains([' ', ':']) && !first.starts_with("TRAILER") {
            return None;
        }
        let phrase = first.trim_matches([':', '*', ' ']);
        let first_word = phrase.split([' ', ':', '：']).next().unwrap_or_default();
        let last_word = phrase.rsplit(' ').next().unwrap_or_default();
        let is_total = |word| is_among(&TOTALS, word) || is_among(&SUBTOTALS, word);
        let has_colon = || line.contains([':', '：']);
        let has_words = || phrase.contains(' ') || (fields.separator() == ' ' && fields.len() > 1);

        if is_among(&SUBTOTALS, phrase) {
            Some(Self::Subtotal)
        } else if is_among(&TOTALS, phrase) {
            Some(Self::Total)
        } else if phrase.contains([' ', ':', '：']) && (is_total(first_word) || is_total(last_word))
        {
            Some(Self::NamedTotal)
        } else if TRAILERS.contains(&first_word) || first.starts_with("TRAILER") {
            Some(Self::Trailer)
        } else if (is_among(&NOTES, first_word) && has_colon()) || line.starts_with("# ") {
            Some(Self::Note)
        } else if is_among(&STATISTICS, phrase) || phrase == "T" {
            Some(Self::Keyword)
        } else if is_among(&TRAILERS, first_word) {
            Some(Self::Ending)
        } else if has_words() && !has_digit(first_word) {
            Some(Self::Prose)
        } else {
            None
        }
    }
}

/// Whether the line is a number of rows, in brackets or with a verb.
fn is_row_count(line: &str, separator: char) -> bool {
    let line = line.trim_ascii_start();
    let inside = line.strip_prefix(['(', '[']);
    let counted = inside.unwrap_or(line);
    let digits = counted.bytes().take_while(u8::is_ascii_digit).count();
    let Some(rest) = counted[digits..].strip_prefix(' ') else {
        return false;
    };
    if digits == 0 || !rest.starts_with(['r', 'R']) {
        return false;
    }
    let rest = rest.trim_end_matches([separator, ' ', '.', ')', ']']);
    let mut words = rest.split(' ');
    let noun = words.next().unwrap_or_default();
    // The closing bracket of `row(s)` may have gone with the others.
    let has_noun = is_among(&ROW_NOUNS, noun) || noun.ends_with("(s");
    let has_verb = match words.next() {
        Some(verb) => is_among(&ROW_VERBS, verb),
        None => inside.is_some(),
    };
    has_noun && has_verb && (separator == ' ' || !rest.contains(separator))
}

/// Whether the line is drawn rather than written, as `----+----`, `|:--|--:|` and `--,-,-` are.
pub(super) fn is_rule(line: &str, separator: char) -> bool {
    let is_drawn = |c| matches!(c, '-' | '=' | '+' | '|' | ':' | ' ') || c == separator;
    line.chars().all(is_drawn) && ["--", "==", "-+-"].iter().any(|run| line.contains(run))
}

/// Whether a rule could also be a row with `-` or `--` for each of its gaps. sqlcmd's rule is not
/// one, as it has as many dashes as each of the `names` has letters.
pub(super) fn could_be_gaps(fields: &Fields, names: &[String]) -> bool {
    let are_short = fields.iter().all(|field| field.len() <= "--".len());
    let lengths = names.iter().map(|name| name.chars().count());
    are_short && !fields.iter().map(str::len).eq(lengths)
}

/// Whether a row's first field is a code such as `17` or `C017`, or the type of a record, `D`.
pub(super) fn is_code(field: &str) -> bool {
    field == "D" || (has_digit(field) && !field.contains(' '))
}
