//! The library's advice, with the program's flags in its cures.

use valleywarp::{Advice, Bottleneck};

pub(crate) fn with_flags(advice: Advice) -> String {
    match cure(advice.bottleneck) {
        Some(cure) => format!("{}: {cure}", advice.finding()),
        None => advice.to_string(),
    }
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
}
