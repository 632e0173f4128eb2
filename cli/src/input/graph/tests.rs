mod misreadings;

use super::*;
use flate2::Compression;
use flate2::write::GzEncoder;
use std::io::Write;
use valleywarp::kit::Topology;
use valleywarp::{LpId, LpRng};

fn try_with(bytes: &[u8], hints: Hints) -> Result<(Graph, Names), String> {
    let read = Lines::new(bytes, MOST_BYTES).and_then(|lines| read(lines, hints));
    read.map(|(graph, names, _)| (graph, names)).map_err(|it| it.to_string())
}

#[track_caller]
fn assert_is_kite(bytes: impl AsRef<[u8]>, hints: Hints) {
    let kite = Graph::new(4, [(0, 1), (1, 2), (2, 0), (2, 3)]).unwrap();
    let found = try_with(bytes.as_ref(), hints).map(|it| it.0);
    assert_eq!(found, Ok(kite), "{:?}", String::from_utf8_lossy(bytes.as_ref()));
}

fn skip(rows: usize) -> Hints {
    Hints { skip: Some(rows), ..Hints::default() }
}

fn columns(one: usize, other: usize) -> Hints {
    Hints { columns: Some([one, other]), ..Hints::default() }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

const KITES: &[&str] = &[
    ",0,1\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n",
    "gene1,gene2,start,end\n1,2,10,20\n2,3,10,30\n3,1,20,30\n3,4,5,6\n",
    "From Node To Node Weight\n1 2 5\n2 3 5\n3 1 6\n3 4 7\n",
    "from\tto\n1\ta\tb\n2\tb\tc\n4\tc\ta\n7\tc\td\n",
    "source,target,tags\na,b,x;y\nb,c,x;y\nc,a,x;y\nc,d,x;y\n",
    "a b {}\nb c {}\nc a {}\nc d {'weight': 3}\n",
    "v1 v2\nv2 v10\nv10 v1\nv10 v11\n",
    "u v\nv w\nw u\nw x\n",
    "7 07\n07 1e+05\n100000 7.0\n1e+05 100001\n",
    "0 1\n1 2\n2 0\n2 3\n",
    "# Nodes: 9\n#FromNodeId\tToNodeId\n0\t1\n1\t2\n2 0\n2\t3\n1\t0\n3\t3",
    "% sym\r\n\r\n  30   10 \r\n20\t10\r\n20 30\r\n\r\n9000000000000 30\r\n\x1a",
    "1,2\r2,3\r3,1\r3,4\r",
    "sep=;\nvon;nach;Gewicht\n1;2;0,5\n2;3;\n;;\n3;1;2\n3;4;1,25\n",
    "1 2 0,5\n2 3 1\n3 1 2\n3 4 1,25\n",
    "Contacts in 2024,,\n,,\nSource,Target,Weight\n1,2,3\n2,3,1\n3,1,1\n3,4,9\n",
    "Contacts of the village\n1 2\n2 3\n3 1\n3 4\n",
    ",one,other\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n",
    "Id,Weight,Source,Target\n7,1,1,2\n8,1,2,3\n9,1,3,1\n10,1,3,4\n",
    ",1,2,\n,2,3,\n,3,1,\n,3,4,\n",
    "\"1\",\"2\"\n\"2\",\"3\"\n\"3\",\"1\"\n\"3\",\"4\"\n",
    "1.0, 2.0\n2.0, 3.0\n3.0, 1.0\n3.0, 4.000000000000000000e+00\n",
    "1 2 {}\n2 3 {'weight': 3, 'day': 1}\n3 1 # again\n3 4 {}\n",
    "1 2\n2 100000000000000000001\n100000000000000000001 1\n100000000000000000001 100000000000000000002\n",
    "ann bob\nbob cyd\ncyd ann\ncyd dia\n",
    "ann bob 0,5\nbob cyd 1\ncyd ann 2\ncyd dia 1,5\n",
    "from to\nann bob\nbob cyd\ncyd ann\ncyd dia\n",
    "Ann Lee,Bob Ray\nBob Ray,\"Cy, \"\"Jr\"\"\"\n\"Cy, \"\"Jr\"\"\",Ann Lee\n\"Cy, \"\"Jr\"\"\",Díana Ross-Smith\n",
    "Friends\nwho\twhom\tyears\nA L\tBob\t3\nBob\tCyd\t1\nCyd\tA\u{a0}L\t2\nCyd\tDia\t2\n",
    "node_1,node_2\na,b\nb,c\nc,a\nc,d\n",
    "\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n\"3\" \"c\" \"a\"\n\"4\" \"c\" \"d\"\n",
    "10.0.0.1 10.0.0.2\n10.0.0.2 10.0.0.3\n10.0.0.3 10.0.0.1\n10.0.0.3 10.0.0.4\n",
    "# time,source,target\n10,1,2\n10,2,3\n30,3,1\n40,3,4\n",
    "% Contacts\n% Columns: t i j\n% -----\n10 1 2\n10 2 3\n30 3 1\n40 3 4\n",
    "#timestamp\tsrc\tdst\tweight\n10\ta\tb\t1\n10\tb\tc\t1\n30\tc\ta\t1\n40\tc\td\t1\n",
    "Contacts,,\n# time,source,target\n1,1,2\n1,2,3\n2,3,1\n3,3,4\n",
    "candidate,backer,sum\n1,2,50\n2,3,70\n3,1,10\n3,4,50\n",
    "#node1 node2\n1 2\n2 3\n3 1\n3 4\n",
    "#node1 node2\nc d\na b\nb c\nc a\n",
    "# Weighted edge list\n#NOTE! see below\n#3 9 1\n### 2024\n1 2 4\n1 3 2\n2 3 5\n3 4 3\n",
    "h:/a#1 h:/a#2\nh:/a#2 h:/a#3\nh:/a#3 h:/a#1\nh:/a#3 h:/b#1\n",
    "h://a/1,2 h://b/1,2\nh://b/1,2 h://c/1;2\nh://c/1;2 h://a/1,2\nh://c/1;2 h://d/1,2\n",
    "h://a?p=1,h://a?p=2\nh://a?p=2,h://a?p=3\nh://a?p=3,h://a?p=1\nh://a?p=3,h://b?p=1\n",
    "1,2,x,7,,7,,0,y\n2,3,x,7,8,7,Y,0,y\n3,1,x,7,,7,,0,\n3,4,,,,,,,\n",
    "1,2,5,6,,7\n2,3,5,6,8,7\n3,1,1,2,3,4\n3,4,1,2,,\n",
    "a,b,work\nb,c,\nc,a,home\nc,d,work\n",
    "1,2,0.5\n2,3,\n3,1,1\n3,4,#N/A\n",
    "1 2 5\n2 3 NA\n3 1 2\n3 4 7\n",
    "a,b,NA\nb,c,1\nc,a,2\nc,d,3\n",
    "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 4\n2 1\n3 2\n3 1\n4 3\n",
    "%matrixmarket MATRIX Coordinate real general\n\n4 4 6\n1 2 .5\n2 1 .5\n2 3 1\n3 1 1\n3 4 -1e3\n4 4 1",
    "%%MatrixMarket;matrix;coordinate;pattern;general\n4;4;4;;\n2;1;;;\n3;2;;;\n3;1;;;\n4;3;;;\n",
];

#[test]
fn each_way_to_write_a_graph_in_each_encoding_gives_that_graph() {
    for &text in KITES {
        let marked = format!("\u{feff}{text}");
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let encodings: [Vec<u8>; 6] = [
            text.into(),
            marked.clone().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            [b"% caf\xe9\n", text.as_bytes()].concat(),
        ];
        for bytes in encodings {
            assert_is_kite(&bytes, Hints::default());
            assert_is_kite([gzip(&bytes[..7]), gzip(&bytes[7..])].concat(), Hints::default());
        }
    }
}

#[test]
fn vertices_keep_their_names_in_order() {
    let names = |text: &str| try_with(text.as_bytes(), Hints::default()).unwrap().1;
    assert_eq!(names("30 4\n4 100\n7 7"), Names::Numbers(vec![4, 7, 30, 100]));
    assert_eq!(names("=b,<a>\n<a>,c"), Names::Texts(["c", "=b", "<a>"].map(Box::from).into()));
    let isolated = "%%MatrixMarket matrix coordinate pattern general\n9 9 1\n1 2";
    assert_eq!(try_with(isolated.as_bytes(), Hints::default()).unwrap().0.lp_count(), 9);
}

#[test]
fn what_is_ambiguous_or_in_another_format_is_refused_with_its_cause() {
    const MATRIX: &str = "%%MatrixMarket matrix coordinate real general\n";
    let refusals: [(&[u8], &str); 39] = [
        (b"", "no edges"),
        (b"# only this\n", "no edges"),
        (b"source,target\n", "no edge"),
        (
            b"4 4\n2 3\n1 3\n1 2 4\n3\n",
            "line 4: it has 3 values, and line 1 has 2: this may be an adjacency list, such as a METIS",
        ),
        (
            b"4 4\n2 4\n1 3\n2 4\n3 1\n",
            "line 1: it may be an edge, or the counts of vertices and edges, as in a METIS",
        ),
        (b"4 6 0\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", "METIS"),
        (b"3 2\n2\n1 3\n2\n", "METIS"),
        (b"5 5 3\n1 2 1\n2 3 1\n4 5 1\n", "counts"),
        (b"a b c\nb c\nc d\n", "line 1: it may be a header, or an edge"),
        (b"0 1 1\n1 0 0\n1 0 0\n", "adjacency matrix"),
        (b",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "adjacency matrix"),
        (
            b"teacher pupil\nann bob\nbob cy\n",
            "line 1: it may be a header, or an edge: give the number",
        ),
        (b"from\tto\n1\t12\t15\n2\t12\t17\n", "the first column may name the rows"),
        (b"0,12,15\n1,12,17\n2,15,17\n3,17,40\n", "it may number the rows"),
        (b"% bip unweighted\n1 1\n1 2\n", "line 1: it is a bipartite graph"),
        (b"src,dst,from,to\n1,2,3,4\n", "several pairs"),
        (b"1 -> 2\n2 -> 3\n", "may stand between the two ends"),
        (b"A pp B\nB pd C\n", "may stand between the two ends"),
        (b"(0, 0) (0, 1) {}\n(0, 0) (1, 0) {}\n", "'(0' looks like a part of an id"),
        (b"Karate club\n4 4\n2 4\n1 3\n2 4\n3 1\n", "METIS"),
        (b"Karate club\n3 4\n2 3 4\n1 3\n1 2\n", "METIS"),
        (b"time,a,b\n5,1,2\n6,2,3\n", "the column 'time' may be no end"),
        (b"1 2\n2 3\n3 l\n", "line 3: 'l' is no whole number"),
        (b"1O 2\n2 3\n3 4\n", "line 1: '1O' is no whole number"),
        (b"1;2\n1.000;2\n", "line 2: '1.000' is no whole number"),
        (b"0.5 1.5\n2.5 0.25\n", "line 1: '0.5' is no whole number"),
        (b"1,2\n2,3\n3,\n4,5\n", "line 3: '3,' does not have the two ends"),
        (b"go,rust\n#c,go\n", "line 2: '#c,go' may be a comment or an edge"),
        (b"ann,bob\nbob,Jos\xe9\n", "line 2: 'Jos\u{fffd}' is not in UTF-8"),
        (b"a,b\n\"b,c\nc,a\n", "line 2: a quote is not closed"),
        (b"<?xml version=\"1.0\"?>\n<graphml>", "XML"),
        (b"graph G {\n a -- b\n}", "DOT"),
        (b"*Vertices 2\n1 \"a\"\n", "Pajek"),
        (b"c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        (b"Creator \"me\"\ngraph\n[\n", "GML"),
        (b"PK\x03\x04", "zip"),
        (b"1 2\n2 3\0", "line 2: it has a zero byte"),
        (&gzip(KITES[0].as_bytes())[..25], "gzip data is damaged or cut short"),
        (b"%%MatrixMarket matrix array real general\n", "dense array"),
    ];
    let matrices = [
        ("3 4 1\n1 2", "line 2: a matrix of 3 by 4"),
        ("3 3 2\n1 2", "cut short"),
        ("3 3 1\n1 2\n2 3", "line 4: it is beyond the 1 entries"),
        ("3 3 1\n0 2", "line 3: 0 is not from 1 to 3"),
        ("4000000000 4000000000 1\n1 2", "more than 100 million vertices"),
        ("3 3 4000000000\n1 2", "more than 200 million edges"),
    ]
    .map(|(rest, cause)| (format!("{MATRIX}{rest}"), cause));
    for (bytes, cause) in
        refusals.into_iter().chain(matrices.iter().map(|it| (it.0.as_bytes(), it.1)))
    {
        let refusal = try_with(bytes, Hints::default()).map(|it| it.0);
        assert!(
            refusal.as_ref().is_err_and(|it| it.contains(cause)),
            "{}: {refusal:?}",
            bytes.escape_ascii()
        );
    }
}

#[test]
fn the_flags_that_a_refusal_names_are_its_cure() {
    assert_is_kite("4 4\n1 2\n2 3\n3 1\n3 4\n", skip(1));
    assert_is_kite("teacher pupil\na b\nb c\nc a\nc d\n", skip(1));
    assert_is_kite("1 -> 2\n2 -> 3\n3 -> 1\n3 -> 4\n", columns(0, 2));
    assert_eq!(try_with(b"a b\nc d\n", skip(0)).unwrap().0.edge_count(), 2);
    assert_is_kite("time,a,b\n5,1,2\n6,2,3\n6,3,1\n7,3,4\n", columns(1, 2));
    assert_is_kite("1 2\n2 3 7\n3 1\n3 x\n", columns(0, 1));
    assert_is_kite("#a,bb\nbb,cc\ncc,#a\ncc,dd\n", columns(0, 1));
}

#[test]
fn limits_hold_after_decompression() {
    let bomb = gzip(&vec![b' '; 1 << 20]).repeat(5);
    assert!(try_with(&bomb, Hints::default()).unwrap_err().contains("longer than 4 MiB"));
    let bomb = gzip(&[vec![b'#'; 1 << 20], vec![b'\n']].concat()).repeat(1000);
    assert!(try_with(&bomb, Hints::default()).unwrap_err().contains("over 200 times its size"));
    let lines = Lines::new(&b"1 2\n2 3\n3 4\n"[..], 8).unwrap();
    assert!(read(lines, Hints::default()).unwrap_err().to_string().contains("which is the limit"));
}

/// `FUZZ_SEEDS` sets how many.
#[test]
fn a_damaged_file_is_refused_or_gives_a_graph() {
    let seeds = std::env::var("FUZZ_SEEDS").map_or(5000, |seeds| seeds.parse().unwrap());
    let pieces: Vec<&[u8]> =
        b"0/7/18446744073709551615/ /\t/,/;/\"/\n/\r/#/%/./e/\xff/\xc3\xa9/to/{/NA/#REF!/:"
            .split(|&it| it == b'/')
            .collect();
    let mut accepted = 0;
    for seed in 0..seeds {
        let rng = &mut LpRng::new(seed, LpId(0));
        let mut below = |bound: usize| rng.below(bound as u32) as usize;
        let mut bytes = KITES[below(KITES.len())].as_bytes().to_vec();
        for _ in 0..=below(4) {
            let at = below(bytes.len());
            bytes.splice(
                at..bytes.len().min(at + below(4)),
                pieces[below(pieces.len())].iter().copied(),
            );
        }
        let hints = Hints {
            skip: Some(below(12)).filter(|&rows| rows < 3),
            columns: Some([below(12), 3]).filter(|columns| columns[0] < 3),
            missing: [Missing::Refuse, Missing::Skip, Missing::Name][below(3)],
        };
        if let Ok((graph, _)) = try_with(&bytes, hints) {
            let rows = bytes.split(|it| matches!(it, b'\n' | b'\r')).count() as u64;
            assert!(graph.lp_count() > 0 && graph.edge_count() <= rows, "{}", bytes.escape_ascii());
            accepted += 1;
        }
    }
    assert!(accepted > seeds / 20 && accepted < seeds * 3 / 4, "{accepted}");
}
