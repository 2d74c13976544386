(* The latency workload. *)
let () =
  let ring = Array.make 200_000 Bytes.empty in
  let sum = ref 0 and worst = ref 0. and last = ref (Unix.gettimeofday ()) in
  for i = 0 to 999_999 do
    let slot = i mod 200_000 in
    if i >= 200_000 then sum := !sum + Bytes.get_uint8 ring.(slot) 1023;
    ring.(slot) <- Bytes.make 1024 (Char.chr (i mod 256));
    let now = Unix.gettimeofday () in
    if now -. !last > !worst then worst := now -. !last;
    last := now
  done;
  Printf.printf "messages checksum=%d\nworst_ms=%.3f\n" !sum (!worst *. 1e3)
