use crate::support::{parameters, replicate, statistics, trace};
use valleywarp_models::Bundled;
use valleywarp_models::epidemic::{Epidemic, Health, Parameters, random_graph};

fn epidemic(vertices: u32, mean_degree: f64, parameters: Parameters) -> Epidemic {
    Epidemic::new(random_graph(vertices, mean_degree, 1).unwrap(), parameters).unwrap()
}

#[test]
fn an_outbreak_has_the_size_that_the_final_size_equation_gives() {
    for (degree, rate, time) in [(8.0, 0.5, 1.0), (4.0, 0.5, 3.0)] {
        let parameters = parameters!(epidemic {
            transmission_rate: rate,
            infectious_time: time,
            initial_infected: 20
        });
        // An edge passes it on if its first contact comes before the recovery.
        let reproduction = degree * rate / (rate + 1.0 / time);
        let size = (0..200).fold(1.0, |size: f64, _| 1.0 - 0.999 * (-reproduction * size).exp());
        replicate(&epidemic(20_000, degree, parameters), f64::INFINITY).assert_agree(
            "the final size",
            size,
            |run| run.attack_rate,
        );
    }
}

#[test]
fn without_immunity_for_ever_it_stays_at_the_level_of_the_mean_field() {
    let parameters = parameters!(epidemic {
        transmission_rate: 0.01,
        immune_time: Some(2.0),
        initial_infected: 200
    });
    let model = epidemic(2000, 400.0, parameters).with_warm_up(10.0).unwrap();
    let run = statistics(&model, 1, 60.0);
    // One in R0 is susceptible, and the others go round once in the time of illness and immunity.
    let reproduction = 0.01 * 2.0 * run.edges as f64 / 2000.0;
    let expected = 50.0 * (1.0 - 1.0 / reproduction) / 3.0;
    assert!((run.attack_rate / expected - 1.0).abs() < 0.03, "{run:?} against {expected}");
}

#[test]
fn exactly_the_initial_infected_are_infected_at_the_start() {
    for (initial_infected, infected) in [(0, 0), (1, 1), (37, 37), (1000, 100)] {
        let model =
            epidemic(100, 3.0, parameters!(epidemic { initial_infected: initial_infected }));
        assert!((1..4).all(|seed| statistics(&model, seed, 0.0).infected == infected));
    }
    let (records, run) =
        trace(&epidemic(100, 3.0, parameters!(epidemic { transmission_rate: 0.0 })), 1e9);
    assert_eq!((run.recovered, run.infections, records.len()), (10, 10, 20));
    assert!(records[10..].iter().all(|(_, health)| *health == Health::Recovered));
}
