/* Ports, and the reader. */
#ifndef SCHEME_PORTS_H
#define SCHEME_PORTS_H

#include "objects.h"

enum {
  PORT_INPUT = 1,
  PORT_TEXTUAL = 2,
  PORT_CLOSED = 4,
  PORT_FOLD_CASE = 8,
  PORT_UTF16 = 16,
  PORT_BIG_ENDIAN = 32
};

/* A port has a FILE, or else a bytevector and a position in it. Text is in UTF-8. */
enum { PORT_FLAGS, PORT_FILE, PORT_BUFFER, PORT_POSITION, PORT_PEEKED, PORT_LINE, PORT_NAME };

void ports_init(void);

value port_open(value name, unsigned flags);
value port_on_text(const char *text);
void port_close(value port);

static inline unsigned port_flags(value port) { return (unsigned)(slots(port)[PORT_FLAGS] / 8); }
static inline void port_set_flags(value port, unsigned flags) {
  set_slot(port, PORT_FLAGS, fixnum(flags));
}
value expect_port(value port, unsigned flags);

/* The next character, or byte of a binary port; -1 at the end, and MALFORMED for bad text. */
enum { MALFORMED = -2 };
int32_t port_peek(value port);
int32_t port_next(value port);

value read_datum(value port);

#endif
