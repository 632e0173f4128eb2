//! A model made of closures, so that the kernel is compiled once for many tests.

use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use valleywarp::{Context, Links, LpId, Model, ModelError, Moment};
use valleywarp_tests::Token;

pub type Done = Result<(), ModelError>;
pub type Cx<'c> = Context<'c, Script>;
type Start = dyn Fn(&mut Cx) -> Done + Sync;
type Handle = dyn Fn(&mut LpState, u64, &mut Cx) -> Done + Sync;
type Read = dyn Fn(&LpState, &mut u64, Moment<f64>) -> Done + Sync;
type Finish = dyn Fn(&mut LpState, Moment<f64>) -> Done + Sync;

/// Every event is folded into it before the test's closure runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LpState {
    pub hash: u64,
    pub handled: u64,
    pub notes: Vec<u64>,
    pub reads: Reads,
    pub token: Token,
    #[serde(skip)]
    pub fuse: Fuse,
}

/// A count that blocking I/O can raise through its shared reference. A clone has its own.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Reads(AtomicU64);

// Relaxed: only its LP's thread reaches it.
impl Reads {
    pub fn add(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

impl Clone for Reads {
    fn clone(&self) -> Self {
        Self(self.0.load(Ordering::Relaxed).into())
    }
}

/// A word, on the heap and counted.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Note {
    word: Vec<u64>,
    token: Token,
    #[serde(skip)]
    #[allow(dead_code, reason = "it acts when it is dropped")]
    fuse: Fuse,
}

pub fn note(word: u64) -> Note {
    Note { word: vec![word], token: Token::default(), fuse: Fuse::Safe }
}

impl Note {
    pub fn counted(word: u64, token: &Token) -> Self {
        Self { token: token.clone(), ..note(word) }
    }

    pub fn fused(fuse: Fuse) -> Self {
        Self { fuse, ..note(0) }
    }
}

/// Plants a panic in the value that holds it.
#[derive(Debug, Default)]
pub enum Fuse {
    #[default]
    Safe,
    OnClone,
    OnDrop,
}

impl Clone for Fuse {
    fn clone(&self) -> Self {
        assert!(!matches!(self, Self::OnClone), "planted in Clone");
        Self::Safe
    }
}

impl Drop for Fuse {
    fn drop(&mut self) {
        assert!(!matches!(self, Self::OnDrop), "planted in Drop");
    }
}

pub struct Script {
    lps: u32,
    start: Box<Start>,
    handle: Box<Handle>,
    pub read: Box<Read>,
    pub finish: Box<Finish>,
    pub links: Box<dyn Fn(&mut Links) + Sync>,
    pub lookahead: f64,
    /// Each LP starts with a clone.
    pub first_state: Option<LpState>,
}

impl Script {
    pub fn new(
        lps: u32,
        start: impl Fn(&mut Cx) -> Done + Sync + 'static,
        handle: impl Fn(&mut LpState, u64, &mut Cx) -> Done + Sync + 'static,
    ) -> Self {
        let (start, handle) = (Box::new(start), Box::new(handle));
        Self {
            lps,
            start,
            handle,
            read: Box::new(|_, _, _| Ok(())),
            finish: Box::new(|_, _| Ok(())),
            links: Box::new(|_| {}),
            lookahead: 0.0,
            first_state: None,
        }
    }

    /// Each LP starts one message, which goes from one random LP to the next for ever, about once in
    /// a unit of time. `also` runs in each event.
    pub fn wandering(
        lps: u32,
        also: impl Fn(&mut LpState, &mut Cx) -> Done + Sync + 'static,
    ) -> Self {
        let start = move |context: &mut Cx| {
            wander(lps, note(0), context);
            Ok(())
        };
        Self::new(lps, start, move |state, _, context| {
            wander(lps, note(state.hash), context);
            also(state, context)
        })
    }

