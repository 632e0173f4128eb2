//! An infection that spreads along the edges of a graph: SIR, or SIRS if immunity ends. One LP is one
//! person. All times are exponential.

use crate::bundled::{Bundled, Merge};
use crate::measure::{WarmUp, mean};
use crate::parameter::{DURATION, ParameterError, check, check_given, within_range};
use alloc::boxed::Box;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, LpId, LpRng, Model, ModelError, Moment};
use valleywarp_kit::{Graph, Shared, Stream, Topology};

/// Along one edge in a mean illness. Each is an event.
const MOST_CONTACTS: f64 = 1e4;
const MOST_RANDOM_VERTICES: u32 = 100_000_000;
const MOST_RANDOM_EDGES: f64 = 200e6;

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// How often an infected person passes it along one edge, in a unit of time.
    pub transmission_rate: f64,
    /// The mean time from infection to recovery.
    pub infectious_time: f64,
    /// The mean time for which one who has recovered is immune; `None` is for ever.
    pub immune_time: Option<f64>,
    /// How many are infected at time zero, or all if there are fewer. The seed picks them.
    pub initial_infected: u32,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            transmission_rate: 0.5,
            infectious_time: 1.0,
            immune_time: None,
            initial_infected: 10,
        }
    }
}

/// People, and who meets whom. Its clones share the graph.
#[derive(Clone, Debug, PartialEq)]
pub struct Epidemic {
    graph: Shared<Graph>,
    parameters: Parameters,
    warm_up: WarmUp,
    names: Shared<Names>,
}

/// What the vertices are called in the output, in the order of their LPs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Names {
    /// Consecutive numbers, from this one on.
    From(u64),
    /// A number for each.
    Numbers(Vec<u64>),
    /// A text for each.
    Texts(Vec<Box<str>>),
}

/// One of those.
#[derive(Serialize)]
#[serde(untagged)]
enum Name<'n> {
    Number(u64),
    Text(&'n str),
}

/// Each follows the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Health {
    /// Can be infected.
    #[default]
    Susceptible,
    /// Infects others.
    Infected,
    /// Is immune.
    Recovered,
}

/// One person.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// Its health now.
    pub health: Health,
    /// When that began.
    pub since: f64,
    /// How often it has been infected, since the warm-up.
    pub infections: u32,
}

/// The health that the receiver goes to. Only one who is susceptible can be infected.
pub type Message = Health;

/// A person's new health.
pub type Output = Health;

/// A graph of Erdős and Rényi: edges between vertices that are drawn at random, of which the few loops
/// and repeats are dropped.
///
/// # Errors
///
/// A [`ParameterError`] if it would have no vertex, or be too large.
pub fn random_graph(vertices: u32, mean_degree: f64, seed: u64) -> Result<Graph, ParameterError> {
    check("vertices", vertices, 1..=MOST_RANDOM_VERTICES)?;
    let most_degree = 2.0 * MOST_RANDOM_EDGES / f64::from(vertices);
    check_given("mean-degree", mean_degree, 0.0..=most_degree, "number of vertices")?;
    let rng = &mut LpRng::new(seed, LpId(0));
    let count = (mean_degree * f64::from(vertices) / 2.0) as u64;
    let edges: Vec<_> = (0..count).map(|_| (rng.below(vertices), rng.below(vertices))).collect();
    Ok(within_range(Graph::new(vertices, edges.iter().copied())))
}

