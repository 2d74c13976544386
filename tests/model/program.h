/* One thread's random program. Every comparison brings each node's `value` up to date, so between
 * collections the program can pick any reachable object through the shadow graph. */
#ifndef TESTS_PROGRAM_H
#define TESTS_PROGRAM_H

#include "model/model.h"
#include "model/shadow.h"

/* A quarter of the roots is of each sort. */
enum {
  SORT = 8,
  SCOPED = 0,
  RANGED = SORT,
  TRACED = 2 * SORT,
  HANDLED = 3 * SORT,
  ROOTS = 4 * SORT
};

/* Further roots, which each have one use and from which pick_node does not start. The operands are
 * 0 between steps. */
enum {
  KEY,
  VALUE,
  ORIGINAL,
  CONTINUATION,
  HOARD,
  FIRST_CELL,
  CELLS = 256,
  HELD = FIRST_CELL + CELLS
};

/* Half of the bare roots are in a scope, and half in a range. */
enum { BARE_ROOTS = 8 };

/* Where the words lie that only a conservative collector finds, and how many each place has. */
enum { ON_STACK, IN_RANGE, IN_STATIC_DATA, IN_THREAD_DATA, PLACES, PLACE_WORDS = 12 };

enum { MAILBOXES = 8, MOST_REGIONS = 5, FINITE_WORDS = 64 };
enum { TABLES = 3, MOST_ENTRIES = 24, MOST_STACK_WORDS = 1280 };
enum { ANY_OBJECTS, SHARED_OBJECTS, ONLY_RECORDS, ONLY_WIDE, REGION_KINDS };

struct common {
  unsigned stepping; /* threads that are running their steps */
  bool halfway;      /* one of them has got so far */
  bibop_heap *heap;
  bibop_options options;
  struct representation how;
  bool has_variants; /* objects are of all kinds, and not only of the plain ones */
  const char *fault; /* that on_free has found; atomic */
  bibop_value board; /* a vector of mailboxes, which never moves or dies */
  bibop_region_kind *region_kinds[REGION_KINDS];
};

struct table {
  bool is_weak;
  struct entry {
    struct node *node;    /* a pair or an ephemeron whose words are `found`; NULL if it is unused */
    uint64_t hash;        /* of its key */
    bibop_value found[2]; /* what the last comparison read from the table */
    bool is_present;
  } entries[MOST_ENTRIES];
};

/* A stack that the program calls and returns on, and what it should hold. */
struct calls {
  bibop_stack *stack;
  const bibop_value *frozen_base; /* of the last running piece that was made static */
  size_t depth, arguments;
  struct word rest, words[MOST_STACK_WORDS];
};

struct mortals {
  struct ticket *tickets;
  size_t made, freed; /* the second is atomic */
};

struct unnamed {
  size_t places; /* that the collector reads */
  volatile bibop_value *words[PLACES];
  struct node *nodes[PLACES][PLACE_WORDS]; /* NULL for a stray word */
  bibop_value range[PLACE_WORDS];
  bibop_roots *roots;
};

struct program {
  const struct model_config *config;
  struct common *common;
  bibop_thread *thread;
  struct embedding embedding;
  struct shadow shadow;
  uint64_t random, meetings, full_collections, old_cycles;
  uint64_t collections; /* that had ended when it last looked in its guardian */
  uint64_t saved_by;    /* the earliest collection that can have been the last to fill that */
  size_t outside_bytes; /* that it has accounted for */
  bool defers;
  bool is_short;  /* of memory, since it last emptied its regions */
  bool is_frozen; /* the guardian and the stack are static */
  size_t failed_allocations, saved, reservations, emptied, broken_by_regions, guests;
  size_t number; /* among the threads */
  struct pushed {
    bibop_region *region;
    unsigned kind;
    size_t finite_records; /* that fit in `memory`; 0 unless it is finite */
    size_t records;        /* that are there */
    bibop_value memory[FINITE_WORDS];
  } regions[MOST_REGIONS];
  bibop_value values[HANDLED];
  bibop_value guardian, token;
  uint64_t balance; /* the numbers of the tokens that it made, less those that it dropped */
  bibop_handle *handles[SORT];
  struct node *pinned[SORT], *guarded;
  bibop_roots *range, *tracer, *held_range, *bare_range;
  bibop_stack *stack; /* empty between steps */
  struct calls calls;
  struct word roots[ROOTS], held[HELD];
  bibop_value held_values[HELD], table_values[TABLES];
  struct word bare[BARE_ROOTS];
  bibop_value bare_pointers[BARE_ROOTS];
  struct mortals mortals;
  struct unnamed unnamed;
  struct table tables[TABLES];
  size_t table_bytes; /* when they were last changed or compared */
  char failure[sizeof(bibop_error)];
};

static inline size_t below(struct program *p, size_t bound) {
  p->random = p->random * 6364136223846793005U + 1442695040888963407U;
  return (p->random >> 33) % bound;
}

static inline void fail(struct program *p, const char *why) {
  if (!p->shadow.failure) p->shadow.failure = why;
}

static inline void require(struct program *p, bool done) {
  if (!done) fail(p, bibop_last_error(p->thread)->message);
}

static inline bool is_conservative(const struct program *p) {
  return p->common->options.conservative && !p->shadow.has_no_collector;
}

/* With no barrier, only a conservative heap can find what its static objects hold. */
static inline bool allows_static(const struct program *p) {
  return !p->common->options.no_barrier || p->common->options.conservative;
}

/* Some roots are seldom dropped and each new object links to the last, so the graph grows deep. */
static inline bool is_lasting(size_t root) { return root % 4 == 0; }

