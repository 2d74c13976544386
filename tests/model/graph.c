/* Picking from the graph and changing it, in the heap and in its shadow alike. */
#include "model/program.h"

void set_root(struct program *p, size_t root, struct word word) {
  p->roots[root] = word;
  if (root < HANDLED)
    p->values[root] = value_of(word);
  else
    bibop_handle_set(p->thread, p->handles[root - HANDLED], value_of(word));
}

/* A bare pointer leads only to an object with a header. */
static struct word bare_word(struct program *p, struct word word) {
  const struct node *node = word.node;
  if (node && has_header(p->embedding.how, node->kind) && (!node->own || is_weak(node)) &&
      !(node->region && node->region->omitted))
    return word;
  return (struct word){NULL, below(p, 2) ? (bibop_value)p : 0};
}

void set_bare_root(struct program *p, size_t root, struct word word) {
  p->bare[root] = bare_word(p, word);
  p->bare_pointers[root] = pointer_of(p->bare[root]);
}

void hold(struct program *p, size_t which, struct word word) {
  p->held[which] = word;
  p->held_values[which] = value_of(word);
}

void drop_operands(struct program *p) {
  for (size_t i = KEY; i <= ORIGINAL; i++) hold(p, i, (struct word){0});
}

static struct node *pick_start(struct program *p) {
  struct node *hoard = p->held[HOARD].node;
  size_t choice = below(p, 16);
  if (choice < 1) return p->bare[below(p, BARE_ROOTS)].node;
  if (choice < 4 && is_conservative(p)) return unnamed_pick(p);
  if (choice >= 10 && hoard) return hoard->words[below(p, hoard->count)].node;
  return p->roots[below(p, ROOTS)].node;
}

/* Follows a few pointers from a root. */
struct node *pick_node(struct program *p) {
  struct node *node = pick_start(p);
  for (size_t hops = below(p, 8); node && node->count && hops > 0; hops--) {
    struct node *next = node->words[below(p, node->count)].node;
    if (next) node = next;
  }
  return node;
}

struct word pick_word(struct program *p) {
  const struct representation *how = p->embedding.how;
  switch (below(p, 12)) {
  case 0: return (struct word){NULL, below(p, 1 << 20) * 8 + how->immediate_tag};
  case 1:
    return (struct word){NULL, (bibop_value)p + how->tags[below(p, PLAIN_KINDS)]}; /* foreign */
  default: return (struct word){pick_node(p), 0};
  }
}

/* A weak tail must not lead into a region. */
struct word word_for(struct program *p, const struct node *node, size_t index, struct word word) {
  if (node->kind == WEAK_VECTOR && index && word.node && word.node->region) return (struct word){0};
  return word_is_bare(node->kind, index) ? bare_word(p, word) : word;
}

struct node *rooted_node(struct program *p, enum kind kind) {
  struct node *node = p->roots[below(p, ROOTS)].node;
  return node && node->kind == kind && !node->own ? node : NULL;
}

static size_t pick_length(struct program *p, enum kind kind) {
  size_t words = below(p, 150) ? below(p, 12) : below(p, 4) ? below(p, 700) : below(p, 3000);
  /* The room for aligning it can make an object large that would not be. */
  if (is_special(kind) && !below(p, 60)) words = BIBOP_LARGE_BYTES / 8 - 12 + below(p, 16);
  bibop_tail tail = traits[kind].tail;
  return tail == BIBOP_TAIL_BYTES ? words * 8 + below(p, 8) : tail ? words : 0;
}

static void initialise(struct program *p, struct node *node, enum route route) {
  for (size_t i = 0; i < node->count; i++) {
    struct word word = i < 12 || !below(p, 30) ? pick_word(p) : (struct word){0};
    /* A raw word looks exactly like a pointer, and must neither change nor keep anything alive. */
    if (!word_is_slot(node->kind, i)) word = (struct word){NULL, value_of(word)};
    if ((route == IN_GENERATION || route == IN_REGION) && word_is_slot(node->kind, i)) {
      store(p, node, i, word);
    } else {
      word = node->words[i] = word_for(p, node, i, word);
      words_of(node)[i] = word_is_bare(node->kind, i) ? pointer_of(word) : value_of(word);
    }
  }
}

