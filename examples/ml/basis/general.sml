(* The Basis Library begins here. Only in it can a name begin with _, or be declared as a primitive or
   as overloaded. *)

infix 7 * / div mod
infix 6 + - ^
infixr 5 :: @
infix 4 = <> < > <= >=
infix 3 := o
infix 0 before

(* The VM knows these by their order. *)
exception Bind and Match and Div and Overflow and Domain and Size and Subscript and Fail of string
exception Chr and Empty and Option and Span

datatype bool = false | true
datatype 'a list = nil | :: of 'a * 'a list
datatype 'a ref = ref of 'a
datatype 'a option = NONE | SOME of 'a
datatype order = LESS | EQUAL | GREATER

primitive = : ''a * ''a -> bool and <> : ''a * ''a -> bool and not : bool -> bool
and ! : 'a ref -> 'a and := : 'a ref * 'a -> unit and exnName : exn -> string
and ^ : string * string -> string and concat : string list -> string
and substring : string * int * int -> string and implode : char list -> string
and str : char -> string and _characterAt : string * int -> char and _length'string : string -> int
and _cast'ord : char -> int and _cast'chr : int -> char and real : int -> real

primitive _intAdd : int * int -> int and _intSubtract : int * int -> int
and _intMultiply : int * int -> int and _intDiv : int * int -> int and _intMod : int * int -> int
and _negate : int -> int and _abs : int -> int
and _intLess : int * int -> bool and _intAtMost : int * int -> bool
and _intGreater : int * int -> bool and _intAtLeast : int * int -> bool
and _intLess'char : char * char -> bool and _intAtMost'char : char * char -> bool
and _intGreater'char : char * char -> bool and _intAtLeast'char : char * char -> bool
and _stringLess : string * string -> bool and _stringAtMost : string * string -> bool
and _stringGreater : string * string -> bool and _stringAtLeast : string * string -> bool
and _realAdd : real * real -> real and _realSubtract : real * real -> real
and _realMultiply : real * real -> real and / : real * real -> real
and _real_negate : real -> real and _real_fabs : real -> real
and _realLess : real * real -> bool and _realAtMost : real * real -> bool
and _realGreater : real * real -> bool and _realAtLeast : real * real -> bool

(* word.sml declares these again, with the words. *)
overload + : 'a * 'a -> 'a as _intAdd _realAdd
and - : 'a * 'a -> 'a as _intSubtract _realSubtract
and * : 'a * 'a -> 'a as _intMultiply _realMultiply
and div : 'a * 'a -> 'a as _intDiv
and mod : 'a * 'a -> 'a as _intMod
and ~ : 'a -> 'a as _negate _real_negate
and abs : 'a -> 'a as _abs _real_fabs
and < : 'a * 'a -> bool as _intLess _realLess _intLess'char _stringLess
and <= : 'a * 'a -> bool as _intAtMost _realAtMost _intAtMost'char _stringAtMost
and > : 'a * 'a -> bool as _intGreater _realGreater _intGreater'char _stringGreater
and >= : 'a * 'a -> bool as _intAtLeast _realAtLeast _intAtLeast'char _stringAtLeast

(* ---- General and Option ---- *)

(* Under --regions it empties the regions of a dead value, where that is safe. *)
primitive resetRegions : 'a -> unit
val forceResetting = resetRegions

val size = _length'string and ord = _cast'ord
fun chr n = if n < 0 orelse n > 255 then raise Chr else _cast'chr n

structure General = struct
  type unit = unit and exn = exn
  datatype order = datatype order
  exception Bind = Bind and Match = Match and Div = Div and Overflow = Overflow and Domain = Domain
  and Size = Size and Subscript = Subscript and Fail = Fail and Chr = Chr and Span = Span
  val exnName = exnName and ! = ! and op := = op :=
  fun exnMessage (Fail text) = "Fail \"" ^ text ^ "\""
    | exnMessage other = exnName other
  fun (f o g) x = f (g x)
  fun a before () = a
  fun ignore _ = ()
end
open General

structure Option = struct
  datatype option = datatype option
  exception Option = Option
  fun getOpt (SOME x, _) = x | getOpt (NONE, other) = other
  fun isSome (SOME _) = true | isSome NONE = false
  fun valOf (SOME x) = x | valOf NONE = raise Option
  fun filter p x = if p x then SOME x else NONE
  fun join (SOME x) = x | join NONE = NONE
  fun app f (SOME x) = f x | app _ NONE = ()
  fun map f (SOME x) = SOME (f x) | map _ NONE = NONE
  fun mapPartial f (SOME x) = f x | mapPartial _ NONE = NONE
  fun compose (f, g) x = map f (g x)
  fun composePartial (f, g) x = mapPartial f (g x)
end
val getOpt = Option.getOpt and isSome = Option.isSome and valOf = Option.valOf

(* What follows from < for the integers, words, characters and strings. *)
functor _Ordered (type t val < : t * t -> bool) = struct
  fun compare (a, b) = if a < b then LESS else if b < a then GREATER else EQUAL
  fun min (a, b) = if b < a then b else a
  fun max (a, b) = if a < b then b else a
end
