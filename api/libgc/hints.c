/* What libgc's documentation lets a collector ignore: tuning for the incremental mode, which this
 * one lacks, and barriers that only that needs. */
#include "api/libgc/abi.h"

/* What a finalizer can reach is always kept. */
int GC_java_finalization = 1;
int GC_dont_precollect, GC_full_freq = 19;
unsigned long GC_time_limit = GC_TIME_UNLIMITED;
static unsigned long time_limit_ns;
static int rate = 10, prior_attempts = 1, manual_barrier;

SETTING(int, java_finalization, GC_java_finalization)
SETTING(int, dont_precollect, GC_dont_precollect)
SETTING(int, full_freq, GC_full_freq)
SETTING(unsigned long, time_limit, GC_time_limit)
SETTING(int, rate, rate)
SETTING(int, max_prior_attempts, prior_attempts)
SETTING(int, manual_vdb_allowed, manual_barrier)

void GC_set_time_limit_tv(struct GC_timeval_s limit) {
  GC_time_limit = limit.tv_ms;
  time_limit_ns = limit.tv_nsec;
}

struct GC_timeval_s GC_get_time_limit_tv(void) {
  return (struct GC_timeval_s){GC_time_limit, time_limit_ns};
}

unsigned GC_get_version(void) { return 8 << 16 | 2 << 8 | 2; }

void GC_enable_incremental(void) { GC_init(); }
int GC_is_incremental_mode(void) { return 0; }
int GC_incremental_protection_needs(void) { return GC_PROTECTS_NONE; }
void GC_start_incremental_collection(void) {}
void GC_change_stubborn(const void *object) { (void)object; }
void GC_debug_change_stubborn(const void *object) { (void)object; }
void GC_debug_end_stubborn_change(const void *object) { (void)object; }
void GC_end_stubborn_change(const void *object) { (void)object; }
void GC_ptr_store_and_dirty(void *slot, const void *value) { *(const void **)slot = value; }

/* The documentation allows for platforms where this has no effect. */
void GC_set_pages_executable(int executable) { (void)executable; }
int GC_get_pages_executable(void) { return 0; }
