//! Values of a fixed width, as NumPy lays them out.

#![allow(unsafe_code)]

use std::slice;

use caesar_dataflow::frame::{Stored, ValueType, Visitor};

/// How the bytes of one value are to be read. Numbers are in the machine's own order.
#[derive(Clone, Copy)]
pub(super) enum Primitive {
    /// A whole byte.
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F16,
    F32,
    F64,
    /// A 64-bit count of time, whose least value is a gap.
    Ticks,
}

impl Primitive {
    fn width(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::Ticks => 8,
        }
    }

    /// The type of a column in which each value stands for itself.
    pub(super) fn own_type(self) -> ValueType {
        match self {
            Self::U64 => ValueType::Unsigned,
            Self::F16 => ValueType::Float16,
            Self::F32 => ValueType::Float32,
            Self::F64 => ValueType::Float64,
            _ => ValueType::Plain,
        }
    }

    /// Hands the value at `place` to `visit`.
    ///
    /// # Safety
    /// [`width`](Self::width) bytes must be readable at `place`. They need not be aligned.
    #[inline]
    pub(super) unsafe fn read(self, place: *const u8, visit: Visitor<'_>) {
        // SAFETY: the caller vouches for these bytes.
        let bytes = unsafe { slice::from_raw_parts(place, self.width()) };
        macro_rules! number {
            ($type:ty) => {
                <$type>::from_ne_bytes(bytes.try_into().expect("the width is the type's"))
            };
        }
        match self {
            Self::Bool => visit(Stored::Bool(bytes[0] != 0)),
            Self::I8 => visit(Stored::Int64(number!(i8).into())),
            Self::I16 => visit(Stored::Int64(number!(i16).into())),
            Self::I32 => visit(Stored::Int32(number!(i32))),
            Self::I64 | Self::U64 => visit(Stored::Int64(number!(i64))),
            Self::U8 => visit(Stored::Int64(number!(u8).into())),
            Self::U16 => visit(Stored::Int64(number!(u16).into())),
            Self::U32 => visit(Stored::Int64(number!(u32).into())),
            Self::F16 => visit(Stored::Bytes(&number!(u16).to_le_bytes())),
            Self::F32 => visit(Stored::Float(number!(f32))),
            Self::F64 => visit(Stored::Double(number!(f64))),
            Self::Ticks => match number!(i64) {
                i64::MIN => visit(Stored::Null),
                ticks => visit(Stored::Int64(ticks)),
            },
        }
    }
}
