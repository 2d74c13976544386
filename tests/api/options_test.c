/* Options as people type them. */
#include "support/fixture.h"

#include <criterion/redirect.h>
#include <stdlib.h>

TestSuite(options, .timeout = 300);

static bibop_options parsed(const char *text) {
  bibop_options options = {0};
  bibop_error error;
  cr_assert(bibop_options_parse(&options, text, &error), "%s: %s", text, error.message);
  return options;
}

Test(options, sizes_take_any_usual_spelling) {
  const char *const spellings[] = {
      "nursery=512m",    "NURSERY=512MB",     "Nursery = 512 MiB",  " nursery=.5g ,",
      "nursery=524288k", "nursery=536870912", "nursery=0.5 GB log", "log;nursery=536870912B\n"};
  for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++)
    cr_assert_eq(parsed(spellings[i]).nursery, 512 * MIB, "%s", spellings[i]);
  cr_assert_eq(parsed("nursery=1.5GiB").nursery, 1536 * MIB);
  cr_assert_eq(parsed("nursery=1M,nursery=auto").nursery, 0);
}

Test(options, every_option_is_read) {
  bibop_options o = parsed(
      "nursery=256K,generations=4,verify,log stress=ON growth=150% Small_Pages backing=MMAP");
  cr_assert(o.nursery == 256 * KIB && o.generations == 4 && o.growth == 150);
  cr_assert(o.verify && o.log && o.stress && o.small_pages && o.backing == BIBOP_BACKING_MMAP);
  o = parsed("collector=RealTime scheduling=fifo priority=7 step-us=50 heap-size=64M");
  cr_assert(o.collector == BIBOP_REALTIME && o.scheduling == BIBOP_SCHED_FIFO && o.priority == 7);
  cr_assert(o.step_us == 50 && o.heap_size == 64 * MIB);
  o = parsed("concurrent pause-ms=20");
  cr_assert(o.concurrent == BIBOP_CONCURRENT_ON && o.pause_ms == 20);
  cr_assert_eq(parsed("no-concurrent").concurrent, BIBOP_CONCURRENT_OFF);
  cr_assert_eq(parsed("concurrent=off concurrent=auto").concurrent, BIBOP_CONCURRENT_AUTO);
  o = parsed("verify log no-verify log=false");
  cr_assert(!o.verify && !o.log);
}

Test(options, a_bad_option_is_named_and_changes_nothing) {
  static const char *const cases[][2] = {
      {"log,nursry=1M", "unknown option \"nursry\""},
      {"log nursery=lots", "nursery: \"lots\""},
      {"nursery=1X", "\"1X\""},
      {"nursery=-1M", "\"-1M\""},
      {"nursery=100", "4K or more"},
      {"nursery=99999999999999999999999T", "nursery"},
      {"nursery=1,5M", "\"1\""},
      {"nursery", "needs a value"},
      {"nursery=,log", "needs a value"},
      {"generations=0", "1 to 15"},
      {"generations=16", "\"16\""},
      {"generations=2.5", "\"2.5\""},
      {"verify=maybe", "on or off"},
      {"concurrent=2", "on, off or auto"},
      {"pause-ms=0", "from 1 to 1000000"},
      {"x", "census, small-pages"},
      {"backing=disk", "jemalloc or mmap"},
      {"collector=fast", "generational, realtime or none"},
      {"profile=\"open", "double quotes"},
      {"scheduling=deadline", "fifo or rr"},
      {"priority=100", "1 to 99"},
      {"no-nursery", "unknown option"},
      {"=3", "unknown option"},
  };
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    bibop_options options = {0};
    bibop_error error;
    cr_assert_not(bibop_options_parse(&options, cases[i][0], &error), "%s", cases[i][0]);
    expect_text(error.message, cases[i][1]);
    cr_assert_not(options.log);
  }
}

static uint64_t nursery_with(bibop_options options) {
  heap = bibop_heap_create(&options, NULL);
  cr_assert(t = bibop_attach(heap));
  uint64_t bytes = stats().nursery_bytes;
  close_heap();
  return bytes;
}

Test(options, the_environment_overrides_the_struct_unless_it_is_turned_off) {
  setenv("BIBOP_OPTIONS", "nursery=64K", 1);
  cr_assert_eq(nursery_with((bibop_options){.nursery = MIB}), 64 * KIB);
  cr_assert_eq(nursery_with((bibop_options){.nursery = MIB, .ignore_environment = true}), MIB);
  bibop_error error;
  setenv("BIBOP_OPTIONS", "colour=red", 1);
  cr_assert_null(bibop_heap_create(NULL, &error));
  expect_text(error.message, "BIBOP_OPTIONS: unknown option \"colour\"");
}

Test(options, the_struct_is_checked_too) {
  bibop_error error;
  cr_assert_null(bibop_heap_create(&(bibop_options){.generations = 16}, &error));
  expect_text(error.message, "generations: 16");
  cr_assert_null(bibop_heap_create(&(bibop_options){.backing = 99}, &error));
  expect_text(error.message, "backing");
  cr_assert_null(bibop_heap_create(&(bibop_options){.collector = 3}, &error));
  expect_text(error.message, "collector: 3");
  cr_assert_null(bibop_heap_create(&(bibop_options){.priority = 5}, &error));
  expect_text(error.message, "needs scheduling=fifo");
  cr_assert_null(
      bibop_heap_create(&(bibop_options){.heap_size = 9 * MIB, .heap_limit = 8 * MIB}, &error));
  expect_text(error.message, "more than the heap limit");
  cr_assert_null(bibop_heap_create(&(bibop_options){.reserved[3] = 1}, &error));
  expect_text(error.message, "does not know");
}

Test(options, log_prints_a_line_for_each_collection, .init = cr_redirect_stderr,
     .fini = close_heap) {
  GENERATIONAL_ONLY();
  open_heap("log");
  collect(1);
  char line[200];
  (void)fflush(stderr);
  cr_assert(fgets(line, sizeof line, cr_get_redirected_stderr()));
  expect_text(line, "bibop: collection 1, generation 1 to 2");
}
