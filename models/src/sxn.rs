//! The shuffle-exchange ring of Choe and Tropper, *An Efficient GVT Computation Using Snapshots*,
//! section 5.2.1. Packets cross columns of two-by-two switches, from a source in the first column
//! to a sink in the last. One that ends in the wrong row goes round again. Time is in slots, in
//! each of which a link carries one packet.

use crate::bundled::{Bundled, Merge};
use crate::history::{folded, word};
use crate::measure::mean;
use crate::parameter::{MOST_LPS, ParameterError, check, check_given};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, LpId, Model, ModelError};

/// A packet names its destination in 16 bits.
const MOST_ROWS: u32 = 1 << u16::BITS;

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The switches in a column, and the number of sources and of sinks.
    pub rows: u32,
    /// The switches in a row.
    pub columns: u32,
    /// The chance that a source makes a packet in a slot.
    pub load: f64,
    /// A packet that would wait more slots than this for its link takes the other, if that is
    /// sooner.
    pub buffer: u32,
    /// Each source stops after this many packets.
    pub packets: Option<u64>,
}

impl Default for Parameters {
    fn default() -> Self {
        Self::square(200)
    }
}

impl Parameters {
    /// As many rows as columns. The paper has 100, 165 and 200.
    pub const fn square(side: u32) -> Self {
        Self { rows: side, columns: side, load: 0.5, buffer: 1, packets: None }
    }
}

/// The model. Switches are numbered column by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Sxn {
    parameters: Parameters,
    /// The mean of the exponential whose whole part is the idle slots between two packets.
    gap_slots: f64,
}

/// One switch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// The first slot that is not booked on each link. Packets leave in turn, so this is all that a
    /// queue needs, however long it is.
    free_slots: [u64; 2],
    /// The packets that it put on links, less those that it took off.
    link_balance: i64,
    /// The packets that its source made.
    pub created: u64,
    /// Those that its sink took.
    pub delivered: u64,
    total_delay_slots: u64,
    total_hops: u64,
    /// Those that it sent the wrong way.
    pub deflected: u64,
    /// A hash of the events handled, in order.
    pub history: u64,
}

/// A packet, or the event that tells a source to make it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    birth_slot: u64,
    /// Zero until the packet is made.
    hops: u32,
    destination: u16,
}

/// A packet that has reached its sink.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The sink's row.
    pub row: u32,
    /// The slots since it was made, up to `u32::MAX`.
    pub delay_slots: u32,
    /// The links that it crossed.
    pub hops: u32,
}

impl Sxn {
    /// Checks the parameters, and makes the model from them.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { rows, columns, load, .. } = parameters;
        check("rows", rows, 2..=MOST_ROWS)?;
        check_given("columns", columns, 2..=MOST_LPS / rows, "number of rows")?;
        check("load", load, 1e-6..=1.0)?;
        Ok(Self { parameters, gap_slots: -1.0 / libm::log1p(-load) })
    }

    fn await_packet(&self, created: u64, context: &mut Context<Self>) {
        if self.parameters.packets.is_none_or(|packets| created < packets) {
            let delay = 1 + context.rng().exponential(self.gap_slots) as u64;
            let destination = context.rng().below(self.parameters.rows) as u16;
            let birth_slot = context.now().saturating_add(delay);
            context.schedule(delay, Message { birth_slot, hops: 0, destination });
        }
    }

    /// The row that a link leads to: the shuffle doubles the row, and the exchange adds the link.
    #[inline]
    fn next_row(&self, row: u32, link: usize) -> u32 {
        let doubled = 2 * row + link as u32;
        doubled.checked_sub(self.parameters.rows).unwrap_or(doubled)
    }

    /// Whether `stages` links can lead from one row to another. They reach the 2^stages rows that
    /// start at `row * 2^stages`.
    #[inline]
    fn reaches(&self, row: u32, stages: u32, destination: u32) -> bool {
        let rows = self.parameters.rows;
        if stages >= u16::BITS || 1 << stages >= rows {
            return true;
        }
        (destination + rows - (row << stages) % rows) % rows < 1 << stages
    }

    /// Picks a link, where `stages` more will follow it before the last column.
    #[inline]
    fn route(
        &self,
        switch: &mut State,
        row: u32,
        stages: u32,
        packet: &Message,
        context: &mut Context<Self>,
    ) -> usize {
        let waits = switch.free_slots.map(|free| free.saturating_sub(context.now()));
        let leads_home = [0, 1]
            .map(|link| self.reaches(self.next_row(row, link), stages, packet.destination.into()));
        if leads_home[0] == leads_home[1] {
            return if waits[0] == waits[1] {
                context.rng().below(2) as usize
            } else {
                usize::from(waits[1] < waits[0])
            };
        }
        let (wanted, other) = if leads_home[0] { (0, 1) } else { (1, 0) };
        if waits[wanted] > self.parameters.buffer.into() && waits[other] < waits[wanted] {
            switch.deflected += 1;
            return other;
        }
        wanted
    }
}

