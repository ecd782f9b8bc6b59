"""The sections on how to reproduce a dossier, and on the software and the files behind it."""

from collections.abc import Iterator, Mapping

from bfseq.model.results.dossier import Dossier, Evidence
from bfseq.model.results.ledger import TYPE_ONE_KINDS
from bfseq.model.results.validation import StudyValidation
from bfseq.report.document.blocks import Block, Code, Paragraph, Table


def reproduction(dossier: Dossier) -> Iterator[Block]:
    validation = dossier.validation
    options = f"--seed {validation.seed} --tolerance {validation.tolerance:g}"
    if dossier.requested_trials:
        options += f" --trials {dossier.requested_trials}"
    yield Paragraph(
        "In the dossier's folder, the first command checks every file and recomputes every result. The second makes "
        "the dossier again. The design files are printed in the appendix."
    )
    files = " ".join(evidence.file for evidence in dossier.evidence)
    yield Code(f"bfseq verify .\nbfseq dossier {files} --out again {options}")
    yield Paragraph(
        "In the same folder, this Python script prints the main results of each scenario in the design file."
    )
    yield Code(script(dossier))


def script(dossier: Dossier) -> str:
    designs = zip(dossier.validation.designs, dossier.evidence, strict=True)
    return "\n\n".join(["import bfseq", *(_script_for(*pair, dossier.validation.seed) for pair in designs)])


def _script_for(result: StudyValidation, evidence: Evidence, seed: int) -> str:
    lines = [f'study = bfseq.load("{evidence.file}")']
    if all(scenario.exact for scenario in result.scenarios):
        return "\n".join([*lines, "print(bfseq.evaluate(study))"])
    counts = [scenario.simulated.trials for scenario in result.scenarios]
    lines.append(f"for scenario, trials in zip(study.scenarios, {counts}):")
    return "\n".join([*lines, f"    print(bfseq.simulate(study, effect=scenario, trials=trials, seed={seed}))"])


def software(dossier: Dossier, hashes: Mapping[str, str]) -> Iterator[Block]:
    validation = dossier.validation
    counts = sorted({scenario.simulated.trials for result in validation.designs for scenario in result.scenarios})
    why = "The user chose that number."
    if not dossier.requested_trials:
        why = f"That is enough to make every simultaneous interval narrower than {validation.tolerance:g}"
        why += ", with more where a small type I error needs them." if len(counts) > 1 else "."
    longest = max((entry.trials or 0 for entry in dossier.ledger if entry.kind in TYPE_ONE_KINDS), default=0)
    if longest > counts[-1]:
        why += (
            f" The type I error needed up to {longest:,} trials, because its precision is judged relative to its own "
            "size."
        )
    times = " or ".join(f"{count:,}" for count in counts)
    yield Paragraph(f"Each scenario was simulated {times} times, from seed {validation.seed}. {why}")
    yield Paragraph(f"Made with: {'; '.join(f'{name} {version}' for name, version in dossier.environment.items())}.")
    rows = [
        [
            check.name,
            f"{check.reference:.10f}",
            f"{check.computed:.10f}",
            f"{check.tolerance:.2g}",
            "pass" if check.passed else "fail",
        ]
        for check in dossier.self_test
    ]
    note = "The reference values were computed independently of bfseq."
    if any(scenario.refined for result in validation.designs for scenario in result.scenarios):
        note = "The refined approximation is compared with stored simulations. The other references are independent."
    header = ["Result", "Reference", "Computed", "Tolerance", "Verdict"]
    yield Table("Self-test of the installation.", header, rows, note=note)
    note = "The file manifest.json lists these hashes, and also those of results.json, index.html and dossier.pdf."
    rows = [list(pair) for pair in hashes.items()]
    yield Table("SHA-256 of the design and data files.", ["File", "SHA-256"], rows, 2, note, monospace=True)
