//! Under a label delay, all that B says is the same whenever its labels come.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use tempfile::TempDir;

use crate::jobs::stream::tick::Tick;
use crate::tests::sessions;
use crate::{Cadence, Cancel, Choices, Source, StreamOptions};

const ROWS: usize = 6;
/// Each tick takes a second, by B's clock. Row `i` comes in second `2·i`.
const DELAY: u64 = 6;
const LAST_SECOND: u64 = 22;

#[derive(Clone, Copy, Debug)]
struct Scenario {
    delay: u64,
    /// Whether labels have a file of their own, or come as corrections of their rows.
    has_label_file: bool,
    max_pending: usize,
}

/// All that A hears and can tell apart: B's ticks, and the order in which rows are trained on.
#[derive(Debug, Default, PartialEq)]
struct Transcript {
    ticks: Vec<Vec<u8>>,
    batches: Vec<Vec<String>>,
}

fn append(path: &Path, text: &str) {
    File::options()
        .create(true)
        .append(true)
        .open(path)
        .unwrap()
        .write_all(text.as_bytes())
        .unwrap();
}

/// Runs a stream in which each row's label comes so many seconds after the row.
fn transcript(scenario: Scenario, lags: [u64; ROWS]) -> Transcript {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    // A lacks two of the rows, so that some of B's wait and can be crowded out.
    append(&path("a.csv"), "id,x\nr2,1\nr3,5\nr4,2\nr5,4\n");
    append(
        &path("b.csv"),
        if scenario.has_label_file {
            "id,z\n"
        } else {
            "id,z,y\n"
        },
    );
    append(&path("labels.csv"), "id,y\n");
    let write_for = |second: u64| {
        for (row, lag) in (0..).zip(lags) {
            let label = row % 2;
            match (scenario.has_label_file, second.checked_sub(2 * row)) {
                (true, Some(0)) => append(&path("b.csv"), &format!("r{row},{row}\n")),
                (false, Some(0)) => append(&path("b.csv"), &format!("r{row},{row},\n")),
                _ => {}
            }
            match (scenario.has_label_file, second == 2 * row + lag) {
                (true, true) => append(&path("labels.csv"), &format!("r{row},{label}\n")),
                (false, true) => append(&path("b.csv"), &format!("r{row},{row},{label}\n")),
                (_, false) => {}
            }
        }
    };

    let heard = Mutex::new(Transcript::default());
    let cancel = Cancel::default();
    let timekeeper = |tick: &Tick| {
        // Blinded ids and tokens are random for each connection, so only their number can be
        // compared.
        let mut tick = tick.clone();
        tick.announced.fill(Default::default());
        tick.retracted.fill(Default::default());
        let ticks = &mut heard.lock().unwrap().ticks;
        let second = ticks.len() as u64;
        ticks.push(postcard::to_stdvec(&tick).unwrap());
        write_for(second);
        if second == LAST_SECOND {
            cancel.cancel();
        }
        Duration::from_secs(second)
    };
    let witness = |ids| heard.lock().unwrap().batches.push(ids);

    let mut a_options = StreamOptions::default();
    a_options.read.id = vec!["id".into()];
    let mut b_options = StreamOptions {
        choices: Choices {
            batch_size: Some(2),
            ..Choices::default()
        },
        warmup: Some(1),
        max_wait: Some(Duration::from_secs(3)),
        publish_every: Some(Cadence::Time(Duration::from_secs(4))),
        checkpoint_every: Duration::from_secs(2),
        label_delay: Duration::from_secs(scenario.delay),
        max_pending: scenario.max_pending,
        timekeeper: Some(&timekeeper),
        witness: Some(&witness),
        ..a_options.clone()
    };
    b_options.read.label = Some("y".into());
    let labels = scenario
        .has_label_file
        .then(|| Source::Follow(path("labels.csv")));
    let [a, b] = sessions([1, 1]);
    let b = b.cancel(cancel.clone());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            a.stream(Source::Follow(path("a.csv")), None, &path("a"), &a_options)
                .unwrap()
        });
        b.stream(
            Source::Follow(path("b.csv")),
            labels,
            &path("b"),
            &b_options,
        )
        .unwrap();
    });
    heard.into_inner().unwrap()
}

/// Frauds are reported soon, and good rows are labelled at a deadline.
const ALL_AT_THE_DEADLINE: [u64; ROWS] = [DELAY - 1; ROWS];
const SOME_EARLY: [u64; ROWS] = [1, DELAY - 1, 0, 3, DELAY - 1, 1];

#[test]
fn with_a_delay_whole_ticks_do_not_depend_on_when_labels_come() {
    for (has_label_file, max_pending) in [(true, 100), (false, 100), (true, 4)] {
        let scenario = Scenario {
            delay: DELAY,
            has_label_file,
            max_pending,
        };
        let expected = transcript(scenario, ALL_AT_THE_DEADLINE);
        assert!(
            expected.ticks.len() as u64 > LAST_SECOND && !expected.batches.is_empty(),
            "{expected:?}"
        );
        assert_eq!(transcript(scenario, SOME_EARLY), expected, "{scenario:?}");
    }
}

#[test]
fn without_one_they_do() {
    let scenario = Scenario {
        delay: 0,
        has_label_file: true,
        max_pending: 100,
    };
    assert_ne!(
        transcript(scenario, SOME_EARLY).ticks,
        transcript(scenario, ALL_AT_THE_DEADLINE).ticks
    );
}
