"""SAT and SMT solvers behind one small interface. `registry` lists them."""
