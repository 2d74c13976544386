/* See places.h. A region is a variable like any other, so a closure captures those that it needs.
 */
#include "codegen/places.h"

static void bind_region(struct binder *binder) {
  static unsigned count;
  if (!binder->plan.number) binder->plan.number = ++count;
  bind(binder->variable, push(NULL));
}

uint32_t begin_letregion(const struct atoms *regions) {
  uint32_t count = 0;
  EACH_ATOM(each, regions) {
    struct binder *binder = each->atom->binder;
    if (!binder->is_used) continue;
    bind_region(binder);
    EMIT(PUSH_REGION, .operands = {binder->variable->slot}, .constant = (word)&binder->plan);
    count++;
  }
  here->open_regions += count;
  return count;
}

void end_letregion(uint32_t count, bool is_tail) {
  if (count && !is_tail) EMIT(POP_REGIONS, .operands = {count});
  here->open_regions -= count;
}

void pop_all_regions(void) {
  if (here->open_regions) EMIT(POP_REGIONS, .operands = {here->open_regions});
}

static uint32_t slot_of_region(const struct site *site) {
  const struct binder *binder = binder_of(site->region);
  return binder ? slot_of(binder->variable) : constant(bibop_at_top(global_region).bits);
}

static enum storage_mode mode_of(const struct site *site) {
  const struct binder *binder = binder_of(site->region);
  return binder && binder->plan.is_finite ? AT_TOP : site->mode;
}

static void make_room(const struct site *site, struct region_plan object) {
  struct binder *binder = binder_of(site->region);
  if (!binder) return;
  if (object.words > binder->plan.words) binder->plan.words = object.words;
  binder->plan.has_fields |= object.has_fields;
  binder->plan.has_bytes |= object.has_bytes;
}

void emit_place(const struct node *node, size_t words, bool is_bytes) {
  if (!node->annotation || !node->annotation->site_count) return;
  const struct site *site = node->annotation->sites;
  const struct slot *slots = here->slots;
  make_room(site, (struct region_plan){
                      .words = 1 + words, .has_fields = !is_bytes, .has_bytes = is_bytes});
  EMIT(PLACE, .operands = {slot_of_region(site), mode_of(site)});
  here->slots = slots;
}

void bind_regions(const struct node *function) {
  const struct annotation *annotation = function->annotation;
  if (!annotation || !annotation->group) return;
  EACH_ATOM(formal, annotation->group->scheme->formals[annotation->function])
  bind_region(formal->atom->binder);
}

void pass_regions(const struct node *node) {
  if (!node->annotation) return;
  const struct call *call = node->annotation->call;
  const struct site *site = node->annotation->sites;
  EACH_ATOM(formal, call->scheme->formals[call->function]) {
    uint32_t to = push(NULL);
    const struct slot *slots = here->slots;
    if (!call->is_recursive) make_room(site, formal->atom->binder->plan);
    if (site->is_reset_first) EMIT(RESET_REGION, .operands = {slot_of_region(site), AS_PASSED});
    EMIT(PASS_REGION, .operands = {to, slot_of_region(site), mode_of(site)});
    here->slots = slots;
    site++;
  }
}

void emit_resets(const struct node *call) {
  for (size_t i = 0; call->annotation && i < call->annotation->site_count; i++) {
    const struct site *site = &call->annotation->sites[i];
    if (site->mode != AT_TOP) EMIT(RESET_REGION, .operands = {slot_of_region(site), site->mode});
  }
}
