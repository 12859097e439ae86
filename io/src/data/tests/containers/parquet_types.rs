//! Every Parquet type, in every role, gives what the same table's CSV gives.
//!
//! Each value starts as its text and is turned into what Parquet stores, which is the opposite of
//! the reader's way.

use std::sync::Arc;

use ::parquet::column::writer::ColumnWriter;
use ::parquet::data_type::{ByteArray, Int96};
use ::parquet::file::properties::{WriterProperties, WriterVersion};
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;
use jiff::civil::{Date, DateTime, date};
use num_bigint::BigInt;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::data::DecimalMark;

#[derive(Clone)]
enum Raw {
    Null,
    Bool(bool),
    Int(i64),
    Int96(Int96),
    Real(f64),
    Bytes(Vec<u8>),
}

/// A value as CSV has it, and as Parquet does.
type Pair = (String, Raw);
/// A column's declaration, and what draws a value for it.
type Kind = (String, Box<dyn Fn(&mut StdRng) -> Pair>);

fn kind(declaration: &str, draw: impl Fn(&mut StdRng) -> Pair + 'static) -> Kind {
    (declaration.into(), Box::new(draw))
}

fn integers(declaration: &str, least: i128, most: i128) -> Kind {
    kind(declaration, move |rng| {
        let value = rng.random_range(least..=most) >> (8 * rng.random_range(0..3));
        (value.to_string(), Raw::Int(value as i64))
    })
}

fn digits(rng: &mut StdRng, count: usize) -> String {
    (0..count).map(|_| rng.random_range('0'..='9')).collect()
}

/// At most `significant` digits, which the type must be able to hold.
fn floats(declaration: &str, significant: usize) -> Kind {
    kind(declaration, move |rng| {
        let sign = if rng.random() { "-" } else { "" };
        let whole = rng.random_range(0..100);
        let fraction = digits(rng, significant - 3);
        let text = format!("{sign}{whole}.{fraction}{}", rng.random_range(1..10));
        let value = text.parse().unwrap();
        (text, Raw::Real(value))
    })
}

/// Stored in `width` bytes, or as an integer if that is 0.
fn decimals(physical: &str, width: usize, precision: usize, scale: usize, is_whole: bool) -> Kind {
    let declaration = format!("{physical} x (DECIMAL({precision},{scale}))");
    kind(&declaration, move |rng| {
        let sign = if rng.random() { "-" } else { "" };
        let length = rng.random_range(0..precision - scale);
        let whole = format!("{sign}{}{}", rng.random_range(1..10), digits(rng, length));
        let (text, fraction) = if is_whole {
            (whole.clone(), "0".repeat(scale))
        } else {
            let whole = if rng.random() { &whole } else { "0" };
            let fraction = digits(rng, scale);
            (format!("{whole}.{fraction}"), fraction)
        };
        let unscaled = if is_whole {
            whole + &fraction
        } else {
            text.replace('.', "")
        };
        if width == 0 {
            return (text, Raw::Int(unscaled.parse().unwrap()));
        }
        let bytes = unscaled.parse::<BigInt>().unwrap().to_signed_bytes_be();
        let filler = if bytes[0] >= 0x80 { 0xff } else { 0 };
        let padding = vec![filler; width - bytes.len()];
        (text, Raw::Bytes([padding, bytes].concat()))
    })
}

/// A moment with so many `places` of a second, or a midnight, and its nanoseconds since 1970.
fn moment(rng: &mut StdRng, years: [i16; 2], places: Option<usize>) -> (String, i128) {
    let year = rng.random_range(years[0]..=years[1]);
    let mut text = date(year, rng.random_range(1..=12), rng.random_range(1..=28)).to_string();
    if let Some(places) = places {
        text = format!("{text} {}", clock(rng, places));
    }
    let epoch = DateTime::from(Date::constant(1970, 1, 1));
    let nanos = text
        .parse::<DateTime>()
        .unwrap()
        .duration_since(epoch)
        .as_nanos();
    (text, nanos)
}

fn clock(rng: &mut StdRng, places: usize) -> String {
    let [hour, minute, second] = [24, 60, 60].map(|end| rng.random_range(0..end));
    let text = format!("{hour:02}:{minute:02}:{second:02}");
    match places {
        0 => text,
        _ => format!(
            "{text}.{}{}",
            digits(rng, places - 1),
            rng.random_range(1..10)
        ),
    }
}

const DAY_NANOS: i128 = 86_400_000_000_000;

