//! Running the real program, with a time-out.

use crate::PROGRAM;
use serde_json::Value;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

const TIME_OUT: Duration = Duration::from_secs(120);

/// A folder of its own, which is removed when it is dropped.
pub struct Folder(PathBuf);

impl Folder {
    pub fn new() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        // Relaxed: it publishes nothing.
        let name = format!("{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn file(&self, name: &str) -> String {
        self.0.join(name).to_str().unwrap().into()
    }

    /// Starts the program with this as its working folder.
    pub fn start(&self, words: &str) -> Process {
        Process::start_with(words, &[], |command| command.current_dir(&self.0))
    }

    pub fn run(&self, words: &str) -> Ended {
        self.start(words).wait()
    }

    /// Runs it here after a shell command, which may redirect its streams.
    pub fn run_after(&self, set_up: &str, words: &str) -> Ended {
        Process::start_after(&format!("cd '{}'; {set_up}", self.0.display()), words, &[]).wait()
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.file(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.file(name)).unwrap()).into_owned()
    }

    /// The name and the bytes of each of its files.
    pub fn contents(&self) -> BTreeMap<OsString, Option<Vec<u8>>> {
        let entries = fs::read_dir(&self.0).unwrap().map(Result::unwrap);
        entries.map(|entry| (entry.file_name(), fs::read(entry.path()).ok())).collect()
    }

    /// The run has to end with status 2, and leave every file as it was.
    #[track_caller]
    pub fn refuses(&self, words: &str, phrases: &[&str]) {
        let before = self.contents();
        self.run(words).failed(2, phrases);
        assert!(self.contents() == before, "{words}: a file has changed");
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// The program under way. It is killed when this is dropped.
pub struct Process {
    child: Child,
    words: String,
    folder: Folder,
}

pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    words: String,
}

pub fn run(words: &str) -> Ended {
    Process::start(words, &[]).wait()
}

pub fn poll<T>(what: &str, mut ready: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = ready() {
            return value;
        }
        assert!(started.elapsed() < TIME_OUT, "timed out: {what}");
        sleep(Duration::from_millis(3));
    }
}

pub fn wait_until_made(path: &str) {
    poll(path, || fs::metadata(path).ok());
}

pub fn wait_until_written(path: &str) {
    poll(path, || fs::metadata(path).ok().filter(|file| file.len() > 0));
}

impl Process {
    /// `words` are split at spaces, and `more` are not.
    pub fn start(words: &str, more: &[&str]) -> Self {
        Self::start_with(words, more, |command| command)
    }

    pub fn start_with(
        words: &str,
        more: &[&str],
        redirect: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        Self::spawn(Command::new(PROGRAM), words, more, redirect)
    }

    /// After a shell command.
    pub fn start_after(set_up: &str, words: &str, more: &[&str]) -> Self {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{set_up}; exec \"$0\" \"$@\""), PROGRAM]);
        Self::spawn(shell, words, more, |command| command)
    }

    fn spawn(
        mut command: Command,
        words: &str,
        more: &[&str],
        redirect: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        let folder = Folder::new();
        let [stdout, stderr] =
            ["stdout", "stderr"].map(|name| File::create(folder.file(name)).unwrap());
        command.args(words.split_whitespace()).args(more).stdin(Stdio::null());
        let child = redirect(command.stdout(stdout).stderr(stderr)).spawn().unwrap();
        Self { child, words: words.into(), folder }
    }

    pub fn piped(words: &str) -> (Self, ChildStdout) {
        let mut process = Self::start_with(words, &[], |command| command.stdout(Stdio::piped()));
        let stdout = process.child.stdout.take().unwrap();
        (process, stdout)
    }

    pub fn stderr_file(&self) -> String {
        self.folder.file("stderr")
    }

    pub fn interrupt(&self) {
        self.signal("INT");
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// With a pause, since two signals that are pending at once count as one.
    #[allow(dead_code, reason = "only a model that misbehaves needs it")]
    pub fn interrupt_twice(&self) {
        self.interrupt();
        sleep(Duration::from_millis(200));
        self.interrupt();
    }

    pub fn wait(mut self) -> Ended {
        let status = poll(&self.words, || self.child.try_wait().unwrap()).code();
        let [stdout, stderr] = [self.folder.file("stdout"), self.stderr_file()]
            .map(|path| fs::read_to_string(path).unwrap());
        Ended { status, stdout, stderr, words: self.words.clone() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Ended {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{}: {}", self.words, self.stderr);
        self
    }

    /// Stdout has to be one object, and stderr, which is no terminal, empty.
    #[track_caller]
    pub fn json(self) -> Value {
        assert_eq!(self.stderr, "", "{}", self.words);
        serde_json::from_str(&self.succeeded().stdout).unwrap()
    }

    #[track_caller]
    pub fn interrupted(self) -> Value {
        self.interrupted_with(130)
    }

    #[track_caller]
    pub fn interrupted_with(self, status: i32) -> Value {
        assert_eq!(self.status, Some(status), "{}: {}", self.words, self.stderr);
        let summary: Value = serde_json::from_str(&self.stdout).unwrap();
        assert_eq!(summary["stop_reason"], "interrupted");
        summary
    }

    #[track_caller]
    pub fn failed(self, status: i32, phrases: &[&str]) {
        let Self { words, stderr, .. } = &self;
        assert_eq!(self.status, Some(status), "{words}: {stderr}");
        // Clap's line of usage names every flag that was given.
        let message = stderr.split("Usage:").next().unwrap();
        for phrase in phrases {
            assert!(message.contains(phrase), "{words}: no '{phrase}' in: {stderr}");
        }
        assert!(!stderr.contains("panicked"), "{words}: {stderr}");
        assert_eq!(self.stdout, "", "{words}");
    }
}
