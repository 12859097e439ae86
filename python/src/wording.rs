//! The library's diagnostics in the package's words: ``pass `duplicates="first"` ``.

use std::sync::Arc;

use caesar_dataflow::{Diagnostic, Operation, Parameter, Term, Wording};

/// A diagnostic as one line that names Python's parameters and methods.
pub(crate) fn render(diagnostic: &Diagnostic) -> String {
    diagnostic.render(spell)
}

/// [`render`], for a method whose one path is called `folder`.
pub(crate) fn render_for_folder(diagnostic: &Diagnostic) -> String {
    diagnostic.render(|term| match term {
        Term::Parameter(Parameter::Model | Parameter::Out) => "`folder`".into(),
        other => spell(other),
    })
}

/// [`render`], for the library to keep.
pub(crate) fn with_keywords() -> Wording {
    Arc::new(render)
}

fn spell(term: &Term) -> String {
    let code = match term {
        Term::Parameter(parameter) if is_of_file(*parameter) => {
            format!("caesar.File({}=...)", keyword(*parameter))
        }
        Term::Parameter(parameter) => keyword(*parameter).to_owned(),
        Term::Setting(parameter, value) => {
            let argument = format!("{}={}", keyword(*parameter), argument(*parameter, value));
            if is_of_file(*parameter) {
                format!("caesar.File({argument})")
            } else {
                argument
            }
        }
        Term::Operation(Operation::Keygen) => "caesar.keygen()".into(),
        Term::Operation(Operation::Train) => "fit()".into(),
        Term::Operation(Operation::Predict) => "predict_proba()".into(),
        // These are left to the command.
        Term::Operation(operation @ (Operation::Stream | Operation::Serve)) => {
            format!("caesar {}", operation.name())
        }
        Term::Operation(operation) => format!("{}()", operation.name()),
        // A later release of the library may have other kinds of term.
        other => return other.to_string(),
    };
    format!("`{code}`")
}

/// The name of the argument that sets a parameter.
fn keyword(parameter: Parameter) -> &'static str {
    match parameter {
        Parameter::Balanced => "class_weight",
        Parameter::Data => "X",
        Parameter::Hashed => "hash",
        Parameter::Hashing => "hash_buckets",
        Parameter::Id => "ids",
        Parameter::Label => "y",
        Parameter::Patience => "early_stopping",
        Parameter::Validation => "X_val",
        Parameter::Weight => "sample_weight",
        other => other.name(),
    }
}

fn is_of_file(parameter: Parameter) -> bool {
    use Parameter::{Backslash, Encoding, Format, Header, Separator, Sheet, SkipRows};
    [
        Backslash, Encoding, Format, Header, Separator, Sheet, SkipRows,
    ]
    .contains(&parameter)
}

/// A setting's value, which the library writes as the command takes it, as a Python expression.
fn argument(parameter: Parameter, value: &str) -> String {
    match (parameter, value.rsplit_once('=')) {
        (Parameter::MissingIn | Parameter::Special, Some((column, code))) => {
            format!("{{{}: {}}}", string(column), literal(code))
        }
        (Parameter::Clip, Some((column, range))) if range.contains("..") => {
            let bounds: Vec<_> = range.splitn(2, "..").map(literal).collect();
            format!("{{{}: ({})}}", string(column), bounds.join(", "))
        }
        (Parameter::Clip, _) => format!("{{{}: None}}", string(value)),
        (Parameter::Id | Parameter::FoldIds, _) if value.contains(',') => {
            let names: Vec<_> = value.split(',').map(string).collect();
            format!("[{}]", names.join(", "))
        }
        (Parameter::Id, _) => string(value),
        _ if value == "yes" => "True".into(),
        _ if value == "no" => "False".into(),
        // The library has quoted it already.
        _ if value.starts_with('"') => value.into(),
        _ => literal(value),
    }
}

fn literal(value: &str) -> String {
    // Python refuses a whole number with a zero in front.
    let is_number = serde_json::from_str::<serde_json::Number>(value).is_ok();
    match value {
        "" => "None".into(),
        _ if is_number => value.into(),
        _ => string(value),
    }
}

/// JSON's strings are Python's too.
fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
