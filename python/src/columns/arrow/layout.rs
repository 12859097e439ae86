//! Where Arrow keeps a column's values, for each format of a flat column.

#![allow(unsafe_code)]

use caesar_dataflow::frame::{Stored, ValueType, Visitor};

use super::ffi::{Array, Schema, items};
use crate::columns::primitive::Primitive;

/// The buffers of an array, by index. Views have any number of buffers of bytes.
const VALIDITY: usize = 0;
const VALUES: usize = 1;
const BYTES: usize = 2;

/// A view is four 32-bit words: the length, then either the bytes themselves or a prefix, the index
/// of a buffer and an offset into it.
const VIEW_WORDS: usize = 4;
const MAX_INLINE_BYTES: i32 = 12;

pub(super) enum Layout {
    /// Every value is null, and there are no buffers.
    Null,
    /// Booleans, eight to a byte.
    Bits,
    Fixed(Primitive),
    /// Bytes, end to end, each value starting at a 32-bit offset.
    Offsets,
    /// The same with 64-bit offsets.
    LargeOffsets,
    Views,
    /// Indices into another array.
    Dictionary {
        indices: Primitive,
        values: Box<Layout>,
    },
}

impl Layout {
    /// `None` for a nested type, a duration or an interval, which a table cannot hold.
    pub(super) fn of(schema: &Schema) -> Option<(Self, ValueType)> {
        match (Self::of_format(&schema.format())?, schema.dictionary()) {
            ((Self::Fixed(indices), _), Some(dictionary)) => {
                let (values, value_type) = Self::of(dictionary)?;
                let values = Box::new(values);
                Some((Self::Dictionary { indices, values }, value_type))
            }
            (flat, _) => Some(flat),
        }
    }

    fn of_format(format: &str) -> Option<(Self, ValueType)> {
        use Primitive::*;
        let plain = |primitive: Primitive| (Self::Fixed(primitive), primitive.own_type());
        let time = |primitive, tick_nanos| (Self::Fixed(primitive), ValueType::Time { tick_nanos });
        let timestamp = |tick_nanos, is_utc| {
            (
                Self::Fixed(I64),
                ValueType::Timestamp { tick_nanos, is_utc },
            )
        };
        let (name, details) = format.split_once(':').unwrap_or((format, ""));
        // With a zone, the ticks count from 1970 in UTC.
        let has_zone = !details.is_empty();
        Some(match name {
            "n" => (Self::Null, ValueType::Plain),
            "b" => (Self::Bits, ValueType::Plain),
            "c" => plain(I8),
            "C" => plain(U8),
            "s" => plain(I16),
            "S" => plain(U16),
            "i" => plain(I32),
            "I" => plain(U32),
            "l" => plain(I64),
            "L" => plain(U64),
            "e" => plain(F16),
            "f" => plain(F32),
            "g" => plain(F64),
            "w" => plain(Bytes(details.parse().ok().filter(|&width| width > 0)?)),
            "d" => Self::of_decimal(details)?,
            "u" => (Self::Offsets, ValueType::Text),
            "U" => (Self::LargeOffsets, ValueType::Text),
            "vu" => (Self::Views, ValueType::Text),
            "z" => (Self::Offsets, ValueType::Bytes),
            "Z" => (Self::LargeOffsets, ValueType::Bytes),
            "vz" => (Self::Views, ValueType::Bytes),
            "tdD" => (Self::Fixed(I32), ValueType::Date),
            "tts" => time(I32, 1_000_000_000),
            "ttm" => time(I32, 1_000_000),
            "ttu" => time(I64, 1_000),
            "ttn" => time(I64, 1),
            "tss" => timestamp(1_000_000_000, has_zone),
            "tsm" | "tdm" => timestamp(1_000_000, has_zone),
            "tsu" => timestamp(1_000, has_zone),
            "tsn" => timestamp(1, has_zone),
            _ => return None,
        })
    }

