//! Time Warp on one PE. [`TimeWarp::step`] is the loop. Every module beside `executor` is a part with a
//! state of its own, and cannot see the executor's.

mod executor;
mod history;
mod mode;
mod optimism;
mod output;
mod pacer;
mod quota;
mod rollback;
mod router;
mod saving;
mod shortage;
mod undo_log;
mod unsaved;

pub(crate) use executor::TimeWarp;
pub(crate) use history::History;
pub(crate) use output::Output;
pub(crate) use saving::StateSaver;
