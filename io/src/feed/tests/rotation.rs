//! Followed files, through every way in which they are rotated.

use std::os::unix::fs::FileExt;
use std::time::SystemTime;

use proptest::prelude::*;

use super::*;

/// A folder with a live file, which has a header and these rows.
struct LogFolder {
    folder: TempDir,
    live: PathBuf,
}

#[derive(Clone, Copy)]
enum Rotation {
    Rename,
    Copy,
}

impl LogFolder {
    fn with(numbers: std::ops::Range<usize>) -> Self {
        let folder = TempDir::new().unwrap();
        let live = folder.path().join("rows.csv");
        append(&live, format!("id,x\n{}", rows(numbers)));
        Self { folder, live }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn follow(&self) -> Feed {
        open(Source::Follow(self.live.clone()))
    }

    /// Moves or copies the live file to `old`.
    fn rotate_to(&self, old: &Path, rotation: Rotation) {
        match rotation {
            Rotation::Rename => fs::rename(&self.live, old).unwrap(),
            Rotation::Copy => {
                fs::copy(&self.live, old).unwrap();
            }
        }
    }

    fn begin_anew(&self, numbers: std::ops::Range<usize>) {
        fs::write(&self.live, format!("id,x\n{}", rows(numbers))).unwrap();
    }
}

#[test]
fn a_renamed_file_is_followed_until_its_writer_begins_the_new_one() {
    let folder = TempDir::new().unwrap();
    let live = folder.path().join("rows.csv");
    let old = folder.path().join("rows.csv.old");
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
fn a_file_that_is_rotated_before_it_is_read_loses_no_row() {
    let rotations: [fn(&LogFolder); 5] = [
        |log| fs::rename(&log.live, log.path("rows.csv.1")).unwrap(),
        |log| fs::rename(&log.live, log.path("yesterday")).unwrap(),
        |log| log.rotate_to(&log.path("rows.csv.1"), Rotation::Copy),
        |log| {
            fs::rename(&log.live, log.path("rows.csv.1")).unwrap();
            compress(&log.path("rows.csv.1"));
        },
        |log| fs::remove_file(&log.live).unwrap(),
    ];
    for (kind, rotate) in rotations.into_iter().enumerate() {
        // The file may have had nothing but its header when it was opened.
        for at_first in [0, 50] {
            let log = LogFolder::with(0..at_first);
            append(&log.path("rows.csv.7"), "id,x\nancient,1\n");
            let mut feed = log.follow();
            assert_eq!(feed.passed_over(), 1);
            feed.probe().unwrap();
            append(&log.live, rows(at_first..60));
            rotate(&log);
            compress(&log.path("rows.csv.7"));
            log.begin_anew(60..70);

            // Only the process that held a deleted file open can still read it.
            if kind != 4 {
                assert_eq!(
                    now(&mut resumed(&feed, log.follow())),
                    ids(0..70),
                    "rotation {kind} after {at_first}"
                );
            }
            feed.seek(Position::default());
            assert_eq!(
                now(&mut feed),
                ids(0..70),
                "rotation {kind} after {at_first}"
            );
        }
    }
}

#[test]
fn rows_that_are_nowhere_to_be_found_draw_a_warning() {
    let log = LogFolder::with(0..50);
    let feed = log.follow();
    log.begin_anew(50..60);
    assert_eq!(
        now(&mut resumed(&feed, log.follow())),
        format!("? {}", ids(50..60))
    );
}

#[test]
fn a_writer_that_keeps_its_offset_leaves_a_hole_which_is_passed_over() {
    // The longer hole is past the limit for a line, and could not be read in a test's time.
    for (hole, header) in [
        (300, ""),
        (300, "id,x\n"),
        (1 << 38, ""),
        (1 << 38, "id,x\n"),
    ] {
        let log = LogFolder::with(0..40);
        let mut feed = log.follow();
        assert_eq!(some(&mut feed, 30).len(), 30);
        fs::copy(&log.live, log.path("rows.csv.1")).unwrap();
        fs::write(&log.live, header).unwrap();
        File::options()
            .write(true)
            .open(&log.live)
            .unwrap()
            .write_all_at(rows(40..90).as_bytes(), hole)
            .unwrap();
        assert_eq!(some(&mut feed, 20).join(" "), ids(30..50));
        assert_eq!(now(&mut resumed(&feed, log.follow())), ids(50..90));
    }
}

#[test]
fn a_copy_that_lacks_the_latest_rows_is_not_read_again() {
    let log = LogFolder::with(0..50);
    let mut feed = eager(
        Source::Follow(log.live.clone()),
        &Subfolders::default(),
        Duration::MAX,
    );
    fs::copy(&log.live, log.path("rows.csv.1")).unwrap();
    append(&log.live, rows(50..55));
    assert_eq!(now(&mut feed), ids(0..55));
    assert_quiet(&mut feed);
    log.begin_anew(55..60);
    assert_eq!(now(&mut feed), ids(55..60));
    compress(&log.path("rows.csv.1"));
    assert_quiet(&mut feed);
}

#[test]
fn a_backup_of_the_live_file_does_not_take_its_place() {
    let log = LogFolder::with(0..50);
    let mut feed = log.follow();
    assert_eq!(now(&mut feed), ids(0..50));
    append(&log.live, rows(50..55));
    fs::copy(&log.live, log.path("rows.csv.20240131")).unwrap();
    append(&log.live, rows(55..60));
    fs::rename(&log.live, log.path("rows.csv.1")).unwrap();
    log.begin_anew(60..70);
    let mut feed = resumed(&feed, log.follow());
    assert_eq!(now(&mut feed), ids(50..70));
    assert_quiet(&mut resumed(&feed, log.follow()));
}

#[test]
fn a_line_that_is_cut_twice_is_joined() {
    let log = LogFolder::with(0..1);
    let mut feed = log.follow();
    let mut read = Vec::new();
    for (rotation, piece) in ["r0", "01,", "1\nr002,1\n"].into_iter().enumerate() {
        if rotation > 0 {
            fs::copy(&log.live, log.path(&format!("rows.csv.{rotation}"))).unwrap();
            fs::write(&log.live, "").unwrap();
        }
        append(&log.live, piece);
        read.extend(some(&mut feed, usize::MAX));
    }
    assert_eq!(read.join(" "), ids(0..3));
}

#[test]
fn an_old_rotation_stays_unread_however_it_ends_and_an_odd_name_draws_a_warning() {
    let log = LogFolder::with(0..2);
    append(&log.path("rows.csv.1"), "id,x\nold,1\nhalf");
    let mut feed = log.follow();
    compress(&log.path("rows.csv.1"));
    assert_eq!(now(&mut feed), ids(0..2));
    append(&log.path("rows.csv.Tue"), "id,x\nunseen,1\n");
    eventually(&mut feed, "?");
    assert_quiet(&mut feed);
}

#[test]
fn rotations_that_race_with_the_reader_repeat_and_lose_no_row() {
    const ROWS_A_FILE: usize = 45;
    const FILES: usize = 200;
    let log = LogFolder::with(0..0);
    let mut feed = eager(
        Source::Follow(log.live.clone()),
        &Subfolders::default(),
        Duration::MAX,
    );
    let mut read = Vec::new();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for file in 0..FILES {
                append(
                    &log.live,
                    rows(file * ROWS_A_FILE..(file + 1) * ROWS_A_FILE),
                );
                let old = log.path(&format!("rows.csv.{file}"));
                log.rotate_to(&old, [Rotation::Rename, Rotation::Copy][file % 2]);
                log.begin_anew(0..0);
                compress(&old);
                std::thread::sleep(Duration::from_millis(2));
            }
        });
        while !writer.is_finished() {
            read.extend(some(&mut feed, usize::MAX));
        }
    });
    read.extend(some(&mut resumed(&feed, log.follow()), usize::MAX));
    // Files that are written within one tick of the file system's clock have no order.
    read.retain(|item| item != "?");
    read.sort_by_key(|id| (id.len(), id.clone()));
    assert_eq!(read.join(" "), ids(0..FILES * ROWS_A_FILE));
}

