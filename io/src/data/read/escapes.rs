//! Chooses between doubled quotes and backslashes, record by record.
//!
//! Detection settles a file's [`Escapes`] from its first lines, but the first backslash may come
//! later. So a line that makes no sense under the file's escapes is tried under wider ones. A line
//! that does make sense, such as one with `"C:\dir\"`, is never read otherwise. No choice outlasts
//! its record, so a stream that resumes reads as one that did not stop.
//!
//! `"5\""` is a whole field with backslashes, and the first line of one without. It is taken for
//! the latter until its quote turns out never to close.

use super::fields::{Dialect, Escapes, Fields};
use crate::data::options::ReadOptions;
use crate::data::problem::TextProblem;

/// The escapes that the user's options leave open, narrowest first.
pub(super) fn allowed(options: &ReadOptions) -> &'static [Escapes] {
    match options.backslash {
        None => &[Escapes::Doubled, Escapes::InQuotes, Escapes::Everywhere],
        Some(true) => &[Escapes::InQuotes, Escapes::Everywhere],
        Some(false) => &[Escapes::Doubled],
    }
}

/// How much sense a line makes, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sense {
    None,
    /// The record goes on, or it fits the table but has a quote that encloses no field.
    Some,
    Full,
}

#[derive(Debug)]
pub(super) struct Splitter {
    pub(super) fields: Fields,
    width: usize,
    allowed: &'static [Escapes],
    /// Those of the file.
    usual: Escapes,
    /// Those of the record in hand.
    current: Escapes,
}

impl Splitter {
    pub(super) fn new(dialect: Dialect, width: usize, options: &ReadOptions) -> Self {
        Self {
            fields: Fields::new(dialect),
            width,
            allowed: allowed(options),
            usual: dialect.escapes,
            current: dialect.escapes,
        }
    }

    /// Whether the record in hand has backslashes for escapes, in a file that was taken to have
    /// none.
    pub(super) fn has_unexpected_backslash(&self) -> bool {
        self.usual == Escapes::Doubled && self.current != Escapes::Doubled
    }

    /// As [`Fields::feed`]. `will_not_close` says that an earlier try left this record's quote
    /// open.
    pub(super) fn feed(&mut self, line: &str, will_not_close: bool) -> Result<(), TextProblem> {
        if !self.fields.is_open() {
            self.current = self.usual;
        }
        let before = self.fields.mark();
        let result = self.fields.feed(line, self.current);
        let mut best = self.sense(&result);
        let may_close = best == Sense::Some && self.fields.is_open() && !will_not_close;
        if best == Sense::Full || may_close || !line.contains('\\') {
            return result;
        }
        for &wider in self.allowed {
            if wider <= self.current {
                continue;
            }
            self.fields.go_back(before);
            let result = self.fields.feed(line, wider);
            let sense = self.sense(&result);
            // No program writes both kinds of escape.
            if sense > best && !self.fields.quotes().doubled {
                best = sense;
                self.current = wider;
            }
        }
        self.fields.go_back(before);
        self.fields.feed(line, self.current)
    }

    fn sense(&self, result: &Result<(), TextProblem>) -> Sense {
        let fields = &self.fields;
        match (result, fields.is_open(), fields.quotes().stray) {
            (Ok(()), false, false) if fields.fit(self.width) => Sense::Full,
            (Ok(()), false, true) if fields.fit(self.width) => Sense::Some,
            (Ok(()), true, false) => Sense::Some,
            _ => Sense::None,
        }
    }
}
