//! The page of one run.

use super::chart::{Axis, Chart};
use super::page::Page;
use super::result_charts::{label_for, over_time};
use super::timeline::{Sample, Timeline};
use crate::facts::model_facts;
use crate::flags::Executor;
use crate::metrics::blocked_seconds;
use crate::metrics::run::RunMetrics;
use crate::metrics::study::bands;
use crate::metrics::worker::WorkerMetrics;
use crate::summary;
use crate::units::{Count, Percent, significant};

const WALL_TIME: &str = "wall time (s)";
const WORKER_COLUMNS: [&str; 11] = [
    "worker",
    "committed",
    "rolled back",
    "stragglers",
    "sent to others",
    "peak pending",
    "cancelbacks",
    "LPs taken over",
    "in use (s)",
    "blocked (s)",
    "hot LP",
];

pub(crate) fn run_page(name: &str, metrics: &RunMetrics, timeline: &Timeline) -> Page {
    let samples = with_both_ends(metrics, timeline);
    let gvt = Chart::lines(Axis::linear(WALL_TIME), Axis::linear("virtual time"))
        .series("GVT", samples.iter().map(|sample| (sample.wall_seconds, sample.gvt)));
    let workers: Vec<_> = metrics
        .workers
        .iter()
        .enumerate()
        .map(|(index, worker)| worker_row(index, worker))
        .collect();
    let page = Page::new(summary::headline(name, metrics))
        .command_line()
        .facts("Results", &model_facts(&metrics.at_end.model));
    let samples_of_results = bands(std::slice::from_ref(metrics));
    let mut page = over_time(page, &[(label_for(1).into(), &samples_of_results)])
        .facts("The run", &summary::run_facts(metrics))
        .notice(metrics.advice.as_deref())
        .chart("GVT over wall time", &gvt)
        .chart("Events per worker", &events_per_worker(&metrics.workers))
        .chart("Speed", &speed(&samples))
        .chart("Arena use", &arena_use(&samples));
    if metrics.executor == Executor::TimeWarp {
        page = page.chart("Workers in use", &workers_in_use(metrics));
    }
    page.table("Workers", &WORKER_COLUMNS, &workers)
}

/// Even a run that was over before its first sample has a start and an end.
fn with_both_ends(metrics: &RunMetrics, timeline: &Timeline) -> Vec<Sample> {
    let at_end = &metrics.at_end;
    let last = Sample {
        wall_seconds: metrics.wall_seconds,
        gvt: at_end.committed_time.to_f64(),
        committed_events: at_end.committed_events,
        rolled_back_events: at_end.counters.rolled_back_events,
        buffers_touched: at_end.counters.buffers_touched,
        ..Sample::default()
    };
    // In the last round, GVT can jump beyond the end.
    let between = timeline.samples.iter().map(|&one| Sample { gvt: one.gvt.min(last.gvt), ..one });
    [Sample::default()].into_iter().chain(between).chain([last]).collect()
}

fn events_per_worker(workers: &[WorkerMetrics]) -> Chart {
    let bars = |count: fn(&WorkerMetrics) -> u64| {
        workers.iter().enumerate().map(move |(index, one)| (index as f64, count(one) as f64))
    };
    Chart::bars("worker", (0..workers.len()).map(|index| index.to_string()), Axis::linear("events"))
        .series("committed", bars(|worker| worker.committed_events))
        .series("rolled back", bars(|worker| worker.counters.rolled_back_events))
}

fn speed(samples: &[Sample]) -> Chart {
    // Workers post their counts at moments of their own, which makes short spans noisy.
    let span = (samples.len() / 16).clamp(1, 8);
    let rates = |count: fn(&Sample) -> u64| {
        samples.iter().zip(&samples[span..]).map(move |(from, to)| {
            let events = count(to).saturating_sub(count(from)) as f64;
            let seconds = to.wall_seconds - from.wall_seconds;
            (from.wall_seconds.midpoint(to.wall_seconds), events / seconds)
        })
    };
    Chart::lines(Axis::linear(WALL_TIME), Axis::linear("events/s"))
        .series("handled and not undone", rates(|sample| sample.committed_events))
        .series("rolled back", rates(|sample| sample.rolled_back_events))
}

fn arena_use(samples: &[Sample]) -> Chart {
    let line = |samples: &[Sample], count: fn(&Sample) -> u64| -> Vec<_> {
        samples.iter().map(|sample| (sample.wall_seconds, count(sample) as f64)).collect()
    };
    // The end has no counts of pending and uncommitted events.
    let under_way = &samples[..samples.len() - 1];
    Chart::lines(Axis::linear(WALL_TIME), Axis::linear("buffers"))
        .series("pending events", line(under_way, |sample| sample.pending_events))
        .series("uncommitted events", line(under_way, |sample| sample.uncommitted_events))
        .series("high-water mark", line(samples, |sample| sample.buffers_touched))
}

fn workers_in_use(metrics: &RunMetrics) -> Chart {
    let changes = &metrics.workers_in_use;
    let ends = changes.iter().skip(1).map(|next| next.from_seconds).chain([metrics.wall_seconds]);
    let steps = changes.iter().zip(ends).flat_map(|(change, end)| {
        [change.from_seconds, end].map(|seconds| (seconds, change.workers as f64))
    });
    Chart::lines(Axis::linear(WALL_TIME), Axis::linear("workers")).series("not parked", steps)
}

fn worker_row(index: usize, worker: &WorkerMetrics) -> Vec<String> {
    let counters = &worker.counters;
    let counts = [
        index as u64,
        worker.committed_events,
        counters.rolled_back_events,
        counters.stragglers,
        counters.remote_messages,
        counters.peak_pending_events,
        counters.cancelbacks,
        counters.moved_lps,
    ];
    let hot_lp = worker.hot_lp.map(|hot| format!("{} ({})", hot.lp, Percent(hot.share)));
    let rest = [
        significant(worker.seconds_in_use, 3),
        significant(blocked_seconds(counters), 3),
        hot_lp.unwrap_or("none".into()),
    ];
    counts.map(|count| Count(count).to_string()).into_iter().chain(rest).collect()
}
