//! A value as it is stored, before its column's type gives it a meaning.

/// One value of a typed column.
#[derive(Clone, Copy, Debug)]
pub enum Stored<'a> {
    /// A gap.
    Null,
    /// True or false.
    Bool(bool),
    /// An integer, a date, a time or a decimal's digits.
    Int32(i32),
    /// An integer, a time, a timestamp or a decimal's digits.
    Int64(i64),
    /// Parquet's old timestamp: the low and the high word of the day's nanoseconds, and the Julian day.
    Int96([u32; 3]),
    /// A float of 32 bits.
    Float(f32),
    /// A float of 64 bits.
    Double(f64),
    /// Text, bytes, a decimal's digits with the highest byte first, or a float of 16 bits with the
    /// lowest byte first.
    Bytes(&'a [u8]),
}

/// Takes a column's values, one after another.
pub type Visitor<'a> = &'a mut dyn FnMut(Stored<'_>);

impl<'a> Stored<'a> {
    pub(super) fn as_text(self) -> Option<&'a str> {
        match self {
            Self::Bytes(bytes) => str::from_utf8(bytes).ok(),
            _ => None,
        }
    }
}
