//! Catching the model's panics without printing them: most are speculative, and will be undone.

use std::cell::{Cell, RefCell};
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use valleywarp_core::ModelError;

/// A panic in a `Drop` follows another, which is the one to mend.
const KEPT_PANICS: usize = 2;

thread_local! {
    static IS_SILENT: Cell<bool> = const { Cell::new(false) };
    static LAST_CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
    /// The last few since one was caught.
    static UNCAUGHT: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;

struct HookState {
    users: usize,
    /// Where our hook is, while it is alive. Another could get its address later.
    address: usize,
    alive: Weak<()>,
}

fn hook_state() -> MutexGuard<'static, HookState> {
    static STATE: Mutex<HookState> =
        Mutex::new(HookState { users: 0, address: 0, alive: Weak::new() });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While one exists, [`silently`] can keep panics from the process's hook.
pub struct HookInUse(());

/// Wraps the process's hook, unless that is ours. To look at it is to take it away for a moment, so
/// that is done only while no run depends on it, or if ours has been dropped.
pub fn keep_hook() -> HookInUse {
    let mut state = hook_state();
    let is_alive = || state.alive.strong_count() > 0;
    if (state.users == 0 || !is_alive()) && !thread::panicking() {
        let address_of = |hook: &Hook| (&raw const **hook).addr();
        let mut hook = panic::take_hook();
        if address_of(&hook) != state.address || !is_alive() {
            let alive = Arc::new(());
            state.alive = Arc::downgrade(&alive);
            hook = Box::new(move |info| {
                let _ = &alive;
                if !hold_back(info) {
                    hook(info);
                }
            });
            state.address = address_of(&hook);
        }
        panic::set_hook(hook);
    }
    state.users += 1;
    HookInUse(())
}

impl Drop for HookInUse {
    fn drop(&mut self) {
        hook_state().users -= 1;
    }
}

/// Notes a panic that is to be silent. If it ends the process, it shows those that led to it instead.
fn hold_back(info: &PanicHookInfo<'_>) -> bool {
    if !cfg!(panic = "unwind") || !IS_SILENT.get() {
        return false;
    }
    UNCAUGHT.with_borrow_mut(|uncaught| {
        // Only its debug form tells, until `PanicHookInfo::can_unwind` is stable.
        if format!("{info:?}").contains("can_unwind: false") {
            for text in uncaught.drain(..) {
                let _ = writeln!(io::stderr(), "the model {text}");
            }
            return false;
        }
        if uncaught.len() == KEPT_PANICS {
            uncaught.remove(0);
        }
        let place = info.location().map(|place| format!(" at {place}")).unwrap_or_default();
        uncaught.push(format!("panicked{place}: {}", message(info.payload())));
        true
    })
}

/// Calls `work` with this thread's panics kept from the panic hook, and returns the last that was
/// caught too.
pub fn silently<R>(work: impl FnOnce() -> R) -> (R, Option<String>) {
    let was_silent = IS_SILENT.replace(true);
    let result = work();
    IS_SILENT.set(was_silent);
    UNCAUGHT.take();
    (result, LAST_CAUGHT.take())
}

/// A panic, if there was one, on its way to another thread.
pub struct Carried(thread::Result<()>, Vec<String>);

/// Calls `work` silently, and keeps its panic.
pub fn carry(work: impl FnOnce()) -> Carried {
    silently(|| Carried(panic::catch_unwind(AssertUnwindSafe(work)), UNCAUGHT.take())).0
}

impl Carried {
    /// Goes on with the panic on this thread.
    pub fn resume(self) {
        if let Self(Err(payload), texts) = self {
            UNCAUGHT.set(texts);
            panic::resume_unwind(payload);
        }
    }
}

/// Lets no panic out, as the end of a thread does. Even its payload may panic when it is dropped.
pub fn contain(work: impl FnOnce()) {
    let mut outcome = panic::catch_unwind(AssertUnwindSafe(work));
    while let Err(payload) = outcome {
        outcome = panic::catch_unwind(AssertUnwindSafe(|| drop(payload)));
    }
}

/// The kernel restores the LP's state after a panic, so nothing broken is seen again.
#[inline(always)]
pub fn catch<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
    panic::catch_unwind(AssertUnwindSafe(call)).map_err(on_caught)
}

#[cold]
fn on_caught(payload: Box<dyn std::any::Any + Send>) -> ModelError {
    if let Some(text) = UNCAUGHT.take().pop() {
        LAST_CAUGHT.set(Some(text));
    }
    ModelError::new(message(&*payload))
}

fn message(payload: &dyn std::any::Any) -> &str {
    let text = payload.downcast_ref::<&str>().copied();
    text.or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("a value that is not text")
}
