/* See roots.h. */
#include "bibop/roots.h"

void roots_init(struct roots *roots, struct pool *pool) {
  slabs_init(&roots->handle_slabs, pool, sizeof(struct bibop_handle));
  list_init(&roots->registered);
  list_init(&roots->ambiguous);
  list_init(&roots->c_stacks);
  for (size_t i = 0; i <= BIBOP_STATIC; i++) list_init(&roots->handles[i]);
}

void roots_destroy(struct roots *roots) {
  list_free(&roots->registered);
  list_free(&roots->ambiguous);
  list_free(&roots->c_stacks);
  slabs_destroy(&roots->handle_slabs);
}

void roots_visit_registered(const struct format *format, const struct link *registered,
                            struct root_visitor *visitor) {
  LIST_EACH (struct bibop_roots, entry, registered) {
    visitor->name = entry->name;
    if (entry->trace) entry->trace(entry->data, visitor->visit, visitor);
    if (entry->is_bare)
      for (size_t i = 0; i < entry->count; i++)
        root_visit_bare(format, (bibop_slot *)entry->data + i, visitor);
    else if (visitor->visit_range)
      visitor->visit_range(entry->data, entry->count, visitor);
    else
      for (size_t i = 0; i < entry->count; i++)
        visitor->visit((bibop_slot *)entry->data + i, visitor);
  }
}

void roots_visit_handles(const struct roots *roots, unsigned oldest, struct root_visitor *visitor) {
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
