//! Invented customers of a shop and a bank. Their categories make the data sparse, and both parties' columns matter.

use std::ops::Range;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

const TRAINING: Range<u32> = 0..9_000;
const TEST: Range<u32> = 9_000..12_000;
/// One customer in this many is unknown to the shop, and another to the bank.
const STRANGERS: u32 = 20;
const BASE_LOG_ODDS: f64 = -3.3;

/// A column, and what it adds to a customer's log odds of default.
enum Column {
    /// A number that is skewed like an amount of money, and the effect of doubling it.
    Amount {
        name: &'static str,
        typical: f64,
        effect: f64,
    },
    /// A count of rare events, and the effect of each.
    Events {
        name: &'static str,
        chance: f64,
        effect: f64,
    },
    /// One of many codes, a few of them common, and the largest effect of any.
    Code {
        name: &'static str,
        prefix: char,
        codes: u32,
        effect: f64,
    },
}

const SHOP: [Column; 7] = [
    Column::Amount {
        name: "monthly_spend",
        typical: 240.0,
        effect: 0.5,
    },
    Column::Amount {
        name: "days_as_customer",
        typical: 600.0,
        effect: -0.7,
    },
    Column::Events {
        name: "chargebacks",
        chance: 0.15,
        effect: 1.3,
    },
    Column::Events {
        name: "returns",
        chance: 0.45,
        effect: 0.15,
    },
    Column::Code {
        name: "top_seller",
        prefix: 'S',
        codes: 400,
        effect: 0.9,
    },
    Column::Code {
        name: "device",
        prefix: 'D',
        codes: 60,
        effect: 1.0,
    },
    Column::Code {
        name: "top_category",
        prefix: 'C',
        codes: 25,
        effect: 0.8,
    },
];
const BANK: [Column; 6] = [
    Column::Amount {
        name: "income",
        typical: 38_000.0,
        effect: -0.8,
    },
    Column::Amount {
        name: "debt",
        typical: 9_000.0,
        effect: 0.7,
    },
    Column::Events {
        name: "late_payments",
        chance: 0.3,
        effect: 0.8,
    },
    Column::Code {
        name: "branch",
        prefix: 'B',
        codes: 150,
        effect: 0.4,
    },
    Column::Code {
        name: "occupation",
        prefix: 'O',
        codes: 40,
        effect: 0.9,
    },
    Column::Code {
        name: "product",
        prefix: 'P',
        codes: 8,
        effect: 0.5,
    },
];

/// Each party's training and test files, by name. They are the same every time.
pub(super) fn files() -> [(&'static str, String); 4] {
    let mut rng = StdRng::seed_from_u64(1);
    let [shop, bank] = customers(TRAINING, &mut rng);
    let [shop_test, bank_test] = customers(TEST, &mut rng);
    [
        ("shop.csv", shop),
        ("bank.csv", bank),
        ("shop-test.csv", shop_test),
        ("bank-test.csv", bank_test),
    ]
}

/// The shop's file and the bank's, each in an order of its own.
fn customers(numbers: Range<u32>, rng: &mut StdRng) -> [String; 2] {
    let mut shop = Vec::new();
    let mut bank = Vec::new();
    for number in numbers {
        let (purchases, shop_risk) = draw(&SHOP, rng);
        let (accounts, bank_risk) = draw(&BANK, rng);
        let defaults =
            rng.random_bool(1.0 / (1.0 + (-BASE_LOG_ODDS - shop_risk - bank_risk).exp()));
        if number % STRANGERS != 0 {
            shop.push(format!("K{number:05},{purchases}\n"));
        }
        if number % STRANGERS != 1 {
            bank.push(format!("K{number:05},{},{accounts}\n", u8::from(defaults)));
        }
    }
    [
        ("customer", &SHOP[..], shop),
        ("customer,default", &BANK[..], bank),
    ]
    .map(|(leading, columns, mut lines)| {
        lines.shuffle(rng);
        let names: Vec<_> = columns.iter().map(Column::name).collect();
        format!("{leading},{}\n{}", names.join(","), lines.concat())
    })
}

/// One customer's cells, and their effect together.
fn draw(columns: &[Column], rng: &mut StdRng) -> (String, f64) {
    let (cells, effects): (Vec<_>, Vec<_>) = columns.iter().map(|column| column.draw(rng)).unzip();
    (cells.join(","), effects.iter().sum())
}

impl Column {
    fn name(&self) -> &'static str {
        let (Self::Amount { name, .. } | Self::Events { name, .. } | Self::Code { name, .. }) =
            self;
        name
    }

    fn draw(&self, rng: &mut StdRng) -> (String, f64) {
        match *self {
            Self::Amount {
                typical, effect, ..
            } => {
                let doublings: f64 = (0..3).map(|_| rng.random_range(-0.8..0.8)).sum();
                (
                    format!("{:.0}", typical * doublings.exp2()),
                    effect * doublings,
                )
            }
            Self::Events { chance, effect, .. } => {
                let events = (0..9).take_while(|_| rng.random_bool(chance)).count();
                (events.to_string(), effect * events as f64)
            }
            Self::Code {
                prefix,
                codes,
                effect,
                ..
            } => {
                let code = 1 + (f64::from(codes) * rng.random::<f64>().powi(3)) as u32;
                (
                    format!("{prefix}{code:03}"),
                    effect * f64::from(code * code + codes).sin(),
                )
            }
        }
    }
}
