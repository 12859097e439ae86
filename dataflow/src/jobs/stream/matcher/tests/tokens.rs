//! What a party says in a tick, and what it accepts from its peer.

use std::time::Duration;

use caesar_crypto::Party;
use caesar_crypto::psi::Token;

use super::super::{TokenViolation, Unmatched};
use super::{Both, FOR_EVER, JoinedRow, Matchers, START, Said, key, token};

fn adding(ids: &[u32]) -> Said {
    Said {
        added: ids.iter().copied().map(token).collect(),
        retracted: Vec::new(),
    }
}

#[test]
fn corrections_are_silent_and_rows_without_labels_are_not_announced() {
    let mut matchers = Matchers::new(10, FOR_EVER);
    matchers.put_row(Party::A, 1, 10, START);
    matchers.put_row(Party::B, 1, 20, START);
    assert_eq!(matchers.exchange(START).b, Said::default());
    matchers.b.put_label(key(1), false, START);
    assert_eq!(matchers.exchange(START).b, adding(&[1]));

    matchers.put_row(Party::A, 1, 11, START);
    matchers.b.put_label(key(1), true, START);
    assert_eq!(matchers.exchange(START), Both::default());
    let corrected = JoinedRow {
        id: 1,
        a_value: 11,
        b_value: 20,
        label: true,
    };
    assert_eq!(matchers.take(5, START), [corrected]);
    assert_eq!(matchers.exchange(START), Both::default());
}

/// What B says in each second, if rows 0 to 3 come at the start and their labels at these seconds.
fn said_under_a_delay(label_seconds: [u64; 4]) -> Vec<Said> {
    let mut matchers = Matchers::new(10, FOR_EVER);
    matchers.b.limits.delay = Duration::from_secs(5);
    let mut said = Vec::new();
    for second in 0..7 {
        let now = Duration::from_secs(second);
        for (id, label_second) in (0..).zip(label_seconds) {
            if label_second == second {
                matchers.b.put_label(key(id), true, now);
            }
        }
        match second {
            0 => {
                for id in 0..4 {
                    matchers.put_row(Party::B, id, 0, now);
                }
            }
            2 => matchers.b.delete_row(key(2)),
            3 => matchers.restart(Party::B),
            _ => {}
        }
        said.push(matchers.exchange(now).b);
    }
    said
}

#[test]
fn with_a_delay_announcements_do_not_depend_on_when_labels_come() {
    let said = said_under_a_delay([4, 0, 1, 2]);
    assert_eq!(said, said_under_a_delay([0, 5, 0, 5]));
    assert_eq!(said[5], adding(&[0, 1, 3]));
}

#[test]
fn a_deleted_row_stays_queued_until_the_peer_has_heard() {
    let mut matchers = Matchers::new(10, FOR_EVER);
    matchers.put_everywhere(1, START);
    matchers.exchange(START);

    matchers.a.delete_row(key(1));
    assert_eq!(matchers.a.counts().queued, 1);
    assert_eq!(matchers.a.counts().waiting, 0);

    assert_eq!(matchers.exchange(START).a.retracted, [token(1)]);
    assert_eq!(matchers.a.counts().queued, 0);
    assert_eq!(matchers.a.unmatched(), Unmatched { own: 0, peer: 1 });
    assert_eq!(matchers.b.counts().waiting, 1);
}

#[test]
fn a_match_dates_from_the_later_announcement() {
    let second = Duration::from_secs;
    let mut matchers = Matchers::new(10, FOR_EVER);
    matchers.put_row(Party::B, 1, 0, START);
    matchers.b.put_label(key(1), true, START);
    matchers.exchange(START);
    assert_eq!(matchers.b.oldest_match(), None);

    matchers.put_everywhere(2, second(1));
    matchers.exchange(second(1));
    matchers.put_row(Party::A, 1, 0, second(2));
    matchers.exchange(second(2));
    assert_eq!(matchers.b.oldest_match(), Some(second(1)));

    // B announced row 1 first, so it is taken first although its match is the younger.
    assert_eq!(matchers.take(1, second(2))[0].id, 1);
    assert_eq!(matchers.b.oldest_match(), Some(second(1)));
}

#[test]
fn inconsistent_tokens_are_refused() {
    let absorb = |own: &[Token], peer_added: &[Token], peer_retracted: &[Token]| {
        let mut matcher = Matchers::new(10, FOR_EVER).a;
        matcher.absorb(own, peer_added, peer_retracted, START)
    };
    let once = [token(1)];
    let twice = [token(1); 2];
    assert_eq!(absorb(&once, &[], &[]), Err(TokenViolation::WrongCount));
    assert_eq!(absorb(&[], &twice, &[]), Err(TokenViolation::RepeatedToken));
    assert_eq!(
        absorb(&[], &[], &once),
        Err(TokenViolation::UnknownRetraction)
    );
}

#[test]
fn one_token_for_two_rows_leaves_the_relations_sound() {
    let mut matchers = Matchers::new(10, FOR_EVER);
    matchers.put_everywhere(1, START);
    matchers.put_everywhere(2, START);
    for mut matcher in [matchers.a, matchers.b] {
        matcher.announce();
        let outcome = matcher.absorb(&[token(1); 2], &[token(1)], &[], START);
        assert_eq!(outcome, Ok(()));
        matcher.take(2, START);
        assert_eq!(matcher.unmatched(), Unmatched { own: 0, peer: 0 });
        assert_eq!(matcher.counts().queued, 0);
    }
}
