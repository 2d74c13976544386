/* The plain data that an embedder and the library exchange. It declares no function, so every
 * layer of the library shares it. Include <bibop.h> rather than this file.
 *
 * A struct with a `reserved` member grows into it: start from all zeroes, which always mean the
 * defaults. */
#ifndef BIBOP_TYPES_H
#define BIBOP_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if UINTPTR_MAX != UINT64_MAX
#error "bibop needs a 64-bit target"
#endif

typedef struct bibop_heap bibop_heap;
typedef struct bibop_thread bibop_thread;
typedef struct bibop_handle bibop_handle;
typedef struct bibop_roots bibop_roots;
typedef struct bibop_c_stack bibop_c_stack;
typedef struct bibop_marking bibop_marking;

/* One word of the embedder's: a pointer, tagged or not, or an immediate. */
typedef uintptr_t bibop_value;

/* A bibop_value in memory that the embedder may have declared with another type. */
typedef bibop_value __attribute__((may_alias)) bibop_slot;

enum {
  BIBOP_MAX_GENERATIONS = 15,
  BIBOP_MAX_WORKERS = 64,
  BIBOP_OLDEST = 14,        /* names the oldest collected generation, however many there are */
  BIBOP_STATIC = 15,        /* the generation that is never collected */
  BIBOP_SMALL_BYTES = 128,  /* each size up to this has a limit of its own in bibop_thread */
  BIBOP_PIECE_BYTES = 4096, /* of an array from bibop_pieces_new */
  BIBOP_LARGE_BYTES = 8192  /* an object of this size or more has segments to itself */
};

/* ---- Errors ---- */

typedef enum bibop_status {
  BIBOP_OK,
  BIBOP_ERROR_ARGUMENT,   /* a bad argument, option or size */
  BIBOP_ERROR_MEMORY,     /* no memory, even after collecting */
  BIBOP_ERROR_CORRUPT,    /* the verifier found a fault */
  BIBOP_ERROR_STALLED,    /* only to on_fault: a collection is still waiting for a thread */
  BIBOP_ERROR_SCHEDULING, /* only to on_fault: the collector's thread is not as it was asked for */
  BIBOP_ERROR_PROFILE,    /* only to on_fault: the profile can no longer be written */
  BIBOP_ERROR_NEXT_RUNG   /* only to on_fault: what verify_next has found */
} bibop_status;

typedef struct bibop_error {
  bibop_status status;
  char message[316];
} bibop_error;

/* ---- Describing objects ---- */

/* A trace function calls visit(slot, visitor) on the address of each value that `object` holds.
 * The slot is up to date when visit returns, so it may be a temporary. Trace and size functions
 * run inside a collection, on any thread: they call nothing else in bibop but as bibop_marking.h
 * allows, and follow no pointer into the heap unless the option no_moving is set. */
typedef void bibop_visit(void *slot, void *visitor);
typedef void bibop_trace(void *object, bibop_visit *visit, void *visitor);

/* `bits` bits of the word at byte `offset`, above its lowest `shift`. */
typedef struct bibop_field {
  uint16_t offset;
  uint8_t shift, bits;
} bibop_field;

typedef enum bibop_tail {
  BIBOP_TAIL_NONE,
  BIBOP_TAIL_VALUES,
  BIBOP_TAIL_BYTES,
  BIBOP_TAIL_WEAK /* values that keep nothing alive, and become `broken` when their objects die */
} bibop_tail;

/* The bit of bibop_layout.pointers for a member in the first 64 words of a struct. */
#define BIBOP_POINTER(type, member) (UINT64_C(1) << (offsetof(type, member) / 8))

