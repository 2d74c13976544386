/* The Linux side of os_code.h. */
#include "segtable/system/os_code.h"

#include "segtable/system/os.h"

#include <linux/membarrier.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Growing a file beyond RLIMIT_FSIZE would kill the process with SIGXFSZ. */
static int make_file(size_t bytes) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) || limit.rlim_cur < bytes) return -1;
  int file = memfd_create("bibop-code", MFD_CLOEXEC);
  if (file < 0 || ftruncate(file, (off_t)bytes) == 0) return file;
  close(file);
  return -1;
}

bool os_shared_open(struct os_shared *shared, size_t bytes) {
  KEEP_ERRNO();
  int file = make_file(bytes);
  void *mapping = file >= 0 ? NULL
                            : mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                                   MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  *shared =
      mapping == MAP_FAILED ? (struct os_shared){0} : (struct os_shared){bytes, file, mapping};
  return shared->bytes;
}

void os_shared_close(struct os_shared *shared) {
  KEEP_ERRNO();
  if (shared->bytes && !shared->mapping) close(shared->file);
  os_unmap_pages(shared->mapping, shared->bytes);
  *shared = (struct os_shared){0};
}

bool os_shared_write(const struct os_shared *shared, size_t offset, const void *from,
                     size_t bytes) {
  KEEP_ERRNO();
  if (!shared->mapping) return pwrite(shared->file, from, bytes, (off_t)offset) == (ssize_t)bytes;
  memcpy(shared->mapping + offset, from, bytes);
  return true;
}

/* Remapping no bytes of a shared mapping makes a second mapping of the same pages. */
static void *map_again(const struct os_shared *shared, void *at, int rights) {
  void *base =
      mremap(shared->mapping, 0, shared->bytes, MREMAP_MAYMOVE | (at ? MREMAP_FIXED : 0), at);
  if (base == MAP_FAILED || mprotect(base, shared->bytes, rights) == 0) return base;
  if (!at) munmap(base, shared->bytes);
  return MAP_FAILED;
}

/* Some systems forbid making a mapping runnable, so that is tried only after mlockall. */
static void *map_file(const struct os_shared *shared, void *at, int rights) {
  size_t bytes = shared->bytes;
  if (at) return mmap(at, bytes, rights, MAP_SHARED | MAP_FIXED, shared->file, 0);
  void *base = mmap(NULL, bytes, PROT_NONE, MAP_SHARED, shared->file, 0);
  if (base == MAP_FAILED || (os_lock_lazily(base, bytes) && mprotect(base, bytes, rights) == 0))
    return base;
  munmap(base, bytes);
  return mmap(NULL, bytes, rights, MAP_SHARED, shared->file, 0);
}

void *os_shared_map(const struct os_shared *shared, void *at, bool runnable) {
  KEEP_ERRNO();
  int rights = PROT_READ | (runnable ? PROT_EXEC : PROT_WRITE);
  void *base = (shared->mapping ? map_again : map_file)(shared, at, rights);
  return base == MAP_FAILED ? NULL : base;
}

void os_shared_purge(void *base, size_t bytes) {
  KEEP_ERRNO();
  madvise(base, bytes, MADV_REMOVE);
}

void os_prepare_core_sync(void) {
  KEEP_ERRNO();
  syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE, 0, 0);
}

void os_sync_cores(void) {
  KEEP_ERRNO();
  syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE, 0, 0);
}
