//! Labels: two classes, in whatever words.

use crate::data::names::quoted;
use crate::data::options::{DecimalMark, ReadOptions};
use crate::data::problem::DataProblem;
use crate::data::value::{Cell, number};

const POSITIVE: [&str; 5] = ["1", "true", "yes", "t", "y"];
const NEGATIVE: [&str; 6] = ["0", "-1", "false", "no", "f", "n"];

/// Remembers each class's value, so that a third one is an error rather than one more negative.
#[derive(Debug)]
pub(super) struct LabelClasses {
    stated: bool,
    positive: Option<String>,
    negative: Option<String>,
}

impl LabelClasses {
    pub(super) fn new(options: &ReadOptions) -> Self {
        let positive = options
            .positive
            .as_ref()
            .map(|value| value.trim().to_owned());
        Self {
            stated: positive.is_some(),
            positive,
            negative: None,
        }
    }

    pub(super) fn positive(&self) -> Option<&str> {
        self.positive.as_deref()
    }

    /// `None` for a gap.
    pub(super) fn read(
        &mut self,
        text: &str,
        gaps: &[String],
    ) -> Result<Option<bool>, DataProblem> {
        let known = |is: &dyn Fn(&str) -> bool| {
            let classes = [(true, &self.positive), (false, &self.negative)];
            classes
                .into_iter()
                .find(|(_, value)| value.as_deref().is_some_and(is))
                .map(|(class, _)| class)
        };
        if let Some(class) =
            known(&|value| value == text).or_else(|| known(&|value| same(value, text)))
        {
            return Ok(Some(class));
        }
        let among = |words: &[&str]| words.iter().any(|word| same(word, text));
        // A user who declares 0 or -1 a gap means that for the features only.
        if Cell::from_text(text).unless_among(gaps) == Cell::Missing
            && !among(&POSITIVE)
            && !among(&NEGATIVE)
        {
            return Ok(None);
        }
        let class = match (self.stated, among(&POSITIVE), among(&NEGATIVE)) {
            (false, false, false) => return Err(DataProblem::UnclearLabel(quoted(text))),
            (stated, positive, _) => positive && !stated,
        };
        match if class {
            &mut self.positive
        } else {
            &mut self.negative
        } {
            unseen @ None => *unseen = Some(text.into()),
            Some(_) => {
                let known = [&self.positive, &self.negative]
                    .into_iter()
                    .flatten()
                    .map(|value| quoted(value));
                return Err(DataProblem::ThirdClass {
                    value: quoted(text),
                    known: known.collect::<Vec<_>>().join(" and "),
                });
            }
        }
        Ok(Some(class))
    }
}

/// `Yes` is `yes`, and `+1.0` is `1`.
fn same(one: &str, other: &str) -> bool {
    let value = |text| {
        number::parse(text, DecimalMark::Point).or_else(|| number::parse(text, DecimalMark::Comma))
    };
    let lowercase = |text| str::chars(text).flat_map(char::to_lowercase);
    lowercase(one).eq(lowercase(other)) || value(one).is_some_and(|one| value(other) == Some(one))
}
