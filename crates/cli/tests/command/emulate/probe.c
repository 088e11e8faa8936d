/* An ordinary program for the tests to emulate. Its first argument says what to do; it prints KEY=VALUE lines. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <linux/futex.h>
#include <netdb.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

#define CHECK(condition)                                                                                               \
  if (!(condition))                                                                                                    \
  printf("error=%s\nat=%s\n", strerrorname_np(errno), #condition), exit(1)

static char** words;
static unsigned char buffer[1 << 16];

static double seconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

static double now(void) { return seconds(CLOCK_MONOTONIC); }

static unsigned char byte_at(long position) { return position ^ position >> 8 ^ position >> 17; }

static struct sockaddr* address(const char* host, const char* port) {
  struct addrinfo* found;
  CHECK(!getaddrinfo(host, port, &(struct addrinfo){.ai_flags = AI_PASSIVE}, &found));
  return found->ai_addr;
}

static char* dotted(const void* address) { return inet_ntoa(((const struct sockaddr_in*)address)->sin_addr); }

#define LENGTH sizeof(struct sockaddr_in)

static void* say_name(void* key) {
  char name[99];
  gethostname(name, sizeof name);
  printf("%s=%s\n", (char*)key, name);
  return NULL;
}

static void identity(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, say_name, "thread");
  pthread_join(thread, NULL);
  struct utsname system;
  uname(&system);
  struct ifaddrs* interfaces;
  CHECK(!getifaddrs(&interfaces));
  printf("uname=%s\ninterface=%s\n", system.nodename, dotted(interfaces->ifa_next->ifa_addr));
  char name[99];
  CHECK(!getnameinfo(address("10.0.0.1", "1"), LENGTH, name, sizeof name, NULL, 0, NI_NAMEREQD));
  printf("alice=%s\nreverse=%s\n", dotted(address("ALICE", "1")), name);
  printf("entry=%s\n", gethostbyname("bob")->h_name);
  printf("stranger=%d\n", gethostbyname("stranger.invalid") != NULL);
  FILE* info = fopen(getenv("GRIDLOOM_INFO"), "r");
  CHECK(info);
  printf("info=");
  for (int next; (next = getc(info)) != EOF;)
    putchar(next == '\n' ? ' ' : next);
  fclose(info);
  puts("");
  if (!fork())
    execle(words[0], words[0], "child", NULL, (char*[]){NULL});
  wait(NULL);
}

static void child(void) { say_name("child"); }

static struct timespec* soon(clockid_t clock) {
  static struct timespec date;
  double time = seconds(clock) + 0.01;
  date = (struct timespec){time, (time - (long)time) * 1e9};
  return &date;
}

static void ignore(int signal) { (void)signal; }

#define TIME(name, ...)                                                                                                \
  start = now();                                                                                                       \
  __VA_ARGS__;                                                                                                         \
  printf(name "=%f\n", now() - start)

/* Each of these lasts 10 ms. */
static void waits(void) {
  double start;
  struct timespec span = {0, 10000000};
  struct timeval interval = {0, 10000};
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
  sem_t semaphore;
  sem_init(&semaphore, 0, 0);
  pthread_mutex_lock(&mutex);
  signal(SIGALRM, ignore);
  int timer = timerfd_create(CLOCK_MONOTONIC, 0), silent = socket(AF_INET, SOCK_DGRAM, 0), word = 0;
  setsockopt(silent, SOL_SOCKET, SO_RCVTIMEO, &interval, sizeof interval);
  TIME("usleep", usleep(10000));
  TIME("nanosleep", nanosleep(&span, NULL));
  TIME("until", clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, soon(CLOCK_MONOTONIC), NULL));
  TIME("poll", poll(NULL, 0, 10));
  TIME("select", select(0, NULL, NULL, NULL, &(struct timeval){0, 10000}));
  TIME("epoll", epoll_wait(epoll_create1(0), &(struct epoll_event){0}, 1, 10));
  TIME("condition", pthread_cond_timedwait(&condition, &mutex, soon(CLOCK_REALTIME)));
  TIME("semaphore", sem_timedwait(&semaphore, soon(CLOCK_REALTIME)));
  TIME("futex", syscall(SYS_futex, &word, FUTEX_WAIT, 0, &span));
  TIME("alarm", setitimer(ITIMER_REAL, &(struct itimerval){.it_value = interval}, NULL), pause());
  TIME("timerfd", timerfd_settime(timer, 0, &(struct itimerspec){.it_value = span}, NULL);
       CHECK(read(timer, buffer, 8)));
  TIME("receive", recv(silent, buffer, 1, 0));
  TIME("thrd_sleep", thrd_sleep(&span, NULL));
  TIME("ualarm", ualarm(10000, 0), pause());
  mtx_t lock;
  cnd_t news;
  CHECK(mtx_init(&lock, mtx_plain) == thrd_success && cnd_init(&news) == thrd_success &&
        mtx_lock(&lock) == thrd_success);
  TIME("cnd_timedwait", cnd_timedwait(&news, &lock, soon(CLOCK_REALTIME)));
}