/* One type of object. Sizes and offsets count from where its untagged pointer points. */
typedef struct bibop_layout {
  const char *name;
  size_t size;       /* bytes in the fixed part */
  uint64_t pointers; /* bit i: word i of the fixed part holds a value */
  bool immutable;    /* its values do not change once set; a placement hint */

  bibop_tail tail;     /* what follows the fixed part */
  size_t element_size; /* bytes in a tail element; 0 means one value, or one byte */
  bibop_field length;  /* the number of elements; with no bits, the header's length field */

  const uint64_t *pointer_map; /* in place of `pointers`: a bit for every word, 64 an element */
  size_t (*size_of)(const void *object); /* in place of `size` and the tail */
  bibop_trace *trace;                    /* in place of `pointers` and the tail */

  /* Bit i: word i of the fixed part holds an untagged pointer, with no box, to an object that has a
   * header; or NULL, or a foreign pointer. It is written with bibop_store_bare. */
  uint64_t bare_pointers;
  /* Either of the next two, or a weak tail, makes a type special: see bibop_type. */
  size_t alignment; /* of the untagged pointer: 8, 16, 32 or 64; 0 means 8 */
  /* Called once for each object that has died, after the pause, or as the heap is destroyed. It may
   * read the object, but follows no pointer into the heap. It runs on any thread, calls nothing in
   * bibop, and waits for no thread that uses the heap. `data` is that of bibop_options. */
  void (*on_free)(void *data, void *object);
  uint64_t reserved[1];
} bibop_layout;

/* How the embedder's words and headers are made. Objects are aligned to 8 bytes, and the low
 * three bits of a word are its tag. A word that points outside the heap is left alone. */
typedef struct bibop_format {
  uint8_t header_tags;               /* bit i: tag i points to an object with a header */
  const bibop_layout *headerless[8]; /* for each tag that alone gives an object's layout */

  /* The header is an object's first word. The untagged pointer points at it, or just after it. */
  bool header_before_pointer;
  bibop_field type;   /* the header's type code, of at most 16 bits */
  bibop_field length; /* the header's length field, if it has one */

  /* NaN boxing: only words from box_min to box_max are pointers, and only their lowest
   * address_bits bits hold the address and tag. All three are 0 when there is no box. */
  uint64_t box_min, box_max;
  uint8_t address_bits;

  bibop_value broken; /* the immediate that replaces a weak pointer to a dead object */

  /* For each tag: how far a value points beyond the untagged pointer, besides the tag itself. It is
   * a multiple of 8, and at most 2048. */
  uint16_t displacements[8];
  uint64_t reserved[2];
} bibop_format;

/* What bibop_define returns: enough to allocate inline. A size of 0 means that it failed.
 *
 * A special type has BIBOP_SPECIAL added to its size. Its objects come only from bibop_new,
 * bibop_new_array, bibop_new_fixed and bibop_new_in, which then make a call. */
#define BIBOP_SPECIAL UINT32_C(0x80000000)

typedef struct bibop_type {
  bibop_value header; /* the header of such an object, with a length of 0 */
  uint32_t size;      /* bytes in the header and the fixed part */
  uint32_t offset;    /* bytes from the header to the untagged pointer */
} bibop_type;

/* How the segment table treats an address. */
typedef enum bibop_metatype {
  BIBOP_HOLE, /* not bibop's memory */
  BIBOP_FREE,
  BIBOP_NEW, /* not yet collected; all types mixed */
  BIBOP_IMMUTABLE,
  BIBOP_MUTABLE,
  BIBOP_POINTER_FREE,
  BIBOP_FIXED,  /* objects that never move */
  BIBOP_REGION, /* the pages of a region */
  BIBOP_WEAK_PAIR,
  BIBOP_EPHEMERON,
  /* A value of one of the rest has the format's lowest header tag, and a header of 0. */
  BIBOP_CODE,
  BIBOP_NATIVE_CODE,
  BIBOP_STACK,
  BIBOP_INTERNAL, /* guardians, tables, and arrays of pieces */
  /* The pieces themselves, which are not values. */
  BIBOP_VALUE_PIECE,
  BIBOP_BYTE_PIECE,
  /* Tag-free objects that hold pointers, once they have been collected. */
  BIBOP_ONE_TYPE,  /* the table has their type */
  BIBOP_RARE_TYPES /* a hidden word before each has its type */
} bibop_metatype;

/* ---- Describing tag-free data ---- */

/* What a word is. A pointer is the address of its object's word 0. It may also lie outside the
 * heap, as NULL and the constants of a sum do, and is then left alone. */
