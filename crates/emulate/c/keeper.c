/* keeper PRELOAD PATH NAME [ARGUMENT...]
 *
 * The parent of one emulated program, and the heir of all its orphans. Its standard input is a socket to the emulator,
 * on which it writes the program's wait status. When that socket closes, as it does however the emulator ends, it kills
 * every descendant. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define CANNOT_RUN 127
#define LIFELINE STDIN_FILENO
#define LOW_HALF (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 4 : 0)

static _Noreturn void give_up(const char* step) {
  fprintf(stderr, "gridloom: cannot %s: %s\n", step, strerror(errno));
  _exit(CANNOT_RUN);
}

/* What goes round the shim by accident, as the C library's own resolver does, must not reach the real network. */
static int refuse_real_sockets(void) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socket, 0, 4),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + LOW_HALF),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AF_UNIX, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AF_NETLINK, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EAFNOSUPPORT),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
}

static _Noreturn void become_program(char** words, const sigset_t* mask) {
  int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
  if (nothing < 0 || dup2(nothing, STDIN_FILENO) < 0 || setpgid(0, 0) || prctl(PR_SET_PDEATHSIG, SIGKILL) ||
      sigprocmask(SIG_SETMASK, mask, NULL) || setenv("LD_PRELOAD", words[1], true))
    give_up("prepare the program");
  if (refuse_real_sockets())
    give_up("keep the program off the real network");
  execv(words[2], words + 3);
  give_up("start the program");
}

static pid_t parent_of(pid_t process) {
  char text[512];
  snprintf(text, sizeof text, "/proc/%d/stat", process);
  int file = open(text, O_RDONLY);
  if (file < 0)
    return 0;
  ssize_t length = read(file, text, sizeof text - 1);
  close(file);
  text[length < 0 ? 0 : length] = '\0';
  const char* end_of_name = strrchr(text, ')');
  return end_of_name ? atoi(end_of_name + strlen(") S ")) : 0;
}

/* The number of a child that has not been waited for cannot pass to a stranger. */
static void kill_children(void) {
  DIR* processes = opendir("/proc");
  if (!processes)
    give_up("list the processes");
  for (const struct dirent* entry; (entry = readdir(processes));) {
    pid_t process = atoi(entry->d_name);
    if (process > 0 && parent_of(process) == getpid())
      kill(process, SIGKILL);
  }
  closedir(processes);
}

/* Returns whether any child is left. */
static bool reap(pid_t program) {
  int status;
  pid_t child;
  while ((child = waitpid(-1, &status, WNOHANG | __WALL)) > 0)
    if (child == program)
      send(LIFELINE, &status, sizeof status, MSG_NOSIGNAL);
  return child == 0;
}

int main(int count, char** words) {
  sigset_t all, before, deaths;
  sigfillset(&all);
  sigemptyset(&deaths);
  sigaddset(&deaths, SIGCHLD);
  signal(SIGCHLD, SIG_DFL);
  /* In a session of its own, it outlives a signal to the emulator's whole group. */
  if (count < 4 || sigprocmask(SIG_SETMASK, &all, &before) || setsid() < 0 || prctl(PR_SET_CHILD_SUBREAPER, 1))
    give_up("start the keeper");
  prctl(PR_SET_NAME, "keeper");
  struct pollfd watched[] = {{signalfd(-1, &deaths, SFD_CLOEXEC | SFD_NONBLOCK), POLLIN, 0}, {LIFELINE, POLLIN, 0}};
  pid_t program = watched[0].fd < 0 ? -1 : fork();
  if (program < 0)
    give_up("make a process");
  if (program == 0)
    become_program(words, &before);

  bool is_ending = false;
  while (reap(program)) {
    /* Each generation that dies leaves the next one to the keeper, and no signal tells of that. */
    if (is_ending)
      kill_children();
    poll(watched, is_ending ? 1 : 2, is_ending ? 10 : -1);
    is_ending = is_ending || watched[1].revents;
    struct signalfd_siginfo death;
    (void)!read(watched[0].fd, &death, sizeof death);
  }
  return 0;
}
