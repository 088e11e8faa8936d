/* Linked into every program. Its statics are among the program's globals, so each rank has its own. */
#define _GNU_SOURCE
#include <complex.h>
#include <errno.h>
#include <mpi.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* A function of the C library that the program sees in our version, unless it has its own. */
#define REPLACES __attribute__((weak, visibility("hidden")))

typedef void Function(void);
typedef void Constructor(int, char**, char**);
typedef struct Cleanup {
  void (*function)(void*);
  void* argument;
  struct Cleanup* next;
} Cleanup;

/* The exceptions that a thread of C++ is handling, as in the Itanium ABI, 2.2.2. */
typedef struct {
  void* caught;
  unsigned uncaught;
} Exceptions;

extern Exceptions* __cxa_get_globals(void) __attribute__((weak));
extern void gridloom_guard(void (*body)(int, char**), int argc, char** argv)
    __attribute__((weak, visibility("hidden")));
extern int main(int, char**, char**);
/* The linker script keeps these from the loader, which would run them once for all ranks. */
extern Constructor *gridloom_constructors[], *gridloom_constructors_end[];
extern Function *gridloom_destructors[], *gridloom_destructors_end[];

extern char _end[] __attribute__((visibility("hidden")));

const void* const gridloom_globals[2] = {gridloom_constructors, _end};

static Function* const* calls;
static void* rank;
static jmp_buf* way_out;
static int exit_status, is_stopped, crash_signal;
static size_t crash_offset;
static pid_t simulator;
static Cleanup* cleanups;

/* Other ranks run on this thread during a call. */
static Exceptions set_exceptions_aside(void) {
  Exceptions own = {0};
  if (__cxa_get_globals) {
    own = *__cxa_get_globals();
    *__cxa_get_globals() = (Exceptions){0};
  }
  return own;
}

/* The simulator never unwinds the program's frames: it asks them to leave. */
static int come_back(int code, Exceptions own) {
  if (code == GRIDLOOM_LEAVE) {
    is_stopped = 1;
    longjmp(*way_out, 1);
  }
  if (__cxa_get_globals)
    *__cxa_get_globals() = own;
  return code;
}

/* STUBS */

static void start(int argc, char** argv) {
  for (Constructor** constructor = gridloom_constructors; constructor != gridloom_constructors_end; constructor++)
    (*constructor)(argc, argv, environ);
  exit_status = main(argc, argv, environ);
}

int gridloom_main(Function* const* table, void* state, int argc, char** argv) {
  jmp_buf here;
  static Function** destructor = gridloom_destructors_end;
  calls = table;
  rank = state;
  way_out = &here;
  simulator = getpid();
  if (!setjmp(here))
    gridloom_guard ? gridloom_guard(start, argc, argv) : start(argc, argv);
  while (cleanups && !is_stopped) {
    Cleanup cleanup = *cleanups;
    free(cleanups);
    cleanups = cleanup.next;
    cleanup.function(cleanup.argument);
  }
  while (destructor != gridloom_destructors && !is_stopped)
    (*--destructor)();
  if (crash_signal) {
    char cause[200];
    snprintf(cause, sizeof cause,
             "it crashed: %s\n  help: build with -g, and `addr2line -e PROGRAM %#zx` gives the line",
             strsignal(crash_signal), crash_offset);
    crash_signal = 0;
    gridloom_fail(cause);
  }
  set_exceptions_aside();
  way_out = NULL;
  return exit_status;
}

/* Calls the program back, so that leaving never jumps over the simulator's frames. Says whether it
   returned; its result is then the first word. */
int gridloom_callback(int (*function)(long, long, long, long, long, long), long* words) {
  jmp_buf here, *outer = way_out;
  volatile int has_returned = 0;
  way_out = &here;
  if (!setjmp(here)) {
    words[0] = function(words[0], words[1], words[2], words[3], words[4], words[5]);
    has_returned = 1;
  }
  way_out = outer;
  return has_returned;
}

#ifdef GRIDLOOM_LOADER
const char gridloom_loader[] __attribute__((section(".interp"))) = GRIDLOOM_LOADER;
#endif

