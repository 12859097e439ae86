//! Inflates a gzip file, which is a series of members.
//!
//! Tapes, block devices and some transfer tools fill a file's last block with zeros. `gzip` passes
//! over those, whereas `flate2`'s own reader of several members takes them for a damaged header.

use std::io::{self, BufRead, ErrorKind, Read};

use flate2::bufread::GzDecoder;

/// How every member starts.
pub(super) const MAGIC: &[u8] = b"\x1f\x8b";

/// The content of all members, which zeros may part and follow.
pub(crate) struct GzipMembers<R> {
    /// `None` once the input has ended.
    member: Option<GzDecoder<R>>,
}

impl<R: BufRead> GzipMembers<R> {
    pub(crate) fn new(packed: R) -> Self {
        Self {
            member: Some(GzDecoder::new(packed)),
        }
    }
}

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let written = member.read(output).map_err(in_plain_words)?;
            if written > 0 || output.is_empty() {
                return Ok(written);
            }
            let has_next = skip_to_member(member.get_mut())?;
            let finished = self.member.take();
            if has_next {
                self.member = finished.map(|member| GzDecoder::new(member.into_inner()));
            }
        }
        Ok(0)
    }
}

/// Passes over zeros. Returns whether a member follows them, rather than the end.
fn skip_to_member(packed: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let ahead = packed.fill_buf()?;
        let zeros = ahead.iter().take_while(|&&byte| byte == 0).count();
        if zeros > 0 {
            packed.consume(zeros);
        } else if ahead.iter().zip(MAGIC).all(|(byte, magic)| byte == magic) {
            return Ok(!ahead.is_empty());
        } else {
            let words = "the gzip data is followed by something else, so compress the file again";
            return Err(io::Error::new(ErrorKind::InvalidData, words));
        }
    }
}

/// Rewords the decoder's errors, and leaves those of the system alone.
fn in_plain_words(error: io::Error) -> io::Error {
    let words = match error.kind() {
        _ if error.raw_os_error().is_some() => return error,
        ErrorKind::UnexpectedEof => "the gzip data stops short, so copy the file again",
        ErrorKind::InvalidInput | ErrorKind::InvalidData => {
            "the gzip data is damaged, so copy the file again"
        }
        _ => return error,
    };
    io::Error::new(error.kind(), words)
}
