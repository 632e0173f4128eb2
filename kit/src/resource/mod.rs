//! Servers with a queue.

mod request;

pub use request::{Discipline, Notice, QueueFull, Request, Ticket, Visit};

use crate::any_context::AnyContext;
use alloc::collections::VecDeque;
use core::ops::{Add, Sub};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Time, Timer};

/// Some servers, and the jobs of type `J` that wait for them. `T` is the model's time. Keep it in an LP's
/// state.
///
/// It schedules messages to its own LP. The `message` that each call takes turns a [`Ticket`] into one of
/// the model's messages, as `Event::Desk` does below. When that arrives, give its ticket to
/// [`handle`](Self::handle). Patience and pre-emption need
/// [`HAS_TIMERS`](valleywarp_core::Model::HAS_TIMERS). Without it, the end of a service that is cut short by
/// [`release`](Self::release) stays an event.
///
/// ```
/// use valleywarp_kit::prelude::*;
///
/// struct Bank;
///
/// enum Event {
///     Customer,
///     Desk(Ticket),
/// }
///
/// impl Model for Bank {
///     type Time = f64;
///     type State = Resource<f64, ()>;
///     type Message = Event;
///     type Output = f64;
///     # fn lp_count(&self) -> u32 { 1 }
///
///     fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
///         context.schedule(0.0, Event::Customer);
///         Ok(Resource::new(2))
///     }
///
///     fn handle(&self, desks: &mut Self::State, event: &Event, context: &mut Context<Self>) -> Result<(), ModelError> {
///         match *event {
///             Event::Customer => {
///                 let [gap, service] = [1.0, 1.5].map(|mean| context.rng().exponential(mean));
///                 context.schedule(gap, Event::Customer);
///                 desks.request(context, Request::service((), service), Event::Desk)?;
///             }
///             Event::Desk(ticket) => {
///                 if let Some(Notice::Served(visit)) = desks.handle(context, ticket, Event::Desk) {
///                     context.emit(visit.waited);
///                 }
///             }
///         }
///         Ok(())
///     }
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(alias("queue", "server", "facility"))]
pub struct Resource<T, J> {
    servers: u32,
    discipline: Discipline,
    queue_capacity: Option<u32>,
    issued: u64,
    /// Both are in the order of their tickets.
    serving: VecDeque<Entry<T, J>>,
    waiting: VecDeque<Entry<T, J>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Entry<T, J> {
    ticket: Ticket,
    job: J,
    arrived: T,
    /// Before the wait that it may be in, which began at `waiting_since`.
    waited: T,
    waiting_since: T,
    /// `None` if it holds its server.
    service_left: Option<T>,
    /// The end of its patience, or of its service.
    timer: Timer,
    /// Its patience has ended, and it stays only for the services that end at the same time.
    is_leaving: bool,
}

impl<T, J> Resource<T, J> {
    /// That many servers, with the [default discipline](Discipline::Priority) and no bound on the queue.
    pub fn new(servers: u32) -> Self {
        let (serving, waiting) = Default::default();
        Self {
            servers,
            discipline: Discipline::default(),
            queue_capacity: None,
            issued: 0,
            serving,
            waiting,
        }
    }

    /// The same with that discipline.
    #[must_use]
    pub fn with_discipline(self, discipline: Discipline) -> Self {
        Self { discipline, ..self }
    }

    /// The same with a bound: a job that would have to wait while that many do is turned away. One that is
    /// pre-empted waits all the same.
    #[must_use]
    pub fn with_queue_capacity(self, jobs: u32) -> Self {
        Self { queue_capacity: Some(jobs), ..self }
    }

    /// How many servers it has.
    pub fn servers(&self) -> u32 {
        self.servers
    }

    /// How many of them have a job.
    pub fn busy(&self) -> u32 {
        self.serving.len() as u32
    }

    /// How many jobs wait.
    pub fn queue_len(&self) -> u32 {
        self.waiting.len() as u32
    }

    /// The job of a ticket, while it is here.
    pub fn job(&self, ticket: Ticket) -> Option<&J> {
        let mut both = [&self.serving, &self.waiting].into_iter();
        both.find_map(|entries| Some(&entries[place_of(entries, ticket).ok()?].job))
    }
}

impl<T: Time + Add<Output = T> + Sub<Output = T>, J> Resource<T, J> {
    /// Gives a job a server, or has it wait.
    ///
    /// # Errors
    /// The queue is full. The job is handed back.
    pub fn request<C: AnyContext<Time = T>>(
        &mut self,
        context: &mut C,
        Request { job, service, priority, patience }: Request<T, J>,
        message: impl Fn(Ticket) -> C::Message,
    ) -> Result<Ticket, QueueFull<J>> {
        let priority = if self.discipline == Discipline::Fifo { 0 } else { priority };
        let has_server = self.busy() < self.servers
            || (self.discipline == Discipline::Preemptive && self.preempt_for(priority, context));
        if !has_server && self.queue_capacity.is_some_and(|most| self.queue_len() >= most) {
            return Err(QueueFull { job });
        }
        let (ticket, now) = (Ticket::new(priority, self.issued), context.now());
        self.issued += 1;
        let mut entry = Entry {
            ticket,
            job,
            arrived: now,
            waited: T::ZERO,
            waiting_since: now,
            service_left: service,
            timer: Timer::default(),
            is_leaving: false,
        };
        if has_server {
            self.serve(entry, context, &message);
        } else {
            if let Some(patience) = patience.filter(|&patience| patience != T::NEVER) {
                context.arm(&mut entry.timer, patience, message(ticket));
            }
            insert(&mut self.waiting, entry);
        }
        Ok(ticket)
    }

