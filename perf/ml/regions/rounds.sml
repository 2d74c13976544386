(* Each round builds and drops its data: a sorted list, a tree, closures, strings and a few
   exceptions. The argument is the number of rounds. *)

datatype tree = Leaf | Node of tree * int * tree
exception Found of int

fun insert (x, Leaf) = Node (Leaf, x, Leaf)
  | insert (x, tree as Node (left, y, right)) =
      if x < y then Node (insert (x, left), y, right)
      else if x > y then Node (left, y, insert (x, right))
      else tree

fun height Leaf = 0
  | height (Node (left, _, right)) = 1 + Int.max (height left, height right)

fun sort [] = []
  | sort (pivot :: rest) =
      let val (low, high) = List.partition (fn x => x < pivot) rest
      in sort low @ pivot :: sort high end

fun round seed =
  let val numbers = List.tabulate (1000, fn i => (seed + i) * (i + 7) * 7919 mod 10007)
      val sorted = sort numbers
      val tree = foldl insert Leaf numbers
      val total = foldl (fn (f, sum) => f sum) 0 (map (fn x => fn sum => sum + x) sorted)
      val text = String.concatWith "," (map Int.toString sorted)
      val large = (app (fn x => if x > 9000 then raise Found x else ()) sorted; 0) handle Found x => x
  in height tree + total + length (String.tokens Char.isPunct text) + large end

fun rounds (0, sum) = sum
  | rounds (n, sum) = rounds (n - 1, (sum + round n) mod 1000003)

val count = case CommandLine.arguments () of [text] => valOf (Int.fromString text) | _ => 500
val () = print (Int.toString (rounds (count, 0)) ^ "\n")
