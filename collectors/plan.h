/* What a collection is asked to do, and what it found. */
#ifndef COLLECTORS_PLAN_H
#define COLLECTORS_PLAN_H

#include "segtable/system/base.h"

/* A real-time cycle leaves work for later in the cards of these generations, which it lacks. */
enum { FOR_NEXT_PASS, FOR_A_MEETING, LEAST_REALTIME_GENERATION };

/* What a collection does with the small objects of the nursery. */
enum nursery_fate {
  COPY_NURSERY,
  MARK_NURSERY,  /* they stay where they are */
  TENURE_NURSERY /* they all stay, dead or alive, and nothing is traced */
};

/* Note [One target]
 * Every survivor of a generation up to the target goes to the target, and no generation between
 * those that are collected and that one holds any object. So a collection makes no pointer from an
 * older object to a younger one, and the dirty cards of those generations can be dropped.
 *
 * A plan may also collect generations that are older than its target, and is then said to keep
 * ages. Their objects neither move nor change generation, and their cards outlast the collection.
 */
struct plan {
  unsigned oldest; /* generations up to this one are collected */
  unsigned target;
  enum nursery_fate nursery;
  size_t sparse_words; /* an old segment with at least this many free words is evacuated */
  size_t most_moved;   /* unless that would copy more than this: then only the sparsest are */
  size_t stack_bytes;  /* that a trace with one worker may map for its stack */
  size_t gap_worth;    /* a block is offered for recycling if its gaps are this long on average */
  unsigned for_a_meeting; /* in a cycle: the generation of the cards that hold a meeting's work */
  bool parallel;
  bool shrink;       /* afterwards keep only the memory that the heap now needs */
  bool is_overdue;   /* that is not by request, so the program may well go on as before */
  bool lacks_memory; /* a request has failed, or would fail next */
  bool is_idle;      /* the caller is to give the surplus back, a little at a time */
};

static inline bool plan_keeps_ages(const struct plan *plan) { return plan->target < plan->oldest; }

struct outcome {
  size_t copied, marked; /* bytes of survivors */
  size_t young_marked;   /* of the second, in the nursery */
  size_t scanned;        /* of the second, that had to be read */
  size_t helped;         /* copied or scanned by helper threads */
  size_t saved;          /* copied or scanned only because guardians are to hand them out */
  size_t slots_visited, slots_swept, weak_visits;
  size_t weak_kept; /* weak cells, registrations and side entries whose objects live */
  size_t sparse;    /* of a cycle: live bytes in the segments that the next one may evacuate */
  size_t collected; /* bytes in the segments that were collected */
};

#endif
