/* Virtual clocks and timers:  virtual = start + rate · (real − start). */
#include "shim.h"

#include <sys/timerfd.h>
#include <threads.h>

/* Some 126 years: as good as never, and safe to add to a date. */
#define LONGEST 4e18

static bool is_valid(struct timespec time) { return time.tv_sec >= 0 && time.tv_nsec >= 0 && time.tv_nsec < SECOND; }

/* Rounds up, since a wait must not end early, and since 0 would disarm a timer. */
static struct timespec scale(struct timespec span, double factor) {
  if (!is_valid(span))
    return span;
  double scaled = (span.tv_sec * 1e9 + span.tv_nsec) * factor;
  int64_t whole = scaled < LONGEST ? scaled : LONGEST;
  return from_nanoseconds(whole + (whole < scaled));
}

static struct timeval scale_interval(struct timeval span, double factor) {
  if (span.tv_sec < 0 || span.tv_usec < 0)
    return span;
  struct timespec exact = {span.tv_sec + span.tv_usec / 1000000, span.tv_usec % 1000000 * 1000};
  int64_t microseconds = (nanoseconds(scale(exact, factor)) + 999) / 1000;
  return (struct timeval){microseconds / 1000000, microseconds % 1000000};
}

struct timespec real_span(struct timespec span) {
  return scale(span, 1 / settings()->rate);
}

struct timespec virtual_span(struct timespec span) {
  return scale(span, settings()->rate);
}

struct timeval real_interval(struct timeval span) {
  return scale_interval(span, 1 / settings()->rate);
}

struct timeval virtual_interval(struct timeval span) {
  return scale_interval(span, settings()->rate);
}

/* A condition variable or a timer does not tell its clock, but the calendar is decades ahead of the uptime. */
struct timespec real_date(struct timespec date) {
  if (!is_valid(date) || date.tv_sec > LONGEST / SECOND)
    return date;
  int64_t count = nanoseconds(date), calendar = settings()->calendar_start;
  int64_t start = count >= calendar ? calendar : settings()->monotonic_start;
  bool is_past = count <= start || (start != calendar && count > calendar / 2);
  return is_past ? date : from_nanoseconds(start + nanoseconds(real_span(from_nanoseconds(count - start))));
}

static bool counts_cpu_time(clockid_t clock) {
  return clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

int clock_gettime(clockid_t clock, struct timespec* now) {
  if (counts_cpu_time(clock) || clock > CLOCK_TAI)
    return REAL(clock_gettime)(clock, now);
  if (REAL(clock_gettime)(CLOCK_MONOTONIC, now))
    return -1;
  const struct settings* run = settings();
  bool is_calendar =
      clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
  int64_t elapsed = (nanoseconds(*now) - run->monotonic_start) * run->rate;
  *now = from_nanoseconds((is_calendar ? run->calendar_start : run->monotonic_start) + elapsed);
  return 0;
}

int gettimeofday(struct timeval* now, void* zone) {
  struct timespec exact;
  clock_gettime(CLOCK_REALTIME, &exact);
  if (now)
    *now = (struct timeval){exact.tv_sec, exact.tv_nsec / 1000};
  if (zone)
    memset(zone, 0, sizeof(struct timezone));
  return 0;
}

time_t time(time_t* now) {
  struct timespec exact;
  clock_gettime(CLOCK_REALTIME, &exact);
  if (now)
    *now = exact.tv_sec;
  return exact.tv_sec;
}

int timespec_get(struct timespec* now, int base) {
  return base == TIME_UTC && !clock_gettime(CLOCK_REALTIME, now) ? base : 0;
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec* time, struct timespec* left) {
  if (counts_cpu_time(clock))
    return REAL(clock_nanosleep)(clock, flags, time, left);
  if (flags & TIMER_ABSTIME)
    return REAL(clock_nanosleep)(clock, flags, REAL_DATE(time), left);
  int error = REAL(clock_nanosleep)(clock, flags, REAL_SPAN(time), left);
  if (error == EINTR && left)
    *left = virtual_span(*left);
  return error;
}

int nanosleep(const struct timespec* span, struct timespec* left) {
  int error = clock_nanosleep(CLOCK_MONOTONIC, 0, span, left);
  return error ? fail(error) : 0;
}

int thrd_sleep(const struct timespec* span, struct timespec* left) {
  int error = clock_nanosleep(CLOCK_MONOTONIC, 0, span, left);
  return !error ? 0 : error == EINTR ? -1 : -2;
}

int usleep(useconds_t microseconds) {
  struct timespec span = from_nanoseconds(microseconds * 1000LL);
  return nanosleep(&span, NULL);
}

unsigned sleep(unsigned seconds) {
  struct timespec left = {seconds, 0};
  return nanosleep(&left, &left) ? left.tv_sec : 0;
}

static int show_alarm(int status, __itimer_which_t which, struct itimerval* timer) {
  if (!status && timer && which == ITIMER_REAL)
    *timer = (struct itimerval){virtual_interval(timer->it_interval), virtual_interval(timer->it_value)};
  return status;
}

int getitimer(__itimer_which_t which, struct itimerval* timer) {
  return show_alarm(REAL(getitimer)(which, timer), which, timer);
}

int setitimer(__itimer_which_t which, const struct itimerval* timer, struct itimerval* before) {
  if (!timer || which != ITIMER_REAL)
    return show_alarm(REAL(setitimer)(which, timer, before), which, before);
  struct itimerval real = {real_interval(timer->it_interval), real_interval(timer->it_value)};
  return show_alarm(REAL(setitimer)(which, &real, before), which, before);
}

unsigned alarm(unsigned seconds) {
  struct itimerval before = {0};
  setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_sec = seconds}, &before);
  return before.it_value.tv_sec + (before.it_value.tv_usec > 0);
}

useconds_t ualarm(useconds_t first, useconds_t period) {
  struct itimerval before = {0};
  if (setitimer(ITIMER_REAL, &(struct itimerval){{0, period}, {0, first}}, &before))
    return -1;
  return before.it_value.tv_sec * 1000000 + before.it_value.tv_usec;
}

static struct itimerspec real_timer(const struct itimerspec* timer, bool is_date) {
  return (struct itimerspec){real_span(timer->it_interval), (is_date ? real_date : real_span)(timer->it_value)};
}

static int show_timer(int status, struct itimerspec* timer) {
  if (!status && timer)
    *timer = (struct itimerspec){virtual_span(timer->it_interval), virtual_span(timer->it_value)};
  return status;
}

int timerfd_settime(int descriptor, int flags, const struct itimerspec* timer, struct itimerspec* before) {
  struct itimerspec real = real_timer(timer, flags & TFD_TIMER_ABSTIME);
  return show_timer(REAL(timerfd_settime)(descriptor, flags, &real, before), before);
}

int timerfd_gettime(int descriptor, struct itimerspec* timer) {
  return show_timer(REAL(timerfd_gettime)(descriptor, timer), timer);
}

int timer_settime(timer_t id, int flags, const struct itimerspec* timer, struct itimerspec* before) {
  struct itimerspec real = real_timer(timer, flags & TIMER_ABSTIME);
  return show_timer(REAL(timer_settime)(id, flags, &real, before), before);
}

int timer_gettime(timer_t id, struct itimerspec* timer) { return show_timer(REAL(timer_gettime)(id, timer), timer); }
