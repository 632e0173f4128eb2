//! Saving a run and going on from it, through `Simulation` and in files.

use crate::compare::{EXECUTORS, assert_same_states, naive, on_threads, placed_automatically};
use crate::script::{Cx, Script, note, wander};
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;
use valleywarp::{CheckpointFile, Digest, Error, LpId, Run, Simulation, StopReason};
use valleywarp_tests::{Stop, Watchdog, fingerprint};

/// Its LPs output at once and later, do blocking I/O, and count how often they are finished. LP 0 asks
/// to stop at time 60.
pub fn varied(lps: u32) -> Script {
    const STOP: u64 = 7;
    let start = move |context: &mut Cx| {
        wander(lps, note(0), context);
        if context.lp() == LpId(0) {
            context.schedule(60.0, note(STOP));
        }
        Ok(())
    };
    let mut model = Script::new(lps, start, move |state, word, context| {
        context.emit(state.hash);
        match (word, state.hash >> 60) {
            (STOP, _) => context.request_stop(),
            (0, 0) => context.send_blocking(context.lp(), 4.0, note(0)),
            (_, 1) => context.emit_after(5.0, word),
            _ => {}
        }
        if word == 0 {
            wander(lps, note(0), context);
        }
        Ok(())
    });
    model.read = Box::new(|state, word, _| {
        *word = state.handled + 100;
        Ok(())
    });
    model.finish = Box::new(|state, _| {
        state.notes.push(1);
        Ok(())
    });
    model
}

pub fn saved(run: &mut Run<Script>) -> Vec<u8> {
    let mut bytes = Vec::new();
    run.save(&mut bytes).unwrap();
    bytes
}

pub fn saved_at(simulation: Simulation<Script>, time: f64) -> Vec<u8> {
    let mut run = simulation.start().unwrap();
    run.advance_to(time).unwrap();
    saved(&mut run)
}

#[track_caller]
pub fn refusal(restored: Result<Run<Script>, Error>) -> String {
    restored.expect_err("it was restored").to_string()
}

fn digest_at_55(restored: Result<Run<Script>, Error>) -> Digest {
    let mut run = restored.unwrap();
    run.advance_to(55.0).unwrap();
    Digest::of(run.states()).unwrap()
}

#[test]
fn a_run_that_goes_through_every_executor_is_the_unbroken_one() {
    let _watchdog = Watchdog::start();
    for lps in [2, 40] {
        let (model, (sender, records)) = (varied(lps), mpsc::channel());
        let (mut expected, mut checkpoint) = (naive(&model), None::<Vec<u8>>);
        let others = [placed_automatically(&model, 3), on_threads(&model, 1).checking()];
        let simulations = EXECUTORS.map(|executor| executor.of(&model)).into_iter().chain(others);
        for (turn, simulation) in (1..).zip(simulations) {
            let simulation = simulation.output(|moment, record| {
                sender.send((moment, fingerprint(&record))).map_err(io::Error::other)
            });
            let mut run = match &checkpoint {
                Some(bytes) => simulation.restore(&bytes[..]).unwrap(),
                None => simulation.start().unwrap(),
            };
            let end = 11.0 * f64::from(turn);
            run.inject(LpId(1), end + 1.0, note(9)).unwrap();
            expected.inject(LpId(1), end + 1.0, note(9));
            let stop = Stop::from(&run.advance_to(end).unwrap());
            assert_eq!(Ok(stop), expected.advance_to(end));
            assert_eq!(stop.reason == StopReason::Requested, turn == 6);
            assert_same_states(run.states(), &expected);
            checkpoint = Some(saved(&mut run));
            assert!(run.into_outcome().unwrap().states.iter().all(|state| state.notes == [1]));
        }
        assert!(records.try_iter().eq(expected.output().iter().copied()));
    }
}

#[test]
fn pauses_come_at_each_interval_and_the_time_limit_is_for_all_together() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(50, |_, _| Ok(()));
    let mut run = on_threads(&model, 2).time_limit(Duration::from_secs(1)).start().unwrap();
    let mut checkpoints = Vec::new();
    let summary = run.advance_with_checkpoints(Duration::from_micros(1), |run| {
        checkpoints.push(saved(run));
        Ok::<(), Error>(())
    });
    let end = summary.unwrap().committed_time;
    assert!(checkpoints.len() > 1);
    let unbroken = on_threads(&model, 1).sequential().end(end).run().unwrap().states;
    for checkpoint in [checkpoints.first(), checkpoints.last()].into_iter().flatten() {
        let mut run = on_threads(&model, 1).sequential().end(end).restore(&checkpoint[..]).unwrap();
        run.advance().unwrap();
        assert_eq!(Digest::of(run.states()), Digest::of(&unbroken));
    }
}

