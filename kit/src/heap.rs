//! A binary heap that can undo a change exactly.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};
use valleywarp_core::{ModelError, Store};

/// A `BinaryHeap` that is a [`Store`]: the greatest value is on top, and a change and its inverse take
/// logarithmic time.
///
/// The standard one cannot be a store. Pushing back what was popped leaves its values in another order,
/// which would change a digest, and the order in which equal ones come out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(alias("BinaryHeap", "priority queue"))]
pub struct Heap<T>(Vec<T>);

/// A change to a [`Heap`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HeapChange<T>(Step<T>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Step<T> {
    Push(T),
    Pop,
    /// The pushed value has risen to that place.
    UndoPush(usize),
    /// The popped value, and the place to which the last one has sunk.
    UndoPop(T, usize),
}

impl<T> HeapChange<T> {
    /// Adds a value.
    pub fn push(value: T) -> Self {
        Self(Step::Push(value))
    }

    /// Removes the greatest value, which [`Heap::peek`] shows.
    pub fn pop() -> Self {
        Self(Step::Pop)
    }
}

impl<T> Heap<T> {
    /// The greatest value.
    pub fn peek(&self) -> Option<&T> {
        self.0.first()
    }

    /// How many values it has.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// All values, in no order but the same in every run.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &T> {
        self.0.iter()
    }
}

impl<T: Ord> Heap<T> {
    /// Returns the value's place.
    fn push(&mut self, value: T) -> usize {
        let mut place = self.0.len();
        self.0.push(value);
        while place > 0 && self.0[place] > self.0[parent(place)] {
            self.0.swap(place, parent(place));
            place = parent(place);
        }
        place
    }

    /// Lets the first value sink, and returns its place.
    fn sink(&mut self) -> usize {
        let (values, mut place) = (&mut self.0, 0);
        loop {
            let children = (2 * place + 1..values.len()).take(2);
            match children.max_by_key(|&child| &values[child]) {
                Some(child) if values[child] > values[place] => {
                    values.swap(place, child);
                    place = child;
                }
                _ => return place,
            }
        }
    }
}

fn parent(place: usize) -> usize {
    (place - 1) / 2
}

impl<T: Ord + Send> Store for Heap<T> {
    type Change = HeapChange<T>;

    fn apply(&mut self, change: HeapChange<T>) -> Result<HeapChange<T>, ModelError> {
        let last = self.0.len().saturating_sub(1);
        let inverse = match change.0 {
            Step::Push(value) => Step::UndoPush(self.push(value)),
            Step::Pop if !self.is_empty() => Step::UndoPop(self.0.swap_remove(0), self.sink()),
            Step::UndoPush(place) if place < self.len() => {
                // Each value on the way has moved down by one. In turn they pass through the pushed one's place.
                let mut below = last;
                while below > place {
                    self.0.swap(below, place);
                    below = parent(below);
                }
                Step::Push(self.0.swap_remove(last))
            }
            Step::UndoPop(value, mut place) if place <= last => {
                while place > 0 {
                    self.0.swap(place, parent(place));
                    place = parent(place);
                }
                self.0.push(value);
                let end = self.0.len() - 1;
                self.0.swap(0, end);
                Step::Pop
            }
            _ => return Err(ModelError::new("the heap has no value to remove")),
        };
        Ok(HeapChange(inverse))
    }
}

impl<T> Default for Heap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Ord> FromIterator<T> for Heap<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut heap = Self::default();
        for value in values {
            heap.push(value);
        }
        heap
    }
}

impl<T: Ord> From<BinaryHeap<T>> for Heap<T> {
    fn from(heap: BinaryHeap<T>) -> Self {
        heap.into_iter().collect()
    }
}
