//! One LP: a block of cells, with a timing wheel for the changes that stay within it.

use super::wiring::{Role, Tables};
use super::{Logic, Message, Output};
use alloc::vec;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};
use valleywarp_core::Context;
use valleywarp_kit::{Counter, Stream};

/// A block of cells. Within it, a cell is known by its place from the block's first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    cells: Vec<CellState>,
    /// The gates whose operands have changed in this tick.
    due: Vec<u16>,
    /// For each of the next ticks, the cells whose readers then see them change, and to what.
    wheel: Vec<Vec<(u16, bool)>>,
    /// A bit for each place of the wheel whose `Tick` is pending.
    ticks: u64,
    /// One for each of its primary inputs.
    streams: Vec<Stream>,
    pub(super) clocks: u64,
    pub(super) toggles: Counter,
    pub(super) high_outputs: Counter,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct CellState {
    /// Their number, or for a look-up table the sum of their weights.
    high_operands: u16,
    value: bool,
    /// It is among the due gates, or is no gate.
    is_listed: bool,
}

impl State {
    /// All signals are low, and all gates are due.
    pub(super) fn new(logic: &Logic, context: &mut Context<Logic>) -> Self {
        let (cells, clocked) =
            (logic.wiring.cells_of(context.lp()), logic.wiring.clocked_in(context.lp()));
        let is_gate = |cell: &u32| clocked.binary_search_by_key(cell, |it| it.0).is_err();
        let stream_of = |&(cell, role): &(u32, Role)| {
            matches!(role, Role::Input(_))
                .then(|| Stream::named(&logic.netlist.signals[cell as usize].name))
        };
        let mut block = Self {
            cells: vec![CellState { is_listed: true, ..CellState::default() }; cells.len()],
            due: cells.clone().filter(is_gate).map(|cell| (cell - cells.start) as u16).collect(),
            wheel: vec![Vec::new(); (logic.parameters.max_delay as usize + 1).next_power_of_two()],
            ticks: 0,
            streams: clocked.iter().filter_map(stream_of).collect(),
            clocks: 0,
            toggles: Counter::starting_at(logic.warm_up),
            high_outputs: Counter::starting_at(logic.warm_up),
        };
        block.tick_after(0, context);
        if !clocked.is_empty() {
            context.schedule(0, Message::Clock);
        }
        block
    }

    /// Outputs the cycle that has settled, and starts the next.
    pub(super) fn clock(&mut self, logic: &Logic, context: &mut Context<Logic>) {
        let (first, cycle) = (logic.wiring.cells_of(context.lp()).start, self.clocks);
        let (is_over, mut inputs) = (cycle >= logic.cycles().into(), 0);
        self.clocks += 1;
        for &(cell, role) in logic.wiring.clocked_in(context.lp()) {
            let operand = self.cells[(cell - first) as usize].high_operands != 0;
            let value = match role {
                Role::Probe(output) if cycle > 0 => {
                    context.emit(Output { cycle: (cycle - 1) as u32, output, value: operand });
                    self.high_outputs.add(context, operand.into());
                    continue;
                }
                Role::FlipFlop if !is_over => operand,
                Role::Input(input) if !is_over => {
                    inputs += 1;
                    match &logic.vectors {
                        Some(vectors) => vectors.bit(cycle as u32, input),
                        None => self.streams[inputs - 1].next_rng(context).chance(0.5),
                    }
                }
                _ => continue,
            };
            if core::mem::replace(&mut self.cells[(cell - first) as usize].value, value) != value {
                self.announce(logic, first, (cell - first) as u16, context);
                self.toggles.add(context, 1);
            }
        }
        if !is_over {
            context.schedule(logic.wiring.period, Message::Clock);
        }
    }

    /// A cell of another block has changed.
    #[inline]
    pub(super) fn take_change(
        &mut self,
        logic: &Logic,
        cell: u32,
        value: bool,
        context: &mut Context<Logic>,
    ) {
        let readers = logic.wiring.readers_in(context.lp(), cell);
        match &logic.wiring.tables {
            None => self.show(readers.map(|reader| (reader, 1)), value),
            Some(tables) => {
                let weights = logic.wiring.weights_in(tables, context.lp(), cell);
                self.show(readers.zip(weights.iter().copied()), value);
            }
        }
        if !self.due.is_empty() {
            self.tick_after(0, context);
        }
    }

