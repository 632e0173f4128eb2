//! GVT between nodes that share no memory: six algorithms, as state machines that know nothing of
//! models or of the kernel.
//!
//! This crate is internal to valleywarp. Take its items through `valleywarp::cluster` or `valleywarp_core::cluster`:
//! what is not re-exported there may change in any release.
#![no_std]
#![forbid(unsafe_code)]

mod acknowledgements;
mod algorithm;
mod any;
mod bellenot;
mod butterfly;
mod colors;
mod election;
mod error;
mod joined_trees;
mod matrix;
mod mattern;
mod node_id;
mod protocol;
mod round_state;
mod samadi;
mod snapshot1;
mod snapshot2;
mod wire;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use algorithm::{Algorithm, UnknownAlgorithm};
#[doc(hidden)]
pub use any::AnyGvt;
#[doc(hidden)]
pub use error::GvtError;
pub use node_id::NodeId;

/// What a round reduces: a lower bound on timestamps, with any flags that travel beside it.
#[doc(hidden)]
pub trait Bound: Copy + Serialize + DeserializeOwned {
    /// The bound of an empty set, and the identity of [`merge`](Self::merge).
    const NOTHING: Self;

    /// The most bytes that `postcard` writes for one value.
    const MAX_ENCODED_BYTES: usize;

    /// The bound of two sets together. Must be associative, commutative and idempotent.
    #[must_use]
    fn merge(self, other: Self) -> Self;
}

/// One node's part in a GVT algorithm.
///
/// Each node drives one [`AnyGvt`]. It owns no memory, clock or link: the driver reports the
/// packets that the node sends and receives, carries control messages over a transport that is
/// reliable but need not keep order, and takes samples of the node's local minimum on request.
///
/// ```
/// use serde::{Deserialize, Serialize};
/// use valleywarp_core::cluster::NodeId;
/// use valleywarp_core::cluster::gvt::{Algorithm, AnyGvt, Bound, Event, Gvt, GvtError, Load};
///
/// #[derive(Clone, Copy, Serialize, Deserialize)]
/// struct Time(u64);
///
/// impl Bound for Time {
///     const NOTHING: Self = Time(u64::MAX);
///     const MAX_ENCODED_BYTES: usize = 10;
///     fn merge(self, other: Self) -> Self {
///         Time(self.0.min(other.0))
///     }
/// }
///
/// const ALGORITHM: Algorithm = Algorithm::Mattern;
/// let [mut words0, mut words1] = [[0; ALGORITHM.words(2)]; 2];
/// let mut nodes = [
///     AnyGvt::new(ALGORITHM, NodeId::new(0), 2, &mut words0)?,
///     AnyGvt::new(ALGORITHM, NodeId::new(1), 2, &mut words1)?,
/// ];
/// let local_minima = [Time(70), Time(40)];
/// let mut buffer = [0; ALGORITHM.max_control_bytes::<Time>(2)];
/// let mut gvt = [None; 2];
///
/// nodes[1].request_round(Load::new(0));
/// while gvt.contains(&None) {
///     for me in [NodeId::new(0), NodeId::new(1)] {
///         match nodes[me.index()].poll_event() {
///             Some(Event::SampleWanted) => nodes[me.index()].on_sample(local_minima[me.index()])?,
///             Some(Event::RoundEnded(Time(time))) => gvt[me.index()] = Some(time),
///             None => {}
///         }
///         if let Some((to, length)) = nodes[me.index()].poll_control(&mut buffer)? {
///             nodes[to.index()].on_control(me, &buffer[..length])?;
///         }
///     }
/// }
/// assert_eq!(gvt, [Some(40); 2]);
/// # Ok::<(), GvtError>(())
/// ```
///
/// No method blocks. After any input, call [`poll_event`](Self::poll_event) and
/// [`poll_control`](Self::poll_control) until both return `None`; either may be put off for as
/// long as the driver is busy. A call that returns an error has changed nothing.
///
/// Every node learns the same result for every round, in order. A result is the merge of every
/// sample that the round asked for, at least one from each node, and of the values of some packets.
#[doc(hidden)]
pub trait Gvt<V: Bound> {
    /// Notes a packet that leaves for `to`. `value` bounds everything in it, and the stamp has to
    /// travel with it.
    ///
    /// # Errors
    ///
    /// [`GvtError::NoSuchNode`] or [`GvtError::NotAPeer`] unless `to` is another node.
    fn on_send(&mut self, to: NodeId, value: V) -> Result<Stamp, GvtError>;

