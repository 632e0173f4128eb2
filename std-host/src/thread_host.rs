//! The [`Host`] of a worker on a thread.

use crate::blocking_io;
use crate::controls::{StopListener, TimeBarrier};
use crate::error::Error;
use crate::formatting::FormattingEnd;
use crate::monitor::SharedProgress;
use std::io;
use std::time::{Duration, Instant};
use valleywarp_core::{
    Host, Interrupt, LpId, Model, ModelError, Moment, OutputClosed, Progress, RunError, Step, Time,
};
use valleywarp_platform::panics;
use valleywarp_platform::stack::stack_bytes;

const PUBLISHING_PERIOD: Duration = Duration::from_millis(1);
/// A spin lock is held for nanoseconds, unless its holder has lost its core.
const SPINS_BEFORE_YIELD: u32 = 256;

/// It gets each record with its text, which is empty unless records are formatted.
pub(crate) type OutputSink<'m, M> = Box<
    dyn FnMut(Moment<<M as Model>::Time>, <M as Model>::Output, &[u8]) -> io::Result<()>
        + Send
        + 'm,
>;

/// What only the first worker deals with.
pub(crate) struct Callbacks<'m, M: Model> {
    pub(crate) sink: Option<OutputSink<'m, M>>,
    pub(crate) sink_error: Option<io::Error>,
    pub(crate) on_gvt: Option<Box<dyn FnMut(M::Time) + Send + 'm>>,
    pub(crate) announced_gvt: M::Time,
    pub(crate) barrier: Option<TimeBarrier<M::Time>>,
}

impl<M: Model> Callbacks<'_, M> {
    fn write(
        &mut self,
        moment: Moment<M::Time>,
        record: M::Output,
        text: io::Result<&[u8]>,
    ) -> Result<(), OutputClosed> {
        let Some(sink) = &mut self.sink else { return Ok(()) };
        text.and_then(|text| sink(moment, record, text)).map_err(|error| {
            self.sink_error = Some(error);
            OutputClosed
        })
    }

    /// Whether the user's code is among them.
    pub(crate) fn has_any(&self) -> bool {
        self.sink.is_some() || self.on_gvt.is_some()
    }

    /// The error of a run that has failed. The kernel knows only that the sink closed, not why.
    pub(crate) fn explain(&mut self, error: RunError, panic: Option<String>) -> Error {
        match self.sink_error.take() {
            Some(sink_error) => Error::Output(sink_error),
            None => Error::of_run(error, panic),
        }
    }
}

impl<M: Model> Default for Callbacks<'_, M> {
    fn default() -> Self {
        Self {
            sink: None,
            sink_error: None,
            on_gvt: None,
            announced_gvt: Time::ZERO,
            barrier: None,
        }
    }
}

pub(crate) struct ThreadHost<'r, 'm, M: Model> {
    index: usize,
    callbacks: Option<&'r mut Callbacks<'m, M>>,
    formatting: Option<FormattingEnd<'r, M>>,
    stop: &'r StopListener,
    shared_progress: &'r SharedProgress<M::Time>,
    started: Instant,
    now: Duration,
    /// Where workers take turns on one thread: the time of the others, which its clock leaves out.
    others_time: Duration,
    turn_ended_at: Duration,
    publish_at: Duration,
    spins: u32,
    preempted_share: f64,
    /// With the depth and the sender, since GVT also moves within one time.
    last_gvt: (M::Time, u32, Option<LpId>),
    gvt_moved_at: Duration,
}

impl<'r, 'm, M: Model> ThreadHost<'r, 'm, M> {
    pub(crate) fn new(
        index: usize,
        callbacks: Option<&'r mut Callbacks<'m, M>>,
        stop: &'r StopListener,
        shared_progress: &'r SharedProgress<M::Time>,
        started: Instant,
    ) -> Self {
        let now = started.elapsed();
        Self {
            index,
            callbacks,
            stop,
            shared_progress,
            formatting: None,
            started,
            now,
            others_time: Duration::ZERO,
            turn_ended_at: now,
            publish_at: now,
            spins: 0,
            preempted_share: 0.0,
            last_gvt: (Time::ZERO, 0, None),
            gvt_moved_at: now,
        }
    }

