//! Sharing independent pieces of work among threads.

use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::sync::{Mutex, PoisonError};
use std::thread;

type Job<'j> = Box<dyn FnOnce() + Send + 'j>;

/// Keeps the order. The items are made on this thread, since a run cannot be shared with others.
pub(super) fn map_on_threads<I: Send, R: Send>(
    items: impl Iterator<Item = I>,
    threads: usize,
    work: impl Fn(I) -> R + Sync,
) -> Vec<R> {
    let results = Mutex::new(Vec::new());
    let lock = || results.lock().unwrap_or_else(PoisonError::into_inner);
    let (lock, work) = (&lock, &work);
    let mut jobs = items.enumerate().map(|(at, item)| -> Job<'_> {
        lock().push(None);
        Box::new(move || {
            let result = work(item);
            lock()[at] = Some(result);
        })
    });
    run_on_threads(&mut jobs, threads);
    drop(jobs);
    results.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().flatten().collect()
}

/// It is not generic, since threads and channels are much code to compile for each model.
fn run_on_threads(jobs: &mut dyn Iterator<Item = Job<'_>>, threads: usize) {
    thread::scope(|scope| {
        let spawn = |_| {
            let (sender, receiver) = mpsc::sync_channel::<Job<'_>>(2);
            let serve = move || receiver.iter().for_each(|job| job());
            Some((sender, thread::Builder::new().spawn_scoped(scope, serve).ok()?))
        };
        let (senders, helpers): (Vec<_>, Vec<_>) = (1..threads).map_while(spawn).unzip();
        for job in jobs {
            offer(&senders, job).unwrap_or_else(|job| job());
        }
        drop(senders);
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}

/// Gives the item to the first helper that has room, or hands it back.
fn offer<I>(senders: &[SyncSender<I>], mut item: I) -> Result<(), I> {
    for sender in senders {
        match sender.try_send(item) {
            Ok(()) => return Ok(()),
            Err(TrySendError::Full(back) | TrySendError::Disconnected(back)) => item = back,
        }
    }
    Err(item)
}
