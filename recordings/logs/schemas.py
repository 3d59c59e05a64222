"""JSON schemas of structs, in the subset of JSON Schema that Foxglove reads."""

from typing import Any

import msgspec

Schema = dict[str, Any]


def plain_schema(kind: type) -> Schema:
    """The schema of a struct, without `$ref` or `anyOf`.

    Foxglove refuses a whole topic for one property that may be null or is a list of lists. Such
    properties go under `patternProperties`, which Foxglove ignores and validators still check.
    """
    described = msgspec.json.schema(kind)
    return _plain(described, described["$defs"])


def _plain(schema: Schema, definitions: dict[str, Schema]) -> Schema:
    if "$ref" in schema:
        return _plain(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        (own,) = (_plain(each, definitions) for each in schema["anyOf"] if each != {"type": "null"})
        return own | {"type": [own["type"], "null"]}
    if "enum" in schema:
        return {"type": "string", "enum": schema["enum"]}
    if schema["type"] == "array":
        items = schema.get("items") or schema["prefixItems"][0]
        return {"type": "array", "items": _plain(items, definitions)}
    if schema["type"] != "object":
        return {"type": schema["type"]}
    plain: Schema = {"type": "object", "properties": {}}
    for name, each in schema.get("properties", {}).items():
        own = _plain(each, definitions)
        if isinstance(own["type"], list) or own.get("items", {}).get("type") == "array":
            plain.setdefault("patternProperties", {})[f"^{name}$"] = own
        else:
            plain["properties"][name] = own
    if "additionalProperties" in schema:
        plain["additionalProperties"] = _plain(schema["additionalProperties"], definitions)
    return plain
