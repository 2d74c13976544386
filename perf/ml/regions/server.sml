(* What regions serve badly: a table that lasts, whose entries are replaced again and again. *)

val table = Array.array (1000, [] : int list)

fun serve 0 = ()
  | serve n = (Array.update (table, n * 7919 mod 1000, List.tabulate (50, fn i => i + n)); serve (n - 1))

val () = serve 200000
val () = print (Int.toString (Array.foldl (fn (list, sum) => foldl op + sum list) 0 table) ^ "\n")
