use crate::support::{parameters, statistics, trace};
use std::collections::HashMap;
use std::fmt::Write;
use valleywarp::{LpId, LpRng};
use valleywarp_models::Bundled;
use valleywarp_models::logic::{Logic, Netlist, Parameters};

fn logic(bench: &str, vectors: &[Vec<bool>], parameters: Parameters) -> Logic {
    let line = |vector: &Vec<bool>| vector.iter().map(|&bit| if bit { '1' } else { '0' }).collect();
    let lines: Vec<String> = vectors.iter().map(line).collect();
    let model = Logic::new(Netlist::from_bench(bench).unwrap(), parameters).unwrap();
    model.with_vectors(&lines.join("\n")).unwrap()
}

/// For each cycle.
fn outputs(model: &Logic) -> Vec<Vec<bool>> {
    let (records, count) = (trace(model, u64::MAX).0, model.netlist().outputs().len());
    for (at, (_, record)) in records.iter().enumerate() {
        assert_eq!((record.cycle as usize, record.output as usize), (at / count, at % count));
    }
    records.chunks(count).map(|cycle| cycle.iter().map(|(_, it)| it.value).collect()).collect()
}

const INPUTS: usize = 6;
const FLIP_FLOPS: usize = 12;

/// Signals `s0` and up: the inputs, the flip-flops, and then gates that read earlier signals.
struct Circuit(Vec<(&'static str, Vec<usize>)>);

impl Circuit {
    fn random(rng: &mut LpRng) -> Self {
        let count = 120;
        let signal = |at: usize| {
            let gates = ["AND", "nand", "OR", "NOR", "XOR", "xnor", "NOT", "BUFF", "vdd", "GND"];
            let (kind, operands, bound) = match (at, gates[rng.below(31) as usize % 10]) {
                (..INPUTS, _) => ("", 0, 0),
                _ if at < INPUTS + FLIP_FLOPS => ("DFF", 1, count),
                (_, kind @ ("NOT" | "BUFF")) => (kind, 1, at),
                (_, kind @ ("vdd" | "GND")) => (kind, 0, at),
                (_, kind) => (kind, 1 + rng.below(3), at),
            };
            (kind, (0..operands).map(|_| rng.below(bound as u32) as usize).collect())
        };
        Self((0..count).map(signal).collect())
    }

    /// Every signal is an output, and is used before it is defined.
    fn bench(&self) -> String {
        let mut text: String = (0..INPUTS).map(|at| format!("INPUT(s{at})\n")).collect();
        (0..self.0.len()).for_each(|at| writeln!(text, "OUTPUT(s{at})").unwrap());
        for (at, (kind, operands)) in self.0.iter().enumerate().skip(INPUTS).rev() {
            let operands: Vec<_> = operands.iter().map(|it| format!("s{it}")).collect();
            writeln!(text, "s{at} = {kind}({})", operands.join(", ")).unwrap();
        }
        text
    }

    /// The settled values after `before`, by levels and with no time.
    fn next(&self, before: &[bool], vector: &[bool]) -> Vec<bool> {
        let mut values = vector.to_vec();
        for (kind, operands) in &self.0[INPUTS..] {
            let mut high =
                operands.iter().map(|&it| if *kind == "DFF" { before[it] } else { values[it] });
            let value = match *kind {
                "AND" | "BUFF" | "DFF" | "vdd" => high.all(|it| it),
                "nand" | "NOT" => !high.all(|it| it),
                "OR" | "GND" => high.any(|it| it),
                "NOR" => !high.any(|it| it),
                parity => high.fold(parity == "xnor", |sum, it| sum ^ it),
            };
            values.push(value);
        }
        values
    }
}

#[test]
fn any_delays_and_blocks_give_the_outputs_of_a_levelised_simulator() {
    let rng = &mut LpRng::new(1, LpId(0));
    for _ in 0..20 {
        let circuit = Circuit::random(rng);
        let vectors: Vec<Vec<_>> =
            (0..12).map(|_| (0..INPUTS).map(|_| rng.chance(0.5)).collect()).collect();
        let step = |values: &mut Vec<bool>, vector: &Vec<bool>| {
            *values = circuit.next(values, vector);
            Some(values.clone())
        };
        let expected: Vec<_> = vectors.iter().scan(vec![false; circuit.0.len()], step).collect();
        for max_delay in [1, 8, 63] {
            let runs = [1, 7, 2048].map(|block_size| {
                let parameters =
                    parameters!(logic { max_delay: max_delay, block_size: block_size });
                let model = logic(&circuit.bench(), &vectors, parameters);
                assert_eq!(outputs(&model), expected, "{parameters:?}\n{}", circuit.bench());
                statistics(&model, 1, u64::MAX)
            });
            assert!(runs[0].cycles == 12 && runs.iter().all(|run| *run == runs[0]), "{runs:?}");
        }
    }
}

/// An array multiplier of `a` and `b`, each with its low bit first.
fn multiplier(bits: usize) -> String {
    let names = ["a", "b"].iter().flat_map(|name| (0..bits).map(move |bit| format!("{name}{bit}")));
    let mut text: String = names.map(|name| format!("INPUT({name})\n")).collect();
    text += "zero = GND\n";
    let mut sums: HashMap<usize, String> = HashMap::new();
    for row in 0..bits {
        let mut carry = "zero".to_owned();
        for column in 0..bits {
            let at = format!("{row}_{column}");
            let sum = sums.insert(row + column, format!("s{at}")).unwrap_or("zero".into());
            writeln!(text, "p{at} = AND(a{column}, b{row})\nx{at} = XOR(p{at}, {sum})").unwrap();
            writeln!(text, "s{at} = XOR(x{at}, {carry})\ng{at} = NAND(p{at}, {sum})").unwrap();
            writeln!(text, "t{at} = NAND(x{at}, {carry})\nc{at} = NAND(g{at}, t{at})").unwrap();
            carry = format!("c{at}");
        }
        sums.insert(row + bits, carry);
    }
    (0..2 * bits).fold(text, |text, bit| text + &format!("OUTPUT({})\n", sums[&bit]))
}

#[test]
fn a_multiplier_multiplies() {
    let factors = [(0, 0), (65_535, 65_535), (12_345, 54_321), (1, 40_000), (256, 255u32)];
    let bits = |word: u32| (0..32).map(|bit| word >> bit & 1 == 1).collect::<Vec<_>>();
    let vectors = factors.map(|(a, b)| bits(a | b << 16));
    let model =
        logic(&multiplier(16), &vectors, parameters!(logic { max_delay: 3, block_size: 100 }));
    assert_eq!(outputs(&model), factors.map(|(a, b)| bits(a * b)));
}

#[test]
fn a_glitch_is_counted_but_is_not_in_the_output() {
    let hazard = "INPUT(a) \n OUTPUT(y) \n n = NOT(a) \n y = AND(a, n)";
    let model =
        logic(hazard, &[false, true, true, false].map(|bit| vec![bit]), Parameters::default());
    assert_eq!(outputs(&model), [[false]; 4]);
    // n rises at the start; then a, n and y twice; then a and n.
    assert_eq!(statistics(&model, 1, u64::MAX).toggles, 1 + 4 + 2);
    let period = statistics(&model, 1, 0).period;
    assert_eq!(statistics(&model.with_warm_up(2 * period).unwrap(), 1, u64::MAX).toggles, 2);
}

#[test]
fn a_generated_circuit_stays_busy() {
    for gates in [1, 17, 1001] {
        let model =
            Logic::new(Netlist::random(gates, 1).unwrap(), parameters!(logic { cycles: 60 }));
        let run = statistics(&model.unwrap().with_warm_up(200).unwrap(), 1, u64::MAX);
        assert_eq!((run.gates, run.cycles), (gates.into(), 60));
        assert!(gates < 1000 || run.toggles_per_cycle > 200.0, "{run:?}");
    }
}

#[test]
fn a_netlist_as_abc_writes_it_has_the_values_of_its_functions() {
    let bench = "# Benchmark \"k\" written by ABC\nINPUT(a)\nINPUT(b)\nINPUT(c)\n\
        OUTPUT(y)\nOUTPUT(x[0])\nOUTPUT(n)\nOUTPUT(q)\nOUTPUT(one)\nOUTPUT(zero)\nOUTPUT(tied)\n\
        q           = DFFRSE( n28, gnd, gnd, gnd, gnd )\n\
        y           = LUT 0x4e ( a, b, c )\n\
        x[0]        = LUT 0x2 ( a, b )\n\
        n           = LUT 0x1 ( a )\n\
        one         = vdd\n\
        zero        = gnd\n\
        tied        = lut 0X20 ( c, gnd, vdd )\n\
        n28         = LUT 0x2 ( y )\n";
    let vectors: Vec<_> =
        (0..8).map(|row| vec![row & 1 != 0, row & 2 != 0, row & 4 != 0]).collect();
    let mut last_y = false;
    let values = |vector: &Vec<bool>| {
        let [a, b, c] = vector[..] else { unreachable!() };
        let y = if a { !c } else { b };
        vec![y, a && !b, !a, std::mem::replace(&mut last_y, y), true, false, c]
    };
    let expected: Vec<_> = vectors.iter().map(values).collect();
    assert_eq!(outputs(&logic(bench, &vectors, Parameters::default())), expected);
}

#[test]
fn tables_of_every_width_agree_with_their_rows_in_blocks_of_any_size() {
    let rng = &mut LpRng::new(7, LpId(0));
    let mut bench: String = (0..INPUTS).map(|at| format!("INPUT(s{at})\n")).collect();
    let mut gates = Vec::new();
    for (at, width) in (INPUTS..).zip((0..=16).rev().chain(1..9)) {
        let operands: Vec<_> = (0..width).map(|_| rng.below(at as u32) as usize).collect();
        let names = Vec::from_iter(operands.iter().map(|it| format!("s{it}"))).join(", ");
        let mut rows: Vec<_> = (0..1u32 << width).map(|_| rng.chance(0.5)).collect();
        let digit = |bits: &[bool]| bits.iter().rfold(0, |sum, &bit| 2 * sum + u32::from(bit));
        let digits: String = rows.chunks(4).rev().map(|it| format!("{:x}", digit(it))).collect();
        if at % 4 == 3 && width < 9 {
            rows = (0..1u32 << width).map(|row| row.count_ones() % 2 == 1).collect();
            writeln!(bench, "OUTPUT(s{at})\ns{at} = XOR({names})").unwrap();
        } else {
            writeln!(bench, "OUTPUT(s{at})\ns{at} = LUT 0x{digits} ( {names} )").unwrap();
        }
        gates.push((operands, rows));
    }
    let vectors: Vec<Vec<_>> =
        (0..40).map(|_| (0..INPUTS).map(|_| rng.chance(0.5)).collect()).collect();
    let settled = |vector: &Vec<bool>| {
        let mut values = vector.clone();
        for (operands, rows) in &gates {
            values
                .push(rows[operands.iter().rfold(0, |row, &it| 2 * row + usize::from(values[it]))]);
        }
        values.split_off(INPUTS)
    };
    let expected: Vec<_> = vectors.iter().map(settled).collect();
    for (block_size, max_delay) in [(1, 1), (7, 8), (4096, 3)] {
        let mut parameters = Parameters::default();
        (parameters.block_size, parameters.max_delay) = (block_size, max_delay);
        assert_eq!(outputs(&logic(&bench, &vectors, parameters)), expected, "{block_size}");
    }
}
