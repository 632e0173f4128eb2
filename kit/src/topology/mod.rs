//! Who is next to whom.

#[cfg(feature = "alloc")]
mod graph;
mod lattices;

#[cfg(feature = "alloc")]
pub use graph::Graph;
pub use lattices::{Grid, HexTorus, Hypercube, Ring, Torus};

use valleywarp_core::{Links, LpId, LpRng};

/// The LPs from 0 to [`lp_count`](Self::lp_count), and the neighbors of each. Keep one in the model.
///
/// Being neighbors is mutual. Where a wrapped side has one or two LPs, an LP is its own neighbor or has
/// one twice. For an LP or an index that does not exist, the methods may panic or give any LP.
///
/// ```
/// use valleywarp_core::LpId;
/// use valleywarp_kit::{Grid, Topology};
///
/// let grid = Grid::new(3, 2)?;
/// assert!(grid.neighbors(LpId(0)).eq([LpId(1), LpId(3)]));
/// # Ok::<(), valleywarp_kit::TopologyError>(())
/// ```
pub trait Topology {
    /// How many LPs there are.
    fn lp_count(&self) -> u32;

    /// How many neighbors an LP has.
    fn degree(&self, lp: LpId) -> u32;

    /// The neighbor with that index, which is below the LP's degree.
    fn neighbor(&self, lp: LpId, index: u32) -> LpId;

    /// All of them, in the order of their indices.
    #[inline]
    fn neighbors(&self, lp: LpId) -> impl ExactSizeIterator<Item = LpId> + Clone
    where
        Self: Sized,
    {
        (0..self.degree(lp)).map(move |index| self.neighbor(lp, index))
    }

    /// One of them, by one draw, unless there is none.
    #[inline]
    fn random_neighbor(&self, lp: LpId, rng: &mut LpRng) -> Option<LpId> {
        let degree = self.degree(lp);
        (degree > 0).then(|| self.neighbor(lp, rng.below(degree)))
    }

    /// For [`Model::links`](valleywarp_core::Model::links): adds each pair of neighbors, with a weight of 1.
    fn add_links(&self, links: &mut Links<'_>) {
        for lp in (0..self.lp_count()).map(LpId) {
            (0..self.degree(lp))
                .map(|index| self.neighbor(lp, index))
                .filter(|&other| other > lp)
                .for_each(|other| links.add(lp, other, 1.0));
        }
    }
}

/// For one that is chosen when the program runs: `Box<dyn Topology + Sync>`.
#[cfg(feature = "alloc")]
impl<T: Topology + ?Sized> Topology for alloc::boxed::Box<T> {
    fn lp_count(&self) -> u32 {
        T::lp_count(self)
    }

    fn degree(&self, lp: LpId) -> u32 {
        T::degree(self, lp)
    }

    fn neighbor(&self, lp: LpId, index: u32) -> LpId {
        T::neighbor(self, lp, index)
    }

    fn add_links(&self, links: &mut Links<'_>) {
        T::add_links(self, links);
    }
}

/// A topology that cannot be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TopologyError {
    /// It would have no LP, or more than ids can name.
    #[error("a topology must have from 1 to 4294967295 LPs")]
    Size,
    /// An edge ends at a vertex that does not exist.
    #[error("an edge ends at vertex {0}, which does not exist")]
    UnknownVertex(u32),
}

/// `lps` is `None` if the count overflows.
fn checked_count(lps: Option<u32>) -> Result<u32, TopologyError> {
    lps.filter(|lps| *lps > 0).ok_or(TopologyError::Size)
}
