//! Totals, notes and other lines that are no rows.

use super::super::streams::records;
use super::*;

const NAMED: &str = "name,y,x\nAnn Lee,0,3\nBo Ek,1,5\nCy Young,0,2\n";

#[test]
fn closing_lines_are_skipped_with_a_warning() {
    for closing in [
        "(4 rows)\n\n",
        "\n(4 rows affected)\n\nCompletion time: 2024-01-31T10:30:00\n",
        "\n4 rows selected.\n\nElapsed: 00:00:00.01\n",
        "4 rows in set (0.00 sec)\n",
        "  4 record(s) selected.\n",
        "(4 Zeilen)\n",
        "Page 1 of 1,,\n",
        "Report made by the risk team\n",
        "TRAILER,4\n",
        "TRAILER0000004",
        "T,4,18\n",
        "End of report\n",
        "\nTotal of group 1: 18\nTotal of group 2: 0\n",
        "Total,2,18\nAverage,0.5,4.5\n,,\n",
        ",Total,18\n",
        "Subtotal,,18\nGrand Total,,18\n",
        "Source: our books, table 3, 2024\nNote: in euros,\nwhich are rounded\n",
        ",,\n\"Note: two\nlines\",,\n",
        "\nStrictly confidential\n",
        "\x1a",
    ] {
        let text = format!("{PLAIN}{closing}");
        for separator in [",", ";", "\t"] {
            let table = assert_plain(&text.replace(',', separator));
            assert_says(&table.warnings()[0], &["skipped", "totals or notes"]);
        }
    }
}

#[test]
fn they_are_known_under_names_too() {
    for closing in [
        "(3 rows)\n",
        "Total,1,10\nMean,0.3,3.3\n",
        "Total of all,,10\n",
        "Source: our books,,\n",
        "\nAll amounts are in euros\n",
    ] {
        let table = read(format!("{NAMED}{closing}"), &keyed("name", "y")).unwrap();
        assert_eq!(ids(&table), ["Ann Lee", "Bo Ek", "Cy Young"], "{closing}");
    }
}

#[test]
fn subtotals_are_skipped_among_the_rows() {
    let table = assert_plain("id,y,x\n1,0,3\n2,1,5\nNorth Total,,8\n3,0,2\n4,1,8\nSubtotal,1,10\n");
    assert_says(&table.warnings()[0], &["2 lines", "line 4", "North Total"]);
}

#[test]
fn a_damaged_last_row_is_an_error() {
    for last in [
        "5,1",
        "5",
        "\n5,1",
        "5 1 7",
        "some damage",
        "5,1\n(5 rows)",
        "5,1,2,3",
    ] {
        let message = refusal(format!("{PLAIN}{last}\n"), &keyed("id", "y"));
        assert_says(&message, &["field", "the table has 3"]);
    }
    for last in ["Di Smi", "\nDi Smi", "Max,1", "Total Wine,1", "End"] {
        let message = refusal(format!("{NAMED}{last}\n"), &keyed("name", "y"));
        assert_says(&message, &["field", "the table has 3"]);
    }
    let message = refusal(format!("{PLAIN}Note: more\n5,1,2\n"), &keyed("id", "y"));
    assert_says(&message, &["line 6", "1 field"]);
}

#[test]
fn a_row_that_reads_like_a_closing_line_stays() {
    for name in ["Total Wine", "Max", "END", "Note: late", "4 rows"] {
        let table = read(format!("{NAMED}{name},1,7\n"), &keyed("name", "y")).unwrap();
        assert_eq!(ids(&table).last(), Some(&name));
        assert!(table.warnings().is_empty(), "{name}");
    }
    let table = table("id,x\n1,5\nTotal,6\n3,7\n");
    assert_eq!(ids(&table), ["1", "Total", "3"]);
    assert_says(&table.warnings()[0], &["line 3", "read as a row"]);
}

#[test]
fn a_stream_skips_them_too() {
    let text = format!("{PLAIN}Total,,18\n\n(4 rows)\nSource: our books\n");
    assert_eq!(records(&text, &keyed("id", "y")).len(), 4);
}
