//! What a stream checks when it is taken up again, and what it says that it disclosed.

use caesar_crypto::SecretParts;
use tempfile::TempDir;

use crate::jobs::stream::checkpoint::StreamCheckpoint;
use crate::storage::VersionedStore;
use crate::tests::sessions;
use crate::{Choices, Error, ErrorKind, Session, Source, StreamOptions, Summary};

/// Two parties with a few rows each, whose stream can be run again and again.
struct Pair {
    sessions: [Session; 2],
    folder: TempDir,
}

impl Pair {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("0.csv"), "x\n1\n2\n3\n4\n").unwrap();
        std::fs::write(folder.path().join("1.csv"), "z,y\n1,0\n5,0\n2,0\n4,1\n").unwrap();
        Self {
            sessions: sessions([1, 1]),
            folder,
        }
    }

    fn stream(&self, choices: &Choices) -> [Result<Summary, Error>; 2] {
        let run = |side: usize| {
            let mut options = StreamOptions {
                choices: choices.clone(),
                warmup: Some(4),
                ..StreamOptions::default()
            };
            options.read.label = (side == 1).then(|| "y".to_owned());
            let rows = Source::Path(self.folder.path().join(format!("{side}.csv")));
            self.sessions[side].stream(
                rows,
                None,
                &self.folder.path().join(side.to_string()),
                &options,
            )
        };
        std::thread::scope(|scope| {
            let b = scope.spawn(|| run(1));
            [run(0), b.join().unwrap()]
        })
    }

    fn edit_checkpoint(&self, side: usize, edit: impl FnOnce(&mut StreamCheckpoint)) {
        let store = VersionedStore::new(&self.folder.path().join(format!("{side}/checkpoints")));
        let newest = store.newest().unwrap().unwrap();
        let mut checkpoint = store.load(newest).unwrap();
        edit(&mut checkpoint);
        store.save(newest, &checkpoint).unwrap();
    }
}

#[test]
fn a_peer_that_comes_back_with_another_key_is_refused() {
    // A checkpoint of version 1 does not have the peer's key.
    for has_key in [true, false] {
        let pair = Pair::new();
        for _ in 0..2 {
            assert_eq!(
                pair.stream(&Choices::default())
                    .map(|summary| summary.unwrap().training_rows),
                [4, 4]
            );
        }
        pair.edit_checkpoint(0, |checkpoint| {
            checkpoint.plan.own_key =
                SecretParts::generate(checkpoint.plan.settings.key, &mut rand::rng());
        });
        pair.edit_checkpoint(1, |checkpoint| {
            _ = checkpoint.plan.peer_key.take_if(|_| !has_key)
        });
        let [a, b] = pair.stream(&Choices::default()).map(Result::unwrap_err);
        assert_eq!(
            (a.kind(), b.kind()),
            (ErrorKind::PeerStopped, ErrorKind::Protocol),
            "{a}; {b}"
        );
        assert!(b.to_string().contains("another encryption key"), "{b}");
    }
}

#[test]
fn class_weights_are_among_the_disclosures() {
    for balanced in [false, true] {
        for summary in Pair::new().stream(&Choices {
            balanced: Some(balanced),
            ..Choices::default()
        }) {
            let disclosed = summary.unwrap().disclosed;
            assert_eq!(
                disclosed
                    .iter()
                    .any(|sentence| sentence.contains("classes were weighed")),
                balanced
            );
        }
    }
}
