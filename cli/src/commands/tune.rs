//! `tune`.

use crate::failure::{Failure, Status};
use crate::files::outputs::WholeFile;
use crate::flags::TuneFlags;
use crate::os::console;
use crate::os::signals::StopSignals;
use crate::progress_bar::ProgressBar;
use crate::report::tune_page::tune_page;
use crate::runnable::Runnable;
use crate::tuning::describe;
use crate::tuning::search::Stage;
use crate::units::Bytes;

pub(crate) fn tune(name: &str, model: &dyn Runnable, flags: &TuneFlags) -> Result<Status, Failure> {
    let signals = StopSignals::install();
    let report = WholeFile::report(flags.common.report.as_deref())?;

    let mut bar = ProgressBar::on_terminal(model.end(&flags.common)?);
    let mut trials = 0;
    let tuning = model.tune(flags, &signals.stop, &mut move |stage| match (&mut bar, stage) {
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
        let text = format!("{}\n{tuning}", describe::headline(name, &tuning));
        WholeFile::summaries_beside(report.as_ref()).print(&text)
    };
    if let Some(file) = report {
        tune_page(name, &tuning).save(file)?;
    }
    printed?;
    Ok(signals.status().unwrap_or(Status::Done))
}
