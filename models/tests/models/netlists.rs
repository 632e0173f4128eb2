//! Reading netlists and vectors.

use crate::support::statistics;
use valleywarp::{LpId, LpRng};
use valleywarp_models::logic::{Logic, Netlist, Parameters};

const CLEAN: &str =
    "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(a)\nn = BUF(b)\nq = DFF(y)\ny = NAND(a, n, q)\n";

fn logic(bench: &str) -> Logic {
    Logic::new(Netlist::from_bench(bench).unwrap(), Parameters::default()).unwrap()
}

#[test]
fn a_netlist_as_people_write_it_is_the_clean_one() {
    let typed = "\u{feff}# 9 inputs\r\n input( a )\r\n\r\nInput(b) # last\r\noutput(y)\r\nOUTPUT (a)\r\n\
        y=nand(a,n,\tq)\r\nq = dff(y)\r\nn = BUFF(b)";
    assert_eq!(Netlist::from_bench(typed), Netlist::from_bench(CLEAN));
    assert!(logic(typed).netlist().outputs().eq(["y", "a"]));
    let vectors = |text| logic(CLEAN).with_vectors(text).unwrap();
    assert_eq!(vectors("\u{feff}# a b\r\n0, 1\r\n,\r\n\r\n1 1 # both"), vectors("01\n11\n"));
}

#[test]
fn a_fault_is_named_with_its_line() {
    let faults = [
        ("z = OR(a, w)", "line 8: 'w' is undefined"),
        ("OUTPUT(A)", "line 8: 'A' is undefined"),
        ("\nb = NOT(a)", "line 9: 'b' is defined twice, first on line 2"),
        ("INPUT(y)", "line 8: 'y' is defined twice, first on line 7"),
        (
            "u = OR(a, v)\nv = NOT(u)",
            "line 8: a combinational loop, with no flip-flop in it, goes through 'u' (line 8), 'v' (line 9)",
        ),
        ("u = AND(u, a)", "line 8: a combinational loop"),
        ("u = MUX(a, b, y)", "line 8: 'MUX' is no known gate"),
        ("u = NOT(a, b)", "line 8: NOT cannot have 2 inputs"),
        ("u = AND()", "line 8: AND cannot have 0 inputs"),
        (
            "u = LUT 0x18 ( a, b )",
            "line 8: the truth table has 5 bits, but a LUT of 2 inputs has 4",
        ),
        ("u = LUT 8 ( a, b )", "line 8: a LUT needs a hexadecimal truth table"),
        ("u = LUT 0x ( a, b )", "line 8: a LUT needs a hexadecimal truth table"),
        ("u = LUT 0xg ( a, b )", "line 8: a LUT needs a hexadecimal truth table"),
        ("u = LUT 0x1 (a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a,a)", "line 8: LUT cannot have 17 inputs"),
        ("u = DFFRSE( a, b, gnd, gnd, gnd )", "line 8: DFFRSE is read only with gnd after"),
        ("u = AND(a, b", "line 8: 'u = AND(a, b' is none of"),
        ("u = AND(a,, b)", "line 8: '' cannot be the name"),
        ("module top;", "line 8: 'module top;' is none of"),
        ("INPUT(caf\u{fffd})", "line 8: 'caf\u{fffd}' is not in UTF-8"),
    ];
    for (more, message) in faults {
        let error = Netlist::from_bench(&format!("{CLEAN}{more}")).unwrap_err().to_string();
        assert!(error.starts_with(message), "{more}: {error}");
    }
    assert_eq!(Netlist::from_bench("# nothing").unwrap_err().line(), None);
    for (vectors, message) in [
        ("01\n\n011", "line 3: the vector has 3 bits, but the circuit has 2 inputs"),
        ("0x", "line 1: '0x' has 'x'"),
        ("0,1\n#N/A,1\n1,1", "line 2: '#N/A,1' starts with a spreadsheet's error value"),
        ("\u{feff}#REF!;#DIV/0!\n1;1", "line 1: "),
        ("\n", "it is empty"),
    ] {
        let error = logic(CLEAN).with_vectors(vectors).unwrap_err().to_string();
        assert!(error.starts_with(message), "{vectors}: {error}");
    }
}

#[test]
fn a_chain_as_long_as_the_file_needs_no_deep_stack() {
    let gates: String = (0..100_000).map(|at| format!("g{at} = NOT(g{})\n", at + 1)).collect();
    let netlist = Netlist::from_bench(&format!("{gates}INPUT(g100000)\nOUTPUT(g0)")).unwrap();
    let model = Logic::new(netlist, Parameters::default()).unwrap();
    assert_eq!(statistics(&model, 1, 0).period, 100_002);
}

/// `FUZZ_SEEDS` sets how many.
#[test]
fn a_damaged_netlist_is_refused_or_runs() {
    let seeds = std::env::var("FUZZ_SEEDS").map_or(3000, |seeds| seeds.parse().unwrap());
    let pieces = [
        "a", "y", "q", ",", "(", ")", "=", "\n", "#", " ", "é", "\r", "DFF", "INPUT(", "gnd",
        "LUT 0x1",
    ];
    let mut accepted = 0;
    for seed in 0..seeds {
        let rng = &mut LpRng::new(seed, LpId(0));
        let mut text: Vec<char> = CLEAN.chars().collect();
        for _ in 0..=rng.below(3) {
            let at = rng.below(text.len() as u32) as usize;
            let piece = pieces[rng.below(pieces.len() as u32) as usize];
            text.splice(at..text.len().min(at + rng.below(3) as usize), piece.chars());
        }
        let text = String::from_iter(text);
        match Netlist::from_bench(&text) {
            Ok(_) => {
                assert!(statistics(&logic(&text), seed, 40).period < 6, "{text}");
                accepted += 1;
            }
            Err(error) => assert!(error.line() <= Some(text.lines().count()), "{text}: {error}"),
        }
    }
    assert!(accepted > seeds / 100 && accepted < seeds / 2, "{accepted}");
}
