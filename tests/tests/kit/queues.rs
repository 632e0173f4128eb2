//! `Resource` against queueing theory, and step by step.

use serde::Serialize;
use valleywarp::kit::Visit;
use valleywarp::prelude::*;
use valleywarp::{Cause, Misuse, OutputMode, Probe};
use valleywarp_tests::Naive;

/// Poisson arrivals of each class, and exponential services with a mean of 1.
struct Station<const HAS_TIMERS: bool> {
    rates: Vec<f64>,
    desks: Resource<f64, u8>,
    /// The mean of an exponential patience.
    patience: Option<f64>,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Class {
    arrivals: f64,
    turned_away: f64,
    reneged: f64,
    waited: f64,
    in_system: f64,
}

#[derive(Debug, Serialize)]
enum Event {
    Arrival(u8),
    Desk(Ticket),
}

impl<const HAS_TIMERS: bool> Model for Station<HAS_TIMERS> {
    type Time = f64;
    type State = (Resource<f64, u8>, [Class; 3]);
    type Message = Event;
    type Output = ();

    const HAS_TIMERS: bool = HAS_TIMERS;

    fn lp_count(&self) -> u32 {
        1
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
        (0..self.rates.len() as u8).for_each(|class| context.schedule(0.0, Event::Arrival(class)));
        Ok((self.desks.clone(), Default::default()))
    }

    fn handle(
        &self,
        (desks, classes): &mut Self::State,
        event: &Event,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        match *event {
            Event::Arrival(class) => {
                let means =
                    [1.0 / self.rates[usize::from(class)], 1.0, self.patience.unwrap_or(0.0)];
                let [gap, service, patience] = means.map(|mean| context.rng().exponential(mean));
                context.schedule(gap, Event::Arrival(class));
                let request = Request::service(class, service).priority(class);
                let request =
                    if self.patience.is_some() { request.patience(patience) } else { request };
                let class = &mut classes[usize::from(class)];
                class.arrivals += 1.0;
                class.turned_away +=
                    f64::from(desks.request(context, request, Event::Desk).is_err());
            }
            Event::Desk(ticket) => match desks.handle(context, ticket, Event::Desk) {
                Some(Notice::Served(visit)) => {
                    classes[usize::from(visit.job)].waited += visit.waited;
                    classes[usize::from(visit.job)].in_system += context.now() - visit.arrived;
                }
                Some(Notice::Reneged(visit)) => classes[usize::from(visit.job)].reneged += 1.0,
                _ => return Err(ModelError::new("a desk's message is for no job")),
            },
        }
        Ok(())
    }
}

/// After about 300,000 arrivals.
fn run(rates: &[f64], desks: Resource<f64, u8>, patience: Option<f64>) -> [Class; 3] {
    let model = Station::<true> { rates: rates.into(), desks, patience };
    let mut run = Naive::new(&model, 1, OutputMode::Discard);
    run.advance_to(3e5 / rates.iter().sum::<f64>()).unwrap();
    run.states()[0].1
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 0.04, "{found} against {expected}");
}

#[test]
fn the_wait_for_several_servers_is_erlangs() {
    // With 3 servers and a load of 2, four in nine wait, for 1 / (3 - 2) on average.
    let [jobs, ..] = run(&[2.0], Resource::new(3), None);
    assert_near(jobs.waited / jobs.arrivals, 4.0 / 9.0);
}

#[test]
fn a_bounded_queue_turns_away_what_m_m_1_k_does() {
    let (load, places) = (0.9f64, 5);
    let [jobs, ..] = run(&[load], Resource::new(1).with_queue_capacity(places as u32 - 1), None);
    let full = (1.0 - load) * load.powi(places) / (1.0 - load.powi(places + 1));
    assert_near(jobs.turned_away / jobs.arrivals, full);
}

const RATES: [f64; 3] = [0.2, 0.2, 0.2];

/// The load of the classes before that one.
fn load_before(class: usize) -> f64 {
    RATES[..class].iter().sum()
}

#[test]
fn the_waits_by_priority_are_cobhams() {
    let by_priority = run(&RATES, Resource::new(1), None);
    let in_order = run(&RATES, Resource::new(1).with_discipline(Discipline::Fifo), None);
    for class in 0..3 {
        let expected = load_before(3) / (1.0 - load_before(class)) / (1.0 - load_before(class + 1));
        assert_near(by_priority[class].waited / by_priority[class].arrivals, expected);
        assert_near(in_order[class].waited / in_order[class].arrivals, 0.6 / 0.4);
    }
}

#[test]
fn with_preemption_a_class_does_not_see_the_later_ones() {
    let classes = run(&RATES, Resource::new(1).with_discipline(Discipline::Preemptive), None);
    for (class, jobs) in classes.iter().enumerate() {
        let expected = 1.0 / (1.0 - load_before(class)) / (1.0 - load_before(class + 1));
        assert_near(jobs.in_system / jobs.arrivals, expected);
        assert_near((jobs.in_system - jobs.waited) / jobs.arrivals, 1.0);
    }
}

