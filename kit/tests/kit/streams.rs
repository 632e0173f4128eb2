use valleywarp_kit::Stream;

fn uniforms(name: &str, seed: u64) -> Vec<f64> {
    let mut stream = Stream::named(name);
    (0..20_000).map(|_| stream.next_rng_with_seed(seed).uniform()).collect()
}

/// Of uniform numbers, whose variance is a twelfth.
fn correlation(one: &[f64], other: &[f64]) -> f64 {
    let products = one.iter().zip(other).map(|(one, other)| (one - 0.5) * (other - 0.5));
    12.0 * products.sum::<f64>() / other.len() as f64
}

#[test]
fn its_numbers_are_those_of_every_release() {
    let mut stream = Stream::named("arrivals");
    assert_eq!(
        [1, 1, 2].map(|seed| stream.next_rng_with_seed(seed).bits()),
        [12055674276967052665, 6209169685753926929, 5653136602608144283]
    );
}

#[test]
fn names_seeds_and_draws_are_independent() {
    let first = uniforms("queue 1", 1);
    assert!((correlation(&first, &first) - 1.0).abs() < 0.03);
    for other in [&uniforms("queue 2", 1), &uniforms("queue 1", 2), &first[1..]] {
        // Four standard deviations.
        assert!(correlation(&first, other).abs() < 0.028);
    }
}

#[test]
fn what_a_draw_takes_leaves_the_next_alone() {
    let [mut thrifty, mut greedy] = [Stream::named("services"); 2];
    let _ = thrifty.next_rng_with_seed(1);
    let rng = &mut greedy.next_rng_with_seed(1);
    assert_ne!(rng.bits(), rng.bits());
    assert_eq!(thrifty.next_rng_with_seed(1), greedy.next_rng_with_seed(1));
}
