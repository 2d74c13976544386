/* Options as people type them: `name`, `no-name` or `name=value`, parted by commas, semicolons or
 * spaces, in any letter case. Nothing here depends on the locale. */
#include "api/options.h"

#include "bibop.h"
#include "bibop/error.h"
#include "collectors/plan.h"
#include "segtable/system/cgroup.h"
#include "segtable/system/os.h"
#include "segtable/system/os_thread.h"
#include "segtable/table.h"

#include <stdlib.h>
#include <string.h>

#define SPACES " \t\r\n"
#define SEPARATORS ",;" SPACES

/* An INVERSE is a flag whose member is set when it is off, and a SWITCH one that may also be auto.
 */
enum kind { FLAG, INVERSE, SWITCH, NUMBER, PERCENT, SIZE, CHOICE, PATH };

/* In the order of their enums. */
static const char *const backings[] = {"auto", "jemalloc", "mmap", NULL};
const char *const collector_names[] = {"generational", "realtime", "none", NULL};
static const char *const policies[] = {"auto", "other", "batch", "idle", "fifo", "rr", NULL};

static const struct option {
  const char *name;
  enum kind kind;
  size_t offset, least, most;
  const char *expected;
  const char *const *choices;
} known[] = {
    {"collector", CHOICE, offsetof(bibop_options, collector), 0, BIBOP_NO_COLLECTOR,
     "generational, realtime or none", collector_names},
    {"conservative", FLAG, offsetof(bibop_options, conservative), 0, 0, "on or off", NULL},
    {"statics", INVERSE, offsetof(bibop_options, no_statics), 0, 0, "on or off", NULL},
    {"moving", INVERSE, offsetof(bibop_options, no_moving), 0, 0, "on or off", NULL},
    {"barrier", INVERSE, offsetof(bibop_options, no_barrier), 0, 0, "on or off", NULL},
    {"nursery", SIZE, offsetof(bibop_options, nursery), SEGMENT_BYTES, MAX_BYTES,
     "a size of 4K or more, such as 256K or 1.5MiB, or auto", NULL},
    {"generations", NUMBER, offsetof(bibop_options, generations), 1, BIBOP_MAX_GENERATIONS,
     "a whole number from 1 to 15", NULL},
    {"growth", PERCENT, offsetof(bibop_options, growth), 1, 10000,
     "a whole percentage from 1 to 10000, or auto", NULL},
    {"heap-limit", SIZE, offsetof(bibop_options, heap_limit), MIN_HEAP_LIMIT, MAX_BYTES,
     "a size of 2M or more, or auto", NULL},
    {"heap-size", SIZE, offsetof(bibop_options, heap_size), SEGMENT_BYTES, MAX_BYTES,
     "a size of 4K or more, or auto", NULL},
    {"scheduling", CHOICE, offsetof(bibop_options, scheduling), 0, BIBOP_SCHED_RR,
     "other, batch, idle, fifo or rr", policies},
    {"priority", NUMBER, offsetof(bibop_options, priority), 1, 99, "a whole number from 1 to 99",
     NULL},
    {"step-us", NUMBER, offsetof(bibop_options, step_us), 1, 1000000,
     "a whole number of microseconds, from 1 to 1000000", NULL},
    {"workers", NUMBER, offsetof(bibop_options, workers), 1, BIBOP_MAX_WORKERS,
     "a whole number from 1 to 64, or auto", NULL},
    {"concurrent", SWITCH, offsetof(bibop_options, concurrent), 0, BIBOP_CONCURRENT_OFF,
     "on, off or auto", NULL},
    {"pause-ms", NUMBER, offsetof(bibop_options, pause_ms), 1, 1000000,
     "a whole number of milliseconds, from 1 to 1000000, or auto", NULL},
    {"stall-ms", NUMBER, offsetof(bibop_options, stall_ms), 1, 86400000,
     "a whole number of milliseconds", NULL},
    {"code-space", SIZE, offsetof(bibop_options, code_space), 4 * MIB, 1024 * MIB,
     "a size from 4M to 1G", NULL},
    {"backing", CHOICE, offsetof(bibop_options, backing), 0, 0, "jemalloc or mmap", backings},
    {"verify", FLAG, offsetof(bibop_options, verify), 0, 0, "on or off", NULL},
    {"verify-next", FLAG, offsetof(bibop_options, verify_next), 0, 0, "on or off", NULL},
    {"check-types", FLAG, offsetof(bibop_options, check_types), 0, 0, "on or off", NULL},
    {"stress", FLAG, offsetof(bibop_options, stress), 0, 0, "on or off", NULL},
    {"log", FLAG, offsetof(bibop_options, log), 0, 0, "on or off", NULL},
    {"profile", PATH, offsetof(bibop_options, profile), 0, 0,
     "a file's name of under 1024 bytes, in double quotes if it has a space, comma or semicolon",
     NULL},
    {"sample", SIZE, offsetof(bibop_options, sample), SEGMENT_BYTES, MAX_BYTES,
     "a size of 4K or more, or auto", NULL},
    {"census", PERCENT, offsetof(bibop_options, census), 1, 99,
     "a whole percentage from 1 to 99, auto or off", NULL},
    {"small-pages", FLAG, offsetof(bibop_options, small_pages), 0, 0, "on or off", NULL},
};
#define KNOWN_COUNT (sizeof known / sizeof *known)