fn times_and_timestamps() -> Vec<Kind> {
    let mut kinds = Vec::new();
    for (unit, tick, finest) in [
        ("MILLIS", 1_000_000, 3),
        ("MICROS", 1_000, 6),
        ("NANOS", 1, 9),
    ] {
        let years = if unit == "NANOS" {
            [1700, 2200]
        } else {
            [1, 9999]
        };
        for (is_utc, places) in [
            (false, None),
            (false, Some(0)),
            (false, Some(finest)),
            (true, Some(finest)),
        ] {
            kinds.push(kind(
                &format!("INT64 x (TIMESTAMP({unit},{is_utc}))"),
                move |rng| {
                    let (text, nanos) = moment(rng, years, places);
                    let offset = if is_utc { "+00:00" } else { "" };
                    (text + offset, Raw::Int((nanos / tick) as i64))
                },
            ));
        }
        let (physical, places) = if unit == "MILLIS" {
            ("INT32", 0)
        } else {
            ("INT64", finest)
        };
        kinds.push(kind(
            &format!("{physical} x (TIME({unit},false))"),
            move |rng| {
                let text = clock(rng, places);
                let time: jiff::civil::Time = text.parse().unwrap();
                let nanos = time
                    .duration_since(jiff::civil::Time::midnight())
                    .as_nanos();
                (text, Raw::Int((nanos / tick) as i64))
            },
        ));
    }
    kinds.push(kind("INT64 x (TIMESTAMP_MICROS)", |rng| {
        let (text, nanos) = moment(rng, [1, 9999], Some(3));
        (text, Raw::Int((nanos / 1000) as i64))
    }));
    kinds.push(kind("INT32 x (DATE)", |rng| {
        let (text, nanos) = moment(rng, [1, 9999], None);
        (text, Raw::Int((nanos / DAY_NANOS) as i64))
    }));
    kinds.push(kind("INT96 x", |rng| {
        let (text, nanos) = moment(rng, [1, 9999], Some(6));
        let of_day = nanos.rem_euclid(DAY_NANOS);
        let julian_day = nanos.div_euclid(DAY_NANOS) + 2_440_588;
        let mut stamp = Int96::new();
        stamp.set_data(of_day as u32, (of_day >> 32) as u32, julian_day as u32);
        (text, Raw::Int96(stamp))
    }));
    kinds
}

fn word(rng: &mut StdRng) -> Pair {
    let start = ["a", " é", "b,\"", "c\r\nd", "00", "1.", "2024-01-"][rng.random_range(0..7)];
    let text = format!("{start}{} ", digits(rng, 2));
    (text.clone(), Raw::Bytes(text.into()))
}

/// Bytes whose hexadecimal digits come in groups of these lengths.
fn opaque(declaration: &str, groups: &'static [usize]) -> Kind {
    kind(declaration, move |rng| {
        let group = |&length: &usize| format!("f{}", digits(rng, length - 1));
        let groups: Vec<_> = groups.iter().map(group).collect();
        (
            groups.join("-"),
            Raw::Bytes(hex::decode(groups.concat()).unwrap()),
        )
    })
}

fn kinds() -> Vec<Kind> {
    let mut kinds = vec![
        kind("BOOLEAN x", |rng| {
            let value: bool = rng.random();
            (value.to_string(), Raw::Bool(value))
        }),
        kind("INT32 x (UNKNOWN)", |_| (String::new(), Raw::Null)),
        integers("INT32 x", i32::MIN.into(), i32::MAX.into()),
        integers("INT64 x", i64::MIN.into(), i64::MAX.into()),
        floats("FLOAT x", 6),
        floats("DOUBLE x", 15),
        kind("FIXED_LEN_BYTE_ARRAY(2) x (FLOAT16)", |rng| {
            let text = format!("{}.25", rng.random_range(-200..200));
            let value = half::f16::from_f32(text.parse().unwrap());
            (text, Raw::Bytes(value.to_le_bytes().into()))
        }),
        kind("BYTE_ARRAY x (STRING)", word),
        kind("BYTE_ARRAY x (ENUM)", word),
        kind("BYTE_ARRAY x (JSON)", word),
        kind("BYTE_ARRAY x", word),
        opaque("BYTE_ARRAY x", &[8]),
        opaque("FIXED_LEN_BYTE_ARRAY(20) x", &[40]),
        opaque("FIXED_LEN_BYTE_ARRAY(16) x (UUID)", &[8, 4, 4, 4, 12]),
        decimals("INT64", 0, 18, 0, true),
    ];
    for bits in [8, 16, 32, 64] {
        let physical = if bits == 64 { "INT64" } else { "INT32" };
        let declare = |is_signed| format!("{physical} x (INTEGER({bits},{is_signed}))");
        let half = 1 << (bits - 1);
        kinds.push(integers(&declare(true), -half, half - 1));
        kinds.push(integers(&declare(false), 0, 2 * half - 1));
    }
    for is_whole in [false, true] {
        kinds.extend([
            decimals("INT32", 0, 6, 3, is_whole),
            decimals("INT64", 0, 18, 2, is_whole),
            decimals("BYTE_ARRAY", 9, 20, 4, is_whole),
            decimals("FIXED_LEN_BYTE_ARRAY(16)", 16, 38, 10, is_whole),
            decimals("FIXED_LEN_BYTE_ARRAY(32)", 32, 76, 48, is_whole),
        ]);
    }
    kinds.extend(times_and_timestamps());
    kinds
}

