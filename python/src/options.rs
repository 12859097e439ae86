//! The library's options, from the keywords that have their flags' names.
//!
//! Python has already turned each reference to a column into its name, and each value of a column
//! into text. Ranges are left to the library.

use std::path::PathBuf;
use std::time::Duration;

use caesar_dataflow::{
    Binning, BinsFile, Choices, Clip, DateOrder, DecimalMark, Duplicates, EncodeOptions, Format,
    IdFolding, KeyBits, Limits, PointScale, Polynomial, Protocol, ReadOptions, Scheme,
};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::keywords::Keywords;

const DUPLICATES: &[(&str, Duplicates)] = &[
    ("refuse", Duplicates::Refuse),
    ("first", Duplicates::First),
    ("last", Duplicates::Last),
    ("keep", Duplicates::Keep),
];
const FORMATS: &[(&str, Format)] = &[
    ("csv", Format::Delimited),
    ("libsvm", Format::Sparse),
    ("tags", Format::Tags),
    ("parquet", Format::Parquet),
    ("excel", Format::Excel),
];
const DECIMAL_MARKS: &[(&str, DecimalMark)] =
    &[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
const DATE_ORDERS: &[(&str, DateOrder)] =
    &[("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst)];
const SCHEMES: &[(&str, Scheme)] = &[
    ("ou", Scheme::OkamotoUchiyama),
    ("paillier", Scheme::Paillier),
];
const KEY_BITS: &[(&str, KeyBits)] = &[("2048", KeyBits::Bits2048), ("3072", KeyBits::Bits3072)];
const BINNINGS: &[(&str, Binning)] = &[
    ("quantile", Binning::Quantile),
    ("round", Binning::Round),
    ("monotone", Binning::Monotone),
];
const CLASS_WEIGHTS: &[(&str, bool)] = &[("none", false), ("balanced", true)];

pub(crate) fn reading(given: &Keywords) -> PyResult<ReadOptions> {
    let mut options = ReadOptions::default();
    options.id = given.or_default("ids")?;
    options.default_id = given.or_default("default_ids")?;
    options.label = given.get("y")?;
    options.weight = given.get("sample_weight")?;
    options.time = given.get("time")?;
    let mut positive = given.or_default::<Vec<String>>("positive")?.into_iter();
    options.positive = positive.next();
    options.also_positive = positive.collect();
    options.negative = given.or_default("negative")?;
    options.keep_unlabelled = given.or_default("keep_unlabelled")?;
    options.skip_incomplete = given.or_default("skip_incomplete")?;
    options.fold_ids = given
        .parse("fold_ids", r#""case", "zeros" or both in a list"#, folding)?
        .unwrap_or_default();
    options.duplicates = given.choice("duplicates", DUPLICATES)?.unwrap_or_default();
    options.missing = given.or_default("missing")?;
    options.missing_in = given.or_default("missing_in")?;
    options.decimal = given.choice("decimal", DECIMAL_MARKS)?;
    options.date_order = given.choice("date_order", DATE_ORDERS)?;
    options.format = given.choice("format", FORMATS)?;
    options.sheet = given.get("sheet")?;
    options.backslash = given.get("backslash")?;
    options.separator = given.parse("separator", "one ASCII character", separator)?;
    options.header = given.get("header")?;
    options.skip_rows = given.get("skip_rows")?;
    options.encoding = given.get("encoding")?;
    Ok(options)
}

fn folding(kinds: &Bound<'_, PyAny>) -> Option<IdFolding> {
    let mut folding = IdFolding::default();
    for kind in kinds.extract::<Vec<String>>().ok()? {
        match kind.as_str() {
            "case" => folding.case = true,
            "zeros" => folding.zeros = true,
            _ => return None,
        }
    }
    Some(folding)
}

fn separator(character: &Bound<'_, PyAny>) -> Option<u8> {
    let character: char = character.extract().ok()?;
    character.is_ascii().then_some(character as u8)
}

pub(crate) fn encoding(given: &Keywords) -> PyResult<EncodeOptions> {
    let mut options = EncodeOptions::default();
    options.categorical = given.or_default("categorical")?;
    options.numeric = given.or_default("numeric")?;
    options.ignore = given.or_default("ignore")?;
    for (column, low, high) in given.or_default::<Vec<(String, _, _)>>("clip")? {
        let mut clip = Clip::new(column);
        clip.low = low;
        clip.high = high;
        options.clip.push(clip);
    }
    options.min_count = given.or_default("min_count")?;
    options.bins = given.get("bins")?;
    options.binning = given.choice("binning", BINNINGS)?;
    options.min_bin_percent = given.get("min_bin_percent")?;
    options.special = given.or_default("special")?;
    if let Some(path) = given.get::<PathBuf>("bins_file")? {
        options.bins_file = BinsFile::read(&path).map_err(exception)?;
    } else if let Some(text) = given.get::<String>("chosen_bins")? {
        options.bins_file = BinsFile::parse("`bins_file`", text.as_bytes()).map_err(exception)?;
    }
    options.hashed = given.or_default("hash")?;
    options.hashing = given.get("hash_buckets")?;
    Ok(options)
}

pub(crate) fn choices(given: &Keywords) -> PyResult<Choices> {
    let mut protocols = vec![("auto", None)];
    protocols.extend(
        Protocol::ALL
            .iter()
            .map(|&named| (named.name(), Some(named))),
    );
    let polynomials = r#""minimax", "taylor", "linear" or three numbers"#;

    let mut choices = Choices::default();
    choices.protocol = given.choice("protocol", &protocols)?.flatten();
    choices.scheme = given.choice("scheme", SCHEMES)?;
    choices.key_bits = given.choice("key_bits", KEY_BITS)?;
    choices.sigmoid = given.parse("sigmoid", polynomials, polynomial)?;
    choices.epochs = given.get("epochs")?;
    choices.batch_size = given.get("batch_size")?;
    choices.learning_rate = given.get("learning_rate")?;
    choices.l2 = given.get("l2")?;
    choices.seed = given.get("seed")?;
    choices.holdout = given.get("holdout")?;
    choices.patience = given.get("early_stopping")?;
    choices.balanced = given.choice("class_weight", CLASS_WEIGHTS)?;
    // A party that leaves these off has made no choice, which is not a choice of plain weights.
    choices.sealed = given.get("sealed")?.filter(|&is_on| is_on);
    choices.seal_partner = given.get("seal_partner")?.filter(|&is_on| is_on);
    Ok(choices)
}

fn polynomial(given: &Bound<'_, PyAny>) -> Option<Polynomial> {
    match given.extract::<&str>() {
        Ok("minimax") => Some(Polynomial::MINIMAX),
        Ok("taylor") => Some(Polynomial::TAYLOR),
        Ok("linear") => Some(Polynomial::LINEAR),
        _ => given.extract().ok().map(Polynomial),
    }
}

/// The `scale` with those parts replaced that are given, or `None` if none is.
pub(crate) fn scale(given: &Keywords, mut scale: PointScale) -> PyResult<Option<PointScale>> {
    let mut is_given = false;
    for (name, part) in [
        ("base_score", &mut scale.base_score),
        ("base_odds", &mut scale.base_odds),
        ("pdo", &mut scale.pdo),
    ] {
        if let Some(value) = given.get(name)? {
            *part = value;
            is_given = true;
        }
    }
    Ok(is_given.then_some(scale))
}

pub(crate) fn limits(given: &Keywords) -> PyResult<Limits> {
    let mut limits = Limits::default();
    limits.max_scored_rows = given.get("max_scored_rows")?;
    limits.max_scorings = given.get("max_scorings")?;
    limits.budget_period = given.time("budget_period", Duration::ZERO)?;
    limits.min_shared_rows = given.get("min_shared_rows")?;
    limits.max_rows_per_id = given.get("max_rows_per_id")?;
    limits.score_step = given.get("score_step")?;
    limits.max_peer_columns = given.get("max_peer_columns")?;
    limits.protect_labels = given.or_default("protect_labels")?;
    limits.share_drift = given.or_default("share_drift")?;
    Ok(limits)
}
