//! The names of members.

use core::fmt;
use serde::{Deserialize, Serialize};
use valleywarp_core::LpId;

/// The name of a member of a [`Population`](super::Population). It is the same in every run, and no
/// other member ever gets it.
///
/// The initial members have the numbers from 0 on. Later ones have larger numbers, with gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct MemberId(pub u64);

impl MemberId {
    /// The one that a group gives out after that many others. Each round of `groups` numbers has one for
    /// each group to give out, and turns on by one, so that a group's offspring go to all groups in turn.
    pub(super) fn born(creator: LpId, before: u64, initial_member_count: u64, groups: u32) -> Self {
        let groups = u64::from(groups);
        let round = initial_member_count.div_ceil(groups) + before;
        Self(round * groups + (u64::from(creator.0) + before + 1) % groups)
    }

    /// The LP that has this member, if any has.
    pub(super) fn group(self, groups: u32) -> LpId {
        LpId((self.0 % u64::from(groups)) as u32)
    }
}

impl fmt::Display for MemberId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
