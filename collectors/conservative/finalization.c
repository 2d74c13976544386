/* See finalization.h. */
#include "collectors/conservative/finalization.h"

static enum ordering ordering_of(const struct side_entry *side) {
  return ((const struct finalizer *)side)->ordering;
}

static struct place place_of(const struct marking *marking, const struct side_entry *side) {
  return interior_cell(marking->rules.heap->classes, side->start);
}

/* A finalizer is obsolete if it has been unregistered, or the program has freed its object. */
static bool mark_data_unless_obsolete(struct side_entry *side, void *marking) {
  const struct classes *classes = ((struct marking *)marking)->rules.heap->classes;
  struct place place = interior_find_quickly(classes, side->start);
  bool is_obsolete = !side_is_set(side) || !place.start || place.start != side->start ||
                     *place_vacancies(&place) & place.bit;
  if (!is_obsolete && side_finalizer_data(side)) mark_word(marking, side_finalizer_data(side));
  return is_obsolete;
}

void finalization_mark_roots(struct finalization *finalization, struct marking *marking) {
  side_table_extract(&finalization->registered, mark_data_unless_obsolete, marking,
                     &finalization->gone);
  for (const struct side_entry *side = finalization->ready; side; side = side->next_in_generation) {
    mark_word(marking, side->start);
    mark_word(marking, side_finalizer_data(side));
  }
}

/* What a dead object points to is marked, so it is finalized only in a later collection, after the
 * object's own finalizer has run. Returns whether that has led back to the object. */
static bool mark_referents(struct marking *marking, const struct side_entry *side) {
  struct place place = place_of(marking, side);
  if (ordering_of(side) == IGNORE_SELF) *place.marks |= place.bit;
  scan_object(&marking->leader, &place);
  if (ordering_of(side) == IGNORE_SELF) *place.marks &= ~place.bit;
  if (scanner_depth(&marking->leader)) mark_drain(marking);
  return *place.marks & place.bit;
}

struct choice {
  struct finalization *finalization;
  struct marking *marking;
  struct side_entry **end; /* of the list of those that are chosen */
};

static bool order_if_dead(struct side_entry *side, void *data) {
  const struct choice *choice = data;
  if (!mark_is_dead(choice->marking, side->start)) return false;
  if (ordering_of(side) == NO_ORDER || !mark_referents(choice->marking, side)) return true;
  choice->finalization->in_cycle = side->start;
  return false;
}

static void choose(struct choice *choice, struct side_entry *side) {
  *choice->end = side;
  choice->end = &side->next_in_generation;
}

/* For an object whose referents have been marked. */
static void choose_if_dead(struct choice *choice, struct side_entry *side) {
  struct place place = place_of(choice->marking, side);
  if (*place.marks & place.bit) {
    side_table_restore(&choice->finalization->registered, side);
  } else {
    *place.marks |= place.bit;
    choose(choice, side);
  }
}

/* The entries lie scattered, so most are visited only twice. */
size_t finalization_choose(struct finalization *finalization, struct marking *marking) {
  assert_that(!marking->should_stop, "marking will run to its end");
  size_t before = finalization->registered.count;
  struct side_entry *dead = NULL, *unordered = NULL, *last = NULL, *chosen = NULL, *side;
  struct choice choice = {finalization, marking, &chosen}, later = {.end = &unordered};
  side_table_extract(&finalization->registered, order_if_dead, &choice, &dead);
  while ((side = dead)) {
    dead = side->next_in_generation;
    if (ordering_of(side) == UNREACHABLE) {
      side->next_in_generation = last;
      last = side;
    } else if (ordering_of(side) == NO_ORDER && mark_is_dead(marking, side->start)) {
      choose(&later, side);
    } else {
      choose_if_dead(&choice, side);
    }
  }
  for (*later.end = NULL; (side = unordered); choose(&choice, side)) {
    unordered = side->next_in_generation;
    mark_word(marking, side->start);
  }
  mark_drain(marking);
  while ((side = last)) {
    last = side->next_in_generation;
    choose_if_dead(&choice, side);
  }
  *choice.end = finalization->ready;
  __atomic_store_n(&finalization->ready, chosen, __ATOMIC_RELAXED);
  return before - finalization->registered.count;
}
