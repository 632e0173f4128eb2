//! MsgQ and CanQ, with arrays of one place, so that mail spills into the lists through the buffers.

use crate::{explore, memory, pools};
use loom::cell::Cell;
use valleywarp_arena::{Handle, Pool, PoolId};
use valleywarp_core::internals::{
    Entry, Inbox, LocalLp, MailQueue, Mailbox, Ordinal, Outbox, QueueItem,
};

const RECEIVER: PoolId = PoolId(0);

/// loom fails a test that reads one of these without being ordered after its writer.
type Payload = Cell<u32>;

fn post<T: QueueItem>(queue: &MailQueue<'static, T>, pool: &Pool<Payload>, mail: &[T]) {
    let mut outbox = Outbox::<_, 4>::default();
    mail.iter().for_each(|&mail| assert!(!outbox.add(RECEIVER, mail)));
    outbox.flush(|_| queue, pool, || ());
}

fn make(pool: &mut Pool<Payload>, number: u32) -> Entry {
    let handle = pool.allocate(Cell::new(number)).ok().unwrap();
    pool.transfer(handle, RECEIVER).unwrap();
    Entry { time: Ordinal::ZERO, handle, lp: LocalLp(0) }
}

fn collect<T: QueueItem>(
    queue: &MailQueue<'static, T>,
    inbox: &mut Inbox<'static, T>,
    pool: &Pool<Payload>,
) -> Vec<u32> {
    queue.collect(inbox, || ());
    let next = || inbox.items.pop().map(T::handle).or_else(|| inbox.pop_spilled(pool));
    let read = |handle: Handle| pool.get(handle).unwrap().get();
    std::iter::from_fn(next).map(read).take(8).collect()
}

fn sorted(mut numbers: Vec<u32>) -> Vec<u32> {
    numbers.sort();
    numbers
}

#[test]
fn messages_of_two_senders_arrive_once_and_in_the_order_of_sending() {
    explore(2, || {
        let memory = &mut memory();
        let [receiver, first, second] = pools(memory, 4);
        let queue = &*Box::leak(Box::new(MailQueue::new(memory, 1).unwrap()));
        let mut inbox = Inbox::new(memory, 1).unwrap();
        let senders = [(first, 0..3), (second, 3..4)].map(|(mut pool, numbers)| {
            loom::thread::spawn(move || {
                let messages: Vec<_> = numbers.map(|number| make(&mut pool, number)).collect();
                post(queue, &pool, &messages);
                pool
            })
        });
        let mut arrived = collect(queue, &mut inbox, &receiver);
        let _pools = senders.map(|sender| sender.join().unwrap());
        arrived.extend(collect(queue, &mut inbox, &receiver));
        let by_sender = arrived.into_iter().partition(|&number| number < 3);
        assert_eq!(by_sender, (vec![0, 1, 2], vec![3]));
    });
}

#[test]
fn anti_messages_may_overtake_their_messages() {
    explore(3, || {
        let memory = &mut memory();
        let [receiver, mut sender] = pools(memory, 3);
        let mailbox = &*Box::leak(Box::new(Mailbox::new(memory, 1).unwrap()));
        let mut inboxes = (Inbox::new(memory, 1).unwrap(), Inbox::new(memory, 1).unwrap());
        let sender = loom::thread::spawn(move || {
            let messages = [0, 1, 2].map(|number| make(&mut sender, number));
            post(&mailbox.cancellations, &sender, &[2, 1, 0].map(|at| messages[at].handle));
            post(&mailbox.messages, &sender, &messages[..2]);
            post(&mailbox.messages, &sender, &messages[2..]);
            sender
        });
        let (mut messages, mut cancellations) = (Vec::new(), Vec::new());
        let mut drain = || {
            messages.extend(collect(&mailbox.messages, &mut inboxes.0, &receiver));
            cancellations.extend(collect(&mailbox.cancellations, &mut inboxes.1, &receiver));
        };
        drain();
        let _pool = sender.join().unwrap();
        drain();
        assert_eq!([sorted(messages), sorted(cancellations)], [[0, 1, 2]; 2]);
    });
}
