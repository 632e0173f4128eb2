//! A model in which a wrong message can stay ahead of its anti-message for ever.

use crate::dice::Dice;
use valleywarp_core::{Context, Init, LpId, Model, ModelError};

/// LPs in a ring pass balls on without delay. Each drops every so many that it gets, so all rallies end,
/// except one whose every hit is undone.
#[derive(Clone, Copy, Debug)]
pub struct Rally {
    /// The LPs.
    pub players: u32,
    /// How many balls an LP passes on before it drops one.
    pub hits: u32,
}

impl Rally {
    /// A length of run in which such a rally is not rare.
    pub const SPAN: f64 = 150.0;

    /// A small one.
    pub fn pick(dice: &mut Dice) -> Self {
        Self { players: dice.pick(&[2, 2, 2, 3, 5]), hits: dice.pick(&[4, 8]) }
    }
}

/// What an LP gets.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub enum Play {
    /// Its chance to start a rally.
    Serve,
    /// The ball.
    Ball,
}

impl Model for Rally {
    type Time = u64;
    type State = u32;
    type Message = Play;
    type Output = ();

    fn lp_count(&self) -> u32 {
        self.players
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
        context.schedule(0, Play::Serve);
        Ok(0)
    }

    fn handle(
        &self,
        hits: &mut u32,
        play: &Play,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        // Every event draws, so a straggler changes whether the later ones serve.
        let serves = context.rng().below(3) == 0;
        match play {
            Play::Serve => {
                context.schedule(1, Play::Serve);
                if !serves {
                    return Ok(());
                }
            }
            Play::Ball if *hits == self.hits => {
                *hits = 0;
                return Ok(());
            }
            Play::Ball => *hits += 1,
        }
        context.send(LpId((context.lp().0 + 1) % self.players), 0, Play::Ball);
        Ok(())
    }
}
