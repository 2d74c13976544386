(* Arrays of two dimensions, kept row by row. *)

structure Array2 = struct
  datatype traversal = RowMajor | ColMajor

  local
    fun check (i, n) = if i < 0 orelse i >= n then raise Subscript else i
    fun area (rows, columns) =
      if rows < 0 orelse columns < 0 then raise Size else rows * columns handle Overflow => raise Size
    fun span (first, count, n) =
      let val count = if first < 0 orelse first > n then raise Subscript else getOpt (count, n - first)
      in if count < 0 orelse count > n - first then raise Subscript else (first, first + count) end
    fun upTo (first, last) f sum = if first = last then sum else upTo (first + 1, last) f (f (first, sum))
    fun over RowMajor (rows, columns) f sum =
          upTo rows (fn (i, sum) => upTo columns (fn (j, sum) => f (i, j, sum)) sum) sum
      | over ColMajor (rows, columns) f sum =
          upTo columns (fn (j, sum) => upTo rows (fn (i, sum) => f (i, j, sum)) sum) sum
  in
    datatype 'a array = _Table of 'a Array.array * int * int
    type 'a region = {base : 'a array, row : int, col : int, nrows : int option, ncols : int option}

    fun array (rows, columns, x) = _Table (Array.array (area (rows, columns), x), rows, columns)
    fun dimensions (_Table (_, rows, columns)) = (rows, columns)
    fun nRows (_Table (_, rows, _)) = rows
    fun nCols (_Table (_, _, columns)) = columns
    fun sub (_Table (a, rows, columns), i, j) = Array.sub (a, check (i, rows) * columns + check (j, columns))
    fun update (_Table (a, rows, columns), i, j, x) =
      Array.update (a, check (i, rows) * columns + check (j, columns), x)
    fun fromList rows =
      let val columns = case rows of first :: _ => length first | [] => 0
      in if List.exists (fn row => length row <> columns) rows then raise Size
         else _Table (Array.fromList (List.concat rows), length rows, columns)
      end
    fun tabulate order (rows, columns, f) =
      let val table = _Table (_blankArray (area (rows, columns)), rows, columns)
      in over order ((0, rows), (0, columns)) (fn (i, j, ()) => update (table, i, j, f (i, j))) (); table end
    fun row (table, i) = (check (i, nRows table); Vector.tabulate (nCols table, fn j => sub (table, i, j)))
    fun column (table, j) = (check (j, nCols table); Vector.tabulate (nRows table, fn i => sub (table, i, j)))

    fun _bounds ({base, row, col, nrows, ncols} : 'a region) =
      (span (row, nrows, nRows base), span (col, ncols, nCols base))
    fun _whole table = {base = table, row = 0, col = 0, nrows = NONE, ncols = NONE}
    fun foldi order f sum (region : 'a region) =
      over order (_bounds region) (fn (i, j, sum) => f (i, j, sub (#base region, i, j), sum)) sum
    fun appi order f region = foldi order (fn (i, j, x, ()) => f (i, j, x)) () region
    fun modifyi order f (region : 'a region) =
      appi order (fn (i, j, x) => update (#base region, i, j, f (i, j, x))) region
    fun fold order f sum table = foldi order (fn (_, _, x, sum) => f (x, sum)) sum (_whole table)
    fun app order f table = appi order (f o #3) (_whole table)
    fun modify order f table = modifyi order (f o #3) (_whole table)
    fun copy {src, dst, dst_row, dst_col} =
      let val ((top, bottom), (left, right)) = _bounds src
          val items = foldi RowMajor (fn (i, j, x, rest) => (i - top, j - left, x) :: rest) [] src
      in _bounds {base = dst, row = dst_row, col = dst_col, nrows = SOME (bottom - top), ncols = SOME (right - left)};
         List.app (fn (i, j, x) => update (dst, dst_row + i, dst_col + j, x)) items
      end
  end
end
