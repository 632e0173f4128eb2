//! `inspect`.

use crate::facts::{Facts, aligned, printable};
use crate::failure::{Failure, Status};
use crate::files::header::{COMMAND_NOTE, END_NOTE, Header, SAMPLE_PERIOD_NOTE};
use crate::metrics::time_as_number;
use crate::os::console;
use crate::units::Count;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::PathBuf;
use valleywarp::{StopReason, TimeValue};

/// The flags of `inspect`.
#[derive(clap::Args, Debug)]
#[command(about = "Show the flags that a checkpoint was made with, and how far its run has come")]
#[command(long_about = None)]
pub(crate) struct InspectFlags {
    /// The checkpoint
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Print it as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Description<'h> {
    model: Option<&'h str>,
    command: Option<&'h str>,
    flags: BTreeMap<&'h str, &'h str>,
    seed: u64,
    lps: u32,
    end: Option<&'h str>,
    sample_every: Option<&'h str>,
    stop_reason: StopReason,
    #[serde(serialize_with = "time_as_number")]
    committed_time: TimeValue,
    committed_events: u64,
    output_bytes: Option<u64>,
}

pub(crate) fn inspect(flags: &InspectFlags) -> Result<Status, Failure> {
    let header = Header::read(&flags.file).map_err(|problem| {
        let cure = "give a file that --checkpoint has written";
        Failure::usage(format!("'{}' {problem}; {cure}", flags.file.display()))
    })?;
    let description = Description {
        model: header.model(),
        command: header.note(COMMAND_NOTE),
        flags: header.parameters().collect(),
        seed: header.seed,
        lps: header.lps,
        end: header.note(END_NOTE),
        sample_every: header.note(SAMPLE_PERIOD_NOTE),
        stop_reason: header.stop_reason(),
        committed_time: header.time,
        committed_events: header.committed_events,
        output_bytes: header.output().map(|position| position.written.bytes),
    };
    if flags.json {
        console::print_json(&description)?;
    } else {
        console::print(&description.text())?;
    }
    Ok(Status::Done)
}

impl Description<'_> {
    fn text(&self) -> String {
        let seed = self.seed.to_string();
        let model_flags = self.flags.iter().map(|(&name, &value)| (name, Some(value)));
        let own_flags =
            [("--seed", Some(&*seed)), ("--end", self.end), ("--sample-every", self.sample_every)];
        let stopped = match self.stop_reason {
            StopReason::EndTime => "at its end",
            StopReason::Drained => "with no event left",
            StopReason::Requested => "at the model's request",
            _ => "before its end",
        };
        let stopped = format!("{stopped}, at time {}", self.committed_time);
        let committed = format!("{} events", Count(self.committed_events));
        let output = self.output_bytes.map(|bytes| format!("{} bytes", Count(bytes)));
        let run = [
            ("command", self.command),
            ("stopped", Some(&stopped)),
            ("committed", Some(&committed)),
            ("output", output.as_deref()),
        ];
        format!(
            "{}: a checkpoint of {} LPs\nflags\n{}run\n{}",
            printable(self.model.unwrap_or("a model")),
            Count(self.lps.into()),
            aligned(&known(model_flags.chain(own_flags))),
            aligned(&known(run))
        )
    }
}

fn known<'t>(facts: impl IntoIterator<Item = (&'t str, Option<&'t str>)>) -> Facts {
    facts.into_iter().filter_map(|(name, it)| Some((printable(name), printable(it?)))).collect()
}
