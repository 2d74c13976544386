/* A libFuzzer target for the ML lexer, parser, type checker and lowering. It stands in for
 * source.c, so that an error returns and memory is freed. */
#include "lowering/lower.h"
#include "typing/modules.h"

#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

extern const char prelude[];

static void **blocks;
static jmp_buf failure;
static uintptr_t deepest;

void *keep(size_t bytes) {
  void **block = calloc(1, sizeof *block + bytes);
  if (!block) abort();
  *block = blocks;
  return (blocks = block) + 1;
}

void fail(unsigned line, const char *format, ...) {
  char message[400];
  va_list arguments;
  va_start(arguments, format);
  (void)line, (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  longjmp(failure, 1);
}

static unsigned first_of_program;

void source_begin(const char *name, unsigned first_line) {
  (void)name;
  first_of_program = first_line == 1 ? UINT_MAX : first_line;
}

bool source_is_basis(unsigned line) { return line < first_of_program; }

void check_depth(unsigned line) {
  if ((uintptr_t)__builtin_frame_address(0) < deepest) fail(line, "too deep");
}

static const char *kept_text(const char *text, size_t size) {
  return memcpy(keep(size + 1), text, size);
}

/* The first section of the prelude has the types and the primitives. */
static void check(const char *data, size_t size) {
  struct node *program =
                  parse("the Basis",
                        kept_text(prelude, (size_t)(strstr(prelude, "(* ---- ") - prelude)), BASIS),
              *last = program;
  while (last->next) last = last->next;
  last->next = parse("input", kept_text(data, size), PROGRAM);
  lower_program(elaborate_program(program));
}

int LLVMFuzzerTestOneInput(const char *data, size_t size) {
  deepest = (uintptr_t)__builtin_frame_address(0) - (4 << 20);
  if (!setjmp(failure)) check(data, size);
  for (void **next; blocks; blocks = next) {
    next = *blocks;
    free(blocks);
  }
  return 0;
}
