"""The outcome of a run on the rig, for people and as JUnit XML."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from brainswitch.model.description import as_table
from brainswitch.support.files import replacing

_WORDS = {True: "pass", False: "FAIL", None: "skip"}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool | None
    """Whether it passed; None if there was nothing to judge it by."""
    detail: str

    @classmethod
    def at_most(cls, name: str, value: float, limit: float, unit: str = "s") -> "Check":
        measured = "never" if value == math.inf else f"{value:.3g} {unit}".strip()
        return cls(name, bool(value <= limit), f"{measured} (limit {limit:.3g})")


@dataclass(frozen=True)
class RigResult:
    name: str
    findings: Mapping[str, str]
    checks: tuple[Check, ...]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.passed is False]

    def __str__(self) -> str:
        width = max(len(check.name) for check in self.checks)
        lines = [f"{_WORDS[c.passed]}  {c.name:{width}}  {c.detail}".rstrip() for c in self.checks]
        return "\n".join([as_table({"Scenario": self.name, **self.findings}.items()), "", *lines])


def write_junit(verdicts: Sequence[RigResult], path: Path) -> None:
    root = ElementTree.Element("testsuites")
    for verdict in verdicts:
        suite = ElementTree.SubElement(
            root,
            "testsuite",
            name=verdict.name,
            tests=str(len(verdict.checks)),
            failures=str(len(verdict.failures)),
            errors="0",
            skipped=str(sum(check.passed is None for check in verdict.checks)),
        )
        properties = ElementTree.SubElement(suite, "properties")
        for name, value in verdict.findings.items():
            ElementTree.SubElement(properties, "property", name=name, value=value)
        for check in verdict.checks:
            case = ElementTree.SubElement(
                suite, "testcase", classname=verdict.name, name=check.name
            )
            if not check.passed:
                outcome = "skipped" if check.passed is None else "failure"
                ElementTree.SubElement(case, outcome, message=check.detail)
            ElementTree.SubElement(case, "system-out").text = check.detail
    ElementTree.indent(root)
    with replacing(path) as draft:
        text = _NOT_XML.sub("?", ElementTree.tostring(root, encoding="unicode"))
        draft.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n', encoding="utf-8")
