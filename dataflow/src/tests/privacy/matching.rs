//! What B sees of a matching, when it follows the protocol and looks at all that it receives.

use caesar_crypto::Party;
use caesar_crypto::psi::{Blinded, Token};
use caesar_operators::Lane;

use super::*;
use crate::ErrorKind;
use crate::engine::{Engine, IdNotice};
use crate::runtime::Task;

const IDS_OF_A: usize = 400;
/// B has just these, which are the first in A's table.
const SHARED: usize = 100;

fn ids(count: usize) -> Vec<String> {
    (0..count).map(|id| format!("{id:03}")).collect()
}

fn align(session: &Session, count: usize) -> Result<Vec<usize>, Error> {
    let table = Table::from_matrix(&sprs::CsMat::zero((count, 1))).unwrap();
    session.align(&table.with_ids(ids(count)).unwrap())
}

/// Plays B until it has sent the tokens of A's ids. Returns those, in the order in which A sent the
/// ids, and the turn that names the matching's messages.
fn send_tokens(engine: &mut Engine) -> Result<(Vec<Token>, u64), Error> {
    engine.start_matching()?;
    let peer = engine.peer();
    peer.both(true)?;
    peer.swap(&IdNotice {
        ids: SHARED as u32,
        folding: Default::default(),
    })?;
    let turn = peer.take_turn();
    let own_ids = ids(SHARED);
    let own_ids: Vec<&str> = own_ids.iter().map(String::as_str).collect();
    let workers = engine.runtime().workers;
    let blinded = workers.blind(&format!("{turn} "), &own_ids)?;
    let link = peer.link();
    link.send_message(Lane::Blinded.tag(turn, 0), &blinded)?;
    let of_a: Vec<Blinded> = link.receive_message(Lane::Blinded.tag(turn, 0))?;
    let tokens = engine.reblind(&of_a)?;
    link.send_message(Lane::Tokens.tag(turn, 0), &tokens)?;
    Ok((tokens, turn))
}

/// Where each of B's ids stood in A's message.
fn places_of_shared_ids() -> Vec<usize> {
    let [_, places] = within(Default::default(), |session, side| {
        if side == 0 {
            return align(session, IDS_OF_A);
        }
        session.run(Task::Align, Party::B, |engine| {
            let (of_a, turn) = send_tokens(engine)?;
            let peer = engine.peer();
            let own: Vec<Token> = peer.link().receive_message(Lane::Tokens.tag(turn, 0))?;
            peer.swap(&SHARED)?;
            let place = |token| of_a.iter().position(|other| other == token).unwrap();
            Ok(own.iter().map(place).collect())
        })
    });
    places.unwrap()
}

/// The mean of 100 uniform places out of 400 has a deviation of 10, and two orders agree in a
/// quarter of a place on average. So a sound shuffle fails this once in 10^8 times.
#[test]
fn the_place_of_a_shared_id_says_nothing_of_its_place_in_the_table() {
    let [first, second] = [(); 2].map(|()| places_of_shared_ids());
    let mean = first.iter().sum::<usize>() / SHARED;
    assert!(mean.abs_diff(IDS_OF_A / 2) < 60, "{first:?}");
    let repeats = first
        .iter()
        .zip(&second)
        .filter(|(one, other)| one == other);
    assert!(repeats.count() < 10);
}

fn least(rows: usize) -> Limits {
    Limits {
        min_shared_rows: Some(rows),
        ..Limits::default()
    }
}

#[test]
fn with_too_few_shared_rows_b_never_gets_the_tokens_that_would_say_which() {
    within(of_a(least(SHARED + 1)), |session, side| {
        if side == 0 {
            let refusal = align(session, IDS_OF_A).unwrap_err();
            assert_eq!(refusal.kind(), ErrorKind::Limit);
            return;
        }
        let tokens = session.run(Task::Align, Party::B, |engine| {
            let (_, turn) = send_tokens(engine)?;
            assert_eq!(engine.enforce(None).unwrap_err().kind(), ErrorKind::Limit);
            let link = engine.peer().link();
            Ok(link.receive(Lane::Tokens.tag(turn, 0))?)
        });
        assert_eq!(tokens.unwrap_err().kind(), ErrorKind::PeerStopped);
    });
}

/// Were both allowed one, a party could set its own only to be the first to count.
#[test]
fn a_minimum_holds_whichever_party_has_it_and_only_one_may() {
    let none = Limits::default;
    for (limits, failure) in [
        ([least(SHARED), none()], None),
        ([none(), least(SHARED)], None),
        ([none(), least(SHARED + 1)], Some(ErrorKind::Limit)),
        ([least(1), least(SHARED + 1)], Some(ErrorKind::Settings)),
    ] {
        let counts = [IDS_OF_A, SHARED];
        let expected = failure.map_or(Ok(Vec::from_iter(0..SHARED)), Err);
        for outcome in within(limits, |session, side| align(session, counts[side])) {
            assert_eq!(outcome.map_err(|error| error.kind()), expected);
        }
    }
}
