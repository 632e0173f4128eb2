//! Eight LPs tick once in each unit of time, and LP 5 misbehaves at time 10.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use valleywarp::{Config, Context, Init, LpId, Model, ModelError, Moment, Placement};
use valleywarp_cli::{BadFlag, Scenario, clap};

static HIDDEN: AtomicU64 = AtomicU64::new(0);

/// A model that misbehaves on request
#[derive(Clone, clap::Args)]
struct Misfit {
    #[arg(long)]
    fault: Option<Fault>,
    /// Goes into the output and the results
    #[arg(long, default_value = "plain", allow_hyphen_values = true)]
    text: String,
    /// Put all LPs on the last worker
    #[arg(long)]
    lopsided: bool,
    /// Each LP's first count. The engine has a flag of this name too
    #[arg(long, default_value_t = 0)]
    batch: u64,
    /// An input file, which only checkpoints look at
    #[arg(long)]
    table: Option<std::path::PathBuf>,
    /// A file that checkpoints do not look at
    #[arg(long)]
    log: Option<std::path::PathBuf>,
    /// A file that the model writes
    #[arg(long)]
    trace: Option<std::path::PathBuf>,
    /// More input files
    #[arg(value_delimiter = ',')]
    parts: Vec<std::path::PathBuf>,
    /// Print a line for each SIGINT and SIGUSR1
    #[arg(long)]
    own_handler: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Fault {
    Error,
    Panic,
    HiddenState,
    SkippedField,
    ZeroDelayLoop,
    EndlessHandler,
    Breed,
    Stop,
}

#[derive(Serialize, Deserialize)]
struct Record {
    text: String,
    offset: i32,
    missing: Option<u8>,
    nested: [u8; 2],
}

#[derive(Default, Serialize, Deserialize)]
struct Tick {
    #[serde(skip)]
    extra: u64,
}

impl Model for Misfit {
    type Time = u64;
    type State = u64;
    type Message = Tick;
    type Output = Record;

    fn lp_count(&self) -> u32 {
        8
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
        context.schedule(0, Tick::default());
        Ok(self.batch)
    }

    fn handle(
        &self,
        ticks: &mut u64,
        tick: &Tick,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *ticks += 1;
        context.emit(Record { text: self.text.clone(), offset: -1, missing: None, nested: [1, 2] });
        let mut delay = 1;
        match self.fault.filter(|_| context.lp() == LpId(5) && context.now() >= 10) {
            Some(Fault::Error) => return Err(ModelError::new("the runway is closed")),
            Some(Fault::Panic) => panic!("the tower is on fire"),
            // Relaxed: it publishes nothing.
            Some(Fault::HiddenState) => *ticks += HIDDEN.fetch_add(1, Ordering::Relaxed),
            Some(Fault::SkippedField) => *ticks += tick.extra,
            Some(Fault::ZeroDelayLoop) => delay = 0,
            Some(Fault::EndlessHandler) => {
                eprintln!("stuck");
                std::thread::sleep(std::time::Duration::MAX);
            }
            Some(Fault::Breed) => context.schedule(1, Tick::default()),
            Some(Fault::Stop) => context.request_stop(),
            None => {}
        }
        context.schedule(delay, Tick { extra: 1 });
        Ok(())
    }
}

impl Scenario for Misfit {
    type Model = Self;
    type Tally = u64;

    const INCIDENTAL_FLAGS: &[&str] = &["--log", "--trace"];
    const TALLY_FOLLOWS_OUTPUT: bool = true;

    fn model(&self) -> Result<Self, BadFlag> {
        if self.text.is_empty() {
            return Err(BadFlag::new("--text", "must not be empty"));
        }
        if let Some(path) = &self.trace {
            std::fs::write(path, "made").map_err(|error| BadFlag::new("--trace", error))?;
        }
        #[cfg(unix)]
        if self.own_handler {
            use signal_hook::consts::{SIGINT, SIGUSR1};
            let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGUSR1]).unwrap();
            std::thread::spawn(move || signals.forever().for_each(|it| eprintln!("got {it}")));
        }
        Ok(self.clone())
    }

    fn tally(_: &Self, all: &mut u64, _: LpId, ticks: &u64) {
        *all += ticks;
    }

    fn merge(all: &mut u64, other: u64) {
        *all += other;
    }

    fn follow_output(_: &Self, all: &mut u64, _: Moment<u64>, _: &Record) {
        *all += 1;
    }

    fn results(model: &Self, ticks: u64, _: u64) -> impl Serialize {
        BTreeMap::from([(model.text.clone(), (model.text.clone(), ticks))])
    }

    fn configure<'m>(model: &'m Self, config: Config<'m, u64>) -> Config<'m, u64> {
        let last_worker = Placement::Custom(&|_, workers| workers - 1);
        if model.lopsided { config.placement(last_worker) } else { config }
    }
}

fn main() -> std::process::ExitCode {
    valleywarp_cli::Program::<Misfit>::new().checkpoints().written_files(&["--trace"]).main()
}
