//! Keeps users' text from acting on a terminal or forging a line of the log.

/// `text` on one line, with control characters and those that reorder text spelt out, as in `\u{1b}`.
pub(crate) fn escape(text: &str) -> String {
    escape_unless(text, |_| false)
}

/// As [`escape`], but keeps line breaks and tabs, and ends with exactly one line break.
pub(super) fn escape_lines(text: &str) -> String {
    escape_unless(text.trim_end_matches('\n'), |c| matches!(c, '\n' | '\t')) + "\n"
}

/// Whether a terminal or a viewer would obey `c` rather than show it.
pub(super) fn is_active(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_unless(text: &str, keep: impl Fn(char) -> bool) -> String {
    text.chars().fold(String::new(), |mut escaped, c| {
        if is_active(c) && !keep(c) {
            escaped.extend(c.escape_default())
        } else {
            escaped.push(c)
        }
        escaped
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_active_characters_are_spelt_out() {
        assert_eq!(
            escape("âge \"年\"\x1b[2J\r\n\u{9b}\u{202e}"),
            r#"âge "年"\u{1b}[2J\r\n\u{9b}\u{202e}"#
        );
        assert_eq!(escape_lines("a\tb\n\x07\n\n"), "a\tb\n\\u{7}\n");
    }
}
