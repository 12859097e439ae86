//! Folders that receive files.

use super::*;

const LONG: Duration = Duration::from_secs(3600);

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
    let mut feed = watch(folder.path(), LONG);
    assert_eq!(some(&mut feed, 1), ["a"]);
    let mut feed = resumed(&feed, watch(folder.path(), LONG));
    eventually(&mut feed, "b c");

    fs::rename(path("1.csv"), path("1.done")).unwrap();
    append(&path("2.csv"), "d\n");
    append(&path("3.csv.gz"), &packed[11..]);
    fs::rename(path("4.csv.part"), path("4.csv")).unwrap();
    append(&path("5.csv"), "id,x\ng,1");
    eventually(&mut feed, "dd e f");
    eventually(
        &mut resumed(&feed, watch(folder.path(), Duration::ZERO)),
        "g",
    );
}

#[test]
fn compressing_a_file_does_not_bring_its_rows_again() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    let text = |numbers| format!("id,x\n{}", rows(numbers));
    append(&path("1.csv"), text(0..50));
    let mut feed = watch(folder.path(), LONG);
    eventually(&mut feed, &ids(0..50));

    // Both are there for a while, and the new one grows.
    for piece in gzipped(text(0..50).as_bytes()).chunks(60) {
        append(&path("1.csv.gz"), piece);
        assert_quiet(&mut feed);
    }
    fs::remove_file(path("1.csv")).unwrap();
    assert_quiet(&mut feed);

    // One file is half read and another not at all when the stream stops, and then all are
    // compressed.
    append(&path("2.csv"), text(50..100));
    append(&path("3.csv"), text(100..150));
    let mut read = Vec::new();
    while read.len() < 20 {
        read.extend(some(&mut feed, 1));
    }
    assert_eq!(read[19], "r069");
    compress(&path("2.csv"));
    compress(&path("3.csv"));
    let mut feed = resumed(&feed, watch(folder.path(), LONG));
    eventually(&mut feed, &ids(70..150));

    append(&path("1.csv"), text(0..50));
    assert_quiet(&mut feed);
    fs::remove_file(path("1.csv.gz")).unwrap();
    assert_quiet(&mut feed);
}

#[test]
fn a_file_and_its_compressed_copy_are_read_once_but_two_files_that_are_alike_twice() {
    let folder = TempDir::new().unwrap();
    for name in ["1.csv", "2.csv"] {
        append(&folder.path().join(name), "id,x\na,1\n");
    }
    append(&folder.path().join("1.csv.gz"), gzipped(b"id,x\na,1\n"));
    append(&folder.path().join("2.csv.gz"), gzipped(b"id,x\nb,1\n"));
    let mut feed = watch(folder.path(), Duration::ZERO);
    assert!(notice(&mut feed).contains("1.csv.gz is not read, as it starts like a copy"));
    eventually(&mut feed, "a a b");
    assert_quiet(&mut feed);
}

#[test]
fn a_log_that_is_rotated_inside_a_watched_folder_is_read_once() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    let begin = |numbers| fs::write(path("rows.csv"), format!("id,x\n{}", rows(numbers))).unwrap();
    begin(0..50);
    let mut feed = watch(folder.path(), LONG);
    eventually(&mut feed, &ids(0..50));

    append(&path("rows.csv"), rows(50..55));
    fs::rename(path("rows.csv"), path("rows-2024-01-30.csv")).unwrap();
    compress(&path("rows-2024-01-30.csv"));
    begin(55..60);
    eventually(&mut feed, &ids(50..60));

    fs::copy(path("rows.csv"), path("rows-2024-01-31.csv")).unwrap();
    assert_quiet(&mut feed);
    begin(60..70);
    eventually(&mut feed, &ids(60..70));

    // The compressed file may be given the inode of the one that was just removed.
    append(&path("empty.csv"), "");
    assert_quiet(&mut feed);
    fs::remove_file(path("empty.csv")).unwrap();
    compress(&path("rows.csv"));
    assert_quiet(&mut feed);
}

