/* See rosters.h. */
#include "bibop/tracked/rosters.h"

#include "bibop/heap.h"

#include <string.h>

void rosters_init(struct rosters *rosters, struct pool *pool) {
  rosters->pool = pool;
  list_init(&rosters->dying);
  for (size_t kind = 0; kind < ROSTER_KINDS; kind++)
    for (size_t i = 0; i <= BIBOP_STATIC; i++) list_init(&rosters->filed[kind][i]);
}

void rosters_destroy(struct rosters *rosters) {
  assert_that(list_is_empty(&rosters->dying), "no callback is still to run");
  for (size_t kind = 0; kind < ROSTER_KINDS; kind++)
    for (size_t i = 0; i <= BIBOP_STATIC; i++) list_free(&rosters->filed[kind][i]);
}

struct roster *roster_new(struct rosters *rosters) {
  return pool_calloc(rosters->pool, sizeof(struct roster));
}

/* Any two neighbours on a list hold more than one could. */
void roster_file(struct rosters *rosters, enum roster_kind kind, struct roster *roster) {
  assert_that(!roster->dead, "the dead have been buried");
  struct link *list = &rosters->filed[kind][roster->generation];
  struct roster *first = (struct roster *)list->next;
  if (!list_is_empty(list) && first->count + roster->count <= ROSTER_OBJECTS) {
    memcpy(first->starts + first->count, roster->starts, roster->count * sizeof *roster->starts);
    first->count += roster->count;
  } else if (roster->count) {
    list_push(list, &roster->link);
    return;
  }
  pool_free(rosters->pool, roster, sizeof *roster);
}

void rosters_take(struct rosters *rosters, enum roster_kind kind, unsigned oldest, unsigned target,
                  struct link *taken) {
  list_init(taken);
  for (unsigned generation = 0; generation <= oldest; generation++) {
    LIST_EACH (struct roster, roster, &rosters->filed[kind][generation])
      roster->generation = (uint8_t)max_size(generation, target);
    list_splice(taken, &rosters->filed[kind][generation]);
  }
}

void rosters_promote(struct rosters *rosters, unsigned oldest, unsigned target) {
  struct link taken;
  for (enum roster_kind kind = 0; kind < ROSTER_KINDS; kind++) {
    rosters_take(rosters, kind, oldest, target, &taken);
    for (struct roster *roster; (roster = list_pop(&taken));) roster_file(rosters, kind, roster);
  }
}

void roster_bury(const struct bibop_heap *heap, struct roster *roster) {
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  for (size_t i = roster->count; roster->dead; roster->dead--, i++) {
    const struct layout *layout = layout_of_header(&heap->format, *slot_at(roster->starts[i]));
    layout->on_free(heap->options.data, (void *)(roster->starts[i] + layout->offset));
  }
}
