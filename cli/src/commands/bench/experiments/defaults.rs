//! The adaptive settings against the best that a search finds.

use crate::commands::bench::comparison::{Charted, Comparison, Variant};
use crate::commands::bench::runner::BenchRunner;
use crate::commands::bench::workload::Workload;
use crate::failure::Failure;
use valleywarp::TimeValue;

/// A flag, and the values that are tried for it.
struct SweptFlag {
    name: &'static str,
    values: Vec<String>,
}

/// The fastest value of one flag.
struct Winner {
    name: &'static str,
    flags: String,
    rate: f64,
}

/// The best of many noisy runs looks better than it is, so the search only picks the candidates,
/// and the table measures them afresh.
pub(super) fn defaults(runner: &mut BenchRunner<'_>) -> Result<(), Failure> {
    for workload in &runner.sizing().bundled_models(0.25) {
        let title = format!("Defaults against the best that a search finds, {}", workload.name());
        if runner.wants(&title) {
            let candidates = search(runner, workload)?;
            runner.compare(
                Comparison::new(title, "setting").group(candidates).chart(Charted::Ratio),
            )?;
        }
    }
    Ok(())
}

/// The defaults, the best value of each flag alone, and the best combination that a greedy climb
/// finds.
fn search(runner: &mut BenchRunner<'_>, workload: &Workload) -> Result<Vec<Variant>, Failure> {
    let threads = format!("--threads {}", runner.threads());
    let variant = |point: &str, flags: &str| {
        let series = if flags.is_empty() { "automatic" } else { flags.trim_start() };
        Variant::new(point, series, workload, format!("{threads}{flags}"))
    };
    let end = runner.run(workload, &threads)?.at_end.committed_time;
    let mut winners = Vec::new();
    for SweptFlag { name, values } in swept_flags(workload, end) {
        let mut best = Winner { name, flags: String::new(), rate: f64::NEG_INFINITY };
        for flags in values.iter().map(|value| format!(" --{name} {value}")) {
            let rate = runner.run(workload, &format!("{threads}{flags}"))?.events_per_second;
            if rate > best.rate {
                best = Winner { name, flags, rate };
            }
        }
        winners.push(best);
    }
    let mut variants = vec![variant("default", "")];
    variants.extend(winners.iter().map(|winner| variant(winner.name, &winner.flags)));

    winners.sort_by(|one, other| other.rate.total_cmp(&one.rate));
    let mut best_rate = f64::NEG_INFINITY;
    let mut combined = String::new();
    for Winner { flags, .. } in winners {
        let rate = runner.run(workload, &format!("{threads}{combined}{flags}"))?.events_per_second;
        if rate > best_rate {
            best_rate = rate;
            combined += &flags;
        }
    }
    variants.push(variant("combined", &combined));
    Ok(variants)
}

fn swept_flags(workload: &Workload, end: TimeValue) -> [SweptFlag; 4] {
    let swept = |name, values: &[&str]| SweptFlag {
        name,
        values: values.iter().map(|&value| value.into()).collect(),
    };
    // Of some millions of events, these windows hold from hundreds to a hundred thousand.
    let spans = [64.0, 512.0, 4096.0, 32_768.0].map(|parts| workload.end() / parts);
    let mut windows = Vec::from(spans.map(|span| match end {
        TimeValue::Ticks(_) => span.ceil().to_string(),
        _ => crate::units::significant(span, 2),
    }));
    windows.dedup();
    [
        swept("batch", &["16", "64", "256", "1024"]),
        SweptFlag { name: "window", values: windows },
        swept("uncommitted-limit", &["256", "1024", "4096", "16384", "65536"]),
        swept("gvt-interval", &["20us", "100us", "1ms", "10ms"]),
    ]
}
