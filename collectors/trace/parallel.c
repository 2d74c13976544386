/* See parallel.h. Items pass between workers only under `mail`, which orders every write to an
 * object before another worker's reads of its slots. The counts that are read without it are hints.
 */
#include "collectors/trace/parallel.h"

#include "collectors/trace/fast_path.h"
#include "collectors/trace/marks.h"
#include "collectors/trace/remembered_set.h"
#include "collectors/trace/trace.h"

#define PEEK(count) __atomic_load_n(&(count), __ATOMIC_RELAXED)
#define POKE(count, value) __atomic_store_n(&(count), value, __ATOMIC_RELAXED)

/* See Note [Chains] in parallel.h. A turn must trace this much to be worth handing over. */
#define SHORT_TURN_BYTES (16 * KIB)

enum { CHAIN_TURNS = 32, SHARED_ROOTS = 16384 };

static struct worker *worker_of(const struct tracer *tracer) { return (struct worker *)tracer; }

static void take_shared_lock(const struct tracer *tracer, bool take) {
  pthread_mutex_t *shared = &worker_of(tracer)->pool->shared;
  if (take)
    os_lock(shared);
  else
    pthread_mutex_unlock(shared);
}

static uint8_t *owner_of(const struct tracer *tracer, uintptr_t start) {
  return &covering_leaf(tracer->table, start)->owners[segment_index(start)];
}

static bool has_short_turns(const struct worker *worker) {
  return PEEK(worker->short_turns) >= CHAIN_TURNS;
}

/* Gives a segment to a worker unless it has an owner, and returns whose it then is. Relaxed, since
 * a claim publishes nothing: no other worker has touched the segment. */
static uint8_t claim(const struct tracer *tracer, uintptr_t start, uint8_t claimant) {
  uint8_t *place = owner_of(tracer, start), owner = PEEK(*place);
  return !owner && __atomic_compare_exchange_n(place, &owner, claimant, false, __ATOMIC_RELAXED,
                                               __ATOMIC_RELAXED)
             ? claimant
             : owner;
}

/* ---- With `mail` held ---- */

static void set_idle(struct worker_pool *pool, struct worker *worker, bool idle) {
  if (worker->idle != idle)
    POKE(pool->idle_count, idle ? pool->idle_count + 1 : pool->idle_count - 1);
  POKE(worker->idle, idle);
}

static void deliver(struct worker_pool *pool, struct worker *to, const uintptr_t *items,
                    size_t count) {
  memcpy(to->inbox + to->inbox_count, items, count * sizeof *items);
  POKE(to->inbox_count, to->inbox_count + count);
  if (!pool->busy) pool->busy = true;
  if (!to->idle) return;
  set_idle(pool, to, false);
  pthread_cond_signal(&to->wake);
}

static void end_turn(struct worker *self) {
  size_t traced = self->tracer.copied + self->tracer.scanned;
  POKE(self->short_turns, traced - self->traced < SHORT_TURN_BYTES ? self->short_turns + 1 : 0);
  self->traced = traced;
}

/* See Note [No way to fail] in tracer.h. */
static void post_outbox(struct worker *self) {
  struct tracer *tracer = &self->tracer;
  for (size_t i = 0; i < self->outbox_count; i += 2) {
    struct worker *owner = worker_of(tracer)->pool->workers[self->outbox[i + 1] - 1];
    if (owner->inbox_count < INBOX_ITEMS) {
      deliver(worker_of(tracer)->pool, owner, &self->outbox[i], 1);
    } else if (self->pool->roots.next <= self->outbox[i] &&
               self->outbox[i] < self->pool->roots.end) {
      self->pool->missed_root = true; /* a root has no card */
    } else {
      take_shared_lock(tracer, true);
      cards_defer(&tracer->heap->cards, BITS_SLOT, self->outbox[i], WORD_BYTES);
      take_shared_lock(tracer, false);
    }
  }
  self->outbox_count = 0;
}

static void read_inbox(struct worker *self) {
  struct tracer *tracer = &self->tracer;
  if (tracer->top + self->inbox_count >= tracer->full) return;
  memcpy(tracer->top, self->inbox, self->inbox_count * sizeof *self->inbox);
  tracer->top += self->inbox_count;
  POKE(self->inbox_count, 0);
}

