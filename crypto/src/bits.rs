//! Fields of bits in little-endian byte strings.

/// The `width ≤ 120` bits from bit `start` on. Bits past the end read as zero.
#[inline]
pub(crate) fn field(bytes: &[u8], start: usize, width: u32) -> u128 {
    let tail = bytes.get(start / 8..).unwrap_or_default();
    let word = tail.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..tail.len()].copy_from_slice(tail);
        padded
    });
    low_bits(u128::from_le_bytes(word) >> (start % 8), width)
}

/// Like [`field`], for any `width ≤ 128`.
pub(crate) fn wide_field(bytes: &[u8], start: usize, width: u32) -> u128 {
    low_bits(
        field(bytes, start, 64) | field(bytes, start + 64, 64) << 64,
        width,
    )
}

/// `value` modulo `2^width`, for `1 ≤ width ≤ 128`.
#[inline]
pub(crate) fn low_bits(value: u128, width: u32) -> u128 {
    value & (u128::MAX >> (128 - width))
}

/// `value` modulo `2^width`, read as two's complement.
pub(crate) fn signed(value: u128, width: u32) -> i128 {
    (value << (128 - width)) as i128 >> (128 - width)
}

/// Appends the low `width ≤ 120` bits of each value, then pads to a whole byte.
pub(crate) fn pack(values: impl IntoIterator<Item = u128>, width: u32, bytes: &mut Vec<u8>) {
    let mut pending = 0u128;
    let mut pending_bits = 0;
    for value in values {
        pending |= low_bits(value, width) << pending_bits;
        pending_bits += width;
        bytes.extend_from_slice(&pending.to_le_bytes()[..pending_bits as usize / 8]);
        pending >>= pending_bits & !7;
        pending_bits &= 7;
    }
    bytes.extend((pending_bits > 0).then_some(pending as u8));
}

/// Bytes that [`pack`] writes for `count` values.
pub(crate) const fn packed_size(count: usize, width: u32) -> usize {
    (count * width as usize).div_ceil(8)
}
