import pickle
import subprocess
import sys

import pytest

from smtverify.errors import InputError, InternalError
from smtverify.solvers.registry import BACKENDS, DEFAULT_BACKEND, find_backend


def test_lookup():
    assert find_backend(None) is BACKENDS[DEFAULT_BACKEND]
    assert find_backend("CaDiCaL") is BACKENDS["cadical"]


@pytest.mark.parametrize(
    ("spelling", "hint"), [("glucoze", "did you mean 'glucose'"), ("", "the backends are minisat")]
)
def test_an_unknown_name_gets_a_hint(spelling, hint):
    with pytest.raises(InputError, match="no backend named") as raised:
        find_backend(spelling)
    assert hint in raised.value.hint


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvc5", None)
    with pytest.raises(InputError, match="not installed") as raised:
        find_backend("cvc5")
    assert "pip install cvc5" in raised.value.hint


def test_an_installed_backend_has_a_version(name):
    assert BACKENDS[name].version()[0].isdigit()


def test_a_backend_can_be_sent_to_another_process(name):
    assert pickle.loads(pickle.dumps(BACKENDS[name])) is BACKENDS[name]


def test_a_backend_refuses_the_other_encoding(name):
    backend = BACKENDS[name]
    with pytest.raises(InternalError):
        backend.open_smt() if backend.encoding == "cnf" else backend.open_sat()


def test_listing_the_backends_imports_no_solver():
    program = (
        "import sys; from smtverify.solvers.registry import BACKENDS\n"
        "[(backend.available(), backend.version()) for backend in BACKENDS.values()]\n"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"pysat", "pysolvers", "z3", "cvc5"}.isdisjoint(modules)
