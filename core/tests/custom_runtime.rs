//! What a runtime gets for a block that is too small or in the wrong place, and from a depot.
#![cfg(not(loom))]

use valleywarp_core::{
    Block, Cause, Config, Context, Depot, Engine, Init, LpId, Model, ModelError, SetupError, Step,
};

const LPS: u32 = 300;
const END: u64 = 4;
const CONFIG: Config<u64> = Config::new().workers(3).end(END);
const BYTES: usize = CONFIG.demand(LPS).peak_buffers(LPS as u64 + 1).bytes::<Ring>() as usize;

/// Each LP passes a token far round the ring in every tick.
struct Ring;

impl Model for Ring {
    type Time = u64;
    type State = u64;
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
        context.schedule(0, ());
        Ok(0)
    }

    fn handle(
        &self,
        visits: &mut u64,
        _: &(),
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *visits += 1;
        context.send(LpId((context.lp().0 + 101) % LPS), 1, ());
        Ok(())
    }
}

#[test]
fn too_little_memory_names_a_size_that_is_accepted() {
    let mut block = Block::<BYTES>::new();
    for len in [0, 1, 4096] {
        let error = Engine::new(&Ring, &CONFIG, &mut block.bytes()[..len]).unwrap_err();
        let SetupError::TooLittleMemory { given_bytes, needed_bytes, .. } = error else {
            panic!("{error}");
        };
        assert_eq!(given_bytes, len as u64);
        let text = error.to_string();
        assert!(text.contains(&needed_bytes.to_string()) && text.contains("raise the memory"));
        assert!(Engine::new(&Ring, &CONFIG, &mut block.bytes()[..needed_bytes as usize]).is_ok());
    }
}

#[test]
fn misaligned_memory_names_the_alignment_and_the_cure() {
    let mut block = Block::<{ BYTES + 128 }>::new();
    for offset in 1..128 {
        let error = Engine::new(&Ring, &CONFIG, &mut block.bytes()[offset..]).unwrap_err();
        assert_eq!(error, SetupError::Misaligned);
        assert!(error.to_string().contains("128 bytes: use `Block`"));
    }
    assert!(Engine::new(&Ring, &CONFIG, &mut block.bytes()[128..]).is_ok());
}

#[test]
fn every_size_is_refused_runs_out_or_gives_the_right_result() {
    let mut block = Block::<BYTES>::new();
    let (mut refused, mut ran_out) = (0, 0);
    for len in (0..=BYTES).rev().step_by(211) {
        let mut engine = match Engine::new(&Ring, &CONFIG, &mut block.bytes()[..len]) {
            Ok(engine) => engine,
            Err(error) => {
                assert!(matches!(error, SetupError::TooLittleMemory { .. }), "{len}: {error}");
                refused += 1;
                continue;
            }
        };
        let turn = |_| {
            engine.workers().iter_mut().for_each(|worker| _ = worker.step(&mut ()));
            engine.result()
        };
        match (0..1_000_000).find_map(turn).expect("the run ends") {
            Ok(_) => assert!(engine.states().eq(&[END; LPS as usize])),
            Err(error) => {
                let Cause::OutOfMemory { arena_bytes, .. } = error.cause else { panic!("{error}") };
                assert!(arena_bytes == len as u64 && len < BYTES);
                ran_out += 1;
            }
        }
    }
    assert!(refused > 0 && ran_out > 0);
}

#[test]
fn workers_leave_a_depot_and_come_back_in_any_order() {
    let (mut block, mut other_block) = (Block::<BYTES>::new(), Block::<BYTES>::new());
    let mut depot = Depot::new(Engine::new(&Ring, &CONFIG, block.bytes()).unwrap());
    let mut other = Depot::new(Engine::new(&Ring, &CONFIG, other_block.bytes()).unwrap());
    let mut workers = vec![depot.take(1).unwrap()];
    assert!(depot.take(1).is_none() && depot.take(3).is_none());
    for index in [0, 1] {
        let foreign = depot.put_back(other.take(index).unwrap()).unwrap_err();
        assert!(other.put_back(foreign).is_ok());
    }
    workers.extend([2, 0].map(|index| depot.take(index).unwrap()));

    let mut turn = || workers.iter_mut().map(|worker| worker.step(&mut ())).collect::<Vec<_>>();
    assert!((0..1_000_000).any(|_| turn() == [Step::Done; 3]));
    for worker in workers {
        assert!(depot.engine().is_none());
        assert!(depot.put_back(worker).is_ok());
    }
    let engine = depot.engine().unwrap();
    assert!(engine.workers().iter().map(|worker| worker.index()).eq(0..3));
    assert!(engine.states().eq(&[END; LPS as usize]));
}

/// Each LP's state is its id.
struct Named;

impl Model for Named {
    type Time = u64;
    type State = u32;
    type Message = u32;
    type Output = ();

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
        Ok(context.lp().0)
    }

    fn handle(&self, state: &mut u32, add: &u32, _: &mut Context<Self>) -> Result<(), ModelError> {
        *state += add;
        Ok(())
    }
}

#[test]
fn the_order_of_the_workers_does_not_matter() {
    let mut block = Block::<BYTES>::new();
    let mut engine = Engine::new(&Named, &CONFIG, block.bytes()).unwrap();
    engine.run(&mut ()).unwrap();
    engine.workers().rotate_left(1);
    assert!(engine.states().copied().eq(0..LPS));
    engine.inject(LpId(0), 2, 1000).unwrap();
    engine.resume(END).unwrap();
    engine.run(&mut ()).unwrap();
    engine.finish(&mut ()).unwrap();
    assert!(engine.into_states().eq([1000].into_iter().chain(1..LPS)));
}

#[test]
fn another_engines_worker_gives_no_state_and_no_result() {
    let (mut block, mut other_block) = (Block::<BYTES>::new(), Block::<BYTES>::new());
    let mut engine = Engine::new(&Named, &CONFIG, block.bytes()).unwrap();
    let mut other = Engine::new(&Named, &CONFIG, other_block.bytes()).unwrap();
    engine.run(&mut ()).and(other.run(&mut ())).unwrap();
    std::mem::swap(&mut engine.workers()[0], &mut other.workers()[0]);
    assert_eq!((engine.state(LpId(0)), engine.state(LpId(LPS - 1))), (None, Some(&(LPS - 1))));
    assert_eq!(engine.run(&mut ()).unwrap_err().cause, Cause::Abandoned);
    assert_eq!(engine.inject(LpId(0), 2, 1), Err(SetupError::NotPaused));
    std::mem::swap(&mut engine.workers()[0], &mut other.workers()[0]);
    assert!(engine.run(&mut ()).is_ok());
}
