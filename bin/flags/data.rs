//! The flags that say which file to read, how to read it, and how to encode its columns.

use std::path::{Path, PathBuf};

use caesar_dataflow::{
    Binning, BinsFile, Clip, DateOrder, DecimalMark, Duplicates, EncodeOptions, Event, Format,
    MAX_BINS, MAX_COLUMNS, Phase, ReadOptions, Table,
};
use clap::{Args, value_parser};

use super::choice;
use crate::console::Console;
use crate::failure::Failure;
use crate::wording;

const DETECTED: &str = "File format (detected unless given)";

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Data")]
pub(crate) struct ReadFlags {
    /// This party's rows: CSV, TSV, LIBSVM, Parquet or Excel, perhaps gzipped, or a folder of
    /// parts; `-` is standard input
    #[arg(long, value_name = "FILE")]
    pub(crate) data: PathBuf,

    #[command(flatten)]
    ids: IdFlags,

    /// The column to predict, by name or position; the party that has it is B
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,

    /// The label's positive value, unless it is 1, true or yes; repeat it for several
    #[arg(
        long,
        value_name = "VALUE",
        requires = "label",
        allow_negative_numbers = true
    )]
    positive: Vec<String>,

    /// The label's negative value; repeat it for several. Rows with a label of neither class are
    /// then left out
    #[arg(
        long,
        value_name = "VALUE",
        requires = "label",
        allow_negative_numbers = true
    )]
    negative: Vec<String>,

    /// A column that says how much each row counts in training, as scikit-learn's sample_weight
    #[arg(long, value_name = "COLUMN", requires = "label")]
    weight: Option<String>,

    #[command(flatten)]
    file: FileFlags,
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Data")]
pub(crate) struct IdFlags {
    /// The column that identifies a row, by name or position; several make one key. Without it,
    /// rows match by position
    #[arg(long, value_name = "COLUMN,...", value_parser = columns)]
    id: Vec<Columns>,

    /// Differences between ids to ignore: `case` makes AB7 ab7, and `zeros` makes 007 7; both
    /// parties pass the same
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', value_parser = choice(&[
        ("case", IdDifference::Case), ("zeros", IdDifference::Zeros),
    ]))]
    fold_ids: Vec<IdDifference>,
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Data")]
pub(crate) struct FileFlags {
    /// Leave out rows whose id, label, weight or time is blank, and count them
    #[arg(long)]
    skip_incomplete: bool,

    /// A column of dates or numbers that orders the rows, and is not a feature
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,

    /// What to do with rows that share an id; only the label party can keep them all
    #[arg(long, value_name = "POLICY", default_value = "refuse", value_parser = choice(&[
        ("refuse", Duplicates::Refuse),
        ("first", Duplicates::First),
        ("last", Duplicates::Last),
        ("keep", Duplicates::Keep),
    ]))]
    duplicates: Duplicates,

    /// More values that mean "missing", beside blank, NA, N/A, NULL, NaN and ?
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    missing: Vec<String>,

    /// A value that means "missing" in one column, such as a special code; repeat it for several
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = column_value)]
    missing_in: Vec<(String, String)>,

    /// The format; csv covers any separator, and libsvm covers FATE's spellings
    #[arg(long, help_heading = DETECTED, value_parser = choice(&[
        ("csv", Format::Delimited),
        ("libsvm", Format::Sparse),
        ("tags", Format::Tags),
        ("parquet", Format::Parquet),
        ("excel", Format::Excel),
    ]))]
    format: Option<Format>,

    /// The sheet of a workbook, by name or position
    #[arg(long, value_name = "NAME", help_heading = DETECTED)]
    sheet: Option<String>,

    /// Whether a backslash escapes a quote inside a field, as Spark and MySQL write it
    #[arg(long, help_heading = DETECTED, value_parser = choice(&[("yes", true), ("no", false)]))]
    backslash: Option<bool>,

    /// The character between fields, or `tab` or `space`
    #[arg(long, value_name = "CHARACTER", help_heading = DETECTED, value_parser = separator)]
    separator: Option<u8>,

    /// The decimal mark
    #[arg(long, value_name = "MARK", help_heading = DETECTED, value_parser = choice(&[
        ("point", DecimalMark::Point), ("comma", DecimalMark::Comma),
    ]))]
    decimal: Option<DecimalMark>,

    /// Whether 01/02/2024 has the day or the month first
    #[arg(long, value_name = "ORDER", help_heading = DETECTED, value_parser = choice(&[
        ("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst),
    ]))]
    date_order: Option<DateOrder>,

    /// Whether a line of column names comes before the rows
    #[arg(long, help_heading = DETECTED, value_parser = choice(&[("yes", true), ("no", false)]))]
    header: Option<bool>,

    /// The number of lines above the table
    #[arg(long, value_name = "N", help_heading = DETECTED)]
    skip_rows: Option<usize>,

    /// The character encoding, such as utf-8, windows-1252 or gbk
    #[arg(long, value_name = "NAME", help_heading = DETECTED)]
    encoding: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum IdDifference {
    Case,
    Zeros,
}