/* A slot's segment goes with it, or this worker might claim that before the other wakes. */
static void hand_over(struct tracer *tracer, struct worker *to, uintptr_t item) {
  uintptr_t start = item & ITEM_GREY ? 0 : start_of(&tracer->format, *slot_at(item));
  if (table_entry(tracer->table, start) & ENTRY_CONDEMNED) claim(tracer, start, to->tracer.owner);
  deliver(worker_of(tracer)->pool, to, &item, 1);
}

/* Gives away the oldest, and so the largest, pieces of work: half of a long range, or of the ring,
 * or else the bottom of the stack. */
static void share(struct worker *self, struct worker *to) {
  struct tracer *tracer = &self->tracer;
  struct ring *ring = &tracer->ring;
  uintptr_t *bottom = tracer->work + 1;
  size_t depth = (size_t)(tracer->top - bottom), count = min_size(depth / 8 + 1, INBOX_ITEMS / 2);
  if (depth >= 2 && item_is_range(bottom[1]) &&
      excess(bottom[0], bottom[1]) > 4 * SLICE_SLOTS * WORD_BYTES) {
    uintptr_t middle = round_down(bottom[1] + (bottom[0] - bottom[1]) / 2, WORD_BYTES);
    deliver(worker_of(tracer)->pool, to, (uintptr_t[]){bottom[0], middle | ITEM_RANGE}, 2);
    bottom[0] = middle;
  } else if (ring_count(ring)) {
    for (size_t end = ring->end - ring_count(ring) / 2; ring->first < end;)
      hand_over(tracer, to, ring->items[ring->first++ % RING_ITEMS]);
  } else if (depth) {
    if (count < depth && item_is_range(bottom[count])) count++;
    deliver(worker_of(tracer)->pool, to, bottom, count);
    memmove(bottom, bottom + count, (depth - count) * sizeof *bottom);
    tracer->top -= count;
  }
}

/* A chain that is given away is soon posted back, and a worker is slow to read its inbox unless it
 * meets a segment that is not its own. So it gives away the last that it claimed too, unless it is
 * about to use that for the object at `start`. Relaxed: `to` is idle, and wakes under `mail`. */
static void give_segment(struct worker *self, const struct worker *to, uintptr_t start) {
  if (!self->last_claimed || self->last_claimed == round_down(start, SEGMENT_BYTES)) return;
  uint8_t *owner = owner_of(&self->tracer, self->last_claimed);
  if (PEEK(*owner) == self->tracer.owner) POKE(*owner, to->tracer.owner);
}

static bool can_share(const struct worker *self) {
  const struct worker_pool *pool = self->pool;
  return self->claims >= pool->warm_up && PEEK(pool->idle_count) &&
         (self->tracer.top > self->tracer.work + 1 || ring_count(&self->tracer.ring));
}

/* ---- Without it ---- */

/* The worker is about to keep the object at `start`, or has just put its slot in the outbox. */
static void exchange(struct worker *self, uintptr_t start) {
  struct worker_pool *pool = self->pool;
  os_lock(&pool->mail);
  post_outbox(self);
  for (unsigned i = 0; i < pool->size && can_share(self); i++) {
    if (!pool->workers[i]->idle) continue;
    if (has_short_turns(self) && has_short_turns(pool->workers[i]))
      give_segment(self, pool->workers[i], start);
    share(self, pool->workers[i]);
  }
  /* Work that proves small is soon done, so it is offered only now and then. */
  self->claims = min_size(self->claims, pool->warm_up / 2);
  read_inbox(self);
  pthread_mutex_unlock(&pool->mail);
}

/* See Note [Chains] in parallel.h. Relaxed, since `mail` orders the former owner's work before this
 * store, and this store before its next turn. A third worker that reads the former owner posts its
 * slot there, and it is passed on. */
static bool take_over(struct worker *self, uintptr_t start) {
  struct worker_pool *pool = self->pool;
  uint8_t *owner = owner_of(&self->tracer, start);
  const struct worker *holder = pool->workers[PEEK(*owner) - 1];
  if (holder->tracer.owner < self->tracer.owner || !has_short_turns(holder) || !PEEK(holder->idle))
    return false;
  os_lock(&pool->mail);
  bool is_taken = pool->workers[PEEK(*owner) - 1]->idle;
  if (is_taken) POKE(*owner, self->tracer.owner);
  read_inbox(self);
  pthread_mutex_unlock(&pool->mail);
  return is_taken;
}

