//! Knows the lines that programs and people put around a table's rows, by their words alone.
//!
//! Words are not proof, as a customer may be called Total. The [`sieve`](super::sieve) weighs them
//! with the rest of what is known.

use super::fields::Fields;
use crate::data::value::is_among;
use crate::data::value::number::{has_digit, is_digits};

/// The bytes in the longest [`Keyword`].
const MAX_KEYWORD_BYTES: usize = 14;
const ROW_NOUNS: [&str; 6] = ["row", "rows", "row(s)", "record", "records", "record(s)"];
const ROW_VERBS: [&str; 7] = [
    "affected", "selected", "in", "returned", "fetched", "exported", "x",
];

/// A word that says what a line is.
#[derive(Clone, Copy, PartialEq)]
enum Keyword {
    Total,
    Subtotal,
    Statistic,
    Trailer,
    /// It starts a note, if a colon follows.
    Note,
}

impl Keyword {
    /// ASCII letters may be in either case.
    fn of(word: &str) -> Option<Self> {
        let mut room = [0; MAX_KEYWORD_BYTES];
        let lower = room.get_mut(..word.len())?;
        for (slot, byte) in lower.iter_mut().zip(word.bytes()) {
            *slot = byte.to_ascii_lowercase();
        }
        match &*lower {
            b"total" | b"totals" | b"sum" | b"summe" | b"gesamt" | b"gesamtergebnis"
            | b"totale" | b"totaal" => Some(Self::Total),
            b"subtotal" | b"subtotals" | b"sub-total" | b"sous-total" | b"zwischensumme" => {
                Some(Self::Subtotal)
            }
            b"average" | b"avg" | b"mean" | b"median" | b"min" | b"max" | b"minimum"
            | b"maximum" | b"count" | b"std" | b"all" => Some(Self::Statistic),
            // The last is the end-of-file mark of DOS.
            b"trailer" | b"trl" | b"trlr" | b"tlr" | b"footer" | b"eof" | b"end" | b"\x1a" => {
                Some(Self::Trailer)
            }
            b"source" | b"sources" | b"note" | b"notes" | b"quelle" | b"fuente" | b"elapsed"
            | b"time" | b"completion" | b"generated" | b"exported" | b"printed" | b"row"
            | b"rows" | b"record" | b"records" => Some(Self::Note),
            _ => match word {
                "合计" | "总计" | "合計" | "Итого" => Some(Self::Total),
                "小计" | "小計" => Some(Self::Subtotal),
                "注" | "数据来源" => Some(Self::Note),
                _ => None,
            },
        }
    }
}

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
    Statistic,
    /// Several words, with no digit in the first.
    Prose,
}

impl Wording {
    /// That of a record, which ends with `line`.
    pub(super) fn of(line: &str, fields: &Fields) -> Option<Self> {
        if is_row_count(line, fields.separator()) {
            return Some(Self::RowCount);
        }
        if line.starts_with("# ") {
            return Some(Self::Note);
        }
        let first = fields.iter().find(|field| !field.is_empty())?;
        // Every row comes here, and most start with a number or a single word.
        if is_digits(first) {
            return None;
        }
        if !first
            .bytes()
            .any(|byte| matches!(byte, b' ' | b':' | b'*' | 0x80..))
        {
            return Self::of_word(first, line, fields);
        }
        let phrase = first.trim_matches([':', '*', ' ']);
        match phrase.split_once([' ', '\u{a0}', ':', '：']) {
            Some((first_word, rest)) => Self::of_phrase(first_word, rest, line),
            None => Self::of_word(phrase, line, fields),
        }
    }

    /// That of a record whose first text is one `word`.
    fn of_word(word: &str, line: &str, fields: &Fields) -> Option<Self> {
        match Keyword::of(word) {
            Some(Keyword::Total) => Some(Self::Total),
            Some(Keyword::Subtotal) => Some(Self::Subtotal),
            Some(Keyword::Statistic) => Some(Self::Statistic),
            Some(Keyword::Trailer) => Some(Self::of_trailer(word)),
            Some(Keyword::Note) if has_colon(line) => Some(Self::Note),
            _ if word == "T" => Some(Self::Statistic),
            _ if word.starts_with("TRAILER") => Some(Self::Trailer),
            // Between blanks, each word of a sentence is a field.
            _ if fields.separator() == ' ' && fields.len() > 1 => Self::of_prose(word),
            _ => None,
        }
    }

    /// That of a record whose first text is `first_word` and some `rest`.
    fn of_phrase(first_word: &str, rest: &str, line: &str) -> Option<Self> {
        let last_space = rest.bytes().rposition(|byte| byte == b' ');
        let last_word = last_space.map_or(rest, |space| &rest[space + 1..]);
        match (Keyword::of(first_word), Keyword::of(last_word)) {
            (_, Some(Keyword::Total)) if first_word.eq_ignore_ascii_case("grand") => {
                Some(Self::Total)
            }
            (Some(Keyword::Total | Keyword::Subtotal), _)
            | (_, Some(Keyword::Total | Keyword::Subtotal)) => Some(Self::NamedTotal),
            (Some(Keyword::Trailer), _) => Some(Self::of_trailer(first_word)),
            (Some(Keyword::Note), _) if has_colon(line) => Some(Self::Note),
            _ if is_count_in_brackets(first_word, rest) => Some(Self::Note),
            _ => Self::of_prose(first_word),
        }
    }

    fn of_trailer(keyword: &str) -> Self {
        if keyword.bytes().any(|byte| byte.is_ascii_lowercase()) {
            Self::Ending
        } else {
            Self::Trailer
        }
    }

    fn of_prose(first_word: &str) -> Option<Self> {
        (!has_digit(first_word)).then_some(Self::Prose)
    }
}

/// Whether the words are like `(4 Zeilen)`, a count of rows in some other language.
fn is_count_in_brackets(first_word: &str, rest: &str) -> bool {
    first_word.starts_with('(') && has_digit(first_word) && rest.ends_with(')') && !has_digit(rest)
}

fn has_colon(line: &str) -> bool {
    line.contains([':', '：'])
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
