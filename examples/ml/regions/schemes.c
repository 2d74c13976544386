/* See schemes.h. */
#include "regions/schemes.h"

/* ---- Generalizing ---- */

static bool is_inner(struct atom *atom) { return root_of(atom)->level > depth; }

/* Adds the inner atoms that an effect leads to to `secondary`, and the outer ones to the free. */
static void find_secondary(struct scheme *scheme, const struct atom *effect,
                           struct atoms **secondary) {
  check_depth(0);
  EACH_ATOM(edge, effect->edges) {
    struct atom *to = root_of(edge->atom);
    if (!is_new_to_walk(to)) continue;
    add_atom(is_inner(to) ? secondary : &scheme->free, to);
    if (is_inner(to)) find_secondary(scheme, to, secondary);
  }
}

static void make_generic(struct scheme *scheme, struct atom *atom) {
  atom->is_generic = true;
  scheme->generics[atom->index = scheme->count++] = atom;
}

/* Merging has left the same edge many times. */
static void prune_edges(struct atom *effect) {
  struct atoms *edges = NULL;
  begin_walk();
  is_new_to_walk(effect);
  EACH_ATOM(edge, effect->edges)
  if (is_new_to_walk(edge->atom)) add_atom(&edges, root_of(edge->atom));
  effect->edges = edges;
}

static struct atoms *formals_of(const struct scheme *scheme, const struct shape *function) {
  struct atoms *formals = NULL;
  begin_walk();
  reach_shape(function, NULL);
  for (size_t i = scheme->count; i-- > 0;)
    if (scheme->generics[i]->is_put && is_reached(scheme->generics[i]))
      add_atom(&formals, scheme->generics[i]);
  return formals;
}

struct scheme *generalize_shapes(size_t count, struct shape **functions) {
  struct scheme *scheme =
      NEW(struct scheme, count, .functions = functions, .formals = keep(count * sizeof(void *)));
  struct atoms *secondary = NULL, *reversed = NULL;
  struct atom *merged[2] = {0};
  size_t room = 2;
  for (size_t i = 0; i < count; i++) list_atoms(functions[i], &reversed);
  EACH_ATOM(place, reversed) add_atom(&scheme->places, place->atom), room++;
  scheme->generics = keep(room * sizeof(void *));
  begin_walk();
  EACH_ATOM(place, scheme->places) {
    struct atom *atom = root_of(place->atom);
    if (is_new_to_walk(atom))
      is_inner(atom) ? make_generic(scheme, atom) : add_atom(&scheme->free, atom);
  }
  for (size_t i = 0; i < scheme->count; i++)
    find_secondary(scheme, scheme->generics[i], &secondary);
  EACH_ATOM(each, secondary) {
    struct atom **first = &merged[each->atom->is_region];
    unify_atoms(*first ? *first : (*first = each->atom), each->atom);
  }
  for (size_t i = 0; i < 2; i++)
    if (merged[i]) make_generic(scheme, merged[i]);
  for (size_t i = 0; i < scheme->count; i++) prune_edges(scheme->generics[i]);
  for (size_t i = 0; i < count; i++) scheme->formals[i] = formals_of(scheme, functions[i]);
  return scheme;
}

/* ---- Comparing ---- */

/* Says which generic atoms one leads to, and at the end whether it leads to any other. */
static void find_closure(const struct scheme *scheme, struct atom *atom, bool *leads_to) {
  struct atoms *found = NULL;
  memset(leads_to, 0, scheme->count + 1);
  begin_walk();
  reach(atom, &found);
  EACH_ATOM(each, found)
  leads_to[each->atom->is_generic ? each->atom->index : scheme->count] = true;
}

bool schemes_agree(const struct scheme *a, const struct scheme *b) {
  if (a->count != b->count) return false;
  const struct atoms *other = b->places;
  EACH_ATOM(place, a->places) {
    const struct atom *x = root_of(place->atom), *y = root_of(other->atom);
    if (x->is_generic != y->is_generic || (x->is_generic && x->index != y->index)) return false;
    other = other->next;
  }
  bool *closures = keep(2 * (a->count + 1)), *second = closures + a->count + 1;
  for (size_t i = 0; i < a->count; i++) {
    struct atom *x = a->generics[i], *y = b->generics[i];
    find_closure(a, x, closures);
    find_closure(b, y, second);
    if (x->is_region != y->is_region || x->is_put != y->is_put ||
        memcmp(closures, second, a->count + 1) != 0)
      return false;
  }
  other = b->places;
  EACH_ATOM(place, a->places) {
    if (!root_of(place->atom)->is_generic) unify_atoms(place->atom, other->atom);
    other = other->next;
  }
  return true;
}

/* ---- Instantiating ---- */

struct instance {
  struct atom **images;
  struct substitution {
    const struct substitution *next;
    const struct type *variable;
    const struct shape *shape;
  } const *substitutions;
};

static struct atom *image_of(const struct instance *instance, struct atom *atom) {
  if (!(atom = root_of(atom))->is_generic) return atom;
  struct atom **image = &instance->images[atom->index];
  return *image ? *image : (*image = new_atom(atom->is_region));
}

/* All the places of a type variable get one shape, and its effect leads to that one's atoms. */
static void match_variable(struct instance *instance, const struct shape *formal,
                           const struct shape *actual) {
  for (const struct substitution *each = instance->substitutions; each; each = each->next)
    if (each->variable == formal->variable) return unify_shapes(each->shape, actual);
  instance->substitutions =
      NEW(struct substitution, instance->substitutions, formal->variable, actual);
  struct atoms *atoms = NULL;
  list_atoms(actual, &atoms);
  EACH_ATOM(each, atoms) add_edge(image_of(instance, formal->effect), each->atom);
}

static void match_shape(struct instance *instance, const struct shape *formal,
                        const struct shape *actual) {
  check_depth(0);
  if (formal->variable) return match_variable(instance, formal, actual);
  if (formal->region) unify_atoms(image_of(instance, formal->region), actual->region);
  if (formal->effect) unify_atoms(image_of(instance, formal->effect), actual->effect);
  for (size_t i = 0; i < formal->count; i++)
    match_shape(instance, formal->parts[i], actual->parts[i]);
}

struct atom **instantiate_scheme(const struct scheme *scheme, size_t function,
                                 const struct shape *shape) {
  struct instance instance = {keep(scheme->count * sizeof(void *)), NULL};
  struct atoms *mentioned = NULL;
  match_shape(&instance, scheme->functions[function], shape);
  begin_walk();
  reach_shape(scheme->functions[function], &mentioned);
  EACH_ATOM(each, mentioned) {
    if (!each->atom->is_generic) continue;
    struct atom *image = root_of(image_of(&instance, each->atom));
    image->is_put |= each->atom->is_put;
    EACH_ATOM(edge, each->atom->edges) add_edge(image, image_of(&instance, edge->atom));
  }
  return instance.images;
}
