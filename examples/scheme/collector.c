/* The collector's own features as primitives. prelude/collector.scm gives them Chez Scheme's shape.
 */
#include "objects.h"

#include <bibop_weak.h>

static value is_in(value v, bibop_metatype metatype) {
  return boolean(is_pair(v) && bibop_metatype_of(thread, v) == metatype);
}

PRIMITIVE("weak-cons", 2, 2) { return checked(bibop_weak_pair(thread, cons(a[0], a[1]))); }
PRIMITIVE("ephemeron-cons", 2, 2) { return checked(bibop_ephemeron(thread, cons(a[0], a[1]))); }
PRIMITIVE("weak-pair?", 1, 1) { return is_in(a[0], BIBOP_WEAK_PAIR); }
PRIMITIVE("ephemeron-pair?", 1, 1) { return is_in(a[0], BIBOP_EPHEMERON); }
PRIMITIVE("bwp-object?", 1, 1) { return boolean(a[0] == BIBOP_BROKEN); }

PRIMITIVE("%guardian", 0, 0) { return checked(bibop_guardian_new(thread)); }
PRIMITIVE("%guard!", 3, 3) { return checked(bibop_guard(thread, a[0], a[1], a[2])), UNSPECIFIED; }
PRIMITIVE("%guardian-take!", 1, 1) {
  value saved = FALSE;
  bibop_guardian_take(thread, a[0], &saved);
  return saved;
}

PRIMITIVE("%table", 1, 1) { return checked(bibop_table_new(thread, a[0] != FALSE)); }
PRIMITIVE("%table-set!", 3, 3) {
  return checked(bibop_table_set(thread, a[0], a[1], a[2])), UNSPECIFIED;
}
PRIMITIVE("%table-delete!", 2, 2) { return bibop_table_remove(thread, a[0], a[1]), UNSPECIFIED; }
PRIMITIVE("%table-size", 1, 1) { return fixnum((intptr_t)bibop_table_count(thread, a[0])); }
PRIMITIVE("%table-ref", 3, 3) { return bibop_table_get(thread, a[0], a[1], &a[2]), a[2]; }
PRIMITIVE("%table-entries", 1, 1) {
  value entries = NIL, key = 0, v = 0;
  for (size_t position = 0; bibop_table_next(thread, a[0], &position, &key, &v);)
    entries = cons(cons(key, v), entries);
  return entries;
}

/* Chez Scheme's second argument, the target generation, is accepted and ignored. */
PRIMITIVE("collect", 0, 2) {
  unsigned generation = n ? (unsigned)expect_below(a[0], BIBOP_OLDEST + 1) : BIBOP_OLDEST;
  if (!bibop_collect(thread, generation) &&
      bibop_last_error(thread)->status == BIBOP_ERROR_ARGUMENT)
    checked(bibop_collect(thread, BIBOP_OLDEST));
  if (bibop_last_error(thread)->status == BIBOP_ERROR_CORRUPT) die();
  return UNSPECIFIED;
}

PRIMITIVE("collect-maximum-generation", 0, 0) { return fixnum(BIBOP_OLDEST); }
PRIMITIVE("bytes-allocated", 0, 0) {
  bibop_stats stats;
  bibop_get_stats(thread, &stats);
  return fixnum((intptr_t)stats.used_bytes);
}
