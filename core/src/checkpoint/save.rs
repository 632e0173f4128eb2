//! Writing a paused run.

use super::contents::{
    Checkpointable, MessageKind, StoredLp, StoredMessage, StoredRecord, StoredRun, StoredStop,
    types,
};
use super::error::{ModelPart, SaveError};
use crate::engine::{EndReport, Engine};
use crate::model::{Body, Event, Status};
use crate::policies::Policies;
use crate::types::{LpId, Ordinal};
use postcard::ser_flavors::Flavor;
use serde::Serialize;
use serde::de::DeserializeOwned;
use valleywarp_checkpoint_format::{FrameWriter, IoFailed, Kind, Seal, Sink, Unwritten};

impl<M: Checkpointable, P: Policies> Engine<'_, M, P> {
    /// Writes a checkpoint of a paused run, which stays as it is. The `notes` come back when it is
    /// [restored](Self::restore).
    ///
    /// The bytes are gathered in `buffer`, which may have any size. Each value that fits in it, or in the
    /// sink's [scratch](Sink::scratch), is read back at once, to see that it comes out the same.
    ///
    /// # Errors
    /// The run is not paused, a value does not survive serialising, or the sink fails.
    pub fn save(
        &mut self,
        notes: &[(&str, &str)],
        buffer: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<(), SaveError> {
        let report = self.pause_report().ok_or(SaveError::NotPaused)?;
        let mut saver = Saver::new(sink, buffer, Seal::default());
        saver.start(self, &report, notes)?;
        saver.contents_of(self)?;
        saver.end()
    }
}

/// Writes a checkpoint, or one node's part of it.
pub(crate) struct Saver<'w>(FrameWriter<'w>);

impl<'w> Saver<'w> {
    pub(crate) fn new(sink: &'w mut dyn Sink, buffer: &'w mut [u8], before: Seal) -> Self {
        Self(FrameWriter::new(sink, buffer, before))
    }

    /// `report` is that of the whole run.
    pub(crate) fn start<M: Checkpointable>(
        &mut self,
        engine: &Engine<'_, M, impl Policies>,
        report: &EndReport,
        notes: &[(&str, &str)],
    ) -> Result<(), SaveError> {
        let summary = report.result::<M::Time>().map_err(|_| SaveError::NotPaused)?;
        let run = StoredRun {
            seed: engine.seed(),
            lp_count: engine.lp_count(),
            stop: StoredStop::of(&summary),
            committed_time: Ordinal::or_zero(summary.committed_time),
            last_committed: report.last_committed(),
            committed_events: summary.counters.committed_events(),
            injected_events: engine.injected_events(),
        };
        let types = types::<M>().map(|(_, description)| description);
        self.0.write_signature()?;
        self.write_own(Kind::Run, &(run, types, notes))
    }

    /// The engine's LPs, and their pending events and records.
    pub(crate) fn contents_of<M: Checkpointable>(
        &mut self,
        engine: &mut Engine<'_, M, impl Policies>,
    ) -> Result<(), SaveError> {
        for lp in engine.pes().flat_map(|pe| pe.lps()) {
            let (stream, sends) = (lp.kernel_state.rng.to_bytes(), lp.kernel_state.sends);
            let stored = StoredLp { id: lp.id.0, stream, sends, state: &lp.state };
            self.item::<StoredLp<M::State>>(Kind::Lps, &stored)
                .map_err(blame(ModelPart::State, lp.id))?;
        }
        let mut workers = engine.workers().iter_mut();
        workers.try_for_each(|it| it.pe_mut().try_for_each_live(|event, lp| self.event(event, lp)))
    }

    /// `lp` is a message's receiver, or the LP that has emitted a record.
    pub(crate) fn event<M: Checkpointable>(
        &mut self,
        event: &Event<M>,
        lp: LpId,
    ) -> Result<(), SaveError> {
        let key = event.key.into();
        match &event.body {
            Body::Message { status, is_timer, message, .. } => {
                let kind = match (status, is_timer) {
                    (Status::Blocking, _) => MessageKind::Blocking,
                    (_, true) => MessageKind::Timer,
                    (_, false) => MessageKind::Plain,
                };
                let stored = StoredMessage { key, to: lp.0, kind, message };
                self.item::<StoredMessage<M::Message>>(Kind::Messages, &stored)
                    .map_err(blame(ModelPart::Message, lp))
            }
            Body::Output { rank, record, .. } => {
                let stored = StoredRecord { key, lp: lp.0, rank: *rank, record };
                self.item::<StoredRecord<M::Output>>(Kind::Records, &stored)
                    .map_err(blame(ModelPart::Output, lp))
            }
            _ => unreachable!("kernel bug: neither a message nor a record is pending"),
        }
    }

    /// Writes an item, and reads it back as an `Owned`: a restore would be too late to find that it cannot.
    #[inline]
    fn item<Owned: Serialize + DeserializeOwned>(
        &mut self,
        kind: Kind,
        item: &impl Serialize,
    ) -> Result<(), Unwritten> {
        let Some(bytes) = self.0.push(kind, item)? else { return Ok(()) };
        let again = match postcard::take_from_bytes::<Owned>(bytes) {
            Ok((value, [])) => postcard::serialize_with_flavor(&value, ByteSums::default()).ok(),
            _ => None,
        };
        let is_same = again == Some(ByteSums::default().with(bytes));
        if is_same { Ok(()) } else { Err(Unwritten::Unserializable) }
    }

    /// Ends a part that others follow.
    pub(crate) fn end_part(mut self) -> Result<Seal, SaveError> {
        Ok(self.0.flush()?)
    }

    pub(crate) fn end(mut self) -> Result<(), SaveError> {
        let seal = self.0.flush()?;
        self.write_own(Kind::Seal, &seal)
    }

    /// The kernel's own items can always be serialised.
    fn write_own(&mut self, kind: Kind, item: &impl Serialize) -> Result<(), SaveError> {
        self.0.write_alone(kind, item).map(drop).map_err(|_| SaveError::Sink(IoFailed))
    }
}

fn blame(part: ModelPart, lp: LpId) -> impl FnOnce(Unwritten) -> SaveError {
    move |unwritten| match unwritten {
        Unwritten::Unserializable => SaveError::Unserializable { part, lp },
        Unwritten::Sink => SaveError::Sink(IoFailed),
    }
}

/// Of the bytes and of their squares. The order does not count, since that of a hash map changes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct ByteSums(u32, u32);

impl ByteSums {
    #[inline]
    fn with(self, bytes: &[u8]) -> Self {
        bytes.iter().map(|&byte| u32::from(byte) + 1).fold(self, |Self(sum, squares), term| {
            Self(sum.wrapping_add(term), squares.wrapping_add(term * term))
        })
    }
}

impl Flavor for ByteSums {
    type Output = Self;

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        *self = self.with(bytes);
        Ok(())
    }

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    fn finalize(self) -> postcard::Result<Self> {
        Ok(self)
    }
}
