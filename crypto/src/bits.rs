//! Fields of bits in little-endian byte strings.

/// The widest field that fits in 128 bits together with the up to 7 that precede it in its first
/// byte.
const WIDEST_FIELD: u32 = 120;

/// The `width` bits from bit `start` on, for a width of up to 120. Bits past the end read as zero.
#[inline]
pub(crate) fn field(bytes: &[u8], start: usize, width: u32) -> u128 {
    debug_assert!(width <= WIDEST_FIELD);
    let tail = bytes.get(start / 8..).unwrap_or_default();
    let word = match tail.first_chunk() {
        Some(&word) => word,
        None => {
            let mut padded = [0; 16];
            padded[..tail.len()].copy_from_slice(tail);
            padded
        }
    };
    low_bits(u128::from_le_bytes(word) >> (start % 8), width)
}

/// Like [`field`], for any width up to 128.
pub(crate) fn wide_field(bytes: &[u8], start: usize, width: u32) -> u128 {
    let low = field(bytes, start, 64);
    let high = field(bytes, start + 64, 64);
    low_bits(low | (high << 64), width)
}

/// `value` modulo `2^width`, for a width from 1 to 128.
#[inline]
pub(crate) fn low_bits(value: u128, width: u32) -> u128 {
    value & (u128::MAX >> (128 - width))
}

/// `value` modulo `2^width`, read as two's complement.
pub(crate) fn signed(value: u128, width: u32) -> i128 {
    (value << (128 - width)) as i128 >> (128 - width)
}

/// The low `count` bits of `value`, the lowest first.
pub(crate) fn to_bits(value: u128, count: usize) -> impl Iterator<Item = bool> {
    (0..count).map(move |bit| (value >> bit) & 1 == 1)
}

/// The inverse of [`to_bits`].
pub(crate) fn from_bits(bits: &[bool]) -> u128 {
    let highest_first = bits.iter().rev();
    highest_first.fold(0, |value, &bit| (value << 1) | u128::from(bit))
}

/// The low `width` bits of each value, end to end and padded to a whole byte. The width is up to
/// 120.
pub(crate) fn pack(values: impl IntoIterator<Item = u128>, width: u32) -> Vec<u8> {
    let values = values.into_iter();
    let mut bytes = Vec::with_capacity(packed_size(values.size_hint().0, width));
    pack_onto(values, width, &mut bytes);
    bytes
}

/// Appends to `bytes` what [`pack`] gives.
pub(crate) fn pack_onto(values: impl IntoIterator<Item = u128>, width: u32, bytes: &mut Vec<u8>) {
    debug_assert!(width <= WIDEST_FIELD);
    let mut pending = 0u128;
    let mut pending_bits = 0;
    for value in values {
        pending |= low_bits(value, width) << pending_bits;
        pending_bits += width;
        let whole_bytes = pending_bits / 8;
        bytes.extend_from_slice(&pending.to_le_bytes()[..whole_bytes as usize]);
        pending >>= 8 * whole_bytes;
        pending_bits %= 8;
    }
    if pending_bits > 0 {
        bytes.push(pending as u8);
    }
}

/// Bytes that [`pack`] gives for `count` values.
pub(crate) const fn packed_size(count: usize, width: u32) -> usize {
    (count * width as usize).div_ceil(8)
}
