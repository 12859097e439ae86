//! Two tables with every kind of column, and a reader of CSV that shares nothing with the library.

use std::collections::BTreeMap;
use std::mem;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::{Outcome, Scratch, all_succeed};

pub(super) const ROWS: usize = 400;
pub(super) const A: &str = "train --data a.csv --id id --out a --threads 1 --bins-file bins.csv \
    --special spend=-9 --clip spend=-1..1.5 --hash shop --hash-buckets 8 \
    --missing-in shop=s7";
pub(super) const B: &str = "train --data b.csv --id id --out b --threads 1 --label y \
    --missing-in age=-1";

/// A line of a CSV file, by the names in its header.
pub(super) type Line = BTreeMap<String, String>;

pub(super) fn parse(csv: &str) -> Vec<Line> {
    let mut records = vec![Vec::new()];
    let mut field = String::new();
    let mut is_quoted = false;
    let mut characters = csv.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '"' if is_quoted && characters.next_if_eq(&'"').is_some() => field.push('"'),
            '"' => is_quoted = !is_quoted,
            ',' | '\n' if !is_quoted => {
                records.last_mut().unwrap().push(mem::take(&mut field));
                records.extend((character == '\n').then(Vec::new));
            }
            _ => field.push(character),
        }
    }
    let [header, lines @ .., _after_the_last] = &records[..] else {
        panic!("no header in {csv:?}");
    };
    let named = |line: &Vec<String>| {
        assert_eq!(line.len(), header.len());
        header.iter().cloned().zip(line.clone()).collect()
    };
    lines.iter().map(named).collect()
}

#[track_caller]
pub(super) fn number(line: &Line, field: &str) -> f64 {
    line[field].parse().unwrap()
}

/// `a.csv` and `b.csv`, whose ids are their rows' numbers, and the bins that A has chosen.
pub(super) fn with_data() -> Scratch {
    let mut rng = ChaCha8Rng::seed_from_u64(18);
    let mut a = String::from("id,spend,visits,region,shop,+tier\n");
    let mut b = String::from("id,age,job,opened,owner,y\n");
    for id in 0..ROWS {
        let spend: f64 = rng.random_range(-2.0..3.0);
        let age = rng.random_range(18..70);
        let logit = 2.0 * spend - f64::from(age) / 15.0 + (id % 3) as f64;
        let label = u8::from(logit > rng.random_range(-3.0..3.0));

        let spend = match id % 11 {
            0 => String::new(),
            1 => "-9".to_owned(),
            _ => format!("{spend:.2}"),
        };
        let visits = ["0", "1", "2", "5", "9", "99", "NA"][id % 7];
        let region = ["north", "south", "east", "west"][id % 4];
        let tier = ["=gold", "\"tin, \"\"old\"\"\"", "iron", "lead", ""][id % 5];
        a += &format!("{id},{spend},{visits},{region},s{},{tier}\n", id % 23);

        let age = if id % 13 == 0 { -1 } else { age };
        let job = ["cook", "clerk", "pilot"][id % 3];
        let opened = match id % 17 {
            0 => String::new(),
            _ => format!("20{}-01-{}", rng.random_range(10..24), 10 + id % 19),
        };
        b += &format!("{id},{age},{job},{opened},{},{label}\n", id % 10 / 9);
    }
    let scratch = Scratch::new();
    scratch.write("a.csv", a);
    scratch.write("b.csv", b);
    let bins = "column,kind,values\nvisits,edges,0,3\nvisits,special,99\n+tier,group,iron,lead\n";
    scratch.write("bins.csv", bins);
    scratch
}

/// With the models in the folders `a` and `b`.
pub(super) fn trained(b_flags: &str) -> Scratch {
    let scratch = with_data();
    all_succeed(scratch.run_pair(A, &format!("{B} {b_flags}")));
    scratch
}

/// The scores by the models in the folders `a` and `b`, each with this `suffix`.
pub(super) fn predict(scratch: &Scratch, suffix: &str, b_flags: &str) -> Vec<Line> {
    let outcomes = scratch.run_pair(
        &format!("predict --data a.csv --id id --threads 1 --model a{suffix}"),
        &format!("predict --data b.csv --id id --threads 1 --model b{suffix} {b_flags}"),
    );
    let [_, b] = outcomes.map(Outcome::succeeds);
    parse(&b.stdout)
}
