//! Collects what the user should hear about single lines, so that many alike make one warning.

use std::iter;

use crate::data::quote::{counted, listed, quoted};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// No more skipped lines than this are kept to be shown.
const SHOWN_LINES: usize = 8;

/// Something about a line that is said only the first time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Remark {
    RowOfGaps,
    RowLikeTotal,
    LateBackslash,
    RepeatedColumn,
    CommentLikeRow,
    CommentAmongTags,
}

impl Remark {
    /// `text` is the line, or the part of it that matters.
    fn diagnostic(self, line: u64, text: &str) -> Diagnostic {
        let text = quoted(text);
        match self {
            Self::RowOfGaps => Diagnostic::new(format!(
                "line {line} has nothing but gaps; every such line between rows is a row, as rows \
                 match by position"
            ))
            .with_remedy(phrase!("remove any that is not, or use {}", Parameter::Id)),
            Self::RowLikeTotal => Diagnostic::new(format!("line {line} was read as a row: {text}"))
                .with_remedy("if it and others like it are totals or notes, remove them"),
            Self::LateBackslash => Diagnostic::new(format!(
                "line {line} was read with backslashes as escapes, as is every line that makes no \
                 sense otherwise"
            ))
            .with_remedy(phrase!(
                "settle it for all lines with {} or {}",
                Parameter::Backslash.set_to("yes"),
                Parameter::Backslash.set_to("no")
            )),
            Self::RepeatedColumn => Diagnostic::new(format!(
                "line {line} has column {text} twice; in every such row the last value counts"
            )),
            Self::CommentLikeRow => Diagnostic::new(format!(
                "skipped line {line}, and every other that starts with #, as a comment: {text}"
            ))
            .with_remedy("if they are rows, put their first fields in quotes"),
            Self::CommentAmongTags => Diagnostic::new(format!(
                "on line {line}, and on every other, a # between blanks starts a comment: {text}"
            ))
            .with_remedy("if it is part of a tag, remove a blank beside it"),
        }
    }
}

/// Some lines that were skipped.
#[derive(Debug, Default)]
struct Skipped {
    first_line: u64,
    count: usize,
}

impl Skipped {
    fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    /// `None` if there are none.
    fn describe(self) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("line {}", self.first_line)),
            count => Some(format!(
                "{}, the first being line {}",
                counted(count, "line"),
                self.first_line
            )),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Remarks {
    made: Vec<Remark>,
    warnings: Vec<Diagnostic>,
    summaries: Skipped,
    /// The text of the first few `summaries`.
    shown: Vec<String>,
    padding: Skipped,
}

impl Remarks {
    pub(super) fn make(&mut self, remark: Remark, line: u64, text: &str) {
        if !self.made.contains(&remark) {
            self.made.push(remark);
            self.warnings.push(remark.diagnostic(line, text));
        }
    }

    pub(super) fn skip_summary(&mut self, line: u64, text: &str) {
        self.summaries.add(line);
        if self.shown.len() < SHOWN_LINES {
            self.shown.push(text.trim().into());
        }
    }

    pub(super) fn skip_padding(&mut self, line: u64) {
        self.padding.add(line);
    }

    /// The warnings since the last call.
    pub(super) fn take(&mut self) -> Vec<Diagnostic> {
        let mut warnings = std::mem::take(&mut self.warnings);
        let summaries = std::mem::take(&mut self.summaries);
        let shown = std::mem::take(&mut self.shown);
        let texts = shown.iter().map(String::as_str).chain(iter::repeat(""));
        let texts = texts.take(summaries.count);
        if let Some(lines) = summaries.describe() {
            let texts = listed(texts);
            warnings.push(Diagnostic::new(format!(
                "skipped {lines}, taken for totals or notes rather than rows: {texts}"
            )));
        }
        if let Some(lines) = std::mem::take(&mut self.padding).describe() {
            let problem = format!("skipped {lines}, with nothing but gaps, after the last row");
            let remedy = "rows match by position, so write NA in any that is a row";
            warnings.push(Diagnostic::new(problem).with_remedy(remedy));
        }
        warnings
    }
}