    /// Notes a packet that has arrived. Every sample asked for from now on must cover it.
    ///
    /// A round may wait for this call, so the driver must not put it off until a round has ended.
    ///
    /// # Errors
    ///
    /// [`GvtError::NoSuchNode`] or [`GvtError::NotAPeer`] unless `from` is another node, and
    /// [`GvtError::OutOfTurn`] for a stamp that it cannot have made.
    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError>;

    /// Makes sure that a round will end whose samples of this node are all asked for after this
    /// call. One round may serve many requests.
    fn request_round(&mut self, load: Load);

    /// The next thing that the node has to do or know.
    fn poll_event(&mut self) -> Option<Event<V>>;

    /// Answers [`Event::SampleWanted`].
    ///
    /// # Errors
    ///
    /// [`GvtError::UnwantedSample`] if no sample is open.
    fn on_sample(&mut self, sample: V) -> Result<(), GvtError>;

    /// Writes the next control message to the start of `buffer`, and returns its destination, which
    /// is never this node, and its length. The driver must deliver it exactly once.
    ///
    /// [`Algorithm::max_control_bytes`] is always enough room.
    ///
    /// # Errors
    ///
    /// [`GvtError::BufferTooSmall`] if the message does not fit. It stays queued.
    fn poll_control(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError>;

    /// Takes in a control message from another node.
    ///
    /// # Errors
    ///
    /// [`GvtError::NoSuchNode`] or [`GvtError::NotAPeer`] unless `from` is another node, and
    /// [`GvtError::Malformed`] or [`GvtError::OutOfTurn`] for bytes that it cannot have sent now.
    fn on_control(&mut self, from: NodeId, bytes: &[u8]) -> Result<(), GvtError>;

    /// What the algorithm has cost so far.
    fn counters(&self) -> Counters;
}

/// What an algorithm tells its driver. A driver has to act on every kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Event<V> {
    /// Start a sample, and give it to [`Gvt::on_sample`] when it is ready.
    ///
    /// It must cover everything on the node, including the packets received before this event was
    /// returned and those sent between then and the answer. Only one is open at a time, and none
    /// is asked for before the previous round's result has been returned.
    SampleWanted,
    /// The next round's result.
    RoundEnded(V),
}

/// What a packet carries for the algorithm: one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Stamp(pub u8);

/// How badly a node needs a round, in any unit that all nodes share, such as buffers in use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Load(u64);

impl Load {
    /// A load of `amount` units.
    pub const fn new(amount: u64) -> Self {
        Self(amount)
    }
}

/// The cost of an algorithm. Rounds and passes are the same on every node; messages and bytes are
/// those that this node sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counters {
    /// Rounds that have ended.
    pub rounds: u64,
    /// Passes over all nodes that those rounds took, without the one that spreads the result.
    pub passes: u64,
    /// Samples asked of this node.
    pub samples: u64,
    /// Control messages other than acknowledgements.
    pub control_messages: u64,
    /// The bytes of those control messages, without the transport's framing.
    pub control_bytes: u64,
    /// Those of the control messages that only ask another node to start a round.
    pub request_messages: u64,
    /// Acknowledgement messages. One may answer several packets.
    pub acknowledgement_messages: u64,
    /// The bytes of the acknowledgement messages, likewise.
    pub acknowledgement_bytes: u64,
}

impl Counters {
    /// The cost on two sets of nodes together.
    #[must_use]
    pub fn merged(&self, other: &Self) -> Self {
        Self {
            rounds: self.rounds.max(other.rounds),
            passes: self.passes.max(other.passes),
            samples: self.samples + other.samples,
            control_messages: self.control_messages + other.control_messages,
            control_bytes: self.control_bytes + other.control_bytes,
            request_messages: self.request_messages + other.request_messages,
            acknowledgement_messages: self.acknowledgement_messages
                + other.acknowledgement_messages,
            acknowledgement_bytes: self.acknowledgement_bytes + other.acknowledgement_bytes,
        }
    }
}
