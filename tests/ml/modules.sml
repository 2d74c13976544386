(* Records, and the module language. *)
fun show text = print (text ^ "\n")
val int = Int.toString

type point = {x : int, y : int, name : string}
fun norm ({x, y, ...} : point) = x * x + y * y
val order = ref ""
fun noting (text, value) = (order := !order ^ text; value)
val p = {y = noting ("y", 4), name = noting ("n", "p"), x = noting ("x", 3)}
val {name as label, x = across : int, ...} = p
val () = show (!order ^ label ^ name ^ int (norm p + across + #y p + #2 {2 = 5, 1 = ()}))
val () = show (Bool.toString ({a = [1], b = "s"} = {b = "s", a = [1]} andalso {1 = 7, 2 = 8} = (7, 8)))

signature ORDERED = sig type t val compare : t * t -> order end
signature SET = sig
  structure Item : ORDERED
  type set
  exception Missing of Item.t
  val empty : set
  val add : Item.t * set -> set
  val need : Item.t * set -> unit
  val fold : (Item.t * 'a -> 'a) -> 'a -> set -> 'a
end

functor Set (Item : ORDERED) :> SET where type Item.t = Item.t = struct
  structure Item = Item
  datatype set = Empty | Node of node withtype node = {left : set, item : Item.t, right : set}
  exception Missing of Item.t
  val empty = Empty
  fun add (x, Empty) = Node {left = Empty, item = x, right = Empty}
    | add (x, set as Node {left, item, right}) =
        case Item.compare (x, item) of
          LESS => Node {left = add (x, left), item = item, right = right}
        | GREATER => Node {left = left, item = item, right = add (x, right)}
        | EQUAL => set
  fun fold _ sum Empty = sum
    | fold f sum (Node {left, item, right}) = fold f (f (item, fold f sum right)) left
  fun need (x, set) =
    if fold (fn (y, seen) => seen orelse Item.compare (x, y) = EQUAL) false set then () else raise Missing x
end

structure Reals = Set (struct type t = real val compare = Real.compare end)
structure Words = Set (type t = string val compare = String.compare)
structure Again = Set (Words.Item)
val reals = foldl Reals.add Reals.empty (List.tabulate (200, fn i => real (i * 37 mod 101)))
val words = foldl Words.add Words.empty (String.tokens Char.isSpace "to be or not to be")
val () = show (Real.toString (Reals.fold op + 0.0 reals) ^ String.concatWith " " (Words.fold op :: [] words))
val () = Words.need ("see", words) handle Again.Missing _ => show "wrong" | Words.Missing w => show w

functor Both (structure A : SET and B : SET sharing type A.Item.t = B.Item.t) = struct
  fun move set = A.fold B.add B.empty set
end
structure Moved = Both (structure A = Words and B = Again)
val () = show (int (Again.fold (fn (w, n) => size w + n) 0 (Moved.move words)))

signature SHAPE = sig
  datatype shape = Dot | Box of real * real
  eqtype id
  include sig val first : id val identity : int -> int end
end
structure Shape : SHAPE = struct
  datatype shape = Dot | Box of real * real
  type id = int
  val first = 1
  fun identity x = x
  val hidden = "inner"
end
val hidden = "outer"
datatype figure = datatype Shape.shape
local open Shape in
  fun area Dot = 0.0 | area (Shape.Box (w, h)) = w * h
  val () = show (hidden ^ Real.toString (area (Box (2.0, 3.5))) ^ int (identity first + 1))
end

abstype 'a queue = Queue of 'a list * 'a list with
  val none = Queue ([], [])
  fun join (x, Queue (front, back)) = Queue (front, x :: back)
  fun all (Queue (front, back)) = front @ rev back
end
val () = show (implode (all (foldl join none (explode "queue"))))

functor Counter () = struct val count = ref 0 fun next () = (count := !count + 1; !count) end
structure One = Counter () and Two = let structure Inner = Counter () in Inner end
val () = show (int (One.next () + One.next () * 10 + Two.next () * 100))
