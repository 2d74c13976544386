/* The map and graph workloads on libgc.  Usage: shapes map|graph */
#include "peer.h"

/* ---- map ---- */

typedef struct branch {
  const struct branch *left, *right;
  int64_t key, value, height;
} branch;

static inline int64_t height(const branch *b) { return b ? b->height : 0; }

static inline const branch *make(const branch *left, const branch *entry, const branch *right) {
  branch *b = NEW(branch);
  int64_t higher = height(left) > height(right) ? height(left) : height(right);
  *b = (branch){left, right, entry->key, entry->value, higher + 1};
  return b;
}

static const branch *balance(const branch *l, const branch *entry, const branch *r) {
  if (l && l->height > height(r) + 1) {
    const branch *inner = l->right;
    if (!inner || height(l->left) >= inner->height) return make(l->left, l, make(inner, entry, r));
    return make(make(l->left, l, inner->left), inner, make(inner->right, entry, r));
  }
  if (r && r->height > height(l) + 1) {
    const branch *inner = r->left;
    if (!inner || height(r->right) >= inner->height)
      return make(make(l, entry, inner), r, r->right);
    return make(make(l, entry, inner->left), inner, make(inner->right, r, r->right));
  }
  return make(l, entry, r);
}

static const branch *insert(const branch *b, const branch *entry) {
  if (!b) return make(NULL, entry, NULL);
  if (entry->key < b->key) return balance(insert(b->left, entry), b, b->right);
  if (entry->key > b->key) return balance(b->left, b, insert(b->right, entry));
  return make(b->left, entry, b->right);
}

static int64_t look_up(const branch *b, int64_t key) {
  while (b && b->key != key) b = key < b->key ? b->left : b->right;
  return b ? b->value : 0;
}

static int64_t map(void) {
  enum { KEYS = 250000, VERSIONS = 16, VERSION_STEPS = 4096 };
  const branch *versions[VERSIONS] = {0}, *now = NULL;
  int64_t sum = 0;
  for (int64_t i = 0; i < 6 * KEYS; i++) {
    int64_t key = draw() % KEYS;
    sum += look_up(versions[i % VERSIONS], key);
    now = insert(now, &(branch){.key = key, .value = i});
    if (i % VERSION_STEPS == 0) versions[i / VERSION_STEPS % VERSIONS] = now;
  }
  return sum % MOD;
}

/* ---- graph ---- */

enum { EDGES = 4, LEAST = 50000, MOST = 500000 };

typedef struct vertex {
  struct vertex *edges[EDGES];
  int64_t id;
} vertex;

static vertex **vertices;
static uint32_t count;
static int64_t total;

static inline vertex *pick(void) { return vertices[draw() % count]; }

static inline void rewire(vertex *v, int64_t edge) {
  total += v->edges[edge]->id;
  v->edges[edge] = pick();
}

static int64_t graph(void) {
  int64_t made = 0;
  vertices = ALLOC(MOST * sizeof(void *));
  for (int phase = 0; phase < 8; phase++) {
    while (count < MOST) {
      vertex *v = vertices[count++] = NEW(vertex);
      v->id = made++;
      for (int i = 0; i < EDGES; i++) v->edges[i] = pick();
      rewire(pick(), made % EDGES);
    }
    while (count > LEAST) {
      rewire(pick(), count % EDGES);
      vertices[--count] = NULL;
    }
    for (int i = 0; i < LEAST * EDGES; i++) rewire(vertices[i / EDGES], i % EDGES);
  }
  return total % MOD;
}

int main(int argc, char **argv) {
  if (argc != 2 || (strcmp(argv[1], "map") != 0 && strcmp(argv[1], "graph") != 0)) {
    fputs("usage: shapes map|graph\n", stderr);
    return 2;
  }
  start_collector();
  printf("%s checksum=%" PRId64 "\n", argv[1], argv[1][0] == 'm' ? map() : graph());
}
