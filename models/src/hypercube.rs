//! The closed queueing network of Hybinette's slides, *PDES Introduction: The Time Warp Mechanism*.
//! Jobs wander along the edges of a hypercube with a server at each corner. Service is exponential
//! with mean 1, and jobs of high priority preempt the rest.

use crate::bundled::{Bundled, Merge};
use crate::history::{folded, word};
use crate::measure::{Occupancy, adjust, mean};
use crate::parameter::{PROBABILITY, ParameterError, check, within_range};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, LpId, Model, ModelError};
use valleywarp_kit::Topology;

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// There are 2^dimension servers.
    pub dimension: u32,
    /// The jobs in the whole network.
    pub jobs: u32,
    /// The fraction of them that has high priority, to the nearest job.
    pub high_priority: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { dimension: 12, jobs: 16_384, high_priority: 0.01 }
    }
}

/// A closed queueing network with one LP for each server.
#[derive(Clone, Debug, PartialEq)]
pub struct Hypercube {
    cube: valleywarp_kit::Hypercube,
    parameters: Parameters,
    high_priority_jobs: u32,
}

/// A job's class, which it keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Priority {
    /// It is served only while no job of high priority is there.
    Low,
    /// It preempts one of low priority.
    High,
}

/// One server. Jobs of one class are alike, so its queues are counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// The jobs of low priority that are here, waiting or in service.
    pub low_priority_jobs: u32,
    /// Those of high priority.
    pub high_priority_jobs: u32,
    /// The services that it has finished.
    pub services: u64,
    /// Those of high priority among them.
    pub high_priority_services: u64,
    /// The services that it has broken off.
    pub preemptions: u64,
    /// See [`Occupancy`].
    busy_offset: f64,
    /// A hash of the events handled, in order.
    pub history: u64,
}

/// What happens at a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Message {
    /// A job comes.
    Arrival(Priority),
    /// A service is over, unless it was broken off.
    Completion {
        /// The server's count of preemptions when the service began.
        preemptions: u64,
    },
}

/// A finished service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The job's class.
    pub priority: Priority,
    /// Its next server.
    pub to: LpId,
    /// The jobs that it leaves behind.
    pub jobs_left: u32,
}

impl State {
    /// The class of the job in service.
    #[inline]
    fn serving(&self) -> Option<Priority> {
        match (self.high_priority_jobs, self.low_priority_jobs) {
            (0, 0) => None,
            (0, _) => Some(Priority::Low),
            _ => Some(Priority::High),
        }
    }

    #[inline]
    fn count_jobs(&mut self, priority: Priority, change: i32) -> Result<(), ModelError> {
        let jobs = match priority {
            Priority::Low => &mut self.low_priority_jobs,
            Priority::High => &mut self.high_priority_jobs,
        };
        adjust(jobs, change, "jobs")
    }

    /// What is left of an exponential service is exponential, so this also resumes one.
    #[inline]
    fn start_service(&self, context: &mut Context<Hypercube>) {
        let service = context.rng().exponential(1.0);
        context.schedule(service, Message::Completion { preemptions: self.preemptions });
    }

    #[inline]
    fn admit(&mut self, job: Priority, context: &mut Context<Hypercube>) -> Result<(), ModelError> {
        let serving = self.serving();
        self.count_jobs(job, 1)?;
        match (serving, job) {
            (None, _) => self.busy_offset -= context.now(),
            (Some(Priority::Low), Priority::High) => self.preemptions += 1,
            (Some(_), _) => return Ok(()),
        }
        self.start_service(context);
        Ok(())
    }
}

