// Linked into C++ programs: an exception that leaves `main` fails its rank, and not the simulator.
#include <exception>
#include <stdio.h>

extern "C" int gridloom_fail(const char* cause);

extern "C" __attribute__((visibility("hidden"))) void gridloom_guard(void (*body)(int, char**), int argc, char** argv) {
  char cause[1024];
  try {
    return body(argc, argv);
  } catch (const std::exception& error) {
    snprintf(cause, sizeof cause, "it did not catch the exception: %s", error.what());
  } catch (...) {
    snprintf(cause, sizeof cause, "it did not catch an exception");
  }
  gridloom_fail(cause);
}
