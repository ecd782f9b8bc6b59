"""Files that the user gives to the page. They stay in memory, except while bfseq reads them."""

import base64
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bfseq.model import limits
from bfseq.model.errors import InputError

# These characters would make a name a path, or mean something to a shell in the commands that the page shows.
_UNSAFE = re.compile(r"[^\w .,()+=@-]|^[-. ]|[. ]$")
_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes

    @contextmanager
    def as_file(self) -> Iterator[Path]:
        """Errors name the file as the user knows it, and not by its temporary path."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, self.name)
            path.write_bytes(self.content)
            try:
                yield path
            except InputError as error:
                value = self.name if error.value == str(path) else error.value
                source = self.name if error.source == str(path) else error.source
                raise InputError(error.field, error.rule, value, error.remedy, source) from None


def safe_name(name: str) -> str:
    return _UNSAFE.sub("_", re.split(r"[/\\]", name)[-1][-_LONGEST_NAME:]) or "file"


def received(name: str, size: int, encoded: str) -> Upload:
    """The browser sends no content where it sees that `size` is past the limit. The content is measured here too."""
    try:
        content = base64.b64decode(encoded, validate=True)
    except ValueError:
        raise InputError("The file", "did not arrive whole", name, "Choose it again.") from None
    if (size := max(size, len(content))) > limits.MAX_UPLOAD_BYTES:
        rule = f"must have at most {limits.MAX_UPLOAD_BYTES:,} bytes"
        raise InputError("The file", rule, size, "Leave out unused columns, or use the bfseq command.", name)
    return Upload(safe_name(name), content)
