/* The bodies of the inline functions and macros that bibop.h describes, and the slow paths that
 * they call. A code generator emits the same steps. Include <bibop.h> rather than this file. */
#ifndef BIBOP_INLINE_H
#define BIBOP_INLINE_H

/* A host that keeps to C89's order of declarations is not warned about these. */
#pragma GCC diagnostic push
#ifndef __cplusplus
#pragma GCC diagnostic ignored "-Wdeclaration-after-statement"
#endif

/* Each does all that its inline function does.
 * The thread, collection and failure are as there. */
BIBOP_API void *bibop_alloc_slow(bibop_thread *thread, size_t bytes);
BIBOP_API void *bibop_new_array_slow(bibop_thread *thread, bibop_type type, size_t length);
BIBOP_API bool bibop_make_room_slow(bibop_thread *thread, size_t bytes);
BIBOP_API void *bibop_take_slow(bibop_thread *thread, size_t bytes)
    __attribute__((cold, returns_nonnull));
BIBOP_API bool bibop_poll_slow(bibop_thread *thread);
BIBOP_API void bibop_store_slow(bibop_thread *thread, void *slot, bibop_value value);

BIBOP_INLINE bool bibop_has_room(const bibop_thread *thread, size_t bytes) {
  bool small = __builtin_constant_p(bytes) && bytes - 1 < BIBOP_SMALL_BYTES && bytes % 8 == 0;
  const char *limit = small ? thread->limits[bytes / 8 - 1] : thread->limit;
  return __builtin_expect(
      bytes <= SIZE_MAX / 2 && (uintptr_t)thread->next + bytes <= (uintptr_t)limit, 1);
}

BIBOP_INLINE bool bibop_make_room(bibop_thread *thread, size_t bytes) {
  if (__builtin_expect(
          bytes <= SIZE_MAX / 2 && (uintptr_t)thread->next + bytes <= (uintptr_t)thread->limit, 1))
    return true;
  if (!bibop_has_room(thread, bytes)) return bibop_make_room_slow(thread, bytes);
  /* Generated code may call this and then look at `limit` again. */
  thread->limit = thread->next + bytes;
  return true;
}

static inline __attribute__((always_inline, unused)) void *bibop_bump_(bibop_thread *thread,
                                                                       size_t bytes) {
  char *start = thread->next;
  thread->next = start + bytes;
  __builtin_prefetch((void *)((uintptr_t)start + 2048), 1);
  if (!start) __builtin_unreachable();
  return start;
}

/* Code that only bumps `next` is correct too, and under the real-time collector uses more memory.
 */
BIBOP_INLINE void *bibop_take(bibop_thread *thread, size_t bytes) {
  if (__builtin_expect(thread->scatters, 0)) return bibop_take_slow(thread, bytes);
  return bibop_bump_(thread, bytes);
}

BIBOP_INLINE void *bibop_alloc(bibop_thread *thread, size_t bytes) {
  size_t rounded = (bytes + 7) & ~(size_t)7;
  if (rounded - 1 < BIBOP_LARGE_BYTES - 1 && bibop_has_room(thread, rounded))
    return bibop_bump_(thread, rounded);
  return bibop_alloc_slow(thread, bytes);
}

/* A small object is zeroed by a few wide stores, which may reach past it into unused room. */
enum { BIBOP_ZEROED_ = 64 };

BIBOP_INLINE void *bibop_new(bibop_thread *thread, bibop_type type) {
  size_t size = type.size;
  if (__builtin_expect(size - 8 >= BIBOP_ZEROED_ ||
                           (uintptr_t)thread->next + BIBOP_ZEROED_ >
                               *(const bibop_slot *)((const char *)thread->limits + size - 8),
                       0))
    return bibop_new_array_slow(thread, type, 0);
  char *start = (char *)bibop_bump_(thread, size);
  __builtin_memset(start + 8, 0, BIBOP_ZEROED_ / 2);
  if (size > 8 + BIBOP_ZEROED_ / 2)
    __builtin_memset(start + BIBOP_ZEROED_ / 2, 0, BIBOP_ZEROED_ / 2);
  *(bibop_slot *)(void *)start = type.header;
  return start + type.offset;
}

BIBOP_INLINE void *bibop_new_array(bibop_thread *thread, bibop_type type, size_t length) {
  const bibop_array_recipe *recipe =
      &thread->recipes[(type.header >> thread->type_shift) % BIBOP_ARRAY_RECIPES];
  size_t bytes = (recipe->base_bytes + length * recipe->element_bytes) & ~(size_t)7;
  if (__builtin_expect(
          length >= recipe->lengths || recipe->header != type.header || recipe->size != type.size ||
              (uintptr_t)thread->next + bytes + BIBOP_ZEROED_ > (uintptr_t)thread->limit,
          0))
    return bibop_new_array_slow(thread, type, length);
  size_t zeroed = recipe->has_values ? bytes : type.size, offset = recipe->length_offset;
  bibop_value field = length << recipe->length_shift;
  char *start = (char *)bibop_bump_(thread, bytes);
  __builtin_memset(start, 0, BIBOP_ZEROED_);
  if (zeroed > BIBOP_ZEROED_) __builtin_memset(start + BIBOP_ZEROED_, 0, zeroed - BIBOP_ZEROED_);
  *(bibop_slot *)(void *)start = type.header;
  *(bibop_slot *)(void *)(start + offset) |= field;
  return start + type.offset;
}

