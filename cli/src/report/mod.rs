//! Self-contained pages of charts.

pub(crate) mod chart;
pub(crate) mod page;
mod run_page;
mod timeline;
mod tune_page;

pub(crate) use run_page::run_page;
pub(crate) use timeline::{SAMPLING_PERIOD, Timeline};
pub(crate) use tune_page::tune_page;
