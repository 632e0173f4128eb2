//! Comparing what the program gives with what a release gave.

use serde_json::Value;
use std::fs;

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Equality, except that an object may have gained fields.
pub fn assert_contains(found: &Value, released: &Value, place: &str) {
    match (found, released) {
        (_, Value::Object(fields)) => {
            for (name, released) in fields {
                let place = format!("{place} .{name}");
                let found = found.get(name).unwrap_or_else(|| panic!("{place} is gone"));
                assert_contains(found, released, &place);
            }
        }
        (Value::Array(found), Value::Array(released)) => {
            assert_eq!(found.len(), released.len(), "{place}: the length");
            for (at, (found, released)) in found.iter().zip(released).enumerate() {
                assert_contains(found, released, &format!("{place}[{at}]"));
            }
        }
        _ => assert_eq!(found, released, "{place}"),
    }
}

/// The same for a CSV of results, which may have gained columns. A released `*` stands for any cell.
pub fn assert_table_contains(path: &str, released: &Value, place: &str) {
    let csv = fs::read_to_string(path).unwrap();
    let cells = |row| str::split(row, ',').collect::<Vec<_>>();
    let found: Vec<_> = csv.lines().map(cells).collect();
    let released: Vec<_> = released.as_array().unwrap().iter().map(text).map(cells).collect();
    assert_eq!(found.len(), released.len(), "{place}: the number of rows");
    for (column, name) in released[0].iter().enumerate() {
        let at = found[0].iter().position(|found| found == name);
        let at = at.unwrap_or_else(|| panic!("{place}: the column {name} is gone"));
        for (found, released) in found.iter().zip(&released).filter(|(_, it)| it[column] != "*") {
            assert_eq!(found[at], released[column], "{place}: {name}");
        }
    }
}

/// The 64-bit FNV-1a hash of a file.
pub fn hash_of(path: &str) -> String {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", fs::read(path).unwrap().into_iter().fold(0xcbf2_9ce4_8422_2325, step))
}
