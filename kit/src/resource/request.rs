//! What goes into a resource, and what comes out.

use core::fmt;
use serde::{Deserialize, Serialize};

/// The order in which a [`Resource`](super::Resource) serves. Within one priority it is that of arrival.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
// Stored as a number, so that a new one does not change the type that checkpoints describe.
#[serde(into = "u8", try_from = "u8")]
#[non_exhaustive]
pub enum Discipline {
    /// First in, first out, whatever the priorities.
    Fifo,
    /// By priority, and so first in, first out if requests give none. A job that is being served is left
    /// alone.
    #[default]
    Priority,
    /// By priority, and a job takes the server of the last one of a later priority, which waits and then
    /// gets the rest of its service. One that has [acquired](Request::acquire) its server keeps it.
    Preemptive,
}

impl From<Discipline> for u8 {
    fn from(discipline: Discipline) -> Self {
        discipline as Self
    }
}

impl TryFrom<u8> for Discipline {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        let all = [Self::Fifo, Self::Priority, Self::Preemptive];
        all.get(usize::from(number)).copied().ok_or("no discipline has that number")
    }
}

/// A job's request for a server.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Request<T, J> {
    pub(super) job: J,
    pub(super) service: Option<T>,
    pub(super) priority: u8,
    pub(super) patience: Option<T>,
}

impl<T, J> Request<T, J> {
    /// For a service of that length, after which the job is [`Served`](Notice::Served).
    pub fn service(job: J, length: T) -> Self {
        Self { service: Some(length), ..Self::acquire(job) }
    }

    /// For a server that is [`Granted`](Notice::Granted), and kept until it is
    /// [released](super::Resource::release).
    #[doc(alias("seize", "hold"))]
    pub fn acquire(job: J) -> Self {
        Self { job, service: None, priority: 0, patience: None }
    }

    /// Lower ones are served first, unless the discipline is [`Fifo`](Discipline::Fifo). The default is 0.
    /// It has nothing to do with the priorities of events.
    pub fn priority(self, priority: u8) -> Self {
        Self { priority, ..self }
    }

    /// The job [reneges](Notice::Reneged) if its service has not begun after that long. A service that
    /// ends at that very time still frees a server for it.
    pub fn patience(self, patience: T) -> Self {
        Self { patience: Some(patience), ..self }
    }
}

/// A request was turned away, since the queue was full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueueFull<J> {
    /// The job, as it was given.
    pub job: J,
}

impl<J> fmt::Display for QueueFull<J> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the resource's queue is full")
    }
}

impl<J: fmt::Debug> core::error::Error for QueueFull<J> {}

/// The name of one request to one resource. Tickets sort in the order of service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Ticket(u64);

impl Ticket {
    const NUMBER_BITS: u32 = 56;

    pub(super) fn new(priority: u8, number: u64) -> Self {
        Self(u64::from(priority) << Self::NUMBER_BITS | number)
    }

    pub(super) fn priority(self) -> u8 {
        (self.0 >> Self::NUMBER_BITS) as u8
    }
}

/// What a resource's message has meant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Notice<T, J> {
    /// A job has had its service, and has left.
    Served(Visit<T, J>),
    /// A job has lost its patience, and has left.
    Reneged(Visit<T, J>),
    /// A job that is to [acquire](Request::acquire) a server has one.
    Granted(Ticket),
}

/// A job that has left a resource.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Visit<T, J> {
    /// The job, as it was given.
    pub job: J,
    /// When it came.
    pub arrived: T,
    /// How long it was without a server, in all.
    pub waited: T,
}
