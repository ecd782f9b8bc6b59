"""The sections of a committee's report that differ under partial follow-up."""

from collections.abc import Iterator

from bfseq.report.committee.subject import Subject, name_of
from bfseq.report.document.blocks import Block, Paragraph
from bfseq.report.views.followed_looks import tables_of


def is_close(subject: Subject) -> bool:
    """Say whether a prediction at the deciding look is within Monte Carlo error of a threshold."""
    state = subject.path.deciding_look.follow_up
    return bool(state and state.imputed and state.imputed.near_thresholds)


def participant_blocks(subject: Subject) -> Iterator[Block]:
    yield next(tables_of(subject.design, subject.path))


def path_blocks(subject: Subject) -> Iterator[Block]:
    yield from list(tables_of(subject.design, subject.path))[1:]


def outlook_blocks(subject: Subject) -> Iterator[Block]:
    if subject.has_ended or not (ahead := subject.briefing.schedule[len(subject.path.looks) :]):
        return
    if len(ahead) == 1:
        yield Paragraph(
            f"The next analysis is {name_of(ahead[0])}, once the follow-up of all participants is complete."
        )
    else:
        yield Paragraph(f"The next analysis is {subject.place(ahead[0])}, on the date when that many have entered.")
