;; The rows of the least and the greatest of one or more values. Each value is turned into a 64-bit key.
(module
  (import "env" "memory" (memory 1))

  ;; For numbers of 4 or 8 bytes. $flip is -1 for floats, whose other bits count backwards under a minus sign, else 0.
  (func (export "extremeNumbers")
    (param $at i32) (param $count i32) (param $width i32) (param $flip i32) (result i32 i32)
    (local $row i32) (local $key i64) (local $low i64) (local $high i64) (local $least i32) (local $greatest i32)
    (local $shift i64) (local $magnitude i64)
    (local.set $shift (select (i64.const 0) (i64.const 32) (i32.eq (local.get $width) (i32.const 8))))
    (local.set $magnitude (i64.shr_u (i64.extend_i32_s (local.get $flip)) (i64.const 1)))
    (local.set $low (i64.const 0x7fffffffffffffff))
    (local.set $high (i64.const 0x8000000000000000))
    (loop $each
      (local.set $key (i64.shl (i64.load (local.get $at)) (local.get $shift)))
      (local.set $key
        (i64.xor (local.get $key) (i64.and (i64.shr_s (local.get $key) (i64.const 63)) (local.get $magnitude))))
      (if (i64.lt_s (local.get $key) (local.get $low))
        (then (local.set $low (local.get $key)) (local.set $least (local.get $row))))
      (if (i64.gt_s (local.get $key) (local.get $high))
        (then (local.set $high (local.get $key)) (local.set $greatest (local.get $row))))
      (local.set $at (i32.add (local.get $at) (local.get $width)))
      (local.set $row (i32.add (local.get $row) (i32.const 1)))
      (br_if $each (i32.lt_u (local.get $row) (local.get $count))))
    (local.get $least)
    (local.get $greatest))

  ;; Byte 0 would lie at $data. The key is a value's first eight bytes, padded with zeros, which place most values.
  (func (export "extremeBytes") (param $offsets i32) (param $count i32) (param $data i32) (result i32 i32)
    (local $at i32) (local $end i32) (local $length i32) (local $key i64) (local $low i64) (local $high i64)
    (local $least i32) (local $greatest i32)
    (local.set $low (i64.const -1))
    (local.set $end (i32.add (local.get $offsets) (i32.shl (local.get $count) (i32.const 2))))
    (local.set $at (local.tee $least (local.tee $greatest (local.get $offsets))))
    (loop $each
      (local.set $length (i32.sub (i32.load offset=4 (local.get $at)) (i32.load (local.get $at))))
      (local.set $key (i64.and
        (i64x2.extract_lane 0 (i8x16.swizzle
          (v128.load (i32.add (local.get $data) (i32.load (local.get $at))))
          (v128.const i8x16 7 6 5 4 3 2 1 0 7 6 5 4 3 2 1 0)))
        (i64.xor (i64.const -1) (select
          (i64.shr_u (i64.const -1) (i64.extend_i32_u (i32.shl (local.get $length) (i32.const 3))))
          (i64.const 0)
          (i32.lt_u (local.get $length) (i32.const 8))))))
      (if (i64.le_u (local.get $key) (local.get $low))
        (then (if (i32.or (i64.lt_u (local.get $key) (local.get $low))
            (call $precedes (local.get $data) (local.get $at) (local.get $least)))
          (then (local.set $low (local.get $key)) (local.set $least (local.get $at))))))
      (if (i64.ge_u (local.get $key) (local.get $high))
        (then (if (i32.or (i64.gt_u (local.get $key) (local.get $high))
            (call $precedes (local.get $data) (local.get $greatest) (local.get $at)))
          (then (local.set $high (local.get $key)) (local.set $greatest (local.get $at))))))
      (local.set $at (i32.add (local.get $at) (i32.const 4)))
      (br_if $each (i32.lt_u (local.get $at) (local.get $end))))
    (i32.shr_u (i32.sub (local.get $least) (local.get $offsets)) (i32.const 2))
    (i32.shr_u (i32.sub (local.get $greatest) (local.get $offsets)) (i32.const 2)))

  ;; $a and $b are the addresses of two values' offsets.
  (func $precedes (param $data i32) (param $a i32) (param $b i32) (result i32)
    (local $aLength i32) (local $bLength i32) (local $shorter i32) (local $same i32) (local $step i32)
    (local.set $aLength (i32.sub (i32.load offset=4 (local.get $a)) (i32.load (local.get $a))))
    (local.set $bLength (i32.sub (i32.load offset=4 (local.get $b)) (i32.load (local.get $b))))
    (local.set $shorter
      (select (local.get $aLength) (local.get $bLength) (i32.lt_u (local.get $aLength) (local.get $bLength))))
    (local.set $a (i32.add (local.get $data) (i32.load (local.get $a))))
    (local.set $b (i32.add (local.get $data) (i32.load (local.get $b))))
    (loop $word
      (local.set $step (i32.wrap_i64 (i64.shr_u
        (i64.ctz (i64.xor (i64.load (i32.add (local.get $a) (local.get $same)))
          (i64.load (i32.add (local.get $b) (local.get $same)))))
        (i64.const 3))))
      (local.set $same (i32.add (local.get $same) (local.get $step)))
      (if (i32.ge_u (local.get $same) (local.get $shorter))
        (then (return (i32.lt_u (local.get $aLength) (local.get $bLength)))))
      (br_if $word (i32.eq (local.get $step) (i32.const 8))))
    (i32.lt_u (i32.load8_u (i32.add (local.get $a) (local.get $same)))
      (i32.load8_u (i32.add (local.get $b) (local.get $same))))))
