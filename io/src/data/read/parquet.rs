//! Reads the flat columns of a Parquet file. Text and dates then take the same road as in a CSV file.

use std::borrow::Cow;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use jiff::SignedDuration;
use parquet::basic::{ConvertedType, LogicalType, Repetition};
use parquet::data_type::Decimal;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::parser::column_names;
use super::roles::FieldRoles;
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_COLUMNS;
use crate::data::names::{listed, printable};
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::table::{Table, TableBuilder, TableOrigin, TableShape};
use crate::data::value::{Cell, Notation, date};
use crate::diagnostic::Diagnostic;

/// Larger whole numbers do not survive an `f64`.
const EXACT: u128 = 1 << 53;

thread_local! {
    static DECODING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Whether a panic on this thread, right now, will be caught and returned as a [`DataError`].
///
/// The `parquet` crate panics on some damaged files. A panic hook can ask this, and keep quiet.
pub fn panic_is_handled() -> bool {
    DECODING.get()
}

impl From<ParquetError> for DataError {
    fn from(error: ParquetError) -> Self {
        DataProblem::Parquet(printable(
            error.to_string().trim_start_matches("Parquet error: "),
        ))
        .into()
    }
}

pub(super) fn read(
    source: &str,
    mut bytes: impl Read,
    options: &ReadOptions,
) -> Result<Table, DataError> {
    let mut file = Vec::new();
    bytes.read_to_end(&mut file).map_err(DataProblem::Io)?;
    DECODING.set(true);
    let read = catch_unwind(AssertUnwindSafe(|| rows(source, file, options)));
    DECODING.set(false);
    read.unwrap_or_else(|_| Err(DataProblem::Parquet("its pages are damaged".into()).into()))
}

fn rows(source: &str, file: Vec<u8>, options: &ReadOptions) -> Result<Table, DataError> {
    let reader = SerializedFileReader::new(bytes::Bytes::from(file))?;
    let schema = reader.metadata().file_metadata().schema();
    let (flat, nested): (Vec<_>, Vec<_>) = schema.get_fields().iter().cloned().partition(is_flat);
    if flat.is_empty() || flat.len() > MAX_COLUMNS {
        return Err(if flat.is_empty() {
            DataProblem::Parquet("it has no flat column".into())
        } else {
            DataProblem::ManyColumns
        }
        .into());
    }

    let mut warnings = Vec::new();
    if !nested.is_empty() {
        warnings.push(Diagnostic::new(format!(
            "skipped nested columns: {}",
            listed(nested.iter().map(|column| column.name()))
        )));
    }
    let header: Vec<_> = flat
        .iter()
        .map(|column| column.name().trim().to_owned())
        .collect();
    let mut roles = roles_of(column_names(&header, &mut warnings), options)?;
    // pandas stores a data frame's row labels under such names.
    roles
        .others
        .retain(|&index| !header[index].starts_with("__index_level_"));
    let mut builder = TableBuilder::new(
        TableOrigin {
            format: "Parquet".into(),
            ..roles.origin(source)
        },
        roles.columns(),
    );
    builder.warnings = warnings;

    let projection = Type::group_type_builder(schema.name())
        .with_fields(flat.clone())
        .build()?;
    for (number, row) in (1..).zip(reader.get_row_iter(Some(projection))?) {
        let row = row?;
        let values: Vec<_> = row
            .get_column_iter()
            .zip(&flat)
            .map(|((_, field), column)| value(field, column))
            .collect();
        add_row(&mut builder, &mut roles, number, &values)
            .map_err(|error| error.at(Location::Row(number)))?;
    }
    builder.origin.positive = roles.positive();
    builder.finish(
        options.duplicates,
        Notation::stated(options),
        Notation::default(),
    )
}

fn is_flat(column: &Arc<Type>) -> bool {
    let info = column.get_basic_info();
    column.is_primitive()
        && info.has_repetition()
        && info.repetition() != Repetition::REPEATED
        && info.converted_type() != ConvertedType::INTERVAL
}

fn roles_of(names: Vec<String>, options: &ReadOptions) -> Result<FieldRoles, DataError> {
    if let Some(assumed) = options.assuming_default_id()
        && let Ok(mut roles) = FieldRoles::new(names.clone(), TableShape::Named, &assumed)
        && roles.accept_default_id(options)
    {
        return Ok(roles);
    }
    FieldRoles::new(names, TableShape::Named, options)
}

fn add_row(
    builder: &mut TableBuilder,
    roles: &mut FieldRoles,
    number: u64,
    values: &[Value<'_>],
) -> Result<(), DataError> {
    roles.read(|index| match &values[index] {
        Value::Number(number) => Cell::from_number(*number).text(),
        Value::Text(text) => Cow::Borrowed(text),
    })?;
    for (column, &index) in roles.others.iter().enumerate() {
        let cell = match &values[index] {
            Value::Number(number) => Cell::from_number(*number),
            Value::Text(text) => Cell::from_text(text),
        };
        builder.push(
            Some(column),
            &roles.fields[index],
            cell.unless_among(&roles.gaps),
        )?;
    }
    builder.end_row(number, &roles.keys)
}

enum Value<'a> {
    Number(f64),
    Text(Cow<'a, str>),
}

fn value<'a>(field: &'a Field, column: &Type) -> Value<'a> {
    let whole = |n: i128| {
        if n.unsigned_abs() <= EXACT {
            Value::Number(n as f64)
        } else {
            Value::Text(n.to_string().into())
        }
    };
    let moment = |elapsed| {
        Value::Text(
            date::after_epoch(elapsed)
                .map(|at| at.to_string())
                .unwrap_or_default()
                .into(),
        )
    };
    // The row reader knows no nanoseconds, and passes them on as plain numbers.
    let is_timestamp = matches!(
        column.get_basic_info().logical_type_ref(),
        Some(LogicalType::Timestamp { .. })
    );
    match field {
        Field::Bool(flag) => Value::Text(if *flag { "true" } else { "false" }.into()),
        Field::Long(nanos) if is_timestamp => moment(SignedDuration::from_nanos(*nanos)),
        Field::Byte(n) => whole((*n).into()),
        Field::Short(n) => whole((*n).into()),
        Field::Int(n) | Field::TimeMillis(n) => whole((*n).into()),
        Field::Long(n) | Field::TimeMicros(n) => whole((*n).into()),
        Field::UByte(n) => whole((*n).into()),
        Field::UShort(n) => whole((*n).into()),
        Field::UInt(n) => whole((*n).into()),
        Field::ULong(n) => whole((*n).into()),
        Field::Float16(x) => Value::Number(x.to_f64()),
        Field::Float(x) => Value::Number((*x).into()),
        Field::Double(x) => Value::Number(*x),
        Field::Decimal(decimal) => match (unscaled(decimal), decimal.scale()) {
            (Some(digits), 0) => whole(digits),
            (Some(digits), scale) => Value::Number(digits as f64 / 10f64.powi(scale)),
            (None, _) => Value::Text(field.to_string().into()),
        },
        Field::Str(text) => Value::Text(text.trim().into()),
        Field::Bytes(bytes) => Value::Text(match str::from_utf8(bytes.data()) {
            Ok(text)
                if !matches!(
                    column.get_basic_info().logical_type_ref(),
                    Some(LogicalType::Uuid)
                ) =>
            {
                text.trim().into()
            }
            _ => hexadecimal(bytes.data()).into(),
        }),
        Field::Date(days) => moment(SignedDuration::from_hours(i64::from(*days) * 24)),
        Field::TimestampMillis(millis) => moment(SignedDuration::from_millis(*millis)),
        Field::TimestampMicros(micros) => moment(SignedDuration::from_micros(*micros)),
        Field::Null | Field::Group(_) | Field::ListInternal(_) | Field::MapInternal(_) => {
            Value::Text("".into())
        }
    }
}

/// A decimal's digits are a big-endian two's-complement integer.
fn unscaled(decimal: &Decimal) -> Option<i128> {
    let bytes = decimal.data();
    let sign = -i128::from(*bytes.first()? >> 7);
    (bytes.len() <= 16).then(|| {
        bytes
            .iter()
            .fold(sign, |digits, &byte| digits << 8 | i128::from(byte))
    })
}

/// Sixteen bytes are spelled as a UUID, which is how they would be in the peer's CSV file.
fn hexadecimal(bytes: &[u8]) -> String {
    match bytes.len() {
        16 => [0..4, 4..6, 6..8, 8..10, 10..16]
            .map(|group| hex::encode(&bytes[group]))
            .join("-"),
        _ => hex::encode(bytes),
    }
}
