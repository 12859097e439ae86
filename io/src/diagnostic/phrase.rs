//! Text with terms in it.

use std::fmt;
use std::path::{Path, PathBuf};

use super::{Operation, Parameter, Term};

/// Builds a [`Phrase`] as `format!` builds a string. Each `{}` takes the next argument, which is
/// text, a number, a path, a [`Term`] or another phrase.
///
/// ```
/// use caesar_io::diagnostic::Parameter;
///
/// let phrase = caesar_io::phrase!("{} must be below {}", Parameter::BatchSize, 9);
/// assert_eq!(phrase.to_string(), "`batch_size` must be below 9");
/// ```
///
/// The arguments are counted when it is compiled:
///
/// ```compile_fail,E0080
/// caesar_io::phrase!("{} must be below {}", 9);
/// ```
#[macro_export]
macro_rules! phrase {
    ($template:literal $(, $argument:expr)+ $(,)?) => {{
        const _: () = assert!(
            $crate::diagnostic::count_slots($template) == [$(stringify!($argument)),+].len(),
            "a phrase needs one argument for each slot"
        );
        let arguments = [$($crate::diagnostic::Phrase::from($argument)),+];
        $crate::diagnostic::Phrase::fill($template, arguments)
    }};
}

/// How many times `{}` stands in a template.
#[doc(hidden)]
pub const fn count_slots(template: &str) -> usize {
    let mut rest = template.as_bytes();
    let mut slots = 0;
    while let [first, others @ ..] = rest {
        if let (b'{', [b'}', ..]) = (first, others) {
            slots += 1;
        }
        rest = others;
    }
    slots
}

/// Text in which terms are kept apart from the words around them, so that nothing in a user's
/// data can pass for one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Phrase(Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Piece {
    Text(String),
    Term(Term),
}

impl Phrase {
    #[doc(hidden)]
    pub fn fill<const N: usize>(template: &str, arguments: [Self; N]) -> Self {
        let mut arguments = arguments.into_iter();
        let mut phrase = Self::default();
        for text in template.split("{}") {
            let argument = arguments.next().unwrap_or_default();
            phrase = phrase.followed_by(text).followed_by(argument);
        }
        phrase
    }

    /// This phrase and then another.
    #[must_use]
    pub fn followed_by(mut self, next: impl Into<Self>) -> Self {
        self.0.extend(next.into().0);
        self
    }

    pub(super) fn render(&self, spell: &impl Fn(&Term) -> String) -> String {
        let mut line = String::new();
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => line.push_str(text),
                Piece::Term(term) => line.push_str(&spell(term)),
            }
        }
        line
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = &Term> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Term(term) => Some(term),
            Piece::Text(_) => None,
        })
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Term::to_string))
    }
}

impl From<String> for Phrase {
    fn from(text: String) -> Self {
        Self(vec![Piece::Text(text)])
    }
}

impl From<Term> for Phrase {
    fn from(term: Term) -> Self {
        Self(vec![Piece::Term(term)])
    }
}

impl From<Parameter> for Phrase {
    fn from(parameter: Parameter) -> Self {
        Term::Parameter(parameter).into()
    }
}

impl From<Operation> for Phrase {
    fn from(operation: Operation) -> Self {
        Term::Operation(operation).into()
    }
}

impl From<&Path> for Phrase {
    fn from(path: &Path) -> Self {
        path.display().to_string().into()
    }
}

impl From<PathBuf> for Phrase {
    fn from(path: PathBuf) -> Self {
        path.as_path().into()
    }
}

impl From<&str> for Phrase {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

/// A pattern on a borrowed error gives references to its fields.
impl<T: Clone + Into<Phrase>> From<&T> for Phrase {
    fn from(value: &T) -> Self {
        value.clone().into()
    }
}

/// There is no blanket conversion from `Display`: it would flatten the terms of a nested error.
macro_rules! from_numbers {
    ($($number:ty),*) => {$(
        impl From<$number> for Phrase {
            fn from(number: $number) -> Self {
                number.to_string().into()
            }
        }
    )*};
}

from_numbers!(u16, i32, u32, u64, usize, f64);
