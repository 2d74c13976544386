/* A host for ThreadSanitizer. Only the scenes called race-... have one, on `contested`. */
#include "host.h"

#include <pthread.h>
#include <time.h>

enum { THREADS = 3, ROUNDS = 3000 };

static void **shared; /* a root */
static int stage, contested;
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

struct part {
  pthread_t id;
  void (*act)(bibop_thread *t, size_t index);
  size_t index;
};

static void *run_part(void *data) {
  const struct part *part = data;
  bibop_thread *t = present(bibop_attach(heap));
  part->act(t, part->index);
  bibop_detach(t);
  return NULL;
}

static void share(bibop_thread *t) {
  require(bibop_add_roots(t, "shared", &shared, 1));
  shared = new_vector(t, 64);
}

static void together(bibop_thread *t, void (*act)(bibop_thread *, size_t)) {
  struct part parts[THREADS];
  if (!shared) share(t);
  bibop_block(t, true);
  for (size_t i = 0; i < THREADS; i++) {
    parts[i] = (struct part){.act = act, .index = i};
    require(!pthread_create(&parts[i].id, NULL, run_part, &parts[i]));
  }
  for (size_t i = 0; i < THREADS; i++) pthread_join(parts[i].id, NULL);
  bibop_block(t, false);
}

/* Stages are relaxed, so they put threads in order without the sanitizer's knowledge. */
static void advance(void) { __atomic_add_fetch(&stage, 1, __ATOMIC_RELAXED); }

static int stage_now(void) { return __atomic_load_n(&stage, __ATOMIC_RELAXED); }

static void await(bibop_thread *t, int wanted) {
  while (stage_now() < wanted) {
    require(!t || bibop_poll(t));
    sched_yield();
  }
}

static void all_arrive(bibop_thread *t) {
  advance();
  await(t, THREADS);
}

/* A vector of small numbers, which are no pointers. */
static void **new_letter(bibop_thread *t, size_t length) {
  void **letter = new_vector(t, length);
  for (size_t i = 1; i <= length; i++) letter[i] = (void *)length;
  return letter;
}

static void read_letter(bibop_value value) {
  void **letter = (void **)value;
  require(!letter || letter[(size_t)letter[0]] == letter[0]);
}

/* ---- Handing objects over ---- */

static void swap_letters(bibop_thread *t, size_t index) {
  for (size_t i = 0; i < ROUNDS; i++) {
    bibop_value letter = (bibop_value)new_letter(t, i % 100 ? 1 + i % 90 : 2000), seen = 0;
    void **slot = &shared[1 + (i + index) % 4];
    if (i % 2)
      seen = bibop_exchange(t, slot, letter);
    else
      while (!bibop_compare_exchange(t, slot, &seen, letter)) read_letter(seen);
    read_letter(seen);
    read_letter(bibop_load(&shared[1 + i % 3]));
    if (i % 1000 == 999) collect(t);
  }
}

static void atomics(bibop_thread *t) { together(t, swap_letters); }

/* No thread takes the heap's lock between the writing of a letter and its reading. */
static void pass_directly(bibop_thread *t, size_t index) {
  void **letter = new_vector(t, 1);
  BIBOP_ROOTS(t, letter);
  all_arrive(t);
  await(t, THREADS + (int)index);
  letter[1] = letter[0];
  bibop_value seen = 0;
  if (index == 0) bibop_exchange(t, &shared[1], (bibop_value)letter);
  if (index == 1) require(!bibop_compare_exchange(t, &shared[1], &seen, 0));
  read_letter(seen);
  if (index == 1) require(bibop_compare_exchange(t, &shared[1], &seen, (bibop_value)letter));
  if (index == 2) read_letter(bibop_load(&shared[1]));
  advance();
  await(t, 2 * THREADS);
}

static void direct(bibop_thread *t) { together(t, pass_directly); }

static void pass_over_a_collection(bibop_thread *t, size_t index) {
  all_arrive(t);
  await(t, THREADS + (int)index);
  if (index == 0) {
    bibop_value letter = (bibop_value)new_letter(t, 5);
    bibop_exchange(t, &shared[1], letter);
  }
  if (index == 1) collect(t);
  if (index == 2) read_letter(bibop_load(&shared[1]));
  advance();
  await(t, 2 * THREADS);
}

