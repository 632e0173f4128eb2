//! The standard collections as [`Store`]s.

use super::incremental::Store;
use crate::types::ModelError;
#[cfg(feature = "alloc")]
use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
#[cfg(feature = "alloc")]
use alloc::{boxed::Box, vec::Vec};

fn set<T>(values: &mut [T], (index, value): (usize, T)) -> Result<(usize, T), ModelError> {
    replace(values.len(), values.get_mut(index), (index, value))
}

/// `place` is the one at the index, if a store of that length has it.
fn replace<T>(
    len: usize,
    place: Option<&mut T>,
    (index, value): (usize, T),
) -> Result<(usize, T), ModelError> {
    match place {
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

/// For a model in which only some kinds of LP have a store. A change to `None` is an error.
impl<S: Store> Store for Option<S> {
    type Change = S::Change;

    #[inline]
    fn apply(&mut self, change: S::Change) -> Result<S::Change, ModelError> {
        self.as_mut()
            .ok_or_else(|| ModelError::new("this LP has no store to change"))?
            .apply(change)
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

/// A change to a `VecDeque`.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DequeChange<T> {
    /// Replaces the value at an index.
    Set(usize, T),
    /// Adds a value before the first.
    PushFront(T),
    /// Adds a value after the last.
    PushBack(T),
    /// Removes the first value.
    PopFront,
    /// Removes the last value.
    PopBack,
    /// Adds a value at an index, before the one that is there.
    Insert(usize, T),
    /// Removes the value at an index.
    Remove(usize),
}

#[cfg(feature = "alloc")]
impl<T: Send> Store for VecDeque<T> {
    type Change = DequeChange<T>;

    fn apply(&mut self, change: DequeChange<T>) -> Result<DequeChange<T>, ModelError> {
        let len = self.len();
        let inverse = match change {
            DequeChange::Set(index, value) => {
                let (_, old) = replace(len, self.get_mut(index), (index, value))?;
                Some(DequeChange::Set(index, old))
            }
            DequeChange::PushFront(value) => return self.apply(DequeChange::Insert(0, value)),
            DequeChange::PushBack(value) => {
                self.push_back(value);
                Some(DequeChange::PopBack)
            }
            DequeChange::PopFront => self.pop_front().map(DequeChange::PushFront),
            DequeChange::PopBack => self.pop_back().map(DequeChange::PushBack),
            DequeChange::Insert(index, value) => (index <= len).then(|| {
                self.insert(index, value);
                DequeChange::Remove(index)
            }),
            DequeChange::Remove(index) => {
                self.remove(index).map(|old| DequeChange::Insert(index, old))
            }
        };
        inverse.ok_or_else(|| {
            ModelError::new(format_args!("a store of length {len} has no such place"))
        })
    }
}

/// A change to a `BTreeSet`.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SetChange<T> {
    /// Adds a value, in place of one that equals it.
    Insert(T),
    /// Removes a value, if it is there.
    Remove(T),
}

#[cfg(feature = "alloc")]
impl<T: Ord + Clone + Send> Store for BTreeSet<T> {
    type Change = SetChange<T>;

    fn apply(&mut self, change: SetChange<T>) -> Result<SetChange<T>, ModelError> {
        let (old, value) = match change {
            SetChange::Insert(value) => (self.replace(value.clone()), value),
            SetChange::Remove(value) => (self.take(&value), value),
        };
        Ok(old.map_or(SetChange::Remove(value), SetChange::Insert))
    }
}
