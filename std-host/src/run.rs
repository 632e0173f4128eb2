//! A run that can be paused, looked at and resumed.

use crate::driver::{choose_cores, drive, drive_briefly};
use crate::error::Error;
use crate::formatting::Formatting;
use crate::memory::OwnedEngine;
use crate::monitor::{Advance, SharedProgress};
use crate::outcome::Outcome;
use crate::pauses::{Pausable, Pause, advance_with_pauses};
use crate::preview::finish_for_now;
use crate::settings::HostSettings;
use crate::thread_host::ThreadHost;
use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};
use std::{fmt, io};
use valleywarp_checkpoint_files::{read_from, write_to};
use valleywarp_core::checkpoint::{Checkpointable, RestoreMode};
use valleywarp_core::{LpId, Model, SetupError, Summary, Worker};
use valleywarp_platform::panics;
use valleywarp_tuning::statistics::{self, Statistics};

/// A simulation that has its memory, from [`Simulation::start`](crate::Simulation::start). Between
/// advances it is paused: its states are committed, and events can be added. The result is that of
/// one unbroken run.
///
/// ```
/// # use valleywarp::*;
/// # struct Counter;
/// # impl Model for Counter {
/// #     type Time = u64; type State = u32; type Message = u32; type Output = ();
/// #     fn lp_count(&self) -> u32 { 1 }
/// #     fn init(&self, _: &mut Init<Self>) -> Result<u32, ModelError> { Ok(0) }
/// #     fn handle(&self, sum: &mut u32, add: &u32, context: &mut Context<Self>) -> Result<(), ModelError> {
/// #         *sum += add;
/// #         Ok(context.schedule(1, *add))
/// #     }
/// # }
/// // `Counter` adds each message to its state, and sends it again a tick later.
/// let mut run = Simulation::new(&Counter).start()?;
/// run.inject(LpId(0), 0, 1)?;
/// run.advance_to(10)?;
/// assert_eq!(run.state(LpId(0)), Some(&10));
/// run.inject(LpId(0), 15, 100)?;
/// run.advance_to(20)?;
/// assert_eq!(run.into_outcome()?.states, [520]);
/// # Ok::<(), Error>(())
/// ```
pub struct Run<'m, M: Model> {
    memory: OwnedEngine<'m, M>,
    settings: HostSettings<'m, M>,
    end: M::Time,
    shared_progress: SharedProgress<M::Time>,
    started: Instant,
    statistics: Statistics,
}

impl<'m, M: Model> Run<'m, M> {
    pub(crate) fn new(
        mut memory: OwnedEngine<'m, M>,
        settings: HostSettings<'m, M>,
        started: Instant,
    ) -> Self {
        let workers = memory.engine_mut().workers().len();
        let shared_progress = SharedProgress::new(workers);
        let in_use = memory.engine().workers_in_use();
        shared_progress.use_workers(in_use);
        let statistics = statistics::at_start::<M::State>(started.elapsed(), in_use);
        Self { end: memory.engine().end(), memory, settings, shared_progress, started, statistics }
    }

    /// Handles the events before `end`, which may be beyond the simulation's own end time.
    ///
    /// # Errors
    ///
    /// - [`Error::Setup`] if `end` is negative, NaN or before what is committed, or if the run has
    ///   failed or is finished. Nothing has changed then.
    /// - [`Error::Run`] if an event or an `init` fails, or the pending events outgrow the arena.
    /// - [`Error::Output`] if the sink fails.
    /// - [`Error::Spawn`] or [`Error::ArenaRefused`] if the system refuses a thread, or memory.
    ///
    /// # Panics
    ///
    /// If the [observer](crate::Simulation::observe) does. A panic in the model is an error
    /// instead.
    pub fn advance_to(&mut self, end: M::Time) -> Result<Summary<M::Time>, Error> {
        self.memory.engine_mut().resume(end)?;
        self.step_workers()
    }

    /// Goes on to the [simulation's end time](crate::Simulation::end).
    ///
    /// # Errors
    ///
    /// Those of [`advance_to`](Self::advance_to).
    pub fn advance(&mut self) -> Result<Summary<M::Time>, Error> {
        self.advance_to(self.end)
    }

