/* See roots.h. */
#include "bibop/roots.h"

void roots_init(struct roots *roots, struct pool *pool) {
  slabs_init(&roots->handle_slabs, pool, sizeof(struct bibop_handle));
  list_init(&roots->registered);
  for (size_t i = 0; i <= BIBOP_STATIC; i++) list_init(&roots->handles[i]);
}

void roots_destroy(struct roots *roots) {
  list_free(&roots->registered);
  slabs_destroy(&roots->handle_slabs);
}

void roots_visit_registered(const struct link *registered, struct root_visitor *visitor) {
  LIST_EACH (struct bibop_roots, entry, registered) {
    visitor->name = entry->name;
    if (entry->trace) entry->trace(entry->data, visitor->visit, visitor);
    if (visitor->visit_range)
      visitor->visit_range(entry->data, entry->count, visitor);
    else
      for (size_t i = 0; i < entry->count; i++)
        visitor->visit((bibop_slot *)entry->data + i, visitor);
  }
}

void roots_visit(const struct roots *roots, unsigned oldest, struct root_visitor *visitor) {
  roots_visit_registered(&roots->registered, visitor);
  visitor->name = "a handle";
  for (unsigned generation = 0; generation <= oldest; generation++)
    LIST_EACH (struct bibop_handle, handle, &roots->handles[generation])
      visitor->visit(&handle->value, visitor);
}

void roots_age(struct roots *roots, unsigned oldest, unsigned target) {
  assert_that(oldest < BIBOP_STATIC && target <= BIBOP_STATIC, "the generations exist");
  for (unsigned generation = 0; generation <= oldest; generation++)
    if (generation < target) list_splice(&roots->handles[target], &roots->handles[generation]);
}
