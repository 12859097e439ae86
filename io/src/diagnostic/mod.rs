//! What users are told of a problem, in a form that any front end can put into its own words.
//!
//! The same mistake is `--batch-size` to somebody at a terminal and `batch_size` to somebody who
//! writes a program. So no message here spells either. It holds a [`Term`] in that place, and
//! whoever shows the message says how terms are spelt.

mod parameter;
mod phrase;

use std::fmt;

pub use parameter::{Operation, Parameter, Term};
pub use phrase::{Phrase, count_slots};

/// A problem, and what can be done about it.
///
/// It displays as one line, which names options as the library's own structs do.
/// [`render`](Self::render) takes any other spelling.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    problem: Phrase,
    remedy: Option<Phrase>,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn new(problem: impl Into<Phrase>) -> Self {
        Self {
            problem: problem.into(),
            remedy: None,
        }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_remedy(self, remedy: impl Into<Phrase>) -> Self {
        Self {
            remedy: Some(remedy.into()),
            ..self
        }
    }

    /// The same, with `prefix` before the problem: where it was found, for example.
    #[doc(hidden)]
    #[must_use]
    pub fn prefixed(self, prefix: impl Into<Phrase>) -> Self {
        Self {
            problem: prefix.into().followed_by(self.problem),
            ..self
        }
    }

    /// What is wrong, with each term as `spell` gives it.
    pub fn problem(&self, spell: impl Fn(&Term) -> String) -> String {
        self.problem.render(&spell)
    }

    /// What can be done about it, if that is known.
    pub fn remedy(&self, spell: impl Fn(&Term) -> String) -> Option<String> {
        self.remedy.as_ref().map(|remedy| remedy.render(&spell))
    }

    /// The problem and the remedy as one line.
    pub fn render(&self, spell: impl Fn(&Term) -> String) -> String {
        Phrase::from(self.clone()).render(&spell)
    }

    /// The options and operations that it speaks of, in order.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let in_remedy = self.remedy.iter().flat_map(Phrase::terms);
        self.problem.terms().chain(in_remedy)
    }
}

impl From<Diagnostic> for Phrase {
    fn from(diagnostic: Diagnostic) -> Self {
        match diagnostic.remedy {
            Some(remedy) => crate::phrase!("{}; {}", diagnostic.problem, remedy),
            None => diagnostic.problem,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(Term::to_string))
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;
    use crate::phrase;

    #[test]
    fn terms_are_spelt_by_the_reader_and_users_text_is_left_alone() {
        let remedy = phrase!(
            "name it with {}, or use {}",
            Parameter::Id,
            Parameter::Duplicates.set_to("first")
        );
        let diagnostic = Diagnostic::new(phrase!("id {} is on line {}", "{}", 7))
            .with_remedy(remedy)
            .prefixed("a.csv: ");

        assert_eq!(
            diagnostic.to_string(),
            "a.csv: id {} is on line 7; name it with `id`, or use `duplicates = first`"
        );
        assert_eq!(
            diagnostic.problem(|_| "?".into()),
            "a.csv: id {} is on line 7"
        );
        assert_eq!(
            diagnostic.remedy(|_| "?".into()).unwrap(),
            "name it with ?, or use ?"
        );
        assert_eq!(
            diagnostic.terms().next(),
            Some(&Term::Parameter(Parameter::Id))
        );
    }

    #[test]
    fn no_code_in_this_crate_spells_a_flag_or_a_subcommand() {
        let mut paths = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src")];
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                paths.extend(
                    fs::read_dir(&path)
                        .unwrap()
                        .map(|entry| entry.unwrap().path()),
                );
            } else if path.extension() == Some("rs".as_ref()) {
                let source = fs::read_to_string(&path).unwrap();
                let code = source.lines().take_while(|&line| line != "mod tests {");
                for line in code.filter(|line| !line.trim_start().starts_with("//")) {
                    let mut after_dashes = line.split("--").skip(1);
                    let has_flag = after_dashes.any(|rest| rest.starts_with(char::is_lowercase));
                    assert!(!has_flag && !line.contains("`caesar "), "{path:?}: {line}");
                }
            }
        }
    }
}
