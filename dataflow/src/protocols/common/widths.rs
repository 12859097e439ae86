//! How many columns each party admits to having.
//!
//! Whatever is sent for each column is sent for this padded number of them, so that the traffic
//! does not show the exact one.

use crate::diagnostics::{Error, Violation, ensure};
use crate::runtime::Peer;

/// Every announced width is a multiple of this.
pub(crate) const LEAST_ANNOUNCED_WIDTH: usize = 16;
/// The most columns that a party can announce. Far more than a table can have, it only keeps a
/// broken peer from making this side allocate without limit.
const MAX_ANNOUNCED_WIDTH: usize = 1 << 28;

#[derive(Clone, Copy)]
pub(crate) struct AnnouncedWidths {
    pub(crate) own: usize,
    pub(crate) peer: usize,
}

impl AnnouncedWidths {
    /// Pads this party's real `width`, and swaps it for the peer's.
    pub(crate) fn swap(peer: &Peer, width: usize) -> Result<Self, Error> {
        let own = padded(width);
        let peer = peer.swap(&own)?;
        let is_possible = (LEAST_ANNOUNCED_WIDTH..=MAX_ANNOUNCED_WIDTH).contains(&peer);
        ensure(is_possible, Violation::ImpossibleWidth)?;
        Ok(Self { own, peer })
    }
}

/// Rounds up to a multiple of an eighth of the power of two below, or of the least width.
pub(crate) fn padded(width: usize) -> usize {
    let power_below = 1 << width.max(1).ilog2();
    width.next_multiple_of(LEAST_ANNOUNCED_WIDTH.max(power_below / 8))
}

#[cfg(test)]
mod tests {
    use super::padded;

    #[test]
    fn a_width_grows_by_at_most_an_eighth_or_to_a_multiple_of_16() {
        let widths = [1, 16, 17, 255, 257, 1024, 1025, 100_200];
        assert_eq!(
            widths.map(padded),
            [16, 16, 32, 256, 288, 1024, 1152, 106_496]
        );
    }
}
