//! A random circuit, for a run without a file.

use super::netlist::{Kind, Netlist, Signal};
use crate::parameter::{ParameterError, check};
use alloc::format;
use alloc::vec::Vec;
use valleywarp_core::{LpId, LpRng};

const MOST_GATES: u32 = 10_000_000;
const INPUTS: u32 = 32;
/// A module has that many gates, and a flip-flop for each of its last few.
const MODULE_GATES: u32 = 200;
const MODULE_FLIP_FLOPS: u32 = 16;
const GATES: [Kind; 6] = [Kind::And, Kind::Nand, Kind::Or, Kind::Nor, Kind::Xor, Kind::Xnor];

impl Netlist {
    /// Modules of 200 gates of two inputs, with 16 flip-flops each. A gate reads earlier gates of its
    /// module, flip-flops of that and the next, and primary inputs. Each module has one primary output.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] for no gate, or over ten million.
    #[allow(clippy::missing_panics_doc, reason = "a gate reads no later one")]
    pub fn random(gates: u32, seed: u64) -> Result<Self, ParameterError> {
        check("gates", gates, 1..=MOST_GATES)?;
        let rng = &mut LpRng::new(seed, LpId(0));
        let modules = gates.div_ceil(MODULE_GATES);
        let flip_flops = modules * MODULE_FLIP_FLOPS;
        let first_gate = INPUTS + flip_flops;
        let last_gate_of = |module: u32| gates.min((module + 1) * MODULE_GATES) - 1;

        let mut signals = Vec::new();
        let mut add = |name, kind, operands: &[u32]| {
            signals.push(Signal { name, kind, operands: operands.into(), table: [].into() });
        };
        (0..INPUTS).for_each(|input| add(format!("in{input}"), Kind::Input, &[]));
        for flip_flop in 0..flip_flops {
            let last = last_gate_of(flip_flop / MODULE_FLIP_FLOPS);
            let gate = first_gate + last.saturating_sub(flip_flop % MODULE_FLIP_FLOPS);
            add(format!("q{flip_flop}"), Kind::FlipFlop, &[gate]);
        }
        for gate in 0..gates {
            let (module, earlier) = (gate / MODULE_GATES, gate % MODULE_GATES);
            let operands = [(); 2].map(|()| match rng.below(20) {
                0 => rng.below(INPUTS),
                choice if choice < 5 || earlier == 0 => {
                    let near = module * MODULE_FLIP_FLOPS + rng.below(2 * MODULE_FLIP_FLOPS);
                    INPUTS + near % flip_flops
                }
                _ => first_gate + gate - 1 - rng.below(earlier),
            });
            add(format!("g{gate}"), GATES[rng.below(GATES.len() as u32) as usize], &operands);
        }
        let outputs: Vec<_> =
            (0..modules).map(|module| first_gate + last_gate_of(module)).collect();
        Ok(Self::new(signals, &Vec::from_iter(0..INPUTS), &outputs).expect("there is no loop"))
    }
}
