//! Every way of serving gives the scores of `predict`.

use super::*;

fn are_alike(online: &[Option<f64>], batch: &[Option<f64>]) -> bool {
    let is_alike = |pair: (&Option<f64>, &Option<f64>)| match pair {
        (Some(online), Some(batch)) => (online - batch).abs() < 1e-7,
        (online, batch) => online == batch,
    };
    online.len() == batch.len() && online.iter().zip(batch).all(is_alike)
}

/// A customer leaves, one comes, and one spends more.
fn changed_shop_file() -> String {
    let spend = |customer| spend(customer) + if customer == 7 { 3.0 } else { 0.0 };
    shop_file((1..=CUSTOMERS).map(|customer| (customer, spend(customer))))
}

#[test]
fn each_way_of_serving_gives_the_batch_scores_and_follows_the_data() {
    for (sealed, seal_partner, ways) in [
        (false, false, [false, true].as_slice()),
        (false, true, &[false, true]),
        (true, false, &[true]),
    ] {
        let parties = Parties::train(sealed, seal_partner);
        for &reveal_ids in ways {
            fs::write(parties.data(), usual_shop_file()).unwrap();
            parties.serve(&revealing(reveal_ids), |[_, b]| {
                let before = parties.batch_scores();
                assert!(before[CUSTOMERS - 1].is_some() && before[CUSTOMERS].is_none());
                assert!(are_alike(&all_scores(b), &before));
                let unknown = ask_for(b, vec![request_row(CUSTOMERS)]).unwrap();
                assert_eq!(unknown.scores, [None]);

                fs::write(parties.data(), changed_shop_file()).unwrap();
                let after = parties.batch_scores();
                assert!(after[0].is_none() && after[CUSTOMERS].is_some() && after[7] != before[7]);
                wait_until(|| are_alike(&all_scores(b), &after));
                assert_eq!(b.status().connections, 1);
            });
        }
    }
}

#[test]
fn a_step_rounds_as_it_does_in_a_batch() {
    for seal_partner in [false, true] {
        let mut parties = Parties::train(false, seal_partner);
        let exact = parties.batch_scores();
        parties.limits_of_a.score_step = Some(1.0);
        let rounded = parties.batch_scores();
        assert!(!are_alike(&exact, &rounded));
        for reveal_ids in [false, true] {
            parties.serve(&revealing(reveal_ids), |[_, b]| {
                // With sealed weights, one row in 256 is so near halfway that it may go either way.
                let online = all_scores(b);
                let differs = |&row: &usize| !are_alike(&online[row..=row], &rounded[row..=row]);
                assert!((0..ASKED).filter(differs).count() <= 4);
            });
        }
    }
}

#[test]
fn requests_that_wait_together_get_their_own_answers_while_the_key_is_renewed() {
    let parties = Parties::train(false, false);
    let batch = parties.batch_scores();
    let options = ServeOptions {
        renew_every: Duration::from_secs(1),
        ..ServeOptions::default()
    };
    parties.serve(&options, |[_, b]| {
        while b.status().table_updates < 3 {
            let (sender, answers) = mpsc::channel();
            for customer in 0..ASKED {
                let sender = sender.clone();
                let reply = move |scores| sender.send((customer, scores)).unwrap();
                b.score(vec![request_row(customer)], Instant::now() + HANG, reply);
            }
            for (customer, scores) in answers.iter().take(ASKED) {
                let scores = scores.unwrap();
                assert_eq!(scores.ids, [format!("c{customer}")]);
                assert!(are_alike(&scores.scores, &batch[customer..=customer]));
            }
        }
        let status = b.status();
        assert_eq!((status.queued_rows, status.connections), (0, 1));
    });
}

#[test]
fn data_that_cannot_be_used_leaves_the_earlier_rows() {
    let parties = Parties::train(false, false);
    let batch = parties.batch_scores();
    parties.serve(&ServeOptions::default(), |[a, b]| {
        fs::write(parties.data(), "id,spend\nc1,plenty\n").unwrap();
        wait_until(|| a.status().failed_reads == 1);
        assert!(are_alike(&all_scores(b), &batch));
    });
}

#[test]
fn a_request_that_cannot_be_served_is_refused_at_once() {
    let parties = Parties::train(false, false);
    let options = ServeOptions {
        max_queued_rows: 3,
        ..ServeOptions::default()
    };
    let [_, alone] = parties.services(&options);
    assert_eq!(
        ask_for(&alone, vec![request_row(1)]),
        Err(Refusal::Unavailable)
    );

    parties.serve(&options, |[a, b]| {
        assert_eq!(ask_for(b, vec![request_row(1); 4]), Err(Refusal::Busy));
        for (field, value, expected) in [
            (
                2,
                Field::Text("lots".into()),
                "row 1, column \"debt\": \"lots\" is not a number",
            ),
            (1, Field::Missing, "row 1, column \"id\": the id is empty"),
            (1, Field::Number(1e16), "row 1, column \"id\": a number this large may have lost digits, so give the id as text"),
        ] {
            let mut row = request_row(1);
            row[field].1 = value;
            let refusal = ask_for(b, vec![request_row(0), row]).unwrap_err();
            assert_eq!(refusal.to_string(), expected);
        }
        let short = ask_for(b, vec![request_row(1)[..2].to_vec()]).unwrap_err();
        assert!(short.to_string().contains("not here: \"debt\""), "{short}");

        let (sender, answer) = mpsc::channel();
        let reply = move |scores| sender.send(scores).unwrap();
        b.score(vec![request_row(1)], Instant::now(), reply);
        assert_eq!(answer.recv().unwrap(), Err(Refusal::TooLate));
        assert_eq!(ask_for(b, Vec::new()).unwrap().scores, []);
        assert_eq!((a.status().round_trips, b.status().queued_rows), (0, 0));
    });
}
