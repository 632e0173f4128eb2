//! Reading a checkpoint into engines that have not started.

use super::contents::{
    Checkpointable, MessageKind, Notes, StoredLp, StoredMessage, StoredRecord, StoredRun,
    StoredStop, types,
};
use super::error::{ModelPart, RestoreError, TypeExcerpt, damaged};
use crate::engine::{Engine, RestoredPause, Worker};
use crate::model::{Body, Event, KernelState, LpRng, Model, Status, Target};
use crate::pe::{Ending, Lp};
use crate::policies::Policies;
use crate::types::{AsOrdinal, Key, LpId, ModelError, NodeId, Ordinal, Summary, Time};
use core::marker::PhantomData;
use serde::de::DeserializeOwned;
use valleywarp_checkpoint_format::{Frame, FrameReader, Kind, Seal, Source};

/// No run counts this far. A count beyond it could overflow.
const LARGEST_COUNT: u64 = 1 << 62;

/// How a restored run goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RestoreMode {
    /// As the run that was saved would. It has to have the same seed.
    #[default]
    Continue,
    /// From the same states and events, as a run of its own. With another seed, each LP's random stream
    /// starts anew from that. A stop that the model asked for counts as an interrupt.
    Branch,
}

impl<M: Checkpointable, P: Policies> Engine<'_, M, P> {
    /// Reads a checkpoint into an engine that has not started, in place of the `init`s. The run is
    /// then paused as the saved one was: [`resume`](Self::resume) it.
    ///
    /// `accept` sees the checkpoint's notes first, and says whether to go on. The kernel checks the
    /// seed, the number of LPs and the model's types, but cannot see the model's parameters: keep those
    /// in the notes.
    ///
    /// # Errors
    /// The checkpoint is damaged, is of another run, or does not fit. If that shows after its first
    /// frame, the run is abandoned.
    pub fn restore(
        &mut self,
        source: &mut dyn Source,
        mode: RestoreMode,
        accept: &mut dyn FnMut(Notes<'_>) -> bool,
    ) -> Result<Summary<M::Time>, RestoreError> {
        restore(core::slice::from_mut(self), source, mode, accept)?;
        self.result().and_then(Result::ok).ok_or(RestoreError::NotFresh)
    }
}

/// What has an engine: the engine itself, or a node.
pub(crate) trait Site<'a, M: Model> {
    type Policies: Policies;
    fn engine(&mut self) -> &mut Engine<'a, M, Self::Policies>;
    fn node(&self) -> NodeId;
}

impl<'a, M: Model, P: Policies> Site<'a, M> for Engine<'a, M, P> {
    type Policies = P;

    fn engine(&mut self) -> &mut Self {
        self
    }

    fn node(&self) -> NodeId {
        NodeId::new(0)
    }
}

