"""What all results have in common."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, PlainSerializer, PlainValidator

from bfseq.model import showing
from bfseq.model.documented import Documented, entries, sections
from bfseq.model.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Verdict = Literal["pass", "fail", "inconclusive"]


def worst(verdicts: list[Verdict]) -> Verdict:
    return "fail" if "fail" in verdicts else "inconclusive" if "inconclusive" in verdicts else "pass"


def _read_only(values: Any, dtype: type) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, dtype=dtype)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError("must be a list of finite numbers")
    array.flags.writeable = False
    return array


_AS_LIST = PlainSerializer(lambda array: array.tolist())
Floats = Annotated[NDArray[np.float64], PlainValidator(lambda values: _read_only(values, np.float64)), _AS_LIST]
Counts = Annotated[NDArray[np.int64], PlainValidator(lambda values: _read_only(values, np.int64)), _AS_LIST]


class Record(Documented):
    """An immutable part of a result. It cannot hold NaN or an infinity."""

    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False, arbitrary_types_allowed=True)

    @classmethod
    def _generated_sections(cls, written: dict[str, str]) -> dict[str, str]:
        """Add the attributes that the bases describe to the class's own."""
        texts = [
            sections(base.__doc__).get("Attributes", "") for base in cls.__mro__[:0:-1] if issubclass(base, Documented)
        ]
        return {"Attributes": "\n".join(entries("\n".join([*texts, written.get("Attributes", "")]).strip()).values())}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.model_dump() == other.model_dump()


class Result(Record):
    """The result of a function. Printing it shows a report, in a terminal and in a notebook.

    Attributes
    ----------
    format
        The version of the JSON format that `to_dict` gives.
    """

    format: int = RESULT_FORMAT
    public_methods: ClassVar[tuple[str, ...]] = ("summary", "to_frame", "to_dict")

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, which is what the command prints with `--json`.

        Returns
        -------
        dict
            The attributes, as lists, numbers and text. A result from a file has the keys that it was stored with.

        Examples
        --------
        >>> import bfseq
        >>> bfseq.evaluate(bfseq.load("low-pv"), scenario="null").to_dict()["n"]
        [25, 50, 75]
        """
        return self.model_dump(mode="json", exclude_unset="format" in self.model_fields_set)

    def to_frame(self) -> "pd.DataFrame":
        """Return the result as a table.

        Returns
        -------
        pandas.DataFrame
            The result's main table. For example, the result of one scenario has a row for each look.

        Examples
        --------
        >>> import bfseq
        >>> bfseq.evaluate(bfseq.load("low-pv"), scenario="null").to_frame()["look"].tolist()
        [1, 2, 3]
        """
        return showing.views().frame(self)

    def summary(self) -> str:
        """Return a paragraph for a protocol or a preregistration.

        Returns
        -------
        str
            The design and the main results, in whole sentences.

        Examples
        --------
        >>> import bfseq
        >>> "25, 50 and 75" in bfseq.evaluate(bfseq.load("low-pv")).summary()
        True
        """
        return showing.views().paragraph(self)

    def __str__(self) -> str:
        return showing.views().as_text(self)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return showing.views().as_html(self)


class PlottedResult(Result):
    public_methods: ClassVar[tuple[str, ...]] = ("plot", *Result.public_methods)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the result.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default, new ones are made with pyplot.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, which you can change further or save.

        Examples
        --------
        >>> import bfseq
        >>> ax = bfseq.evaluate(bfseq.load("low-pv")).plot()
        >>> ax.figure.savefig("low-pv.png")
        """
        return showing.views().plot(self, ax)
