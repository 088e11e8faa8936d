/* Sending and receiving. Streams go straight to the kernel; a datagram gets a label with its far address. */
#include "shim.h"

#include <limits.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#define LARGEST_DATAGRAM 65507

static bool is_on_platform(uint32_t address) {
  return address == INADDR_ANY || address >> 24 == IN_LOOPBACKNET ||
         address - settings()->first_address < settings()->hosts;
}

/* `parts` has room for one more than the message's. */
static struct msghdr labelled(const struct msghdr* message, struct label* label, struct iovec* parts) {
  parts[0] = (struct iovec){label, sizeof *label};
  memcpy(parts + 1, message->msg_iov, message->msg_iovlen * sizeof *parts);
  return (struct msghdr){.msg_iov = parts, .msg_iovlen = message->msg_iovlen + 1};
}

static ssize_t send_datagram(int descriptor, const struct msghdr* message, int flags) {
  struct label label = {0};
  memcpy(label.magic, LABEL_MAGIC, sizeof label.magic);
  const struct sockaddr_in* to = message->msg_name;
  if (to && message->msg_namelen) {
    if (message->msg_namelen < sizeof *to || !to->sin_port)
      return fail(EINVAL);
    if (to->sin_family != AF_INET)
      return fail(EAFNOSUPPORT);
    if (!is_on_platform(ntohl(to->sin_addr.s_addr)))
      return fail(ENETUNREACH);
    label.address = to->sin_addr.s_addr;
    label.port = to->sin_port;
  }
  size_t length = 0;
  for (size_t part = 0; part < message->msg_iovlen; part++)
    length += message->msg_iov[part].iov_len;
  if (length > LARGEST_DATAGRAM || message->msg_iovlen >= IOV_MAX)
    return fail(EMSGSIZE);
  struct iovec parts[message->msg_iovlen + 1];
  struct msghdr whole = labelled(message, &label, parts);
  return REAL(sendmsg)(descriptor, &whole, flags) < 0 ? -1 : (ssize_t)length;
}

static ssize_t receive_datagram(int descriptor, struct msghdr* message, int flags) {
  if (message->msg_iovlen >= IOV_MAX)
    return fail(EMSGSIZE);
  struct label label = {0};
  struct iovec parts[message->msg_iovlen + 1];
  struct msghdr whole = labelled(message, &label, parts);
  ssize_t count = REAL(recvmsg)(descriptor, &whole, flags);
  if (count <= 0)
    return count;
  give_address(ntohl(label.address), ntohs(label.port), message->msg_name, &message->msg_namelen);
  message->msg_flags = whole.msg_flags;
  message->msg_controllen = 0;
  return count - sizeof label;
}

/* To the kernel, a broken connection is only a closed pair: the emulator knows why it closed. */
static ssize_t explained(int descriptor, ssize_t count) {
  if (count > 0 || (count < 0 && errno != ECONNRESET) || kind_of(descriptor) != STREAM)
    return count;
  int error = take_error(descriptor);
  return error ? fail(error) : 0;
}

ssize_t sendmsg(int descriptor, const struct msghdr* message, int flags) {
  switch (kind_of(descriptor)) {
  case DATAGRAMS:
    return send_datagram(descriptor, message, flags);
  case STREAM:
    return REAL(sendmsg)(descriptor, &(struct msghdr){.msg_iov = message->msg_iov, .msg_iovlen = message->msg_iovlen},
                         flags);
  default:
    return REAL(sendmsg)(descriptor, message, flags);
  }
}

ssize_t recvmsg(int descriptor, struct msghdr* message, int flags) {
  enum kind kind = kind_of(descriptor);
  if (kind && flags & MSG_ERRQUEUE)
    return fail(EAGAIN);
  return kind == DATAGRAMS ? receive_datagram(descriptor, message, flags)
                           : explained(descriptor, REAL(recvmsg)(descriptor, message, flags));
}

ssize_t sendto(int descriptor, const void* bytes, size_t length, int flags, __CONST_SOCKADDR_ARG to,
               socklen_t to_length) {
  struct iovec part = {(void*)bytes, length};
  struct msghdr message = {
      .msg_name = (void*)to.__sockaddr__, .msg_namelen = to_length, .msg_iov = &part, .msg_iovlen = 1};
  return sendmsg(descriptor, &message, flags);
}

