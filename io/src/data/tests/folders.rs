//! Folders of parts. Each must give what the same rows in one file give.

use std::fs;

use super::*;
use crate::data::Duplicates;

fn folder(files: &[(&str, &str)], options: &ReadOptions) -> Result<Table, DataError> {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    Table::read(root.path(), options, &mut |done, total| {
        assert!(done <= total.unwrap());
    })
}

#[track_caller]
fn assert_is_like(files: &[(&str, &str)], whole: &str, options: &ReadOptions) {
    let parts = folder(files, options).unwrap();
    let whole = read(whole, options).unwrap();
    assert_eq!(outcome(&parts), outcome(&whole));
    assert_eq!(parts.times(), whole.times());
    assert_eq!(parts.warnings(), whole.warnings());
}

#[test]
fn parts_are_read_in_the_order_of_their_numbers_and_typed_together() {
    let files = [
        ("_SUCCESS", ""),
        (".part-2.csv.crc", "\0\0crc"),
        ("part-1.csv", "id;y;x;job\n"),
        ("part-10.csv", "job;x;y;id\npilot;2,5;1;c\n"),
        // By itself, this part could not tell what 1,234 means.
        ("part-2.csv", "id;y;x;job\na;0;1,234;7\nb;0;-1;cook\n"),
        ("part-3.csv", ""),
    ];
    let options = ReadOptions {
        missing: names(&["-1"]),
        ..keyed("id", "y")
    };
    let whole = "id;y;x;job\na;0;1,234;7\nb;0;-1;cook\nc;1;2,5;pilot\n";
    assert_is_like(&files, whole, &options);
}

#[test]
fn parts_may_be_sparse_or_without_a_header() {
    let sparse = [("0", "a 1 7:1 2:0.5\n"), ("1", "b 0 3:1\nc 0 2:2 9:1\n")];
    let whole = sparse.map(|(_, text)| text).concat();
    assert_is_like(&sparse, &whole, &keyed("1", "2"));

    // By itself, the second part would seem to start with a header.
    let bare = [
        ("000000_0", "1,4,cook\n2,6,cook\n"),
        ("000001_0", "x3,5,pilot\n4,7,cook\n"),
    ];
    let whole = bare.map(|(_, text)| text).concat();
    assert_is_like(&bare, &whole, &keyed("1", ""));
}

#[test]
fn the_names_of_folders_give_columns_of_any_role() {
    let files = [
        (
            "bad=0/day=2024-01-02 10%3A30/town=Ayr/p.csv",
            "id,x\na,1\nb,2\n",
        ),
        (
            "bad=0/day=2024-01-03/town=__HIVE_DEFAULT_PARTITION__/p.csv",
            "id,x\nc,3\n",
        ),
        ("bad=1/day=2024-01-02/town=S%C3%A8te/p.csv", "id,x\nd,5\n"),
        ("bad=2/day=2024-01-02/town=Ayr/p.csv", "id,x\ne,6\n"),
    ];
    let options = ReadOptions {
        time: Some("day".into()),
        negative: names(&["0"]),
        ..keyed("id", "bad")
    };
    let whole = "id,x,bad,day,town\na,1,0,2024-01-02 10:30,Ayr\nb,2,0,2024-01-02 10:30,Ayr\n\
                 c,3,0,2024-01-03,\nd,5,1,2024-01-02,Sète\ne,6,2,2024-01-02,Ayr\n";
    assert_is_like(&files, whole, &options);
    assert_is_like(&files, whole, &keyed("id,bad", ""));
}

#[test]
fn an_error_names_its_part_and_its_line_there() {
    let first = ("p0.csv", "id,y,x\na,0,1\nb,1,2\na,0,5\n");
    let options = ReadOptions {
        duplicates: Duplicates::First,
        ..keyed("id", "y")
    };
    for (second, parts) in [
        ("id,y,x\nc,0,3\nd,1,inf\n", ["p1.csv, line 3", "infinite"]),
        ("id,y,x\nc,no,3\n", ["p1.csv", "one class too many"]),
        ("id,y\nc,0\n", ["p1.csv", "lacks \"x\""]),
        ("id,y,x,z\nc,0,1,2\n", ["p0.csv", "has \"z\""]),
    ] {
        let table = folder(&[first, ("p1.csv", second)], &options);
        let checked = table.and_then(|table| Encoding::check(&table, &EncodeOptions::default()));
        assert_says(&checked.unwrap_err(), &parts);
    }
    let twice = [("p0.csv", "id\na\nb\n"), ("p1.csv", "id\nb\n")];
    let error = folder(&twice, &keyed("id", "")).unwrap_err();
    assert_says(&error, &["p1.csv, line 2", "also on line 3 of", "p0.csv"]);
    let swapped = [("p0.csv", "id,x\na,1\n"), ("p1.csv", "x,id\n2,b\n")];
    let error = folder(&swapped, &keyed("1", "")).unwrap_err();
    assert_says(&error, &["another order"]);
}

#[test]
fn an_error_for_a_log_has_its_place_and_none_of_the_data() {
    for (text, place) in [
        ("id,x\nsecret,1\nsecret,2\n", "line 3"),
        ("id,secret\na,1\nb,1e99\n", "line 3"),
        ("a,secret\n1,2\n", "p.csv"),
    ] {
        let table = folder(&[("kind=secret/p.csv", text)], &keyed("id", ""));
        let checked = table.and_then(|table| Encoding::check(&table, &EncodeOptions::default()));
        let error = checked.unwrap_err();
        let said = crate::data::without_values(&error).to_string();
        assert_says(&said, &["kind=…/p.csv", place, "`inspect`"]);
        assert!(!said.contains("secret") && !said.contains("1e99"), "{said}");
    }
}

#[test]
fn a_folder_whose_files_are_not_its_table_is_refused() {
    let part = ("part-0.csv", "id,x\na,1\n");
    for (other, cause) in [
        ("_delta_log/0.json", "Delta Lake"),
        ("metadata/v1.metadata.json", "Iceberg"),
        ("_temporary/0/part-1.csv", "has not finished"),
    ] {
        let error = folder(&[part, (other, "{}")], &keyed("id", "")).unwrap_err();
        assert_says(&error, &[cause]);
    }
    let error = folder(&[("_SUCCESS", "")], &keyed("id", "")).unwrap_err();
    assert_says(&error, &["no file in this folder has a row"]);

    let circle = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(".", circle.path().join("again")).unwrap();
    let error = Table::read(circle.path(), &keyed("id", ""), &mut |_, _| {}).unwrap_err();
    assert_says(&error, &["nested deeper"]);
}

#[test]
fn parts_without_ids_draw_a_warning_of_their_order() {
    let table = folder(&[("0", "x\n1\n"), ("1", "x\n2\n")], &keyed("", "")).unwrap();
    assert_says(&table.warnings()[0], &["match by position", "`id`"]);
}
