//! A [`Sum`] with more places.

use super::rounding::exact_product;
use super::sum::{Sum, Total, scaled};

/// Enough for the difference of two sums of products that agree in their first hundred bits.
pub(super) type Scratch = WideSum<5>;

/// It keeps the highest place that any term reaches and the `PLACES - 1` below it, and so does not depend
/// on the order of its terms either. It leaves out those that are not finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct WideSum<const PLACES: usize> {
    /// The highest first.
    pub(super) totals: [Total; PLACES],
    pub(super) highest_place: u8,
}

impl<const PLACES: usize> From<Sum> for WideSum<PLACES> {
    #[inline]
    fn from(sum: Sum) -> Self {
        WideSum { totals: [sum.high, sum.low], highest_place: sum.place.saturating_add(1) }
            .widened()
    }
}

impl<const PLACES: usize> WideSum<PLACES> {
    #[inline]
    pub(super) fn widened<const MORE: usize>(self) -> WideSum<MORE> {
        let totals = core::array::from_fn(|at| self.totals.get(at).copied().unwrap_or_default());
        WideSum { totals, highest_place: self.highest_place }
    }

    #[inline]
    pub(super) fn add(&mut self, term: f64) {
        if term != 0.0 {
            self.merge(Sum::of(term).into());
        }
    }

    /// Without rounding it.
    #[inline]
    pub(super) fn add_product(&mut self, a: f64, b: f64) {
        if a != 0.0 && b != 0.0 {
            exact_product(a, b).into_iter().for_each(|term| self.add(term));
        }
    }

    #[inline]
    pub(super) fn merge(&mut self, mut other: Self) {
        if other.highest_place > self.highest_place {
            core::mem::swap(self, &mut other);
        }
        let lower_by = usize::from(self.highest_place - other.highest_place);
        for (total, other) in self.totals.iter_mut().skip(lower_by).zip(other.totals) {
            *total = Total::of(total.get().wrapping_add(other.get()));
        }
    }

    pub(super) fn value(&self) -> f64 {
        let mut totals = self.totals.map(Total::get);
        for at in (1..PLACES).rev() {
            totals[at - 1] = totals[at - 1].wrapping_add(totals[at] >> u64::BITS);
        }
        let (mut digits, mut place) = (totals[0], i32::from(self.highest_place));
        for &total in &totals[1..] {
            let Ok(high) = i64::try_from(digits) else { break };
            digits = Total(high, total as u64).get();
            place -= 1;
        }
        scaled(digits, place)
    }
}

impl Scratch {
    /// Floats that add up to its first 150 bits, the largest first.
    pub(super) fn parts(mut self) -> [f64; 3] {
        core::array::from_fn(|_| {
            let part = self.value();
            self.add(-part);
            part
        })
    }
}
