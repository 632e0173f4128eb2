//! A model in real time whose states and messages have every serialisable type of the kit.
//!
//! A stored checkpoint and a released digest are of this very model, so it never changes.

use serde::{Deserialize, Serialize};
use valleywarp::Store;
use valleywarp::kit::{Heap, HeapChange};
use valleywarp::prelude::*;

/// Three benches each make a part at every tick, which queues at a bench and retires.
pub struct Workshop;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Thing {
    Bench(Box<Bench>),
    Part { route: Shared<Vec<MemberId>>, scrapping: Timer },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bench {
    machines: Resource<f64, MemberId>,
    clock: Periodic<f64>,
    services: Stream,
    tickets: Heap<Ticket>,
    served: Counter,
    waits: Tally,
    spread: Histogram,
    busy: TimeWeighted,
    stock: TimeWeighted,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    Tick,
    Go,
    Arrive(Shared<String>),
    Machine(Ticket),
    Scrap,
}

const WARM_UP: f64 = 2.3;
const LOOKAHEAD: f64 = 0.75;

impl Workshop {
    pub fn results<'t>(things: impl Iterator<Item = &'t Thing>, end: f64) -> [f64; 7] {
        let (mut served, mut waits, mut spread, mut busy, mut stock) =
            <(Counter, Tally, Histogram, TimeWeighted, TimeWeighted)>::default();
        for thing in things {
            if let Thing::Bench(bench) = thing {
                served.merge(&bench.served);
                waits.merge(&bench.waits);
                spread.merge(&bench.spread);
                busy.merge(&bench.busy);
                stock.merge(&bench.stock);
            }
        }
        [
            served.rate(end),
            waits.mean(),
            waits.variance(),
            spread.quantile(0.9),
            busy.mean(end),
            stock.mean(end),
            Some(stock.level()),
        ]
        .map(Option::unwrap)
    }
}

impl Bench {
    fn handle(&mut self, message: &Message, context: &mut MemberContext<Workshop>) {
        match *message {
            Message::Tick => {
                self.clock.repeat(context, Message::Tick);
                self.stock.add(context, 0.1);
                let route = Shared::new(vec![MemberId(context.rng().below(3).into())]);
                let part = Thing::Part { route, scrapping: Timer::default() };
                let part = context.create(LOOKAHEAD, part);
                context.send(part, LOOKAHEAD, Message::Go);
            }
            Message::Arrive(_) => {
                let draws = &mut self.services.next_rng(context);
                let request = Request::service(context.sender().unwrap(), draws.exponential(1.2));
                let request = request.patience(3.1).priority(draws.below(3) as u8);
                if let Ok(ticket) = self.machines.request(context, request, Message::Machine) {
                    self.tickets.apply(HeapChange::push(ticket)).unwrap();
                }
            }
            Message::Machine(ticket) => {
                let notice = self.machines.handle(context, ticket, Message::Machine);
                if let Some(Notice::Served(visit) | Notice::Reneged(visit)) = notice {
                    self.tickets.apply(HeapChange::pop()).unwrap();
                    self.served.add(context, 1);
                    self.waits.record(context, visit.waited);
                    self.spread.record(context, visit.waited);
                }
            }
            Message::Go | Message::Scrap => unreachable!("a bench got a part's message"),
        }
        self.busy.set(context, f64::from(self.machines.busy()) / 3.0);
    }
}

impl DynamicModel for Workshop {
    type Time = f64;
    type State = Thing;
    type Message = Message;
    type Output = ();

    const HAS_TIMERS: bool = true;

    /// So tight that the groups report their sizes.
    fn capacity(&self) -> u64 {
        24
    }

    fn groups(&self) -> u32 {
        8
    }

    fn initial_member_count(&self) -> u64 {
        3
    }

    fn lookahead(&self) -> f64 {
        LOOKAHEAD
    }

    fn init(&self, context: &mut MemberContext<Self>) -> Result<Thing, ModelError> {
        let discipline = [Discipline::Fifo, Discipline::Priority, Discipline::Preemptive];
        let machines = Resource::new(2).with_discipline(discipline[context.id().0 as usize]);
        let (mut clock, first_delay) = (Periodic::default(), context.rng().uniform());
        clock.start(context, first_delay, 0.5, Message::Tick);
        Ok(Thing::Bench(Box::new(Bench {
            machines: machines.with_queue_capacity(5),
            clock,
            services: Stream::named(format_args!("services at {}", context.id())),
            tickets: Heap::default(),
            served: Counter::starting_at(WARM_UP),
            waits: Tally::starting_at(WARM_UP),
            spread: Histogram::starting_at(WARM_UP),
            busy: TimeWeighted::starting_at(WARM_UP),
            stock: TimeWeighted::starting_at(WARM_UP),
        })))
    }

    fn handle(
        &self,
        thing: &mut Thing,
        message: &Message,
        context: &mut MemberContext<Self>,
    ) -> Result<(), ModelError> {
        match (thing, message) {
            (Thing::Bench(bench), _) => bench.handle(message, context),
            (Thing::Part { route, scrapping }, Message::Go) => {
                context.arm(scrapping, 2.9, Message::Scrap);
                context.send(route[0], LOOKAHEAD, Message::Arrive(Shared::new("a part".into())));
            }
            (Thing::Part { .. }, _) => context.retire(),
        }
        Ok(())
    }
}
