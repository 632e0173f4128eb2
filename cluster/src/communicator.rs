//! A communicator that nobody else has, so that no other message can meet ours.

use mpi::ffi;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use std::mem::ManuallyDrop;
use std::ops::Deref;

/// Freeing one may wait for all ranks, so dropping it does not.
pub(crate) struct PrivateCommunicator(ManuallyDrop<SimpleCommunicator>);

// SAFETY: MPI runs at MPI_THREAD_SERIALIZED or above, under which any one thread at a time may use a
// communicator.
unsafe impl Send for PrivateCommunicator {}

impl PrivateCommunicator {
    /// All of its ranks have to call it. MPI has to allow calls from any thread.
    pub(crate) fn duplicate(communicator: &impl Communicator) -> Self {
        let duplicate = communicator.duplicate();
        // It inherits the program's way with errors, and no call here looks at a status.
        // SAFETY: both handles are valid.
        unsafe { ffi::MPI_Comm_set_errhandler(duplicate.as_raw(), ffi::RSMPI_ERRORS_ARE_FATAL) };
        Self(ManuallyDrop::new(duplicate))
    }

    /// All of its ranks have to call it.
    pub(crate) fn free(self) {
        drop(ManuallyDrop::into_inner(self.0));
    }
}

impl Deref for PrivateCommunicator {
    type Target = SimpleCommunicator;

    fn deref(&self) -> &SimpleCommunicator {
        &self.0
    }
}
