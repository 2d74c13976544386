(* The vectors, arrays and slices of one type of element. All but those of characters are the
   polymorphic ones, seen through signatures. *)

signature _MONO_READABLE = sig
  type _t and elem
  val length : _t -> int and sub : _t * int -> elem
  and foldli : (int * elem * 'b -> 'b) -> 'b -> _t -> 'b and foldl : (elem * 'b -> 'b) -> 'b -> _t -> 'b
  and foldri : (int * elem * 'b -> 'b) -> 'b -> _t -> 'b and foldr : (elem * 'b -> 'b) -> 'b -> _t -> 'b
  and appi : (int * elem -> unit) -> _t -> unit and app : (elem -> unit) -> _t -> unit
  and findi : (int * elem -> bool) -> _t -> (int * elem) option
  and find : (elem -> bool) -> _t -> elem option
  and exists : (elem -> bool) -> _t -> bool and all : (elem -> bool) -> _t -> bool
  and collate : (elem * elem -> order) -> _t * _t -> order
end

signature MONO_VECTOR = sig
  type vector
  include _MONO_READABLE sharing type _t = vector
  val maxLen : int and fromList : elem list -> vector and tabulate : int * (int -> elem) -> vector
  and update : vector * int * elem -> vector and concat : vector list -> vector
  and mapi : (int * elem -> elem) -> vector -> vector and map : (elem -> elem) -> vector -> vector
end

signature MONO_ARRAY = sig
  eqtype array
  type vector
  include _MONO_READABLE sharing type _t = array
  val maxLen : int and fromList : elem list -> array and tabulate : int * (int -> elem) -> array
  and array : int * elem -> array and update : array * int * elem -> unit and vector : array -> vector
  and copy : {src : array, dst : array, di : int} -> unit
  and copyVec : {src : vector, dst : array, di : int} -> unit
  and modifyi : (int * elem -> elem) -> array -> unit and modify : (elem -> elem) -> array -> unit
end

signature _MONO_SLICE = sig
  type _whole and slice and vector
  include _MONO_READABLE sharing type _t = slice
  val full : _whole -> slice and slice : _whole * int * int option -> slice
  and subslice : slice * int * int option -> slice and base : slice -> _whole * int * int
  and vector : slice -> vector and isEmpty : slice -> bool and getItem : slice -> (elem * slice) option
end

signature MONO_VECTOR_SLICE = sig
  include _MONO_SLICE sharing type _whole = vector
  val concat : slice list -> vector
  and mapi : (int * elem -> elem) -> slice -> vector and map : (elem -> elem) -> slice -> vector
end

signature MONO_ARRAY_SLICE = sig
  type array and vector_slice
  include _MONO_SLICE sharing type _whole = array
  val update : slice * int * elem -> unit and copy : {src : slice, dst : array, di : int} -> unit
  and copyVec : {src : vector_slice, dst : array, di : int} -> unit
  and modifyi : (int * elem -> elem) -> slice -> unit and modify : (elem -> elem) -> slice -> unit
end

signature MONO_ARRAY2 = sig
  eqtype array
  type elem and vector
  type region = {base : array, row : int, col : int, nrows : int option, ncols : int option}
  datatype traversal = datatype Array2.traversal
  val array : int * int * elem -> array and fromList : elem list list -> array
  and tabulate : traversal -> int * int * (int * int -> elem) -> array
  and sub : array * int * int -> elem and update : array * int * int * elem -> unit
  and dimensions : array -> int * int and nRows : array -> int and nCols : array -> int
  and row : array * int -> vector and column : array * int -> vector
  and copy : {src : region, dst : array, dst_row : int, dst_col : int} -> unit
  and appi : traversal -> (int * int * elem -> unit) -> region -> unit
  and app : traversal -> (elem -> unit) -> array -> unit
  and foldi : traversal -> (int * int * elem * 'b -> 'b) -> 'b -> region -> 'b
  and fold : traversal -> (elem * 'b -> 'b) -> 'b -> array -> 'b
  and modifyi : traversal -> (int * int * elem -> elem) -> region -> unit
  and modify : traversal -> (elem -> elem) -> array -> unit