impl Hypercube {
    /// Checks the parameters, and makes the model from them.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { dimension, jobs, high_priority } = parameters;
        check("dimension", dimension, 1..=u32::BITS - 1)?;
        check("high-priority", high_priority, PROBABILITY)?;
        let high_priority_jobs = libm::round(high_priority * f64::from(jobs)) as u32;
        let cube = within_range(valleywarp_kit::Hypercube::new(dimension));
        Ok(Self { cube, parameters, high_priority_jobs })
    }

    /// One server's part when `jobs` are spread evenly.
    fn share(&self, jobs: u32, server: LpId) -> u32 {
        let before =
            |server: u32| (u64::from(server) * u64::from(jobs)) >> self.parameters.dimension;
        (before(server.0 + 1) - before(server.0)) as u32
    }

    #[inline]
    fn complete(&self, server: &mut State, context: &mut Context<Self>) -> Result<(), ModelError> {
        let priority =
            server.serving().ok_or_else(|| ModelError::new("an idle server finished a job"))?;
        server.count_jobs(priority, -1)?;
        server.services += 1;
        server.high_priority_services += u64::from(priority == Priority::High);

        let to = self.cube.neighbor(context.lp(), context.rng().below(self.parameters.dimension));
        context.send(to, 0.0, Message::Arrival(priority));
        let jobs_left = server.low_priority_jobs.saturating_add(server.high_priority_jobs);
        context.emit(Output { priority, to, jobs_left });
        if jobs_left > 0 {
            server.start_service(context);
        } else {
            server.busy_offset += context.now();
        }
        Ok(())
    }
}

impl Model for Hypercube {
    type Time = f64;
    type State = State;
    type Message = Message;
    type Output = Output;

    fn lp_count(&self) -> u32 {
        self.cube.lp_count()
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        let low_priority_jobs = self.parameters.jobs - self.high_priority_jobs;
        let server = State {
            low_priority_jobs: self.share(low_priority_jobs, context.lp()),
            high_priority_jobs: self.share(self.high_priority_jobs, context.lp()),
            ..State::default()
        };
        if server.serving().is_some() {
            server.start_service(context);
        }
        Ok(server)
    }

    #[inline]
    fn handle(
        &self,
        server: &mut State,
        message: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let contents = match *message {
            Message::Arrival(job) => word(1 + job as u32, context.sender().unwrap_or_default().0),
            Message::Completion { preemptions } => word(0, preemptions as u32),
        };
        server.history = folded(server.history, context.now().to_bits(), [contents]);
        match *message {
            Message::Arrival(job) => server.admit(job, context),
            Message::Completion { preemptions } if preemptions == server.preemptions => {
                self.complete(server, context)
            }
            Message::Completion { .. } => Ok(()),
        }
    }
}

/// Totals over some servers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    jobs: u64,
    services: u64,
    high_priority_services: u64,
    preemptions: u64,
    servers: Occupancy,
}

impl Merge for Tally {
    fn merged(self, other: Self) -> Self {
        Self {
            jobs: self.jobs + other.jobs,
            services: self.services + other.services,
            high_priority_services: self.high_priority_services + other.high_priority_services,
            preemptions: self.preemptions + other.preemptions,
            servers: self.servers + other.servers,
        }
    }
}

/// The results of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The fraction of the time for which the average server was busy.
    pub utilization: f64,
    /// The jobs at all servers at the end.
    pub jobs: u64,
    /// The finished services.
    pub services: u64,
    /// Those of high priority among them.
    pub high_priority_services: u64,
    /// The services that were broken off.
    pub preemptions: u64,
    /// The mean stay of a job of low priority at a server, by Little's law.
    pub low_priority_response_time: f64,
    /// That of a job of high priority.
    pub high_priority_response_time: f64,
}

impl Bundled for Hypercube {
    const NAME: &'static str = "hypercube";
    const DEFAULT_END: f64 = 4000.0;
    type Tally = Tally;
    type Statistics = Statistics;

    fn tally_one(&self, server: &State) -> Tally {
        Tally {
            jobs: u64::from(server.low_priority_jobs) + u64::from(server.high_priority_jobs),
            services: server.services,
            high_priority_services: server.high_priority_services,
            preemptions: server.preemptions,
            servers: Occupancy::new(server.serving().is_some().into(), server.busy_offset),
        }
    }

    fn statistics_of(&self, tally: Tally, end: f64) -> Statistics {
        let Tally { jobs, services, high_priority_services, preemptions, servers } = tally;
        let response_time = |jobs: u32, services: u64| mean(f64::from(jobs) * end, services as f64);
        Statistics {
            utilization: servers.utilization(self.lp_count().into(), end),
            jobs,
            services,
            high_priority_services,
            preemptions,
            low_priority_response_time: response_time(
                self.parameters.jobs - self.high_priority_jobs,
                services - high_priority_services,
            ),
            high_priority_response_time: response_time(
                self.high_priority_jobs,
                high_priority_services,
            ),
        }
    }
}
