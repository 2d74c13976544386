/* Identity hashes, and the program's tables. An entry is a node of the graph, whose words are those
 * that bibop_table_next gives for the key with its hash. */
#include "model/program.h"

#include <bibop_weak.h>

enum {
  STRONG_TABLE_BYTES = 40,
  WEAK_TABLE_BYTES = 48,
  BUCKETS_BYTES = 32,
  STRONG_ENTRY_BYTES = 48,
  WEAK_ENTRY_BYTES = 32
};

void check_hash(struct program *p, struct node *node) {
  uint64_t hash = bibop_identity_hash(p->thread, node->value);
  if (node->hash && node->hash != hash) fail(p, "an identity hash changed");
  node->hash = hash;
}

/* No call tells how many buckets and broken entries a table has, so this reads them. Another thread
 * may be shrinking the table, but the size matters only when there is none. */
static size_t bytes_of(const struct program *p, size_t index) {
  enum { LENGTH = 1, ENTRIES = 3, BUCKETS = 4 };
  if (!p->table_values[index] || p->config->threads > 1) return 0;
  const bibop_value *table = own_words(p, p->table_values[index]);
  bool is_weak = p->tables[index].is_weak;
  return (is_weak ? WEAK_TABLE_BYTES : STRONG_TABLE_BYTES) + BUCKETS_BYTES +
         8 * own_words(p, table[BUCKETS])[LENGTH] +
         table[ENTRIES] * (is_weak ? WEAK_ENTRY_BYTES : STRONG_ENTRY_BYTES);
}

size_t tables_bytes(const struct program *p) {
  size_t bytes = 0;
  for (size_t index = 0; index < TABLES; index++) bytes += bytes_of(p, index);
  return bytes;
}

static struct entry *entry_for(struct table *table, struct word key) {
  for (struct entry *entry = table->entries; entry < table->entries + MOST_ENTRIES; entry++)
    if (entry->node && entry->node->words[0].node == key.node &&
        entry->node->words[0].bits == key.bits)
      return entry;
  return NULL;
}

/* The node goes at the next comparison. */
static void forget(struct entry *entry) {
  if (entry->node) entry->node->words[0] = entry->node->words[1] = (struct word){0};
  entry->node = NULL;
}

static void drop(struct program *p, size_t index) {
  for (size_t i = 0; i < MOST_ENTRIES; i++) forget(&p->tables[index].entries[i]);
  p->table_values[index] = 0;
  p->table_bytes = tables_bytes(p);
}

void tables_drop(struct program *p) {
  for (size_t i = 0; i < TABLES; i++) drop(p, i);
}

static void renew(struct program *p, size_t index) {
  drop(p, index);
  p->tables[index].is_weak = below(p, 3);
  p->table_values[index] = bibop_table_new(p->thread, p->tables[index].is_weak);
  p->table_bytes = tables_bytes(p);
  allocated_in_parts(p, p->table_values[index]);
}

static bool look_up(struct program *p, size_t index, struct word key) {
  const struct entry *entry = entry_for(&p->tables[index], key);
  bibop_value value = 0;
  bool found = bibop_table_get(p->thread, p->table_values[index], value_of(key), &value);
  if (found != (entry != NULL) || (entry && value != value_of(entry->node->words[1])))
    fail(p, "a lookup in a table gave the wrong answer");
  return found;
}

static void remove_key(struct program *p, size_t index, struct word key) {
  struct entry *entry = entry_for(&p->tables[index], key);
  if (bibop_table_remove(p->thread, p->table_values[index], value_of(key)) != (entry != NULL))
    fail(p, "a removal from a table gave the wrong answer");
  if (entry) forget(entry);
  p->table_bytes = tables_bytes(p);
}

/* An unused entry, or else one whose key is removed. */
static struct entry *vacate(struct program *p, size_t index) {
  struct entry *entry = &p->tables[index].entries[below(p, MOST_ENTRIES)];
  if (entry->node) remove_key(p, index, entry->node->words[0]);
  return entry;
}