/// Gives one or more consecutive nodes their parts, and drops the rest.
pub(crate) fn restore<'a, M: Checkpointable + 'a>(
    sites: &mut [impl Site<'a, M>],
    source: &mut dyn Source,
    mode: RestoreMode,
    accept: &mut dyn FnMut(Notes<'_>) -> bool,
) -> Result<(), RestoreError> {
    if !sites.iter_mut().all(|site| site.engine().is_fresh()) {
        return Err(RestoreError::NotFresh);
    }
    let mut frames = FrameReader::new(source).map_err(RestoreError::of_unread)?;
    let first = frames.next_frame().map_err(RestoreError::of_unread)?;
    let run = read_start(&first, sites[0].engine(), mode, accept)?;
    let seed = sites[0].engine().seed();
    let new_seed = (seed != run.seed).then_some(seed);
    Loader { sites, run, new_seed, is_complete: false, model: PhantomData }.load(&mut frames)
}

/// Reads the first frame, and checks that the engine can go on from it.
fn read_start<M: Checkpointable>(
    frame: &Frame<'_>,
    engine: &Engine<'_, M, impl Policies>,
    mode: RestoreMode,
    accept: &mut dyn FnMut(Notes<'_>) -> bool,
) -> Result<StoredRun, RestoreError> {
    let start = postcard::take_from_bytes::<(StoredRun, [&str; 4])>(frame.payload).ok();
    let start = start.and_then(|(start, rest)| Some((start, Notes::new(rest)?)));
    let Some(((mut run, saved_types), notes)) = start.filter(|_| frame.kind == Kind::Run) else {
        return Err(damaged(frame));
    };
    if !accept(notes) {
        return Err(RestoreError::Declined);
    }
    for ((part, description), saved) in types::<M>().into_iter().zip(saved_types) {
        let difference = description.difference_from(saved, |it| TypeExcerpt(ModelError::new(it)));
        if let Some([saved, given]) = difference {
            return Err(RestoreError::OtherType { part, saved, given });
        }
    }
    if run.lp_count != engine.lp_count() {
        return Err(RestoreError::OtherLpCount { saved: run.lp_count, given: engine.lp_count() });
    }
    match mode {
        RestoreMode::Continue if run.seed != engine.seed() => {
            return Err(RestoreError::OtherSeed { saved: run.seed, given: engine.seed() });
        }
        RestoreMode::Branch if run.stop == StoredStop::Requested => {
            run.stop = StoredStop::InterruptedAtOnce;
        }
        _ => {}
    }
    let (time, end) = (M::Time::from_ordinal(run.committed_time), engine.end());
    let is_sound = time < M::Time::NEVER
        && run.last_committed <= run.committed_time
        && run.committed_events.max(run.injected_events) < LARGEST_COUNT;
    if !is_sound {
        return Err(damaged(frame));
    }
    let has_entered_end = run.stop.includes_committed_time() && run.committed_events > 0;
    if end < time || (end == time && has_entered_end) {
        return Err(RestoreError::BeyondEnd { committed_time: time.value(), end: end.value() });
    }
    Ok(run)
}

struct Loader<'l, 'a, M: Model + 'a, S: Site<'a, M>> {
    sites: &'l mut [S],
    run: StoredRun,
    new_seed: Option<u64>,
    is_complete: bool,
    model: PhantomData<&'a M>,
}

/// After an error or a panic, what has been read must not pass for a run.
impl<'a, M: Model + 'a, S: Site<'a, M>> Drop for Loader<'_, 'a, M, S> {
    fn drop(&mut self) {
        if !self.is_complete {
            for site in self.sites.iter_mut() {
                site.engine().workers().iter_mut().for_each(Worker::abandon);
            }
        }
    }
}

impl<'a, M: Checkpointable + 'a, S: Site<'a, M>> Loader<'_, 'a, M, S> {
    fn load(&mut self, frames: &mut FrameReader<'_>) -> Result<(), RestoreError> {
        loop {
            let frame = &frames.next_frame().map_err(RestoreError::of_unread)?;
            match frame.kind {
                Kind::Lps => each_item(frame, ModelPart::State, |lp| self.add_lp(frame, lp))?,
                Kind::Messages => each_item(frame, ModelPart::Message, |stored| {
                    let StoredMessage { key, to, kind, message } = stored;
                    let (is_blocking, is_timer) =
                        (kind == MessageKind::Blocking, kind == MessageKind::Timer);
                    let status = if is_blocking { Status::Blocking } else { Status::Pending };
                    let target = Target::unrouted(LpId(to));
                    let body = Body::Message { status, is_timer, target, message };
                    self.add_event(frame, Event { key: key.into(), body }, LpId(to))
                })?,
                Kind::Records => each_item(frame, ModelPart::Output, |stored| {
                    let StoredRecord { key, lp, rank, record } = stored;
                    let (status, lp) = (Status::Pending, LpId(lp));
                    let body = Body::Output { status, is_prompt: false, rank, lp, record };
                    self.add_event(frame, Event { key: key.into(), body }, lp)
                })?,
                Kind::Seal if is_sealed(frame) && self.pause() => return Ok(()),
                Kind::Seal | Kind::Run => return Err(damaged(frame)),
            }
        }
    }

    fn add_lp(
        &mut self,
        frame: &Frame<'_>,
        StoredLp { id, stream, sends, state }: StoredLp<M::State>,
    ) -> Result<(), RestoreError> {
        if id >= self.run.lp_count || sends >= LARGEST_COUNT {
            return Err(damaged(frame));
        }
        let id = LpId(id);
        let rng = self.new_seed.map_or(LpRng::from_bytes(stream), |seed| LpRng::new(seed, id));
        let node = self.sites[0].engine().directory().node_of(id);
        let lp = Lp::new(id, state, KernelState { rng, sends });
        let has_place = self.engine_of(node).is_none_or(|engine| engine.add_restored_lp(lp));
        if has_place { Ok(()) } else { Err(damaged(frame)) }
    }

    /// `lp` is a message's receiver, or the LP that has emitted a record.
    fn add_event(
        &mut self,
        frame: &Frame<'_>,
        event: Event<M>,
        lp: LpId,
    ) -> Result<(), RestoreError> {
        let (key, lp_count) = (event.key, self.run.lp_count);
        let is_sound = lp.0 < lp_count
            && (key.sender < lp_count || key.sender == Key::OUTSIDE)
            && key.sequence < LARGEST_COUNT
            && key >= Key::cut_at(self.run.committed_time)
            && key.time < Ordinal::or_zero(M::Time::NEVER);
        if !is_sound {
            return Err(damaged(frame));
        }
        let node = match event.body {
            Body::Message { .. } => self.sites[0].engine().directory().node_of(lp),
            _ => NodeId::new(0),
        };
        let added = self.engine_of(node).map_or(Ok(()), |engine| engine.add_pending(event));
        added.map_err(|_| RestoreError::Full)
    }

    /// `None` if that node is not among those that are restored here.
    fn engine_of(&mut self, node: NodeId) -> Option<&mut Engine<'a, M, S::Policies>> {
        let index = node.index().checked_sub(self.sites[0].node().index())?;
        self.sites.get_mut(index).map(Site::engine)
    }

    /// False if an LP is missing.
    fn pause(&mut self) -> bool {
        let run = self.run;
        self.is_complete = self.sites.iter_mut().all(|site| {
            let is_first = site.node() == NodeId::new(0);
            site.engine().pause_restored(&RestoredPause {
                ending: Ending { cut: Key::cut_at(run.committed_time), kind: run.stop.kind() },
                last_committed: run.last_committed,
                committed_events: if is_first { run.committed_events } else { 0 },
                injected_events: run.injected_events,
            })
        });
        self.is_complete
    }
}

fn is_sealed(frame: &Frame<'_>) -> bool {
    postcard::take_from_bytes::<Seal>(frame.payload) == Ok((frame.seal_before, &[][..]))
}

fn each_item<T: DeserializeOwned>(
    frame: &Frame<'_>,
    part: ModelPart,
    mut take: impl FnMut(T) -> Result<(), RestoreError>,
) -> Result<(), RestoreError> {
    let mut bytes = frame.payload;
    while !bytes.is_empty() {
        let item;
        (item, bytes) =
            postcard::take_from_bytes(bytes).map_err(|_| RestoreError::Undecodable { part })?;
        take(item)?;
    }
    Ok(())
}
