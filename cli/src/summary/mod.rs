//! A finished run in words, for the terminal and the report.

pub(crate) mod study;

use crate::facts::{Facts, aligned, model_facts, printable};
use crate::flags::Executor;
use crate::input::record::EdgeListReading;
use crate::metrics::cluster::{ClusterMetrics, TransportKind};
use crate::metrics::run::RunMetrics;
use crate::units::{Bytes, Count, Percent, Rounded, significant, threads};
use valleywarp::StopReason;
use valleywarp::cluster::Traffic;

pub(crate) const ABSORBED_DELAYS: &str = "delays above zero were too small to move the clock, and counted as zero: use longer delays, an earlier end, or u64 ticks";

const WITHIN_WARM_UP: &str = "no time has passed after the warm-up, so nothing is measured";

pub(crate) fn headline(name: &str, metrics: &RunMetrics) -> String {
    let executor = match (metrics.executor, metrics.threads) {
        (Executor::Sequential, _) => "sequential".into(),
        (Executor::Checking, _) => "checked: every event is repeatable".into(),
        (Executor::TimeWarp, count) => {
            let nodes = metrics.cluster.as_ref().map(|cluster| nodes_and_workers(cluster, count));
            format!("Time Warp on {}", nodes.unwrap_or_else(|| threads(count)))
        }
    };
    let unit = if metrics.lps == 1 { "LP" } else { "LPs" };
    format!("{name}: {} {unit}, seed {}, {executor}", Count(metrics.lps.into()), metrics.seed)
}

pub(crate) fn text(name: &str, metrics: &RunMetrics) -> String {
    let mut text = headline(name, metrics) + "\n";
    let results = model_facts(&metrics.at_end.model);
    if !results.is_empty() {
        text += &format!("results\n{}", aligned(&results));
    }
    text += &format!("run\n{}", aligned(&run_facts(metrics)));
    if let Some(advice) = &metrics.advice {
        text += &format!("advice: {advice}\n");
    }
    text
}

pub(crate) fn run_facts(metrics: &RunMetrics) -> Facts {
    let at_end = &metrics.at_end;
    let committed = format!(
        "{} events in {} s, {} events/s",
        Count(at_end.committed_events),
        significant(metrics.wall_seconds, 3),
        Rounded(metrics.events_per_second)
    );
    let arena = format!(
        "{} reserved; high-water mark {} of {} buffers",
        Bytes(at_end.arena_bytes),
        Count(at_end.counters.buffers_touched),
        Count(at_end.buffers)
    );
    let time = format!(
        "{} s to set up, {} s to run",
        significant(metrics.setup_seconds, 3),
        significant(metrics.run_seconds, 3)
    );
    let mut facts = vec![
        ("stopped", stop(metrics)),
        ("committed", committed),
        (
            "pending",
            format!("{} event{} left", Count(at_end.pending_events), plural(at_end.pending_events)),
        ),
        ("time", time),
        ("arena", arena),
    ];
    if metrics.executor == Executor::TimeWarp {
        facts.extend(time_warp_facts(metrics));
        facts.extend(workers_in_use_fact(metrics));
    }
    if let Some(cluster) = &metrics.cluster {
        facts.push(network_fact(cluster));
    }
    facts.extend(metrics.edge_lists.values().map(edge_list_fact));
    facts.extend(checkpoint_facts(metrics));
    facts.extend(metrics.series.iter().map(|it| ("samples", Count(it.len() as u64).to_string())));
    if let Some(peak) = at_end.sequential_peak_buffers {
        facts.push(("peak", format!("{} buffers needed at once", Count(peak))));
    }
    if at_end.counters.absorbed_delays > 0 {
        facts.push(("warning", ABSORBED_DELAYS.into()));
    }
    if metrics.within_warm_up {
        facts.push(("warning", WITHIN_WARM_UP.into()));
    }
    facts.push(("digest", at_end.digest.clone()));
    facts.into_iter().map(|(label, value)| (label.to_owned(), value)).collect()
}

fn stop(metrics: &RunMetrics) -> String {
    let time = metrics.at_end.committed_time;
    match (metrics.at_end.stop_reason, metrics.at_end.includes_committed_time) {
        (StopReason::EndTime, _) => format!("at the end time, {time}"),
        (StopReason::Drained, _) => format!("with no event left, at time {time}"),
        (StopReason::Requested, _) => format!("at the model's request, at time {time}"),
        (_, false) => format!("interrupted; --end {time} gives the same result"),
        (_, true) => format!("interrupted among the events of time {time}"),
    }
}

