//! One row that a program asks to have scored: named values, with no file around them.

use super::encoding::Encoding;
use super::error::DataError;
use super::limits::MAX_NAME_BYTES;
use super::names;
use super::problem::DataProblem;
use super::table::push_key_part;
use super::value::Cell;
use crate::diagnostic::Term;

/// The first whole number to which an `f64` rounds another.
const FIRST_INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The value that a row has in one column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field {
    /// A gap.
    Missing,
    /// A number, or a category that is one.
    Number(f64),
    /// What a CSV file would hold. It is read in the training file's notation.
    Text(String),
}

impl Field {
    fn cell(&self) -> Cell<'_> {
        match self {
            Self::Missing => Cell::Missing,
            Self::Number(value) => Cell::from_number(*value),
            Self::Text(text) => Cell::from_text(text.trim()),
        }
    }
}

/// Why a row cannot be scored. It may quote the row.
#[derive(Clone, Debug)]
pub struct FieldError {
    /// The column at fault, if one is.
    pub column: Option<String>,
    /// What is wrong, in words.
    pub problem: String,
}

impl From<DataError> for FieldError {
    /// The remedies are for whoever reads a file, so they are left out.
    fn from(error: DataError) -> Self {
        let column = match error.problem() {
            DataProblem::AbsentColumns { first, .. } => Some(first.as_str()),
            _ => error.column(),
        };
        Self {
            column: column.map(String::from),
            problem: error.problem().diagnostic().problem(Term::to_string),
        }
    }
}

/// A row's id, and its other fields.
pub struct RequestRow {
    /// As [`Ids`](super::Ids) would have it.
    pub id: String,
    names: Vec<String>,
    fields: Vec<Field>,
}

impl RequestRow {
    /// Takes the `id_columns` out of a row's named `fields`.
    pub fn new(fields: Vec<(String, Field)>, id_columns: &[String]) -> Result<Self, FieldError> {
        let (mut names, mut fields): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let fault = |column: &String, problem: &str| FieldError {
            column: Some(column.clone()),
            problem: problem.to_owned(),
        };
        if let Some(repeated) = first_repeat(&names) {
            return Err(fault(repeated, "the row has this column twice"));
        }

        let mut id = String::new();
        let mut is_blank = true;
        for (part, column) in id_columns.iter().enumerate() {
            let index = names::by_name(column, &names);
            let index = index.ok_or_else(|| fault(column, "the row has no id"))?;
            names.remove(index);
            let text = match fields.remove(index) {
                Field::Text(text) => text.trim().to_owned(),
                Field::Number(number) if number.abs() >= FIRST_INEXACT => {
                    let problem =
                        "a number this large may have lost digits, so give the id as text";
                    return Err(fault(column, problem));
                }
                other => other.cell().text().into_owned(),
            };
            if text.len() > MAX_NAME_BYTES {
                let problem = format!("the id is longer than the limit of {MAX_NAME_BYTES} bytes");
                return Err(fault(column, &problem));
            }
            is_blank &= text.is_empty();
            push_key_part(&mut id, &text, part, id_columns.len());
        }
        match id_columns.first() {
            Some(column) if is_blank => Err(fault(column, "the id is empty")),
            _ => Ok(Self { id, names, fields }),
        }
    }

    /// Its features as `(feature, value)` pairs, sorted by feature. They are what
    /// [`Encoding::apply`] gives for the same row in a file.
    pub fn encode(&self, encoding: &Encoding) -> Result<Vec<(u32, f32)>, FieldError> {
        let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        let cells: Vec<_> = self.fields.iter().map(Field::cell).collect();
        Ok(encoding.encode_named(&names, &cells)?)
    }
}

fn first_repeat(names: &[String]) -> Option<&String> {
    let mut sorted: Vec<&String> = names.iter().collect();
    sorted.sort_unstable();
    let pair = sorted.windows(2).find(|pair| pair[0] == pair[1])?;
    Some(pair[0])
}
