//! Ctrl-C.

use super::console;
use crate::failure::Status;
use std::time::Duration;
use valleywarp::StopHandle;

/// How long a run that was told to stop at once may take over it. A handler that never returns, or
/// a sink that nobody reads, would take for ever.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

/// The first Ctrl-C stops the run at a committed time, and the second at once.
#[derive(Clone, Default)]
pub(crate) struct CtrlC {
    /// For the run, which uses the request up.
    pub(crate) stop: StopHandle,
    /// Never given to a run, so that it remembers.
    pressed: StopHandle,
}

impl CtrlC {
    pub(crate) fn install() -> Self {
        let ctrl_c = Self::default();
        let in_handler = ctrl_c.clone();
        // If the user's program has a handler of its own, that one stays.
        let _ = ctrlc::set_handler(move || in_handler.press());
        ctrl_c
    }

    pub(crate) fn was_pressed(&self) -> bool {
        self.pressed.is_stopping()
    }

    fn press(&self) {
        if !self.was_pressed() {
            self.pressed.stop();
            return self.stop.stop();
        }
        self.stop.stop_at_once();
        std::thread::sleep(GRACE_PERIOD);
        console::print_to_stderr("\nerror: interrupted twice, and ended without a summary\n");
        std::process::exit(Status::Interrupted as i32);
    }
}
