use proptest::prelude::*;
use valleywarp_core::{LpId, LpRng};
use valleywarp_kit::{Counter, Estimate, Histogram, Tally, TimeWeighted};

/// One LP's.
#[derive(Clone, Debug, Default)]
struct All(Counter, Tally, TimeWeighted, Histogram);

impl All {
    fn of(values: &[f64]) -> Self {
        let start = 1.0;
        let mut all = Self(
            Counter::starting_at(start),
            Tally::starting_at(start),
            TimeWeighted::starting_at(start),
            Histogram::starting_at(start),
        );
        for (now, &value) in (0..).map(|step| 0.7 * f64::from(step)).zip(values) {
            all.0.add_at(now, 1);
            all.1.record_at(now, value);
            all.2.set_at(now, value);
            all.3.record_at(now, value);
        }
        all
    }

    fn merged(mut self, other: &Self) -> Self {
        self.0.merge(&other.0);
        self.1.merge(&other.1);
        self.2.merge(&other.2);
        self.3.merge(&other.3);
        self
    }
}

fn in_halves(lps: &[All]) -> All {
    match lps {
        [one] => one.clone(),
        _ => in_halves(&lps[lps.len() / 2..]).merged(&in_halves(&lps[..lps.len() / 2])),
    }
}

fn values() -> impl Strategy<Value = Vec<f64>> {
    let scaled = (-1.0..1.0f64, -150..150).prop_map(|(value, power)| value * 2f64.powi(power));
    prop::collection::vec(prop_oneof![20 => scaled, 20 => 0.0..9.0, 1 => prop::num::f64::ANY], 0..8)
}

proptest! {
    #[test]
    fn any_grouping_gives_the_same_bits(lps in prop::collection::vec(values(), 1..12)) {
        let lps: Vec<_> = lps.iter().map(|values| All::of(values)).collect();
        let in_order = lps.iter().fold(All::default(), All::merged);
        prop_assert_eq!(format!("{in_order:?}"), format!("{:?}", in_halves(&lps)));
    }

    #[test]
    fn one_value_is_its_own_sum(value in prop::num::f64::ANY) {
        let sum = All::of(&[0.0, 0.0, value]).1.sum();
        prop_assert!(sum == value || (sum.is_nan() && value.is_nan()), "{}", sum);
    }

    #[test]
    fn a_quantile_is_in_the_bin_of_the_true_one(
        mut values in prop::collection::vec(-1e6..1e6f64, 1..300),
        share in 0.0..=1.0f64,
    ) {
        let mut histogram = Histogram::default();
        values.iter().for_each(|&value| histogram.record_at(0u64, value));
        values.sort_by(f64::total_cmp);
        let exact = values[((share * values.len() as f64).ceil() as usize).max(1) - 1];
        prop_assert!((histogram.quantile(share).unwrap() - exact).abs() <= exact.abs() / 32.0);
        prop_assert_eq!(histogram.quantile(1.0), values.last().copied());
    }
}

#[test]
fn small_terms_are_not_lost_beside_large_ones() {
    let mut tally = Tally::default();
    [1e16, 1.0, 1.0, 1.0, -1e16].into_iter().for_each(|value| tally.record_at(0.0, value));
    assert_eq!((tally.sum(), tally.min(), tally.max()), (3.0, Some(-1e16), Some(1e16)));
}

#[test]
fn what_comes_before_the_start_is_left_out() {
    // At times 0, 0.7, 1.4 and 2.1.
    let All(counter, tally, level, histogram) = All::of(&[100.0, 5.0, 2.0, 4.0]);
    assert_eq!((counter.count(), counter.rate(5.0), counter.rate(1.0)), (2, Some(0.5), None));
    assert_eq!((tally.mean(), tally.variance()), (Some(3.0), Some(2.0)));
    assert!((level.integral(3.0) - (0.4 * 5.0 + 0.7 * 2.0 + 0.9 * 4.0)).abs() < 1e-12);
    assert!(
        histogram.bins().map(|it| (it.low, it.high, it.count)).eq([(2.0, 2.0, 1), (4.0, 4.0, 1)])
    );

    let All(_, tally, level, histogram) = All::of(&[100.0]);
    assert_eq!([tally.mean(), tally.max(), level.mean(1.0), histogram.quantile(0.5)], [None; 4]);
    assert_eq!(level.mean(9.0), Some(100.0));
}

#[test]
fn the_interval_is_students() {
    for (count, point) in [(2, 12.7062), (11, 2.2281), (12, 2.2010), (20, 2.0930), (121, 1.9799)] {
        // Their mean is 1, and so is its standard error.
        let mut results = vec![0.0; count];
        results[0] = count as f64;
        let interval = Estimate::of(&results).unwrap().interval().unwrap();
        assert!((interval.end() - 1.0 - point).abs() < 1e-4, "{count}: {interval:?}");
    }
    assert_eq!(Estimate::of(&[0.1; 7]).unwrap().interval(), Some(0.1..=0.1));
    assert_eq!((Estimate::of(&[]), Estimate::of(&[1.0]).unwrap().interval()), (None, None));
}

#[test]
fn intervals_cover_the_mean_95_times_in_100() {
    let rng = &mut LpRng::new(1, LpId(0));
    for runs in [3, 20] {
        let mut covers = || {
            let results: Vec<f64> =
                (0..runs).map(|_| (0..6).map(|_| rng.uniform()).sum()).collect();
            Estimate::of(&results).unwrap().interval().unwrap().contains(&3.0)
        };
        let covered = (0..10_000).filter(|_| covers()).count();
        assert!((9420..=9580).contains(&covered), "{covered} with {runs} runs");
    }
}
