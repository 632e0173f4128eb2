//! What a float operation rounds away.

/// How far a plain result may be from the accurate one, as a share of that.
const TOLERANCE: f64 = 1e-12;

/// The rounded sum and its error, which add up to the exact sum. The method is Knuth's.
#[inline]
pub(super) fn exact_sum(a: f64, b: f64) -> [f64; 2] {
    let sum = a + b;
    if !sum.is_finite() {
        return [sum, 0.0];
    }
    let b_kept = sum - a;
    [sum, (a - (sum - b_kept)) + (b - b_kept)]
}

/// The same for a product.
#[inline]
pub(super) fn exact_product(a: f64, b: f64) -> [f64; 2] {
    let product = a * b;
    [product, libm::fma(a, b, -product)]
}

/// The `plain` result, unless rounding has spoilt it. Its bits are released: users have stored results,
/// and states, that rest on them.
#[inline]
pub(super) fn corrected(plain: f64, accurate: f64) -> f64 {
    let is_spoilt = plain.is_finite() && (plain - accurate).abs() > TOLERANCE * accurate.abs();
    if is_spoilt { accurate } else { plain }
}