typedef enum bibop_word_kind {
  BIBOP_INTEGER,
  BIBOP_FLOAT,
  BIBOP_STATIC_POINTER,
  BIBOP_TAGGED,   /* an ordinary bibop_value */
  BIBOP_VARIABLE, /* type number `count` of the environment */
  /* The rest are pointers. */
  BIBOP_PRODUCT, /* to a word for each part; there are 1 to 65,535 */
  BIBOP_SUM,     /* to a variant of `datatype`, whose variables stand for the parts */
  BIBOP_ARRAY,   /* to a length, and that many words of the one part */
  BIBOP_STRING,  /* to a length, and that many bytes */
  /* To a product whose word 0 points to code outside the heap. The word before that code points to
   * the product's description, whose variables are those of its first BIBOP_ENVIRONMENT. */
  BIBOP_CLOSURE,
  BIBOP_ENVIRONMENT /* to a bibop_environment */
} bibop_word_kind;

/* Descriptions and datatypes lie outside the heap, and do not change while it lasts. A description
 * never contains itself: a recursive type goes through a datatype. */
typedef struct bibop_description {
  bibop_word_kind kind;
  uint32_t count;
  const struct bibop_description *const *parts;
  const struct bibop_datatype *datatype;
} bibop_description;

/* Each variant is a product. If there are several, word 0 is an integer that gives its index. */
typedef struct bibop_datatype {
  const char *name;
  size_t count;
  const bibop_description *const *variants;
} bibop_datatype;

/* What type variables stand for: the parts of `instance`, whose own variables are those of
 * `mentioner`. One that is in the heap is a tag-free object like any other. */
typedef struct bibop_environment {
  const bibop_description *instance;
  const struct bibop_environment *mentioner;
} bibop_environment;

/* The live tag-free words of a frame, besides the values in its mask. */
typedef struct bibop_frame_types {
  uint32_t count;
  uint32_t environment; /* the word that has theirs, and must be among them; or 0 */
  const struct bibop_frame_word {
    size_t word;
    const bibop_description *description;
  } * words;
} bibop_frame_types;

/* ---- Code and stacks ---- */

/* How code holds an item, which is a relocation's target plus its item offset. */
enum {
  BIBOP_ABSOLUTE, /* as 8 bytes */
  BIBOP_RELATIVE, /* as 4 bytes, less their own address; for native code */
  BIBOP_OWN_MODE  /* this and every higher mode: as the option `relocate` writes it */
};

typedef struct bibop_relocation {
  bibop_value target;
  uint32_t code_offset; /* where in the code's bytes the item goes; it need not be aligned */
  int32_t item_offset;
  uint32_t mode;
} bibop_relocation;

typedef struct bibop_code {
  const void *bytes;
  size_t size;
  bibop_relocation *relocations;
  size_t relocation_count;
  bool native; /* machine code, which goes in executable segments */
  uint64_t reserved[2];
} bibop_code;

/* A stack grows upwards. A frame's word 0 is its return address, and three fields behind the point
 * that it returns to describe the frame before it:
 *
 *   4 bytes back    uint32_t  the point's offset in its code's bytes, or 0 outside the heap
 *   8 bytes back    uint32_t  the frame's size in words, from its word 0 up to this return address
 *   16, 24 ... back uint64_t  its live mask: bit i of the k-th says that word 64 k + i is a value
 *
 * If the size has BIBOP_TYPED_FRAME added, a pointer to a bibop_frame_types lies behind the mask.
 */
#define BIBOP_FRAME_BYTES(frame_words) (8 + 8 * (((size_t)(frame_words) + 63) / 64))
#define BIBOP_TYPED_FRAME_BYTES(frame_words) (8 + BIBOP_FRAME_BYTES(frame_words))
#define BIBOP_TYPED_FRAME UINT32_C(0x80000000)

/* Set `top` and `arguments` before any call that may collect. A collection updates the frames where
 * they lie, return addresses included. Only bibop_stack_new makes one. */
typedef struct bibop_stack {
  bibop_value *top;          /* the newest return address */
  size_t arguments;          /* how many words after it are values */
  bibop_value *base, *limit; /* the running piece */
  bibop_value rest;          /* the older frames, or 0; keep it only after bibop_stack_capture */
} bibop_stack;

/* ---- Regions ---- */

/* All the regions with one name, such as those that one region variable stands for. */
typedef struct bibop_region_kind bibop_region_kind;

typedef struct bibop_region_options {
  const char *name; /* it is copied */
  bibop_type only;  /* if set, the type of every object, which then has no header */
  /* Other threads use the barrier on its objects. Its pages are then reused only after the next
   * collection. */
  bool shared;
  uint64_t reserved[4];
} bibop_region_options;

