//! What a Parquet file's footer says, and whether it speaks for the whole file.

use bytes::Bytes;
use parquet::basic::{Compression, ConvertedType, Repetition};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescPtr, Type};

use super::cause;
use crate::data::problem::ContainerProblem;
use crate::data::quote::listed;
use crate::diagnostic::Diagnostic;

/// A file starts with `PAR1`, and then with the first field of a page's header or of the footer.
const START: &[u8] = b"PAR1\x15";
const MAGIC_BYTES: u64 = 4;

pub(super) struct ParquetFile {
    reader: SerializedFileReader<Bytes>,
    pub(super) rows: u64,
}

/// Some rows, of which each column has a chunk of its own.
pub(super) struct RowGroup<'a> {
    pub(super) reader: Box<dyn RowGroupReader + 'a>,
    pub(super) rows: u64,
}

impl ParquetFile {
    pub(super) fn open(bytes: Vec<u8>) -> Result<Self, ContainerProblem> {
        let bytes = Bytes::from(bytes);
        let reader = SerializedFileReader::new(bytes.clone()).map_err(unreadable)?;
        if is_joined(&bytes, reader.metadata()) {
            return Err(ContainerProblem::JoinedParquet);
        }
        let Some(rows) = count_rows(reader.metadata()) else {
            let cause = "its counts of rows disagree";
            return Err(ContainerProblem::Parquet(cause.into()));
        };
        Ok(Self { reader, rows })
    }

    /// The flat columns, by their indices among the schema's leaves. Names may repeat, and so
    /// cannot stand for them.
    pub(super) fn flat_leaves(
        &self,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<usize>, ContainerProblem> {
        if chunks(self.reader.metadata()).any(|chunk| chunk.compression() == Compression::LZO) {
            return Err(ContainerProblem::ParquetCodec("LZO"));
        }
        let schema = self.reader.metadata().file_metadata().schema_descr();
        let fields = schema.root_schema().get_fields().iter();
        let (intervals, nested): (Vec<_>, Vec<_>) = fields
            .filter(|field| !is_flat(field))
            .partition(|field| is_interval(field));
        for (kind, skipped) in [("nested", nested), ("interval", intervals)] {
            if !skipped.is_empty() {
                let names = listed(skipped.iter().map(|field| field.name()));
                warnings.push(Diagnostic::new(format!("skipped {kind} columns: {names}")));
            }
        }
        let leaves = 0..schema.num_columns();
        Ok(leaves
            .filter(|&leaf| is_flat(schema.get_column_root(leaf)))
            .collect())
    }

    pub(super) fn column(&self, leaf: usize) -> ColumnDescPtr {
        let schema = self.reader.metadata().file_metadata().schema_descr();
        schema.column(leaf)
    }

    /// What the file's writer has noted under `key`.
    pub(super) fn note(&self, key: &str) -> Option<&str> {
        let notes = self
            .reader
            .metadata()
            .file_metadata()
            .key_value_metadata()?;
        notes.iter().find(|note| note.key == key)?.value.as_deref()
    }

    pub(super) fn groups(&self) -> impl Iterator<Item = Result<RowGroup<'_>, ContainerProblem>> {
        (0..self.reader.num_row_groups()).map(|index| {
            let reader = self.reader.get_row_group(index).map_err(unreadable)?;
            // `count_rows` has seen that it is not negative.
            let rows = reader.metadata().num_rows().unsigned_abs();
            Ok(RowGroup { reader, rows })
        })
    }
}

fn unreadable(error: ParquetError) -> ContainerProblem {
    ContainerProblem::Parquet(cause(&error))
}

fn is_flat(field: &Type) -> bool {
    let info = field.get_basic_info();
    let is_single = info.has_repetition() && info.repetition() != Repetition::REPEATED;
    field.is_primitive() && is_single && !is_interval(field)
}

fn is_interval(field: &Type) -> bool {
    field.get_basic_info().converted_type() == ConvertedType::INTERVAL
}

fn chunks(metadata: &ParquetMetaData) -> impl Iterator<Item = &ColumnChunkMetaData> {
    metadata
        .row_groups()
        .iter()
        .flat_map(|group| group.columns())
}

/// The rows of all groups. `None` if the file says that it has more. Some writers leave its own
/// count at zero, so fewer are no fault.
fn count_rows(metadata: &ParquetMetaData) -> Option<u64> {
    let mut rows: i64 = 0;
    for group in metadata.row_groups() {
        if group.num_rows() < 0 {
            return None;
        }
        rows = rows.checked_add(group.num_rows())?;
    }
    (rows >= metadata.file_metadata().num_rows()).then_some(rows.unsigned_abs())
}

/// Whether the footer is that of a file which starts somewhere inside these bytes.
///
/// Its offsets would then lead into the first file's pages, which often decode without a fault. The
/// sign is that there are more bytes than the footer accounts for, and that another file starts
/// within that many. In a sound file there are next to none, so its values cannot pass for a start.
fn is_joined(bytes: &[u8], metadata: &ParquetMetaData) -> bool {
    let described = chunks(metadata).map(end_of).fold(MAGIC_BYTES, u64::max);
    let spare = footer_start(bytes).saturating_sub(described) as usize;
    let later_starts = bytes.get(1..spare + START.len()).unwrap_or_default();
    memchr::memmem::find(later_starts, START).is_some()
}

/// A file ends with its footer, that footer's length, and the magic bytes.
fn footer_start(bytes: &[u8]) -> u64 {
    let Some((before, &[a, b, c, d, ..])) = bytes.split_last_chunk::<8>() else {
        return 0;
    };
    let length = u32::from_le_bytes([a, b, c, d]);
    (before.len() as u64).saturating_sub(length.into())
}

/// Where the last of a chunk's pages, indices and filter ends.
fn end_of(chunk: &ColumnChunkMetaData) -> u64 {
    let first_page = chunk
        .dictionary_page_offset()
        .unwrap_or(chunk.data_page_offset());
    let mut end = first_page.saturating_add(chunk.compressed_size());
    for extent in [
        (chunk.column_index_offset(), chunk.column_index_length()),
        (chunk.offset_index_offset(), chunk.offset_index_length()),
        (chunk.bloom_filter_offset(), chunk.bloom_filter_length()),
    ] {
        if let (Some(offset), length) = extent {
            end = end.max(offset.saturating_add(length.unwrap_or(0).into()));
        }
    }
    end.try_into().unwrap_or(0)
}
