/* See profile.h. Records are written with the heap's lock, except while the heap is being made or
 * destroyed. */
#include "collectors/inspect/profile.h"

#include "bibop/error.h"
#include "bibop/regions/region.h"
#include "bibop/thread.h"
#include "collectors/inspect/census.h"
#include "collectors/inspect/json_lines.h"

#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <inttypes.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define MAGIC "{\"format\":\"bibop-profile\""
#define SIZES_NS UINT64_C(1000000) /* the least time between samples' records of sizes */

/* A sample triggers a census once the allocation since the last one is at least CENSUS_BYTES, and
 * at least 1/CENSUS_SHARE of all allocation so far. */
#define CENSUS_BYTES (4 * MIB)
enum { CENSUS_SHARE = 16 };

enum { VERSION = 1, MOST_FRAMES = 20, MAP_SHARE = 4, REMEMBERED_FILES = 256, MAGNITUDES = 64 };

struct profile {
  struct json_writer writer;
  uint64_t next_sizes, next_map;       /* times, since the heap was made */
  uint64_t next_census[MAGNITUDES];    /* see Note [Pacing the censuses] */
  uint64_t sampled, sampled_at_census; /* bytes */
  uint64_t began;                      /* when the present collection did */
  size_t file_count;
  uint64_t files[REMEMBERED_FILES]; /* the hashes of their paths */
  bool has_ended, has_failed;
  char program[1024];
};

static uint64_t elapsed(const struct bibop_heap *heap) { return os_now_ns() - heap->made_at; }

static struct json_writer *begin_record(const struct bibop_heap *heap, const char *name,
                                        uint64_t time) {
  struct json_writer *writer = &heap->profile->writer;
  json_print(writer, "{\"record\":\"%s\",\"time\":%" PRIu64, name, time);
  return writer;
}

/* ---- The heap as it is ---- */

static void record_sizes(struct bibop_heap *heap, uint64_t time) {
  struct json_writer *writer = begin_record(heap, "sizes", time);
  const char *comma = "";
  json_print(writer, ",\"used\":%zu,\"resident\":%zu,\"peak\":%zu,\"generations\":[",
             heap_used_bytes(heap), heap_resident_bytes(heap),
             (heap->pool.peak_resident + heap->code_pool.peak_resident) * SEGMENT_BYTES);
  for (unsigned i = 0; i <= oldest_generation(heap); i++)
    json_print(writer, "%s%zu", i ? "," : "", heap->spaces.generations[i].bytes);
  json_print(writer, "],\"static\":%zu,\"regions\":{",
             heap->spaces.generations[BIBOP_STATIC].bytes);
  LIST_EACH (bibop_region_kind, kind, &heap->region_kinds) {
    size_t pages = __atomic_load_n(&kind->pages.now, __ATOMIC_RELAXED);
    if (!pages) continue;
    json_quote(writer, comma, kind->name);
    json_print(writer, ":%zu", pages * SEGMENT_BYTES);
    comma = ",";
  }
  json_print(writer, "}}\n");
  heap->profile->next_sizes = time + SIZES_NS;
}

struct mapper {
  struct bibop_heap *heap;
  const char *comma;
};

static void record_chunk(uintptr_t first, uintptr_t end, void *data) {
  struct mapper *mapper = data;
  struct json_writer *writer = &mapper->heap->profile->writer;
  const struct table *table = &mapper->heap->table;
  json_print(writer, "%s[%zu", mapper->comma, first / SEGMENT_BYTES);
  for (uintptr_t at = first; first < end; first = at) {
    bibop_metatype metatype = entry_metatype(table_entry(table, first));
    while (at < end && entry_metatype(table_entry(table, at)) == metatype) at += SEGMENT_BYTES;
    json_print(writer, ",%u,%zu", metatype, (at - first) / SEGMENT_BYTES);
  }
  json_print(writer, "]");
  mapper->comma = ",";
}