static void set(struct program *p, size_t index, struct word key, struct word value) {
  struct table *table = &p->tables[index];
  struct entry *entry = entry_for(table, key);
  if (!entry) entry = vacate(p, index);
  hold(p, KEY, key);
  hold(p, VALUE, value);
  bool done = bibop_table_set(p->thread, p->table_values[index], value_of(key), value_of(value));
  p->table_bytes = tables_bytes(p);
  bool is_right = table->is_weak ? judged_key(p, key, done) : done;
  if (done && !entry->node) {
    entry->node = shadow_add(&p->shadow, p->embedding.how, PAIR, 0, (bibop_value)entry->found);
    entry->node->own = table->is_weak ? BIBOP_EPHEMERON : BIBOP_HOLE;
    entry->node->bytes = 0;
    entry->node->payload = 0;
    entry->hash = bibop_identity_hash(p->thread, p->held_values[KEY]);
  }
  if (done) {
    entry->node->words[0] = key;
    entry->node->words[1] = value;
  }
  if (allocated_in_parts(p, is_right) && done && key.node) check_hash(p, key.node);
}

void tables_use_key(struct program *p, struct word key) {
  size_t index = below(p, TABLES), choice = below(p, 8);
  if (!p->table_values[index] || p->shadow.failure) return;
  if (choice < 2)
    look_up(p, index, key);
  else if (choice < 3)
    remove_key(p, index, key);
  else if (choice < 5 || !look_up(p, index, key))
    set(p, index, key, p->held[VALUE].node ? p->held[VALUE] : pick_word(p));
}

static void check_count(struct program *p, size_t index) {
  size_t count = 0;
  for (size_t i = 0; i < MOST_ENTRIES; i++) count += p->tables[index].entries[i].node != NULL;
  if (bibop_table_count(p->thread, p->table_values[index]) != count)
    fail(p, "a table's count differs");
}

void tables_step(struct program *p) {
  size_t index = below(p, TABLES), choice = below(p, 200);
  const struct node *entry = p->tables[index].entries[below(p, MOST_ENTRIES)].node;
  if (!p->table_values[index] || choice < 1) {
    renew(p, index);
  } else if (choice < 10) {
    check_count(p, index);
  } else if (choice < 40 && entry) {
    if (look_up(p, index, entry->words[0])) revive(p, entry->words[below(p, 2)]);
  } else if (choice < 80 && entry) {
    tables_use_key(p, entry->words[0]);
  } else if (choice < 120) {
    hold(p, VALUE, (struct word){make_node(p, pick_wish(p)), 0});
    tables_use_key(p, pick_word(p));
  } else {
    tables_use_key(p, pick_word(p));
  }
}

/* A weak table must lose such a key of itself. */
void tables_let_go_of(struct program *p, const bibop_region *region) {
  for (size_t index = 0; index < TABLES; index++)
    for (size_t i = 0; i < MOST_ENTRIES; i++) {
      struct entry *entry = &p->tables[index].entries[i];
      if (!entry->node) continue;
      const struct word *words = entry->node->words;
      if (p->tables[index].is_weak && leads_into(words[0], region)) {
        forget(entry);
        p->broken_by_regions++;
      } else if (leads_into(words[0], region) || leads_into(words[1], region)) {
        remove_key(p, index, words[0]);
      }
    }
}

static void read_entries(struct program *p, size_t index) {
  struct entry *first = p->tables[index].entries, *end = first + MOST_ENTRIES;
  for (struct entry *entry = first; entry < end; entry++) {
    entry->found[0] = entry->found[1] = p->shadow.broken;
    entry->is_present = false;
  }
  bibop_value key = 0, value = 0;
  for (size_t at = 0; bibop_table_next(p->thread, p->table_values[index], &at, &key, &value);) {
    uint64_t hash = bibop_identity_hash(p->thread, key);
    struct entry *entry = first;
    while (entry < end && !(entry->node && entry->hash == hash)) entry++;
    if (entry == end || entry->is_present) {
      fail(p, "a table has a key that it should not");
      return;
    }
    *entry = (struct entry){entry->node, hash, {key, value}, true};
  }
}

void tables_compare(struct program *p) {
  for (size_t index = 0; index < TABLES; index++) {
    if (!p->table_values[index]) continue;
    read_entries(p, index);
    for (size_t i = 0; i < MOST_ENTRIES; i++) {
      const struct entry *entry = &p->tables[index].entries[i];
      if (!entry->node) continue;
      if (!entry->is_present && !(p->tables[index].is_weak && entry->node->words[0].node))
        fail(p, "a table lost an entry");
      shadow_compare(&p->shadow, (struct word){entry->node, 0}, entry->node->value);
    }
  }
}

void tables_settle(struct program *p) {
  for (size_t index = 0; index < TABLES; index++)
    for (size_t i = 0; i < MOST_ENTRIES; i++)
      if (!p->tables[index].entries[i].is_present) forget(&p->tables[index].entries[i]);
}
