//! Hands one file to the reader of its format.

use std::io::Read;

use super::draft::Draft;
use super::sniff::{self, Container};
use super::{parquet, text};
use crate::data::error::DataError;
use crate::data::options::{Format, ReadOptions};

pub(super) fn read(
    source: &str,
    bytes: Box<dyn Read + '_>,
    options: &ReadOptions,
) -> Result<Draft, DataError> {
    let opened = sniff::open(bytes)?;
    let is_parquet =
        opened.container == Container::Parquet || options.format == Some(Format::Parquet);
    let mut draft = if is_parquet {
        parquet::read(source, opened.bytes, options)?
    } else {
        text::read(source, opened.bytes, options)?
    };
    if opened.gzipped {
        draft.builder.origin.format.push_str(", gzip");
    }
    Ok(draft)
}
