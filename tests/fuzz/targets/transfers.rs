//! Every message of the oblivious transfers: their set-up, the sigmoid's rounds and the weighing of errors.
#![no_main]

use std::sync::LazyLock;

use caesar_crypto::ot::{Flight, Nonce, Opening, Transfers};
use caesar_crypto::sigmoid::{INPUT_BITS, ROUNDS, Sigmoid};
use caesar_crypto::weighing::{Weighing, answer};
use caesar_crypto::{Invalid, Message, Party, RingShares};
use caesar_fuzz::{damaged, rng};

/// Delivers the messages of a party that talks to a copy of itself, and damages one of them.
struct Wire<'a> {
    sound_ones_left: Option<usize>,
    damage: &'a [u8],
}

impl Wire<'_> {
    fn carry(&mut self, flight: Flight) -> Flight {
        let due = self.sound_ones_left == Some(0);
        self.sound_ones_left = self.sound_ones_left.and_then(|left| left.checked_sub(1));
        if due {
            Flight::from_bytes(damaged(flight.into_bytes(), self.damage))
        } else {
            flight
        }
    }
}

fn set_up(wire: &mut Wire<'_>) -> Result<Transfers, Invalid> {
    let rng = &mut rng();
    let (opening, flight) = Opening::new(rng);
    let (choosing, flight) = opening.choose(&wire.carry(flight), rng)?;
    let (planted, flight) = choosing.plant(&wire.carry(flight), rng)?;
    Ok(Transfers::new(&planted.finish(&wire.carry(flight))?))
}

fn step(transfers: &Transfers, wire: &mut Wire<'_>) -> Result<(), Invalid> {
    let rng = &mut rng();
    let nonce = Nonce::new(0, 0);
    let logits = RingShares::new([5, 900, 70_000, 0], INPUT_BITS);
    let (mut sigmoid, mut flight) = Sigmoid::start(Party::A, transfers, nonce, &logits, rng);
    for _ in 1..ROUNDS {
        (sigmoid, flight) = sigmoid.advance(transfers, &wire.carry(flight), rng)?;
    }
    let errors = sigmoid.finish(&wire.carry(flight))?;
    let (weighing, flight) = Weighing::start(transfers, nonce, &errors, &[1, 2, 3, 4]);
    let (_, flight) = answer(transfers, nonce, &errors, &wire.carry(flight))?;
    weighing.finish(&wire.carry(flight)).map(drop)
}

static SOUND: LazyLock<Transfers> = LazyLock::new(|| {
    set_up(&mut Wire {
        sound_ones_left: None,
        damage: &[],
    })
    .unwrap()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, damage)) = input.split_first() else {
        return;
    };
    let wire = |count| Wire {
        sound_ones_left: Some(usize::from(choice) % count),
        damage,
    };
    // The set-up takes far longer than a step, so few inputs go to it.
    let outcome = if choice >= 250 {
        set_up(&mut wire(3)).map(drop)
    } else {
        step(&SOUND, &mut wire(ROUNDS + 2))
    };
    assert!(outcome.is_ok() || !damage.is_empty());
});
