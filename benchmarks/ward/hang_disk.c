/* Preloaded into a program, this makes every call on some files wait, as a dead disk or NFS mount
   does. The file named by IDOS_HUNG holds the start of their paths, or a zero byte for none. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char *hung;

__attribute__((constructor)) static void map(void) {
    int file = openat(AT_FDCWD, getenv("IDOS_HUNG"), O_RDONLY);
    hung = mmap(NULL, 4096, PROT_READ, MAP_SHARED, file, 0);
}

static void wait_for_path(const char *path) {
    while (hung && *(volatile const char *)hung && !strncmp(path, hung, strlen(hung))) usleep(20000);
}

static void wait_for_file(int file) {
    char link[32], path[4096] = "";
    if (!hung || !*hung) return;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0) wait_for_path(path);
}

/* Each of these calls takes up to four arguments that fit a register, and returns a number. */
#define WRAP(name, type, wait)                                              \
    long hang_##name(type a, long b, long c, long d) __asm__(#name);        \
    long hang_##name(type a, long b, long c, long d) {                      \
        static long (*real)(type, long, long, long);                        \
        if (!real) real = dlsym(RTLD_NEXT, #name);                          \
        wait(a);                                                            \
        return real(a, b, c, d);                                            \
    }

WRAP(open64, const char *, wait_for_path)
WRAP(stat64, const char *, wait_for_path)
WRAP(statvfs64, const char *, wait_for_path)
WRAP(opendir, const char *, wait_for_path)
WRAP(pread64, int, wait_for_file)
WRAP(pwrite64, int, wait_for_file)
WRAP(fsync, int, wait_for_file)
WRAP(fdatasync, int, wait_for_file)
