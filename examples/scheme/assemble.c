/* Works backwards through a procedure, finding which slots are live and encoding each instruction.
 * What is live after a call becomes the mask behind its return point, so the collector never sees a
 * slot that is stale or was never written. */
#include "bytecode.h"

#include <bibop_code.h>
#include <string.h>

#define AS_INFO(opcode, operands, name) {operands, name},
const struct opcode_info opcodes[OPCODE_COUNT] = {INSTRUCTIONS(AS_INFO)};

/* The heap is the compiler's arena: nothing refers to these objects, so the next collection frees
 * them all, whether or not the compiler got to the end. */
void *scratch(size_t size) { return memset(bytes(make(BYTEVECTOR, size)), 0, size); }

static size_t size_of(const struct instruction *i) {
  const char *operands = opcodes[i->opcode].operands;
  size_t size = 4 * (1 + strlen(operands) + (strchr(operands, 'k') != NULL));
  return i->opcode == OP_CALL ? size + BIBOP_FRAME_BYTES(i->operands[0]) : size;
}

static void set_live(uint64_t *live, size_t first, size_t count) {
  for (size_t slot = first; slot < first + count; slot++)
    live[slot / 64] |= UINT64_C(1) << slot % 64;
}

/* Turns what is live after an instruction into what is live before it. */
static void step_back(struct instruction *i, uint64_t *live, size_t words) {
  if (i->opcode == OP_JUMP || i->opcode == OP_RETURN || i->opcode == OP_TAIL_CALL)
    memset(live, 0, words * sizeof *live);
  for (size_t w = 0; i->after && w < words; w++) live[w] |= i->after->live[w];
  const char *roles = opcodes[i->opcode].operands;
  for (size_t k = 0; roles[k]; k++) {
    if (roles[k] == 'd') live[i->operands[k] / 64] &= ~(UINT64_C(1) << i->operands[k] % 64);
    if (roles[k] == 's') set_live(live, i->operands[k], 1);
  }
  if (i->opcode == OP_CALL || i->opcode == OP_TAIL_CALL)
    set_live(live, i->operands[0] + PROCEDURE_SLOT, 1 + i->operands[1]);
  if (i->opcode == OP_CLOSE) set_live(live, i->operands[1], i->operands[2]);
}

static void encode(const struct instruction *i, const uint64_t *live, uint8_t *out,
                   bibop_code *code) {
  uint32_t *word = (uint32_t *)(out + i->end - size_of(i));
  *word++ = i->opcode;
  const char *roles = opcodes[i->opcode].operands;
  for (size_t k = 0; roles[k]; k++, word++) {
    if (roles[k] != 'k')
      *word = roles[k] == 'l' && i->after ? (i->after->end - i->end) / 4 : i->operands[k];
    else if (bibop_metatype_of(thread, i->constant) == BIBOP_HOLE)
      memcpy(word, &i->constant, sizeof(value));
    else
      code->relocations[code->relocation_count++] =
          (bibop_relocation){i->constant, (uint32_t)((uint8_t *)word - out), 0, BIBOP_ABSOLUTE};
  }
  if (i->opcode == OP_CALL) bibop_frame_describe(out + i->end, i->end, i->operands[0], live);
}

value assemble(struct instruction *last, size_t frame_size) {
  size_t words = frame_size / 64 + 1, size = 0, count = 0;
  for (struct instruction *i = last; i; i = i->previous, count++) {
    size += size_of(i);
    if (i->after) i->after->live = scratch(words * sizeof(uint64_t));
  }
  uint64_t *live = scratch(words * sizeof *live);
  uint8_t *out = scratch(size);
  bibop_code code = {out, size, .relocations = scratch(count * sizeof(bibop_relocation))};
  for (struct instruction *i = last; i; size -= size_of(i), i = i->previous) {
    i->end = (uint32_t)size;
    if (i->live) memcpy(i->live, live, words * sizeof *live);
    encode(i, live, out, &code);
    step_back(i, live, words);
  }
  return checked(bibop_code_new(thread, &code));
}
