//! What the columns of a whole table hold, to tell `time id id` from `id id weight` without a header.
//!
//! The two ends of an edge draw on the same ids, and are seldom equal.

use super::cells::whole_number;
use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

const MOST_COLUMNS: usize = 8;
const SAMPLE_SIZE: usize = 1024;

#[derive(Default)]
pub(super) struct Survey {
    columns: [Column; MOST_COLUMNS],
    rows: u64,
    /// For a column and an earlier one, the rows in which they are equal.
    equal: [[u64; MOST_COLUMNS]; MOST_COLUMNS],
}

#[derive(Default)]
struct Column {
    /// The lowest hashes of its values. Two such samples share as much as their columns do.
    sample: BTreeSet<u64>,
    numbers: u64,
    texts: u64,
    /// Of the whole numbers.
    sum: f64,
    last_number: Option<f64>,
    has_risen: bool,
    has_fallen: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ids {
    Numbers,
    Texts,
}

impl Column {
    /// Returns the cell's hash.
    fn add(&mut self, cell: &str) -> u64 {
        let (hasher, whole) = (BuildHasherDefault::<DefaultHasher>::new(), whole_number(cell));
        let hash = whole.map_or_else(|| hasher.hash_one(cell), |it| hasher.hash_one(it));
        let is_sampled = self.sample.len() < SAMPLE_SIZE || Some(&hash) < self.sample.last();
        if is_sampled && self.sample.insert(hash) && self.sample.len() > SAMPLE_SIZE {
            self.sample.pop_last();
        }
        let Some(number) = whole.map(|it| it as f64).or_else(|| cell.parse().ok()) else {
            self.texts += 1;
            return hash;
        };
        if whole.is_some() {
            self.numbers += 1;
            self.sum += number;
        }
        let last = self.last_number.replace(number).unwrap_or(number);
        self.has_risen |= number > last;
        self.has_fallen |= number < last;
        hash
    }

    /// The share of the values of both columns that are in each.
    fn overlap(&self, other: &Self) -> f64 {
        let sample = self.sample.union(&other.sample).take(SAMPLE_SIZE);
        let is_shared = |hash: &&u64| self.sample.contains(hash) && other.sample.contains(hash);
        sample.clone().filter(is_shared).count() as f64 / sample.count().max(1) as f64
    }

    fn is_sorted(&self) -> bool {
        self.texts == 0 && !(self.has_risen && self.has_fallen)
    }

    /// In seconds or milliseconds, from 1995 to 2040.
    fn has_unix_times(&self) -> bool {
        [1.0, 1e3].iter().any(|unit| (8e8..2.2e9).contains(&(self.mean() / unit)))
    }

    fn mean(&self) -> f64 {
        self.sum / self.numbers as f64
    }
}

impl Survey {
    pub(super) fn add_row(&mut self, cells: &[impl AsRef<str>]) {
        let mut hashes = [None; MOST_COLUMNS];
        for (at, cell) in cells.iter().map(AsRef::as_ref).enumerate().take(MOST_COLUMNS) {
            if !cell.is_empty() {
                hashes[at] = Some(self.columns[at].add(cell));
                (0..at).for_each(|it| self.equal[at][it] += u64::from(hashes[it] == hashes[at]));
            }
        }
        self.rows += 1;
    }

    /// Two columns that look more like the ends than these do.
    pub(super) fn likelier_ends(&self, [first, second]: [usize; 2]) -> Option<[usize; 2]> {
        let third = Some(second + 1).filter(|&it| it < MOST_COLUMNS && first < second)?;
        if self.starts_with_time([first, second, third]) {
            return Some([second, third]);
        }
        let pairs =
            (first..MOST_COLUMNS).flat_map(|one| (one + 1..MOST_COLUMNS).map(move |it| [one, it]));
        let are_clearly_ends = |&[one, other]: &[usize; 2]| {
            self.may_be_ends([one, other])
                && 50 * self.equal[other][one] <= self.rows
                && self.columns[one].sample.len() >= 20
                && self.overlap(one, other) >= 0.5
        };
        pairs.filter(|_| self.overlap(first, second) < 0.02).find(are_clearly_ends)
    }

    /// Whether the ends share ids, and no further column has any of them.
    pub(super) fn has_ids_only_in(&self, [first, second]: [usize; 2]) -> bool {
        let further = second.max(first) + 1..MOST_COLUMNS;
        !further.is_empty()
            && self.overlap(first, second) > 0.0
            && further
                .into_iter()
                .all(|at| self.overlap(first, at) + self.overlap(second, at) == 0.0)
    }

    fn overlap(&self, one: usize, other: usize) -> f64 {
        self.columns[one].overlap(&self.columns[other])
    }

    /// What nearly all rows have there, if that can be an id.
    fn ids_in(&self, at: usize) -> Option<Ids> {
        let Column { numbers, texts, .. } = self.columns[at];
        let kinds = [(Ids::Numbers, numbers), (Ids::Texts, texts)];
        kinds.into_iter().find(|&(_, count)| 10 * count >= 9 * self.rows).map(|it| it.0)
    }

    fn may_be_ends(&self, [one, other]: [usize; 2]) -> bool {
        let [ids, other_ids] = [one, other].map(|at| self.columns[at].sample.len());
        self.ids_in(one).is_some()
            && self.ids_in(one) == self.ids_in(other)
            && 10 * self.equal[other][one] <= self.rows
            && other_ids > 1
            && 3 * other_ids >= ids
    }

    fn starts_with_time(&self, [first, second, third]: [usize; 3]) -> bool {
        let [time, one, other] = [first, second, third].map(|at| &self.columns[at]);
        let (as_taken, as_shifted) = (time.overlap(one), one.overlap(other));
        let margin = if time.is_sorted() { 2.0 } else { 4.0 };
        let shares_more = as_shifted >= 0.2 && as_shifted > margin * as_taken;
        // In a short list no id need come twice, nor in one of people and the things that they use.
        let stands_apart = as_taken == 0.0
            && (as_shifted > 0.0 || self.rows <= 20 || time.has_unix_times())
            && (self.ids_in(second) == Some(Ids::Texts)
                || 2.0 * (other.mean() - one.mean()).abs() < (time.mean() - one.mean()).abs());
        // Where times and ids have the same range, only the loops tell.
        let has_fewer_loops = as_shifted >= as_taken.max(0.75)
            && self.equal[third][second] == 0
            && self.rows >= if self.equal[second][first] > 0 { 8 } else { 100 };
        self.may_be_ends([second, third])
            && (shares_more || (time.is_sorted() && (stands_apart || has_fewer_loops)))
    }
}
