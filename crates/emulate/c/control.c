/* How a process learns of its emulation, and asks the emulator questions. */
#include "shim.h"

#include <dirent.h>
#include <inttypes.h>
#include <pthread.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/un.h>

_Atomic bool has_datagram_sockets;

/* The constructors of other libraries may come first, so this is read on demand. No thread exists yet by then. */
const struct settings* settings(void) {
  static struct settings known;
  if (known.emulator)
    return &known;
  char* text = getenv(SETTINGS_VARIABLE);
  if (!text) {
    static const char complaint[] = "gridloom: " SETTINGS_VARIABLE " was removed from the environment\n";
    (void)!write(STDERR_FILENO, complaint, sizeof complaint - 1);
    abort();
  }
  snprintf(known.variable, sizeof known.variable, SETTINGS_VARIABLE "=%s", text);
  known.secret = strtoull(text, &text, 10);
  known.channel = strtoull(text, &text, 10);
  pid_t emulator = strtol(text, &text, 10);
  known.monotonic_start = strtoll(text, &text, 10);
  known.calendar_start = strtoll(text, &text, 10);
  uint64_t rate_bits = strtoull(text, &text, 10);
  memcpy(&known.rate, &rate_bits, sizeof known.rate);
  known.host = strtoul(text, &text, 10);
  known.first_address = strtoul(text, &text, 10);
  known.hosts = strtoul(text, &text, 10);
  snprintf(known.name, sizeof known.name, "%s", text + (*text == ' '));
  known.emulator = emulator;
  return &known;
}

union descriptors {
  struct cmsghdr header;
  char space[CMSG_SPACE(2 * sizeof(int))];
};

ssize_t receive_descriptor(int from, void* bytes, size_t length, int flags, int* descriptor) {
  union descriptors control;
  struct iovec part = {bytes, length};
  struct msghdr header = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  ssize_t count = REAL(recvmsg)(from, &header, flags);
  *descriptor = -1;
  if (count > 0 && header.msg_flags & MSG_CTRUNC)
    return fail(EMFILE);
  if (count > 0 && CMSG_FIRSTHDR(&header))
    memcpy(descriptor, CMSG_DATA(&control.header), sizeof *descriptor);
  return count;
}

static ssize_t post(int from, struct message* message, int reply_to, int subject) {
  struct sockaddr_un to = {.sun_family = AF_UNIX};
  int name_length = snprintf(to.sun_path + 1, sizeof to.sun_path - 1, "gridloom-%" PRIu64, settings()->channel);
  int passed[] = {reply_to, subject};
  size_t passed_bytes = subject < 0 ? sizeof(int) : sizeof passed;
  union descriptors control = {
      .header = {.cmsg_len = CMSG_LEN(passed_bytes), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  memcpy(CMSG_DATA(&control.header), passed, passed_bytes);
  struct iovec part = {message, sizeof *message};
  struct msghdr header = {.msg_name = &to,
                          .msg_namelen = offsetof(struct sockaddr_un, sun_path) + 1 + name_length,
                          .msg_iov = &part,
                          .msg_iovlen = 1,
                          .msg_control = &control,
                          .msg_controllen = CMSG_SPACE(passed_bytes)};
  return TEMP_FAILURE_RETRY(REAL(sendmsg)(from, &header, MSG_NOSIGNAL));
}

/* Each question has sockets of its own: nothing is shared among threads, or left open for a program to trip over. */
int ask(enum question question, int subject, struct message* message, int* granted) {
  int errno_before = errno, reply[2], descriptor = -1;
  message->secret = settings()->secret;
  message->code = question;
  message->host = settings()->host;
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, reply))
    return -1;
  int sender = REAL(socket)(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  int error = sender < 0 || post(sender, message, reply[1], subject) < 0 ? errno : 0;
  if (sender >= 0)
    close(sender);
  close(reply[1]);
  if (!error) {
    ssize_t count =
        TEMP_FAILURE_RETRY(receive_descriptor(reply[0], message, sizeof *message, MSG_CMSG_CLOEXEC, &descriptor));
    error = count < 0 ? errno : count == 0 ? ENOBUFS : (int)message->code;
  }
  close(reply[0]);
  if (granted)
    *granted = descriptor;
  errno = error ? error : errno_before;
  return error ? -1 : 0;
}

/* The kernel remembers who made a socket pair, and only virtual sockets are made by the emulator. */
enum kind kind_of(int descriptor) {
  int errno_before = errno, type = 0;
  struct ucred maker;
  if (!REAL(getsockopt)(descriptor, SOL_SOCKET, SO_PEERCRED, &maker, &(socklen_t){sizeof maker}) &&
      maker.pid == settings()->emulator)
    REAL(getsockopt)(descriptor, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type});
  errno = errno_before;
  if (type == SOCK_SEQPACKET)
    has_datagram_sockets = true;
  return type == SOCK_STREAM ? STREAM : type == SOCK_SEQPACKET ? DATAGRAMS : NOT_VIRTUAL;
}

/* At birth, so that the CPU controller knows of this process, and at death, so that it misses none of its work. */
__attribute__((destructor)) static void be_counted(void) {
  int errno_before = errno;
  ask(ASK_TO_BE_COUNTED, -1, &(struct message){.number = getpid()}, NULL);
  errno = errno_before;
}

void _exit(int status) {
  be_counted();
  _Exit(status);
}

/* A daemon is killed at the end, and what it had buffered for its log would be lost. */
static void flush_log_by_lines(void) {
  struct stat output, errors;
  if (!fstat(STDOUT_FILENO, &output) && !fstat(STDERR_FILENO, &errors) && S_ISREG(output.st_mode) &&
      output.st_ino == errors.st_ino)
    setvbuf(stdout, NULL, _IOLBF, 0);
}

__attribute__((constructor)) static void join(void) {
  flush_log_by_lines();
  be_counted();
  pthread_atfork(NULL, NULL, be_counted);
  DIR* inherited = opendir("/proc/self/fd");
  if (!inherited)
    return;
  for (const struct dirent* entry; (entry = readdir(inherited));)
    kind_of(atoi(entry->d_name));
  closedir(inherited);
}