#[test]
fn a_writer_that_is_late_to_leave_the_old_file_loses_no_row() {
    let log = LogFolder::with(0..50);
    let mut feed = log.follow();
    fs::rename(&log.live, log.path("rows.csv.1")).unwrap();
    log.begin_anew(50..100);
    assert_eq!(now(&mut feed), ids(0..100));
    append(&log.path("rows.csv.1"), rows(100..102));
    eventually(&mut feed, &ids(100..102));
}

#[test]
fn a_position_of_version_1_goes_on_after_the_rotations_that_it_had_read() {
    let log = LogFolder::with(10..20);
    append(&log.path("rows.csv.2"), format!("id,x\n{}", rows(0..10)));
    File::open(log.path("rows.csv.2"))
        .unwrap()
        .set_modified(SystemTime::UNIX_EPOCH)
        .unwrap();
    // The variant for a file, then the cursor's offset, lines, hash and stat, and then the header.
    let read = format!("id,x\n{}", rows(10..15));
    let stat = position::FileStat::from(&fs::metadata(&log.live).unwrap());
    let cursor = (
        read.len() as u64,
        6u64,
        *blake3::hash(read.as_bytes()).as_bytes(),
        stat,
    );
    let stored = postcard::to_stdvec(&(1u32, Some(cursor), vec![b"id,x".to_vec()])).unwrap();

    fs::rename(&log.live, log.path("rows.csv.1")).unwrap();
    append(&log.live, rows(20..25));
    let mut feed = log.follow();
    feed.seek(postcard::from_bytes(&stored).unwrap());
    assert_eq!(now(&mut feed), ids(15..25));
}

