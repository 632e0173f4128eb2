//! Sharing independent pieces of work among threads.

use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::thread;

/// Keeps the order. The items are made on this thread, since a run cannot be shared with others.
pub(super) fn map_on_threads<I: Send, R: Send>(
    items: impl Iterator<Item = I>,
    threads: usize,
    work: impl Fn(I) -> R + Sync,
) -> Vec<R> {
    thread::scope(|scope| {
        let spawn = |_| {
            let (sender, receiver) = mpsc::sync_channel::<(usize, I)>(2);
            let work = &work;
            let serve = move || receiver.iter().map(|(at, item)| (at, work(item))).collect();
            Some((sender, thread::Builder::new().spawn_scoped(scope, serve).ok()?))
        };
        let (senders, helpers): (Vec<_>, Vec<_>) = (1..threads).map_while(spawn).unzip();
        let mut results = Vec::new();
        for (at, item) in items.enumerate() {
            if let Err((at, item)) = offer(&senders, (at, item)) {
                results.push((at, work(item)));
            }
        }
        drop(senders);
        for helper in helpers {
            let done: Vec<_> =
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            results.extend(done);
        }
        let mut in_order: Vec<_> = results.iter().map(|_| None).collect();
        for (at, result) in results {
            in_order[at] = Some(result);
        }
        in_order.into_iter().flatten().collect()
    })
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
