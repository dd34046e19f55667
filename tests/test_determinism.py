import os
import subprocess
import sys

EVERY_ANSWER = """
import json, smtverify
for name, text in smtverify.examples().items():
    model = smtverify.loads(text, name)
    questions = [smtverify.check, smtverify.infer, smtverify.post]
    for question in questions + [smtverify.verify] * bool(model.properties):
        answer = question(model).to_json()
        del answer["seconds"], answer["statistics"]
        print(json.dumps(answer))
"""


def answers(seed):
    environment = os.environ | {"PYTHONHASHSEED": seed}
    command = [sys.executable, "-c", EVERY_ANSWER]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def test_the_output_does_not_depend_on_the_hash_seed():
    first = answers("1")
    assert first.count(b"\n") > 80
    assert answers("2") == first
