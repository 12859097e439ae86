//! A limit lets through a run that just meets it, and ends any other on both sides, by its name.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::*;
use crate::{ErrorKind, Event, Phase};

#[track_caller]
fn assert_refused<T: Debug>(outcomes: [Result<T, Error>; 2], owner: usize, name: &str) {
    for (side, outcome) in outcomes.into_iter().enumerate() {
        let error = outcome.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
        let text = error.to_string();
        assert!(text.contains(&format!("`{name}")), "{text}");
        // The peer is told the name, and none of the numbers.
        let has_numbers = text.contains(|letter: char| letter.is_ascii_digit());
        assert_eq!(has_numbers, side == owner, "{text}");
    }
}

/// A run that is refused must not have begun to train.
fn train_within(limits: [Limits; 2], choices: &Choices) -> [Result<Trained, Error>; 2] {
    let has_trained = Arc::new(AtomicBool::new(false));
    let [a, b] = sessions([1, 1]);
    let [limits_of_a, limits_of_b] = limits;
    let a = a.limits(limits_of_a);
    let seen = Arc::clone(&has_trained);
    let b = b.limits(limits_of_b).observer(Arc::new(move |event| {
        if let Event::Started { phase, .. } = event {
            seen.fetch_or(phase == Phase::Training, Ordering::Relaxed);
        }
    }));
    let outcomes = both_in([a, b], |session, side| train_as(session, side, choices));
    assert_eq!(has_trained.load(Ordering::Relaxed), outcomes[1].is_ok());
    outcomes
}

#[test]
fn a_holdout_is_refused_before_the_first_step_if_it_could_overdraw_a_budget() {
    // Two epochs and the finished model are evaluated, each on the same 60 rows.
    let choices = Choices {
        holdout: Some(0.2),
        patience: Some(5),
        ..short(Protocol::Resident)
    };
    let train = |rows, scorings| {
        let limits = Limits {
            max_scored_rows: Some(rows),
            max_scorings: Some(scorings),
            ..Limits::default()
        };
        train_within(of_a(limits), &choices)
    };
    assert_refused(train(59, 3), 0, "max_scored_rows");
    assert_refused(train(60, 2), 0, "max_scorings");
    let is_warned = |[a, _]: [Result<Trained, Error>; 2]| {
        let warnings = a.unwrap().summary.warnings;
        warnings.concat().contains("after every epoch")
    };
    assert!(!is_warned(train(60, 3)));
    assert!(is_warned(train_within(Default::default(), &choices)));
}

#[test]
fn a_session_without_a_log_counts_its_own_calls() {
    let plain = models(&short(Protocol::Lattice));
    let tables = usual_tables();
    let limits = of_a(Limits {
        max_scored_rows: Some(3 * ROWS as u64 - 1),
        ..Limits::default()
    });
    let third_call = within(limits, |session, side| {
        let predict = || session.predict(&tables[side], &plain[side]);
        predict().unwrap();
        predict().unwrap();
        predict()
    });
    assert_refused(third_call, 0, "max_scored_rows");
}

#[test]
fn too_few_rows_and_too_many_columns_are_refused() {
    let choices = short(Protocol::Lattice);
    let least_rows = |rows| Limits {
        min_shared_rows: Some(rows),
        ..Limits::default()
    };
    let too_few = train_within(of_a(least_rows(ROWS + 1)), &choices);
    assert_refused(too_few, 0, "min_shared_rows");

    let most_columns = |columns| Limits {
        max_peer_columns: Some(columns),
        ..Limits::default()
    };
    let just_met = train_within([least_rows(ROWS), most_columns(16)], &choices);
    assert!(just_met.iter().all(Result::is_ok));

    // With its intercept, A has 17 columns, and announces 32.
    let flags = sprs::CsMat::<f64>::eye_csc(ROWS);
    let wide = Table::from_matrix(&flags.slice_outer(..16).to_csr());
    let [_, narrow] = usual_tables();
    let tables = [wide.unwrap(), narrow];
    let too_many = within(of_b(most_columns(31)), |session, side| {
        session.train(&tables[side], &TrainOptions::default())
    });
    assert_refused(too_many, 1, "max_peer_columns");
}

#[test]
fn labels_at_risk_are_a_warning_to_b_alone_or_a_refusal_unless_the_weights_of_a_stay_sealed() {
    let protection = || {
        of_b(Limits {
            protect_labels: true,
            ..Limits::default()
        })
    };
    let warnings = |trained: &Result<Trained, Error>| {
        let summary = &trained.as_ref().unwrap().summary;
        summary.warnings.concat().contains("much about the labels")
    };
    // All 300 labels are enough for A's 16 columns, and the 90 that this holdout leaves are not.
    let all_rows = short(Protocol::Lattice);
    let few_rows = Choices {
        holdout: Some(0.7),
        ..all_rows.clone()
    };
    assert!(!warnings(&train_within(protection(), &all_rows)[1]));
    let [a, b] = train_within(Default::default(), &few_rows);
    assert!(warnings(&b) && !warnings(&a));
    assert_refused(train_within(protection(), &few_rows), 1, "protect_labels");

    let remedied = Choices {
        seal_partner: Some(true),
        ..few_rows
    };
    let trained = train_within(protection(), &remedied);
    assert!(!warnings(&trained[1]));
    let models = trained.map(|trained| trained.unwrap().model);
    let release = within(protection(), |session, side| session.release(&models[side]));
    assert_refused(release, 1, "protect_labels");
}

#[test]
fn limits_that_make_no_sense_are_refused_without_the_peer() {
    let changes: [fn(&mut Limits); 4] = [
        |limits| limits.score_step = Some(0.3),
        |limits| limits.max_peer_columns = Some(15),
        |limits| limits.budget_period = Some(std::time::Duration::from_secs(60)),
        |limits| limits.protect_labels = true,
    ];
    for change in changes {
        let mut limits = Limits::default();
        change(&mut limits);
        let [a, _] = sessions([1, 1]);
        let refusal = train_as(&a.limits(limits), 0, &Choices::default()).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Options, "{refusal}");
    }
}
