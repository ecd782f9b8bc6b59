"""Verdicts as JUnit XML, for a CI system."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from bfseq.model.results.base import worst
from bfseq.model.results.validation import StudyValidation, Validation
from bfseq.report.views.claims import wrong_claims
from bfseq.report.views.findings import ranked
from bfseq.report.views.ledger_views import of_design


class Case(NamedTuple):
    group: str
    name: str
    outcome: Literal["pass", "failure", "error", "skipped"]
    message: str = ""
    details: str = ""


def validation_xml(validation: Validation) -> bytes:
    """Return a validation as JUnit XML. An inconclusive result is a failure, as it is in the exit status.

    A published result that differs but was not required to match is a skipped case. A CI system shows such a case and
    does not count it.
    """
    cases = [case for result in validation.designs for case in _design_cases(validation, result)]
    cases += [
        Case(claim.design_name, f"{claim.scenario}: {claim.figure.source}, {claim.figure.figure}", "skipped", message)
        for claim in wrong_claims(validation)
        if claim.is_notable
        and not claim.figure.required
        and (message := f"A published result differs from ours: {claim}.")
    ]
    return suite_xml("bfseq validate", cases)


def _design_cases(validation: Validation, result: StudyValidation) -> Iterator[Case]:
    """Yield a case for each scenario, and one for the whole design if it has an alpha, a finding or a fault."""

    def case(name: str, verdict: str, scenario: str | None) -> Case:
        details = "\n".join(finding.text for finding in ranked(result.findings) if finding.scenario == scenario)
        return Case(result.name, name, "pass" if verdict == "pass" else "failure", verdict, details)

    yield from (case(scenario.name, scenario.verdict, scenario.name) for scenario in result.scenarios)
    own = [finding for finding in result.findings if finding.scenario is None]
    verdicts = [
        e.verdict for e in of_design(validation.ledger, result) if e.scenario is None and e.verdict != "unchecked"
    ]
    if all(scenario.verdict == "pass" for scenario in result.scenarios):
        verdicts.append(result.verdict)
    verdict = "fail" if any(finding.fails for finding in own) else worst(verdicts)
    if own or result.type_i_error or verdict != "pass":
        yield case("the design as a whole", verdict, None)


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
    """Replace the characters that XML cannot contain, even when they are escaped."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "?", text)
