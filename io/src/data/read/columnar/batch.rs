//! Some rows of one column, each as a number or as text.

use std::borrow::Cow;
use std::ops::Range;

use crate::data::value::Cell;

/// An `f64` has 53 significant bits, so larger integers do not survive it.
const MAX_EXACT_INTEGER: u128 = 1 << f64::MANTISSA_DIGITS;

#[derive(Default)]
pub(super) struct Batch {
    fields: Vec<Field>,
    /// The text of all fields, end to end.
    text: String,
}

enum Field {
    Number(f64),
    Text(Range<usize>),
}

impl Batch {
    pub(super) fn clear(&mut self) {
        self.fields.clear();
        self.text.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.fields.len()
    }

    pub(super) fn push_gap(&mut self) {
        self.push_number(f64::NAN);
    }

    /// NaN is a gap.
    #[inline]
    pub(super) fn push_number(&mut self, value: f64) {
        self.fields.push(Field::Number(value));
    }

    /// An integer that is too large to be exact stays text, since it may be an id.
    #[inline]
    pub(super) fn push_integer(&mut self, value: i128) {
        if value.unsigned_abs() <= MAX_EXACT_INTEGER {
            self.push_number(value as i64 as f64);
        } else {
            self.push_text(itoa::Buffer::new().format(value));
        }
    }

    pub(super) fn push_text(&mut self, field: &str) {
        self.push_spelt(|text| text.push_str(field));
    }

    /// Adds the text that `spell` appends.
    pub(super) fn push_spelt(&mut self, spell: impl FnOnce(&mut String)) {
        let start = self.text.len();
        spell(&mut self.text);
        self.fields.push(Field::Text(start..self.text.len()));
    }

    /// The field as a feature.
    #[inline]
    pub(super) fn cell(&self, row: usize) -> Cell<'_> {
        match &self.fields[row] {
            Field::Number(value) => Cell::from_number(*value),
            Field::Text(span) => Cell::from_text(&self.text[span.clone()]),
        }
    }

    /// The field as an id, a label or a time.
    pub(super) fn text(&self, row: usize) -> Cow<'_, str> {
        match &self.fields[row] {
            Field::Number(value) => Cell::from_number(*value).text(),
            Field::Text(span) => self.text[span.clone()].into(),
        }
    }
}
