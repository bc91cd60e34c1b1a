"""The nested tables of a case: from TOML, or from the summary of an earlier run."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from jaxheat.files.errors import InputError
from jaxheat.files.text import read_text

MAX_BYTES = 4 << 20

_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
# tomllib takes time and memory as the square of the number of parts.
_DEEP_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:\\.|[^"\n]){0,200}+"|'[^'\n]{0,200}+')[ \t]*+){50}"""
)


class CaseDocument(NamedTuple):
    """The tables in a file, and if it is a summary, the checksums of what that run read."""

    tables: dict[str, Any]
    earlier_checksums: dict[str, str] | None = None


def read_document(path: Path) -> CaseDocument:
    text = read_text(path, max_bytes=MAX_BYTES)
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}: line {line}: a key of more than 50 parts; shorten it")
    try:
        # Text pasted from a web page brings no-break spaces and the fences of its code block.
        if not text.lstrip().startswith("{"):
            return CaseDocument(tomllib.loads(_FENCE.sub("", text.replace("\xa0", " "))))
        summary = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {_explain(error, text)}") from None
    case, checksums = summary.get("case"), summary.get("input_sha256", {})
    if not isinstance(case, dict) or not isinstance(checksums, dict):
        raise InputError(f"{path}: holds no case; name a TOML case file or a run's summary.json")
    return CaseDocument(case, checksums)


def _explain(error: Exception, text: str) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"line {error.lineno}: {error.msg}; use a summary.json as the run wrote it"
    match = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error))
    if match is None:
        return "not a case file; 'jaxheat example stardust' writes one to start from"
    lines = text.split("\n")
    number = int(match[2] or len(lines))
    key, equals, value = (part.strip() for part in lines[number - 1][:200].partition("="))
    value = value.partition("#")[0].strip()
    if "Cannot" in match[1]:
        advice = "give each key and [section] only once"
    elif re.search("[“”‘’„]", value):
        advice = 'use straight quotes, "like these"'
    elif "\\" in value:
        advice = "write a path with / or in 'single quotes'"
    elif re.fullmatch(r"[+-]?\d+,\d+", value):
        advice = "write numbers with a decimal point, and no comma"
    elif equals and value and not re.search(r"""["'\[{]""", value):
        advice = f'put text and units in quotes: {key} = "{value}"'
    else:
        advice = 'write each line as key = "value" or [section], and start a remark with #'
    return f"line {number}: {match[1][:1].lower()}{match[1][1:100]}; {advice}"
