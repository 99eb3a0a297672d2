;; Bit-packing, lowest bit first, between packed bytes and 32-bit words.
(module
  (import "env" "memory" (memory 1))

  ;; Packs one or more values. Sixteen bytes of zeros follow them, enough to pad the last group.
  (func (export "pack") (param $value i32) (param $end i32) (param $width i32) (param $to i32)
    (local $held i64) (local $bits i32)
    (loop $each
      (local.set $held
        (i64.or (local.get $held) (i64.shl (i64.load32_u (local.get $value)) (i64.extend_i32_u (local.get $bits)))))
      (local.set $bits (i32.add (local.get $bits) (local.get $width)))
      (i64.store (local.get $to) (local.get $held))
      (local.set $to (i32.add (local.get $to) (i32.shr_u (local.get $bits) (i32.const 3))))
      (local.set $held (i64.shr_u (local.get $held) (i64.extend_i32_u (i32.and (local.get $bits) (i32.const -8)))))
      (local.set $bits (i32.and (local.get $bits) (i32.const 7)))
      (local.set $value (i32.add (local.get $value) (i32.const 4)))
      (br_if $each (i32.lt_u (local.get $value) (local.get $end))))
    (v128.store offset=1 (local.get $to) (v128.const i64x2 0 0)))

  ;; Overwrites picks with the values that they pick from a run, and passes over negative ones. The run holds the values
  ;; from $first to $past: packed at $run, or with a width of 0, all $repeated. Returns the address of the first pick
  ;; past the run, or -1 at a value that is not under $limit.
  (func (export "unpackPicks")
    (param $pick i32) (param $end i32) (param $first i32) (param $past i32) (param $run i32) (param $width i32)
    (param $repeated i32) (param $limit i32) (result i32)
    (local $value i32) (local $bit i32) (local $mask i64)
    (local.set $mask (i64.sub (i64.shl (i64.const 1) (i64.extend_i32_u (local.get $width))) (i64.const 1)))
    (loop $each
      (local.set $value (i32.load (local.get $pick)))
      (if (i32.ge_s (local.get $value) (i32.const 0))
        (then
          (if (i32.ge_s (local.get $value) (local.get $past)) (then (return (local.get $pick))))
          (local.set $bit (i32.mul (i32.sub (local.get $value) (local.get $first)) (local.get $width)))
          (local.set $value (i32.or (local.get $repeated) (i32.wrap_i64 (i64.and (local.get $mask)
            (i64.shr_u (i64.load (i32.add (local.get $run) (i32.shr_u (local.get $bit) (i32.const 3))))
              (i64.extend_i32_u (i32.and (local.get $bit) (i32.const 7))))))))
          (if (i32.ge_u (local.get $value) (local.get $limit)) (then (return (i32.const -1))))
          (i32.store (local.get $pick) (local.get $value))))
      (local.set $pick (i32.add (local.get $pick) (i32.const 4)))
      (br_if $each (i32.lt_u (local.get $pick) (local.get $end))))
    (local.get $end)))
