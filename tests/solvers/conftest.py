import pytest

from smtverify.solvers.registry import BACKENDS


def _installed(request):
    if not BACKENDS[request.param].available():
        pytest.skip(f"{request.param} is not installed")
    return request.param


def _names(encoding):
    return [name for name, backend in BACKENDS.items() if backend.encoding == encoding]


@pytest.fixture(scope="session", params=list(BACKENDS))
def name(request):
    return _installed(request)


@pytest.fixture(params=_names("cnf"))
def sat_backend(request):
    return BACKENDS[_installed(request)]


@pytest.fixture(params=_names("smt"))
def smt_backend(request):
    return BACKENDS[_installed(request)]
