/* See census.h. */
#include "api/libgc/census.h"

#include "api/libgc/kinds.h"
#include "api/libgc/start.h"
#include "bibop/classes/interior_pointers.h"
#include "collectors/inspect/profile.h"

#include <stdio.h>
#include <string.h>

static bibop_census_row groups[BIN_COUNT];

size_t census_sweep(struct table *table, const struct run *block) {
  assert_locked(&the_heap);
  unsigned size_class = block_class(table, block);
  bibop_census_row *group = &groups[block_bin(table, block)];
  size_t free_bytes = interior_sweep(table, block),
         cell = size_class ? class_bytes(size_class) : run_bytes(block),
         objects = (run_bytes(block) - free_bytes) / cell;
  group->objects += objects;
  group->bytes += objects * cell;
  return free_bytes;
}

static void name_bin(size_t bin, char *name) {
  unsigned size_class = (unsigned)(bin % CLASS_COUNT);
  kind_name((unsigned)(bin / CLASS_COUNT), name);
  name += strlen(name);
  if (size_class)
    (void)sprintf(name, ", %zu bytes", class_bytes(size_class));
  else
    (void)sprintf(name, ", large");
}

void census_record(void) {
  assert_not_suspended();
  uint64_t began = os_now_ns();
  size_t count = 0;
  for (size_t bin = 0; bin < BIN_COUNT; bin++)
    if (groups[bin].objects) {
      bibop_census_row group = groups[bin];
      groups[bin] = (bibop_census_row){0};
      name_bin(bin, group.name);
      groups[count++] = group;
    }
  profile_record_census(&the_heap, groups, count, began);
  while (count) groups[--count] = (bibop_census_row){0};
}
