/* Waits for descriptors, signals and other threads, with their timeouts in virtual time. */
#include "shim.h"

#include <linux/futex.h>
#include <mqueue.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/syscall.h>
#include <threads.h>

static struct timespec* optional_milliseconds(int count, struct timespec* span) {
  *span = from_nanoseconds(count * 1000000LL);
  return count < 0 ? NULL : span;
}

#define MILLISECONDS(count) optional_milliseconds(count, &(struct timespec){0})

int ppoll(struct pollfd* watched, nfds_t count, const struct timespec* timeout, const sigset_t* mask) {
  return REAL(ppoll)(watched, count, REAL_SPAN(timeout), mask);
}

int poll(struct pollfd* watched, nfds_t count, int timeout) {
  return ppoll(watched, count, MILLISECONDS(timeout), NULL);
}

int __ppoll_chk(struct pollfd* watched, nfds_t count, const struct timespec* timeout, const sigset_t* mask,
                size_t room) {
  return REAL(__ppoll_chk)(watched, count, REAL_SPAN(timeout), mask, room);
}

int __poll_chk(struct pollfd* watched, nfds_t count, int timeout, size_t room) {
  return __ppoll_chk(watched, count, MILLISECONDS(timeout), NULL, room);
}

int pselect(int count, fd_set* reads, fd_set* writes, fd_set* errors, const struct timespec* timeout,
            const sigset_t* mask) {
  return REAL(pselect)(count, reads, writes, errors, REAL_SPAN(timeout), mask);
}

int select(int count, fd_set* reads, fd_set* writes, fd_set* errors, struct timeval* timeout) {
  if (!timeout)
    return REAL(select)(count, reads, writes, errors, NULL);
  struct timeval left = real_interval(*timeout);
  int ready = REAL(select)(count, reads, writes, errors, &left);
  *timeout = virtual_interval(left);
  return ready;
}

/* It sleeps in ppoll, which is finer than a millisecond, and which goes on after the CPU controller has stopped and
 * resumed the process. The kernel's epoll_wait would fail with EINTR. */
static int wait_for_events(int set, struct epoll_event* events, int most, const struct timespec* timeout,
                           const sigset_t* mask) {
  struct timespec left = timeout ? real_span(*timeout) : (struct timespec){0};
  for (;;) {
    int ready = REAL(epoll_wait)(set, events, most, 0);
    if (ready)
      return ready;
    /* Unlike its wrapper, the system call counts `left` down. */
    struct pollfd watched = {set, POLLIN, 0};
    int cancel_type; /* A wait is a cancellation point. */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &cancel_type);
    ready = REAL(syscall)(SYS_ppoll, &watched, 1, timeout ? &left : NULL, mask, _NSIG / 8);
    pthread_setcanceltype(cancel_type, NULL);
    if (ready <= 0)
      return ready;
  }
}

int epoll_pwait2(int set, struct epoll_event* events, int most, const struct timespec* timeout, const sigset_t* mask) {
  return wait_for_events(set, events, most, timeout, mask);
}

int epoll_pwait(int set, struct epoll_event* events, int most, int timeout, const sigset_t* mask) {
  return wait_for_events(set, events, most, MILLISECONDS(timeout), mask);
}

int epoll_wait(int set, struct epoll_event* events, int most, int timeout) {
  return wait_for_events(set, events, most, MILLISECONDS(timeout), NULL);
}

int sigtimedwait(const sigset_t* signals, siginfo_t* details, const struct timespec* timeout) {
  return REAL(sigtimedwait)(signals, details, REAL_SPAN(timeout));
}

int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex, const struct timespec* date) {
  /* Before glibc 2.36, dlsym finds a version for another layout of pthread_cond_t. */
  static void* _Atomic found;
  if (!found)
    found = dlvsym(RTLD_NEXT, "pthread_cond_timedwait", "GLIBC_2.3.2") ?: (void*)REAL(pthread_cond_timedwait);
  return ((__typeof__(&pthread_cond_timedwait))found)(condition, mutex, REAL_DATE(date));
}

int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const struct timespec* date) {
  return REAL(pthread_cond_clockwait)(condition, mutex, clock, REAL_DATE(date));
}

int pthread_timedjoin_np(pthread_t thread, void** result, const struct timespec* date) {
  if (!date)
    return pthread_join(thread, result);
  return REAL(pthread_timedjoin_np)(thread, result, REAL_DATE(date));
}

int pthread_clockjoin_np(pthread_t thread, void** result, clockid_t clock, const struct timespec* date) {
  return date ? REAL(pthread_clockjoin_np)(thread, result, clock, REAL_DATE(date)) : pthread_join(thread, result);
}

int cnd_timedwait(cnd_t* condition, mtx_t* mutex, const struct timespec* date) {
  return REAL(cnd_timedwait)(condition, mutex, REAL_DATE(date));
}

int mtx_timedlock(mtx_t* mutex, const struct timespec* date) { return REAL(mtx_timedlock)(mutex, REAL_DATE(date)); }

int semtimedop(int set, struct sembuf* operations, size_t count, const struct timespec* timeout) {
  return REAL(semtimedop)(set, operations, count, REAL_SPAN(timeout));
}

int mq_timedsend(mqd_t queue, const char* bytes, size_t length, unsigned priority, const struct timespec* date) {
  return REAL(mq_timedsend)(queue, bytes, length, priority, date ? REAL_DATE(date) : NULL);
}

ssize_t mq_timedreceive(mqd_t queue, char* bytes, size_t length, unsigned* priority, const struct timespec* date) {
  return REAL(mq_timedreceive)(queue, bytes, length, priority, date ? REAL_DATE(date) : NULL);
}

#define TIMED_LOCK(type, timed, clocked)                                                                               \
  int timed(type* lock, const struct timespec* date) { return REAL(timed)(lock, REAL_DATE(date)); }                    \
  int clocked(type* lock, clockid_t clock, const struct timespec* date) {                                              \
    return REAL(clocked)(lock, clock, REAL_DATE(date));                                                                \
  }

TIMED_LOCK(sem_t, sem_timedwait, sem_clockwait)
TIMED_LOCK(pthread_mutex_t, pthread_mutex_timedlock, pthread_mutex_clocklock)
TIMED_LOCK(pthread_rwlock_t, pthread_rwlock_timedrdlock, pthread_rwlock_clockrdlock)
TIMED_LOCK(pthread_rwlock_t, pthread_rwlock_timedwrlock, pthread_rwlock_clockwrlock)

/* The standard libraries of Rust and C++ wait on futexes through this. */
long syscall(long number, ...) {
  long words[6];
  va_list rest;
  va_start(rest, number);
  for (int index = 0; index < 6; index++)
    words[index] = va_arg(rest, long);
  va_end(rest);
  if (number == SYS_clock_gettime)
    return clock_gettime(words[0], (struct timespec*)words[1]);
  int operation = words[1] & FUTEX_CMD_MASK;
  struct timespec real;
  if (number == SYS_futex && words[3] && (operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET)) {
    real = (operation == FUTEX_WAIT ? real_span : real_date)(*(const struct timespec*)words[3]);
    words[3] = (long)&real;
  }
  return REAL(syscall)(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}
