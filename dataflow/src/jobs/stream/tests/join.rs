//! What a stream trains on and learns, against the plain join and plaintext training.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{PipeWriter, Write, pipe};
use std::sync::mpsc;
use std::thread::scope;
use std::time::Duration;

use caesar_crypto::sigmoid;
use caesar_io::data::{ReadOptions, Record};
use caesar_io::feed::{Feed, Item, Subfolders};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use crate::jobs::stream::schedule::StreamSchedule;
use crate::jobs::stream::trainer::encode;
use crate::optimiser::PlainLearner;
use crate::storage::SealedModel;
use crate::tests::sessions;
use crate::{Choices, Model, Session, Source, StreamOptions};

/// A's rows, B's rows and B's labels.
const HEADERS: [&str; 3] = ["id,op,amount,shop", "id,op,age,town", "id,y"];

/// A line for one source: an id, and the values for its columns or `None` to delete what it has.
type Change = (u32, Option<(i8, u8)>);

fn line(source: usize, (id, values): Change) -> String {
    match (source, values) {
        (2, Some((number, _))) => format!("r{id},{}\n", u8::from(number > 0)),
        (2, None) => format!("r{id},\n"),
        (_, Some((number, category))) => {
            format!("r{id},insert,{},c{category}\n", f64::from(number) / 8.0)
        }
        (_, None) => format!("r{id},delete,,\n"),
    }
}

fn read_options(label: Option<&str>) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.id = vec!["id".into()];
    options.operation = Some("op".into());
    options.label = label.map(String::from);
    options
}

/// What the three sources hold, in the clear, and the rows that their join has given.
#[derive(Default)]
struct Plain {
    tables: [BTreeMap<u32, (i8, u8)>; 3],
    joined: BTreeMap<String, (u32, [(i8, u8); 3])>,
}

impl Plain {
    fn apply(&mut self, source: usize, changes: &[Change]) {
        for &(id, values) in changes
            .iter()
            .filter(|(id, _)| !self.joined.contains_key(&format!("r{id}")))
        {
            match values {
                Some(values) => drop(self.tables[source].insert(id, values)),
                // B's row takes its label with it.
                None => self.tables[source..=source + usize::from(source == 1)]
                    .iter_mut()
                    .for_each(|table| _ = table.remove(&id)),
            }
        }
        let [a, b, labels] = &self.tables;
        let joined = |(&id, &a): (&u32, _)| {
            Some((format!("r{id}"), (id, [a, *b.get(&id)?, *labels.get(&id)?])))
        };
        self.joined.extend(a.iter().filter_map(joined));
    }

    fn record(&self, source: usize, id: &str) -> Record {
        let (id, values) = self.joined[id];
        let file = tempfile::NamedTempFile::new().unwrap();
        write!(
            &file,
            "{}\n{}",
            HEADERS[source],
            line(source, (id, Some(values[source])))
        )
        .unwrap();
        let mut feed = Feed::open(
            Source::Path(file.path().into()),
            &read_options(None),
            &Subfolders::default(),
        )
        .unwrap();
        let Item::Record(record) = feed.poll().unwrap() else {
            panic!("the line is a row")
        };
        record
    }
}

/// Writes each burst to its source, and waits until it has had its effect. Returns the batches.
fn drive(
    mut pipes: [PipeWriter; 3],
    bursts: &[(usize, Vec<Change>)],
    heard: &mpsc::Receiver<Vec<String>>,
    plain: &mut Plain,
) -> Vec<Vec<String>> {
    let mut batches = Vec::<Vec<String>>::new();
    let mut marks = 1000..;
    // Short writes are atomic, so a burst is read in one tick.
    let mut write = |source: usize, changes: &[Change]| {
        let text: String = changes.iter().map(|&change| line(source, change)).collect();
        pipes[source].write_all(text.as_bytes()).unwrap();
        plain.apply(source, changes);
    };
    for (round, (source, changes)) in bursts.iter().enumerate() {
        // Rows that follow on every source show when that is. The first of them are the warm-up.
        let mark = |id: u32| (id, Some(((id * 37 % 120) as i8 - 60, (id % 2) as u8)));
        let marks: Vec<Change> = marks
            .by_ref()
            .take(if round == 0 { 16 } else { 1 })
            .map(mark)
            .collect();
        write(*source, changes);
        (0..3).for_each(|source| write(source, &marks));
        let last = format!("r{}", marks[marks.len() - 1].0);
        while !batches.iter().flatten().any(|id| *id == last) {
            batches.push(heard.recv_timeout(Duration::from_secs(120)).unwrap());
        }
    }
    batches
}

fn bursts() -> impl Strategy<Value = Vec<(usize, Vec<Change>)>> {
    let change = (
        0..90u32,
        prop::option::weighted(0.8, (-100..100i8, 0..12u8)),
    );
    prop::collection::vec((0..3usize, prop::collection::vec(change, 0..25)), 40)
}

