//! Statistics of values and times with a large common part.

use proptest::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use valleywarp_core::{Digest, LpId};
use valleywarp_kit::{Counter, Estimate, Tally, TimeWeighted};

fn tally_of(values: impl IntoIterator<Item = f64>) -> Tally {
    let mut tally = Tally::default();
    values.into_iter().for_each(|value| tally.record_at(0.0, value));
    tally
}

#[track_caller]
fn assert_close(found: f64, exact: f64) {
    assert!((found - exact).abs() <= 2e-12 * exact.abs(), "{found}, and not {exact}");
}

/// Through postcard, and through a format that names its fields.
fn read_back<T: Serialize + DeserializeOwned>(value: &T) -> [T; 2] {
    [
        postcard::from_bytes(&postcard::to_extend(value, Vec::new()).unwrap()).unwrap(),
        serde_json::from_value(serde_json::to_value(value).unwrap()).unwrap(),
    ]
}

#[test]
fn a_common_part_does_not_change_the_variance() {
    for common in [0.0, 1e6, 1e9, 1e10, -1e10, 1e12, 1e15, 9e15] {
        let tally = tally_of((0..35).map(|step| common + f64::from(step)));
        assert_close(tally.variance().unwrap(), 105.0);
        assert_close(tally.standard_deviation().unwrap(), 105f64.sqrt());
    }
    // Nanoseconds since 1970, where floats are 256 apart.
    let tally = tally_of((0..35).map(|step| 1.7e18 + 256.0 * f64::from(step)));
    assert_close(tally.variance().unwrap(), 105.0 * 256.0 * 256.0);
}

#[test]
fn equal_values_have_no_variance() {
    for value in [0.1, 1e9 + 0.1, -1.7e18, 1e-100, 1e100] {
        for count in [2, 3, 1000] {
            assert_eq!(tally_of(vec![value; count]).variance(), Some(0.0), "{count} of {value}");
        }
    }
}

#[test]
fn billions_of_merged_observations_keep_their_variance() {
    for common in [1e9, 1e15] {
        let mut tally = tally_of((0..35).map(|step| common + f64::from(step)));
        (0..30).for_each(|_| tally.merge(&tally.clone()));
        let count = tally.count() as f64;
        assert_close(tally.variance().unwrap(), 102.0 * count / (count - 1.0));
    }
}

#[test]
fn one_outlier_does_not_hide_behind_many_equal_values() {
    let mut tally = tally_of([1e9 + 0.1]);
    (0..30).for_each(|_| tally.merge(&tally.clone()));
    tally.record_at(0.0, 0.0);
    assert_close(tally.variance().unwrap(), (1e9 + 0.1f64).powi(2) / tally.count() as f64);
}

proptest! {
    /// The values are whole multiples of a power of two, so integers give the exact answer.
    #[test]
    fn the_variance_is_right_at_any_size_and_in_any_grouping(
        common in -(1i64 << 52)..1 << 52,
        steps in (0..52u32).prop_flat_map(|bits| prop::collection::vec(0..=2i64.pow(bits), 2..40)),
        power in -400..400,
    ) {
        let (unit, count) = (2f64.powi(power), steps.len() as i128);
        let values: Vec<_> = steps.iter().map(|step| (common + step) as f64 * unit).collect();
        let sum_of = |power| steps.iter().map(|&it| i128::from(it).pow(power)).sum::<i128>();
        let spread = count * sum_of(2) - sum_of(1).pow(2);
        let exact = spread as f64 / (count * (count - 1)) as f64 * unit * unit;
        let whole = tally_of(values.iter().copied());
        assert_close(whole.variance().unwrap(), exact);

        let (first, second) = values.split_at(values.len() / 2);
        for mut merged in read_back(&tally_of(second.iter().rev().copied())) {
            merged.merge(&tally_of(first.iter().copied()));
            prop_assert_eq!(merged, whole);
        }
    }

    /// Levels in 1024ths, over short spans of late ticks.
    #[test]
    fn the_integral_is_right_at_any_time(
        first in 0..u64::MAX / 2,
        shift in 0..40,
        steps in prop::collection::vec((0..1i128 << 40, 0..50u64), 1..20),
    ) {
        let (mut level, mut now, mut exact) = (TimeWeighted::default(), first >> shift, 0);
        for (height, span) in steps {
            level.set_at(now, height as f64 / 1024.0);
            now += span;
            exact += height * i128::from(span);
        }
        for mut level in read_back(&level) {
            level.merge(&level.clone());
            assert_close(level.integral(now), 2.0 * exact as f64 / 1024.0);
        }
    }
}

#[test]
fn a_short_step_late_in_real_time_counts_in_full() {
    for late in [1e9, 1e12, 1e15] {
        let mut level = TimeWeighted::starting_at(0.3);
        level.set_at(late, 0.1);
        level.set_at(late + 3.0, 0.7);
        assert_close(level.integral(late + 4.0), 1.0);
        assert_close(level.mean(late + 4.0).unwrap(), 1.0 / (late + 3.7));
    }
}

#[test]
fn ticks_that_no_float_has_are_told_apart() {
    const START: u64 = 1_700_000_000_000_000_000;
    let (mut counter, mut level) = (Counter::starting_at(START), TimeWeighted::starting_at(START));
    [START - 1, START, START + 1].into_iter().for_each(|now| counter.add_at(now, 1));
    assert_eq!((counter.count(), counter.rate(START + 8)), (2, Some(0.25)));
    level.set_at(START + 2, 1.0);
    level.set_at(START + 5, 0.0);
    assert_eq!(level.mean(START + 12), Some(0.25));

    let mut counter = Counter::starting_at(START + 255);
    counter.add_at(START + 255, 1);
    assert_eq!(counter.count(), 1);
}

#[test]
fn an_estimate_is_right_to_the_last_digit() {
    assert_eq!(Estimate::of(&[1e16, 1.0, 1.0, -1e16]).unwrap().mean(), 0.5);
    // Their mean is no float, and their standard error is 1.
    let interval = Estimate::of(&[1e16, 1e16 + 2.0]).unwrap().interval().unwrap();
    assert_eq!(interval, 1e16 - 12.0..=1e16 + 12.0);
}

/// As release 0.1.1 stored a tally of 0.1 and 0.7.
const RELEASED: &str = r#"{"start":0.0,"count":2,"sum":{"low":[1,2882303761517117440],"high":[0,900719925474098],"place":15,"infinite":0},"squares":{"low":[0,17149707381026848768],"high":[0,562949953421311],"place":15,"infinite":0},"extremes":[0.1,0.7]}"#;

#[test]
fn a_released_tally_is_read_and_has_the_same_digest() {
    let (released, now): (Tally, _) =
        (serde_json::from_str(RELEASED).unwrap(), tally_of([0.1, 0.7]));
    assert_ne!(released, now);
    assert_eq!(Digest::of_one(LpId(0), &released), Digest::of_one(LpId(0), &now));
    assert_eq!(released.variance(), now.variance());
    assert_eq!(serde_json::to_string(&released).unwrap(), RELEASED);
}
