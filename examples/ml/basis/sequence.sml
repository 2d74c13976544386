(* Vectors, arrays and their slices. One set of functors makes the polymorphic ones and the
   monomorphic ones, whose types ignore their parameter. *)

primitive _array : int * 'a -> 'a array and _blankArray : int -> 'a array
and _length'array : 'a array -> int and _element'array : 'a array * int -> 'a
and _setElement : 'a array * int * 'a -> unit and _vectorOf : 'a array -> 'a vector
and _length'vector : 'a vector -> int and _element'vector : 'a vector * int -> 'a

fun _tabulate (n, f) =
  let val a = _blankArray n
      fun from i = if i = n then a else (_setElement (a, i, f i); from (i + 1))
  in from 0 end

signature _READABLE = sig
  type 'a t and 'a item
  val length : 'a t -> int and sub : 'a t * int -> 'a item
end

signature _MAKEABLE = sig
  include _READABLE
  val tabulate : int * (int -> 'a item) -> 'a t
end

functor _Reading (S : _READABLE) = struct
  val length = S.length and sub = S.sub
  fun foldli f sum s =
    let fun from i sum = if i = length s then sum else from (i + 1) (f (i, sub (s, i), sum))
    in from 0 sum end
  fun foldri f sum s =
    let fun from i sum = if i < 0 then sum else from (i - 1) (f (i, sub (s, i), sum))
    in from (length s - 1) sum end
  fun foldl f sum s =
    let fun from i sum = if i = length s then sum else from (i + 1) (f (sub (s, i), sum))
    in from 0 sum end
  fun foldr f sum s =
    let fun from i sum = if i < 0 then sum else from (i - 1) (f (sub (s, i), sum))
    in from (length s - 1) sum end
  fun appi f s =
    let fun from i = if i = length s then () else (f (i, sub (s, i)) : unit; from (i + 1)) in from 0 end
  fun app f s =
    let fun from i = if i = length s then () else (f (sub (s, i)) : unit; from (i + 1)) in from 0 end
  fun findi p s =
    let fun from i =
          if i = length s then NONE
          else let val x = sub (s, i) in if p (i, x) then SOME (i, x) else from (i + 1) end
    in from 0 end
  fun find p s = Option.map #2 (findi (p o #2) s)
  fun exists p s = isSome (findi (p o #2) s)
  fun all p s = not (exists (not o p) s)
  fun collate f (a, b) =
    let fun from i =
          if i = length a orelse i = length b then Int.compare (length a, length b)
          else case f (sub (a, i), sub (b, i)) of EQUAL => from (i + 1) | order => order
    in from 0 end
end

functor _Making (S : _MAKEABLE) = struct
  local structure R = _Reading (S) in open R end
  val maxLen = String.maxSize and tabulate = S.tabulate
  fun fromList list =
    let val rest = ref list
    in tabulate (List.length list, fn _ => hd (!rest) before rest := tl (!rest)) end
end

functor _Slicing (S : _READABLE) = struct
  type 'a _slice = 'a S.t _slice
  fun base (_Slice parts) = parts
  fun full s = _Slice (s, 0, S.length s)
  fun subslice (_Slice (s, first, n), i, count) =
    let val count = if i < 0 orelse i > n then raise Subscript else getOpt (count, n - i)
    in if count < 0 orelse count > n - i then raise Subscript else _Slice (s, first + i, count) end
  fun _count (_Slice (_, _, n)) = n
  fun _at (_Slice (s, first, n), i) =
    if i < 0 orelse i >= n then raise Subscript else S.sub (s, first + i)
  local structure R = _Reading (type 'a t = 'a _slice and 'a item = 'a S.item val length = _count and sub = _at)
  in open R end
  fun slice (s, i, count) = subslice (full s, i, count)
  fun isEmpty part = length part = 0
  fun getItem part = if isEmpty part then NONE else SOME (sub (part, 0), subslice (part, 1, NONE))
end

functor _Vectors (V : _MAKEABLE) = struct
  structure Whole = _Making (V)
  structure Slice = struct
    local structure S = _Slicing (V) in open S end
    fun mapi f part = V.tabulate (length part, fn i => f (i, sub (part, i)))
    fun map f part = V.tabulate (length part, fn i => f (sub (part, i)))
    fun vector part = V.tabulate (length part, fn i => sub (part, i))
    fun concat parts = Whole.fromList (List.foldr (fn (part, rest) => foldr op :: rest part) [] parts)
  end
  structure Whole = struct
    open Whole
    fun mapi f v = tabulate (length v, fn i => f (i, sub (v, i)))
    fun map f v = tabulate (length v, fn i => f (sub (v, i)))
    fun update (v, k, x) = (sub (v, k); tabulate (length v, fn i => if i = k then x else sub (v, i)))
    fun concat vectors = fromList (List.foldr (fn (v, rest) => foldr op :: rest v) [] vectors)
  end
end

functor _Arrays (structure V : _MAKEABLE
                 structure VectorSlice : sig
                   type 'a _slice
                   val full : 'a V.t -> 'a _slice and length : 'a _slice -> int
                   and sub : 'a _slice * int -> 'a V.item
                 end) = struct
  local
    structure A : sig
      include _MAKEABLE where type 'a item = 'a V.item where type 'a t = 'a V.item array
      val array : int * 'a item -> 'a t and update : 'a t * int * 'a item -> unit
    end = struct
      type 'a item = 'a V.item type 'a t = 'a item array
      val length = _length'array and sub = _element'array and tabulate = _tabulate
      and array = _array and update = _setElement
    end
    fun checkRoom (a, i, n) = if i < 0 orelse i > A.length a - n then raise Subscript else ()
  in
    structure Slice = struct
      local structure S = _Slicing (A) in open S end
      fun update (part, i, x) =
        let val (a, first, n) = base part
        in if i < 0 orelse i >= n then raise Subscript else A.update (a, first + i, x) end
      fun vector part = V.tabulate (length part, fn i => sub (part, i))
      fun modifyi f part = appi (fn (i, x) => update (part, i, f (i, x))) part
      fun modify f part = appi (fn (i, x) => update (part, i, f x)) part
      fun copy {src, dst, di} =
        (checkRoom (dst, di, length src);
         (if di <= #2 (base src) then foldli else foldri) (fn (i, x, ()) => A.update (dst, di + i, x)) () src)
      fun copyVec {src, dst, di} =
        let fun from i =
              if i = VectorSlice.length src then ()
              else (A.update (dst, di + i, VectorSlice.sub (src, i)); from (i + 1))
        in checkRoom (dst, di, VectorSlice.length src); from 0 end
    end
    structure Whole = struct
      local structure M = _Making (A) in open M end
      val array = A.array and update = A.update
      fun vector a = V.tabulate (length a, fn i => sub (a, i))
      fun modifyi f a = appi (fn (i, x) => update (a, i, f (i, x))) a
      fun modify f a = appi (fn (i, x) => update (a, i, f x)) a
      fun copy {src, dst, di} = Slice.copy {src = Slice.full src, dst = dst, di = di}
      fun copyVec {src, dst, di} = Slice.copyVec {src = VectorSlice.full src, dst = dst, di = di}
    end
  end
end

structure _Vector = struct
  type 'a t = 'a vector and 'a item = 'a
  val length = _length'vector and sub = _element'vector
  fun tabulate arguments = _vectorOf (_tabulate arguments)
end

local
  structure V = _Vectors (_Vector)
  structure A = _Arrays (structure V = _Vector and VectorSlice = V.Slice)
in
  structure Vector = struct open V.Whole type 'a vector = 'a vector end
  structure VectorSlice = struct open V.Slice type 'a slice = 'a _slice end
  structure Array = struct open A.Whole type 'a array = 'a array and 'a vector = 'a vector end
  structure ArraySlice = struct open A.Slice type 'a slice = 'a _slice end
end
val vector = Vector.fromList
