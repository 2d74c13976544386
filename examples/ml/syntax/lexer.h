/* Cutting text into tokens, one at a time. */
#ifndef ML_LEXER_H
#define ML_LEXER_H

#include "syntax/syntax.h"

/* A constant, a NAME or a TYPE_VARIABLE. Reserved words and punctuation are names that are
 * `is_reserved`, and so is the end, whose name says so. */
extern struct token {
  struct node node;
  bool is_reserved;
} token;

#define END_OF_TEXT "the end of the file"

void lexer_start(const char *name, const char *text, enum origin origin);
void lexer_advance(void);

/* Whether the token after this one is a type variable. */
bool lexer_is_before_type_variable(void);

#endif
