//! LPs that are created and retired during a run.

mod census;
mod dynamic;
mod group;
mod id;

pub use dynamic::{DynamicModel, MemberContext};
pub use group::{Envelope, Group, Ledger, MemberChange, Members};
pub use id::MemberId;

use crate::stream::Stream;
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use census::{Reaction, Signal};
use dynamic::{Mistake, Outcome};
use group::{Contents, Member};
use valleywarp_core::{
    Context, Incremental, Init, LpId, Misuse, Model, ModelError, Priority, Time,
};

/// The [`Model`] that runs a [`DynamicModel`].
///
/// Its LPs are [groups](Group), over which the members are spread by their ids. A group keeps its members
/// as incremental state, so memory follows those that are alive, and a rollback undoes a birth as it does
/// any change.
///
/// A run fails if more members than the capacity are alive after all events of one time. Once a group has
/// more than its share of that, each birth and retirement sends the first LP a message, so an ample
/// capacity is faster. With a lookahead, those messages outlast the members' last event by up to three
/// lookaheads. An excess shows that much later, and one that is over within the first two may pass.
#[derive(Clone, Debug)]
pub struct Population<D: DynamicModel> {
    model: D,
    capacity: u64,
    initial_member_count: u64,
    lookahead: D::Time,
    groups: u32,
}

impl<D: DynamicModel> Population<D> {
    /// It reads the model's capacity, initial members, lookahead and groups once.
    pub fn new(model: D) -> Self {
        Self {
            capacity: model.capacity(),
            initial_member_count: model.initial_member_count(),
            lookahead: model.lookahead(),
            groups: model.groups().max(1),
            model,
        }
    }

    /// The model that it runs.
    pub fn model(&self) -> &D {
        &self.model
    }

    /// The living members in some of a run's states, group by group.
    pub fn members<'s>(
        &self,
        groups: impl IntoIterator<Item = &'s Group<D::State>>,
    ) -> impl Iterator<Item = (MemberId, &'s D::State)>
    where
        D::State: 's,
    {
        groups.into_iter().flat_map(|group| group.store().iter())
    }

    /// The LP whose group has a member, or would have it.
    pub fn lp_of(&self, member: MemberId) -> LpId {
        member.group(self.groups)
    }

    /// A message from outside, to inject at the [LP of](Self::lp_of) that member.
    pub fn envelope(&self, to: MemberId, message: D::Message) -> Envelope<D::State, D::Message> {
        Envelope(Contents::Message { to, from: None, message })
    }

    fn next_id(&self, creator: LpId, ledger: &mut Ledger) -> MemberId {
        ledger.created += 1;
        MemberId::born(creator, ledger.created - 1, self.initial_member_count, self.groups)
    }

    /// Calls a part of the model as member `id`. It also returns whether that retires.
    fn call<R>(
        &self,
        (id, sender): (MemberId, Option<MemberId>),
        stream: &mut Stream,
        ledger: &mut Ledger,
        context: &mut Context<'_, Self>,
        part: impl FnOnce(&mut MemberContext<'_, '_, D>) -> Result<R, ModelError>,
    ) -> Result<(R, bool), ModelError> {
        let outcome = Outcome::NONE;
        let mut member =
            MemberContext { population: self, context, ledger, stream, id, sender, outcome };
        let result = part(&mut member);
        match (member.outcome.mistake, result) {
            (Some(Mistake::ShortDelay(delay)), _) => Err(ModelError::new(format_args!(
                "member {id} sent with a delay of {delay}, but the model declares a lookahead of {}",
                self.lookahead
            ))),
            (Some(Mistake::UnknownPriority(Priority(priority))), _) => Err(ModelError::new(
                format_args!("member {id} {}", Misuse::UnknownPriority(priority)),
            )),
            (None, Err(error)) => Err(ModelError::new(format_args!("member {id}: {error}"))),
            (None, Ok(value)) => Ok((value, member.outcome.retires)),
        }
    }

    fn deliver(
        &self,
        group: &mut Group<D::State>,
        ids @ (to, _): (MemberId, Option<MemberId>),
        message: &D::Message,
        context: &mut Context<'_, Self>,
    ) -> Result<(), ModelError> {
        let Some(mut member) = group.store().0.get(&to).cloned() else {
            // Each such message gets other numbers.
            let stream = &mut Stream::numbered(context.rng().bits());
            let part = |it: &mut MemberContext<'_, '_, D>| self.model.undeliverable(message, it);
            return self.call(ids, stream, &mut group.copied, context, part).map(drop);
        };
        let Member { state, stream } = &mut *member;
        let part = |it: &mut MemberContext<'_, '_, D>| self.model.handle(state, message, it);
        let ((), retires) = self.call(ids, stream, &mut group.copied, context, part)?;
        group.change(context, MemberChange(to, (!retires).then_some(member)))?;
        if retires {
            self.count(group, -1, context);
        }
        Ok(())
    }

    /// The group has grown or shrunk by that much.
    fn count(&self, group: &mut Group<D::State>, change: i64, context: &mut Context<'_, Self>) {
        let (size, share) = (group.store().0.len() as u64, self.capacity / u64::from(self.groups));
        if let Some(signal) = group.copied.census.on_change(change, size, share) {
            context.send(LpId(0), self.lookahead, Envelope(Contents::Census(signal)));
        }
    }

    fn full(&self) -> ModelError {
        let capacity = self.capacity;
        ModelError::new(format_args!(
            "the population is full: more members are alive than the model's capacity of {capacity}"
        ))
    }
}

