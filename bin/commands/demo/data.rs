//! Invented customers of a shop and a bank. Their categories make the data sparse, and both
//! parties' columns matter.

use std::ops::Range;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::local::PerParty;

const TRAINING: Range<u32> = 0..9_000;
const TEST: Range<u32> = 9_000..12_000;
/// One customer in this many is unknown to the shop, and another to the bank.
const STRANGERS: u32 = 20;
/// The log odds of default before any attribute has had its effect.
const BASE_LOG_ODDS: f64 = -3.3;

/// A column, and what it adds to a customer's log odds of default.
enum Attribute {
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

/// Some of a customer's cells as CSV, and what they add to the log odds of default.
struct Drawn {
    text: String,
    effect: f64,
}

const SHOP: [Attribute; 7] = [
    Attribute::Amount {
        name: "monthly_spend",
        typical: 240.0,
        effect: 0.5,
    },
    Attribute::Amount {
        name: "days_as_customer",
        typical: 600.0,
        effect: -0.7,
    },
    Attribute::Events {
        name: "chargebacks",
        chance: 0.15,
        effect: 1.3,
    },
    Attribute::Events {
        name: "returns",
        chance: 0.45,
        effect: 0.15,
    },
    Attribute::Code {
        name: "top_seller",
        prefix: 'S',
        codes: 400,
        effect: 0.9,
    },
    Attribute::Code {
        name: "device",
        prefix: 'D',
        codes: 60,
        effect: 1.0,
    },
    Attribute::Code {
        name: "top_category",
        prefix: 'C',
        codes: 25,
        effect: 0.8,
    },
];
const BANK: [Attribute; 6] = [
    Attribute::Amount {
        name: "income",
        typical: 38_000.0,
        effect: -0.8,
    },
    Attribute::Amount {
        name: "debt",
        typical: 9_000.0,
        effect: 0.7,
    },
    Attribute::Events {
        name: "late_payments",
        chance: 0.3,
        effect: 0.8,
    },
    Attribute::Code {
        name: "branch",
        prefix: 'B',
        codes: 150,
        effect: 0.4,
    },
    Attribute::Code {
        name: "occupation",
        prefix: 'O',
        codes: 40,
        effect: 0.9,
    },
    Attribute::Code {
        name: "product",
        prefix: 'P',
        codes: 8,
        effect: 0.5,
    },
];

/// Each party's training and test files, by name. They are the same every time.
pub(super) fn files() -> [(&'static str, String); 4] {
    let mut rng = StdRng::seed_from_u64(1);
    let training = customers(TRAINING, &mut rng);
    let test = customers(TEST, &mut rng);
    [
        ("shop.csv", training.a),
        ("bank.csv", training.b),
        ("shop-test.csv", test.a),
        ("bank-test.csv", test.b),
    ]
}

/// The shop's file and the bank's, each in an order of its own.
fn customers(numbers: Range<u32>, rng: &mut StdRng) -> PerParty<String> {
    let mut shop = Vec::new();
    let mut bank = Vec::new();
    for number in numbers {
        let purchases = draw_all(&SHOP, rng);
        let accounts = draw_all(&BANK, rng);
        let log_odds = BASE_LOG_ODDS + purchases.effect + accounts.effect;
        let label = u8::from(rng.random_bool(1.0 / (1.0 + (-log_odds).exp())));
        if number % STRANGERS != 0 {
            shop.push(format!("K{number:05},{}\n", purchases.text));
        }
        if number % STRANGERS != 1 {
            bank.push(format!("K{number:05},{label},{}\n", accounts.text));
        }
    }
    shop.shuffle(rng);
    bank.shuffle(rng);
    PerParty {
        a: format!("customer,{}\n{}", header(&SHOP), shop.concat()),
        b: format!("customer,default,{}\n{}", header(&BANK), bank.concat()),
    }
}

fn header(attributes: &[Attribute]) -> String {
    let names: Vec<_> = attributes.iter().map(Attribute::name).collect();
    names.join(",")
}

fn draw_all(attributes: &[Attribute], rng: &mut StdRng) -> Drawn {
    let mut cells = Vec::new();
    let mut effect = 0.0;
    for attribute in attributes {
        let drawn = attribute.draw(rng);
        cells.push(drawn.text);
        effect += drawn.effect;
    }
    let text = cells.join(",");
    Drawn { text, effect }
}

impl Attribute {
    fn name(&self) -> &'static str {
        match self {
            Self::Amount { name, .. } | Self::Events { name, .. } | Self::Code { name, .. } => name,
        }
    }

    fn draw(&self, rng: &mut StdRng) -> Drawn {
        match *self {
            Self::Amount {
                typical, effect, ..
            } => {
                // A sum of three uniform numbers is close enough to a normal one.
                let doublings: f64 = (0..3).map(|_| rng.random_range(-0.8..0.8)).sum();
                Drawn {
                    text: format!("{:.0}", typical * doublings.exp2()),
                    effect: effect * doublings,
                }
            }
            Self::Events { chance, effect, .. } => {
                let events = (0..9).take_while(|_| rng.random_bool(chance)).count();
                Drawn {
                    text: events.to_string(),
                    effect: effect * events as f64,
                }
            }
            Self::Code {
                prefix,
                codes,
                effect,
                ..
            } => {
                // Cubing makes the low codes common, and the sine gives each code an arbitrary but
                // fixed effect.
                let code = 1 + (f64::from(codes) * rng.random::<f64>().powi(3)) as u32;
                Drawn {
                    text: format!("{prefix}{code:03}"),
                    effect: effect * f64::from(code * code + codes).sin(),
                }
            }
        }
    }
}
