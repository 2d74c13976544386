/* The program with its regions, as text. It is in the lowered language, and is not meant to be read
 * back. */
#include "regions/annotations.h"

#include "lowering/lower.h"

#include <assert.h>
#include <stdio.h>

static void show(struct node *node, int indent);
static void show_declarations(struct node *list, int indent);

static void new_line(int indent) { printf("\n%*s", 2 * indent, ""); }

static void show_region(struct atom *region) {
  const struct binder *binder = binder_of(region);
  printf("r%u", binder ? binder->plan.number : 0);
}

static void show_site(const struct site *site) {
  static const char *const modes[] = {
      [AT_TOP] = "attop", [AT_BOTTOM] = "atbot", [AS_PASSED] = "sat"};
  const struct binder *binder = binder_of(site->region);
  if (site->is_reset_first) printf("reset ");
  printf("%s ", binder && is_finite(&binder->plan) ? "at" : modes[site->mode]);
  show_region(site->region);
}

static void show_sites(const struct annotation *annotation, const char *open, const char *close) {
  for (size_t i = 0; annotation && i < annotation->site_count; i++) {
    printf("%s", i ? ", " : open);
    show_site(&annotation->sites[i]);
    if (i + 1 == annotation->site_count) printf("%s", close);
  }
}

/* Returns whether there is any. A finite one has its size in words. */
static bool show_letregion(const struct atoms *regions, int indent) {
  bool has_any = false;
  EACH_ATOM(each, regions) {
    const struct binder *binder = each->atom->binder;
    if (!binder->is_used) continue;
    printf("%s", has_any ? ", " : "letregion ");
    show_region(each->atom);
    is_finite(&binder->plan) ? printf(":%zu", binder->plan.words) : printf(":inf");
    has_any = true;
  }
  if (has_any) printf(" in"), new_line(indent + 1);
  return has_any;
}

static void show_text(const char *bytes, size_t size) {
  putchar('"');
  for (size_t i = 0; i < size; i++) {
    unsigned char c = (unsigned char)bytes[i];
    if (c == '\n' || c == '"' || c == '\\')
      printf("\\%c", c == '\n' ? 'n' : c);
    else
      printf(c < ' ' || c > '~' ? "\\%03d" : "%c", c);
  }
  putchar('"');
}

static void show_operand(struct node *node, int indent) {
  bool is_atomic =
      node->kind <= TUPLE &&
      !(node->annotation && (node->annotation->site_count || node->annotation->letregion));
  printf(is_atomic ? " " : " (");
  show(node, indent);
  printf("%s", is_atomic ? "" : ")");
}

static void show_applied(struct node *node, const struct annotation *call, int indent) {
  if (node->kind == APPLY && (!node->annotation || node->annotation == call)) {
    show_applied(node->a, call, indent);
    show_operand(node->b, indent);
  } else if (node->kind == SELECTOR) {
    printf("#%s", node->name);
  } else if (node->kind == NAME) {
    printf("%s", node->name);
    if (call && call->call) show_sites(call, "[", "]");
  } else {
    putchar('(');
    show(node, indent);
    putchar(')');
  }
}

static void show_clauses(struct node *clauses, int indent) {
  EACH(clause, clauses) {
    new_line(indent);
    putchar(clause == clauses ? ' ' : '|');
    EACH(pattern, clause->a) show_operand(pattern, indent);
    printf(" => ");
    show(clause->b, indent + 2);
  }
}

static void show_body(struct node *function, int indent) {
  printf(" ");
  assert(function->annotation);
  bool has_regions = show_letregion(function->annotation->inner_letregion, indent);
  show_clauses(function->a, indent + 1);
  if (has_regions) printf(" end");
}

static void show_kind(struct node *node, int indent) {
  switch (node->kind) {
  case CHARACTER: return putchar('#'), show_text(&(char){(char)node->integer}, 1);
  case STRING: return show_text(node->name, (size_t)node->integer);
  case WILDCARD: return (void)putchar('_');
  case LAYERED: return show(node->a, indent), printf(" as "), show(node->b, indent);
  case NAME:
  case APPLY: return show_applied(node, node->annotation, indent);
  case TUPLE:
    putchar('(');
    EACH(part, node->a) show(part, indent), printf("%s", part->next ? ", " : "");
    return (void)putchar(')');
  case FUNCTION:
    return printf("fn"), show_sites(node->annotation, " ", ""), show_body(node, indent);
  case CASE:
    return printf("case "), show(node->a, indent), printf(" of"), show_clauses(node->b, indent);
  case HANDLE:
    return printf("try"), show_operand(node->a, indent), printf(" handle"),
           show_clauses(node->b, indent);
  case IF:
    printf("if "), show(node->a, indent + 1), new_line(indent);
    printf("then "), show(node->b, indent + 1), new_line(indent);
    return printf("else "), show(node->c, indent + 1);
  case LET:
    printf("let"), show_declarations(node->a, indent + 1), new_line(indent);
    return printf("in "), show(node->b, indent + 1), (void)printf(" end");
  case RAISE: return printf("raise "), show(node->a, indent);
  default: printf("%s", node->name);
  }
}

static void show(struct node *node, int indent) {
  check_depth(node->line);
  const struct annotation *annotation = node->annotation;
  bool has_regions = annotation && show_letregion(annotation->letregion, indent);
  show_kind(node, indent + has_regions);
  if (annotation && !annotation->call && node->kind != FUNCTION) show_sites(annotation, " ", "");
  if (has_regions) printf(" end");
}

static void show_function(const struct node *binding, int indent) {
  const struct annotation *annotation = binding->b->annotation;
  printf("%s [", binding->variable->name);
  EACH_ATOM(formal, annotation->group->scheme->formals[annotation->function])
  show_region(formal->atom), printf("%s", formal->next ? ", " : "");
  putchar(']');
  if (binder_of(annotation->sites->region)) show_sites(annotation, " ", "");
  show_body(binding->b, indent);
}

static void show_declarations(struct node *list, int indent) {
  EACH(declaration, list) {
    if (!indent && source_is_basis(declaration->line)) continue;
    EACH(each, declaration->a) {
      new_line(indent);
      if (declaration->kind == EXCEPTIONS) printf("exception %s", each->name);
      if (declaration->kind == FUNCTIONS)
        printf(each == declaration->a ? "fun " : "and "), show_function(each, indent);
      if (declaration->kind != VALUES) continue;
      printf("val "), show(each->a, indent), printf(" = ");
      bool has_regions = show_letregion(each->annotation->letregion, indent);
      show(each->b, indent + 1);
      if (has_regions) printf(" end");
    }
  }
}

void print_regions(struct node *program) {
  printf("(* r0 is the global region. *)");
  show_declarations(program, 0);
  putchar('\n');
}
