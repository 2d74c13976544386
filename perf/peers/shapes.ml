(* The map and graph workloads in OCaml.  Usage: shapes map|graph *)

let modulus = 1_000_000_007

let rng = ref 42
let draw () =
  rng := (!rng * 1103515245 + 12345) land 0x7fffffff;
  !rng lsr 8

(* ---- map ---- *)

type map = Empty | Branch of map * int * int * map * int

let height = function Empty -> 0 | Branch (_, _, _, _, h) -> h

let make l k v r =
  let a = height l and b = height r in
  Branch (l, k, v, r, (if a > b then a else b) + 1)

let balance l k v r =
  let a = height l and b = height r in
  if a > b + 1 then
    match l with
    | Branch (ll, lk, lv, Branch (il, ik, iv, ir, ih), _) when ih > height ll ->
      make (make ll lk lv il) ik iv (make ir k v r)
    | Branch (ll, lk, lv, inner, _) -> make ll lk lv (make inner k v r)
    | Empty -> assert false
  else if b > a + 1 then
    match r with
    | Branch (Branch (il, ik, iv, ir, ih), rk, rv, rr, _) when ih > height rr ->
      make (make l k v il) ik iv (make ir rk rv rr)
    | Branch (inner, rk, rv, rr, _) -> make (make l k v inner) rk rv rr
    | Empty -> assert false
  else make l k v r

let rec insert (key : int) value = function
  | Empty -> make Empty key value Empty
  | Branch (l, k, v, r, _) ->
    if key < k then balance (insert key value l) k v r
    else if key > k then balance l k v (insert key value r)
    else make l key value r

let rec look_up (key : int) = function
  | Empty -> 0
  | Branch (l, k, v, r, _) -> if key = k then v else look_up key (if key < k then l else r)

let map () =
  let keys = 250_000 in
  let versions = Array.make 16 Empty and now = ref Empty and sum = ref 0 in
  for i = 0 to 6 * keys - 1 do
    let key = draw () mod keys in
    sum := !sum + look_up key versions.(i land 15);
    now := insert key i !now;
    if i land 4095 = 0 then versions.((i lsr 12) land 15) <- !now
  done;
  !sum mod modulus

(* ---- graph ---- *)

type vertex = {
  mutable a : vertex; mutable b : vertex; mutable c : vertex; mutable d : vertex; id : int }

let rec nowhere = { a = nowhere; b = nowhere; c = nowhere; d = nowhere; id = 0 }

let graph () =
  let least = 50_000 and most = 500_000 in
  let vertices = Array.make most nowhere in
  let count = ref 0 and made = ref 0 and total = ref 0 in
  let pick () = vertices.(draw () mod !count) in
  let rewire v = function
    | 0 -> total := !total + v.a.id; v.a <- pick ()
    | 1 -> total := !total + v.b.id; v.b <- pick ()
    | 2 -> total := !total + v.c.id; v.c <- pick ()
    | _ -> total := !total + v.d.id; v.d <- pick ()
  in
  for _ = 1 to 8 do
    while !count < most do
      let v = { nowhere with id = !made } in
      incr made;
      vertices.(!count) <- v;
      incr count;
      v.a <- pick (); v.b <- pick (); v.c <- pick (); v.d <- pick ();
      rewire (pick ()) (!made land 3)
    done;
    while !count > least do
      rewire (pick ()) (!count land 3);
      decr count;
      vertices.(!count) <- nowhere
    done;
    for i = 0 to 4 * least - 1 do rewire vertices.(i lsr 2) (i land 3) done
  done;
  !total mod modulus

let () =
  match Sys.argv with
  | [| _; "map" |] -> Printf.printf "map checksum=%d\n" (map ())
  | [| _; "graph" |] -> Printf.printf "graph checksum=%d\n" (graph ())
  | _ ->
    prerr_endline "usage: shapes map|graph";
    exit 2