static bool admit_slot(struct tracer *tracer, uintptr_t slot) {
  struct worker *self = worker_of(tracer);
  /* A full stack gives up its slots before they have been looked at. */
  if (!(entry_of(tracer->heap, *slot_at(slot)) & ENTRY_CONDEMNED)) return false;
  uintptr_t start = start_of(&tracer->format, *slot_at(slot));
  if (leaf_owner(covering_leaf(tracer->table, start), start) == tracer->owner) return true;
  /* Workers that share at once also deal segments out, so that however the threads are scheduled
   * each has some. */
  uint8_t claimant = tracer->owner;
  if (!self->pool->warm_up && start / SEGMENT_BYTES % 2 == 0)
    claimant = (uint8_t)(1 + start / SEGMENT_BYTES / 2 % self->pool->size);
  uint8_t owner = claim(tracer, start, claimant);
  if (owner == tracer->owner) {
    self->claims++;
    if (can_share(self) || PEEK(self->inbox_count) > INBOX_ITEMS / 4 ||
        (self->outbox_count && PEEK(worker_of(tracer)->pool->idle_count)))
      exchange(self, start);
    self->last_claimed = round_down(start, SEGMENT_BYTES);
    return true;
  }
  if (take_over(self, start)) return true;
  self->outbox[self->outbox_count++] = slot;
  self->outbox[self->outbox_count++] = owner;
  if (self->outbox_count == OUTBOX_ITEMS) exchange(self, start);
  return false;
}

/* Worker 1 has done when all are idle; a helper, only when the team is disbanded. */
static bool wait_is_over(void *worker) {
  const struct worker *self = worker;
  const struct worker_pool *pool = self->pool;
  return !PEEK(self->idle) ||
         (self == pool->workers[0] ? PEEK(pool->idle_count) == pool->size : PEEK(pool->closing));
}

static void check_mail(struct worker *self) {
  if (!self->outbox_count && !PEEK(self->inbox_count)) return;
  os_lock(&self->pool->mail);
  post_outbox(self);
  read_inbox(self);
  pthread_mutex_unlock(&self->pool->mail);
}

static bool await_work(struct tracer *tracer) {
  struct worker *self = worker_of(tracer);
  if (ring_count(&tracer->ring)) return check_mail(self), true;
  struct worker_pool *pool = worker_of(tracer)->pool;
  bool leads = self == pool->workers[0];
  if (trace_take_plain_cards(tracer, pool->workers[0]->tracer.marker)) return true;
  if (leads && !pool->busy && !self->outbox_count) {
    self->claims = 0;
    return false;
  }
  os_lock(&pool->mail);
  post_outbox(self);
  end_turn(self);
  set_idle(pool, self, !self->inbox_count);
  if (pool->idle_count == pool->size) pthread_cond_signal(&pool->workers[0]->wake);
  os_wait(&pool->mail, &self->wake, wait_is_over, self, 0);
  bool more = !self->idle;
  if (more) read_inbox(self);
  if (leads && !more) pool->busy = false;
  set_idle(pool, self, false);
  self->claims = more ? pool->warm_up : 0;
  pthread_mutex_unlock(&pool->mail);
  return more;
}

/* The debugging modes share any range. */
static bool share_roots(struct tracer *tracer, bibop_slot *slots, size_t count) {
  struct worker_pool *pool = worker_of(tracer)->pool;
  if (count < (pool->warm_up ? SHARED_ROOTS : pool->size)) return false;
  trace_drain(tracer);
  size_t part = count / pool->size;
  os_lock(&pool->mail);
  pool->roots = (struct cursor){(uintptr_t)slots, (uintptr_t)(slots + count)};
  pool->missed_root = false;
  for (unsigned i = 1; i < pool->size; i++, slots += part, count -= part)
    deliver(pool, pool->workers[i],
            (uintptr_t[]){(uintptr_t)(slots + part), (uintptr_t)slots | ITEM_RANGE}, 2);
  pthread_mutex_unlock(&pool->mail);
  *tracer->top++ = (uintptr_t)(slots + count);
  *tracer->top++ = (uintptr_t)slots | ITEM_RANGE;
  trace_drain(tracer);
  pool->roots = (struct cursor){0};
  return !pool->missed_root;
}

/* The first worker walks such an object later, once the others are idle. */
static bool admit_object(struct tracer *tracer, const struct layout *layout, uintptr_t start) {
  bool is_alone = tracer->owner == 1 && !worker_of(tracer)->pool->busy;
  if (!is_alone) trace_defer_object(tracer, layout, start);
  return is_alone;
}

