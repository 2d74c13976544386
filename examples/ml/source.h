/* The program's text, errors in it, and the compiler's memory. */
#ifndef ML_SOURCE_H
#define ML_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Returns a file's text as UTF-8. */
const char *source_read(const char *path);

/* Lines are numbered from 1 through all the texts, of which the Basis Library's is the first. This
 * says where the next begins. */
void source_begin(const char *name, unsigned first_line);
bool source_is_basis(unsigned line);

/* Such as "life.sml:12". */
const char *source_place(unsigned line);

/* Prints the error and exits. The line may be 0. */
_Noreturn void fail(unsigned line, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Each recursive part of the compiler calls this, so that no program can overflow the C stack. */
void check_depth(unsigned line);

/* Zeroed memory that is never freed. */
void *keep(size_t bytes);
#define NEW(type, ...) ((type *)memcpy(keep(sizeof(type)), &(type){__VA_ARGS__}, sizeof(type)))

static inline bool same(const char *a, const char *b) { return strcmp(a, b) == 0; }

#endif
