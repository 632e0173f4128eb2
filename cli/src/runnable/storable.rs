//! A model's ability to have checkpoints, as a value that a program may or may not have.

use crate::files::checkpoints::Storable;
use std::collections::BTreeMap;
use std::io::{Read, Write};
use valleywarp::cluster::{ClusterRun, Distributable, Link};
use valleywarp::{Checkpointable, Error, Model, RestoreMode, Run, Time, TimeValue};

/// Shows the runs of a model as ones that can be saved.
pub(crate) trait AsStorable<M: Model>: Sync {
    fn of_run<'r>(&self, run: &'r mut Run<'_, M>) -> &'r mut dyn Storable;

    fn of_cluster<'r>(&self, run: &'r mut ClusterRun<'_, M>) -> &'r mut dyn Storable
    where
        M: Distributable;
}

/// The one implementation, for the models that can be.
pub(crate) struct BySerde;

impl<M: Checkpointable> AsStorable<M> for BySerde {
    fn of_run<'r>(&self, run: &'r mut Run<'_, M>) -> &'r mut dyn Storable {
        run
    }

    fn of_cluster<'r>(&self, run: &'r mut ClusterRun<'_, M>) -> &'r mut dyn Storable {
        run
    }
}

macro_rules! storable {
    ($run:ident, $link:expr) => {
        impl<M: Checkpointable> Storable for $run<'_, M> {
            fn save(&mut self, writer: &mut dyn Write) -> Result<(), Error> {
                $run::save(self, writer)
            }

            fn restore(
                &mut self,
                reader: &mut dyn Read,
                mode: RestoreMode,
            ) -> Result<TimeValue, Error> {
                $run::restore(self, reader, mode).map(|summary| summary.committed_time.value())
            }

            fn notes(&mut self) -> &mut BTreeMap<String, String> {
                $run::notes_mut(self)
            }

            fn link(&mut self) -> Option<&mut dyn Link> {
                $link(self)
            }
        }
    };
}

storable!(Run, |_| None);
storable!(ClusterRun, ClusterRun::link);
