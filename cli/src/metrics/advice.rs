//! The library's advice, with the program's flags in its cures.

use valleywarp::{Advice, Bottleneck};

/// `how_to_split` is the model's way to more and smaller LPs.
pub(crate) fn with_flags(advice: Advice, how_to_split: Option<String>) -> String {
    match split(advice.bottleneck, how_to_split).or_else(|| cure(advice.bottleneck)) {
        Some(cure) => format!("{}: {cure}", advice.finding()),
        None => advice.to_string(),
    }
}

fn split(bottleneck: Bottleneck, how: Option<String>) -> Option<String> {
    let what = match bottleneck {
        Bottleneck::HotLp { .. } => "to split it into several LPs",
        Bottleneck::Imbalance { has_moved: true, .. } => "to split the busiest LPs",
        Bottleneck::StateSaving => "to shrink them",
        Bottleneck::LittleParallelism => "for more LPs",
        _ => return None,
    };
    Some(format!("{what}, {}", how?))
}

/// `None` where the cure is in the model, and the library's words stand.
fn cure(bottleneck: Bottleneck) -> Option<String> {
    Some(match bottleneck {
        Bottleneck::Memory => "raise --memory, to the size that `tune` recommends".into(),
        Bottleneck::Imbalance { has_moved: false, .. } => "try another --placement".into(),
        Bottleneck::TooManyThreads { cores, .. } => format!("use --threads {cores}, or none"),
        Bottleneck::Output => "emit fewer records, or give --output a faster place".into(),
        Bottleneck::TightCoupling => "try fewer --threads, or another --placement".into(),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cure_names_its_flag_if_there_is_one() {
        assert!(cure(Bottleneck::Memory).unwrap().contains("raise --memory"));
        assert!(cure(Bottleneck::Output).unwrap().contains("--output"));
        assert!(cure(Bottleneck::TightCoupling).unwrap().contains("--threads"));
        assert_eq!(cure(Bottleneck::StateSaving), None);
    }

    #[test]
    fn a_cure_by_smaller_lps_names_the_models_flag() {
        let how = || Some("lower --tile".to_owned());
        assert_eq!(
            split(Bottleneck::LittleParallelism, how()).unwrap(),
            "for more LPs, lower --tile"
        );
        assert_eq!(split(Bottleneck::LittleParallelism, None), None);
        assert_eq!(split(Bottleneck::Memory, how()), None);
    }
}
