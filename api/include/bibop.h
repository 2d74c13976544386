/* bibop: a garbage collector, either moving and generational or real-time.
 *
 * Three rules keep every object alive. The option `conservative` lifts the first for C variables,
 * and `no_barrier` the second.
 *  1. A call that "may collect" can move any object. A value needed after it must be in a root.
 *  2. Write a value into an object with bibop_store. A plain assignment is enough only for an
 *     object from bibop_new, bibop_new_array, bibop_alloc or bibop_take, up to the next call that
 *     may collect.
 *  3. An object's header, length and values are valid by the next call that may collect.
 *
 * A call that fails returns NULL, false or 0, leaves the heap usable, and records why for
 * bibop_last_error. No call changes errno. Each comment ends with who may make the call, whether it
 * may collect, and how it fails. "Own thread" is the one that `thread` belongs to, while it is not
 * blocked. */
#ifndef BIBOP_H
#define BIBOP_H

#include "bibop_types.h"

#ifdef __cplusplus
extern "C" {
#endif

#define BIBOP_API __attribute__((visibility("default")))

/* The library also exports each inline function, for callers that cannot include C. */
#ifndef BIBOP_INLINE
#define BIBOP_INLINE static inline __attribute__((always_inline, unused))
#endif

/* ---- Heaps and threads ---- */

/* Makes a heap. BIBOP_OPTIONS overrides `options`. Either argument may be NULL.
 * Any thread. Never collects. Fails for a bad option or format, or if there is no memory, and
 * fills in `error`. */
BIBOP_API bibop_heap *bibop_heap_create(const bibop_options *options, bibop_error *error);

/* Frees the heap and all that belongs to it: objects, threads, handles and roots. No other thread
 * may still use it.
 * Any thread. Never collects. Cannot fail. */
BIBOP_API void bibop_heap_destroy(bibop_heap *heap);

/* Applies text such as "nursery=256K, verify" to `options`, which a failure leaves unchanged.
 * Any thread. Never collects. Fails for an unknown name or a bad value, and fills in `error`. */
BIBOP_API bool bibop_options_parse(bibop_options *options, const char *text, bibop_error *error);

/* Changes the heap limit. A heap that is already over it stops growing, and shrinks as it can.
 * Own thread. Never collects. Fails below 2 MiB. */
BIBOP_API bool bibop_set_heap_limit(bibop_thread *thread, size_t bytes);

/* Lets the calling thread use the heap; the result is for that thread alone. Attaching again
 * returns the same one, and needs a detach of its own.
 *
 * A thread that shares several heaps with other threads is blocked in all but the one it is using.
 * fork waits until every other attached thread is at a safepoint, and moves nothing.
 * Any thread. May collect, in that it waits for another thread's collection. Fails if there is
 * no memory. */
BIBOP_API bibop_thread *bibop_attach(bibop_heap *heap);

/* A thread that exits is detached; one that exits inside a BIBOP_ROOTS scope must not be blocked.
 * Own thread, blocked or not. Never collects. Cannot fail. */
BIBOP_API void bibop_detach(bibop_thread *thread);

/* A collection waits until every attached thread is in a call that may collect, or is blocked. So
 * block around anything that may wait: a read, a lock, a join. A blocked thread touches none of
 * its roots, no object but those that cannot move, and no function here but this one and
 * bibop_detach. A callback unblocks, and then restores the setting that this returns.
 * Own thread, blocked or not. May collect. Cannot fail. */
BIBOP_API bool bibop_block(bibop_thread *thread, bool block);

/* Why this thread's last failed call failed.
 * Own thread. Never collects. Cannot fail. */
BIBOP_API const bibop_error *bibop_last_error(const bibop_thread *thread);

/* Lends a heap with BIBOP_BACKING_EMBEDDER a range, at any address and alignment, until the heap
 * is destroyed.
 * Own thread. Never collects. Fails for another backing, or if the range overlaps the heap or
 * holds less than two aligned 4 KiB segments. */
BIBOP_API bool bibop_add_memory(bibop_thread *thread, void *base, size_t bytes);

/* ---- Types ---- */

/* Defines a type with a header, under a free type code or under the given one. The layout is
 * copied.
 * Own thread. Never collects. Fails if the layout contradicts itself or the format, or if the
 * code is taken. */
BIBOP_API bibop_type bibop_define(bibop_thread *thread, const bibop_layout *layout);
BIBOP_API bibop_type bibop_define_as(bibop_thread *thread, unsigned code,
                                     const bibop_layout *layout);

/* ---- Allocation ---- */

/* Returns the untagged pointer to a zeroed object.
 * Own thread. May collect. Fails for an undefined type, or if there is no memory. */
BIBOP_INLINE void *bibop_new(bibop_thread *thread, bibop_type type);

/* The same with a tail of `length` elements. A tail of bytes is not zeroed. For a type with a size
 * function, `length` is the number of zeroed bytes after the fixed part.
 * Own thread. May collect. Fails as bibop_new does, or if the length is too large. */
BIBOP_INLINE void *bibop_new_array(bibop_thread *thread, bibop_type type, size_t length);

/* Returns the start of `bytes` uninitialised bytes for one object; the caller writes any header
 * and adds the tag. Under `conservative` the object must be of just that size.
 * Own thread. May collect. Fails for a size of 0, or if there is no memory. */
BIBOP_INLINE void *bibop_alloc(bibop_thread *thread, size_t bytes);

/* bibop_new_array and bibop_alloc, straight into a generation, which may be BIBOP_OLDEST or
 * BIBOP_STATIC. Even the object's first pointers need bibop_store.
 * Own thread. May collect. Fails as those do, or if there is no such generation. */
BIBOP_API void *bibop_new_in(bibop_thread *thread, unsigned generation, bibop_type type,
                             size_t length);
BIBOP_API void *bibop_alloc_in(bibop_thread *thread, unsigned generation, size_t bytes);

/* bibop_new_array and bibop_alloc, for an object that never moves. It dies like any other. An
 * object of BIBOP_LARGE_BYTES from any call but bibop_take never moves either.
 * Own thread. May collect. Fails as those do. */
BIBOP_API void *bibop_new_fixed(bibop_thread *thread, bibop_type type, size_t length);
BIBOP_API void *bibop_alloc_fixed(bibop_thread *thread, size_t bytes);

/* One limit check for a group of objects. After it returns true, bibop_take hands out that many
 * bytes with no check, an object at a time, until the next call that may collect. Sizes are
 * multiples of 8.
 * Own thread. May collect. Fails if there is no memory. */
BIBOP_INLINE bool bibop_make_room(bibop_thread *thread, size_t bytes);

/* The same check, which only looks; and the taking.
 * Own thread. Never collects. Cannot fail. */
BIBOP_INLINE bool bibop_has_room(const bibop_thread *thread, size_t bytes);
BIBOP_INLINE void *bibop_take(bibop_thread *thread, size_t bytes);

/* ---- Stores ---- */

/* Writes a value to a slot, with the barrier. The slot holds values for the object's life.
 * Own thread. Never collects. Cannot fail. */
BIBOP_INLINE void bibop_store(bibop_thread *thread, void *slot, bibop_value value);

/* The same for one of the `bare_pointers` of an object, which is given by its untagged pointer.
 * Own thread. Never collects. Cannot fail. */
BIBOP_API void bibop_store_bare(bibop_thread *thread, void *object, void *slot,
                                const void *pointer);

/* Sequentially consistent access to a slot that threads share, with the barrier. When the
 * comparison fails, *expected gets what the slot held.
 * Own thread; bibop_load, any that is attached and not blocked. Never collects. Cannot fail. */
BIBOP_API bibop_value bibop_load(const void *slot);
BIBOP_API bibop_value bibop_exchange(bibop_thread *thread, void *slot, bibop_value value);
BIBOP_API bool bibop_compare_exchange(bibop_thread *thread, void *slot, bibop_value *expected,
                                      bibop_value value);

/* Copies `count` values, as memmove does, or sets them all to one, with the barrier.
 * Own thread. Never collects. Fails for a misaligned address or an absurd count. */
BIBOP_API bool bibop_copy(bibop_thread *thread, void *to, const void *from, size_t count);
BIBOP_API bool bibop_fill(bibop_thread *thread, void *to, bibop_value value, size_t count);

/* The barrier for a whole object, after plain writes to it and before the next call that may
 * collect. A type with a trace function needs this, and not bibop_store, for a slot that lies
 * outside the object or does not always hold a value.
 * Own thread. Never collects. Fails if it is no object of the heap, or as bibop_weak_pair does
 * for a key in a region. */
BIBOP_API bool bibop_touch(bibop_thread *thread, bibop_value object);

/* ---- Roots ---- */

/* BIBOP_ROOTS(thread, a, b, ...) makes up to eight initialised, word-sized variables roots until
 * the enclosing block ends. BIBOP_BARE_ROOTS does so for variables that hold what `bare_pointers`
 * do. With BIBOP_NO_ROOTS defined, both are compiled out. Each is these two calls:
 * Own thread. Never collects. Cannot fail. */
BIBOP_INLINE void bibop_scope_enter(bibop_thread *thread, bibop_scope *scope, void *const *slots);
BIBOP_INLINE void bibop_scope_leave(bibop_scope *scope);

/* longjmp skips the ends of blocks. Take a mark before setjmp, and unwind to it after the jump.
 * Own thread. Never collects. Cannot fail. */
BIBOP_INLINE bibop_scope *bibop_scope_mark(const bibop_thread *thread);
BIBOP_INLINE void bibop_scope_unwind(bibop_thread *thread, bibop_scope *mark);

/* A handle is a root with no scope. One that has not changed costs a minor collection nothing.
 * Any thread that is attached and not blocked. Never collects. Fails only in bibop_handle_new, if
 * there is no memory. */
BIBOP_API bibop_handle *bibop_handle_new(bibop_thread *thread, bibop_value value);
BIBOP_API bibop_value bibop_handle_get(const bibop_handle *handle);
BIBOP_API void bibop_handle_set(bibop_thread *thread, bibop_handle *handle, bibop_value value);
BIBOP_API void bibop_handle_free(bibop_thread *thread, bibop_handle *handle);

/* A pinned object stays alive and in place until each of its pins is undone, by any thread. A
 * value that is no object of the heap needs no pin, and these succeed for it.
 * Own thread. Never collects. Fails if there is no memory for a pin, or no pin to undo. */
BIBOP_API bool bibop_pin(bibop_thread *thread, bibop_value value);
BIBOP_API bool bibop_unpin(bibop_thread *thread, bibop_value value);

/* Registers `count` slots outside the heap, or a function that visits some, such as a VM's own
 * stack. Every collection visits them, so they need no barrier. Bare ones hold what `bare_pointers`
 * do. Faults are reported by `name`.
 * Own thread. Never collects. Fails only in adding: for slots that are misaligned or in the heap,
 * for no function, or if there is no memory. */
BIBOP_API bibop_roots *bibop_add_roots(bibop_thread *thread, const char *name, void *slots,
                                       size_t count);
BIBOP_API bibop_roots *bibop_add_root_tracer(bibop_thread *thread, const char *name,
                                             bibop_trace *trace, void *data);
BIBOP_API bibop_roots *bibop_add_bare_roots(bibop_thread *thread, const char *name, void *slots,
                                            size_t count);
BIBOP_API void bibop_remove_roots(bibop_thread *thread, bibop_roots *roots);

/* Promises that no other thread uses these roots, until one claims them or this one detaches. The
 * real-time collector then has this thread visit them, and not whichever ends a meeting.
 * Own thread. Never collects. Cannot fail. */
BIBOP_API void bibop_claim_roots(bibop_thread *thread, bibop_roots *roots);

/* ---- Collecting and looking ---- */

/* Collects a generation and all younger ones; the survivors join the next older one. BIBOP_OLDEST
 * collects everything and gives surplus memory back; it collects twice if that frees much more.
 * Own thread. May collect. Fails if there is no such generation, if verify mode finds a
 * fault, or if under `conservative` some thread's stack cannot be read. */
BIBOP_API bool bibop_collect(bibop_thread *thread, unsigned generation);

/* Offers time that the program has to spare. About that much goes on collecting, and on giving
 * memory back. Returns whether another offer like it is wanted; if none is, the last error's status
 * is BIBOP_OK. The generational collector begins no collection that would not fit.
 * Own thread. May collect. Fails if verify mode finds a fault. */
BIBOP_API bool bibop_idle(bibop_thread *thread, uint64_t microseconds);

/* While a thread defers collection, only bibop_poll, bibop_block, bibop_collect, bibop_idle,
 * bibop_freeze, bibop_verify and those of bibop_inspect.h may collect; its other calls grow the
 * heap instead, or fail, and so need no roots. Returns the setting before. Own thread. Never
 * collects. Cannot fail. */
BIBOP_API bool bibop_defer(bibop_thread *thread, bool defer);

/* A safepoint: runs a collection that has fallen due, or stops for another thread's. A loop that
 * does not allocate needs one.
 * Own thread. May collect. Fails if that leaves the heap full, or if verify mode finds a fault. */
BIBOP_INLINE bool bibop_poll(bibop_thread *thread);

/* Whether that would do anything, so that a VM need save its registers only then.
 * Own thread. Never collects. Cannot fail. */
BIBOP_INLINE bool bibop_poll_is_due(const bibop_thread *thread);

/* Collects everything, and makes the survivors static: they never move or die again.
 * Own thread. May collect. Fails as bibop_collect does, or if there are regions or tag-free
 * objects. */
BIBOP_API bool bibop_freeze(bibop_thread *thread);

/* Stops the other threads, and checks every reachable object.
 * Own thread. May collect. Fails with the first fault. */
BIBOP_API bool bibop_verify(bibop_thread *thread);

/* Fills in the heap's totals.
 * Own thread. Never collects. Cannot fail. */
BIBOP_API void bibop_get_stats(bibop_thread *thread, bibop_stats *stats);

/* Where a value's object lies: -1 and BIBOP_HOLE for an immediate or a foreign pointer. Under the
 * real-time collector the embedder's objects are BIBOP_FIXED, and born in the oldest generation.
 * Own thread. Never collects. Cannot fail. */
BIBOP_API int bibop_generation_of(const bibop_thread *thread, bibop_value value);
BIBOP_API bibop_metatype bibop_metatype_of(const bibop_thread *thread, bibop_value value);

#include "bibop_inline.h"

#ifdef __cplusplus
}
#endif
#endif
