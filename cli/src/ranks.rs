//! Keeping the ranks of an MPI job in step, so that all end alike and one of them says why.

use crate::failure::{Failure, Status};
use crate::flags::model::{Difference, FlagValues};
use valleywarp::cluster::Link;

/// Without MPI no run has a link, and what needs one is not compiled for each model.
pub(crate) const CAN_HAVE_RANKS: bool = cfg!(feature = "mpi");

pub(crate) fn count_ranks(link: &mut dyn Link) -> Result<u32, Failure> {
    Ok(link.share(&[]).map_err(Failure::failed)?.len() as u32)
}

/// Refuses ranks that differ in something that decides what they wait for from each other.
pub(crate) fn check_alike(
    link: Option<&mut (dyn Link + '_)>,
    own: &[u8],
    what: &str,
) -> Result<(), Failure> {
    let Some(link) = link else { return Ok(()) };
    let all = link.share(own).map_err(Failure::failed)?;
    match all.iter().position(|other| *other != all[0]) {
        Some(rank) => Err(Failure::usage(format!(
            "ranks 0 and {rank} were started differently: give all {what} alike"
        ))),
        None => Ok(()),
    }
}

/// Refuses ranks whose models have other flags, or files with other contents.
pub(crate) fn check_same_flags(
    link: Option<&mut (dyn Link + '_)>,
    own: &FlagValues,
) -> Result<(), Failure> {
    let Some(link) = link else { return Ok(()) };
    let shared = link.share(&serde_json::to_vec(own).map_err(Failure::failed)?);
    let all = shared.map_err(Failure::failed)?.into_iter().map(|it| serde_json::from_slice(&it));
    let all: Vec<FlagValues> = all.collect::<Result<_, _>>().map_err(Failure::failed)?;
    for (rank, values) in all.iter().enumerate() {
        let mut flags = all[0].keys().chain(values.keys());
        if let Some(flag) = flags.find(|&flag| all[0].get(flag) != values.get(flag)) {
            let (other, own) = (all[0].get(flag).cloned(), values.get(flag).cloned());
            let [first, own] = Difference { flag: flag.clone(), other, own }.shown();
            return Err(Failure::usage(format!(
                "ranks 0 and {rank} were started differently, one with {first} and the other with \
                 {own}: give all the same flags, and copies of the same files"
            )));
        }
    }
    Ok(())
}

/// Rank 0's answer.
pub(crate) fn as_on_first_rank(
    link: Option<&mut (dyn Link + '_)>,
    own: bool,
) -> Result<bool, Failure> {
    let Some(link) = link else { return Ok(own) };
    let all = link.share(&[own.into()]).map_err(Failure::failed)?;
    Ok(all.first().is_some_and(|first| first[..] == [1]))
}

/// Goes on only if all ranks can. Otherwise all get the failure of the first that cannot.
pub(crate) fn agree<T>(
    link: Option<&mut (dyn Link + '_)>,
    own: Result<T, Failure>,
) -> Result<T, Failure> {
    if let Some(link) = link {
        share_failure(link, own.as_ref().err())?;
    }
    own
}

fn share_failure(link: &mut dyn Link, own: Option<&Failure>) -> Result<(), Failure> {
    // A rank that has failed sends its status as one byte, and then its message.
    let encode = |failure: &Failure| [&[failure.status as u8], failure.message.as_bytes()].concat();
    let bytes = own.map(encode).unwrap_or_default();
    for (rank, bytes) in link.share(&bytes).map_err(Failure::failed)?.iter().enumerate() {
        if let Some((&status, message)) = bytes.split_first() {
            let place = if rank == 0 { String::new() } else { format!("on rank {rank}: ") };
            let message = place + &String::from_utf8_lossy(message);
            let is_usage = status == Status::BadUsage as u8;
            return Err(if is_usage { Failure::usage(message) } else { Failure::failed(message) });
        }
    }
    Ok(())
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