/* The public first part of a region. Only a push makes one. */
typedef struct bibop_region {
  char *next, *limit; /* an object fits if next + bytes <= limit */
  size_t omitted;     /* 8 if its objects have no header, and else 0 */
  bibop_value header; /* the one that they lack */
} bibop_region;

/* A region and a storage mode, in one word: its address, plus BIBOP_AT_BOTTOM or not. */
typedef struct bibop_at {
  uintptr_t bits;
} bibop_at;

enum { BIBOP_AT_BOTTOM = 1 };

/* Pages are 4 KiB. What another thread has put in its newest pages may not be counted yet. */
typedef struct bibop_region_stats {
  uint64_t bytes, peak_bytes; /* of objects, in finite regions too */
  uint64_t pages, peak_pages;
  uint64_t resets;
  double utilisation; /* peak_bytes, divided by the bytes in peak_pages; 1 with no pages */
  uint64_t reserved[10];
} bibop_region_stats;

/* ---- Looking inside ---- */

enum { BIBOP_NAME_BYTES = 96 }; /* a longer name is cut short */

typedef enum bibop_grouping {
  BIBOP_BY_TYPE,
  BIBOP_BY_GENERATION,
  BIBOP_BY_METATYPE,
  BIBOP_BY_REGION /* by the name of their kind; other objects are in no group */
} bibop_grouping;

typedef struct bibop_census_row {
  char name[BIBOP_NAME_BYTES];
  uint64_t objects, bytes;
} bibop_census_row;

typedef struct bibop_path_link {
  char name[BIBOP_NAME_BYTES]; /* of the root, or of the object's type */
  bibop_value value;           /* that led to it; 0 for the root */
  const void *slot;            /* that leads to the next link; NULL for the last */
} bibop_path_link;

typedef enum bibop_event_kind {
  BIBOP_EVENT_BEGIN, /* of a collection, or of a real-time cycle */
  BIBOP_EVENT_END,
  BIBOP_EVENT_PAUSE, /* a collection stopped all threads, or a real-time cycle held one */
  BIBOP_EVENT_SAMPLE /* of allocation, on the thread and within the call that allocates */
} bibop_event_kind;

/* A member is 0 unless its comment names the kind. More may be added at the end. */
typedef struct bibop_event {
  bibop_event_kind kind;
  uint64_t time_ns;            /* all: now, since the heap was made */
  uint64_t duration_ns;        /* PAUSE: which ends now, with any wait for other threads.
                                * END: the collector's work */
  uint64_t number;             /* BEGIN, END: the collection's, from 1 */
  unsigned generation, target; /* BEGIN, END: the oldest collected, and where survivors go; any
                                * that are older than that stay as they are */
  uint64_t collected_bytes, copied_bytes, marked_bytes; /* END */
  uint64_t used_bytes, resident_bytes;                  /* BEGIN, END */
  uint64_t sampled_bytes;                               /* SAMPLE: what it stands for */
} bibop_event;

/* ---- Options and statistics ---- */

typedef enum bibop_backing {
  BIBOP_BACKING_DEFAULT, /* jemalloc, unless built with -Dbacking=mmap */
  BIBOP_BACKING_JEMALLOC,
  BIBOP_BACKING_MMAP,
  BIBOP_BACKING_EMBEDDER /* only what bibop_add_memory and more_memory hand in */
} bibop_backing;

typedef enum bibop_collector {
  BIBOP_GENERATIONAL,
  BIBOP_REALTIME,
  BIBOP_NO_COLLECTOR /* only regions free anything, and no call collects */
} bibop_collector;

/* Whether the generational collector marks and sweeps old objects while the program runs. */
typedef enum bibop_concurrency {
  BIBOP_CONCURRENT_AUTO, /* if it has two workers, and a whole collection would be a long pause */
  BIBOP_CONCURRENT_ON,
  BIBOP_CONCURRENT_OFF
} bibop_concurrency;

/* The policies of sched(7). */
typedef enum bibop_scheduling {
  BIBOP_SCHED_DEFAULT,
  BIBOP_SCHED_OTHER,
  BIBOP_SCHED_BATCH,
  BIBOP_SCHED_IDLE,
  BIBOP_SCHED_FIFO,
  BIBOP_SCHED_RR
} bibop_scheduling;

enum { BIBOP_OFF = 1000 };