/* A map is a long record, so maps are written less often as the run goes on. */
static void record_map(struct bibop_heap *heap, uint64_t time) {
  struct mapper mapper = {heap, ""};
  json_print(begin_record(heap, "map", time), ",\"chunks\":[");
  pool_each_chunk(&heap->pool, record_chunk, &mapper);
  pool_each_chunk(&heap->code_pool, record_chunk, &mapper);
  json_print(&heap->profile->writer, "]}\n");
  heap->profile->next_map = time + max_size(time / MAP_SHARE, 10 * SIZES_NS);
}

void profile_record_census(struct bibop_heap *heap, const bibop_census_row *types, size_t count,
                           uint64_t began) {
  assert_locked(heap);
  assert_that(heap->profile, "the heap has a profile");
  uint64_t time = elapsed(heap), duration = os_now_ns() - began;
  struct json_writer *writer = begin_record(heap, "census", time);
  json_print(writer, ",\"duration\":%" PRIu64 ",\"types\":[", duration);
  for (size_t i = 0; i < count; i++) {
    json_quote(writer, i ? ",[" : "[", types[i].name);
    json_print(writer, ",%" PRIu64 ",%" PRIu64 "]", types[i].objects, types[i].bytes);
  }
  json_print(writer, "]}\n");
}

/* Note [Pacing the censuses]
 * After a census, the next is delayed in proportion to the processor time that it took. Time for
 * which its thread did not run is no guide to what the next will cost. A heap that has shrunk to a
 * fraction of its size is cheap to count and need not wait, so there is a separate deadline for
 * each power of two of heap size. */

static uint64_t processor_ns(void) {
  struct timespec used = {0};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return (uint64_t)used.tv_sec * 1000000000 + (uint64_t)used.tv_nsec;
}

static unsigned magnitude(const struct bibop_heap *heap) {
  return highest_bit(heap_used_bytes(heap) | 1);
}

static void delay_censuses(struct bibop_heap *heap, uint64_t cost) {
  uint64_t *times = heap->profile->next_census, share = heap->options.census,
           due = elapsed(heap) + cost * (100 - share) / share;
  for (size_t i = excess(magnitude(heap), 1); i < MAGNITUDES; i++)
    times[i] = max_size(times[i], due);
}

static void record_no_census(struct bibop_heap *heap, const bibop_error *error, uint64_t began) {
  struct json_writer *writer = begin_record(heap, "uncounted", elapsed(heap));
  json_print(writer, ",\"duration\":%" PRIu64, os_now_ns() - began);
  json_quote(writer, ",\"reason\":", error->message);
  json_print(writer, "}\n");
}

void profile_census(struct bibop_heap *heap) {
  assert_world_stopped(heap);
  struct profile *profile = heap->profile;
  if (!profile || heap->options.census == BIBOP_OFF || !json_is_live(&profile->writer) ||
      elapsed(heap) < profile->next_census[magnitude(heap)])
    return;
  /* An ambiguous root could lead to a dead object, some of whose children have been freed. */
  if (heap->options.conservative && !list_is_empty(&heap->spaces.unswept)) return;
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  uint64_t began = os_now_ns(), used = processor_ns();
  size_t count = 0;
  bibop_error error = {0};
  bibop_census_row *types = census_take(heap, BIBOP_BY_TYPE, &count, &error);
  if (types)
    profile_record_census(heap, types, count, began);
  else
    record_no_census(heap, &error, began);
  free(types);
  delay_censuses(heap, processor_ns() - used);
  profile->sampled_at_census = profile->sampled;
}

/* Collections can be far apart, so a sample may trigger a census too. The sampled allocation could
 * have collected, so the roots are in order. It does so only if no other thread is running: if it
 * waited for one, that thread might collect the new object, which no root holds yet. */
