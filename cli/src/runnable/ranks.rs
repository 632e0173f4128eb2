//! Keeping the ranks of an MPI job in step, so that all end alike and one of them says why.

use crate::failure::{Failure, Status};
use serde::Serialize;
use serde::de::DeserializeOwned;
use valleywarp::cluster::Link;

/// What each rank has, in their order; or the failure of the first that has failed.
pub(super) fn gather<T: Serialize + DeserializeOwned>(
    link: &mut dyn Link,
    own: Result<T, Failure>,
) -> Result<Vec<T>, Failure> {
    let payload = own.and_then(|own| {
        let unsendable =
            |error| Failure::failed(format!("the tally could not be serialised: {error}"));
        postcard::to_extend(&own, vec![Status::Done as u8]).map_err(unsendable)
    });
    let bytes = payload.unwrap_or_else(|Failure { status, message }| {
        [&[status as u8], message.as_bytes()].concat()
    });
    let shared = link.share(&bytes).map_err(Failure::failed)?;
    shared.iter().enumerate().map(|(rank, bytes)| decode(rank, bytes)).collect()
}

/// A rank sends its [`Status`] as one byte, and then its value or its failure's message.
fn decode<T: DeserializeOwned>(rank: usize, bytes: &[u8]) -> Result<T, Failure> {
    let (&status, rest) = bytes.split_first().unwrap_or((&(Status::Failed as u8), &[]));
    if status == Status::Done as u8 {
        return postcard::from_bytes(rest).map_err(|error| {
            Failure::failed(format!("the tally of rank {rank} could not be deserialised: {error}"))
        });
    }
    let place = if rank == 0 { String::new() } else { format!("on rank {rank}: ") };
    let message = place + &String::from_utf8_lossy(rest);
    Err(if status == Status::BadUsage as u8 {
        Failure::usage(message)
    } else {
        Failure::failed(message)
    })
}

/// Goes on only if all ranks can.
pub(crate) fn agree<T>(
    link: Option<&mut (dyn Link + '_)>,
    own: Result<T, Failure>,
) -> Result<T, Failure> {
    let Some(link) = link else { return own };
    let status = own.as_ref().map(drop).map_err(Failure::clone);
    gather(link, status)?;
    own
}

/// Calls `run` as one rank of the job. A failure has to be one that all ranks know of, unless it is
/// the last thing that happens on rank 0.
#[cfg(feature = "mpi")]
pub(crate) fn on_mpi(
    run: impl FnOnce(&mut dyn Link) -> Result<Status, Failure>,
) -> Result<Status, Failure> {
    let mut mpi = valleywarp_cluster::Mpi::initialize().map_err(Failure::failed)?;
    let status = run(&mut mpi).unwrap_or_else(|failure| {
        if mpi.node().get() == 0 {
            crate::os::console::print_failure(&failure);
        }
        failure.status
    });
    // No rank leaves before the message is out: the launcher would end the others.
    mpi.finalize();
    Ok(status)
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn on_mpi(
    _: impl FnOnce(&mut dyn Link) -> Result<Status, Failure>,
) -> Result<Status, Failure> {
    Err(Failure::usage(
        "--mpi needs a program that is built with MPI: build valleywarp-cli with `--features mpi`, \
         or use --nodes",
    ))
}
