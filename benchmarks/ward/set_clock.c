/* Preloaded, this moves one program's wall clock by the seconds in the file $IDOS_CLOCK_STEP, a
   64-bit integer. libfaketime is not used, since it breaks Python's waits on the monotonic clock. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
  static int (*real)(clockid_t, struct timespec *);
  static volatile int64_t *step;
  if (!step) {
    real = dlsym(RTLD_NEXT, "clock_gettime");
    step = mmap(NULL, 8, PROT_READ, MAP_SHARED, open(getenv("IDOS_CLOCK_STEP"), O_RDONLY), 0);
  }
  int failed = real(clock, now);
  if (!failed && clock == CLOCK_REALTIME) now->tv_sec += *step;
  return failed;
}
