//! What the tests share: a [`Naive`] executor that says what a run must give, a [`chaos`] model
//! that uses every feature, and the schedule [`explorer`].
#![allow(clippy::result_large_err, reason = "the kernel's errors carry their text")]
#![allow(clippy::missing_errors_doc, clippy::missing_panics_doc, reason = "only tests call it")]
#![allow(missing_debug_implementations, reason = "likewise")]

pub mod chaos;
mod dice;
pub mod explorer;
pub mod market;
mod naive;
pub mod rally;
mod settings;
pub mod small;
mod subject;
mod watchdog;

pub use dice::Dice;
pub use naive::{Failure, Naive, Record, Stop};
pub use settings::pick_config;
pub use subject::{FromUnits, Subject, Token, catch, fingerprint};
pub use watchdog::Watchdog;
