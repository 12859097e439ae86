//! Ids that repeat, ids that are folded, and ids that are lost to their spelling.

use super::*;
use crate::data::{Duplicates, IdFolding, RowMatching, lost_id_hints};

fn folding(case: bool, zeros: bool, id: &str) -> ReadOptions {
    ReadOptions {
        fold_ids: IdFolding { case, zeros },
        ..keyed(id, "")
    }
}

#[test]
fn folding_changes_what_is_compared_and_not_what_is_written() {
    let text = "a,b\nAB7,007\n000,0x\nStraße,1|02\n";
    for (options, keys) in [
        (folding(true, false, "a"), ["ab7", "000", "strasse"]),
        (folding(false, true, "a"), ["AB7", "0", "Straße"]),
        (
            folding(true, true, "a,b"),
            ["ab7|7", "0|0x", "strasse|1\\|02"],
        ),
    ] {
        let table = read(text, &options).unwrap();
        assert!(RowMatching::keys(&table).unwrap().iter().eq(keys));
        assert!(table.ids().unwrap().get(0).starts_with("AB7"));
    }
}

#[test]
fn ids_that_fold_into_one_are_duplicates() {
    let text = "id,x\n7,1\nb,2\n007,3\n07,4\n";
    let options = |duplicates| ReadOptions {
        duplicates,
        ..folding(false, true, "id")
    };
    assert_says(
        &refusal(text, &options(Duplicates::Refuse)),
        &["\"007\" is also on line 2", "`duplicates = keep`"],
    );
    let last = read(text, &options(Duplicates::Last)).unwrap();
    assert!(last.ids().unwrap().iter().eq(["b", "07"]));
    assert!(RowMatching::keys(&last).unwrap().iter().eq(["b", "7"]));

    let kept = read(text, &options(Duplicates::Keep)).unwrap();
    let first_rows = [0, 1, 2, 3].map(|row| RowMatching::of(&kept).first_row(row));
    assert_eq!(first_rows, [0, 1, 0, 0]);
    assert!(kept.warnings().is_empty());
}

/// The hints for these ids, if those match that `matches`.
fn hints(ids: &[String], matches: impl FnMut(&&String) -> bool) -> String {
    let table = table(&format!("id\n{}", ids.join("\n")));
    let shared: std::collections::HashSet<_> = ids.iter().filter(matches).collect();
    let mut rows = all_rows(&table);
    rows.retain(|&row| shared.contains(&ids[row as usize]));
    lines(&lost_id_hints(&table, &rows))
}

/// Eight digits, of which the first is a zero in every tenth.
fn account_numbers() -> Vec<String> {
    (0..2000u64)
        .map(|n| format!("{:08}", n * 49_999 + 17))
        .collect()
}

fn addresses() -> Vec<String> {
    let name = |n: usize| "annabelle"[..1 + n % 9].to_owned();
    let address = |n: usize| match n % 20 {
        0 => format!("{}{n}@example.org", name(n).to_uppercase()),
        _ => format!("{}{n}@example.org", name(n)),
    };
    (0..600).map(address).collect()
}

#[test]
fn a_kind_of_id_that_never_matches_is_noticed_on_either_side() {
    let mut rng = StdRng::seed_from_u64(1);
    // The peer also lacks some customers, as it always does.
    let mut mostly = move || rng.random_bool(0.7);

    let padded = account_numbers();
    let said = hints(&padded, |id| mostly() && !id.starts_with('0'));
    assert_says(&said, &["of 201 ids like \"0", "`fold_ids = zeros`"]);
    let strip = |id: &String| id.trim_start_matches('0').to_owned();
    let stripped: Vec<_> = padded.iter().map(strip).collect();
    let said = hints(&stripped, |id| mostly() && id.len() == 8);
    assert_says(&said, &["of 201 ids", "`fold_ids = zeros`"]);

    let check_letter = |n| format!("K{n:04}{}", if n % 11 == 0 { "X" } else { "5" });
    let with_letters: Vec<_> = (0..500).map(check_letter).collect();
    let said = hints(&with_letters, |id| mostly() && !id.ends_with('X'));
    assert_says(&said, &["of 46 ids like \"K0000X\"", "`fold_ids = case`"]);
    let said = hints(&addresses(), |id| mostly() && id.starts_with('a'));
    assert_says(&said, &["of 30 ids", "`fold_ids = case`"]);
}

#[test]
fn ordinary_overlaps_draw_no_hint() {
    let mut rng = StdRng::seed_from_u64(2);
    let hexadecimal = (0..2000).map(|_| format!("{:016x}", rng.random::<u64>()));
    for ids in [hexadecimal.collect(), account_numbers(), addresses()] {
        for rate in [0.15, 0.5, 0.9, 0.99] {
            assert_eq!(hints(&ids, |_| rng.random_bool(rate)), "");
        }
    }
    // The peer's customers are the newer ones.
    let serial: Vec<_> = (1..5000).map(|n| n.to_string()).collect();
    assert_eq!(hints(&serial, |id| id.len() == 4), "");
}
