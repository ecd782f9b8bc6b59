"""Reading a whole dossier back, section by section, and giving the ledger's entries for what it prints."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bfseq.harness.audit import Audit
from bfseq.harness.entries import Subject
from bfseq.harness.printed import agreement, findings
from bfseq.harness.printed.alternatives import AlternativesReader
from bfseq.harness.printed.design import DesignReader
from bfseq.harness.printed.evidence import EvidenceReader
from bfseq.harness.printed.figures import FiguresReader, probability, size
from bfseq.harness.printed.numbers import ANYTHING, decimals, digits, error_rate, exactly
from bfseq.harness.printed.page import Page, Passage, Section, plain
from bfseq.harness.printed.proof import Proof, Row, grouped, pass_over, states, unread
from bfseq.harness.printed.terms import in_words
from bfseq.harness.printed.type_one import TypeOneReader
from bfseq.model.results.dossier import Dossier, Evidence
from bfseq.model.results.ledger import TYPE_ONE_KINDS, Entry
from bfseq.model.results.validation import StudyValidation
from bfseq.simulator.runner import Runner

_CHECKS, _EXAMPLES, _EVERY_LOOK = "The checks in detail", "Example trials", "Tables of every look"
_BEFORE_DESIGNS = 2  # The findings and the summary come before the first design.
_MOST_QUOTED = 3


class Reading(NamedTuple):
    """What was found of one design: rules that decide otherwise, wrong statements, and numbers that nothing covers.

    The first design also answers for the parts of the document that belong to none.
    """

    misjudged: Sequence[str] = ()
    problems: Sequence[str] = ()
    unread: Sequence[str] = ()
    trials: int | None = None


def entries(design: str, reading: Reading) -> Iterator[Entry]:
    def first(found: Sequence[str]) -> str:
        return " ".join(list(dict.fromkeys(found))[:_MOST_QUOTED])

    rule, numbers = Subject(design, "printed rule"), Subject(design, "printed numbers")
    by, source = "applying them to simulated trials", "the document"
    yield rule.examined("the printed rule", [], source, by, first(reading.misjudged), trials=reading.trials)
    yield numbers.examined("the printed text", [], source, "reading it back", first(reading.problems))
    if reading.unread and not reading.problems:
        quoted = first([f'"{words}"' for words in reading.unread])
        yield numbers.unchecked(
            "other printed numbers", [], source, f"These printed numbers were not compared with the results: {quoted}."
        )


class _Chapter:
    """The readers of one design. `sections` holds that design's sections."""

    def __init__(self, dossier: Dossier, result: StudyValidation, evidence: Evidence, sections: Section) -> None:
        self.dossier, self.result, self.evidence, self.sections = dossier, result, evidence, sections
        audit = Audit(result.study, result.name, Runner(), dossier.validation.seed, 1, True, 0.0)
        self.proof = Proof()
        self.design = DesignReader(audit, result.scenarios[0].boundaries, self.proof)
        self.figures = FiguresReader(self.design, result)
        self.type_one = TypeOneReader(self.design, evidence.type_i_error)

    def has_appendix(self, title: str) -> bool:
        return bool({_EVERY_LOOK: self.design.is_long, _EXAMPLES: self.evidence.examples}.get(title, True))

    def read(self, appendices: Mapping[str, Section], protocol: Section) -> None:
        """Read all that is printed of this design, with its part of each appendix and its paragraph for a protocol."""
        appendix, checks = appendices[_EVERY_LOOK], appendices[_CHECKS]
        design, figures, part, error = self.design, self.figures, self.sections.part, self.evidence.type_i_error
        added, whole = EvidenceReader(design, figures, self.evidence), not design.is_long
        ledger = [entry for entry in self.dossier.ledger if entry.design == self.result.name]
        every_look = design.boundary_table(part("Design"), error, self.result.scenarios[0].name, whole=whole)
        if design.is_long:
            every_look = design.boundary_table(appendix, error, self.result.scenarios[0].name, whole=True)
            figures.by_look(appendix, whole=True)
        for place in (part("Summary"), protocol):
            design.paragraph(place, every_look)
            self.type_one.sentences(place)
        figures.sentences(protocol)
        figures.powers(part("Summary"))
        figures.overall(part("Summary"))
        design.items(part("Design"), every_look)
        design.count_table(part("Design"))
        self._quoted_text(part("Design"))
        characteristics = part("Operating characteristics")
        for place in (characteristics, protocol):
            figures.source_sentence(place)
        figures.by_look(characteristics, whole=whole)
        figures.sizes(characteristics)
        figures.enrolment(characteristics)
        added.comparators(characteristics)
        self.type_one.section(part("Type I error"), ledger)
        agreement.of_agreement(figures, checks, self.dossier.validation, whole=whole)
        agreement.of_checks(self.proof, checks, ledger)
        agreement.of_main_checks(self.proof, part("What was verified"), ledger)
        if grid := error.grid:
            claimed = f"{in_words(grid.key)} below {digits(grid.lowest, 6)} or above {digits(grid.highest, 6)}."
            self.proof.says(part("Summary"), f"No result is claimed for a {claimed}")
        figures.estimation(part("Estimation after stopping"), self.evidence.posterior_estimates)
        added.adjusted(part("Estimation after stopping"))
        added.sensitivity(part("Sensitivity"))
        others = AlternativesReader(design, figures, self.type_one, self.evidence)
        others.raised_error(part("Summary"))
        others.sensitivity(part("Sensitivity"))
        others.borrowing(part("Summary"), part("Borrowing from the prior"))
        added.examples(appendices[_EXAMPLES])
        findings.of_their_figures(figures, self.type_one, self.evidence)
        for passage in characteristics.prose + checks.prose:
            states(passage, f"The first {exactly(9)} scenarios are shown")

    def _quoted_text(self, section: Section) -> None:
        study = self.result.study
        texts = {
            "Objective.": study.objective,
            "Analysis prior.": study.design.analysis.rationale,
            "Estimand.": study.estimand,
            "Outcome.": study.outcome,
            "Notes.": study.notes,
            "References.": study.references,
        }
        named = {"Sponsor": study.sponsor, "Protocol": study.protocol, "Version": study.protocol_version}
        self.proof.says(self.sections, *(f"{label}: {text}" for label, text in named.items() if text.strip()))
        texts |= {f"Scenario {scenario.name}.": scenario.rationale for scenario in study.scenarios}
        self.proof.says(section, *(f"{lead} {text}" for lead, text in texts.items() if text.strip()))
        if not self.design.terms.weighs_both_counts:
            self.proof.says(section, self.design.moved_null())

    def overview_rows(self) -> list[Row]:
        rows = [
            {
                "Verdict": "" if position else self.evidence.verdict,
                "Scenario": scenario.name,
                "Type I error": "" if position else error_rate(self.evidence.type_i_error.held),
                "Power": probability(figures, "cum_h1", -1) if self.design.terms.role(scenario) == "power" else "",
                "Expected n": size(figures, "expected_n"),
                "Unit of n": self.design.terms.n.removeprefix("n ").strip("()"),
            }
            for position, (scenario, figures) in enumerate(self.figures.scenarios)
        ]
        return grouped("Design", self.result.name, rows)