/// Streams the bursts into the two `folders`. Returns the ids of each batch that was trained on.
fn stream(
    sessions: &[Session; 2],
    folders: &[TempDir; 2],
    choices: &Choices,
    bursts: &[(usize, Vec<Change>)],
    plain: &mut Plain,
) -> Vec<Vec<String>> {
    let (hear, heard) = mpsc::channel();
    let witness = move |ids| hear.send(ids).unwrap();
    let shared = StreamOptions {
        choices: choices.clone(),
        warmup: Some(16),
        max_wait: Some(Duration::ZERO),
        ..StreamOptions::default()
    };
    let a_options = StreamOptions {
        read: read_options(None),
        ..shared.clone()
    };
    let b_options = StreamOptions {
        read: read_options(Some("y")),
        witness: Some(&witness),
        ..shared
    };

    let [(a_rows, a_pipe), (b_rows, b_pipe), (labels, label_pipe)] = HEADERS.map(|header| {
        let (reader, mut writer) = pipe().unwrap();
        writeln!(writer, "{header}").unwrap();
        (Source::Reader("pipe".into(), Box::new(reader)), writer)
    });
    let [a, b] = sessions;
    let mut batches = scope(|scope| {
        scope.spawn(|| {
            a.stream(a_rows, None, folders[0].path(), &a_options)
                .unwrap()
        });
        scope.spawn(|| {
            b.stream(b_rows, Some(labels), folders[1].path(), &b_options)
                .unwrap()
        });
        drive([a_pipe, b_pipe, label_pipe], bursts, &heard, plain)
    });
    batches.extend(heard.try_iter());
    batches
}

/// Both parties' weights after plaintext steps on the same `batches`, with the same encodings and
/// scalings as the `sealed` models have.
fn plaintext_weights(
    sealed: [&SealedModel; 2],
    choices: &Choices,
    batches: &[Vec<String>],
    plain: &Plain,
) -> [Vec<f64>; 2] {
    let ids = batches.concat();
    let features = [0, 1].map(|party| {
        let records: Vec<_> = ids.iter().map(|id| plain.record(party, id)).collect();
        encode(&mut sealed[party].encoding.clone(), &records).unwrap()
    });
    let labels: Vec<bool> = ids.iter().map(|id| plain.joined[id].1[2].0 > 0).collect();
    let mut twins = [0, 1].map(|party| PlainLearner::new(&features[party], &sealed[party].scaling));
    let positives = labels[..16].iter().filter(|&&label| label).count() as f64;
    twins[1].weights[0] = ((positives + 1.0) / (17.0 - positives)).ln();

    // Each party announces a multiple of 16, and neither outgrows the first.
    let announced_columns = 32;
    assert!(sealed.iter().all(|sealed| sealed.scaling.width() <= 16));
    let settings = choices.resolve(0);
    let mut schedule = StreamSchedule::default();
    let mut decays = 0;
    for batch in batches {
        let rows: Vec<u32> = (schedule.trained as u32..).take(batch.len()).collect();
        let step = schedule.step(&settings, rows.len(), announced_columns);
        PlainLearner::step(&mut twins, &rows, step.rate_factor, |row, logit| {
            f64::from(labels[row]) - sigmoid::plain(logit)
        });
        if let Some(strength) = step.decay {
            PlainLearner::decay(&mut twins, strength);
            decays += 1;
        }
    }
    assert!(
        decays > 0 && sealed[0].encoding.width() > 8,
        "the case is too small to show much"
    );
    twins.map(|twin| twin.weights)
}

fn check_against_plaintext(bursts: &[(usize, Vec<Change>)], batch_size: u32) {
    // L2 is strong enough for a decay at every chance.
    let choices = Choices {
        batch_size: Some(batch_size),
        learning_rate: Some(0.1),
        l2: Some(5e3),
        ..Choices::default()
    };
    let sessions = sessions([2, 1]);
    let folders = [(); 2].map(|()| TempDir::new().unwrap());
    let mut plain = Plain::default();
    let batches = stream(&sessions, &folders, &choices, bursts, &mut plain);
    let ids = batches.concat();
    assert_eq!(
        ids.iter().collect::<BTreeSet<_>>(),
        plain.joined.keys().collect::<BTreeSet<_>>()
    );
    assert_eq!(ids.len(), plain.joined.len());

    let models = folders
        .each_ref()
        .map(|folder| Model::load(folder.path()).unwrap());
    let released = scope(|scope| {
        let a = scope.spawn(|| sessions[0].release(&models[0]).unwrap());
        let b = sessions[1].release(&models[1]).unwrap();
        [a.join().unwrap(), b]
    });
    let sealed = models.each_ref().map(|model| {
        let newest = model.sealed_versions().unwrap().pop().unwrap();
        model.sealed_version(newest).unwrap()
    });
    let expected = plaintext_weights(
        sealed.each_ref().map(|sealed| &**sealed),
        &choices,
        &batches,
        &plain,
    );
    for (expected, model) in expected.iter().zip(&released) {
        for (want, got) in expected
            .iter()
            .zip(model.weights_on(model.encoding()).unwrap())
        {
            assert!((want - got).abs() < 0.01, "{got} is not {want}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn the_plain_join_is_trained_on_as_in_plaintext(bursts in bursts(), batch_size in 1..4u32) {
        check_against_plaintext(&bursts, batch_size);
    }
}
