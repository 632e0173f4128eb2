//! Fixed buffers in caller-given memory, for Time Warp.
//!
//! This crate is the memory system of the Georgia Tech Time Warp executive (Das, Fujimoto, Panesar,
//! Allison and Hybinette, *GTW: A Time Warp System for Shared Memory Multiprocessors*). It knows
//! nothing of models, never allocates and takes no lock.
//!
//! - [`Memory`] carves typed regions out of one block.
//! - A [`Pool`] is one worker's sender-based pool. A buffer that is sent changes owner, and its
//!   contents stay where they are. A global overflow pool takes the excess and refills the needy.
//! - A [`ValleyList`] holds processed events, or batches of them, until GVT passes them.
//!
//! ```
//! use core::mem::MaybeUninit;
//! use valleywarp_arena::{Memory, Pools, Quota};
//!
//! let mut block = [MaybeUninit::uninit(); 8192];
//! let mut pools = Pools::<&str>::new(&mut Memory::new(&mut block), 32, Quota::new(8, 4))?;
//! let (mut sender, mut receiver) = (pools.next().unwrap(), pools.next().unwrap());
//!
//! let handle = sender.allocate("hello").unwrap();
//! sender.transfer(handle, receiver.id())?;
//! assert!(sender.get(handle).is_err());
//! assert_eq!(receiver.get(handle), Ok(&"hello"));
//! receiver.release(handle)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]

#[allow(unsafe_code)]
mod allocator;
mod blocks;
#[allow(unsafe_code)]
mod buffers;
#[allow(unsafe_code)]
mod channel;
#[allow(unsafe_code)]
mod fixed_vec;
mod handle;
#[allow(unsafe_code)]
mod memory;
mod overflow;
mod pool;
#[allow(unsafe_code)]
mod prefetch;
mod reserve;
mod sync;
mod valley;

#[doc(hidden)]
pub use allocator::Allocator;
pub use buffers::{Loan, NotOwned};
#[doc(hidden)]
pub use channel::{Receiver, Sender};
pub use fixed_vec::FixedVec;
pub use handle::{Handle, Link, PoolId};
pub use memory::{ALIGNMENT, CachePadded, Footprint, Memory, TooSmall};
pub use pool::{Pool, PoolCounters, Pools, Quota};
#[doc(hidden)]
pub use prefetch::CacheHint;
#[doc(hidden)]
pub use reserve::{Pager, REFUSAL};
pub use valley::{Position, ValleyList};
