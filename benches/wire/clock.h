#include <time.h>

static inline double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

static inline void sleep_until(double time) {
    struct timespec until = {(time_t)time, (long)((time - (time_t)time) * 1e9)};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

/* Seconds that the Modbus standard demands between frames. */
static inline double silence(int baud) { return baud > 19200 ? 1.75e-3 : 3.5 * 11 / baud; }
