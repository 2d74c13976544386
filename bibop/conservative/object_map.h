/* From any address to the object that holds it, in a heap with conservative roots.
 *
 * Note [The object map]
 * BITS_OCCUPIED is set for every word of an object that has been made and not found dead. The word
 * after an unoccupied one, or after one with BITS_END, is the start of an object if it is occupied.
 * From such a start the headers lead to the objects that follow. So the inline paths record
 * nothing: a thread adds a stretch of its area at a time, and a stretch is parsed only if a root
 * points into it. A large object has only its first word's bit, and each of its segments names its
 * run.
 *
 * Every object in the map has valid slots, even if it is unreachable: whatever it points to is
 * kept, or is found dead by the same collection. */
#ifndef BIBOP_CONSERVATIVE_OBJECT_MAP_H
#define BIBOP_CONSERVATIVE_OBJECT_MAP_H

#include "bibop/heap.h"

/* Adds a large object, or small ones that lie side by side. They need not be valid yet. */
void object_map_add(struct table *table, uintptr_t first, size_t bytes);

/* Takes out what was just added as one object, so that a part of it can be added instead. */
void object_map_remove(struct table *table, uintptr_t first, size_t bytes);

/* The rest need the world stopped, every area recorded, and no object forwarded. */

/* The start of the object that has this word, or 0. `entry` is that of its segment. */
uintptr_t object_map_find(struct bibop_heap *heap, uintptr_t word, segment_entry entry);

/* Visits the objects of a run. Returns NULL, or what is wrong with them. */
const char *object_map_each(const struct bibop_heap *heap, const struct run *run,
                            void (*visit)(const struct layout *layout, uintptr_t start, void *data),
                            void *data);

#endif
