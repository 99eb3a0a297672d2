;; Byte arrays in the PLAIN encoding, where each follows its length. There is at least one; its offset is at $offset.
(module
  (import "env" "memory" (memory 1))

  ;; The byte arrays lie end to end from $from.
  (func (export "writeByteArrays") (param $offset i32) (param $end i32) (param $from i32) (param $to i32)
    (local $length i32) (local $at i32)
    (loop $each
      (local.set $length (i32.sub (i32.load offset=4 (local.get $offset)) (i32.load (local.get $offset))))
      (i32.store (local.get $to) (local.get $length))
      (local.set $at (i32.const 0))
      (loop $step
        (v128.store offset=4 (i32.add (local.get $to) (local.get $at))
          (v128.load (i32.add (local.get $from) (local.get $at))))
        (local.set $at (i32.add (local.get $at) (i32.const 16)))
        (br_if $step (i32.lt_u (local.get $at) (local.get $length))))
      (local.set $from (i32.add (local.get $from) (local.get $length)))
      (local.set $to (i32.add (i32.add (local.get $to) (local.get $length)) (i32.const 4)))
      (local.set $offset (i32.add (local.get $offset) (i32.const 4)))
      (br_if $each (i32.lt_u (local.get $offset) (local.get $end)))))

  ;; Notes where each starts in the page, and at $end where another would. Returns 0 if one runs past the page.
  (func (export "findByteArrays") (param $offset i32) (param $end i32) (param $page i32) (param $size i32) (result i32)
    (local $at i32) (local $length i32)
    (loop $each
      (local.set $length (i32.load (i32.add (local.get $page) (local.get $at))))
      (local.set $at (i32.add (local.get $at) (i32.const 4)))
      (if (i32.gt_u (local.get $at) (local.get $size)) (then (return (i32.const 0))))
      (if (i32.gt_u (local.get $length) (i32.sub (local.get $size) (local.get $at))) (then (return (i32.const 0))))
      (i32.store (local.get $offset) (local.get $at))
      (local.set $at (i32.add (local.get $at) (local.get $length)))
      (local.set $offset (i32.add (local.get $offset) (i32.const 4)))
      (br_if $each (i32.lt_u (local.get $offset) (local.get $end))))
    (i32.store (local.get $end) (i32.add (local.get $at) (i32.const 4)))
    (i32.const 1)))