ssize_t recvfrom(int descriptor, void* bytes, size_t length, int flags, __SOCKADDR_ARG from, socklen_t* from_length) {
  struct iovec part = {bytes, length};
  struct msghdr message = {
      .msg_name = from.__sockaddr__, .msg_namelen = from_length ? *from_length : 0, .msg_iov = &part, .msg_iovlen = 1};
  ssize_t count = recvmsg(descriptor, &message, flags);
  if (count >= 0 && from.__sockaddr__ && from_length)
    *from_length = message.msg_namelen;
  return count;
}

/* Most programs have no UDP socket, and their reads should not pay for a look at the descriptor. */
static bool takes_datagrams(int descriptor) { return has_datagram_sockets && kind_of(descriptor) == DATAGRAMS; }

ssize_t send(int descriptor, const void* bytes, size_t length, int flags) {
  return takes_datagrams(descriptor) ? sendto(descriptor, bytes, length, flags, (struct sockaddr*)NULL, 0)
                                     : REAL(send)(descriptor, bytes, length, flags);
}

/* For UDP, FIONREAD gives the size of the next datagram. */
int ioctl(int descriptor, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void* argument = va_arg(rest, void*);
  va_end(rest);
  if (request != FIONREAD || !argument || !takes_datagrams(descriptor))
    return REAL(ioctl)(descriptor, request, argument);
  ssize_t length = REAL(recv)(descriptor, NULL, 0, MSG_PEEK | MSG_TRUNC | MSG_DONTWAIT) - (ssize_t)sizeof(struct label);
  *(int*)argument = length > 0 ? length : 0;
  return 0;
}

ssize_t recv(int descriptor, void* bytes, size_t length, int flags) {
  return takes_datagrams(descriptor) ? recvfrom(descriptor, bytes, length, flags, (struct sockaddr*)NULL, NULL)
                                     : explained(descriptor, REAL(recv)(descriptor, bytes, length, flags));
}

ssize_t read(int descriptor, void* bytes, size_t length) {
  return takes_datagrams(descriptor) ? recv(descriptor, bytes, length, 0)
                                     : explained(descriptor, REAL(read)(descriptor, bytes, length));
}

ssize_t readv(int descriptor, const struct iovec* parts, int count) {
  struct msghdr message = {.msg_iov = (struct iovec*)parts, .msg_iovlen = count};
  return takes_datagrams(descriptor) ? receive_datagram(descriptor, &message, 0)
                                     : explained(descriptor, REAL(readv)(descriptor, parts, count));
}

int sendmmsg(int descriptor, struct mmsghdr* messages, unsigned count, int flags) {
  if (!kind_of(descriptor))
    return REAL(sendmmsg)(descriptor, messages, count, flags);
  for (unsigned done = 0; done < count; done++) {
    ssize_t length = sendmsg(descriptor, &messages[done].msg_hdr, flags);
    if (length < 0)
      return done ? (int)done : -1;
    messages[done].msg_len = length;
  }
  return count;
}

/* Like the kernel, it looks at the timeout only after each message. */
int recvmmsg(int descriptor, struct mmsghdr* messages, unsigned count, int flags, struct timespec* timeout) {
  if (!kind_of(descriptor))
    return REAL(recvmmsg)(descriptor, messages, count, flags, REAL_SPAN(timeout));
  struct timespec start, now;
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (unsigned done = 0; done < count; done++) {
    int hurry = done && flags & MSG_WAITFORONE ? MSG_DONTWAIT : 0;
    ssize_t length = recvmsg(descriptor, &messages[done].msg_hdr, (flags & ~MSG_WAITFORONE) | hurry);
    if (length < 0)
      return done ? (int)done : -1;
    messages[done].msg_len = length;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (timeout && nanoseconds(now) - nanoseconds(start) >= nanoseconds(*timeout))
      return done + 1;
  }
  return count;
}

/* What _FORTIFY_SOURCE turns these calls into. */
_Noreturn void __chk_fail(void);

static size_t checked(size_t length, size_t room) {
  if (length > room)
    __chk_fail();
  return length;
}

ssize_t __read_chk(int descriptor, void* bytes, size_t length, size_t room) {
  return read(descriptor, bytes, checked(length, room));
}

ssize_t __recv_chk(int descriptor, void* bytes, size_t length, size_t room, int flags) {
  return recv(descriptor, bytes, checked(length, room), flags);
}

ssize_t __recvfrom_chk(int descriptor, void* bytes, size_t length, size_t room, int flags, struct sockaddr* from,
                       socklen_t* from_length) {
  return recvfrom(descriptor, bytes, checked(length, room), flags, from, from_length);
}