end

functor _Mono (type item) = struct
  structure Names = struct type elem = item and vector = item vector and array = item array end
  structure Vector : MONO_VECTOR = struct open Vector Names type _t = vector end
  structure Array : MONO_ARRAY = struct open Array Names type _t = array end
  structure VectorSlice : MONO_VECTOR_SLICE = struct
    open VectorSlice Names
    type slice = item slice type _t = slice and _whole = vector
  end
  structure ArraySlice : MONO_ARRAY_SLICE = struct
    open ArraySlice Names
    type slice = item slice type _t = slice and _whole = array and vector_slice = VectorSlice.slice
  end
  structure Array2 : MONO_ARRAY2 = struct
    open Array2
    type elem = item and vector = Names.vector and array = item array and region = item region
  end
end

primitive _blankString : int -> string and _setCharacter : string * int * char -> unit

local
  structure Text = struct
    type 'a t = string and 'a item = char
    val length = size and sub = String.sub
    fun tabulate (n, f) =
      let val s = _blankString n
          fun from i = if i = n then s else (_setCharacter (s, i, f i); from (i + 1))
      in from 0 end
  end
  structure V = _Vectors (Text)
  structure A = _Arrays (structure V = Text and VectorSlice = V.Slice)
  structure Names = struct type elem = char and vector = string and array = char array end
  structure B = _Mono (type item = Word8.word) and I = _Mono (type item = int)
  and R = _Mono (type item = real) and T = _Mono (type item = bool)
  and W = _Mono (type item = word) and L = _Mono (type item = Word32.word)
in
  structure CharVector : MONO_VECTOR = struct open V.Whole Names type _t = string end
  and CharArray : MONO_ARRAY = struct open A.Whole Names type _t = array end
  and CharVectorSlice : MONO_VECTOR_SLICE = struct
    open V.Slice Names
    type slice = unit _slice type _t = slice and _whole = string
  end
  and CharArraySlice : MONO_ARRAY_SLICE = struct
    open A.Slice Names
    type slice = unit _slice type _t = slice and _whole = array and vector_slice = unit V.Slice._slice
  end
  and Word8Vector = B.Vector and Word8VectorSlice = B.VectorSlice
  and Word8Array = B.Array and Word8ArraySlice = B.ArraySlice and Word8Array2 = B.Array2
  and IntVector = I.Vector and IntVectorSlice = I.VectorSlice
  and IntArray = I.Array and IntArraySlice = I.ArraySlice and IntArray2 = I.Array2
  and RealVector = R.Vector and RealVectorSlice = R.VectorSlice
  and RealArray = R.Array and RealArraySlice = R.ArraySlice and RealArray2 = R.Array2
  and BoolVector = T.Vector and BoolVectorSlice = T.VectorSlice
  and BoolArray = T.Array and BoolArraySlice = T.ArraySlice and BoolArray2 = T.Array2
  and WordVector = W.Vector and WordVectorSlice = W.VectorSlice
  and WordArray = W.Array and WordArraySlice = W.ArraySlice and WordArray2 = W.Array2
  and Word32Vector = L.Vector and Word32VectorSlice = L.VectorSlice
  and Word32Array = L.Array and Word32ArraySlice = L.ArraySlice and Word32Array2 = L.Array2
end
structure Real64Vector = RealVector and Real64Array = RealArray

structure Byte = struct
  fun byteToChar b = chr (Word8.toInt b)
  fun charToByte c = Word8.fromInt (ord c)
  fun unpackStringVec part = implode (VectorSlice.foldr (fn (b, rest) => byteToChar b :: rest) [] part)
  fun unpackString part = implode (ArraySlice.foldr (fn (b, rest) => byteToChar b :: rest) [] part)
  fun bytesToString v = unpackStringVec (VectorSlice.full v)
  fun stringToBytes s = Vector.tabulate (size s, fn i => charToByte (String.sub (s, i)))
  fun packString (a, i, part) = Array.copyVec {src = stringToBytes (Substring.string part), dst = a, di = i}
end
