//! The channel of committed records, with one place, so that it is used again at once.

use crate::{explore, memory};
use loom::cell::Cell;
use loom::sync::Arc;
use valleywarp_arena::Sender;

/// Stands for the one place, whose own accesses loom cannot see. loom fails a test that touches it
/// without being ordered after the last to do so.
struct Place(Cell<u32>);

// SAFETY: the test is that the channel orders all accesses, and loom checks that.
#[allow(unsafe_code)]
unsafe impl Sync for Place {}

#[test]
fn a_place_passes_back_and_forth_in_order() {
    explore(3, || {
        let (mut sender, mut receiver) = Sender::channel(&mut memory(), 1).unwrap();
        let place = Arc::new(Place(Cell::new(0)));
        let senders_place = Arc::clone(&place);
        let thread = loom::thread::spawn(move || {
            for value in 1..=2 {
                while !sender.has_room() {
                    loom::thread::yield_now();
                }
                senders_place.0.set(value);
                sender.push(value).unwrap();
                sender.publish();
            }
            sender
        });
        for value in 1..=2 {
            while receiver.peek().is_none() {
                loom::thread::yield_now();
            }
            assert_eq!((receiver.pop(), place.0.get()), (Some(value), value));
            receiver.release();
        }
        thread.join().unwrap();
    });
}