#[test]
fn a_run_that_the_model_has_stopped_stays_stopped_unless_it_is_a_branch() {
    let _watchdog = Watchdog::start();
    let model = varied(4);
    let checkpoint = saved_at(on_threads(&model, 2), 100.0);
    let to_end = |restored: Result<Run<Script>, Error>| {
        let summary =
            restored.unwrap().advance_with_checkpoints(Duration::MAX, |run| run.save(io::sink()));
        summary.map(|summary| (summary.stop_reason, summary.committed_time)).unwrap()
    };
    let simulation = || on_threads(&model, 2).end(100.0);
    assert_eq!(to_end(simulation().restore(&checkpoint[..])), (StopReason::Requested, 60.0));
    assert_eq!(to_end(simulation().branch(&checkpoint[..])), (StopReason::EndTime, 100.0));
    let error = refusal(simulation().end(60.0).restore(&checkpoint[..]));
    assert!(error.contains("has come to time 60, which an end time of 60"), "{error}");
}

#[test]
fn another_run_is_refused_by_its_difference_and_a_branch_may_differ() {
    let _watchdog = Watchdog::start();
    let (model, larger) = (varied(8), varied(9));
    let plain = || on_threads(&model, 2);
    let same = || plain().checkpoint_parameter("rate", 0.5);
    let checkpoint = &saved_at(same(), 20.0)[..];
    for (simulation, phrase) in [
        (same().model_name("Other"), r#"the model "Script", and this is "Other""#),
        (same().checkpoint_parameter("rate", 0.6), "it has rate 0.5, and this run rate 0.6"),
        (plain(), "it has rate 0.5, and this run no rate"),
        (same().checkpoint_parameter("size", 1), "it has no size, and this run size 1"),
        (same().checkpoint_parameter_or("size", 2, 1), "it has no size, and this run size 2"),
        (same().seed(2), "it has seed 1, and this run 2"),
        (same().end(19.0), "it has come to time 20"),
        (
            on_threads(&larger, 2).checkpoint_parameter("rate", 0.5),
            "it has 8 LPs, and this model 9",
        ),
    ] {
        let error = refusal(simulation.restore(checkpoint));
        assert!(error.contains(phrase), "no '{phrase}' in: {error}");
    }
    assert!(refusal(plain().model_name("Other").branch(checkpoint)).contains("Other"));
    assert!(refusal(on_threads(&larger, 2).branch(checkpoint)).contains("8 LPs"));

    let unbroken = digest_at_55(same().start());
    assert_eq!(
        digest_at_55(same().checkpoint_parameter_or("size", 1, 1).restore(checkpoint)),
        unbroken
    );
    assert_eq!(digest_at_55(plain().branch(checkpoint)), unbroken);
    let reseeded = digest_at_55(plain().seed(2).branch(checkpoint));
    assert_eq!(digest_at_55(plain().seed(2).sequential().branch(checkpoint)), reseeded);
    for other in [unbroken, digest_at_55(plain().seed(3).branch(checkpoint))] {
        assert_ne!(reseeded, other);
    }
}

#[test]
fn only_a_paused_run_is_saved_and_only_a_fresh_one_restored() {
    let _watchdog = Watchdog::start();
    let model = varied(4);
    let mut run = on_threads(&model, 2).start().unwrap();
    let is_not_paused = |run: &mut Run<Script>| {
        run.save(io::sink()).is_err_and(|error| error.to_string().contains("not paused"))
    };
    assert!(is_not_paused(&mut run));
    run.advance_to(5.0).unwrap();
    run.notes_mut().insert("rows".into(), "17".into());
    let checkpoint = saved(&mut run);
    let error = run.restore(&checkpoint[..], Default::default()).unwrap_err();
    assert!(error.to_string().contains("has not started"), "{error}");
    run.finish().unwrap();
    assert!(is_not_paused(&mut run));
    assert_eq!(on_threads(&model, 2).restore(&checkpoint[..]).unwrap().notes()["rows"], "17");

    let mut half = on_threads(&model, 2).start().unwrap();
    half.restore(&checkpoint[..checkpoint.len() - 1], Default::default()).unwrap_err();
    assert!(half.advance().is_err() && is_not_paused(&mut half));
}

#[test]
fn events_that_do_not_fit_the_arena_are_refused() {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        (0..5000).for_each(|_| context.schedule(9.0, note(0)));
        Ok(())
    };
    let model = Script::new(2, start, |_, _, _| Ok(()));
    let checkpoint = saved_at(on_threads(&model, 2), 1.0);
    let error = refusal(on_threads(&model, 2).memory_bytes(1 << 18).restore(&checkpoint[..]));
    assert!(error.contains("do not fit in the arena"), "{error}");
}

