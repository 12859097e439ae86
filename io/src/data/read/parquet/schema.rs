//! What a Parquet file's schema says of a column's values.

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as PhysicalType};
use parquet::schema::types::ColumnDescriptor;

use crate::data::read::columnar::Meaning;
use crate::data::read::moment::{MICROSECOND_NANOS, MILLISECOND_NANOS};

/// The meaning as far as the schema gives it.
///
/// The crate derives a converted type from each logical type that has one, and older files have
/// nothing else.
pub(super) fn declared_meaning(column: &ColumnDescriptor) -> Meaning {
    use ConvertedType as Converted;
    let time = |tick_nanos| Meaning::Time { tick_nanos };
    match column.logical_type_ref() {
        Some(LogicalType::Timestamp(stamp)) => {
            return Meaning::timestamp(tick_nanos(&stamp.unit), stamp.is_adjusted_to_u_t_c);
        }
        Some(LogicalType::Time(clock)) => return time(tick_nanos(&clock.unit)),
        Some(LogicalType::Float16) => return Meaning::Float(f16::MANTISSA_DIGITS),
        Some(LogicalType::Uuid) => return Meaning::Opaque,
        _ => {}
    }
    match column.converted_type() {
        Converted::UTF8 | Converted::ENUM | Converted::JSON => Meaning::Text,
        Converted::UINT_8 | Converted::UINT_16 | Converted::UINT_32 | Converted::UINT_64 => {
            Meaning::Unsigned
        }
        // The crate refuses a negative scale.
        Converted::DECIMAL => Meaning::decimal(column.type_scale().unsigned_abs() as usize),
        Converted::DATE => Meaning::Date,
        Converted::TIME_MILLIS => time(MILLISECOND_NANOS),
        Converted::TIME_MICROS => time(MICROSECOND_NANOS),
        Converted::TIMESTAMP_MILLIS => Meaning::timestamp(MILLISECOND_NANOS, false),
        Converted::TIMESTAMP_MICROS => Meaning::timestamp(MICROSECOND_NANOS, false),
        _ => match column.physical_type() {
            PhysicalType::BOOLEAN | PhysicalType::INT32 | PhysicalType::INT64 => Meaning::Plain,
            PhysicalType::INT96 => Meaning::timestamp(1, false),
            PhysicalType::FLOAT => Meaning::Float(f32::MANTISSA_DIGITS),
            PhysicalType::DOUBLE => Meaning::Float(f64::MANTISSA_DIGITS),
            PhysicalType::BYTE_ARRAY | PhysicalType::FIXED_LEN_BYTE_ARRAY => Meaning::MostlyText,
        },
    }
}

fn tick_nanos(unit: &TimeUnit) -> i64 {
    match unit {
        TimeUnit::MILLIS => MILLISECOND_NANOS,
        TimeUnit::MICROS => MICROSECOND_NANOS,
        TimeUnit::NANOS => 1,
    }
}
