//! The page of the runs of `--replications` and `--vary`.

use super::page::Page;
use super::result_charts::{label_for, over_time, over_values};
use crate::facts::estimate_facts;
use crate::metrics::study::{StudyMetrics, Variant};
use crate::summary::study as summary;

pub(crate) fn study_page(name: &str, study: &StudyMetrics) -> Page {
    let label = |variant: &Variant| match study.flag.as_ref().zip(variant.value.as_ref()) {
        Some((flag, value)) => format!("{flag} {value}"),
        None => label_for(variant.runs.len()).into(),
    };
    let add_results = |page: Page, variant: &Variant| {
        let heading = summary::heading(study, variant).replacen("results", "Results", 1);
        page.facts(&heading, &estimate_facts(&variant.results))
    };
    let lines: Vec<_> = study.variants.iter().map(|it| (label(it), &it.bands[..])).collect();
    let page = Page::new(summary::headline(name, study)).command_line();
    let page = match &study.flag {
        Some(flag) => {
            let charts = over_time(over_values(page, flag, &study.variants), &lines);
            study.variants.iter().fold(charts, add_results)
        }
        None => over_time(study.variants.iter().fold(page, add_results), &lines),
    };
    page.facts("The runs", &summary::facts(study))
}
