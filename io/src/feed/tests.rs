//! Feeds over real files, which are written, rotated and restarted between polls.

use std::io::Write;
use std::time::{Duration, SystemTime};

use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use super::*;

fn options() -> ReadOptions {
    ReadOptions { id: vec!["id".into()], ..ReadOptions::default() }
}

fn open(source: Source) -> Feed {
    Feed::open(source, &options()).unwrap()
}

fn watch(folder: &Path, last_line: Duration) -> Feed {
    let lines = Box::new(Folder::new(folder.into(), Patience { listing: Duration::ZERO, last_line }));
    Feed { lines, ..open(Source::Path(folder.into())) }
}

/// Up to `count` items that are there now: a row's id, `!` for a malformed line, `?` for a notice, `.` for the end.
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

fn now(feed: &mut Feed) -> String {
    some(feed, usize::MAX).join(" ")
}

/// Polls a feed that works in its own time until it has yielded `expected`.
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
    File::options().create(true).append(true).open(path).unwrap().write_all(bytes.as_ref()).unwrap();
}

fn gzipped(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn resumed(old: &Feed, mut new: Feed) -> Feed {
    new.seek(postcard::from_bytes(&postcard::to_stdvec(&old.position()).unwrap()).unwrap());
    new
}

#[test]
fn a_file_is_read_once_from_wherever_it_was_left() {
    let folder = TempDir::new().unwrap();
    let text = b"id,note\r\na,\"two\nlines, \"\"quoted\"\"\"\r\n\r\nb,5\" nail\r\nc,x";
    for (name, bytes) in [("plain", text.to_vec()), ("packed", gzipped(text))] {
        let source = || Source::Path(folder.path().join(name));
        append(&folder.path().join(name), bytes);
        for stop in 0..4 {
            let mut feed = open(source());
            let first = some(&mut feed, stop);
            assert_eq!([first, some(&mut resumed(&feed, open(source())), 9)].concat(), ["a", "b", "c", "."]);
        }
    }
}

#[test]
fn a_stray_quote_costs_one_line_and_a_bad_line_can_be_taken_back() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("rows.csv");
    let rows: String = (0..150).map(|row| format!("r{row},1\n")).collect();
    append(&path, format!("id,x\na,1\nb,\"1\n{rows}"));
    let mut feed = open(Source::Follow(path.clone()));
    assert_eq!(some(&mut feed, 2), ["a", "!"]);
    feed.unread();
    let mut mended = resumed(&feed, open(Source::Follow(path.clone())));
    assert_eq!(some(&mut feed, 999).len(), 151);
    fs::write(&path, "id,x\na,1\nb,1\n").unwrap();
    assert_eq!(now(&mut mended), "b");
}

