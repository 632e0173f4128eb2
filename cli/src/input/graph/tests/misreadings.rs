//! Files that could pass for another graph.

use super::*;

fn missing(missing: Missing) -> Hints {
    Hints { missing, ..Hints::default() }
}

#[track_caller]
fn assert_refused(text: &str, hints: Hints, phrases: &[&str]) {
    let refusal = try_with(text.as_bytes(), hints).map(|it| it.0.edge_count());
    let has_all = |message: &String| phrases.iter().all(|it| message.contains(it));
    assert!(refusal.as_ref().is_err_and(has_all), "{text:.200}: {refusal:?}");
}

#[track_caller]
fn size_of(text: &str, hints: Hints) -> (u32, u64) {
    let graph = try_with(text.as_bytes(), hints).unwrap().0;
    (graph.lp_count(), graph.edge_count())
}

#[test]
fn a_missing_end_is_refused_in_any_place_or_else_skipped() {
    let markers =
        ["NA", "#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NV", "#Н/Д", "NaN", "NULL", "\\N", "?"];
    for (marker, ids) in markers.into_iter().flat_map(|it| [(it, "1234"), (it, "abcd")]) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|at| &ids[at..=at]);
        for (ends, place) in
            [([marker, c], 0), ([marker, c], 2), ([c, marker], 4), ([marker; 2], 0)]
        {
            for (header, separator) in [("", ","), ("", "\t"), ("source;target\n", ";")] {
                let mut rows = vec![[a, b], [b, c], [c, a], [c, d]];
                rows.insert(place, ends);
                let rows: String = rows.iter().map(|it| it.join(separator) + "\n").collect();
                let text = format!("{header}{rows}");
                let line = format!("line {}: ", 1 + header.lines().count() + place);
                for hints in [Hints::default(), columns(0, 1)] {
                    assert_refused(&text, hints, &[&line, "missing value", "--graph-missing"]);
                }
                assert_is_kite(&text, missing(Missing::Skip));
            }
        }
    }
    assert_refused("1 2\n#N/A 3\n", Hints::default(), &["line 2: '#N/A' in column 1"]);
    assert_refused("1,2\n\"#N/A\",\"3\"\n", Hints::default(), &["line 2: '#N/A' in column 1"]);
    assert_refused("1,2\n#####,3\n", Hints::default(), &["line 2: '#####' in column 1"]);
    assert_refused(
        "1,2\n#YOK,3\n",
        Hints::default(),
        &["line 2: '#YOK,3' may be a comment or an edge"],
    );
    assert_refused("NA,1\n", missing(Missing::Skip), &["no edges"]);
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n#N/A 2\n1 2\n";
    assert_refused(matrix, Hints::default(), &["line 3: '#N/A 2' is not a row and a column"]);
    assert_is_kite("1,2\n2,3\n3,\n3,1\n,9\n3,4\n", missing(Missing::Skip));
    assert_is_kite("DE,FR\nFR,NA\nNA,DE\nNA,ZA\n", missing(Missing::Name));
    assert_is_kite("Al,Fe\nFe,Na\nNa,Al\nNa,Nan\n", Hints::default());
}

#[test]
fn a_skip_that_counts_comments_or_empty_rows_is_refused() {
    for (text, rows, line, right) in [
        ("#node1 node2\n1 2\n2 3\n3 1\n3 4\n", 1, 2, 0),
        ("#node1 node2\nc d\na b\nb c\nc a\n", 1, 2, 0),
        ("# A graph\n# Nodes: 4\n3\t4\n1\t2\n2\t3\n3\t1\n", 2, 3, 0),
        ("Contacts\n\none,other\n1,2\n2,3\n3,1\n3,4\n", 3, 4, 2),
        ("% people\na b\nb c\nc a\nc d\n", 1, 2, 0),
    ] {
        let (line, cure) = (format!("line {line}: "), format!("give --graph-skip {right}"));
        assert_refused(text, skip(rows), &[&line, "not counted", &cure]);
        assert_is_kite(text, skip(right));
    }
    assert_refused(
        "#who whom\nx y\na b\n",
        skip(1),
        &["line 2: ", "line 1 is a comment", "put a space"],
    );
    assert_is_kite("% counts\n4 4\n1 2\n2 3\n3 1\n3 4\n", skip(1));
    assert_is_kite("# my class\nteacher pupil\na b\nb c\nc a\nc d\n", skip(1));
    assert_is_kite("8 9\n1 2\n2 3\n3 1\n3 4\n", skip(1));
}

#[test]
fn a_column_of_times_is_not_taken_for_vertices() {
    for text in [
        "20 1 2\n20 2 3\n40 3 1\n60 3 4\n",
        "1353303380,1,2,A,A\n1353303400,2,3,A,B\n1353303400,3,1,B,A\n1353303420,3,4,B,B\n",
        "60 1 2\n20 2 3\n80 3 1\n40 3 4\n",
        "0.5 a b\n1.5 b c\n1.5 c a\n2 c d\n",
        "2024-01-31,1,2\n2024-01-31,2,3\n2024-02-01,3,1\n2024-02-01,3,4\n",
        "9:30:00 a b\n9:30:20 b c\n9:31:00 c a\n9:31:00 c d\n",
        "when,who,whom\n20,1,2\n20,2,3\n40,3,1\n60,3,4\n",
        "t,x,y\n1,1,2\n1,2,3\n2,3,1\n3,3,4\n",
        "# time who whom\n1 1 2\n1 2 3\n2 3 1\n3 3 4\n",
        "# when from to\n1 1 2\n1 2 3\n2 3 1\n3 3 4\n",
    ] {
        assert_refused(text, Hints::default(), &["line ", "--graph-columns"]);
        assert_is_kite(text, columns(1, 2));
    }
    assert_refused("31220 1558 1567\n31240 1560 1570\n", Hints::default(), &["columns 2 and 3"]);
}

