/* See mark_team.h. Work passes between scanners only under the team's lock, which orders the
 * leader's plain writes of marks before any helper's reads, and the helpers' marks before whatever
 * follows a drain. */
#include "collectors/conservative/mark_team.h"

#include <string.h>

#define PEEK(field) __atomic_load_n(&(field), __ATOMIC_RELAXED)
#define POKE(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELAXED)

#define TURN_BYTES (16 * KIB) /* are scanned between two looks at the team */
#define LEAST_INTERVAL (64 * KIB)
#define MOST_INTERVAL (2 * MIB)

struct mark_helper {
  struct scanner scanner;
  struct mark_team *team;
  struct os_thread thread;
};

/* ---- With the team's lock ---- */

static void offer_half(struct mark_team *team, struct scanner *from) {
  struct grey *bottom = from->stack;
  size_t depth = scanner_depth(from), count = min_size(depth / 2, OFFERED_ITEMS);
  if (bottom->descriptor % WORD_BYTES == 0 && bottom->descriptor > TURN_BYTES) {
    size_t half = round_down(bottom->descriptor / 2, SCAN_SLICE_BYTES);
    team->offered[0] = (struct grey){bottom->start + half, bottom->descriptor - half};
    bottom->descriptor = half;
    count = 1;
  } else {
    /* Closing the gap in a deep stack would cost more than the items are worth. */
    struct grey *first = depth > 4 * (size_t)OFFERED_ITEMS ? from->top - count : bottom;
    memcpy(team->offered, first, count * sizeof *first);
    from->top -= count;
    memmove(first, first + count, (size_t)(from->top - first) * sizeof *first);
  }
  POKE(team->offered_count, count);
  if (count) pthread_cond_broadcast(&team->changed);
}

/* For a scanner that is counted as idle. Returns false if nothing is on offer. */
static bool take_share(struct mark_team *team, struct scanner *to) {
  size_t count = (team->offered_count + team->idle - 1) / team->idle;
  POKE(team->offered_count, team->offered_count - count);
  POKE(team->idle, team->idle - 1);
  memcpy(to->top, team->offered + team->offered_count, count * sizeof *to->top);
  to->top += count;
  return count != 0;
}

/* ---- Without it ---- */

static void offer_if_wanted(struct mark_team *team, struct scanner *from) {
  if (!PEEK(team->idle) || PEEK(team->offered_count)) return;
  os_lock(&team->lock);
  if (!team->offered_count) offer_half(team, from);
  pthread_mutex_unlock(&team->lock);
}

static bool take_turn(struct mark_team *team, struct scanner *scanner, size_t bytes) {
  if (PEEK(team->is_abandoned)) scanner->top = scanner->stack;
  return scan_some(scanner, bytes);
}

static bool helper_may_go_on(void *data) {
  const struct mark_team *team = data;
  return PEEK(team->offered_count) || PEEK(team->is_closing);
}

static void help(void *data) {
  struct mark_helper *self = data;
  struct mark_team *team = self->team;
  os_lock(&team->lock);
  while (os_wait(&team->lock, &team->changed, helper_may_go_on, team, 0) && !team->is_closing) {
    size_t before = self->scanner.scanned;
    take_share(team, &self->scanner);
    pthread_mutex_unlock(&team->lock);
    while (take_turn(team, &self->scanner, TURN_BYTES)) offer_if_wanted(team, &self->scanner);
    os_lock(&team->lock);
    team->helped += self->scanner.scanned - before;
    POKE(team->idle, team->idle + 1);
    if (team->idle > team->size) pthread_cond_broadcast(&team->changed);
  }
  pthread_mutex_unlock(&team->lock);
}

/* ---- Leading ---- */

static void ask_whether_to_stop(struct mark_team *team, int (*should_stop)(void)) {
  if (should_stop && !team->is_abandoned && should_stop()) POKE(team->is_abandoned, true);
}

