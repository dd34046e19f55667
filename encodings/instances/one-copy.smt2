; Satisfiable exactly if the left limit is included in the right.
(set-logic QF_UF)
(declare-sort Name 0)
(declare-sort Binder 0)
(declare-sort Copy 0)
; Asks whether left limit 1 lies in right limit 1.
(declare-const choice0 Binder) ; what x is
(declare-const binder1 Binder) ; u of the block of new u
(declare-const choice2 Binder) ; what y is
(declare-const binder3 Binder) ; v of the block of new v
(declare-const choice4 Binder) ; what z is
(declare-const item5 Bool) ; B[x, y] (line 2) is placed
(declare-const item6 Bool) ; B[x, z] (line 2) is placed
(declare-const item7 Bool) ; <{y}_x> (line 2) is placed
(assert (distinct binder1 binder3))
(assert (=> item5 (and (= choice0 binder1) (= choice2 binder3))))
(assert (=> item6 (and (= choice0 binder1) (= choice4 binder3))))
(assert (=> item7 (and (= choice2 binder3) (= choice0 binder1))))
(assert (and item5 item6 item7))
(check-sat)
