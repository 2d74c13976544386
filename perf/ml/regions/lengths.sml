(* Five ways to find the length of a list. The argument names one, or `upto` for none. *)

fun upto n =
  let fun down (0, list) = list
        | down (i, list) = down (i - 1, i :: list)
  in down (n, []) end

(* On the stack. *)
fun nlength [] = 0
  | nlength (_ :: rest) = nlength rest + 1

(* A loop whose pair is never made. *)
fun tlength list =
  let fun count ([], n) = n
        | count (_ :: rest, n) = count (rest, n + 1)
  in count (list, 0) end

(* These three return their pair, so each turn makes one, in a region that it resets. The loop is
   inside the function, beside it, or open to all. *)
fun klength list =
  let fun count (done as ([], _)) = done
        | count (_ :: rest, n) = count (rest, n + 1)
  in #2 (count (list, 0)) end

local
  fun count (done as ([], _)) = done
    | count (_ :: rest, n) = count (rest, n + 1)
in
  fun llength list = #2 (count (list, 0))
end

fun count (done as ([], _)) = done
  | count (_ :: rest, n) = count (rest, n + 1)
fun glength list = #2 (count (list, 0))

val size = 10000000
val answer =
  case CommandLine.arguments () of
    ["nlength"] => nlength (upto size)
  | ["tlength"] => tlength (upto size)
  | ["klength"] => klength (upto size)
  | ["llength"] => llength (upto size)
  | ["glength"] => glength (upto size)
  | _ => hd (upto size) * size
val () = print (Int.toString answer ^ "\n")
