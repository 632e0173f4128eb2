//! Which flags a branch may change.

use crate::files::header::Header;
use crate::flags::model::{Difference, ModelFlags};
use crate::scenario::{FlagChange, typed_time};
use valleywarp::{StopReason, Time, TimeValue};

const WARM_UP: &str = "--warm-up";
const IS_FIXED: &str = "the checkpoint's states and events rest on it";

/// A scenario's `BRANCH_FLAGS`.
type FreeFlags = Option<&'static [&'static str]>;
type Verdict = Result<Vec<String>, String>;

/// What a model allows, without its type.
pub(super) struct BranchRules<'r> {
    pub(super) free: FreeFlags,
    /// [`check_branch`], for a checkpoint and its time.
    pub(super) check: &'r dyn Fn(&Header, TimeValue) -> Verdict,
}

/// Refuses a change that would have no effect, or give wrong results, and else returns any warnings.
pub(super) fn check_branch<T: Time>(
    free: FreeFlags,
    refuse: &dyn Fn(&FlagChange<'_, T>) -> Option<&'static str>,
    flags: &ModelFlags,
    saved: &Header,
    time: TimeValue,
) -> Verdict {
    let time: T = typed_time(time);
    let warm_up_of = |value: Option<&String>| -> T {
        value.and_then(|text| text.parse().ok()).unwrap_or(Time::ZERO)
    };
    // What an `init` counts is counted at time zero.
    let includes_time = saved.includes_its_time() || time == Time::ZERO;
    let is_over = |warm_up| warm_up < time || (warm_up == time && includes_time);
    let saved_flags = saved.flags();
    let saved_warm_up = warm_up_of(saved_flags.get(WARM_UP));
    let mut warnings = Vec::new();
    for difference in flags.differences_from(&saved_flags) {
        let Difference { flag, other, own } = &difference;
        let is_listed = free.is_some_and(|flags| flags.contains(&flag.as_str()));
        let obstacle = if flag == WARM_UP {
            let warm_up = warm_up_of(own.as_ref());
            match (is_over(saved_warm_up), is_over(warm_up)) {
                _ if warm_up == saved_warm_up => None,
                (true, _) => Some("the checkpoint's statistics have started"),
                (false, true) => Some("the checkpoint has no statistics from that time on"),
                (false, false) => (!is_listed).then_some("the checkpoint's states may hold it"),
            }
        } else if is_listed {
            let [saved_number, given] = [other, own].map(|it| it.as_ref()?.parse().ok());
            let has_drained = saved.stop_reason() == StopReason::Drained;
            let has_counted = is_over(saved_warm_up);
            let change =
                FlagChange { flag, saved: saved_number, given, time, has_drained, has_counted };
            refuse(&change)
        } else if free.is_some() {
            Some(IS_FIXED)
        } else {
            warnings.push(format!(
                "{}. That has no effect if only `init` reads it: list the flags that may change in \
                 Scenario::BRANCH_FLAGS",
                both(&difference)
            ));
            None
        };
        if let Some(obstacle) = obstacle {
            return Err(refusal(&difference, obstacle));
        }
    }
    Ok(warnings)
}

/// The refusal of a flag that may never change, to explain another number of LPs.
pub(super) fn fixed_flag(free: FreeFlags, flags: &ModelFlags, saved: &Header) -> Option<String> {
    let free = free?;
    let is_fixed = |it: &&Difference| it.flag != WARM_UP && !free.contains(&it.flag.as_str());
    flags.differences_from(&saved.flags()).iter().find(is_fixed).map(|it| refusal(it, IS_FIXED))
}

fn both(difference: &Difference) -> String {
    let [saved, given] = difference.shown();
    format!("the checkpoint has {saved}, and this branch {given}")
}

fn refusal(difference: &Difference, obstacle: &str) -> String {
    format!(
        "{}. A branch cannot change that, since {obstacle}: give the checkpoint's value, or run from \
         the start",
        both(difference)
    )
}