/// Rows in order of their first cells, of which the ends are never equal.
fn table(
    rows: u32,
    mut row: impl FnMut(u32, u32, u32, &mut LpRng) -> [u32; 3],
    ids: u32,
) -> String {
    let rng = &mut LpRng::new(1, LpId(0));
    let mut random_row = |at| {
        let one = rng.below(ids);
        row(at, one, (one + 1 + rng.below(ids - 1)) % ids, rng)
    };
    let mut rows: Vec<_> = (0..rows).map(&mut random_row).collect();
    rows.sort_unstable();
    rows.iter().map(|[one, other, third]| format!("{one} {other} {third}\n")).collect()
}

#[test]
fn long_contact_lists_are_told_from_edges_with_weights_or_times() {
    for (rows, ids) in [(60, 10), (600, 100), (4000, 1500)] {
        for step in [1, 20] {
            let contacts = table(rows, |at, one, other, _| [at / 3 * step, one, other], ids);
            assert_refused(&contacts, Hints::default(), &["line 1: columns 2 and 3"]);
        }
        let visits =
            table(rows, |at, one, other, _| [1_700_000_000 + 7 * at, one, ids + other], ids);
        assert_refused(&visits, Hints::default(), &["line 1: columns 2 and 3"]);
        for most in [2, 5, ids, 1_000_000] {
            let weighted = table(rows, |_, one, other, rng| [one, other, rng.below(most)], ids);
            assert_eq!(size_of(&weighted, Hints::default()), size_of(&weighted, columns(0, 1)));
        }
        let ratings = table(rows, |_, user, item, rng| [9000 + user, 20 + item, rng.below(5)], ids);
        assert_eq!(size_of(&ratings, Hints::default()), size_of(&ratings, columns(0, 1)));
    }
}

#[test]
fn a_table_of_routes_is_refused_for_its_columns_and_not_for_its_empty_cells() {
    let row = |at: u32| {
        let (line, from, to, shared) = (at % 3, at % 30, (at + 7) % 30, ["", "Y"][at as usize % 2]);
        let plane = ["CR2", "733"][at as usize / 3 % 2];
        format!("L{line},{line},P{from},{from},P{to},{to},{shared},0,{plane}\n")
    };
    let routes: String = (0..60).map(row).collect();
    assert_refused(&routes, Hints::default(), &["columns 3 and 5", "--graph-columns"]);
    assert_eq!(size_of(&routes, columns(2, 4)), (30, 30));
    // The first row has text where the last has a number, and is no header for that.
    assert_eq!(size_of(&[0, 7, 14, 3].map(row).concat(), columns(2, 4)), (6, 4));
    let with_gap = routes.repeat(2) + "L9,\\N,P1,1,P2,2,,0,733\n";
    assert_refused(&with_gap, Hints::default(), &["line 121: ", "--graph-columns 3,5"]);

    let padded = "1,2,3,\n2,1,3,\n3,1,2,4\n4,3,,\n";
    assert_refused(
        padded,
        Hints::default(),
        &["line 3: 4 of its 4 cells are filled", "adjacency list"],
    );
    assert_refused(
        "1,2,,5\n2,3,4,5,6\n",
        Hints::default(),
        &["line 2: it has 5 values, and line 1 has 4"],
    );
}

#[test]
fn ids_that_look_like_headings_or_comments_are_kept() {
    let addresses = "h:/a#1 h:/a#2\nh:/a#2 h:/a#3\nh:/a#3 h:/b#1\nh:/b#1 h:/b#2\n";
    assert_eq!(size_of(addresses, Hints::default()), (5, 4));
    assert_eq!(size_of("h:/b#1 h:/b#2\nh:/c h:/d\n", Hints::default()), (4, 2));
    assert_eq!(size_of("a1 a2\na2 a3\na3 b1\nb1 b2\n", Hints::default()), (5, 4));
    assert_eq!(size_of("a b\nb c\nu v\nx y\n", Hints::default()), (7, 4));
    assert_eq!(size_of("go #rust\ngo c\nc d\n", Hints::default()), (4, 3));
    assert_refused("x1 x2\ny1 y2\nz1 z2\n", Hints::default(), &["line 1: it may be a header"]);
    for text in [
        "#a #b\n#b #c\n#c #a\n#c #d\n",
        "//a.org //b.org\n//b.org h://c\nh://c //a.org\nh://c h://d.org.x\n",
    ] {
        assert_refused(text, Hints::default(), &["line 1: ", "may be a comment or an edge"]);
    }
    assert_is_kite("#a #b\n#b #c\n#c #a\n#c #d\n", columns(0, 1));
    assert_eq!(size_of("//a.org //b.org\n//b.org h://c\n", columns(0, 1)), (3, 2));
}
