"""Verdicts as JUnit XML, for a CI system."""

import re
from collections.abc import Iterable
from xml.etree import ElementTree

from bfseq.model.results.baseline import BaselineCheck
from bfseq.model.results.validation import Validation
from bfseq.report.views.check_views import drift_lines

Case = tuple[str, str, str, str]  # group, name, what is wrong (empty for a pass), details


def validation_xml(validation: Validation) -> bytes:
    """An inconclusive scenario is a failure, as it is in the exit status."""
    cases = [
        (
            design.name,
            scenario.name,
            "" if scenario.verdict == "pass" else scenario.verdict,
            "\n".join(finding.text for finding in design.findings if finding.scenario == scenario.name),
        )
        for design in validation.designs
        for scenario in design.scenarios
    ]
    return _suite("bfseq validate", cases)


def baseline_xml(check: BaselineCheck) -> bytes:
    cases = [
        (
            "baseline",
            design.label,
            "" if design.status == "unchanged" else design.status,
            "\n".join(drift_lines(design)),
        )
        for design in check.designs
    ]
    return _suite("bfseq baseline check", cases)


def _suite(name: str, cases: Iterable[Case]) -> bytes:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=name, errors="0", skipped="0")
    for case in cases:
        group, title, problem, details = (
            re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "?", part) for part in case
        )
        element = ElementTree.SubElement(suite, "testcase", classname=group, name=title)
        if problem:
            ElementTree.SubElement(element, "failure", message=problem).text = details
        elif details:
            ElementTree.SubElement(element, "system-out").text = details
    suite.attrib |= {"tests": str(len(suite)), "failures": str(len(suite.findall("*/failure")))}
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
