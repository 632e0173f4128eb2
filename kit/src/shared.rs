//! One payload in many messages.

use alloc::sync::Arc;
use core::ops::Deref;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A value that all its clones share, and none can change. In a message it takes 8 bytes, so a
/// [multicast](valleywarp_core::Context::multicast) of any payload copies nothing and keeps buffers
/// small.
///
/// It is serialised as the value itself. A message that goes to another node, or into a checkpoint, has
/// a copy of its own from then on.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Shared<T>(Arc<T>);

impl<T> Shared<T> {
    /// Moves the value to the heap.
    pub fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for Shared<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Serialize> Serialize for Shared<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        T::serialize(self, serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Shared<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}
