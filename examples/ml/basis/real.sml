(* Reals. *)

structure IEEEReal = struct
  exception Unordered
  datatype real_order = LESS | EQUAL | GREATER | UNORDERED
  datatype float_class = NAN | INF | ZERO | NORMAL | SUBNORMAL
  datatype rounding_mode = TO_NEAREST | TO_NEGINF | TO_POSINF | TO_ZERO
end

primitive _real_Floor : real -> int and _real_Ceil : real -> int and _real_Round : real -> int
and _real_Trunc : real -> int and _real_floor : real -> real and _real_ceil : real -> real
and _real_nearbyint : real -> real and _real_trunc : real -> real and _real_isNegative : real -> bool
and _real_exponent : real -> int and _real_scale : real * int -> real
and _real_fmod : real * real -> real and _real_nextafter : real * real -> real
and _real_pow : real * real -> real and _real_atan2 : real * real -> real
and _real_sqrt : real -> real and _real_exp : real -> real and _real_log : real -> real
and _real_log10 : real -> real and _real_sin : real -> real and _real_cos : real -> real
and _real_tan : real -> real and _real_asin : real -> real and _real_acos : real -> real
and _real_atan : real -> real and _real_sinh : real -> real and _real_cosh : real -> real
and _real_tanh : real -> real
and _formatReal : char * int * real -> string and _readReal : string -> real

val floor = _real_Floor and ceil = _real_Ceil and round = _real_Round and trunc = _real_Trunc