/* docs/options.md describes each member and its name in BIBOP_OPTIONS. */
typedef struct bibop_options {
  const bibop_format *format; /* NULL: untagged pointers, and a header that bibop hides */
  size_t nursery;             /* bytes allocated between collections; 0 lets it size itself */
  unsigned generations;       /* 1 to BIBOP_MAX_GENERATIONS; 0 means 3 */
  unsigned growth;            /* headroom, as a percentage of live data; 0 sizes itself */
  size_t code_space;          /* addresses to reserve once there is native code; 0 means 128 MiB */
  size_t heap_limit;          /* 0 follows the control group, or else the machine */
  size_t heap_size;           /* memory to take and touch at once, and to keep */
  unsigned workers;           /* threads that may share a collection; 0 follows the usable cores */
  unsigned stall_ms; /* before a thread that reaches no safepoint is reported; 0 means 10,000 */
  const char *system_root; /* where to look for /proc and /sys; NULL for the real ones */
  bibop_backing backing;
  bibop_collector collector;
  /* For BIBOP_REALTIME: its thread's policy and priority, and the length of a step; 0 means 100. */
  bibop_scheduling scheduling;
  unsigned priority, step_us;
  bool verify, stress, log;
  char profile[1024]; /* the file to record the run in, for bibop-report; or empty */
  size_t sample;      /* bytes allocated for each sample; 0 means 512 KiB */
  /* The percentage of a profiled run for counting types, or BIBOP_OFF; 0 means 10, or that for
   * BIBOP_REALTIME. */
  unsigned census;
  bool tag_free;           /* the heap may hold the objects of bibop_tag_free.h */
  bool check_types;        /* verify, and compare those objects' types with what was recorded */
  bool small_pages;        /* never ask for transparent huge pages */
  bool ignore_environment; /* do not read BIBOP_OPTIONS */

  /* With BIBOP_BACKING_EMBEDDER: returns at least *bytes bytes, raising *bytes if it gives more,
   * or NULL. It may run inside a collection, and must not call bibop. */
  void *(*more_memory)(void *data, size_t *bytes);
  /* Called before an allocation fails for lack of memory. It may use the heap, to drop data or
   * raise the limit, and returns whether to collect and try again. A thread that defers collection
   * calls it only from a poll. If it leaves by longjmp, bibop_scope_unwind must follow. */
  bool (*on_out_of_memory)(void *data, bibop_thread *thread, size_t bytes);
  /* Told of a stalled thread, a refused policy, or what verify or stress mode found, in place of a
   * line on stderr. It may run on any thread, and must not call bibop. */
  void (*on_fault)(void *data, const bibop_error *fault);
  /* Encodes `item` for a relocation of the embedder's own mode. It writes at `place` what will be
   * read at `address`. It may run inside a collection, and must not call bibop. */
  void (*relocate)(void *data, uint32_t mode, void *place, uintptr_t address, uintptr_t item);
  /* Told of each event, on any thread, and one at a time but for samples. It must not call bibop.
   */
  void (*on_event)(void *data, const bibop_event *event);
  /* For a profile: names the place in the VM's program that this thread is allocating for, or
   * returns NULL. It must not call bibop. */
  const char *(*name_site)(void *data);
  void *data; /* passed to the callbacks */

  /* Steps down the ladder of docs/embedding.md. */
  bool conservative; /* C stacks, registers, static and thread-local data are ambiguous roots */
  bool no_statics;   /* but not the last two */
  bool no_moving;    /* no object ever moves */
  bool no_barrier;   /* plain stores are enough, and every collection is a full one */
  bool verify_next;  /* verify, and tell on_fault what the next step up would need */
  /* Called in each collection that traces, of generations up to `generation`, which is BIBOP_OLDEST
   * for a full one. It runs on any thread, and may call only the functions of bibop_marking.h. */
  void (*after_marking)(void *data, bibop_marking *marking, unsigned generation);
  bibop_concurrency concurrent;
  unsigned pause_ms; /* the goal for a pause; 0 means 3, or none if it is not concurrent */
  uint64_t reserved[13];
} bibop_options;

