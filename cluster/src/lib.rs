//! Runs a [valleywarp] simulation on the ranks of an MPI job, with one node for each rank.
//!
//! ```no_run
//! use valleywarp::Simulation;
//! use valleywarp::cluster::Distributable;
//! use valleywarp_cluster::Mpi;
//!
//! fn simulate(model: &impl Distributable<Time = f64>) -> Result<(), Box<dyn std::error::Error>> {
//!     let mut mpi = Mpi::initialize()?;
//!     let cluster = mpi.cluster();
//!     let mut run = Simulation::new(model).end(100.0).start_node(&cluster, &mut mpi)?;
//!     let summary = run.complete()?;
//!     println!("{} events, {} LPs here", summary.counters.committed_events(), run.states().count());
//!     drop(run);
//!     mpi.finalize();
//!     Ok(())
//! }
//! ```

#[allow(unsafe_code)]
mod communicator;
#[allow(unsafe_code)]
mod sends;

/// The version of the `mpi` crate whose communicators [`Mpi::on_communicator`] takes.
pub use mpi;

use communicator::PrivateCommunicator;

use mpi::Threading;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::point_to_point::{Message, Status};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence, Source};
use sends::Sends;
use std::fmt;
use std::io;
use std::mem::ManuallyDrop;
use valleywarp::cluster::{Cluster, Link, NodeId, Transport};

/// Why MPI cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MpiError {
    /// MPI can be initialised only once in a process.
    #[error(
        "MPI has been initialised before: keep one `Mpi` for all runs, or use `Mpi::on_communicator`"
    )]
    AlreadyInitialized,
    /// The library lets only the main thread call it.
    #[error(
        "this MPI library lacks MPI_THREAD_SERIALIZED: use one that is built with thread support"
    )]
    NoThreads,
    /// The program has initialised MPI for its main thread alone.
    #[error(
        "MPI is initialised without MPI_THREAD_SERIALIZED: ask for that level or more, with `mpi::initialize_with_threading` or MPI_Init_thread"
    )]
    InitializedWithoutThreads,
}

/// This process's rank, as a [`Link`]. It can serve several runs in a row. It uses a private duplicate
/// of its communicator, so the program's own messages and the run's never meet.
///
/// If it is dropped without [`finalize`](Self::finalize), the launcher ends all ranks when this
/// process exits. So a rank that fails alone never leaves the others waiting.
pub struct Mpi {
    communicator: PrivateCommunicator,
    /// `None` if the program has initialised MPI itself.
    universe: ManuallyDrop<Option<Universe>>,
    sends: Sends,
    /// For each rank, the packets sent to it and received from it.
    sent: Vec<u64>,
    received: Vec<u64>,
    packet: Vec<u8>,
}

