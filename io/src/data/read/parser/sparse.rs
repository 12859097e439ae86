//! Makes a row of a line of pairs or tags.

use super::{CellSink, Parser};
use crate::data::error::DataError;
use crate::data::problem::TextProblem;
use crate::data::read::detect::Syntax;
use crate::data::read::pairs::{self, WordBreaks};
use crate::data::read::remarks::Remark;
use crate::data::value::Cell;

/// Most sparse rows have no more pairs than this, and so take a single allocation.
const USUAL_PAIRS: usize = 32;

impl Parser {
    /// Returns whether the line is a row.
    pub(super) fn take_words(
        &mut self,
        line: &str,
        breaks: WordBreaks,
        mut sink: impl CellSink,
    ) -> Result<bool, DataError> {
        let has_tags = matches!(self.layout.syntax, Syntax::Tags(_));
        let is_empty_row = line.trim_start().is_empty();
        let mut tokens = breaks.split(self.before_comment(line, has_tags)).peekable();
        if tokens.peek().is_none() && !is_empty_row {
            return Ok(false);
        }
        let width = self.layout.width;
        let mut leading = Vec::with_capacity(width);
        while leading.len() < width
            && let Some(token) = tokens.next_if(|token| !pairs::is_pair(token))
        {
            leading.push(token);
        }
        let field = |index: usize| leading.get(index).copied().unwrap_or_default();
        if leading.len() < width && !is_empty_row && !self.roles.is_deletion(field) {
            let problem = TextProblem::LeadingCount {
                found: leading.len(),
                expected: width,
            };
            return Err(problem.into());
        }
        self.roles.read_keys(|index| field(index).into())?;

        let mut cells = Vec::with_capacity(USUAL_PAIRS);
        for token in tokens {
            if has_tags && !pairs::is_pair(token) {
                cells.push((pairs::column_name(token)?, Cell::Number(1.0)));
            } else if let Some(pair) = pairs::parse(token, &self.roles.gaps)? {
                cells.push(pair);
            }
        }
        let repeated = pairs::keep_last(&mut cells);
        // A tag that stands twice loses nothing.
        if let Some(name) = repeated
            && !has_tags
        {
            self.remarks
                .make(Remark::RepeatedColumn, self.first_line, name);
        }
        for (name, cell) in cells {
            sink(None, name, cell)?;
        }
        Ok(true)
    }

    /// A sparse line up to its comment, with a warning if that could be data.
    fn before_comment<'a>(&mut self, line: &'a str, has_tags: bool) -> &'a str {
        let kept = if has_tags {
            pairs::before_comment_on_tags(line)
        } else {
            pairs::before_comment(line)
        };
        if kept.len() == line.len() {
            return line;
        }
        if pairs::is_comment_like_row(line, has_tags) {
            self.remarks
                .make(Remark::CommentLikeRow, self.first_line, line);
        } else if has_tags && !kept.is_empty() {
            self.remarks
                .make(Remark::CommentAmongTags, self.first_line, line);
        }
        kept
    }
}