/* Counts are totals since the heap was created, unless they say otherwise. */
typedef struct bibop_stats {
  uint64_t collections, full_collections;
  uint64_t collection_ns, longest_pause_ns;
  uint64_t allocated_bytes;
  uint64_t copied_bytes, marked_bytes; /* survivors that moved, and that stayed in place */
  uint64_t cards_swept, slots_swept;   /* dirty cards visited, and written slots in them */
  uint64_t slots_visited; /* by collections in roots, frames, code and trace functions */
  uint64_t weak_visits;   /* to weak pairs, ephemerons, guarded objects and identity hashes */
  uint64_t helped_bytes;  /* survivors that helper threads traced */
  uint64_t limit_bytes, charged_bytes; /* the heap limit, and what counts against it now */
  uint64_t outside_bytes;              /* what bibop_account has been told of now */
  uint64_t live_bytes;                 /* what survived the last full collection */
  uint64_t nursery_bytes;              /* the present size of the allocation area */
  uint64_t used_bytes;                 /* in segments that hold objects now */
  uint64_t resident_bytes;             /* those, and free segments not yet given back */
  uint64_t peak_resident_bytes;
  uint64_t mapped_bytes;                       /* address space held from the backing now */
  uint64_t generation_bytes[BIBOP_STATIC + 1]; /* used_bytes, by generation */
  uint64_t meetings; /* of all threads; for the generational collector, one for each collection */
  uint64_t steps;    /* of real-time or concurrent cycles, besides their meetings */
  uint64_t waits;    /* by a call for a real-time cycle to end, because memory was short */
  /* The policy that the real-time collector's thread has now; BIBOP_SCHED_DEFAULT if there is none.
   */
  uint64_t scheduling;
  uint64_t tag_free_types; /* that collections have worked out, with every variable filled in */
  uint64_t concurrent_collections; /* the full ones that the generational collector did in steps */
  uint64_t reserved[31];
} bibop_stats;

/* ---- What the inline paths see ---- */

/* The variables that one BIBOP_ROOTS names. */
typedef struct bibop_scope {
  struct bibop_scope *outer;
  bibop_thread *thread;
  /* BIBOP_BARE_SCOPE, if they hold bare pointers; their addresses; and then NULL, or 1 plus the
   * even address of their name. */
  void *const *slots;
} bibop_scope;

#define BIBOP_BARE_SCOPE ((void *)2)

/* How bibop_new_array makes a small object of one type. Its slow path fills these in. */
typedef struct bibop_array_recipe {
  bibop_value header; /* these two are the type's */
  uint32_t size;
  uint16_t lengths;                   /* it serves every length below this */
  uint16_t base_bytes, element_bytes; /* the first is 7 more than the header and the fixed part */
  uint16_t length_offset;
  uint8_t length_shift;
  bool has_values; /* in its tail, which is then zeroed */
} bibop_array_recipe;

enum { BIBOP_ARRAY_RECIPES = 32 };

/* The public first part of an attached thread. Only bibop_attach makes one. Code may keep `next` in
 * a register, if it stores it before any call into bibop and loads it again afterwards. */
struct bibop_thread {
  char *next, *limit; /* an object fits the allocation area if next + bytes <= limit */
  char *area;         /* the whole area, whose slots need no remembering */
  size_t area_bytes;
  void **log, **log_end; /* the unused part of the log of written slots */
  bibop_scope *scope;    /* the innermost scope of roots */
  uintptr_t poll;        /* not 0 when bibop_poll has work to do */
  /* The limit for 8, 16, 24 ... bytes. It lies beyond `limit` in an area that is for one size. */
  char *limits[BIBOP_SMALL_BYTES / 8];
  uintptr_t own_bias; /* from the start of a built-in object to its value */
  /* A type's recipe is at its header >> type_shift, modulo their number. */
  uintptr_t type_shift;
  bibop_array_recipe recipes[BIBOP_ARRAY_RECIPES];
  bool scatters; /* bibop_take would rather place each object by its size than in the area */
};

/* Byte offsets in bibop_thread, for code generators. */
enum {
  BIBOP_OFFSET_NEXT = 0,
  BIBOP_OFFSET_LIMIT = 8,
  BIBOP_OFFSET_AREA = 16,
  BIBOP_OFFSET_AREA_BYTES = 24,
  BIBOP_OFFSET_LOG = 32,
  BIBOP_OFFSET_LOG_END = 40,
  BIBOP_OFFSET_SCOPE = 48,
  BIBOP_OFFSET_POLL = 56,
  BIBOP_OFFSET_LIMITS = 64,
  BIBOP_OFFSET_OWN_BIAS = 192
};

#endif
