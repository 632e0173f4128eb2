//! The standard collections as [`Store`]s.

use super::incremental::Store;
use crate::types::ModelError;
#[cfg(feature = "alloc")]
use alloc::{boxed::Box, collections::BTreeMap, vec::Vec};

fn set<T>(values: &mut [T], (index, value): (usize, T)) -> Result<(usize, T), ModelError> {
    let len = values.len();
    match values.get_mut(index) {
        Some(place) => Ok((index, core::mem::replace(place, value))),
        None => {
            Err(ModelError::new(format_args!("index {index} is outside a store of length {len}")))
        }
    }
}

/// A change is an index and its new value.
impl<T: Send, const N: usize> Store for [T; N] {
    type Change = (usize, T);

    #[inline]
    fn apply(&mut self, change: (usize, T)) -> Result<(usize, T), ModelError> {
        set(self, change)
    }
}

/// A change is an index and its new value.
impl<T: Send> Store for [T] {
    type Change = (usize, T);

    #[inline]
    fn apply(&mut self, change: (usize, T)) -> Result<(usize, T), ModelError> {
        set(self, change)
    }
}

#[cfg(feature = "alloc")]
impl<S: Store + ?Sized> Store for Box<S> {
    type Change = S::Change;

    #[inline]
    fn apply(&mut self, change: S::Change) -> Result<S::Change, ModelError> {
        (**self).apply(change)
    }
}

/// A change to one store of a pair.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PairChange<A, B> {
    /// To the first.
    First(A),
    /// To the second.
    Second(B),
}

impl<A: Store, B: Store> Store for (A, B) {
    type Change = PairChange<A::Change, B::Change>;

    fn apply(&mut self, change: Self::Change) -> Result<Self::Change, ModelError> {
        match change {
            PairChange::First(change) => self.0.apply(change).map(PairChange::First),
            PairChange::Second(change) => self.1.apply(change).map(PairChange::Second),
        }
    }
}

/// A change to a `Vec`.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VecChange<T> {
    /// Replaces the value at an index.
    Set(usize, T),
    /// Appends a value.
    Push(T),
    /// Removes the last value.
    Pop,
}

#[cfg(feature = "alloc")]
impl<T: Send> Store for Vec<T> {
    type Change = VecChange<T>;

    fn apply(&mut self, change: VecChange<T>) -> Result<VecChange<T>, ModelError> {
        match change {
            VecChange::Set(index, value) => {
                set(self, (index, value)).map(|(_, old)| VecChange::Set(index, old))
            }
            VecChange::Push(value) => {
                self.push(value);
                Ok(VecChange::Pop)
            }
            VecChange::Pop => self
                .pop()
                .map(VecChange::Push)
                .ok_or_else(|| ModelError::new("pop from an empty store")),
        }
    }
}

/// A change is a key and its new value, or `None` to remove it.
#[cfg(feature = "alloc")]
impl<K: Ord + Clone + Send, V: Send> Store for BTreeMap<K, V> {
    type Change = (K, Option<V>);

    fn apply(&mut self, (key, value): (K, Option<V>)) -> Result<(K, Option<V>), ModelError> {
        let old = match value {
            Some(value) => self.insert(key.clone(), value),
            None => self.remove(&key),
        };
        Ok((key, old))
    }
}
