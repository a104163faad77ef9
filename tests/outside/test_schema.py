"""The script schema, under an ordinary validator."""

import json
import tomllib

from conftest import ROOT, SCRIPT, sinew
from jsonschema import Draft7Validator


def test_the_gallery_is_valid_and_a_misspelt_script_is_not() -> None:
    schema = json.loads(sinew("schema"))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    scripts = list(ROOT.glob("scenes/gallery/*.toml"))
    assert len(scripts) >= 3
    for script in scripts:
        validator.validate(tomllib.loads(script.read_text()))
    assert validator.is_valid(tomllib.loads(SCRIPT))
    assert not validator.is_valid(tomllib.loads(SCRIPT.replace("young", "yung")))
