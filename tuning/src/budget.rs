//! How large an arena is if nobody says.

use valleywarp_platform::limits::{
    MemoryLimit, Scope, free_address_bytes, least_hard_bytes, memory_limits,
};

/// The default size where the system does not say how much memory it has.
const FALLBACK_ARENA_BYTES: u64 = 3 << 30;

/// What this process may use.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// By the hard limits alone: whoever asks for more than one that throttles may have it.
    memory_bytes: Option<u64>,
    /// Its part by all limits, beside the other processes of the run.
    own_bytes: Option<u64>,
    address_bytes: Option<u64>,
}

/// The part of the machine's memory that an arena takes by default; `None` where the system does
/// not say how much it has.
pub fn default_arena_bytes() -> Option<u64> {
    let budget = Budget::read();
    budget.own_bytes.map(|_| budget.default_bytes(0))
}

impl Budget {
    /// For a process that runs alone.
    pub fn read() -> Self {
        Self::among(&memory_limits(), &[])
    }

    /// For a process with the limits `own`. `all` are those of the run's processes on this machine,
    /// this one included. Each limit is divided among those that it holds for.
    pub fn among(own: &[MemoryLimit], all: &[Vec<MemoryLimit>]) -> Self {
        let sharers = |limit: &MemoryLimit| match limit.scope {
            Scope::Process => 1,
            scope => all.iter().filter(|other| other.iter().any(|it| it.scope == scope)).count(),
        };
        Self {
            memory_bytes: least_hard_bytes(own),
            own_bytes: own.iter().map(|limit| limit.bytes / sharers(limit).max(1) as u64).min(),
            address_bytes: free_address_bytes(),
        }
    }

    /// For each of that many arenas in this process.
    pub fn divided_by(self, arenas: u64) -> Self {
        let own_bytes = Some(self.own_bytes.unwrap_or(FALLBACK_ARENA_BYTES) / arenas);
        Self { own_bytes, address_bytes: self.address_bytes.map(|bytes| bytes / arenas), ..self }
    }

    /// For an arena of which that many bytes are unlikely to be used.
    pub fn with_untouched(self, bytes: u64) -> Self {
        Self { own_bytes: self.own_bytes.map(|own| own.saturating_add(bytes / 3 * 4)), ..self }
    }

    /// The memory that an arena must not exceed; `None` where the system does not say.
    pub fn machine_bytes(self) -> Option<u64> {
        self.memory_bytes
    }

    /// Whether address space is limited too.
    pub fn limits_addresses(self) -> bool {
        self.address_bytes.is_some()
    }

    /// Three quarters of the memory: the rest is for states on the heap, and for other processes. What
    /// the arena leaves untouched is theirs too. That is not so of address space, of which it takes
    /// only half of what is left beyond the `least` that it needs.
    pub fn default_bytes(self, least: u64) -> u64 {
        let by_memory = self.own_bytes.map_or(FALLBACK_ARENA_BYTES, |bytes| bytes / 4 * 3);
        let by_addresses = self.address_bytes.map_or(u64::MAX, |bytes| bytes.midpoint(least));
        by_memory.min(by_addresses).max(least)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_divide_only_the_limits_that_they_share() {
        let limit = |scope, bytes| MemoryLimit { scope, bytes, is_hard: true };
        let rank = |task, task_bytes| {
            vec![
                limit(Scope::Machine, 6400),
                limit(Scope::ControlGroup(1), 3200),
                limit(Scope::ControlGroup(task), task_bytes),
                limit(Scope::Process, 1000),
            ]
        };
        let default_bytes = |task_bytes| {
            let all: Vec<_> = (10..14).map(|task| rank(task, task_bytes)).collect();
            Budget { address_bytes: None, ..Budget::among(&all[0], &all) }.default_bytes(0)
        };
        assert_eq!(default_bytes(9000), 600);
        assert_eq!(default_bytes(400), 300);
    }

    #[test]
    fn a_limit_that_throttles_lowers_the_default_but_refuses_no_larger_size() {
        let limit = |bytes, is_hard| MemoryLimit { scope: Scope::ControlGroup(1), bytes, is_hard };
        let own = [limit(4000, true), limit(1000, false)];
        let budget = Budget { address_bytes: None, ..Budget::among(&own, &[]) };
        assert_eq!(budget.default_bytes(0), 750);
        assert_eq!(budget.machine_bytes(), Some(4000));
    }

    #[test]
    fn half_of_the_spare_address_space_is_left_to_the_heap() {
        let budget =
            Budget { memory_bytes: Some(4000), own_bytes: Some(4000), address_bytes: Some(3100) };
        assert_eq!([0, 1000, 3500].map(|least| budget.default_bytes(least)), [1550, 2050, 3500]);
        assert_eq!(budget.divided_by(2).default_bytes(0), 775);
    }
}
