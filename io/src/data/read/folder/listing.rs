//! Which files of a folder are parts of its table, in what order, and what their paths say.

use std::cmp::Ordering;
use std::fs;
use std::path::{Path, PathBuf};

use crate::data::error::DataError;
use crate::data::limits::{MAX_FOLDER_DEPTH, MAX_PARTS};
use crate::data::problem::{DataProblem, FolderProblem};

/// What Hive and Spark write in a folder's name for a missing value.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// Tables that keep the files of their earlier versions, by what only they have in their folders.
const VERSIONED: [(&str, &str); 3] = [
    ("_delta_log", "Delta Lake"),
    (".hoodie", "Hudi"),
    (".metadata.json", "Iceberg"),
];

pub(in crate::data::read) struct Part {
    pub(in crate::data::read) path: PathBuf,
    pub(super) size: u64,
    /// From each folder above it that is named `column=value`.
    pub(super) partition: Vec<(String, String)>,
}

/// The parts in `folder` and in the folders below it, in the order of their names.
pub(in crate::data::read) fn list(folder: &Path) -> Result<Vec<Part>, DataError> {
    let mut parts = Vec::new();
    collect(folder, &[], 0, &mut parts)?;
    Ok(parts)
}

fn collect(
    folder: &Path,
    partition: &[(String, String)],
    depth: usize,
    parts: &mut Vec<Part>,
) -> Result<(), DataError> {
    let names = sorted_entries(folder).map_err(|problem| in_path(problem, folder))?;
    if depth > MAX_FOLDER_DEPTH {
        return Err(in_path(FolderProblem::TooDeep.into(), folder));
    }
    for (name, path) in names {
        if is_bookkeeping(&name) {
            continue;
        }
        // This follows links. One that leads nowhere is a part that is missing.
        let metadata = fs::metadata(&path).map_err(|cause| in_path(cause.into(), &path))?;
        if metadata.is_dir() {
            let mut inner = partition.to_vec();
            inner.extend(partition_of(&name));
            collect(&path, &inner, depth + 1, parts)?;
        } else if !metadata.is_file() {
            return Err(in_path(FolderProblem::NotAFile.into(), &path));
        } else if parts.len() == MAX_PARTS {
            return Err(FolderProblem::ManyParts.into());
        } else if metadata.len() > 0 {
            parts.push(Part {
                path,
                size: metadata.len(),
                partition: partition.to_vec(),
            });
        }
    }
    Ok(())
}

fn in_path(problem: DataProblem, path: &Path) -> DataError {
    problem.in_source(&path.display().to_string())
}

/// Each entry's name and path. It refuses a folder whose files are not simply its table.
fn sorted_entries(folder: &Path) -> Result<Vec<(String, PathBuf)>, DataProblem> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        entries.push((name, entry.path()));
    }
    let has = |ending: &str| entries.iter().any(|(name, _)| name.ends_with(ending));
    if let Some((_, kind)) = VERSIONED.iter().find(|(sign, _)| has(sign)) {
        return Err(FolderProblem::Versioned(kind).into());
    }
    if folder.join("_temporary").is_dir() && !folder.join("_SUCCESS").exists() {
        return Err(FolderProblem::Unfinished.into());
    }
    entries.sort_by(|(one, _), (other, _)| by_numbers(one, other).then(one.cmp(other)));
    Ok(entries)
}

/// Markers and checksums, such as `_SUCCESS` and `.part-0.crc`. A column's name may start with an
/// underscore too.
fn is_bookkeeping(name: &str) -> bool {
    name.starts_with('.') || (name.starts_with('_') && !name.contains('='))
}

/// Orders `part-9` before `part-10`, as the program that numbered them would.
fn by_numbers(one: &str, other: &str) -> Ordering {
    fn key(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
        let runs = name
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        runs.map(|run| {
            let zeros = run.iter().take_while(|&&byte| byte == b'0').count();
            (run.len() - zeros, &run[zeros..])
        })
    }
    key(one).cmp(key(other))
}

fn partition_of(folder_name: &str) -> Option<(String, String)> {
    let (column, value) = folder_name.split_once('=')?;
    let value = if value == NO_VALUE { "" } else { value };
    (!column.is_empty()).then(|| (unescaped(column), unescaped(value)))
}

/// Characters that a path cannot hold are written as in `10%3A30`.
fn unescaped(text: &str) -> String {
    let mut bytes = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        let digits = after.get(..2).filter(|_| *first == b'%');
        match digits.and_then(|digits| hex::decode(digits).ok()) {
            Some(byte) => {
                bytes.extend(byte);
                rest = &after[2..];
            }
            None => {
                bytes.push(*first);
                rest = after;
            }
        }
    }
    String::from_utf8_lossy(&bytes).trim().to_owned()
}