impl<D: DynamicModel> Model for Population<D> {
    type Time = D::Time;
    type State = Group<D::State>;
    type Message = Envelope<D::State, D::Message>;
    type Output = D::Output;

    const HAS_TIMERS: bool = D::HAS_TIMERS;
    const PRIORITIES: u8 = D::PRIORITIES + 2;

    /// A birth comes before the messages of its time, and the check of the capacity after them.
    fn priority(envelope: &Self::Message) -> Priority {
        match &envelope.0 {
            Contents::Message { message, .. } => match D::priority(message) {
                Priority(known) if known < D::PRIORITIES => Priority(known + 1),
                _ => Priority(u8::MAX),
            },
            Contents::Census(Signal::Check) => Priority(D::PRIORITIES + 1),
            Contents::Birth(..) | Contents::Census(_) => Priority::FIRST,
        }
    }

    fn lp_count(&self) -> u32 {
        self.groups
    }

    fn lookahead(&self) -> D::Time {
        self.lookahead
    }

    fn init(&self, context: &mut Init<'_, Self>) -> Result<Self::State, ModelError> {
        if self.initial_member_count > self.capacity {
            return Err(self.full());
        }
        let (mut ledger, mut members) = (Ledger::default(), BTreeMap::new());
        let own =
            (u64::from(context.lp().0)..self.initial_member_count).step_by(self.groups as usize);
        for id in own.map(MemberId) {
            let (mut stream, part) =
                (stream_of(id), |it: &mut MemberContext<'_, '_, D>| self.model.init(it));
            if let (state, false) =
                self.call((id, None), &mut stream, &mut ledger, context, part)?
            {
                members.insert(id, Box::new(Member { state, stream }));
            }
        }
        let mut group = Incremental::new(context, ledger, Members(members));
        self.count(&mut group, 0, context);
        Ok(group)
    }

    fn handle(
        &self,
        group: &mut Self::State,
        envelope: &Self::Message,
        context: &mut Context<'_, Self>,
    ) -> Result<(), ModelError> {
        match envelope.0 {
            Contents::Message { to, from, ref message } => {
                self.deliver(group, (to, from), message, context)?;
            }
            Contents::Birth(id, ref state) => {
                let member = Member { state: D::State::clone(state), stream: stream_of(id) };
                group.change(context, MemberChange(id, Some(Box::new(member))))?;
                self.count(group, 1, context);
            }
            Contents::Census(signal) => {
                let size = group.store().0.len() as u64;
                let (receivers, delay, signal) =
                    match group.copied.census.on_signal(signal, size, self.capacity) {
                        Reaction::Nothing => return Ok(()),
                        Reaction::Full => return Err(self.full()),
                        Reaction::TellFirst(signal) => (1, self.lookahead, signal),
                        Reaction::Check => (1, Time::ZERO, Signal::Check),
                        Reaction::TellAll(signal) => (self.groups, self.lookahead, signal),
                    };
                for lp in (0..receivers).map(LpId) {
                    context.send(lp, delay, Envelope(Contents::Census(signal)));
                }
            }
        }
        Ok(())
    }
}

fn stream_of(member: MemberId) -> Stream {
    Stream::numbered(member.0)
}
