//! A run that cannot start or go on says why, and names the cure.

use crate::compare::{EXECUTORS, on_threads};
use crate::script::Script;
use std::io;
use valleywarp::cluster::{Cluster, Link, Network, NodeId, Transport};
use valleywarp::{
    Context, Error, Init, LpId, Model, ModelError, Placement, SetupError, Simulation,
};
use valleywarp_tests::Watchdog;

/// Two LPs without events, with states of that size.
struct Idle<const STATE_BYTES: usize>;

const SMALL: Idle<1> = Idle;

impl<const STATE_BYTES: usize> Model for Idle<STATE_BYTES> {
    type Time = u64;
    type State = [u8; STATE_BYTES];
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, _: &mut Init<Self>) -> Result<Self::State, ModelError> {
        Ok([0; STATE_BYTES])
    }

    fn handle(&self, _: &mut Self::State, _: &(), _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }
}

#[test]
fn a_placement_that_names_no_worker_is_refused() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(4, |_, _| Ok(()));
    let by_id = |lp: LpId, _| lp.index();
    let simulation =
        on_threads(&model, 3).configure(|config| config.placement(Placement::Custom(&by_id)));
    let error = simulation.start().unwrap_err();
    assert!(
        matches!(
            error,
            Error::Setup(SetupError::Misplaced { lp: LpId(3), worker: 3, workers: 3, .. })
        ),
        "{error:?}"
    );
    assert_eq!(error.to_string(), "the placement puts LP 3 on worker 3, but there are only 3");
}

#[test]
fn an_arena_with_more_buffers_than_handles_is_refused() {
    let _watchdog = Watchdog::start();
    let start = |bytes| Simulation::new(&SMALL).threads(1).memory_bytes(bytes).start();
    let error = start(u64::MAX).unwrap_err();
    let Error::ArenaTooLarge { bytes: u64::MAX, largest_bytes, .. } = error else {
        panic!("{error:?}")
    };
    assert_eq!(
        error.to_string(),
        format!(
            "an arena of {} bytes has more buffers than handles can name: \
             lower the memory size to {largest_bytes}",
            u64::MAX
        )
    );
    assert!(matches!(start(largest_bytes + 1), Err(Error::ArenaTooLarge { .. })));
    assert!(!matches!(start(largest_bytes), Err(Error::ArenaTooLarge { .. })));
}

#[test]
fn a_run_that_was_never_advanced_has_no_outcome() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(4, |_, _| Ok(()));
    for executor in EXECUTORS {
        let error = executor.of(&model).start().unwrap().into_outcome().unwrap_err();
        assert!(matches!(error, Error::Setup(SetupError::NotPaused)), "{error:?}");
    }
}

#[test]
fn a_sequential_or_checking_run_cannot_use_nodes() {
    let _watchdog = Watchdog::start();
    for simulation in [Simulation::new(&SMALL).sequential(), Simulation::new(&SMALL).checking()] {
        let network = Network::new(1, 0..=0);
        let error = simulation.start_simulated_cluster(&Cluster::new(2), &network).unwrap_err();
        assert!(matches!(error, Error::SequentialCluster), "{error:?}");
        assert_eq!(
            error.to_string(),
            "a sequential or checking run has one worker: leave out either that or the nodes"
        );
    }
}

/// The link of a cluster's only node.
struct FailingLink {
    shares_before_failure: u32,
}

impl Transport for FailingLink {
    fn send(&mut self, to: NodeId, _: &[u8]) {
        panic!("there is no node {to}");
    }

    fn receive(&mut self) -> Option<(NodeId, &[u8])> {
        None
    }
}

impl Link for FailingLink {
    fn node(&self) -> NodeId {
        NodeId::new(0)
    }

    fn share(&mut self, bytes: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        if self.shares_before_failure == 0 {
            return Err(io::Error::new(io::ErrorKind::BrokenPipe, "the cable is cut"));
        }
        self.shares_before_failure -= 1;
        Ok(vec![bytes.to_vec()])
    }
}

#[test]
fn a_link_that_fails_before_or_after_the_run_gives_its_own_error() {
    let _watchdog = Watchdog::start();
    // Nodes share once at the start, once after the run and once after `Model::finish`.
    for shares_before_failure in 0..3 {
        let mut link = FailingLink { shares_before_failure };
        let simulation = on_threads(&SMALL, 1);
        let started = simulation.start_node(&Cluster::new(1), &mut link);
        assert_eq!(started.is_ok(), shares_before_failure > 0);
        let error = started.and_then(|mut run| run.complete()).unwrap_err();
        assert!(
            matches!(&error, Error::Link(cause) if cause.kind() == io::ErrorKind::BrokenPipe),
            "{error:?}"
        );
        assert_eq!(error.to_string(), "the other nodes could not be reached: the cable is cut");
    }
}

/// What the operating system refuses under `ulimit -v`, which only Linux enforces.
#[cfg(target_os = "linux")]
mod with_little_address_space {
    use super::{Idle, SMALL};
    use std::process::Command;
    use valleywarp::{Demand, Error, Pinning, Simulation};
    use valleywarp_tests::Watchdog;

    const LIMIT_BYTES: u64 = 640 << 20;

    /// Calls `check` in a process of its own, since the limit would hit the other tests too.
    fn under_the_limit(check: impl FnOnce()) {
        const IS_CHILD: &str = "VALLEYWARP_TEST_IS_LIMITED";
        let _watchdog = Watchdog::start();
        if std::env::var_os(IS_CHILD).is_some() {
            return check();
        }
        let output = Command::new("sh")
            .args(["-c", &format!("ulimit -v {} && exec \"$@\"", LIMIT_BYTES >> 10), "sh"])
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", std::thread::current().name().unwrap(), "--color=never"])
            .env(IS_CHILD, "1")
            // Otherwise glibc reserves 64 MiB for each thread's heap.
            .env("MALLOC_ARENA_MAX", "1")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && report.contains(" 1 passed"), "{report}{errors}");
    }

    #[test]
    fn an_arena_of_a_given_size_is_refused_and_the_default_one_shrinks() {
        under_the_limit(|| {
            let simulation = || Simulation::new(&SMALL).threads(1);
            let error = simulation().memory_bytes(LIMIT_BYTES).start().unwrap_err();
            assert!(matches!(error, Error::ArenaRefused { bytes: LIMIT_BYTES, .. }), "{error:?}");
            assert_eq!(
                error.to_string(),
                "the system refused 671088640 bytes for the arena: lower the memory size"
            );
            assert!(simulation().run().unwrap().summary.arena_bytes <= LIMIT_BYTES / 2);
        });
    }

    #[test]
    fn a_refused_thread_ends_those_that_have_started() {
        // A stack is 16 states and 8 MiB, so the limit leaves room for the arena and one of two.
        type Large = Idle<{ 16 << 20 }>;
        under_the_limit(|| {
            let bytes = Demand::new(2).workers(2).bytes::<Large>();
            let model: Large = Idle;
            let simulation = Simulation::new(&model).threads(2).pinning(Pinning::Off);
            let error = simulation.memory_bytes(bytes).start().unwrap().advance().unwrap_err();
            let Error::Spawn(cause) = &error else { panic!("{error:?}") };
            assert_eq!(
                error.to_string(),
                format!("a thread could not be started: {cause}; ask for fewer threads")
            );
        });
    }
}
