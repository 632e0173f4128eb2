//! A circuit: its signals, and what drives each.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt::{self, Display};

/// A synchronous circuit of gates and flip-flops, with no loop among the gates.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Netlist {
    /// Each gate comes after the gates that drive it, and near them.
    pub(super) signals: Vec<Signal>,
    /// Places in `signals`, in the order of the file.
    pub(super) inputs: Vec<u32>,
    pub(super) outputs: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Signal {
    pub(super) name: String,
    pub(super) kind: Kind,
    pub(super) operands: Vec<u32>,
    /// Empty unless it is a [`Kind::Table`].
    pub(super) table: Box<[u64]>,
}

/// A buffer is an `And` of one operand, and a constant a gate of none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    And,
    Nand,
    Or,
    Nor,
    Xor,
    Xnor,
    Table,
    Input,
    FlipFlop,
}

impl Kind {
    pub(super) fn is_gate(self) -> bool {
        !matches!(self, Self::Input | Self::FlipFlop)
    }
}

/// What is wrong with a netlist, or with vectors for one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    line: Option<usize>,
    problem: String,
}

impl ReadError {
    pub(super) fn at(line: usize, problem: impl Into<String>) -> Self {
        Self { line: Some(line), problem: problem.into() }
    }

    pub(super) fn of_all(problem: &str) -> Self {
        Self { line: None, problem: problem.into() }
    }

    /// The line at fault, from 1, if one is.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl Display for ReadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.map_or(Ok(()), |line| write!(formatter, "line {line}: "))?;
        formatter.write_str(&self.problem)
    }
}

impl core::error::Error for ReadError {}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    NotYet,
    UnderWay,
    Done,
}

impl Netlist {
    /// The error is a loop of gates, each of which reads the next.
    pub(super) fn new(
        signals: Vec<Signal>,
        inputs: &[u32],
        outputs: &[u32],
    ) -> Result<Self, Vec<u32>> {
        let mut places = vec![0; signals.len()];
        for (place, signal) in (0..).zip(cone_order(&signals, outputs)?) {
            places[signal as usize] = place;
        }
        let moved = |old: &[u32]| old.iter().map(|&it| places[it as usize]).collect::<Vec<_>>();
        let mut placed: Vec<_> = places.iter().zip(signals).collect();
        placed.sort_unstable_by_key(|(place, _)| **place);
        let renumber = |(_, it): (_, Signal)| Signal { operands: moved(&it.operands), ..it };
        let signals = placed.into_iter().map(renumber).collect();
        Ok(Self { signals, inputs: moved(inputs), outputs: moved(outputs) })
    }

    /// The names of its primary inputs, in the order of their lines.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.inputs.iter().map(|&it| &*self.signals[it as usize].name)
    }

    /// Those of its primary outputs.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.outputs.iter().map(|&it| &*self.signals[it as usize].name)
    }

    /// The name of the [output](super::Output::output) at that place among them.
    pub fn output(&self, place: u32) -> Option<&str> {
        Some(&self.signals[*self.outputs.get(place as usize)? as usize].name)
    }
}

/// All signals, each flip-flop and output right after the gates that feed it and no earlier one.
fn cone_order(signals: &[Signal], outputs: &[u32]) -> Result<Vec<u32>, Vec<u32>> {
    let all = 0..signals.len() as u32;
    let is_flip_flop = |signal: &u32| signals[*signal as usize].kind == Kind::FlipFlop;
    let (mut visits, mut order) = (vec![Visit::NotYet; signals.len()], Vec::new());
    // Not by recursion, since a chain of gates may be as long as the file.
    let mut path: Vec<(u32, core::slice::Iter<'_, u32>)> = Vec::new();
    for root in all.clone().filter(is_flip_flop).chain(outputs.iter().copied()).chain(all) {
        let mut next = Some(root);
        loop {
            match next.map(|signal| (signal, visits[signal as usize])) {
                Some((signal, Visit::NotYet)) => {
                    visits[signal as usize] = Visit::UnderWay;
                    path.push((signal, signals[signal as usize].operands.iter()));
                }
                Some((signal, Visit::UnderWay)) => {
                    return Err(path
                        .iter()
                        .map(|it| it.0)
                        .skip_while(|&it| it != signal)
                        .collect());
                }
                Some((_, Visit::Done)) => {}
                None => {
                    let Some((signal, _)) = path.pop() else { break };
                    visits[signal as usize] = Visit::Done;
                    order.push(signal);
                }
            }
            next = path.last_mut().and_then(|(_, rest)| rest.find(|it| !is_flip_flop(it)).copied());
        }
    }
    Ok(order)
}
