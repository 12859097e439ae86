//! A small trained model, and both parties serving it.

use std::ops::Range;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::client::Client;
use crate::support::{Outcome, Process, Scratch, all_succeed, free_address, wait_until};

pub(super) const A: &str = "serve --model a --data a.csv --threads 1";
pub(super) const B: &str = "serve --model b --threads 1";

/// B's rows. A has all but the first ten.
pub(super) const ROWS: usize = 120;

/// Batch scores are printed to six places, and both ways of scoring work in fixed point.
const TOLERANCE: f64 = 1e-5;

pub(super) fn id(number: usize) -> String {
    format!("customer-{number}")
}

/// One of B's rows, as a request has it.
pub(super) fn row(number: usize) -> Value {
    let job = ["cook", "clerk", "pilot"][number % 3];
    json!({ "id": id(number), "income": income(number), "job": job })
}

pub(super) fn rows(numbers: Range<usize>) -> Vec<Value> {
    numbers.map(row).collect()
}

fn income(number: usize) -> f64 {
    1000.0 + 7.25 * (number * 37 % 101) as f64
}

/// A folder with `a.csv` and `b.csv`, and with their models in `a` and `b`. B trains with `flags`.
pub(super) fn trained(flags: &str) -> Scratch {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut a = String::from("id,spend,region\n");
    let mut b = String::from("id,income,job,y\n");
    for number in 0..ROWS {
        let id = id(number);
        let spend: f64 = rng.random_range(-2.0..2.0);
        if number >= 10 {
            a += &format!("{id},{spend:.3},{}\n", ["north", "south"][number % 2]);
        }
        let income = income(number);
        let logit = spend + (income - 1350.0) / 300.0;
        let label = u8::from(logit > rng.random_range(-2.0..2.0));
        let job = row(number)["job"].as_str().unwrap().to_owned();
        b += &format!("{id},{income},{job},{label}\n");
    }
    let scratch = Scratch::new();
    scratch.write("a.csv", a);
    scratch.write("b.csv", b);
    let train = "train --id id --threads 1";
    all_succeed(scratch.run_pair(
        &format!("{train} --data a.csv --out a"),
        &format!("{train} --data b.csv --out b --label y --epochs 2 {flags}"),
    ));
    scratch
}

/// What `predict` gives for each row of `b.csv`.
pub(super) fn batch_scores(scratch: &Scratch) -> Vec<Option<f64>> {
    predict(scratch, "a.csv", "b.csv")
}

pub(super) fn predict(scratch: &Scratch, a_file: &str, b_file: &str) -> Vec<Option<f64>> {
    let outcomes = scratch.run_pair(
        &format!("predict --model a --data {a_file} --threads 1"),
        &format!("predict --model b --data {b_file} --threads 1"),
    );
    let [_, b] = outcomes.map(Outcome::succeeds);
    let lines = b.stdout.lines().skip(1);
    let score = |line: &str| line.split_once(',').unwrap().1.parse().ok();
    lines.map(score).collect()
}

#[track_caller]
pub(super) fn assert_close(found: &[Option<f64>], expected: &[Option<f64>]) {
    assert_eq!(found.len(), expected.len());
    for pair in found.iter().zip(expected) {
        match pair {
            (None, None) => {}
            (Some(x), Some(y)) if (x - y).abs() < TOLERANCE => {}
            _ => panic!("the online and the expected score are {pair:?}"),
        }
    }
}

/// Both parties' services, and a client of B's.
pub(super) struct Services<'a> {
    pub(super) a: Process,
    pub(super) b: Process,
    pub(super) client: Client,
    scratch: &'a Scratch,
    a_args: String,
    b_args: String,
}

impl<'a> Services<'a> {
    /// Starts A and B, each with more flags, and waits until B is ready.
    pub(super) fn start(scratch: &'a Scratch, a_flags: &str, b_flags: &str) -> Self {
        let link = free_address();
        let address = free_address();
        // A test's own flags win over these, which no busy machine will reach.
        scratch.write("patient.toml", "deadline = '3m'\ntimeout = '3m'\n");
        let patient = "--config patient.toml";
        let a_args = format!("{A} {a_flags} {patient} {}", scratch.as_a(link));
        let b_args = format!(
            "{B} {b_flags} {patient} --http {address} {}",
            scratch.as_b(link)
        );
        let mut services = Self {
            b: scratch.start(&b_args),
            a: scratch.start(&a_args),
            client: Client { address },
            scratch,
            a_args,
            b_args,
        };
        services.wait_until_ready();
        services
    }

    /// Starts A again once it has ended, and waits until B is ready.
    pub(super) fn restart_a(&mut self) {
        self.a.child.wait().unwrap();
        self.a = self.scratch.start(&self.a_args);
        self.wait_until_ready();
    }

    /// The same for B.
    pub(super) fn restart_b(&mut self) {
        self.b.child.wait().unwrap();
        self.b = self.scratch.start(&self.b_args);
        self.wait_until_ready();
    }

    fn wait_until_ready(&mut self) {
        self.b.wait_for_stderr("answering on");
        wait_until("readiness", || {
            assert!(self.a.is_running() && self.b.is_running());
            self.client.get("/readyz").status == 200
        });
    }
}

/// B's service with more flags, whose peer never comes.
pub(super) fn b_alone(scratch: &Scratch, flags: &str) -> (Process, Client) {
    let address = free_address();
    let peer = scratch.as_b(free_address());
    let mut b = scratch.start(&format!("{B} {flags} --http {address} {peer}"));
    b.wait_for_stderr("answering on");
    (b, Client { address })
}
