/* See typing.h. Recursion follows only the nesting of a description, which the program's text
 * bounds. */
#include "bibop/typed/typing.h"

#include "bibop/error.h"

enum { MOST_NESTING = 2000 };

struct resolver {
  struct bibop_heap *heap;
  struct typing *typing;
  bibop_error *error;
  unsigned depth;
};

static struct concrete_type *malformed(const struct resolver *r, const void *what,
                                       const char *fault) {
  error_set(r->error, BIBOP_ERROR_CORRUPT, "the tag-free description at %p %s", what, fault);
  return NULL;
}

static struct concrete_type *made(const struct resolver *r, struct concrete_type *type) {
  if (!type) error_set(r->error, BIBOP_ERROR_MEMORY, "out of memory for a tag-free type");
  r->heap->stats.tag_free_types = r->typing->type_table.count;
  return type;
}

static const char *fault_in(const bibop_description *d, bool is_instance) {
  if (d->count > MOST_PARTS || (d->count && !d->parts)) return "has no parts, or over 65,535";
  if (is_instance) return NULL;
  switch (d->kind) {
  case BIBOP_PRODUCT: return d->count ? NULL : "is a product of nothing";
  case BIBOP_ARRAY: return d->count == 1 ? NULL : "is an array, and needs one part";
  case BIBOP_SUM:
    return d->datatype && d->datatype->count <= MOST_PARTS &&
                   (d->datatype->variants || !d->datatype->count)
               ? NULL
               : "is a sum, and needs a datatype with at most 65,535 variants";
  default:
    return (unsigned)d->kind > BIBOP_ENVIRONMENT ? "is of no known kind"
           : d->count                            ? "can have no parts"
                                                 : NULL;
  }
}

static struct concrete_type *resolve_anew(struct resolver *r, const bibop_description *d,
                                          const struct concrete_type *variables, bool is_instance);

static struct remembered *type_cache_slot(struct typing *typing, const bibop_description *d,
                                          const struct concrete_type *variables) {
  uint64_t hash = ((uintptr_t)d ^ (uintptr_t)variables << 16) * UINT64_C(0x9e3779b97f4a7c15);
  return &typing->remembered[hash >> (64 - REMEMBERED_BITS)];
}

/* Resolves a description, through a cache. For an instance, the result lists its parts' types. */
ALWAYS_INLINE struct concrete_type *resolve(struct resolver *r, const bibop_description *d,
                                            const struct concrete_type *variables,
                                            bool is_instance) {
  const struct remembered *last = type_cache_slot(r->typing, d, variables);
  return last->description == d && last->variables == variables && last->is_instance == is_instance
             ? last->type
             : resolve_anew(r, d, variables, is_instance);
}

static struct concrete_type *construct(struct resolver *r, const bibop_description *d,
                                       const struct concrete_type *variables, bool is_instance) {
  struct typing *typing = r->typing;
  const char *fault = fault_in(d, is_instance);
  if (fault) return malformed(r, d, fault);
  if (r->depth == MOST_NESTING || typing->scratch_count + d->count > SCRATCH_PARTS)
    return malformed(r, d,
                     "is nested too deeply, or contains itself other than through a datatype");
  struct concrete_type **parts = typing->scratch + typing->scratch_count;
  size_t count = 0;
  r->depth++;
  typing->scratch_count += d->count;
  while (count < d->count && (parts[count] = resolve(r, d->parts[count], variables, false)))
    count++;
  typing->scratch_count -= d->count;
  r->depth--;
  if (count < d->count) return NULL;
  bibop_word_kind kind = is_instance ? BIBOP_VARIABLE : d->kind;
  return made(r, intern_type(&typing->type_table, kind, kind == BIBOP_SUM ? d->datatype : NULL,
                             count, parts));
}

static struct concrete_type *resolve_anew(struct resolver *r, const bibop_description *d,
                                          const struct concrete_type *variables, bool is_instance) {
  if (!d) return malformed(r, d, "is missing");
  struct concrete_type *type =
      d->kind != BIBOP_VARIABLE || is_instance ? construct(r, d, variables, is_instance)
      : d->count < variables->count            ? variables->parts[d->count]
                                    : malformed(r, d, "is a variable that its environment lacks");
  if (type)
    *type_cache_slot(r->typing, d, variables) =
        (struct remembered){d, variables, type, is_instance};
  return type;
}

ALWAYS_INLINE const bibop_environment *follow_forwarding(const struct table *table,
                                                         const bibop_environment *environment) {
  uintptr_t start = (uintptr_t)environment;
  bool has_moved = start && table_entry(table, start) & ENTRY_MOVING &&
                   leaf_bit(covering_leaf(table, start), BITS_FORWARDED, start);
  return has_moved ? (const bibop_environment *)*slot_at(start) : environment;
}

static struct known_environment *environment_cache_slot(struct typing *typing,
                                                        const bibop_environment *environment) {
  return &typing->environments[(uintptr_t)environment / sizeof *environment % KNOWN_ENVIRONMENTS];
}

/* NULL if it has not been worked out since typing_forget. */
ALWAYS_INLINE const struct concrete_type *cached_variables(struct typing *typing,
                                                           const bibop_environment *environment) {
  if (!environment) return typing->no_variables;
  const struct known_environment *place = environment_cache_slot(typing, environment);
  return place->environment == environment && place->epoch == typing->epoch ? place->variables
                                                                            : NULL;
}

/* Resolves `count` environments along the `mentioner` chain, starting from the far end, whose own
 * mentioner has `variables`. The chain is split in halves, so the recursion's depth is
 * logarithmic. */