fn write_values(writer: &mut ColumnWriter<'_>, values: &[Raw]) {
    let levels: Vec<_> = values
        .iter()
        .map(|value| i16::from(!matches!(value, Raw::Null)))
        .collect();
    macro_rules! write_all {
        ($writer:ident, $pattern:pat => $stored:expr) => {{
            let mut stored = Vec::new();
            for value in values.iter().cloned() {
                if let $pattern = value {
                    stored.push($stored);
                }
            }
            $writer.write_batch(&stored, Some(&levels), None).unwrap();
        }};
    }
    match writer {
        ColumnWriter::BoolColumnWriter(to) => write_all!(to, Raw::Bool(x) => x),
        ColumnWriter::Int32ColumnWriter(to) => write_all!(to, Raw::Int(x) => x as i32),
        ColumnWriter::Int64ColumnWriter(to) => write_all!(to, Raw::Int(x) => x),
        ColumnWriter::Int96ColumnWriter(to) => write_all!(to, Raw::Int96(x) => x),
        ColumnWriter::FloatColumnWriter(to) => write_all!(to, Raw::Real(x) => x as f32),
        ColumnWriter::DoubleColumnWriter(to) => write_all!(to, Raw::Real(x) => x),
        ColumnWriter::ByteArrayColumnWriter(to) => write_all!(to, Raw::Bytes(x) => x.into()),
        ColumnWriter::FixedLenByteArrayColumnWriter(to) => {
            write_all!(to, Raw::Bytes(x) => ByteArray::from(x).into());
        }
    }
}