    /// Takes the run to its end, and calls `save` in a pause after each `period` of wall time, and when
    /// it has stopped without failing. See [`CheckpointFile`](crate::CheckpointFile) for an example.
    ///
    /// The [time limit](crate::Simulation::time_limit) is for the whole call. Unlike
    /// [`advance`](Self::advance), it does not go beyond a stop that the model has asked for, so a run
    /// that is restored from its last checkpoint has the same result again.
    ///
    /// # Errors
    ///
    /// Those of [`advance_to`](Self::advance_to), and the first of `save`, after which the run is
    /// still paused.
    pub fn advance_with_checkpoints<E: From<Error>>(
        &mut self,
        period: Duration,
        mut save: impl FnMut(&mut Self) -> Result<(), E>,
    ) -> Result<Summary<M::Time>, E> {
        advance_with_pauses(self, [], period, |run, _| save(run))
    }

    /// Takes the run to its end, and shows `sample` a [preview](Self::preview) at each of some rising
    /// times. They keep no run going: one that drains or is stopped has no later samples.
    ///
    /// # Errors
    ///
    /// Those of [`advance_to`](Self::advance_to) and of `preview`.
    #[doc(alias("series", "sample every"))]
    pub fn advance_with_samples(
        &mut self,
        times: impl IntoIterator<Item = M::Time>,
        mut sample: impl FnMut(&Self, M::Time),
    ) -> Result<Summary<M::Time>, Error> {
        advance_with_pauses(self, times, Duration::MAX, |run, pause| match pause {
            Pause::Sample(time) => run.preview(|run| sample(run, time)),
            Pause::Checkpoint(_) => Ok(()),
        })
    }

    /// Pauses for [samples](Self::advance_with_samples) and for
    /// [checkpoints](Self::advance_with_checkpoints) in one run. Take a sample within a
    /// [`preview`](Self::preview), or the states lack [`Model::finish`]. With a period of `Duration::MAX`,
    /// only the last pause is for a checkpoint. If the run is stopped at a sample, only the summary that
    /// this returns says that it was interrupted.
    ///
    /// # Errors
    ///
    /// Those of [`advance_to`](Self::advance_to), and the first of `on_pause`.
    pub fn advance_with_pauses<E: From<Error>>(
        &mut self,
        sample_times: impl IntoIterator<Item = M::Time>,
        checkpoint_period: Duration,
        on_pause: impl FnMut(&mut Self, Pause<M::Time>) -> Result<(), E>,
    ) -> Result<Summary<M::Time>, E> {
        advance_with_pauses(self, sample_times, checkpoint_period, on_pause)
    }

    /// Shows `look` the states as a run that ended at this pause would return them, after
    /// [`Model::finish`]. It copies them for that, and puts the copies back, even if `look` panics.
    ///
    /// # Errors
    ///
    /// Those of [`finish`](Self::finish). The run is as it was.
    pub fn preview<R>(&mut self, look: impl FnOnce(&Self) -> R) -> Result<R, Error> {
        let time = self.pause().ok_or(SetupError::NotPaused)?.committed_time;
        let (kept, finished) = finish_for_now(self.memory.engine_mut(), time);
        let run = scopeguard::guard(self, |run| run.memory.engine_mut().unfinish(kept));
        let seen = finished.map(|()| look(&run));
        seen.map_err(|failure| Error::of_run(failure.0, failure.1))
    }

    /// Texts by name that go into the run's checkpoints, and come back from the one that it is restored
    /// from: how much output is written, for instance.
    pub fn notes(&self) -> &BTreeMap<String, String> {
        &self.settings.identity.notes
    }