impl IdFlags {
    pub(crate) fn apply_to(&self, options: &mut ReadOptions) {
        options.id = self.id.concat();
        options.fold_ids.case = self.fold_ids.contains(&IdDifference::Case);
        options.fold_ids.zeros = self.fold_ids.contains(&IdDifference::Zeros);
    }
}

impl FileFlags {
    pub(crate) fn apply_to(&self, options: &mut ReadOptions) {
        options.skip_incomplete = self.skip_incomplete;
        options.time = self.time.clone();
        options.duplicates = self.duplicates;
        options.missing = self.missing.clone();
        options.missing_in = self.missing_in.clone();
        options.format = self.format;
        options.sheet = self.sheet.clone();
        options.backslash = self.backslash;
        options.separator = self.separator;
        options.decimal = self.decimal;
        options.date_order = self.date_order;
        options.header = self.header;
        options.skip_rows = self.skip_rows;
        options.encoding = self.encoding.clone();
    }
}

impl ReadFlags {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        self.ids.apply_to(&mut options);
        options.label = self.label.clone();
        let mut positive = self.positive.iter().cloned();
        options.positive = positive.next();
        options.also_positive = positive.collect();
        options.negative = self.negative.clone();
        options.weight = self.weight.clone();
        self.file.apply_to(&mut options);
        options
    }

    /// Reads `--data`.
    pub(crate) fn read(&self, console: &Console) -> Result<Table, Failure> {
        read_table(&self.data, &self.options(), console)
    }

    /// Reads the file of `--validate`, if there is one, in the same way as `--data`.
    pub(crate) fn read_validation(
        &self,
        path: Option<&Path>,
        console: &Console,
    ) -> Result<Option<Table>, Failure> {
        match path {
            Some(path) => Ok(Some(read_table(path, &self.options(), console)?)),
            None => Ok(None),
        }
    }
}

