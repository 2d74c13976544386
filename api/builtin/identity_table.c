/* Entry points for identity hashes, and for tables keyed by them. */
#include "bibop_weak.h"

#include "api/allocate.h"
#include "api/builtin/builtin.h"
#include "api/builtin/region_keys.h"
#include "api/builtin/table_buckets.h"
#include "api/out_of_memory.h"
#include "api/safepoint.h"
#include "bibop/batches/batches.h"
#include "bibop/error.h"
#include "bibop/object.h"
#include "bibop/thread.h"

static uint64_t hash_in(struct thread *thread, struct side_entry *side, bool issue) {
  if (issue && side && !side_is_set(side)) side_set_hash(side, batches_new_hash(thread));
  return side ? side_hash(side) : 0;
}

/* A region may be emptied at any time, which unsets its entries, so they have no passes. Only
 * region_side_entry may use such an entry again. */
static uint64_t hash_in_region(struct thread *thread, uintptr_t start, bool issue) {
  struct bibop_heap *heap = thread->heap;
  heap_lock(heap);
  struct region *region = region_at(&heap->table, start);
  struct side_entry *side =
      !issue   ? side_table_find(region ? &heap->region_entries : &heap->hashes, start)
      : region ? region_side_entry(region, start)
               : heap_add_side_entry(heap, &heap->hashes, start);
  uint64_t hash = hash_in(thread, side, issue);
  heap_unlock(heap);
  return hash;
}

/* 0 for an object that has no hash yet, unless `issue`. */
static uint64_t hash_of(struct thread *thread, bibop_value value, bool issue) {
  struct bibop_heap *heap = thread->heap;
  segment_entry entry = entry_of(heap, value);
  if (!entry_holds_objects(entry)) return (mix_bits(value) & ~OBJECT_HASH) | OBJECT_HASH >> 1;
  uintptr_t start = object_start(&heap->format, value, entry);
  if (entry & ENTRY_REGION) return hash_in_region(thread, start, issue);
  struct side_entry *side = batches_open_entry(thread, &thread->hash_pass, start, issue);
  uint64_t hash = hash_in(thread, side, issue);
  batches_close_entry(thread, &thread->hash_pass);
  return hash;
}

uint64_t bibop_identity_hash(bibop_thread *thread, bibop_value value) {
  struct thread *self = thread_of(thread);
  uint64_t hash = hash_of(self, value, true);
  if (!hash) error_set(&self->error, BIBOP_ERROR_MEMORY, "out of memory for an identity hash");
  return hash;
}

static struct internal *table_of(struct thread *thread, bibop_value table) {
  return check_internal(thread, table, 1 << STRONG_TABLE | 1 << WEAK_TABLE, "a table");
}

static bool open_view(struct thread *thread, bibop_value table, struct view *view) {
  struct internal *object = table_of(thread, table);
  if (object) *view = view_of(thread->heap, object);
  return object;
}

bibop_value bibop_table_new(bibop_thread *thread, bool weak) {
  struct thread *self = thread_of(thread);
  bibop_value buckets = buckets_new(self);
  BIBOP_ROOTS(thread, buckets);
  if (!buckets) return 0;
  bibop_value table =
      weak ? internal_new(self, WEAK_TABLE, WEAK_TABLE_SLOTS) : internal_new(self, STRONG_TABLE, 1);
  if (table)
    ((struct internal *)builtin_object(&self->heap->format, table))->slots[TABLE_BUCKETS] = buckets;
  return table;
}

static bibop_value entry_new(struct thread *thread, bool weak) {
  if (!weak) return internal_new(thread, TABLE_PART, 2);
  struct weak_cell *cell = allocate_builtin(thread, BIBOP_EPHEMERON, sizeof *cell);
  if (!cell) return 0;
  *cell = (struct weak_cell){0};
  return builtin_value(&thread->heap->format, &cell->header);
}

/* Issues a hash, collecting if there is no memory for it. `key` is a root. */
static uint64_t hash_or_collect(struct thread *thread, const bibop_value *key) {
  uint64_t hash = 0;
  for (struct effort effort = {0}; !(hash = hash_of(thread, *key, true));) {
    if (!safepoint_enter(thread, thread->defers)) return 0;
    bool hopeful = recover_memory(thread, sizeof(struct side_entry), &effort);
    heap_unlock(thread->heap);
    if (!hopeful) return 0;
  }
  return hash;
}

bool bibop_table_set(bibop_thread *thread, bibop_value table, bibop_value key, bibop_value value) {
  struct thread *self = thread_of(thread);
  struct view view;
  BIBOP_ROOTS(thread, table, key, value);
  uint64_t hash = open_view(self, table, &view) ? hash_or_collect(self, &key) : 0;
  if (!hash || !open_view(self, table, &view)) return false;
  bibop_value entry = buckets_get(&view, key, hash);
  if (entry) {
    bibop_store(thread, entry_in(&view, entry).key + 1, value);
    return true;
  }
  bool weak = view.table->kind == WEAK_TABLE;
  if (!buckets_make_room(self, &table) || !(entry = entry_new(self, weak)) ||
      !open_view(self, table, &view))
    return false;
  bibop_slot *slots = entry_in(&view, entry).key;
  slots[0] = key;
  slots[1] = value;
  return (!weak || watch_key(self, (struct weak_cell *)round_down((uintptr_t)slots,
                                                                  sizeof(struct weak_cell)))) &&
         buckets_add(self, view.table, entry, hash);
}

bool bibop_table_get(bibop_thread *thread, bibop_value table, bibop_value key, bibop_value *value) {
  struct thread *self = thread_of(thread);
  struct view view;
  if (!open_view(self, table, &view)) return false;
  uint64_t hash = hash_of(self, key, false);
  bibop_value entry = hash ? buckets_get(&view, key, hash) : 0;
  if (entry && value) *value = entry_in(&view, entry).key[1];
  return entry || no_error(&self->error);
}

bool bibop_table_remove(bibop_thread *thread, bibop_value table, bibop_value key) {
  struct thread *self = thread_of(thread);
  struct internal *object = table_of(self, table);
  if (!object) return false;
  uint64_t hash = hash_of(self, key, false);
  return (hash && buckets_remove(self, object, key, hash)) || no_error(&self->error);
}

size_t bibop_table_count(bibop_thread *thread, bibop_value table) {
  struct view view;
  if (!open_view(thread_of(thread), table, &view)) return 0;
  no_error(&thread_of(thread)->error);
  return buckets_count(&view);
}

bool bibop_table_next(bibop_thread *thread, bibop_value table, size_t *position, bibop_value *key,
                      bibop_value *value) {
  struct view view;
  if (!open_view(thread_of(thread), table, &view)) return false;
  bibop_value entry = buckets_next(&view, position);
  if (entry && key) *key = entry_in(&view, entry).key[0];
  if (entry && value) *value = entry_in(&view, entry).key[1];
  return entry || no_error(&thread_of(thread)->error);
}
