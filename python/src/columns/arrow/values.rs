//! Arrow's flat types, and their values as the library takes them.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayAccessor, downcast_dictionary_array};
use arrow_schema::{DataType, TimeUnit};
use caesar_dataflow::frame::{Stored, ValueType, Visitor};

/// `None` for a nested type, a duration or an interval, which a table cannot hold.
pub(super) fn type_of(data_type: &DataType) -> Option<ValueType> {
    use DataType::*;
    let timestamp = |unit, is_utc| ValueType::Timestamp {
        tick_nanos: nanos_in(unit),
        is_utc,
    };
    Some(match *data_type {
        Null | Boolean | Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 => ValueType::Plain,
        UInt64 => ValueType::Unsigned,
        Float16 => ValueType::Float16,
        Float32 => ValueType::Float32,
        Float64 => ValueType::Float64,
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            let scale = scale.try_into().ok()?;
            ValueType::Decimal { scale }
        }
        Utf8 | LargeUtf8 | Utf8View => ValueType::Text,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => ValueType::Bytes,
        Date32 => ValueType::Date,
        Date64 => timestamp(TimeUnit::Millisecond, false),
        Time32(unit) | Time64(unit) => ValueType::Time {
            tick_nanos: nanos_in(unit),
        },
        // With a zone, the ticks count from 1970 in UTC.
        Timestamp(unit, ref zone) => timestamp(unit, zone.is_some()),
        Dictionary(_, ref values) => type_of(values)?,
        _ => return None,
    })
}

fn nanos_in(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}

/// Hands over the values in these `rows` of an `array`, which must [have a type](type_of).
pub(super) fn read(array: &dyn Array, rows: Range<usize>, visit: Visitor<'_>) {
    use DataType::*;
    use TimeUnit::*;
    // Each arm names an array's concrete type, and says how one of its values is stored.
    macro_rules! each {
        ($array:expr, |$value:ident| $stored:expr) => {{
            let typed = $array;
            for row in rows {
                if typed.is_null(row) {
                    visit(Stored::Null);
                } else {
                    let $value = ArrayAccessor::value(&typed, row);
                    visit($stored);
                }
            }
        }};
    }
    macro_rules! integers {
        ($type:ty, $stored:ident) => {
            each!(array.as_primitive::<$type>(), |n| Stored::$stored(n.into()))
        };
    }
    macro_rules! digits {
        ($type:ty) => {
            each!(array.as_primitive::<$type>(), |n| Stored::Bytes(
                &n.to_be_bytes()
            ))
        };
    }
    match array.data_type() {
        Null => rows.for_each(|_| visit(Stored::Null)),
        Boolean => each!(array.as_boolean(), |flag| Stored::Bool(flag)),
        Int8 => integers!(Int8Type, Int64),
        Int16 => integers!(Int16Type, Int64),
        Int32 => integers!(Int32Type, Int32),
        Int64 => integers!(Int64Type, Int64),
        UInt8 => integers!(UInt8Type, Int64),
        UInt16 => integers!(UInt16Type, Int64),
        UInt32 => integers!(UInt32Type, Int64),
        UInt64 => each!(array.as_primitive::<UInt64Type>(), |n| Stored::Int64(
            n.cast_signed()
        )),
        Float16 => each!(array.as_primitive::<Float16Type>(), |x| Stored::Bytes(
            &x.to_le_bytes()
        )),
        Float32 => each!(array.as_primitive::<Float32Type>(), |x| Stored::Float(x)),
        Float64 => each!(array.as_primitive::<Float64Type>(), |x| Stored::Double(x)),
        Decimal32(..) => digits!(Decimal32Type),
        Decimal64(..) => digits!(Decimal64Type),
        Decimal128(..) => digits!(Decimal128Type),
        Decimal256(..) => digits!(Decimal256Type),
        Utf8 => each!(array.as_string::<i32>(), |text| Stored::Bytes(
            text.as_bytes()
        )),
        LargeUtf8 => each!(array.as_string::<i64>(), |text| Stored::Bytes(
            text.as_bytes()
        )),
        Utf8View => each!(array.as_string_view(), |text| Stored::Bytes(
            text.as_bytes()
        )),
        Binary => each!(array.as_binary::<i32>(), |bytes| Stored::Bytes(bytes)),
        LargeBinary => each!(array.as_binary::<i64>(), |bytes| Stored::Bytes(bytes)),
        BinaryView => each!(array.as_binary_view(), |bytes| Stored::Bytes(bytes)),
        FixedSizeBinary(_) => each!(array.as_fixed_size_binary(), |bytes| Stored::Bytes(bytes)),
        Date32 => integers!(Date32Type, Int32),
        Date64 => integers!(Date64Type, Int64),
        Time32(Second) => integers!(Time32SecondType, Int32),
        Time32(_) => integers!(Time32MillisecondType, Int32),
        Time64(Microsecond) => integers!(Time64MicrosecondType, Int64),
        Time64(_) => integers!(Time64NanosecondType, Int64),
        Timestamp(Second, _) => integers!(TimestampSecondType, Int64),
        Timestamp(Millisecond, _) => integers!(TimestampMillisecondType, Int64),
        Timestamp(Microsecond, _) => integers!(TimestampMicrosecondType, Int64),
        Timestamp(Nanosecond, _) => integers!(TimestampNanosecondType, Int64),
        _ => read_dictionary(array, rows, visit),
    }
}

fn read_dictionary(array: &dyn Array, rows: Range<usize>, visit: Visitor<'_>) {
    downcast_dictionary_array! {
        array => for row in rows {
            match array.key(row) {
                Some(key) => {
                    assert!(key < array.values().len(), "the dictionary has no such row");
                    read(array.values(), key..key + 1, visit);
                }
                None => visit(Stored::Null),
            }
        },
        other => unreachable!("a table cannot hold {other}"),
    }
}
