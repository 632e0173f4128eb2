//! The exponential distribution by Marsaglia and Tsang's ziggurat method.
//!
//! `rand_distr` has one too, but it calls the platform's `ln` and `exp` wherever `std` is linked,
//! and their last bit differs between platforms. This one uses only `libm` and basic arithmetic.

use super::{LpRng, unit_interval};
use core::f64::consts::LN_2;

const LAYERS: usize = 256;
/// Where the tail starts, for 256 layers of equal area, and the density there.
const TAIL_START: f64 = 7.697_117_470_131_487;
const TAIL_DENSITY: f64 = 4.541_343_538_414_966e-4;

struct Layers {
    /// Falls from the base layer, which is widened to take in the tail's area, to zero.
    width: [f64; LAYERS + 1],
    density: [f64; LAYERS + 1],
}

static ZIGGURAT: Layers = {
    let area = TAIL_DENSITY * (TAIL_START + 1.0);
    let mut layers = Layers { width: [0.0; LAYERS + 1], density: [1.0; LAYERS + 1] };
    layers.width[0] = TAIL_START + 1.0;
    layers.density[0] = 0.0;
    layers.width[1] = TAIL_START;
    layers.density[1] = TAIL_DENSITY;
    let mut layer = 2;
    while layer < LAYERS {
        layers.density[layer] = layers.density[layer - 1] + area / layers.width[layer - 1];
        layers.width[layer] = -ln(layers.density[layer]);
        layer += 1;
    }
    layers
};

/// The logarithm of a number in `(0, 1]`, at compile time: ln x = 2 artanh((x - 1) / (x + 1)).
const fn ln(mut x: f64) -> f64 {
    let mut doublings = 0.0;
    while x < 0.75 {
        x *= 2.0;
        doublings += 1.0;
    }
    let ratio = (x - 1.0) / (x + 1.0);
    let (mut sum, mut odd) = (0.0, 31.0);
    while odd > 0.0 {
        sum = sum * ratio * ratio + 1.0 / odd;
        odd -= 2.0;
    }
    2.0 * ratio * sum - doublings * LN_2
}

#[inline]
fn candidate(rng: &mut LpRng) -> (usize, f64) {
    let bits = rng.bits();
    let layer = bits as usize % LAYERS;
    (layer, unit_interval(bits) * ZIGGURAT.width[layer])
}

/// Exponentially distributed with mean 1.
#[inline]
pub(super) fn exponential(rng: &mut LpRng) -> f64 {
    let (layer, x) = candidate(rng);
    if x < ZIGGURAT.width[layer + 1] { x } else { at_the_edge(rng, layer, x) }
}

#[cold]
fn at_the_edge(rng: &mut LpRng, mut layer: usize, mut x: f64) -> f64 {
    while x >= ZIGGURAT.width[layer + 1] {
        if layer == 0 {
            return TAIL_START - libm::log(1.0 - rng.uniform());
        }
        let (bottom, top) = (ZIGGURAT.density[layer], ZIGGURAT.density[layer + 1]);
        if bottom + rng.uniform() * (top - bottom) < libm::exp(-x) {
            break;
        }
        (layer, x) = candidate(rng);
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::LpId;

    #[test]
    fn the_layers_follow_the_density_and_close_at_the_top() {
        for layer in 1..LAYERS {
            assert!(
                (libm::exp(-ZIGGURAT.width[layer]) / ZIGGURAT.density[layer] - 1.0).abs() < 1e-11
            );
        }
        let top_area = ZIGGURAT.width[LAYERS - 1] * (1.0 - ZIGGURAT.density[LAYERS - 1]);
        assert!((top_area / (TAIL_DENSITY * (TAIL_START + 1.0)) - 1.0).abs() < 1e-8);
    }

    #[test]
    fn samples_follow_the_distribution_into_the_tail() {
        const SAMPLES: usize = 2_000_000;
        let mut rng = LpRng::new(7, LpId(3));
        let samples: std::vec::Vec<f64> = (0..SAMPLES).map(|_| exponential(&mut rng)).collect();
        for x in [0.01, 0.1, 0.5, 1.0, 2.0, 4.0, 7.0, 8.0, 10.0] {
            let expected = libm::exp(-x);
            let found =
                samples.iter().filter(|&&sample| sample > x).count() as f64 / SAMPLES as f64;
            let deviation = libm::sqrt(expected * (1.0 - expected) / SAMPLES as f64);
            assert!((found - expected).abs() < 4.0 * deviation, "P(X > {x}) = {found}");
        }
    }
}
