/* Two workloads of other shapes than the standard seven, to check that the policy is general. */
#include "values.h"

/* ---- map: an AVL tree, updated by copying the path ---- */

#define B(value) AS(branch, value)

static inline int64_t height(bibop_value tree) { return tree == NIL ? 0 : B(tree)->height; }

/* There must be room for it. */
static inline bibop_value branch(struct job *job, bibop_value left, const struct branch *entry,
                                 bibop_value right) {
  struct branch *made = bibop_take(job->thread, sizeof *made);
  int64_t higher = height(left) > height(right) ? height(left) : height(right);
  *made =
      (struct branch){job->types.branch.header, left, right, entry->key, entry->value, higher + 1};
  return (bibop_value)made + BIBOP_TAG_OBJECT;
}

/* Makes at most three branches. */
static bibop_value balance(struct job *job, bibop_value left, const struct branch *entry,
                           bibop_value right) {
  if (height(left) > height(right) + 1) {
    const struct branch *l = B(left), *inner = B(l->right);
    if (height(l->left) >= height(l->right))
      return branch(job, l->left, l, branch(job, l->right, entry, right));
    return branch(job, branch(job, l->left, l, inner->left), inner,
                  branch(job, inner->right, entry, right));
  }
  if (height(right) > height(left) + 1) {
    const struct branch *r = B(right), *inner = B(r->left);
    if (height(r->right) >= height(r->left))
      return branch(job, branch(job, left, entry, r->left), r, r->right);
    return branch(job, branch(job, left, entry, inner->left), inner,
                  branch(job, inner->right, r, r->right));
  }
  return branch(job, left, entry, right);
}

static bibop_value insert(struct job *job, bibop_value tree, const struct branch *entry) {
  if (tree == NIL) return branch(job, NIL, entry, NIL);
  const struct branch *b = B(tree);
  if (entry->key < b->key) return balance(job, insert(job, b->left, entry), b, b->right);
  if (entry->key > b->key) return balance(job, b->left, b, insert(job, b->right, entry));
  return branch(job, b->left, entry, b->right);
}

static int64_t look_up(bibop_value tree, int64_t key) {
  while (tree != NIL && B(tree)->key != key)
    tree = key < B(tree)->key ? B(tree)->left : B(tree)->right;
  return tree == NIL ? 0 : B(tree)->value;
}

int64_t persistent_map(struct job *job) {
  enum { VERSIONS = 16, VERSION_STEPS = 4096 };
  bibop_thread *t = job->thread;
  int64_t sum = 0, keys = scaled(job, 250000);
  uint32_t random = 42;
  bibop_value map = NIL, versions = new_array(t, job->types.vector, VERSIONS);
  BIBOP_ROOTS(t, map, versions);
  bibop_fill(t, AS(vector, versions)->slots, NIL, VERSIONS);
  for (int64_t i = 0; i < 6 * keys; i++) {
    int64_t key = draw(&random) % (uint32_t)keys;
    sum += look_up(AS(vector, versions)->slots[i % VERSIONS], key);
    /* One check covers the whole path, so the recursion needs no roots. */
    if (!bibop_make_room(t, 3 * (size_t)(height(map) + 1) * sizeof(struct branch))) give_up(t);
    map = insert(job, map, &(struct branch){.key = key, .value = i});
    if (i % VERSION_STEPS == 0)
      bibop_store(t, &AS(vector, versions)->slots[i / VERSION_STEPS % VERSIONS], map);
  }
  return sum % MODULUS;
}

/* ---- graph ---- */

struct graph {
  struct job *job;
  const bibop_value *vertices; /* a root of its own, so that the rest can stay in registers */
  uint32_t count, random;
  int64_t made, sum;
};

static inline bibop_value *vertex_slot(const struct graph *g, uint32_t index) {
  return &AS(vector, *g->vertices)->slots[index];
}

static inline bibop_value pick(struct graph *g) {
  return *vertex_slot(g, draw(&g->random) % g->count);
}

static inline void add_vertex(struct graph *g) {
  bibop_thread *t = g->job->thread;
  bibop_value vertex = tagged(t, bibop_alloc(t, sizeof(struct vertex)));
  AS(vertex, vertex)->header = g->job->types.vertex.header;
  AS(vertex, vertex)->id = g->made++;
  bibop_store(t, vertex_slot(g, g->count++), vertex);
  for (int i = 0; i < EDGES; i++) AS(vertex, vertex)->edges[i] = pick(g);
}

static inline void rewire(struct graph *g, bibop_value vertex, int64_t edge) {
  bibop_value *slot = &AS(vertex, vertex)->edges[edge];
  g->sum += AS(vertex, *slot)->id;
  bibop_store(g->job->thread, slot, pick(g));
}

int64_t rewired_graph(struct job *job) {
  uint32_t least = (uint32_t)scaled(job, 50000), most = (uint32_t)scaled(job, 500000);
  bibop_value vertices = new_array(job->thread, job->types.vector, most);
  BIBOP_ROOTS(job->thread, vertices);
  struct graph g = {job, &vertices, .random = 42};
  for (int phase = 0; phase < 8; phase++) {
    while (g.count < most) {
      add_vertex(&g);
      rewire(&g, pick(&g), g.made % EDGES);
    }
    while (g.count > least) {
      rewire(&g, pick(&g), g.count % EDGES);
      bibop_store(job->thread, vertex_slot(&g, --g.count), NIL);
    }
    for (uint32_t i = 0; i < least * EDGES; i++) rewire(&g, *vertex_slot(&g, i / EDGES), i % EDGES);
  }
  return g.sum % MODULUS;
}
