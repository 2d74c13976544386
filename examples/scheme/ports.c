/* Ports on files and on memory. A guardian closes the files of ports that the program has dropped.
 */
#include "ports.h"

#include <bibop_weak.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bibop_handle *guardian;

void ports_init(void) {
  guardian =
      (bibop_handle *)checked((value)bibop_handle_new(thread, checked(bibop_guardian_new(thread))));
}

static FILE *file_of(value port) { return (FILE *)slots(port)[PORT_FILE]; }

static value port_new(unsigned flags, FILE *file, value buffer, value name) {
  return MAKE(PORT, fixnum(flags), (value)file, buffer, fixnum(0), FALSE, fixnum(1), name);
}

static _Noreturn void fail_on(value name, const char *doing) {
  fail_as(symbol("file"), list1(name), "cannot %s: %s:", doing, strerror(errno));
}

static bool release(value port) {
  FILE *file = port_flags(port) & PORT_CLOSED ? NULL : file_of(port);
  port_set_flags(port, port_flags(port) | PORT_CLOSED);
  return !file || (fileno(file) <= STDERR_FILENO ? fflush(file) : fclose(file)) == 0;
}

void port_close(value port) {
  if (!release(port)) fail_on(slots(port)[PORT_NAME], "write");
}

static void close_dropped_ports(void) {
  for (value port = 0; bibop_guardian_take(thread, bibop_handle_get(guardian), &port);)
    release(port);
}

/* Leaves the file just after a byte-order mark of UTF-16, if it has one. */
static unsigned encoding_of(FILE *file) {
  int first = getc(file);
  if (first == 0xff || first == 0xfe) {
    if (getc(file) == (first ^ 1)) return PORT_UTF16 | (first == 0xfe ? PORT_BIG_ENDIAN : 0);
    (void)fseek(file, 1, SEEK_SET);
  }
  (void)ungetc(first, file);
  return 0;
}

value port_open(value name, unsigned flags) {
  close_dropped_ports();
  FILE *file = fopen(c_string(name), flags & PORT_INPUT ? "rb" : "wb");
  struct stat status;
  if (file && fstat(fileno(file), &status) == 0 && S_ISDIR(status.st_mode)) {
    (void)fclose(file);
    file = NULL, errno = EISDIR;
  }
  if (!file) fail_on(name, "open a file");
  bool reads_text = flags == (PORT_INPUT | PORT_TEXTUAL);
  value port = port_new(flags | (reads_text ? encoding_of(file) : 0), file, FALSE, name);
  /* A descriptor is scarce, so it counts for much memory: dropped ports are then found in time. */
  enum { DESCRIPTOR_WEIGHT = 64 << 10 };
  checked(bibop_guard(thread, bibop_handle_get(guardian), port, port) &&
          bibop_account(thread, DESCRIPTOR_WEIGHT) && bibop_account(thread, -DESCRIPTOR_WEIGHT));
  if (reads_text && port_peek(port) == 0xfeff) port_next(port);
  return port;
}

value port_on_text(const char *text) {
  value buffer = make(BYTEVECTOR, strlen(text));
  memcpy(bytes(buffer), text, length_of(buffer));
  return port_new(PORT_INPUT | PORT_TEXTUAL, NULL, buffer, FALSE);
}

value expect_port(value port, unsigned flags) {
  static const char *const kinds[] = {"an open binary output port", "an open binary input port",
                                      "an open textual output port", "an open textual input port"};
  if (type_of(port) != PORT || port_flags(port) % (2 * PORT_CLOSED) != flags)
    wrong_type(port, kinds[flags]);
  return port;
}

/* ---- Input ---- */

/* Takes the next byte, unless `continuing` and it does not continue a UTF-8 character. */
static int32_t take_byte(value port, bool continuing) {
  FILE *file = file_of(port);
  value buffer = slots(port)[PORT_BUFFER];
  size_t position = slots(port)[PORT_POSITION] / 8;
  int byte = file                           ? getc_unlocked(file)
             : position < length_of(buffer) ? bytes(buffer)[position]
                                            : -1;
  if (byte < 0 || (continuing && byte >> 6 != 2)) {
    if (file) (void)ungetc(byte, file);
    return -1;
  }
  set_slot(port, PORT_POSITION, fixnum((intptr_t)position + 1));
  return byte;
}

static int32_t take_utf16(value port) {
  int32_t first = take_byte(port, false), second = take_byte(port, false);
  if (first < 0 || second < 0) return first < 0 ? -1 : MALFORMED;
  return port_flags(port) & PORT_BIG_ENDIAN ? first << 8 | second : second << 8 | first;
}

static int32_t decode(value port) {
  if (port_flags(port) & PORT_UTF16) {
    int32_t high = take_utf16(port), low = high >> 10 == 0x36 ? take_utf16(port) : 0;
    return high >> 11 != 0x1b  ? high
           : low >> 10 == 0x37 ? 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff))
                               : MALFORMED;
  }
  int32_t byte = take_byte(port, false);
  if (byte < 0x80 || !(port_flags(port) & PORT_TEXTUAL)) return byte;
  uint8_t in[4] = {(uint8_t)byte};
  size_t count = 1;
  while (count < 4 && (in[0] << count & 0x80) && (byte = take_byte(port, true)) >= 0)
    in[count++] = (uint8_t)byte;
  uint32_t code = 0;
  return utf8_decode(in, count, &code) == 1 ? MALFORMED : (int32_t)code;
}