#[test]
fn with_patience_as_long_as_a_service_the_number_present_is_poisson() {
    // At a rate of 1, the server is busy for 1 - 1/e of the time, and so serves that part.
    let [jobs, ..] = run(&[1.0], Resource::new(1), Some(1.0));
    assert_near(jobs.reneged / jobs.arrivals, (-1.0f64).exp());
}

#[test]
fn only_patience_and_preemption_need_timers() {
    let failure = |discipline, patience| {
        let desks = Resource::new(1).with_discipline(discipline);
        let model = Station::<false> { rates: vec![2.0], desks, patience };
        Naive::new(&model, 1, OutputMode::Discard).advance_to(50.0).err().map(|it| it.cause)
    };
    assert_eq!(failure(Discipline::Priority, None), None);
    for failure in [failure(Discipline::Preemptive, None), failure(Discipline::Fifo, Some(1.0))] {
        assert_eq!(failure, Some(Cause::Misuse(Misuse::UndeclaredTimer)));
    }
    let model = Station::<true> { rates: vec![1.0], desks: Resource::new(0), patience: Some(1.0) };
    let (mut probe, mut effects) = (Probe::new(&model, LpId(0), 1), Vec::new());
    let state = &mut probe.init(drop).unwrap();
    probe.handle(state, 0.0, None, &Event::Arrival(0), |effect| effects.push(effect)).unwrap();
    assert!(matches!(effects[..], [_, valleywarp::Effect::Arm { message: Event::Desk(_), .. }]));
}

/// A resource, its tickets, and what has happened to its jobs.
type Yard = (Resource<u64, char>, Vec<Ticket>, Vec<String>);

#[derive(Clone, Copy)]
enum Act {
    Ask(Request<u64, char>),
    /// The job that was the nth to ask.
    Release(usize),
}

/// Acts at their times. A message is the number of one, or else a ticket.
struct Script(Resource<u64, char>, Vec<(u64, Act)>);

impl Model for Script {
    type Time = u64;
    type State = Yard;
    type Message = Result<usize, Ticket>;
    type Output = ();

    const HAS_TIMERS: bool = true;

    fn lp_count(&self) -> u32 {
        1
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Yard, ModelError> {
        self.1.iter().enumerate().for_each(|(act, &(time, _))| context.schedule(time, Ok(act)));
        Ok((self.0.clone(), Vec::new(), Vec::new()))
    }

    fn handle(
        &self,
        (crane, tickets, log): &mut Yard,
        message: &Self::Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let left = |how, visit: Visit<_, _>| format!("{} {how} after {}", visit.job, visit.waited);
        let line = match message.map(|act| self.1[act].1) {
            Ok(Act::Ask(request)) => {
                tickets.extend(crane.request(context, request, Err));
                None
            }
            Ok(Act::Release(nth)) => {
                crane.release(context, tickets[nth], Err).map(|visit| left("left", visit))
            }
            Err(ticket) => match crane.handle(context, ticket, Err) {
                Some(Notice::Served(visit)) => Some(left("served", visit)),
                Some(Notice::Reneged(visit)) => Some(left("reneged", visit)),
                Some(Notice::Granted(ticket)) => {
                    crane.job(ticket).map(|job| format!("{job} holds"))
                }
                _ => None,
            },
        };
        log.extend(line.map(|line| format!("{}: {line}", context.now())));
        Ok(())
    }
}

/// The log, and the number of events.
fn played(discipline: Discipline, acts: &[(u64, Act)]) -> (String, u64) {
    let script = Script(Resource::new(1).with_discipline(discipline), acts.into());
    let mut run = Naive::new(&script, 1, OutputMode::Discard);
    let events = run.advance_to(u64::MAX).unwrap().events;
    (run.states()[0].2.join(", "), events)
}

#[test]
fn a_server_that_is_held_stays_so_until_it_is_released() {
    let asks = [('a', 5), ('b', 0), ('c', 0)]
        .map(|(job, rank)| (0, Act::Ask(Request::acquire(job).priority(rank))));
    let releases = [(4, 2), (4, 0), (6, 1), (7, 1)].map(|(time, nth)| (time, Act::Release(nth)));
    assert_eq!(
        played(Discipline::Preemptive, &[&asks[..], &releases].concat()).0,
        "0: a holds, 4: c left after 4, 4: a left after 0, 4: b holds, 6: b left after 4"
    );
}

#[test]
fn a_service_that_is_cut_short_leaves_no_event() {
    let acts = [(0, Act::Ask(Request::service('a', 1000))), (5, Act::Release(0))];
    assert_eq!(played(Discipline::Fifo, &acts), ("5: a left after 0".into(), 2));
}

#[test]
fn a_server_that_comes_free_as_patience_ends_is_taken() {
    // The service of b begins after both others have come, so its end is the last message of time 5.
    let acts =
        [('a', 2, 99), ('b', 3, 99), ('c', 1, 5), ('d', 1, 5)].map(|(job, length, patience)| {
            (0, Act::Ask(Request::service(job, length).patience(patience)))
        });
    assert_eq!(
        played(Discipline::Fifo, &acts).0,
        "2: a served after 0, 5: b served after 2, 5: d reneged after 5, 6: c served after 5"
    );
}