#[test]
fn what_cannot_be_read_is_refused() {
    let folder = TempDir::new().unwrap();
    assert!(Feed::open(Source::Path(folder.path().join("absent")), &options()).is_err());
    assert!(Feed::open(Source::Follow(folder.path().join("absent/too")), &options()).is_err());
    let packed = gzipped(b"id,x\n");
    for (bytes, message) in [
        (vec![b'7'; MAX_LINE_BYTES + 1], "line 1: longer than"),
        (packed[..packed.len() - 3].to_vec(), "stops short"),
        (b"key,x\na,1\n".to_vec(), "--id"),
    ] {
        let path = folder.path().join("rows");
        fs::write(&path, bytes).unwrap();
        let error = open(Source::Path(path)).poll().unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_pipe_yields_whole_lines_and_skips_a_repeated_header() {
    let (reader, mut writer) = io::pipe().unwrap();
    let mut feed = open(Source::Reader("pipe".into(), Box::new(reader)));
    assert_eq!(now(&mut feed), "");
    writer.write_all(b"id,x\na,1\nb").unwrap();
    eventually(&mut feed, "a");
    writer.write_all(b"c,2\nid,x\nd,3").unwrap();
    drop(writer);
    eventually(&mut feed, "bc d .");

    let headless = Source::Reader("pipe".into(), Box::new(io::Cursor::new(gzipped(b"e,4\n"))));
    eventually(&mut resumed(&feed, open(headless)), "e .");
}

#[test]
fn a_renamed_file_is_followed_until_its_writer_begins_the_new_one() {
    let folder = TempDir::new().unwrap();
    let (live, old) = (folder.path().join("rows.csv"), folder.path().join("rows.csv.old"));
    let mut feed = open(Source::Follow(live.clone()));
    assert_eq!(now(&mut feed), "");
    append(&live, "id,x\na,1\nb,");
    assert_eq!(now(&mut feed), "a");
    fs::rename(&live, &old).unwrap();
    append(&live, "");
    assert_eq!(now(&mut feed), "");
    append(&old, "2\nc,3");
    append(&live, "x,id\n4,d\n");
    assert_eq!(now(&mut feed), "b c d");

    fs::write(&old, "x,id\n4,d\n5,e\n").unwrap();
    fs::rename(&old, &live).unwrap();
    assert_eq!(now(&mut feed), "e");
    fs::write(&live, "id,x\nf,6\ng,7\nh,8\n").unwrap();
    assert_eq!(now(&mut feed), "? f g h");
}

#[test]
fn a_folder_yields_each_row_once_however_its_files_arrive() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    let packed = gzipped(b"id,x\ne,1\n");
    append(&path("2.csv"), "x;id\n1;c\n1;d");
    append(&path("1.csv"), "id,x\na,1\nb,1\n");
    append(&path("3.csv.gz"), &packed[..11]);
    append(&path("4.csv.part"), "id,x\nf,1\n");
    append(&path(".hidden"), "id,x\nz,1\n");
    let mut feed = watch(folder.path(), Duration::from_secs(3600));
    assert_eq!(some(&mut feed, 1), ["a"]);
    let mut feed = resumed(&feed, watch(folder.path(), Duration::from_secs(3600)));
    eventually(&mut feed, "b c");

    fs::rename(path("1.csv"), path("1.done")).unwrap();
    append(&path("2.csv"), "d\n");
    append(&path("3.csv.gz"), &packed[11..]);
    fs::rename(path("4.csv.part"), path("4.csv")).unwrap();
    append(&path("5.csv"), "id,x\ng,1");
    eventually(&mut feed, "dd e f");
    eventually(&mut resumed(&feed, watch(folder.path(), Duration::ZERO)), "g");
}

#[derive(Clone, Copy, Debug)]
enum Happening {
    /// The writer writes so many more bytes.
    Write(usize),
    Rename {
        header: bool,
    },
    CopyAndTruncate {
        header: bool,
    },
    Read(usize),
    Restart,
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_followed_file_loses_and_repeats_no_row(happenings in prop::collection::vec(prop_oneof![
        4 => (1..40usize).prop_map(Happening::Write),
        1 => any::<bool>().prop_map(|header| Happening::Rename { header }),
        1 => any::<bool>().prop_map(|header| Happening::CopyAndTruncate { header }),
        3 => (1..6usize).prop_map(Happening::Read),
        2 => Just(Happening::Restart),
    ], 0..40)) {
        let folder = TempDir::new().unwrap();
        let live = folder.path().join("rows.csv");
        let row = |number: usize| format!("r{number:03},1\n");
        let text: String = (0..999).map(row).collect();
        let mut written = row(0).len();
        append(&live, format!("id,x\n{}", row(0)));
        let mut feed = open(Source::Follow(live.clone()));
        let mut read = some(&mut feed, 1);

        let start = SystemTime::now();
        for (time, happening) in happenings.into_iter().enumerate() {
            // The file system's clock is too coarse for this pace.
            let touch = |path: &Path| File::open(path).unwrap().set_modified(start + Duration::from_secs(time as u64 + 1)).unwrap();
            let mut write = |count: usize, whole: bool| {
                let end = if whole { (written + count).next_multiple_of(row(0).len()) } else { written + count };
                append(&live, &text[std::mem::replace(&mut written, end)..end]);
                touch(&live);
            };
            match happening {
                Happening::Write(count) => write(count, false),
                Happening::Rename { header } | Happening::CopyAndTruncate { header } => {
                    write(0, true);
                    let old = folder.path().join(format!("rows-{}.csv", 99 - time));
                    if let Happening::Rename { .. } = happening { fs::rename(&live, &old) } else { fs::copy(&live, &old).map(drop) }.unwrap();
                    touch(&old);
                    fs::write(&live, if header { "id,x\n" } else { "" }).unwrap();
                    write(1, true);
                }
                Happening::Read(count) => read.extend(some(&mut feed, count)),
                Happening::Restart => feed = resumed(&feed, open(Source::Follow(live.clone()))),
            }
        }
        read.extend(some(&mut feed, usize::MAX));
        prop_assert_eq!(read, (0..written / row(0).len()).map(|number| format!("r{number:03}")).collect::<Vec<_>>());
    }
}
