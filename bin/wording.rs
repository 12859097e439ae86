//! The library's diagnostics in the command's words.
//!
//! The library knows nothing of flags. Where one of its messages speaks of an option or of
//! something to run, it holds a [`Term`], and this module says what the command calls that. So an
//! error or a warning of the library must reach the user through [`render`], never through its
//! `Display`, which would name the library's own fields.

use std::borrow::Cow;
use std::sync::Arc;

use caesar_dataflow::{Diagnostic, Operation, Parameter, Term, Wording};

/// A diagnostic as one line that names flags and subcommands.
pub(crate) fn render(diagnostic: &Diagnostic) -> String {
    diagnostic.render(spell)
}

/// [`render`], for the library to keep.
pub(crate) fn with_flags() -> Wording {
    Arc::new(render)
}

fn spell(term: &Term) -> String {
    match term {
        Term::Parameter(parameter) => flag(*parameter),
        Term::Setting(Parameter::Sealed, value) if value == "yes" => "--sealed".into(),
        Term::Setting(Parameter::Sealed, value) if value == "no" => "--plain".into(),
        // These hold the user's own text, and are meant to be pasted into a shell.
        Term::Setting(
            parameter @ (Parameter::MissingIn | Parameter::Special | Parameter::Clip),
            value,
        ) => {
            format!("{} {}", flag(*parameter), shell_word(value))
        }
        Term::Setting(parameter, value) => format!("{} {value}", flag(*parameter)),
        Term::Operation(Operation::Keygen) => "`caesar keygen`".into(),
        Term::Operation(operation) => format!("`caesar {}`", operation.name()),
        // A later release of the library may have other kinds of term.
        other => other.to_string(),
    }
}

/// `text` as one word of a shell's command.
fn shell_word(text: &str) -> Cow<'_, str> {
    let is_plain = |c: char| c.is_alphanumeric() || "=.-_".contains(c);
    if text.starts_with(char::is_alphanumeric) && text.chars().all(is_plain) {
        return text.into();
    }
    shlex::try_quote(text).unwrap_or_default()
}

/// The flag that sets a parameter.
pub(crate) fn flag(parameter: Parameter) -> String {
    let name = match parameter {
        Parameter::Balanced => "class-weight",
        Parameter::Hashed => "hash",
        Parameter::Hashing => "hash-buckets",
        Parameter::Patience => "early-stopping",
        Parameter::Validation => "validate",
        other => other.name(),
    };
    format!("--{}", name.replace('_', "-"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_are_spelt_as_they_are_typed() {
        for (term, expected) in [
            (Term::Parameter(Parameter::BatchSize), "--batch-size"),
            (Parameter::Hashing.set_to(64), "--hash-buckets 64"),
            (Parameter::Header.set_to("no"), "--header no"),
            (Parameter::Clip.set_to("pay=..-5"), "--clip pay=..-5"),
            (
                Parameter::MissingIn.set_to("$(x) y=9"),
                "--missing-in '$(x) y=9'",
            ),
            (Parameter::Sealed.set_to("yes"), "--sealed"),
            (Parameter::Sealed.set_to("no"), "--plain"),
            (Term::Operation(Operation::Keygen), "`caesar keygen`"),
            (Term::Operation(Operation::Release), "`caesar release`"),
        ] {
            assert_eq!(spell(&term), expected);
        }
    }
}