BIBOP_INLINE bool bibop_poll_is_due(const bibop_thread *thread) {
  return __builtin_expect(__atomic_load_n(&thread->poll, __ATOMIC_RELAXED) != 0, 0);
}

BIBOP_INLINE bool bibop_poll(bibop_thread *thread) {
  return !bibop_poll_is_due(thread) || bibop_poll_slow(thread);
}

BIBOP_INLINE void bibop_store(bibop_thread *thread, void *slot, bibop_value value) {
  if (__builtin_expect((uintptr_t)slot - (uintptr_t)thread->area >= thread->area_bytes, 0)) {
    if (__builtin_expect(thread->log == thread->log_end, 0)) {
      bibop_store_slow(thread, slot, value);
      return;
    }
    *thread->log++ = slot;
  }
  *(bibop_slot *)slot = value;
}

/* Lets a C pointer be stored without a cast. */
#define bibop_store(thread, slot, value) bibop_store(thread, slot, (bibop_value)(value))

/* GCC does not always see that the scope is left again. */
#pragma GCC diagnostic push
#if __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wdangling-pointer"
#endif
BIBOP_INLINE void bibop_scope_enter(bibop_thread *thread, bibop_scope *scope, void *const *slots) {
  scope->outer = thread->scope;
  scope->thread = thread;
  scope->slots = slots;
  thread->scope = scope;
}
#pragma GCC diagnostic pop

BIBOP_INLINE void bibop_scope_leave(bibop_scope *scope) { scope->thread->scope = scope->outer; }

BIBOP_INLINE bibop_scope *bibop_scope_mark(const bibop_thread *thread) { return thread->scope; }

BIBOP_INLINE void bibop_scope_unwind(bibop_thread *thread, bibop_scope *mark) {
  thread->scope = mark;
}

#pragma GCC diagnostic pop

#ifdef BIBOP_NO_ROOTS
#define BIBOP_ROOTS(thread, ...) (void)(thread)
#define BIBOP_BARE_ROOTS(thread, ...) (void)(thread)
#else
#define BIBOP_ROOTS(thread, ...)                                                                   \
  BIBOP_ROOTS_NUMBERED_(__COUNTER__, BIBOP_OF_VALUES_, thread, __VA_ARGS__)
#define BIBOP_BARE_ROOTS(thread, ...)                                                              \
  BIBOP_ROOTS_NUMBERED_(__COUNTER__, BIBOP_OF_POINTERS_, thread, __VA_ARGS__)
#endif
#define BIBOP_OF_VALUES_HEAD_
#define BIBOP_OF_POINTERS_HEAD_ BIBOP_BARE_SCOPE,
#define BIBOP_ROOTS_NUMBERED_(n, kind, ...) BIBOP_ROOTS_NAMED_(n, kind, __VA_ARGS__)
#define BIBOP_ROOTS_NAMED_(n, kind, thread, ...)                                                   \
  static const char bibop_name_##n[] __attribute__((aligned(2))) =                                 \
      "BIBOP_ROOTS(" #__VA_ARGS__ ") at " __FILE__ ":" BIBOP_TEXT_(__LINE__);                      \
  void *const bibop_slots_##n[] = {                                                                \
      kind##HEAD_ BIBOP_EACH_(__VA_ARGS__, 8, 7, 6, 5, 4, 3, 2, 1, )(__VA_ARGS__),                 \
      (void *)((uintptr_t)bibop_name_##n + 1)};                                                    \
  bibop_scope bibop_scope_##n __attribute__((cleanup(bibop_scope_leave)));                         \
  bibop_scope_enter(thread, &bibop_scope_##n, bibop_slots_##n)
#define BIBOP_TEXT_(number) BIBOP_QUOTED_(number)
#define BIBOP_QUOTED_(number) #number
#define BIBOP_EACH_(a, b, c, d, e, f, g, h, count, ...) BIBOP_SLOTS_##count##_
/* The array's size is negative, which does not compile, unless the variable is one word. */
/* NOLINTNEXTLINE(bugprone-sizeof-expression) */
#define BIBOP_SLOTS_1_(a) ((char *)&(a) + 0 * sizeof(char[sizeof(__typeof__(a)) == 8 ? 1 : -1]))
#define BIBOP_SLOTS_2_(a, ...) BIBOP_SLOTS_1_(a), BIBOP_SLOTS_1_(__VA_ARGS__)
#define BIBOP_SLOTS_3_(a, ...) BIBOP_SLOTS_1_(a), BIBOP_SLOTS_2_(__VA_ARGS__)
#define BIBOP_SLOTS_4_(a, ...) BIBOP_SLOTS_1_(a), BIBOP_SLOTS_3_(__VA_ARGS__)
#define BIBOP_SLOTS_5_(a, ...) BIBOP_SLOTS_1_(a), BIBOP_SLOTS_4_(__VA_ARGS__)
#define BIBOP_SLOTS_6_(a, ...) BIBOP_SLOTS_1_(a), BIBOP_SLOTS_5_(__VA_ARGS__)
#define BIBOP_SLOTS_7_(a, ...) BIBOP_SLOTS_1_(a), BIBOP_SLOTS_6_(__VA_ARGS__)
#define BIBOP_SLOTS_8_(a, ...) BIBOP_SLOTS_1_(a), BIBOP_SLOTS_7_(__VA_ARGS__)

#endif
