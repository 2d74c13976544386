/* A model, for Spin, of Note [Old cycles] in collectors/generational/old_cycle.h. check.sh runs it.
 *
 * It claims that no reachable object is freed, and that the marker reads no freed one. The program
 * and the collector's thread interleave at each load and store of a slot. The program reads no
 * marks, so loading a slot and marking its object can be one step. So is a whole pause.
 *
 * Each object has one slot, so one bit names both in the sets below, and a grey object is one whose
 * slot is on the marker's stack. A guest is just a young object here, and nothing moves. No object
 * points to itself. Weak pointers, static objects and weak memory orders are left out.
 *
 * Each name that begins with FAULT_ breaks one rule of the protocol, if it is defined. */

#define OBJECTS 3 /* numbered from 1, since 0 is the null pointer */
#define ROOTS 2

#define BIT(object) (1 << (object))
#define HAS(set, object) (((set) >> (object)) & 1)
#define ADD(set, object) set = set | BIT(object)
#define REMOVE(set, object) set = set & ~BIT(object)

/* The first member, and any member, of a set that is not empty. */
#define FIRST(set) (HAS(set, 1) -> 1 : (HAS(set, 2) -> 2 : 3))
#define CHOOSE(object, set) \
  if :: HAS(set, 1) -> object = 1 :: HAS(set, 2) -> object = 2 :: HAS(set, 3) -> object = 3 fi

#define ROOTED (BIT(root[0]) | BIT(root[1]))
#define TARGET(set, object) (HAS(set, object) << slot[object])
#define TARGETS(set) (TARGET(set, 1) | TARGET(set, 2) | TARGET(set, 3))
#define LEADS_TO_YOUNG(object) (HAS(young, slot[object]) << (object))
#define FREE ((BIT(OBJECTS + 1) - 2) & ~(young | old))

mtype = { IDLE, MARKING, SWEEPING };
mtype phase = IDLE;

byte root[ROOTS], slot[OBJECTS + 1];
byte young, old, marked, unswept; /* sets of objects */
byte logged, carded, stacked;     /* sets of slots: in the log, in the cards and on the stack */

/* These mean nothing outside the d_step that sets them. */
hidden byte each, found, dead;

/* A fault soon breaks the lesser claims. With ONLY_LOSSES the search goes on past those. */
#ifdef ONLY_LOSSES
#define ALSO_ASSERT(condition) skip
#else
#define ALSO_ASSERT(condition) assert(condition)
#endif

/* ---- Freeing ---- */

inline free_the_dead() {
  found = ROOTED;
  for (each : 2 .. OBJECTS) { found = found | TARGETS(found) }
  assert(!(dead & found));
  for (each : 1 .. OBJECTS) { slot[each] = (HAS(dead, each) -> 0 : slot[each]) }
  young = young & ~dead;
  old = old & ~dead
}

/* ---- Marking ---- */

/* Only old objects are condemned: see Note [Condemned by age] in segtable/table.h. */
inline mark(objects) {
  ALSO_ASSERT(!((objects) & FREE));
  stacked = stacked | ((objects) & old & ~marked);
  marked = marked | ((objects) & old)
}

inline follow(object) {
  ALSO_ASSERT(HAS(old, object));
  REMOVE(stacked, object);
  mark(BIT(slot[object]));
  object = 0
}

/* See Note [No way to fail] in collectors/trace/tracer.h. */
inline overflow(object) {
  REMOVE(stacked, object);
  ADD(carded, object);
  object = 0
}

#define IS_CLOSED (!(stacked | carded))

/* marker_close, in a meeting: it may run out of time at any point. Nothing runs beside it, so it
 * takes its work in one order, which keeps the search short. */
inline close(object) {
  do
  :: d_step { stacked -> object = FIRST(stacked); follow(object) }
  :: d_step { !stacked && carded -> stacked = carded; carded = 0 }
  :: break
  od
}

/* ---- Young collections ---- */

inline flush_log() {
  carded = carded | logged;
  logged = 0
}

/* trace_hand_over. What does not fit on the stack goes back in the cards, for a meeting. */
inline hand_over() {
  if
  :: phase == MARKING -> stacked = stacked | carded; carded = 0
  :: phase == MARKING && carded
  :: else -> carded = 0
  fi
}