/* Where the program starts if someone runs it directly. */
void gridloom_alone(void) {
  static const char advice[] = "error: this program is simulated\n  help: start it with `gridloom mpirun`\n";
  _exit(write(STDERR_FILENO, advice, sizeof advice - 1) < 0 ? 1 : 2);
}

REPLACES void _exit(int status) {
  if (getpid() != simulator)
    syscall(SYS_exit_group, status);
  is_stopped = 1;
  exit_status = status;
  longjmp(*way_out, 1);
}

REPLACES void _Exit(int status) { _exit(status); }

REPLACES void exit(int status) {
  /* A child that the program has forked must not go on with the simulation. */
  if (getpid() != simulator) {
    fflush(NULL);
    _exit(status);
  }
  exit_status = status;
  longjmp(*way_out, 1);
}

REPLACES void abort(void) {
  gridloom_fail("it called abort");
  __builtin_trap();
}

REPLACES void __assert_fail(const char* condition, const char* file, unsigned line, const char* function) {
  char cause[1024];
  snprintf(cause, sizeof cause, "assertion `%s` failed in %s, at %s:%u", condition, function, file, line);
  gridloom_fail(cause);
  __builtin_trap();
}

REPLACES int __cxa_atexit(void (*function)(void*), void* argument, void* library) {
  Cleanup* cleanup = malloc(sizeof *cleanup);
  (void)library;
  if (!cleanup)
    return -1;
  *cleanup = (Cleanup){function, argument, cleanups};
  cleanups = cleanup;
  return 0;
}

double PMPI_Wtime(void) {
  double now = 0;
  gridloom_clock(&now);
  return now;
}

static long long nanoseconds(void) { return (long long)(PMPI_Wtime() * 1e9 + 0.5); }

__attribute__((weak)) double MPI_Wtime(void) { return PMPI_Wtime(); }
__attribute__((weak)) double MPI_Wtick(void) { return 1e-9; }
__attribute__((weak)) int MPI_Pcontrol(int level, ...) { return (void)level, MPI_SUCCESS; }

/* `now` of std::chrono's steady and system clocks. */
REPLACES long long _ZNSt6chrono3_V212steady_clock3nowEv(void) { return nanoseconds(); }
REPLACES long long _ZNSt6chrono3_V212system_clock3nowEv(void) { return nanoseconds(); }

REPLACES int gettimeofday(struct timeval* date, void* zone) {
  long long now = nanoseconds();
  *date = (struct timeval){now / 1000000000, now % 1000000000 / 1000};
  if (zone)
    memset(zone, 0, sizeof(struct timezone));
  return 0;
}

REPLACES int clock_gettime(clockid_t clock, struct timespec* date) {
  long long now = nanoseconds();
  (void)clock;
  *date = (struct timespec){now / 1000000000, now % 1000000000};
  return 0;
}

REPLACES int timespec_get(struct timespec* date, int base) { return clock_gettime(CLOCK_REALTIME, date), base; }
REPLACES clock_t clock(void) { return nanoseconds() / (1000000000 / CLOCKS_PER_SEC); }

REPLACES time_t time(time_t* copy) {
  time_t now = nanoseconds() / 1000000000;
  if (copy)
    *copy = now;
  return now;
}

REPLACES unsigned sleep(unsigned seconds) { return gridloom_sleep(seconds); }
REPLACES int usleep(useconds_t microseconds) { return gridloom_sleep(microseconds * 1e-6); }

REPLACES int nanosleep(const struct timespec* span, struct timespec* left) {
  (void)left;
  if (span->tv_sec < 0 || span->tv_nsec < 0 || span->tv_nsec > 999999999)
    return errno = EINVAL, -1;
  return gridloom_sleep(span->tv_sec + span->tv_nsec * 1e-9);
}

REPLACES int clock_nanosleep(clockid_t clock, int flags, const struct timespec* span, struct timespec* left) {
  (void)clock, (void)left;
  if (span->tv_sec < 0 || span->tv_nsec < 0 || span->tv_nsec > 999999999)
    return EINVAL;
  double seconds = span->tv_sec + span->tv_nsec * 1e-9 - (flags & TIMER_ABSTIME ? PMPI_Wtime() : 0);
  return seconds > 0 ? gridloom_sleep(seconds) : 0;
}

