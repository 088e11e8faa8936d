/* The CPU controller stops processes with SIGSTOP, and programs may too. Neither must see or undo the other's stops. */
#include "shim.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>

int kill(pid_t target, int signal) {
  if (signal == SIGSTOP || signal == SIGCONT) {
    struct message message = {.number = target ? target : -getpgrp()};
    ask(signal == SIGSTOP ? ASK_TO_PAUSE : ASK_TO_RESUME, -1, &message, NULL);
  }
  return REAL(kill)(target, signal);
}

int killpg(pid_t group, int signal) { return group < 0 ? fail(EINVAL) : kill(-group, signal); }

int raise(int signal) { return signal == SIGSTOP ? kill(getpid(), signal) : REAL(raise)(signal); }

static bool is_controllers(pid_t child, int signal) {
  int errno_before = errno;
  bool is_paused = signal != SIGSTOP || !ask(ASK_IF_PAUSED, -1, &(struct message){.number = child}, NULL);
  errno = errno_before;
  return !is_paused;
}

pid_t wait4(pid_t which, int* status, int options, struct rusage* usage) {
  int seen = 0;
  pid_t child;
  do
    child = REAL(wait4)(which, &seen, options, usage);
  while (child > 0 && options & WUNTRACED && WIFSTOPPED(seen) && is_controllers(child, WSTOPSIG(seen)));
  if (child > 0 && status)
    *status = seen;
  return child;
}

pid_t wait3(int* status, int options, struct rusage* usage) { return wait4(-1, status, options, usage); }

pid_t waitpid(pid_t which, int* status, int options) { return wait4(which, status, options, NULL); }

int waitid(idtype_t kind, id_t id, siginfo_t* details, int options) {
  for (;;) {
    int status = REAL(waitid)(kind, id, details, options);
    if (status || !details || details->si_code != CLD_STOPPED || !is_controllers(details->si_pid, details->si_status))
      return status;
    if (options & WNOWAIT)
      REAL(waitid)(P_PID, details->si_pid, details, WSTOPPED | WNOHANG);
  }
}
