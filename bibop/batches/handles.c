/* See handles.h. */
#include "bibop/batches/handles.h"

/* A handle's `holder` is 0 or the address of a batch, plus this once it has been freed. */
enum { FREED = 1 };

/* Relaxed, here and wherever a batch marks a handle as its own: a holder touches only the links,
 * and those under the heap's lock. */
static uintptr_t holder_of(const struct bibop_handle *handle) {
  return __atomic_load_n(&handle->holder, __ATOMIC_RELAXED);
}

/* Sees to it that some batch holds the handle. Returns false if this one would have to, and is
 * full. */
static bool hold(struct handle_batch *batch, struct bibop_handle *handle) {
  uintptr_t holder = holder_of(handle);
  assert_that(!(holder & FREED), "the handle has not been freed");
  if (holder) return true;
  if (batch->count == HELD_HANDLES) return false;
  if (__atomic_compare_exchange_n(&handle->holder, &holder, (uintptr_t)batch, false,
                                  __ATOMIC_RELAXED, __ATOMIC_RELAXED))
    batch->held[batch->count++] = handle;
  return true;
}

/* See handle_value. */
static void store_value(struct bibop_handle *handle, bibop_value value) {
  __atomic_store_n(&handle->value, value, __ATOMIC_RELEASE);
}

static void add_spare(struct handle_batch *batch, struct bibop_handle *handle) {
  __atomic_store_n(&handle->holder, (uintptr_t)batch | FREED, __ATOMIC_RELAXED);
  batch->spares[batch->spare_count++] = handle;
}

struct bibop_handle *handles_new(struct handle_batch *batch, bibop_value value) {
  if (!batch->spare_count) return NULL;
  struct bibop_handle *handle = batch->spares[--batch->spare_count];
  __atomic_store_n(&handle->holder, (uintptr_t)batch, __ATOMIC_RELAXED);
  store_value(handle, value);
  return handle;
}

/* Another holder may settle before the store. The handle is then on the youngest list, where it
 * stays until this thread has stopped. */
bool handles_set(struct handle_batch *batch, struct bibop_handle *handle, bibop_value value) {
  if (!hold(batch, handle)) return false;
  store_value(handle, value);
  return true;
}

bool handles_free(struct handle_batch *batch, struct bibop_handle *handle) {
  while (hold(batch, handle)) {
    uintptr_t holder = holder_of(handle);
    if (holder == (uintptr_t)batch) return add_spare(batch, handle), true;
    /* Release, so that every use of the handle comes before its holder gives it back. It fails if
     * the holder has just settled. */
    if (holder && __atomic_compare_exchange_n(&handle->holder, &holder, holder | FREED, false,
                                              __ATOMIC_RELEASE, __ATOMIC_RELAXED))
      return true;
  }
  return false;
}

void handles_settle(struct handle_batch *batch, struct roots *roots) {
  for (size_t i = 0; i < batch->count; i++) {
    struct bibop_handle *handle = batch->held[i];
    list_remove(&handle->link);
    /* Acquire, for handles_free. */
    if (__atomic_exchange_n(&handle->holder, 0, __ATOMIC_ACQUIRE) & FREED)
      slabs_give(&roots->handle_slabs, handle);
    else
      list_append(&roots->handles[0], &handle->link);
  }
  batch->count = batch->spare_count = batch->wanted = 0;
}

/* The batches begin small, for a thread that soon blocks again. Half of the room is left for
 * handles that are set or freed. */
void handles_refill(struct handle_batch *batch, struct roots *roots) {
  size_t wanted = min_size(2 * batch->wanted + 1, HELD_HANDLES / 2);
  handles_settle(batch, roots);
  batch->wanted = wanted;
  for (struct bibop_handle *handle;
       batch->count < wanted && (handle = slabs_take(&roots->handle_slabs));) {
    list_append(&roots->handles[0], &handle->link);
    batch->held[batch->count++] = handle;
  }
  for (size_t i = batch->count; i-- > 0;) add_spare(batch, batch->held[i]);
}