static inline bool is_weak(const struct node *node) {
  return node->own == BIBOP_WEAK_PAIR || node->own == BIBOP_EPHEMERON;
}

static inline bibop_value value_of(struct word word) {
  return word.node ? word.node->value : word.bits;
}

static inline bibop_value pointer_of(struct word word) {
  return word.node ? word.node->value - word.node->tag : word.bits;
}

static inline bool leads_into(struct word word, const bibop_region *region) {
  return word.node && word.node->region == region;
}

static inline bool is_finite(struct word word) { return word.node && word.node->is_finite; }

/* The words of one of the library's objects, from its header on. */
static inline const bibop_value *own_words(const struct program *p, bibop_value value) {
  return (const bibop_value *)(value - p->thread->own_bias);
}

/* check.c. To be called after anything that may collect, before the graph changes again. */
void compare_if_collected(struct program *p);
/* The same after bibop_collect or bibop_freeze, which alone are exact under the real-time
 * collector. Returns `done`. */
bool compare_after_request(struct program *p, bool done);
/* Drops from the graph what is no longer reachable, collected or not. */
void compare_now(struct program *p);

/* graph.c */
void set_root(struct program *p, size_t root, struct word word);
void set_bare_root(struct program *p, size_t root, struct word word);
void hold(struct program *p, size_t which, struct word word);
void drop_operands(struct program *p);
struct node *pick_node(struct program *p);
struct word pick_word(struct program *p);
/* The same word if that slot may hold it, and else one that is no heap pointer. */
struct word word_for(struct program *p, const struct node *node, size_t index, struct word word);
/* A root's object if it is the embedder's and of that kind, or else NULL. */
struct node *rooted_node(struct program *p, enum kind kind);
/* Makes a new object reachable, most likely. */
void attach(struct program *p, struct node *node);
/* The same for what was read from a weak pointer. */
void revive(struct program *p, struct word word);

struct wish {
  enum kind kind;
  size_t length;
  enum route route;
  unsigned generation;
};

struct wish pick_wish(struct program *p);
/* Mostly a new object, which nothing points to. */
struct word pick_or_make(struct program *p);
/* Make an object, or return NULL. The second also attaches it. */
struct node *make_node(struct program *p, struct wish wish);
struct node *grant(struct program *p, struct wish wish);
/* Returns whether an allocation has succeeded. After a failure it drops some data. */
bool allocated(struct program *p, bool done);
/* The same for a call that makes several objects, so that a collection may have kept only some. */
bool allocated_in_parts(struct program *p, bool done);
/* For a call that has been given a weak key: whether it did as it should, by refusing just those in
 * a finite region. */
bool judged_key(struct program *p, struct word key, bool done);

/* writes.c */
void store(struct program *p, struct node *node, size_t index, struct word word);
void store_somewhere(struct program *p, struct word word);
void copy_or_fill(struct program *p, struct node *to);

/* copies.c */
struct node *weak_copy(struct program *p, const struct node *pair);
void make_weak(struct program *p);
void make_code(struct program *p);
void make_pieces(struct program *p);
void make_continuation(struct program *p);

/* weak.c */
void weak_step(struct program *p);

/* guardian.c */
void guard(struct program *p, struct node *node);
/* Takes one representative, or returns 0. */
bibop_value guardian_take(struct program *p);
/* Within a comparison that has followed all that is strongly reachable: empties the guardian, of
 * which `first` has been taken. Returns the bytes of registrations that the collection kept. */
size_t guardian_compare(struct program *p, bibop_value first, uint64_t collections, bool full);

/* tables.c */
void check_hash(struct program *p, struct node *node);
void tables_step(struct program *p);
void tables_use_key(struct program *p, struct word key);
void tables_drop(struct program *p);
/* Just before the region is emptied. */
void tables_let_go_of(struct program *p, const bibop_region *region);
size_t tables_bytes(const struct program *p);
/* Gives a comparison the entries as roots. It must be settled once it has ended. */
void tables_compare(struct program *p);
void tables_settle(struct program *p);

/* stack.c */
void stack_step(struct program *p);
void stack_resume(struct program *p, struct word rest);
/* Gives a comparison the running frames as roots, and returns the bytes that are not static. */
size_t stack_compare(struct program *p);

/* safepoints.c */
void safepoints_step(struct program *p);
/* What comes before every step. */
void safepoints_keep_up(struct program *p);
void step_aside(struct program *p);
void verify_step(struct program *p);
void safepoints_end(struct program *p);

/* mortals.c */
void mortals_begin(struct program *p);
/* Gives a new object its ticket, once its other words are set. */
void mortals_add(struct program *p, struct node *node);
/* After a comparison that must find every dead object freed. */
void mortals_compare(struct program *p);
/* Once the heap has gone. Returns what is wrong, or NULL. */
const char *mortals_end(struct mortals *mortals);

/* unnamed.c */
bool unnamed_begin(struct program *p, volatile bibop_value *on_stack);
void unnamed_step(struct program *p);
/* Leaves a stray word, as a C variable that has gone out of use does. */
void unnamed_leave(struct program *p, bibop_value stale);
struct node *unnamed_pick(struct program *p);
/* Gives a comparison the objects as roots, before any root that could follow a move. */
void unnamed_compare(struct program *p);
void unnamed_drop(struct program *p);

/* hoard.c */
void hoard_step(struct program *p);

/* steps.c */
void step(struct program *p);

/* regions.c */
bool regions_begin(struct program *p);
void regions_step(struct program *p);
void regions_unwind(struct program *p, size_t mark);

/* sharing.c */
bool sharing_begin(struct program *p);
void sharing_step(struct program *p);
void sharing_drop(struct program *p);
void sharing_end(struct program *p);

#endif
