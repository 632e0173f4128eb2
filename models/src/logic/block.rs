//! One LP: a block of cells, with a timing wheel for the changes that stay within it.

use super::wiring::Role;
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
                    self.high_outputs.add(context.now(), operand.into());
                    continue;
                }
                Role::FlipFlop if !is_over => operand,
                Role::Input(input) if !is_over => {
                    inputs += 1;
                    match &logic.vectors {
                        Some(vectors) => vectors.bit(cycle as u32, input),
                        None => self.streams[inputs - 1].draw(context).chance(0.5),
                    }
                }
                _ => continue,
            };
            let has_toggled = self.drive(logic, first, (cell - first) as u16, value, context);
            self.toggles.add(context.now(), has_toggled.into());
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
        let readers = logic.wiring.readers_in(context.lp(), &logic.wiring.cells[cell as usize]);
        self.show(readers, logic.wiring.cells_of(context.lp()).start, value);
        if !self.due.is_empty() {
            self.tick_after(0, context);
        }
    }

    /// Evaluates each gate once all its operands have changed, so that no glitch has zero width.
    #[inline]
    pub(super) fn tick(&mut self, logic: &Logic, context: &mut Context<Logic>) {
        let (first, place) =
            (logic.wiring.cells_of(context.lp()).start, self.place_of(context.now()));
        let cells = &logic.wiring.cells[first as usize..];
        self.ticks &= !(1 << place);
        let mut changes = core::mem::take(&mut self.wheel[place]);
        for (cell, value) in changes.drain(..) {
            self.show(logic.wiring.near_readers(&cells[usize::from(cell)]), first, value);
        }
        self.wheel[place] = changes;

        let (mut due, mut toggles) = (core::mem::take(&mut self.due), 0);
        for gate in due.drain(..) {
            let state = &mut self.cells[usize::from(gate)];
            state.is_listed = false;
            let value = cells[usize::from(gate)].value(state.high_operands);
            toggles += u64::from(self.drive(logic, first, gate, value, context));
        }
        self.due = due;
        self.toggles.add(context.now(), toggles);
    }

    #[inline]
    fn show(&mut self, readers: &[u32], first: u32, value: bool) {
        // A block that runs ahead may see a signal fall that it has not seen rise.
        let change = if value { 1 } else { -1 };
        for reader in readers.iter().map(|reader| (reader - first) as u16) {
            let state = &mut self.cells[usize::from(reader)];
            state.high_operands = state.high_operands.wrapping_add_signed(change);
            if !core::mem::replace(&mut state.is_listed, true) {
                self.due.push(reader);
            }
        }
    }

    /// Gives a cell's output a value, and says whether that is a change.
    #[inline(always)]
    fn drive(
        &mut self,
        logic: &Logic,
        first: u32,
        own: u16,
        value: bool,
        context: &mut Context<Logic>,
    ) -> bool {
        if core::mem::replace(&mut self.cells[usize::from(own)].value, value) == value {
            return false;
        }
        let cell = first + u32::from(own);
        let driver = &logic.wiring.cells[cell as usize];
        if driver.has_near_readers() {
            let place = self.tick_after(driver.delay.into(), context);
            self.wheel[place].push((own, value));
        }
        context.multicast(
            logic.wiring.far_blocks(driver),
            driver.delay.into(),
            Message::Change { cell, value },
        );
        true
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
