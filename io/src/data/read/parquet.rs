//! Reads the flat columns of a Parquet file. Text and dates then take the same road as in a CSV
//! file.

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

use super::draft::Draft;
use super::roles::{FieldRoles, with_default_id};
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_COLUMNS;
use crate::data::names::column_names;
use crate::data::options::ReadOptions;
use crate::data::problem::{ContainerProblem, DataProblem};
use crate::data::quote::{listed, printable};
use crate::data::table::{TableBuilder, TableShape};
use crate::data::value::{Cell, Notation, date};
use crate::diagnostic::Diagnostic;

/// An `f64` has 53 significant bits, so larger integers do not survive it.
const MAX_EXACT_INTEGER: u128 = 1 << 53;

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
        let message = error.to_string();
        let cause = printable(message.trim_start_matches("Parquet error: "));
        ContainerProblem::Parquet(cause).into()
    }
}

pub(super) fn read(
    source: &str,
    mut bytes: impl Read,
    options: &ReadOptions,
) -> Result<Draft, DataError> {
    let mut file = Vec::new();
    bytes.read_to_end(&mut file).map_err(DataProblem::Io)?;
    DECODING.set(true);
    let read = catch_unwind(AssertUnwindSafe(|| decode(source, file, options)));
    DECODING.set(false);
    read.unwrap_or_else(|_| Err(ContainerProblem::Parquet("its pages are damaged".into()).into()))
}

fn decode(source: &str, file: Vec<u8>, options: &ReadOptions) -> Result<Draft, DataError> {
    let reader = SerializedFileReader::new(bytes::Bytes::from(file))?;
    let schema = reader.metadata().file_metadata().schema();
    let (flat, nested): (Vec<_>, Vec<_>) = schema.get_fields().iter().cloned().partition(is_flat);
    if flat.is_empty() {
        return Err(ContainerProblem::Parquet("it has no flat column".into()).into());
    }
    if flat.len() > MAX_COLUMNS {
        return Err(DataProblem::ManyColumns.into());
    }

    let mut warnings = Vec::new();
    if !nested.is_empty() {
        let names = listed(nested.iter().map(|column| column.name()));
        warnings.push(Diagnostic::new(format!("skipped nested columns: {names}")));
    }
    let header: Vec<_> = flat
        .iter()
        .map(|column| column.name().trim().to_owned())
        .collect();
    let names = column_names(&header, &mut warnings);
    let build = |options: &ReadOptions| FieldRoles::new(names.clone(), TableShape::Named, options);
    let mut roles = with_default_id(options, build, |roles| Some(roles))?;
    // pandas stores a data frame's row labels under such names.
    roles
        .others
        .retain(|&index| !header[index].starts_with("__index_level_"));
    let mut builder = roles.builder(source);
    builder.origin.format = "Parquet".into();
    builder.warnings = warnings;

    let projection = Type::group_type_builder(schema.name())
        .with_fields(flat.clone())
        .build()?;
    for (number, row) in (1..).zip(reader.get_row_iter(Some(projection))?) {
        let row = row?;
        let mut values = Vec::with_capacity(flat.len());
        for ((_, field), column) in row.get_column_iter().zip(&flat) {
            values.push(FieldValue::of(field, column));
        }
        add_row(&mut builder, &mut roles, number, &values)
            .map_err(|error| error.at(Location::Row(number)))?;
    }
    Ok(Draft {
        builder,
        roles,
        usual: Notation::default(),
    })
}

fn is_flat(column: &Arc<Type>) -> bool {
    let info = column.get_basic_info();
    column.is_primitive()
        && info.has_repetition()
        && info.repetition() != Repetition::REPEATED
        && info.converted_type() != ConvertedType::INTERVAL
}