int32_t port_peek(value port) {
  if (slots(port)[PORT_PEEKED] == FALSE) set_slot(port, PORT_PEEKED, fixnum(decode(port)));
  return (int32_t)bibop_fixnum_of(slots(port)[PORT_PEEKED]);
}

int32_t port_next(value port) {
  int32_t next = port_peek(port);
  set_slot(port, PORT_PEEKED, FALSE);
  if (next == '\n') set_slot(port, PORT_LINE, slots(port)[PORT_LINE] + fixnum(1));
  return next;
}

/* The second argument says whether it should be textual, and the third whether to move on. */
PRIMITIVE("%get", 3, 3) {
  value port = expect_port(a[0], PORT_INPUT | (a[1] == TRUE ? PORT_TEXTUAL : 0));
  int32_t next = a[2] == TRUE ? port_next(port) : port_peek(port);
  if (next == -1) return END_OF_FILE;
  return a[1] == FALSE ? fixnum(next)
                       : character(next == MALFORMED ? BAD_CHARACTER : (uint32_t)next);
}

/* Only a terminal or a pipe can keep a reader waiting. */
PRIMITIVE("%ready?", 1, 1) {
  expect_port(a[0], PORT_INPUT | (port_flags(expect(a[0], PORT)) & PORT_TEXTUAL));
  FILE *file = file_of(a[0]);
  if (!file || slots(a[0])[PORT_PEEKED] != FALSE) return TRUE;
  int flags = fcntl(fileno(file), F_GETFL);
  fcntl(fileno(file), F_SETFL, flags | O_NONBLOCK);
  bool ready = ungetc(getc(file), file) != EOF || feof(file);
  clearerr(file);
  fcntl(fileno(file), F_SETFL, flags);
  return boolean(ready);
}

/* ---- Output ---- */

static void put_bytes(value port, const uint8_t *from, size_t count) {
  if (file_of(port)) {
    if (fwrite_unlocked(from, 1, count, file_of(port)) != count)
      fail_on(slots(port)[PORT_NAME], "write");
    return;
  }
  value buffer = slots(port)[PORT_BUFFER];
  size_t position = slots(port)[PORT_POSITION] / 8;
  if (position + count > length_of(buffer)) {
    value wider = make(BYTEVECTOR, 2 * (position + count) + 16);
    memcpy(bytes(wider), bytes(buffer), position);
    set_slot(port, PORT_BUFFER, buffer = wider);
  }
  memcpy(bytes(buffer) + position, from, count);
  set_slot(port, PORT_POSITION, fixnum((intptr_t)(position + count)));
}

static void put_character(value port, uint32_t code) {
  uint8_t encoded[4];
  put_bytes(port, encoded, utf8_encode(code, encoded));
}

PRIMITIVE("%write-char", 2, 2) {
  return put_character(expect_port(a[1], PORT_TEXTUAL), expect_character(a[0])), UNSPECIFIED;
}

PRIMITIVE("%write-string", 2, 2) {
  expect_port(a[1], PORT_TEXTUAL);
  for (size_t i = 0; i < length_of(expect(a[0], STRING)); i++)
    put_character(a[1], characters(a[0])[i]);
  return UNSPECIFIED;
}

PRIMITIVE("%write-bytevector", 2, 2) {
  expect(a[0], BYTEVECTOR);
  return put_bytes(expect_port(a[1], 0), bytes(a[0]), length_of(a[0])), UNSPECIFIED;
}

PRIMITIVE("%flush", 1, 1) {
  expect_port(a[0], port_flags(expect(a[0], PORT)) & PORT_TEXTUAL);
  if (file_of(a[0]) && fflush(file_of(a[0]))) fail_on(slots(a[0])[PORT_NAME], "write");
  return UNSPECIFIED;
}

PRIMITIVE("get-output-bytevector", 1, 1) {
  if (file_of(expect(a[0], PORT)) || port_flags(a[0]) & PORT_INPUT)
    wrong_type(a[0], "an output port on memory");
  value copy = make(BYTEVECTOR, slots(a[0])[PORT_POSITION] / 8);
  memcpy(bytes(copy), bytes(slots(a[0])[PORT_BUFFER]), length_of(copy));
  return copy;
}

/* ---- Opening and closing ---- */

PRIMITIVE("%open-file", 2, 2) { return who = "open", port_open(a[0], (unsigned)(a[1] / 8)); }
PRIMITIVE("%open-memory", 2, 2) {
  return port_new((unsigned)(a[1] / 8), NULL, expect(a[0], BYTEVECTOR), FALSE);
}
PRIMITIVE("%standard-port", 1, 1) {
  FILE *file = a[0] == fixnum(0) ? stdin : a[0] == fixnum(1) ? stdout : stderr;
  return port_new(PORT_TEXTUAL | (file == stdin ? PORT_INPUT : 0), file, FALSE,
                  string_from(file == stdin ? "standard input" : "standard output"));
}
PRIMITIVE("close-port", 1, 1) { return port_close(expect(a[0], PORT)), UNSPECIFIED; }
PRIMITIVE("%port-flags", 1, 1) { return type_of(a[0]) == PORT ? slots(a[0])[PORT_FLAGS] : FALSE; }
PRIMITIVE("eof-object", 0, 0) { return END_OF_FILE; }
PRIMITIVE("file-exists?", 1, 1) { return boolean(access(c_string(a[0]), F_OK) == 0); }
PRIMITIVE("delete-file", 1, 1) {
  if (unlink(c_string(a[0]))) fail_on(a[0], "delete a file");
  return UNSPECIFIED;
}
