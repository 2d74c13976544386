/* The heap, and what lies outside it. See values.h. */
#include "runtime/values.h"

bibop_thread *thread;
unsigned tagged;

static struct global {
  struct global *next;
  const struct description *description;
  word value;
} * globals;

void fail_in_heap(void) { fail(0, "%s", bibop_last_error(thread)->message); }

static void trace_globals(void *data, bibop_visit *visit, void *visitor) {
  (void)data;
  for (struct global *each = globals; each; each = each->next)
    if (each->description)
      bibop_visit_typed(&each->value, &each->description->public, NULL, visitor);
    else
      visit(&each->value, visitor);
}

word *new_global(const struct description *description) {
  return &(globals = NEW(struct global, globals, description, 0))->value;
}

word constant_string(const char *bytes, size_t size) {
  word *words = keep(sizeof *words + size);
  *words = tagged ? header_of(BYTES, size) : size;
  memcpy(words + 1, bytes, size);
  return (word)words + tagged;
}

word constant_record(size_t count, const word *fields) {
  word *words = keep((tagged + count) * sizeof *words);
  *words = header_of(FIELDS, count);
  memcpy(words + tagged, fields, count * sizeof *words);
  return (word)words + tagged;
}

/* Collection is deferred, so objects move only where the interpreter says. */
void values_start(void) {
  static const bibop_format format = {
      .header_tags = 1 << 1,
      .type = {.shift = SHAPE_SHIFT, .bits = LENGTH_SHIFT - SHAPE_SHIFT},
      .length = {.shift = LENGTH_SHIFT, .bits = 64 - LENGTH_SHIFT}};
  static const bibop_layout layouts[] = {
      [FIELDS] = {"record", sizeof(word), .immutable = true, .tail = BIBOP_TAIL_VALUES},
      [MUTABLE_FIELDS] = {"ref or array", sizeof(word), .tail = BIBOP_TAIL_VALUES},
      [BYTES] = {"string or real", sizeof(word), .tail = BIBOP_TAIL_BYTES}};
  static bibop_heap *heap;
  bibop_error error;
  if (!(heap = bibop_heap_create(&(bibop_options){.format = &format, .tag_free = !tagged}, &error)))
    fail(0, "%s", error.message);
  if (!(thread = bibop_attach(heap)) ||
      !bibop_add_root_tracer(thread, "globals", trace_globals, NULL))
    fail_in_heap();
  for (unsigned shape = 0; tagged && shape <= BYTES; shape++)
    if (!bibop_define_as(thread, shape, &layouts[shape]).size) fail_in_heap();
  bibop_defer(thread, true);
}
