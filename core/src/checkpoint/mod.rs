//! Saving a paused run as bytes, and going on from them in another engine.
//!
//! A checkpoint holds what the sequential run holds at that point: each LP's state and random stream,
//! and the pending events and records. So any executor, placement and arena can restore it, and gives
//! the result of the unbroken run. Neither direction allocates.
//!
//! ```
//! use valleywarp_core::checkpoint::RestoreMode;
//! use valleywarp_core::*;
//! # struct Ring;
//! # impl Model for Ring {
//! #     type Time = u64; type State = u32; type Message = (); type Output = ();
//! #     fn lp_count(&self) -> u32 { 4 }
//! #     fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
//! #         context.schedule(0, ());
//! #         Ok(0)
//! #     }
//! #     fn handle(&self, visits: &mut u32, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
//! #         *visits += 1;
//! #         Ok(context.send(LpId((context.lp().0 + 1) % 4), 1, ()))
//! #     }
//! # }
//!
//! let (mut block, mut flash) = (Block::<65_536>::new(), Vec::new());
//! let mut engine = Engine::sequential(&Ring, &Config::new().end(10), block.bytes())?;
//! engine.run(&mut ())?;
//! engine.save(&[], &mut [0; 256], &mut |bytes: &[u8]| Ok(flash.extend(bytes)))?;
//! drop(engine);
//!
//! let mut engine = Engine::new(&Ring, &Config::new().workers(2), block.bytes())?;
//! engine.restore(&mut &flash[..], RestoreMode::Continue, &mut |_notes| true)?;
//! engine.resume(25)?;
//! assert_eq!(engine.run(&mut ())?.counters.committed_events(), 100);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod contents;
mod error;
mod restore;
mod save;

pub use contents::{Checkpointable, Notes};
pub use error::{ModelPart, RestoreError, SaveError, TypeExcerpt};
pub use restore::RestoreMode;
pub(crate) use restore::{Site, restore};
pub(crate) use save::Saver;
pub use valleywarp_checkpoint_format::{FORMAT_VERSION, IoFailed, Seal, Sink, Source};
