/* Warnings and fatal errors, through the program's own functions if it has set any. GC_printf and
 * GC_err_printf take no lock and call no malloc, and so serve while the world is stopped. */
#ifndef LIBGC_REPORT_H
#define LIBGC_REPORT_H

#include "api/libgc/abi.h"

/* The message is a format with at most one word-sized conversion, and has no line end. */
#define warn(message, argument) report_warning("bibop: " message "\n", (GC_word)(argument))
void report_warning(const char *format, GC_word argument);

/* For a misuse that libgc's ABI gives no way to return. */
_Noreturn void fail(const char *message);

/* Sends all that the library prints to a file, in place of stdout and stderr. */
bool report_to_file(const char *path);
int report_log_file(void);

#endif
