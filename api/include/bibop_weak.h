/* Weak pairs, ephemerons, guardians, identity, and memory owned outside the heap. The rules at the
 * top of bibop.h apply. Every function here keeps its own arguments alive. */
#ifndef BIBOP_WEAK_H
#define BIBOP_WEAK_H

#include "bibop.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Return a weak copy of `pair`, which is any object of two values and nothing else but a header.
 * The copy has the same tag, header and layout, and is read and written in the same way; only
 * bibop_metatype_of tells them apart.
 *
 * A weak pair's first value does not keep its object alive. An ephemeron's does not either, and
 * its second keeps an object alive only while the first one lives. When the first object dies, the
 * weak values become the format's `broken` value. If a region's object is later stored as the
 * first value, the copy needs bibop_touch.
 * Own thread. May collect. Fails for another kind of object, for a key in a finite region, or
 * if there is no memory. */
BIBOP_API bibop_value bibop_weak_pair(bibop_thread *thread, bibop_value pair);
BIBOP_API bibop_value bibop_ephemeron(bibop_thread *thread, bibop_value pair);

/* A guardian saves the objects registered with it when they would die. It is an object itself, and
 * its registrations die with it.
 * Own thread. May collect. Fails if there is no memory. */
BIBOP_API bibop_value bibop_guardian_new(bibop_thread *thread);

/* When `object` dies, the guardian will hand out `representative`, which is often the object
 * itself. Weak pointers to a saved object stay whole.
 * Own thread. May collect. Fails if it is no guardian, if the object is in a region, or if
 * there is no memory. */
BIBOP_API bool bibop_guard(bibop_thread *thread, bibop_value guardian, bibop_value object,
                           bibop_value representative);

/* Takes one representative, in no set order. With none waiting it returns false, and the last
 * error's status is BIBOP_OK.
 * Own thread. Never collects. Fails if it is no guardian. */
BIBOP_API bool bibop_guardian_take(bibop_thread *thread, bibop_value guardian,
                                   bibop_value *representative);

/* A well-mixed hash of any value, which stays the same when its object moves.
 * Own thread. Never collects. Fails if there is no memory to record it. */
BIBOP_API uint64_t bibop_identity_hash(bibop_thread *thread, bibop_value value);

/* A hash table in the heap, keyed by identity. The entries of a weak one are ephemerons. Threads
 * that share a table must take turns.
 * Own thread. May collect. Fails if it is no table, or if there is no memory. */
BIBOP_API bibop_value bibop_table_new(bibop_thread *thread, bool weak);
BIBOP_API bool bibop_table_set(bibop_thread *thread, bibop_value table, bibop_value key,
                               bibop_value value);

/* For a key that is absent these return false, and the last error's status is BIBOP_OK.
 * Own thread. Never collects. Fails if it is no table. */
BIBOP_API bool bibop_table_get(bibop_thread *thread, bibop_value table, bibop_value key,
                               bibop_value *value);
BIBOP_API bool bibop_table_remove(bibop_thread *thread, bibop_value table, bibop_value key);

/* Takes time in proportion to the table if it is weak.
 * Own thread. Never collects. Fails if it is no table. */
BIBOP_API size_t bibop_table_count(bibop_thread *thread, bibop_value table);

/* Steps through the entries, from a *position of 0 until it returns false. Collections may happen
 * between steps, and keys may be added or removed: one that is there throughout is seen once. A
 * position is less than 2^48, so a double or a wide enough fixnum holds it, but 32 bits do not.
 * Own thread. Never collects. Fails if it is no table. */
BIBOP_API bool bibop_table_next(bibop_thread *thread, bibop_value table, size_t *position,
                                bibop_value *key, bibop_value *value);

/* Reports memory that objects own outside the heap, so that it brings collections on: positive
 * when it is acquired, and negative when it is released.
 * Own thread. May collect, if `bytes` is positive. Fails if the total would be negative, or as
 * bibop_poll does; the bytes then count all the same. */
BIBOP_API bool bibop_account(bibop_thread *thread, ptrdiff_t bytes);

#ifdef __cplusplus
}
#endif
#endif
