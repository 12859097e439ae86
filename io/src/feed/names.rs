//! What the names of files suggest.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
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
    !is_hidden
        && !Path::new(name)
            .extension()
            .is_some_and(|ending| NOT_DATA.iter().any(|other| ending == *other))
}

/// The name that a file had before `gzip` gave it this one.
pub(super) fn without_gz(name: &OsStr) -> Option<&OsStr> {
    name.as_bytes().strip_suffix(b".gz").map(OsStr::from_bytes)
}

pub(super) fn with_gz(name: &OsStr) -> OsString {
    [name, OsStr::new(".gz")].into_iter().collect()
}

/// The names that a file called `name` may be a rotation of: `rows.csv` for `rows.csv.1`, `rows-2024-01-31.csv.gz` and
/// so on.
pub(super) fn before_rotation(name: &OsStr) -> Vec<OsString> {
    let name = without_gz(name).unwrap_or(name);
    let extension = Path::new(name)
        .extension()
        .map_or(0, |extension| extension.len() + 1);
    let (stem, extension) = name.as_bytes().split_at(name.len() - extension);
    let at_the_end = unmarked(name.as_bytes()).map(<[u8]>::to_vec);
    let before_the_extension = unmarked(stem).map(|stem| [stem, extension].concat());
    at_the_end
        .chain(before_the_extension)
        .map(|name| OsStr::from_bytes(&name).into())
        .collect()
}

/// `name` without each ending that could be the number or the time of a rotation.
fn unmarked(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_mark = |letter: &&u8| {
        letter.is_ascii_digit() || JOINERS.contains(letter) || b":TZ".contains(letter)
    };
    let marks = name.iter().rev().take_while(is_mark).count();
    let starts_mark =
        |&at: &usize| JOINERS.contains(&name[at]) && name[at..].iter().any(u8::is_ascii_digit);
    (name.len() - marks..name.len())
        .filter(starts_mark)
        .map(|at| &name[..at])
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
pub(super) fn extends(live: &OsStr, other: &OsStr) -> bool {
    let ending = other.as_bytes().strip_prefix(live.as_bytes());
    ending
        .and_then(<[u8]>::first)
        .is_some_and(|joiner| JOINERS.contains(joiner))
        && is_data(other)
}

/// Whether moving, compressing or rotating could give the file `earlier` the name `later`, in whichever folders.
pub(super) fn are_related(earlier: &OsStr, later: &OsStr) -> bool {
    fn plain(name: &OsStr) -> &OsStr {
        let name = Path::new(name).file_name().unwrap_or(name);
        without_gz(name).unwrap_or(name)
    }
    let earlier = plain(earlier);
    let later = plain(later);
    // Rotations that are numbered after their extension are renumbered. Files like `part-1.csv` are not.
    let is_numbered = |root: &[u8]| Path::new(OsStr::from_bytes(root)).extension().is_some();
    let root = unmarked(earlier.as_bytes())
        .find(|root| is_numbered(root))
        .map_or(earlier, OsStr::from_bytes);
    earlier == later || is_rotation_of(root, later)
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
        ];
        for other in rotations
            .into_iter()
            .chain(["rows_2024-01-31T10:00:00Z.csv", "rows.1"])
        {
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
        assert!(
            related("a.csv", "done/a.csv.gz")
                && related("a.csv.1", "a.csv.2.gz")
                && related("a.csv", "a-2024.csv")
        );
        assert!(
            !related("part-1.csv", "part-2.csv")
                && !related("part-1", "part-2")
                && !related("a.csv", "b.csv")
        );
    }
}
