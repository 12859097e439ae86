//! Bounded lines of text, whatever their ends and encoding.

use std::borrow::Cow;
use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::source::Container;
use crate::data::error::{DataError, Place, Problem};
use crate::data::limits::MAX_LINE_BYTES;
use crate::data::names::quoted;
use crate::data::options::ReadOptions;

/// How much is read at once, which is also how far ahead the guess of an encoding looks.
const CHUNK_BYTES: u64 = 1 << 18;

/// The encoding of a source. Lines of ASCII fit any, so a guess waits for the first line that is not.
#[derive(Debug)]
pub(super) struct Charset {
    encoding: Option<&'static Encoding>,
    guessed: bool,
}

impl Charset {
    /// What the file's first bytes say outweighs what the user says.
    pub(super) fn new(container: Container, options: &ReadOptions) -> Result<Self, Problem> {
        let named = |label: &String| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| Problem::UnknownEncoding(quoted(label)))
        };
        let stated = options.encoding.as_ref().map(named).transpose()?;
        let marked = if let Container::Text(marked) = container { marked } else { None };
        Ok(Self { encoding: marked.or(stated), guessed: false })
    }

    /// The encoding, if it must be decoded before line ends can be found.
    pub(super) fn wide(&self) -> Option<&'static Encoding> {
        self.encoding.filter(|encoding| !encoding.is_ascii_compatible())
    }

    /// `context` is the line with whatever is known to follow it.
    pub(super) fn decode<'a>(&mut self, line: &'a [u8], context: &[u8]) -> Result<Cow<'a, str>, Problem> {
        let encoding = match self.encoding {
            Some(encoding) => encoding,
            None if line.is_ascii() => UTF_8,
            None => {
                self.guessed = true;
                self.encoding.insert(guess(context))
            }
        };
        let text = match self.wide() {
            // Already decoded, with a replacement character for each fault.
            Some(_) => str::from_utf8(line).ok().filter(|text| !text.contains('\u{fffd}')).map(Cow::from),
            // Files joined with `cat` have byte-order marks in the middle.
            None if encoding == UTF_8 => str::from_utf8(line).ok().map(|s| s.trim_start_matches('\u{feff}').into()),
            None => encoding.decode_without_bom_handling_and_without_replacement(line),
        };
        text.ok_or(Problem::Undecodable(encoding.name()))
    }

    pub(super) fn name(&self) -> &'static str {
        self.encoding.unwrap_or(UTF_8).name()
    }

    pub(super) fn warning(&self) -> Option<String> {
        (self.guessed && self.encoding != Some(UTF_8))
            .then(|| format!("the text is not UTF-8 and was read as {}; if that is wrong, use --encoding", self.name()))
    }
}

fn guess(sample: &[u8]) -> &'static Encoding {
    // Text in a legacy encoding is seldom valid UTF-8. Where much is, the rest is damage, and gets its own error.
    let (mut valid, mut invalid) = (0, 0);
    for word in sample.split(|byte| b"\r\n\t ,;".contains(byte)).filter(|word| !word.is_ascii()) {
        *(if str::from_utf8(word).is_ok() { &mut valid } else { &mut invalid }) += 1;
    }
    if valid >= invalid {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.guess(None, Utf8Detection::Deny)
}

pub(super) struct Lines<'a> {
    bytes: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    start: usize,
    exhausted: bool,
    number: u64,
    pub(super) charset: Charset,
}

impl<'a> Lines<'a> {
    pub(super) fn new(bytes: Box<dyn Read + 'a>, container: Container, options: &ReadOptions) -> Result<Self, Problem> {
        let charset = Charset::new(container, options)?;
        let bytes = match charset.wide() {
            Some(wide) if wide == UTF_16LE || wide == UTF_16BE => {
                Box::new(DecodeReaderBytesBuilder::new().encoding(Some(wide)).strip_bom(true).build(bytes))
            }
            Some(other) => return Err(Problem::UnknownEncoding(quoted(other.name()))),
            None => bytes,
        };
        Ok(Self { bytes, buffer: Vec::new(), start: 0, exhausted: false, number: 0, charset })
    }

    /// The next line's number and text. A line ends with LF, CR LF or CR.
    pub(super) fn next(&mut self) -> Result<Option<(u64, Cow<'_, str>)>, DataError> {
        self.number += 1;
        let place = Place::Line(self.number);
        let Some(length) = self.line_length().map_err(|problem| problem.at(place))? else { return Ok(None) };
        let rest = &self.buffer[self.start..];
        self.start += rest.len().min(length + if rest[length..].starts_with(b"\r\n") { 2 } else { 1 });
        let text = self.charset.decode(&rest[..length], rest).map_err(|problem| problem.at(place))?;
        Ok(Some((self.number, text)))
    }

    /// Reads until the buffer holds a whole line, and enough after it to tell CR from CR LF and to guess an encoding.
    fn line_length(&mut self) -> Result<Option<usize>, Problem> {
        let mut length = 0;
        loop {
            let rest = &self.buffer[self.start..];
            length += memchr::memchr2(b'\n', b'\r', &rest[length..]).unwrap_or(rest.len() - length);
            if length > MAX_LINE_BYTES {
                return Err(Problem::LongLine);
            }
            if self.exhausted || rest.len() - length > CHUNK_BYTES as usize / 4 {
                return Ok((!rest.is_empty()).then_some(length));
            }
            self.buffer.drain(..std::mem::take(&mut self.start));
            self.exhausted = self.bytes.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.buffer)? == 0;
        }
    }
}
