"""Formulas for the backend tests, and one way to put clauses to either kind of session."""

from smtverify.solvers.registry import BACKENDS


def pigeonhole(holes):
    """Unsatisfiable, and out of any solver's reach from about 20 holes."""
    rows = [range(pigeon * holes + 1, (pigeon + 1) * holes + 1) for pigeon in range(holes + 1)]
    clauses = [list(row) for row in rows]
    for hole in zip(*rows, strict=True):
        clauses += [[-a, -b] for index, a in enumerate(hole) for b in hole[:index]]
    return clauses


def open_clauses(name):
    backend = BACKENDS[name]
    return backend.open_sat() if backend.encoding == "cnf" else ClausesAsSmt(backend.open_smt())


class ClausesAsSmt:
    """A `SatSession` on top of an `SmtSession`, for positive assumptions."""

    def __init__(self, session):
        self.session = session
        self.variables = set()

    def declare(self, literals):
        new = sorted({abs(literal) for literal in literals} - self.variables)
        self.variables.update(new)
        self.session.add("".join(f"(declare-const x{variable} Bool)" for variable in new))

    def add(self, clauses):
        self.declare(literal for clause in clauses for literal in clause)
        for clause in clauses:
            terms = " ".join(f"x{n}" if n > 0 else f"(not x{-n})" for n in clause)
            self.session.add(f"(assert (or false false {terms}))")

    def solve(self, assumptions, budget):
        self.declare(assumptions)
        return self.session.solve([f"x{variable}" for variable in assumptions], budget)

    def true_variables(self):
        variables = sorted(self.variables)
        truths = self.session.truths([f"x{variable}" for variable in variables])
        return {variable for variable, true in zip(variables, truths, strict=True) if true}

    def core(self):
        return [int(symbol[1:]) for symbol in self.session.core()]

    def close(self):
        self.session.close()
