//! Stands in for a command: passes it our signals, and ends as it did.

use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};

use rustix::process::{self, Pid, Resource, Rlimit, Signal};
use signal_hook::consts::signal::*;
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;

use super::supervisor::is_ignored;

const RELAYED: [i32; 7] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM];

pub fn run(command: &mut Command) -> io::Result<ExitStatus> {
    // What we ignore, the command must inherit as ignored.
    let relayed = RELAYED.into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = SignalsInfo::<WithRawSiginfo>::new(relayed.chain([SIGCHLD]))?;
    // SAFETY: it makes one system call. SIGKILL cannot be relayed.
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code)]
    unsafe {
        command.pre_exec(|| Ok(process::set_parent_process_death_signal(Some(Signal::KILL))?));
    }
    let mut child = command.spawn()?;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        // A terminal's signal, with a positive code, has reached the command already.
        for sent in signals.wait().filter(|it| it.si_signo != SIGCHLD && it.si_code <= 0) {
            if let Some(signal) = Signal::from_named_raw(sent.si_signo) {
                let _ = process::kill_process(Pid::from_child(&child), signal);
            }
        }
    }
}

pub fn end_like(status: ExitStatus) -> ! {
    if let Some(signal) = status.signal() {
        // Our core would overwrite the command's.
        let _ = process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    std::process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
}
