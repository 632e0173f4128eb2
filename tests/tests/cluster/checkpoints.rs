//! Checkpoints of nodes that are processes of their own, here threads.

use crate::hosts::{digest, on_threads, recording, sequential};
use std::io::{self, Read, Write};
use std::time::Duration;
use valleywarp::cluster::{Cluster, Network};
use valleywarp::{Digest, Error, RestoreMode, Simulation, StopHandle, StopReason};
use valleywarp_models::sxn::{Parameters, Sxn};
use valleywarp_tests::Watchdog;

fn switches(rows: u32, columns: u32) -> Sxn {
    let mut parameters = Parameters::default();
    parameters.rows = rows;
    parameters.columns = columns;
    Sxn::new(parameters).unwrap()
}

fn small(model: &Sxn) -> Simulation<'_, Sxn> {
    Simulation::new(model).threads(1).memory_bytes(256 << 20)
}

/// Runs from the checkpoint, if there is one, to `end`. It returns the next, the digest and the output.
fn stage_on_ranks(
    model: &Sxn,
    nodes: u32,
    from: Option<&[u8]>,
    end: f64,
) -> (Vec<u8>, Digest, Vec<Digest>) {
    let mut ranks = on_threads(nodes, |link| {
        let (mut output, mut saved, is_first) = (Vec::new(), Vec::new(), link.node().get() == 0);
        let simulation = recording(model, end, &mut output).threads(1).memory_bytes(256 << 20);
        let mut run = simulation.start_node(&Cluster::new(nodes), link).unwrap();
        if let Some(bytes) = from {
            run.restore(if is_first { bytes } else { &[] }, RestoreMode::Continue).unwrap();
        }
        let save = |run: &mut valleywarp::cluster::ClusterRun<Sxn>| {
            saved.clear();
            run.save(&mut saved)
        };
        run.advance_with_checkpoints(
            Duration::from_millis(if nodes == 2 { 5 } else { 5000 }),
            save,
        )
        .unwrap();
        assert_eq!(saved.is_empty(), !is_first);
        run.finish().unwrap();
        let digest = digest(&run);
        drop(run);
        (saved, digest, output)
    });
    ranks[0].1 = ranks.iter().map(|rank| rank.1).fold(Digest::default(), Digest::merged);
    ranks.swap_remove(0)
}

#[test]
fn a_run_goes_from_ranks_to_others_to_simulated_nodes_and_to_one_thread() {
    let _watchdog = Watchdog::start();
    let model = switches(8, 6);
    let (first, _, mut output) = stage_on_ranks(&model, 2, None, 300.0);
    let (second, digest_at_400, more) = stage_on_ranks(&model, 3, Some(&first), 400.0);
    output.extend(more);
    assert_eq!((digest_at_400, output.clone()), sequential(&model, 400.0));

    let (simulation, mut third) = (recording(&model, 500.0, &mut output).threads(2), Vec::new());
    let mut run =
        simulation.start_simulated_cluster(&Cluster::new(5), &Network::new(1, 0..=9)).unwrap();
    run.restore(&second[..], RestoreMode::Continue).unwrap();
    run.advance_to(450).unwrap();
    run.advance().unwrap();
    run.save(&mut third).unwrap();
    drop(run);

    let mut run = recording(&model, 600.0, &mut output).sequential().restore(&third[..]).unwrap();
    run.advance().unwrap();
    let digest = Digest::of(run.into_outcome().unwrap().states).unwrap();
    assert_eq!((digest, output), sequential(&model, 600.0));
}

#[test]
fn parts_of_several_pieces_arrive_whole() {
    let _watchdog = Watchdog::start();
    let model = switches(1024, 240);
    let (saved, ..) = stage_on_ranks(&model, 3, None, 1.0);
    assert!(saved.len() > 3 * (2 << 20), "{}", saved.len());
    assert_eq!(stage_on_ranks(&model, 3, Some(&saved), 2.0).1, sequential(&model, 2.0).0);
}

#[test]
fn a_stop_on_one_rank_ends_the_run_on_all() {
    let _watchdog = Watchdog::start();
    let model = switches(8, 6);
    let pauses = on_threads(2, |link| {
        let (stop, is_last, mut pauses) = (StopHandle::new(), link.node().get() == 1, 0);
        let mut run = small(&model).stop_handle(&stop).start_node(&Cluster::new(2), link).unwrap();
        let summary = run.advance_with_checkpoints(Duration::from_millis(1), |_| {
            pauses += 1;
            if is_last && pauses == 3 {
                stop.stop();
            }
            Ok::<(), Error>(())
        });
        assert_eq!(summary.unwrap().stop_reason, StopReason::Interrupted);
        pauses
    });
    assert_eq!(pauses, [4, 4]);
}

/// It fails once that many bytes have passed.
struct Failing<T>(T, usize);

impl<T> Failing<T> {
    fn pass(&mut self, len: usize) -> io::Result<usize> {
        let len = len.min(self.1);
        self.1 -= len;
        if len == 0 { Err(io::Error::other("the disk is gone")) } else { Ok(len) }
    }
}

impl Write for Failing<()> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pass(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Failing<&[u8]> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.pass(buffer.len().min(100))?;
        self.0.read(&mut buffer[..len])
    }
}

#[test]
fn a_writer_that_fails_in_any_ranks_part_fails_all_and_the_run_goes_on() {
    let _watchdog = Watchdog::start();
    let model = switches(8, 6);
    let len = stage_on_ranks(&model, 3, None, 50.0).0.len();
    let digests = on_threads(3, |link| {
        let mut run = small(&model).start_node(&Cluster::new(3), link).unwrap();
        run.advance_to(50).unwrap();
        for room in [0, len / 2, len - 40] {
            let error = run.save(Failing((), room)).unwrap_err().to_string();
            assert!(error.contains("could not be written: the disk is gone"), "{error}");
        }
        run.advance_to(80).and_then(|_| run.finish()).unwrap();
        digest(&run)
    });
    let digest = digests.into_iter().fold(Digest::default(), Digest::merged);
    assert_eq!(digest, sequential(&model, 80.0).0);
}

#[test]
fn what_one_rank_refuses_all_refuse() {
    let _watchdog = Watchdog::start();
    let model = switches(8, 6);
    let saved = stage_on_ranks(&model, 3, None, 50.0).0;
    let refusals = |bytes: &[u8], room: usize, last_seed: u64| {
        on_threads(3, |link| {
            let seed = if link.node().get() == 2 { last_seed } else { 1 };
            let mut run = small(&model).seed(seed).start_node(&Cluster::new(3), link).unwrap();
            let error = run.restore(Failing(bytes, room), RestoreMode::Continue).unwrap_err();
            assert!(run.advance().is_err());
            error.to_string()
        })
    };
    for (refusals, phrase) in [
        (refusals(&saved[..saved.len() / 2], usize::MAX, 1), "truncated"),
        (refusals(&saved, 1000, 1), "could not be read: the disk is gone"),
        (refusals(&saved, usize::MAX, 2), "it has seed 1, and this run 2"),
    ] {
        assert!(refusals.iter().all(|refusal| refusal.contains(phrase)), "{refusals:?}");
    }
}
