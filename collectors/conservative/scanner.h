/* One thread's part in conservative marking: any word that looks like a pointer into a cell keeps
 * that cell alive. All of this needs the world stopped. */
#ifndef COLLECTORS_CONSERVATIVE_SCANNER_H
#define COLLECTORS_CONSERVATIVE_SCANNER_H

#include "bibop/classes/interior_pointers.h"
#include "bibop/heap.h"
#include "collectors/conservative/descriptor.h"

enum {
  MOST_DISPLACEMENT = 4096,
  SCAN_SLICE_BYTES = 1024, /* a longer object is scanned in pieces */
  SCAN_STACK_ITEMS = 32768,
  SCAN_MARGIN_ITEMS = 512
};

struct scanner;

/* What all the scanners of a heap go by. */
struct scan_rules {
  struct bibop_heap *heap;
  const struct kind *kinds;
  /* Calls one of the program's mark procedures, on any scanner's thread. */
  void (*call_procedure)(struct scanner *scanner, size_t number, uintptr_t start,
                         uintptr_t environment);
  bool anywhere;                         /* a pointer may lead anywhere into its object */
  bool displacements[MOST_DISPLACEMENT]; /* or else only so far */
  bool fills_strays;                     /* see scan_roots */
  pthread_mutex_t overflow_lock;
  uintptr_t overflowed; /* the first block whose objects did not all fit on a stack, or 0 */
};

/* An object that is marked and has yet to be scanned, or the rest of a long one. */
struct grey {
  uintptr_t start, descriptor;
};

struct scanner {
  struct grey *top;
  uintptr_t least, span; /* the heap's bounds */
  const struct table *table;
  const struct classes *classes;
  struct scan_rules *rules;
  size_t scanned; /* bytes read for pointers */
  bool is_shared; /* others may be marking too */
  struct kind kinds[KIND_COUNT];
  struct grey stack[SCAN_STACK_ITEMS + SCAN_MARGIN_ITEMS];
};

void scanner_begin(struct scanner *scanner, struct scan_rules *rules);

static inline size_t scanner_depth(const struct scanner *scanner) {
  return (size_t)(scanner->top - scanner->stack);
}

/* These mark what some words point to, and leave it grey. With `anywhere`, a word may point
 * anywhere into its object, whatever the rules say. */
void scan_word(struct scanner *scanner, uintptr_t word, bool anywhere);
void scan_range(struct scanner *scanner, uintptr_t first, size_t bytes, bool anywhere);
void scan_object(struct scanner *scanner, const struct place *place);

/* scan_range for a scanner that works alone. A root that points at a free cell would keep whatever
 * was put there next, and all that it led to. So with `fills_strays` the cell becomes an empty
 * object, which lives for as long as the root does. */
void scan_roots(struct scanner *scanner, uintptr_t first, size_t bytes, bool anywhere);

/* Scans grey objects until there are none, or for about `bytes`. Returns whether any are left. */
bool scan_some(struct scanner *scanner, size_t bytes);

/* Takes back some of the objects that have overflowed a stack. Returns false if there are none. */
bool scanner_refill(struct scanner *scanner);

#endif