    /// The [notes](Self::notes), to change.
    pub fn notes_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.settings.identity.notes
    }

    fn step_workers(&mut self) -> Result<Summary<M::Time>, Error> {
        let resumed = Instant::now();
        let _hook = panics::keep_hook();
        let panic = self.step_stretches(resumed);
        let Self { memory, settings, shared_progress, statistics, .. } = self;
        let workers = memory.engine_mut().workers();
        if let Some(more) = shared_progress.set_up_after(resumed) {
            statistics.setup_time = statistics.wall_time + more;
        }
        statistics.wall_time += resumed.elapsed();
        let of_worker =
            |worker: &Worker<M>| statistics::of_worker(*worker.counters(), worker.hot_lp());
        statistics.workers = workers.iter().map(of_worker).collect();

        let panic = panic.map_err(Error::Spawn)?;
        let result = memory.engine().result().ok_or(SetupError::NotPaused)?;
        settings.stop.on_pause(result.as_ref().ok().map(|summary| summary.stop_reason));
        result.map_err(|error| {
            memory
                .refusal_behind(&error)
                .unwrap_or_else(|| settings.callbacks.explain(error, panic))
        })
    }

    /// Runs the workers in use on threads, and again after each review of the placement. Returns the
    /// text of the panic with which a worker failed, if one did.
    fn step_stretches(&mut self, resumed: Instant) -> io::Result<Option<String>> {
        let Self { memory, settings, shared_progress, started, statistics, .. } = self;
        let may_use_calling_thread = settings.may_use_calling_thread();
        let (shared_progress, stop) = (&*shared_progress, &settings.stop);
        let engine = memory.engine_mut();
        let advance = &mut Advance::new(statistics.wall_time);
        let (mut cores, mut is_first_stretch) = (Vec::new(), true);
        loop {
            let in_use = engine.workers_in_use();
            let host = |index, callbacks| {
                ThreadHost::new(index, callbacks, stop, shared_progress, *started)
            };
            let may_be_brief =
                std::mem::take(&mut is_first_stretch) && in_use == 1 && may_use_calling_thread;
            let brief =
                may_be_brief.then(|| drive_briefly(&mut engine.workers()[0], &mut host(0, None)));
            let (mut panic, mut preempted_share) = (brief.clone().flatten(), 0.0);
            if brief.is_none() || !engine.workers()[0].is_done() {
                if cores.is_empty() && in_use > 1 {
                    cores = choose_cores(settings.pinning, engine.workers().len());
                }
                let mut callbacks = Some(&mut settings.callbacks);
                let mut formatting = Formatting::ends(&mut settings.formatting, in_use);
                let hosts = (0..)
                    .map(|index| host(index, callbacks.take()).with_formatting(formatting.next()));
                let later = drive(&mut engine.workers()[..in_use], &cores, hosts, |is_done| {
                    settings.monitor.watch(shared_progress, stop, advance, is_done);
                })?;
                panic = panic.or(later.panic);
                preempted_share = later.preempted_share;
            }
            if !engine.rebalance(&mut host(0, None).with_preempted_share(preempted_share)) {
                return Ok(panic);
            }
            let workers = engine.workers_in_use();
            if workers != in_use {
                shared_progress.use_workers(workers);
                let from = statistics.wall_time + resumed.elapsed();
                statistics.workers_in_use.push(statistics::in_use(from, workers));
            }
        }
    }

    /// An LP's committed state. `None` before the first advance, or if there is no such LP. After a
    /// failure, that of the LP at fault may show what its handler had changed.
    pub fn state(&self, lp: LpId) -> Option<&M::State> {
        self.memory.engine().state(lp)
    }

    /// All committed states, in LP order.
    pub fn states(&self) -> impl Iterator<Item = &M::State> + Clone {
        self.memory.engine().states()
    }

    /// Adds an event from outside, at a time that is not yet committed.
    ///
    /// # Errors
    ///
    /// [`Error::Setup`], with the run unchanged:
    ///
    /// - [`SetupError::Invalid`] if `time` is negative or not finite.
    /// - [`SetupError::UnknownLp`] if there is no such LP.
    /// - [`SetupError::AlreadyCommitted`] if the run has passed `time`.
    /// - [`SetupError::Full`] if the arena has no free buffer.
    /// - [`SetupError::NotPaused`] if the run has failed or is finished.
    ///
    /// [`Error::ArenaRefused`] if the system refuses memory for a queue, which ends the run.
    pub fn inject(&mut self, lp: LpId, time: M::Time, message: M::Message) -> Result<(), Error> {
        let engine = self.memory.engine_mut();
        match catch_unwind(AssertUnwindSafe(|| engine.inject(lp, time, message))) {
            Ok(injected) => injected?,
            Err(panic) => {
                self.memory.engine_mut().workers()[0].abandon();
                return Err(self.memory.refusal().unwrap_or_else(|| resume_unwind(panic)));
            }
        }
        // A run that has drained may have announced a later GVT.
        let announced = &mut self.settings.callbacks.announced_gvt;
        if time < *announced {
            *announced = time;
        }
        Ok(())
    }

    /// The wall time so far, and each worker's counters as of the last advance.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Ends a run that has been advanced, with [`Model::finish`] for each LP. The states stay where
    /// they are, which spares a large model their copy.
    ///
    /// # Errors
    ///
    /// - [`SetupError::NotPaused`] if the run was never advanced, or has failed.
    /// - [`Error::Run`] if [`Model::finish`] fails or panics for an LP.
    pub fn finish(&mut self) -> Result<Summary<M::Time>, Error> {
        let Some(Ok(summary)) = self.memory.engine().result() else {
            return Err(SetupError::NotPaused.into());
        };
        let host =
            &mut ThreadHost::new(0, None, &self.settings.stop, &self.shared_progress, self.started);
        let _hook = panics::keep_hook();
        let (finished, panic) =
            panics::silently(|| self.memory.engine_mut().finish(host).map_err(Box::new));
        finished.map_err(|error| Error::of_run(*error, panic))?;
        Ok(summary)
    }

    /// [Finishes](Self::finish), and moves the states out.
    ///
    /// # Errors
    ///
    /// Those of [`finish`](Self::finish). It runs no events, so [`advance`](Self::advance) first: a
    /// run that was never advanced gives [`SetupError::NotPaused`].
    pub fn into_outcome(mut self) -> Result<Outcome<M>, Error> {
        let summary = self.finish()?;
        Ok(Outcome { states: self.memory.into_states(), summary, statistics: self.statistics })
    }
}

