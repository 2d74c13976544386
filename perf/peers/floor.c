/* The limit: the workloads of work.c with an oracle for an allocator.  It knows
 * every lifetime, so it bumps a pointer and reclaims for free.  Usage: floor WORKLOAD.
 * -DSCALE=10 -DDEEPER=3 builds it for ten times the size. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef SCALE
#define SCALE 1
#define DEEPER 0
#endif
#define MOD 1000000007
#define NOINLINE __attribute__((noinline))

typedef struct node {
  struct node *l, *r;
} node;
typedef struct cell {
  struct cell *next;
  int64_t v;
} cell;
static char *top;
static int64_t made;
static uint32_t rng = 42;

static uint32_t draw(void) { return (rng = (rng * 1103515245u + 12345u) & 0x7fffffffu) >> 8; }
static void *bump(size_t n) { return (top += n) - n; }
static node *fresh(size_t n, node *l, node *r) {
  node *t = bump(n);
  t[0] = (node){l, r};
  if (n > sizeof *t) t[1] = (node){0, 0};
  made++;
  return t;
}
static node *up(size_t n, int d) {
  if (!d) return fresh(n, 0, 0);
  node *l = up(n, d - 1), *r = up(n, d - 1);
  return fresh(n, l, r);
}
static node *down(int d, node *t) {
  if (!d) return t;
  t->l = fresh(32, 0, 0), t->r = fresh(32, 0, 0);
  down(d - 1, t->l), down(d - 1, t->r);
  return t;
}
static int64_t count(node *t) { return t->l ? 1 + count(t->l) + count(t->r) : 1; }
static cell *cons(int64_t v, cell *next) {
  cell *c = bump(sizeof *c);
  *c = (cell){next, v};
  return c;
}
static NOINLINE cell *map(cell *l, int64_t add, int evens) {
  cell *out = 0, **end = &out;
  for (; l; l = l->next)
    if (!evens || !(l->v & 1)) end = &(*end = cons(l->v + add, 0))->next;
  return out;
}

static int64_t run(const char *w) {
  char *mark = top;
  int64_t sum = 0;
  if (!strcmp(w, "trees")) {
    sum = count(up(16, 20 + DEEPER)), top = mark;
    node *keep = up(16, 19 + DEEPER);
    mark = top;
    for (int d = 4; d <= 19 + DEEPER; d += 2)
      for (int i = 1 << (23 + DEEPER - d); i; i--) sum += count(up(16, d)), top = mark;
    return sum + count(keep);
  }
  if (!strcmp(w, "gcbench")) {
    up(32, 20 + DEEPER), top = mark;
    node *keep = down(18 + DEEPER, fresh(32, 0, 0));
    double *a = bump(16000000 * SCALE);
    for (int i = 0; i < 1000000 * SCALE; i++) a[i] = 1.0 / (i + 1);
    mark = top;
    for (int d = 4; d <= 18 + DEEPER; d += 2) {
      int n = 2 * ((1 << (21 + DEEPER)) - 1) / ((2 << d) - 1);
      for (int i = 0; i < n; i++) down(d, fresh(32, 0, 0)), top = mark;
      for (int i = 0; i < n; i++) up(32, d), top = mark;
    }
    return made + count(keep);
  }
  if (!strcmp(w, "lists"))
    for (int r = 0; r < 100000; r++, top = mark) {
      cell *l = 0, *back = 0;
      for (int i = 1000 * SCALE - 1; i >= 0; i--) l = cons(i, l);
      for (l = map(map(l, r, 0), 0, 1); l; l = l->next) back = cons(l->v, back);
      for (; back; back = back->next) sum += back->v;
    }
  if (!strcmp(w, "table")) {
    int64_t **t = bump(8000000 * SCALE);
    for (int i = 0; i < 1000000 * SCALE; i++) *(t[i] = bump(32)) = i;
    for (int i = 0; i < 10000000 * SCALE; i++) {
      int64_t *r = t[draw() % (1000000 * SCALE)];
      sum += r[0];
      for (int k = 0; k < 4; k++) r[k] = i + k;
    }
  }
  if (!strcmp(w, "queue")) {
    cell *head = cons(0, 0), *tail = head;
    for (int i = 1; i < 1000000 * SCALE; i++) tail = tail->next = cons(i, 0);
    cell *spare = cons(0, 0);
    for (int i = 0; i < 50000000 * SCALE; i++) {
      *spare = (cell){0, 1000000 * SCALE + i};
      tail = tail->next = spare;
      sum += head->v, spare = head, head = head->next;
    }
  }
  if (!strcmp(w, "buffers")) {
    size_t lens[256 * SCALE] = {0};
    for (int i = 0; i < 100000 * SCALE; i++) {
      unsigned char *b = (unsigned char *)mark + (i % (256 * SCALE)) * 263232;
      size_t *len = &lens[i % (256 * SCALE)];
      if (*len) sum += (int64_t)*len + b[*len - 1];
      *len = 1024 + draw() % 262144;
      for (size_t at = 0; at < *len; at += 4096) b[at] = i % 251;
      b[*len - 1] = i % 251;
    }
  }
  return sum % MOD;
}

int main(int argc, char **argv) {
  if (argc != 2 || !(top = aligned_alloc(4096, ((size_t)256 << 20) * SCALE))) return 2;
  printf("%s checksum=%lld\n", argv[1], (long long)run(argv[1]));
}
