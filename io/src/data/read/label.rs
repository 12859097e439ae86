//! Labels: two classes, in whatever words, and perhaps states that belong to neither.

use indexmap::IndexSet;

use crate::data::options::{DecimalMark, ReadOptions};
use crate::data::problem::DataProblem;
use crate::data::quote::{listed, quoted};
use crate::data::table::Label;
use crate::data::value::{Cell, GapWords, number};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

const POSITIVE: [&str; 5] = ["1", "true", "yes", "t", "y"];
const NEGATIVE: [&str; 6] = ["0", "-1", "false", "no", "f", "n"];

/// So many values of neither class are remembered, to be shown.
const MAX_OTHERS: usize = 64;

/// Remembers each class's values, so that a third one is an error rather than one more negative.
///
/// A class has the values that the user states. If there are none, it takes the first value that
/// suits it, and then no other.
#[derive(Debug)]
pub(super) struct LabelClasses {
    values: Vec<ClassValue>,
    states_positive: bool,
    states_negative: bool,
    /// The first few values of neither class.
    others: IndexSet<String>,
}

#[derive(Debug)]
struct ClassValue {
    text: String,
    is_positive: bool,
    /// Whether some row has had it.
    is_seen: bool,
}

impl LabelClasses {
    pub(super) fn new(options: &ReadOptions) -> Result<Self, DataProblem> {
        let positive = options.positive.iter().chain(&options.also_positive);
        let positive = positive.map(|text| (text, true));
        let negative = options.negative.iter().map(|text| (text, false));
        let mut values = Vec::<ClassValue>::new();
        for (text, is_positive) in positive.chain(negative) {
            if options.label.is_none() {
                return Err(DataProblem::ClassWithoutLabel(parameter_of(is_positive)));
            }
            let text = text.trim();
            match values.iter().find(|value| mean_the_same(&value.text, text)) {
                Some(earlier) if earlier.is_positive == is_positive => {}
                Some(_) => return Err(DataProblem::InBothClasses(quoted(text))),
                None => values.push(ClassValue {
                    text: text.into(),
                    is_positive,
                    is_seen: false,
                }),
            }
        }
        Ok(Self {
            states_positive: values.iter().any(|value| value.is_positive),
            states_negative: !options.negative.is_empty(),
            values,
            others: IndexSet::new(),
        })
    }

    /// The positive class's values, if any is known.
    pub(super) fn positive(&self) -> Option<String> {
        let values = self.values.iter().filter(|value| value.is_positive);
        let texts: Vec<_> = values.map(|value| value.text.as_str()).collect();
        (!texts.is_empty()).then(|| texts.join(" or "))
    }

    /// The first few values that were of neither class.
    pub(super) fn others(&self) -> Vec<String> {
        self.others.iter().cloned().collect()
    }

    pub(super) fn read(&mut self, text: &str, gaps: &GapWords) -> Result<Label, DataProblem> {
        // Nearly every label is spelt exactly as an earlier one, which is much quicker to see.
        if let Some(label) = self.class_where(|value| value == text) {
            return Ok(label);
        }
        if self.others.contains(text) {
            return Ok(Label::Other);
        }
        if let Some(label) = self.class_where(|value| mean_the_same(value, text)) {
            return Ok(label);
        }
        // A user who declares 0 or -1 a gap means that for the features only.
        if evident_class(text).is_none() && Cell::from_text(text).or_gap(gaps) == Cell::Missing {
            return Ok(Label::Blank);
        }
        self.classify_new(text)
    }

    /// The class of a known value that `matches`.
    fn class_where(&mut self, matches: impl Fn(&str) -> bool) -> Option<Label> {
        let value = self.values.iter_mut().find(|value| matches(&value.text))?;
        value.is_seen = true;
        Some(Label::Class(value.is_positive))
    }

    /// Gives a value that is neither known nor a gap to a class that is still without one.
    fn classify_new(&mut self, text: &str) -> Result<Label, DataProblem> {
        let is_positive = match (self.states_positive, evident_class(text)) {
            (false, Some(true)) => true,
            _ if self.states_negative => {
                if self.others.len() < MAX_OTHERS {
                    self.others.insert(text.into());
                }
                return Ok(Label::Other);
            }
            (true, _) | (false, Some(false)) => false,
            (false, None) => return Err(DataProblem::UnclearLabel(quoted(text))),
        };
        if self
            .values
            .iter()
            .any(|value| value.is_positive == is_positive)
        {
            return Err(DataProblem::ThirdClass {
                value: quoted(text),
                known: listed(self.values.iter().map(|value| &value.text)),
            });
        }
        self.values.push(ClassValue {
            text: text.into(),
            is_positive,
            is_seen: true,
        });
        Ok(Label::Class(is_positive))
    }

    /// Goes on as if the labels that `later` has read, under the same options, had been read here.
    pub(super) fn absorb(&mut self, later: &Self) -> Result<(), DataProblem> {
        let seen = later.values.iter().filter(|value| value.is_seen);
        for text in seen.map(|value| &value.text).chain(&later.others) {
            self.read(text, &GapWords::new([]))?;
        }
        Ok(())
    }

    /// A warning for each stated value that no row has had. If it is misspelt, the rows that were
    /// meant are in the wrong class or in none.
    pub(super) fn unmatched(&self) -> Vec<Diagnostic> {
        // With one value stated, there is then only one class, which has its own message.
        let stated = self.values.iter().filter(|value| value.is_positive);
        if stated.count() == 1 && !self.states_negative {
            return Vec::new();
        }
        let warning = |value: &ClassValue| {
            let setting = parameter_of(value.is_positive).set_to(quoted(&value.text));
            Diagnostic::new(phrase!("{} matches no label", setting))
                .with_remedy("spell it as the file does, and repeat it for each value")
        };
        let unseen = self.values.iter().filter(|value| !value.is_seen);
        unseen.map(warning).collect()
    }
}

fn parameter_of(is_positive: bool) -> Parameter {
    if is_positive {
        Parameter::Positive
    } else {
        Parameter::Negative
    }
}

/// Whether a value is positive, if it says so by itself.
fn evident_class(text: &str) -> Option<bool> {
    let is_among = |words: &[&str]| words.iter().any(|word| mean_the_same(word, text));
    if is_among(&POSITIVE) {
        Some(true)
    } else if is_among(&NEGATIVE) {
        Some(false)
    } else {
        None
    }
}

/// `Yes` is `yes`, and `+1.0` is `1`.
fn mean_the_same(one: &str, other: &str) -> bool {
    let lowercase = |text| str::chars(text).flat_map(char::to_lowercase);
    if lowercase(one).eq(lowercase(other)) {
        return true;
    }
    match as_number(one) {
        Some(value) => as_number(other) == Some(value),
        None => false,
    }
}

fn as_number(text: &str) -> Option<f64> {
    number::parse(text, DecimalMark::Point).or_else(|| number::parse(text, DecimalMark::Comma))
}
