//! Turns errors and panics into a message and a clean exit, at the border with C++.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, Once, OnceLock, PoisonError};
use std::time::Duration;

use mapple_core::{Report, ShapeError};

/// An error as the user will read it, ending in a newline.
#[derive(Debug, PartialEq, Eq)]
pub struct Failure(pub String);

impl Failure {
    pub fn new(message: impl std::fmt::Display) -> Self {
        Self(format!("mapple: error: {message}\n"))
    }
}

impl From<Report> for Failure {
    fn from(report: Report) -> Self {
        Self(report.render(false))
    }
}

impl From<ShapeError> for Failure {
    fn from(error: ShapeError) -> Self {
        Self::new(error)
    }
}

/// A panic ends the process or a load, and neither leaves shared data half changed.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One write, so that the ranks' messages do not interleave. A closed stderr is not an error.
pub fn print(text: &str) {
    let _ = without_signals(|| std::io::stderr().write_all(text.as_bytes()));
}

/// A write to a pipe with no reader, or past the limit on a file's size, then only fails. The
/// program's own handling of those signals stays as it is.
pub fn without_signals(write: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    // SAFETY: the sets are plain data that these calls initialise, and only this thread's mask changes.
    unsafe {
        let (mut fatal, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigemptyset(&mut fatal);
        libc::sigaddset(&mut fatal, libc::SIGPIPE);
        libc::sigaddset(&mut fatal, libc::SIGXFSZ);
        libc::pthread_sigmask(libc::SIG_BLOCK, &fatal, &mut before);
        let outcome = write();
        let code = outcome.as_ref().err().and_then(io::Error::raw_os_error);
        if matches!(code, Some(libc::EPIPE | libc::EFBIG)) {
            libc::sigtimedwait(&fatal, std::ptr::null_mut(), &std::mem::zeroed());
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
        outcome
    }
}

#[inline]
pub fn catching<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Failure::new("a bug in Mapple; please report the message above")))
}

#[inline]
pub fn or_stop<T>(work: impl FnOnce() -> Result<T, Failure>) -> T {
    catching(work).unwrap_or_else(|failure| stop(&failure))
}

/// For work that fails only by a bug.
#[inline]
pub fn guarded<T>(work: impl FnOnce() -> T) -> T {
    or_stop(|| Ok(work()))
}

/// Runs after the message of an error that ends the job.
pub static BEFORE_STOPPING: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

pub fn stop_with(message: &[u8]) {
    stop(&Failure::new(String::from_utf8_lossy(message)))
}

/// How a job of several ranks is ended. A launcher such as `srun` lets the others run on.
struct JobEnder {
    /// True for the job's first error. For a later one it returns once that has been printed.
    claim: extern "C" fn() -> bool,
    end_others: extern "C" fn(),
}

static JOB_ENDER: OnceLock<JobEnder> = OnceLock::new();
/// A rank that gets no answer in this time prints its error and goes.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// A rank that goes takes its unsent messages with it, and `mpirun` then kills the others.
const TIME_TO_SEND: Duration = Duration::from_millis(300);

/// # Safety
/// They must be the addresses of such functions, which stay loaded.
pub unsafe fn set_job_ender(claim: usize, end_others: usize) {
    // SAFETY: the caller's promise.
    let ender = unsafe {
        JobEnder {
            claim: std::mem::transmute::<usize, extern "C" fn() -> bool>(claim),
            end_others: std::mem::transmute::<usize, extern "C" fn()>(end_others),
        }
    };
    JOB_ENDER.get_or_init(|| ender);
}

/// Threads that meet the same fault wait here, so that it is printed once.
static STOPPING: Mutex<()> = Mutex::new(());

#[cold]
fn stop(failure: &Failure) -> ! {
    static SAID: Once = Once::new();
    let _first = STOPPING.lock();
    let say = |text: &str| SAID.call_once(|| print(text));
    let Some(ender) = JOB_ENDER.get() else { stop_alone(failure) };
    let text = failure.0.clone();
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(LONGEST_WAIT);
        say(&text);
        exit(Duration::ZERO)
    });
    if (ender.claim)() {
        say(&failure.0);
        (ender.end_others)();
    }
    say("");
    exit(TIME_TO_SEND)
}

/// Where there is no other rank, or none that would answer.
pub fn stop_alone(failure: &Failure) -> ! {
    print(&failure.0);
    exit(Duration::ZERO)
}

pub fn stop_with_job() {
    // A thread that has met an error of its own may be waiting on this very processor.
    if let Ok(_first) = STOPPING.try_lock() {
        exit(TIME_TO_SEND)
    }
}

fn exit(after: Duration) -> ! {
    let _ = catch_unwind(AssertUnwindSafe(|| BEFORE_STOPPING.get().map(|work| work())));
    // SAFETY: both calls are valid at any time. Exit handlers are skipped because they would
    // destroy what Legion's other threads still use.
    unsafe { libc::fflush(std::ptr::null_mut()) };
    std::thread::sleep(after);
    unsafe { libc::_exit(1) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_failure() {
        let failure = catching::<()>(|| panic!("on purpose")).unwrap_err();
        assert!(failure.0.starts_with("mapple: error: a bug in Mapple"));
    }
}
