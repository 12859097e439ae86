//! The body of a request for scores: `{"rows": [{"id": "C17", "income": 1200.5}]}`.
//!
//! A general JSON value would lose what matters here: it keeps only the last of two equal keys, and
//! rounds a long integer, which may be an id. So each level is split into its members' own text,
//! and only then read.

use std::fmt;

use caesar_dataflow::Field;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::reply::{Problem, ProblemKind};

/// Up to here, every integer is an `f64`.
const LARGEST_EXACT_INTEGER: u64 = 1 << f64::MANTISSA_DIGITS;

const SHAPE: &str = r#"the body must be {"rows": [...]}, with no other key"#;

/// A row's values by column. The library refuses a column that comes twice.
pub(super) type Row = Vec<(String, Field)>;

pub(super) fn parse(body: &[u8], max_rows: usize) -> Result<Vec<Row>, Problem> {
    let document: &RawValue = serde_json::from_slice(body).map_err(|mistake| {
        let message = format!("the body is not JSON: {mistake}");
        Problem::new(ProblemKind::BadRequest, message)
    })?;
    let Some(rows) = list_of_rows(document) else {
        return Err(Problem::new(ProblemKind::BadRequest, SHAPE));
    };
    if rows.len() > max_rows {
        let message = format!(
            "the request has {} rows; send at most {max_rows} at a time",
            rows.len()
        );
        return Err(Problem::new(ProblemKind::TooLarge, message));
    }
    let numbered = rows.into_iter().enumerate();
    numbered.map(|(index, row)| parse_row(index, row)).collect()
}

fn list_of_rows(document: &RawValue) -> Option<Vec<&RawValue>> {
    let Members(members) = serde_json::from_str(document.get()).ok()?;
    match &members[..] {
        [(key, rows)] if key == "rows" => serde_json::from_str(rows.get()).ok(),
        _ => None,
    }
}

fn parse_row(index: usize, row: &RawValue) -> Result<Row, Problem> {
    let Ok(Members(members)) = serde_json::from_str(row.get()) else {
        let problem = "a row must be an object, with the columns' names as its keys";
        return Err(Problem::in_row(index, None, problem));
    };
    let mut fields = Vec::with_capacity(members.len());
    for (column, value) in members {
        match parse_field(value.get()) {
            Ok(field) => fields.push((column, field)),
            Err(problem) => return Err(Problem::in_row(index, Some(column), problem)),
        }
    }
    Ok(fields)
}

/// `json` is one well-formed value, so its first character tells its type.
fn parse_field(json: &str) -> Result<Field, &'static str> {
    match json.chars().next() {
        Some('n') => Ok(Field::Missing),
        Some('t' | 'f') => Ok(Field::Text(json.to_owned())),
        Some('"') => match serde_json::from_str(json) {
            Ok(text) => Ok(Field::Text(text)),
            Err(_) => Err("the text is not valid Unicode"),
        },
        Some('[' | '{') => Err("a value must be a number, text, true, false or null"),
        _ => parse_number(json),
    }
}

fn parse_number(json: &str) -> Result<Field, &'static str> {
    let digits = json.trim_start_matches('-');
    let is_integer = digits.bytes().all(|byte| byte.is_ascii_digit());
    let is_short = matches!(digits.parse(), Ok(0..=LARGEST_EXACT_INTEGER));
    if is_integer && !is_short {
        return Ok(Field::Text(json.to_owned()));
    }
    match json.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(Field::Number(number)),
        _ => Err("the number is too large"),
    }
}

/// The members of an object in their order, with any repeats, and with their values unread.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(MembersVisitor)
    }
}

struct MembersVisitor;

impl<'a> Visitor<'a> for MembersVisitor {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let mut members = Vec::new();
        while let Some(member) = map.next_entry()? {
            members.push(member);
        }
        Ok(Members(members))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn field(json: &str) -> Field {
        let body = format!(r#" {{ "rows" : [ {{ "x" : {json} }} ] }} "#);
        let mut rows = parse(body.as_bytes(), 1).unwrap();
        let (_, field) = rows[0].remove(0);
        field
    }

    #[test]
    fn what_a_float_cannot_hold_stays_text() {
        for json in ["true", "-9007199254740993", "123456789012345678901234567"] {
            assert!(matches!(field(json), Field::Text(text) if text == json));
        }
        assert!(matches!(field("9007199254740992"), Field::Number(x) if x == 2f64.powi(53)));
        assert!(matches!(field(r#""\u00e9""#), Field::Text(text) if text == "é"));
        assert!(matches!(field("null"), Field::Missing));
    }

    #[test]
    fn deep_nesting_is_refused_without_recursion() {
        let nested = "[".repeat(200_000) + &"]".repeat(200_000);
        let body = format!(r#"{{"rows": [{{"x": {nested}}}]}}"#);
        let problem = parse(body.as_bytes(), 1).err().unwrap();
        assert_eq!(problem.code(), "bad_row");
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn every_float_is_read_to_its_last_bit(bits: u64) {
            let number = f64::from_bits(bits);
            prop_assume!(number.is_finite());
            let read = field(&format!("{number:e}"));
            prop_assert!(matches!(read, Field::Number(read) if read.to_bits() == bits));
        }
    }
}
