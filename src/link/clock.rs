//! The clock of the poll loop.

use std::num::NonZeroU64;

use rustix::{
    io::Errno,
    thread::{clock_nanosleep_absolute, set_current_timer_slack},
    time::{ClockId, Timespec, clock_gettime},
};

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
    let until = Timespec { tv_sec: time as i64, tv_nsec: (time.fract() * 1e9) as _ };
    while clock_nanosleep_absolute(ClockId::Boottime, &until) == Err(Errno::INTR) {}
}

/// Stops the kernel from adding its usual 50 µs to this thread's sleeps.
pub fn sharpen() {
    let _ = set_current_timer_slack(NonZeroU64::new(1));
}
