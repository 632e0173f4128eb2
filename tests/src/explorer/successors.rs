//! The engines that take a trial's run over through checkpoints.

use super::Violation;
use super::plan::{Plan, Successor};
use crate::subject::Subject;
use std::iter::{Peekable, Zip};
use std::mem::MaybeUninit;
use std::slice;
use valleywarp_core::Engine;
use valleywarp_core::checkpoint::{Checkpointable, RestoreMode};

const ALIGNMENT: usize = 128;

pub(super) type Block = Box<[MaybeUninit<u8>]>;

pub(super) fn block_of(bytes: u64) -> Block {
    Box::new_uninit_slice(bytes as usize + ALIGNMENT)
}

pub(super) fn aligned(block: &mut [MaybeUninit<u8>]) -> &mut [MaybeUninit<u8>] {
    let (start, len) = (block.as_ptr().align_offset(ALIGNMENT), block.len() - ALIGNMENT);
    &mut block[start..start + len]
}

type Waiting<'a, T> = Peekable<Zip<slice::Iter<'a, Successor<T>>, slice::IterMut<'a, Block>>>;

pub(super) struct Successors<'a, M: Subject> {
    model: &'a M,
    waiting: Waiting<'a, M::Time>,
    /// Those since the last took over.
    pauses: u32,
}

impl<'a, M: Subject + Checkpointable> Successors<'a, M> {
    /// Their arenas, for a run with that sequential peak.
    pub(super) fn blocks(model: &M, plan: &Plan<M::Time>, peak: u64) -> Vec<Block> {
        let block = |successor: &Successor<M::Time>| {
            let demand = successor.config.demand(model.lp_count());
            block_of(demand.peak_buffers(peak + successor.spare_buffers).bytes::<M>())
        };
        plan.successors.iter().map(block).collect()
    }

    /// As many as there are blocks.
    pub(super) fn new(model: &'a M, plan: &'a Plan<M::Time>, blocks: &'a mut [Block]) -> Self {
        Self { model, waiting: plan.successors.iter().zip(blocks).peekable(), pauses: 0 }
    }

    /// Called in each pause. If the next is due, returns it, restored, and whether it is sequential.
    pub(super) fn take_over(
        &mut self,
        paused: &mut Engine<'a, M>,
    ) -> Result<Option<(Engine<'a, M>, bool)>, Violation> {
        self.pauses += 1;
        let Some((next, block)) = self.waiting.next_if(|(next, _)| next.pauses < self.pauses)
        else {
            return Ok(None);
        };
        self.pauses = 0;
        let mut bytes = Vec::new();
        let sink = &mut |more: &[u8]| {
            bytes.extend(more);
            Ok(())
        };
        paused
            .save(&[], &mut vec![0; next.frame_bytes], sink)
            .map_err(|it| format!("save: {it}"))?;
        let build = if next.is_sequential { Engine::sequential } else { Engine::new };
        let mut engine =
            build(self.model, &next.config, aligned(block)).map_err(|it| it.to_string())?;
        let restored = engine.restore(&mut &bytes[..], RestoreMode::Continue, &mut |_| true);
        restored.map_err(|error| format!("restore: {error}"))?;
        Ok(Some((engine, next.is_sequential)))
    }
}
