//! `epidemic`.

use super::{bad_file, bad_parameter};
use crate::flags::values::number;
use crate::input::graph::{Hints, Missing, read_graph};
use crate::model_size::check_size;
use crate::scenario::{BadFlag, FlagChange};
use serde::Serialize;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use valleywarp::kit::Topology;
use valleywarp::{LpId, Moment};
use valleywarp_models::epidemic::{Epidemic, Health, Names, Parameters, Tally, random_graph};

/// An infection spreads over a graph (SIR or SIRS), from an edge list or a Matrix Market file
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// An edge list or a Matrix Market file, or gzip of either [default: a random graph]
    #[arg(long, value_name = "FILE")]
    graph: Option<PathBuf>,
    /// The rows before the first edge, comments and empty ones aside [default: found from the file]
    #[arg(long, value_name = "N", requires = "graph")]
    graph_skip: Option<usize>,
    /// The two columns with an edge's ends, from 1; they may hold any text [default: found from the file]
    #[arg(long, value_name = "A,B", value_parser = columns, requires = "graph")]
    graph_columns: Option<[usize; 2]>,
    /// What to do with a row that has NA, #N/A, NULL or the like for an end [default: refuse]
    #[arg(long, value_name = "HOW", value_enum, requires = "graph")]
    graph_missing: Option<Missing>,
    /// The vertices of the random graph
    #[arg(long, value_name = "N", default_value_t = 100_000, conflicts_with = "graph")]
    vertices: u32,
    /// Their mean number of neighbors
    #[arg(long, value_name = "K", value_parser = number)]
    #[arg(default_value_t = 8.0, conflicts_with = "graph")]
    mean_degree: f64,
    /// How often an infected person passes it along one edge, in a unit of time
    #[arg(long, value_name = "RATE", value_parser = number)]
    #[arg(default_value_t = Parameters::default().transmission_rate)]
    transmission_rate: f64,
    /// The mean time from infection to recovery
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().infectious_time)]
    infectious_time: f64,
    /// The mean length of immunity, which makes it SIRS [default: inf]
    #[arg(long, value_name = "T", value_parser = number)]
    immune_time: Option<f64>,
    /// How many are infected at time zero
    #[arg(long, value_name = "N", default_value_t = Parameters::default().initial_infected)]
    initial_infected: u32,
}

/// From 0.
fn columns(text: &str) -> Result<[usize; 2], &'static str> {
    let column = |text: &str| text.trim().parse::<usize>().ok()?.checked_sub(1);
    let pair = text.split_once(',').and_then(|(one, other)| Some([column(one)?, column(other)?]));
    pair.filter(|[one, other]| one != other).ok_or("must be two different columns, such as 1,2")
}

#[derive(Serialize)]
struct Row<N> {
    vertex: N,
    health: Health,
}

impl Flags {
    fn build(&self) -> Result<Epidemic, BadFlag> {
        let mut parameters = Parameters::default();
        parameters.transmission_rate = self.transmission_rate;
        parameters.infectious_time = self.infectious_time;
        parameters.immune_time = self.immune_time.filter(|&time| time != f64::INFINITY);
        parameters.initial_infected = self.initial_infected;
        let missing = self.graph_missing.unwrap_or_default();
        let hints = Hints { skip: self.graph_skip, columns: self.graph_columns, missing };
        let source = match &self.graph {
            Some(path) => Source::File(path.clone(), hints),
            None => Source::Random { vertices: self.vertices, mean_degree: self.mean_degree },
        };
        let mut last = LAST_GRAPH.lock().unwrap_or_else(PoisonError::into_inner);
        let model = match last.take() {
            Some((of, model)) if of == source => model,
            _ => source.model()?,
        };
        last.insert((source, model)).1.clone().with_parameters(parameters).map_err(bad_parameter)
    }
}

/// So that the values of `--vary` share one, and a pipe is read once.
static LAST_GRAPH: Mutex<Option<(Source, Epidemic)>> = Mutex::new(None);

#[derive(PartialEq)]
enum Source {
    File(PathBuf, Hints),
    Random { vertices: u32, mean_degree: f64 },
}

impl Source {
    /// With the default parameters.
    fn model(&self) -> Result<Epidemic, BadFlag> {
        let (flag, (graph, names)) = match *self {
            Self::File(ref path, hints) => (
                "--graph",
                read_graph(path, hints).map_err(|error| bad_file("--graph", path, error))?,
            ),
            Self::Random { vertices, mean_degree } => {
                let graph = random_graph(vertices, mean_degree, 1).map_err(bad_parameter)?;
                ("--vertices", (graph, Names::From(0)))
            }
        };
        check_size::<Epidemic>(flag, graph.lp_count(), 0)?;
        Ok(Epidemic::new(graph, Parameters::default()).map_err(bad_parameter)?.with_names(names))
    }
}

scenario! {
    Flags, Epidemic,
    /// Where it changes the graph it changes the number of LPs, which is compared. And so a checkpoint of
    /// 0.1.1 that has a vertex NA still opens.
    const INCIDENTAL_FLAGS: &[&str] = &["--graph-missing"];
    /// Another file could give the states to other vertices.
    const BRANCH_FLAGS: Option<&[&str]> = Some(&[
        "--mean-degree",
        "--transmission-rate",
        "--infectious-time",
        "--immune-time",
        "--warm-up",
    ]);
    const TALLY_FOLLOWS_OUTPUT: bool = true;

    fn refuse_branch(_: &Epidemic, change: &FlagChange<'_, f64>) -> Option<&'static str> {
        let [was_sirs, is_sirs] = [change.saved, change.given].map(|it| it.is_some_and(f64::is_finite));
        match change.flag {
            "--immune-time" if was_sirs != is_sirs => {
                Some("it is settled for those who have recovered whether their immunity ends")
            }
            "--transmission-rate" | "--mean-degree" if change.saved == Some(0.0) => {
                Some("those who are infected have no contacts")
            }
            _ => None,
        }
    }

    #[inline]
    fn follow_output(model: &Epidemic, tally: &mut Tally, moment: Moment<f64>, &health: &Health) {
        model.follow(tally, moment, health);
    }

    fn csv_row(model: &Epidemic, lp: LpId, &health: &Health) -> impl Serialize {
        Row { vertex: model.name(lp), health }
    }
}
