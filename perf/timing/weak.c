/* The pause in which many weak pointers break. All their keys are dropped at once, and the program
 * then allocates until they have broken, and for a while longer. It keeps some of what it makes, so
 * that the generational collector comes to collect its oldest generation.
 *
 * `pause_ms` is the longest pause that the heap reports meanwhile. `call_ms` is the longest
 * allocation, which may also shrink a table. */
#include "experiments.h"

#include <bibop_scheme.h>
#include <bibop_weak.h>
#include <math.h>
#include <stdio.h>

#define NIL ((bibop_value)BIBOP_TAG_IMMEDIATE)

enum { KEPT = 8192, KEPT_WORDS = 127, CALLS_AFTER = 20000 };

static bibop_value *slots_of(bibop_value vector) {
  return (bibop_value *)(vector - BIBOP_TAG_OBJECT) + 1;
}

static bibop_value new_vector(bibop_thread *t, bibop_type vector, size_t length) {
  return (bibop_value)made(t, bibop_new_array(t, vector, length)) + BIBOP_TAG_OBJECT;
}

static bibop_value new_pair(bibop_thread *t, bibop_value first) {
  BIBOP_ROOTS(t, first);
  bibop_value *pair = made(t, bibop_alloc(t, sizeof(bibop_pair)));
  pair[0] = first;
  pair[1] = NIL;
  return (bibop_value)pair + BIBOP_TAG_PAIR;
}

static bibop_value new_cell(bibop_thread *t, enum weak_kind kind, bibop_value key) {
  bibop_value cell = (kind == WEAK_PAIRS ? bibop_weak_pair : bibop_ephemeron)(t, new_pair(t, key));
  if (!cell) give_up(t);
  return cell;
}

static void shuffle(bibop_thread *t, bibop_value *slots, size_t count) {
  for (uint64_t random = 1; count > 1; count--) {
    bibop_value *other = &slots[next_random(&random) % count], last = slots[count - 1];
    bibop_store(t, &slots[count - 1], *other);
    bibop_store(t, other, last);
  }
}

static void note_pause(void *longest_ms, const bibop_event *event) {
  if (event->kind == BIBOP_EVENT_PAUSE)
    *(double *)longest_ms = fmax(*(double *)longest_ms, (double)event->duration_ns * 1e-6);
}

void time_weak(enum weak_kind kind, bool shuffled, size_t count) {
  double pause_ms = 0, call_ms = 0;
  bibop_heap *heap = create_heap((bibop_options){.format = bibop_scheme_format(),
                                                 .collector = BIBOP_REALTIME,
                                                 .on_event = note_pause,
                                                 .data = &pause_ms});
  bibop_thread *t = attach(heap);
  bibop_type vector = define(t, (bibop_layout){"vector", 8, .tail = BIBOP_TAIL_VALUES});
  bibop_value keys = NIL, all = NIL, kept = NIL, witness = NIL;
  BIBOP_ROOTS(t, keys, all, kept, witness);
  kept = new_vector(t, vector, KEPT);
  keys = new_vector(t, vector, count);
  all = kind == WEAK_TABLE ? bibop_table_new(t, true) : new_vector(t, vector, count);
  if (!all) give_up(t);
  for (size_t i = 0; i < count; i++) {
    bibop_value key = new_pair(t, NIL);
    bibop_store(t, &slots_of(keys)[i], key);
  }
  if (shuffled) shuffle(t, slots_of(keys), count);
  for (size_t i = 0; i < count; i++) {
    if (kind == WEAK_TABLE) {
      if (!bibop_table_set(t, all, slots_of(keys)[i], NIL)) give_up(t);
      continue;
    }
    bibop_value cell = new_cell(t, kind, slots_of(keys)[i]);
    bibop_store(t, &slots_of(all)[i], cell);
  }
  if (shuffled && kind != WEAK_TABLE) shuffle(t, slots_of(all), count);
  witness = new_cell(t, WEAK_PAIRS, slots_of(keys)[0]);
  if (!bibop_collect(t, BIBOP_OLDEST)) give_up(t);
  keys = NIL;
  bibop_stats before, after = {0};
  bibop_get_stats(t, &before);
  pause_ms = 0;
  for (size_t i = 0, calls_after = 0; calls_after < CALLS_AFTER; i++) {
    double began = now_ms();
    bibop_value garbage = new_vector(t, vector, KEPT_WORDS);
    call_ms = fmax(call_ms, now_ms() - began);
    if (bibop_pair_of(witness)->car == BIBOP_BROKEN) bibop_get_stats(t, &after);
    calls_after += after.full_collections > before.full_collections;
    bibop_store(t, &slots_of(kept)[i % KEPT], garbage);
  }
  printf("weak count=%zu pause_ms=%.2f call_ms=%.2f collection_ms=%.0f old_cycles=%zu waits=%zu\n",
         count, pause_ms, call_ms, (double)(after.collection_ns - before.collection_ns) * 1e-6,
         (size_t)(after.concurrent_collections - before.concurrent_collections),
         (size_t)(after.waits - before.waits));
  bibop_heap_destroy(heap);
}
