//! Trains and scores a model from `sprs` matrices, with both parties in one program.
//!
//! Run it with `cargo run --release --example in_memory`. In real use each party runs its own half on its own machine,
//! keeps its identity with `Identity::save`, and tells the other its fingerprint beforehand.

use std::error::Error;
use std::ops::Range;
use std::thread;

use caesar_dataflow::sprs::{CsMat, TriMat};
use caesar_dataflow::{Identity, Metrics, Session, Table, TrainOptions};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

const TRAINING: Range<usize> = 0..600;
const TEST: Range<usize> = 600..900;
const DEVICES: [&str; 3] = ["desktop", "phone", "emulator"];
const ACCOUNTS: [&str; 5] = ["new", "basic", "saver", "premium", "business"];

/// One flag a row: customer `n` is in column `n % columns`.
fn one_hot(customers: Range<usize>, columns: usize) -> CsMat<f64> {
    let mut flags = TriMat::new((customers.len(), columns));
    customers
        .enumerate()
        .for_each(|(row, customer)| flags.add_triplet(row, customer % columns, 1.0));
    flags.to_csr()
}

/// A party's rows. They are matched by id, so the parties need not hold the same ones, or in the same order.
fn table(customers: Range<usize>, names: &[&str]) -> Outcome<Table> {
    let ids = customers
        .clone()
        .map(|customer| format!("customer {customer}"));
    Ok(Table::from_matrix(&one_hot(customers, names.len()))?
        .with_names(names)?
        .with_ids(ids)?)
}

/// Most customers with an emulator or a new account default, and a few others.
fn defaults(customers: Range<usize>) -> Vec<bool> {
    let is_risky = |customer| {
        DEVICES[customer % DEVICES.len()] == "emulator"
            || ACCOUNTS[customer % ACCOUNTS.len()] == "new"
    };
    customers
        .map(|customer| is_risky(customer) != (customer % 11 == 0))
        .collect()
}

/// Party A has features. It learns its own weights, and no score.
fn shop(session: &Session) -> Outcome<()> {
    let model = session
        .train(&table(TRAINING, &DEVICES)?, &TrainOptions::default())?
        .model;
    model
        .weights()
        .for_each(|(name, weight)| println!("the shop's weight for {name}: {weight:+.2}"));
    session.predict(&table(TEST, &DEVICES)?, &model)?;
    Ok(())
}

/// Party B has features and labels. It chooses the settings, and learns the scores.
fn bank(session: &Session) -> Outcome<Metrics> {
    let mut options = TrainOptions::default();
    options.choices.epochs = Some(3);
    let model = session
        .train(
            &table(TRAINING, &ACCOUNTS)?.with_labels(defaults(TRAINING))?,
            &options,
        )?
        .model;
    let scores = session
        .predict(&table(TEST, &ACCOUNTS)?, &model)?
        .scores
        .unwrap_or_default();
    let scores: Vec<f64> = scores
        .into_iter()
        .collect::<Option<_>>()
        .ok_or("the shop lacks a test customer")?;
    Ok(Metrics::of(&scores, &defaults(TEST)).ok_or("the test customers are all of one class")?)
}

fn both() -> Outcome<Metrics> {
    let shop_key = Identity::generate()?;
    let bank_key = Identity::generate()?;
    let bank_fingerprint = bank_key.fingerprint();
    let bank_session = Session::listen("127.0.0.1:0", bank_key, shop_key.fingerprint())?;
    let shop_session = Session::connect(&bank_session.address(), shop_key, bank_fingerprint);

    let shop = thread::spawn(move || shop(&shop_session));
    let metrics = bank(&bank_session)?;
    shop.join().map_err(|_| "the shop's thread panicked")??;
    Ok(metrics)
}

fn main() -> Outcome<()> {
    println!("the bank's test: {}", both()?);
    Ok(())
}

#[test]
fn the_joint_model_finds_both_risks() {
    assert!(both().unwrap().auc > 0.87);
}
