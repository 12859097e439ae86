//! Separators, rules, escapes and row names.

use super::*;

#[test]
fn tables_that_are_drawn() {
    for text in [
        " id | y | x \n----+---+---\n  1 | 0 | 3\n  2 | 1 | 5\n  3 | 0 | 2\n  4 | 1 | 8\n(4 rows)\n\n",
        "+--+-+-+\n|id|y|x|\n+--+-+-+\n| 1|0|3|\n| 2|1|5|\n| 3|0|2|\n| 4|1|8|\n+--+-+-+\n4 rows in set\n",
        "| id | y | x |\n|:--|--:|---|\n| 1 | 0 | 3 |\n| 2 | 1 | 5 |\n| 3 | 0 | 2 |\n| 4 | 1 | 8 |\n",
        "id,y,x\n--,-,-\n1,0,3\n2,1,5\n3,0,2\n4,1,8\n\n(4 rows affected)\n",
        "\n id y x\n--- - ---\n 1 0 3\n 2 1 5\n\n id y x\n--- - ---\n 3 0 2\n 4 1 8\n\n4 rows selected.\n",
    ] {
        assert_eq!(*assert_plain(text).columns, ["x"], "{text}");
        let by_position = read(text, &keyed("1", "2")).unwrap();
        assert_eq!(ids(&by_position), ["1", "2", "3", "4"], "{text}");
    }
    let cut = "|id|y|x|\n|--|--|---|\n|1|0|3|\n|2|1|5|\n|3|0";
    assert_says(&refusal(cut, &keyed("", "")), &["line 5", "border"]);
    let dashes = read("a,b\n--,--\n2,3\n-,-\n4,5\n", &keyed("", "")).unwrap();
    assert_eq!(dashes.rows(), 4);
}

#[test]
fn numbers_between_blanks_are_a_table_wherever_the_label_is() {
    for text in [
        "7 2 0\n6 5 1\n",
        "7 2 3 4 5 6 7 8 9 0\n6 5 4 3 2 9 8 7 6 1\n",
    ] {
        let width = text.lines().next().unwrap().split(' ').count();
        let table = read(text, &keyed("", &width.to_string())).unwrap();
        assert_eq!(table.labels().unwrap(), [false, true]);
        assert_eq!(table.columns.len(), width - 1);
    }
}

#[test]
fn hive_has_control_a_and_no_header() {
    let table = positional("1\x01a, b\x01\\N\n2\x01c, d\x012.5\n3\x01\\N\x014\n");
    let profile = profile(&table);
    assert_eq!(profile.format, "Ctrl-A-separated, no header, UTF-8");
    assert_eq!(ids(&table), ["1", "2", "3"]);
    assert!(profile.columns.iter().all(|column| column.missing == 1));
}

#[test]
fn backslashes_are_escapes_where_the_file_shows_it() {
    let rows: String = (0..300).map(|row| format!("r{row},1\n")).collect();
    for (written, meant) in [
        (r#""say \"hi\", ok""#, r#"say "hi", ok"#),
        (r#""5\" disk""#, r#"5" disk"#),
        (r#""5\"""#, r#"5""#),
        (r#""a\",b""#, r#"a",b"#),
        (r#""\"C:\\dir\\\"""#, r#""C:\dir\""#),
        ("\"two\nlines \\\"here\\\" end\"", "two\nlines \"here\" end"),
        (r"a\,b", "a,b"),
        ("two\\\nlines", "two\nlines"),
        // These are standard.
        ("\"a\\\"\"\nb\"", "a\\\"\nb"),
        (r#""C:\dir\""#, r"C:\dir\"),
        (r"C:\dir\", r"C:\dir\"),
        (r"\\host\share", r"\\host\share"),
        (r#""{""a"":""x\""y""}""#, r#"{"a":"x\"y"}"#),
    ] {
        for above in ["", &rows] {
            let table = table(&format!("id,x\n{above}{written},2\nlast,3\nend,4\n"));
            assert_eq!(ids(&table)[table.rows() - 3..], [meant, "last", "end"]);
        }
    }
}

#[test]
fn doubled_quotes_rule_backslashes_out() {
    let json = "\"{\n\"\"a\"\": \"\"x\\\"\"\"\"\n}\"";
    let table = table(&format!("x,id\n1,{json}\n2,b\n"));
    assert_eq!(ids(&table), ["{\n\"a\": \"x\\\"\"\n}", "b"]);
}

#[test]
fn a_line_of_a_standard_field_may_end_like_an_escaped_quote() {
    let table = table("x,id\n1,\"a\\\"\"\nb\"\n2,c\n");
    assert_eq!(ids(&table), ["a\\\"\nb", "c"]);
}

#[test]
fn spark_escapes_nothing_outside_quotes() {
    let table = table("id,x\n\"5\\\" disk\",1\nC:\\dir\\,2\n");
    assert_eq!(ids(&table), ["5\" disk", "C:\\dir\\"]);
}

#[test]
fn the_user_settles_what_a_backslash_is() {
    let first_id = |text: &str, backslash| {
        let options = ReadOptions {
            backslash: Some(backslash),
            ..keyed("id", "")
        };
        ids(&read(text, &options).unwrap())[0].to_owned()
    };
    assert_eq!(first_id("id,x\n\"a\\\\b\",1\n", true), r"a\b");
    assert_eq!(first_id("id,x\n\"5\\\" disk\",1\n", false), r#""5\" disk""#);
}

#[test]
fn the_row_names_of_write_table_shift_nothing() {
    let text = "\"id\" \"y\" \"x\"\n\"a\" 1 0 3\n\"b\" 2 1 5\n\"c\" 3 0 2\n\"d\" 4 1 8\n";
    for separator in [" ", "\t", ","] {
        let quoted = text.replace(' ', separator);
        for text in [quoted.replace('"', ""), quoted.clone()] {
            assert_says(
                &assert_plain(&text).warnings()[0],
                &["row names", "`id = 1`"],
            );
        }
        let table = positional(&quoted);
        assert_eq!(ids(&table), ["a", "b", "c", "d"]);
        assert_eq!(*table.columns, ["id", "y", "x"]);
    }
    let titled = refusal("Loans report\n1 0 3\n2 1 5\n3 0 2\n", &keyed("", ""));
    assert_says(&titled, &["line 2", "`skip_rows`"]);
    assert_eq!(*table("id,x\na,1,\nb,2,\n").columns, ["x"]);
}

#[test]
fn the_row_names_of_write_csv_draw_a_warning_until_they_are_ignored() {
    let table = table("\"\",\"id\",\"x\"\n\"1\",7,3\n\"2\",8,5\n\"3\",9,2\n");
    assert_says(
        &warnings(&table),
        &["\"column 1\"", "row names", "`ignore`"],
    );
    let options = EncodeOptions {
        ignore: names(&["column 1"]),
        ..EncodeOptions::default()
    };
    assert_eq!(lines(&Encoding::check(&table, &options).unwrap()), "");
}
