//! Keeps users' text from acting on a terminal or forging a line of the log.

use std::path::Path;

use caesar_dataflow::show::{escape, is_active};

/// A path on one line, with nothing in it that a terminal would obey.
pub(crate) fn escape_path(path: &Path) -> String {
    escape(&path.to_string_lossy())
}

/// As [`escape`], but keeps line breaks and tabs, and ends with exactly one line break.
pub(super) fn escape_lines(text: &str) -> String {
    let mut escaped = String::new();
    for line in text.trim_end_matches('\n').split('\n') {
        let cells: Vec<String> = line.split('\t').map(escape).collect();
        escaped += &cells.join("\t");
        escaped.push('\n');
    }
    escaped
}

/// The same JSON, with a `\u` escape for each character that [`escape`] would spell out. JSON
/// itself requires that only for the control characters of ASCII.
pub(crate) fn escape_json(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        if is_active(character) {
            escaped += &format!("\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_active_characters_are_spelt_out() {
        assert_eq!(escape_lines("a\tb\n\x07\n\n"), "a\tb\n\\u{7}\n");
        assert_eq!(escape_lines(""), "\n");
        assert_eq!(escape_json("\"é\u{202e}\""), "\"é\\u202e\"");
    }
}
