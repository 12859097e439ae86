//! What a feed makes of the bytes of one file or pipe.

use proptest::prelude::*;

use super::*;
use crate::data::{EncodeOptions, Encoding, MAX_LINE_BYTES, Table};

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
            assert_eq!(
                [first, some(&mut resumed(&feed, open(source())), 9)].concat(),
                ["a", "b", "c", "."]
            );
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
    for source in [
        Source::Path(folder.path().join("absent")),
        Source::Follow(folder.path().join("absent/too")),
    ] {
        assert!(Feed::open(source, &options(), &Subfolders::default()).is_err());
    }
    let packed = gzipped(b"id,x\n");
    for (bytes, message) in [
        (vec![b'7'; MAX_LINE_BYTES + 1], "line 1: longer than"),
        (packed[..packed.len() - 3].to_vec(), "stops short"),
        (b"key,x\na,1\n".to_vec(), "`id = \"id\"`"),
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
fn members_that_are_appended_to_a_gzip_file_are_read_even_in_pieces() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("rows.csv.gz");
    let follow = || open(Source::Follow(path.clone()));
    append(&path, gzipped(b"id,x\na,1\n"));
    let mut feed = follow();
    assert_eq!(now(&mut feed), "a");
    append(
        &path,
        [gzipped(b"b,1\nc,"), vec![0; 3], gzipped(b"1\n")].concat(),
    );
    assert_eq!(now(&mut feed), "b c");

    let mut read = Vec::new();
    for (at, byte) in gzipped(rows(0..60).as_bytes()).into_iter().enumerate() {
        append(&path, [byte]);
        read.extend(some(&mut feed, usize::MAX));
        if at % 7 == 0 {
            feed = resumed(&feed, follow());
        }
    }
    assert_eq!(read.join(" "), ids(0..60));

    append(&path, "not gzip");
    assert!(matches!(feed.poll(), Err(FeedError::Unreadable { .. })));
}

/// Every row that a feed gives, which must be all that it gives but notices.
fn records(feed: &mut Feed) -> Vec<Record> {
    let mut records = Vec::new();
    loop {
        match feed.poll().unwrap() {
            Item::Record(record) => records.push(record),
            Item::Notice(_) => {}
            Item::Pending | Item::End => return records,
            Item::Malformed(error) => panic!("{error}"),
        }
    }
}

fn encoded(text: &str, encoding: &str) -> Vec<u8> {
    let units = "\u{feff}".encode_utf16().chain(text.encode_utf16());
    match encoding {
        "utf-16le" => units.flat_map(u16::to_le_bytes).collect(),
        "utf-16be" => units.flat_map(u16::to_be_bytes).collect(),
        "marked" => format!("\u{feff}{text}").into(),
        _ => text.into(),
    }
}

#[test]
fn titles_totals_and_long_quoted_fields_are_read_as_in_a_table() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("rows.csv");
    let essay = "line\n".repeat(300);
    for (text, expected) in [
        (format!("id,note\na,\"{essay}\"\nb,x\n"), "a b ."),
        ("id note\na \"two\nlines\"\nb x\n".into(), "a b ."),
        (
            "Report,,\n\nid,x,y\na,1,2\nb,3,4\nTotal,4,6\n,,\n".into(),
            "? a b ? .",
        ),
        ("sep=;\nid;x\ntotal;1\nb;2".into(), "total b ."),
    ] {
        fs::write(&path, &text).unwrap();
        assert_eq!(now(&mut open(Source::Path(path.clone()))), expected);
        let pipe = Source::Reader("pipe".into(), Box::new(io::Cursor::new(text)));
        eventually(&mut open(pipe), expected);
    }
}

/// Some bytes that are appended to a file, and whether the feed is restarted after them.
#[derive(Clone, Copy, Debug)]
struct Append {
    length: usize,
    restarts: bool,
}

fn appends() -> impl Strategy<Value = Vec<Append>> {
    let fields = (1..30usize, prop::bool::weighted(0.2));
    let append = fields.prop_map(|(length, restarts)| Append { length, restarts });
    prop::collection::vec(append, 40)
}

/// The rows of a file that is followed while it gets these `bytes`.
fn follow_in_pieces(mut bytes: &[u8], mut appends: Vec<Append>) -> Vec<Record> {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("rows.csv");
    let mut feed = open(Source::Follow(path.clone()));
    let mut found = Vec::new();
    appends.push(Append {
        length: usize::MAX,
        restarts: false,
    });
    for Append { length, restarts } in appends {
        append(&path, bytes.split_off(..length.min(bytes.len())).unwrap());
        found.extend(records(&mut feed));
        if restarts {
            feed = resumed(&feed, open(Source::Follow(path.clone())));
        }
    }
    found
}

/// The features of a table whose notes are taken as categories.
fn note_features(table: &Table) -> Vec<String> {
    let options = EncodeOptions {
        categorical: vec!["note".into()],
        ..EncodeOptions::default()
    };
    let rows = Vec::from_iter(0..table.rows() as u32);
    Encoding::fit(table, &rows, &options)
        .unwrap()
        .feature_names()
}

/// The notes are known here, so this does not rest on the table's reader being right.
fn check_notes(notes: &[String], bytes: &[u8], found: &[Record]) {
    let ids: Vec<_> = (0..notes.len()).map(|id| format!("r{id}")).collect();
    let found_ids: Vec<_> = found.iter().map(|record| record.id.as_str()).collect();
    assert_eq!(found_ids, ids);

    let streamed = note_features(&Table::from_records("f", found).unwrap());
    let whole = note_features(&Table::from_reader("f", bytes, &options()).unwrap());
    assert_eq!(streamed, whole);

    let is_constant = notes.iter().all(|note| *note == notes[0]);
    for note in notes {
        let is_gap = ["na", "nan", "null", "none"].contains(&note.as_str());
        assert!(is_constant || is_gap || streamed.contains(&format!("note={note}")));
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_dialect_gives_its_rows_however_it_arrives(
        notes in prop::collection::vec("[a-zčഊ]([a-z,;\"\n ]{0,6}[a-z])?", 1..12),
        separator in "[,;\t|]",
        blank in " ?",
        end in "\n|\r\n|\r",
        encoding in "utf-8|marked|utf-16le|utf-16be",
        appends in appends(),
    ) {
        let mut text = format!("id{separator}note{end}");
        for (id, note) in notes.iter().enumerate() {
            let note = note.replace('"', "\"\"").replace('\n', &end);
            text += &format!("r{id}{separator}{blank}\"{note}\"{end}");
        }
        let bytes = encoded(&text, &encoding);
        let found = follow_in_pieces(&bytes, appends);
        check_notes(&notes, &bytes, &found);
    }
}
