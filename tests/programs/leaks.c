/* A host for LeakSanitizer. A scene that leaks loses exactly one block, of LOST_BYTES. */
#include "host.h"

#include <pthread.h>
#include <sys/mman.h>

enum { OWNED_BYTES = 40, LOST_BYTES = 777, LENT_BYTES = 32 << 20 };

static struct pair *list;

static void own(bibop_thread *t, struct pair *owner, size_t bytes) {
  bibop_store(t, &owner->item, present(malloc(bytes)));
  bibop_store(t, &owner->next, list);
  list = owner;
}

static void own_many(bibop_thread *t) {
  require(bibop_add_roots(t, "list", &list, 1));
  for (int i = 0; i < 20000; i++) {
    own(t, present(bibop_new(t, pair_type)), OWNED_BYTES);
    new_vector(t, 100);
  }
}

static void objects(bibop_thread *t) {
  own_many(t);
  own(t, present(bibop_new_fixed(t, pair_type, 0)), OWNED_BYTES);
  require(bibop_freeze(t));
  own(t, present(bibop_new(t, pair_type)), OWNED_BYTES);
  void **large = new_vector(t, 1 << 20);
  bibop_store(t, &large[1 << 20], present(malloc(OWNED_BYTES)));
  require(bibop_handle_new(t, (bibop_value)large));
  collect(t);
}

static void trace_nothing(void *data, bibop_visit *visit, void *visitor) {
  (void)data, (void)visit, (void)visitor;
}

/* Only the library's records lead to these blocks. */
static void records(bibop_thread *t) {
  for (int i = 0; i < 10000; i++) {
    require(bibop_handle_new(t, (bibop_value)malloc(OWNED_BYTES)));
    require(bibop_identity_hash(t, (bibop_value)bibop_new_fixed(t, pair_type, 0)));
  }
  require(bibop_add_root_tracer(t, "tracer", trace_nothing, malloc(OWNED_BYTES)));
  open_heap(&(bibop_options){.data = malloc(OWNED_BYTES)});
}

static void *map(void *at, size_t bytes) {
  void *base = mmap(at, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  require(base != MAP_FAILED);
  return base;
}

static bibop_thread *open_lent_heap(void *memory) {
  bibop_thread *t =
      open_heap(&(bibop_options){.backing = BIBOP_BACKING_EMBEDDER, .heap_size = 4096});
  require(bibop_add_memory(t, memory, LENT_BYTES));
  return t;
}

static void lent(bibop_thread *t) {
  (void)t;
  own_many(open_lent_heap(map(NULL, LENT_BYTES)));
}

static void code(bibop_thread *t) {
  void *block = malloc(OWNED_BYTES);
  bibop_code native = {&block, sizeof block, .native = true};
  require(bibop_code_new(t, &native));
  bibop_heap_destroy(heap);
  t = open_heap(NULL);
  require(bibop_handle_new(t, bibop_code_new(t, &native)));
}

static void unowned(bibop_thread *t) {
  own_many(t);
  own(t, present(bibop_new(t, pair_type)), LOST_BYTES);
  bibop_store(t, &list->item, NULL);
}

/* The owner is copied before it dies, and no neighbour outlives it. */
static void dead_owner(bibop_thread *t) {
  require(bibop_add_roots(t, "list", &list, 1));
  own(t, present(bibop_new(t, pair_type)), LOST_BYTES);
  require(bibop_collect(t, 0));
  list = NULL;
  collect(t);
}

static void dead_among_live(bibop_thread *t) {
  require(bibop_add_roots(t, "list", &list, 1));
  for (int i = 0; i < 100; i++)
    own(t, present(bibop_new_fixed(t, pair_type, 0)), i == 98 ? LOST_BYTES : OWNED_BYTES);
  bibop_store(t, &list->next, list->next->next);
  collect(t);
}

static void freed_handle(bibop_thread *t) {
  bibop_handle_free(t, bibop_handle_new(t, (bibop_value)malloc(LOST_BYTES)));
}

/* The memory outlives its heap, and is then the host's again. */
static void returned(bibop_thread *t) {
  t = open_lent_heap(map(NULL, LENT_BYTES));
  own(t, present(bibop_new(t, pair_type)), LOST_BYTES);
  list = NULL;
  bibop_heap_destroy(heap);
}

/* The host maps the places of the heap's record, of a handle and of an object for itself. */
static void unmapped(bibop_thread *t) {
  void *places[] = {heap, bibop_handle_new(t, 0), bibop_new(t, pair_type)};
  void *block = malloc(LOST_BYTES);
  bibop_heap_destroy(heap);
  for (size_t i = 0; i < 3; i++)
    *(void **)map((void *)((uintptr_t)places[i] & ~(uintptr_t)0xfff), 4096) = block;
  heap = NULL;
}

static void *run(void *name) {
  static const struct scene scenes[] = {{"objects", objects},
                                        {"records", records},
                                        {"lent", lent},
                                        {"code", code},
                                        {"unowned", unowned},
                                        {"dead-owner", dead_owner},
                                        {"dead-among-live", dead_among_live},
                                        {"freed-handle", freed_handle},
                                        {"returned", returned},
                                        {"unmapped", unmapped},
                                        {0}};
  play(scenes, name);
  return NULL;
}

/* The scene has a thread to itself, so that no stack or register is left to hide a leak. */
int main(int count, char **arguments) {
  pthread_t thread;
  return count != 2 || pthread_create(&thread, NULL, run, arguments[1]) ||
         pthread_join(thread, NULL);
}
