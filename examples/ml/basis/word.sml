(* Words. Word has 63 bits, and the narrower ones are kept as that. *)

primitive _toWord : int -> word and _fromWord : word -> int
and _wordAdd : 'w * 'w -> 'w and _wordSubtract : 'w * 'w -> 'w and _wordMultiply : 'w * 'w -> 'w
and _wordDiv : 'w * 'w -> 'w and _wordMod : 'w * 'w -> 'w
and _wordLess : 'w * 'w -> bool and _wordAtMost : 'w * 'w -> bool
and _wordGreater : 'w * 'w -> bool and _wordAtLeast : 'w * 'w -> bool
and _and : 'w * 'w -> 'w and _or : 'w * 'w -> 'w and _xor : 'w * 'w -> 'w
and _left : 'w * word -> 'w and _right : 'w * word -> 'w and _signedRight : word * word -> word
and _cast'widen : 'w -> word and _cast'narrow : word -> 'w
and _wideOfWord : word -> _word64 and _wordOfWide : _word64 -> word
and _wide_add : _word64 * _word64 -> _word64 and _wide_subtract : _word64 * _word64 -> _word64
and _wide_multiply : _word64 * _word64 -> _word64 and _wide_div : _word64 * _word64 -> _word64
and _wide_mod : _word64 * _word64 -> _word64 and _wide_and : _word64 * _word64 -> _word64
and _wide_or : _word64 * _word64 -> _word64 and _wide_xor : _word64 * _word64 -> _word64
and _wide_left : _word64 * _word64 -> _word64 and _wide_right : _word64 * _word64 -> _word64
and _wide_signedRight : _word64 * _word64 -> _word64 and _wide_less : _word64 * _word64 -> bool

fun _wideOfWordX w = _wide_signedRight (_wide_left (_wideOfWord w, 0w1), 0w1)

