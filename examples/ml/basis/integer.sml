(* Integers. *)

structure Int = struct
  type int = int
  local primitive _maxInt : unit -> int and _intToString : int -> string
  in
    val maxInt = SOME (_maxInt ()) and minInt = SOME (~1 - _maxInt ())
    val precision = SOME (if _maxInt () div 2 = 2305843009213693951 then 63 else 64)
    val toString = _intToString
  end
  fun toInt (n : int) = n
  val fromInt = toInt and toLarge = toInt and fromLarge = toInt

  fun rem (a, b) = if (a < 0) = (b < 0) orelse a mod b = 0 then a mod b else a mod b - b
  fun quot (a, b) = (a - rem (a, b)) div b
  fun sign n = if n < 0 then ~1 else if n > 0 then 1 else 0
  fun sameSign (a, b) = sign a = sign b

  (* These work with negative numbers, of which there is one more. *)
  fun fmt radix n =
    let val base = _baseOf radix
        fun digits n done =
          let val done = _digit (~ (rem (n, base))) :: done
          in if n > ~base then done else digits (quot (n, base)) done end
    in implode (if n < 0 then #"~" :: digits n [] else digits (~n) []) end
  fun scan radix next source =
    let val base = _baseOf radix
        val (isNegative, source) = _scanSign next (StringCvt.skipWS next source)
    in Option.map (fn (n, rest) => (if isNegative then n else ~n, rest))
         (_scanDigits base ~1 (fn (digit, n) => n * base - digit) 0 next
                      (_skipPrefix (if base = 16 then ["0x"] else []) base next source))
    end
  fun fromString s = StringCvt.scanString (scan StringCvt.DEC) s

  val op + = _intAdd and op - = _intSubtract and op * = _intMultiply and op div = _intDiv
  and op mod = _intMod and ~ = _negate and abs = _abs
  and op < = _intLess and op <= = _intAtMost and op > = _intGreater and op >= = _intAtLeast
  local structure O = _Ordered (type t = int val op < = op <) in open O end
end
structure LargeInt = Int and Position = Int