static void census_between_collections(struct bibop_heap *heap) {
  assert_locked(heap);
  const struct profile *profile = heap->profile;
  if (profile->sampled - profile->sampled_at_census <
          max_size(CENSUS_BYTES, profile->sampled / CENSUS_SHARE) ||
      !heap_collects(heap) || heap->classes || heap->running != 1)
    return;
  const struct thread *thread = thread_find(heap);
  if (thread && !thread->defers) profile_census(heap);
}

/* ---- Events ---- */

struct frame {
  const char *file, *symbol;
  uintptr_t address; /* before the file was relocated */
};

static struct frame frame_at(const struct profile *profile, char *return_address) {
  Dl_info info;
  struct link_map *map = NULL;
  if (!dladdr1(return_address - 1, &info, (void **)&map, RTLD_DL_LINKMAP))
    return (struct frame){"", "", (uintptr_t)return_address - 1};
  return (struct frame){*map->l_name ? map->l_name : profile->program,
                        info.dli_sname ? info.dli_sname : "",
                        (uintptr_t)return_address - 1 - map->l_addr};
}

/* Records a frame's file when it is first met, and returns its number. */
static size_t number_file(struct bibop_heap *heap, const char *file, uint64_t time) {
  struct profile *profile = heap->profile;
  uint64_t hash = 1;
  for (const char *at = file; *at; at++) hash = mix_bits(hash + (unsigned char)*at);
  for (size_t i = 0; i < min_size(profile->file_count, REMEMBERED_FILES); i++)
    if (profile->files[i] == hash) return i;
  if (profile->file_count < REMEMBERED_FILES) profile->files[profile->file_count] = hash;
  json_quote(begin_record(heap, "file", time), ",\"path\":", file);
  struct stat status = {0};
  (void)stat(file, &status);
  json_print(&profile->writer, ",\"size\":%lld,\"modified\":%lld}\n", (long long)status.st_size,
             (long long)status.st_mtime);
  return profile->file_count++;
}

static void record_heap_if_due(struct bibop_heap *heap, uint64_t time, bool needs_sizes) {
  assert_locked(heap);
  if (needs_sizes || time >= heap->profile->next_sizes) record_sizes(heap, time);
  if (time >= heap->profile->next_map) record_map(heap, time);
}

static void report_failure(const struct bibop_heap *heap) {
  struct profile *profile = heap->profile;
  if (!profile->writer.failure || profile->has_failed) return;
  bibop_error fault;
  error_set(&fault, BIBOP_ERROR_PROFILE, "the profile \"%.200s\" ends here: %s",
            heap->options.profile, strerror(profile->writer.failure));
  profile->has_failed = true;
  if (heap->options.on_fault) {
    heap_report(heap, &fault);
    return;
  }
  /* The message goes to stderr, which may be a file under the same limit on size. */
  struct write_guard guard;
  json_guard_writes(&guard);
  heap_report(heap, &fault);
  json_end_guard(&guard, true);
}

/* The loader has locks of its own, so the frames are found before the heap's is taken. */
static void record_sample(struct bibop_heap *heap, const bibop_event *event) {
  assert_unlocked(heap);
  void *addresses[MOST_FRAMES];
  struct frame frames[MOST_FRAMES];
  size_t files[MOST_FRAMES], count = (size_t)backtrace(addresses, MOST_FRAMES);
  for (size_t i = 0; i < count; i++) frames[i] = frame_at(heap->profile, addresses[i]);
  const char *site = heap->options.name_site ? heap->options.name_site(heap->options.data) : NULL;
  heap_lock(heap);
  uint64_t time = elapsed(heap);
  for (size_t i = 0; i < count; i++) files[i] = number_file(heap, frames[i].file, time);
  struct json_writer *writer = begin_record(heap, "sample", time);
  json_print(writer, ",\"bytes\":%" PRIu64, event->sampled_bytes);
  if (site) json_quote(writer, ",\"site\":", site);
  json_print(writer, ",\"frames\":[");
  for (size_t i = 0; i < count; i++) {
    json_print(writer, "%s[%zu,%zu", i ? "," : "", files[i], frames[i].address);
    json_quote(writer, ",", frames[i].symbol);
    json_print(writer, "]");
  }
  json_print(writer, "]}\n");
  record_heap_if_due(heap, time, false);
  heap->profile->sampled += event->sampled_bytes;
  census_between_collections(heap);
  report_failure(heap);
  heap_unlock(heap);
}

