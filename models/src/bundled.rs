//! What all the models have in common.

use core::fmt::Debug;
use serde::Serialize;
use serde::de::DeserializeOwned;
use valleywarp_core::Model;

/// Totals over a set of LPs. The default is that of no LPs.
pub trait Merge: Clone + Debug + Default + PartialEq + Send + Serialize + DeserializeOwned {
    /// The totals of two sets together: the same, bit for bit, in any order and grouping.
    #[must_use]
    fn merged(self, other: Self) -> Self;
}

/// A model with a name, a length of run and statistics. Items added to it later will have defaults.
///
/// Where one process has all the states, call [`statistics`](Self::statistics). Otherwise each
/// takes the [`tally`](Self::tally) of its own, and one gives the [merged](Merge::merged) tallies
/// to [`statistics_of`](Self::statistics_of).
pub trait Bundled: Model {
    /// Its name on the command line.
    const NAME: &'static str;
    /// The end time of a run that is given none. With the default parameters that takes a second or two.
    const DEFAULT_END: Self::Time;
    /// The totals from which the statistics follow.
    type Tally: Merge;
    /// A flat record of finite numbers. A mean of nothing is zero.
    type Statistics: Clone + Debug + PartialEq + Serialize;

    /// [`DEFAULT_END`](Self::DEFAULT_END), unless the parameters call for another.
    fn default_end(&self) -> Self::Time {
        Self::DEFAULT_END
    }

    /// The same model with statistics that start at that time, if it can have them. The events stay the
    /// same.
    fn with_warm_up(self, time: Self::Time) -> Option<Self> {
        let _ = time;
        None
    }

    /// The names of the statistics that have no value at `end`, since the warm-up is not over. They are
    /// zero in [`Statistics`](Self::Statistics), and the program shows none for them.
    fn unmeasured(&self, tally: &Self::Tally, end: Self::Time) -> &'static [&'static str] {
        let _ = (tally, end);
        &[]
    }

    /// The totals of one LP.
    fn tally_one(&self, state: &Self::State) -> Self::Tally;

    /// The results of a run that is committed up to `end`, from the totals of all its LPs.
    fn statistics_of(&self, tally: Self::Tally, end: Self::Time) -> Self::Statistics;

    /// The totals of some LPs.
    fn tally<'s>(&self, states: impl Iterator<Item = &'s Self::State>) -> Self::Tally
    where
        Self::State: 's,
    {
        states.map(|state| self.tally_one(state)).fold(Self::Tally::default(), Merge::merged)
    }

    /// The results of a run that is committed up to `end`, from the states of all its LPs.
    fn statistics<'s>(
        &self,
        states: impl Iterator<Item = &'s Self::State>,
        end: Self::Time,
    ) -> Self::Statistics
    where
        Self::State: 's,
    {
        self.statistics_of(self.tally(states), end)
    }
}
