//! The algorithm that was chosen at run time.

use super::algorithm::Algorithm;
use core::fmt;

use super::bellenot::Bellenot;
use super::error::GvtError;
use super::matrix::Matrix;
use super::mattern::Mattern;
use super::protocol::Protocol;
use super::round_state::{RoundState, Tables};
use super::samadi::Samadi;
use super::snapshot1::Snapshot1;
use super::snapshot2::Snapshot2;
use super::{Bound, Counters, Event, Gvt, Load, Stamp};
use crate::node_id::NodeId;

/// One node's state machine for any [`Algorithm`]. Drive it through [`Gvt`].
pub struct AnyGvt<'a, V> {
    algorithm: Algorithm,
    state: RoundState<V>,
    protocol: AnyProtocol<'a, V>,
}

enum AnyProtocol<'a, V> {
    Mattern(Mattern<'a, V>),
    Snapshot1(Snapshot1<V>),
    Snapshot2(Snapshot2<V>),
    Matrix(Matrix<'a, V>),
    Samadi(Samadi<'a, V>),
    Bellenot(Bellenot<'a, V>),
}

impl<'a, V: Bound> AnyGvt<'a, V> {
    /// Sets up node `me` of `nodes`. Its tables take the first [`Algorithm::words`] of `words`,
    /// whatever those held.
    ///
    /// # Errors
    ///
    /// [`GvtError::NoSuchNode`] unless `me` is below `nodes`, and [`GvtError::TooFewWords`].
    pub fn new(
        algorithm: Algorithm,
        me: NodeId,
        nodes: u32,
        words: &'a mut [u64],
    ) -> Result<Self, GvtError> {
        let state = RoundState::new(me, nodes)?;
        let (needed, given) = (algorithm.words(nodes), words.len());
        let words = words.get_mut(..needed).ok_or(GvtError::TooFewWords { needed, given })?;
        let tables = words.split_at_mut(needed.min(nodes as usize));
        Ok(Self { algorithm, protocol: AnyProtocol::new(algorithm, &state, tables), state })
    }

    /// Forgets all but its counters. All nodes have to, with no packet under way.
    pub fn restart(&mut self) {
        let tables = match &mut self.protocol {
            AnyProtocol::Mattern(protocol) => protocol.take_tables(),
            AnyProtocol::Snapshot1(_) | AnyProtocol::Snapshot2(_) => Tables::default(),
            AnyProtocol::Matrix(protocol) => protocol.take_tables(),
            AnyProtocol::Samadi(protocol) => protocol.take_tables(),
            AnyProtocol::Bellenot(protocol) => protocol.take_tables(),
        };
        self.state.restart();
        self.protocol = AnyProtocol::new(self.algorithm, &self.state, tables);
    }
}

impl<'a, V: Bound> AnyProtocol<'a, V> {
    fn new(algorithm: Algorithm, state: &RoundState<V>, tables: Tables<'a>) -> Self {
        tables.0.fill(0);
        tables.1.fill(0);
        match algorithm {
            Algorithm::Mattern => Self::Mattern(Mattern::new(tables)),
            Algorithm::Snapshot1 => Self::Snapshot1(Snapshot1::new()),
            Algorithm::Snapshot2 => Self::Snapshot2(Snapshot2::new()),
            Algorithm::Matrix => Self::Matrix(Matrix::new(state, tables)),
            Algorithm::Samadi => Self::Samadi(Samadi::new(tables)),
            Algorithm::Bellenot => Self::Bellenot(Bellenot::new(state, tables)),
        }
    }
}

macro_rules! dispatch {
    ($protocol:expr, $method:ident($($argument:expr),*)) => {
        match $protocol {
            AnyProtocol::Mattern(protocol) => protocol.$method($($argument),*),
            AnyProtocol::Snapshot1(protocol) => protocol.$method($($argument),*),
            AnyProtocol::Snapshot2(protocol) => protocol.$method($($argument),*),
            AnyProtocol::Matrix(protocol) => protocol.$method($($argument),*),
            AnyProtocol::Samadi(protocol) => protocol.$method($($argument),*),
            AnyProtocol::Bellenot(protocol) => protocol.$method($($argument),*),
        }
    };
}

impl<V: Bound> Gvt<V> for AnyGvt<'_, V> {
    fn on_send(&mut self, to: NodeId, value: V) -> Result<Stamp, GvtError> {
        self.state.check_peer(to)?;
        Ok(dispatch!(&mut self.protocol, on_send(to, value)))
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        self.state.check_peer(from)?;
        dispatch!(&mut self.protocol, on_receive(from, stamp))
    }

    fn request_round(&mut self, load: Load) {
        dispatch!(&mut self.protocol, set_load(load));
        self.state.want_round();
    }

    fn poll_event(&mut self) -> Option<Event<V>> {
        dispatch!(&mut self.protocol, advance(&mut self.state));
        self.state.poll_event(|| dispatch!(&mut self.protocol, at_sample()))
    }

    fn on_sample(&mut self, sample: V) -> Result<(), GvtError> {
        self.state.on_sample(sample)
    }

    fn poll_control(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError> {
        dispatch!(&mut self.protocol, advance(&mut self.state));
        dispatch!(&mut self.protocol, poll_control(&mut self.state, buffer))
    }

    fn on_control(&mut self, from: NodeId, bytes: &[u8]) -> Result<(), GvtError> {
        self.state.check_peer(from)?;
        dispatch!(&mut self.protocol, on_control(&mut self.state, from, bytes))
    }

    fn counters(&self) -> Counters {
        self.state.counters()
    }
}

impl<V: Bound> fmt::Debug for AnyGvt<'_, V> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("AnyGvt")
            .field("algorithm", &self.algorithm)
            .field("node", &self.state.me)
            .field("counters", &self.state.counters())
            .finish_non_exhaustive()
    }
}
