use crate::support::{parameters, replicate, trace};
use valleywarp_models::phold::{Phold, State};

#[test]
fn the_mean_delay_is_one() {
    let model = Phold::new(parameters!(phold { lps: 8, start_events: 2 })).unwrap();
    replicate(&model, 5000.0).assert_agree("delay", 1.0, |run| run.mean_delay);
}

#[test]
fn with_a_lookahead_of_one_each_token_hops_on_every_tick() {
    let parameters = parameters!(phold { lps: 4, lookahead: 1.0, remote: 1.0 });
    let (records, totals) = trace(&Phold::new(parameters).unwrap(), 10.5);
    assert_eq!((records.len(), totals.handled_events), (40, 40));
    let mut places = [0, 1, 2, 3];
    for (moment, record) in records {
        assert_eq!(f64::from(record.count + 1), moment.time);
        assert_eq!(
            std::mem::replace(&mut places[record.origin as usize], record.to.0),
            moment.lp.0
        );
    }
}

#[test]
fn a_state_takes_sixteen_bytes() {
    assert_eq!(size_of::<State>(), 16);
}
