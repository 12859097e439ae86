//! Weka's files.

use super::*;

const HEADER: &str = "% About this file
@RELATION 'a toy'

@attribute id string
@attribute 'age in years' NUMERIC % when asked
@Attribute\thome{own,'rent, shared'}
@data
";

#[test]
fn dense_rows_give_what_their_csv_gives() {
    let rows = "'it\\'s',31,own\n% a remark\n\nb, ? ,'rent, shared' % another\n\"c\"\t27\town\n";
    let csv = "id,age in years,home\nit's,31,own\nb,,\"rent, shared\"\nc,27,own\n";
    let arff = table(&format!("{HEADER}{rows}"));
    assert_eq!(outcome(&arff), outcome(&table(csv)));
    assert_eq!(profile(&arff).format, "ARFF, UTF-8");
    assert!(arff.warnings().is_empty());
}

#[test]
fn any_number_of_attributes_may_come_first() {
    let attributes: String = (0..500)
        .map(|at| format!("@attribute a{at} real\n"))
        .collect();
    let text = format!(
        "@relation wide\n{attributes}@data\n{}\n",
        ["2"; 500].join(",")
    );
    assert_eq!(read(text, &keyed("", "")).unwrap().columns.len(), 500);
}

#[test]
fn numbered_categories_draw_a_warning() {
    let text = "@relation r\n@attribute grade {1,2,3}\n@data\n1\n3\n";
    let table = read(text, &keyed("", "")).unwrap();
    assert_says(&table.warnings()[0], &["\"grade\"", "`categorical`"]);
}

#[test]
fn the_declared_classes_are_offered_for_a_label() {
    let text = format!("{HEADER}a,31,own\nb,27,'rent, shared'\n");
    let mut options = keyed("id", "home");
    assert_says(
        &refusal(&text, &options),
        &["ARFF", "\"own\", \"rent, shared\"", "`positive`"],
    );
    options.positive = Some("own".into());
    assert_eq!(
        read(&text, &options).unwrap().labels().unwrap(),
        [true, false]
    );
}

#[test]
fn the_rest_is_refused_by_name() {
    for (row, part) in [
        ("{0 a, 1 31}", "sparse"),
        ("a,31,own,{2}", "weighted"),
        ("a,31", "2 fields"),
        ("'a,31,own", "quote"),
    ] {
        let message = refusal(format!("{HEADER}{row}\n"), &keyed("id", ""));
        assert_says(&message, &["line 8", "ARFF", part]);
    }
    let message = refusal("@relation r\n@attribute a real\n1\n", &keyed("", ""));
    assert_says(&message, &["line 3", "@data"]);
}