REPLACES char* strtok(char* text, const char* separators) {
  static char* rest;
  return strtok_r(text, separators, &rest);
}

/* The C library's generators, with one state for each rank. */
static struct drand48_data state48;

static struct random_data* generator(void) {
  static struct random_data state;
  static int32_t table[32];
  if (!state.state)
    initstate_r(1, (char*)table, sizeof table, &state);
  return &state;
}

static int draw(void) {
  int32_t value = 0;
  random_r(generator(), &value);
  return value;
}

REPLACES long random(void) { return draw(); }
REPLACES int rand(void) { return draw(); }
REPLACES void srandom(unsigned seed) { srandom_r(seed, generator()); }
REPLACES void srand(unsigned seed) { srandom_r(seed, generator()); }
REPLACES void srand48(long seed) { srand48_r(seed, &state48); }

REPLACES double drand48(void) {
  double value = 0;
  drand48_r(&state48, &value);
  return value;
}

REPLACES long lrand48(void) {
  long value = 0;
  lrand48_r(&state48, &value);
  return value;
}

int MPI_DUP_FN(int object, int key, void* extra, void* value, void* copy, int* is_copied) {
  (void)object, (void)key, (void)extra;
  *(void**)copy = value;
  *is_copied = 1;
  return MPI_SUCCESS;
}

int gridloom_sample(const char* site, int is_global, int most, double threshold, const char* tag) {
  int must_run = 1;
  gridloom_sample_open(site, tag, is_global, most, threshold, &must_run);
  return must_run;
}

void* gridloom_shared_malloc(size_t bytes) {
  void* block = NULL;
  gridloom_shared_allocate((MPI_Aint)bytes, &block);
  return block;
}

/* Rust has no `long double`, so its reductions are here, one packed element at a time. */
void gridloom_reduce_long(const char* from, char* into, MPI_Datatype type, MPI_Op op) {
  long double complex one = 0, other = 0;
  size_t size = type == MPI_LONG_DOUBLE || type == MPI_LONG_DOUBLE_INT ? sizeof(long double) : sizeof one;
  memcpy(&one, from, size);
  memcpy(&other, into, size);
  int wins = op == MPI_MAX || op == MPI_MAXLOC ? creall(one) > creall(other) : creall(one) < creall(other);
  if (type == MPI_LONG_DOUBLE_INT) {
    int first, second;
    memcpy(&first, from + size, sizeof first);
    memcpy(&second, into + size, sizeof second);
    if (wins || (one == other && first < second))
      memcpy(into + size, &first, sizeof first);
  }
  other = op == MPI_SUM ? one + other : op == MPI_PROD ? one * other : wins ? one : other;
  memcpy(into, &other, size);
}

extern char __ehdr_start[] __attribute__((visibility("hidden"))), _etext[] __attribute__((visibility("hidden")));

/* Called by the simulator's signal handler. It returns unless it is safe to leave by a jump: code of
   a library could hold a lock, and a full stack is the simulator's to report. */
void gridloom_crash(int signal, const siginfo_t* details, const ucontext_t* context) {
#if defined(__x86_64__)
  uintptr_t code = context->uc_mcontext.gregs[REG_RIP], stack = context->uc_mcontext.gregs[REG_RSP];
#elif defined(__aarch64__)
  uintptr_t code = context->uc_mcontext.pc, stack = context->uc_mcontext.sp;
#else
  uintptr_t code = 0, stack = 0;
#endif
  const uintptr_t near = 1 << 17;
  int is_overflow = (uintptr_t)details->si_addr - stack + near < 2 * near;
  if (!way_out || is_overflow || code < (uintptr_t)__ehdr_start || code >= (uintptr_t)_etext)
    return;
  crash_signal = signal;
  crash_offset = code - (uintptr_t)__ehdr_start;
  is_stopped = 1;
  longjmp(*way_out, 1);
}
