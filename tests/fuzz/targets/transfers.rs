//! Every message of the oblivious transfers: their set-up, the sigmoid's rounds, the weighing and
//! squaring of errors, the lifting of gradients, the size test and the rounding of scores.
#![no_main]

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use caesar_crypto::lattice::{PrimeShares, lifting};
use caesar_crypto::ot::{AwaitingPoint, Nonce, OtMessage, Transfers};
use caesar_crypto::scale::{GradientSum, Score};
use caesar_crypto::sigmoid::{self, Precision, SigmoidRound};
use caesar_crypto::{
    Incoming, Invalid, Outgoing, Party, RingShares, rounding, size_test, squaring, weighing,
};
use caesar_fuzz::{damaged, rng};

const SET_UP_MESSAGES: usize = 3;
/// Five for the sigmoid, two for weighing, two for lifting, and four each for the size test and rounding.
const STEP_MESSAGES: usize = 5 + 2 + 2 + 4 + 4;

/// Delivers the messages of a party that talks to a copy of itself, and damages one of them.
struct Wire<'a> {
    delivered: usize,
    /// The number of the message that is damaged.
    target: usize,
    damage: &'a [u8],
}

impl<'a> Wire<'a> {
    fn new(target: usize, damage: &'a [u8]) -> Self {
        Self {
            delivered: 0,
            target,
            damage,
        }
    }

    fn carry(&mut self, message: Outgoing<OtMessage>) -> Incoming<OtMessage> {
        let is_target = self.delivered == self.target;
        self.delivered += 1;
        if is_target {
            Incoming::from_bytes(damaged(message.into_bytes(), self.damage))
        } else {
            message.delivered()
        }
    }
}

fn set_up(wire: &mut Wire<'_>) -> Result<Transfers, Invalid> {
    let rng = &mut rng();
    let (state, point) = AwaitingPoint::new(rng);
    let (state, choices) = state.choose(&wire.carry(point), rng)?;
    let (state, trees) = state.plant(&wire.carry(choices), rng)?;
    Ok(Transfers::new(&state.finish(&wire.carry(trees))?))
}

fn round<R: SigmoidRound>(
    (state, message): (R, Outgoing<OtMessage>),
    transfers: &Transfers,
    wire: &mut Wire<'_>,
) -> Result<R::Next, Invalid> {
    state.receive(transfers, &wire.carry(message), &mut rng())
}

fn step(transfers: &Transfers, precision: Precision, wire: &mut Wire<'_>) -> Result<(), Invalid> {
    // All inputs share one set of transfers, which refuses a repeated nonce.
    static STEPS: AtomicU64 = AtomicU64::new(0);
    let nonce = Nonce::new(STEPS.fetch_add(1, Ordering::Relaxed), 0);
    let logits = RingShares::new([5, 900, 70_000, 0]);
    let indices = sigmoid::start(Party::A, precision, transfers, nonce, &logits, &mut rng());
    let tables = round(indices, transfers, wire)?;
    let products = round(tables, transfers, wire)?;
    let selection = round(products, transfers, wire)?;
    let wraps = round(selection, transfers, wire)?;
    let residuals = round(wraps, transfers, wire)?.negated();

    let fine = weighing::Resolution::Fine;
    let weights = [1, 2, 3, 4];
    let (state, request) = weighing::request(transfers, nonce, &residuals, &weights, fine).unwrap();
    let (_, answer) = weighing::answer(transfers, nonce, &residuals, fine, &wire.carry(request))?;
    state.finish(&wire.carry(answer))?;

    let (state, request) = squaring::request(transfers, nonce, residuals.clone());
    let (_, answer) = squaring::answer(transfers, nonce, &residuals, &wire.carry(request))?;
    state.finish(&wire.carry(answer))?;

    let sums = PrimeShares::<GradientSum>::new([1, -2, 1 << 49]);
    let (state, request) = lifting::request(transfers, nonce, &sums);
    let (_, answer) = lifting::answer(transfers, nonce, &sums, &wire.carry(request))?;
    state.finish(&wire.carry(answer))?;

    let numbers = RingShares::zeros(size_test::COUNT);
    let (reader, request) = size_test::start(transfers, nonce, &numbers);
    let request = wire.carry(request);
    let (writer, costs) = size_test::write_costs(transfers, nonce, &numbers, &request, &mut rng())?;
    let (reader, request) = reader.receive(transfers, &wire.carry(costs))?;
    let verdict = writer.write_verdict(transfers, &wire.carry(request))?;
    reader.receive(&wire.carry(verdict))?;

    let scores = RingShares::<Score>::new([7, 1 << 40, u128::MAX]);
    let (reader, request) = rounding::start(transfers, nonce, &scores, 30);
    let request = wire.carry(request);
    let (writer, carries) =
        rounding::write_carries(transfers, nonce, &scores, 30, &request, &mut rng())?;
    let (reader, request) = reader.receive(transfers, &wire.carry(carries))?;
    let results = writer.write_results(transfers, &wire.carry(request))?;
    reader.receive(&wire.carry(results))?;
    Ok(())
}

static SOUND: LazyLock<Transfers> =
    LazyLock::new(|| set_up(&mut Wire::new(usize::MAX, &[])).unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, damage)) = input.split_first() else {
        return;
    };
    let wire = |messages| Wire::new(usize::from(choice) % messages, damage);
    // The set-up takes far longer than a step, so few inputs go to it.
    let is_accepted = if choice >= 250 {
        set_up(&mut wire(SET_UP_MESSAGES)).is_ok()
    } else {
        let precision = if choice < 125 {
            Precision::Accurate
        } else {
            Precision::Dithered
        };
        step(&SOUND, precision, &mut wire(STEP_MESSAGES)).is_ok()
    };
    assert!(is_accepted || !damage.is_empty());
});
