/* See slabs.h. A slab is aligned to its size, so a record's address leads to it. */
#include "segtable/slabs.h"

#include "segtable/system/sanitizers.h"

#include <string.h>

#define SLAB_BYTES (64 * KIB)

struct slab {
  struct link link;
  void **free;          /* records that have been given back, linked through their first words */
  size_t reached;       /* the offset of the first record that has never been taken */
  size_t charged, used; /* bytes */
};

static struct slab *slab_of(const void *record) {
  return (struct slab *)round_down((uintptr_t)record, SLAB_BYTES);
}

static bool is_full(const struct slabs *slabs, const struct slab *slab) {
  return !slab->free && slab->reached + slabs->record_bytes > SLAB_BYTES;
}

void slabs_init(struct slabs *slabs, struct pool *pool, size_t record_bytes) {
  assert_that(record_bytes && record_bytes % WORD_BYTES == 0 && record_bytes <= SEGMENT_BYTES / 2,
              "a record is a few words");
  *slabs = (struct slabs){pool, record_bytes, .charged = 0};
  list_init(&slabs->open);
  list_init(&slabs->full);
}

static void release(struct slabs *slabs, struct slab *slab) {
  list_remove(&slab->link);
  pool_refund(slabs->pool, slab->charged);
  slabs->charged -= slab->charged;
  os_set_addressable((uintptr_t)slab, SLAB_BYTES, true);
  os_unmap(slab, SLAB_BYTES);
}

void slabs_destroy(struct slabs *slabs) {
  list_splice(&slabs->open, &slabs->full);
  LIST_EACH (struct slab, slab, &slabs->open) release(slabs, slab);
}

static struct slab *open_slab(struct slabs *slabs) {
  if (!list_is_empty(&slabs->open)) return list_first(&slabs->open);
  struct slab *slab = os_map_aligned(SLAB_BYTES, SLAB_BYTES);
  if (!slab) return NULL;
  /* Neighbouring slabs are one mapping, which khugepaged might fill in. */
  os_prefer_huge_pages(slab, SLAB_BYTES, false);
  slab->reached = sizeof *slab;
  list_push(&slabs->open, &slab->link);
  return slab;
}

static void *take_unused(struct slabs *slabs, struct slab *slab) {
  if (slab->reached + slabs->record_bytes > slab->charged) {
    if (!pool_charge(slabs->pool, SEGMENT_BYTES)) return NULL;
    slab->charged += SEGMENT_BYTES;
    slabs->charged += SEGMENT_BYTES;
  }
  slab->reached += slabs->record_bytes;
  return (char *)slab + slab->reached - slabs->record_bytes;
}

void *slabs_take(struct slabs *slabs) {
  struct slab *slab = open_slab(slabs);
  void **record = !slab ? NULL : slab->free ? slab->free : take_unused(slabs, slab);
  if (!record) return NULL;
  os_set_addressable((uintptr_t)record, slabs->record_bytes, true);
  if (record == slab->free) slab->free = *record;
  slab->used += slabs->record_bytes;
  slabs->used += slabs->record_bytes;
  if (is_full(slabs, slab)) {
    list_remove(&slab->link);
    list_push(&slabs->full, &slab->link);
  }
  return memset(record, 0, slabs->record_bytes);
}

/* The slab in use stays, so that one record taken and given back costs no system call. */
void slabs_give(struct slabs *slabs, void *record) {
  struct slab *slab = slab_of(record);
  assert_that(slab->used >= slabs->record_bytes, "the record was taken");
  if (is_full(slabs, slab)) {
    list_remove(&slab->link);
    list_append(&slabs->open, &slab->link);
  }
  sanitizers_scrub((uintptr_t)record, slabs->record_bytes);
  *(void **)record = slab->free;
  slab->free = record;
  os_set_addressable((uintptr_t)record, slabs->record_bytes, false);
  slab->used -= slabs->record_bytes;
  slabs->used -= slabs->record_bytes;
  if (!slab->used && slab != list_first(&slabs->open)) release(slabs, slab);
}

bool slabs_should_move(const struct slabs *slabs, const void *record) {
  if (slabs_unused_bytes(slabs) <= slabs->used) return false;
  const struct slab *slab = slab_of(record);
  return slab->used < SLAB_BYTES / 2 && slab != list_first(&slabs->open);
}
