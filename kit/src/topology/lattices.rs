//! The topologies that follow from a formula.

use super::{Topology, TopologyError, checked_count};
use valleywarp_core::LpId;

/// The place `step` after `from` on a circle of `len` places. `step` is at most `len`.
#[inline]
fn ahead(from: u32, step: u32, len: u32) -> u32 {
    if from < len - step { from + step } else { from - (len - step) }
}

/// A circle. The neighbors are the next LP and the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ring(u32);

impl Ring {
    /// A ring of that many LPs.
    ///
    /// # Errors
    /// There would be none, or too many.
    pub fn new(lps: u32) -> Result<Self, TopologyError> {
        checked_count(Some(lps)).map(Self)
    }
}

impl Topology for Ring {
    #[inline]
    fn lp_count(&self) -> u32 {
        self.0
    }

    #[inline]
    fn degree(&self, _: LpId) -> u32 {
        2
    }

    #[inline]
    fn neighbor(&self, lp: LpId, index: u32) -> LpId {
        LpId(ahead(lp.0, if index == 0 { 1 } else { self.0 - 1 }, self.0))
    }
}

/// A rectangle, numbered row by row. The neighbors are the next in the row, the one before, that in the
/// next row and that in the row before, as far as they exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    width: u32,
    lps: u32,
}

impl Grid {
    /// One with `height` rows of `width` LPs.
    ///
    /// # Errors
    /// There would be no LP, or too many.
    pub fn new(width: u32, height: u32) -> Result<Self, TopologyError> {
        Ok(Self { width, lps: checked_count(width.checked_mul(height))? })
    }

    /// An LP's column and row.
    #[inline]
    pub fn position(&self, lp: LpId) -> (u32, u32) {
        (lp.0 % self.width, lp.0 / self.width)
    }

    /// The LP in that column and row, if there is one.
    #[inline]
    pub fn at(&self, column: u32, row: u32) -> Option<LpId> {
        (column < self.width && row < self.lps / self.width)
            .then(|| LpId(row * self.width + column))
    }

    #[inline]
    fn around(&self, lp: LpId) -> impl Iterator<Item = LpId> {
        let (column, row) = self.position(lp);
        let [left, above] = [column, row].map(|it| it.wrapping_sub(1));
        let places = [(column + 1, row), (left, row), (column, row + 1), (column, above)];
        places.into_iter().filter_map(|(column, row)| self.at(column, row))
    }
}

impl Topology for Grid {
    #[inline]
    fn lp_count(&self) -> u32 {
        self.lps
    }

    #[inline]
    fn degree(&self, lp: LpId) -> u32 {
        self.around(lp).count() as u32
    }

    #[inline]
    fn neighbor(&self, lp: LpId, index: u32) -> LpId {
        self.around(lp).nth(index as usize).unwrap_or(lp)
    }
}

/// A [`Grid`] whose opposite sides are joined, so that each LP has all four neighbors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Torus(Grid);

impl Torus {
    /// One with `height` rows of `width` LPs.
    ///
    /// # Errors
    /// There would be no LP, or too many.
    pub fn new(width: u32, height: u32) -> Result<Self, TopologyError> {
        Grid::new(width, height).map(Self)
    }

    /// The same LPs without the joins, for their positions.
    pub fn grid(&self) -> &Grid {
        &self.0
    }
}

impl Topology for Torus {
    #[inline]
    fn lp_count(&self) -> u32 {
        self.0.lps
    }

    #[inline]
    fn degree(&self, _: LpId) -> u32 {
        4
    }

    #[inline]
    fn neighbor(&self, LpId(lp): LpId, index: u32) -> LpId {
        let (Grid { width, lps }, column) = (self.0, lp % self.0.width);
        LpId(match index {
            0 => lp - column + ahead(column, 1, width),
            1 => lp - column + ahead(column, width - 1, width),
            2 => ahead(lp, width, lps),
            _ => ahead(lp, lps - width, lps),
        })
    }
}

/// A hexagon of hexagonal cells whose opposite sides are joined. The neighbors are to the east,
/// south-east, south-west, west, north-west and north-east.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HexTorus {
    cells: u32,
    /// What a move in each direction adds to a cell's number, modulo `cells`.
    strides: [u32; 6],
}

impl HexTorus {
    /// One with `side` cells along each side, and so 3 × side × (side − 1) + 1 in all.
    ///
    /// # Errors
    /// There would be no cell, or too many.
    pub fn new(side: u32) -> Result<Self, TopologyError> {
        let count = || side.checked_sub(1)?.checked_mul(side)?.checked_mul(3)?.checked_add(1);
        let cells = checked_count(count())?;
        let [east, north_east, north_west] = [1, 3 * side - 1, 3 * side - 2].map(|it| it % cells);
        let back = |stride| (cells - stride) % cells;
        let strides =
            [east, back(north_west), back(north_east), back(east), north_west, north_east];
        Ok(Self { cells, strides })
    }
}

impl Topology for HexTorus {
    #[inline]
    fn lp_count(&self) -> u32 {
        self.cells
    }

    #[inline]
    fn degree(&self, _: LpId) -> u32 {
        6
    }

    #[inline]
    fn neighbor(&self, lp: LpId, index: u32) -> LpId {
        LpId(ahead(lp.0, self.strides[index as usize], self.cells))
    }
}

/// The neighbors are the LPs whose numbers differ in one bit, from the lowest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hypercube {
    dimension: u32,
}

impl Hypercube {
    /// A hypercube of that many dimensions, and so of 2 to that power LPs.
    ///
    /// # Errors
    /// There would be too many.
    pub fn new(dimension: u32) -> Result<Self, TopologyError> {
        checked_count(1u32.checked_shl(dimension)).map(|_| Self { dimension })
    }
}

impl Topology for Hypercube {
    #[inline]
    fn lp_count(&self) -> u32 {
        1 << self.dimension
    }

    #[inline]
    fn degree(&self, _: LpId) -> u32 {
        self.dimension
    }

    #[inline]
    fn neighbor(&self, lp: LpId, index: u32) -> LpId {
        LpId(lp.0 ^ 1 << index)
    }
}
