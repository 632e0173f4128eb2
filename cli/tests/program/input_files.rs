//! `logic` and `epidemic` on files.

use crate::process::{Folder, run};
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
