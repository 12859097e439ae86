//! What each party receives from a service, and what it can refuse.

use std::collections::HashSet;

use caesar_io::diagnostic::Parameter;

use super::*;
use crate::jobs::serve::messages::lookup_tag;
use crate::jobs::serve::publish::{Keys, Outlet};

const QUESTIONS: usize = 400;

/// Plays A by hand, and returns the very bytes of each question while B asks for each of `ids` so many
/// times. It also checks that nothing else has come since the table.
fn questions_for(parties: &Parties, ids: &[String]) -> Vec<Vec<Vec<u8>>> {
    let [service_of_a, b] = parties.services(&ServeOptions::default());
    let cancel = Cancel::default();
    let [session_of_a, session_of_b] = parties.sessions();
    let session_of_b = session_of_b.cancel(cancel.clone());
    let (rows, _) = FollowedRows::open(&service_of_a, &session_of_a.notifier).unwrap();
    let listen = |engine: &mut Engine| {
        let terms = Terms::settle(engine, &service_of_a)?;
        let mut outlet = Outlet {
            engine,
            service: &service_of_a,
            terms: &terms,
            keys: &Keys::default(),
        };
        Publisher::new(HANG).begin(&mut outlet, rows.latest())?;
        wait_until(|| b.status().ready);
        let link = engine.peer().link();
        // B takes its next turn on the table's lane as soon as it is ready.
        assert_eq!(link.receive_any()?.1, [0]);

        let mut tags = (0..).map(lookup_tag);
        let mut question_for = |id: &String| {
            let mut row = request_row(1);
            row[1].1 = Field::Text(id.clone());
            b.score(vec![row], Instant::now() + HANG, drop);
            let (tag, bytes) = link.receive_any().unwrap();
            assert_eq!(Some(tag), tags.next());
            bytes
        };
        let many_for = |id| (0..QUESTIONS).map(|_| question_for(id)).collect();
        let questions = ids.iter().map(many_for).collect();
        cancel.cancel();
        Ok(questions)
    };
    thread::scope(|scope| {
        scope.spawn(|| session_of_b.serve(&b).unwrap());
        let _stop = threads::OnDrop(|| cancel.cancel());
        let options = session_of_a.connect_options();
        let mut engine = session_of_a
            .connect_engine(Task::Serve, Party::A, options)
            .unwrap();
        let questions: Result<_, Error> = listen(&mut engine);
        questions.unwrap()
    })
}

#[test]
fn what_a_receives_has_the_same_size_and_distribution_whichever_id_is_asked_for() {
    // Two of A's customers, one that it lacks, and an id of the greatest length.
    let ids = [
        "c1".into(),
        "c149".into(),
        "nobody".into(),
        "x".repeat(1024),
    ];
    for seal_partner in [false, true] {
        let by_id = questions_for(&Parties::train(false, seal_partner), &ids);
        let all: HashSet<&Vec<u8>> = by_id.iter().flatten().collect();
        assert_eq!(all.len(), ids.len() * QUESTIONS, "no question comes twice");
        assert!(all.iter().all(|question| question.len() == 35));

        // Each bit is constant for all the ids alike, or else set about half of the time for each.
        // Chance strays this far from a half once in 10^11 counts.
        let most_from_half = 3.5 * (QUESTIONS as f64).sqrt();
        let mut constant_bits = 0;
        for bit in 0..35 * 8 {
            let is_set = |question: &&Vec<u8>| question[bit / 8] >> (bit % 8) & 1 == 1;
            let counts: Vec<_> = by_id
                .iter()
                .map(|of_id| of_id.iter().filter(is_set).count())
                .collect();
            if [0, QUESTIONS]
                .iter()
                .any(|&all| counts.iter().all(|&count| count == all))
            {
                constant_bits += 1;
                continue;
            }
            let is_even =
                |&count: &usize| (count as f64 - QUESTIONS as f64 / 2.0).abs() < most_from_half;
            assert!(counts.iter().all(is_even), "bit {bit}: {counts:?}");
        }
        // The kind of question, the key's number, the count, and both ends of a point's encoding.
        assert_eq!(constant_bits, 3 * 8 + 2);
    }
}

