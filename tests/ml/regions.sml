(* What region inference must not free too soon. *)
fun show n = print (Int.toString n ^ "\n")
fun upto (a, b) = if a > b then [] else a :: upto (a + 1, b)
fun sum list = foldl op + 0 list
fun churn () = sum (upto (1, 30))

(* A closure holds what it never reads, by a type variable too. *)
fun holding x = fn () => (x; churn ())
fun compose (f, g) = fn x => f (g x)
val () = show (let val f = let val dead = upto (1, 9) in holding dead end in churn () + f () end)
val () = show (let val h = compose (let val x = upto (1, 5) in (fn _ => 1, fn () => x) end) in churn () + h () end)

(* A loop may reset only what neither it nor its caller still needs. *)
fun turn (0, a, b) = sum a + sum b
  | turn (n, a, b) = turn (n - 1, upto (n, n + 3), if n mod 3 = 0 then a else b)
val () = show (let val both = upto (1, 4) in turn (10, both, both) + sum both end)
fun swap (0, pair) = pair
  | swap (n, (a, b)) = swap (n - 1, (b, n :: a))
val () = show (let val (a, b) = swap (9, ([], [])) in sum a * 100 + sum b end)

(* Exceptions leave regions, and their arguments do not. *)
exception Carried of int list * (unit -> int)
fun deep 0 = raise Carried (upto (1, 4), let val kept = upto (1, 6) in fn () => sum kept end)
  | deep n = sum (upto (1, n)) + deep (n - 1) + sum (upto (1, n))
val () = show (deep 20 handle Carried (list, f) => churn () + sum list + f ())
fun retry (0, total) = total
  | retry (n, total) = retry (n - 1, (if n mod 2 = 0 then raise Div else n :: total) handle Div => total)
val () = show (sum (retry (11, [])))

(* Stores make values last. *)
fun remember n =
  let val cell = ref (fn () => 0) and table = Array.array (3, "")
      fun fill i = let val list = upto (1, i) and old = !cell
                   in cell := (fn () => old () + sum list); Array.update (table, i mod 3, Int.toString i ^ "!") end
  in app fill (upto (1, n)); churn () + !cell () + size (Array.foldl op ^ "" table) end
val () = show (remember 12)

(* Continuations, streams, and recursion that is mutual or whose types nest. *)
fun walk ([], k) = k []
  | walk (x :: rest, k) = walk (rest, fn done => k (real x * 0.5 :: done))
val () = show (walk (upto (1, 20), fn list => round (foldl op + 0.0 list)))
datatype 'a stream = Stream of 'a * (unit -> 'a stream)
fun from n = Stream ([n, n], fn () => from (n + 1))
fun nth (Stream (x, rest), n) = if n = 0 then x else nth (rest (), n - 1)
val () = show (sum (nth (from 1, 25)))
fun even (0, text) = text | even (n, text) = odd (n - 1, text ^ "e")
and odd (0, text) = text | odd (n, text) = even (n - 1, "o" ^ str (String.sub (text, 0)))
val () = print (even (7, "s") ^ "\n")
datatype 'a nest = Flat of 'a | Nest of ('a * 'a) nest
val () = show (case Nest (Nest (Flat ((upto (1, 2), []), ([], upto (1, 3))))) of
                 Nest (Nest (Flat ((a, _), (_, b)))) => churn () + sum a + sum b
               | _ => 0)
