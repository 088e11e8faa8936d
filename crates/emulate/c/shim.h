/* The library that is preloaded into every emulated program.
 *
 * A virtual socket is one end of a Unix socket pair whose other end the emulator holds. So bytes, readiness, dup, fork
 * and exec need no help, and the shim keeps no table of descriptors: it asks the emulator about the rest. */
#pragma once

#include <dlfcn.h>
#include <errno.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* The C library's own version of a function that the shim replaces. */
#define REAL(name)                                                                                                     \
  ({                                                                                                                   \
    static void* _Atomic found;                                                                                        \
    if (!found)                                                                                                        \
      found = dlsym(RTLD_NEXT, #name);                                                                                 \
    (__typeof__(&name))found;                                                                                          \
  })

#define SETTINGS_VARIABLE "GRIDLOOM_EMULATION"
#define NAME_BYTES 256
#define SECOND 1000000000LL

/* These three mirror src/control.rs and src/sockets/udp.rs. */
enum question {
  ASK_TO_BE_COUNTED,
  ASK_ADDRESS_OF_NAME,
  ASK_NAME_OF_ADDRESS,
  ASK_FOR_STREAM,
  ASK_FOR_DATAGRAMS,
  ASK_TO_BIND,
  ASK_TO_LISTEN,
  ASK_TO_CONNECT,
  ASK_LOCAL_ADDRESS,
  ASK_PEER_ADDRESS,
  ASK_FOR_ERROR,
  ASK_IF_LISTENING,
  ASK_TO_PAUSE,
  ASK_TO_RESUME,
  ASK_IF_PAUSED,
};

/* A question or its answer, in the machine's byte order. */
struct message {
  uint64_t secret;
  uint32_t code; /* A question, or an errno. */
  uint32_t host;
  uint32_t address;
  uint32_t number; /* A port, or a process. */
  char name[NAME_BYTES];
};

/* Comes before each datagram, in network byte order. */
struct label {
  char magic[10];
  uint16_t port;
  uint32_t address;
};
#define LABEL_MAGIC "\xf7gridloom\xf7"

struct settings {
  uint64_t secret;
  uint64_t channel;
  pid_t emulator;
  int64_t monotonic_start, calendar_start; /* Real nanoseconds, at virtual date 0. */
  double rate;
  uint32_t host, first_address, hosts;
  char name[NAME_BYTES];
  char variable[2 * NAME_BYTES];
};

enum kind { NOT_VIRTUAL, STREAM, DATAGRAMS };

#pragma GCC visibility push(hidden)

const struct settings* settings(void);

/* Replaces a question about `subject` (or -1) by its answer. Returns 0, or -1 with errno set. */
int ask(enum question question, int subject, struct message* message, int* granted);
ssize_t receive_descriptor(int from, void* bytes, size_t length, int flags, int* descriptor);

enum kind kind_of(int descriptor);
extern _Atomic bool has_datagram_sockets;
int take_error(int descriptor);
void give_address(uint32_t address, uint16_t port, struct sockaddr* out, socklen_t* length);

/* Durations, from virtual to real and back, and a virtual date as a real one. Invalid times stay as they are. */
struct timespec real_span(struct timespec span);
struct timespec virtual_span(struct timespec span);
struct timeval real_interval(struct timeval span);
struct timeval virtual_interval(struct timeval span);
struct timespec real_date(struct timespec date);

#pragma GCC visibility pop

static inline int fail(int error) {
  errno = error;
  return -1;
}

static inline int64_t nanoseconds(struct timespec time) { return time.tv_sec * SECOND + time.tv_nsec; }

static inline struct timespec from_nanoseconds(int64_t count) {
  return (struct timespec){count / SECOND, count % SECOND};
}

static inline struct timespec* optional_span(const struct timespec* span, struct timespec* real) {
  if (!span)
    return NULL;
  *real = real_span(*span);
  return real;
}

/* A temporary real version of a virtual time. A span is optional. */
#define REAL_SPAN(span) optional_span(span, &(struct timespec){0})
#define REAL_DATE(date) ((struct timespec[]){real_date(*(date))})