    /// For a review.
    pub(crate) fn with_preempted_share(self, preempted_share: f64) -> Self {
        Self { preempted_share, ..self }
    }

    pub(crate) fn with_formatting(self, formatting: Option<FormattingEnd<'r, M>>) -> Self {
        Self { formatting, ..self }
    }

    pub(crate) fn has_callbacks(&self) -> bool {
        self.callbacks.as_ref().is_some_and(|callbacks| callbacks.has_any())
    }

    /// Has a worker that shares its thread take a turn. Its policies would otherwise take the other
    /// workers' time for that of its own events. `now` is the time since the start, and moves on.
    pub(crate) fn take_turn(
        &mut self,
        now: &mut Duration,
        step: impl FnOnce(&mut Self) -> Step,
    ) -> Step {
        self.others_time += now.saturating_sub(self.turn_ended_at);
        let step = step(self);
        *now = self.started.elapsed();
        self.turn_ended_at = *now;
        step
    }

    /// The kernel's last reading of the clock, which it renews in every idle step.
    pub(crate) fn now(&self) -> Duration {
        self.now
    }

    pub(crate) fn gvt_moved_at(&self) -> Duration {
        self.gvt_moved_at
    }
}

impl<M: Model> Host<M> for ThreadHost<'_, '_, M> {
    #[inline(always)]
    fn guard<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
        panics::catch(call)
    }

    fn blocking_io(read: &mut (dyn FnMut() + Send)) {
        blocking_io::call(read, stack_bytes::<M>());
    }

    fn clock(&mut self) -> Option<Duration> {
        self.now = self.started.elapsed();
        Some(self.now.saturating_sub(self.others_time))
    }

    fn output(&mut self, moment: Moment<M::Time>, record: M::Output) -> Result<(), OutputClosed> {
        let Some(callbacks) = &mut self.callbacks else { return Ok(()) };
        let text = self.formatting.as_mut().map_or(Ok(&[][..]), |end| end.format(moment, &record));
        callbacks.write(moment, record, text)
    }

    #[inline]
    fn prepare_output(&mut self, moment: Moment<M::Time>, record: &M::Output) {
        if let Some(end) = &mut self.formatting {
            end.prepare(moment, record);
        }
    }

    fn publish_prepared_output(&mut self) {
        if let Some(end) = &mut self.formatting {
            end.publish();
        }
    }

    fn deliver_prepared_output(
        &mut self,
        worker: usize,
        moment: Moment<M::Time>,
        record: M::Output,
    ) -> Result<(), OutputClosed> {
        let Some(callbacks) = &mut self.callbacks else { return Ok(()) };
        let text =
            self.formatting.as_mut().map_or(Ok(&[][..]), |end| end.take(worker, moment, &record));
        callbacks.write(moment, record, text)
    }

    fn progress(&mut self, progress: &Progress<'_, M::Time>) {
        if progress.is_set_up {
            self.shared_progress.note_set_up();
        }
        let gvt = (progress.gvt, progress.chain_depth, progress.sender);
        if self.last_gvt != gvt {
            self.last_gvt = gvt;
            self.gvt_moved_at = self.now;
        }
        if self.now >= self.publish_at && self.shared_progress.try_publish(self.index, progress) {
            self.publish_at = self.now + PUBLISHING_PERIOD;
        }
        if let Some(Callbacks { on_gvt: Some(on_gvt), announced_gvt, .. }) = &mut self.callbacks
            && progress.gvt > *announced_gvt
            && progress.gvt < Time::NEVER
        {
            *announced_gvt = progress.gvt;
            on_gvt(progress.gvt);
        }
    }

    fn preempted_share(&mut self) -> f64 {
        self.preempted_share
    }

    fn interrupt(&mut self) -> Option<Interrupt> {
        self.stop.request()
    }

    fn time_barrier(&mut self) -> Option<M::Time> {
        self.callbacks.as_ref()?.barrier.as_ref()?.take_move()
    }

    fn relax(&mut self) {
        self.spins = (self.spins + 1) % SPINS_BEFORE_YIELD;
        if self.spins == 0 { std::thread::yield_now() } else { std::hint::spin_loop() }
    }
}
