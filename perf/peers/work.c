/* Peer workloads in C.  Usage: work WORKLOAD; prints "WORKLOAD checksum=N".
 * work.ml and work.ss do the same work and print the same checksums. */
#include "peer.h"

/* ---- trees ---- */

typedef struct tree {
  struct tree *left, *right;
} tree;

static tree *tree_make(int d) {
  tree *l = NULL, *r = NULL;
  if (d > 0) {
    l = tree_make(d - 1);
    r = tree_make(d - 1);
  }
  tree *t = NEW(tree);
  t->left = l;
  t->right = r;
  return t;
}

/* Counts the nodes; with explicit free, frees them in the same pass. */
static int64_t tree_consume(tree *t) {
  int64_t n = t->left ? 1 + tree_consume(t->left) + tree_consume(t->right) : 1;
  RELEASE(t);
  return n;
}

static NOINLINE int64_t tree_once(int d) { return tree_consume(tree_make(d)); }

static int64_t trees(void) {
  enum { N = 19 };
  int64_t sum = tree_once(N + 1);
  tree *keep = tree_make(N);
  for (int d = 4; d <= N; d += 2)
    for (int i = 1 << (N - d + 4); i > 0; i--) sum += tree_once(d);
  return sum + tree_consume(keep);
}

/* ---- gcbench ---- */

typedef struct node {
  struct node *left, *right;
  intptr_t i, j;
} node;
static int64_t nodes_made;

static inline node *node_new(node *l, node *r) {
  node *n = NEW(node);
  *n = (node){l, r, 0, 0};
  nodes_made++;
  return n;
}

static void populate(int d, node *n) {
  if (d <= 0) return;
  n->left = node_new(NULL, NULL);
  n->right = node_new(NULL, NULL);
  populate(d - 1, n->left);
  populate(d - 1, n->right);
}

static node *top_down(int d) {
  node *n = node_new(NULL, NULL);
  populate(d, n);
  return n;
}

static node *bottom_up(int d) {
  if (d <= 0) return node_new(NULL, NULL);
  node *l = bottom_up(d - 1);
  node *r = bottom_up(d - 1);
  return node_new(l, r);
}

static int64_t node_count(const node *n) {
  return n->left ? 1 + node_count(n->left) + node_count(n->right) : 1;
}

static void node_drop(node *n) {
  if (!EXPLICIT_FREE) return;
  if (n->left) {
    node_drop(n->left);
    node_drop(n->right);
  }
  RELEASE(n);
}

static NOINLINE void top_down_once(int d) { node_drop(top_down(d)); }
static NOINLINE void bottom_up_once(int d) { node_drop(bottom_up(d)); }
static int tree_size(int d) { return (1 << (d + 1)) - 1; }

static int64_t gcbench(void) {
  enum { STRETCH = 20, KEEP = 18, DOUBLES = 2000000 };
  bottom_up_once(STRETCH);
  node *keep = top_down(KEEP);
  double *a = ALLOC_RAW(DOUBLES * sizeof *a);
  for (int i = 0; i < DOUBLES / 2; i++) a[i] = 1.0 / (i + 1);
  for (int d = 4; d <= KEEP; d += 2) {
    int iters = 2 * tree_size(STRETCH) / tree_size(d);
    for (int i = 0; i < iters; i++) top_down_once(d);
    for (int i = 0; i < iters; i++) bottom_up_once(d);
  }
  if (a[1023] != 1.0 / 1024) return -1;
  return nodes_made + node_count(keep);
}

/* ---- lists ---- */

typedef struct cell {
  struct cell *next;
  int64_t value;
} cell;

static inline cell *cons(int64_t value, cell *next) {
  cell *c = NEW(cell);
  c->next = next;
  c->value = value;
  return c;
}

/* Steps past a cell that is no longer needed, freeing it if we must. */
static inline cell *pop(cell *c) {
  cell *next = c->next;
  RELEASE(c);
  return next;
}