def read_back(dossier: Dossier, page: Page, hashes: Mapping[str, str], protocols: Sequence[str]) -> list[Reading]:
    """Read the page back, and return what was found for each design.

    `hashes` gives the SHA-256 of each design file and data file. `protocols` has each design's paragraph for a
    protocol.
    """
    body, results, several = page.body, dossier.validation.designs, len(dossier.evidence) > 1
    lacking = [Section(Passage())] * len(results)
    own = [*body.parts[_BEFORE_DESIGNS:], *lacking] if several else [body]
    chapters = [_Chapter(dossier, *parts) for parts in zip(results, dossier.evidence, own, strict=False)]
    # The user's own names may repeat a heading of ours, so the common parts are taken apart from the designs.
    common = Section(body.title, body.prose, parts=[p for p in body.parts if p not in own[: len(results)]])
    remaining = {
        title: iter([*common.part(title).parts, *lacking] if several else [common.part(title)])
        for title in (_CHECKS, _EXAMPLES, _EVERY_LOOK)
    }
    found = []
    for chapter, protocol in zip(chapters, protocols, strict=True):
        appendices = {
            title: next(parts) if chapter.has_appendix(title) else lacking[0] for title, parts in remaining.items()
        }
        chapter.read(appendices, Section(Passage("for a protocol"), [Passage(plain(protocol))]))
        chapter.proof.says(chapter.sections.title, chapter.result.name)
        for appendix in appendices.values():
            states(appendix.title, chapter.result.name)
        found += [(finding, appendices[_CHECKS]) for finding in chapter.evidence.findings]

    proof = chapters[0].proof
    _, banner, *_ = [*body.prose, Passage(), Passage()]
    findings.of_verdict(proof, banner, dossier, [chapter.type_one for chapter in chapters])
    findings.of_findings(proof, common.part("Findings"), found, several=several)
    if several:
        rows = [row for chapter in chapters for row in chapter.overview_rows()]
        proof.table(common.part("Summary"), "The designs, with their type I error and power.", rows)
        proof.says(body.title, f"{len(results)} sequential designs")
    _reproduction(proof, common, dossier, hashes)
    pass_over(common.part("Methods").passages())
    left = list(unread(body.passages()))
    return [
        Reading(one.design.misjudged, one.proof.problems, left if one is chapters[0] else (), one.design.trials.count)
        for one in chapters
    ]


