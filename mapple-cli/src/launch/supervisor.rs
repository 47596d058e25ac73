//! Runs a command to its end or its time limit, and leaves none of its processes behind.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions, WaitOptions};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

/// How long a launcher gets to end its ranks on other hosts.
const GRACE: Duration = Duration::from_secs(3);
const TICK: Duration = Duration::from_millis(50);

pub enum End {
    Exited(ExitStatus),
    TimedOut,
    Interrupted,
}

pub struct Supervisor {
    signal: Arc<AtomicUsize>,
    /// Children that came with the process, as from a shell's `> >(tee log)`.
    inherited: Vec<Pid>,
}

impl Supervisor {
    pub fn new() -> io::Result<Self> {
        // Launchers put ranks in groups of their own. As orphans they then become our children.
        #[cfg(target_os = "linux")]
        process::set_child_subreaper(Some(process::getpid()))?;
        let signal = Arc::default();
        for number in [SIGINT, SIGTERM, SIGQUIT, SIGHUP].into_iter().filter(|&at| !is_ignored(at)) {
            signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize)?;
        }
        Ok(Self { signal, inherited: children() })
    }

    /// The signal that asked us to stop, if one has.
    pub fn interruption(&self) -> Option<i32> {
        Some(self.signal.load(Ordering::Relaxed) as i32).filter(|&number| number != 0)
    }

    /// Also gives the seconds that it ran for. `tick` is called while it does.
    pub fn run(
        &self,
        command: &mut Command,
        limit: f64,
        tick: &dyn Fn(),
    ) -> io::Result<(End, f64)> {
        if self.interruption().is_some() {
            return Ok((End::Interrupted, 0.0));
        }
        let started = Instant::now();
        let mut child = command.process_group(0).spawn()?;
        let (group, (sender, exit)) = (Pid::from_child(&child), mpsc::channel());
        let mut guard = guard(group);
        // It is not reaped yet, so that its group's number cannot pass to another.
        thread::spawn(move || {
            let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
            let _ = rustix::io::retry_on_intr(|| process::waitid(WaitId::Pid(group), options));
            sender.send(started.elapsed())
        });
        let (cause, took) = loop {
            match exit.recv_timeout(TICK) {
                Ok(took) => break (None, took),
                Err(RecvTimeoutError::Disconnected) => break (None, started.elapsed()),
                Err(_) if self.interruption().is_some() => {
                    break (Some(End::Interrupted), started.elapsed());
                }
                Err(_) if started.elapsed().as_secs_f64() > limit => {
                    break (Some(End::TimedOut), started.elapsed());
                }
                Err(_) => tick(),
            }
        };
        // These fail only if nothing is left to signal.
        if cause.is_some() {
            let _ = process::kill_process_group(group, Signal::TERM);
            let _ = exit.recv_timeout(GRACE);
        }
        let _ = process::kill_process_group(group, Signal::KILL);
        if let Ok(guard) = &mut guard {
            let _ = (guard.kill(), guard.wait());
        }
        let status = child.wait()?;
        self.end_orphans();
        // A batch system signals the run as well as us, and that is no fault of the candidate's.
        let cause = self.interruption().map(|_| End::Interrupted).or(cause);
        Ok((cause.unwrap_or(End::Exited(status)), took.as_secs_f64()))
    }

    fn end_orphans(&self) {
        loop {
            let is_ended = |orphan: &Pid| {
                !self.inherited.contains(orphan)
                    && process::kill_process(*orphan, Signal::KILL).is_ok()
            };
            let orphans: Vec<_> = children().into_iter().filter(is_ended).collect();
            if orphans.is_empty() {
                return;
            }
            for orphan in orphans {
                let _ = process::waitpid(Some(orphan), WaitOptions::empty());
            }
        }
    }
}

/// Ends a group when its input closes, which it does even if we are killed.
fn guard(group: Pid) -> io::Result<Child> {
    let script = format!("read _; kill -TERM -$0; sleep {}; kill -KILL -$0", GRACE.as_secs());
    let mut command = Command::new("/bin/sh");
    command.args(["-c", &script, &group.as_raw_nonzero().to_string()]).process_group(0);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
}

/// As `nohup` leaves SIGHUP.
pub fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Empty where there is no `/proc`.
fn children() -> Vec<Pid> {
    let own = std::process::id().to_string();
    let child = |entry: fs::DirEntry| {
        let id = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let status = fs::read(entry.path().join("stat")).ok()?;
        // The parent follows the name, which may hold anything, and the state.
        let status = String::from_utf8_lossy(&status);
        (status.rsplit_once(')')?.1.split_whitespace().nth(1)? == own).then_some(id)
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(child).collect()
}
