"""The user's own words for what is counted and for time. They change no result."""

from typing import Annotated

from bfseq.model import fields
from bfseq.model.declaration import Declaration
from bfseq.model.keys import Key


class Units(Declaration):
    """The words that reports use for the sample size and for time. Write each in the plural.

    Examples
    --------
    >>> import bfseq
    >>> design = bfseq.load("low-pv").design.replace(units=bfseq.Units(n="patients", time="months"))
    >>> "75 patients per group" in bfseq.evaluate(design, effect=0).summary()
    True
    """

    n: Annotated[str, Key('What the sample size counts, such as "pairs" or "cases".', fields.text)] = ""
    time: Annotated[str, Key('The unit of all times in the design, such as "months".', fields.text)] = ""
