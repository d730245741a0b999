/* Preloaded into a child process, this watches the calls by which it changes files.
 *
 * FAULT_LOG   a file that gets a line for each call: its name and its path
 * KILL_CALLS  the names of the calls to count, each between commas
 * KILL_AT     the process kills itself just before the counted call of this number, from 1
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void before(const char *call, const char *path) {
    static int count;
    const char *log = getenv("FAULT_LOG"), *calls = getenv("KILL_CALLS");
    char word[32];
    if (log) {
        int file = open(log, O_WRONLY | O_APPEND | O_CREAT, 0600);
        dprintf(file, "%s %s\n", call, path);
        close(file);
    }
    snprintf(word, sizeof word, ",%s,", call);
    if (calls && strstr(calls, word) && __sync_add_and_fetch(&count, 1) == atoi(getenv("KILL_AT")))
        raise(SIGKILL);
}

static void before_fd(const char *call, int fd) {
    char link[32], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (fd > 2 && readlink(link, path, sizeof path - 1) > 0)
        before(call, path);
}

#define WATCH(type, name, parameters, arguments, note) \
    type name parameters {                             \
        note;                                          \
        return ((type(*) parameters)dlsym(RTLD_NEXT, #name))arguments; \
    }

WATCH(int, rename, (const char *from, const char *to), (from, to), before("rename", from))
WATCH(int, mkdir, (const char *path, mode_t mode), (path, mode),
      if (access(path, F_OK)) before("mkdir", path))
WATCH(int, rmdir, (const char *path), (path), before("remove", path))
WATCH(int, unlink, (const char *path), (path), before("remove", path))
WATCH(int, fsync, (int fd), (fd), before_fd("sync", fd))
WATCH(int, fdatasync, (int fd), (fd), before_fd("sync", fd))
WATCH(int, ftruncate64, (int fd, off64_t size), (fd, size), before_fd("truncate", fd))
WATCH(ssize_t, write, (int fd, const void *data, size_t size), (fd, data, size), before_fd("write", fd))
WATCH(ssize_t, pwrite64, (int fd, const void *data, size_t size, off64_t at), (fd, data, size, at),
      before_fd("write", fd))
