/* The record of a thread that is attached to a heap. Its operations are in thread.h. */
#ifndef BIBOP_THREAD_RECORD_H
#define BIBOP_THREAD_RECORD_H

#include "bibop/batches/handles.h"
#include "bibop/conservative/c_stack_record.h"
#include "bibop/sampler.h"
#include "bibop/side_table.h"
#include "bibop/spaces/space.h"
#include "bibop/tracked/rosters.h"
#include "segtable/list.h"
#include "segtable/system/assert.h"
#include "segtable/system/os_thread.h"

enum { LOG_SLOTS = 1024 };

/* The bits of bibop_thread.poll. */
enum { POLL_COLLECT = 1, POLL_STOP = 2 };

/* Keeps the relocation targets of a code object alive while it is being made. It is a scope, so
 * that unwinding after a longjmp drops it. Its `slots` is NULL, unlike that of any other scope. */
struct new_code {
  bibop_scope scope;
  const bibop_code *code;
};

/* Tells whether the thread is inside the out-of-memory handler: see api/out_of_memory.c. */
struct handler_call {
  bibop_scope scope;
  const volatile uintptr_t *mark;
};

/* The words of a finite region that are roots. */
struct finite_roots {
  const struct finite_roots *outer;
  bibop_slot *memory;
  uint64_t pointers;
};

/* A thread's regions: see bibop/regions/region.h. */
struct region_stack {
  struct link pushed, unused; /* of struct region */
  struct link spares;         /* of emptied regions' runs, kept for reuse */
  size_t depth, spare_bytes;
  const struct finite_roots *finite;
};

/* A thread's state in a meeting, the real-time handshake of collectors/realtime/meeting.h. */
struct attendance {
  uint64_t summoned_at; /* when it was asked to come; 0 once it has, or if it was not */
  bool gave_up;         /* it stopped waiting for the present meeting */
  bool scanned;         /* its roots have been marked or found since it last ran */
  size_t found;         /* root values saved in its log; one more than fit if some did not */
};

/* Room for a thread's new objects of one metatype: see spaces/sorted_areas.h. */
struct sorted_area {
  struct cursor cursor;
  struct recycler recycler;
  size_t portion; /* the bytes that the cursor last asked for */
};

enum { SORTED_AREAS = 4 };

struct thread {
  struct link link;
  struct bibop_heap *heap;
  bibop_thread public;
  pthread_t owner;
  long id; /* the kernel's */
  size_t attachments;
  struct handler_call handler;
  struct link claimed;        /* registered roots that only this thread uses */
  struct thread_cache *cache; /* NULL under the generational collector */
  struct recycler recycler;
  bool is_in_gap;               /* its area is one that the recycler found */
  uintptr_t recorded, room_end; /* in its area: see bibop/area.h */
  /* Those that it is filling, which a collection takes; and empty ones, which it does not. */
  struct roster *rosters[ROSTER_KINDS], *spare_rosters[ROSTER_KINDS];
  struct bibop_c_stack own_stack, *c_stack; /* the second is the one that it is on */
  struct capture capture;
  struct attendance attendance;
  struct region_stack regions;
  size_t allocated; /* bytes that the statistics have yet to count, besides those in its area */
  size_t reported;  /* bytes that the statistics have counted */
  struct sampler inline_sampler, other_sampler; /* for what `allocated` counts, and for the rest */
  bool running, defers, reserved;
  bool waits;            /* it is running, but only waits for the others to stop */
  const bool *is_parked; /* see world_park */
  uint64_t stuck_since;  /* in a fork: when it was first found asleep on a lock of libc's, or 0 */
  int cancel_state;      /* while it has the world stopped */
  bibop_error error;
  struct sorted_area sorted_areas[SORTED_AREAS];
  /* See Note [Batches] in batches/batches.h. */
  struct side_pass hash_pass, pin_pass;
  uint64_t hash_number; /* the last that it has made a hash of */
  struct handle_batch handles;
  void *log[LOG_SLOTS];
};

#define assert_running(thread) assert_that((thread)->running, "the thread is running")
#define assert_own_thread(thread)                                                                  \
  assert_that(pthread_equal((thread)->owner, pthread_self()), "the record is the caller's own")

#endif