#[test]
fn b_sees_only_a_padded_number_of_entries() {
    let parties = Parties::train(false, false);
    parties.serve(&ServeOptions::default(), |[a, b]| {
        assert_eq!((a.status().table_rows, b.status().table_rows), (150, 160));
        fs::write(parties.data(), usual_shop_file() + "new,1\n").unwrap();
        wait_until(|| b.status().table_updates == 2);
        assert_eq!((a.status().table_rows, b.status().table_rows), (151, 176));
    });
}

#[test]
fn either_budget_refuses_requests_and_the_service_goes_on() {
    let of_rows = Limits {
        max_scored_rows: Some(5),
        ..Limits::default()
    };
    let of_scorings = Limits {
        max_scorings: Some(5),
        ..Limits::default()
    };
    for (sealed, limits, spent) in [
        (false, of_rows, Parameter::MaxScoredRows),
        (true, of_scorings, Parameter::MaxScorings),
    ] {
        let mut parties = Parties::train(sealed, false);
        parties.limits_of_a = limits;
        parties.serve(&revealing(sealed), |[a, b]| {
            // An id that A lacks counts too, since B learns that it does.
            let answers = [3, 3, 2, 1].map(|rows| ask_for(b, vec![request_row(ASKED); rows]).err());
            let refusal = Some(Refusal::Limit(spent));
            assert_eq!(answers, [None, refusal.clone(), None, refusal]);
            let status = a.status();
            assert_eq!(
                (status.scored_rows, status.refused_rows, status.ready),
                (5, 4, true)
            );
        });
    }
}

#[test]
fn ids_are_revealed_only_if_both_ask_and_a_sealed_model_needs_that() {
    let parties = Parties::train(false, false);
    let [a, _] = parties.services(&revealing(true));
    let [_, b] = parties.services(&revealing(false));
    let services = [a, b];
    for outcome in both([1, 1], |session, side| session.serve(&services[side])) {
        assert!(
            outcome
                .unwrap_err()
                .to_string()
                .contains("passes `reveal_ids`")
        );
    }

    let [_, sealed] = Parties::train(true, false).models;
    let error = Service::new(sealed, ServeOptions::default()).err().unwrap();
    assert!(error.to_string().contains("both pass `reveal_ids`"));
}

#[test]
fn a_change_that_rounding_hides_is_not_sent() {
    let mut parties = Parties::train(false, false);
    parties.limits_of_a.score_step = Some(1.0);
    parties.serve(&ServeOptions::default(), |[a, b]| {
        let nudged = (0..CUSTOMERS).map(|customer| (customer, spend(customer) + 1e-5));
        let nudged = shop_file(nudged);
        fs::write(parties.data(), &nudged).unwrap();
        wait_until(|| a.status().table_updates == 2);
        // Once this has reached B, whatever the nudge had sent has too.
        fs::write(parties.data(), nudged + "new,1\n").unwrap();
        wait_until(|| b.status().table_rows > 160);
        wait_until(|| a.status().table_updates == 3);
        assert_eq!((b.status().table_rows, b.status().table_updates), (176, 2));
    });
}

#[test]
fn a_coarser_step_of_b_does_not_replace_that_of_a() {
    let mut parties = Parties::train(false, false);
    parties.limits_of_a.score_step = Some(0.25);
    let tables = tables(&usual_shop_file());
    let [a, b] = parties.sessions();
    let coarser = Limits {
        score_step: Some(0.5),
        ..Limits::default()
    };
    let [_, of_b] = both_in([a, b.limits(coarser)], |session, side| {
        session
            .predict(&tables[side], &parties.models[side])
            .unwrap()
    });
    assert_eq!(of_b.scores.unwrap(), parties.batch_scores());
}
