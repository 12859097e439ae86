//! Several rows to an id, and rows that are left out, against tables joined in plaintext.

use std::collections::HashSet;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::reference::{Regression, logistic};
use super::{both, both_in, brief, largest_gap, sessions, train, try_train};
use crate::jobs::{all_rows_by_id, choose_holdout};
use crate::{Choices, Duplicates, ErrorKind, Limits, Model, ReadOptions, Table, TrainOptions};

struct Loan {
    customer: usize,
    amount: f64,
    is_bad: bool,
}

/// The shop has one row for each customer from 10 on. The bank has up to four loans for each of the
/// first 150, in no order.
struct Book {
    spend: Vec<f64>,
    loans: Vec<Loan>,
}

const FIRST_OF_SHOP: usize = 10;

fn read(text: &str, id: Option<&str>, label: Option<&str>) -> Table {
    let mut options = ReadOptions::default();
    options.id = Vec::from_iter(id.map(String::from));
    options.label = label.map(String::from);
    options.duplicates = Duplicates::Keep;
    options.skip_incomplete = true;
    Table::from_reader("f", text.as_bytes(), &options).unwrap()
}

impl Book {
    fn new() -> Self {
        let mut rng = StdRng::seed_from_u64(1);
        let spend: Vec<f64> = (0..170).map(|_| rng.random_range(-2.0..2.0)).collect();
        let mut loans = Vec::new();
        for round in 0..4 {
            for customer in (0..150).filter(|customer| customer % 4 >= round) {
                let amount = rng.random_range(-2.0..2.0);
                let (risk, _) = logistic(amount - spend[customer]);
                loans.push(Loan {
                    customer,
                    amount,
                    is_bad: rng.random_bool(risk),
                });
            }
        }
        Self { spend, loans }
    }

    fn tables(&self) -> [Table; 2] {
        let mut shop = "id,spend\n".to_owned();
        for (customer, spend) in self.spend.iter().enumerate().skip(FIRST_OF_SHOP) {
            shop += &format!("c{customer},{spend}\n");
        }
        let mut bank = "id,amount,bad\n".to_owned();
        for loan in &self.loans {
            bank += &format!("c{},{},{}\n", loan.customer, loan.amount, loan.is_bad);
        }
        [
            read(&shop, Some("id"), None),
            read(&bank, Some("id"), Some("bad")),
        ]
    }

    fn shared_loans(&self) -> impl Iterator<Item = &Loan> {
        self.loans
            .iter()
            .filter(|loan| loan.customer >= FIRST_OF_SHOP)
    }

    /// Each shared loan's logit at the optimum of the joined table, with next to no penalty.
    fn optimum(&self) -> Vec<f64> {
        let joined = |loan: &Loan| vec![1.0, loan.amount, self.spend[loan.customer]];
        let matrix: Vec<_> = self.shared_loans().map(joined).collect();
        let labels: Vec<_> = self.shared_loans().map(|loan| loan.is_bad).collect();
        let regression = Regression {
            matrix: &matrix,
            labels: &labels,
            l2: 0.0,
            row_weights: &vec![1.0; labels.len()],
            link: logistic,
        };
        regression.optimal_logits()
    }
}

fn exact() -> Choices {
    Choices {
        l2: Some(1e-3),
        ..Choices::default()
    }
}

/// B's logits, or the kind of error that stopped both.
fn predict(
    tables: &[Table; 2],
    models: &[Model; 2],
    limits_of_a: Limits,
) -> Result<Vec<f64>, ErrorKind> {
    let [a, b] = sessions([1, 1]);
    let [a, b] = both_in([a.limits(limits_of_a), b], |session, side| {
        let prediction = session.predict(&tables[side], &models[side]);
        prediction.map_err(|error| error.kind())
    });
    assert_eq!(a.as_ref().err(), b.as_ref().err());
    let logit = |score: f64| (score / (1.0 - score)).ln();
    Ok(b?
        .scores
        .unwrap()
        .into_iter()
        .flatten()
        .map(logit)
        .collect())
}

fn one_row_per_id() -> Limits {
    Limits {
        max_rows_per_id: Some(1),
        ..Limits::default()
    }
}

#[test]
fn every_loan_is_trained_on_and_scored_and_only_a_sealed_model_shows_their_number() {
    let book = Book::new();
    let tables = book.tables();
    for (sealed, seal_partner) in [(None, None), (None, Some(true)), (Some(true), None)] {
        let choices = Choices {
            sealed,
            seal_partner,
            ..exact()
        };
        let trained = train(&tables, [1, 2], &choices);
        for party in &trained {
            assert_eq!(party.summary.training_rows, book.shared_loans().count());
            let said = party.summary.disclosed.join(" ");
            assert!(said.contains("how many rows B has for each shared id"));
        }
        let models = trained.map(|party| party.model);
        let logits = predict(&tables, &models, Limits::default()).unwrap();
        assert!(largest_gap(logits.clone(), book.optimum()) < 0.02);

        let if_refused = predict(&tables, &models, one_row_per_id());
        let rounding = Limits {
            score_step: Some(0.25),
            ..Limits::default()
        };
        let if_rounded = predict(&tables, &models, rounding);
        assert_eq!(if_rounded.err(), sealed.map(|_| ErrorKind::Limit));
        match sealed {
            Some(_) => assert_eq!(if_refused, Err(ErrorKind::Limit)),
            None => assert!(largest_gap(if_refused.unwrap(), logits) < 1e-6),
        }
    }
}

