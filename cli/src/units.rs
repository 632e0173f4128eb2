//! Numbers as people read them.

use std::fmt::{self, Display, Formatter};

pub(crate) use indicatif::HumanCount as Count;

pub(crate) struct Bytes(pub(crate) u64);

impl Display for Bytes {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        bytesize::ByteSize(self.0).fmt(formatter)
    }
}

/// A fraction of one.
pub(crate) struct Percent(pub(crate) f64);

impl Display for Percent {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{:.1}%", 100.0 * self.0))
    }
}

/// Three or four digits and a metric prefix: `12.3M`.
pub(crate) struct Rounded(pub(crate) f64);

impl Display for Rounded {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let prefixes = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k")];
        let text = match prefixes.into_iter().find(|&(from, _)| self.0.abs() >= from) {
            Some((_, "k")) => significant(self.0 / 1e3, 3) + "k",
            Some((scale, prefix)) if self.0.abs() < 1e15 => significant(self.0 / scale, 3) + prefix,
            _ => significant(self.0, 3),
        };
        formatter.pad(&text)
    }
}

/// `1 thread`, `2 threads`.
pub(crate) fn threads(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
}

/// At least that many digits, without trailing zeros after the point.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    if value != 0.0 && !(1e-5..1e15).contains(&value.abs()) {
        return format!("{value:.*e}", digits - 1);
    }
    let whole_digits = if value == 0.0 { 1.0 } else { value.abs().log10().floor() + 1.0 };
    let text = format!("{value:.*}", (digits as f64 - whole_digits).max(0.0) as usize);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        let numbers = [0.0, 0.07871, 100.0, 2500.0, 45_678.0, 12.34e6, 3e20];
        let texts = ["0", "0.0787", "100", "2500", "45.7k", "12.3M", "3.00e20"];
        assert_eq!(numbers.map(|number| Rounded(number).to_string()), texts);
    }
}