#[derive(Clone, Copy, Debug)]
enum LogEvent {
    /// The writer writes so many more bytes.
    Write(usize),
    Rename {
        header: bool,
    },
    CopyAndTruncate {
        header: bool,
    },
    /// The file is copied and emptied under a writer that knows nothing of it, perhaps in the
    /// middle of a line.
    TruncateUnderWriter {
        appends: bool,
    },
    CompressRotations,
    Read(usize),
    Restart,
}

/// Writes rows to a live file and rotates it, by a clock of its own: the file system's is too
/// coarse for this pace.
struct LogWriter {
    log: LogFolder,
    text: String,
    written: usize,
    /// Where in the live file the next byte goes.
    offset: u64,
    time: SystemTime,
    rotations: Vec<PathBuf>,
}

impl LogWriter {
    const ROW_BYTES: usize = "r000,1\n".len();

    fn touch(&mut self, path: &Path) {
        self.time += Duration::from_secs(1);
        File::open(path).unwrap().set_modified(self.time).unwrap();
    }

    fn write(&mut self, count: usize) {
        let file = File::options().write(true).open(&self.log.live).unwrap();
        file.write_all_at(&self.text.as_bytes()[self.written..][..count], self.offset)
            .unwrap();
        self.written += count;
        self.offset += count as u64;
        self.touch(&self.log.live.clone());
    }

    fn finish_row(&mut self) {
        self.write(self.written.next_multiple_of(Self::ROW_BYTES) - self.written);
    }

    fn rotate(&mut self, rotation: Rotation, header: &str) {
        let old = self
            .log
            .path(&format!("rows-{}.csv", 99 - self.rotations.len()));
        self.log.rotate_to(&old, rotation);
        self.touch(&old);
        self.rotations.push(old);
        fs::write(&self.log.live, header).unwrap();
    }

    fn act(&mut self, event: LogEvent) {
        match event {
            LogEvent::Write(count) => self.write(count),
            LogEvent::Rename { header } | LogEvent::CopyAndTruncate { header } => {
                self.finish_row();
                let header = if header { "id,x\n" } else { "" };
                let rotation = match event {
                    LogEvent::Rename { .. } => Rotation::Rename,
                    _ => Rotation::Copy,
                };
                self.rotate(rotation, header);
                self.offset = header.len() as u64;
                self.write(Self::ROW_BYTES);
            }
            LogEvent::TruncateUnderWriter { appends } => {
                self.rotate(Rotation::Copy, "");
                if appends {
                    self.offset = 0;
                }
                self.write(2 * Self::ROW_BYTES);
            }
            LogEvent::CompressRotations => {
                for old in self.rotations.iter().filter(|old| old.exists()) {
                    let time = fs::metadata(old).unwrap().modified().unwrap();
                    compress(old);
                    File::open(old.with_extension("csv.gz"))
                        .unwrap()
                        .set_modified(time)
                        .unwrap();
                }
            }
            LogEvent::Read(_) | LogEvent::Restart => {}
        }
    }
}

fn events() -> impl Strategy<Value = Vec<LogEvent>> {
    let event = prop_oneof![
        4 => prop_oneof![4 => 1..40usize, 1 => 200..500usize].prop_map(LogEvent::Write),
        1 => any::<bool>().prop_map(|header| LogEvent::Rename { header }),
        1 => any::<bool>().prop_map(|header| LogEvent::CopyAndTruncate { header }),
        1 => any::<bool>().prop_map(|appends| LogEvent::TruncateUnderWriter { appends }),
        1 => Just(LogEvent::CompressRotations),
        3 => prop_oneof![1..6usize, Just(999)].prop_map(LogEvent::Read),
        2 => Just(LogEvent::Restart),
    ];
    prop::collection::vec(event, 0..40)
}

fn check_every_row_is_read_once(events: Vec<LogEvent>, first_rows: usize) {
    let log = LogFolder::with(0..first_rows);
    let mut feed = log.follow();
    let mut writer = LogWriter {
        offset: fs::metadata(&log.live).unwrap().len(),
        log,
        text: rows(0..999),
        written: first_rows * LogWriter::ROW_BYTES,
        time: SystemTime::now(),
        rotations: Vec::new(),
    };
    let mut read = Vec::new();
    for event in events {
        match event {
            LogEvent::Read(count) => read.extend(some(&mut feed, count)),
            LogEvent::Restart => feed = resumed(&feed, writer.log.follow()),
            other => writer.act(other),
        }
    }
    read.extend(some(&mut feed, usize::MAX));
    let whole_rows = writer.written / LogWriter::ROW_BYTES;
    assert_eq!(read.join(" "), ids(0..whole_rows));
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_followed_file_loses_and_repeats_no_row(events in events(), first_rows in 0..2usize) {
        check_every_row_is_read_once(events, first_rows);
    }
}
