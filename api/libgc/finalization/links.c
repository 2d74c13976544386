/* A link is a side entry for the link's own address, which holds its object. One that has been
 * unregistered stays, unset, until the next collection. */
#include "api/libgc/finalization/links.h"

#include "api/libgc/report.h"
#include "api/libgc/start.h"

static struct side_table short_links = {.kind = SIDE_LINKS, .pool = &the_heap.pool},
                         long_links = {.kind = SIDE_LINKS, .pool = &the_heap.pool};
static struct side_entry *gone;
static size_t visits;

static bool clear_if_dead(struct side_entry *link, void *unused) {
  (void)unused;
  visits++;
  if (!side_is_set(link)) return true;
  if (!mark_is_dead(&the_marking, side_link_object(link))) return false;
  /* If the program has freed the object that held the link, that word may have been reused. */
  struct place holder = place_of((void *)link->start);
  if (holder.start ? !(*place_vacancies(&holder) & holder.bit) : !side_link_is_in_heap(link))
    *slot_at(link->start) = 0;
  return true;
}

static bool dangles(struct side_entry *link, void *unused) {
  (void)unused;
  return side_link_is_in_heap(link) &&
         (mark_is_dead(&the_marking, link->start) || !GC_is_heap_ptr((void *)link->start));
}

void links_clear_short(void) {
  assert_suspended();
  side_table_extract(&short_links, clear_if_dead, NULL, &gone);
}

void links_clear_rest(void) {
  assert_suspended();
  side_table_extract(&short_links, dangles, NULL, &gone);
  side_table_extract(&long_links, clear_if_dead, NULL, &gone);
  side_table_extract(&long_links, dangles, NULL, &gone);
}

size_t links_tidy(void) {
  assert_not_suspended();
  size_t count = visits;
  side_table_free(&short_links, gone);
  gone = NULL;
  visits = 0;
  return count;
}

size_t links_count(void) { return short_links.count + long_links.count; }

static void dump(const struct side_table *links, const char *name) {
  for (const struct side_entry *link = links->generations[0]; link; link = link->next_in_generation)
    if (side_is_set(link))
      GC_printf("%s link at %p to object %p\n", name, (void *)link->start,
                (void *)side_link_object(link));
}

void links_dump(void) {
  dump(&short_links, "disappearing");
  dump(&long_links, "long");
}

static void check(void *const *link) {
  if (!link || (uintptr_t)link % WORD_BYTES) fail("a disappearing link must be an aligned word");
}

static int set(struct side_table *links, void **link, uintptr_t object) {
  assert_locked(&the_heap);
  struct side_entry *side = add_side_entry(links, (uintptr_t)link);
  if (!side) return GC_NO_MEMORY;
  int status = side_is_set(side) ? GC_DUPLICATE : GC_SUCCESS;
  side_set_link(side, object, entry_holds_objects(table_entry(&the_heap.table, (uintptr_t)link)));
  return status;
}

static struct side_entry *find(const struct side_table *links, void **link) {
  assert_locked(&the_heap);
  struct side_entry *side = side_table_find(links, (uintptr_t)link);
  return side && side_is_set(side) ? side : NULL;
}

static int add(struct side_table *links, void **link, const void *object) {
  check(link);
  if (!object) fail("a disappearing link needs an object");
  if (GC_find_leak) return GC_UNIMPLEMENTED;
  lock();
  int status = set(links, link, (uintptr_t)object);
  unlock();
  return status;
}

static int move(struct side_table *links, void **from, void **to) {
  check(to);
  lock();
  struct side_entry *side = find(links, from);
  int status = !side             ? GC_NOT_FOUND
               : from == to      ? GC_SUCCESS
               : find(links, to) ? GC_DUPLICATE
                                 : set(links, to, side_link_object(side));
  /* This call has no way to fail, and a link that is forgotten would be left dangling. */
  if (status == GC_NO_MEMORY) fail("out of memory for a disappearing link");
  if (status == GC_SUCCESS && from != to) side_unset(side);
  unlock();
  return status;
}

static int drop(struct side_table *links, void **link) {
  lock();
  struct side_entry *side = find(links, link);
  if (side) side_unset(side);
  unlock();
  return side != NULL;
}

int GC_general_register_disappearing_link(void **link, const void *object) {
  return add(&short_links, link, object);
}

int GC_register_disappearing_link(void **link) {
  uintptr_t holder = interior_find(&the_classes, (uintptr_t)link).start;
  if (!holder) fail("GC_register_disappearing_link: the link is in no object");
  return add(&short_links, link, (void *)holder);
}

int GC_move_disappearing_link(void **from, void **to) { return move(&short_links, from, to); }
int GC_unregister_disappearing_link(void **link) { return drop(&short_links, link); }

int GC_register_long_link(void **link, const void *object) {
  return add(&long_links, link, object);
}
int GC_move_long_link(void **from, void **to) { return move(&long_links, from, to); }
int GC_unregister_long_link(void **link) { return drop(&long_links, link); }