#[test]
fn files_that_come_back_after_an_absence_go_on_where_they_were() {
    let root = TempDir::new().unwrap();
    let path = |name: &str| root.path().join(name);
    fs::create_dir(path("in")).unwrap();
    append(&path("in/1.csv"), format!("id,x\n{}", rows(0..50)));
    let mut feed = watch(&path("in"), LONG);
    eventually(&mut feed, &ids(0..50));
    fs::rename(path("in/1.csv"), path("1.csv")).unwrap();
    assert_quiet(&mut feed);
    append(&path("1.csv"), rows(50..60));
    fs::rename(path("1.csv"), path("in/1.csv")).unwrap();
    eventually(&mut feed, &ids(50..60));
}

#[test]
fn a_gzip_file_that_stops_short_draws_a_warning_and_is_left_until_it_changes() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("1.csv.gz");
    let packed = gzipped(b"id,x\na,1\nb,");
    let (start, end) = packed.split_at(packed.len() - 4);
    append(&path, start);
    let mut feed = watch(folder.path(), Duration::ZERO);
    eventually(&mut feed, "a ?");
    assert_quiet(&mut resumed(&feed, watch(folder.path(), Duration::ZERO)));
    append(&path, [end, &gzipped(b"1\n")].concat());
    eventually(&mut feed, "b");
}

#[test]
fn subfolders_are_named_in_a_warning_or_else_read() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    for (name, id) in [
        ("day=1", "a"),
        ("day=2/late", "b"),
        ("model", "y"),
        ("_temporary", "z"),
    ] {
        fs::create_dir_all(path(name)).unwrap();
        append(&path(name).join("part-0.csv"), format!("id,x\n{id},1\n"));
    }
    std::os::unix::fs::symlink(folder.path(), path("day=1/loop")).unwrap();
    let watch = |read| {
        let except = vec![path("model")];
        let subfolders = Subfolders { read, except };
        eager(Source::Path(folder.path().into()), &subfolders, LONG)
    };

    let mut feed = watch(false);
    assert!(notice(&mut feed).contains("day=1 is not read; `subfolders`"));
    eventually(&mut feed, "?");
    assert_quiet(&mut feed);

    let mut feed = watch(true);
    eventually(&mut feed, "a b");
    fs::rename(path("day=1/part-0.csv"), path("day=2/done.csv")).unwrap();
    assert_quiet(&mut feed);
}

#[test]
fn a_file_that_is_removed_before_it_is_read_to_its_end_draws_a_warning() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    append(&path("1.csv"), "id,x\na,1\n");
    append(&path("2.csv"), "id,x\nb,1\nc,1\n");
    let mut feed = watch(folder.path(), LONG);
    assert_eq!(some(&mut feed, 2), ["a", "b"]);
    fs::remove_file(path("1.csv")).unwrap();
    fs::remove_file(path("2.csv")).unwrap();
    let mut feed = resumed(&feed, watch(folder.path(), LONG));
    let notice = notice(&mut feed);
    assert!(notice.starts_with("2.csv") && notice.contains("lost"));
    assert_quiet(&mut feed);
}

#[test]
fn an_outage_is_waited_out_and_a_long_one_is_no_fault_of_the_data() {
    let root = TempDir::new().unwrap();
    let folder = root.path().join("in");
    let away = root.path().join("away");
    fs::create_dir(&folder).unwrap();
    append(&folder.join("1.csv"), "id,x\na,1\n");
    let mut feed = watch(&folder, LONG);
    eventually(&mut feed, "a");

    fs::rename(&folder, &away).unwrap();
    eventually(&mut feed, "?");
    assert_quiet(&mut feed);
    append(&away.join("1.csv"), "b,1\n");
    fs::rename(&away, &folder).unwrap();
    eventually(&mut feed, "b");

    feed.timing.outage = Duration::ZERO;
    fs::rename(&folder, &away).unwrap();
    let failure = std::iter::repeat_with(|| feed.poll())
        .find_map(Result::err)
        .unwrap();
    assert!(
        matches!(failure, FeedError::Unavailable { .. }),
        "{failure}"
    );
}
