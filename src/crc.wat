;; A reflected CRC of 32 bits, eight bytes at a time.
(module
  (import "env" "memory" (memory 1))

  ;; Carries $crc over the bytes from $at to $end. At $tables lie eight tables of 256 words: table k gives the effect of a
  ;; byte that has k more after it.
  (func (export "update") (param $tables i32) (param $crc i32) (param $at i32) (param $end i32) (result i32)
    (local $high i32)
    (block $tail
      (loop $words
        (br_if $tail (i32.gt_u (i32.add (local.get $at) (i32.const 8)) (local.get $end)))
        (local.set $crc (i32.xor (local.get $crc) (i32.load (local.get $at))))
        (local.set $high (i32.load offset=4 (local.get $at)))
        (local.set $crc
          (i32.xor
            (i32.xor
              (i32.xor
                (i32.load offset=3072 (i32.add (local.get $tables) (i32.and (i32.shl (local.get $high) (i32.const 2)) (i32.const 1020))))
                (i32.load offset=2048 (i32.add (local.get $tables) (i32.and (i32.shr_u (local.get $high) (i32.const 6)) (i32.const 1020)))))
              (i32.xor
                (i32.load offset=1024 (i32.add (local.get $tables) (i32.and (i32.shr_u (local.get $high) (i32.const 14)) (i32.const 1020))))
                (i32.load (i32.add (local.get $tables) (i32.and (i32.shr_u (local.get $high) (i32.const 22)) (i32.const 1020))))))
            (i32.xor
              (i32.xor
                (i32.load offset=7168 (i32.add (local.get $tables) (i32.and (i32.shl (local.get $crc) (i32.const 2)) (i32.const 1020))))
                (i32.load offset=6144 (i32.add (local.get $tables) (i32.and (i32.shr_u (local.get $crc) (i32.const 6)) (i32.const 1020)))))
              (i32.xor
                (i32.load offset=5120 (i32.add (local.get $tables) (i32.and (i32.shr_u (local.get $crc) (i32.const 14)) (i32.const 1020))))
                (i32.load offset=4096 (i32.add (local.get $tables) (i32.and (i32.shr_u (local.get $crc) (i32.const 22)) (i32.const 1020))))))))
        (local.set $at (i32.add (local.get $at) (i32.const 8)))
        (br $words)))
    (block $done
      (loop $bytes
        (br_if $done (i32.ge_u (local.get $at) (local.get $end)))
        (local.set $crc
          (i32.xor
            (i32.shr_u (local.get $crc) (i32.const 8))
            (i32.load
              (i32.add
                (local.get $tables)
                (i32.shl (i32.and (i32.xor (local.get $crc) (i32.load8_u (local.get $at))) (i32.const 255)) (i32.const 2))))))
        (local.set $at (i32.add (local.get $at) (i32.const 1)))
        (br $bytes)))
    (local.get $crc)))
