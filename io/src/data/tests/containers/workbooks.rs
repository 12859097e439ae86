//! A sheet gives what its CSV gives.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;
use crate::data::{DataErrorKind, DecimalMark, Format};

/// The sheet that the fixtures have.
const CSV: &str = r#"Loans report,,,,,,
,,,,,,
id,y,amount,town,opened,seen,at
17,TRUE,1.234,Zürich,2024-01-31,2024-01-31 10:30:05,10:30:00
123456789012345,FALSE,-3.25,"a, ""b""",1999-12-02,2024-02-01 00:00:00,00:00:01
,,,,,,
007,FALSE,,Zürich,9999-12-31,1970-01-01 23:59:59,10:30:00
Total,,-2.016,,,,
"#;

/// Style 1 is a date, 2 a duration, and 3 a code with dashes.
const STYLES: &str = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000\-00"/></numFmts>
<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="46"/><xf numFmtId="164"/></cellXfs>
</styleSheet>"#;

fn zipped(parts: &[(impl AsRef<str>, impl AsRef<str>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in parts {
        archive.start_file(name.as_ref(), stored).unwrap();
        archive.write_all(content.as_ref().as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A workbook of sheets `S1`, `S2` and so on, each given by its state and its rows' XML.
fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let relations = |inner: &str| format!("<Relationships>{inner}</Relationships>");
    let main = r#"<Relationship Type="/relationships/officeDocument" Target="xl/workbook.xml"/>"#;
    let mut parts = vec![
        ("[Content_Types].xml".to_owned(), String::new()),
        ("_rels/.rels".into(), relations(main)),
        ("xl/styles.xml".into(), STYLES.into()),
    ];
    let mut tabs = String::new();
    let mut links = String::new();
    for (n, (state, rows)) in (1..).zip(sheets) {
        let path = format!("worksheets/{n}.xml");
        tabs += &format!(r#"<sheet name="S{n}" state="{state}" r:id="r{n}"/>"#);
        links += &format!(
            r#"<Relationship Id="r{n}" Type="/relationships/worksheet" Target="{path}"/>"#
        );
        parts.push((
            format!("xl/{path}"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    parts.push((
        "xl/workbook.xml".into(),
        format!("<workbook><sheets>{tabs}</sheets></workbook>"),
    ));
    parts.push(("xl/_rels/workbook.xml.rels".into(), relations(&links)));
    zipped(&parts)
}

/// The XML of rows. A cell is its own XML, or text after an apostrophe, or else a number.
fn rows(cells: &[&[&str]]) -> String {
    let xml = |cell: &&str| match cell.strip_prefix('\'') {
        Some(text) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
        None if cell.starts_with('<') => cell.to_string(),
        None => format!("<c><v>{cell}</v></c>"),
    };
    let row = |row: &&[&str]| format!("<row>{}</row>", row.iter().map(xml).collect::<String>());
    cells.iter().map(row).collect()
}

fn sheet(cells: &[&[&str]]) -> Vec<u8> {
    xlsx(&[("visible", &rows(cells))])
}

/// A sheet with a column `x` of these cells, beside a column of numbers.
fn column_of(cells: &[&str]) -> Vec<u8> {
    let body = cells.iter().map(|&cell| rows(&[&["5", cell]]));
    let all = rows(&[&["'n", "'x"]]) + &body.collect::<String>();
    xlsx(&[("visible", &all)])
}

fn styled(style: u8, value: &str) -> String {
    format!(r#"<c s="{style}"><v>{value}</v></c>"#)
}

fn choosing(sheet: &str) -> ReadOptions {
    ReadOptions {
        sheet: Some(sheet.into()),
        ..keyed("", "")
    }
}

#[test]
fn each_kind_of_workbook_gives_what_its_csv_gives() {
    let csv = read(CSV, &keyed("id", "y")).unwrap();
    for file in [
        fixture!("openpyxl.xlsx"),
        fixture!("xlsxwriter-1904.xlsx"),
        fixture!("xlwt.xls"),
        fixture!("odfpy.ods"),
    ] {
        for options in [keyed("id", "y"), keyed("1", "2")] {
            let book = read(file, &options).unwrap();
            assert_eq!(outcome(&book), outcome(&csv));
            assert_eq!(book.digest(), csv.digest());
            assert_eq!(book.warnings(), csv.warnings());
            assert_eq!(profile(&book).format, "workbook, sheet \"Loans\"");
        }
    }
    let binary = read(fixture!("minimal.xlsb"), &keyed("id", "")).unwrap();
    assert_eq!(binary.digest(), table("id,x\n17,0.5\n18,1.234\n").digest());
}

#[test]
fn a_sheet_is_never_chosen_among_several() {
    let one = rows(&[&["'a"], &["1"], &["2"]]);
    let other = rows(&[&["'b"], &["1"], &["2"]]);
    let file = xlsx(&[("visible", &one), ("visible", ""), ("visible", &other)]);
    assert_says(
        &refusal(&file, &keyed("", "")),
        &["\"S1\", \"S3\"", "`sheet`"],
    );
    for (wanted, column) in [("S1", "a"), ("s3", "b"), ("3", "b")] {
        assert_eq!(*read(&file, &choosing(wanted)).unwrap().columns, [column]);
    }
    assert_says(&refusal(&file, &choosing("2")), &["\"S2\" has no values"]);
    assert_says(
        &refusal(&file, &choosing("4")),
        &["no sheet \"4\"", "\"S2\""],
    );

    let hidden = xlsx(&[("visible", ""), ("hidden", &one)]);
    assert_says(&refusal(&hidden, &keyed("", "")), &["hidden", "\"S2\""]);
    assert_eq!(read(hidden, &choosing("S2")).unwrap().rows(), 2);
}

#[test]
fn options_for_workbooks_are_refused_for_other_files() {
    let as_workbook = ReadOptions {
        format: Some(Format::Excel),
        ..keyed("", "")
    };
    for file in [CSV.as_bytes(), fixture!("polars.parquet")] {
        assert_says(&refusal(file, &choosing("1")), &["leave out `sheet`"]);
        assert_says(&refusal(file, &as_workbook), &["leave out `format`"]);
    }
}

#[test]
fn typed_numbers_keep_their_values_under_any_notation() {
    let file = sheet(&[
        &["'typed", "'text", "'mixed", "'other"],
        &["1.234", "'1,5", "1.234", "0.5"],
        &["2.345", "'2,25", "'7,5", "1e-40"],
    ]);
    for decimal in [None, Some(DecimalMark::Comma)] {
        let table = read_with_mark(&file, decimal);
        assert_eq!(range(&table, "typed"), ["1.234", "2.345"]);
        assert_eq!(range(&table, "text"), ["1.5", "2.25"]);
        assert_eq!(range(&table, "mixed"), ["1.234", "7.5"]);
    }
    let outvoted = sheet(&[
        &["'typed", "'text"],
        &["1.234", "'1,5"],
        &["2.345", "'2,25"],
    ]);
    let table = read(outvoted, &keyed("", "")).unwrap();
    assert_eq!(range(&table, "typed"), ["1.234", "2.345"]);
}

#[test]
fn dates_durations_and_codes_are_spelt_out() {
    for (style, value, expected) in [
        (1, "1", "1900-01-01"),
        (1, "59", "1900-02-28"),
        (1, "61", "1900-03-01"),
        (1, "-1", "1899-12-29"),
        (1, "2958466", "10000-01-01"),
        (1, "45322.99999999999", "2024-02-01"),
        (1, "45322.5000014", "2024-01-31 12:00:00.121"),
        (2, "1.5", "36:00:00"),
        (3, "712", "007-12"),
        (3, "1234567", "12345-67"),
        (3, "0.5", "0.5"),
    ] {
        assert_eq!(ids(&column_of(&[&styled(style, value)]), "x"), [expected]);
    }
}

#[test]
fn ids_are_whole_or_refused() {
    let exact = column_of(&["17.0", "1E+15", "'12345678901234567890", "'a\nb"]);
    assert_eq!(
        ids(&exact, "x"),
        ["17", "1000000000000000", "12345678901234567890", "a\nb"]
    );
    let rounded = column_of(&["17", "12345678901234567"]);
    assert_says(
        &refusal(&rounded, &keyed("x", "")),
        &["row 3", "\"x\"", "digits"],
    );
    assert!(read(rounded, &keyed("", "")).is_ok());
}

#[test]
fn errors_and_formulas_without_results_are_no_gaps() {
    let among_numbers = |cell| column_of(&["1", "2", "3", cell]);
    let error = among_numbers(r#"<c t="e"><f>1/0</f><v>#DIV/0!</v></c>"#);
    assert_says(&refusal(error, &keyed("", "")), &["row 5", "#DIV/0!"]);
    let uncalculated = among_numbers("<c><f>1+1</f><v/></c>");
    assert_says(
        &refusal(&uncalculated, &keyed("", "")),
        &["row 5", "never calculated"],
    );
    let warnings = |file| read(file, &keyed("", "")).unwrap().warnings().join("\n");
    assert_says(&warnings(uncalculated), &["1 formula", "B5", "recalculate"]);

    let zero = "<c><f>1+1</f><v>0</v></c>";
    assert_says(&warnings(column_of(&[zero, zero])), &["B2", "recalculate"]);
    let blank = r#"<c t="str"><f>""</f><v></v></c>"#;
    assert_eq!(
        warnings(column_of(&[zero, blank, "<c><f>1+1</f><v>2</v></c>"])),
        ""
    );
}

#[test]
fn a_note_beside_the_table_is_named_until_its_column_is() {
    let below = rows(&[&["1", "2"]]).repeat(300) + &rows(&[&["3", "4", "'see me"]]);
    let under = |header: &[&str]| xlsx(&[("visible", &(rows(&[header]) + &below))]);
    assert_says(
        &refusal(under(&["'a", "'b"]), &keyed("", "")),
        &["C302", "header"],
    );
    assert_eq!(
        read(under(&["'a", "'b", "'note"]), &keyed("", ""))
            .unwrap()
            .rows(),
        301
    );
}

#[test]
fn a_first_cell_is_no_sign_of_another_format() {
    for name in ["'ARROW1", "'[{", "'SQLite format"] {
        let file = sheet(&[&[name, "'x"], &["1", "2"]]);
        assert_eq!(ids(&file, "x"), ["2"]);
    }
}

#[test]
fn what_would_fill_the_memory_is_refused() {
    let assert_past_limit = |file: Vec<u8>, words: &str| {
        let error = read(file, &keyed("", "")).unwrap_err();
        assert_eq!(error.kind(), DataErrorKind::Limit, "{error}");
        assert_says(&error, &[words]);
    };
    assert_past_limit(
        column_of(&["1", r#"<c r="XFD1048576"><v>1</v></c>"#]),
        "XFD1048576",
    );
    let only_styled = column_of(&["1", r#"<c r="XFD1048576" s="1"/>"#]);
    assert_eq!(read(only_styled, &keyed("", "")).unwrap().rows(), 2);

    let repeated = r#"<table:table table:name="S"><table:table-row table:number-rows-repeated="90000">
        <table:table-cell table:number-columns-repeated="1000" office:value="1"/>
        </table:table-row></table:table>"#;
    let mime = "application/vnd.oasis.opendocument.spreadsheet";
    assert_past_limit(
        zipped(&[("mimetype", mime), ("content.xml", repeated)]),
        "cells",
    );

    // The size that a part unpacks to is 24 bytes into its entry in the archive's directory.
    let mut bomb = column_of(&["1"]);
    let entry = memchr::memmem::rfind(&bomb, b"PK\x01\x02").unwrap();
    bomb[entry + 24..][..4].copy_from_slice(&(1u32 << 30).to_le_bytes());
    assert_past_limit(bomb, "256 MiB");
}

#[test]
fn archives_passwords_and_damage_are_refused() {
    let message = |file: &[u8]| refusal(file, &keyed("", ""));
    assert_says(
        &message(&zipped(&[("loans.csv", CSV)])),
        &["ZIP archive", "unpack"],
    );
    let letter = zipped(&[("[Content_Types].xml", ""), ("word/document.xml", "")]);
    assert_says(&message(&letter), &["no workbook"]);

    // An encrypted xlsx is a compound file with a stream of this name.
    let mut encrypted = fixture!("xlwt.xls").to_vec();
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let entry = memchr::memmem::find(&encrypted, &utf16("Workbook")).unwrap();
    let name = utf16("EncryptedPackage\0");
    encrypted[entry..][..name.len()].copy_from_slice(&name);
    encrypted[entry + 64] = name.len() as u8;
    assert_says(&message(&encrypted), &["encrypted", "password"]);

    let mut changed = column_of(&["1234"]);
    let digit = memchr::memmem::find(&changed, b"<v>1234").unwrap() + 3;
    changed[digit] = b'7';
    assert_says(&message(&changed), &["checksum"]);

    for file in [fixture!("openpyxl.xlsx"), fixture!("xlwt.xls")] {
        assert_says(&message(&file[..file.len() / 2]), &["not a readable Excel"]);
    }
}
