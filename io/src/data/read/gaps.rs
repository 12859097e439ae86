//! Which of the user's words for a gap hold in which field, and which of them no cell has had.

use indexmap::IndexMap;

use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::quote::{escaped, quoted};
use crate::data::value::{Cell, ColumnGaps, GapWords};
use crate::diagnostic::{Diagnostic, Parameter, Phrase};
use crate::phrase;

/// Where a word of [`ReadOptions::missing_in`] holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum GapPlace {
    /// In the field with this index.
    Field(usize),
    /// In the pairs of a sparse file that have this name.
    Pair(String),
}

#[derive(Debug)]
pub(super) struct FieldGaps {
    /// The words that hold everywhere, as the user gave them.
    pub(super) common: Vec<String>,
    /// The other words, by their place.
    pub(super) own: IndexMap<GapPlace, Vec<String>>,
    fields: ColumnGaps,
    pairs: IndexMap<String, GapWords>,
    /// Each field's own words without the common ones. A user who declares 0 or 999 a gap everywhere
    /// does not mean the label 0, or the customer with the id 999.
    keys: ColumnGaps,
    /// The place of each of [`ReadOptions::missing_in`].
    places: Vec<GapPlace>,
}

impl FieldGaps {
    /// `place_of` finds a column by what the user calls it.
    pub(super) fn new(
        options: &ReadOptions,
        place_of: impl Fn(&str) -> Result<GapPlace, DataProblem>,
    ) -> Result<Self, DataProblem> {
        let common = &options.missing;
        let mut places = Vec::new();
        let mut own = IndexMap::<GapPlace, Vec<String>>::new();
        for (column, word) in &options.missing_in {
            let place = place_of(column)?;
            own.entry(place.clone()).or_default().push(word.clone());
            places.push(place);
        }

        let mut fields = ColumnGaps::new(common);
        let mut keys = ColumnGaps::new(&[]);
        let mut pairs = IndexMap::new();
        for (place, words) in &own {
            match place {
                GapPlace::Field(index) => {
                    fields.set(*index, common, words);
                    keys.set(*index, &[], words);
                }
                GapPlace::Pair(name) => {
                    pairs.insert(name.clone(), GapWords::new(common.iter().chain(words)));
                }
            }
        }
        Ok(Self {
            common: common.clone(),
            own,
            fields,
            pairs,
            keys,
            places,
        })
    }

    /// The words for the field with this index.
    #[inline]
    pub(super) fn of_field(&self, index: usize) -> &GapWords {
        self.fields.of(index)
    }

    /// The words for the column that a sparse file's pair names.
    #[inline]
    pub(super) fn of_column(&self, name: &str) -> &GapWords {
        // An empty map does not hash the name.
        self.pairs.get(name).unwrap_or(self.fields.everywhere())
    }

    /// Whether the user has declared `text` a gap in this very field.
    pub(super) fn is_declared_in(&self, index: usize, text: &str) -> bool {
        !self.own.is_empty() && self.keys.of(index).matches(Cell::from_text(text))
    }

    /// A warning for each word that no cell has had so far. It is probably misspelt.
    pub(super) fn unmatched(&self, options: &ReadOptions) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for word in &self.common {
            let mut pairs = self.pairs.values();
            if !self.fields.has_matched(word) && !pairs.any(|words| words.has_matched(word)) {
                let setting = Parameter::Missing.set_to(quoted(word));
                warnings.extend(warning_of(word, phrase!("{} matches no value", setting)));
            }
        }
        for ((column, word), place) in options.missing_in.iter().zip(&self.places) {
            let has_matched = match place {
                GapPlace::Field(index) => {
                    self.fields.of(*index).has_matched(word)
                        || self.keys.of(*index).has_matched(word)
                }
                GapPlace::Pair(name) => self.pairs[name].has_matched(word),
            };
            if !has_matched {
                let setting = Parameter::MissingIn.set_to(escaped(&format!("{column}={word}")));
                warnings.extend(warning_of(word, phrase!("{} matches no value", setting)));
            }
        }
        warnings
    }
}

/// `None` for a word that is a gap in any case, since cells of it are never compared.
fn warning_of(word: &str, problem: Phrase) -> Option<Diagnostic> {
    if Cell::from_text(word.trim()) == Cell::Missing {
        return None;
    }
    let remedy = if word.contains([',', ';', '|']) {
        "it takes one value, so repeat it for each"
    } else {
        "spell it as the file does"
    };
    Some(Diagnostic::new(problem).with_remedy(remedy))
}