    /// The `details` are the precision, the scale and perhaps the width in bits.
    fn of_decimal(details: &str) -> Option<(Self, ValueType)> {
        let mut numbers = details.split(',').skip(1);
        let scale = numbers.next()?.parse().ok()?;
        let width = match numbers.next() {
            Some("32") => 4,
            Some("64") => 8,
            Some("128") | None => 16,
            Some("256") => 32,
            Some(_) => return None,
        };
        let digits = Self::Fixed(Primitive::Digits(width));
        Some((digits, ValueType::Decimal { scale }))
    }

    /// Hands the value in a `row` of the `array` to `visit`.
    ///
    /// # Safety
    /// The array must have the schema that this layout was made from.
    #[inline]
    pub(super) unsafe fn read(&self, array: &Array, row: usize, visit: Visitor<'_>) {
        assert!(row < array.len(), "the array has no such row");
        let slot = array.offset() + row;
        // SAFETY: an array of this layout has these buffers, with a place in each for every slot.
        // The offsets and views of a value that is not null lead to bytes that it has too.
        unsafe {
            if matches!(self, Self::Null) || is_null(array, slot) {
                return visit(Stored::Null);
            }
            let values = array.buffer(VALUES);
            match self {
                Self::Null => {}
                Self::Bits => visit(Stored::Bool(bit(values, slot))),
                Self::Fixed(primitive) => {
                    primitive.read(values.add(slot * primitive.width()), visit);
                }
                Self::Offsets => visit(Stored::Bytes(between_offsets::<i32>(array, slot))),
                Self::LargeOffsets => visit(Stored::Bytes(between_offsets::<i64>(array, slot))),
                Self::Views => visit(Stored::Bytes(viewed(array, slot))),
                Self::Dictionary {
                    indices,
                    values: layout,
                } => {
                    let mut look_up = |index: Stored<'_>| {
                        let index = match index {
                            Stored::Int32(index) => index as usize,
                            Stored::Int64(index) => index as usize,
                            _ => unreachable!("a dictionary's indices are integers"),
                        };
                        layout.read(array.dictionary(), index, visit);
                    };
                    indices.read(values.add(slot * indices.width()), &mut look_up);
                }
            }
        }
    }
}

/// # Safety
/// The array's first buffer must be null, or have a bit for the `slot`.
unsafe fn is_null(array: &Array, slot: usize) -> bool {
    let validity = array.buffer(VALIDITY);
    // SAFETY: the caller vouches for it.
    !validity.is_null() && !unsafe { bit(validity, slot) }
}

/// # Safety
/// There must be more than `index` bits at `bits`.
unsafe fn bit(bits: *const u8, index: usize) -> bool {
    // SAFETY: the caller vouches for it.
    let byte = unsafe { bits.add(index / 8).read() };
    byte >> (index % 8) & 1 == 1
}

/// # Safety
/// The array must have offsets of this type, and a value in the `slot`.
unsafe fn between_offsets<Offset: Into<i64>>(array: &Array, slot: usize) -> &[u8] {
    // SAFETY: each value has an offset, which is followed by that of its end.
    unsafe {
        let bounds = array.buffer(VALUES).cast::<Offset>().add(slot);
        let [start, end] = bounds
            .cast::<[Offset; 2]>()
            .read_unaligned()
            .map(Into::into);
        items(array.buffer(BYTES).add(start as usize), end - start)
    }
}

/// # Safety
/// The array must have views, and a value in the `slot`.
unsafe fn viewed(array: &Array, slot: usize) -> &[u8] {
    // SAFETY: each value has a view, which holds its bytes or says where they are.
    unsafe {
        let view = array.buffer(VALUES).cast::<[i32; VIEW_WORDS]>().add(slot);
        let [length, _, buffer, offset] = view.read_unaligned();
        let first = if length <= MAX_INLINE_BYTES {
            view.cast::<u8>().add(size_of::<i32>())
        } else {
            array.buffer(BYTES + buffer as usize).add(offset as usize)
        };
        items(first, length.into())
    }
}
