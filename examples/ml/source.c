/* See source.h. */
#include "source.h"

#include <errno.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

static const char *file_name; /* of the last to be read */

static const struct text {
  const struct text *previous;
  const char *name;
  unsigned first_line;
} * texts;

static void *enough(void *memory) {
  if (!memory) fail(0, "out of memory");
  return memory;
}

/* The list keeps each block in sight of leak checkers. */
static char *new_block(size_t bytes) {
  static void **volatile blocks;
  void **block = enough(calloc(1, sizeof *block + bytes));
  *block = blocks;
  blocks = block;
  return (char *)(block + 1);
}

void *keep(size_t bytes) {
  enum { BLOCK_BYTES = 1 << 16 };
  static char *next;
  static size_t room;
  if (bytes > BLOCK_BYTES / 16) return new_block(bytes);
  bytes = (bytes + sizeof(void *) - 1) / sizeof(void *) * sizeof(void *);
  if (bytes >= room) next = new_block(room = BLOCK_BYTES);
  room -= bytes;
  return (next += bytes) - bytes;
}

void source_begin(const char *name, unsigned first_line) {
  texts = NEW(struct text, texts, name, first_line);
}

static const struct text *text_at(unsigned line) {
  const struct text *text = texts;
  while (text->previous && text->first_line > line) text = text->previous;
  return text;
}

bool source_is_basis(unsigned line) { return !text_at(line)->previous; }

const char *source_place(unsigned line) {
  const struct text *text = text_at(line);
  size_t size = strlen(text->name) + 16;
  char *place = keep(size);
  (void)snprintf(place, size, "%s:%u", text->name, line - text->first_line + 1);
  return place;
}

void fail(unsigned line, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  (void)fflush(stdout);
  (void)fprintf(stderr, "%s: ", line ? source_place(line) : file_name ? file_name : "bibop-ml");
  (void)vfprintf(stderr, format, arguments);
  (void)fputc('\n', stderr);
  va_end(arguments);
  exit(1);
}

void check_depth(unsigned line) {
  static uintptr_t deepest;
  uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
  struct rlimit limit = {0};
  if (!deepest && !getrlimit(RLIMIT_STACK, &limit))
    deepest = frame - (limit.rlim_cur < 1 << 28 ? limit.rlim_cur : 1 << 28) / 4 * 3;
  if (frame < deepest) fail(line, "the program is nested too deeply");
}

static char *from_utf16(char *bytes, size_t *size) {
  size_t left = *size, room = 2 * left;
  char *text = keep(room + 1), *end = text;
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if ((intptr_t)converter == -1 || iconv(converter, &bytes, &left, &end, &room) == SIZE_MAX)
    fail(0, "it begins as UTF-16 does, but is not that");
  iconv_close(converter);
  *size = (size_t)(end - text);
  return text;
}

const char *source_read(const char *path) {
  FILE *file = fopen(file_name = path, "rb");
  size_t size = 0;
  char *text = "";
  for (size_t room = 1 << 16; file && !feof(file) && !ferror(file); room *= 4) {
    text = memcpy(keep(room + 1), text, size);
    size += fread(text + size, 1, room - size, file);
  }
  if (!file || ferror(file)) fail(0, "%s", strerror(errno));
  (void)fclose(file);
  if (!strncmp(text, "\xff\xfe", 2) || !strncmp(text, "\xfe\xff", 2))
    text = from_utf16(text, &size);
  if (strlen(text) != size)
    fail(0, "it has a zero byte; save it as UTF-8, or as UTF-16 with a byte-order mark");
  return strncmp(text, "\xef\xbb\xbf", 3) ? text : text + 3;
}
