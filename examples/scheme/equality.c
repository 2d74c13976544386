/* eqv? and equal?. No primitive lets objects move, so what is still to be compared can wait outside
 * the heap. */
#include "numbers.h"

#include <bibop_weak.h>
#include <stdlib.h>

PRIMITIVE("eqv?", 2, 2) { return boolean(values_eqv(a[0], a[1])); }

static size_t count_parts(value v) {
  return is_pair(v) ? 2 : type_of(v) == VECTOR ? length_of(v) : 0;
}

static value part_of(value v, size_t i) { return !is_pair(v) ? slots(v)[i] : i ? cdr(v) : car(v); }

/* ---- Cycles ---- */

static value representative(value table, value v) {
  value root = v;
  while (bibop_table_get(thread, table, root, &root)) {
  }
  if (root != v) checked(bibop_table_set(thread, table, v, root));
  return root;
}

/* Merges the sets of two objects that are being compared. Returns whether they were one already. */
static bool assume_equal(value table, value x, value y) {
  x = representative(table, x);
  y = representative(table, y);
  if (x != y) checked(bibop_table_set(thread, table, x, y));
  return x == y;
}

/* After Adams and Dybvig: most comparisons are not remembered, but between runs of those a few new
 * ones in a row must be. There are only so many, so any comparison ends. */
enum { FORGOTTEN = 1 << 14, REMEMBERED = 64 };

struct memory {
  value table;
  size_t steps, novelties;
};

static bool was_compared(struct memory *memory, value x, value y) {
  if (memory->steps + count_parts(x) <= FORGOTTEN) return memory->steps += count_parts(x), false;
  if (!memory->table) memory->table = checked(bibop_table_new(thread, false));
  bool is_known = assume_equal(memory->table, x, y);
  memory->novelties = is_known ? 0 : memory->novelties + 1;
  if (memory->novelties == REMEMBERED) memory->steps = memory->novelties = 0;
  return is_known;
}

/* ---- Comparing ---- */

/* Two pairs or two vectors, whose parts from `next` on are still to be compared. */
static struct pending {
  value x, y;
  size_t next;
} * stack;
static size_t room;

static void compare_later(size_t depth, value x, value y) {
  if (depth == room) {
    struct pending *larger = reallocarray(stack, 2 * room + 64, sizeof *stack);
    if (!larger) fail(NIL, "equal?: out of memory");
    stack = larger;
    room = 2 * room + 64;
  }
  stack[depth] = (struct pending){x, y, 0};
}

PRIMITIVE("equal?", 2, 2) {
  struct memory memory = {0};
  value x = a[0], y = a[1];
  for (size_t depth = 0;;) {
    bool pairs = is_pair(x) && is_pair(y);
    bool vectors = type_of(x) == VECTOR && type_of(y) == VECTOR && length_of(x) == length_of(y);
    if (!pairs && !vectors && !atoms_equal(x, y)) return FALSE;
    if (x != y && count_parts(x) && !was_compared(&memory, x, y)) compare_later(depth++, x, y);
    if (!depth) return TRUE;
    struct pending *top = &stack[depth - 1];
    x = part_of(top->x, top->next);
    y = part_of(top->y, top->next++);
    depth -= top->next == count_parts(top->x);
  }
}
