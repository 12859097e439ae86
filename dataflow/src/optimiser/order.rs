//! The order in which an epoch takes the rows. Both parties derive it alike.

/// Each epoch's order of so many rows. It keeps the latest that was asked for.
pub(crate) struct RowOrder {
    rows: usize,
    seed: u64,
    latest: Option<(u64, Vec<u32>)>,
}

impl RowOrder {
    pub(crate) fn new(rows: usize, seed: u64) -> Self {
        Self {
            rows,
            seed,
            latest: None,
        }
    }

    pub(crate) fn of_epoch(&mut self, epoch: u64) -> &[u32] {
        self.latest
            .take_if(|(ordered_for, _)| *ordered_for != epoch);
        let shuffle = || (epoch, shuffled(self.rows, self.seed, epoch));
        let (_, order) = self.latest.get_or_insert_with(shuffle);
        order
    }
}

/// A permutation that depends on its arguments alone, in every release: `rand` promises that of
/// none of its shuffles.
pub(crate) fn shuffled(count: usize, seed: u64, epoch: u64) -> Vec<u32> {
    let mut hasher = blake3::Hasher::new_derive_key("caesar 1 order of rows");
    let mut draws = vec![0; 8 * count];
    hasher.update(&seed.to_le_bytes());
    hasher.update(&epoch.to_le_bytes());
    hasher.finalize_xof().fill(&mut draws);

    // Fisher and Yates's shuffle.
    let mut order: Vec<u32> = (0..count as u32).collect();
    for (at, draw) in draws.as_chunks().0.iter().enumerate() {
        order.swap(at, (u64::from_le_bytes(*draw) % (at as u64 + 1)) as usize);
    }
    order
}
