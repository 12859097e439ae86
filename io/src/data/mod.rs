//! Data files, and their encoding as a sparse matrix.
//!
//! A [`Table`] holds a file's cells as they were written, without its zeros. An [`Encoding`] is
//! fitted on some of a table's rows, is stored with the model, and turns the rows of any later
//! table into the same features.
//!
//! ```
//! use caesar_io::data::{EncodeOptions, Encoding, ReadOptions, Table};
//!
//! let mut options = ReadOptions::default();
//! options.id = vec!["id".into()];
//! let file = "id;age;job\n007;30,5;admin\n008;NA;cook\n009;41;admin\n";
//! let table = Table::from_reader("people.csv", file.as_bytes(), &options)?;
//!
//! let encoding = Encoding::fit(&table, &[0, 1, 2], &EncodeOptions::default())?;
//! let names = encoding.feature_names();
//! assert_eq!(names, ["age", "age is missing", "job=admin", "job=cook"]);
//! assert_eq!(encoding.apply(&table, &[1])?.indices(), [1, 3]);
//! # Ok::<(), caesar_io::data::DataError>(())
//! ```

mod bins_file;
mod encoding;
mod error;
mod evidence;
mod limits;
mod names;
mod options;
mod problem;
mod profile;
mod quote;
mod read;
mod request;
mod table;
mod value;
mod write;

#[cfg(test)]
mod tests;

pub use bins_file::BinsFile;
pub use encoding::{
    ColumnKind, EncodedColumn, EncodedFeature, Encoding, FeatureKind, HashedColumns, RowCounts,
    drift,
};
pub use error::{DataError, DataErrorKind, without_values};
pub use evidence::Evidence;
pub use limits::{MAX_BINS, MAX_COLUMNS, MAX_LINE_BYTES, MAX_MAGNITUDE};
pub use options::{
    Binning, Clip, DateOrder, DecimalMark, Duplicates, EncodeOptions, Format, IdFolding,
    ReadOptions,
};
pub use profile::{BinProfile, BinnedProfile, ColumnProfile, LabelProfile, Profile};
pub use read::frame;
pub(crate) use read::{
    CodeUnit, GzipMembers, InputState, LOOKBEHIND_BYTES, LineBoundary, LineBuffer, RecordReader,
};
pub use read::{ParquetSource, Record, RecordCells, SourceStamp, panic_is_handled};
pub use request::{Field, FieldError, RequestRow};
pub use table::{IdSource, Ids, RowMatching, Table, folded_id, id_hints, lost_id_hints};
pub use write::{csv_field, formula_safe, row_names, write_ids, write_scores};
