//! The character encoding of a text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::legacy;
use super::lines::{CodeUnit, InputState, RawLine};
use crate::data::options::ReadOptions;
use crate::data::problem::TextProblem;
use crate::data::quote::{listed, quoted};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// How much text the guess of an encoding rests on, where that much is at hand.
const SAMPLE_BYTES: usize = 1 << 16;
/// How many words the user is shown, to judge a guess by.
const EXAMPLES: usize = 3;

/// The encoding of a source. Lines of ASCII fit any, so a guess waits for the first line that is
/// not.
#[derive(Debug)]
pub(super) struct Charset {
    encoding: Option<&'static Encoding>,
    unit: CodeUnit,
    /// Some words in a legacy encoding that was guessed, until the user has heard of it.
    examples: Option<String>,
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
            examples: None,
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
            // Most files have no other lines, so these go the shortest way.
            None if line.bytes.is_ascii() => {
                let text = str::from_utf8(&line.bytes).expect("ASCII is UTF-8");
                return Ok(text.into());
            }
            None => {
                let guessed = legacy::guess(sample(line));
                self.encoding = Some(guessed);
                if guessed != UTF_8 {
                    self.examples = Some(examples(sample(line), guessed));
                }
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
        let examples = self.examples.take()?;
        let name = self.name();
        let problem = format!("the text is not UTF-8 and was read as {name}, giving {examples}");
        let remedy = phrase!(
            "if that is wrong, give {} another, such as gbk, big5, shift_jis, euc-kr, windows-1251 \
             or windows-1252",
            Parameter::Encoding
        );
        Some(Diagnostic::new(problem).with_remedy(remedy))
    }
}

/// The line and those after it, without a last one that may stop inside a character.
fn sample<'a>(line: &RawLine<'a>) -> &'a [u8] {
    let whole_lines = memchr::memrchr2(b'\n', b'\r', line.onward);
    match whole_lines {
        Some(end) if line.state != InputState::Ended => &line.onward[..end],
        _ => line.onward,
    }
}

/// The first few different words of `sample` that depend on its encoding.
fn examples(sample: &[u8], encoding: &'static Encoding) -> String {
    let (text, _) = encoding.decode_without_bom_handling(sample);
    let mut examples = Vec::new();
    for word in text.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric()) {
        if examples.len() < EXAMPLES && !word.is_ascii() && !examples.contains(&word) {
            examples.push(word);
        }
    }
    listed(examples)
}
