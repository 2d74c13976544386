(* Merge sort of a million numbers. With the argument `reset`, each list's region is reset once the
   list has been read. *)

fun copy [] = []
  | copy (x :: rest) = (x : int) :: copy rest

(* The result shares nothing with the arguments, so their regions can go. *)
fun merge ([], right) = copy right
  | merge (left, []) = copy left
  | merge (left as x :: xs, right as y :: ys) =
      if x <= y then x :: merge (xs, right) else y :: merge (left, ys)

fun deal ([], left, right) = (left, right)
  | deal ([x], left, right) = (x :: left, right)
  | deal (x :: y :: rest, left, right) = deal (rest, x :: left, y :: right)

fun sort [] = []
  | sort [x] = [x]
  | sort list =
      let val (left, right) = deal (list, [], []) in merge (sort left, sort right) end

fun sortResetting [] = []
  | sortResetting [x] = [x]
  | sortResetting list =
      let val (left, right) = deal (list, [], [])
          val () = resetRegions list
          val first = sortResetting left
          val () = resetRegions left
          val second = sortResetting right
          val () = resetRegions right
      in merge (first, second) end

fun numbers (0, _, list) = list
  | numbers (n, seed, list) = numbers (n - 1, seed * 48271 mod 2147483647, seed :: list)

fun digest ([], sum) = sum
  | digest (x :: rest, sum) = digest (rest, (sum * 31 + x) mod 1000003)

val size = 1000000
val answer =
  if CommandLine.arguments () = ["reset"] then digest (sortResetting (numbers (size, 1, [])), 0)
  else digest (sort (numbers (size, 1, [])), 0)
val () = print (Int.toString answer ^ "\n")