impl State {
    #[inline]
    fn transmit(&mut self, link: usize, to: LpId, packet: &Message, context: &mut Context<Sxn>) {
        let arrival_slot = self.free_slots[link].max(context.now()).saturating_add(1);
        self.free_slots[link] = arrival_slot;
        self.link_balance += 1;
        context.send_at(
            to,
            arrival_slot,
            Message { hops: packet.hops.saturating_add(1), ..*packet },
        );
    }

    fn deliver(&mut self, packet: &Message, context: &mut Context<Sxn>) {
        let delay_slots = context.now().saturating_sub(packet.birth_slot);
        self.delivered += 1;
        self.total_delay_slots = self.total_delay_slots.saturating_add(delay_slots);
        self.total_hops += u64::from(packet.hops);
        context.emit(Output {
            row: packet.destination.into(),
            delay_slots: delay_slots.try_into().unwrap_or(u32::MAX),
            hops: packet.hops,
        });
    }
}

impl Model for Sxn {
    type Time = u64;
    type State = State;
    type Message = Message;
    type Output = Output;

    fn lp_count(&self) -> u32 {
        self.parameters.rows * self.parameters.columns
    }

    /// A link takes one slot.
    fn lookahead(&self) -> u64 {
        1
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        if context.lp().0 < self.parameters.rows {
            self.await_packet(0, context);
        }
        Ok(State::default())
    }

    #[inline]
    fn handle(
        &self,
        switch: &mut State,
        packet: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let destination = u32::from(packet.destination);
        let contents = [word(packet.hops, destination).rotate_left(16), packet.birth_slot];
        switch.history = folded(switch.history, context.now(), contents);
        if packet.hops == 0 {
            switch.created += 1;
            self.await_packet(switch.created, context);
        } else {
            switch.link_balance -= 1;
        }

        let Parameters { rows, columns, .. } = self.parameters;
        let (column, row) = (context.lp().0 / rows, context.lp().0 % rows);
        if let Some(stages) = (columns - 2).checked_sub(column) {
            let link = self.route(switch, row, stages, packet, context);
            let to = LpId((column + 1) * rows + self.next_row(row, link));
            switch.transmit(link, to, packet, context);
        } else if row == destination {
            switch.deliver(packet, context);
        } else {
            switch.transmit(0, LpId(row), packet, context);
        }
        Ok(())
    }
}

/// Totals over some switches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    created: u64,
    delivered: u64,
    link_balance: i64,
    total_delay_slots: u64,
    total_hops: u64,
    deflected: u64,
}

impl Merge for Tally {
    fn merged(self, other: Self) -> Self {
        Self {
            created: self.created + other.created,
            delivered: self.delivered + other.delivered,
            link_balance: self.link_balance + other.link_balance,
            total_delay_slots: self.total_delay_slots.saturating_add(other.total_delay_slots),
            total_hops: self.total_hops + other.total_hops,
            deflected: self.deflected + other.deflected,
        }
    }
}

/// The results of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The packets that the sources made.
    pub packets_created: u64,
    /// Those that the sinks took.
    pub packets_delivered: u64,
    /// Those that are on a link or waiting for one, by the switches' own counts.
    pub packets_in_flight: u64,
    /// How often a packet was sent the wrong way.
    pub deflections: u64,
    /// The mean time from source to sink, of the delivered packets.
    pub mean_delay_slots: f64,
    /// The mean number of links that they crossed.
    pub mean_hops: f64,
    /// The packets that a sink took in a slot, on average.
    pub throughput: f64,
}

impl Bundled for Sxn {
    const NAME: &'static str = "sxn";
    const DEFAULT_END: u64 = 1200;
    type Tally = Tally;
    type Statistics = Statistics;

    fn tally_one(&self, switch: &State) -> Tally {
        let State {
            created,
            delivered,
            link_balance,
            total_delay_slots,
            total_hops,
            deflected,
            ..
        } = *switch;
        Tally { created, delivered, link_balance, total_delay_slots, total_hops, deflected }
    }

    fn statistics_of(&self, tally: Tally, end: u64) -> Statistics {
        let delivered = tally.delivered as f64;
        Statistics {
            packets_created: tally.created,
            packets_delivered: tally.delivered,
            packets_in_flight: tally.link_balance.try_into().unwrap_or(0),
            deflections: tally.deflected,
            mean_delay_slots: mean(tally.total_delay_slots as f64, delivered),
            mean_hops: mean(tally.total_hops as f64, delivered),
            throughput: mean(delivered, f64::from(self.parameters.rows) * end as f64),
        }
    }
}
