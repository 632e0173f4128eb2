//! The ring from one thread to another.

use std::mem::MaybeUninit;
use std::sync::Arc;
use std::time::{Duration, Instant};
use valleywarp_arena::{Memory, Sender};

#[test]
fn values_show_when_published_and_places_when_released() {
    let mut block = [MaybeUninit::uninit(); 1024];
    let (mut sender, mut receiver) = Sender::channel(&mut Memory::new(&mut block), 3).unwrap();
    assert_eq!([1, 2, 3].map(|value| sender.push(value)), [Ok(()), Ok(()), Err(3)]);
    assert_eq!(receiver.pop(), None);
    sender.publish();
    assert_eq!(receiver.peek(), Some(&1));
    assert_eq!([receiver.pop(), receiver.pop(), receiver.pop()], [Some(1), Some(2), None]);
    assert!(!sender.has_room());
    receiver.release();
    assert_eq!(sender.push(3), Ok(()));
}

#[test]
fn each_value_is_dropped_once_whichever_end_goes_first() {
    for sender_goes_first in [false, true] {
        let (mut block, token) = ([MaybeUninit::uninit(); 1024], Arc::new(()));
        let (mut sender, mut receiver) = Sender::channel(&mut Memory::new(&mut block), 4).unwrap();
        (0..3).for_each(|_| sender.push(Arc::clone(&token)).unwrap());
        sender.publish();
        sender.push(Arc::clone(&token)).unwrap();
        drop(receiver.pop());
        if sender_goes_first {
            drop(sender);
            assert_eq!(Arc::strong_count(&token), 4);
            drop(receiver);
        } else {
            drop(receiver);
            drop(sender);
        }
        assert_eq!(Arc::strong_count(&token), 1);
    }
}

#[test]
fn values_cross_between_threads_in_order() {
    const VALUES: u32 = if cfg!(miri) { 200 } else { 20_000 };
    let mut block = [MaybeUninit::uninit(); 2048];
    let (mut sender, mut receiver) = Sender::channel(&mut Memory::new(&mut block), 64).unwrap();
    let deadline = Instant::now() + Duration::from_secs(120);
    let wait = || {
        assert!(Instant::now() < deadline, "the other end is stuck");
        std::thread::yield_now();
    };
    std::thread::scope(|scope| {
        scope.spawn(move || {
            for value in 0..VALUES {
                while !sender.has_room() {
                    wait();
                }
                sender.push(Box::new(value)).unwrap();
                sender.publish();
            }
        });
        for value in 0..VALUES {
            while receiver.peek().is_none() {
                wait();
            }
            assert_eq!(receiver.pop(), Some(Box::new(value)));
            receiver.release();
        }
    });
}
