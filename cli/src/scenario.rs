//! What joins a model to the command line.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Display;
use valleywarp::{Config, LpId, Model, Moment, Time, TimeValue};

/// A model's flags, how the model is made from them, and how its results are read from its final
/// states. See the [crate's front page](crate) for an example.
///
/// The states are tallied in parts of 32,768 LPs, each in LP order, and the parts are merged in
/// order. So even a sum of floats is the same on any threads and nodes. Between ranks, a part's
/// tally is sent wherever the next LP is on another: keep it small, or the placement in blocks.
#[doc(alias = "arguments", alias = "options")]
pub trait Scenario: clap::Args + 'static {
    /// The model. `Serialize` gives it the digest, the checking mode and CSV output.
    type Model: Model<State: Serialize + Sync, Message: Serialize, Output: Serialize> + 'static;
    /// What is counted over the final states. Its default is the tally of no LP.
    #[doc(alias = "reduction", alias = "accumulator")]
    type Tally: Default + Send + Serialize + DeserializeOwned;

    /// The flags that do not change the result, as they are typed: `&["--log"]`. Checkpoints and ranks
    /// compare all others, and for one that names a file, its contents.
    const INCIDENTAL_FLAGS: &'static [&'static str] = &[];

    /// The flags that may differ from the checkpoint's in a run with `--branch`: `Some(&["--rate"])`. A change
    /// to any other is refused. Leave out those that only `init` reads, and those that the states or the
    /// statistics so far rest on. By default all may differ, with a warning.
    ///
    /// `--warm-up` may differ only if it is listed, and neither warm-up has ended by the checkpoint. Do not
    /// list it if the states hold its time, as the kit's statistics do.
    const BRANCH_FLAGS: Option<&'static [&'static str]> = None;

    /// Whether the model emits a record for each change to its tally, which
    /// [`follow_output`](Self::follow_output) applies. `--sample-every` then neither pauses the run nor
    /// visits the LPs. A run fails if that tally ends with other results than the states give.
    const TALLY_FOLLOWS_OUTPUT: bool = false;

    /// Makes the model from the flags. It is called once in each process, or for each value of `--vary`,
    /// before any event runs.
    ///
    /// # Errors
    ///
    /// A [`BadFlag`] that names the flag whose value cannot be used. The program then exits with
    /// status 2, and leaves the files of `--output` and `--report` as they were.
    fn model(&self) -> Result<Self::Model, BadFlag>;

    /// Adds one LP's final state to a tally. It is called once for each LP, on any thread, after
    /// the run has ended, and again for each sample.
    fn tally(
        model: &Self::Model,
        tally: &mut Self::Tally,
        lp: LpId,
        state: &<Self::Model as Model>::State,
    );

    /// Adds the tally of other LPs to a tally. The result should be what [`tally`](Self::tally)
    /// gives over the LPs of both.
    #[doc(alias = "reduce")]
    fn merge(tally: &mut Self::Tally, other: Self::Tally);

    /// What the summary shows under `model`, for a run that is committed up to `time`. By default
    /// it is the tally itself.
    fn results(
        model: &Self::Model,
        tally: Self::Tally,
        time: <Self::Model as Model>::Time,
    ) -> impl Serialize {
        let _ = (model, time);
        tally
    }

    /// Changes the tally of all LPs as a record says. Those of `init` are left out, since the tally starts
    /// from the states after it. See [`TALLY_FOLLOWS_OUTPUT`](Self::TALLY_FOLLOWS_OUTPUT).
    fn follow_output(
        model: &Self::Model,
        tally: &mut Self::Tally,
        moment: Moment<<Self::Model as Model>::Time>,
        record: &<Self::Model as Model>::Output,
    ) {
        let _ = (model, tally, moment, record);
    }

    /// For `--warm-up`: the same model, with statistics that start at that time. By default there is none,
    /// and the flag is refused.
    fn with_warm_up(model: Self::Model, time: <Self::Model as Model>::Time) -> Option<Self::Model> {
        let _ = (model, time);
        None
    }

    /// What `--output` writes for a record: by default the record itself. This is the place to turn
    /// numbers into names, which would make every buffer larger if the record had them.
    fn csv_row(
        model: &Self::Model,
        lp: LpId,
        record: &<Self::Model as Model>::Output,
    ) -> impl Serialize {
        let _ = (model, lp);
        record
    }

    /// The end time when `--end` is not given. By default there is none.
    fn default_end(model: &Self::Model) -> <Self::Model as Model>::Time {
        let _ = model;
        Time::NEVER
    }

    /// Changes the kernel's settings, for instance to a custom placement. Flags override them.
    fn configure<'m>(
        model: &'m Self::Model,
        config: Config<'m, <Self::Model as Model>::Time>,
    ) -> Config<'m, <Self::Model as Model>::Time> {
        let _ = model;
        config
    }

    /// How the flags give more and smaller LPs, for the advice after a run that had too few: `lower --tile`.
    /// By default there is no way.
    fn how_to_split(model: &Self::Model) -> Option<String> {
        let _ = model;
        None
    }

    /// Why one of the [`BRANCH_FLAGS`](Self::BRANCH_FLAGS) cannot have this change at this checkpoint.
    #[doc(hidden)]
    fn refuse_branch(
        model: &Self::Model,
        change: &FlagChange<'_, <Self::Model as Model>::Time>,
    ) -> Option<&'static str> {
        let _ = (model, change);
        None
    }
}

/// A flag that a branch changes, and where the checkpoint's run had come to.
#[doc(hidden)]
#[derive(Debug)]
pub struct FlagChange<'c, T> {
    pub(crate) flag: &'c str,
    /// The checkpoint's value and the branch's, where they are given and are numbers.
    pub(crate) saved: Option<f64>,
    pub(crate) given: Option<f64>,
    pub(crate) time: T,
    pub(crate) has_drained: bool,
    /// Whether the warm-up was over, or there was none.
    pub(crate) has_counted: bool,
}

pub(crate) type TimeOf<S> = <<S as Scenario>::Model as Model>::Time;
pub(crate) type OutputOf<S> = <<S as Scenario>::Model as Model>::Output;

/// Gives a time back the type that it had.
pub(crate) fn typed_time<T: Time>(time: TimeValue) -> T {
    time.to_string().parse().ok().expect("a time prints exactly")
}

/// A flag whose value cannot be used. The program prints it and exits with status 2.
///
/// ```
/// # use valleywarp_cli::BadFlag;
/// let error = BadFlag::new("--runways", "must be at least 1");
/// assert_eq!(error.to_string(), "invalid value for '--runways': must be at least 1");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid value for '{flag}': {problem}")]
#[doc(alias = "usage error")]
pub struct BadFlag {
    flag: String,
    problem: String,
}

impl BadFlag {
    /// The flag as it is typed, and what is wrong with its value.
    pub fn new(flag: impl Display, problem: impl Display) -> Self {
        Self { flag: flag.to_string(), problem: problem.to_string() }
    }
}
