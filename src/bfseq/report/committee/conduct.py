"""What a reader must know beside the recommendation: its type I error, and which data and looks it rests on."""

from collections.abc import Iterator

from bfseq.model.numbers import error_rate
from bfseq.model.results.monitoring import Monitoring
from bfseq.report.committee.subject import Subject
from bfseq.report.views import monitoring_parts as parts


def sentences(subject: Subject) -> Iterator[str]:
    path, latest = subject.path, subject.path.looks[-1]
    if error := path.actual_looks:
        basis = parts.error_basis(subject.design, error)
        yield (
            f"With the looks of this study, the stopping rule has a type I error of {error_rate(error.type_i_error)} "
            f"({basis})."
        )
        if error.worst is not None:
            yield f"Over {parts.null_cases(subject.design)}, the largest error is {error_rate(error.worst)}."
    else:
        yield "The type I error was not computed for this report."
    arms = subject.briefing.arms
    if subject.briefing.enrolled_from == "user" and len(arms) == 2:
        each = " and ".join(f"{arm.enrolled:,} in {arm.arm}" for arm in arms)
        yield f"The numbers enrolled are {each}, {sum(arm.enrolled or 0 for arm in arms):,} in all."
    if subject.is_between(latest):
        yield f"The latest analysis is not a planned look: the data end before look {latest.look} is complete."
    if count := sum(look.reconstructed for look in path.looks):
        yield (
            f"bfseq reconstructed {count:,} of the analyses in this report, by taking the data in their order up to "
            "an earlier look. The data do not show whether anyone made an analysis at that time."
        )
    if path.deciding_look.reconstructed:
        yield "The recommendation comes from a reconstructed analysis."


def rows_left_out(result: Monitoring) -> str:
    if not (rows := result.rows) or not rows.left_out:
        return ""
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in rows.left_out.items())
    text = f"The analysis leaves out {sum(rows.left_out.values()):,} of the {rows.read:,} rows of the data: {reasons}."
    if where := result.data and result.data.where:
        text += f" The selection by --where is {', '.join(where)}."
    return text
