;; Copies runs of bytes end to end, sixteen bytes at a step. runs.ts lays out the memory.
(module
  (memory (export "memory") 64 64)

  ;; Run i is offsets[i + 1] - offsets[i] bytes from source + starts[i]. With a prefix of 4, each follows its length.
  ;; Up to a step past the end of a run is read, and spoilt in the target.
  (func (export "copy")
    (param $count i32) (param $starts i32) (param $offsets i32) (param $source i32) (param $to i32) (param $prefix i32)
    (local $from i32) (local $length i32) (local $end i32)
    (loop $run
      (if (i32.eqz (local.get $count)) (then (return)))
      (local.set $from (i32.add (local.get $source) (i32.load (local.get $starts))))
      (local.set $length (i32.sub (i32.load offset=4 (local.get $offsets)) (i32.load (local.get $offsets))))
      ;; Without a prefix the run overwrites this.
      (i32.store (local.get $to) (local.get $length))
      (local.set $to (i32.add (local.get $to) (local.get $prefix)))
      (local.set $end (i32.add (local.get $to) (local.get $length)))
      (block $copied
        (loop $step
          (br_if $copied (i32.ge_u (local.get $to) (local.get $end)))
          (v128.store (local.get $to) (v128.load (local.get $from)))
          (local.set $from (i32.add (local.get $from) (i32.const 16)))
          (local.set $to (i32.add (local.get $to) (i32.const 16)))
          (br $step)))
      (local.set $to (local.get $end))
      (local.set $starts (i32.add (local.get $starts) (i32.const 4)))
      (local.set $offsets (i32.add (local.get $offsets) (i32.const 4)))
      (local.set $count (i32.sub (local.get $count) (i32.const 1)))
      (br $run))))
