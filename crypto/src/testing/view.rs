//! Testing that what a party sees is uniform.
//!
//! A test runs a protocol many times on the same inputs, and lists what one party has of each run.
//! If that is uniform whatever the inputs are, it says nothing of them. Three things are checked:
//!
//! - Each bit is set about half of the time. A short or skewed mask fails this.
//! - No XOR of bits is constant, however many it takes. A missing or reused mask fails this.
//! - No XOR of two or three bits at the ends of fields is lopsided. Two fields that add up to
//!   roughly a constant fail this, because carries hardly reach the bottom and the top.
//!
//! These find mistakes. They cannot tell a weak cipher from a strong one.

use crate::bits::{field, packed_size};

/// A fair count is further than so many deviations from its mean once in 10^10 times, and all the
/// tests together take under 10^6 counts.
const MOST_DEVIATIONS: f64 = 6.5;
/// With so many more runs than bits, uniform bits have a constant XOR once in 2^39 times.
const SPARE_RUNS: usize = 40;

/// One bit of a view, in every run.
struct Column {
    field: &'static str,
    bit: usize,
    is_at_an_end: bool,
    runs: Vec<u64>,
}

/// What one party has seen in each of many runs, as named fields of bits.
pub(crate) struct View {
    runs: usize,
    columns: Vec<Column>,
}

impl View {
    /// The `runs` must be a multiple of 64.
    pub(crate) fn new(runs: usize) -> Self {
        assert!(runs.is_multiple_of(64));
        Self {
            runs,
            columns: Vec::new(),
        }
    }

    /// Adds the low `width` bits of a number for each run.
    pub(crate) fn numbers(
        &mut self,
        name: &'static str,
        width: u32,
        numbers: impl IntoIterator<Item = u128>,
    ) {
        let bytes: Vec<u8> = numbers.into_iter().flat_map(u128::to_le_bytes).collect();
        self.fields(name, width as usize, u128::BITS as usize, &bytes);
    }

    /// Adds some bits for each run.
    pub(crate) fn bits(&mut self, name: &'static str, bits: &[bool]) {
        let numbers = bits.iter().map(|&bit| u128::from(bit));
        self.bytes(name, &crate::bits::pack(numbers, 1));
    }

    /// Adds `bytes` in which each run has an equal number of bits, end to end.
    pub(crate) fn bytes(&mut self, name: &'static str, bytes: &[u8]) {
        let width = 8 * bytes.len() / self.runs;
        self.fields(name, width, width, bytes);
    }

    /// Adds the low `width` of every `stride` bits.
    pub(crate) fn fields(&mut self, name: &'static str, width: usize, stride: usize, bytes: &[u8]) {
        assert_eq!(bytes.len(), packed_size(self.runs, stride as u32), "{name}");
        for first in (0..width).step_by(64) {
            let mut by_bit = vec![Vec::new(); (width - first).min(64)];
            for first_run in (0..self.runs).step_by(64) {
                let of_run = |run| field(bytes, (first_run + run) * stride + first, 64) as u64;
                let square = transposed(std::array::from_fn(of_run));
                for (runs, word) in by_bit.iter_mut().zip(square) {
                    runs.push(word);
                }
            }
            let column = |(bit, runs)| Column {
                field: name,
                bit,
                is_at_an_end: bit < 1 || bit + 3 >= width,
                runs,
            };
            self.columns.extend((first..).zip(by_bit).map(column));
        }
    }

    #[track_caller]
    pub(crate) fn assert_uniform(&self) {
        if let Err(defect) = self.check() {
            panic!("{defect}");
        }
    }

    fn check(&self) -> Result<(), String> {
        assert!((1..=self.runs - SPARE_RUNS).contains(&self.columns.len()));
        for column in &self.columns {
            self.check_even(&[column])?;
        }
        let ends = self.columns.iter().filter(|column| column.is_at_an_end);
        let ends: Vec<_> = ends.collect();
        for (i, first) in ends.iter().enumerate() {
            for (j, second) in ends[..i].iter().enumerate() {
                self.check_even(&[first, second])?;
                for third in &ends[..j] {
                    self.check_even(&[first, second, third])?;
                }
            }
        }
        self.check_independent()
    }

    /// The XOR of `columns` must be set in about half of the runs.
    fn check_even(&self, columns: &[&Column]) -> Result<(), String> {
        let xor = |word: usize| {
            columns
                .iter()
                .fold(0, |xor, column| xor ^ column.runs[word])
        };
        let ones: u32 = (0..self.runs / 64).map(|word| xor(word).count_ones()).sum();
        let runs = self.runs as f64;
        if (f64::from(ones) - runs / 2.0).abs() < MOST_DEVIATIONS * runs.sqrt() / 2.0 {
            return Ok(());
        }
        let bits: Vec<_> = columns.iter().map(|c| (c.field, c.bit)).collect();
        Err(format!(
            "the XOR of {bits:?} is set in {ones} of {runs} runs"
        ))
    }

    /// Gaussian elimination. A column of ones comes first, so that a constant of 1 is found too.
    fn check_independent(&self) -> Result<(), String> {
        let mut basis = vec![(0, vec![u64::MAX; self.runs / 64])];
        for Column {
            field, bit, runs, ..
        } in &self.columns
        {
            let mut rest = runs.clone();
            for (pivot, earlier) in &basis {
                if (rest[pivot / 64] >> (pivot % 64)) & 1 == 1 {
                    // Nothing is set before a pivot.
                    for word in pivot / 64..rest.len() {
                        rest[word] ^= earlier[word];
                    }
                }
            }
            let Some(word) = rest.iter().position(|&word| word != 0) else {
                return Err(format!("bit {bit} of {field} follows from earlier bits"));
            };
            basis.push((64 * word + rest[word].trailing_zeros() as usize, rest));
        }
        Ok(())
    }
}

/// Swaps ever smaller blocks of bits across the diagonal.
fn transposed(mut square: [u64; 64]) -> [u64; 64] {
    for width in [32, 16, 8, 4, 2, 1] {
        let left = u64::MAX / ((1 << width) + 1);
        for upper in (0..64).filter(|row| row & width == 0) {
            let difference = ((square[upper] >> width) ^ square[upper + width]) & left;
            square[upper] ^= difference << width;
            square[upper + width] ^= difference;
        }
    }
    square
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::testing::rng;

    /// Checks a uniform number of 100 bits, beside what is made of it and of another.
    fn check(second: fn(u128, u128) -> u128) -> Result<(), String> {
        let draws: Vec<[u128; 2]> = rng(1).random_iter().take(1024).collect();
        let mut view = View::new(draws.len());
        view.numbers("first", 100, draws.iter().map(|&[first, _]| first));
        view.numbers("second", 100, draws.iter().map(|&[a, b]| second(a, b)));
        view.check()
    }

    #[test]
    fn a_uniform_mask_passes_and_each_kind_of_flaw_is_found() {
        assert_eq!(check(|first, mask| first.wrapping_add(mask)), Ok(()));

        let skewed = check(|_, mask| mask | ((mask >> 40) & (1 << 70)));
        assert!(skewed.unwrap_err().contains(r#"[("second", 70)]"#));
        let parity = check(|first, mask| {
            let parity = u128::from((first as u64).count_ones().is_multiple_of(2));
            (mask & !(1 << 50)) | (parity << 50)
        });
        assert!(parity.unwrap_err().contains("bit 50 of second follows"));
        let nearly_opposite = check(|first, mask| (mask >> 40).wrapping_sub(first));
        assert!(nearly_opposite.unwrap_err().contains(r#"("first", 97)"#));
    }
}
