//! Two services over real TLS, held against batch scoring.

mod privacy;
mod scores;

use std::fs;
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::*;
use crate::tests::{both, both_in, sessions};
use crate::{Cancel, Choices, Field, Limits, Model, ReadOptions, Table, TrainOptions};

/// Only a hang takes this long, even on a busy machine.
const HANG: Duration = Duration::from_secs(120);

/// The shop has the customers from 0 up to this, and the bank asks for a few more.
const CUSTOMERS: usize = 150;
const ASKED: usize = CUSTOMERS + 10;

fn spend(customer: usize) -> f64 {
    (customer * 37 % 101) as f64 / 10.0
}

fn debt(customer: usize) -> f64 {
    (customer * 53 % 89) as f64
}

fn job(customer: usize) -> &'static str {
    ["cook", "pilot", ""][customer % 3]
}

fn shop_file(customers: impl Iterator<Item = (usize, f64)>) -> String {
    let line = |(customer, spend)| format!("c{customer},{spend}\n");
    "id,spend\n".to_owned() + &customers.map(line).collect::<String>()
}

fn usual_shop_file() -> String {
    shop_file((0..CUSTOMERS).map(|customer| (customer, spend(customer))))
}

fn tables(shop_file: &str) -> [Table; 2] {
    let mut bank = "id,debt,job,bad\n".to_owned();
    for customer in 0..ASKED {
        let is_bad = debt(customer) / 10.0 + (customer % 7) as f64 > spend(customer) + 2.0;
        bank += &format!(
            "c{customer},{},{},{is_bad}\n",
            debt(customer),
            job(customer)
        );
    }
    [(shop_file, None), (&bank, Some("bad"))].map(|(text, label)| {
        let mut options = ReadOptions::default();
        options.id = vec!["id".into()];
        options.label = label.map(String::from);
        Table::from_reader("f", text.as_bytes(), &options).unwrap()
    })
}

fn request_row(customer: usize) -> Vec<(String, Field)> {
    vec![
        ("job".into(), Field::Text(job(customer).into())),
        ("id".into(), Field::Text(format!("c{customer}"))),
        ("debt".into(), Field::Number(debt(customer))),
    ]
}

/// Trained models, and A's file.
struct Parties {
    models: [Model; 2],
    folder: TempDir,
    limits_of_a: Limits,
}

impl Parties {
    fn train(sealed: bool, seal_partner: bool) -> Self {
        let tables = tables(&usual_shop_file());
        let models = both([1, 1], |session, side| {
            let mut options = TrainOptions::default();
            if side == 1 {
                options.choices = Choices {
                    sealed: Some(sealed),
                    seal_partner: Some(seal_partner),
                    ..Choices::default()
                };
            }
            session.train(&tables[side], &options).unwrap().model
        });
        let parties = Self {
            models,
            folder: TempDir::new().unwrap(),
            limits_of_a: Limits::default(),
        };
        fs::write(parties.data(), usual_shop_file()).unwrap();
        parties
    }

    fn data(&self) -> PathBuf {
        self.folder.path().join("shop.csv")
    }

    fn sessions(&self) -> [Session; 2] {
        let [a, b] = sessions([2, 1]);
        [a.limits(self.limits_of_a.clone()), b]
    }

    /// What `predict` gives for every customer, with A's file as it is now.
    fn batch_scores(&self) -> Vec<Option<f64>> {
        let tables = tables(&fs::read_to_string(self.data()).unwrap());
        let [_, b] = both_in(self.sessions(), |session, side| {
            session.predict(&tables[side], &self.models[side]).unwrap()
        });
        b.scores.unwrap()
    }

    fn services(&self, options: &ServeOptions) -> [Service; 2] {
        let of_a = ServeOptions {
            data: Some(self.data()),
            ..options.clone()
        };
        let [a, b] = self.models.clone();
        [Service::new(a, of_a), Service::new(b, options.clone())].map(Result::unwrap)
    }

    /// Runs `check` on A's service and B's, once they are ready.
    fn serve(&self, options: &ServeOptions, check: impl FnOnce(&[Service; 2])) {
        let services = self.services(options);
        let cancel = Cancel::default();
        let sessions = self
            .sessions()
            .map(|session| session.cancel(cancel.clone()));
        thread::scope(|scope| {
            for (session, service) in sessions.iter().zip(&services) {
                scope.spawn(|| session.serve(service).unwrap());
            }
            let _stop = threads::OnDrop(|| cancel.cancel());
            wait_until(|| services.iter().all(|service| service.status().ready));
            check(&services);
        });
    }
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let since = Instant::now();
    while !condition() {
        assert!(since.elapsed() < HANG);
        sleep(Duration::from_millis(5));
    }
}

fn ask_for(service: &Service, rows: Vec<Vec<(String, Field)>>) -> Result<Scores, Refusal> {
    let (sender, answer) = mpsc::channel();
    service.score(rows, Instant::now() + HANG, move |scores| {
        sender.send(scores).unwrap();
    });
    answer.recv_timeout(HANG).unwrap()
}

fn all_scores(service: &Service) -> Vec<Option<f64>> {
    let rows = (0..ASKED).map(request_row).collect();
    ask_for(service, rows).unwrap().scores
}

fn revealing(reveal_ids: bool) -> ServeOptions {
    ServeOptions {
        reveal_ids,
        ..ServeOptions::default()
    }
}
