//! Tells what a file is from its first bytes, whatever its name says.

use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use crate::data::problem::DataProblem;

pub(super) const SNIFFED_BYTES: usize = 256;

/// Files that people try, and that need an export first.
const FOREIGN: [(&[u8], &str); 11] = [
    (b"PK\x03\x04", "a ZIP archive or an Excel workbook"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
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
    Gzip,
    /// Text, and its encoding if the first bytes give it away.
    Text(Option<&'static Encoding>),
}

pub(super) struct Opened<'a> {
    pub(super) bytes: Box<dyn Read + 'a>,
    pub(super) container: Container,
    pub(super) gzipped: bool,
}

pub(super) fn open<'a>(bytes: Box<dyn Read + 'a>) -> Result<Opened<'a>, DataProblem> {
    let outer = peek(bytes)?;
    if outer.container != Container::Gzip {
        return Ok(outer);
    }
    match peek(Box::new(MultiGzDecoder::new(outer.bytes)))? {
        Opened {
            container: Container::Gzip,
            ..
        } => Err(DataProblem::ForeignFormat("gzipped twice")),
        inner => Ok(Opened {
            gzipped: true,
            ..inner
        }),
    }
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

pub(super) fn sniff(start: &[u8]) -> Result<Container, DataProblem> {
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(DataProblem::ForeignFormat(what));
    }
    let zeros = |offset| {
        start
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    Ok(match (start, Encoding::for_bom(start)) {
        ([0x1f, 0x8b, ..], _) => Container::Gzip,
        // A header may begin with "PAR1" too, but no text has the control byte that opens a page or a footer.
        ([b'P', b'A', b'R', b'1', 0x15, ..], _) => Container::Parquet,
        (_, Some((marked, _))) => Container::Text(Some(marked)),
        _ => Container::Text(match (zeros(0), zeros(1)) {
            (even, odd) if even + odd <= 1 => None,
            (even, odd) if odd > 4 * even + start.len() / 8 => Some(UTF_16LE),
            (even, odd) if even > 4 * odd + start.len() / 8 => Some(UTF_16BE),
            _ => return Err(DataProblem::ForeignFormat("a binary file")),
        }),
    })
}

/// Reports how much has been read.
pub(super) struct ProgressReader<'a, R> {
    inner: R,
    done: u64,
    size: Option<u64>,
    progress: &'a mut dyn FnMut(u64, Option<u64>),
}

impl<'a, R> ProgressReader<'a, R> {
    pub(super) fn new(
        inner: R,
        size: Option<u64>,
        progress: &'a mut dyn FnMut(u64, Option<u64>),
    ) -> Self {
        Self {
            inner,
            done: 0,
            size,
            progress,
        }
    }
}

impl<R: Read> Read for ProgressReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.done += count as u64;
        (self.progress)(self.done, self.size);
        Ok(count)
    }
}
