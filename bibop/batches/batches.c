/* See batches.h. */
#include "bibop/batches/batches.h"

void batches_init(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  side_pass_init(&thread->hash_pass, &heap->hashes, heap_is_realtime(heap));
  side_pass_init(&thread->pin_pass, &heap->pins, heap_is_realtime(heap));
}

/* New entries count towards the next collection, since only a collection can free them. */
void batches_settle(struct thread *thread) {
  struct bibop_heap *heap = thread->heap;
  assert_locked(heap);
  handles_settle(&thread->handles, &heap->roots);
  heap->young_bytes += side_pass_return(&thread->hash_pass) + side_pass_return(&thread->pin_pass);
}

void batches_destroy(struct thread *thread) {
  assert_that(!thread->running, "the thread has settled");
  pthread_mutex_destroy(&thread->hash_pass.lock);
  pthread_mutex_destroy(&thread->pin_pass.lock);
}

static struct side_entry *look_up(const struct bibop_heap *heap, struct side_pass *pass,
                                  uintptr_t start, bool adds) {
  struct side_entry *side = side_table_find(pass->table, start);
  if (side || !adds) return side;
  return side_pass_add(pass, start, heap_side_generation(heap, pass->table, start));
}

/* A collection does not wait for a blocked thread, so that keeps the heap's lock as well. */
static NEVER_INLINE void renew_and_lock(struct thread *thread, struct side_pass *pass,
                                        uintptr_t start, bool adds) {
  struct bibop_heap *heap = thread->heap;
  heap_lock(heap);
  heap->young_bytes += side_pass_renew(pass, adds && !side_table_find(pass->table, start));
  pthread_mutex_lock(&pass->lock);
  if (thread->running) heap_unlock(heap);
}

struct side_entry *batches_open_entry(struct thread *thread, struct side_pass *pass,
                                      uintptr_t start, bool adds) {
  if (pthread_mutex_trylock(&pass->lock) == 0) {
    struct side_entry *side = pass->is_valid ? look_up(thread->heap, pass, start, adds) : NULL;
    if (side || (pass->is_valid && !adds)) return side;
    pthread_mutex_unlock(&pass->lock);
  }
  renew_and_lock(thread, pass, start, adds);
  return look_up(thread->heap, pass, start, adds);
}

void batches_close_entry(struct thread *thread, struct side_pass *pass) {
  pthread_mutex_unlock(&pass->lock);
  if (thread->running) return;
  batches_settle(thread); /* a thread that is blocked may keep no batch */
  heap_unlock(thread->heap);
}

/* Relaxed, since the numbers need only differ. */
uint64_t batches_new_hash(struct thread *thread) {
  enum { NUMBERS = 4096 };
  if (thread->hash_number % NUMBERS == 0)
    thread->hash_number =
        __atomic_fetch_add(&thread->heap->hashes_issued, NUMBERS, __ATOMIC_RELAXED);
  return mix_bits(++thread->hash_number) | OBJECT_HASH;
}
