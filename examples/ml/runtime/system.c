/* The primitives on files, time and the process. One that can fail returns minus the error's
 * number.
 */
#include "runtime/primitives.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MOST_FILES = 1024, MICROSECONDS = 1000000 };

char *const *program_arguments;

/* ---- Files, which are known by their descriptors ---- */

static FILE *files[MOST_FILES];

static FILE *file_of(word descriptor) {
  int64_t number = to_int(descriptor);
  return number == STDOUT_FILENO ? stdout : number == STDERR_FILENO ? stderr : files[number];
}

static word status_of(bool has_failed) { return from_int(has_failed ? -errno : 0); }

static word open_file(const word *a) {
  char *path = c_string(a[0]), mode[] = {(char)to_int(a[1]), 0};
  FILE *file = fopen(path, mode);
  word status = status_of(!file);
  free(path);
  if (!file) return status;
  if (fileno(file) >= MOST_FILES) return (void)fclose(file), from_int(-EMFILE);
  files[fileno(file)] = file;
  return from_int(fileno(file));
}

static word close_file(const word *a) {
  if (to_int(a[0]) <= STDERR_FILENO) return status_of(to_int(a[0]) && fflush(file_of(a[0])));
  return status_of(fclose(file_of(a[0])));
}

static word flush_file(const word *a) { return status_of(fflush(file_of(a[0]))); }

/* stdout is buffered, so it catches up before anything that a person might see out of order. */
static word write_file(const word *a) {
  if (file_of(a[0]) == stderr) (void)fflush(stdout);
  return status_of(fwrite(bytes_of(a[1]), 1, size_of(a[1]), file_of(a[0])) != size_of(a[1]));
}

static int read_error;

static word read_file(const word *a) {
  char bytes[4096];
  if (to_int(a[0]) == STDIN_FILENO) (void)fflush(stdout);
  ssize_t count = read((int)to_int(a[0]), bytes, sizeof bytes);
  read_error = count < 0 ? errno : 0;
  return string_from(bytes, count < 0 ? 0 : (size_t)count);
}

static word read_status(const word *a) { return (void)a, from_int(-read_error); }

static word string_of(const char *text) { return string_from(text, strlen(text)); }
static word error_text(const word *a) { return string_of(strerror((int)to_int(a[0]))); }

/* ---- The process ---- */

static word argument_count(const word *a) {
  int64_t count = 0;
  while (program_arguments[count]) count++;
  return (void)a, from_int(count);
}

static word argument(const word *a) { return string_of(program_arguments[to_int(a[0])]); }

static const char *variable_named(word name) {
  char *text = c_string(name);
  const char *value = getenv(text);
  free(text);
  return value;
}

static word has_variable(const word *a) { return from_int(variable_named(a[0]) != NULL); }

static word variable(const word *a) {
  const char *value = variable_named(a[0]);
  return string_of(value ? value : "");
}

static word run_command(const word *a) {
  char *command = c_string(a[0]);
  (void)fflush(NULL);
  int status = system(command); /* NOLINT(cert-env33-c): that is what the program asks for */
  free(command);
  return from_int(WIFEXITED(status) ? WEXITSTATUS(status) : 1);
}

static word end_process(const word *a) {
  if (fflush(NULL)) fail(0, "cannot write the output");
  exit((int)to_int(a[0]));
}

/* ---- Time, in microseconds ---- */

static word microseconds_in(struct timeval time) {
  return from_int(time.tv_sec * MICROSECONDS + time.tv_usec);
}

static word now(const word *a) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return (void)a, microseconds_in((struct timeval){time.tv_sec, time.tv_nsec / 1000});
}

static word processor_time(const word *a) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return microseconds_in(a[0] ? usage.ru_utime : usage.ru_stime);
}

static word collection_time(const word *a) {
  bibop_stats stats;
  bibop_get_stats(thread, &stats);
  return (void)a, from_int((int64_t)(stats.collection_ns / 1000));
}

static word sleep_for(const word *a) {
  int64_t time = to_int(a[0]);
  if (time > 0)
    nanosleep(&(struct timespec){time / MICROSECONDS, time % MICROSECONDS * 1000}, NULL);
  return 0;
}

// clang-format off
const struct primitive system_primitives[] = {
    IN_C("_open", open_file) IN_C("_close", close_file) IN_C("_flush", flush_file)
    IN_C("_write", write_file) IN_C("_read", read_file) IN_C("_readStatus", read_status)
    IN_C("_errorText", error_text) IN_C("_argumentCount", argument_count) IN_C("_argument", argument)
    IN_C("_hasVariable", has_variable) IN_C("_variable", variable) IN_C("_system", run_command)
    IN_C("_exit", end_process) IN_C("_now", now) IN_C("_processorTime", processor_time)
    IN_C("_collectionTime", collection_time) IN_C("_sleep", sleep_for) {0}};
// clang-format on
