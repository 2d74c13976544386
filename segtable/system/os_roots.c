/* The Linux side of os_roots.h. */
#include "segtable/system/os_roots.h"

#include <link.h>
#include <string.h>
#include <unistd.h>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define VALGRIND_MAKE_MEM_DEFINED_IF_ADDRESSABLE(first, bytes) ((first) + (bytes))
#endif

/* NOLINTBEGIN: the names are glibc's and the sanitizer's */
extern void *__libc_stack_end;
__attribute__((weak, visibility("default"))) void *__asan_get_current_fake_stack(void);
__attribute__((weak, visibility("default"))) void *
__asan_addr_is_in_fake_stack(void *fake_stack, void *address, void **first, void **end);
/* NOLINTEND */

/* For the first thread glibc reads /proc, which may not be there. */
struct os_range os_find_stack(void) {
  pthread_attr_t attributes;
  void *base = NULL;
  size_t bytes = 0;
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstack(&attributes, &base, &bytes);
    pthread_attr_destroy(&attributes);
  } else if (gettid() == getpid()) {
    bytes = min_size((uintptr_t)__libc_stack_end, 1024 * MIB);
    base = (char *)__libc_stack_end - bytes;
  }
  return (struct os_range){(uintptr_t)base, (uintptr_t)base + bytes};
}

static NEVER_INLINE void run_below(void (*run)(uintptr_t top, void *data), void *data) {
  run((uintptr_t)__builtin_frame_address(0), data);
  __asm__ volatile("" ::: "memory");
}

/* The empty statements keep the calls from being made after their frames have gone. */
NEVER_INLINE void os_spill_registers(void (*run)(uintptr_t top, void *data), void *data) {
  __builtin_unwind_init();
  run_below(run, data);
  __asm__ volatile("" ::: "memory");
}

/* These hold no pointer of the program's, and some have megabytes of data. */
static bool is_system_library(const char *path) {
  static const char *const prefixes[] = {"libc.so",      "libm.so",        "libpthread.so",
                                         "ld-linux",     "libgcc_s.so",    "libasan.so",
                                         "libtsan.so",   "libubsan.so",    "liblsan.so",
                                         "libclang_rt.", "libjemalloc.so", "libbibop.so"};
  const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
  for (size_t i = 0; *name && i < sizeof prefixes / sizeof *prefixes; i++)
    if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0) return true;
  return false;
}

struct module_visit {
  os_visit_range *visit;
  void *data;
};

static struct os_range range_of(uintptr_t first, const ElfW(Phdr) * header) {
  return (struct os_range){first, first + header->p_memsz};
}

/* Only relocation writes RELRO data, so that has no pointer to a heap. */
static int visit_statics(struct dl_phdr_info *module, size_t bytes, void *data) {
  (void)bytes;
  const struct module_visit *each = data;
  const ElfW(Phdr) *end = module->dlpi_phdr + module->dlpi_phnum;
  struct os_range relro = {0};
  if (is_system_library(module->dlpi_name)) return 0;
  for (const ElfW(Phdr) *header = module->dlpi_phdr; header < end; header++)
    if (header->p_type == PT_GNU_RELRO)
      relro = range_of(module->dlpi_addr + header->p_vaddr, header);
  for (const ElfW(Phdr) *header = module->dlpi_phdr; header < end; header++) {
    struct os_range range = range_of(module->dlpi_addr + header->p_vaddr, header);
    if (relro.first <= range.first) range.first = max_size(range.first, relro.end);
    if (header->p_type == PT_LOAD && header->p_flags & PF_W && range.first < range.end)
      each->visit(range, each->data);
  }
  return 0;
}

/* A module that was loaded late has no block until the thread first uses it. */
static int visit_thread_locals(struct dl_phdr_info *module, size_t bytes, void *data) {
  (void)bytes;
  const struct module_visit *each = data;
  if (!module->dlpi_tls_data || is_system_library(module->dlpi_name)) return 0;
  for (size_t i = 0; i < module->dlpi_phnum; i++)
    if (module->dlpi_phdr[i].p_type == PT_TLS)
      each->visit(range_of((uintptr_t)module->dlpi_tls_data, &module->dlpi_phdr[i]), each->data);
  return 0;
}

void os_each_static_range(os_visit_range *visit, void *data) {
  KEEP_ERRNO();
  dl_iterate_phdr(visit_statics, &(struct module_visit){visit, data});
}

void os_each_thread_local_range(os_visit_range *visit, void *data) {
  KEEP_ERRNO();
  dl_iterate_phdr(visit_thread_locals, &(struct module_visit){visit, data});
}

void os_allow_reading(struct os_range range) {
  (void)VALGRIND_MAKE_MEM_DEFINED_IF_ADDRESSABLE(range.first, range.end - range.first);
}

void *os_fake_stack(void) {
  return __asan_get_current_fake_stack ? __asan_get_current_fake_stack() : NULL;
}

bool os_find_fake_frame(void *fake_stack, uintptr_t word, struct os_range *frame) {
  void *first = NULL, *end = NULL;
  if (!__asan_addr_is_in_fake_stack(fake_stack, (void *)word, &first, &end)) return false;
  *frame = (struct os_range){(uintptr_t)first, (uintptr_t)end};
  return true;
}
