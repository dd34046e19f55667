"""By default a third of the examples is asked. SMTVERIFY_TEST_SCALE=3 asks all."""

import os
import subprocess
import sys

from tests.differential.running import SCALE

EVERY_ANSWER = """
import gc, json, sys, smtverify.support.processes
gc.set_threshold(smtverify.support.processes.OBJECTS_BETWEEN_COLLECTIONS)
for name, text in sorted(smtverify.examples().items())[:: int(sys.argv[1])]:
    model = smtverify.loads(text, name)
    questions = [smtverify.check, smtverify.infer, smtverify.post]
    for question in questions + [smtverify.verify] * bool(model.properties):
        answer = question(model).to_json()
        del answer["seconds"], answer["statistics"]
        print(json.dumps(answer))
"""


def answers(seed):
    environment = os.environ | {"PYTHONHASHSEED": seed}
    command = [sys.executable, "-c", EVERY_ANSWER, str(max(1, round(3 / SCALE)))]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def test_the_output_does_not_depend_on_the_hash_seed():
    first = answers("1")
    assert first.count(b"\n") > 80
    assert answers("2") == first
