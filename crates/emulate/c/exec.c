/* Keeps children on their virtual host, even those that are given an environment of their own. */
#include "shim.h"

#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>

#define PRELOAD "LD_PRELOAD="

static const char* shim_path;

__attribute__((constructor)) static void find_shim(void) {
  Dl_info shim;
  shim_path = dladdr(&shim_path, &shim) ? shim.dli_fname : "";
}

static bool starts_with(const char* text, const char* start) { return !strncmp(text, start, strlen(start)); }

static size_t count_of(char* const* words) {
  size_t count = 0;
  while (words && words[count])
    count++;
  return count;
}

static const char* preloads_in(char* const* variables) {
  for (; variables && *variables; variables++)
    if (starts_with(*variables, PRELOAD))
      return *variables + strlen(PRELOAD);
  return "";
}

static char** complete(char* const* given, char** variables, char* preload, size_t preload_room) {
  const char* others = preloads_in(given);
  bool has_shim = strstr(others, shim_path);
  snprintf(preload, preload_room, PRELOAD "%s%s%s", has_shim ? "" : shim_path, !has_shim && *others ? ":" : "", others);
  char** next = variables;
  *next++ = preload;
  *next++ = (char*)settings()->variable;
  for (; given && *given; given++)
    if (!starts_with(*given, PRELOAD) && !starts_with(*given, SETTINGS_VARIABLE "="))
      *next++ = *given;
  *next = NULL;
  return variables;
}

/* Declares `completed`, on the stack, since the child of a vfork must not allocate. */
#define COMPLETE(given)                                                                                                \
  char* room[count_of(given) + 3];                                                                                     \
  char preload[sizeof PRELOAD + strlen(shim_path) + 1 + strlen(preloads_in(given))];                                   \
  char** completed = complete(given, room, preload, sizeof preload)

int execve(const char* path, char* const* words, char* const* variables) {
  COMPLETE(variables);
  return REAL(execve)(path, words, completed);
}

int execvpe(const char* file, char* const* words, char* const* variables) {
  COMPLETE(variables);
  return REAL(execvpe)(file, words, completed);
}

int fexecve(int descriptor, char* const* words, char* const* variables) {
  COMPLETE(variables);
  return REAL(fexecve)(descriptor, words, completed);
}

int posix_spawn(pid_t* child, const char* path, const posix_spawn_file_actions_t* actions,
                const posix_spawnattr_t* attributes, char* const* words, char* const* variables) {
  COMPLETE(variables);
  return REAL(posix_spawn)(child, path, actions, attributes, words, completed);
}

int posix_spawnp(pid_t* child, const char* file, const posix_spawn_file_actions_t* actions,
                 const posix_spawnattr_t* attributes, char* const* words, char* const* variables) {
  COMPLETE(variables);
  return REAL(posix_spawnp)(child, file, actions, attributes, words, completed);
}

int execv(const char* path, char* const* words) { return execve(path, words, environ); }

int execvp(const char* file, char* const* words) { return execvpe(file, words, environ); }

static int exec_list(__typeof__(&execve) exec, const char* file, const char* first, va_list rest, bool has_variables) {
  size_t count = 0;
  va_list counted;
  va_copy(counted, rest);
  for (const char* word = first; word; word = va_arg(counted, const char*))
    count++;
  va_end(counted);
  char* words[count + 1];
  words[0] = (char*)first;
  for (size_t index = 1; index <= count; index++)
    words[index] = va_arg(rest, char*);
  return exec(file, words, has_variables ? va_arg(rest, char**) : environ);
}

#define EXEC_LIST(name, exec, has_variables)                                                                           \
  int name(const char* file, const char* first, ...) {                                                                 \
    va_list rest;                                                                                                      \
    va_start(rest, first);                                                                                             \
    int status = exec_list(exec, file, first, rest, has_variables);                                                    \
    va_end(rest);                                                                                                      \
    return status;                                                                                                     \
  }

EXEC_LIST(execl, execve, false)
EXEC_LIST(execlp, execvpe, false)
EXEC_LIST(execle, execve, true)
