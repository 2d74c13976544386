/* See report.h. */
#include "api/libgc/report.h"

#include "segtable/system/os_thread.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int output_file = STDOUT_FILENO, error_file = STDERR_FILENO, log_file = STDERR_FILENO;

void GC_set_log_fd(int file) { log_file = file; }
int report_log_file(void) { return log_file; }

bool report_to_file(const char *path) {
  int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
  if (file >= 0) output_file = error_file = log_file = file;
  return file >= 0;
}

static void report_to(int file, const char *format, va_list arguments) {
  char line[1024];
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  int length = vsnprintf(line, sizeof line, format, arguments);
  if (length > 0) (void)!write(file, line, min_size((size_t)length, sizeof line - 1));
}

void GC_printf(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  report_to(output_file, format, arguments);
  va_end(arguments);
}

void GC_err_printf(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  report_to(error_file, format, arguments);
  va_end(arguments);
}

void GC_log_printf(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  report_to(log_file, format, arguments);
  va_end(arguments);
}

static void print_warning(char *format, GC_word argument) { GC_err_printf(format, argument); }

static void print_failure(const char *message) {
  if (message) GC_err_printf("bibop: %s\n", message);
}

static GC_warn_proc warn_proc = print_warning;
GC_abort_func GC_on_abort = print_failure;

SETTING(GC_warn_proc, warn_proc, warn_proc)
SETTING(GC_abort_func, abort_func, GC_on_abort)

void GC_ignore_warn_proc(char *format, GC_word argument) { (void)format, (void)argument; }

void report_warning(const char *format, GC_word argument) {
  GC_get_warn_proc()((char *)format, argument);
}

void fail(const char *message) {
  GC_get_abort_func()(message);
  abort();
}

void GC_abort_on_oom(void) {
  print_failure("out of memory");
  GC_get_abort_func()(NULL);
  exit(1);
}
