//! `logic` and `epidemic` on files.

#[cfg(unix)]
mod pipes;

use crate::process::{Folder, run};
use serde_json::json;
use std::fs;

fn file(folder: &Folder, name: &str, contents: &str) -> String {
    fs::write(folder.file(name), contents).unwrap();
    folder.file(name)
}

#[test]
fn a_circuit_gives_each_output_by_cycle_and_name() {
    let folder = Folder::new();
    let bench = "\u{feff}INPUT(a)\r\nINPUT(-b)\r\nOUTPUT(<i>)\r\nOUTPUT(-b)\r\n<i> = xor(a, q)\r\nq = DFF(-b)";
    let (netlist, vectors) = (file(&folder, "n", bench), file(&folder, "v", "11\n\n10\r01"));
    let csv = run(&format!("run logic --netlist {netlist} --vectors {vectors} --output -"))
        .succeeded()
        .stdout;
    let rows: Vec<_> = csv.lines().map(|row| row.splitn(3, ',').last().unwrap()).collect();
    assert_eq!(
        rows,
        ["cycle,name,value", "0,<i>,1", "0,'-b,1", "1,<i>,0", "1,'-b,0", "2,<i>,0", "2,'-b,1"]
    );

    let short = file(&folder, "short", "11\n1\n");
    run(&format!("run logic --netlist {netlist} --vectors {short}"))
        .failed(2, &["--vectors", &short, "line 2: the vector has 1 bits"]);
    run(&format!("run logic --netlist {vectors}")).failed(2, &["--netlist", "line 1"]);
    run(&format!("run logic --vectors {vectors} --cycles 3")).failed(2, &["--cycles"]);
}

#[test]
fn a_graph_is_counted_without_repeats_and_its_names_stay_text() {
    let folder = Folder::new();
    let graph = file(&folder, "g", "Source;Target\n=1+1;b,c\nb,c;=1+1\nb,c;d\nd;d\n");
    let flags = format!("run epidemic --graph {graph} --initial-infected 3");
    let results = &run(&format!("{flags} --json")).json()["model"];
    assert_eq!([&results["vertices"], &results["edges"], &results["recovered"]], [3, 2, 3]);
    let csv = run(&format!("{flags} --end 0 --output -")).succeeded().stdout;
    assert_eq!(
        csv,
        "time,lp,vertex,health\n0,0,d,infected\n0,1,\"b,c\",infected\n0,2,'=1+1,infected\n"
    );

    run(&format!("run epidemic --graph {}", folder.file("missing")))
        .failed(2, &["--graph", "cannot be read"]);
    run(&format!("run epidemic --graph {}", folder.file("")))
        .failed(2, &["--graph", "cannot be read"]);
    run(&format!("{flags} --graph-columns 1,1")).failed(2, &["--graph-columns"]);
}

#[test]
fn the_summary_says_where_the_edges_were_found() {
    let folder = Folder::new();
    let graph = file(&folder, "g", "# time,source,target\n10,1,2\n20,2,3\n30,NA,3\n");
    run(&format!("run epidemic --graph {graph}")).failed(2, &["line 4: 'NA'", "--graph-missing"]);
    let flags = format!("run epidemic --graph {graph} --graph-missing skip");
    let line = "columns 2 and 3 (source, target) of 2 rows, from line 2 on; 1 skipped";
    for more in ["", "--nodes 2", "--replications 2"] {
        let text = run(&format!("{flags} {more}")).succeeded().stdout;
        assert!(text.contains(line), "{text}");
    }
    let summary = run(&format!("{flags} --json")).json();
    assert_eq!(summary["edge_lists"]["--graph"]["columns"], json!([2, 3]));
    assert_eq!([&summary["model"]["vertices"], &summary["model"]["edges"]], [3, 2]);
}

#[test]
fn a_circuit_of_tables_gives_the_results_of_its_gates_on_any_executor() {
    let folder = Folder::new();
    let pins = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\n";
    let gates = format!("{pins}q = DFF(y)\nn = NAND(a, q)\ny = XOR(n, b, a)\n");
    let tables = format!(
        "{pins}q = DFFRSE( y, gnd, gnd, gnd, gnd )\nn = LUT 0x7 ( a, q )\ny = LUT 0x96 ( n, b, a )\n"
    );
    let results = |bench: &str, flags: &str| {
        let netlist = file(&folder, "n", bench);
        run(&format!("run logic --netlist {netlist} --cycles 99 {flags} --json")).json()["model"]
            .take()
    };
    let expected = results(&gates, "--sequential");
    for flags in
        ["--check", "--block-size 1 --threads 3 --sync optimistic", "--block-size 2 --nodes 2"]
    {
        assert_eq!(results(&tables, flags), expected, "{flags}");
    }
}