struct text {
  const char *at;
  size_t length;
};

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static char folded(char c) {
  if (c == '_') return '-';
  return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* Drops `prefix` from the text, if it begins so. */
static bool skip(struct text *text, const char *prefix) {
  size_t length = strlen(prefix);
  for (size_t i = 0; i < length; i++)
    if (i == text->length || folded(text->at[i]) != prefix[i]) return false;
  *text = (struct text){text->at + length, text->length - length};
  return true;
}

static bool is(struct text text, const char *word) { return skip(&text, word) && !text.length; }

/* The power of 1024 that a unit such as k, MB or GiB stands for, or -1. */
static int unit_power(struct text unit) {
  static const char *const letters[] = {"k", "m", "g", "t"};
  if (!unit.length || is(unit, "b")) return 0;
  for (int i = 0; i < 4; i++)
    if (skip(&unit, letters[i]))
      return !unit.length || is(unit, "b") || is(unit, "ib") ? i + 1 : -1;
  return -1;
}

/* Consumes the leading digits, and returns how many there were. Each is appended to `number` and
 * multiplies `weight` by ten, until one of those is too large for more to matter. */
static size_t read_digits(struct text *text, size_t *number, size_t *weight) {
  size_t count = 0;
  for (; text->length && is_digit(*text->at); text->at++, text->length--, count++) {
    if (max_size(*number, *weight) > SIZE_MAX / 16) continue;
    *number = *number * 10 + (size_t)(*text->at - '0');
    *weight *= 10;
  }
  return count;
}

static bool read_number(const struct option *option, struct text text, size_t *result) {
  size_t number = 0, divisor = 1, digits = read_digits(&text, &number, &(size_t){0});
  if (option->kind == SIZE && skip(&text, ".")) digits += read_digits(&text, &number, &divisor);
  while (text.length && strchr(SPACES, *text.at)) text.at++, text.length--;
  if (option->kind == PERCENT) skip(&text, "%");
  int power = option->kind == SIZE ? unit_power(text) : text.length ? -1 : 0;
  if (!digits || power < 0) return false;
  number = scale(number, (size_t)1 << 10 * power, divisor);
  if (number < option->least || number > option->most) return false;
  *result = number;
  return true;
}

bool options_read_size(const char *text, size_t *bytes) {
  return read_number(&(struct option){.kind = SIZE, .most = MAX_BYTES},
                     (struct text){text, strlen(text)}, bytes);
}

static bool read_flag(struct text text, bool *flag) {
  *flag = is(text, "on") || is(text, "yes") || is(text, "true") || is(text, "1");
  return *flag || is(text, "off") || is(text, "no") || is(text, "false") || is(text, "0");
}

static bool read_path(struct text text, char *path, size_t room) {
  if (*text.at == '"') {
    if (text.length < 2 || text.at[text.length - 1] != '"') return false;
    text = (struct text){text.at + 1, text.length - 2};
  }
  if (text.length >= room) return false;
  *(char *)mempcpy(path, text.at, text.length) = 0;
  return true;
}

static bool is_off(struct text text) {
  bool on = false;
  return read_flag(text, &on) && !on;
}

static bool is_flag(const struct option *option) {
  return option->kind == FLAG || option->kind == INVERSE || option->kind == SWITCH;
}

static bool can_be_off(const struct option *option) {
  return is_flag(option) || option->kind == PATH ||
         option->offset == offsetof(bibop_options, census);
}

static bool set(bibop_options *options, const struct option *option, struct text value) {
  void *member = (char *)options + option->offset;
  if (is_flag(option) && !(option->kind == SWITCH && is(value, "auto"))) {
    bool on = false;
    if (!read_flag(value, &on)) return false;
    if (option->kind == SWITCH)
      *(bibop_concurrency *)member = on ? BIBOP_CONCURRENT_ON : BIBOP_CONCURRENT_OFF;
    else
      *(bool *)member = on == (option->kind == FLAG);
    return true;
  }
  if (can_be_off(option) && is_off(value)) {
    if (option->kind == PATH)
      *options->profile = 0;
    else
      options->census = BIBOP_OFF;
    return true;
  }
  if (option->kind == PATH) return read_path(value, member, sizeof options->profile);
  size_t number = 0;
  if (option->kind == CHOICE) {
    while (option->choices[number] && !is(value, option->choices[number])) number++;
    if (!option->choices[number]) return false;
    /* Text never overrides these two: a program with no collector may have no roots, and one that
     * supplies its own memory depends on that. */
    if (member == &options->collector && options->collector == BIBOP_NO_COLLECTOR) return true;
    if (member == &options->backing && options->backing == BIBOP_BACKING_EMBEDDER) return true;
  } else if (!is(value, "auto") && !read_number(option, value, &number)) {
    return false;
  }
  if (option->kind == SIZE)
    *(size_t *)member = number;
  else
    *(unsigned *)member = (unsigned)number;
  return true;
}

static const struct option *find(struct text name) {
  for (size_t i = 0; i < KNOWN_COUNT; i++)
    if (is(name, known[i].name)) return &known[i];
  return NULL;
}

static int shown(struct text text) { return (int)min_size(text.length, 60); }

static bool refuse_name(struct text name, bibop_error *error) {
  char names[300] = "";
  for (size_t i = 0; i < KNOWN_COUNT; i++) {
    strncat(names, i ? ", " : "", sizeof names - strlen(names) - 1);
    strncat(names, known[i].name, sizeof names - strlen(names) - 1);
  }
  return refuse(error, "unknown option \"%.*s\"; try %s", shown(name), name.at, names);
}

/* `value.at` is NULL if there was no equals sign. */
static bool apply(bibop_options *options, struct text name, struct text value, bibop_error *error) {
  struct text plain = name;
  bool negated = !value.at && skip(&plain, "no-");
  const struct option *option = find(plain);
  if (!option || (negated && !can_be_off(option))) return refuse_name(name, error);
  if (negated || (!value.at && is_flag(option))) value = (struct text){negated ? "0" : "1", 1};
  if (!value.length)
    return refuse(error, "option %s needs a value: %s", option->name, option->expected);
  return set(options, option, value) || refuse(error, "option %s: \"%.*s\" is not %s", option->name,
                                               shown(value), value.at, option->expected);
}

/* A value runs to the next separator, and on past spaces to take in a unit; or else to a closing
 * quote. */
static struct text value_at(const char *at) {
  const char *quote = *at == '"' ? strchr(at + 1, '"') : NULL;
  if (quote) return (struct text){at, (size_t)(quote + 1 - at)};
  struct text value = {at, strcspn(at, SEPARATORS)};
  const char *after = at + value.length + strspn(at + value.length, SPACES);
  struct text unit = {after, strcspn(after, SEPARATORS)};
  if (value.length && unit.length && (unit_power(unit) >= 0 || is(unit, "%")))
    value.length = (size_t)(after - at) + unit.length;
  return value;
}

bool bibop_options_parse(bibop_options *options, const char *text, bibop_error *error) {
  if (!options || !text) return refuse(error, "bibop_options_parse needs options and text");
  bibop_options parsed = *options;
  while (*(text += strspn(text, SEPARATORS))) {
    struct text name = {text, strcspn(text, "=" SEPARATORS)}, value = {0};
    text += name.length;
    text += strspn(text, SPACES);
    if (*text == '=') {
      value = value_at(text + 1 + strspn(text + 1, SPACES));
      text = value.at + value.length;
    }
    if (!apply(&parsed, name, value, error)) return false;
  }
  *options = parsed;
  return true;
}

static bool check_ranges(const bibop_options *options, bibop_error *error) {
  for (const struct option *option = known; option < known + KNOWN_COUNT; option++) {
    const void *member = (const char *)options + option->offset;
    if (!option->most) continue;
    size_t number = option->kind == SIZE ? *(const size_t *)member : *(const unsigned *)member;
    if (number == BIBOP_OFF && can_be_off(option)) continue;
    if (number && (number < option->least || number > option->most))
      return refuse(error, "option %s: %zu is not %s", option->name, number, option->expected);
  }
  if (!memchr(options->profile, 0, sizeof options->profile))
    return refuse(error, "option profile: its text has no end");
  return !options->more_memory || options->backing == BIBOP_BACKING_EMBEDDER ||
         refuse(error, "more_memory needs BIBOP_BACKING_EMBEDDER");
}

/* The rest of the process needs memory too: a quarter of a container's, or an eighth of a
 * machine's. */
static void follow_the_system(bibop_options *options) {
  enum { MOST_WORKERS = 8 };
  if (options->heap_limit && options->workers) return;
  struct allowance allowed = cgroup_allowance(options->system_root ? options->system_root : "");
  size_t limit = min_size(allowed.memory_bytes / 4 * 3, os_memory_bytes() / 8 * 7);
  if (options->backing == BIBOP_BACKING_EMBEDDER) limit = MAX_BYTES;
  if (!options->heap_limit) options->heap_limit = max_size(limit, MIN_HEAP_LIMIT);
  if (!options->workers)
    options->workers = (unsigned)min_size(min_size(os_cores(), allowed.cores), MOST_WORKERS);
}

/* The environment may ask less of a program than it gives, but not more. */
static void keep_rung(bibop_options *options, const bibop_options *given) {
  if (given->conservative) options->no_statics &= given->no_statics;
  options->conservative |= given->conservative;
  options->no_moving |= given->no_moving;
  options->no_barrier |= given->no_barrier;
}

static bool check_rung(bibop_options *options, bibop_error *error) {
  if (options->collector == BIBOP_NO_COLLECTOR)
    options->conservative = options->no_moving = options->no_barrier = false;
  if (options->no_barrier && options->collector == BIBOP_REALTIME)
    return refuse(error, "barrier=off needs collector=generational: collector=realtime marks while "
                         "the program writes");
  if (options->tag_free && (options->conservative || options->no_moving))
    return refuse(error,
                  "tag-free objects cannot have %s: each must move, to a segment that records "
                  "its type",
                  options->conservative ? "conservative" : "moving=off");
  for (size_t tag = 0; options->conservative && options->format && tag < 8; tag++)
    if (options->format->headerless[tag])
      return refuse(error,
                    "conservative needs every object to have a header, but tag %zu of the "
                    "format is headerless: a pointer into such an object would not give its type",
                    tag);
  return true;
}

/* What keeps a generational heap from being marked while the program runs, or NULL. */
static const char *bar_to_concurrency(const bibop_options *options) {
  if (options->no_barrier) return "barrier=off: the marker must be told of every store";
  if (options->tag_free) return "tag-free objects: it would meet slots before it knew their types";
  if (options->after_marking)
    return "after_marking: a minor collection would take its list of tables";
  if (options->generations == 1) return "generations=1: new objects need a generation of their own";
  for (size_t tag = 0; options->format && tag < 8; tag++)
    if (options->format->headerless[tag] && options->format->headerless[tag]->size_of)
      return "a headerless layout that has size_of: such an object cannot be put off until a pause";
  return NULL;
}

static bool check_concurrency(bibop_options *options, bibop_error *error) {
  enum { DEFAULT_PAUSE_MS = 3 };
  if (options->collector != BIBOP_GENERATIONAL) return true;
  const char *bar = bar_to_concurrency(options);
  if (options->concurrent == BIBOP_CONCURRENT_ON && bar)
    return refuse(error, "concurrent=on cannot go with %s", bar);
  /* The marker may need memory, and more_memory does not expect to run beside the program. */
  if (!options->concurrent &&
      (bar || options->workers == 1 || options->stress || options->more_memory))
    options->concurrent = BIBOP_CONCURRENT_OFF;
  if (!options->pause_ms && options->concurrent != BIBOP_CONCURRENT_OFF)
    options->pause_ms = DEFAULT_PAUSE_MS;
  return true;
}

bool options_resolve(bibop_options *options, const bibop_options *given, bibop_error *error) {
  *options = given ? *given : (bibop_options){0};
  if (!check_reserved(error, options->reserved, sizeof options->reserved, "bibop_options") ||
      !check_ranges(options, error))
    return false;
  /* secure_getenv returns NULL in a setuid or setgid program. */
  const char *text = options->ignore_environment ? NULL : secure_getenv("BIBOP_OPTIONS");
  bibop_error cause;
  if (text && !bibop_options_parse(options, text, &cause))
    return refuse(error, "BIBOP_OPTIONS: %s", cause.message);
  if (given) keep_rung(options, given);
  if (!check_rung(options, error)) return false;
  follow_the_system(options);
  if (!options->code_space) options->code_space = 128 * MIB;
  if (!options->generations) options->generations = 3;
  if (!options->sample) options->sample = 512 * KIB;
  if (!options->census) options->census = options->collector == BIBOP_REALTIME ? BIBOP_OFF : 10;
  if (!options->step_us) options->step_us = 100;
  if (options->collector == BIBOP_REALTIME && options->generations <= LEAST_REALTIME_GENERATION)
    options->generations = LEAST_REALTIME_GENERATION + 1;
  if (!check_concurrency(options, error)) return false;
  options->verify |= options->check_types || options->verify_next;
  if (options->tag_free && options->collector == BIBOP_REALTIME)
    return refuse(error, "tag-free objects need collector=generational: a real-time cycle would "
                         "meet written slots before it knew their types");
  bool has_priority =
      options->scheduling == BIBOP_SCHED_FIFO || options->scheduling == BIBOP_SCHED_RR;
  if (options->priority && !has_priority)
    return refuse(error, "option priority needs scheduling=fifo or scheduling=rr");
  if (has_priority && !options->priority) options->priority = 1;
  return options->heap_size <= options->heap_limit ||
         refuse(error, "option heap-size: %zu KiB is more than the heap limit of %zu KiB",
                options->heap_size / KIB, options->heap_limit / KIB);
}
