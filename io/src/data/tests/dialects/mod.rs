//! The dialects of text that databases and statistics packages write.

mod arff;
mod closing;
mod encodings;
mod gaps;
mod sparse;
mod tables;

use super::*;

const PLAIN: &str = "id,y,x\n1,0,3\n2,1,5\n3,0,2\n4,1,8\n";

/// Reads `text`, which must give what [`PLAIN`] gives.
#[track_caller]
fn assert_plain(text: &str) -> Table {
    let options = keyed("id", "y");
    let table = read(text, &options).unwrap_or_else(|error| panic!("{error} in {text:?}"));
    let plain = read(PLAIN, &options).unwrap();
    assert_eq!(outcome(&table), outcome(&plain), "{text}");
    table
}

#[track_caller]
fn ids(table: &Table) -> Vec<&str> {
    table.ids().unwrap().iter().collect()
}

/// The warnings of reading and of checking, one to a line.
#[track_caller]
fn warnings(table: &Table) -> String {
    profile(table).warnings.join("\n")
}