static void await(int socket, const char* how, short event) {
  fd_set set;
  FD_ZERO(&set);
  FD_SET(socket, &set);
  if (!strcmp(how, "select")) {
    select(socket + 1, event == POLLIN ? &set : NULL, event == POLLOUT ? &set : NULL, NULL, NULL);
  } else if (!strcmp(how, "poll")) {
    poll(&(struct pollfd){socket, event, 0}, 1, -1);
  } else if (!strcmp(how, "epoll")) {
    int events = epoll_create1(0);
    epoll_ctl(events, EPOLL_CTL_ADD, socket, &(struct epoll_event){.events = event});
    epoll_wait(events, &(struct epoll_event){0}, 1, -1);
    close(events);
  }
}

static int flags_for(const char* how) { return strcmp(how, "block") ? SOCK_NONBLOCK : 0; }

/* sink HOW SECONDS: takes one connection, waits, checks all that comes, and answers with one byte. */
static void sink(void) {
  int listener = socket(AF_INET, SOCK_STREAM | flags_for(words[2]), 0);
  CHECK(!bind(listener, address(NULL, "80"), LENGTH) && !listen(listener, 1));
  await(listener, words[2], POLLIN);
  struct sockaddr_in peer;
  int stream = accept4(listener, (struct sockaddr*)&peer, &(socklen_t){LENGTH}, flags_for(words[2]));
  CHECK(stream >= 0);
  printf("peer=%s\n", dotted(&peer));
  usleep(atof(words[3]) * 1e6);
  long total = 0;
  for (long count = 1; count > 0;) {
    await(stream, words[2], POLLIN);
    CHECK((count = read(stream, buffer, sizeof buffer)) >= 0);
    for (long index = 0; index < count; index++, total++)
      CHECK(buffer[index] == byte_at(total));
  }
  printf("bytes=%ld\n", total);
  CHECK(write(stream, "!", 1) == 1);
}

/* source HOW HOST PORT BYTES */
static void source(void) {
  int stream = socket(AF_INET, SOCK_STREAM | flags_for(words[2]), 0);
  double start = now();
  CHECK(!connect(stream, address(words[3], words[4]), LENGTH) || errno == EINPROGRESS);
  await(stream, words[2], POLLOUT);
  CHECK(!getsockopt(stream, SOL_SOCKET, SO_ERROR, &errno, &(socklen_t){sizeof errno}) && !errno);
  printf("connect=%f\n", now() - start);
  start = now();
  for (long total = 0, count, all = atol(words[5]); total < all; total += count) {
    count = all - total < (long)sizeof buffer ? all - total : (long)sizeof buffer;
    for (long index = 0; index < count; index++)
      buffer[index] = byte_at(total + index);
    await(stream, words[2], POLLOUT);
    CHECK((count = send(stream, buffer, count, MSG_NOSIGNAL)) > 0);
  }
  printf("written=%f\n", now() - start);
  shutdown(stream, SHUT_WR);
  await(stream, words[2], POLLIN);
  CHECK(read(stream, buffer, 1) == 1 && *buffer == '!');
  printf("answered=%f\n", now() - start);
}

