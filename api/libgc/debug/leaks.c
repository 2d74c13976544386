/* See leaks.h. */
#include "api/libgc/debug/leaks.h"

#include "api/libgc/debug/guards.h"
#include "api/libgc/kinds.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"

#include <stdlib.h>

static GC_describe_type_fn describers[KIND_COUNT];

void GC_register_describe_type_fn(int number, GC_describe_type_fn function) {
  describers[kind_numbered(number)] = function;
}

static void count(const struct place *place, void *total) {
  (void)place;
  ++*(size_t *)total;
}

static void print(const struct place *place, void *unused) {
  (void)unused;
  const struct debug_header *header = guards_header(place);
  void *object = (void *)(place->start + (header ? sizeof *header : 0));
  char type[KIND_NAME_BYTES + 1] = "";
  if (describers[place->kind])
    describers[place->kind](object, type);
  else
    kind_name(place->kind, type);
  if (header)
    GC_err_printf("%p (%s:%d, sz= %zu, %s)\n", object, header->file, header->line, header->bytes,
                  type);
  else
    GC_err_printf("object at %p of appr. %zu bytes (%s)\n", object, place->bytes, type);
}

void leaks_report(void) {
  assert_not_suspended();
  size_t total = 0;
  mark_each_dead(&the_marking, UINT32_MAX, count, &total);
  if (!total) return;
  GC_err_printf("Found %zu leaked objects:\n", total);
  mark_each_dead(&the_marking, UINT32_MAX, print, NULL);
  if (secure_getenv("GC_ABORT_ON_LEAK")) fail("there are leaks, and GC_ABORT_ON_LEAK is set");
}

/* A callback that exits may hold the lock. */
__attribute__((destructor)) static void check_at_exit(void) {
  if (GC_find_leak && GC_is_init_called() && !os_holds(&the_heap.lock)) GC_gcollect();
}
