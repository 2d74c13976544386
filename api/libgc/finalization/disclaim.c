/* See disclaim.h. */
#include "api/libgc/finalization/disclaim.h"

#include "api/libgc/allocate.h"
#include "api/libgc/report.h"
#include "api/libgc/start.h"

static GC_disclaim_proc disclaimers[KIND_COUNT];
static uint32_t disclaimed_kinds;
static unsigned finalized_kind;

static void ask(const struct place *place, void *unused) {
  (void)unused;
  if (disclaimers[place->kind]((void *)place->start)) GC_set_mark_bit((void *)place->start);
}

void disclaim_dead(void) {
  assert_not_suspended();
  if (disclaimed_kinds) mark_each_dead(&the_marking, disclaimed_kinds, ask, NULL);
}

static void set(unsigned kind, GC_disclaim_proc procedure, bool marks_from_all) {
  assert_locked(&the_heap);
  if (GC_find_leak) return;
  disclaimers[kind] = procedure;
  disclaimed_kinds = (disclaimed_kinds & ~(1u << kind)) | (unsigned)(procedure != NULL) << kind;
  kinds[kind].is_always_scanned = marks_from_all;
}

void GC_register_disclaim_proc(int number, GC_disclaim_proc procedure, int marks_from_all) {
  unsigned kind = kind_numbered(number);
  lock();
  set(kind, procedure, marks_from_all);
  unlock();
}

/* ---- Objects whose first word points to their finalizer ---- */

static int finalize(void *object) {
  const struct GC_finalizer_closure *closure = *(void **)object;
  if (closure) closure->proc((void **)object + 1, closure->cd);
  return 0;
}

void GC_init_finalized_malloc(void) {
  GC_init();
  lock();
  if (!finalized_kind) {
    finalized_kind = kind_numbered((int)GC_new_kind_inner(NULL, GC_DS_LENGTH, true, true));
    set(finalized_kind, finalize, true);
  }
  unlock();
}

void *GC_finalized_malloc(size_t bytes, const struct GC_finalizer_closure *closure) {
  if (!finalized_kind) fail("GC_finalized_malloc: GC_init_finalized_malloc has not been called");
  const void **object = allocate_kind(min_size(bytes, MAX_BYTES) + WORD_BYTES, finalized_kind);
  if (!object) return NULL;
  *object = closure;
  return object + 1;
}