    /// Makes a rollback certain, if the first and the last LP are on different threads. The first
    /// waits at time 0 until the last has run ahead to time 1, and then sends it a straggler.
    ///
    /// `ahead` is the last LP's event, and is told whether the straggler has come. All else in the
    /// script has to start after time 1.
    pub fn with_straggler(
        self,
        ahead: impl Fn(bool, &mut LpState, &mut Cx) -> Done + Sync + 'static,
    ) -> Self {
        const WAIT: u64 = u64::MAX;
        const STRAGGLER: u64 = u64::MAX - 1;
        const AHEAD: u64 = u64::MAX - 2;
        let Self { lps, start, handle, read, finish, links, lookahead, first_state } = self;
        let gate = Gate::default();
        let last = LpId(lps - 1);
        let start = move |context: &mut Cx| {
            match context.lp() {
                LpId(0) => context.schedule(0.0, note(WAIT)),
                lp if lp == last => context.schedule(1.0, note(AHEAD)),
                _ => {}
            }
            start(context)
        };
        let handle = move |state: &mut LpState, word, context: &mut Cx| match word {
            WAIT => {
                gate.wait();
                context.send(last, 0.5, note(STRAGGLER));
                Ok(())
            }
            STRAGGLER => Ok(()),
            AHEAD => {
                gate.open();
                ahead(state.handled == 2, state, context)
            }
            _ => handle(state, word, context),
        };
        Self { read, finish, links, lookahead, first_state, ..Self::new(lps, start, handle) }
    }

    /// Does nothing but what `with_straggler` adds.
    pub fn race(ahead: impl Fn(bool, &mut LpState, &mut Cx) -> Done + Sync + 'static) -> Self {
        Self::new(2, |_| Ok(()), |_, _, _| Ok(())).with_straggler(ahead)
    }
}

/// Sends a note to a random LP. The first of a run arrive after time 1.
pub fn wander(lps: u32, note: Note, context: &mut Cx) {
    let (to, delay) = (LpId(context.rng().below(lps)), context.rng().exponential(1.0));
    context.send(to, if context.now() == 0.0 { 1.5 + delay } else { delay }, note);
}

impl Model for Script {
    type Time = f64;
    type State = LpState;
    type Message = Note;
    type Output = u64;

    fn lp_count(&self) -> u32 {
        self.lps
    }

    fn lookahead(&self) -> f64 {
        self.lookahead
    }

    fn links(&self, links: &mut Links) {
        (self.links)(links);
    }

    fn init(&self, context: &mut valleywarp::Init<Self>) -> Result<LpState, ModelError> {
        (self.start)(context).map(|()| self.first_state.clone().unwrap_or_default())
    }

    fn handle(&self, state: &mut LpState, note: &Note, context: &mut Context<Self>) -> Done {
        let sender = context.sender().map_or(u64::MAX, |lp| lp.0.into());
        for word in [note.word[0], context.now().to_bits(), sender] {
            state.hash = (state.hash.rotate_left(27) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
        state.handled += 1;
        (self.handle)(state, note.word[0], context)
    }

    fn blocking_io(&self, state: &LpState, note: &mut Note, moment: Moment<f64>) -> Done {
        (self.read)(state, &mut note.word[0], moment)
    }

    fn finish(&self, state: &mut LpState, moment: Moment<f64>) -> Done {
        (self.finish)(state, moment)
    }
}

/// Holds a thread up until another opens it. It changes no result, and stays open for later runs.
#[derive(Clone, Default)]
pub struct Gate(Arc<AtomicBool>);

// Relaxed, here and in `CallCount`: they must lend the kernel no ordering that it lacks.
impl Gate {
    pub fn pair() -> (Self, Self) {
        let gate = Self::default();
        (gate.clone(), gate)
    }

    pub fn open(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn wait(&self) {
        while !self.0.load(Ordering::Relaxed) {
            std::thread::sleep(std::time::Duration::from_micros(50));
        }
    }
}

/// Counts calls, those that are undone included.
#[derive(Clone, Default)]
pub struct CallCount(Arc<AtomicU64>);

impl CallCount {
    pub fn pair() -> (Self, Self) {
        let tally = Self::default();
        (tally.clone(), tally)
    }

    /// Returns the count before.
    pub fn add(&self) -> u64 {
        self.0.fetch_add(1, Ordering::Relaxed)
    }

    pub fn count(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}
