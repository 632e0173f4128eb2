//! A sum of floats that does not depend on their order.
//!
//! The method is that of Demmel and Nguyen, *Parallel Reproducible Summation*, in integers. Each term is
//! cut into digits of 64 bits at fixed places, and each place has a total of its own, with no carry. Only
//! the highest place that any term reaches and the one below it are kept: at least 64 bits.

use serde::{Deserialize, Serialize};

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The power of two of the last bit of the smallest float.
const LEAST_EXPONENT: i32 = -1074;

// The terms that are not finite. A NaN counts as both.
const ABOVE_ALL: u8 = 1;
const BELOW_ALL: u8 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Sum {
    /// The totals of `place` and of the next higher one.
    pub(super) low: Total,
    pub(super) high: Total,
    pub(super) place: u8,
    pub(super) infinite: u8,
}

/// An `i128` in halves, which need less alignment, and which every format can store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Total(pub(super) i64, pub(super) u64);

impl Total {
    #[inline]
    pub(super) fn of(total: i128) -> Self {
        Self((total >> u64::BITS) as i64, total as u64)
    }

    #[inline]
    pub(super) fn get(self) -> i128 {
        i128::from(self.0) << u64::BITS | i128::from(self.1)
    }
}

impl Sum {
    #[inline]
    pub(super) fn of(term: f64) -> Self {
        if !term.is_finite() {
            let [above, below] = [term != f64::NEG_INFINITY, term != f64::INFINITY].map(u8::from);
            return Self { infinite: (above * ABOVE_ALL) | (below * BELOW_ALL), ..Self::default() };
        }
        let bits = term.abs().to_bits();
        let last_bit = ((bits >> FRACTION_BITS) as u32).saturating_sub(1);
        let mantissa = bits - (u64::from(last_bit) << FRACTION_BITS);
        let place = ((last_bit + FRACTION_BITS) / u64::BITS).saturating_sub(1);
        let digits = u128::from(mantissa) << (last_bit - place * u64::BITS);
        let signed =
            |digit: u64| Total::of(if term < 0.0 { -i128::from(digit) } else { digit.into() });
        let (low, high) = (signed(digits as u64), signed((digits >> u64::BITS) as u64));
        Self { low, high, place: place as u8, infinite: 0 }
    }

    #[inline]
    pub(super) fn add(&mut self, term: f64) {
        self.merge(Self::of(term));
    }

    #[inline]
    pub(super) fn merge(&mut self, other: Self) {
        let place = self.place.max(other.place);
        let ([low, high], [other_low, other_high]) =
            (self.totals_at(place), other.totals_at(place));
        *self = Self {
            low: Total::of(low.wrapping_add(other_low)),
            high: Total::of(high.wrapping_add(other_high)),
            place,
            infinite: self.infinite | other.infinite,
        };
    }

    #[inline]
    fn totals_at(&self, place: u8) -> [i128; 2] {
        match place - self.place {
            0 => [self.low.get(), self.high.get()],
            1 => [self.high.get(), 0],
            _ => [0, 0],
        }
    }

    #[inline]
    pub(super) fn value(&self) -> f64 {
        match self.infinite {
            0 => {}
            ABOVE_ALL => return f64::INFINITY,
            BELOW_ALL => return f64::NEG_INFINITY,
            _ => return f64::NAN,
        }
        let high = self.high.get().wrapping_add(self.low.0.into());
        let (digits, place) = match i64::try_from(high) {
            Ok(high) => (Total(high, self.low.1).get(), i32::from(self.place)),
            Err(_) => (high, i32::from(self.place) + 1),
        };
        scaled(digits, place)
    }
}

/// The value of digits whose last is at that place.
#[inline]
pub(super) fn scaled(digits: i128, place: i32) -> f64 {
    libm::scalbn(digits as f64, place * u64::BITS as i32 + LEAST_EXPONENT)
}
