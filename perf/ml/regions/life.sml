(* Conway's Life on sorted lists of cells. The loop copies each generation out of the regions of the
   step that made it, into one that it has reset. *)

fun cell (x, y) = (x + 2048) * 4096 + y + 2048

fun shifted ([], _) = []
  | shifted (c :: rest, by) = c + by :: shifted (rest, by)

fun copy cells = shifted (cells, 0)

fun merge ([], right) = copy right
  | merge (left, []) = copy left
  | merge (left as a :: xs, right as b :: ys) =
      if a <= b then a :: merge (xs, right) else b :: merge (left, ys)

(* A cell appears once for each live one in the square around it, itself included. *)
fun squares cells =
  let fun widen (list, by) = merge (shifted (list, ~by), merge (list, shifted (list, by)))
  in widen (widen (cells, 1), 4096) end

fun from (_, []) = []
  | from (c : int, all as first :: rest) = if first < c then from (c, rest) else all

fun living ([], _, _) = []
  | living (c :: rest, count, cells) =
      if not (null rest) andalso hd rest = c then living (rest, count + 1, cells)
      else let val later = from (c, cells)
               val isAlive = not (null later) andalso hd later = c
           in if count = 3 orelse count = 4 andalso isAlive then c :: living (rest, 1, later)
              else living (rest, 1, later)
           end

fun run (0, cells) = length cells
  | run (n, cells) =
      let val next = living (squares cells, 1, cells)
      in resetRegions cells; run (n - 1, copy next) end

(* The R-pentomino, which has 116 cells from generation 1103 on. *)
val () = print (Int.toString (run (5000, map cell [(0, 1), (1, 0), (1, 1), (1, 2), (2, 0)])) ^ "\n")