static NOINLINE cell *list_iota(int n) {
  cell *out = NULL;
  while (n-- > 0) out = cons(n, out);
  return out;
}

static NOINLINE cell *list_add(cell *l, int64_t k) {
  cell *out = NULL, **end = &out;
  for (; l; l = pop(l)) {
    *end = cons(l->value + k, NULL);
    end = &(*end)->next;
  }
  return out;
}

static NOINLINE cell *list_evens(cell *l) {
  cell *out = NULL, **end = &out;
  for (; l; l = pop(l))
    if (!(l->value & 1)) {
      *end = cons(l->value, NULL);
      end = &(*end)->next;
    }
  return out;
}

static NOINLINE cell *list_reverse(cell *l) {
  cell *out = NULL;
  for (; l; l = pop(l)) out = cons(l->value, out);
  return out;
}

static int64_t lists(void) {
  int64_t sum = 0;
  for (int round = 0; round < 100000; round++) {
    cell *l = list_reverse(list_evens(list_add(list_iota(1000), round)));
    for (; l; l = pop(l)) sum += l->value;
  }
  return sum % MOD;
}

/* ---- table ---- */

typedef struct {
  int64_t key, a, b, c;
} record;

static inline record *record_new(int64_t key) {
  record *r = ALLOC_RAW(sizeof *r);
  *r = (record){key, key + 1, key + 2, key + 3};
  return r;
}

static int64_t table(void) {
  enum { SLOTS = 1000000, STEPS = 10000000 };
  record **t = ALLOC(SLOTS * sizeof(void *));
  int64_t sum = 0;
  for (int i = 0; i < SLOTS; i++) t[i] = record_new(i);
  for (int i = 0; i < STEPS; i++) {
    uint32_t s = draw() % SLOTS;
    sum += t[s]->key;
    RELEASE(t[s]);
    t[s] = record_new(i);
  }
  return sum % MOD;
}

/* ---- queue ---- */

static int64_t queue(void) {
  enum { LENGTH = 1000000, STEPS = 50000000 };
  cell *head = cons(0, NULL), *tail = head;
  int64_t sum = 0;
  for (int i = 1; i < LENGTH; i++) tail = tail->next = cons(i, NULL);
  for (int i = 0; i < STEPS; i++) {
    tail = tail->next = cons(LENGTH + i, NULL);
    cell *old = head;
    sum += old->value;
    head = old->next;
#ifdef USE_LIBGC
    /* Or one stale word would retain every cell enqueued after this one. */
    old->next = NULL;
#endif
    RELEASE(old);
  }
  return sum % MOD;
}

/* ---- buffers ---- */

static int64_t buffers(void) {
  enum { RING = 256, STEPS = 100000 };
  static struct {
    unsigned char *bytes;
    size_t len;
  } ring[RING];
  int64_t sum = 0;
  for (int i = 0; i < STEPS; i++) {
    int s = i % RING;
    if (ring[s].bytes) {
      sum += (int64_t)ring[s].len + ring[s].bytes[ring[s].len - 1];
      RELEASE(ring[s].bytes);
    }
    size_t len = 1024 + draw() % 262144;
    unsigned char *b = ALLOC_RAW(len);
    for (size_t at = 0; at < len; at += 4096) b[at] = i % 251;
    b[len - 1] = i % 251;
    ring[s].bytes = b;
    ring[s].len = len;
  }
  return sum % MOD;
}

int main(int argc, char **argv) {
  static const struct {
    const char *name;
    int64_t (*run)(void);
  } all[] = {{"trees", trees}, {"gcbench", gcbench}, {"lists", lists},
             {"table", table}, {"queue", queue},     {"buffers", buffers}};
  start_collector();
  for (size_t i = 0; argc == 2 && i < sizeof all / sizeof *all; i++)
    if (!strcmp(argv[1], all[i].name)) {
      printf("%s checksum=%" PRId64 "\n", all[i].name, all[i].run());
      return 0;
    }
  fputs("usage: work trees|gcbench|lists|table|queue|buffers\n", stderr);
  return 2;
}
