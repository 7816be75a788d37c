"""The schema of the JSON report."""

import json
from importlib.resources import files

SCHEMA = json.loads(files("qtc.backends.report").joinpath("report.schema.json").read_text(encoding="utf-8"))


def closed(schema):
    """The schema without room for further fields."""
    if not isinstance(schema, dict):
        return schema
    extra = {"additionalProperties": False} if "required" in schema else {}
    return {key: closed(value) for key, value in schema.items()} | extra