static void moved(bibop_thread *t) { together(t, pass_over_a_collection); }

/* ---- Callbacks, and the collector's threads ---- */

struct sized {
  size_t bytes;
  void *next;
};

struct traced {
  void *chain;
};

static bibop_type sized_type, traced_type;

static size_t size_of_sized(const void *object) { return ((const struct sized *)object)->bytes; }

static void trace_slot(void *slot, bibop_visit *visit, void *visitor) {
  void *value = *(void **)slot;
  visit(&value, visitor);
  *(void **)slot = value;
}

static void build_chains(bibop_thread *t, size_t index) {
  void *held = NULL;
  bibop_roots *roots = present(bibop_add_root_tracer(t, "held", trace_slot, &held));
  if (index) bibop_claim_roots(t, roots);
  for (size_t i = 0; i < 20 * ROUNDS; i++) {
    size_t extra = i % 40 * 8;
    struct sized *sized = present(bibop_new_array(t, sized_type, extra));
    sized->bytes = sizeof *sized + extra;
    void **chain = &shared[1 + index * 16 + i % 16];
    sized->next = i % 4001 ? *chain : NULL;
    bibop_store(t, chain, sized);
    if (i % 64) continue;
    struct traced *traced = present(bibop_new(t, traced_type));
    traced->chain = shared[1 + index * 16];
    held = traced;
  }
  bibop_remove_roots(t, roots);
}

static void define_sized(bibop_thread *t, size_t (*size_of)(const void *)) {
  sized_type = bibop_define(
      t, &(bibop_layout){"sized", sizeof(struct sized), .pointers = 2, .size_of = size_of});
}

static void callbacks(bibop_thread *t) {
  define_sized(t, size_of_sized);
  traced_type =
      bibop_define(t, &(bibop_layout){"traced", sizeof(struct traced), .trace = trace_slot});
  together(t, build_chains);
  collect(t);
}

static _Thread_local bool is_main;

static void await_briefly(int wanted) {
  for (int i = 0; i < 300 && stage_now() < wanted; i++)
    nanosleep(&(struct timespec){0, 1000000}, NULL);
}

static size_t size_of_slowly(const void *object) {
  if (is_main || !stage_now()) return size_of_sized(object);
  advance();
  await_briefly(3);
  return size_of_sized(object);
}

/* The others fill its block, which is then published. The slot does not move. */
static struct sized *first_of_many(bibop_thread *t, size_t extra, void **slot) {
  for (int i = 0; i < 1000; i++) {
    struct sized *sized = present(bibop_new_fixed(t, sized_type, extra));
    sized->bytes = sizeof *sized + extra;
    if (!i) bibop_store(t, slot, sized);
  }
  return *slot;
}

/* The real-time collector's thread is held up in a step, and then comes to an object that was made
 * in the meantime. */
static void overtaken(bibop_thread *t) {
  is_main = true;
  share(t);
  define_sized(t, size_of_slowly);
  struct pair *behind = present(bibop_new_fixed(t, pair_type, 0));
  bibop_store(t, &shared[1], behind);
  struct sized *gate = first_of_many(t, 40, &behind->item);
  bibop_store(t, &gate->next, behind);
  bibop_store(t, &shared[1], gate);
  bibop_store(t, &behind->item, NULL);
  for (int i = 0; i < 50000; i++) { /* more than a meeting has time for */
    struct pair *pair = present(bibop_new(t, pair_type));
    pair->next = shared[1];
    bibop_store(t, &shared[1], pair);
  }
  advance();
  for (int i = 0; i < 200000 && stage_now() < 2; i++) {
    new_vector(t, 100);
    sched_yield();
  }
  first_of_many(t, 200, &behind->item);
  advance();
  await_briefly(4);
}

/* ---- The library's own objects ---- */

