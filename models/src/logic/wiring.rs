//! A netlist as the handlers need it: cells in blocks, and who reads each.

use super::netlist::{Kind, Netlist, Signal};
use super::table::look_up;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;
use valleywarp_core::LpId;
use valleywarp_kit::Stream;

/// A signal's driver, or else a probe, which reads a primary output. The probes come last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Cell {
    pub(super) delay: u8,
    /// A gate's value is whether its number of high operands, masked, is `wanted`; or the opposite.
    mask: u16,
    wanted: u16,
    is_inverted: bool,
}

impl Cell {
    #[inline]
    pub(super) fn value(&self, high_operands: u16) -> bool {
        (high_operands & self.mask == self.wanted) != self.is_inverted
    }
}

/// What a cell does at a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// With its place among the primary inputs.
    Input(u32),
    FlipFlop,
    /// With its place among the primary outputs.
    Probe(u32),
}

/// A list for each cell, in compressed rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Lists<T> {
    fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    #[inline]
    pub(super) fn of(&self, cell: u32) -> &[T] {
        &self.items[self.starts[cell as usize] as usize..self.starts[cell as usize + 1] as usize]
    }
}

/// What a circuit needs beyond its cells if some are look-up tables. Such a cell does not count its high
/// operands, but adds up their weights, and so has the row of its table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Tables {
    /// Empty for any other cell.
    words: Lists<u64>,
    /// One for each of the wiring's readers.
    pub(super) near_weights: Lists<u16>,
    far_weights: Lists<u16>,
}

impl Tables {
    /// `None` for a cell that is no table.
    #[inline]
    pub(super) fn value(&self, cell: u32, row: u16) -> Option<bool> {
        let table = self.words.of(cell);
        (!table.is_empty()).then(|| look_up(table, row))
    }
}

/// A cell that has another as an operand.
#[derive(Clone, Copy)]
struct Reader {
    cell: u32,
    weight: u16,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Wiring {
    pub(super) cells: Vec<Cell>,
    pub(super) tables: Option<Tables>,
    pub(super) block_cells: u32,
    /// The readers in its own block, by their places there, once for each operand that it is.
    pub(super) near_readers: Lists<u16>,
    /// The other readers, and their blocks.
    far_readers: Lists<u32>,
    pub(super) far_blocks: Lists<LpId>,
    /// The cells that are no gates, in rising order.
    pub(super) clocked: Vec<(u32, Role)>,
    /// The ticks from one clock to the next: one more than the longest path.
    pub(super) period: u64,
}

impl Wiring {
    pub(super) fn new(netlist: &Netlist, most_delay: u32, most_cells: u32) -> Self {
        let signals = netlist.signals.len() as u32;
        let count = signals + netlist.outputs.len() as u32;
        let mut readers_of = vec![Vec::new(); count as usize];
        let probes = netlist.outputs.iter().map(core::slice::from_ref);
        for (cell, operands) in
            (0..).zip(netlist.signals.iter().map(|it| &it.operands[..]).chain(probes))
        {
            let is_table =
                netlist.signals.get(cell as usize).is_some_and(|it| it.kind == Kind::Table);
            for (place, &operand) in operands.iter().enumerate() {
                let weight = if is_table { 1 << place } else { 1 };
                readers_of[operand as usize].push(Reader { cell, weight });
            }
        }
        let tables = netlist.signals.iter().any(|it| it.kind == Kind::Table).then(|| Tables {
            words: Lists::new(),
            near_weights: Lists::new(),
            far_weights: Lists::new(),
        });
        let mut wiring = Self {
            cells: Vec::with_capacity(count as usize),
            tables,
            block_cells: count.div_ceil(count.div_ceil(most_cells)),
            near_readers: Lists::new(),
            far_readers: Lists::new(),
            far_blocks: Lists::new(),
            clocked: clocked_cells(netlist),
            period: 0,
        };
        for (cell, readers) in readers_of.iter().enumerate() {
            let gate = netlist.signals.get(cell).filter(|it| it.kind.is_gate());
            // By name, so that the order of the file does not count.
            let delay = gate
                .map_or(0, |it| Stream::named(&it.name).next_rng_with_seed(0).below(most_delay));
            wiring.add_cell(gate, 1 + delay as u8, readers);
        }
        wiring.period = wiring.longest_path(netlist) + 1;
        wiring
    }

