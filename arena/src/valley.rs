//! The free list with valley pointers (Fujimoto and Hybinette, *Computing Global Virtual Time in
//! Shared-Memory Multiprocessors*, section 8).

use crate::fixed_vec::FixedVec;
use crate::memory::{Footprint, Memory, TooSmall};
use core::fmt;
use core::ops::ControlFlow;

/// No node. It is beyond every capacity, so a bounds check doubles as the test for it.
const NONE: u32 = u32::MAX;
/// In `previous_valley`: this node is not a valley.
const NOT_A_VALLEY: u32 = u32::MAX - 1;

/// Where an item stands in a [`ValleyList`]. Once the item has left, another may take its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position(u32);

impl Position {
    /// A position at which no item ever stands.
    pub const NOWHERE: Self = Self(NONE);
}

struct Node<K, T> {
    key: K,
    item: Option<T>,
    next: u32,
    previous: u32,
    next_valley: u32,
    previous_valley: u32,
}

/// Processed events in the order of processing, each free for reuse once GVT is above its key.
///
/// A worker handles events in rising order, except after a straggler or a rollback, so the keys
/// form a saw-tooth. Each tooth starts at a *valley*, and the valleys are chained: a search for a
/// key below GVT visits only them.
///
/// ```
/// use core::mem::MaybeUninit;
/// use valleywarp_arena::{Memory, ValleyList};
///
/// let mut block = [MaybeUninit::uninit(); 1024];
/// let mut list = ValleyList::new(&mut Memory::new(&mut block), 8)?;
/// for time in [5, 7, 9, 3, 8] {
///     list.push(time, ()).unwrap();
/// }
/// let mut fossils = Vec::new();
/// list.reclaim(&7, usize::MAX, |time, ()| fossils.push(time));
/// assert_eq!(fossils, [5, 3]);
/// # Ok::<(), valleywarp_arena::TooSmall>(())
/// ```
pub struct ValleyList<'a, K, T> {
    nodes: FixedVec<'a, Node<K, T>>,
    first_valley: u32,
    last_valley: u32,
    tail: u32,
    /// Where the search for a vacant node starts.
    cursor: usize,
    len: usize,
    peak_len: usize,
}

impl<'a, K: Ord + Copy, T> ValleyList<'a, K, T> {
    /// The bytes that each item takes.
    pub const ITEM_BYTES: usize = size_of::<Node<K, T>>();

    /// The bytes that a list of `capacity` items takes.
    pub const fn footprint(capacity: u64) -> Footprint {
        Footprint::of_whole::<Node<K, T>>(capacity)
    }

    /// An empty list with room for `capacity` items.
    ///
    /// # Errors
    ///
    /// [`TooSmall`] if the rest of the block cannot hold the [`footprint`](Self::footprint).
    pub fn new(memory: &mut Memory<'a>, capacity: usize) -> Result<Self, TooSmall> {
        let nodes = FixedVec::new(memory, capacity.min(NOT_A_VALLEY as usize))?;
        Ok(Self {
            nodes,
            first_valley: NONE,
            last_valley: NONE,
            tail: NONE,
            cursor: 0,
            len: 0,
            peak_len: 0,
        })
    }

