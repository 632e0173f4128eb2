//! The bytes of a checkpoint: stored ones, damaged ones, and those of types that have changed.

use crate::checkpoints::{refusal, saved, saved_at, varied};
use crate::compare::{assert_same_states, naive, on_threads};
use crate::script::{Script, note};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::marker::PhantomData;
use valleywarp::{Context, Init, LpId, Model, ModelError, RestoreMode, Simulation};
use valleywarp_core::checkpoint::FORMAT_VERSION;
use valleywarp_core::{Block, Config, Engine};
use valleywarp_tests::{Dice, Stop, Watchdog};

const SIGNATURE_BYTES: usize = 12;
const HEAD_BYTES: usize = 13;

fn small(model: &Script) -> Simulation<'_, Script> {
    on_threads(model, 2).memory_bytes(1 << 18)
}

/// `UPDATE_STORED=1` writes the file of a new format. No other is ever written again.
#[test]
fn the_stored_checkpoint_of_every_format_goes_on_as_the_unbroken_run() {
    let _watchdog = Watchdog::start();
    let model = varied(12);
    let path = |version| format!("tests/threaded/stored/format-{version}.vw");
    if std::env::var_os("UPDATE_STORED").is_some()
        && !std::fs::exists(path(FORMAT_VERSION)).unwrap()
    {
        let mut run = small(&model).checkpoint_parameter("LPs", 12).start().unwrap();
        run.inject(LpId(3), 70.0, note(9)).unwrap();
        run.advance().unwrap();
        std::fs::write(path(FORMAT_VERSION), saved(&mut run)).unwrap();
    }
    for version in 1..=FORMAT_VERSION {
        let mut expected = naive(&model);
        expected.inject(LpId(3), 70.0, note(9));
        expected.advance_to(90.0).unwrap();
        let file = std::fs::File::open(path(version)).unwrap();
        let simulation = small(&model).checkpoint_parameter("LPs", 12).output(|_, _| Ok(()));
        let mut run = simulation.restore(file).unwrap();
        run.inject(LpId(3), 70.0, note(10)).unwrap();
        expected.inject(LpId(3), 70.0, note(10));
        assert_eq!(Ok(Stop::from(&run.advance_to(90.0).unwrap())), expected.advance_to(90.0));
        assert_same_states(run.states(), &expected);
    }
}

#[test]
fn every_cut_is_found_truncated_and_every_flipped_byte_damaged() {
    let _watchdog = Watchdog::start();
    let model = varied(4);
    let whole = saved_at(small(&model), 20.0);
    for at in 0..whole.len() {
        let error = refusal(small(&model).restore(&whole[..at]));
        assert!(error.ends_with(&format!("truncated: it ends after {at} bytes")), "{error}");
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        let error = refusal(small(&model).restore(&flipped[..]));
        assert!(error.contains(if at < 8 { "no checkpoint" } else { "damaged" }), "{at}: {error}");
    }
    let newer = [&whole[..8], &[2, 1, !2, !1], &whole[SIGNATURE_BYTES..]].concat();
    assert!(refusal(small(&model).restore(&newer[..])).contains("has format 258"));
}

/// A kind and a payload.
type Frame = (u8, Vec<u8>);

/// All but the seal.
fn frames(checkpoint: &[u8]) -> Vec<Frame> {
    let (mut rest, mut frames) = (&checkpoint[SIGNATURE_BYTES..], Vec::new());
    while !rest.is_empty() {
        let len = u64::from_le_bytes(rest[1..9].try_into().unwrap()) as usize;
        frames.push((rest[0], rest[HEAD_BYTES..][..len].to_vec()));
        rest = &rest[HEAD_BYTES + len + 4..];
    }
    frames.pop();
    frames
}

/// Appends the head of a frame, as the manual describes it.
fn push_head(bytes: &mut Vec<u8>, kind: u8, len: u64) -> Vec<u8> {
    let head = [&[kind], &len.to_le_bytes()[..]].concat();
    bytes.extend([&head[..], &crc32fast::hash(&head).to_le_bytes()].concat());
    head
}