static struct cursor *lasting_cursors(const struct tracer *first) {
  return first->heap->spaces.generations[first->plan.target].cursors;
}

void workers_begin(struct worker_pool *pool, unsigned count, struct bibop_heap *heap,
                   const struct plan *plan, struct weak_lists *lists) {
  static const struct trace_methods alone = {trace_fast, mark_end, .sweep_cards = trace_sweep_cards,
                                             .stacks_roots = true};
  static const struct trace_methods together = {trace_fast_in_parallel,
                                                mark_end,
                                                trace_sweep_cards,
                                                .batch_items = WORK_ITEMS / 4, /* enough to share */
                                                .admit_slot = admit_slot,
                                                .admit_object = admit_object,
                                                .share_roots = share_roots,
                                                .await_work = await_work,
                                                .exclude_tracers = take_shared_lock};
  assert_world_stopped(heap);
  assert_that(count <= pool->size, "the pool has so many workers");
  for (unsigned i = 0; i < count; i++) {
    struct tracer *tracer = &pool->workers[i]->tracer;
    pool->workers[i]->traced = pool->workers[i]->last_claimed = 0;
    pool->workers[i]->short_turns = 0;
    trace_begin(tracer, heap, plan, lists, count > 1 ? &together : &alone);
    if (count > 1) tracer->owner = (uint8_t)(i + 1);
  }
  struct tracer *first = &pool->workers[0]->tracer;
  trace_use_cursors(first, lasting_cursors(first));
}

void workers_end(struct worker_pool *pool, unsigned count, struct outcome *outcome) {
  const struct tracer *first = &pool->workers[0]->tracer;
  memcpy(lasting_cursors(first), first->cursors, sizeof first->cursors);
  for (unsigned i = 0; i < count; i++) {
    struct tracer *tracer = &pool->workers[i]->tracer;
    trace_end(tracer, outcome);
    if (i) outcome->helped += tracer->copied + tracer->scanned;
  }
}

static void help(void *worker) {
  struct worker *self = worker;
  struct worker_pool *pool = self->pool;
  os_lock(&pool->mail);
  while (self->idle && !pool->closing) pthread_cond_wait(&self->wake, &pool->mail);
  bool closing = pool->closing;
  pthread_mutex_unlock(&pool->mail);
  if (!closing) trace_drain(&self->tracer);
}

void workers_init(struct worker_pool *pool, struct worker *first) {
  *pool = (struct worker_pool){PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER, .size = 1,
                               .workers = {first}};
  first->pool = pool;
  pthread_cond_init(&first->wake, NULL);
}

void workers_grow(struct worker_pool *pool, struct bibop_heap *heap, unsigned size) {
  enum { LIMIT_SHARE = 32 };
  size = (unsigned)min_size(size, 1 + heap->budget.limit / LIMIT_SHARE / sizeof(struct worker));
  while (pool->size < size && pool_charge(&heap->pool, sizeof(struct worker))) {
    struct worker *helper = os_map_sparse(sizeof *helper);
    if (helper) {
      helper->pool = pool;
      helper->idle = true;
      pthread_cond_init(&helper->wake, NULL);
    }
    if (!helper ||
        !os_start_thread(&helper->thread, "bibop worker", heap_placement(heap), help, helper)) {
      os_unmap(helper, sizeof *helper);
      pool_refund(&heap->pool, sizeof *helper);
      return;
    }
    os_lock(&pool->mail);
    pool->workers[pool->size++] = helper;
    POKE(pool->idle_count, pool->idle_count + 1);
    pthread_mutex_unlock(&pool->mail);
  }
}

void workers_disband(struct worker_pool *pool, struct bibop_heap *heap, bool forked) {
  if (!forked) {
    os_lock(&pool->mail);
    POKE(pool->closing, true);
    for (unsigned i = 1; i < pool->size; i++) pthread_cond_signal(&pool->workers[i]->wake);
    pthread_mutex_unlock(&pool->mail);
    for (unsigned i = 1; i < pool->size; i++) os_join(&pool->workers[i]->thread);
  }
  for (unsigned i = 1; i < pool->size; i++) {
    os_unmap(pool->workers[i], sizeof(struct worker));
    pool_refund(&heap->pool, sizeof(struct worker));
  }
  workers_init(pool, pool->workers[0]);
}