impl<M: Checkpointable> Run<'_, M> {
    /// Writes a checkpoint of the paused run, which can go on afterwards. It takes no memory to speak of.
    ///
    /// ```
    /// # use valleywarp::*;
    /// # struct Counter;
    /// # impl Model for Counter {
    /// #     type Time = u64; type State = u32; type Message = (); type Output = ();
    /// #     fn lp_count(&self) -> u32 { 1 }
    /// #     fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> { context.schedule(0, ()); Ok(0) }
    /// #     fn handle(&self, ticks: &mut u32, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
    /// #         *ticks += 1;
    /// #         Ok(context.schedule(1, ()))
    /// #     }
    /// # }
    /// let (mut run, mut checkpoint) = (Simulation::new(&Counter).sequential().start()?, Vec::new());
    /// run.advance_to(10)?;
    /// run.save(&mut checkpoint)?;
    ///
    /// let mut restored = Simulation::new(&Counter).threads(2).restore(&checkpoint[..])?;
    /// restored.advance_to(25)?;
    /// assert_eq!(restored.into_outcome()?.states, [25]);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Checkpoint`] if the run has not been advanced, has failed or is finished, if a value
    /// does not survive serialising, or if the writer fails. The run is as it was.
    pub fn save(&mut self, mut writer: impl Write) -> Result<(), Error> {
        let engine = self.memory.engine_mut();
        Ok(self.settings.identity.with_stored::<M, _>(|notes| {
            write_to::<M, _>(&mut writer, |buffer, sink| engine.save(notes, buffer, sink))
        })?)
    }

    /// Reads a checkpoint into a run that has not been advanced, in place of the `init`s. The run is
    /// then paused as the saved one was, and this is its summary.
    ///
    /// # Errors
    ///
    /// - [`Error::Checkpoint`] names why the checkpoint is refused. If that shows after its start, the
    ///   run has failed.
    /// - [`Error::ArenaRefused`] if the system refuses memory.
    pub fn restore(
        &mut self,
        mut reader: impl Read,
        mode: RestoreMode,
    ) -> Result<Summary<M::Time>, Error> {
        let (started, engine) = (Instant::now(), self.memory.engine_mut());
        let restored =
            read_from::<M, _>(&mut reader, &self.settings.identity, mode, |source, accept| {
                Ok(engine.restore(source, mode, accept)?)
            });
        let (summary, notes) =
            restored.map_err(|error| self.memory.refusal().unwrap_or(error.into()))?;
        self.settings.identity.notes = notes;
        self.shared_progress.note_set_up();
        self.statistics.wall_time += started.elapsed();
        self.statistics.setup_time = self.statistics.wall_time;
        Ok(summary)
    }
}

impl<'m, M: Model> Pausable<'m, M> for Run<'m, M> {
    fn settings(&mut self) -> &mut HostSettings<'m, M> {
        &mut self.settings
    }

    fn pause(&self) -> Option<Summary<M::Time>> {
        self.memory.engine().result()?.ok()
    }

    fn end(&self) -> M::Time {
        self.end
    }

    fn advance_once(&mut self, end: M::Time) -> Result<Summary<M::Time>, Error> {
        self.advance_to(end)
    }

    fn holds_anywhere(&mut self, holds_here: bool) -> Result<bool, Error> {
        Ok(holds_here)
    }
}

impl<M: Model> fmt::Debug for Run<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Run")
            .field("end", &self.end)
            .field("result", &self.memory.engine().result())
            .finish_non_exhaustive()
    }
}
