//! Budgets as they are counted from a log, and the width at which B is warned.

use std::fs;
use std::path::Path;
use std::time::Duration;

use caesar_io::net::Fingerprint;

use super::ScoringOccasion::{Evaluation, Prediction, Stream};
use super::*;
use crate::diagnostics::{Limit, Notifier, WeightSource};
use crate::{ErrorKind, Role};

/// A's log of a training run and two predictions with the peer `fingerprint('b')`, which scored 16,
/// 64 and 64 rows, and of a third that was refused.
const LOG_OF_FORMAT_1: &str = include_str!("audit-1.jsonl");

fn fingerprint(digit: char) -> Fingerprint {
    digit.to_string().repeat(64).parse().unwrap()
}

/// A new connection's ledger.
fn ledger(path: &Path, peer: char, limits: &Limits) -> Ledger {
    let meeting = Meeting {
        command: "predict".to_owned(),
        role: Role::A,
        connection: "0".to_owned(),
        identity: fingerprint('a'),
        peer: fingerprint(peer),
        listed_keys: Vec::new(),
    };
    Ledger::new(
        limits.clone(),
        AuditLog::open(path).unwrap(),
        meeting,
        Notifier::default(),
    )
}

fn budgets(rows: u64, scorings: u64) -> Limits {
    Limits {
        max_scored_rows: Some(rows),
        max_scorings: Some(scorings),
        ..Limits::default()
    }
}

/// The limit that refuses the charge, if one does.
fn charge(ledger: &mut Ledger, occasion: ScoringOccasion, rows: usize) -> Option<Limit> {
    let breach = ledger.charge(occasion, rows, None).unwrap();
    breach.map(|breach| breach.limit())
}

fn log_with(text: &str) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    file
}

#[test]
fn the_listed_keys_share_a_budget_and_only_the_one_shown_is_logged() {
    let log = log_with(LOG_OF_FORMAT_1);
    let mut ledger = ledger(log.path(), 'c', &budgets(154, 9));
    ledger.meeting_mut().listed_keys = vec![fingerprint('b'), fingerprint('c')];
    let refusal = charge(&mut ledger, Prediction, 11);
    assert_eq!(refusal, Some(Limit::MaxScoredRows));
    assert_eq!(charge(&mut ledger, Prediction, 10), None);

    let text = fs::read_to_string(&log).unwrap();
    let line = text.strip_prefix(LOG_OF_FORMAT_1).unwrap();
    let ending = format!("\"peer\":\"{}\"}}\n", fingerprint('c'));
    assert!(line.ends_with(&ending), "{line}");
}

#[test]
fn a_log_of_format_1_counts_for_its_peer_and_within_the_period() {
    let outcome = |peer, limits: Limits, rows| {
        let log = log_with(LOG_OF_FORMAT_1);
        charge(&mut ledger(log.path(), peer, &limits), Prediction, rows)
    };
    assert_eq!(outcome('b', budgets(154, 4), 10), None);
    assert_eq!(
        outcome('b', budgets(154, 4), 11),
        Some(Limit::MaxScoredRows)
    );
    assert_eq!(outcome('b', budgets(154, 3), 10), Some(Limit::MaxScorings));
    assert_eq!(outcome('c', budgets(154, 1), 154), None);

    let within = |days: u64| Limits {
        budget_period: Some(Duration::from_secs(days * 24 * 3600)),
        ..budgets(154, 4)
    };
    assert_eq!(outcome('b', within(30), 154), None);
    for days in [365 * 200, u64::MAX / (24 * 3600)] {
        assert_eq!(outcome('b', within(days), 11), Some(Limit::MaxScoredRows));
    }
}

#[test]
fn a_runs_held_out_rows_count_once_and_each_evaluation_counts() {
    let log = log_with("");
    let connect = || ledger(log.path(), 'b', &budgets(150, 4));
    // Each is on a connection of its own, as in a run that keeps being resumed.
    for _ in 0..3 {
        assert_eq!(charge(&mut connect(), Evaluation("one"), 100), None);
    }
    let refusal = charge(&mut connect(), Evaluation("other"), 100);
    assert_eq!(refusal, Some(Limit::MaxScoredRows));
    assert_eq!(charge(&mut connect(), Evaluation("other"), 50), None);
    let refusal = charge(&mut connect(), Evaluation("one"), 100);
    assert_eq!(refusal, Some(Limit::MaxScorings));
}

