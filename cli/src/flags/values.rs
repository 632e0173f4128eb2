//! Reading the values of flags.

use crate::scenario::BadFlag;
use std::time::Duration;
use valleywarp::{MAX_WORKERS, Time, TimeValue};

pub(crate) fn count(text: &str) -> Result<u32, String> {
    let count = text.parse().ok().filter(|&count| count > 0);
    count.ok_or_else(|| format!("must be a whole number from 1 to {}", u32::MAX))
}

pub(crate) fn threads(text: &str) -> Result<usize, String> {
    let threads = text.parse().ok().filter(|threads| (1..=MAX_WORKERS).contains(threads));
    threads.ok_or_else(|| format!("must be a whole number from 1 to {MAX_WORKERS}"))
}

/// A decimal number, or a fraction of two.
pub(crate) fn number(text: &str) -> Result<f64, &'static str> {
    let fraction = || {
        let (above, below) = text.split_once('/')?;
        let [above, below] = [above, below].map(|it| it.trim().parse::<f64>().ok());
        Some(above? / below?).filter(|it| it.is_finite())
    };
    text.parse().ok().or_else(fraction).ok_or("must be a number, such as 0.25 or 1/9")
}

pub(crate) fn size_bytes(text: &str) -> Result<u64, &'static str> {
    let bytes = text.parse().ok().map(|size: bytesize::ByteSize| size.as_u64());
    bytes
        .filter(|&bytes| bytes > 0)
        .ok_or("must be a size above zero, such as 65536, 64MiB, 2GB or 1.5g")
}

/// A bare number is in seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    let duration = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("must be a duration above zero, such as 500us, 1ms, 2.5s or 10min")
}

/// A virtual time as it was typed. Only the model knows whether it is in ticks.
#[derive(Clone, Debug)]
pub(crate) struct TimeText(String);

impl From<&str> for TimeText {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl TimeText {
    pub(crate) fn instant<T: Time>(&self, flag: &str) -> Result<T, BadFlag> {
        self.parse(flag, |time| time >= T::ZERO, "zero or more")
    }

    pub(crate) fn span<T: Time>(&self, flag: &str) -> Result<T, BadFlag> {
        self.parse(flag, |time| time > T::ZERO, "above zero")
    }

    fn parse<T: Time>(&self, flag: &str, holds: fn(T) -> bool, range: &str) -> Result<T, BadFlag> {
        let time = if self.0 == "inf" { Some(T::NEVER) } else { self.0.parse().ok() };
        let kind = match T::ZERO.value() {
            TimeValue::Ticks(_) => "a whole number of ticks",
            _ => "a number",
        };
        time.filter(|&time| holds(time))
            .ok_or_else(|| BadFlag::new(flag, format!("must be {kind}, {range}, not '{}'", self.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        let sizes = ["65536", "64MiB", "2GB", "1.5g"].map(size_bytes);
        assert_eq!(sizes, [65536, 64 << 20, 2_000_000_000, 1_500_000_000].map(Ok));
    }

    #[test]
    fn a_number_may_be_a_fraction() {
        let numbers = ["0.25", "1/9", "1 / 2.5", "inf"].map(number);
        assert_eq!(numbers, [0.25, 1.0 / 9.0, 0.4, f64::INFINITY].map(Ok));
        assert!(["1/0", "0/0", "1/", "/9", "1/2/3", "half"].iter().all(|it| number(it).is_err()));
    }

    #[test]
    fn durations_take_units_or_seconds() {
        let durations = ["500us", "1ms", "2.5s", "0.25", "10min"].map(duration);
        let micros = [500, 1000, 2_500_000, 250_000, 600_000_000];
        assert_eq!(durations, micros.map(|micros| Ok(Duration::from_micros(micros))));
    }

    #[test]
    fn ticks_are_exact_and_whole() {
        assert_eq!(TimeText::from("9007199254740993").instant("--end"), Ok((1u64 << 53) + 1));
        assert_eq!(TimeText::from("inf").instant("--end"), Ok(u64::MAX));
        assert!(TimeText::from("1.5").instant::<u64>("--end").is_err());
    }
}
