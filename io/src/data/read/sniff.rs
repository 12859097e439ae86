//! Tells what a file is from its first bytes, whatever its name says.

use std::io::{BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::gzip::{self, GzipMembers};
use crate::data::options::Format;
use crate::data::problem::{ContainerProblem, DataProblem};

pub(super) const SNIFFED_BYTES: usize = 256;
/// How much of a gzip file is read at once.
const PACKED_BYTES: usize = 1 << 15;

/// Files that people try, and that need an export first.
const FOREIGN: [(&[u8], &str); 9] = [
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"ARROW1", "an Arrow file"),
    (b"SQLite format", "an SQLite database"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"{\"", "JSON"),
    (b"[{", "JSON"),
    (b"<?xml", "XML"),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
    Parquet,
    /// Or any other file that is packaged as one. Only its parts can tell.
    Workbook(Packaging),
    Gzip,
    /// Text, and its encoding if the first bytes give it away.
    Text(Option<&'static Encoding>),
}

/// How a workbook holds its parts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packaging {
    /// That of xlsx, xlsm, xlsb and ods.
    Zip,
    /// Microsoft's compound file: that of xls, and of any Excel workbook with a password.
    Compound,
}

pub(super) struct Opened<'a> {
    pub(super) bytes: Box<dyn Read + 'a>,
    pub(super) container: Container,
    pub(super) gzipped: bool,
}

/// Finds out what the bytes are, and inflates them if they are gzipped.
pub(super) fn open<'a>(bytes: Box<dyn Read + 'a>) -> Result<Opened<'a>, DataProblem> {
    let outer = peek(bytes)?;
    if outer.container != Container::Gzip {
        return Ok(outer);
    }
    let packed = BufReader::with_capacity(PACKED_BYTES, outer.bytes);
    let inner = peek(Box::new(GzipMembers::new(packed)))?;
    if inner.container == Container::Gzip {
        return Err(ContainerProblem::ForeignFormat("gzipped twice").into());
    }
    Ok(Opened {
        gzipped: true,
        ..inner
    })
}

fn peek<'a>(mut bytes: Box<dyn Read + 'a>) -> Result<Opened<'a>, DataProblem> {
    let mut start = Vec::new();
    bytes
        .by_ref()
        .take(SNIFFED_BYTES as u64)
        .read_to_end(&mut start)?;
    Ok(Opened {
        container: sniff(&start)?,
        bytes: Box::new(Cursor::new(start).chain(bytes)),
        gzipped: false,
    })
}

/// The encoding that a text's `start` gives away, if any. It refuses what cannot be read by lines.
pub(super) fn text_encoding(
    start: &[u8],
    format: Option<Format>,
) -> Result<Option<&'static Encoding>, DataProblem> {
    match (sniff(start)?, format) {
        (Container::Gzip, _) => Err(ContainerProblem::ForeignFormat("gzipped twice").into()),
        (Container::Parquet, _) | (_, Some(Format::Parquet)) => {
            Err(ContainerProblem::NotStreamable("Parquet").into())
        }
        (Container::Workbook(_), _) | (_, Some(Format::Excel)) => {
            Err(ContainerProblem::NotStreamable("an Excel workbook or a ZIP archive").into())
        }
        (Container::Text(marked), _) => Ok(marked),
    }
}

fn sniff(start: &[u8]) -> Result<Container, DataProblem> {
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(ContainerProblem::ForeignFormat(what).into());
    }
    if start.starts_with(gzip::MAGIC) {
        return Ok(Container::Gzip);
    }
    if start.starts_with(b"PK\x03\x04") {
        return Ok(Container::Workbook(Packaging::Zip));
    }
    if start.starts_with(b"\xd0\xcf\x11\xe0") {
        return Ok(Container::Workbook(Packaging::Compound));
    }
    // A header may begin with "PAR1" too, but no text has the control byte that opens a page or a
    // footer.
    if start.starts_with(b"PAR1\x15") {
        return Ok(Container::Parquet);
    }
    if let Some((marked, _)) = Encoding::for_bom(start) {
        return Ok(Container::Text(Some(marked)));
    }
    Ok(Container::Text(encoding_by_zeros(start)?))
}

/// In UTF-16 every ASCII character has a zero byte, and always on the same side. Other text has
/// next to none, and a binary file has them anywhere.
fn encoding_by_zeros(start: &[u8]) -> Result<Option<&'static Encoding>, DataProblem> {
    let zeros_from = |offset| {
        let alternate_bytes = start.iter().skip(offset).step_by(2);
        alternate_bytes.filter(|&&byte| byte == 0).count()
    };
    let even = zeros_from(0);
    let odd = zeros_from(1);
    // At least a quarter of the characters, at two bytes each, must be ASCII.
    let least = start.len() / 8;
    if even + odd <= 1 {
        Ok(None)
    } else if odd > 4 * even + least {
        Ok(Some(UTF_16LE))
    } else if even > 4 * odd + least {
        Ok(Some(UTF_16BE))
    } else {
        Err(ContainerProblem::ForeignFormat("a binary file").into())
    }
}