#[test]
fn a_stream_gets_all_of_its_budget_in_few_lines_and_is_never_ahead_of_its_log() {
    let log = log_with("");
    let mut stream = ledger(log.path(), 'b', &budgets(100_000, 1));
    let logged_rows = || -> Vec<u64> {
        let rows = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["rows"].as_u64();
        let text = fs::read_to_string(&log).unwrap();
        text.lines().filter_map(rows).collect()
    };
    for round in 1..=2000 {
        assert_eq!(charge(&mut stream, Stream, 50), None);
        if round % 97 == 0 {
            let logged: u64 = logged_rows().iter().sum();
            assert!((50 * round..=57 * round).contains(&logged));
        }
    }
    assert_eq!(charge(&mut stream, Stream, 1), Some(Limit::MaxScoredRows));
    assert_eq!(logged_rows().iter().sum::<u64>(), 100_000);
    assert!(logged_rows().len() < 60);
}

#[test]
fn a_line_that_a_crash_cut_short_anywhere_counts_for_nothing() {
    let scoring = |line: &&str| line.contains(r#""event":"scoring""#);
    let line = LOG_OF_FORMAT_1.lines().find(scoring).unwrap();
    for end in 1..line.len() {
        let zeros = if end % 2 == 0 { "\0\0\0" } else { "" };
        let log = log_with(&format!("{}{zeros}", &line[..end]));
        let connect = || ledger(log.path(), 'b', &budgets(10, 5));
        assert_eq!(charge(&mut connect(), Prediction, 10), None, "{end}");
        let refusal = charge(&mut connect(), Prediction, 1);
        assert_eq!(refusal, Some(Limit::MaxScoredRows), "{end}");
    }
}

#[test]
fn other_damage_stops_only_a_party_that_has_a_budget() {
    for (from, to, words) in [
        (r#""rows":64"#, r#""rows":"64""#, "is damaged"),
        (r#""scoring""#, r#""scorinh""#, "is damaged"),
        (r#""rows":64"#, "\0\0\0", "is damaged"),
        (
            r#""audit_format":1"#,
            r#""audit_format":2"#,
            "newer release",
        ),
    ] {
        let log = log_with(&LOG_OF_FORMAT_1.replace(from, to));
        let mut limited = ledger(log.path(), 'b', &budgets(1000, 10));
        let error = limited.charge(Prediction, 1, None).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Storage);
        assert!(error.to_string().contains(words), "{error}");
        let mut unlimited = ledger(log.path(), 'b', &Limits::default());
        assert_eq!(charge(&mut unlimited, Prediction, 1), None);
    }
}

#[test]
fn a_file_of_another_kind_is_not_taken_for_a_log() {
    for text in [
        "id,x\n1,2\n",
        "{\n  \"format\": 3\n}\n",
        "\n",
        "{\"format\":1}\n",
    ] {
        let file = log_with(text);
        let refusal = AuditLog::open(file.path()).err().expect(text);
        assert!(refusal.to_string().contains("not an audit log"));
        assert_eq!(fs::read_to_string(&file).unwrap(), text);
    }
}

/// The entropies are 969.5, 2,000 and 0 bits.
#[test]
fn b_is_warned_above_a_column_for_ten_bits_whichever_class_is_rare() {
    for (rows, positives, tolerated) in [
        (12_000, 120, 96),
        (12_000, 11_880, 96),
        (2000, 1000, 200),
        (500, 0, 0),
    ] {
        let labels = LabelCounts { rows, positives };
        let risk = |columns| label_risk(labels.exposed_to(columns), WeightSource::Sealable);
        assert!(risk(tolerated).is_none());
        assert_eq!(risk(tolerated + 1).unwrap().tolerated_columns, tolerated);
    }
}
