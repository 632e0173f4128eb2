//! A sum of rounded terms, beside the sum of the same terms unrounded.
//!
//! A variance and an integral are small differences of large sums, so they need the bits that a [`Sum`]
//! of products rounds away. But that `Sum` is in format 1 of the checkpoints, and in released digests. So
//! it stays as it is, and the fine one is stored inside it, only where the two differ, and out of sight of
//! a digest and of a type's description.

use super::sum::{Sum, Total};
use super::wide_sum::{Scratch, WideSum};
use core::fmt;
use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeTupleStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use valleywarp_core::Digest;

/// At least 129 bits, of which the product of two floats takes 106.
type Fine = WideSum<3>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub(super) struct FineSum {
    pub(super) plain: Sum,
    pub(super) fine: Fine,
}

impl Default for FineSum {
    fn default() -> Self {
        Sum::default().into()
    }
}

impl From<Sum> for FineSum {
    #[inline]
    fn from(plain: Sum) -> Self {
        Self { plain, fine: plain.into() }
    }
}

impl FineSum {
    pub(super) fn merge(&mut self, other: Self) {
        self.plain.merge(other.plain);
        self.fine.merge(other.fine);
    }

    /// Whether nothing was rounded away.
    #[inline]
    pub(super) fn is_plain(&self) -> bool {
        self.fine == self.plain.into()
    }

    pub(super) fn scratch(&self) -> Scratch {
        self.fine.widened()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Sum")]
struct Stored {
    low: Low,
    high: Total,
    place: u8,
    infinite: u8,
}

impl From<FineSum> for Stored {
    fn from(sum: FineSum) -> Self {
        let Sum { low, high, place, infinite } = sum.plain;
        let fine = (!sum.is_plain()).then_some((sum.fine.totals, sum.fine.highest_place));
        Self { low: Low { total: low, fine }, high, place, infinite }
    }
}

impl From<Stored> for FineSum {
    fn from(Stored { low, high, place, infinite }: Stored) -> Self {
        let plain = Sum { low: low.total, high, place, infinite };
        match low.fine {
            Some((totals, highest_place)) => Self { plain, fine: Fine { totals, highest_place } },
            None => plain.into(),
        }
    }
}

/// Stored as a [`Total`], or as `Total(HAS_FINE, (fine, total))`.
struct Low {
    total: Total,
    fine: Option<([Total; 3], u8)>,
}

/// A total would need 2^63 terms to start with this.
const HAS_FINE: i64 = i64::MIN;

impl Serialize for Low {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(fine) = self.fine else { return self.total.serialize(serializer) };
        let mut pair = serializer.serialize_tuple_struct("Total", 2)?;
        pair.serialize_field(&Undigested(HAS_FINE))?;
        pair.serialize_field(&(Undigested(fine), self.total))?;
        pair.end()
    }
}

impl<'de> Deserialize<'de> for Low {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple_struct("Total", 2, LowVisitor)
    }
}

struct LowVisitor;

impl<'de> Visitor<'de> for LowVisitor {
    type Value = Low;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the two halves of a total")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut pair: A) -> Result<Low, A::Error> {
        let missing = |len| A::Error::invalid_length(len, &self);
        let first = pair.next_element()?.ok_or_else(|| missing(0))?;
        if first == HAS_FINE {
            let (fine, total) = pair.next_element()?.ok_or_else(|| missing(1))?;
            return Ok(Low { total, fine: Some(fine) });
        }
        let second = pair.next_element()?.ok_or_else(|| missing(1))?;
        Ok(Low { total: Total(first, second), fine: None })
    }
}

/// Serialised as the value itself, but left out of a [`Digest`].
struct Undigested<T>(T);

impl<T: Serialize> Serialize for Undigested<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_newtype_struct(Digest::LEFT_OUT, &self.0)
    }
}