bool allocated(struct program *p, bool done) {
  require(p, done || bibop_last_error(p->thread)->status == BIBOP_ERROR_MEMORY);
  uint64_t meetings = p->meetings;
  compare_if_collected(p);
  if (p->defers && p->meetings != meetings) fail(p, "a thread that defers collection was stopped");
  p->failed_allocations += !done;
  p->is_short |= !done;
  for (size_t i = 0; !done && i < ROOTS / 2; i++) set_root(p, below(p, ROOTS), (struct word){0});
  return done && !p->shadow.failure;
}

bool allocated_in_parts(struct program *p, bool done) {
  bibop_stats stats;
  bibop_get_stats(p->thread, &stats);
  p->full_collections = stats.full_collections;
  p->old_cycles = stats.concurrent_collections;
  return allocated(p, done);
}

bool judged_key(struct program *p, struct word key, bool done) {
  if (!is_finite(key)) return done;
  if (done) fail(p, "a weak pointer into a finite region was accepted");
  return bibop_last_error(p->thread)->status == BIBOP_ERROR_ARGUMENT;
}

void attach(struct program *p, struct node *node) {
  size_t root = below(p, ROOTS);
  bool links = node->count && word_is_slot(node->kind, 0) && !node->own;
  if (below(p, 2) || (is_lasting(root) && !links)) {
    store_somewhere(p, (struct word){node, 0});
    return;
  }
  if (is_lasting(root)) store(p, node, 0, p->roots[root]);
  set_root(p, root, (struct word){node, 0});
}

void revive(struct program *p, struct word word) {
  size_t root = below(p, ROOTS);
  if (is_lasting(root))
    store_somewhere(p, word);
  else
    set_root(p, root, word);
}

struct wish pick_wish(struct program *p) {
  static const enum kind kinds[] = {PAIR,   PAIR,   PAIR,   PAIR,   FLOAT,
                                    RECORD, RECORD, VECTOR, VECTOR, BYTES};
  struct wish wish = {.kind = below(p, 50) ? kinds[below(p, sizeof kinds / sizeof *kinds)] : WIDE};
  if (p->common->has_variants && !below(p, 6))
    wish.kind = (enum kind)(PLAIN_KINDS + below(p, KIND_COUNT - PLAIN_KINDS));
  wish.length = pick_length(p, wish.kind);
  wish.route = below(p, 6) ? USUAL : below(p, 2) ? IN_GROUP : below(p, 3) ? IN_GENERATION : FIXED;
  if (wish.route == IN_GROUP && is_special(wish.kind)) wish.route = USUAL;
  wish.generation = below(p, 100) || !allows_static(p) ? (unsigned)below(p, p->config->generations)
                                                       : BIBOP_STATIC;
  return wish;
}

struct node *make_node(struct program *p, struct wish wish) {
  bibop_value value =
      embedding_new(&p->embedding, p->thread, wish.kind, wish.length, wish.route, wish.generation);
  /* The library lists such an object once it has made it, and may collect for room to do so. */
  bool is_listed = is_mortal(wish.kind) || wish.kind == WEAK_VECTOR;
  if (!(is_listed ? allocated_in_parts : allocated)(p, value)) return NULL;
  struct node *node = shadow_add(&p->shadow, p->embedding.how, wish.kind, wish.length, value);
  node->is_static = wish.route == IN_GENERATION && wish.generation == BIBOP_STATIC;
  node->is_fixed = wish.route == FIXED;
  if (wish.route == IN_REGION) {
    node->region = bibop_region_of(p->embedding.at);
    node->bytes -= node->region->omitted;
    node->is_finite = bibop_metatype_of(p->thread, value) == BIBOP_HOLE;
    node->is_static = p->shadow.is_realtime || node->is_finite;
  }
  if (!is_aligned(node, value)) fail(p, "a new object is not aligned");
  p->guests += wish.route == USUAL && bibop_metatype_of(p->thread, value) == BIBOP_MUTABLE;
  initialise(p, node, wish.route);
  if (is_mortal(wish.kind)) mortals_add(p, node);
  return node;
}

struct word pick_or_make(struct program *p) {
  if (!below(p, 4)) return pick_word(p);
  struct wish wish = below(p, 2) ? pick_wish(p) : (struct wish){.kind = FLOAT};
  return (struct word){make_node(p, wish), 0};
}

struct node *grant(struct program *p, struct wish wish) {
  struct node *node = make_node(p, wish);
  if (!node) return NULL;
  attach(p, node);
  return node;
}
