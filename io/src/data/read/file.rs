//! Hands one file to the reader of its format.

use std::io::Read;

use super::draft::Draft;
use super::sniff::{self, Container};
use super::{parquet, text, workbook};
use crate::data::error::DataError;
use crate::data::options::{Format, ReadOptions};
use crate::data::problem::{ContainerProblem, DataProblem};

pub(super) fn read(
    source: &str,
    bytes: Box<dyn Read + '_>,
    options: &ReadOptions,
) -> Result<Draft, DataError> {
    let opened = sniff::open(bytes)?;
    let mut draft = match (opened.container, options.format) {
        (Container::Workbook(packaging), _) => {
            workbook::read(source, &whole(opened.bytes)?, packaging, options)?
        }
        _ if options.sheet.is_some() => return Err(ContainerProblem::SheetWithoutWorkbook.into()),
        (_, Some(Format::Excel)) => return Err(ContainerProblem::NoWorkbook.into()),
        (Container::Parquet, _) | (_, Some(Format::Parquet)) => {
            parquet::read(source, whole(opened.bytes)?, options)?
        }
        _ => text::read(source, opened.bytes, options)?,
    };
    if opened.gzipped {
        draft.builder.origin.format.push_str(", gzip");
    }
    Ok(draft)
}

/// All the bytes, for a format that has its table of contents at the end.
fn whole(mut bytes: impl Read) -> Result<Vec<u8>, DataProblem> {
    let mut file = Vec::new();
    bytes.read_to_end(&mut file)?;
    Ok(file)
}
