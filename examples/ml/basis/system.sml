(* Time, and the process. *)

primitive _now : unit -> int and _processorTime : bool -> int and _collectionTime : unit -> int
and _sleep : int -> unit and _argumentCount : unit -> int and _argument : int -> string
and _hasVariable : string -> bool and _variable : string -> string and _system : string -> int
and _exit : int -> unit and _errorText : int -> string

structure Time = struct
  datatype time = _Microseconds of int
  exception Time

  local
    fun scaled unit n = _Microseconds (n * unit) handle Overflow => raise Time
    fun count unit (_Microseconds n) = Int.quot (n, unit)
    fun both (f : int * int -> 'a) (_Microseconds a, _Microseconds b) = f (a, b)
  in
    val zeroTime = _Microseconds 0
    fun now () = _Microseconds (_now ())
    fun fromSeconds n = scaled 1000000 n and fromMilliseconds n = scaled 1000 n
    and fromMicroseconds n = scaled 1 n and fromNanoseconds n = scaled 1 (Int.quot (n, 1000))
    fun toSeconds t = count 1000000 t and toMilliseconds t = count 1000 t
    and toMicroseconds t = count 1 t and toNanoseconds t = count 1 t * 1000
    fun fromReal x = scaled 1 (round (x * 1E6)) handle Overflow => raise Time | Domain => raise Time
    fun toReal t = real (count 1 t) / 1E6
    fun fmt digits t = Real.fmt (StringCvt.FIX (SOME (Int.max (digits, 0)))) (toReal t)
    fun toString t = fmt 3 t
    fun scan next source = Option.map (fn (x, rest) => (fromReal x, rest)) (Real.scan next source)
    fun fromString s = StringCvt.scanString scan s
    fun compare times = both Int.compare times
    fun op + times = scaled 1 (both Int.+ times) and op - times = scaled 1 (both Int.- times)
    and op < times = both Int.< times and op <= times = both Int.<= times
    and op > times = both Int.> times and op >= times = both Int.>= times
  end
end

structure Timer = struct
  abstype real_timer = Since of int and cpu_timer = Used of {user : int, system : int, collecting : int}
  with
    local val began = _now () in fun totalRealTimer () = Since began end
    fun startRealTimer () = Since (_now ())
    fun checkRealTimer (Since start) = Time.fromMicroseconds (_now () - start)
    fun totalCPUTimer () = Used {user = 0, system = 0, collecting = 0}
    fun startCPUTimer () =
      Used {user = _processorTime true, system = _processorTime false, collecting = _collectionTime ()}
    fun checkCPUTimer (Used {user, system, ...}) =
      {usr = Time.fromMicroseconds (_processorTime true - user),
       sys = Time.fromMicroseconds (_processorTime false - system)}
    fun checkGCTime (Used {collecting, ...}) = Time.fromMicroseconds (_collectionTime () - collecting)
  end
  fun checkCPUTimes timer =
    let val (gc, {usr, sys}) = (checkGCTime timer, checkCPUTimer timer)
    in {nongc = {usr = if Time.< (usr, gc) then Time.zeroTime else Time.- (usr, gc), sys = sys},
        gc = {usr = gc, sys = Time.zeroTime}}
    end
end

structure CommandLine = struct
  fun name () = _argument 0
  fun arguments () = List.tabulate (_argumentCount () - 1, fn i => _argument (i + 1))
end

structure OS = struct
  type syserror = int
  exception SysErr of string * syserror option
  val errorMsg = _errorText

  structure Process = struct
    datatype status = _Status of int
    val success = _Status 0 and failure = _Status 1
    fun isSuccess status = status = success
    fun system command = _Status (_system command)
    fun getEnv name = if _hasVariable name then SOME (_variable name) else NONE
    fun sleep time = _sleep (Time.toMicroseconds time)
    fun terminate (_Status code) = (_exit code; raise Fail "it has ended")
    local val actions : (unit -> unit) list ref = ref []
    in
      fun atExit action = actions := action :: !actions
      fun exit status =
        (List.app (fn action => action () handle _ => ()) (!actions before actions := []); terminate status)
    end
  end
end

(* The compiler ends each program with a call of this. *)
fun _finish () : unit = OS.Process.exit OS.Process.success
