//! The user's own words for a gap.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Cell, CompactCell, Spelling, date};

/// A word matches as text in any letter case, as a number or as a date: `-999` also stands for
/// `-999.0`, and `9999-12-31` for `9999-12-31 00:00:00`.
#[derive(Debug)]
pub(in crate::data) struct GapWords {
    words: Vec<GapWord>,
    /// Whether some word is a number.
    has_number: bool,
    /// Whether some word has a comma, and so may match a decimal without being a number.
    has_comma: bool,
}

#[derive(Debug)]
struct GapWord {
    text: String,
    number: Option<f64>,
    date: Option<GapDate>,
    has_matched: AtomicBool,
}

#[derive(Debug)]
struct GapDate {
    days: f64,
    /// Its four digits. Looking for them is much quicker than reading every cell as a date.
    year: String,
}

impl GapDate {
    fn parse(word: &str) -> Option<Self> {
        let mut numbers = word.split(|c: char| !c.is_ascii_digit());
        Some(Self {
            year: numbers.find(|digits| digits.len() == 4)?.into(),
            days: only_meaning(word)?,
        })
    }

    fn matches(&self, text: &str) -> bool {
        text.contains(&self.year) && only_meaning(text) == Some(self.days)
    }
}

/// The moment that `text` spells, if it can spell only one.
fn only_meaning(text: &str) -> Option<f64> {
    let candidates = date::candidates(text);
    candidates.any().filter(|_| !candidates.disagree())
}

impl GapWords {
    pub(in crate::data) fn new<'a>(words: impl IntoIterator<Item = &'a String>) -> Self {
        let word = |given: &String| GapWord {
            text: given.trim().into(),
            number: given.trim().parse().ok(),
            date: GapDate::parse(given.trim()),
            has_matched: AtomicBool::new(false),
        };
        let words: Vec<_> = words.into_iter().map(word).collect();
        Self {
            has_number: words.iter().any(|word| word.number.is_some()),
            has_comma: words.iter().any(|word| word.text.contains(',')),
            words,
        }
    }

    /// Whether this is one of the words, and some cell has been found to be it.
    pub(in crate::data) fn has_matched(&self, given: &str) -> bool {
        let mut alike = self.words.iter().filter(|word| word.text == given.trim());
        alike.any(|word| word.has_matched.load(Ordering::Relaxed))
    }

    /// Whether the cell is one of these words.
    #[inline]
    pub(in crate::data) fn matches(&self, cell: Cell<'_>) -> bool {
        match cell {
            _ if self.words.is_empty() => false,
            Cell::Missing => false,
            Cell::Number(value) => self.matches_number(value),
            Cell::Text(text) => self.matches_text(text),
        }
    }

    /// The same, without spelling a decimal out where its value will do.
    #[inline]
    pub(in crate::data) fn matches_compact(&self, cell: CompactCell<'_>) -> bool {
        match cell {
            _ if self.words.is_empty() => false,
            CompactCell::Other(cell) => self.matches(cell),
            CompactCell::Decimal(decimal) if decimal.has_comma => {
                self.has_comma && self.matches_text(decimal.spell(&mut Spelling::default()))
            }
            CompactCell::Decimal(decimal) => self.matches_number(decimal.value()),
        }
    }

    fn matches_number(&self, value: f64) -> bool {
        self.has_word(|word| word.number == Some(value))
    }

    fn matches_text(&self, text: &str) -> bool {
        let number = if self.has_number {
            text.parse().ok()
        } else {
            None
        };
        self.has_word(|word| {
            word.text.eq_ignore_ascii_case(text)
                || (number.is_some() && word.number == number)
                || word.date.as_ref().is_some_and(|date| date.matches(text))
        })
    }

    fn has_word(&self, matches: impl Fn(&GapWord) -> bool) -> bool {
        let mut has_any = false;
        for word in self.words.iter().filter(|word| matches(word)) {
            word.has_matched.store(true, Ordering::Relaxed);
            has_any = true;
        }
        has_any
    }
}

/// The words that hold in each of some numbered columns.
#[derive(Debug)]
pub(in crate::data) struct ColumnGaps {
    everywhere: GapWords,
    /// Those and its own, for each column up to the last that has some of its own.
    by_column: Vec<Option<GapWords>>,
}

impl ColumnGaps {
    pub(in crate::data) fn new(everywhere: &[String]) -> Self {
        Self {
            everywhere: GapWords::new(everywhere),
            by_column: Vec::new(),
        }
    }

    /// Gives a column its `own` words, beside those that hold `everywhere`.
    pub(in crate::data) fn set(&mut self, column: usize, everywhere: &[String], own: &[String]) {
        if self.by_column.len() <= column {
            self.by_column.resize_with(column + 1, || None);
        }
        self.by_column[column] = Some(GapWords::new(everywhere.iter().chain(own)));
    }

    #[inline]
    pub(in crate::data) fn of(&self, column: usize) -> &GapWords {
        match self.by_column.get(column) {
            Some(Some(words)) => words,
            _ => &self.everywhere,
        }
    }

    /// The words of a column that has none of its own.
    pub(in crate::data) fn everywhere(&self) -> &GapWords {
        &self.everywhere
    }

    /// Whether a cell of any column has been found to be this word.
    pub(in crate::data) fn has_matched(&self, word: &str) -> bool {
        let mut lists = self.by_column.iter().flatten();
        self.everywhere.has_matched(word) || lists.any(|words| words.has_matched(word))
    }
}
