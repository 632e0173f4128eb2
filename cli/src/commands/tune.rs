//! `tune`.

use crate::failure::{Failure, Status};
use crate::flags::TuneFlags;
use crate::os::console;
use crate::os::destination::Destination;
use crate::os::interrupt::CtrlC;
use crate::progress_bar::Progress;
use crate::report::tune_page::tune_page;
use crate::runnable::Job;
use crate::tuning::describe;
use crate::tuning::search::Stage;
use crate::units::Bytes;

pub(crate) fn tune(name: &str, job: &dyn Job, flags: &TuneFlags) -> Result<Status, Failure> {
    let ctrl_c = CtrlC::install();
    let report = flags.common.report.as_ref().map(|path| Destination::open("--report", path));
    let report = report.transpose()?;

    let (mut progress, mut trials) = (Progress::on_terminal(job.end(&flags.common)?), 0);
    let tuning = job.tune(flags, &ctrl_c.stop, &mut move |stage| match (&mut progress, stage) {
        (Some(progress), Stage::Sequential(glimpse)) => progress.show(glimpse),
        (Some(progress), Stage::Trying { arena_bytes }) => {
            trials += 1;
            progress.say(format!("trial {trials}, in {}", Bytes(arena_bytes)));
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
