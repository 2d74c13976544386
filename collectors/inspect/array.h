/* Growing an array in malloc memory, for the walks of the heap. */
#ifndef COLLECTORS_INSPECT_ARRAY_H
#define COLLECTORS_INSPECT_ARRAY_H

#include "bibop/heap.h"
#include "segtable/system/os.h"

/* Returns an array with room for one item after its first `count`, which may have moved. Without
 * memory it returns NULL, and changes nothing. */
static inline void *array_make_room(void *items, size_t count, size_t *capacity,
                                    size_t item_bytes) {
  enum { FIRST_ITEMS = 256 };
  if (count < *capacity) return items;
  size_t larger = max_size(2 * *capacity, FIRST_ITEMS);
  void *grown = os_realloc(items, larger * item_bytes);
  if (grown) *capacity = larger;
  return grown;
}

static inline bool array_add_word(struct word_set *set, uintptr_t word) {
  uintptr_t *words = array_make_room(set->words, set->count, &set->capacity, sizeof *words);
  if (words) (set->words = words)[set->count++] = word;
  return words;
}

#endif