static void use_builtins(bibop_thread *t, size_t index) {
  static bibop_handle *passed;
  for (size_t i = 0; i < ROUNDS; i++) {
    bibop_value letter = (bibop_value)new_letter(t, 1 + i % 200), found = 0;
    BIBOP_ROOTS(t, letter);
    require(bibop_guard(t, (bibop_value)shared[1], letter, letter));
    while (bibop_guardian_take(t, (bibop_value)shared[1], &found)) read_letter(found);
    bibop_handle *mine = present(bibop_handle_new(t, letter));
    bibop_block(t, true);
    pthread_mutex_lock(&turn);
    bibop_block(t, false);
    bibop_handle *theirs = passed;
    passed = mine;
    require(bibop_table_set(t, (bibop_value)shared[2], letter, letter));
    if (bibop_table_next(t, (bibop_value)shared[2], &(size_t){0}, NULL, &found)) read_letter(found);
    pthread_mutex_unlock(&turn);
    if (theirs) read_letter(bibop_handle_get(theirs));
    bibop_handle_free(t, theirs);
    if (i % 500 == index) collect(t);
  }
}

static void builtins(bibop_thread *t) {
  share(t);
  bibop_value made = bibop_guardian_new(t);
  bibop_store(t, &shared[1], made);
  made = bibop_table_new(t, true);
  bibop_store(t, &shared[2], made);
  together(t, use_builtins);
}

/* ---- Heaps that come and go ---- */

/* The heaps have nothing in common but the backing. */
static void use_own_heaps(bibop_thread *t, size_t index) {
  (void)index;
  bibop_block(t, true);
  for (int round = 1; round <= 150; round++) {
    advance();
    await(NULL, round * THREADS);
    bibop_heap *own = present(bibop_heap_create(NULL, NULL));
    bibop_thread *in_own = present(bibop_attach(own));
    bibop_type bytes = bibop_define(
        in_own, &(bibop_layout){"bytes", 8, .tail = BIBOP_TAIL_BYTES, .length.bits = 64});
    memset((char *)present(bibop_new_array(in_own, bytes, 1000)) + 8, 1, 1000);
    bibop_heap_destroy(own);
  }
}

/* The first to come makes what the backing shares. */
static void heaps(bibop_thread *t) {
  (void)t;
  bibop_heap_destroy(heap);
  together(open_heap(&(bibop_options){.collector = BIBOP_NO_COLLECTOR,
                                      .backing = BIBOP_BACKING_MMAP,
                                      .ignore_environment = true}),
           use_own_heaps);
}

/* The real-time collector's thread ends once it has been alone for a while. */
static void abandoned(bibop_thread *t) {
  for (int i = 0; i < 2; i++) {
    if (i) t = present(bibop_attach(heap));
    collect(t);
    bibop_detach(t);
    nanosleep(&(struct timespec){0, 200000000}, NULL);
  }
}

/* ---- Real races ---- */

/* Neither another slot nor a comparison that fails orders the two writes. */
static void write_unordered(bibop_thread *t, size_t index) {
  all_arrive(t);
  await(t, THREADS + (int)index);
  bibop_load(&shared[1]);
  if (index < 2) contested++;
  require(!bibop_compare_exchange(t, &shared[1], &(bibop_value){8}, 0));
  bibop_exchange(t, &shared[2 + index], 0);
  advance();
  await(t, 2 * THREADS);
}

static void race_beside_atomics(bibop_thread *t) { together(t, write_unordered); }

/* Taking steps of a cycle must not leave a thread unwatched. */
static void write_after_collecting(bibop_thread *t, size_t index) {
  collect(t);
  bibop_block(t, true);
  all_arrive(NULL);
  await(NULL, THREADS + (int)index);
  if (index < 2) contested++;
  advance();
  await(NULL, 2 * THREADS);
}

static void race_after_collecting(bibop_thread *t) { together(t, write_after_collecting); }

int main(int count, char **arguments) {
  static const struct scene scenes[] = {{"atomics", atomics},
                                        {"direct", direct},
                                        {"moved", moved},
                                        {"callbacks", callbacks},
                                        {"overtaken", overtaken},
                                        {"builtins", builtins},
                                        {"heaps", heaps},
                                        {"abandoned", abandoned},
                                        {"race-beside-atomics", race_beside_atomics},
                                        {"race-after-collecting", race_after_collecting},
                                        {0}};
  return count != 2 || play(scenes, arguments[1]);
}
