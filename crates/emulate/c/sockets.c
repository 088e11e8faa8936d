/* Making, naming, connecting and configuring virtual sockets. */
#include "shim.h"

#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>

#define SEGMENT_BYTES 1460

static int set_flags(int descriptor, int flags) {
  fcntl(descriptor, F_SETFD, flags & SOCK_CLOEXEC ? FD_CLOEXEC : 0);
  fcntl(descriptor, F_SETFL, flags & SOCK_NONBLOCK ? O_NONBLOCK : 0);
  return descriptor;
}

/* The keeper's filter refuses the other families that reach a network. */
int socket(int family, int type, int protocol) {
  if (family != AF_INET)
    return REAL(socket)(family, type, protocol);
  int base = type & ~(SOCK_CLOEXEC | SOCK_NONBLOCK), descriptor;
  bool is_stream = base == SOCK_STREAM && (!protocol || protocol == IPPROTO_TCP);
  if (!is_stream && !(base == SOCK_DGRAM && (!protocol || protocol == IPPROTO_UDP)))
    return fail(EPROTONOSUPPORT);
  if (ask(is_stream ? ASK_FOR_STREAM : ASK_FOR_DATAGRAMS, -1, &(struct message){0}, &descriptor))
    return -1;
  if (!is_stream)
    has_datagram_sockets = true;
  /* The question's own sockets were in the way of the lowest free number. */
  int lowest = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
  if (lowest >= 0)
    close(lowest < descriptor ? descriptor : lowest);
  return set_flags(lowest >= 0 && lowest < descriptor ? lowest : descriptor, type);
}

static void give(const void* value, socklen_t size, void* out, socklen_t* length) {
  memcpy(out, value, size < *length ? size : *length);
  *length = size;
}

void give_address(uint32_t address, uint16_t port, struct sockaddr* out, socklen_t* length) {
  struct sockaddr_in whole = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(address)};
  if (out && length)
    give(&whole, sizeof whole, out, length);
}

static int ask_with_address(enum question question, int descriptor, const struct sockaddr_in* address,
                            socklen_t length) {
  if (!address || length < sizeof *address)
    return fail(EINVAL);
  if (address->sin_family != AF_INET && address->sin_family != AF_UNSPEC)
    return fail(EAFNOSUPPORT);
  struct message message = {.address = ntohl(address->sin_addr.s_addr), .number = ntohs(address->sin_port)};
  if (question == ASK_TO_CONNECT && address->sin_family == AF_UNSPEC)
    message.address = message.number = 0;
  return ask(question, descriptor, &message, NULL);
}

static int ask_for_address(enum question question, int descriptor, struct sockaddr* out, socklen_t* length) {
  struct message message = {0};
  if (ask(question, descriptor, &message, NULL))
    return -1;
  give_address(message.address, message.number, out, length);
  return 0;
}

int take_error(int descriptor) {
  struct message message = {0};
  return ask(ASK_FOR_ERROR, descriptor, &message, NULL) ? 0 : (int)message.number;
}

int bind(int descriptor, __CONST_SOCKADDR_ARG address, socklen_t length) {
  return kind_of(descriptor) ? ask_with_address(ASK_TO_BIND, descriptor, address.__sockaddr_in__, length)
                             : REAL(bind)(descriptor, address, length);
}

int listen(int descriptor, int backlog) {
  return kind_of(descriptor) ? ask(ASK_TO_LISTEN, descriptor, &(struct message){0}, NULL)
                             : REAL(listen)(descriptor, backlog);
}

/* A program may try again on a socket that failed to connect, but its pair is closed by then. */
static int renew(int descriptor) {
  int flags = (fcntl(descriptor, F_GETFL) & O_NONBLOCK) ? SOCK_NONBLOCK : 0;
  int fresh = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
  if (fresh < 0)
    return -1;
  dup3(fresh, descriptor, (fcntl(descriptor, F_GETFD) & FD_CLOEXEC) ? O_CLOEXEC : 0);
  return close(fresh);
}

int connect(int descriptor, __CONST_SOCKADDR_ARG address, socklen_t length) {
  if (!kind_of(descriptor))
    return REAL(connect)(descriptor, address, length);
  if (!ask_with_address(ASK_TO_CONNECT, descriptor, address.__sockaddr_in__, length))
    return 0;
  if (errno == ESTALE)
    return renew(descriptor) ? -1 : connect(descriptor, address, length);
  if ((errno != EINPROGRESS && errno != EALREADY) || fcntl(descriptor, F_GETFL) & O_NONBLOCK)
    return -1;
  struct timeval limit = {0};
  REAL(getsockopt)(descriptor, SOL_SOCKET, SO_SNDTIMEO, &limit, &(socklen_t){sizeof limit});
  struct timespec timeout = {limit.tv_sec, limit.tv_usec * 1000};
  int ready = REAL(ppoll)(&(struct pollfd){descriptor, POLLOUT, 0}, 1, timerisset(&limit) ? &timeout : NULL, NULL);
  int error = ready < 0 ? errno : ready ? take_error(descriptor) : EINPROGRESS;
  return error ? fail(error) : 0;
}

