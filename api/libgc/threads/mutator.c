/* See mutator.h. */
#include "api/libgc/threads/mutator.h"

#include "api/libgc/abi.h"
#include "api/libgc/start.h"
#include "bibop/thread.h"
#include "collectors/conservative/explicit_free.h"
#include "segtable/system/os_roots.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

_Thread_local struct mutator *current;
struct link mutators = {&mutators, &mutators};
size_t explicitly_freed;
char *GC_stackbottom;

static struct freed *shared[BIN_COUNT];

extern void *__libc_stack_end; /* NOLINT: the name is glibc's */

/* Makes and locks the `life` mutex. Where the system has no robust mutexes, it is a plain one. */
static void begin_life(struct mutator *mutator) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  if (pthread_mutex_init(&mutator->life, &attributes)) pthread_mutex_init(&mutator->life, NULL);
  pthread_mutexattr_destroy(&attributes);
  (void)pthread_mutex_trylock(&mutator->life);
}

void mutator_follow_fork(void) {
  assert_locked(&the_heap);
  current->thread->id = gettid();
  begin_life(current);
}

bool mutator_has_vanished(struct mutator *mutator) {
  assert_locked(&the_heap);
  if (!mutator->has_vanished && pthread_mutex_trylock(&mutator->life) == EOWNERDEAD) {
    pthread_mutex_unlock(&mutator->life);
    mutator->has_vanished = true;
  }
  return mutator->has_vanished;
}

bool mutator_join(void) {
  assert_locked(&the_heap);
  assert_that(!current, "the calling thread is not registered");
  struct mutator *mutator = calloc(1, sizeof *mutator);
  if (!mutator) return false;
  struct os_range stack = os_find_stack();
  mutator->stack_low = stack.first;
  mutator->stack_high = stack.end;
  /* The heap limit never keeps a thread from registering. */
  size_t limit = the_heap.budget.limit;
  the_heap.budget.limit = MAX_BYTES;
  mutator->thread = mutator->stack_high ? thread_join(&the_heap) : NULL;
  the_heap.budget.limit = limit;
  if (!mutator->thread) {
    free(mutator);
    return false;
  }
  mutator->bins = mutator->thread->cache->bins;
  /* The limit of the process's first stack may be changed, or reach into other memory. */
  mutator->stack_grows =
      (uintptr_t)__libc_stack_end - mutator->stack_low <= mutator->stack_high - mutator->stack_low;
  if (mutator->stack_grows) mutator->stack_low = os_mapped_from(0, mutator->stack_high);
  mutator->bottom = gettid() == getpid() ? &GC_stackbottom : &mutator->own_bottom;
  if (!*mutator->bottom) *mutator->bottom = (char *)mutator->stack_high;
  mutator->id = pthread_self();
  mutator->thread_locals = os_name_thread_locals();
  mutator->fake_stack = os_fake_stack();
  begin_life(mutator);
  list_append(&mutators, &mutator->link);
  current = mutator;
  return true;
}

void mutator_share_cell(struct freed *cell) {
  assert_locked(&the_heap);
  if (explicit_free(&the_heap, (uintptr_t)cell)) return;
  struct place place = place_of(cell);
  struct freed **list = &shared[bin_of(place.kind, class_of(place.bytes))];
  cell->next = *list;
  *list = cell;
}

static void share_list(struct freed **list) {
  struct freed *next = *list;
  *list = NULL;
  for (struct freed *cell; (cell = next); mutator_share_cell(cell)) next = cell->next;
}

/* Publishing the blocks that the thread has finished with lets their cells go back. */
void mutator_share_freed(struct mutator *mutator) {
  assert_locked(&the_heap);
  cache_publish(mutator->thread);
  for (size_t bin = 0; bin < BIN_COUNT; bin++)
    if (mutator->freed[bin]) share_list(&mutator->freed[bin]);
  explicitly_freed += mutator->unreported_freed;
  mutator->freed_bytes = mutator->unreported_freed = 0;
}

void mutator_take_shared(struct mutator *mutator, size_t bin) {
  assert_locked(&the_heap);
  enum { MOST_CELLS = 256 };
  for (size_t i = 0; i < MOST_CELLS && shared[bin]; i++) {
    struct freed *cell = shared[bin];
    shared[bin] = cell->next;
    cell->next = mutator->freed[bin];
    mutator->freed[bin] = cell;
  }
}

void mutator_return_row(struct bin *bin) {
  assert_locked(&the_heap);
  block_return_cells(&the_heap.table, bin->block,
                     class_bytes(block_class(&the_heap.table, bin->block)), bin->cells);
  bin->cells.next = bin->cells.end;
}

static void return_cells(struct mutator *mutator, bool is_torn) {
  LIST_EACH (struct run, block, &mutator->thread->cache->held) {
    struct bin *bin = &mutator->bins[block_bin(&the_heap.table, block)];
    if (is_torn) bin->cells = (struct cursor){block->address, block->address};
    mutator_return_row(bin);
  }
  mutator_share_freed(mutator);
}

void mutator_leave(struct mutator *mutator) {
  assert_locked(&the_heap);
  if (mutator == current) {
    pthread_mutex_unlock(&mutator->life);
    current = NULL;
  }
  return_cells(mutator, mutator->is_busy); /* see Note [Forking] */
  thread_leave(mutator->thread);
  list_remove(&mutator->link);
  free(mutator);
}

void mutator_return_all(void) {
  assert_suspended();
  LIST_EACH (struct mutator, mutator, &mutators) {
    return_cells(mutator, false);
    cache_return(mutator->thread);
  }
  for (size_t bin = 0; bin < BIN_COUNT; bin++)
    if (shared[bin]) share_list(&shared[bin]);
}
