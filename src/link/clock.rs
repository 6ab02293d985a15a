//! The clock of the poll loop.

use std::num::NonZeroU64;

use rustix::{
    io::Errno,
    thread::{clock_nanosleep_absolute, set_current_timer_slack},
    time::{ClockId, Timespec, clock_gettime},
};
use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

/// Above every ordinary thread, and far below the kernel's for interrupts.
const PRIORITY: u8 = 10;

/// Seconds on a clock that never steps and that, unlike `Instant`, counts a suspend.
pub fn now() -> f64 {
    let time = clock_gettime(ClockId::Boottime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

/// Sleeps until [`now`] reaches `time`. Tokio's timer would be up to a millisecond late.
pub fn sleep_until(time: f64) {
    if time <= now() {
        return;
    }
    while clock_nanosleep_absolute(ClockId::Boottime, &timespec(time)) == Err(Errno::INTR) {}
}

pub fn timespec(seconds: f64) -> Timespec {
    Timespec { tv_sec: seconds as i64, tv_nsec: (seconds.fract() * 1e9) as _ }
}

/// Lets this thread run the moment that it wakes, however busy the machine is. Only root and those
/// with an `rtprio` limit may; for others nothing changes.
pub fn take_precedence() {
    let Ok(priority) = PRIORITY.try_into() else { return };
    let _ = thread_priority::set_thread_priority_and_policy(
        thread_priority::thread_native_id(),
        ThreadPriority::Crossplatform(priority),
        ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo),
    );
}

/// Stops the kernel from adding its usual 50 µs to this thread's sleeps.
pub fn sharpen() {
    let _ = set_current_timer_slack(NonZeroU64::new(1));
}
