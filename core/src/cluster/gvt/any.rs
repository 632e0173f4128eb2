//! The algorithm that was chosen at run time.

use super::algorithm::Algorithm;
use super::bellenot::Bellenot;
use super::error::GvtError;
use super::matrix::Matrix;
use super::mattern::Mattern;
use super::round_state::RoundState;
use super::samadi::Samadi;
use super::snapshot1::Snapshot1;
use super::snapshot2::Snapshot2;
use super::{Bound, Counters, Event, Gvt, Load, Stamp};
use crate::cluster::NodeId;

/// One node's state machine for any [`Algorithm`]. Drive it through [`Gvt`].
pub struct AnyGvt<'a, V>(Machine<'a, V>);

enum Machine<'a, V> {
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
    pub fn new(
        algorithm: Algorithm,
        me: NodeId,
        nodes: u32,
        words: &'a mut [u64],
    ) -> Result<Self, GvtError> {
        let state = RoundState::new(me, nodes)?;
        let (needed, given) = (algorithm.words(nodes), words.len());
        let words = words.get_mut(..needed).ok_or(GvtError::TooFewWords { needed, given })?;
        words.fill(0);
        Ok(Self(match algorithm {
            Algorithm::Mattern => Machine::Mattern(Mattern::new(state, words)),
            Algorithm::Snapshot1 => Machine::Snapshot1(Snapshot1::new(state)),
            Algorithm::Snapshot2 => Machine::Snapshot2(Snapshot2::new(state)),
            Algorithm::Matrix => Machine::Matrix(Matrix::new(state, words)),
            Algorithm::Samadi => Machine::Samadi(Samadi::new(state, words)),
            Algorithm::Bellenot => Machine::Bellenot(Bellenot::new(state, words)),
        }))
    }
}

macro_rules! dispatch {
    ($machine:expr, $method:ident($($argument:expr),*)) => {
        match $machine {
            Machine::Mattern(machine) => machine.$method($($argument),*),
            Machine::Snapshot1(machine) => machine.$method($($argument),*),
            Machine::Snapshot2(machine) => machine.$method($($argument),*),
            Machine::Matrix(machine) => machine.$method($($argument),*),
            Machine::Samadi(machine) => machine.$method($($argument),*),
            Machine::Bellenot(machine) => machine.$method($($argument),*),
        }
    };
}

impl<V: Bound> Gvt<V> for AnyGvt<'_, V> {
    fn on_send(&mut self, to: NodeId, value: V) -> Result<Stamp, GvtError> {
        dispatch!(&mut self.0, on_send(to, value))
    }

    fn on_receive(&mut self, from: NodeId, stamp: Stamp) -> Result<(), GvtError> {
        dispatch!(&mut self.0, on_receive(from, stamp))
    }

    fn request_round(&mut self, load: Load) {
        dispatch!(&mut self.0, request_round(load))
    }

    fn poll_event(&mut self) -> Option<Event<V>> {
        dispatch!(&mut self.0, poll_event())
    }

    fn on_sample(&mut self, sample: V) -> Result<(), GvtError> {
        dispatch!(&mut self.0, on_sample(sample))
    }

    fn poll_control(&mut self, buffer: &mut [u8]) -> Result<Option<(NodeId, usize)>, GvtError> {
        dispatch!(&mut self.0, poll_control(buffer))
    }

    fn on_control(&mut self, from: NodeId, bytes: &[u8]) -> Result<(), GvtError> {
        dispatch!(&mut self.0, on_control(from, bytes))
    }

    fn counters(&self) -> Counters {
        dispatch!(&self.0, counters())
    }
}
