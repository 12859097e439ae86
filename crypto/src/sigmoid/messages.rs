//! What the reader and the writer must agree on: the five messages, and what each transfer is for.
//! The order of the fields in this file is part of the wire.

use super::Precision;
use super::precision::WHOLE_BITS;
use super::regions::{MIDDLE_BITS, REGIONS};
use super::widening::WRAP_BITS;
use crate::bits::packed_size;
use crate::ot::{TransferSlice, extension_size, ot_message};

/// The transfers in which the reader chooses. `End` says which party holds them.
#[derive(Clone)]
pub(super) struct ReaderTransfers<End> {
    /// The choices are the bits of each row's index into its region table.
    pub(super) region_index: TransferSlice<End>,
    /// The choices are the bits of each row's index into its piece table.
    pub(super) piece_index: TransferSlice<End>,
    /// One for each row, to multiply `middle` by the writer's share of the piece. The choices are
    /// random, and are flipped later.
    pub(super) middle: TransferSlice<End>,
}

pub(super) const PIECE_INDEX_BITS: usize = MIDDLE_BITS as usize;
pub(super) const READER_TRANSFERS_PER_ROW: usize = REGIONS.index_bits + PIECE_INDEX_BITS + 1;

impl<End> ReaderTransfers<End> {
    pub(super) fn cut(mut batch: TransferSlice<End>, rows: usize) -> Self {
        Self {
            region_index: batch.take(rows * REGIONS.index_bits),
            piece_index: batch.take(rows * PIECE_INDEX_BITS),
            middle: batch.take(rows),
        }
    }
}

/// The transfers in which the writer chooses, always at random. `End` says which party holds them.
#[derive(Clone)]
pub(super) struct WriterTransfers<End> {
    /// The choices are the writer's shares of the bits of each row's coefficients.
    pub(super) coefficients: TransferSlice<End>,
    /// The choices are the writer's shares of each row's `middle`.
    pub(super) middle: TransferSlice<End>,
    /// The choices are the writer's shares of each row's `high`.
    pub(super) high: TransferSlice<End>,
    /// One for each row, to find whether its shares wrap. The choices are flipped later.
    pub(super) wrap: TransferSlice<End>,
}

pub(super) fn writer_transfers_per_row(precision: Precision) -> usize {
    precision.coefficient_bits() + 3
}

impl<End> WriterTransfers<End> {
    pub(super) fn cut(mut batch: TransferSlice<End>, rows: usize, precision: Precision) -> Self {
        Self {
            coefficients: batch.take(rows * precision.coefficient_bits()),
            middle: batch.take(rows),
            high: batch.take(rows),
            wrap: batch.take(rows),
        }
    }
}

ot_message! {
    /// Round 0, from the reader.
    struct IndicesMessage(rows) is SigmoidIndices {
        /// Makes the [`ReaderTransfers`].
        extension: extension_size(rows * READER_TRANSFERS_PER_ROW),
    }
}

ot_message! {
    /// Round 1, from the writer.
    struct TablesMessage(rows, precision: Precision) is SigmoidTables {
        /// Makes the [`WriterTransfers`].
        extension: extension_size(rows * writer_transfers_per_row(precision)),
        /// Each row's region table, masked and encrypted.
        regions: rows * REGIONS.size(),
        /// Each row's piece table, masked and encrypted.
        pieces: rows * precision.pieces().size(),
    }
}

ot_message! {
    /// Round 2, from the reader.
    struct ProductsMessage(rows, precision: Precision) is SigmoidProducts {
        /// The corrections for each bit of a coefficient times what that bit adds to the piece.
        coefficients: packed_size(rows * precision.coefficient_bits(), precision.value_bits()),
        /// The corrections for `middle` times the reader's share of the piece.
        middle: packed_size(rows, precision.value_bits()),
        /// The corrections for `high` times 1.
        high: packed_size(rows, WHOLE_BITS),
        /// For each row, whether the reader's share of `middle` differs from its random choice.
        middle_flips: packed_size(rows, 1),
    }
}

ot_message! {
    /// Round 3, from the writer.
    struct SelectionMessage(rows, precision: Precision) is SigmoidSelection {
        /// The corrections for `middle` times the writer's share of the piece.
        middle: packed_size(rows, precision.value_bits()),
        /// For each row, whether the top bit of the writer's share of the result differs from its
        /// random choice.
        top_bit_flips: packed_size(rows, 1),
    }
}

ot_message! {
    /// Round 4, from the reader.
    struct WrapsMessage(rows) is SigmoidWraps {
        /// The corrections for the writer's top bit times the complement of the reader's.
        wraps: packed_size(rows, WRAP_BITS),
    }
}
