//! Random streams that are known by a name.

use crate::any_context::AnyContext;
use core::fmt::{self, Display, Write};
use serde::{Deserialize, Serialize};
use valleywarp_core::{LpId, LpRng};

/// Random numbers for one purpose. They depend on the run's seed, on the stream's name and on how many
/// [generators](Self::next_rng) it has given, and on nothing else. So two designs of a model get the same arrivals,
/// though one has more LPs or draws more for something else. Keep it in an LP's state.
///
/// The numbers are the same on every platform and in every release. Streams of one name give the same
/// numbers, so put what tells LPs apart into the name.
///
/// ```
/// # use valleywarp_kit::Stream;
/// let airport = "JFK";
/// let mut arrivals = Stream::named(format_args!("arrivals at {airport}"));
/// let mut again = Stream::named("arrivals at JFK");
/// assert_eq!(arrivals.next_rng_with_seed(1).uniform(), again.next_rng_with_seed(1).uniform());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(alias = "common random numbers")]
pub struct Stream {
    name_hash: u64,
    draws: u64,
}

impl Stream {
    /// The stream whose name is that text.
    pub fn named(name: impl Display) -> Self {
        let mut hash = Fnv(0xcbf2_9ce4_8422_2325);
        // The hash takes any text.
        let _ = write!(hash, "{name}");
        Self::numbered(hash.0)
    }

    pub(crate) fn numbered(name_hash: u64) -> Self {
        Self { name_hash, draws: 0 }
    }

    /// A generator for the next variate. However many bits that takes, later draws stay the same.
    ///
    /// It does not keep the context borrowed, so it can stand among the arguments of a send.
    #[inline]
    pub fn next_rng(&mut self, context: &impl AnyContext) -> LpRng {
        self.next_rng_with_seed(context.seed())
    }

    /// The same without a context, for a run with that seed.
    #[inline]
    pub fn next_rng_with_seed(&mut self, seed: u64) -> LpRng {
        let (high, low) = ((self.draws >> u32::BITS) as u32, self.draws as u32);
        self.draws += 1;
        // `LpRng::new` mixes its arguments, so that no two pairs of them start alike.
        let of_run = LpRng::new(seed, LpId(high)).bits();
        LpRng::new(of_run ^ self.name_hash, LpId(low))
    }
}

/// The hash of Fowler, Noll and Vo, in its variant 1a.
struct Fnv(u64);

impl Write for Fnv {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        self.0 = text.bytes().fold(self.0, step);
        Ok(())
    }
}