impl Epidemic {
    /// Checks the parameters, and makes the model from them.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(graph: Graph, parameters: Parameters) -> Result<Self, ParameterError> {
        let (graph, names) = (Shared::new(graph), Shared::new(Names::From(0)));
        Self { graph, parameters, warm_up: WarmUp::default(), names }.with_parameters(parameters)
    }

    /// The same graph with other parameters.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new).
    pub fn with_parameters(self, parameters: Parameters) -> Result<Self, ParameterError> {
        check("infectious-time", parameters.infectious_time, DURATION)?;
        let rates = 0.0..=MOST_CONTACTS / parameters.infectious_time;
        check_given("transmission-rate", parameters.transmission_rate, rates, "infectious time")?;
        parameters.immune_time.map_or(Ok(()), |time| check("immune-time", time, DURATION))?;
        Ok(Self { parameters, ..self })
    }

    /// The same with names other than the numbers of the LPs.
    #[must_use]
    pub fn with_names(self, names: Names) -> Self {
        Self { names: Shared::new(names), ..self }
    }

    /// A vertex's name, as a number or a text, if it has one.
    pub fn name(&self, lp: LpId) -> Option<impl Serialize> {
        match &*self.names {
            Names::From(first) => first.checked_add(lp.0.into()).map(Name::Number),
            Names::Numbers(numbers) => numbers.get(lp.index()).map(|&number| Name::Number(number)),
            Names::Texts(texts) => texts.get(lp.index()).map(|text| Name::Text(text)),
        }
    }

    /// Brings a tally up to date with a record, so that a curve needs no look at the states.
    #[inline]
    pub fn follow(&self, tally: &mut Tally, moment: Moment<f64>, health: Health) {
        let (from, to) = match health {
            Health::Susceptible => (&mut tally.recovered, &mut tally.susceptible),
            Health::Infected => (&mut tally.susceptible, &mut tally.infected),
            Health::Recovered => (&mut tally.infected, &mut tally.recovered),
        };
        *from = from.saturating_sub(1);
        *to += 1;
        if health == Health::Infected {
            tally.infections += self.warm_up.weight(moment.time);
        }
    }

    /// They are evenly spaced, from a random one on. Every LP draws the same number for that.
    fn is_first_case(&self, context: &Context<Self>) -> bool {
        let (people, cases) = (self.lp_count(), u64::from(self.parameters.initial_infected));
        let first = Stream::named("first cases").next_rng(context).below(people);
        let place = (u64::from(context.lp().0) + u64::from(first)) % u64::from(people);
        place * cases % u64::from(people) < cases
    }

    #[inline]
    fn enter(&self, health: Health, person: &mut State, context: &mut Context<Self>) {
        person.health = health;
        person.since = context.now();
        context.emit(health);
        match (health, self.parameters.immune_time) {
            (Health::Infected, _) => {
                person.infections += self.warm_up.weight(context.now()) as u32;
                self.spread(context);
            }
            (Health::Recovered, Some(immune_time)) => {
                let delay = context.rng().exponential(immune_time);
                context.schedule(delay, Health::Susceptible);
            }
            _ => {}
        }
    }

    /// Draws the length of the illness, and all contacts within it.
    fn spread(&self, context: &mut Context<Self>) {
        let illness = context.rng().exponential(self.parameters.infectious_time);
        context.schedule(illness, Health::Recovered);
        // A rate of -0 would give a negative gap.
        let gap = 1.0 / self.parameters.transmission_rate.abs();
        for &neighbor in self.graph.neighbor_slice(context.lp()) {
            let mut delay = context.rng().exponential(gap);
            while delay < illness {
                context.send(neighbor, delay, Health::Infected);
                // A later contact matters only if the neighbor can be susceptible again.
                if self.parameters.immune_time.is_none() {
                    break;
                }
                delay += context.rng().exponential(gap);
            }
        }
    }
}

impl Model for Epidemic {
    type Time = f64;
    type State = State;
    type Message = Message;
    type Output = Output;

    fn lp_count(&self) -> u32 {
        self.graph.lp_count()
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        let mut person = State::default();
        if self.is_first_case(context) {
            self.enter(Health::Infected, &mut person, context);
        }
        Ok(person)
    }

    #[inline]
    fn handle(
        &self,
        person: &mut State,
        &health: &Health,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        if health != Health::Infected || person.health == Health::Susceptible {
            self.enter(health, person, context);
        }
        Ok(())
    }
}

/// Totals over some people.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    susceptible: u64,
    infected: u64,
    recovered: u64,
    infections: u64,
}

impl Merge for Tally {
    fn merged(self, other: Self) -> Self {
        Self {
            susceptible: self.susceptible + other.susceptible,
            infected: self.infected + other.infected,
            recovered: self.recovered + other.recovered,
            infections: self.infections + other.infections,
        }
    }
}

/// The results of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The people who are infected at the end.
    pub infected: u64,
    /// Those who can be.
    pub susceptible: u64,
    /// Those who are immune.
    pub recovered: u64,
    /// All infections since the warm-up, the first cases included.
    pub infections: u64,
    /// Those for each person. Without loss of immunity, it is the share of the people who were infected.
    pub attack_rate: f64,
    /// The graph's vertices.
    pub vertices: u32,
    /// Its edges, without loops and repeats.
    pub edges: u64,
}

impl Bundled for Epidemic {
    const NAME: &'static str = "epidemic";
    const DEFAULT_END: f64 = 100.0;
    type Tally = Tally;
    type Statistics = Statistics;

    /// Without loss of immunity it runs until the outbreak is over.
    fn default_end(&self) -> f64 {
        if self.parameters.immune_time.is_some() { Self::DEFAULT_END } else { f64::INFINITY }
    }

    fn with_warm_up(self, time: f64) -> Option<Self> {
        Some(Self { warm_up: WarmUp(time), ..self })
    }

    /// An outbreak that is over has its attack rate, whenever the warm-up ends.
    fn unmeasured(&self, tally: &Tally, end: f64) -> &'static [&'static str] {
        if self.warm_up.lasts_until(end) && tally.infected > 0 { &["attack_rate"] } else { &[] }
    }

    fn tally_one(&self, person: &State) -> Tally {
        Tally {
            susceptible: (person.health == Health::Susceptible).into(),
            infected: (person.health == Health::Infected).into(),
            recovered: (person.health == Health::Recovered).into(),
            infections: person.infections.into(),
        }
    }

    fn statistics_of(&self, tally: Tally, _: f64) -> Statistics {
        let Tally { susceptible, infected, recovered, infections } = tally;
        Statistics {
            infected,
            susceptible,
            recovered,
            infections,
            attack_rate: mean(infections as f64, self.lp_count().into()),
            vertices: self.lp_count(),
            edges: self.graph.edge_count(),
        }
    }
}
