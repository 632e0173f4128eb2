//! The runs of `--replications` and `--vary` in words.

use super::{ABSORBED_DELAYS, WITHIN_WARM_UP, edge_list_fact, plural};
use crate::facts::{Facts, aligned, estimate_facts, printable};
use crate::metrics::study::{Ending, StudyMetrics, Variant};
use crate::units::{Count, Rounded, significant};

pub(crate) fn headline(name: &str, study: &StudyMetrics) -> String {
    let (first, runs) = (study.first_seed, u64::from(study.planned_runs));
    let seeds = match runs {
        1 => format!("seed {first}"),
        _ => format!("seeds {first} to {}", first.wrapping_add(runs - 1)),
    };
    let each = study.flag.as_ref().map(|flag| format!(" for each value of --{flag}"));
    format!("{name}: {} run{}{}, {seeds}", Count(runs), plural(runs), each.unwrap_or_default())
}

pub(crate) fn heading(study: &StudyMetrics, variant: &Variant) -> String {
    let varied =
        study.flag.iter().zip(&variant.value).map(|(flag, it)| format!(" with --{flag} {it}"));
    let what = match variant.runs.len() {
        0 => ": no run has finished".into(),
        1 => String::new(),
        runs => format!(": means of {} runs, ± their 95% intervals", Count(runs as u64)),
    };
    printable(&format!("results{}{what}", varied.collect::<String>()))
}

pub(crate) fn text(name: &str, study: &StudyMetrics) -> String {
    let mut text = headline(name, study) + "\n";
    for variant in &study.variants {
        text +=
            &format!("{}\n{}", heading(study, variant), aligned(&estimate_facts(&variant.results)));
    }
    text + &format!("runs\n{}", aligned(&facts(study)))
}

pub(crate) fn facts(study: &StudyMetrics) -> Facts {
    let planned = u64::from(study.planned_runs) * study.variants.len() as u64;
    let ending = match study.ending {
        Ending::Done => "",
        Ending::Interrupted => "; the others were interrupted",
        Ending::Failed => "; then one failed",
    };
    let finished = format!("{} of {}{ending}", Count(study.runs().count() as u64), Count(planned));
    let committed = format!(
        "{} events in {} s, {} events/s",
        Count(study.committed_events()),
        significant(study.wall_seconds, 3),
        Rounded(study.committed_events() as f64 / study.wall_seconds)
    );
    let mut facts = vec![
        ("finished", finished),
        ("committed", committed),
        ("side by side", study.concurrent_runs.to_string()),
    ];
    let firsts = study.variants.iter().filter_map(|variant| variant.runs.first());
    facts.extend(firsts.flat_map(|run| run.edge_lists.values().map(edge_list_fact)));
    facts.dedup();
    let unmeasured = study.runs().filter(|run| run.within_warm_up).count() as u64;
    if unmeasured > 0 {
        facts.push(("warning", format!("in {} of the runs, {WITHIN_WARM_UP}", Count(unmeasured))));
    }
    if study.runs().any(|run| run.at_end.counters.absorbed_delays > 0) {
        facts.push(("warning", ABSORBED_DELAYS.into()));
    }
    facts.into_iter().map(|(label, value)| (label.to_owned(), value)).collect()
}
