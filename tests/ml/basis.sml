(* A few uses of each structure of the Basis Library. *)
fun show texts = print (String.concatWith " " texts ^ "\n")
val int = Int.toString and bool = Bool.toString
fun ints list = "[" ^ String.concatWith "," (map int list) ^ "]"
fun maybe f x = getOpt (Option.map f x, "NONE")
fun raised f = (ignore (f ()); "nothing") handle e => exnName e

val () = show [ints (List.mapPartial (Option.filter (fn x => x > 1)) [1, 2, 3]), ints (List.drop ([1, 2, 3], 2)),
               ints (ListPair.map op * ([1, 2, 3], [4, 5])), raised (fn () => ListPair.zipEq ([1], [1, 2])),
               raised (fn () => List.nth ([1], 1)), maybe bool (Bool.fromString " true")]
val () = show [String.toString "a\n\200\"", maybe String.toString (String.fromString "\\^A\\065"),
               String.toCString "\t?", String.translate (fn #"a" => "bb" | c => str (Char.toUpper c)) "cab",
               int (length (String.fields (fn c => c = #",") ",a,,")), bool (String.isSubstring "ss" "mass")]
val (key, rest) = Substring.splitl Char.isAlpha (Substring.full "width = 42;")
val () = show [Substring.string key, Substring.string (#2 (Substring.position "4" rest)),
               maybe (int o #1) (Int.scan StringCvt.DEC Substring.getc (Substring.triml 2 rest)),
               StringCvt.padLeft #"0" 6 (Int.fmt StringCvt.BIN 11), maybe int (StringCvt.scanString (Int.scan StringCvt.HEX) "~0x1F")]
val () = show [ints [Int.quot (~7, 2), Int.rem (~7, 2), ~7 div 2, Int.sign ~3], LargeInt.toString (Int.toLarge 5 * 1000000007)]
val () = show [Word.toString (Word.<< (0w1, 0w40) - 0w1), Word.toString (Word.notb 0w0), Word8.toString (0w200 + 0w100),
               int (Word8.toIntX 0wxFE), Word32.toString (Word32.~>> (0wx80000000, 0w4) * 0w3),
               LargeWord.toString (LargeWord.xorb (Word8.toLarge 0wx80, 0wxFF00000000000001)), raised (fn () => 0w1 div 0w0)]
val () = show [Real.fmt (StringCvt.FIX (SOME 3)) Math.pi, Real.fmt (StringCvt.SCI (SOME 2)) ~1234.5, Real.toString 1E20,
               ints (map round [0.5, 1.5, ~2.5]), maybe Real.toString (Real.fromString "2.5e~1x"),
               bool (Real.isNan (Math.sqrt ~1.0)), raised (fn () => floor (1.0 / 0.0))]

val squares = Vector.tabulate (6, fn i => i * i)
val cells = Array.array (6, 0)
val () = ArraySlice.copyVec {src = VectorSlice.slice (squares, 2, SOME 3), dst = cells, di = 1}
val () = ArraySlice.copy {src = ArraySlice.slice (cells, 1, SOME 3), dst = cells, di = 2}
val () = show [ints (Array.foldr op :: [] cells), bool (squares = Vector.map (fn x => x) squares),
               bool (cells = Array.fromList (Array.foldr op :: [] cells)), raised (fn () => Array.sub (cells, 6))]
val grid = Array2.tabulate Array2.RowMajor (2, 3, fn (i, j) => real (i * 10 + j))
val () = show [Real.toString (Array2.fold Array2.ColMajor (fn (x, sum) => sum * 2.0 + x) 0.0 grid), bool (grid = grid)]
val bytes = Word8Array.tabulate (3, fn i => Word8.fromInt (97 + i))
val () = show [Byte.bytesToString (Word8Array.vector bytes), CharVector.map Char.succ "HAL",
               CharArraySlice.vector (CharArraySlice.slice (CharArray.fromList (explode "slice"), 2, NONE)),
               Real.toString (RealArray.foldl op + 0.0 (RealArray.array (3, 1.5)))]

val file = TextIO.openOut "basis.txt"
val () = (TextIO.output (file, "one\ntwo"); TextIO.output1 (file, #"!"); TextIO.closeOut file)
val file = TextIO.openIn "basis.txt"
val () = show [maybe String.toString (TextIO.inputLine file), TextIO.inputN (file, 2), TextIO.inputAll file,
               bool (TextIO.endOfStream file), (ignore (TextIO.openIn "no/such/file"); "") handle IO.Io {name, ...} => name]
val () = show [Time.toString (Time.+ (Time.fromMilliseconds 1500, Time.fromSeconds 2)),
               bool (Time.>= (Timer.checkRealTimer (Timer.startRealTimer ()), Time.zeroTime))]
val () = OS.Process.atExit (fn () => show ["the end"])
val () = OS.Process.exit OS.Process.success
