//! When the next tick is due in real time, where adding up a period would drift.
//!
//! A timer's stored form has no room for a start and a count, so both are found again from the time of
//! each tick: it is a multiple of the period, and a phase.

use valleywarp_core::Time;

/// A float keeps any whole number below this, and tells decimals of that many digits apart.
const MOST_DIGITS: f64 = 1e15;

/// `delay`, or that to the multiple of the period which it misses only by rounding.
pub(super) fn first_delay(now: f64, delay: f64, period: f64) -> f64 {
    match count_and_phase(now + delay, period) {
        Some((count, 0.0)) if delay > 0.0 && !adds_exactly(now, delay) => {
            delay_to(period.multiple(count), now).unwrap_or(delay)
        }
        _ => delay,
    }
}

pub(super) fn next_delay(now: f64, period: f64) -> f64 {
    if adds_exactly(now, period) {
        return period;
    }
    let next = match count_and_phase(now, period) {
        Some((count, 0.0)) => period.multiple(count + 1),
        Some((count, phase)) => {
            decimal_sum(now, period).unwrap_or_else(|| period.multiple(count + 1) + phase)
        }
        // The kernel knows what to say of such a period.
        None => return period,
    };
    delay_to(next, now).unwrap_or(period)
}

fn delay_to(time: f64, now: f64) -> Option<f64> {
    (time > now && time.is_finite()).then_some(time - now)
}

/// Whether a span such as 3 or 0.25 has so few bits that the clock keeps them all.
fn adds_exactly(now: f64, span: f64) -> bool {
    let later = now + span;
    span.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS / 2
        && libm::fmod(span, later.next_up() - later) == 0.0
}

/// The nearest multiple, and how far `time` is from it. `None` unless the period moves the clock.
fn count_and_phase(time: f64, period: f64) -> Option<(u64, f64)> {
    let rounding = time * f64::EPSILON;
    if !(period > rounding && period.is_finite()) {
        return None;
    }
    let count = libm::round(time / period) as u64;
    Some((count, roundest(time - period.multiple(count), rounding)))
}

/// The number with the fewest bits within `tolerance` of `value`. Rounding moves each tick a little, but
/// this gives the same phase again, so the errors do not add up.
fn roundest(value: f64, tolerance: f64) -> f64 {
    if value.abs() <= tolerance {
        return 0.0;
    }
    let [below, most] = [(value.abs() - tolerance).next_down(), value.abs() + tolerance];
    let spare_bits = (below.to_bits() ^ most.to_bits()).checked_ilog2().unwrap_or(0);
    f64::from_bits(most.to_bits() >> spare_bits << spare_bits).copysign(value)
}

/// Short decimals count as they are written, as in [`Time::multiple`]: 0.05 and 0.1 are 0.15.
fn decimal_sum(a: f64, b: f64) -> Option<f64> {
    [1e3, 1e6, 1e9, 1e12].into_iter().find_map(|scale| {
        let [a_digits, b_digits] = [a, b].map(|it| libm::round(it * scale));
        let digits = a_digits + b_digits;
        let are_short = digits < MOST_DIGITS && a_digits / scale == a && b_digits / scale == b;
        are_short.then_some(digits / scale)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use core::iter::successors;

    /// As the kernel adds each delay to the time.
    fn ticks(first: f64, period: f64) -> impl Iterator<Item = (u64, f64)> {
        (0..100_000).zip(successors(Some(first), move |&now| Some(now + next_delay(now, period))))
    }

    const PERIODS: [f64; 10] =
        [0.1, 0.3, 0.001, 1e-9, 2.5, 1.0 / 3.0, 1.0 / 60.0, core::f64::consts::PI, 86_400.1, 7e-15];

    #[test]
    fn from_a_multiple_each_tick_is_one() {
        for period in PERIODS {
            for skipped in [0, 1, 7, 1 << 40] {
                for (count, time) in ticks(period.multiple(skipped), period) {
                    assert_eq!(time, period.multiple(skipped + count), "{period}");
                }
            }
        }
    }

    #[test]
    fn from_any_other_start_rounding_does_not_add_up() {
        for period in PERIODS {
            for share in [0.5, 0.999_999, 1e-9, core::f64::consts::LN_2, 123_456.789_012_345] {
                for (count, time) in ticks(share * period, period) {
                    let error = time - (share * period + period.multiple(count));
                    assert!(error.abs() <= 8.0 * f64::EPSILON * time, "{period} {share} {count}");
                }
            }
        }
    }

    #[test]
    fn decimals_count_as_they_are_written() {
        assert!(ticks(0.05, 0.1).all(|(count, time)| time == (2 * count + 1) as f64 / 20.0));
        assert_eq!(0.7 + first_delay(0.7, 0.1, 0.1), 0.8);
        assert_eq!([0.0, 0.05].map(|delay| first_delay(0.7, delay, 0.1)), [0.0, 0.05]);
    }

    #[test]
    fn a_period_that_is_exact_or_cannot_work_is_the_delay() {
        for period in [0.5, 3.0, 0.0, -1.0, 1e-30, f64::MAX, f64::INFINITY, f64::NAN] {
            let now = if period == f64::MAX { period } else { core::f64::consts::E };
            assert_eq!(next_delay(now, period).to_bits(), period.to_bits());
            assert_eq!(first_delay(1.0, period, 0.1).to_bits(), period.to_bits());
        }
    }
}
