(* Characters, strings and substrings, and reading values from text. *)

fun explode s =
  let fun from i done = if i < 0 then done else from (i - 1) (_characterAt (s, i) :: done)
  in from (size s - 1) [] end

fun _isSpace c = c = #" " orelse c >= #"\t" andalso c <= #"\r"
fun _toLower c = if c >= #"A" andalso c <= #"Z" then chr (ord c + 32) else c

(* 36 for what is no digit. *)
fun _digitValue c =
  if c >= #"0" andalso c <= #"9" then ord c - 48
  else if _toLower c >= #"a" andalso _toLower c <= #"z" then ord (_toLower c) - 87
  else 36
fun _digit n = chr (if n < 10 then n + 48 else n + 55)

structure StringCvt = struct
  datatype radix = BIN | OCT | DEC | HEX
  datatype realfmt = SCI of int option | FIX of int option | GEN of int option | EXACT
  type ('a, 'b) reader = 'b -> ('a * 'b) option
  type cs = int

  local fun padding c n s = implode (List.tabulate (if n > size s then n - size s else 0, fn _ => c))
  in
    fun padLeft c n s = padding c n s ^ s
    fun padRight c n s = s ^ padding c n s
  end
  fun splitl p (next : (char, 'a) reader) source =
    let fun from done source =
          case next source of
            SOME (c, rest) => if p c then from (c :: done) rest else (implode (rev done), source)
          | NONE => (implode (rev done), source)
    in from [] source end
  fun takel p next source = #1 (splitl p next source)
  fun dropl p (next : (char, 'a) reader) source =
    case next source of
      SOME (c, rest) => if p c then dropl p next rest else source
    | NONE => source
  fun skipWS next source = dropl _isSpace next source
  fun scanString (scan : (char, cs) reader -> ('a, cs) reader) s =
    Option.map #1 (scan (fn i => if i < size s then SOME (_characterAt (s, i), i + 1) else NONE) 0)
end

fun _baseOf StringCvt.BIN = 2 | _baseOf StringCvt.OCT = 8 | _baseOf StringCvt.DEC = 10
  | _baseOf StringCvt.HEX = 16

(* What follows some lower-case text, if the source begins with that in either case. The w of a word
   must be a small one. *)
fun _after text next source =
  let fun from i source =
        if i = size text then SOME source
        else case next source of
               SOME (c, rest) =>
                 if _toLower c = _characterAt (text, i) andalso c <> #"W" then from (i + 1) rest else NONE
             | NONE => NONE
  in from 0 source end

fun _nextDigit base next source =
  case next source of
    SOME (c, rest) => if _digitValue c < base then SOME (_digitValue c, rest) else NONE
  | NONE => NONE

(* Folds over one to `most` digits. *)
fun _scanDigits base most add zero next source =
  let fun from count sum source =
        case if count = most then NONE else _nextDigit base next source of
          SOME (digit, rest) => from (count + 1) (add (digit, sum)) rest
        | NONE => if count = 0 then NONE else SOME (sum, source)
  in from 0 zero source end

(* Skips the first of some prefixes that a digit follows. *)
fun _skipPrefix [] _ _ source = source
  | _skipPrefix (prefix :: others) base next source =
      case _after prefix next source of
        SOME rest => if isSome (_nextDigit base next rest) then rest else _skipPrefix others base next source
      | NONE => _skipPrefix others base next source

(* Returns whether it is negative. *)
fun _scanSign next source =
  case next source of
    SOME (#"+", rest) => (false, rest)
  | SOME (c, rest) => if c = #"~" orelse c = #"-" then (true, rest) else (false, source)
  | NONE => (false, source)

(* Skips any \ ... \ gaps. *)
fun _skipGaps next source =
  case next source of
    SOME (#"\\", rest) =>
      (case (next rest, next (StringCvt.skipWS next rest)) of
         (SOME (first, _), SOME (#"\\", after)) => if _isSpace first then _skipGaps next after else source
       | _ => source)
  | _ => source

structure Bool = struct
  datatype bool = datatype bool
  val not = not
  fun toString true = "true" | toString false = "false"
  fun scan next source =
    let val source = StringCvt.skipWS next source
    in case _after "true" next source of
         SOME rest => SOME (true, rest)
       | NONE => Option.map (fn rest => (false, rest)) (_after "false" next source)
    end
  fun fromString s = StringCvt.scanString scan s
end

structure Char = struct
  type char = char and string = string
  val minChar = #"\000" and maxChar = #"\255" and maxOrd = 255 and ord = ord and chr = chr
  fun succ c = chr (ord c + 1)
  fun pred c = chr (ord c - 1)
  fun contains s c =
    let fun from i = i < size s andalso (_characterAt (s, i) = c orelse from (i + 1)) in from 0 end
  fun notContains s c = not (contains s c)
  fun isAscii c = ord c < 128
  fun isUpper c = c >= #"A" andalso c <= #"Z"
  fun isLower c = c >= #"a" andalso c <= #"z"
  fun isDigit c = c >= #"0" andalso c <= #"9"
  fun isAlpha c = isUpper c orelse isLower c
  fun isAlphaNum c = isAlpha c orelse isDigit c
  fun isHexDigit c = _digitValue c < 16
  fun isPrint c = c >= #" " andalso c <= #"~"
  fun isGraph c = c > #" " andalso c <= #"~"
  fun isPunct c = isGraph c andalso not (isAlphaNum c)
  fun isCntrl c = isAscii c andalso not (isPrint c)
  val isSpace = _isSpace and toLower = _toLower
  fun toUpper c = if isLower c then chr (ord c - 32) else c

  local
    val letters = "abtnvfr" (* for the codes from 7 *)
    fun code base c =
      implode [#"\\", _digit (ord c div (base * base)), _digit (ord c div base mod base), _digit (ord c mod base)]
    fun escape plain other c =
      if contains plain c then "\\" ^ str c
      else if isPrint c then str c
      else if ord c >= 7 andalso ord c <= 13 then "\\" ^ substring (letters, ord c - 7, 1)
      else other c
    fun number base least most next source =
      case _scanDigits base most (fn (d, (n, count)) => (if n > 255 then n else n * base + d, count + 1)) (0, 0)
                       next source of
        SOME ((n, count), rest) => if count >= least andalso n <= 255 then SOME (chr n, rest) else NONE
      | NONE => NONE
    fun control next source =
      case next source of
        SOME (c, rest) => if c >= #"@" andalso c <= #"_" then SOME (chr (ord c - 64), rest) else NONE
      | NONE => NONE
    fun unescape plain other next source =
      case next source of
        SOME (#"\\", escaped) =>
          (case next escaped of
             SOME (c, rest) =>
               (case List.find (fn i => _characterAt (letters, i) = c) [0, 1, 2, 3, 4, 5, 6] of
                  SOME i => SOME (chr (i + 7), rest)
                | NONE => if contains plain c then SOME (c, rest)
                          else if c = #"^" then control next rest
                          else other (c, escaped, rest))
           | NONE => NONE)
      | SOME (c, rest) => if isPrint c then SOME (c, rest) else NONE
      | NONE => NONE
  in
    fun toString c =
      escape "\\\"" (fn c => if c < #" " then "\\^" ^ str (chr (ord c + 64)) else code 10 c) c
    fun toCString c = escape "\\\"?'" (code 8) c
    fun scan next source =
      Option.map (fn (c, rest) => (c, _skipGaps next rest))
        (unescape "\\\"" (fn (#"u", _, rest) => number 16 4 4 next rest
                           | (_, digits, _) => number 10 3 3 next digits)
                  next (_skipGaps next source))
    fun _scanC next source =
      unescape "\\\"?'" (fn (#"x", _, rest) => number 16 1 ~1 next rest
                          | (_, digits, _) => number 8 1 3 next digits)
               next source
  end
  fun fromString s = StringCvt.scanString scan s
  fun fromCString s = StringCvt.scanString _scanC s

  val op < = _intLess'char and op <= = _intAtMost'char
  and op > = _intGreater'char and op >= = _intAtLeast'char
  local structure O = _Ordered (type t = char val op < = op <) in val compare = O.compare end
end

(* A sequence, and the start and length of a part of it. *)
datatype 'a _slice = _Slice of 'a * int * int

structure Substring = struct
  type char = char and string = string
  type substring = string _slice
  fun base (_Slice part : substring) = part
  fun _part part : substring = _Slice part
  fun string part = substring (base part)
  fun full s = _part (s, 0, size s)
  fun slice (part, i, count) =
    let val (s, first, n) = base part
        val count = if i < 0 orelse i > n then raise Subscript else getOpt (count, n - i)
    in if count < 0 orelse count > n - i then raise Subscript else _part (s, first + i, count) end
  fun extract (s, i, count) = slice (full s, i, count)
  fun substring (s, i, n) = extract (s, i, SOME n)
  fun size part = #3 (base part)
  fun sub (part, i) =
    let val (s, first, n) = base part
    in if i < 0 orelse i >= n then raise Subscript else _characterAt (s, first + i) end
  fun isEmpty part = size part = 0
  fun triml k =
    if k < 0 then raise Subscript else fn part => slice (part, if k > size part then size part else k, NONE)
  fun trimr k =
    if k < 0 then raise Subscript else fn part => slice (part, 0, SOME (if k > size part then 0 else size part - k))
  fun first part = if isEmpty part then NONE else SOME (sub (part, 0))
  fun getc part = if isEmpty part then NONE else SOME (sub (part, 0), slice (part, 1, NONE))
  fun splitAt (part, i) = (slice (part, 0, SOME i), slice (part, i, NONE))

  fun foldl f sum part =
    let fun from i sum = if i = size part then sum else from (i + 1) (f (sub (part, i), sum))
    in from 0 sum end
  fun foldr f sum part =
    let fun from i sum = if i < 0 then sum else from (i - 1) (f (sub (part, i), sum))
    in from (size part - 1) sum end
  fun app f part = foldl (fn (c, ()) => f c) () part
  fun explode part = foldr op :: [] part
  fun translate f part = concat (map f (explode part))
  fun concatWith _ [] = ""
    | concatWith between (part :: rest) =
        concat (string part :: List.foldr (fn (part, rest) => between :: string part :: rest) [] rest)
  fun concat parts = concatWith "" parts
  fun collate f (a, b) = List.collate f (explode a, explode b)
  fun compare parts = collate Char.compare parts

  fun splitl p part =
    let fun from i = if i < size part andalso p (sub (part, i)) then from (i + 1) else i
    in splitAt (part, from 0) end
  fun splitr p part =
    let fun from i = if i > 0 andalso p (sub (part, i - 1)) then from (i - 1) else i
    in splitAt (part, from (size part)) end
  fun takel p part = #1 (splitl p part)
  fun dropl p part = #2 (splitl p part)
  fun taker p part = #2 (splitr p part)
  fun dropr p part = #1 (splitr p part)
  fun fields isBreak part =
    let val (field, rest) = splitl (not o isBreak) part
    in field :: (if isEmpty rest then [] else fields isBreak (slice (rest, 1, NONE))) end
  fun tokens isBreak part = List.filter (not o isEmpty) (fields isBreak part)

  local
    fun isAt s part i =
      let fun from k = k = _length'string s orelse _characterAt (s, k) = sub (part, i + k) andalso from (k + 1)
      in i >= 0 andalso i + _length'string s <= size part andalso from 0 end
    fun find s part i = if i >= size part orelse isAt s part i then i else find s part (i + 1)
  in
    fun isPrefix s part = isAt s part 0
    fun isSuffix s part = isAt s part (size part - _length'string s)
    fun isSubstring s part = isAt s part (find s part 0)
    fun position s part = splitAt (part, find s part 0)
  end
  fun span (a, b) =
    let val ((s, first, _), (other, last, n)) = (base a, base b)
    in if s <> other orelse last + n < first then raise Span else _part (s, first, last + n - first) end
end
type substring = Substring.substring

structure String = struct
  type char = char and string = string
  val maxSize = 1099511627776 and size = size and sub = _characterAt and substring = substring
  and op ^ = op ^ and concat = concat and str = str and implode = implode and explode = explode
  fun extract arguments = Substring.string (Substring.extract arguments)
  fun concatWith _ [] = ""
    | concatWith between (s :: rest) = concat (s :: foldr (fn (s, rest) => between :: s :: rest) [] rest)
  fun map f s = implode (List.map f (explode s))
  fun translate f s = concat (List.map f (explode s))
  fun fields isBreak s = List.map Substring.string (Substring.fields isBreak (Substring.full s))
  fun tokens isBreak s = List.map Substring.string (Substring.tokens isBreak (Substring.full s))
  fun isPrefix part s = Substring.isPrefix part (Substring.full s)
  fun isSuffix part s = Substring.isSuffix part (Substring.full s)
  fun isSubstring part s = Substring.isSubstring part (Substring.full s)
  fun collate f (a, b) = List.collate f (explode a, explode b)
  fun toString s = translate Char.toString s
  fun toCString s = translate Char.toCString s

  (* It fails only if there is something that it cannot read, before anything that it can. *)
  local
    fun all scan next source =
      let fun from done source =
            case scan next source of
              SOME (c, rest) => from (c :: done) rest
            | NONE => if null done andalso isSome (next source) then NONE else SOME (implode (rev done), source)
      in from [] source end
  in
    fun scan next source = all Char.scan next (_skipGaps next source)
    fun fromString s = StringCvt.scanString scan s
    fun fromCString s = StringCvt.scanString (all Char._scanC) s
  end

  val op < = _stringLess and op <= = _stringAtMost and op > = _stringGreater and op >= = _stringAtLeast
  local structure O = _Ordered (type t = string val op < = op <) in val compare = O.compare end
end