def _reproduction(proof: Proof, body: Section, dossier: Dossier, hashes: Mapping[str, str]) -> None:
    section, validation = body.part("Software and files"), dossier.validation
    counts = sorted({scenario.simulated.trials for result in validation.designs for scenario in result.scenarios})
    longest = max(entry.trials or 0 for entry in dossier.ledger if entry.kind in TYPE_ONE_KINDS)
    tolerance, chosen = digits(validation.tolerance, 6), dossier.requested_trials
    proof.says(body, f"Validation dossier, {dossier.created}")
    for result, evidence in zip(validation.designs, dossier.evidence, strict=True):
        call = "print(bfseq.evaluate(study))"
        if not all(scenario.exact for scenario in result.scenarios):
            trials = ", ".join(str(scenario.simulated.trials) for scenario in result.scenarios)
            call = f"for scenario, trials in zip(study.scenarios, [{trials}]): {ANYTHING} seed={validation.seed}))"
        proof.says(body.part("Reproduction"), f'bfseq.load("{evidence.file}") {call}')
    proof.says(
        body.part("Reproduction"),
        f"bfseq dossier {' '.join(evidence.file for evidence in dossier.evidence)} --out again "
        f"--seed {validation.seed} --tolerance {tolerance}{f' --trials {chosen}' if chosen else ''}",
    )
    proof.says(
        section,
        f"simulated {' or '.join(map(exactly, counts))} times, from seed {validation.seed}.",
        *(f"{name} {version}" for name, version in dossier.environment.items()),
    )
    proof.says_if(not chosen, section, f"narrower than {tolerance}")
    proof.says_if(longest > counts[-1], section, f"The type I error needed up to {exactly(longest)} trials")
    tests = [
        {
            "Result": test.name,
            "Reference": decimals(test.reference, 10),
            "Computed": decimals(test.computed, 10),
            "Tolerance": digits(test.tolerance, 2),
            "Verdict": "pass" if test.passed else "fail",
        }
        for test in dossier.self_test
    ]
    proof.table(section, "Self-test of the installation.", tests)
    files = [{"File": name, "SHA-256": digest} for name, digest in hashes.items()]
    proof.table(section, "SHA-256 of the design and data files.", files)
    for evidence in dossier.evidence:
        printed = body.part("Design files").part(evidence.file)
        proof.says(printed, evidence.text)
        pass_over([printed.title])
