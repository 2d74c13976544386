/* Works backwards through a function, finding which slots are live and encoding each instruction.
 * What is live where a collection can happen is described there: by a mask if values are tagged,
 * and else by a type for each slot. */
#include "runtime/bytecode.h"

#define AS_ROLES(opcode, operands) operands,
static const char *const roles[] = {INSTRUCTIONS(AS_ROLES) ""};

/* The slots that the fields behind an instruction describe. */
static uint32_t described_size(const struct instruction *i) {
  return i->opcode == OP_ENTER       ? i->operands[0]
         : i->opcode == OP_PRIMITIVE ? i->operands[4]
                                     : i->operands[0] - 1;
}

static uint32_t words_in(const struct instruction *i) {
  size_t words = i->opcode != OP_LABEL;
  for (size_t k = 0; roles[i->opcode][k]; k++) switch (roles[i->opcode][k]) {
    case 'f': words += BIBOP_TYPED_FRAME_BYTES(described_size(i)) / 4; break;
    case '*': words += 1 + i->operands[k]; break;
    default: words += roles[i->opcode][k] == 'k' ? 2 : 1;
    }
  return (uint32_t)words;
}

static void set_live(uint64_t *live, size_t slot) { live[slot / 64] |= UINT64_C(1) << slot % 64; }
static bool is_live(const uint64_t *live, size_t slot) { return live[slot / 64] >> slot % 64 & 1; }

/* Turns what is live after an instruction into what is live before it. */
static void step_back(const struct instruction *i, uint64_t *live, size_t words) {
  if (i->opcode >= OP_TAIL_CALL && i->opcode <= OP_JUMP) memset(live, 0, words * sizeof *live);
  for (size_t w = 0; i->label && w < words; w++) live[w] |= i->label->live[w];
  for (size_t k = 0; roles[i->opcode][k]; k++) {
    char role = roles[i->opcode][k];
    uint32_t operand = i->operands[k < 5 ? k : 0];
    if (role == 'd') live[operand / 64] &= ~(UINT64_C(1) << operand % 64);
    if (role == 's') set_live(live, operand);
    for (size_t n = 0; role == 'a' && n < i->operands[k + 1]; n++) set_live(live, operand + n);
    for (size_t n = 0; role == '*' && n < operand; n++) set_live(live, i->list[n]);
  }
}

static void describe_frame(const struct instruction *i, const uint64_t *live, uint32_t environment,
                           uint32_t *end) {
  uint32_t size = described_size(i), count = 0;
  uint64_t *mask = keep((size / 64 + 1) * sizeof *mask);
  for (const struct slot *slot = i->slots; slot; slot = slot->previous)
    count += is_live(live, slot->number);
  struct bibop_frame_word *words = keep((count + 1) * sizeof *words);
  count = 0;
  for (const struct slot *slot = i->slots; slot; slot = slot->previous) {
    if (slot->number >= size || !slot->holds_value ||
        !(is_live(live, slot->number) || slot->number == environment))
      continue;
    if (!slot->description)
      set_live(mask, slot->number);
    else if (slot->description->public.kind >= BIBOP_VARIABLE)
      words[count++] = (struct bibop_frame_word){slot->number, &slot->description->public};
  }
  if (count)
    bibop_frame_describe_typed(end, 0, size, NULL,
                               NEW(bibop_frame_types, count, environment, words));
  else
    bibop_frame_describe(end, 0, size, mask);
}

static void encode(const struct instruction *i, uint32_t *out, uint32_t rest) {
  /* An uncaught exception names the program's line, and not the Basis's. */
  bool has_line = !source_is_basis(i->line) && i->line <= UINT32_MAX >> LINE_SHIFT;
  *out++ = i->opcode | (has_line ? i->line << LINE_SHIFT : 0);
  for (size_t k = 0; roles[i->opcode][k] && roles[i->opcode][k] != 'f'; k++, out++)
    switch (roles[i->opcode][k]) {
    case 'k': memcpy(out++, &i->constant, sizeof i->constant); break;
    case 'l': *out = i->label ? rest - i->label->rest : 0; break;
    case '*': memcpy(out + 1, i->list, (*out = i->operands[k]) * sizeof *out); break;
    default: *out = i->operands[k];
    }
}

const uint32_t *assemble(struct instruction *last, size_t frame_size, uint32_t environment) {
  size_t words = frame_size / 64 + 1, size = 0;
  for (const struct instruction *i = last; i; i = i->previous) size += words_in(i);
  uint64_t *live = keep(words * sizeof *live);
  uint32_t *code = keep(size * sizeof *code), rest = 0;
  for (struct instruction *i = last; i; rest += words_in(i), i = i->previous) {
    uint32_t *end = code + size - rest;
    step_back(i, live, words);
    if (strchr(roles[i->opcode], 'f')) describe_frame(i, live, environment, end);
    if (i->opcode != OP_LABEL) {
      encode(i, end - words_in(i), rest);
      continue;
    }
    i->rest = rest;
    i->live = memcpy(keep(words * sizeof *live), live, words * sizeof *live);
  }
  return code;
}
