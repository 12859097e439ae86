//! A baseline to measure against: the online phase of SecureML's logistic regression (Mohassel and
//! Zhang, IEEE S&P 2017), with the cubic of caesar's `paper` protocol as its sigmoid.
//!
//! It is not a secure system. A dealer in this process shares the inputs and makes the triples, and
//! neither is timed.

mod dealer;
mod online;
mod problem;
#[path = "../../../bin/local/relay.rs"]
mod relay;
mod ring;

use std::error::Error;
use std::thread;
use std::time::{Duration, Instant};

use caesar_io::net::{Cancel, Identity, Link, Listener, NetError, Wait, connect};

use clap::Parser;
use clap::builder::RangedU64ValueParser;
use relay::Relay;
use serde::Serialize;

use online::OnlineParty;
use problem::Problem;

/// Times SecureML's online phase on generated data, over TLS on loopback, and prints one line of
/// JSON.
#[derive(Parser)]
struct Flags {
    #[arg(long, default_value_t = 2048, value_parser = positive())]
    rows: usize,
    /// Of both parties together. Memory is about 56 bytes a cell
    #[arg(long, default_value_t = 1000, value_parser = positive())]
    columns: usize,
    #[arg(long, default_value_t = 1024, value_parser = positive())]
    batch_size: usize,
    #[arg(long, default_value_t = 1, value_parser = positive())]
    epochs: usize,
    /// Mbit/s in each direction [default: no limit]
    #[arg(long)]
    bandwidth: Option<f64>,
}

fn positive() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

/// Wall-clock time, and bytes in both directions.
#[derive(Serialize)]
struct Cost {
    seconds: f64,
    bytes: u64,
}

struct Outcome {
    /// Opening the masked data, which is done once however many epochs follow.
    masking: Cost,
    training: Cost,
    weights: Vec<f64>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let Flags {
        rows,
        columns,
        batch_size,
        epochs,
        bandwidth,
    } = Flags::parse();
    let problem = Problem::generate(rows, columns, batch_size, epochs);
    let Outcome {
        masking,
        training,
        weights,
    } = train(&problem, bandwidth)?;
    let result = serde_json::json!({
        "rows": rows,
        "columns": columns,
        "batch_size": batch_size,
        "epochs": epochs,
        "bandwidth": bandwidth,
        "seconds": masking.seconds + training.seconds,
        "bytes": masking.bytes + training.bytes,
        "masking": masking,
        "training": training,
        "distance_from_plaintext": distance(&weights, &problem.train_in_plaintext()),
    });
    println!("{result}");
    Ok(())
}

fn train(problem: &Problem, megabits: Option<f64>) -> Result<Outcome, NetError> {
    let (relay, [link_a, link_b]) = relayed_links(megabits)?;
    let [dealt_a, dealt_b] = dealer::deal(problem);
    let mut parties = [
        OnlineParty::new(dealt_a, link_a),
        OnlineParty::new(dealt_b, link_b),
    ];
    let masking = together(&mut parties, &relay, OnlineParty::open_masked_data)?;
    let training = together(&mut parties, &relay, OnlineParty::train)?;
    let weights = ring::add(parties[0].weights(), parties[1].weights())
        .into_iter()
        .map(ring::decode)
        .collect();
    Ok(Outcome {
        masking,
        training,
        weights,
    })
}

/// Runs one phase of both parties, each on a thread of its own.
fn together(
    [a, b]: &mut [OnlineParty; 2],
    relay: &Relay,
    phase: fn(&mut OnlineParty) -> Result<(), NetError>,
) -> Result<Cost, NetError> {
    let carried = || relay.bytes().to_target + relay.bytes().from_target;
    let start = Instant::now();
    let before = carried();
    thread::scope(|scope| {
        let other = scope.spawn(|| phase(a));
        phase(b).and(other.join().expect("a party panicked"))
    })?;
    Ok(Cost {
        seconds: start.elapsed().as_secs_f64(),
        bytes: carried() - before,
    })
}

fn relayed_links(megabits: Option<f64>) -> Result<(Relay, [Link; 2]), NetError> {
    let patience = Duration::from_secs(60);
    let caller = Identity::generate()?;
    let called = Identity::generate()?;
    let listener = Listener::bind("127.0.0.1:0")?;
    let relay = Relay::start(listener.local_addr(), megabits, Duration::ZERO)
        .map_err(|cause| NetError::Resources(cause.to_string()))?;
    let wait = Wait::quietly(Some(patience), Cancel::default());
    let (connected, accepted) = thread::scope(|scope| {
        let accepting = scope.spawn(|| listener.accept(&called, &[caller.fingerprint()], &wait));
        let connected = connect(
            &relay.local_addr().to_string(),
            &caller,
            called.fingerprint(),
            &wait,
        );
        (connected, accepting.join().expect("the listener panicked"))
    });
    let start = |connection| Link::start(connection, patience, Cancel::default());
    let links = [connected?, accepted?].map(start);
    Ok((relay, links))
}

/// The largest difference between two models' weights.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn learns_the_model_of_plaintext_training() {
        let problem = Problem::generate(300, 40, 64, 6);
        let expected = problem.train_in_plaintext();
        assert!(
            distance(&expected, &[0.0; 40]) > 0.3,
            "nothing was there to learn"
        );
        assert!(distance(&train(&problem, None).unwrap().weights, &expected) < 0.001);
    }

    #[test]
    fn every_cell_crosses_the_link_once_in_each_direction() {
        let Outcome { masking, .. } = train(&Problem::generate(200, 500, 64, 1), None).unwrap();
        let cells = 2 * 200 * 500 * 8;
        assert!((cells..cells * 101 / 100).contains(&masking.bytes));
    }
}
