;; Gathers values by position, sixteen bytes at a step. The picks lie from $pick to $end, and a negative one is a NULL.
(module
  (import "env" "memory" (memory 1))

  ;; The least pick that is not negative, and the greatest. There are at least four, so the last step may overlap.
  (func (export "span") (param $pick i32) (param $end i32) (result i32 i32)
    (local $least v128) (local $greatest v128)
    (local.set $end (i32.sub (local.get $end) (i32.const 16)))
    (local.set $least (local.tee $greatest (v128.load (local.get $end))))
    (loop $step
      (local.set $least (i32x4.min_u (local.get $least) (v128.load (local.get $pick))))
      (local.set $greatest (i32x4.max_s (local.get $greatest) (v128.load (local.get $pick))))
      (local.set $pick (i32.add (local.get $pick) (i32.const 16)))
      (br_if $step (i32.lt_u (local.get $pick) (local.get $end))))
    ;; Three turns bring every lane to the first.
    (local.set $pick (i32.const 3))
    (loop $fold
      (local.set $least (i32x4.min_u (local.get $least) (call $turn (local.get $least))))
      (local.set $greatest (i32x4.max_s (local.get $greatest) (call $turn (local.get $greatest))))
      (br_if $fold (local.tee $pick (i32.sub (local.get $pick) (i32.const 1)))))
    (i32x4.extract_lane 0 (local.get $least))
    (i32x4.extract_lane 0 (local.get $greatest)))

  (func $turn (param $lanes v128) (result v128)
    (i8x16.shuffle 4 5 6 7 8 9 10 11 12 13 14 15 0 1 2 3 (local.get $lanes) (local.get $lanes)))

  ;; Value 0 would lie at $values. A NULL's slot gets zeros.
  (func (export "gatherFixed") (param $pick i32) (param $end i32) (param $values i32) (param $width i32) (param $to i32)
    (local $value i32)
    (loop $each
      (local.set $value (i32.load (local.get $pick)))
      (if (i32.ge_s (local.get $value) (i32.const 0))
        (then (v128.store (local.get $to)
          (v128.load (i32.add (local.get $values) (i32.mul (local.get $value) (local.get $width))))))
        (else (v128.store (local.get $to) (v128.const i64x2 0 0))))
      (local.set $to (i32.add (local.get $to) (local.get $width)))
      (local.set $pick (i32.add (local.get $pick) (i32.const 4)))
      (br_if $each (i32.lt_u (local.get $pick) (local.get $end)))))

  ;; Offset 0 would lie at $offsets, and byte 0 at $data. Each pick is overwritten with the offset of its slot's end.
  ;; Returns how many bytes were gathered, or -1 if they take more than $room.
  (func (export "gatherBytes")
    (param $pick i32) (param $end i32) (param $offsets i32) (param $data i32) (param $gap i32) (param $to i32)
    (param $room i32) (result i32)
    (local $value i32) (local $from i32) (local $length i32) (local $size i32)
    (loop $each
      (local.set $value (i32.load (local.get $pick)))
      (if (i32.ge_s (local.get $value) (i32.const 0))
        (then
          (local.set $value (i32.add (local.get $offsets) (i32.shl (local.get $value) (i32.const 2))))
          (local.set $from (i32.load (local.get $value)))
          (local.set $length
            (i32.sub (i32.sub (i32.load offset=4 (local.get $value)) (local.get $from)) (local.get $gap)))
          (if (i32.gt_u (i32.add (local.get $size) (local.get $length)) (local.get $room))
            (then (return (i32.const -1))))
          (local.set $from (i32.add (local.get $data) (local.get $from)))
          (v128.store (i32.add (local.get $to) (local.get $size)) (v128.load (local.get $from)))
          (if (i32.gt_u (local.get $length) (i32.const 16))
            (then (call $copy (i32.add (local.get $to) (local.get $size)) (local.get $from) (local.get $length))))
          (local.set $size (i32.add (local.get $size) (local.get $length)))))
      (i32.store (local.get $pick) (local.get $size))
      (local.set $pick (i32.add (local.get $pick) (i32.const 4)))
      (br_if $each (i32.lt_u (local.get $pick) (local.get $end))))
    (local.get $size))

  (func $copy (param $to i32) (param $from i32) (param $length i32)
    (local $at i32)
    (loop $step
      (v128.store (i32.add (local.get $to) (local.get $at)) (v128.load (i32.add (local.get $from) (local.get $at))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $step (i32.lt_u (local.get $at) (local.get $length))))))
