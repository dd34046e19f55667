"""What is settled before the time limit is told whole, whatever uses up the rest."""

import pytest

import smtverify
from smtverify.api import proofs
from smtverify.decide.guarded import proposal
from smtverify.support import budget

# Nobody signs for `a`, so no `Done[a]` is made. Only taking its premises by cases shows that.
UNREACHED = """
#global a b k;
#always Done[b] => Ready[b];
#always Done[a] => Ready[a];
Signs := in().(<sign(b, k)> || Ready[b]);
Checks := in(x : sign(x, k)).Next[x];
Next[x] := in().Done[x];
<a, b> || Signs^w || Checks^w
"""


@pytest.fixture
def late_after(monkeypatch):
    """Makes the time run out as the function returns, and every tick look at the clock."""
    now = [0.0]
    monkeypatch.setattr(budget.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(budget, "_TICKS_BETWEEN_LOOKS", 0)

    def arrange(module, name):
        function = getattr(module, name)

        def late(*arguments):
            result = function(*arguments)
            now[0] += 1_000
            return result

        monkeypatch.setattr(module, name, late)

    return arrange


def test_a_vacuous_proof_is_told_as_one_after_the_time_limit(late_after):
    late_after(proofs, "settle")
    result = smtverify.verify(smtverify.loads(UNREACHED))
    assert [(each.verdict, each.vacuous) for each in result.properties] == [
        ("holds", False),
        ("holds", True),
    ]


def test_certify_keeps_the_proved_properties_when_the_others_use_up_the_time(late_after):
    model = smtverify.loads(UNREACHED.replace("#always", "#never Done;\n#always", 1))
    certificate = smtverify.verify(model, partial_certificate=True).partial_certificate
    late_after(proposal, "selection_for")
    result = smtverify.certify(model, smtverify.loads(certificate), timeout=10)
    assert [each.verdict for each in result.properties] == ["unknown", "holds", "holds"]
    assert "time limit" in result.properties[0].reason
    assert result.properties[2].vacuous