fn add_row(
    builder: &mut TableBuilder,
    roles: &mut FieldRoles,
    number: u64,
    values: &[FieldValue<'_>],
) -> Result<(), DataError> {
    roles.read_keys(|index| values[index].text())?;
    for (column, &index) in roles.others.iter().enumerate() {
        let cell = values[index].cell().or_gap(roles.gaps.of_field(index));
        builder.push(Some(column), &roles.fields[index], cell)?;
    }
    builder.end_row(number, &roles.keys)
}

/// A field of any of Parquet's types, as a CSV file would have it.
enum FieldValue<'a> {
    Number(f64),
    Text(Cow<'a, str>),
}

impl<'a> FieldValue<'a> {
    const GAP: Self = Self::Text(Cow::Borrowed(""));

    fn of(field: &'a Field, column: &Type) -> Self {
        let logical_type = column.get_basic_info().logical_type_ref();
        let is_timestamp = matches!(logical_type, Some(LogicalType::Timestamp { .. }));
        let is_uuid = matches!(logical_type, Some(LogicalType::Uuid));
        match field {
            Field::Bool(true) => Self::Text("true".into()),
            Field::Bool(false) => Self::Text("false".into()),
            // The row reader knows no nanoseconds, and passes them on as plain numbers.
            Field::Long(nanos) if is_timestamp => Self::moment(SignedDuration::from_nanos(*nanos)),
            Field::Byte(n) => Self::integer(*n),
            Field::Short(n) => Self::integer(*n),
            Field::Int(n) | Field::TimeMillis(n) => Self::integer(*n),
            Field::Long(n) | Field::TimeMicros(n) => Self::integer(*n),
            Field::UByte(n) => Self::integer(*n),
            Field::UShort(n) => Self::integer(*n),
            Field::UInt(n) => Self::integer(*n),
            Field::ULong(n) => Self::integer(*n),
            Field::Float16(x) => Self::Number(x.to_f64()),
            Field::Float(x) => Self::Number((*x).into()),
            Field::Double(x) => Self::Number(*x),
            Field::Decimal(decimal) => match (unscaled(decimal), decimal.scale()) {
                (Some(digits), 0) => Self::integer(digits),
                (Some(digits), scale) => Self::Number(digits as f64 / 10f64.powi(scale)),
                (None, _) => Self::Text(field.to_string().into()),
            },
            Field::Str(text) => Self::Text(text.trim().into()),
            Field::Bytes(bytes) => match str::from_utf8(bytes.data()) {
                Ok(text) if !is_uuid => Self::Text(text.trim().into()),
                _ => Self::Text(hexadecimal(bytes.data()).into()),
            },
            Field::Date(days) => Self::moment(SignedDuration::from_hours(i64::from(*days) * 24)),
            Field::TimestampMillis(millis) => Self::moment(SignedDuration::from_millis(*millis)),
            Field::TimestampMicros(micros) => Self::moment(SignedDuration::from_micros(*micros)),
            Field::Null | Field::Group(_) | Field::ListInternal(_) | Field::MapInternal(_) => {
                Self::GAP
            }
        }
    }

    /// An integer that is too large to be exact stays text, since it may be an id.
    fn integer(value: impl Into<i128>) -> Self {
        let value = value.into();
        if value.unsigned_abs() <= MAX_EXACT_INTEGER {
            Self::Number(value as f64)
        } else {
            Self::Text(value.to_string().into())
        }
    }

    fn moment(since_epoch: SignedDuration) -> Self {
        match date::after_epoch(since_epoch) {
            Some(moment) => Self::Text(moment.to_string().into()),
            None => Self::GAP,
        }
    }

    fn cell(&self) -> Cell<'_> {
        match self {
            Self::Number(number) => Cell::from_number(*number),
            Self::Text(text) => Cell::from_text(text),
        }
    }

    fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Number(number) => Cell::from_number(*number).text(),
            Self::Text(text) => Cow::Borrowed(text),
        }
    }
}

/// A decimal's digits, which are a big-endian two's-complement integer. `None` if they need over
/// 128 bits.
fn unscaled(decimal: &Decimal) -> Option<i128> {
    let bytes = decimal.data();
    let is_negative = *bytes.first()? >= 0x80;
    let mut extended = if is_negative { [0xff; 16] } else { [0; 16] };
    let padding = extended.len().checked_sub(bytes.len())?;
    extended[padding..].copy_from_slice(bytes);
    Some(i128::from_be_bytes(extended))
}

/// Sixteen bytes are spelled as a UUID, which is how they would be in the peer's CSV file.
fn hexadecimal(bytes: &[u8]) -> String {
    if bytes.len() != 16 {
        return hex::encode(bytes);
    }
    let groups = [0..4, 4..6, 6..8, 8..10, 10..16];
    groups.map(|group| hex::encode(&bytes[group])).join("-")
}