/* Knocks, with one socket, until the sink is there. */
static void insist(void) {
  int stream = socket(AF_INET, SOCK_STREAM, 0), refusals = 0;
  for (; connect(stream, address("bob", "80"), LENGTH); refusals++)
    CHECK(errno == ECONNREFUSED);
  printf("refusals=%d\n", refusals);
}

static void echo(void) {
  int server = socket(AF_INET, SOCK_DGRAM, 0);
  CHECK(!bind(server, address(NULL, "7"), LENGTH));
  for (struct sockaddr from;;) {
    long count = recvfrom(server, buffer, sizeof buffer, 0, &from, &(socklen_t){LENGTH});
    CHECK(count >= 0 && sendto(server, buffer, count, 0, &from, LENGTH) == count);
  }
}

static void ping(void) {
  int client = socket(AF_INET, SOCK_DGRAM, 0);
  struct sockaddr from;
  double start = now();
  CHECK(sendto(client, "one", 3, 0, address("bob", "7"), LENGTH) == 3);
  await(client, "poll", POLLIN);
  CHECK(recvfrom(client, buffer, 99, 0, &from, &(socklen_t){LENGTH}) == 3);
  printf("trip=%f\nfrom=%s\n", now() - start, dotted(&from));
  CHECK(!connect(client, &from, LENGTH) && write(client, "", 0) == 0 && write(client, "three", 5) == 5);
  CHECK(read(client, buffer, 99) == 0 && read(client, buffer, 99) == 5);
  printf("last=%.5s\n", buffer);
}

/* escape PORT: tries this machine's own loopback, through the shim and round it. */
static void escape(void) {
  int raw = syscall(SYS_socket, AF_INET, SOCK_STREAM, 0);
  printf("raw=%s\n", raw < 0 ? strerrorname_np(errno) : "open");
  struct sockaddr* listener = address("127.0.0.1", words[2]);
  CHECK(sendto(socket(AF_INET, SOCK_DGRAM, 0), "?", 1, 0, listener, LENGTH) == 1);
  CHECK(!connect(socket(AF_INET, SOCK_STREAM, 0), listener, LENGTH));
}

/* hog SECONDS PROCESSES: each process uses this much real CPU time. */
static void hog(void) {
  for (int others = atoi(words[3]) - 1; others > 0 && fork(); others--)
    ;
  while (seconds(CLOCK_PROCESS_CPUTIME_ID) < atof(words[2]))
    ;
  while (wait(NULL) > 0)
    ;
}

/* A parent that waits for stops sees only its own, and that one holds. */
static void jobs(void) {
  int status;
  pid_t worker = fork();
  if (!worker) {
    while (seconds(CLOCK_PROCESS_CPUTIME_ID) < 0.1)
      ;
    exit(7);
  }
  usleep(50000);
  CHECK(!kill(worker, SIGSTOP) && waitpid(worker, &status, WUNTRACED) == worker);
  printf("stopped=%d\n", WIFSTOPPED(status));
  usleep(1000000);
  printf("still=%d\n", !waitpid(worker, &status, WNOHANG));
  CHECK(!kill(worker, SIGCONT) && waitpid(worker, &status, WUNTRACED) == worker);
  printf("status=%d\n", WIFEXITED(status) ? WEXITSTATUS(status) : -1);
}

/* Leaves an orphan in a session of its own. Both spin. */
static void family(void) {
  if (!fork() && (setsid(), fork()))
    exit(0);
  printf("process=%d\n", getpid());
  for (;;)
    ;
}

static void nap(void) { usleep(atof(words[2]) * 1e6); }

static void crash(void) { raise(SIGTERM); }

int main(int count, char** arguments) {
#define MODE(name)                                                                                                     \
  { #name, name }
  static const struct {
    const char* name;
    void (*run)(void);
  } modes[] = {MODE(identity), MODE(child),  MODE(waits), MODE(sink),   MODE(source), MODE(insist), MODE(echo),
               MODE(ping),     MODE(escape), MODE(hog),   MODE(family), MODE(nap),    MODE(crash),  MODE(jobs)};
  words = arguments;
  setlinebuf(stdout);
  for (size_t index = 0; count > 1 && index < sizeof modes / sizeof *modes; index++)
    if (!strcmp(words[1], modes[index].name))
      return modes[index].run(), 0;
  return 2;
}
