//! The character encoding of a text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::lines::{CodeUnit, InputState, RawLine};
use crate::data::options::ReadOptions;
use crate::data::problem::TextProblem;
use crate::data::quote::quoted;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// How much text the guess of an encoding rests on, where that much is at hand.
const SAMPLE_BYTES: usize = 1 << 16;

/// The encoding of a source. Lines of ASCII fit any, so a guess waits for the first line that is
/// not.
#[derive(Debug)]
pub(super) struct Charset {
    encoding: Option<&'static Encoding>,
    unit: CodeUnit,
    /// Whether the encoding is a guess that the user has yet to hear of.
    is_guessed: bool,
}

impl Charset {
    /// An encoding that the file's first bytes have `marked` outweighs what the user says.
    pub(super) fn new(
        marked: Option<&'static Encoding>,
        options: &ReadOptions,
    ) -> Result<Self, TextProblem> {
        let mut encoding = marked;
        if let Some(label) = &options.encoding {
            let Some(stated) = Encoding::for_label_no_replacement(label.as_bytes()) else {
                return Err(TextProblem::UnknownEncoding(quoted(label)));
            };
            encoding = marked.or(Some(stated));
        }
        let unit = match encoding {
            Some(encoding) if encoding == UTF_16LE => CodeUnit::Utf16Le,
            Some(encoding) if encoding == UTF_16BE => CodeUnit::Utf16Be,
            Some(other) if !other.is_ascii_compatible() => {
                return Err(TextProblem::UnknownEncoding(quoted(other.name())));
            }
            _ => CodeUnit::Byte,
        };
        Ok(Self {
            encoding,
            unit,
            is_guessed: false,
        })
    }

    pub(super) fn unit(&self) -> CodeUnit {
        self.unit
    }

    /// False if `line` calls for a guess, and more text to base it on is about to come.
    pub(super) fn is_ready_for(&self, line: &RawLine<'_>) -> bool {
        let has_sample = line.onward.len() >= SAMPLE_BYTES || line.state != InputState::Flowing;
        has_sample || self.encoding.is_some() || line.bytes.is_ascii()
    }

    pub(super) fn decode<'a>(
        &mut self,
        line: &'a RawLine<'_>,
    ) -> Result<Cow<'a, str>, TextProblem> {
        let encoding = match self.encoding {
            Some(encoding) => encoding,
            None if line.bytes.is_ascii() => UTF_8,
            None => {
                let guessed = guess(line.onward);
                self.encoding = Some(guessed);
                self.is_guessed = true;
                guessed
            }
        };
        // Files joined with `cat` have byte-order marks in the middle.
        match encoding.decode_without_bom_handling_and_without_replacement(&line.bytes) {
            Some(Cow::Borrowed(text)) => Ok(text.trim_start_matches('\u{feff}').into()),
            Some(Cow::Owned(text)) => Ok(text.trim_start_matches('\u{feff}').to_owned().into()),
            None => Err(TextProblem::Undecodable(encoding.name())),
        }
    }

    pub(super) fn name(&self) -> &'static str {
        self.encoding.unwrap_or(UTF_8).name()
    }

    /// A warning, once, if a legacy encoding has been guessed.
    pub(super) fn take_warning(&mut self) -> Option<Diagnostic> {
        let is_guessed = std::mem::take(&mut self.is_guessed);
        if !is_guessed || self.encoding == Some(UTF_8) {
            return None;
        }
        let problem = format!("the text is not UTF-8 and was read as {}", self.name());
        let remedy = phrase!("if that is wrong, use {}", Parameter::Encoding);
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }
}

fn guess(sample: &[u8]) -> &'static Encoding {
    // Text in a legacy encoding is seldom valid UTF-8. Where much is, the rest is damage, and gets
    // its own error.
    let mut valid = 0;
    let mut invalid = 0;
    let words = sample.split(|byte| b"\r\n\t ,;".contains(byte));
    for word in words.filter(|word| !word.is_ascii()) {
        match str::from_utf8(word) {
            Ok(_) => valid += 1,
            Err(_) => invalid += 1,
        }
    }
    if valid >= invalid {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.guess(None, Utf8Detection::Deny)
}
