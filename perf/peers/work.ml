(* Peer workloads in OCaml.  Usage: work WORKLOAD; prints "WORKLOAD checksum=N".
   work.c and work.ss do the same work and print the same checksums. *)

let modulus = 1_000_000_007

let rng = ref 42
let draw () =
  rng := (!rng * 1103515245 + 12345) land 0x7fffffff;
  !rng lsr 8

(* ---- trees ---- *)

type tree = Empty | Tree of tree * tree

let rec tree_make d =
  if d = 0 then
    (* A literal Tree (Empty, Empty) would be one shared static constant. *)
    let e = Sys.opaque_identity Empty in
    Tree (e, e)
  else
    let l = tree_make (d - 1) in
    let r = tree_make (d - 1) in
    Tree (l, r)

let rec tree_count = function
  | Empty -> 0
  | Tree (Empty, _) -> 1
  | Tree (l, r) ->
    let a = tree_count l in
    1 + a + tree_count r

let trees () =
  let n = 19 in
  let sum = ref (tree_count (tree_make (n + 1))) in
  let keep = tree_make n in
  for half = 2 to n / 2 do
    let d = 2 * half in
    for _ = 1 to 1 lsl (n - d + 4) do
      sum := !sum + tree_count (tree_make d)
    done
  done;
  !sum + tree_count keep

(* ---- gcbench ---- *)

type node =
  | Null
  | Node of { mutable left : node; mutable right : node; i : int; j : int }

let nodes_made = ref 0
let node_new left right =
  incr nodes_made;
  Node { left; right; i = 0; j = 0 }

let rec populate d = function
  | Node n when d > 0 ->
    n.left <- node_new Null Null;
    n.right <- node_new Null Null;
    populate (d - 1) n.left;
    populate (d - 1) n.right
  | _ -> ()

let top_down d =
  let n = node_new Null Null in
  populate d n;
  n

let rec bottom_up d =
  if d <= 0 then node_new Null Null
  else
    let l = bottom_up (d - 1) in
    let r = bottom_up (d - 1) in
    node_new l r

let rec node_count = function
  | Null -> 0
  | Node n -> 1 + node_count n.left + node_count n.right

let tree_size d = (1 lsl (d + 1)) - 1
let drop x = ignore (Sys.opaque_identity x)

let gcbench () =
  let stretch = 20 and keep_depth = 18 and doubles = 2_000_000 in
  drop (bottom_up stretch);
  let keep = top_down keep_depth in
  let a = Array.create_float doubles in
  for i = 0 to doubles / 2 - 1 do a.(i) <- 1.0 /. float (i + 1) done;
  for half = 2 to keep_depth / 2 do
    let d = 2 * half in
    let iters = 2 * tree_size stretch / tree_size d in
    for _ = 1 to iters do drop (top_down d) done;
    for _ = 1 to iters do drop (bottom_up d) done
  done;
  if a.(1023) <> 1.0 /. 1024.0 then -1 else !nodes_made + node_count keep

(* ---- lists ---- *)

(* Hand-written: no closure calls, and List.filter would allocate twice. *)
let rec iota i acc = if i < 0 then acc else iota (i - 1) (i :: acc)
let rec add k = function [] -> [] | x :: l -> (x + k) :: add k l
let rec evens = function
  | [] -> []
  | x :: l -> if x land 1 = 0 then x :: evens l else evens l
let rec total acc = function [] -> acc | x :: l -> total (acc + x) l

let lists () =
  let sum = ref 0 in
  for round = 0 to 99_999 do
    sum := total !sum (List.rev (evens (add round (iota 999 []))))
  done;
  !sum mod modulus

(* ---- table ---- *)

type record = { key : int; a : int; b : int; c : int }

let record_new key = { key; a = key + 1; b = key + 2; c = key + 3 }

let table () =
  let slots = 1_000_000 in
  let t = Array.init slots record_new in
  let sum = ref 0 in
  for i = 0 to 10_000_000 - 1 do
    let s = draw () mod slots in
    sum := !sum + t.(s).key;
    t.(s) <- record_new i
  done;
  !sum mod modulus

(* ---- queue ---- *)

type cell = Nil | Cell of { mutable next : cell; value : int }

let enqueue tail value =
  let c = Cell { next = Nil; value } in
  (match tail with Cell t -> t.next <- c | Nil -> ());
  c

let queue () =
  let length = 1_000_000 in
  let head = ref (Cell { next = Nil; value = 0 }) in
  let tail = ref !head in
  let sum = ref 0 in
  for i = 1 to length - 1 do tail := enqueue !tail i done;
  for i = 0 to 50_000_000 - 1 do
    tail := enqueue !tail (length + i);
    match !head with
    | Cell h -> sum := !sum + h.value; head := h.next
    | Nil -> ()
  done;
  !sum mod modulus

(* ---- buffers ---- *)

let buffers () =
  let ring = Array.make 256 Bytes.empty in
  let sum = ref 0 in
  for i = 0 to 100_000 - 1 do
    let s = i land 255 in
    let old = ring.(s) in
    let n = Bytes.length old in
    if n > 0 then sum := !sum + n + Char.code (Bytes.unsafe_get old (n - 1));
    let len = 1024 + draw () land 262143 in
    let b = Bytes.create len in
    let v = Char.unsafe_chr (i mod 251) in
    for page = 0 to (len - 1) / 4096 do Bytes.unsafe_set b (page * 4096) v done;
    Bytes.unsafe_set b (len - 1) v;
    ring.(s) <- b
  done;
  !sum mod modulus

let all =
  [ "trees", trees; "gcbench", gcbench; "lists", lists;
    "table", table; "queue", queue; "buffers", buffers ]

let () =
  match Sys.argv with
  | [| _; name |] when List.mem_assoc name all ->
    Printf.printf "%s checksum=%d\n" name ((List.assoc name all) ())
  | _ ->
    prerr_endline "usage: work trees|gcbench|lists|table|queue|buffers";
    exit 2
