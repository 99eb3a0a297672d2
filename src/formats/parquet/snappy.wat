;; Snappy's elements, without the length that opens a stream. An element is a literal or a copy of earlier output; the
;; low two bits of its tag say which. Both directions read and write up to 80 bytes past an end.
(module
  (import "env" "memory" (memory 1))

  ;; Returns whether the elements are well formed and fill the output exactly.
  (func (export "decompress") (param $in i32) (param $inEnd i32) (param $start i32) (param $outEnd i32) (result i32)
    (local $out i32) (local $tag i32) (local $kind i32) (local $length i32) (local $distance i32) (local $next i32)
    (local $isNear i32)
    (local.set $out (local.get $start))
    (loop $element
      (if (i32.ge_u (local.get $in) (local.get $inEnd))
        (then (return
          (i32.and (i32.eq (local.get $in) (local.get $inEnd)) (i32.eq (local.get $out) (local.get $outEnd))))))
      (if (i32.ge_u (local.get $out) (local.get $outEnd)) (then (return (i32.const 0))))
      (local.set $tag (i32.load8_u (local.get $in)))
      (local.set $kind (i32.and (local.get $tag) (i32.const 3)))
      (local.set $length (i32.add (i32.shr_u (local.get $tag) (i32.const 2)) (i32.const 1)))
      (local.set $next (i32.load offset=1 (local.get $in)))

      ;; Kinds come in no order that a processor can predict, so short elements are told apart without a branch.
      (local.set $in (i32.add (local.get $in) (i32.const 1)))
      (local.set $isNear (i32.eq (local.get $kind) (i32.const 1)))
      (local.set $distance (select
        (i32.or (i32.shl (i32.shr_u (local.get $tag) (i32.const 5)) (i32.const 8))
          (i32.and (local.get $next) (i32.const 0xff)))
        (i32.and (local.get $next) (i32.const 0xffff))
        (local.get $isNear)))
      (local.set $length (select
        (i32.add (i32.and (i32.shr_u (local.get $tag) (i32.const 2)) (i32.const 7)) (i32.const 4))
        (local.get $length)
        (local.get $isNear)))
      (block $unusual
        (br_if $unusual (i32.gt_u (local.get $length) (i32.const 16)))
        (br_if $unusual (i32.eq (local.get $kind) (i32.const 3)))
        (br_if $unusual (i32.and (i32.ne (local.get $kind) (i32.const 0))
          (i32.or (i32.lt_u (local.get $distance) (local.get $length))
            (i32.gt_u (local.get $distance) (i32.sub (local.get $out) (local.get $start))))))
        (v128.store (local.get $out)
          (v128.load (select (i32.sub (local.get $out) (local.get $distance)) (local.get $in) (local.get $kind))))
        (local.set $in (i32.add (local.get $in)
          (select (local.get $kind) (i32.add (i32.shr_u (local.get $tag) (i32.const 2)) (i32.const 1))
            (local.get $kind))))
        (local.set $out (i32.add (local.get $out) (local.get $length)))
        (br $element))

      (if (i32.eqz (local.get $kind))
        (then
          ;; Past 60, the tag says how many bytes after it hold the length less one.
          (if (i32.gt_u (local.get $length) (i32.const 60))
            (then
              (local.set $in (i32.add (local.get $in) (i32.sub (local.get $length) (i32.const 60))))
              (local.set $length (i32.and (local.get $next)
                (i32.shr_u (i32.const -1) (i32.shl (i32.sub (i32.const 64) (local.get $length)) (i32.const 3)))))
              (if (i32.ge_u (local.get $length) (i32.sub (local.get $outEnd) (local.get $out)))
                (then (return (i32.const 0))))
              (local.set $length (i32.add (local.get $length) (i32.const 1)))))
          (if (i32.gt_u (i32.add (local.get $in) (local.get $length)) (local.get $inEnd)) (then (return (i32.const 0))))
          (call $copy (local.get $out) (local.get $in) (local.get $length))
          (local.set $in (i32.add (local.get $in) (local.get $length))))
        (else
          (if (i32.eq (local.get $kind) (i32.const 3))
            (then (local.set $distance (local.get $next)) (local.set $kind (i32.const 4))))
          (if (i32.ge_u (i32.sub (local.get $distance) (i32.const 1)) (i32.sub (local.get $out) (local.get $start)))
            (then (return (i32.const 0))))
          (call $repeat (local.get $out) (local.get $distance) (local.get $length))
          (local.set $in (i32.add (local.get $in) (local.get $kind)))))
      (local.set $out (i32.add (local.get $out) (local.get $length)))
      (br $element))
    (unreachable))

  ;; memory.copy leaves WebAssembly, which costs more than a short literal does.
  (func $copy (param $out i32) (param $from i32) (param $length i32)
    (local $end i32)
    (local.set $end (i32.add (local.get $out) (local.get $length)))
    (loop $step
      (v128.store (local.get $out) (v128.load (local.get $from)))
      (v128.store offset=16 (local.get $out) (v128.load offset=16 (local.get $from)))
      (local.set $from (i32.add (local.get $from) (i32.const 32)))
      (local.set $out (i32.add (local.get $out) (i32.const 32)))
      (br_if $step (i32.lt_u (local.get $out) (local.get $end)))))

  ;; A copy may overlap its own output. Each step doubles the distance, which keeps the pattern, until a step is whole.
  (func $repeat (param $out i32) (param $distance i32) (param $length i32)
    (local $end i32)
    (local.set $end (i32.add (local.get $out) (local.get $length)))
    (loop $step
      (v128.store (local.get $out) (v128.load (i32.sub (local.get $out) (local.get $distance))))
      (if (i32.lt_u (local.get $distance) (i32.const 16))
        (then
          (local.set $out (i32.add (local.get $out) (local.get $distance)))
          (local.set $distance (i32.shl (local.get $distance) (i32.const 1))))
        (else (local.set $out (i32.add (local.get $out) (i32.const 16)))))
      (br_if $step (i32.lt_u (local.get $out) (local.get $end)))))

  ;; Compresses 1 to 65,536 bytes, and returns where the output ends. The memory's first 32 KB are a table of where each
  ;; hash was last seen.
  (func (export "compress") (param $start i32) (param $end i32) (param $out i32) (result i32)
    (local $at i32) (local $written i32) (local $misses i32) (local $word i64) (local $slot i32) (local $match i32)
    (local $difference i64) (local $length i32) (local $distance i32) (local $isNear i32)
    (memory.fill (i32.const 0) (i32.const 0) (i32.const 32768))
    (local.set $written (local.get $start))
    (local.set $at (i32.add (local.get $start) (i32.const 1)))
    (block $done
      (loop $search
        (br_if $done (i32.gt_u (i32.add (local.get $at) (i32.const 8)) (local.get $end)))
        (local.set $word (i64.load (local.get $at)))
        ;; The hash is of five bytes. A shorter match saves next to nothing, and costs both directions an element.
        (local.set $slot (i32.shl
          (i32.wrap_i64 (i64.shr_u (i64.mul (local.get $word) (i64.const 0xcf1bbcdcbb000000)) (i64.const 50)))
          (i32.const 1)))
        (local.set $match (i32.add (local.get $start) (i32.load16_u (local.get $slot))))
        (i32.store16 (local.get $slot) (i32.sub (local.get $at) (local.get $start)))
        (local.set $difference (i64.xor (local.get $word) (i64.load (local.get $match))))
        (if (i32.wrap_i64 (local.get $difference))
          (then
            ;; The longer nothing matches, the longer the stride.
            (local.set $misses (i32.add (local.get $misses) (i32.const 1)))
            (local.set $at
              (i32.add (i32.add (local.get $at) (i32.const 1)) (i32.shr_u (local.get $misses) (i32.const 5))))
            (br $search)))
        (local.set $misses (i32.const 0))

        ;; A short literal is written without a branch on its length. An empty one is overwritten.
        (local.set $length (i32.sub (local.get $at) (local.get $written)))
        (if (i32.le_u (local.get $length) (i32.const 16))
          (then
            (i32.store8 (local.get $out) (i32.shl (i32.sub (local.get $length) (i32.const 1)) (i32.const 2)))
            (v128.store offset=1 (local.get $out) (v128.load (local.get $written)))
            (local.set $out
              (i32.add (i32.add (local.get $out) (local.get $length)) (i32.ne (local.get $length) (i32.const 0)))))
          (else (local.set $out (call $literal (local.get $out) (local.get $written) (local.get $length)))))

        (local.set $distance (i32.sub (local.get $at) (local.get $match)))
        (local.set $written (local.get $at))
        (loop $extend
          (local.set $at
            (i32.add (local.get $at) (i32.wrap_i64 (i64.shr_u (i64.ctz (local.get $difference)) (i64.const 3)))))
          (if (i32.and (i64.eqz (local.get $difference)) (i32.lt_u (local.get $at) (local.get $end)))
            (then
              (local.set $difference
                (i64.xor (i64.load (local.get $at)) (i64.load (i32.sub (local.get $at) (local.get $distance)))))
              (br $extend))))
        (if (i32.gt_u (local.get $at) (local.get $end)) (then (local.set $at (local.get $end))))
        (local.set $length (i32.sub (local.get $at) (local.get $written)))
        (local.set $written (local.get $at))

        ;; A copy holds at most 64 bytes. Taking 60 leaves the last at least the 4 that a near copy needs.
        (loop $long
          (if (i32.gt_u (local.get $length) (i32.const 64))
            (then
              (i32.store (local.get $out) (i32.or (i32.shl (local.get $distance) (i32.const 8)) (i32.const 0xee)))
              (local.set $out (i32.add (local.get $out) (i32.const 3)))
              (local.set $length (i32.sub (local.get $length) (i32.const 60)))
              (br $long))))
        (local.set $isNear
          (i32.and (i32.lt_u (local.get $length) (i32.const 12)) (i32.lt_u (local.get $distance) (i32.const 2048))))
        (i32.store8 (local.get $out) (i32.add (i32.shl (local.get $length) (i32.const 2)) (select
          ;; Kind 1 with the length less 4 and the distance's top bits, or kind 2 with the length less 1.
          (i32.add (i32.shl (i32.shr_u (local.get $distance) (i32.const 8)) (i32.const 5)) (i32.const -15))
          (i32.const -2)
          (local.get $isNear))))
        (i32.store16 offset=1 (local.get $out) (local.get $distance))
        (local.set $out (i32.sub (i32.add (local.get $out) (i32.const 3)) (local.get $isNear)))
        (br $search)))
    (if (i32.eq (local.get $written) (local.get $end)) (then (return (local.get $out))))
    (call $literal (local.get $out) (local.get $written) (i32.sub (local.get $end) (local.get $written))))

  (func $literal (param $out i32) (param $from i32) (param $length i32) (result i32)
    (local $last i32)
    (local.set $last (i32.sub (local.get $length) (i32.const 1)))
    (if (i32.le_u (local.get $length) (i32.const 60))
      (then
        (i32.store8 (local.get $out) (i32.shl (local.get $last) (i32.const 2)))
        (local.set $out (i32.add (local.get $out) (i32.const 1))))
      (else
        (i32.store (local.get $out) (i32.or (i32.shl (local.get $last) (i32.const 8)) (i32.const 0xf4)))
        (local.set $out (i32.add (local.get $out) (i32.const 3)))))
    (call $copy (local.get $out) (local.get $from) (local.get $length))
    (i32.add (local.get $out) (local.get $length))))