static const struct concrete_type *read_chain(struct resolver *r, const bibop_environment *first,
                                              size_t count, const struct concrete_type *variables) {
  const bibop_environment *middle = first;
  for (size_t i = 0; i < count / 2; i++)
    middle = follow_forwarding(&r->heap->table, middle->mentioner);
  if (count > 1) {
    variables = read_chain(r, middle, count - count / 2, variables);
    return variables ? read_chain(r, first, count / 2, variables) : NULL;
  }
  variables = resolve(r, first->instance, variables, true);
  /* An environment outside the heap is not cached: it may be a trace function's temporary. */
  if (table_entry(&r->heap->table, (uintptr_t)first))
    *environment_cache_slot(r->typing, first) =
        (struct known_environment){first, variables, r->typing->epoch};
  return variables;
}

ALWAYS_INLINE const struct concrete_type *variables_of(struct resolver *r,
                                                       const bibop_environment *first) {
  const struct table *table = &r->heap->table;
  const struct concrete_type *variables = NULL;
  size_t count = 0;
  first = follow_forwarding(table, first);
  for (const bibop_environment *each = first, *checkpoint = NULL;
       !(variables = cached_variables(r->typing, each));
       each = follow_forwarding(table, each->mentioner)) {
    if (each == checkpoint) return malformed(r, first, "is an environment that mentions itself");
    count++;
    if (!(count & (count - 1))) checkpoint = each;
  }
  return count ? read_chain(r, first, count, variables) : variables;
}

ALWAYS_INLINE struct concrete_type *resolve_in(struct resolver *r, const bibop_description *d,
                                               const bibop_environment *environment) {
  const struct concrete_type *variables = variables_of(r, environment);
  return variables ? resolve(r, d, variables, false) : NULL;
}

struct concrete_type *typing_resolve(struct bibop_heap *heap, const bibop_description *description,
                                     const bibop_environment *environment, bibop_error *error) {
  if (heap->typing) {
    assert_locked(heap);
    return resolve_in(&(struct resolver){heap, heap->typing, error, 0}, description, environment);
  }
  error_set(error, BIBOP_ERROR_CORRUPT, "a tag-free word was visited, but " NOT_TAG_FREE);
  return NULL;
}

static bool is_product(const bibop_description *d) {
  return d && d->kind == BIBOP_PRODUCT && !fault_in(d, false);
}

static struct concrete_type *find_variant(struct resolver *r, struct concrete_type *sum,
                                          uintptr_t start) {
  const bibop_datatype *datatype = sum->datatype;
  size_t tag = datatype->count == 1 ? 0 : *slot_at(start);
  if (tag >= datatype->count) return malformed(r, datatype, "has no variant with an object's tag");
  if (!is_product(datatype->variants[tag]))
    return malformed(r, datatype, "has a variant that is no product");
  sum->variants[tag] = resolve(r, datatype->variants[tag], sum, false);
  if (datatype->count == 1) sum->record = sum->variants[0];
  return sum->variants[tag];
}

static struct concrete_type *find_closure(struct resolver *r, uintptr_t start) {
  uintptr_t code = *slot_at(start);
  if (code < SEGMENT_BYTES || table_entry(&r->heap->table, code))
    return malformed(r, (void *)code,
                     "is wanted for a closure, whose code must lie outside the heap");
  const bibop_description *d = (const bibop_description *)*slot_at(code - WORD_BYTES);
  if (!is_product(d)) return malformed(r, d, "is a closure's, and must be a product");
  size_t word = 0;
  while (word < d->count && !(d->parts[word] && d->parts[word]->kind == BIBOP_ENVIRONMENT)) word++;
  return resolve_in(r, d, word < d->count ? (const bibop_environment *)slot_at(start)[word] : NULL);
}

struct concrete_type *typing_find_record(struct bibop_heap *heap, struct concrete_type *type,
                                         uintptr_t start, bibop_error *error) {
  assert_locked(heap);
  assert_that(type->kind == BIBOP_SUM || type->kind == BIBOP_CLOSURE,
              "the type is a sum or a closure");
  struct resolver r = {heap, heap->typing, error, 0};
  return type->kind == BIBOP_SUM ? find_variant(&r, type, start) : find_closure(&r, start);
}

bool typing_create(struct bibop_heap *heap, bibop_error *error) {
  struct typing *typing = heap->typing = os_map_sparse(sizeof *typing);
  if (typing) typing->type_table.pool = &heap->pool;
  if (!typing || !pool_charge(&heap->pool, offsetof(struct typing, scratch)) ||
      !type_table_prepare(&typing->type_table))
    return error_set(error, BIBOP_ERROR_MEMORY, "out of memory for tag-free types");
  struct type_table *type_table = &typing->type_table;
  struct concrete_type *parts[] = {intern_type(type_table, BIBOP_STATIC_POINTER, NULL, 0, NULL),
                                   intern_type(type_table, BIBOP_ENVIRONMENT, NULL, 0, NULL)};
  parts[1]->record = intern_type(type_table, BIBOP_PRODUCT, NULL, 2, parts);
  typing->no_variables = intern_type(type_table, BIBOP_VARIABLE, NULL, 0, NULL);
  for (size_t i = 0; i < BIBOP_MAX_GENERATIONS; i++) typing->eras[i] = ++typing->last_era;
  return true;
}

void typing_destroy(struct bibop_heap *heap) {
  if (heap->typing) type_table_destroy(&heap->typing->type_table);
  os_unmap(heap->typing, sizeof *heap->typing);
}
