(* Lists. *)

structure List = struct
  datatype list = datatype list
  exception Empty = Empty

  fun null [] = true | null _ = false
  fun hd (x :: _) = x | hd [] = raise Empty
  fun tl (_ :: rest) = rest | tl [] = raise Empty
  fun last [x] = x | last list = last (tl list)
  fun getItem (x :: rest) = SOME (x, rest) | getItem [] = NONE

  local
    fun count [] n = n | count (_ :: rest) n = count rest (n + 1)
    fun onto [] back = back | onto (x :: rest) back = onto rest (x :: back)
    fun append [] back = back | append (x :: rest) back = x :: append rest back
  in
    fun length list = count list 0
    fun rev list = onto list []
    fun revAppend (front, back) = onto front back
    fun front @ back = append front back
    fun concat [] = [] | concat (list :: rest) = append list (concat rest)
  end

  fun take (_, 0) = []
    | take (x :: rest, n) = if n < 0 then raise Subscript else x :: take (rest, n - 1)
    | take ([], _) = raise Subscript
  fun drop (list, 0) = list
    | drop (_ :: rest, n) = if n < 0 then raise Subscript else drop (rest, n - 1)
    | drop ([], _) = raise Subscript
  fun nth (list, n) = case drop (list, n) of x :: _ => x | [] => raise Subscript

  fun app _ [] = () | app f (x :: rest) = (f x : unit; app f rest)
  fun map _ [] = [] | map f (x :: rest) = f x :: map f rest
  fun mapPartial _ [] = []
    | mapPartial f (x :: rest) =
        case f x of SOME y => y :: mapPartial f rest | NONE => mapPartial f rest
  fun find _ [] = NONE | find p (x :: rest) = if p x then SOME x else find p rest
  fun filter _ [] = []
    | filter p (x :: rest) = if p x then x :: filter p rest else filter p rest
  fun partition p list =
    let fun split [] yes no = (rev yes, rev no)
          | split (x :: rest) yes no =
              if p x then split rest (x :: yes) no else split rest yes (x :: no)
    in split list [] [] end
  fun foldl _ sum [] = sum | foldl f sum (x :: rest) = foldl f (f (x, sum)) rest
  fun foldr _ sum [] = sum | foldr f sum (x :: rest) = f (x, foldr f sum rest)
  fun exists _ [] = false | exists p (x :: rest) = p x orelse exists p rest
  fun all _ [] = true | all p (x :: rest) = p x andalso all p rest
  fun tabulate (n, f) =
    let fun from i = if i = n then [] else f i :: from (i + 1)
    in if n < 0 then raise Size else from 0 end
  fun collate _ ([], []) = EQUAL
    | collate _ ([], _) = LESS
    | collate _ (_, []) = GREATER
    | collate f (x :: xs, y :: ys) = case f (x, y) of EQUAL => collate f (xs, ys) | order => order
end
val null = List.null and hd = List.hd and tl = List.tl and length = List.length and rev = List.rev
and op @ = List.@ and app = List.app and map = List.map and foldl = List.foldl and foldr = List.foldr

structure ListPair = struct
  exception UnequalLengths

  local
    fun left atEnd f sum (x :: xs, y :: ys) = left atEnd f (f (x, y, sum)) (xs, ys)
      | left atEnd _ sum rest = (atEnd rest : unit; sum)
    fun right atEnd f sum (x :: xs, y :: ys) = f (x, y, right atEnd f sum (xs, ys))
      | right atEnd _ sum rest = (atEnd rest : unit; sum)
    fun checkEmpty ([], []) = () | checkEmpty _ = raise UnequalLengths
  in
    fun foldl f sum lists = left ignore f sum lists
    fun foldr f sum lists = right ignore f sum lists
    fun foldlEq f sum lists = left checkEmpty f sum lists
    fun foldrEq f sum lists = right checkEmpty f sum lists
  end

  fun zip (x :: xs, y :: ys) = (x, y) :: zip (xs, ys) | zip _ = []
  fun zipEq lists = foldrEq (fn (x, y, rest) => (x, y) :: rest) [] lists
  fun unzip pairs = List.foldr (fn ((x, y), (xs, ys)) => (x :: xs, y :: ys)) ([], []) pairs
  fun app f lists = foldl (fn (x, y, ()) => f (x, y)) () lists
  fun appEq f lists = foldlEq (fn (x, y, ()) => f (x, y)) () lists
  fun map f (x :: xs, y :: ys) = f (x, y) :: map f (xs, ys) | map _ _ = []
  fun mapEq f lists = rev (foldlEq (fn (x, y, done) => f (x, y) :: done) [] lists)
  fun exists p (x :: xs, y :: ys) = p (x, y) orelse exists p (xs, ys) | exists _ _ = false
  fun all p (x :: xs, y :: ys) = p (x, y) andalso all p (xs, ys) | all _ _ = true
  fun allEq p (x :: xs, y :: ys) = p (x, y) andalso allEq p (xs, ys)
    | allEq _ (xs, ys) = null xs andalso null ys
end