    /// How many items it holds.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it holds none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// How many items fit.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.nodes.capacity()
    }

    /// The most items that it has held at once.
    pub fn peak_len(&self) -> usize {
        self.peak_len.max(self.len)
    }

    /// Appends an item, and returns its position and the item, for a last change.
    ///
    /// # Errors
    ///
    /// Hands the item back if the list is full.
    pub fn push(&mut self, key: K, item: T) -> Result<(Position, &mut T), T> {
        self.push_with(&key, || item).map_err(|make| make())
    }

    /// Like [`push`](Self::push), for an item that is built in its place.
    ///
    /// # Errors
    ///
    /// Hands `make` back, uncalled, if the list is full.
    #[inline(always)]
    pub fn push_with<F: FnOnce() -> T>(
        &mut self,
        key: &K,
        make: F,
    ) -> Result<(Position, &mut T), F> {
        let is_lower = self.nodes.get(self.tail as usize).is_none_or(|tail| tail.key > *key);
        self.append(key, is_lower, make)
    }

    /// Like [`push`](Self::push), but the item starts a tooth whatever its key. That is for an item
    /// which stands for a range of keys, where the one before it reaches beyond `key`.
    ///
    /// # Errors
    ///
    /// Hands the item back if the list is full.
    pub fn push_valley(&mut self, key: K, item: T) -> Result<(Position, &mut T), T> {
        self.append(&key, true, || item).map_err(|make| make())
    }

    #[inline]
    fn append<F: FnOnce() -> T>(
        &mut self,
        key: &K,
        is_valley: bool,
        make: F,
    ) -> Result<(Position, &mut T), F> {
        if !self.seek_vacant_node(key) {
            return Err(make);
        }
        let index = self.cursor as u32;
        self.chain_nodes(self.tail, index);
        self.chain_nodes(index, NONE);
        self.nodes[index as usize].previous_valley = NOT_A_VALLEY;
        if is_valley {
            self.chain_valleys(self.last_valley, index);
            self.chain_valleys(index, NONE);
        }
        self.cursor += 1;
        self.len += 1;
        let node = &mut self.nodes[index as usize];
        node.key = *key;
        Ok((Position(index), node.item.insert(make())))
    }

    /// The item at a position, with its key.
    #[inline]
    pub fn get(&self, position: Position) -> Option<(&K, &T)> {
        let node = self.nodes.get(position.0 as usize)?;
        Some((&node.key, node.item.as_ref()?))
    }

    /// The item at a position, to change.
    #[inline]
    pub fn get_mut(&mut self, position: Position) -> Option<&mut T> {
        self.nodes.get_mut(position.0 as usize)?.item.as_mut()
    }

    /// The item at a position, and its key to change. The keys of its tooth have to go on rising.
    #[inline]
    pub fn get_mut_with_key(&mut self, position: Position) -> Option<(&mut K, &mut T)> {
        let node = self.nodes.get_mut(position.0 as usize)?;
        Some((&mut node.key, node.item.as_mut()?))
    }

    /// The position of the item that was pushed last, of those that are left.
    #[inline]
    pub fn last(&self) -> Position {
        Position(self.tail)
    }

    /// Takes an item out of the middle, as a rollback does.
    pub fn remove(&mut self, position: Position) -> Option<(K, T)> {
        let node = self.nodes.get_mut(position.0 as usize)?;
        let removed = (node.key, node.item.take()?);
        let Node { next, previous, next_valley, previous_valley, .. } = *node;
        self.peak_len = self.peak_len();
        self.len -= 1;
        self.chain_nodes(previous, next);
        if previous_valley != NOT_A_VALLEY {
            self.replace_valley(previous_valley, next, next_valley);
        }
        Some(removed)
    }

    /// Takes out up to `limit` items whose keys are strictly below `bound`, and says how many.
    ///
    /// If `fossil` panics, the list stays safe to drop and nothing else.
    #[inline]
    pub fn reclaim(&mut self, bound: &K, limit: usize, mut fossil: impl FnMut(K, T)) -> usize {
        let mut valley = if limit > 0 { self.first_valley } else { NONE };
        let mut count = 0;
        while let Some(&Node { previous, next_valley, previous_valley, .. }) =
            self.nodes.get(valley as usize)
        {
            let mut index = valley;
            let nodes = &mut self.nodes[..];
            while let Some(node) = nodes.get_mut(index as usize).filter(|node| node.key < *bound) {
                index = node.next;
                count += 1;
                if let Some(item) = node.item.take() {
                    fossil(node.key, item);
                }
                if index == next_valley || count == limit {
                    break;
                }
            }
            if index != valley {
                self.chain_nodes(previous, index);
                self.replace_valley(previous_valley, index, next_valley);
            }
            valley = if count < limit { next_valley } else { NONE };
        }
        self.peak_len = self.peak_len();
        self.len -= count;
        count
    }

    /// Shows `keeps` the items whose keys are strictly below `bound`, front to back, until it breaks.
    /// It takes out those for which it says false, and may raise the keys of the others as with
    /// [`get_mut_with_key`](Self::get_mut_with_key).
    #[inline]
    pub fn retain_below(
        &mut self,
        bound: &K,
        mut keeps: impl FnMut(&mut K, &mut T) -> ControlFlow<(), bool>,
    ) {
        let mut index = self.first_valley;
        while let Some(&Node { next_valley, .. }) = self.nodes.get(index as usize) {
            while index != next_valley
                && let Some(Node { key, item: Some(item), next, .. }) =
                    self.nodes.get_mut(index as usize).filter(|node| node.key < *bound)
            {
                let position = Position(core::mem::replace(&mut index, *next));
                match keeps(key, item) {
                    ControlFlow::Break(()) => return,
                    ControlFlow::Continue(true) => {}
                    ControlFlow::Continue(false) => drop(self.remove(position)),
                }
            }
            index = next_valley;
        }
    }

    /// The lowest key. It visits only the valleys.
    pub fn lowest(&self) -> Option<K> {
        self.valleys().map(|valley| valley.key).min()
    }

    /// The top of each tooth, back to front. The highest key is among them.
    pub fn peaks(&self) -> impl Iterator<Item = (&K, &T)> {
        let last = self.nodes.get(self.last_valley as usize);
        let valleys =
            core::iter::successors(last, |valley| self.nodes.get(valley.previous_valley as usize));
        let tops = core::iter::once(self.tail).chain(valleys.map(|valley| valley.previous));
        tops.filter_map(|top| self.get(Position(top)))
    }

    /// The keys of the valleys, front to back.
    pub fn valley_keys(&self) -> impl Iterator<Item = K> {
        self.valleys().map(|valley| valley.key)
    }

    /// All items, front to back.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &T)> {
        let first = self.nodes.get(self.first_valley as usize);
        let nodes = core::iter::successors(first, |node| self.nodes.get(node.next as usize));
        nodes.filter_map(|node| Some((&node.key, node.item.as_ref()?)))
    }

    fn valleys(&self) -> impl Iterator<Item = &Node<K, T>> {
        let first = self.nodes.get(self.first_valley as usize);
        core::iter::successors(first, |valley| self.nodes.get(valley.next_valley as usize))
    }

    /// Nodes are taken in the order of their addresses, round and round within this many, so that
    /// the list runs along memory and stays in the cache. At least a third of them are vacant.
    #[inline]
    fn span(&self) -> usize {
        self.len + self.len / 2 + 64
    }

    #[inline]
    fn seek_vacant_node(&mut self, &key: &K) -> bool {
        if self.len == self.capacity() {
            return false;
        }
        loop {
            if self.cursor >= self.span().min(self.capacity()) {
                self.cursor = 0;
            }
            match self.nodes.get(self.cursor) {
                Some(node) if node.item.is_some() => self.cursor += 1,
                Some(_) => return true,
                None => {
                    let vacant = Node {
                        key,
                        item: None,
                        next: NONE,
                        previous: NONE,
                        next_valley: NONE,
                        previous_valley: NOT_A_VALLEY,
                    };
                    return self.nodes.push(vacant).is_ok();
                }
            }
        }
    }

    /// A tooth has lost its valley: the rest of it starts at `new_valley`, unless the next one
    /// does.
    #[inline]
    fn replace_valley(&mut self, previous_valley: u32, new_valley: u32, next_valley: u32) {
        self.chain_valleys(previous_valley, new_valley);
        if new_valley != next_valley {
            self.chain_valleys(new_valley, next_valley);
        }
    }

    #[inline]
    fn chain_nodes(&mut self, before: u32, after: u32) {
        if let Some(node) = self.nodes.get_mut(before as usize) {
            node.next = after;
        }
        match self.nodes.get_mut(after as usize) {
            Some(node) => node.previous = before,
            None => self.tail = before,
        }
    }

    #[inline]
    fn chain_valleys(&mut self, before: u32, after: u32) {
        match self.nodes.get_mut(before as usize) {
            Some(node) => node.next_valley = after,
            None => self.first_valley = after,
        }
        match self.nodes.get_mut(after as usize) {
            Some(node) => node.previous_valley = before,
            None => self.last_valley = before,
        }
    }
}

impl<K, T> fmt::Debug for ValleyList<'_, K, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ValleyList")
            .field("len", &self.len)
            .field("capacity", &self.nodes.capacity())
            .finish_non_exhaustive()
    }
}
