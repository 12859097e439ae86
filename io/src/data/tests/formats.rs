//! Every way of saving a file gives the result of the clean one.

use std::io::Write;

use super::*;
use crate::data::{DataErrorKind, Format};

const CLEAN: &str = "id,y,amount,town,opened
007,1,1250.5,Zürich,2024-01-31
8,0,-3.25,Besançon,2023-12-02
C9,0,,Zürich,2024-03-04
123456789012345678,1,40,Málaga,2022-07-15
";

#[track_caller]
fn assert_clean(bytes: impl AsRef<[u8]>) -> Table {
    let table = read(bytes, &keyed("id", "y")).unwrap();
    assert_eq!(
        outcome(&table),
        outcome(&read(CLEAN, &keyed("id", "y")).unwrap())
    );
    table
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn the_clean_file_is_read_as_written() {
    let table = assert_clean(CLEAN);
    let TrainingData { ids, labels, rows } = outcome(&table);
    assert_eq!(ids.unwrap(), ["007", "8", "C9", "123456789012345678"]);
    assert_eq!(labels.unwrap(), [true, false, false, true]);
    assert_eq!(
        rows[2].keys().collect::<Vec<_>>(),
        ["amount is missing", "opened (days)", "town=Zürich"]
    );
    assert!(table.warnings().is_empty());
}

#[test]
fn separators_quotes_and_line_ends() {
    let each_line = |change: fn(&str) -> String| {
        CLEAN
            .lines()
            .map(|line| change(line) + "\n")
            .collect::<String>()
    };
    for text in [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(",,", ",NA,").replace(',', "   "),
        CLEAN
            .replace(',', ";")
            .replace('.', ",")
            .replace("1250", "1.250"),
        CLEAN.replace("1250.5", "\"1,250.5\""),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n  \n"),
        CLEAN.trim_end().into(),
        format!("sep=~\n{}", CLEAN.replace(',', "~")),
        format!("{CLEAN},,,,\n"),
        format!("{CLEAN}\u{feff}id,y,amount,town,opened\n"),
        format!("# {CLEAN}"),
        each_line(|line| format!("{line},")),
        each_line(|line| format!("\"{}\"", line.replace(',', "\", \""))),
        each_line(|line| line.rsplit(',').collect::<Vec<_>>().join(",")),
    ] {
        assert!(assert_clean(&text).warnings().is_empty(), "{text}");
    }
}

#[test]
fn quoted_fields_hold_separators_quotes_and_line_breaks() {
    let table = table(
        "id,x\n\"a,b\",1\n\"say \"\"hi\"\"\",2\n\"two\r\n\nlines\",3\n\"Big\" Joe,4\n5\" disk,5\n",
    );
    assert_eq!(
        outcome(&table).ids.unwrap(),
        [
            "a,b",
            "say \"hi\"",
            "two\n\nlines",
            "\"Big\" Joe",
            "5\" disk"
        ]
    );
}

#[test]
fn titles_and_totals_are_skipped_with_a_warning() {
    for above in [
        "Loans report\n\n",
        "Loans report,,,,\n,,,,\n",
        "Keys,,Values,,\n",
        "Exported,today\nBy,us\n",
    ] {
        let text = format!("{above}{CLEAN}");
        assert_says(
            &assert_clean(&text).warnings()[0],
            &["above the table", "`skip_rows`"],
        );
        assert_eq!(
            read(&text, &keyed("1", "2")).unwrap().digest(),
            assert_clean(CLEAN).digest(),
            "{above}"
        );
    }
    assert_clean(format!("# exported today, by us\n{CLEAN}"));
    assert_says(
        &assert_clean(format!("{CLEAN}Total,,1287.25,,\n")).warnings()[0],
        &["line 6", "totals"],
    );
    assert_eq!(table("id,x\nTotal,1\nb,2\n").rows(), 2);

    let options = ReadOptions {
        skip_rows: Some(2),
        ..keyed("1", "2")
    };
    let table = read(format!("1,2,3,4,5\n\"\n{CLEAN}"), &options).unwrap();
    assert_eq!(table.rows(), 4);
}

#[test]
fn encodings_and_compression_leave_the_digest_alone() {
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    let (legacy, ..) = encoding_rs::WINDOWS_1252.encode(CLEAN);
    for bytes in [
        marked.clone().into_bytes(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, CLEAN),
        gzipped(CLEAN.as_bytes()),
        [gzipped(&legacy[..30]), gzipped(&legacy[30..])].concat(),
    ] {
        assert_eq!(assert_clean(bytes).digest(), assert_clean(CLEAN).digest());
    }
    assert_says(
        &assert_clean(legacy).warnings()[0],
        &["windows-1252", "`encoding`"],
    );
    let changed = read(CLEAN.replace("40", "41"), &keyed("id", "y")).unwrap();
    assert_ne!(changed.digest(), assert_clean(CLEAN).digest());
}

#[test]
fn an_encoding_is_guessed_wherever_its_first_letter_comes() {
    let rows: String = (0..40_000).map(|row| format!("{row},plain\n")).collect();
    let text = format!("id,town\n{rows}a,北京市朝阳区\nb,上海市浦东新区\nc,广州市天河区\n");
    let (bytes, ..) = encoding_rs::GBK.encode(&text);
    let gbk = read(bytes, &keyed("id", "")).unwrap();
    assert_eq!(gbk.digest(), table(&text).digest());
}

#[test]
fn headers_are_told_from_rows() {
    for (text, rows) in [
        ("1,0.5\n2,0.7\n", 2),
        ("C01,cook\nC02,pilot\n", 2),
        ("ann,cook\nbo,cook\n", 2),
        ("key,job\nC01,cook\nC02,pilot\n", 2),
        ("key,0,1,2,3\nann,5,6,7,8\n", 1),
        (",x\n0,0.5\n1,0.7\n", 2),
        ("key\n17\n18\n", 2),
        ("17\n18\n", 2),
        ("#17,5\n#18,6\n#19,7\n", 3),
    ] {
        assert_eq!(positional(text).rows(), rows, "{text}");
    }
    let doubtful = positional("a,oops,3\nb,1,4\nc,2,5\n");
    assert_says(&doubtful.warnings()[0], &["`header = no`"]);
    let options = ReadOptions {
        header: Some(true),
        ..keyed("5", "")
    };
    assert_eq!(read("5,6\n7,8\n", &options).unwrap().rows(), 1);
}

#[test]
fn sparse_spellings_agree() {
    let plain = "17 1 3:0.5 90:1\n18 0\n19 0 2:1\n20 1 4:-2e0\n";
    let expected = outcome(&read(plain, &keyed("1", "2")).unwrap());
    assert_eq!(
        expected.rows,
        [
            row(&[("3", 0.5), ("90", 1.0)]),
            row(&[]),
            row(&[("2", 1.0)]),
            row(&[("4", -2.0)])
        ]
    );
    for text in [
        "# made today\n17 +1 90:1 003:.5 # a note\n\n18\t-1\n19 -1 qid:4 2:1 3:0\n20 1 4:-2",
        "17,1,3:0.5,90:1\n18,0,\n19,0,2:1\n20,1,4:-2\n",
        "17,1,3:0.5;90:1\n18,0\n19,0,2:1\n20,1,4:-2\n",
        "id,y,features\n17,1,\"3:0.5 90:1\"\n18,0,\n19,0,2:1\n20,1,4:-2\n",
        "17 1 3:9 90:1 3:0.5\n18 0\n19 0 2:1\n20 1 4:-2\n",
    ] {
        assert_eq!(
            outcome(&read(text, &keyed("1", "2")).unwrap()),
            expected,
            "{text}"
        );
    }
    assert_says(
        &positional("1 3:9 3:1\n").warnings()[0],
        &["line 1", "\"3\" twice"],
    );

    let options = ReadOptions {
        format: Some(Format::Tags),
        ..keyed("1", "")
    };
    let tags = read("a,red;big\nb\nc,big\n", &options).unwrap();
    assert_eq!(
        outcome(&tags).rows,
        [
            row(&[("big", 1.0), ("red", 1.0)]),
            row(&[]),
            row(&[("big", 1.0)])
        ]
    );
}

#[test]
fn a_table_with_colons_is_not_sparse() {
    for text in [
        "id,n,at\n1,5,2024-01-01 10:30\n2,6,2024-01-02 11:45\n",
        "1\t5\t2024-01-01 10:30\n2\t6\t2024-01-02 11:45\n",
        "1,5,09:30\n2,6,11:45\n",
        "id,n,screen\n1,5,16:9\n2,6,4:3\n",
        "id,n,note\n1,5,odds 3:1\n2,6,odds 5:1\n",
        "id\tn\tnote\n1\t5\tfine\n2\t6\todds 5:1\n3\t7\tfine\n",
    ] {
        assert_eq!(positional(text).columns.len(), 2, "{text}");
    }
}

/// Written by pyarrow: the rows of [`CLEAN`] in two row groups, and a column of each other type.
const PARQUET: &[u8] = include_bytes!("types.parquet");

#[test]
fn parquet_gives_the_result_of_csv() {
    let parquet = read(PARQUET, &keyed("id", "y")).unwrap();
    let options = EncodeOptions {
        ignore: names(&["big", "price", "flag", "nanos", "small", "ratio"]),
        ..EncodeOptions::default()
    };
    let encoding = fit(&parquet, &options);
    assert_eq!(
        features(&encoding, &parquet),
        outcome(&assert_clean(CLEAN)).rows
    );
    assert_eq!(outcome(&parquet).ids, outcome(&assert_clean(CLEAN)).ids);
    assert_says(&parquet.warnings()[0], &["nested", "\"list\""]);

    let columns = profile(&parquet).columns;
    let range = |name| {
        let column = columns.iter().find(|column| column.name == name).unwrap();
        column.range.clone().unwrap()
    };
    assert_eq!(range("price"), ("-12.34".into(), "99.5".into()));
    assert_eq!(
        range("nanos"),
        ("2024-01-01T10:30:00".into(), "2024-01-04".into())
    );
    let table = read(gzipped(PARQUET), &keyed("big", "flag")).unwrap();
    assert_eq!(table.ids().unwrap().get(0), "900719925474099301");
}

#[test]
fn damaged_parquet_and_gzip_are_errors() {
    assert_says(
        &refusal(&PARQUET[..PARQUET.len() / 2], &keyed("id", "")),
        &["Parquet"],
    );
    let failures = (5..PARQUET.len()).step_by(7).filter(|&at| {
        let mut damaged = PARQUET.to_vec();
        damaged[at] ^= 0x15;
        read(damaged, &keyed("id", "y")).is_err()
    });
    assert!(failures.count() > 50);

    let whole = gzipped(CLEAN.as_bytes());
    let error = read(&whole[..whole.len() - 9], &keyed("id", "")).unwrap_err();
    assert_eq!(error.kind(), DataErrorKind::Unreadable);
}
