//! Sends that do not wait, from buffers that are used again. The `mpi` crate's own requests can
//! neither own their buffer nor move to another thread.

use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::{Rank, ffi};
use std::collections::VecDeque;
use std::mem::{ManuallyDrop, MaybeUninit};

/// A gateway keeps what does not fit in its arena, so this bounds the memory outside it.
const MOST_OPEN_SENDS: usize = 256;

struct OpenSend {
    request: ffi::MPI_Request,
    /// MPI reads it until the request is complete, so it is leaked if that is never seen.
    buffer: ManuallyDrop<Vec<u8>>,
}

// SAFETY: MPI runs at MPI_THREAD_SERIALIZED, under which any one thread at a time may use a
// request, and all calls go through the `Mpi` that owns it.
unsafe impl Send for OpenSend {}

impl OpenSend {
    /// The buffer, if the send is complete.
    fn test(&mut self) -> Option<Vec<u8>> {
        let mut is_complete = 0;
        // SAFETY: the request is from MPI_Isend or null, and the other two are valid for writing.
        unsafe { ffi::MPI_Test(&mut self.request, &mut is_complete, ffi::RSMPI_STATUS_IGNORE) };
        (is_complete != 0).then(|| std::mem::take(&mut *self.buffer))
    }
}

/// To be used only while MPI is initialised. An error in a call ends the job, as MPI does by
/// default.
#[derive(Default)]
pub(crate) struct Sends {
    open: VecDeque<OpenSend>,
    spare: Vec<Vec<u8>>,
}

impl Sends {
    pub(crate) fn start(&mut self, ranks: &SimpleCommunicator, to: Rank, packet: &[u8]) {
        while let Some(buffer) = self.open.front_mut().and_then(OpenSend::test) {
            self.open.pop_front();
            self.spare.push(buffer);
        }
        let mut buffer = ManuallyDrop::new(self.spare.pop().unwrap_or_default());
        packet.clone_into(&mut buffer);
        let len = i32::try_from(buffer.len()).expect("a packet is smaller than 2 GiB");
        let mut request = MaybeUninit::uninit();
        // SAFETY: the buffer holds `len` bytes, and they stay untouched and in place until the
        // request is complete. MPI_Isend writes the request, or does not return.
        let request = unsafe {
            let (bytes, kind) = (buffer.as_ptr().cast(), ffi::RSMPI_UINT8_T);
            ffi::MPI_Isend(bytes, len, kind, to, 0, ranks.as_raw(), request.as_mut_ptr());
            request.assume_init()
        };
        self.open.push_back(OpenSend { request, buffer });
    }

    pub(crate) fn has_room(&mut self) -> bool {
        if self.open.len() >= MOST_OPEN_SENDS {
            self.recycle_completed();
        }
        self.open.len() < MOST_OPEN_SENDS
    }

    /// Waits for all sends. Their receivers must be receiving.
    pub(crate) fn complete(&mut self) {
        while !self.open.is_empty() {
            self.recycle_completed();
        }
    }

    /// Keeps the buffers of the sends that are complete, for later ones.
    fn recycle_completed(&mut self) {
        self.open.retain_mut(|send| {
            let Some(buffer) = send.test() else { return true };
            self.spare.push(buffer);
            false
        });
    }
}
