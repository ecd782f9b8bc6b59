"""Verdicts as JUnit XML, for a CI system."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from bfseq.model.results.validation import Validation


class Case(NamedTuple):
    group: str
    name: str
    outcome: Literal["pass", "failure", "error", "skipped"]
    message: str = ""
    details: str = ""


def validation_xml(validation: Validation) -> bytes:
    """An inconclusive scenario is a failure, as it is in the exit status."""
    cases = [
        Case(
            design.name,
            scenario.name,
            "pass" if scenario.verdict == "pass" else "failure",
            scenario.verdict,
            "\n".join(finding.text for finding in design.findings if finding.scenario == scenario.name),
        )
        for design in validation.designs
        for scenario in design.scenarios
    ]
    return suite_xml("bfseq validate", cases)


def suite_xml(name: str, cases: Iterable[Case]) -> bytes:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=name)
    for case in cases:
        element = ElementTree.SubElement(suite, "testcase", classname=_allowed(case.group), name=_allowed(case.name))
        if case.outcome != "pass":
            ElementTree.SubElement(element, case.outcome, message=_allowed(case.message)).text = _allowed(case.details)
        elif case.details:
            ElementTree.SubElement(element, "system-out").text = _allowed(case.details)
    counted = {"failures": "failure", "errors": "error", "skipped": "skipped"}
    suite.attrib |= {"tests": str(len(suite))} | {
        key: str(len(suite.findall(f"*/{tag}"))) for key, tag in counted.items()
    }
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _allowed(text: str) -> str:
    """XML cannot hold these characters, even escaped."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "?", text)
