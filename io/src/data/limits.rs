//! The bounds past which input is refused. `docs/data.md` lists them.

/// The longest line of a text file, and the longest record that quotes spread over several lines.
pub const MAX_LINE_BYTES: usize = 16 << 20;

/// The most columns in a file, and the most features in an encoding.
pub const MAX_COLUMNS: usize = 1 << 22;

/// The largest absolute value of a number. It fits an `f32`, and sums of its squares fit an `f64`.
pub const MAX_MAGNITUDE: f64 = 1e30;

/// The most bins for one column.
pub const MAX_BINS: u32 = 1000;

/// The most special codes for one column.
pub(super) const MAX_SPECIAL_CODES: usize = 100;

/// The largest share of the rows that each monotone bin can be asked to hold. There are at least two.
pub(super) const MAX_BIN_PERCENT: u32 = 50;

/// The longest file of chosen bins.
pub(super) const MAX_BINS_FILE_BYTES: usize = 16 << 20;

/// Rows are numbered with `u32`.
pub(super) const MAX_ROWS: usize = 1_000_000_000;

/// The longest id or column name.
pub(super) const MAX_NAME_BYTES: usize = 1024;

/// The most files in a folder of parts.
pub(super) const MAX_PARTS: usize = 1_000_000;

/// How many folders deep a part may lie. It also ends a circle of links.
pub(super) const MAX_FOLDER_DEPTH: usize = 16;
