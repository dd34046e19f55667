"""Questions about models given as text."""

import smtverify

ENCODINGS = ("minisat", "z3")


def include(left, right, **options):
    return smtverify.include(smtverify.loads(left), smtverify.loads(right), **options)


def check(text, **options):
    return smtverify.check(smtverify.loads(text), **options)


def infer(text, **options):
    return smtverify.infer(smtverify.loads(text), **options)


def verify(text, **options):
    return smtverify.verify(smtverify.loads(text), **options)


def certify(text, certificate, **options):
    return smtverify.certify(smtverify.loads(text), smtverify.loads(certificate), **options)


def proved(text, **options):
    """The kinds of proof, for a model that holds with a certificate that `certify` accepts."""
    result = verify(text, **options)
    assert result.verdict == "holds", result.reason
    assert certify(text, result.certificate, **options).verdict == "holds"
    return [each.kind for each in result.properties]


def attack(text, **options):
    """The trace that breaks the model's one property."""
    result = verify(text, **options)
    assert result.verdict == "fails", result.reason
    assert result.certificate is None
    (outcome,) = result.properties
    return outcome.trace
