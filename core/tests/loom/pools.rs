//! The global overflow pool, and buffers that change owner.

use crate::{explore, memory, pools};
use loom::cell::Cell;
use loom::thread::spawn;
use valleywarp_arena::{Handle, Pool};

fn free_buffers<T>(pools: &[Pool<T>]) -> usize {
    let spare: usize = pools.iter().map(Pool::count_spare).sum();
    spare + pools[0].count_global() + pools[0].unclaimed() as usize
}

#[test]
fn a_block_that_leaves_and_comes_back_does_not_fool_a_pop() {
    explore(3, || {
        let [mut slow, mut quick] = pools(&mut memory(), 3);
        let handles = [(); 3].map(|()| quick.allocate(()).unwrap());
        handles.into_iter().for_each(|handle| quick.release(handle).unwrap());
        quick.surrender();

        let slow = spawn(move || (slow.allocate(()).unwrap(), slow));
        let quick = spawn(move || {
            let [first, kept] = [(); 2].map(|()| quick.allocate(()).unwrap());
            quick.release(first).unwrap();
            quick.surrender();
            (kept, quick)
        });
        let [(taken, slow), (kept, quick)] = [slow, quick].map(|thread| thread.join().unwrap());
        assert_ne!(taken, kept);
        let pools = [slow, quick];
        assert_eq!((pools[0].count_global(), free_buffers(&pools)), (1, 1));
    });
}

#[test]
fn buffers_given_and_taken_at_once_are_conserved() {
    explore(3, || {
        let threads = pools::<_, 2>(&mut memory(), 2).map(|mut pool| {
            spawn(move || {
                if let Ok(handle) = pool.allocate(()) {
                    pool.release(handle).unwrap();
                }
                pool.surrender();
                pool
            })
        });
        let mut pools = threads.map(|thread| thread.join().unwrap());
        assert_eq!(free_buffers(&pools), 2);
        assert_eq!([(); 3].map(|()| pools[0].allocate(()).is_ok()), [true, true, false]);
    });
}

/// loom fails the test if the cell is read without being ordered after its writer.
#[test]
fn a_transfer_alone_hands_over_the_contents() {
    explore(3, || {
        let [mut sender, receiver] = pools(&mut memory(), 1);
        let to = receiver.id();
        let sender = spawn(move || {
            let handle = sender.allocate(Cell::new(0)).ok().unwrap();
            sender.get(handle).unwrap().set(7);
            sender.transfer(handle, to).unwrap();
            sender
        });
        let receiver = spawn(move || {
            assert_eq!(receiver.get(Handle::from_index(0)).map_or(7, Cell::get), 7);
            receiver
        });
        let [_sender, receiver] = [sender, receiver].map(|thread| thread.join().unwrap());
        assert_eq!(receiver.get(Handle::from_index(0)).map(Cell::get), Ok(7));
    });
}
