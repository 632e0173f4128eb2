//! Edges between ids as they are read, and the graph of them.

use super::{MOST_VERTICES, too_many};
use crate::input::text::Unreadable;
use std::collections::HashMap;
use valleywarp::kit::Graph;
use valleywarp_models::epidemic::Names;

#[derive(Default)]
pub(super) struct Edges {
    /// Numbers, or else those that `texts` has given out.
    ends: Vec<[u64; 2]>,
    texts: Option<HashMap<Box<str>, u64>>,
}

fn number_for(texts: &mut HashMap<Box<str>, u64>, text: &str) -> u64 {
    texts.get(text).copied().unwrap_or_else(|| {
        let number = texts.len() as u64;
        texts.insert(text.into(), number);
        number
    })
}

impl Edges {
    pub(super) fn all(&self) -> &[[u64; 2]] {
        &self.ends
    }

    pub(super) fn has_texts(&self) -> bool {
        self.texts.is_some()
    }

    /// Only until it has texts.
    pub(super) fn add_numbers(&mut self, ends: [u64; 2]) {
        self.ends.push(ends);
    }

    /// The numbers so far become texts too.
    pub(super) fn add_texts(&mut self, ends: [&str; 2]) {
        let texts = self.texts.get_or_insert_with(|| {
            let mut texts = HashMap::new();
            self.ends
                .as_flattened_mut()
                .iter_mut()
                .for_each(|id| *id = number_for(&mut texts, &id.to_string()));
            texts
        });
        self.ends.push(ends.map(|text| number_for(texts, text)));
    }

    pub(super) fn has_text(&self, text: &str) -> bool {
        self.texts.as_ref().is_some_and(|texts| texts.contains_key(text))
    }

    pub(super) fn into_graph(mut self) -> Result<(Graph, Names), Unreadable> {
        let ids = self.ends.as_flattened_mut();
        let (vertices, names) = match self.texts {
            Some(texts) => {
                let mut texts = Vec::from_iter(texts);
                // Shorter ones first, so that numbers in them keep their order.
                texts.sort_unstable_by(|(one, _), (other, _)| {
                    (one.len(), one).cmp(&(other.len(), other))
                });
                let mut places = vec![0; texts.len()];
                (0..).zip(&texts).for_each(|(place, &(_, number))| places[number as usize] = place);
                ids.iter_mut().for_each(|id| *id = places[*id as usize]);
                (texts.len(), Names::Texts(texts.into_iter().map(|(text, _)| text).collect()))
            }
            None => {
                let numbers = replace_by_ranks(ids);
                (numbers.len(), Names::Numbers(numbers))
            }
        };
        if vertices > MOST_VERTICES {
            return Err(Unreadable::new(too_many("vertices", MOST_VERTICES)));
        }
        let edges = self.ends.iter().map(|&[one, other]| (one as u32, other as u32));
        Ok((Graph::new(vertices as u32, edges).map_err(Unreadable::new)?, names))
    }
}

/// Returns the different ids in rising order.
fn replace_by_ranks(ids: &mut [u64]) -> Vec<u64> {
    let largest = ids.iter().copied().max().unwrap_or(0);
    if largest / 2 > ids.len() as u64 {
        // One by one, since `collect` would make room for every repeat.
        let mut ranks = HashMap::new();
        ids.iter().for_each(|&id| _ = ranks.insert(id, 0));
        let mut sorted = Vec::from_iter(ranks.keys().copied());
        sorted.sort_unstable();
        sorted.iter().zip(0..).for_each(|(&id, rank)| _ = ranks.insert(id, rank));
        ids.iter_mut().for_each(|id| *id = ranks[id]);
        return sorted;
    }
    // Where the gaps are small, a table is several times as fast.
    let mut ranks = vec![None; largest as usize + 1];
    ids.iter().for_each(|&id| ranks[id as usize] = Some(0u32));
    let mut sorted = Vec::new();
    for (id, rank) in (0..).zip(&mut ranks).filter_map(|(id, rank)| Some((id, rank.as_mut()?))) {
        *rank = sorted.len() as u32;
        sorted.push(id);
    }
    ids.iter_mut().for_each(|id| *id = ranks[*id as usize].unwrap_or(0).into());
    sorted
}
