//! What only a process of its own can show: aborts, the panic hook, and limits on memory.

use crate::compare::on_threads;
use crate::script::{Cx, Script};
use std::os::unix::process::CommandExt;
use std::process::{Command, Output};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use valleywarp::{Error, Simulation};
use valleywarp_tests::Watchdog;

/// Runs the calling test again, alone in a process, after a shell command. There it calls `body`, and
/// gives `None`.
fn in_child(set_up: &str, body: impl FnOnce()) -> Option<Output> {
    let _watchdog = Watchdog::start();
    if std::env::var_os("IS_CHILD").is_some() {
        body();
        return None;
    }
    let mut command = Command::new("sh");
    command.arg("-c").arg(format!("ulimit -c 0; {set_up}; exec \"$0\" --exact \"$1\" --nocapture"));
    command.arg(std::env::current_exe().unwrap()).arg(std::thread::current().name().unwrap());
    Some(command.env("IS_CHILD", "1").output().unwrap())
}

#[track_caller]
fn passes_in_child(set_up: &str, body: impl FnOnce()) {
    if let Some(output) = in_child(set_up, body) {
        assert!(String::from_utf8_lossy(&output.stdout).contains(" 1 passed"), "{output:?}");
    }
}

#[track_caller]
fn aborts_in_child(handle: fn(), phrases: &[&str]) {
    let model = Script::wandering(2, move |_, _| {
        handle();
        Ok(())
    });
    let Some(output) = in_child("true", || drop(on_threads(&model, 1).run())) else { return };
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code().is_none() && phrases.iter().all(|it| stderr.contains(it)),
        "{output:?}"
    );
}

#[test]
fn a_panic_that_cannot_leave_a_c_function_is_shown() {
    extern "C" fn callback() {
        panic!("the solver diverged");
    }
    aborts_in_child(|| callback(), &["the solver diverged", "child_processes.rs"]);
}

#[test]
fn both_panics_are_shown_if_a_drop_panics_while_unwinding() {
    struct Guard;
    impl Drop for Guard {
        fn drop(&mut self) {
            panic!("the second cause");
        }
    }
    let handle = || {
        let _guard = Guard;
        panic!("the first cause");
    };
    aborts_in_child(handle, &["the first cause", "the second cause"]);
}

#[test]
fn a_hook_that_is_set_between_runs_sees_only_other_panics() {
    static SEEN: AtomicU32 = AtomicU32::new(0);
    passes_in_child("true", || {
        let model = Script::wandering(2, |_, _| panic!("in the model"));
        let error = || on_threads(&model, 2).run().unwrap_err().to_string();
        let first = error();
        for keeps_the_old in [false, true] {
            let old = keeps_the_old.then(std::panic::take_hook);
            std::panic::set_hook(Box::new(move |_| {
                let _ = &old;
                // Relaxed: joining the threads orders it.
                SEEN.fetch_add(1, Relaxed);
            }));
            let again = error();
            let _ = std::panic::catch_unwind(|| panic!("elsewhere"));
            assert_eq!((SEEN.swap(0, Relaxed), &again), (1, &first));
        }
    });
}

fn status_kibibytes(field: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.split(field).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn live_arenas_are_neither_touched_nor_charged_and_do_not_hinder_a_fork() {
    passes_in_child("export MALLOC_PERTURB_=165", || {
        let model = Script::wandering(100, |_, _| Ok(()));
        let before = ["VmRSS:", "VmData:"].map(status_kibibytes);
        let mut runs = [(); 2].map(|()| Simulation::new(&model).threads(2).start().unwrap());
        runs.iter_mut()
            .for_each(|run| assert!(run.advance_to(10.0).unwrap().arena_bytes > 1 << 29));
        let after = ["VmRSS:", "VmData:"].map(status_kibibytes);
        assert!(
            after[0] < before[0] + (100 << 10) && after[1] < before[1] + (400 << 10),
            "{after:?}"
        );
        // A group has to be set between a fork and an exec.
        let group = std::os::unix::fs::MetadataExt::gid(&std::fs::metadata("/proc/self").unwrap());
        assert!(Command::new("true").gid(group).status().unwrap().success());
    });
}

#[test]
fn under_a_limit_on_addresses_the_heap_has_room() {
    passes_in_child("ulimit -v 2000000", || {
        let model = Script::wandering(4, |_, _| {
            std::hint::black_box(Vec::<u8>::new()).try_reserve(500 << 20)?;
            Ok(())
        });
        let summary = Simulation::new(&model).sequential().end(5.0).run().unwrap().summary;
        assert!(summary.arena_bytes > 700 << 20 && summary.counters.committed_events() > 0);
    });
}

#[test]
fn a_run_whose_pages_the_system_refuses_says_so() {
    passes_in_child("ulimit -d 600000", || {
        let start = |context: &mut Cx| {
            // These take nothing from the heap.
            (0..3_000_000).for_each(|_| context.emit_after(1.0, 0));
            Ok(())
        };
        let model = Script::new(1, start, |_, _, _| Ok(()));
        let _taken = std::hint::black_box(Vec::<u8>::with_capacity(400 << 20));
        let error = Simulation::new(&model).sequential().run().unwrap_err();
        assert!(matches!(error, Error::ArenaRefused { .. }), "{error}");
    });
}
