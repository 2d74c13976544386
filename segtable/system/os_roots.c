/* The Linux side of os_roots.h. */
#include "segtable/system/os_roots.h"

#include "segtable/system/os.h"

#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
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
  const void *thread; /* from os_name_thread_locals, or NULL for the caller */
};

static struct os_range range_of(uintptr_t first, const ElfW(Phdr) * header) {
  return (struct os_range){first, first + header->p_memsz};
}

struct data_visit {
  void (*visit)(const struct os_data *segment, void *data);
  void *data;
  size_t modules;
};

static int visit_data_segments(struct dl_phdr_info *module, size_t bytes, void *data) {
  (void)bytes;
  struct data_visit *each = data;
  const ElfW(Phdr) *end = module->dlpi_phdr + module->dlpi_phnum;
  struct os_data segment = {module->dlpi_name, .is_program = !each->modules++};
  struct os_range relro = {0};
  for (const ElfW(Phdr) *header = module->dlpi_phdr; header < end; header++)
    if (header->p_type == PT_GNU_RELRO)
      relro = range_of(module->dlpi_addr + header->p_vaddr, header);
  for (const ElfW(Phdr) *header = module->dlpi_phdr; header < end; header++) {
    if (header->p_type != PT_LOAD || !(header->p_flags & PF_W)) continue;
    segment.written = segment.whole = range_of(module->dlpi_addr + header->p_vaddr, header);
    if (relro.first <= segment.whole.first)
      segment.written.first = max_size(segment.whole.first, relro.end);
    each->visit(&segment, each->data);
  }
  return 0;
}

void os_each_data_segment(void (*visit)(const struct os_data *segment, void *data), void *data) {
  KEEP_ERRNO();
  dl_iterate_phdr(visit_data_segments, &(struct data_visit){visit, data, 0});
}

static void visit_statics(const struct os_data *segment, void *data) {
  const struct module_visit *each = data;
  if (!is_system_library(segment->path) && segment->written.first < segment->written.end)
    each->visit(segment->written, each->data);
}

void os_each_static_range(os_visit_range *visit, void *data) {
  os_each_data_segment(visit_statics, &(struct module_visit){visit, data, NULL});
}

struct call {
  void (*function)(void *);
  void *data;
};

static int call_once(struct dl_phdr_info *module, size_t bytes, void *data) {
  (void)module, (void)bytes;
  const struct call *call = data;
  call->function(call->data);
  return 1;
}

void os_hold_loader(void (*function)(void *), void *data) {
  dl_iterate_phdr(call_once, &(struct call){function, data});
}

/* ---- Thread-local data ---- */

/* The kernel reads the set before it finds fault with the first argument. */
static bool is_readable(struct os_range range) {
  size_t page = os_page_bytes();
  for (uintptr_t at = round_down(range.first, page); at < range.end; at += page)
    if (!at || (syscall(SYS_rt_sigprocmask, -1, at, NULL, WORD_BYTES) && errno == EFAULT))
      return false;
  return range.first < range.end;
}

/* Where glibc keeps the address of the thread's dynamic thread vector. */
const void *os_name_thread_locals(void) {
#if defined(__GLIBC__) && defined(__x86_64__)
  return (const uintptr_t *)pthread_self() + 1;
#elif defined(__GLIBC__) && defined(__aarch64__)
  return __builtin_thread_pointer();
#else
  return NULL;
#endif
}

/* The vector has two words for each module, and its length before them. A thread may have been
 * stopped while it replaced the vector, so this may read what has been freed. */
static __attribute__((noinline, no_sanitize("address"))) uintptr_t block_in(const void *name,
                                                                            size_t module) {
  const uintptr_t *vector = *(const uintptr_t *const *)name;
  uintptr_t block = module <= vector[-2] ? vector[2 * module] : 0;
  return block == UINTPTR_MAX ? 0 : block;
}

/* A module that was loaded late has no block until the thread first uses it. Until then, the vector
 * may still have the block of a module that has been unloaded. The loader's own answer for the
 * calling thread is safe from that, but is sometimes NULL after another module has been loaded. */
static int visit_thread_locals(struct dl_phdr_info *module, size_t bytes, void *data) {
  (void)bytes;
  const struct module_visit *each = data;
  uintptr_t block = (uintptr_t)module->dlpi_tls_data;
  if (!module->dlpi_tls_modid || is_system_library(module->dlpi_name)) return 0;
  const void *own = os_name_thread_locals(), *thread = each->thread ? each->thread
                                                       : block      ? NULL
                                                                    : own;
  if (thread) {
    if (block && block != block_in(own, module->dlpi_tls_modid)) return 1;
    block = block_in(thread, module->dlpi_tls_modid);
  }
  for (size_t i = 0; block && i < module->dlpi_phnum; i++) {
    struct os_range range = range_of(block, &module->dlpi_phdr[i]);
    if (module->dlpi_phdr[i].p_type == PT_TLS && (!thread || is_readable(range)))
      each->visit(range, each->data);
  }
  return 0;
}

void os_each_thread_local_range(os_visit_range *visit, void *data) {
  KEEP_ERRNO();
  dl_iterate_phdr(visit_thread_locals, &(struct module_visit){visit, data, NULL});
}

void os_each_thread_local_range_of(const void *name, os_visit_range *visit, void *data) {
  KEEP_ERRNO();
  if (name) dl_iterate_phdr(visit_thread_locals, &(struct module_visit){visit, data, name});
}

/* ---- Other stacks ---- */

bool os_copy_if_mapped(void *to, uintptr_t from, size_t bytes) {
  KEEP_ERRNO();
  if (process_vm_readv(gettid(), &(struct iovec){to, bytes}, 1,
                       &(struct iovec){(void *)from, bytes}, 1, 0) >= 0)
    return true;
  return errno != EFAULT && memcpy(to, (void *)from, bytes);
}

/* Each line begins "FIRST-END r", in the order of the addresses. */
uintptr_t os_mapping_end(uintptr_t address) {
  enum { FIRST, END, RIGHTS, REST };
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  char text[1024];
  uintptr_t bounds[2] = {0}, found = 0;
  int file = open("/proc/self/maps", O_RDONLY | O_CLOEXEC), field = FIRST;
  if (file < 0) return 0;
  for (ssize_t count; !found && (count = read(file, text, sizeof text)) > 0;)
    for (const char *c = text; c < text + count; c++) {
      if (*c == '\n') {
        bounds[FIRST] = bounds[END] = 0;
        field = FIRST;
      } else if (field == RIGHTS) {
        if (*c == 'r' && bounds[FIRST] <= address && address < bounds[END]) found = bounds[END];
        field = REST;
      } else if (field < RIGHTS && (*c == '-' || *c == ' ')) {
        field++;
      } else if (field < RIGHTS) {
        bounds[field] = bounds[field] * 16 + (uintptr_t)(*c <= '9' ? *c - '0' : *c - 'a' + 10);
      }
    }
  close(file);
  return found;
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