/// A checkpoint of these frames, with all checksums right.
fn sealed(signature: &[u8], frames: &[Frame]) -> Vec<u8> {
    let mut bytes = signature[..SIGNATURE_BYTES].to_vec();
    let mut push = |(kind, payload): &Frame| {
        let head = push_head(&mut bytes, *kind, payload.len() as u64);
        let checksum = crc32fast::hash(&[&head[..], payload].concat());
        bytes.extend([&payload[..], &checksum.to_le_bytes()].concat());
        u64::from(checksum)
    };
    let seal = (frames.len(), frames.iter().map(&mut push).sum::<u64>());
    push(&(5, postcard::to_extend(&seal, Vec::new()).unwrap()));
    bytes
}

#[test]
fn frames_that_are_missing_or_repeated_and_lengths_beyond_the_file_are_refused() {
    let _watchdog = Watchdog::start();
    let model = varied(8);
    let whole = saved_at(small(&model), 20.0);
    let all = frames(&whole);
    assert_eq!(sealed(&whole, &all), whole);
    let mut start = SIGNATURE_BYTES;
    for (_, payload) in &all {
        let end = start + HEAD_BYTES + payload.len() + 4;
        for changed in [[&whole[..start], &whole[end..]], [&whole[..end], &whole[start..]]] {
            assert!(refusal(small(&model).restore(&changed.concat()[..])).contains("damaged"));
        }
        start = end;
    }
    for lps in [vec![], vec![all[1].clone(); 2]] {
        let changed = sealed(&whole, &[&all[..1], &lps, &all[2..]].concat());
        assert!(refusal(small(&model).restore(&changed[..])).contains("damaged"));
    }
    for len in [1 << 40, u64::MAX] {
        let mut bytes = whole[..SIGNATURE_BYTES].to_vec();
        push_head(&mut bytes, 1, len);
        assert!(refusal(small(&model).restore(&bytes[..])).contains("truncated"));
    }
}

/// `FUZZ_SEEDS=N` tries more.
#[test]
fn no_contents_with_right_checksums_make_the_reader_panic() {
    let _watchdog = Watchdog::start();
    let model = varied(6);
    let whole = saved_at(small(&model), 20.0);
    let seeds = std::env::var("FUZZ_SEEDS").map_or(10_000, |seeds| seeds.parse().unwrap());
    let mut outcomes = std::collections::BTreeMap::<_, u32>::new();
    for seed in 0..seeds {
        let (dice, mut frames) = (&mut Dice::new(seed), frames(&whole));
        for _ in 0..dice.within(1..=3) {
            let frame = dice.bits() as usize % frames.len();
            let (kind, payload) = &mut frames[frame];
            let reach = dice.pick(&[24, usize::MAX]).min(payload.len() + 1);
            let at = dice.bits() as usize % reach;
            let end = payload.len().min(at + dice.pick(&[0, 1, 1, 1, 9]));
            let byte = [dice.bits() as u8];
            let huge = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1];
            payload.splice(at..end, dice.pick(&[&byte[..], &byte, &[], &[0], &huge]).to_vec());
            *kind = if dice.chance(0.02) { dice.within(0..=6) as u8 } else { *kind };
        }
        let restored = small(&model).branch(&sealed(&whole, &frames)[..]);
        let text = restored.map_or_else(|error| error.to_string(), |_| "restored".into());
        assert!(!text.contains("panicked"), "seed {seed}: {text}");
        let kinds = ["restored", "damaged", "cannot be deserialised", "has changed", "LPs"];
        *outcomes.entry(kinds.into_iter().find(|kind| text.contains(kind))).or_default() += 1;
    }
    assert!(outcomes.len() >= 5 && outcomes.values().all(|&seeds| seeds >= 10), "{outcomes:?}");
}

