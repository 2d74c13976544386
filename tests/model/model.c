/* See model.h. Every comparison brings each node's `value` up to date, so between collections the
 * program can pick any reachable object through the shadow graph. */
#include "model/model.h"

#include "model/shadow.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A quarter of the roots is of each sort. */
enum {
  SORT = 8,
  SCOPED = 0,
  RANGED = SORT,
  TRACED = 2 * SORT,
  HANDLED = 3 * SORT,
  ROOTS = 4 * SORT
};

struct program {
  const struct model_config *config;
  struct model_report *report;
  bibop_thread *thread;
  struct embedding embedding;
  struct shadow shadow;
  uint64_t random, collections, full_collections;
  bibop_value values[HANDLED];
  bibop_handle *handles[SORT];
  struct word roots[ROOTS];
};

static size_t below(struct program *p, size_t bound) {
  p->random = p->random * 6364136223846793005U + 1442695040888963407U;
  return (p->random >> 33) % bound;
}

static void fail(struct program *p, const char *why) {
  if (!p->shadow.failure) p->shadow.failure = why;
}

static void require(struct program *p, bool done) {
  if (!done) fail(p, bibop_last_error(p->thread)->message);
}

static bibop_value value_of(struct word word) { return word.node ? word.node->value : word.bits; }

static void set_root(struct program *p, size_t root, struct word word) {
  p->roots[root] = word;
  if (root < HANDLED)
    p->values[root] = value_of(word);
  else
    bibop_handle_set(p->thread, p->handles[root - HANDLED], value_of(word));
}

/* Some roots are seldom dropped and each new object links to the last, so the graph grows deep. */
static bool is_lasting(size_t root) { return root % 4 == 0; }

static void compare(struct program *p) {
  shadow_begin(&p->shadow);
  for (size_t i = 0; i < ROOTS; i++)
    shadow_compare(&p->shadow, p->roots[i],
                   i < HANDLED ? p->values[i] : bibop_handle_get(p->handles[i - HANDLED]));
  shadow_end(&p->shadow);
}

/* To be called after anything that may collect, before the graph changes again. */
static void compare_if_collected(struct program *p) {
  bibop_stats stats;
  bibop_get_stats(p->thread, &stats);
  if (stats.collections == p->collections) return;
  compare(p);
  if (stats.full_collections != p->full_collections && stats.live_bytes != p->shadow.live_bytes)
    fail(p, "the live bytes differ after a full collection");
  p->collections = stats.collections;
  p->full_collections = stats.full_collections;
}

/* Follows a few pointers from a root. */
static struct node *pick_node(struct program *p) {
  struct node *node = p->roots[below(p, ROOTS)].node;
  for (size_t hops = below(p, 8); node && node->count && hops > 0; hops--) {
    struct node *next = node->words[below(p, node->count)].node;
    if (next) node = next;
  }
  return node;
}

static struct word pick_word(struct program *p) {
  const struct representation *how = p->embedding.how;
  switch (below(p, 12)) {
  case 0: return (struct word){NULL, below(p, 1 << 20) * 8 + how->immediate_tag};
  case 1:
    return (struct word){NULL, (bibop_value)p + how->tags[below(p, KIND_COUNT)]}; /* foreign */
  default: return (struct word){pick_node(p), 0};
  }
}

static bibop_value *payload(struct program *p, const struct node *node) {
  return payload_of(p->embedding.how, node->kind, node->value);
}

static void store(struct program *p, struct node *node, size_t index, struct word word) {
  node->words[index] = word;
  if (below(p, node->count < 100 ? 4 : 200)) {
    bibop_store(p->thread, &payload(p, node)[index], value_of(word));
  } else {
    payload(p, node)[index] = value_of(word);
    require(p, bibop_touch(p->thread, node->value));
  }
}

static void store_somewhere(struct program *p, struct word word) {
  struct node *node = pick_node(p);
  if (!node || !node->count) return;
  size_t index = below(p, node->count);
  /* The first slot holds the deep chains together. */
  if (word_is_slot(node->kind, index) && (index || !below(p, 30))) store(p, node, index, word);
}

static size_t pick_length(struct program *p, enum kind kind) {
  size_t words = below(p, 150) ? below(p, 12) : below(p, 4) ? below(p, 700) : below(p, 3000);
  return kind == VECTOR ? words : kind == BYTES ? words * 8 + below(p, 8) : 0;
}

static void initialise(struct program *p, struct node *node, enum route route) {
  for (size_t i = 0; i < node->count; i++) {
    struct word word = i < 12 || !below(p, 30) ? pick_word(p) : (struct word){0};
    /* A raw word looks exactly like a pointer, and must neither change nor keep anything alive. */
    if (!word_is_slot(node->kind, i)) word = (struct word){NULL, value_of(word)};
    if (route == IN_GENERATION && word_is_slot(node->kind, i)) {
      store(p, node, i, word);
    } else {
      node->words[i] = word;
      payload(p, node)[i] = value_of(word);
    }
  }
}