/* A carded slot counts as a root, even if its object is dead. */
inline free_dead_young() {
  found = ROOTED | TARGETS(carded);
  for (each : 1 .. OBJECTS) { found = found | TARGETS(found & young) }
  dead = young & ~found;
  free_the_dead()
}

/* A minor collection or a tenure, which leaves no object young. */
inline promote() {
#ifndef FAULT_PAUSE_LEAVES_LOG
  flush_log();
#endif
  if
  :: d_step { free_dead_young() };
#ifdef FAULT_MINOR_HANDS_NOTHING_OVER
     carded = 0;
#endif
     hand_over()
  :: skip;
#ifdef FAULT_TENURE_HANDS_NOTHING_OVER
     carded = 0;
#endif
     hand_over()
  fi;
#ifdef FAULT_PROMOTES_BLACK
  marked = marked | (phase == MARKING -> young : 0);
#endif
#ifdef FAULT_SWEEPS_THE_PROMOTED
  unswept = unswept | (phase == SWEEPING -> young : 0);
#endif
  old = old | young;
  young = 0
}

/* bibop_collect of generation 0, whose survivors stay young. Slots that lead to them keep cards. */
inline collect_on_request() {
  flush_log();
  free_dead_young();
  stacked = stacked | (phase == MARKING -> carded : 0);
  carded = carded & (LEADS_TO_YOUNG(1) | LEADS_TO_YOUNG(2) | LEADS_TO_YOUNG(3))
}

/* ---- The cycle ---- */

inline begin() {
  phase = MARKING;
  mark(ROOTED)
}

inline end_marking() {
  phase = SWEEPING;
  unswept = old
}

/* mark_in_meeting reads the roots only once the marker has caught up. Any time is as safe. */
inline meet(object) {
#ifndef FAULT_READS_ROOTS_ONCE
  mark(ROOTED);
#endif
  close(object);
  if
  :: IS_CLOSED -> end_marking()
#ifdef FAULT_ENDS_WHEN_TIME_IS_UP
  :: else -> end_marking()
#else
  :: else
#endif
  fi
}

inline abandon() {
  phase = IDLE;
  stacked = 0;
#ifndef FAULT_ABANDONS_WITH_MARKS
  marked = 0
#endif
}

/* A card that outlasted its object would have a young collection read freed memory. */
inline sweep(object) {
  d_step {
    dead = BIT(object) & ~marked;
    free_the_dead();
    ALSO_ASSERT(!(dead & (logged | carded)));
    REMOVE(unswept, object);
    REMOVE(marked, object);
    object = 0
  }
}

/* ---- The threads ---- */

active proctype collector() {
  byte object;
  do
  :: atomic { stacked -> CHOOSE(object, stacked); follow(object) }
  :: atomic { stacked -> CHOOSE(object, stacked); overflow(object) }
  :: atomic { unswept -> CHOOSE(object, unswept); sweep(object) }
  od
}

/* Roots have no barrier. The two are alike, so they are kept in order, which halves the states. */
inline set_root(index, value) {
  root[index] = value;
  each = (root[0] < root[1] -> root[0] : root[1]);
  root[1] = root[0] + root[1] - each;
  root[0] = each
}

/* A store into an old object is logged. The log holds one slot, and has no need of one that is in
 * the cards, since only a pause takes it from there. */
inline store(object, value) {
  if
  :: HAS(old, object) -> flush_log(); logged = BIT(object) & ~carded
  :: else
  fi;
  slot[object] = value
}

#define USE_ROOT(this, other) \
  :: d_step { root[this] -> set_root(this, 0) } \
  :: d_step { root[other] -> set_root(this, slot[root[other]]) } \
  :: d_step { root[this] -> set_root(this, slot[root[this]]) } \
  :: d_step { FREE -> found = FIRST(FREE); ADD(young, found); set_root(this, found) } \
  :: d_step { root[this] -> store(root[this], 0) } \
  :: d_step { root[this] && root[this] != root[other] -> store(root[this], root[other]) } \
  :: d_step { root[other] -> set_root(this, root[other]) }

active proctype program() {
  byte object;
  do
  USE_ROOT(0, 1)
  USE_ROOT(1, 0)
  :: d_step { collect_on_request() }
  :: d_step { phase == MARKING -> abandon() }
  :: atomic {
       promote();
       if
       :: true
       :: phase == IDLE -> begin()
       :: phase == MARKING -> meet(object)
       :: phase == SWEEPING && !unswept -> phase = IDLE
       fi
     }
  od
}