void profile_record(struct bibop_heap *heap, const bibop_event *e) {
  assert_that(heap->profile, "the heap has a profile");
  assert_that(e->kind == BIBOP_EVENT_SAMPLE || os_holds(&heap->lock),
              "the caller holds the heap's lock, unless the event is a sample");
  switch (e->kind) {
  case BIBOP_EVENT_SAMPLE: record_sample(heap, e); return;
  case BIBOP_EVENT_PAUSE:
    json_print(begin_record(heap, "pause", e->time_ns),
               ",\"duration\":%" PRIu64 ",\"thread\":%ld}\n", e->duration_ns, (long)gettid());
    break;
  case BIBOP_EVENT_BEGIN:
    record_heap_if_due(heap, e->time_ns, true);
    heap->profile->began = e->time_ns;
    break;
  case BIBOP_EVENT_END:
    json_print(begin_record(heap, "collection", e->time_ns),
               ",\"began\":%" PRIu64 ",\"work\":%" PRIu64
               ",\"generation\":%u,\"target\":%u,\"collected\":%" PRIu64 ",\"copied\":%" PRIu64
               ",\"marked\":%" PRIu64 "}\n",
               heap->profile->began, e->duration_ns, e->generation, e->target, e->collected_bytes,
               e->copied_bytes, e->marked_bytes);
    record_sizes(heap, e->time_ns);
    break;
  }
  report_failure(heap);
}

/* ---- The beginning and the end ---- */

bool profile_open(struct bibop_heap *heap, const char *collector, bibop_error *error) {
  if (!*heap->options.profile) return true;
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  struct profile *profile = os_map(sizeof *profile);
  if (!profile) return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for the profile");
  struct json_writer *writer = &profile->writer;
  if (!json_open(writer, heap->options.profile, MAGIC, error)) {
    os_unmap(profile, sizeof *profile);
    return false;
  }
  heap->profile = profile;
  if (readlink("/proc/self/exe", profile->program, sizeof profile->program - 1) < 0)
    *profile->program = 0;
  backtrace(&(void *){NULL}, 1); /* its first call loads a library */
  json_print(writer, MAGIC ",\"version\":%d,\"process\":%ld", VERSION, writer->process);
  json_quote(writer, ",\"program\":", program_invocation_name);
  json_quote(writer, ",\"collector\":", collector);
  for (size_t i = 0; i < METATYPE_COUNT; i++)
    json_quote(writer, i ? "," : ",\"metatypes\":[", metatype_names[i]);
  json_print(writer, "]}\n");
  return true;
}

/* It takes no census, since the embedder may have freed its roots by now. */
static void end(struct bibop_heap *heap) {
  if (heap->profile->has_ended) return;
  uint64_t time = elapsed(heap);
  record_sizes(heap, time);
  record_map(heap, time);
  json_print(begin_record(heap, "end", time), "}\n");
  report_failure(heap);
  heap->profile->has_ended = true;
}

/* The lock is only tried, since exit may have been called from a callback that holds it. */
void profile_exit(struct bibop_heap *heap) {
  enum { TRIES = 1000 };
  if (!heap->profile || heap->profile->writer.process != getpid()) return;
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  for (size_t tries = 0; pthread_mutex_trylock(&heap->lock); os_nap())
    if (++tries == TRIES) return;
  end(heap);
  heap_unlock(heap);
}

void profile_close(struct bibop_heap *heap) {
  if (!heap->profile) return;
  KEEP_ERRNO();
  DEFER_CANCELLATION();
  end(heap);
  json_close(&heap->profile->writer);
  os_unmap(heap->profile, sizeof *heap->profile);
}