static void allocate(struct program *p) {
  static const enum kind kinds[] = {PAIR,   PAIR,   PAIR,   PAIR,   FLOAT,
                                    RECORD, RECORD, VECTOR, VECTOR, BYTES};
  enum kind kind = below(p, 50) ? kinds[below(p, sizeof kinds / sizeof *kinds)] : WIDE;
  size_t length = pick_length(p, kind);
  enum route route = below(p, 6) ? USUAL : below(p, 3) ? IN_GROUP : IN_GENERATION;
  unsigned generation = below(p, 100) ? (unsigned)below(p, p->config->generations) : BIBOP_STATIC;
  bibop_value value = embedding_new(&p->embedding, p->thread, kind, length, route, generation);
  compare_if_collected(p);
  if (!value) {
    require(p, bibop_last_error(p->thread)->status == BIBOP_ERROR_MEMORY);
    p->report->failed_allocations++;
    for (size_t i = 0; i < ROOTS / 2; i++) set_root(p, below(p, ROOTS), (struct word){0});
  }
  if (!value || p->shadow.failure) return;
  struct node *node = shadow_add(&p->shadow, kind, length, value);
  node->is_static = route == IN_GENERATION && generation == BIBOP_STATIC;
  initialise(p, node, route);
  size_t root = below(p, ROOTS);
  bool links = node->count && word_is_slot(kind, 0);
  if (below(p, 2) || (is_lasting(root) && !links)) {
    store_somewhere(p, (struct word){node, 0});
    return;
  }
  if (is_lasting(root)) store(p, node, 0, p->roots[root]);
  set_root(p, root, (struct word){node, 0});
}

static void copy_or_fill(struct program *p) {
  struct node *to = pick_node(p), *from = below(p, 2) ? to : pick_node(p);
  if (!to || !from || to->kind != VECTOR || from->kind != VECTOR) return;
  size_t count = below(p, 1 + (to->count < from->count ? to->count : from->count));
  size_t at = below(p, to->count - count + 1), source = below(p, from->count - count + 1);
  if (below(p, 3)) {
    require(p, bibop_copy(p->thread, payload(p, to) + at, payload(p, from) + source, count));
    memmove(to->words + at, from->words + source, count * sizeof(struct word));
    return;
  }
  struct word word = pick_word(p);
  require(p, bibop_fill(p->thread, payload(p, to) + at, value_of(word), count));
  for (size_t i = 0; i < count; i++) to->words[at + i] = word;
}

static void freeze(struct program *p) {
  require(p, bibop_freeze(p->thread));
  compare_if_collected(p);
  for (struct node *node = p->shadow.nodes; node; node = node->next) node->is_static = true;
}

static void step(struct program *p) {
  size_t choice = below(p, 1000);
  if (choice < 600) {
    allocate(p);
  } else if (choice < 850) {
    store_somewhere(p, pick_word(p));
  } else if (choice < 950) {
    copy_or_fill(p);
  } else if (choice < 997) {
    size_t root = below(p, ROOTS);
    if (!is_lasting(root) || !below(p, 50)) set_root(p, root, pick_word(p));
  } else if (choice < 999) {
    require(p, bibop_collect(p->thread, (unsigned)below(p, p->config->generations)));
    compare_if_collected(p);
  } else if (below(p, 40) || p->config->lent_bytes) {
    require(p, bibop_verify(p->thread));
  } else {
    freeze(p);
  }
}

static void trace_roots(void *data, bibop_visit *visit, void *visitor) {
  struct program *p = data;
  for (size_t i = 0; i < SORT; i++) visit(&p->values[TRACED + i], visitor);
}

static void run_program(struct program *p) {
  bibop_thread *t = p->thread;
  bibop_value *v = &p->values[SCOPED];
  BIBOP_ROOTS(t, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
  require(p, bibop_add_roots(t, "range", &p->values[RANGED], SORT));
  require(p, bibop_add_root_tracer(t, "tracer", trace_roots, p));
  for (size_t i = 0; i < SORT; i++) require(p, (p->handles[i] = bibop_handle_new(t, 0)) != NULL);
  for (size_t i = 0; i < p->config->steps && !p->shadow.failure; i++) step(p);
  if (p->shadow.failure) return;
  require(p, bibop_collect(t, BIBOP_OLDEST) && bibop_verify(t));
  compare_if_collected(p);
}

/* Lends the heap unaligned pieces of one block, from the top down, with gaps between them. */
static void lend(struct program *p, char *block, size_t bytes) {
  for (size_t piece; bytes > 20000; bytes -= piece) {
    piece = 20000 + below(p, bytes / 4);
    if (piece > bytes) piece = bytes;
    require(p, bibop_add_memory(p->thread, block + bytes - piece, piece - below(p, 4000)));
  }
}

struct model_report model_run(const struct model_config *config) {
  struct model_report report = {0};
  const struct representation *how = &representations[config->representation];
  struct program p = {config, &report, .embedding.how = how, .shadow.how = how,
                      .random = config->seed};
  bibop_options options = {.format = how->format(),
                           .generations = config->generations,
                           .backing = config->backing,
                           .ignore_environment = true};
  bibop_error error = {0};
  bibop_heap *heap = bibop_options_parse(&options, config->options, &error)
                         ? bibop_heap_create(&options, &error)
                         : NULL;
  char *block = malloc(config->lent_bytes + 1);
  if ((p.thread = bibop_attach(heap))) {
    lend(&p, block, config->lent_bytes);
    require(&p, embedding_define(&p.embedding, p.thread));
    run_program(&p);
    bibop_get_stats(p.thread, &report.stats);
  } else {
    fail(&p, error.message);
  }
  if (p.shadow.failure)
    (void)snprintf(report.failure, sizeof report.failure,
                   "seed %" PRIu64 ", %s, %u generations, backing %d, \"%s\": %s", config->seed,
                   how->name, config->generations, config->backing, config->options,
                   p.shadow.failure);
  shadow_destroy(&p.shadow);
  bibop_heap_destroy(heap);
  free(block);
  return report;
}
