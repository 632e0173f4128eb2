//! Pools on threads of their own, in an arena so small that all depend on the global pool.

use crate::support::{Block, with_time_out};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;
use valleywarp_arena::{Handle, Pool, PoolId, Quota};

const SENDERS: usize = 3;
const MESSAGES_EACH: usize = 20_000;
const BUFFERS: u32 = 96;

/// A number on the heap, and a share of a count that shows whether it was dropped once.
type Message = (Box<usize>, Arc<()>);

fn send(pool: &mut Pool<Message>, alive: &Arc<()>, receivers: &[(PoolId, Sender<Handle>)]) {
    for number in 0..MESSAGES_EACH {
        let mut message = (Box::new(number), alive.clone());
        let handle = loop {
            match pool.allocate(message) {
                Ok(handle) => break handle,
                Err(returned) => message = returned,
            }
            thread::yield_now();
        };
        let (to, queue) = &receivers[number % receivers.len()];
        pool.transfer(handle, *to).unwrap();
        queue.send(handle).unwrap();
    }
    pool.surrender();
}

fn receive(pool: &mut Pool<Message>, queue: Receiver<Handle>) -> usize {
    let numbers = queue.into_iter().map(|handle| {
        let (number, _) = pool.release(handle).unwrap();
        pool.rebalance();
        *number
    });
    numbers.sum()
}

#[test]
fn buffers_circulate_between_threads() {
    with_time_out(|| {
        let (mut block, alive) = (Block::for_pools::<Message>(BUFFERS), &Arc::new(()));
        let mut pools: [_; SENDERS + 2] = block.pools(BUFFERS, Quota::new(4, 4));
        let (senders, receivers) = pools.split_at_mut(SENDERS);
        let sum = &AtomicUsize::new(0);
        thread::scope(|scope| {
            let mut queues = Vec::new();
            for pool in receivers {
                let (queue, handles) = channel();
                queues.push((pool.id(), queue));
                // Relaxed: the end of the scope orders it.
                scope.spawn(move || sum.fetch_add(receive(pool, handles), Ordering::Relaxed));
            }
            for pool in senders {
                let queues = queues.clone();
                scope.spawn(move || send(pool, alive, &queues));
            }
        });
        assert_eq!(sum.load(Ordering::Relaxed), SENDERS * (0..MESSAGES_EACH).sum::<usize>());
        assert_eq!(Arc::strong_count(alive), 1);
        let spare: usize = pools.iter().map(Pool::count_spare).sum();
        let free = spare + pools[0].count_global() + pools[0].unclaimed() as usize;
        assert_eq!(free, BUFFERS as usize);
    });
}

/// With no queue between the threads, only the arena's own orderings keep this from a data race.
#[test]
fn a_guessed_handle_gives_a_whole_value_or_none() {
    with_time_out(|| {
        let mut block = Block::for_pools::<Vec<usize>>(BUFFERS);
        let [mut sender, mut receiver] = block.pools(BUFFERS, Quota::new(4, 4));
        let to = receiver.id();
        thread::scope(|scope| {
            scope.spawn(move || {
                let mut sent = 0;
                while sent < MESSAGES_EACH {
                    match sender.allocate(vec![sent; 3]) {
                        Ok(handle) => sent += usize::from(sender.transfer(handle, to).is_ok()),
                        Err(_) => thread::yield_now(),
                    }
                }
            });
            let mut received = Vec::new();
            while received.len() < MESSAGES_EACH {
                let guesses = (0..BUFFERS).map(Handle::from_index);
                received.extend(guesses.filter_map(|handle| receiver.release(handle).ok()));
                receiver.rebalance();
                thread::yield_now();
            }
            received.sort();
            assert!(received.into_iter().eq((0..MESSAGES_EACH).map(|number| vec![number; 3])));
        });
    });
}