#[test]
fn a_state_larger_than_a_frame_survives() {
    let _watchdog = Watchdog::start();
    let model = Script::wandering(3, |state, _| {
        state.notes.resize(100_000, state.hash);
        Ok(())
    });
    let simulation = || on_threads(&model, 1).sequential();
    let checkpoint = saved_at(simulation(), 20.0);
    assert!(checkpoint.len() > 2 << 20);
    assert_eq!(
        digest_at_55(simulation().restore(&checkpoint[..])),
        digest_at_55(simulation().start())
    );
}

/// A folder that is removed when it is dropped.
struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Self {
        let name = format!("{name}-{}", std::process::id());
        let folder = Self(PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name));
        fs::create_dir_all(&folder.0).unwrap();
        folder
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// Passes on that many bytes, and then finds the disk full.
struct FullAfter<'w>(&'w mut dyn Write, usize);

impl Write for FullAfter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len().min(self.1);
        self.1 -= len;
        if len == 0 { Err(io::ErrorKind::StorageFull.into()) } else { self.0.write(&bytes[..len]) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[test]
fn a_disk_that_fills_at_any_byte_leaves_the_last_checkpoint_and_the_run() {
    let _watchdog = Watchdog::start();
    let (model, folder) = (varied(4), Folder::new("full-disk"));
    for name in ["run.vw.123.partial", "run.vw.notes.partial", "other.123.partial"] {
        fs::write(folder.0.join(name), "left over").unwrap();
    }
    let file = CheckpointFile::new(folder.0.join("run.vw")).unwrap();
    assert!(file.open().unwrap().is_none());
    let mut run = on_threads(&model, 2).start().unwrap();
    run.advance_to(10.0).unwrap();
    file.replace(|writer| run.save(writer)).unwrap();
    let good = fs::read(file.path()).unwrap();

    run.advance_to(20.0).unwrap();
    for room in 0..saved(&mut run).len() {
        let error = file.replace(|writer| run.save(FullAfter(writer, room))).unwrap_err();
        assert!(error.to_string().contains("could not be written: no storage space"), "{error}");
        assert_eq!(fs::read(file.path()).unwrap(), good);
    }
    assert_eq!(folder.names(), ["other.123.partial", "run.vw", "run.vw.notes.partial"]);
    let restored = on_threads(&model, 3).restore(file.open().unwrap().unwrap());
    assert_eq!(digest_at_55(restored), digest_at_55(Ok(run)));
}

#[test]
fn a_path_that_cannot_work_is_refused() {
    let folder = Folder::new("paths");
    for path in
        [folder.0.clone(), folder.0.join("missing/run.vw"), folder.0.join("new/"), "".into()]
    {
        let error = CheckpointFile::new(&path).unwrap_err().to_string();
        assert!(error.starts_with("no checkpoint can be written to"), "{error}");
    }
    assert!(folder.names().is_empty());
}

#[test]
#[cfg(unix)]
fn a_link_to_a_file_that_is_not_there_yet_stays_a_link() {
    let folder = Folder::new("links");
    let link = folder.0.join("link.vw");
    std::os::unix::fs::symlink("elsewhere.vw", &link).unwrap();
    let write = |writer: &mut dyn Write| writer.write_all(b"bytes").map_err(Error::Output);
    CheckpointFile::new(&link).unwrap().replace(write).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(folder.0.join("elsewhere.vw")).unwrap(), b"bytes");
}