/// Reads a file, showing progress and then the table's warnings.
pub(crate) fn read_table(
    path: &Path,
    options: &ReadOptions,
    console: &Console,
) -> Result<Table, Failure> {
    let observer = console.observer();
    // The phase starts with the first report, which brings the file's size.
    let mut has_started = false;
    let mut show_progress = |done, total| {
        if !has_started {
            has_started = true;
            let phase = Phase::Reading;
            observer(Event::Started { phase, total });
        }
        observer(Event::Advanced {
            done,
            sent: 0,
            received: 0,
        });
    };
    let table = Table::read(path, options, &mut show_progress)?;
    observer(Event::Finished(Phase::Reading));
    for warning in table.diagnostics() {
        console.warn(wording::render(warning));
    }
    Ok(table)
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Columns")]
pub(crate) struct EncodeFlags {
    /// Columns whose values are categories, even if they look like numbers
    #[arg(long, value_name = "COLUMN,...", value_parser = columns)]
    categorical: Vec<Columns>,

    /// Columns of numbers or dates in which any other text counts as missing
    #[arg(long, value_name = "COLUMN,...", value_parser = columns)]
    numeric: Vec<Columns>,

    /// Columns to leave out
    #[arg(long, value_name = "COLUMN,...", value_parser = columns)]
    ignore: Vec<Columns>,

    /// Hold a column within LOW..HIGH, either of which may be left out, or else within its 1st and
    /// 99th percentile; repeat it for several
    #[arg(long, value_name = "COLUMN[=LOW..HIGH]", value_parser = clip)]
    clip: Vec<Clip>,

    /// Leave out categories and sparse columns seen in fewer training rows than this
    #[arg(long, value_name = "N", default_value_t = 1)]
    min_count: u32,

    /// Replace each numeric column by up to N bins, as a scorecard does
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..=MAX_BINS.into()))]
    bins: Option<u32>,

    /// Where their edges lie: at quantiles, at round values near those, or, for the label party, so
    /// that the rate of positives only rises or falls. Without --bins it asks for 10 [default: quantile]
    #[arg(long, value_name = "METHOD", value_parser = choice(&[
        ("quantile", Binning::Quantile),
        ("round", Binning::Round),
        ("monotone", Binning::Monotone),
    ]))]
    binning: Option<Binning>,

    /// The least share of the training rows in a monotone bin [default: 5]
    #[arg(long, value_name = "PERCENT")]
    min_bin_percent: Option<u32>,

    /// Chosen edges, special codes and groups of categories, as in a model's bins.csv
    #[arg(long, value_name = "FILE")]
    pub(crate) bins_file: Option<PathBuf>,

    /// A code among numbers or dates that gets a bin of its own; repeat it for several
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = column_value)]
    special: Vec<(String, String)>,

    /// Columns with an unbounded vocabulary, to be hashed into a fixed number of features
    #[arg(long, value_name = "COLUMN,...", value_parser = columns)]
    hash: Vec<Columns>,

    /// The number of those features [default: 65536]; without --hash, hashes all categories and
    /// sparse columns
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_COLUMNS as i64))]
    hash_buckets: Option<u32>,
}

impl EncodeFlags {
    /// The options, with what --bins-file holds.
    pub(crate) fn load(&self) -> Result<EncodeOptions, Failure> {
        let mut options = EncodeOptions::default();
        if let Some(path) = &self.bins_file {
            options.bins_file = BinsFile::read(path)?;
        }
        options.categorical = self.categorical.concat();
        options.numeric = self.numeric.concat();
        options.ignore = self.ignore.concat();
        options.clip = self.clip.clone();
        options.min_count = self.min_count;
        options.bins = self.bins;
        options.binning = self.binning;
        options.min_bin_percent = self.min_bin_percent;
        options.special = self.special.clone();
        options.hashed = self.hash.concat();
        options.hashing = self.hash_buckets;
        Ok(options)
    }
}

/// An alias, so that clap takes the whole list for one value.
type Columns = Vec<String>;

/// Splits at commas, except those written `\,`.
fn columns(list: &str) -> Result<Columns, &'static str> {
    // No argument can hold a NUL, so one can stand in for each escaped comma.
    let list = list.replace("\\,", "\0");
    let mut names = Vec::new();
    for name in list.split(',').map(str::trim) {
        if name.is_empty() {
            return Err("a column's name is empty");
        }
        names.push(name.replace('\0', ","));
    }
    Ok(names)
}

/// A column's name is likelier to hold an `=` than a value is, so the last one parts them.
fn column_value(text: &str) -> Result<(String, String), &'static str> {
    match text.rsplit_once('=') {
        Some((column, value)) if !column.trim().is_empty() => Ok((column.into(), value.into())),
        _ => Err("write the column, `=` and the value, as in score=999"),
    }
}

fn clip(text: &str) -> Result<Clip, &'static str> {
    let Some((column, range)) = text.rsplit_once('=') else {
        return Ok(Clip::new(text));
    };
    let Some((low, high)) = range.split_once("..") else {
        return Err("write the bounds as in income=0..250000, or income=..250000");
    };
    let if_given = |bound: &str| (!bound.trim().is_empty()).then(|| bound.to_owned());
    let mut clip = Clip::new(column);
    clip.low = if_given(low);
    clip.high = if_given(high);
    Ok(clip)
}

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] => Ok(byte),
        _ => Err("give one ASCII character, `tab` or `space`"),
    }
}
