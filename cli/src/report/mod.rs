//! Self-contained pages of charts.

pub(crate) mod chart;
pub(crate) mod page;
mod result_charts;
pub(crate) mod run_page;
pub(crate) mod study_page;
pub(crate) mod timeline;
pub(crate) mod tune_page;