/* With the lock, once the helpers are idle and nothing is on offer. */
static void go_on_alone(struct mark_team *team, struct scanner *leader) {
  team->interval =
      team->helped < TURN_BYTES ? min_size(2 * team->interval + TURN_BYTES, MOST_INTERVAL) : 0;
  team->next_offer = leader->scanned + team->interval;
  team->helped = 0;
  leader->is_shared = false;
}

static bool helpers_are_done(const struct mark_team *team) {
  return PEEK(team->idle) == team->size && !PEEK(team->offered_count);
}

static void lead_helpers(struct mark_team *team, struct scanner *leader) {
  if (leader->is_shared && helpers_are_done(team)) {
    os_lock(&team->lock);
    if (helpers_are_done(team)) go_on_alone(team, leader);
    pthread_mutex_unlock(&team->lock);
  }
  if (!leader->is_shared && leader->scanned < team->next_offer) return;
  leader->is_shared = true;
  offer_if_wanted(team, leader);
}

static bool leader_may_go_on(void *data) {
  const struct mark_team *team = data;
  return PEEK(team->offered_count) || PEEK(team->idle) > team->size;
}

/* Returns false when there is no more work. */
static bool await_work(struct mark_team *team, struct scanner *leader, int (*should_stop)(void)) {
  os_lock(&team->lock);
  POKE(team->idle, team->idle + 1);
  while (!os_wait(&team->lock, &team->changed, leader_may_go_on, team, should_stop != NULL))
    ask_whether_to_stop(team, should_stop);
  bool has_work = take_share(team, leader);
  if (!has_work) go_on_alone(team, leader);
  pthread_mutex_unlock(&team->lock);
  return has_work;
}

void mark_team_drain(struct mark_team *team, struct scanner *leader, int (*should_stop)(void)) {
  do {
    while (take_turn(team, leader, TURN_BYTES)) {
      ask_whether_to_stop(team, should_stop);
      if (team->size) lead_helpers(team, leader);
    }
  } while (leader->is_shared && await_work(team, leader, should_stop));
}

void mark_team_begin(struct mark_team *team, struct scan_rules *rules) {
  for (unsigned i = 0; i < team->size; i++) scanner_begin(&team->helpers[i]->scanner, rules);
  team->is_abandoned = false;
  team->interval = team->next_offer = LEAST_INTERVAL;
}

size_t mark_team_scanned(const struct mark_team *team) {
  size_t bytes = 0;
  for (unsigned i = 0; i < team->size; i++) bytes += team->helpers[i]->scanner.scanned;
  return bytes;
}

/* ---- Starting and ending ---- */

void mark_team_init(struct mark_team *team) {
  team->size = team->idle = 0;
  team->is_closing = false;
  pthread_mutex_init(&team->lock, NULL);
  pthread_cond_init(&team->changed, NULL);
}

void mark_team_grow(struct mark_team *team, struct bibop_heap *heap, unsigned size) {
  assert_locked(heap);
  assert_that(size <= MOST_HELPERS, "the team has room for so many");
  for (struct mark_helper *helper; team->size < size && (helper = os_map_sparse(sizeof *helper));) {
    helper->team = team;
    helper->scanner.is_shared = true;
    if (!os_start_thread(&helper->thread, "bibop marker", heap_placement(heap), help, helper)) {
      os_unmap(helper, sizeof *helper);
      return;
    }
    os_lock(&team->lock);
    team->helpers[team->size++] = helper;
    POKE(team->idle, team->size);
    pthread_mutex_unlock(&team->lock);
  }
}

void mark_team_disband(struct mark_team *team, bool forked) {
  if (!forked) {
    os_lock(&team->lock);
    POKE(team->is_closing, true);
    pthread_cond_broadcast(&team->changed);
    pthread_mutex_unlock(&team->lock);
  }
  for (unsigned i = 0; i < team->size; i++) {
    if (!forked) os_join(&team->helpers[i]->thread);
    os_unmap(team->helpers[i], sizeof(struct mark_helper));
  }
  mark_team_init(team);
}