/* Each connection comes to a listener as one byte, with the new socket attached. */
int accept4(int descriptor, __SOCKADDR_ARG address, socklen_t* length, int flags) {
  if (kind_of(descriptor) != STREAM)
    return REAL(accept4)(descriptor, address, length, flags);
  int accepted = -1;
  if (receive_descriptor(descriptor, &(char){0}, 1, MSG_CMSG_CLOEXEC, &accepted) < 0)
    return -1;
  if (accepted < 0)
    return fail(EINVAL);
  if (address.__sockaddr__ && ask_for_address(ASK_PEER_ADDRESS, accepted, address.__sockaddr__, length))
    give_address(INADDR_ANY, 0, address.__sockaddr__, length);
  return set_flags(accepted, flags);
}

int accept(int descriptor, __SOCKADDR_ARG address, socklen_t* length) {
  return accept4(descriptor, address, length, 0);
}

int getsockname(int descriptor, __SOCKADDR_ARG address, socklen_t* length) {
  return kind_of(descriptor) ? ask_for_address(ASK_LOCAL_ADDRESS, descriptor, address.__sockaddr__, length)
                             : REAL(getsockname)(descriptor, address, length);
}

int getpeername(int descriptor, __SOCKADDR_ARG address, socklen_t* length) {
  return kind_of(descriptor) ? ask_for_address(ASK_PEER_ADDRESS, descriptor, address.__sockaddr__, length)
                             : REAL(getpeername)(descriptor, address, length);
}

static bool is_timeout(int level, int option, socklen_t length) {
  return level == SOL_SOCKET && (option == SO_RCVTIMEO || option == SO_SNDTIMEO) && length >= sizeof(struct timeval);
}

/* The model decides how TCP and IP behave, so their options are accepted and change nothing. */
int setsockopt(int descriptor, int level, int option, const void* value, socklen_t length) {
  if (value && is_timeout(level, option, length)) {
    struct timeval real = real_interval(*(const struct timeval*)value);
    return REAL(setsockopt)(descriptor, level, option, &real, sizeof real);
  }
  if ((level != SOL_SOCKET || option == SO_REUSEPORT) && kind_of(descriptor))
    return 0;
  return REAL(setsockopt)(descriptor, level, option, value, length);
}

/* Returns -1 for an option that the underlying socket knows. */
static int socket_option(int descriptor, enum kind kind, int option) {
  switch (option) {
  case SO_DOMAIN:
    return AF_INET;
  case SO_TYPE:
    return kind == STREAM ? SOCK_STREAM : SOCK_DGRAM;
  case SO_PROTOCOL:
    return kind == STREAM ? IPPROTO_TCP : IPPROTO_UDP;
  case SO_ACCEPTCONN:
    return !ask(ASK_IF_LISTENING, descriptor, &(struct message){0}, NULL);
  case SO_ERROR:
    return take_error(descriptor);
  default:
    return -1;
  }
}

int getsockopt(int descriptor, int level, int option, void* value, socklen_t* length) {
  enum kind kind = value && length ? kind_of(descriptor) : NOT_VIRTUAL;
  bool is_tcp = level == IPPROTO_TCP;
  if (kind && is_tcp && option == TCP_INFO) {
    memset(value, 0, *length);
    return 0;
  }
  if (kind && ((is_tcp && option == TCP_CONGESTION) || (level == IPPROTO_IP && option == IP_OPTIONS))) {
    strncpy(value, is_tcp ? "gridloom" : "", *length);
    *length = is_tcp ? *length : 0;
    return 0;
  }
  int answer = !kind                            ? -1
               : level == SOL_SOCKET            ? socket_option(descriptor, kind, option)
               : is_tcp && option == TCP_MAXSEG ? SEGMENT_BYTES
                                                : is_tcp && option == TCP_NODELAY;
  if (answer >= 0) {
    give(&answer, sizeof answer, value, length);
    return 0;
  }
  int status = REAL(getsockopt)(descriptor, level, option, value, length);
  if (!status && is_timeout(level, option, *length))
    *(struct timeval*)value = virtual_interval(*(struct timeval*)value);
  return status;
}
