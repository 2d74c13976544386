/* Card marking (paper, section 5.1).
 *
 * Note [Remembered slots]
 * A card's byte holds the youngest generation that the card may point to, or CARD_CLEAN. Beside
 * it, a bit for each word says which slots do the pointing. A sweep visits only those, so it never
 * has to find where objects begin, and any segment can have dirty cards whatever it holds. Objects
 * whose slots only a trace function knows are remembered whole, by a bit on their first word.
 *
 * A segment with a dirty card is on the list for the youngest of its cards. A collection therefore
 * visits only segments that may point into what it collects. Nothing here allocates. */
#ifndef CARDMARK_CARDS_H
#define CARDMARK_CARDS_H

#include "cardmark/backlog.h"

struct cards {
  struct table *table;
  /* Lists of dirty segments. Those on lists[0] are waiting: the collection in progress has yet to
   * sweep them. Those on lists[g + 1] may point to generation g, and to none younger. */
  struct link lists[BIBOP_STATIC + 1];
  unsigned ignored; /* stores into generations up to this one need no remembering */
  unsigned waiting; /* the lists of generations below this count as waiting too */
  struct backlog backlog;
};

/* What one segment's sweep must visit. */
struct card_harvest {
  segment_entry entry;
  size_t cards, slot_count, object_count;
  uintptr_t slots[SEGMENT_WORDS], objects[SEGMENT_WORDS];
};

void cards_init(struct cards *cards, struct table *table);

/* Added to the start of an object, which then stands among slots for all of its own. */
enum { LOGGED_OBJECT = 1 };

/* The barrier's slow path: these slots were written, and may point anywhere. Slots outside the
 * heap are ignored. */
void cards_note_slots(struct cards *cards, void *const *slots, size_t count);
void cards_note_range(struct cards *cards, uintptr_t first, size_t bytes);
void cards_note_object(struct cards *cards, uintptr_t start);

/* Notes the slots of the backlog, and empties it. */
void cards_catch_up(struct cards *cards);

/* Records that a slot (BITS_SLOT) or an object (BITS_OBJECT) points into `generation`. */
void cards_remember(struct cards *cards, enum bitmap kind, uintptr_t address, unsigned generation);
bool cards_remembers(const struct cards *cards, enum bitmap kind, uintptr_t address,
                     unsigned generation);

/* Forgets all that is remembered in some segments. */
void cards_clean(struct cards *cards, uintptr_t address, size_t count);

/* Begins a collection of generations up to `oldest`: cleans the cards of the condemned segments
 * that are no older than `target`, and moves the segments that are not condemned, and may point
 * into those that are, to the waiting list. */
void cards_begin(struct cards *cards, unsigned oldest, unsigned target);

/* Leaves slots or an object for the collection in progress to visit later. */
void cards_defer(struct cards *cards, enum bitmap kind, uintptr_t first, size_t bytes);

/* Moves all the segments on one generation's list to the waiting list, in constant time. */
void cards_make_wait(struct cards *cards, unsigned generation);

/* Puts the waiting segments back on the lists of their generations. */
void cards_stop_waiting(struct cards *cards);

/* Takes a waiting segment, and moves the contents of its cards that may point to generations up to
 * `oldest` into `harvest`. Those cards become clean: the caller remembers again what still points
 * to a younger generation. Returns false when no segment waits. */
bool cards_harvest(struct cards *cards, unsigned oldest, struct card_harvest *harvest);

/* The entry of the segment that cards_harvest would take next, if it has only slots; or else 0. */
segment_entry cards_next_with_only_slots(const struct cards *cards);

/* Calls visit(address, data) for each remembered slot or object, changing nothing. */
void cards_each(const struct cards *cards, enum bitmap kind, bibop_visit *visit, void *data);

/* Returns NULL, or what is wrong. It reads the whole table, which no other thread may be changing.
 * A collection may be under way. */
const char *cards_check(const struct cards *cards);

#endif
