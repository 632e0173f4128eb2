//! Catching the model's panics without printing them: most are speculative, and will be undone.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use valleywarp_core::ModelError;

thread_local! {
    static IS_SILENT: Cell<bool> = const { Cell::new(false) };
    static LAST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Calls `work` with this thread's panics kept from the panic hook, and returns the last of them
/// too.
pub(crate) fn silently<R>(work: impl FnOnce() -> R) -> (R, Option<String>) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            // Where panics abort, this is the only chance to show one.
            if cfg!(panic = "unwind") && IS_SILENT.get() {
                let place = info.location().map(|place| format!(" at {place}")).unwrap_or_default();
                LAST_PANIC.set(Some(format!("panicked{place}: {}", message(info.payload()))));
            } else {
                usual(info);
            }
        }));
    });
    let was_silent = IS_SILENT.replace(true);
    let result = work();
    IS_SILENT.set(was_silent);
    (result, LAST_PANIC.take())
}

/// The kernel restores the LP's state after a panic, so nothing broken is seen again.
#[inline(always)]
pub(crate) fn catch<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
    panic::catch_unwind(AssertUnwindSafe(call))
        .map_err(|payload| ModelError::new(message(&*payload)))
}

fn message(payload: &dyn std::any::Any) -> &str {
    let text = payload.downcast_ref::<&str>().copied();
    text.or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("a value that is not text")
}
