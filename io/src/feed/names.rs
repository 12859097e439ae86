//! What the names of files suggest.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

/// Endings that copying tools give to a file until it is whole, and those of the markers beside it.
const NOT_DATA: [&str; 9] = [
    "tmp",
    "temp",
    "part",
    "partial",
    "filepart",
    "crdownload",
    "crc",
    "md5",
    "sha256",
];
/// What rotation puts before the number or the time that it adds to a name.
const JOINERS: &[u8] = b".-_";

pub(super) fn is_data(name: &OsStr) -> bool {
    let is_hidden = matches!(name.as_bytes(), [b'.' | b'_', ..] | [.., b'~']);
    let extension = Path::new(name).extension().unwrap_or_default();
    !is_hidden && !NOT_DATA.iter().any(|other| extension == *other)
}

pub(super) fn is_gz(name: &OsStr) -> bool {
    without_gz(name).is_some()
}

/// The name that a file had before `gzip` gave it this one.
pub(super) fn without_gz(name: &OsStr) -> Option<&OsStr> {
    name.as_bytes().strip_suffix(b".gz").map(OsStr::from_bytes)
}

pub(super) fn with_gz(name: &OsStr) -> OsString {
    [name, OsStr::new(".gz")].into_iter().collect()
}

/// The names that a file called `name` may be a rotation of: `rows.csv` for `rows.csv.1`,
/// `rows-2024-01-31.csv.gz` and so on.
pub(super) fn before_rotation(name: &OsStr) -> Vec<OsString> {
    let name = without_gz(name).unwrap_or(name);
    let mut earlier = Vec::new();
    for base in without_counter(name.as_bytes()) {
        earlier.push(OsString::from_vec(base.to_vec()));
    }
    // The counter may also stand before the extension.
    let extension_length = match Path::new(name).extension() {
        Some(extension) => ".".len() + extension.len(),
        None => 0,
    };
    let (stem, extension) = name.as_bytes().split_at(name.len() - extension_length);
    for base in without_counter(stem) {
        earlier.push(OsString::from_vec([base, extension].concat()));
    }
    earlier
}

/// `name` without each ending that could be a rotation's counter: a joiner, and then a number or a
/// time. The shortest comes first.
fn without_counter(name: &[u8]) -> Vec<&[u8]> {
    let may_be_in_counter =
        |byte: &&u8| byte.is_ascii_digit() || JOINERS.contains(byte) || b":TZ".contains(byte);
    let longest = name.iter().rev().take_while(may_be_in_counter).count();
    let mut bases = Vec::new();
    for cut in name.len() - longest..name.len() {
        let (base, ending) = name.split_at(cut);
        if JOINERS.contains(&ending[0]) && ending.iter().any(u8::is_ascii_digit) {
            bases.push(base);
        }
    }
    bases
}

/// Whether `other` is named as a rotation of `live` is.
pub(super) fn is_rotation_of(live: &OsStr, other: &OsStr) -> bool {
    let stem = Path::new(without_gz(live).unwrap_or(live))
        .file_stem()
        .unwrap_or(live);
    let is_live = |name: &OsString| name == live || with_gz(name) == live || name == stem;
    other.as_bytes().starts_with(stem.as_bytes()) && before_rotation(other).iter().any(is_live)
}

/// Whether `other` is `live` with an ending, as a rotation of some other kind would be.
pub(super) fn has_suffix_after(live: &OsStr, other: &OsStr) -> bool {
    match other.as_bytes().strip_prefix(live.as_bytes()) {
        Some([first, ..]) => JOINERS.contains(first) && is_data(other),
        _ => false,
    }
}

/// Whether moving, compressing or rotating could give the file `earlier` the name `later`, in
/// whichever folders.
pub(super) fn are_related(earlier: &OsStr, later: &OsStr) -> bool {
    let earlier = plain_file_name(earlier);
    let later = plain_file_name(later);
    // Rotations that are numbered after their extension are renumbered. Files like `part-1.csv` are
    // not.
    let mut bases = without_counter(earlier.as_bytes())
        .into_iter()
        .map(OsStr::from_bytes);
    let base = bases.find(|base| Path::new(base).extension().is_some());
    earlier == later || is_rotation_of(base.unwrap_or(earlier), later)
}

/// A path's last part, without any `.gz`.
fn plain_file_name(path: &OsStr) -> &OsStr {
    let name = Path::new(path).file_name().unwrap_or(path);
    without_gz(name).unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotations_are_known_by_their_names() {
        let is_rotation = |live: &str, other: &str| is_rotation_of(live.as_ref(), other.as_ref());
        let rotations = [
            "rows.csv.1",
            "rows.csv.12.gz",
            "rows-2024-01-31.csv.gz",
            "rows.csv-20240131",
            "rows.3.csv",
            "rows_2024-01-31T10:00:00Z.csv",
            "rows.1",
        ];
        for other in rotations {
            assert!(is_rotation("rows.csv", other), "{other}");
        }
        for other in [
            "rows.csv",
            "rows2.csv",
            "rows-a1.csv",
            "rows.csv.old",
            "rows-1.tsv",
            "rows.csv.gz",
            "labels.csv.1",
        ] {
            assert!(!is_rotation("rows.csv", other), "{other}");
        }
        for other in ["rows.csv.gz.1", "rows.csv.1.gz", "rows-2024.csv.gz"] {
            assert!(is_rotation("rows.csv.gz", other), "{other}");
        }
    }

    #[test]
    fn numbered_parts_are_not_related() {
        let related = |earlier: &str, later: &str| are_related(earlier.as_ref(), later.as_ref());
        assert!(related("a.csv", "done/a.csv.gz"));
        assert!(related("a.csv.1", "a.csv.2.gz"));
        assert!(related("a.csv", "a-2024.csv"));
        assert!(!related("part-1.csv", "part-2.csv"));
        assert!(!related("part-1", "part-2"));
        assert!(!related("a.csv", "b.csv"));
    }
}