    fn add_cell(&mut self, gate: Option<&Signal>, delay: u8, readers: &[Reader]) {
        let (kind, operands) = gate.map_or((Kind::Or, 0), |it| (it.kind, it.operands.len() as u16));
        let (mask, wanted) = match kind {
            Kind::And | Kind::Nand => (u16::MAX, operands),
            Kind::Xor | Kind::Xnor => (1, 1),
            _ => (u16::MAX, 0),
        };
        let own = self.cells.len() as u32 / self.block_cells;
        let (near, far): (Vec<Reader>, Vec<Reader>) =
            readers.iter().partition(|it| it.cell / self.block_cells == own);
        let mut blocks: Vec<_> = far.iter().map(|it| LpId(it.cell / self.block_cells)).collect();
        blocks.dedup();
        self.near_readers.push(near.iter().map(|it| (it.cell % self.block_cells) as u16));
        self.far_readers.push(far.iter().map(|it| it.cell));
        self.far_blocks.push(blocks);
        if let Some(tables) = &mut self.tables {
            tables.words.push(gate.iter().flat_map(|it| &it.table).copied());
            tables.near_weights.push(near.iter().map(|it| it.weight));
            tables.far_weights.push(far.iter().map(|it| it.weight));
        }
        let is_inverted = matches!(kind, Kind::Nand | Kind::Or | Kind::Xnor);
        self.cells.push(Cell { delay, mask, wanted, is_inverted });
    }

    fn longest_path(&self, netlist: &Netlist) -> u64 {
        let mut settled: Vec<_> = self.cells.iter().map(|cell| u64::from(cell.delay)).collect();
        for (gate, signal) in netlist.signals.iter().enumerate().filter(|(_, it)| it.kind.is_gate())
        {
            settled[gate] +=
                signal.operands.iter().map(|&it| settled[it as usize]).max().unwrap_or(0);
        }
        settled.into_iter().max().unwrap_or(0)
    }

    pub(super) fn blocks(&self) -> u32 {
        (self.cells.len() as u32).div_ceil(self.block_cells)
    }

    #[inline]
    pub(super) fn cells_of(&self, block: LpId) -> Range<u32> {
        let first = block.0 * self.block_cells;
        first..(first + self.block_cells).min(self.cells.len() as u32)
    }

    pub(super) fn clocked_in(&self, block: LpId) -> &[(u32, Role)] {
        within(&self.clocked, self.cells_of(block), |it| it.0)
    }

    /// The places in a block of those that read a cell of another.
    #[inline]
    pub(super) fn readers_in(&self, block: LpId, cell: u32) -> impl Iterator<Item = u16> {
        let cells = self.cells_of(block);
        let readers = within(self.far_readers.of(cell), cells.clone(), |&it| it);
        readers.iter().map(move |reader| (reader - cells.start) as u16)
    }

    /// Starts with the weights of those [readers](Self::readers_in).
    #[inline]
    pub(super) fn weights_in<'t>(&self, tables: &'t Tables, block: LpId, cell: u32) -> &'t [u16] {
        let first = self.cells_of(block).start;
        &tables.far_weights.of(cell)[self.far_readers.of(cell).partition_point(|&it| it < first)..]
    }
}

fn clocked_cells(netlist: &Netlist) -> Vec<(u32, Role)> {
    let inputs = (0..).zip(&netlist.inputs).map(|(place, &cell)| (cell, Role::Input(place)));
    let flip_flops = (0..).zip(&netlist.signals).filter(|(_, it)| it.kind == Kind::FlipFlop);
    let first_probe = netlist.signals.len() as u32;
    let probes =
        (0..netlist.outputs.len() as u32).map(|place| (first_probe + place, Role::Probe(place)));
    let mut all: Vec<_> =
        inputs.chain(flip_flops.map(|(cell, _)| (cell, Role::FlipFlop))).chain(probes).collect();
    all.sort_unstable_by_key(|&(cell, _)| cell);
    all
}

#[inline]
fn within<T>(sorted: &[T], cells: Range<u32>, cell_of: impl Fn(&T) -> u32) -> &[T] {
    let [start, end] =
        [cells.start, cells.end].map(|bound| sorted.partition_point(|it| cell_of(it) < bound));
    &sorted[start..end]
}
