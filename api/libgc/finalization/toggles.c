/* A toggle reference is a side entry for its object. */
#include "api/libgc/finalization/toggles.h"

#include "api/libgc/abi.h"
#include "api/libgc/start.h"

static struct side_table toggles = {.kind = SIDE_TOGGLES, .pool = &the_heap.pool};
static struct side_entry *gone;
static GC_toggleref_func decide;

SETTING(GC_toggleref_func, toggleref_func, decide)

int GC_toggleref_add(void *object, int is_strong) {
  if (!GC_get_toggleref_func() || !object) return GC_SUCCESS;
  lock();
  struct side_entry *side = add_side_entry(&toggles, (uintptr_t)object);
  if (side) side_set_toggle(side, is_strong);
  unlock();
  return side ? GC_SUCCESS : GC_NO_MEMORY;
}

static bool is_dropped(struct side_entry *side, void *function) {
  GC_ToggleRefStatus status = (*(GC_toggleref_func *)function)((void *)side->start);
  side_set_toggle(side, status == GC_TOGGLE_REF_STRONG);
  return status == GC_TOGGLE_REF_DROP;
}

void toggles_update(void) {
  assert_not_suspended();
  GC_toggleref_func function = GC_get_toggleref_func();
  if (function) side_table_extract(&toggles, is_dropped, &function, &gone);
  if (gone) side_table_free(&toggles, gone);
  gone = NULL;
}

void toggles_mark(void) {
  assert_suspended();
  for (const struct side_entry *side = toggles.generations[0]; side;
       side = side->next_in_generation)
    if (side_toggle_is_strong(side)) mark_word(&the_marking, side->start);
}

static bool is_dead(struct side_entry *side, void *unused) {
  (void)unused;
  return mark_is_dead(&the_marking, side->start);
}

void toggles_drop_dead(void) {
  assert_suspended();
  side_table_extract(&toggles, is_dead, NULL, &gone);
}
