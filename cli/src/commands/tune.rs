//! `tune`.

use crate::failure::{Failure, Status};
use crate::flags::TuneFlags;
use crate::os::console;
use crate::os::destination::Destination;
use crate::os::interrupt::CtrlC;
use crate::progress_bar::ProgressBar;
use crate::report::tune_page::tune_page;
use crate::runnable::Runnable;
use crate::tuning::describe;
use crate::tuning::search::Stage;
use crate::units::Bytes;

pub(crate) fn tune(name: &str, model: &dyn Runnable, flags: &TuneFlags) -> Result<Status, Failure> {
    let ctrl_c = CtrlC::install();
    let report = flags.common.report.as_ref().map(|path| Destination::open("--report", path));
    let report = report.transpose()?;

    let (mut bar, mut trials) = (ProgressBar::on_terminal(model.end(&flags.common)?), 0);
    let tuning = model.tune(flags, &ctrl_c.stop, &mut move |stage| match (&mut bar, stage) {
        (Some(bar), Stage::Sequential(progress)) => bar.show(progress),
        (Some(bar), Stage::Trying { arena_bytes }) => {
            trials += 1;
            bar.show_text(format!("trial {trials}, in {}", Bytes(arena_bytes)));
        }
        (None, _) => {}
    })?;

    let printed = if flags.common.json {
        console::print_json(&tuning)
    } else {
        console::print(&format!("{}\n{tuning}", describe::headline(name, &tuning)))
    };
    report.map_or(Ok(()), |file| tune_page(name, &tuning).save(file)).and(printed)?;
    Ok(if ctrl_c.was_pressed() { Status::Interrupted } else { Status::Done })
}