fn time_warp_facts(metrics: &RunMetrics) -> [(&'static str, String); 6] {
    let counters = &metrics.at_end.counters;
    let rolled_back = format!(
        "{} events, {} efficiency; {} rounds of GVT",
        Count(counters.rolled_back_events),
        Percent(metrics.efficiency),
        Count(counters.gvt_rounds)
    );
    let pools = format!(
        "at most {} pending events, {} spare buffers and {} state slots in one",
        Count(counters.peak_pending_events),
        Count(counters.peak_spare_buffers),
        Count(counters.peak_state_slots)
    );
    let global_pool = format!(
        "{} buffers given to it, {} taken from it",
        Count(counters.buffers_given),
        Count(counters.buffers_taken)
    );
    let shortage = format!(
        "{} events put off, {} cancelbacks",
        Count(counters.starvations),
        Count(counters.cancelbacks)
    );
    let seconds_in_use: f64 = metrics.workers.iter().map(|worker| worker.seconds_in_use).sum();
    let blocked = format!(
        "{} s, {} of the workers' time",
        significant(metrics.blocked_seconds, 3),
        Percent(metrics.blocked_seconds / seconds_in_use)
    );
    let moved = format!(
        "{} LP{} in {} move{}",
        Count(counters.moved_lps),
        plural(counters.moved_lps),
        Count(counters.moves),
        plural(counters.moves)
    );
    [
        ("pools", pools),
        ("global pool", global_pool),
        ("shortage", shortage),
        ("rolled back", rolled_back),
        ("blocked", blocked),
        ("moved", moved),
    ]
}

fn edge_list_fact(reading: &EdgeListReading) -> (&'static str, String) {
    let EdgeListReading { columns: [one, other], headings, first_line, rows, skipped_rows } =
        reading;
    let mut text = format!("columns {one} and {other}");
    if let Some([one, other]) = headings {
        text += &printable(&format!(" ({one}, {other})"));
    }
    text += &format!(" of {} row{}, from line {first_line} on", Count(*rows), plural(*rows));
    if *skipped_rows > 0 {
        text += &format!("; {} skipped for a missing end", Count(*skipped_rows));
    }
    ("edge list", text)
}

fn checkpoint_facts(metrics: &RunMetrics) -> Vec<(&'static str, String)> {
    let Some(checkpoints) = &metrics.checkpoints else { return Vec::new() };
    let restored = checkpoints.restored_time.map(|time| {
        let events = Count(metrics.at_end.counters.restored_events);
        let seconds = significant(checkpoints.restore_seconds, 3);
        ("restored", format!("at time {time}, after {events} of the events, in {seconds} s"))
    });
    let saved = (checkpoints.written > 0).then(|| {
        let (count, seconds) = (checkpoints.written, significant(checkpoints.save_seconds, 3));
        let last = Bytes(checkpoints.bytes);
        let text =
            format!("{count} checkpoint{} in {seconds} s; the last has {last}", plural(count));
        ("saved", text)
    });
    restored.into_iter().chain(saved).collect()
}

/// `None` if no worker was ever parked.
fn workers_in_use_fact(metrics: &RunMetrics) -> Option<(&'static str, String)> {
    metrics.workers_in_use.iter().find(|in_use| in_use.workers < metrics.threads)?;
    let last = metrics.workers_in_use.last()?;
    let mean = significant(metrics.mean_workers_in_use, 3);
    let all = threads(metrics.threads);
    Some(("in use", format!("{mean} of {all} on average, {} at the end", last.workers)))
}

fn plural(count: u64) -> &'static str {
    if count == 1 { "" } else { "s" }
}

/// Such as "2 ranks of 4 threads".
fn nodes_and_workers(cluster: &ClusterMetrics, workers: usize) -> String {
    let nodes = cluster.nodes as u64;
    let each = workers / cluster.nodes;
    match cluster.transport {
        TransportKind::Mpi => format!("{nodes} rank{} of {}", plural(nodes), threads(each)),
        TransportKind::Simulated => {
            format!(
                "{nodes} simulated node{} of {each} worker{}",
                plural(nodes),
                plural(each as u64)
            )
        }
    }
}

fn network_fact(cluster: &ClusterMetrics) -> (&'static str, String) {
    let Traffic { messages, anti_messages, packets, bytes, gvt, .. } = cluster.traffic;
    let text = format!(
        "{} messages and {} anti-messages; {} packets, {} of them for {} GVT; {}",
        Count(messages),
        Count(anti_messages),
        Count(packets),
        Count(gvt.control_messages + gvt.acknowledgement_messages),
        cluster.algorithm,
        Bytes(bytes)
    );
    ("network", text)
}
