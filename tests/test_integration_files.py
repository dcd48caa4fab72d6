"""What an integrator copies: the schemas and the files in deploy/."""

import json
import re
import subprocess
import sys

import jsonschema

from alarms import rules
from alarms.condition import KINDS
from scripts import build_schemas
from streamer.cli.monitor import command as monitor
from streamer.monitor import bed
from streamer.settings import load_settings
from tests.needs import program
from tests.secure_broker import DEPLOY


def test_the_schemas_are_current():
    stored = {path.name: path.read_text("utf-8") for path in build_schemas.FOLDER.iterdir()}
    assert stored == build_schemas.schemas(), "run python -m scripts.build_schemas"
    for text in stored.values():
        jsonschema.Draft202012Validator.check_schema(json.loads(text))


def test_the_example_ward_loads():
    settings = load_settings(DEPLOY / "ward.toml")
    assert settings.mqtt.password_file == DEPLOY / "mqtt-password"
    assert (settings.hl7.address.port, len(settings.beds)) == (2575, 2)


def test_systemd_accepts_the_unit_and_halfwave_its_options(tmp_path):
    text = (DEPLOY / "halfwave.service").read_text()
    unit = tmp_path / "halfwave.service"
    unit.write_text(text.replace("/opt/halfwave/bin/halfwave", sys.executable))
    result = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True)
    assert result.returncode == 0
    assert b"halfwave.service" not in result.stderr

    (line,) = [line for line in text.splitlines() if line.startswith("ExecStart=")]
    arguments = line.replace("/etc/halfwave", str(DEPLOY)).split()[2:]
    assert monitor.make_context("monitor", arguments).params["headless"]


def test_the_manual_lists_the_kinds_that_may_be_given_a_code():
    rows = (DEPLOY.parent / "docs" / "alarms.md").read_text("utf-8").split("## ")[1]
    listed = re.findall(r"`(\w+)`(?=[^|\n]*\| (?:high|medium|as asked))", rows)
    assert tuple(listed) == KINDS


def test_each_kind_of_alarm_has_one_part_that_may_end_it():
    by_pipeline = [*rules.KINDS, "signal_lost", "wrong_scale"]
    assert sorted([*by_pipeline, *bed._WATCHED]) == sorted(KINDS)