    /// Takes the ticket of one of its messages, and says what has happened. `None` if there is nothing to tell, as for a job that has been released.
    pub fn handle<C: AnyContext<Time = T>>(
        &mut self,
        context: &mut C,
        ticket: Ticket,
        message: impl Fn(Ticket) -> C::Message,
    ) -> Option<Notice<T, J>> {
        let notice = match place_of(&self.serving, ticket) {
            Ok(at) if self.serving[at].service_left.is_none() => {
                return Some(Notice::Granted(ticket));
            }
            Ok(_) => Notice::Served,
            Err(_) if self.stays_for_a_tie(ticket, context, &message) => return None,
            Err(_) => Notice::Reneged,
        };
        self.release(context, ticket, message).map(notice)
    }

    /// Has a job leave now, whether it has a server or waits. `None` if it has left already.
    pub fn release<C: AnyContext<Time = T>>(
        &mut self,
        context: &mut C,
        ticket: Ticket,
        message: impl Fn(Ticket) -> C::Message,
    ) -> Option<Visit<T, J>> {
        let mut entry = match place_of(&self.serving, ticket) {
            Ok(at) => self.serving.remove(at)?,
            Err(_) => {
                self.waiting.remove(place_of(&self.waiting, ticket).ok()?)?.after_wait(context)
            }
        };
        context.cancel(&mut entry.timer);
        if self.busy() < self.servers
            && let Some(next) = self.waiting.pop_front()
        {
            self.serve(next.after_wait(context), context, &message);
        }
        Some(Visit { job: entry.job, arrived: entry.arrived, waited: entry.waited })
    }

    fn serve<C: AnyContext<Time = T>>(
        &mut self,
        mut entry: Entry<T, J>,
        context: &mut C,
        message: &impl Fn(Ticket) -> C::Message,
    ) {
        context.cancel(&mut entry.timer);
        match entry.service_left {
            Some(length) if C::HAS_TIMERS || self.discipline == Discipline::Preemptive => {
                context.arm(&mut entry.timer, length, message(entry.ticket));
            }
            length => context.schedule(length.unwrap_or(T::ZERO), message(entry.ticket)),
        }
        insert(&mut self.serving, entry);
    }

    /// Puts a job's reneging behind the services that end now, once.
    fn stays_for_a_tie<C: AnyContext<Time = T>>(
        &mut self,
        ticket: Ticket,
        context: &mut C,
        message: &impl Fn(Ticket) -> C::Message,
    ) -> bool {
        let Ok(at) = place_of(&self.waiting, ticket) else { return false };
        let (entry, now) = (&mut self.waiting[at], Some(context.now()));
        let stays =
            !entry.is_leaving && self.serving.iter().any(|it| context.deadline(&it.timer) == now);
        if stays {
            entry.is_leaving = true;
            context.arm(&mut entry.timer, T::ZERO, message(ticket));
        }
        stays
    }

    /// Frees a server for a job of that priority, if it may. A service that ends now is left to end.
    fn preempt_for(&mut self, priority: u8, context: &mut impl AnyContext<Time = T>) -> bool {
        let now = context.now();
        let later = self.serving.iter().enumerate().rev();
        let victim = later.take_while(|(_, entry)| entry.ticket.priority() > priority).find_map(
            |(at, entry)| Some((at, context.deadline(&entry.timer).filter(|&end| end > now)?)),
        );
        let Some((mut entry, end)) =
            victim.and_then(|(at, end)| Some((self.serving.remove(at)?, end)))
        else {
            return false;
        };
        context.cancel(&mut entry.timer);
        insert(
            &mut self.waiting,
            Entry { service_left: Some(end - now), waiting_since: now, ..entry },
        );
        true
    }
}

impl<T: Time + Add<Output = T> + Sub<Output = T>, J> Entry<T, J> {
    fn after_wait(self, context: &impl AnyContext<Time = T>) -> Self {
        Self { waited: self.waited + (context.now() - self.waiting_since), ..self }
    }
}

fn place_of<T, J>(entries: &VecDeque<Entry<T, J>>, ticket: Ticket) -> Result<usize, usize> {
    entries.binary_search_by_key(&ticket, |entry| entry.ticket)
}

fn insert<T, J>(entries: &mut VecDeque<Entry<T, J>>, entry: Entry<T, J>) {
    let (Ok(at) | Err(at)) = place_of(entries, entry.ticket);
    entries.insert(at, entry);
}