impl Mpi {
    /// Initialises MPI, and joins `MPI_COMM_WORLD`. Without a launcher, the process is a job of one rank.
    ///
    /// # Errors
    ///
    /// [`MpiError::AlreadyInitialized`] if this process has initialised MPI before, and
    /// [`MpiError::NoThreads`] if the library lets only the main thread call it.
    pub fn initialize() -> Result<Self, MpiError> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or(MpiError::AlreadyInitialized)?;
        if threading < Threading::Serialized {
            return Err(MpiError::NoThreads);
        }
        let mut mpi = Self::on_communicator(&universe.world())?;
        *mpi.universe = Some(universe);
        Ok(mpi)
    }

    /// Joins the ranks of a communicator, in a program that has initialised MPI itself. All of them
    /// have to call it. A worker's thread calls MPI during a run, so the program's other threads may do
    /// so meanwhile only at `MPI_THREAD_MULTIPLE`.
    ///
    /// ```no_run
    /// use valleywarp_cluster::{Mpi, mpi};
    ///
    /// let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Serialized).unwrap();
    /// let link = Mpi::on_communicator(&universe.world())?;
    /// // Runs, and the program's own messages.
    /// link.finalize();
    /// # Ok::<(), valleywarp_cluster::MpiError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`MpiError::InitializedWithoutThreads`] if only the main thread may call MPI.
    pub fn on_communicator(communicator: &impl Communicator) -> Result<Self, MpiError> {
        if mpi::environment::threading_support() < Threading::Serialized {
            return Err(MpiError::InitializedWithoutThreads);
        }
        let counts = vec![0; communicator.size() as usize];
        Ok(Self {
            communicator: PrivateCommunicator::duplicate(communicator),
            universe: ManuallyDrop::new(None),
            sends: Sends::default(),
            sent: counts.clone(),
            received: counts,
            packet: Vec::new(),
        })
    }

    /// A cluster with a node for each rank.
    pub fn cluster(&self) -> Cluster {
        Cluster::new(self.sent.len() as u32)
    }

    /// Leaves the other ranks, which all have to call it. After [`initialize`](Self::initialize) it
    /// also finalises MPI, and has to be on the same thread. Otherwise the program does that later.
    pub fn finalize(mut self) {
        self.drain();
        self.communicator.free();
        drop(ManuallyDrop::into_inner(self.universe));
    }

    fn receive_probed(&mut self, message: Message, status: Status) -> (NodeId, &[u8]) {
        self.packet.resize(status.count(u8::equivalent_datatype()) as usize, 0);
        message.matched_receive_into(&mut self.packet[..]);
        let from = NodeId::new(status.source_rank() as u32);
        self.received[from.index()] += 1;
        (from, &self.packet)
    }

    /// Waits for all ranks, and leaves no packet under way.
    fn drain(&mut self) {
        // A rank that is still at work may wait for room to send, so this one goes on receiving.
        let mut barrier = self.communicator.immediate_barrier();
        while let Err(waiting) = barrier.test() {
            barrier = waiting;
            if self.receive().is_none() {
                std::thread::yield_now();
            }
        }
        let mut expected = vec![0u64; self.sent.len()];
        self.communicator.all_to_all_into(&self.sent[..], &mut expected[..]);
        for (rank, expected) in expected.into_iter().enumerate() {
            while self.received[rank] < expected {
                let (message, status) =
                    self.communicator.process_at_rank(rank as i32).matched_probe();
                self.receive_probed(message, status);
            }
        }
        self.sends.complete();
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Mpi")
            .field("sent", &self.sent)
            .field("received", &self.received)
            .finish_non_exhaustive()
    }
}

impl Transport for Mpi {
    fn is_ready(&mut self) -> bool {
        self.sends.has_room()
    }

    fn send(&mut self, to: NodeId, packet: &[u8]) {
        self.sent[to.index()] += 1;
        self.sends.start(&self.communicator, to.get() as i32, packet);
    }

    fn receive(&mut self) -> Option<(NodeId, &[u8])> {
        let (message, status) = self.communicator.any_process().immediate_matched_probe()?;
        Some(self.receive_probed(message, status))
    }
}

impl Link for Mpi {
    fn node(&self) -> NodeId {
        NodeId::new(self.communicator.rank() as u32)
    }

    fn share(&mut self, bytes: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        self.drain();
        gather_all(&self.communicator, bytes)
    }

    fn share_on_machine(&mut self, bytes: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        self.drain();
        gather_all(&self.communicator.split_shared(0), bytes)
    }
}

fn gather_all(ranks: &SimpleCommunicator, bytes: &[u8]) -> io::Result<Vec<Vec<u8>>> {
    let mut lengths = vec![0u64; ranks.size() as usize];
    ranks.all_gather_into(&(bytes.len() as u64), &mut lengths[..]);
    let total = i32::try_from(lengths.iter().sum::<u64>())
        .map_err(|_| io::Error::other("the ranks have over 2 GiB to share"))?;
    let lengths: Vec<i32> = lengths.into_iter().map(|length| length as i32).collect();
    let start = |next: &mut i32, length: &i32| Some(std::mem::replace(next, *next + length));
    let starts: Vec<i32> = lengths.iter().scan(0, start).collect();
    // Open MPI takes the address of an empty vector, which is 1, for MPI_IN_PLACE.
    let own = [bytes, &[0]].concat();
    let mut all = vec![0u8; total as usize + 1];
    let mut parts = PartitionMut::new(&mut all[..], &lengths[..], &starts[..]);
    ranks.all_gather_varcount_into(&own[..bytes.len()], &mut parts);
    let part = |(&start, &length)| all[start as usize..][..length as usize].to_vec();
    Ok(starts.iter().zip(&lengths).map(part).collect())
}
