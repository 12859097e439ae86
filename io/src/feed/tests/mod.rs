//! Feeds over real files, which are written, rotated and restarted between polls.

mod folders;
mod rotation;
mod text;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::test_runner::{Config as ProptestConfig, RngSeed};
use tempfile::TempDir;

use super::*;

/// The same cases on every run, so that a failure comes again.
fn config() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn options() -> ReadOptions {
    ReadOptions {
        id: vec!["id".into()],
        ..ReadOptions::default()
    }
}

fn open(source: Source) -> Feed {
    Feed::open(source, &options(), &Subfolders::default()).unwrap()
}

/// A feed that does not wait between two looks at its files.
fn eager(source: Source, subfolders: &Subfolders, last_line: Duration) -> Feed {
    let timing = Timing {
        listing: Duration::ZERO,
        last_line,
        ..Timing::default()
    };
    Feed::open_with(source, &options(), subfolders, timing).unwrap()
}

fn watch(folder: &Path, last_line: Duration) -> Feed {
    eager(
        Source::Path(folder.into()),
        &Subfolders::default(),
        last_line,
    )
}

/// Up to `count` items that are there now: a row's id, `!` for a malformed line, `?` for a notice,
/// `.` for the end.
fn some(feed: &mut Feed, count: usize) -> Vec<String> {
    let mut items = Vec::new();
    while items.len() < count && items.last().is_none_or(|last| last != ".") {
        items.push(match feed.poll().unwrap() {
            Item::Record(record) => record.id,
            Item::Malformed(_) => "!".into(),
            Item::Notice(_) => "?".into(),
            Item::End => ".".into(),
            Item::Pending => break,
        });
    }
    items
}

/// The text of the next item, which must be a notice.
#[track_caller]
fn notice(feed: &mut Feed) -> String {
    match feed.poll() {
        Ok(Item::Notice(notice)) => notice.to_string(),
        other => panic!("wanted a notice, got {other:?}"),
    }
}

/// All the items that are there now.
fn now(feed: &mut Feed) -> String {
    some(feed, usize::MAX).join(" ")
}

/// Polls a feed that works in its own time until it has yielded `expected`.
#[track_caller]
fn eventually(feed: &mut Feed, expected: &str) {
    let mut items = Vec::new();
    for _ in 0..2000 {
        items.extend(some(feed, usize::MAX));
        if items.len() >= expected.split(' ').count() {
            break;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(items.join(" "), expected);
}

fn append(path: &Path, bytes: impl AsRef<[u8]>) {
    File::options()
        .create(true)
        .append(true)
        .open(path)
        .unwrap()
        .write_all(bytes.as_ref())
        .unwrap();
}

pub(super) fn gzipped(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// The `new` feed, going on from where the `old` one is, as after a restart.
fn resumed(old: &Feed, mut new: Feed) -> Feed {
    let stored = postcard::to_stdvec(&old.position()).unwrap();
    new.seek(postcard::from_bytes(&stored).unwrap());
    new
}

/// Does what `gzip` does to a file, but gives the new one the present time, as some tools do.
fn compress(path: &Path) {
    let mut packed = path.as_os_str().to_owned();
    packed.push(".gz");
    fs::write(packed, gzipped(&fs::read(path).unwrap())).unwrap();
    fs::remove_file(path).unwrap();
}

/// Lines for rows `r000` and so on.
fn rows(numbers: std::ops::Range<usize>) -> String {
    numbers.map(|number| format!("r{number:03},1\n")).collect()
}

/// Those rows as [`now`] shows them.
fn ids(numbers: std::ops::Range<usize>) -> String {
    numbers
        .map(|number| format!("r{number:03}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Checks that a feed has nothing more to give, even after several more looks at its files.
#[track_caller]
fn assert_quiet(feed: &mut Feed) {
    for _ in 0..30 {
        assert_eq!(now(feed), "");
        std::thread::sleep(Duration::from_millis(10));
    }
}