#[test]
fn a_can_refuse_repeated_rows_and_does_so_when_its_other_limits_count_on_single_ones() {
    let tables = Book::new().tables();
    let limits = |max_rows_per_id, min_shared_rows| Limits {
        max_rows_per_id,
        min_shared_rows,
        ..Limits::default()
    };
    for (limits, refusal) in [
        (limits(Some(3), None), Some("4 rows for one id")),
        (limits(None, Some(10)), Some("`max_rows_per_id = 4`")),
        // There are more rows than this, but only 140 customers.
        (limits(Some(4), Some(141)), Some("share 140 rows")),
        (limits(Some(4), Some(140)), None),
    ] {
        let [a, b] = sessions([1, 1]);
        let [a, b] = both_in([a.limits(limits), b], |session, side| {
            session.train(&tables[side], &TrainOptions::default())
        });
        match refusal {
            Some(words) => {
                assert!(a.unwrap_err().to_string().contains(words), "{words}");
                assert_eq!(b.unwrap_err().kind(), ErrorKind::Limit);
            }
            None => assert!(a.is_ok() && b.is_ok()),
        }
    }
}

#[test]
fn only_the_label_party_may_repeat_an_id_though_either_may_in_align() {
    let shop = read("id,x\nb,1\na,2\nb,3\nc,4\n", Some("id"), None);
    let [a, _] = sessions([1, 1]);
    let error = a.train(&shop, &TrainOptions::default()).unwrap_err();
    assert!(error.to_string().contains("only the label party"));

    let tables = [shop, read("id\nc\nb\nd\nc\n", Some("id"), None)];
    let rows = both([1, 1], |session, side| {
        session.align(&tables[side]).unwrap()
    });
    assert_eq!(rows, [vec![0, 2, 3], vec![0, 1, 3]]);
}

#[test]
fn a_holdout_keeps_the_rows_of_an_id_together() {
    let book = Book::new();
    let tables = book.tables();
    let choices = Choices {
        holdout: Some(0.3),
        ..brief(1, 64)
    };
    let rows = all_rows_by_id(&tables[1]);
    let is_held_out = choose_holdout(&tables[1], &rows, &choices.resolve(rows.len()));
    let [trained_on, held_out] = [false, true].map(|side| {
        let on_side = rows
            .iter()
            .zip(&is_held_out)
            .filter(|(_, held)| **held == side);
        let customers = on_side.map(|(&row, _)| book.loans[row as usize].customer);
        customers.collect::<HashSet<_>>()
    });
    assert!(trained_on.is_disjoint(&held_out));
    let share = is_held_out.iter().filter(|&&held| held).count() as f64 / rows.len() as f64;
    assert!((0.3..0.31).contains(&share), "{share}");

    let [_, b] = train(&tables, [1, 1], &choices);
    assert_eq!(b.summary.shared_rows, book.shared_loans().count());
    assert!(b.summary.evaluation.unwrap().joint.auc > 0.75);
}

#[test]
fn an_id_is_as_late_as_its_latest_row() {
    let mut options = ReadOptions::default();
    options.id = vec!["id".into()];
    options.time = Some("t".into());
    options.duplicates = Duplicates::Keep;
    let text = "id,t\na,1\na,9\nb,5\nc,7\nd,2\nd,3\n";
    let table = Table::from_reader("f", text.as_bytes(), &options).unwrap();
    let choices = Choices {
        holdout: Some(0.5),
        ..Choices::default()
    };
    let is_held_out = choose_holdout(&table, &[0, 1, 2, 3, 4, 5], &choices.resolve(6));
    assert_eq!(is_held_out, [true, true, false, true, false, false]);
}

#[test]
fn rows_that_match_by_position_still_meet_after_some_are_left_out() {
    let book = Book::new();
    let mut shop = "spend\n".to_owned();
    let mut bank = "amount,bad\n".to_owned();
    for loan in &book.loans {
        shop += &format!("{}\n", book.spend[loan.customer]);
        let is_shared = loan.customer >= FIRST_OF_SHOP;
        let label = if is_shared {
            loan.is_bad.to_string()
        } else {
            String::new()
        };
        bank += &format!("{},{label}\n", loan.amount);
    }
    let tables = [read(&shop, None, None), read(&bank, None, Some("bad"))];
    let trained = try_train(&tables, [1, 1], &exact()).map(Result::unwrap);
    assert!(
        trained[0]
            .summary
            .warnings
            .join(" ")
            .contains("left out 23 of the rows")
    );
    for party in &trained {
        assert!(
            party
                .summary
                .disclosed
                .join(" ")
                .contains("positions of the rows")
        );
    }
    let models = trained.map(|party| party.model);
    let logits = predict(&tables, &models, Limits::default()).unwrap();
    assert!(largest_gap(logits, book.optimum()) < 0.02);
}