structure Real = struct
  type real = real
  val radix = 2 and precision = 53
  val maxFinite = 1.7976931348623157E308 and minNormalPos = 2.2250738585072014E~308
  and minPos = 4.9406564584124654E~324 and posInf = 1.0 / 0.0 and negInf = ~1.0 / 0.0

  fun == (a : real, b) = a <= b andalso b <= a
  fun != pair = not (== pair)
  fun isNan (x : real) = not (x <= x)
  fun isFinite x = abs x < posInf
  fun isNormal x = isFinite x andalso abs x >= minNormalPos
  fun unordered (a, b) = isNan a orelse isNan b
  fun ?= pair = == pair orelse unordered pair
  fun class x =
    if isNan x then IEEEReal.NAN else if not (isFinite x) then IEEEReal.INF
    else if isNormal x then IEEEReal.NORMAL else if == (x, 0.0) then IEEEReal.ZERO else IEEEReal.SUBNORMAL
  fun compareReal (a, b) =
    if a < b then IEEEReal.LESS else if a > b then IEEEReal.GREATER
    else if == (a, b) then IEEEReal.EQUAL else IEEEReal.UNORDERED
  fun compare (a, b) =
    if a < b then LESS else if a > b then GREATER else if == (a, b) then EQUAL else raise IEEEReal.Unordered
  fun min (a, b) = if a < b orelse isNan b then a else b
  fun max (a, b) = if a > b orelse isNan b then a else b
  val signBit = _real_isNegative and rem = _real_fmod and nextAfter = _real_nextafter
  fun sign x = if isNan x then raise Domain else if x < 0.0 then ~1 else if x > 0.0 then 1 else 0
  fun sameSign (a, b) = signBit a = signBit b
  fun copySign (a, b) = if sameSign (a, b) then a else ~a
  fun *+ (a : real, b, c) = a * b + c
  fun *- (a : real, b, c) = a * b - c
  fun checkFloat x = if isNan x then raise Div else if isFinite x then x else raise Overflow

  val floor = floor and ceil = ceil and round = round and trunc = trunc and fromInt = real
  and realFloor = _real_floor and realCeil = _real_ceil and realRound = _real_nearbyint
  and realTrunc = _real_trunc
  fun toInt IEEEReal.TO_NEAREST x = round x | toInt IEEEReal.TO_NEGINF x = floor x
    | toInt IEEEReal.TO_POSINF x = ceil x | toInt IEEEReal.TO_ZERO x = trunc x
  val toLargeInt = toInt and fromLargeInt = real
  fun toLarge (x : real) = x
  fun fromLarge (_ : IEEEReal.rounding_mode) (x : real) = x
  fun realMod x = copySign (if isFinite x orelse isNan x then x - realTrunc x else 0.0, x)
  fun split x = {whole = realTrunc x, frac = realMod x}
  fun toManExp x = {man = _real_scale (x, ~ (_real_exponent x)), exp = _real_exponent x}
  fun fromManExp {man, exp} = _real_scale (man, exp)

  fun scan next source =
    let val (isNegative, source) = _scanSign next (StringCvt.skipWS next source)
        fun digits source = StringCvt.splitl Char.isDigit next source
        fun fraction source =
          case Option.map digits (_after "." next source) of
            SOME (text, rest) => if text = "" then ("", source) else ("." ^ text, rest)
          | NONE => ("", source)
        fun exponent source =
          case Option.map (_scanSign next) (_after "e" next source) of
            SOME (isNegative, rest) =>
              (case digits rest of
                 ("", _) => ("", source)
               | (text, rest) => ((if isNegative then "e-" else "e") ^ text, rest))
          | NONE => ("", source)
        fun named [] = NONE
          | named (name :: others) =
              case _after name next source of SOME rest => SOME (name, rest) | NONE => named others
        val (whole, rest) = digits source
        val (part, rest) = fraction rest
        val (scale, rest) = exponent rest
    in Option.map (fn (text, rest) => (if isNegative then ~ (_readReal text) else _readReal text, rest))
         (if whole ^ part = "" then named ["infinity", "inf", "nan"] else SOME (whole ^ part ^ scale, rest))
    end
  fun fromString s = StringCvt.scanString scan s

  local
    fun withDigits style least n = if n < least then raise Size else fn x => _formatReal (style, n, x)
    (* The fewest digits that read back as the same number, in the form 0.123E4. *)
    fun exact x =
      let fun shortest n =
            let val text = _formatReal (#"e", n, abs x)
            in if == (valOf (fromString text), abs x) then text else shortest (n + 1) end
          val parts = String.tokens (Char.contains ".E") (shortest 0)
          val scale = if == (x, 0.0) then 0 else valOf (Int.fromString (List.last parts)) + 1
      in concat [if signBit x then "~0." else "0.", concat (List.take (parts, length parts - 1)),
                 if scale = 0 then "" else "E" ^ Int.toString scale]
      end
  in
    fun toString x = _formatReal (#"g", 12, x)
    fun fmt (StringCvt.SCI n) = withDigits #"e" 0 (getOpt (n, 6))
      | fmt (StringCvt.FIX n) = withDigits #"f" 0 (getOpt (n, 6))
      | fmt (StringCvt.GEN n) = withDigits #"g" 1 (getOpt (n, 12))
      | fmt StringCvt.EXACT = fn x => if isFinite x then exact x else toString x
  end

  structure Math = struct
    type real = real
    val pi = 3.141592653589793 and e = 2.718281828459045
    val sqrt = _real_sqrt and exp = _real_exp and ln = _real_log and log10 = _real_log10
    and sin = _real_sin and cos = _real_cos and tan = _real_tan and asin = _real_asin
    and acos = _real_acos and atan = _real_atan and atan2 = _real_atan2 and sinh = _real_sinh
    and cosh = _real_cosh and tanh = _real_tanh
    (* C makes these 1. *)
    fun pow (x, y) = if == (abs x, 1.0) andalso not (isFinite y) then 0.0 / 0.0 else _real_pow (x, y)
  end

  val op + = _realAdd and op - = _realSubtract and op * = _realMultiply and op / = op /
  and ~ = _real_negate and abs = _real_fabs
  and op < = _realLess and op <= = _realAtMost and op > = _realGreater and op >= = _realAtLeast
end
structure LargeReal = Real and Real64 = Real and Math = Real.Math