    /// Evaluates each gate once all its operands have changed, so that no glitch has zero width.
    #[inline]
    pub(super) fn tick(&mut self, logic: &Logic, context: &mut Context<Logic>) {
        // It is compiled twice, so that a circuit without tables does not pay for them.
        match &logic.wiring.tables {
            None => self.evaluate(logic, None, context),
            Some(tables) => self.evaluate_with_tables(logic, tables, context),
        }
    }

    #[inline(never)]
    fn evaluate_with_tables(
        &mut self,
        logic: &Logic,
        tables: &Tables,
        context: &mut Context<Logic>,
    ) {
        self.evaluate(logic, Some(tables), context);
    }

    #[inline(always)]
    fn evaluate(&mut self, logic: &Logic, tables: Option<&Tables>, context: &mut Context<Logic>) {
        let (first, place) =
            (logic.wiring.cells_of(context.lp()).start, self.place_of(context.now()));
        self.ticks &= !(1 << place);
        let mut changes = core::mem::take(&mut self.wheel[place]);
        for (own, value) in changes.drain(..) {
            let cell = first + u32::from(own);
            let readers = logic.wiring.near_readers.of(cell).iter().copied();
            match tables {
                None => self.show(readers.map(|reader| (reader, 1)), value),
                Some(tables) => {
                    self.show(readers.zip(tables.near_weights.of(cell).iter().copied()), value);
                }
            }
        }
        self.wheel[place] = changes;

        // It keeps the gates that toggle with no branch on that, which no processor could foresee.
        let (mut due, mut toggles) = (core::mem::take(&mut self.due), 0);
        let gates = &logic.wiring.cells[first as usize..];
        for at in 0..due.len() {
            let (gate, state) =
                (&gates[usize::from(due[at])], &mut self.cells[usize::from(due[at])]);
            let (cell, high) = (first + u32::from(due[at]), state.high_operands);
            let value = tables.and_then(|it| it.value(cell, high)).unwrap_or(gate.value(high));
            state.is_listed = false;
            due[toggles] = due[at];
            toggles += usize::from(core::mem::replace(&mut state.value, value) != value);
        }
        for &gate in &due[..toggles] {
            self.announce(logic, first, gate, context);
        }
        due.clear();
        self.due = due;
        self.toggles.add(context, toggles as u64);
    }

    /// Each reader comes with the signal's weight there.
    #[inline]
    fn show(&mut self, readers: impl Iterator<Item = (u16, u16)>, value: bool) {
        // A block that runs ahead may see a signal fall that it has not seen rise.
        let sign = (2 * u16::from(value)).wrapping_sub(1);
        for (reader, weight) in readers {
            let state = &mut self.cells[usize::from(reader)];
            state.high_operands = state.high_operands.wrapping_add(sign.wrapping_mul(weight));
            let was_listed = core::mem::replace(&mut state.is_listed, true);
            // Again without a branch.
            self.due.push(reader);
            self.due.truncate(self.due.len() - usize::from(was_listed));
        }
    }

    /// Has the readers of a cell that has toggled see that, after its delay.
    #[inline(always)]
    fn announce(&mut self, logic: &Logic, first: u32, own: u16, context: &mut Context<Logic>) {
        let (cell, value) = (first + u32::from(own), self.cells[usize::from(own)].value);
        let delay = logic.wiring.cells[cell as usize].delay.into();
        if !logic.wiring.near_readers.of(cell).is_empty() {
            let place = self.tick_after(delay, context);
            self.wheel[place].push((own, value));
        }
        context.multicast(logic.wiring.far_blocks.of(cell), delay, Message::Change { cell, value });
    }

    /// Returns that tick's place in the wheel.
    #[inline]
    fn tick_after(&mut self, delay: u64, context: &mut Context<Logic>) -> usize {
        let place = self.place_of(context.now().wrapping_add(delay));
        if self.ticks & 1 << place == 0 {
            self.ticks |= 1 << place;
            context.schedule(delay, Message::Tick);
        }
        place
    }

    #[inline]
    fn place_of(&self, time: u64) -> usize {
        time as usize & (self.wheel.len() - 1)
    }
}
