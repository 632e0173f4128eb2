//! A model on the kit: shops with servers and queues, and customers who come and go.

use crate::dice::Dice;
use serde::{Deserialize, Serialize};
use valleywarp_kit::prelude::*;

/// Each shop makes a customer at each tick of its clock, who visits a few shops and retires.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Market {
    pub shops: u32,
    pub capacity: u64,
    pub lookahead: u64,
    pub discipline: Discipline,
}

impl Market {
    /// A small one. Some outgrow their capacity.
    pub fn pick(dice: &mut Dice) -> Self {
        Self {
            shops: dice.pick(&[2, 5, 5, 12]),
            capacity: dice.pick(&[20, 130, 200, 400]),
            lookahead: dice.pick(&[0, 0, 1]),
            discipline: dice.pick(&[
                Discipline::Fifo,
                Discipline::Priority,
                Discipline::Preemptive,
            ]),
        }
    }

    fn visit(&self, context: &mut MemberContext<Self>) {
        let shop = MemberId(context.rng().below(self.shops).into());
        context.send(shop, self.lookahead, Message::Visit);
    }
}

/// A member's state.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Party {
    Shop {
        desks: Resource<u64, MemberId>,
        clock: Periodic<u64>,
        services: Stream,
        books: Box<Books>,
    },
    Customer {
        visits_left: u32,
        boredom: Timer,
    },
}

/// A shop's statistics.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Books(Tally, Histogram, TimeWeighted);

/// What members send.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Message {
    Tick,
    Visit,
    Desk(Ticket),
    Advert(Shared<Vec<u64>>),
    MoveOn,
    Bored,
}

impl DynamicModel for Market {
    type Time = u64;
    type State = Party;
    type Message = Message;
    type Output = (MemberId, u64);

    const HAS_TIMERS: bool = true;
    const PRIORITIES: u8 = 3;

    fn priority(message: &Message) -> Priority {
        Priority(match message {
            Message::Desk(_) => 0,
            Message::Tick | Message::Bored => 2,
            _ => 1,
        })
    }

    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn groups(&self) -> u32 {
        (self.capacity / 64) as u32
    }

    fn initial_member_count(&self) -> u64 {
        self.shops.into()
    }

    fn lookahead(&self) -> u64 {
        self.lookahead
    }

    fn init(&self, context: &mut MemberContext<Self>) -> Result<Party, ModelError> {
        let mut clock = Periodic::default();
        clock.start(context, 0, 1 + context.id().0 % 2, Message::Tick);
        let desks = Resource::new(2).with_discipline(self.discipline).with_queue_capacity(3);
        let services = Stream::named(format_args!("services of shop {}", context.id()));
        Ok(Party::Shop { desks, clock, services, books: Box::default() })
    }

    fn handle(
        &self,
        party: &mut Party,
        message: &Message,
        context: &mut MemberContext<Self>,
    ) -> Result<(), ModelError> {
        match (party, message) {
            (Party::Shop { clock, .. }, Message::Tick) => {
                clock.repeat(context, Message::Tick);
                let customer = Party::Customer { visits_left: 3, boredom: Timer::default() };
                let customer = context.create(self.lookahead, customer);
                context.send(customer, self.lookahead, Message::MoveOn);
                let (shops, ids) = ((0..2).map(MemberId), Shared::new(vec![customer.0]));
                context.multicast(shops, 1, Message::Advert(ids));
            }
            (Party::Shop { desks, services, .. }, Message::Visit) => {
                let customer = context.sender().ok_or(ModelError::new("nobody visits"))?;
                let draws = &mut services.next_rng(context);
                let request = Request::service(customer, draws.below(4).into()).patience(2);
                if desks
                    .request(context, request.priority(draws.below(3) as u8), Message::Desk)
                    .is_err()
                {
                    context.send(customer, self.lookahead, Message::MoveOn);
                }
            }
            (Party::Shop { desks, books, .. }, &Message::Desk(ticket)) => {
                let notice = desks.handle(context, ticket, Message::Desk);
                let Some(Notice::Served(visit) | Notice::Reneged(visit)) = notice else {
                    if desks.job(ticket).is_some() {
                        return Ok(());
                    }
                    return Err(ModelError::new("a desk's message is for no job"));
                };
                books.0.record(context, visit.waited as f64);
                books.1.record(context, visit.waited as f64);
                books.2.set(context, desks.busy().into());
                context.emit((visit.job, visit.waited));
                context.send(visit.job, self.lookahead, Message::MoveOn);
            }
            (Party::Customer { visits_left: left @ 1.., boredom }, Message::MoveOn) => {
                *left -= 1;
                context.arm(boredom, 4, Message::Bored);
                self.visit(context);
            }
            (Party::Customer { boredom, .. }, _) => {
                context.cancel(boredom);
                context.retire();
            }
            (Party::Shop { .. }, Message::Advert(ids)) => context.emit((MemberId(ids[0]), 0)),
            (Party::Shop { .. }, _) => {
                return Err(ModelError::new("a shop got a customer's message"));
            }
        }
        Ok(())
    }

    fn undeliverable(
        &self,
        _: &Message,
        context: &mut MemberContext<Self>,
    ) -> Result<(), ModelError> {
        context.emit((context.id(), u64::MAX));
        Ok(())
    }
}
