(* Files of text. *)

structure IO = struct
  exception Io of {name : string, function : string, cause : exn}
  exception BlockingNotSupported and NonblockingNotSupported and RandomAccessNotSupported and ClosedStream
  datatype buffer_mode = NO_BUF | LINE_BUF | BLOCK_BUF
end

primitive _open : string * char -> int and _close : int -> int and _flush : int -> int
and _write : int * string -> int and _read : int -> string and _readStatus : unit -> int

structure TextIO = struct
  type vector = string and elem = char

  local
    fun checked name function status =
      if status >= 0 then status
      else raise IO.Io {name = name, function = "TextIO." ^ function,
                        cause = OS.SysErr (OS.errorMsg (~status), SOME (~status))}
    val closed = ~1
    fun close name function file =
      if !file = closed then () else ignore (checked name function (_close (!file before file := closed)))
  in
    (* What has been read from the file but not by the program is `text`, from `next` on. *)
    abstype instream = In of {name : string, file : int ref, text : string ref, next : int ref}
    with
      local
        fun stream name file text = In {name = name, file = ref file, text = ref text, next = ref 0}
        fun waiting (In {text, next, ...}) = size (!text) - !next
        fun readMore (In {name, file, ...}) =
          if !file = closed then "" else _read (!file) before ignore (checked name "input" (_readStatus ()))
        (* Reads until `isEnough` of the last piece and of all that is waiting, or to the end. *)
        fun fill (s as In {text, next, ...}) isEnough =
          let fun more pieces count =
                case readMore s of
                  "" => pieces
                | piece => if isEnough (piece, count + size piece) then piece :: pieces
                           else more (piece :: pieces) (count + size piece)
          in text := concat (rev (more [String.extract (!text, !next, NONE)] (waiting s))); next := 0 end
        fun have s n = waiting s >= n orelse (fill s (fn (_, count) => count >= n); waiting s >= n)
        fun at (In {text, next, ...}) i = String.sub (!text, !next + i)
        fun take (In {text, next, ...}) n = substring (!text, !next, n) before next := !next + n
        fun lineLength s i =
          if i = waiting s then NONE else if at s i = #"\n" then SOME (i + 1) else lineLength s (i + 1)
      in
        val stdIn = stream "stdIn" 0 ""
        fun openIn path = stream path (checked path "openIn" (_open (path, #"r"))) ""
        fun openString text = stream "a string" closed text
        fun closeIn (In {name, file, text, next}) = (text := ""; next := 0; close name "closeIn" file)
        fun endOfStream s = not (have s 1)
        fun lookahead s = if have s 1 then SOME (at s 0) else NONE
        fun input s = (have s 1; take s (waiting s))
        fun input1 (s as In {next, ...}) = if have s 1 then SOME (at s 0) before next := !next + 1 else NONE
        fun inputN (s, n) = if n < 0 then raise Size else take s (if have s n then n else waiting s)
        fun inputAll s = (fill s (fn _ => false); take s (waiting s))
        fun canInput (s, n) = if n < 0 then raise Size else (have s 1; SOME (Int.min (n, waiting s)))
        fun inputLine s =
          (if isSome (lineLength s 0) then () else fill s (fn (piece, _) => Char.contains piece #"\n");
           case lineLength s 0 of
             SOME n => SOME (take s n)
           | NONE => if waiting s = 0 then NONE else SOME (take s (waiting s) ^ "\n"))
        fun scanStream (scan : (char, int) StringCvt.reader -> ('a, int) StringCvt.reader) s =
          Option.map (fn (x, n) => (take s n; x))
                     (scan (fn i => if have s (i + 1) then SOME (at s i, i + 1) else NONE) 0)
      end
    end

    abstype outstream = Out of string * int ref
    with
      val stdOut = Out ("stdOut", ref 1) and stdErr = Out ("stdErr", ref 2)
      fun openOut path = Out (path, ref (checked path "openOut" (_open (path, #"w"))))
      fun openAppend path = Out (path, ref (checked path "openAppend" (_open (path, #"a"))))
      fun closeOut (Out (name, file)) = close name "closeOut" file
      fun flushOut (Out (name, file)) =
        if !file = closed then () else ignore (checked name "flushOut" (_flush (!file)))
      fun output (Out (name, file), text) =
        if !file = closed then raise IO.Io {name = name, function = "TextIO.output", cause = IO.ClosedStream}
        else ignore (checked name "output" (_write (!file, text)))
    end
  end

  fun output1 (s, c) = output (s, str c)
  fun outputSubstr (s, part) = output (s, Substring.string part)
  fun print text = output (stdOut, text)
end
val print = TextIO.print