/// A file of these columns, in groups of `group_rows`. A plain one has no dictionaries.
fn parquet_of(columns: &[(&str, Vec<Raw>)], group_rows: usize, is_plain: bool) -> Vec<u8> {
    let fields = columns
        .iter()
        .map(|(declaration, _)| format!("OPTIONAL {declaration};"));
    let schema = parse_message_type(&format!("message m {{ {} }}", fields.collect::<String>()));
    let version = if is_plain {
        WriterVersion::PARQUET_2_0
    } else {
        WriterVersion::PARQUET_1_0
    };
    let properties = WriterProperties::builder()
        .set_writer_version(version)
        .set_dictionary_enabled(!is_plain)
        .build();
    let mut file =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema.unwrap()), Arc::new(properties))
            .unwrap();
    for index in 0..columns[0].1.len().div_ceil(group_rows) {
        let mut group = file.next_row_group().unwrap();
        for (_, values) in columns {
            let mut column = group.next_column().unwrap().unwrap();
            write_values(
                column.untyped(),
                values.chunks(group_rows).nth(index).unwrap(),
            );
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

fn small(columns: &[(&str, Vec<Raw>)]) -> Vec<u8> {
    parquet_of(columns, 100, false)
}

/// A column `x` beside a column of row numbers, as Parquet and as CSV.
fn both(declaration: &str, pairs: &[Pair], is_plain: bool) -> [Vec<u8>; 2] {
    let numbers = (0..pairs.len() as i64).map(Raw::Int).collect();
    let values = pairs.iter().map(|(_, raw)| raw.clone()).collect();
    let parquet = parquet_of(&[("INT32 n", numbers), (declaration, values)], 5, is_plain);
    let mut csv = String::from("n,x\n");
    for (number, (text, _)) in pairs.iter().enumerate() {
        csv += &format!("{number},\"{}\"\n", text.replace('"', "\"\""));
    }
    [parquet, csv.into()]
}

#[test]
fn every_type_in_every_role_gives_what_csv_gives() {
    let mut rng = StdRng::seed_from_u64(1);
    let plain = EncodeOptions::default();
    for (declaration, draw) in kinds() {
        for round in 0..4 {
            // Whether the files are read. Both may be refused, as booleans are for ids.
            let compare = |pairs: &[Pair], options: ReadOptions, encode: &EncodeOptions| {
                let files = both(&declaration, pairs, round % 2 == 0);
                let [parquet, csv] = files.map(|file| given(&file, &options, encode));
                assert_eq!(parquet, csv, "{declaration}, {options:?}");
                csv.is_some()
            };
            let mut pairs: Vec<_> = (0..12).map(|_| draw(&mut rng)).collect();
            let first = pairs[0].0.clone();
            let has_values = !first.is_empty();

            let as_id = ReadOptions {
                duplicates: crate::data::Duplicates::First,
                ..keyed("x", "")
            };
            assert_eq!(compare(&pairs, as_id, &plain), has_values, "{declaration}");
            let as_label = ReadOptions {
                positive: Some(first.clone()),
                ..keyed("n", "x")
            };
            compare(&[&pairs[..2], &pairs[..2]].concat(), as_label, &plain);
            let as_time = ReadOptions {
                time: Some("x".into()),
                ..keyed("", "")
            };
            compare(&pairs, as_time, &plain);

            pairs[7] = (String::new(), Raw::Null);
            for missing in [Vec::new(), vec![first]] {
                let options = ReadOptions {
                    missing,
                    ..keyed("", "")
                };
                compare(&pairs, options.clone(), &plain);
                assert!(
                    compare(&pairs, options, &as_categories(&["x"])),
                    "{declaration}"
                );
            }
        }
    }
}

#[test]
fn rows_stay_together_across_batches_and_groups() {
    let numbers = 0..40_000;
    let thirds = |n| if n % 3 == 0 { Raw::Null } else { Raw::Int(n) };
    let columns = [
        ("INT64 id", numbers.clone().map(Raw::Int).collect()),
        ("INT32 x", numbers.clone().map(thirds).collect()),
    ];
    let line = |n| {
        if n % 3 == 0 {
            format!("{n},\n")
        } else {
            format!("{n},{n}\n")
        }
    };
    let csv = format!("id,x\n{}", numbers.map(line).collect::<String>());
    let parquet = read(parquet_of(&columns, 1 << 15, false), &keyed("id", "")).unwrap();
    assert_eq!(outcome(&parquet), outcome(&table(&csv)));
}

#[test]
fn floating_point_ids_are_whole_or_refused() {
    for (declaration, limit) in [("DOUBLE x", 1u64 << 53), ("FLOAT x", 1 << 24)] {
        let file = |id: u64| small(&[(declaration, vec![Raw::Real(17.0), Raw::Real(id as f64)])]);
        assert_eq!(
            ids(&file(limit - 1), "x"),
            ["17".into(), (limit - 1).to_string()]
        );
        assert_says(
            &refusal(file(limit + 1), &keyed("x", "")),
            &["row 2", "digits"],
        );
        assert!(read(file(limit + 1), &keyed("", "")).is_ok());
    }
}

#[test]
fn a_date_out_of_range_is_refused_until_it_is_declared_a_gap() {
    // As DuckDB spells these days.
    for (days, text) in [(2_932_897, "10000-01-01"), (-719_529, "0002-12-31 (BC)")] {
        let file = small(&[("INT32 x (DATE)", [0, 1, 2, days].map(Raw::Int).into())]);
        assert_says(&refusal(&file, &keyed("", "")), &["row 4", text]);
        let options = ReadOptions {
            missing: names(&[text]),
            ..keyed("", "")
        };
        assert_eq!(
            range(&read(file, &options).unwrap(), "x"),
            ["1970-01-01", "1970-01-03"]
        );
    }
}

#[test]
fn a_decimal_keeps_its_value_beside_decimal_commas() {
    let rates = (
        "INT32 x (DECIMAL(6,3))",
        vec![Raw::Int(1234), Raw::Int(2500)],
    );
    let words = ["1,5", "2,25"].map(|text| Raw::Bytes(text.into()));
    let file = small(&[rates.clone(), ("BYTE_ARRAY w (STRING)", words.into())]);
    for decimal in [None, Some(DecimalMark::Comma)] {
        let table = read_with_mark(&file, decimal);
        assert_eq!(range(&table, "x"), ["1.234", "2.5"]);
        assert_eq!(range(&table, "w"), ["1.5", "2.25"]);
    }
    let alone = read(small(&[rates]), &keyed("", "")).unwrap();
    assert_eq!(profile(&alone).warnings, [""; 0]);
}

#[test]
fn columns_may_repeat_a_name() {
    let file = small(&[
        ("INT32 x", vec![Raw::Int(1), Raw::Int(2)]),
        ("DOUBLE x", vec![Raw::Real(0.5), Raw::Real(7.0)]),
    ]);
    let [parquet, csv] =
        [&file[..], b"x,x\n1,0.5\n2,7\n"].map(|file| read(file, &keyed("", "")).unwrap());
    assert_eq!(outcome(&parquet), outcome(&csv));
    assert_eq!(parquet.warnings(), csv.warnings());
}

#[test]
fn bytes_are_spelt_alike_throughout_their_column() {
    let hashes = [b"\xff\x01", b"ab", b"\x00\x07"].map(|bytes| Raw::Bytes(bytes.into()));
    assert_eq!(
        ids(&small(&[("BYTE_ARRAY x", hashes.to_vec())]), "x"),
        ["ff01", "6162", "0007"]
    );
    let declared = small(&[("BYTE_ARRAY x (STRING)", hashes.into())]);
    assert_says(&refusal(declared, &keyed("", "")), &["row 1", "UTF-8"]);
}