(* What follows from a word's arithmetic. *)
functor _WordFrom (eqtype word
                   val + : word * word -> word and - : word * word -> word and * : word * word -> word
                   and div : word * word -> word and mod : word * word -> word and < : word * word -> bool
                   and fromInt : int -> word and toInt : word -> int and toIntX : word -> int
                   and toLarge : word -> _word64 and toLargeX : word -> _word64
                   and fromLarge : _word64 -> word) = struct
  local structure O = _Ordered (type t = word val op < = op <) in open O end
  val toLargeWord = toLarge and toLargeWordX = toLargeX and fromLargeWord = fromLarge
  and toLargeInt = toInt and toLargeIntX = toIntX and fromLargeInt = fromInt
  fun ~ w = fromInt 0 - w
  fun notb w = fromInt ~1 - w
  fun fmt radix w =
    let val base = fromInt (_baseOf radix)
        fun digits w done =
          let val done = _digit (toInt (w mod base)) :: done
          in if w < base then done else digits (w div base) done end
    in implode (digits w []) end
  fun toString w = fmt StringCvt.HEX w
  fun scan radix next source =
    let val base = _baseOf radix
        fun add (digit, w) =
          if notb (fromInt digit) div fromInt base < w then raise Overflow else w * fromInt base + fromInt digit
    in _scanDigits base ~1 add (fromInt 0) next
         (_skipPrefix (if base = 16 then ["0wx", "0x", "0w"] else ["0w"]) base next (StringCvt.skipWS next source))
    end
  fun fromString s = StringCvt.scanString (scan StringCvt.HEX) s
end

(* The operations that cannot leave a word's range are the same for all but LargeWord. *)
functor _WordBits (eqtype t) = struct
  val op div : t * t -> t = _wordDiv and op mod : t * t -> t = _wordMod
  and andb : t * t -> t = _and and orb : t * t -> t = _or and xorb : t * t -> t = _xor
  and >> : t * word -> t = _right
  and op < : t * t -> bool = _wordLess and op <= : t * t -> bool = _wordAtMost
  and op > : t * t -> bool = _wordGreater and op >= : t * t -> bool = _wordAtLeast
end

structure Word = struct
  local
    structure Core = struct
      val wordSize = 63 and fromInt = _toWord and toIntX = _fromWord
      and toLarge = _wideOfWord and toLargeX = _wideOfWordX and fromLarge = _wordOfWide
      fun toInt w =
        if _fromWord w >= 0 then _fromWord w else _fromWord (_right (w, 0w1)) * 2 + _fromWord w mod 2
      val op + : word * word -> word = _wordAdd and op - : word * word -> word = _wordSubtract
      and op * : word * word -> word = _wordMultiply and << : word * word -> word = _left
      and ~>> = _signedRight
      local structure B = _WordBits (type t = word) in open B end
      type word = word
    end
    structure Rest = _WordFrom (Core)
  in open Core Rest end
end

functor _NarrowWord (eqtype t val wordSize : int val mask : word) = struct
  local
    structure Core = struct
      val wordSize = wordSize
      fun _signed (w : t) =
        let val spare = _toWord (63 - wordSize) in _signedRight (_left (_cast'widen w, spare), spare) end
      fun _narrowed w : t = _cast'narrow (_and (w, mask))
      fun fromInt n = _narrowed (_toWord n)
      fun toInt (w : t) = _fromWord (_cast'widen w)
      fun toIntX w = _fromWord (_signed w)
      fun toLarge (w : t) = _wideOfWord (_cast'widen w)
      fun toLargeX w = _wideOfWordX (_signed w)
      fun fromLarge w = _narrowed (_wordOfWide w)
      fun (a : t) + b : t = _and (_wordAdd (a, b), _cast'narrow mask)
      fun (a : t) - b : t = _and (_wordSubtract (a, b), _cast'narrow mask)
      fun (a : t) * b : t = _and (_wordMultiply (a, b), _cast'narrow mask)
      fun << (w : t, n) : t = _and (_left (w, n), _cast'narrow mask)
      fun ~>> (w, n) = _narrowed (_signedRight (_signed w, n))
      local structure B = _WordBits (type t = t) in open B end
      type word = t
    end
    structure Rest = _WordFrom (Core)
  in open Core Rest end
end
structure Word8 = _NarrowWord (type t = _word8 val wordSize = 8 val mask = 0wxff)
structure Word32 = _NarrowWord (type t = _word32 val wordSize = 32 val mask = 0wxffffffff)

structure LargeWord = struct
  local
    structure Core = struct
      val wordSize = 64
      fun toLarge (w : _word64) = w
      val toLargeX = toLarge and fromLarge = toLarge
      fun << (w, n) = _wide_left (w, _wideOfWord n)
      fun >> (w, n) = _wide_right (w, _wideOfWord n)
      fun ~>> (w, n) = _wide_signedRight (w, _wideOfWord n)
      fun fromInt n = _wide_add (<< (_wideOfWordX (_toWord (n div 2)), 0w1), _wideOfWord (_toWord (n mod 2)))
      fun toIntX w = _fromWord (_wordOfWide (~>> (w, 0w1))) * 2 + _fromWord (_and (_wordOfWide w, 0w1))
      fun toInt w = if toIntX w < 0 then raise Overflow else toIntX w
      fun a <= b = not (_wide_less (b, a))
      fun a > b = _wide_less (b, a)
      fun a >= b = not (_wide_less (a, b))
      val op + = _wide_add and op - = _wide_subtract and op * = _wide_multiply and op div = _wide_div
      and op mod = _wide_mod and andb = _wide_and and orb = _wide_or and xorb = _wide_xor
      and op < = _wide_less
      type word = _word64
    end
    structure Rest = _WordFrom (Core)
  in open Core Rest end
end
structure Word64 = LargeWord

overload + : 'a * 'a -> 'a as Int.+ _realAdd Word.+ Word8.+ Word32.+ LargeWord.+
and - : 'a * 'a -> 'a as Int.- _realSubtract Word.- Word8.- Word32.- LargeWord.-
and * : 'a * 'a -> 'a as Int.* _realMultiply Word.* Word8.* Word32.* LargeWord.*
and div : 'a * 'a -> 'a as Int.div Word.div Word8.div Word32.div LargeWord.div
and mod : 'a * 'a -> 'a as Int.mod Word.mod Word8.mod Word32.mod LargeWord.mod
and ~ : 'a -> 'a as Int.~ _real_negate Word.~ Word8.~ Word32.~ LargeWord.~
and < : 'a * 'a -> bool as Int.< _realLess Char.< String.< Word.< Word8.< Word32.< LargeWord.<
and <= : 'a * 'a -> bool as Int.<= _realAtMost Char.<= String.<= Word.<= Word8.<= Word32.<= LargeWord.<=
and > : 'a * 'a -> bool as Int.> _realGreater Char.> String.> Word.> Word8.> Word32.> LargeWord.>
and >= : 'a * 'a -> bool as Int.>= _realAtLeast Char.>= String.>= Word.>= Word8.>= Word32.>= LargeWord.>=
