//! A finished run in words, for the terminal and the report.

use crate::facts::{Facts, aligned};
use crate::metrics::cluster::{ClusterRecord, Wiring};
use crate::metrics::run::{Executor, RunRecord};
use crate::units::{Bytes, Count, Percent, Rounded, significant, threads};
use serde_json::Value;
use valleywarp::StopReason;
use valleywarp::cluster::Traffic;

pub(crate) fn headline(name: &str, record: &RunRecord) -> String {
    let executor = match (record.executor, record.threads) {
        (Executor::Sequential, _) => "sequential".into(),
        (Executor::Checking, _) => "checked: every event is repeatable".into(),
        (Executor::TimeWarp, count) => {
            let nodes = record.cluster.as_ref().map(|cluster| nodes_and_workers(cluster, count));
            format!("Time Warp on {}", nodes.unwrap_or_else(|| threads(count)))
        }
    };
    format!("{name}: {} LPs, seed {}, {executor}", Count(record.lps.into()), record.seed)
}

pub(crate) fn text(name: &str, record: &RunRecord) -> String {
    let mut text = format!("{}\n{}", headline(name, record), aligned(&run_facts(record)));
    let results = model_facts(&record.ending.model);
    if !results.is_empty() {
        text += &format!("results\n{}", aligned(&results));
    }
    if let Some(advice) = &record.advice {
        text += &format!("advice: {advice}\n");
    }
    text
}

pub(crate) fn run_facts(record: &RunRecord) -> Facts {
    let ending = &record.ending;
    let committed = format!(
        "{} events in {} s, {} events/s",
        Count(ending.committed_events),
        significant(record.wall_seconds, 3),
        Rounded(record.events_per_second)
    );
    let arena = format!(
        "{} reserved; high-water mark {} of {} buffers",
        Bytes(ending.arena_bytes),
        Count(ending.counters.buffers_touched),
        Count(ending.buffers)
    );
    let mut facts = vec![("stopped", stop(record)), ("committed", committed), ("arena", arena)];
    if record.executor == Executor::TimeWarp {
        facts.extend(time_warp_facts(record));
    }
    facts.extend(record.cluster.as_ref().map(network_fact));
    if let Some(peak) = ending.sequential_peak_buffers {
        facts.push(("peak", format!("{} buffers needed at once", Count(peak))));
    }
    facts.push(("digest", ending.digest.clone()));
    facts.into_iter().map(|(label, value)| (label.to_owned(), value)).collect()
}

fn stop(record: &RunRecord) -> String {
    let time = record.ending.committed_time;
    match (record.ending.stop_reason, record.ending.includes_committed_time) {
        (StopReason::EndTime, _) => format!("at the end time, {time}"),
        (StopReason::Drained, _) => format!("with no event left, at time {time}"),
        (StopReason::Requested, _) => format!("at the model's request, at time {time}"),
        (_, false) => format!("interrupted; --end {time} gives the same result"),
        (_, true) => format!("interrupted among the events of time {time}"),
    }
}

fn time_warp_facts(record: &RunRecord) -> [(&'static str, String); 5] {
    let counters = &record.ending.counters;
    let rolled_back = format!(
        "{} events, {} efficiency; {} rounds of GVT",
        Count(counters.rolled_back_events),
        Percent(record.efficiency),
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
    let blocked = format!(
        "{} s, {} of the workers' time",
        significant(record.blocked_seconds, 3),
        Percent(record.blocked_seconds / (record.wall_seconds * record.threads as f64))
    );
    [
        ("pools", pools),
        ("global pool", global_pool),
        ("shortage", shortage),
        ("rolled back", rolled_back),
        ("blocked", blocked),
    ]
}

/// Such as "2 ranks of 4 threads".
fn nodes_and_workers(cluster: &ClusterRecord, workers: usize) -> String {
    let (nodes, each) = (cluster.nodes, workers / cluster.nodes);
    let plural = |count| if count == 1 { "" } else { "s" };
    match cluster.transport {
        Wiring::Mpi => format!("{nodes} rank{} of {}", plural(nodes), threads(each)),
        Wiring::Simulated => {
            format!("{nodes} simulated node{} of {each} worker{}", plural(nodes), plural(each))
        }
    }
}

fn network_fact(cluster: &ClusterRecord) -> (&'static str, String) {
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

/// Nested objects are flattened to dotted names.
pub(crate) fn model_facts(results: &Value) -> Facts {
    fn collect(name: &str, value: &Value, facts: &mut Facts) {
        let text = match value {
            Value::Object(fields) => {
                let dot = if name.is_empty() { "" } else { "." };
                let nested = |(key, value)| collect(&format!("{name}{dot}{key}"), value, facts);
                return fields.iter().for_each(nested);
            }
            Value::Null if name.is_empty() => return,
            Value::Null => "none".into(),
            Value::String(text) => text.clone(),
            Value::Number(number) => match (number.as_u64(), number.as_f64()) {
                (Some(count), _) => Count(count).to_string(),
                (_, Some(real)) if number.is_f64() => significant(real, 6),
                _ => number.to_string(),
            },
            other => other.to_string(),
        };
        facts.push((printable(if name.is_empty() { "value" } else { name }), printable(&text)));
    }
    let mut facts = Facts::new();
    collect("", results, &mut facts);
    facts
}

/// Keeps a model's text from steering the terminal.
fn printable(text: &str) -> String {
    let shown = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(shown).collect()
}