/// It has one LP, whose state is the default. It never runs an event.
struct Still<S, E = ()>(PhantomData<fn() -> (S, E)>);

impl<S: Clone + Default + Send, E: Send> Model for Still<S, E> {
    type Time = f64;
    type State = S;
    type Message = E;
    type Output = ();

    fn lp_count(&self) -> u32 {
        1
    }

    fn init(&self, _: &mut Init<Self>) -> Result<S, ModelError> {
        Ok(S::default())
    }

    fn handle(&self, _: &mut S, _: &E, _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Server {
    jobs: u32,
    served: u32,
    /// It is left out, and then `Deserialize` takes the next bytes for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    last: Option<u32>,
}

/// The checkpoint of a `Still`, as the manual describes it.
fn by_hand(state_type: &str, state: impl Serialize) -> Vec<u8> {
    let run = ((1u64, 1u32, 0u8, 0u64, 0u64, 0u64, 0u64), ["f64", state_type, "()", "()"], 0u8);
    let lp = (0u32, [1u8; 16], 0u64, state);
    let frames = [(1, postcard::to_extend(&run, vec![])), (2, postcard::to_extend(&lp, vec![]))];
    sealed(
        b"\x89VWARP\r\n\x01\x00\xfe\xff",
        &frames.map(|(kind, payload)| (kind, payload.unwrap())),
    )
}

fn restore_as<S, E>(checkpoint: &[u8], then_save: bool) -> Result<(), String>
where
    S: Clone + Default + Send + Serialize + DeserializeOwned,
    E: Send + Serialize + DeserializeOwned,
{
    let (model, mut block) = (Still::<S, E>(PhantomData), Block::<32_768>::new());
    let mut engine = Engine::sequential(&model, &Config::new(), block.bytes()).unwrap();
    let restored = engine.restore(&mut &*checkpoint, RestoreMode::Continue, &mut |_| true);
    restored.map_err(|error| error.to_string())?;
    let saved = then_save.then(|| engine.save(&[], &mut [0; 256], &mut |_: &[u8]| Ok(())));
    saved.unwrap_or(Ok(())).map_err(|error| error.to_string())
}

#[test]
fn a_changed_type_is_named_and_one_that_cannot_be_read_back_is_not_saved() {
    mod swapped {
        #[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
        pub struct Server {
            served: u32,
            jobs: u32,
            last: Option<u32>,
        }
    }
    let state_type = "Server { jobs: u32, served: u32, last: Option of u32 }";
    let checkpoint = &by_hand(state_type, (2u32, 3u32, None::<u32>));
    assert_eq!(restore_as::<Server, ()>(checkpoint, false), Ok(()));
    let error = restore_as::<Server, ()>(checkpoint, true).unwrap_err();
    assert!(error.starts_with("a state of LP 0 does not survive serialising"), "{error}");
    assert_eq!(
        restore_as::<swapped::Server, ()>(checkpoint, false).unwrap_err(),
        "the model's state type has changed: the checkpoint has `Server { jobs: u32, served: u32, last: \
         Option of u32 }`, and this program `Server { served: u32, jobs: u32, last: Option of u32 }`"
    );
    let error = restore_as::<Server, u8>(checkpoint, false).unwrap_err();
    assert!(error.contains("message type has changed: the checkpoint has `()`"), "{error}");
}

#[test]
fn a_value_that_comes_back_as_another_is_not_saved() {
    #[derive(Clone, Default, Serialize, Deserialize)]
    enum Phase {
        /// It has a number when variants are written, and none when they are read.
        #[serde(skip)]
        #[default]
        Skipped,
        Idle,
        Busy,
    }
    let checkpoint = &by_hand("Phase <Idle | Busy>", 0u8);
    assert_eq!(restore_as::<Phase, ()>(checkpoint, false), Ok(()));
    assert!(restore_as::<Phase, ()>(checkpoint, true).unwrap_err().contains("skipped variants"));
}
