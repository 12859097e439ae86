//! A peer that says what no honest one does is refused, by the name of what it did.

use caesar_crypto::Party;

use super::*;
use crate::ErrorKind;
use crate::engine::Engine;
use crate::jobs::DeliverablesRequest;
use crate::runtime::Task;

/// Runs `honest` as A against an engine that plays B by `script`. Returns A's error.
fn against<T: std::fmt::Debug>(
    task: Task,
    honest: impl Fn(&Session) -> Result<T, Error> + Sync,
    script: impl Fn(&mut Engine) -> Result<(), Error> + Sync,
) -> Error {
    let [a, _] = both([1, 1], |session, side| {
        if side == 0 {
            return Some(honest(session).unwrap_err());
        }
        let heard = session.run(task, Party::B, |engine| {
            script(engine)?;
            // A takes no turn on this lane, so only its failure ends the wait.
            let never_sent = caesar_operators::Lane::WeightShares.tag(u64::MAX, 0);
            Ok(engine.peer().link().receive(never_sent)?)
        });
        assert_eq!(heard.unwrap_err().kind(), ErrorKind::PeerStopped);
        None
    });
    a.unwrap()
}

fn assert_violation(error: &Error, words: &str) {
    assert_eq!(error.kind(), ErrorKind::Protocol, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

fn train_as_a(session: &Session) -> Result<Trained, Error> {
    let [table, _] = tables(20, 0.1, 1);
    session.train(&table, &TrainOptions::default())
}

#[test]
fn settings_out_of_range() {
    let error = against(Task::Train, train_as_a, |engine| {
        engine.peer().swap(&DeliverablesRequest::default())?;
        engine.peer().both(false)?;
        engine.peer().swap(&brief(0, 32))?;
        Ok(())
    });
    assert_violation(&error, "settings that no run can use");
}

/// Plays B against [`train_as_a`] until their 20 rows are matched.
fn match_rows_for_training(engine: &mut Engine) -> Result<(), Error> {
    let settings = Choices::default().resolve(0);
    engine.peer().swap(&DeliverablesRequest::default())?;
    engine.peer().both(false)?;
    engine.peer().swap(&Choices::default())?;
    engine.peer().both(false)?;
    let key = caesar_crypto::SecretParts::generate(settings.key, &mut rand::rng());
    engine.start_protocol(settings.protocol_setup(), key, None)?;
    let [_, table] = tables(20, 0.1, 1);
    engine.align(&table)?;
    Ok(())
}

#[test]
fn repeated_rows_of_more_ids_than_are_shared() {
    let error = against(Task::Train, train_as_a, |engine| {
        match_rows_for_training(engine)?;
        let is_first_of_id = vec![true; 21];
        engine.peer().decided_by_b(|| is_first_of_id)?;
        Ok(())
    });
    assert_violation(&error, "repeated rows do not fit");
}

#[test]
fn a_holdout_of_every_row() {
    let error = against(Task::Train, train_as_a, |engine| {
        match_rows_for_training(engine)?;
        let no_repeated_rows = Vec::<bool>::new;
        engine.peer().decided_by_b(no_repeated_rows)?;
        engine.peer().decided_by_b(|| vec![true; 20])?;
        Ok(())
    });
    assert_violation(&error, "leaves none to train on");
}

#[test]
fn fewer_blinded_ids_than_rows() {
    let align = |session: &Session| {
        let [table, _] = tables(12, 0.1, 1);
        let ids: Vec<String> = (0..12).map(|id| id.to_string()).collect();
        session.align(&table.with_ids(&ids).unwrap())
    };
    let error = against(Task::Align, align, |engine| {
        engine.start_matching()?;
        let peer = engine.peer();
        peer.both(true)?;
        peer.swap(&crate::engine::IdNotice {
            ids: 3,
            folding: Default::default(),
        })?;
        let tag = caesar_operators::Lane::Blinded.tag(peer.take_turn(), 0);
        Ok(peer.link().send_message(tag, &engine.blind(&["1", "2"])?)?)
    });
    assert_violation(&error, "blinded ids");
}
