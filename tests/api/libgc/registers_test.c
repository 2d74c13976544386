/* Objects that only the callee-saved registers hold. C cannot promise to keep a value out of
 * memory, so assembly does the holding. */
#include "api/libgc/support.h"

#include <stdatomic.h>
#include <unistd.h>

TestSuite(registers, .init = check_library, .timeout = 300);

/* Loads the complement of each word into a register, calls the function, and writes the registers
 * back over the words. */
void hold_in_registers(void (*function)(void), void *first, void *second, uintptr_t *words);

#if defined(__x86_64__)
enum { REGISTERS = 6 };
__asm__(
    ".pushsection .text\n"
    "hold_in_registers:\n"
    ".irp r, rbx, rbp, r12, r13, r14, r15\n push %\\r\n .endr\n"
    "push %rcx\n"
    ".irp r, rbx, rbp, r12, r13, r14, r15\n mov (%rcx), %\\r\n not %\\r\n add $8, %rcx\n .endr\n"
    "mov %rdi, %rax\n mov %rsi, %rdi\n mov %rdx, %rsi\n call *%rax\n"
    "pop %rcx\n"
    ".irp r, rbx, rbp, r12, r13, r14, r15\n mov %\\r, (%rcx)\n add $8, %rcx\n .endr\n"
    ".irp r, r15, r14, r13, r12, rbp, rbx\n pop %\\r\n .endr\n"
    "ret\n"
    ".popsection");
#elif defined(__aarch64__)
enum { REGISTERS = 10 };
__asm__(
    ".pushsection .text\n"
    ".balign 4\n"
    "hold_in_registers:\n"
    ".irp r, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28\n str x\\r, [sp, -16]!\n .endr\n"
    "stp x3, x30, [sp, -16]!\n"
    ".irp r, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28\n ldr x\\r, [x3], 8\n mvn x\\r, x\\r\n .endr\n"
    "mov x9, x0\n mov x0, x1\n mov x1, x2\n blr x9\n"
    "ldp x3, x30, [sp], 16\n"
    ".irp r, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28\n str x\\r, [x3], 8\n .endr\n"
    ".irp r, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19\n ldr x\\r, [sp], 16\n .endr\n"
    "ret\n"
    ".popsection");
#else
enum { REGISTERS = 1 };
void hold_in_registers(void (*function)(void), void *first, void *second, uintptr_t *words) {
  (void)function, (void)first, (void)second, (void)words;
  cr_skip_test("there is no assembly for this processor");
}
#endif

/* A stray word may keep an object in one round, but not in all. */
enum { ROUNDS = 8 };

static uintptr_t words[ROUNDS][REGISTERS];

static APART void make_hidden(uintptr_t *hidden) {
  for (size_t i = 0; i < REGISTERS; i++) hidden[i] = ~(uintptr_t)watch(GC_malloc(48));
}

static void expect_kept_during(void (*function)(void), void *first, void *second) {
  GC_INIT();
  for (size_t round = 0; round < ROUNDS; round++) {
    make_hidden(words[round]);
    GC_word before = GC_get_gc_no();
    wipe_stack();
    hold_in_registers(function, first, second, words[round]);
    cr_assert_gt(GC_get_gc_no(), before);
  }
  cr_assert_eq(survivors(), (size_t)ROUNDS * REGISTERS);
}

Test(registers, those_of_the_collecting_thread_are_roots) {
  expect_kept_during(GC_gcollect, NULL, NULL);
}

/* ---- While another thread collects ---- */

static atomic_bool is_asked;

static void *collect_when_asked(void *unused) {
  for (size_t round = 0; round < ROUNDS; round++) {
    while (!is_asked) usleep(200);
    collect();
    is_asked = false;
  }
  return unused;
}

/* It calls nothing, so it has no reason to save a register. */
static void *await_collection(void *unused) {
  for (is_asked = true; is_asked;) {
  }
  return unused;
}

static void expect_kept_beside_a_collector(void (*function)(void), void *argument) {
  pthread_t thread;
  GC_INIT();
  cr_assert(!GC_pthread_create(&thread, NULL, collect_when_asked, NULL));
  expect_kept_during(function, argument, NULL);
  cr_assert(!GC_pthread_join(thread, NULL));
}

#define ANY_FUNCTION(name) ((void (*)(void))(name))

Test(registers, those_of_a_thread_that_is_stopped_are_roots) {
  expect_kept_beside_a_collector(ANY_FUNCTION(await_collection), NULL);
}

Test(registers, those_of_a_thread_that_is_blocked_are_roots) {
  expect_kept_beside_a_collector(ANY_FUNCTION(GC_do_blocking), (void *)(uintptr_t)await_collection);
}
